//! "Branch filters".

use super::{Feature, Features};

pub(crate) const FILTERS: [u8; 6] = [0, 1, 4, 5, 6, 7];

/// Restores a section that lies `start` bytes into its chunk.
pub(super) fn undo(filter: u8, section: &mut [u8], start: usize, features: &mut Features) {
    for site in sites(filter, section) {
        let bytes = section[site..].first_chunk_mut().unwrap();
        let (v, p) = (i64::from(u32::from_le_bytes(*bytes)), (start + site) as i64);
        let restored = if filter == 1 {
            x86(v, p)
        } else {
            aarch64(v, p)
        };
        features.insert(Feature::Site {
            filter,
            restored: restored.is_some(),
        });
        *bytes = u32::try_from(restored.unwrap_or(v)).unwrap().to_le_bytes();
    }
}

/// Where the sites start in the section.
pub(crate) fn sites(filter: u8, section: &[u8]) -> Vec<usize> {
    let end = section.len().saturating_sub(3);
    match filter {
        0 => Vec::new(),
        1 => {
            let (mut sites, mut at) = (Vec::new(), 2);
            while at < end {
                let (opcode, before) = (section[at - 2], section[at - 1]);
                if before == 0xe8 || (before & 0xc7 == 0x05 && matches!(opcode, 0x89 | 0x8b | 0x8d))
                {
                    sites.push(at);
                    at += 5;
                } else {
                    at += 1;
                }
            }
            sites
        }
        _ => (usize::from(filter) - 4..end).step_by(4).collect(),
    }
}

fn x86(v: i64, p: i64) -> Option<i64> {
    matches!(v >> 24, 0 | 0xff).then(|| {
        let low = (v - p).rem_euclid(1 << 25);
        low | ((low >> 24) * 0xfe00_0000)
    })
}

fn aarch64(v: i64, p: i64) -> Option<i64> {
    if v & 0xfc00_0000 == 0x9400_0000 {
        Some(0x9400_0000 | (v - p / 4).rem_euclid(1 << 26))
    } else if v & 0x9f00_0000 == 0x9000_0000 {
        let number = (v >> 29 & 3) | (v >> 5 & 0x7_ffff) << 2;
        let number = (number - p / 4096).rem_euclid(1 << 21);
        Some(v & 0x9f00_001f | (number & 3) << 29 | (number >> 2) << 5)
    } else {
        None
    }
}
