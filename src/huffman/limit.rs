//! Optimal length limiting: package-merge, run from the heavy end.
//!
//! Start with every symbol at the longest length, which leaves code space unused. Shortening one
//! code from `level` bits to `level - 1` is an *offer*: it takes 2^-level of the space and saves
//! the symbol's weight. The best code accepts the offers that save most while filling the space
//! exactly. Two offers of one level cost the same as one of the next, so they are packaged and
//! compete there. The space pays for at most 2^level offers of a level, which keeps the lists
//! short.
//!
//! Below `grain` bits, symbols move only in groups that fill a whole `grain`-bit prefix. Such
//! offers all cost the same, so they compete without being packaged.

use super::{Lengths, MAX_CODE_BITS};

#[derive(Clone, Copy)]
struct Offer {
    saving: u64,
    /// Made at this level, and not passed up from a deeper one.
    own: bool,
}

struct Level {
    /// Symbols in one own offer.
    group: usize,
    /// The heaviest symbols, too few for a group, which must leave this level.
    forced: usize,
    /// Best first.
    offers: Vec<Offer>,
    /// Offers that make one package, and leading offers accepted without being packaged.
    package: usize,
    unpackaged: usize,
}

/// The best complete code in which words that share their first `grain` bits have one length.
/// At least two weights must be above zero.
pub(super) fn package_merge(weights: &[u64; 256], grain: u8) -> Lengths {
    // Heaviest first, as one integer each because those sort fastest.
    let used = weights.iter().zip(0..).filter(|&(&weight, _)| weight > 0);
    let mut ranked: Vec<u64> = used.map(|(weight, byte)| !weight << 8 | byte).collect();
    ranked.sort_unstable();
    let sorted: Vec<u64> = ranked.iter().map(|key| !key >> 8).collect();

    let group_at = |level: u8| 1_usize << level.saturating_sub(grain);
    let forced_space = |level| (sorted.len() % group_at(level)) << (MAX_CODE_BITS - level);
    let used_space = sorted.len() + (2..=MAX_CODE_BITS).map(forced_space).sum::<usize>();
    // How many offers of the present level the free space pays for.
    let mut budget = ((1 << MAX_CODE_BITS) - used_space) >> (MAX_CODE_BITS - grain);

    let mut levels = Vec::with_capacity(MAX_CODE_BITS.into());
    let mut passed_up = Vec::new();
    for level in (2..=MAX_CODE_BITS).rev() {
        let group = group_at(level);
        let forced = sorted.len() % group;
        let own = sorted[forced..]
            .chunks(group)
            .take(budget)
            .map(|run| run.iter().sum());
        let offers = merge(&own.collect::<Vec<_>>(), &passed_up, budget);
        let package = if level > grain { 1 } else { 2 };
        let unpackaged = budget % package;
        let packages = offers[unpackaged..].chunks_exact(package);
        passed_up = packages
            .map(|offers| offers.iter().map(|offer| offer.saving).sum())
            .collect();
        budget /= package;
        levels.push(Level {
            group,
            forced,
            offers,
            package,
            unpackaged,
        });
    }

    // Accept the best packages at the top, and unpack them level by level.
    let mut by_rank = [MAX_CODE_BITS; 256];
    let mut packages = budget;
    for level in levels.iter().rev() {
        let accepted = &level.offers[..level.unpackaged + packages * level.package];
        let own = accepted.iter().filter(|offer| offer.own).count();
        by_rank[..level.forced + own * level.group]
            .iter_mut()
            .for_each(|length| *length -= 1);
        packages = accepted.len() - own;
    }

    let mut lengths = [0; 256];
    for (&key, length) in ranked.iter().zip(by_rank) {
        lengths[usize::from(key as u8)] = length;
    }
    lengths
}

/// The best `limit` of two lists of savings, each sorted best first.
fn merge(own: &[u64], passed_up: &[u64], limit: usize) -> Vec<Offer> {
    let (mut next_own, mut next_passed) = (0, 0);
    let offers = (0..limit.min(own.len() + passed_up.len())).map(|_| {
        let own = own.get(next_own).copied().unwrap_or(0);
        let passed = passed_up.get(next_passed).copied().unwrap_or(0);
        next_own += usize::from(own > passed);
        next_passed += usize::from(own <= passed);
        Offer {
            saving: own.max(passed),
            own: own > passed,
        }
    });
    offers.collect()
}
