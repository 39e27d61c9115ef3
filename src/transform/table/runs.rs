//! Run-length coding for the classes of a series that rarely changes, or is mostly blank.
//!
//! A Huffman code takes at least one bit for each class, however common that class is. So if one
//! class is very common, each other class is stored with the length of the run before it.

use crate::error::Damage;
use crate::format::table::BLANK;
use crate::platform::cpu::{bits_where, set_bits};

/// A class is common if it has more than this share. At a lower share, runs would save very little.
pub(super) const MIN_SHARE: f32 = 2.0 / 3.0;

/// The common class, if any. A series has at most 32,768 items, so a `u16` can count them.
#[inline(always)]
pub(super) fn common_class(classes: &[u8]) -> Option<u8> {
    let count = |class: u8| {
        classes
            .iter()
            .map(|&other| u16::from(other == class))
            .sum::<u16>()
    };
    let is_common = |class: &u8| f32::from(count(*class)) > MIN_SHARE * classes.len() as f32;
    [0, BLANK].into_iter().find(is_common)
}

/// Fills `runs` with the lengths of the runs of `common`, and `ends` with the class after each run.
#[inline(always)]
pub(super) fn split(classes: &[u8], common: u8, runs: &mut Vec<u8>, ends: &mut Vec<u8>) {
    runs.clear();
    ends.clear();
    let mut start = 0;
    for (index, tile) in classes.chunks(64).enumerate() {
        let mut whole = [common; 64];
        whole[..tile.len()].copy_from_slice(tile);
        for end in set_bits(bits_where(|at| whole[at] != common)).map(|at| 64 * index + at as usize)
        {
            // A run that is too long for a byte is split. Its pieces end with the common class.
            while start <= end {
                let run = (end - start).min(u8::MAX.into());
                runs.push(run as u8);
                ends.push(classes[start + run]);
                start += run + 1;
            }
        }
    }
}

/// Undoes [`split`].
pub(super) fn join(classes: &mut [u8], common: u8, runs: &[u8], ends: &[u8]) -> Result<(), Damage> {
    const TOO_LONG: Damage = Damage::Malformed("the runs are longer than their series");
    classes.fill(common);
    let mut classes = classes.iter_mut();
    for (&run, &end) in runs.iter().zip(ends) {
        *classes.nth(run.into()).ok_or(TOO_LONG)? = end;
    }
    Ok(())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_run_that_exceeds_a_byte_is_split() {
        for (len, expected) in [(255, &[255][..]), (256, &[255, 0]), (511, &[255, 255])] {
            let classes = [vec![0; len], vec![7, 0, 0]].concat();
            let (mut runs, mut ends, mut joined) = (Vec::new(), Vec::new(), vec![9; len + 3]);
            split(&classes, 0, &mut runs, &mut ends);
            assert_eq!(runs, expected);
            join(&mut joined, 0, &runs, &ends).unwrap();
            assert_eq!(joined, classes);
        }
    }
}
