//! Finds the byte ranges of a section that also occur in the base.
//!
//! A [`search`] follows the base from one edit to the next, and uses an [`index`] to find its way
//! back when it loses track. Each section is searched twice:
//!
//! 1. The first search uses the sparse index, and lists only copies that it trusts to be from the
//!    right place.
//! 2. The second search fills the gaps between those copies. It uses the dense index if a sample
//!    shows that the base has some of what is in the gaps. Otherwise it uses no index.

mod index;
mod search;

pub(super) use index::Indexes;

use std::ops::Range;

use self::index::{BATCH, Index, Kind, SHORT_KEY_LEN};
use self::search::{MIN_LONG_LEN, MIN_REPEATED_LEN, Search, Wanted, is_varied};
use super::Base;
use super::window::Window;
use crate::error::BaseFault;
use crate::format::base::{Part, gaps};

/// The most keys of a section that are looked up in a sample.
const MAX_PROBES: usize = 32 << 10;

/// The dense index is used if the base has more than one in this many of the gaps' keys.
const MAX_PROBES_PER_KNOWN_KEY: u64 = 16;

/// For a base up to this size, the dense index is cheap, so it is built without sampling first.
const MAX_UNSAMPLED_LEN: u64 = 1 << 20;

/// A base up to this size uses the full sample, and a larger one uses the quick sample.
const MAX_FULLY_SAMPLED_LEN: u64 = 32 << 20;

/// Reading each moved line from the file takes about as long as all the rest of the search. So a
/// base of up to this size is loaded into memory if there are many such reads.
const MAX_LEN_LOADED_TO_SEARCH: u64 = 128 << 20;

pub(crate) struct CopyFinder {
    window: Window,
    /// The copies of the first search, and those of them that the second search keeps.
    trusted: Vec<Part>,
    kept: Vec<Part>,
}

impl CopyFinder {
    pub(crate) fn new(base: Base) -> Self {
        Self {
            window: Window::new(base, MAX_LEN_LOADED_TO_SEARCH),
            trusted: Vec::new(),
            kept: Vec::new(),
        }
    }

    /// Replaces `parts` by the copies found in `section`, in order. The section starts at `offset`
    /// in its file.
    pub(crate) fn find(
        &mut self,
        section: &[u8],
        offset: u64,
        parts: &mut Vec<Part>,
    ) -> Result<(), BaseFault> {
        let (window, trusted, kept) = (&mut self.window, &mut self.trusted, &mut self.kept);
        // An index borrows the base while the window changes, so it gets its own handle.
        let base = &window.base.clone();
        trusted.clear();
        let sparse = Index::of(base, Kind::Sparse)?;
        Search::new(window, offset, Some(sparse), Wanted::Trusted).run(section, trusted)?;

        // Each further index reads the whole base again, so a larger base needs larger gaps.
        let min_gaps_len = (base.len() >> 18).clamp(32, 8 << 10) as usize;
        let gaps_len = |parts: &[Part]| section.len() - covered_len(parts);
        let mut dense = None;
        kept.clone_from(trusted);
        if gaps_len(trusted) >= min_gaps_len
            && base_has_gaps(window, Kind::Sample, section, trusted)?
        {
            dense = Some(Index::of(base, Kind::Dense)?);
            // The dense index may find a better place for a short copy.
            kept.retain(|part| part.place.len() >= MIN_LONG_LEN);
        }
        parts.clear();
        let mut search = Search::new(window, offset, dense, Wanted::All);
        for (number, gap) in gaps(kept, section.len()).enumerate() {
            if gap.len() >= MIN_REPEATED_LEN {
                search.run(&section[..gap.end], parts)?;
            }
            parts.extend(kept.get(number).cloned());
        }
        // The dense index omits keys that repeat in the base. So the second search may cover much
        // less than the first, whose result is then kept.
        if gaps_len(parts) > 2 * gaps_len(trusted) + section.len() / 64 {
            parts.clone_from(trusted);
        }
        Ok(())
    }

    /// Whether the base appears to have copies of the bytes of `section` that `parts` do not cover.
    /// This reads only a part of a large base.
    pub(crate) fn may_have_copies(
        &mut self,
        section: &[u8],
        parts: &[Part],
    ) -> Result<bool, BaseFault> {
        let kind = match self.window.base.len() {
            ..=MAX_FULLY_SAMPLED_LEN => Kind::Sample,
            _ => Kind::QuickSample,
        };
        base_has_gaps(&mut self.window, kind, section, parts)
    }
}

/// Whether a sample of this `kind` suggests that the base has enough of the bytes between `parts`.
fn base_has_gaps(
    window: &mut Window,
    kind: Kind,
    section: &[u8],
    parts: &[Part],
) -> Result<bool, BaseFault> {
    let base = &window.base.clone();
    if base.len() <= MAX_UNSAMPLED_LEN {
        return Ok(true);
    }
    let sample = Index::of(base, kind)?;
    // A key is probed if any of its bytes lies in a gap.
    let batches_of = |gap: Range<usize>| {
        let starts = gap.start.saturating_sub(SHORT_KEY_LEN - 1)..gap.end;
        let batch = move |start| start..gap.end.min(start + BATCH);
        starts.step_by(BATCH).map(batch)
    };
    let batches = || {
        let gaps = gaps(parts, section.len()).filter(|gap| !gap.is_empty());
        gaps.flat_map(batches_of)
    };
    let keys: usize = batches().map(|batch| batch.len()).sum();
    let spacing = keys.div_ceil(MAX_PROBES).max(1);
    let mut known_keys = 0;
    for batch in batches().step_by(spacing) {
        let hits = sample.hits(&section[batch.start..]);
        for at in hits.map(|hit| batch.start + hit) {
            if batch.contains(&at)
                && let Some(source) = sample.look_up(&section[at..])
                && let key = &section[at..][..SHORT_KEY_LEN]
                && is_varied(key)
                && window.common_start(source, key)? == key.len()
            {
                // This key stands for those that the sample and the probes leave out.
                known_keys += sample.step * spacing as u64;
            }
        }
        if known_keys * MAX_PROBES_PER_KNOWN_KEY > keys as u64 {
            return Ok(true);
        }
    }
    Ok(false)
}

pub(crate) fn covered_len(parts: &[Part]) -> usize {
    parts.iter().map(|part| part.place.len()).sum()
}
