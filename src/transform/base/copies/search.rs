//! One pass over a section in search of copies.
//!
//! A copy ends at an edit. The place in the base where it ends is the *anchor*, and the next copy
//! usually starts just after the anchor. There are three ways to find that copy:
//!
//! 1. Repeat one of the two latest edits. This is enough if every line has the same change.
//! 2. Search the bytes *near* the anchor. The search moves through the section and the base at the
//!    same pace until some 8 bytes have occurred in both, so it finds the smallest edit.
//! 3. Ask the index, which finds a *far* copy anywhere in the base.
//!
//! The first two ways also find the text that all lines share, such as field names, in the wrong
//! line. So unless their copy is long enough to be *trusted*, the index is asked first, and they only
//! fill the gap before its copy.

use std::ops::Range;

use super::index::{BATCH, Index, SHORT_KEY_LEN};
use crate::error::BaseFault;
use crate::format::base::Part;
use crate::platform::bytes::{U64_BYTES, common_start, mix, read_u64_le};
use crate::transform::base::slot;
use crate::transform::base::window::Window;

/// The shortest copy that is worth listing, for each way of finding it. A repeated edit is the
/// cheapest to describe. Near the anchor, the minimum grows with the distance, because chance
/// matches become more likely.
pub(super) const MIN_REPEATED_LEN: usize = 5;
const MIN_NEAR_LEN: usize = U64_BYTES;
const MIN_FAR_LEN: usize = 20;

/// A copy of at least this length is always trusted, even if it is a run of one byte.
pub(super) const MIN_LONG_LEN: usize = 256;

/// A copy is trusted if it has this length, and 8 bytes more for each new byte before it.
const MIN_TRUSTED_LEN: usize = 16;

/// An edit that removes more bytes is not repeated, because trying it would take another read of
/// the base.
const MAX_REPEATED_REMOVAL: u64 = 64;

/// How far the near search goes before the index is asked, and how far it goes at most.
const QUICK_NEAR_LEN: usize = 12;
const NEAR_LEN: usize = 2 << 10;

/// Each position that the index does not know counts as a miss, and each byte of a copy cancels
/// two misses. At this many misses, only one eighth of the positions is looked up.
const SKIP_AFTER: usize = 16 << 10;

/// How many bytes an edit adds to the section, and how many it removes from the base.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
struct Edit {
    added: usize,
    removed: usize,
}

/// Which copies a search lists, apart from those that the index finds.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Wanted {
    Trusted,
    All,
}

pub(super) struct Search<'a> {
    window: &'a mut Window,
    index: Option<&'a Index>,
    wanted: Wanted,
    section: &'a [u8],
    /// The latest copy. The anchor is at the end of its base range.
    latest: Part,
    /// Whether the latest copy is far from the copy before it.
    has_jumped: bool,
    recent: [Edit; 2],
    /// The first position that has not been looked up in the index.
    looked_up: usize,
    misses: usize,
    /// For each hash of 8 bytes, their distance from the edit in the section and in the base. An
    /// entry may be left from an earlier edit, so the bytes must be compared.
    seen: [[u16; 2]; NEAR_LEN],
}

impl<'a> Search<'a> {
    /// The first anchor is `offset`, the offset of the section in its file.
    pub(super) fn new(
        window: &'a mut Window,
        offset: u64,
        index: Option<&'a Index>,
        wanted: Wanted,
    ) -> Self {
        let source = offset.min(window.base.len());
        Self {
            window,
            index,
            wanted,
            section: &[],
            latest: Part {
                place: 0..0,
                source,
            },
            has_jumped: false,
            recent: Default::default(),
            looked_up: 0,
            misses: 0,
            seen: [[0; 2]; _],
        }
    }

    /// Appends the copies between the last of `parts` and the end of `section`.
    pub(super) fn run(
        &mut self,
        section: &'a [u8],
        parts: &mut Vec<Part>,
    ) -> Result<(), BaseFault> {
        self.section = section;
        if let Some(last) = parts.last() {
            self.latest = last.clone();
        }
        let mut far = None;
        while let Some(part) = self.next_copy(&mut far)? {
            self.append(part, parts);
        }
        Ok(())
    }

    /// Where the latest copy ends in the section.
    fn covered(&self) -> usize {
        self.latest.place.end
    }

    fn anchor(&self) -> u64 {
        self.latest.source_end()
    }

    /// `far` holds the next copy from the index while the gap before it is being filled.
    fn next_copy(&mut self, far: &mut Option<Part>) -> Result<Option<Part>, BaseFault> {
        // After a moved line, the next line has probably moved too.
        let quick_len = if self.has_jumped { 0 } else { QUICK_NEAR_LEN };
        let mut near = self.repeated_copy()?;
        if near.is_none() {
            near = self.near_copy(0..quick_len)?;
        }
        if let Some(part) = near.take_if(|part| self.is_trusted(part)) {
            return Ok(Some(part));
        }

        far.take_if(|far| far.place.end < self.covered() + MIN_NEAR_LEN);
        if let (None, Some(index)) = (&far, self.index) {
            *far = self.far_copy(index)?;
        }
        let gap_end = far
            .as_ref()
            .map_or(self.section.len(), |far| far.place.start);
        let Some(gap_len) = gap_end.checked_sub(self.covered()) else {
            return Ok(far.take());
        };
        if near.is_none() {
            near = self.near_copy(quick_len..gap_len.min(NEAR_LEN))?;
        }
        let is_wanted = |part: &Part| self.wanted == Wanted::All || self.is_trusted(part);
        Ok(near.filter(is_wanted).or_else(|| far.take()))
    }

    fn is_trusted(&self, part: &Part) -> bool {
        let added = part.place.start - self.covered();
        part.place.len() >= MIN_LONG_LEN.min(MIN_TRUSTED_LEN + 8 * added)
    }

    fn append(&mut self, part: Part, parts: &mut Vec<Part>) {
        // A far copy may overlap earlier parts, if those came from the wrong place.
        let overlap = self.covered().saturating_sub(part.place.start);
        if overlap > 0 {
            let is_replaced = |last: &mut Part| last.place.start + MIN_NEAR_LEN > part.place.start;
            while parts.pop_if(is_replaced).is_some() {}
            if let Some(last) = parts.last_mut() {
                last.place.end = last.place.end.min(part.place.start);
            }
        }
        let removed = (part.source + overlap as u64).wrapping_sub(self.anchor());
        self.has_jumped = removed > MAX_REPEATED_REMOVAL;
        let edit = Edit {
            added: part.place.start + overlap - self.covered(),
            removed: removed as usize,
        };
        if !self.has_jumped && edit != self.recent[0] {
            self.recent = [edit, self.recent[0]];
        }
        self.latest = part.clone();
        parts.push(part);
    }

    /// The copy that follows one of the two latest edits.
    fn repeated_copy(&mut self) -> Result<Option<Part>, BaseFault> {
        for edit in self.recent {
            let part = self.after_edit(edit)?;
            if is_worth_listing(self.section, &part, MIN_REPEATED_LEN) {
                return Ok(Some(part));
            }
        }
        Ok(None)
    }

    /// The first copy at these `distances` from the anchor.
    fn near_copy(&mut self, mut distances: Range<usize>) -> Result<Option<Part>, BaseFault> {
        while let Some(edit) = self.smallest_edit(&mut distances)? {
            let part = self.after_edit(edit)?;
            let min_len = MIN_NEAR_LEN + (distances.start / 8).min(24);
            if is_worth_listing(self.section, &part, min_len) {
                return Ok(Some(part));
            }
            // Each position in a rejected run would offer the same run again.
            let run_end = (part.place.end - self.covered()).saturating_sub(U64_BYTES);
            distances.start = distances.start.max(run_end + 1);
        }
        Ok(None)
    }

    /// The copy that follows if `edit` is made at the anchor. It may be empty.
    fn after_edit(&mut self, edit: Edit) -> Result<Part, BaseFault> {
        let at = self.section.len().min(self.covered() + edit.added);
        let source = (self.anchor() + edit.removed as u64).min(self.window.base.len());
        let after = self.window.common_start(source, &self.section[at..])?;
        // The copy may start earlier, but not before the end of the latest copy on either side.
        let max_before = (at - self.covered()).min((source - self.anchor()) as usize);
        let floor = if after > 0 { at - max_before } else { at };
        self.extend_back(at..at + after, source, floor)
    }

    /// Steps through the section and the base together, over these `distances`, until 8 bytes on
    /// one side equal 8 bytes already seen on the other.
    fn smallest_edit(&mut self, distances: &mut Range<usize>) -> Result<Option<Edit>, BaseFault> {
        let new = &self.section[self.covered()..];
        let old_len = (self.window.base.len() - self.anchor()).min(new.len() as u64) as usize;
        distances.end = distances.end.min(old_len.saturating_sub(U64_BYTES - 1));
        if distances.start >= distances.end {
            return Ok(None);
        }
        let range = self.anchor()..self.anchor() + (distances.end + U64_BYTES - 1) as u64;
        let old = self.window.get(range)?;
        let seen = &mut self.seen;
        Ok(distances.find_map(|distance| {
            let keys = [new, old].map(|bytes| read_u64_le(bytes, distance));
            let slots = keys.map(|key| slot(mix(key), NEAR_LEN));
            (seen[slots[0]][0], seen[slots[1]][1]) = (distance as u16, distance as u16);
            let earlier = |slot: usize, side: usize| distance.min(seen[slot][side].into());
            let (removed, added) = (earlier(slots[0], 1), earlier(slots[1], 0));
            let (added, removed) = if read_u64_le(old, removed) == keys[0] {
                (distance, removed)
            } else if read_u64_le(new, added) == keys[1] {
                (added, distance)
            } else {
                return None;
            };
            Some(Edit { added, removed })
        }))
    }

    /// The next copy that `index` knows. It may start before the end of the latest copy.
    fn far_copy(&mut self, index: &Index) -> Result<Option<Part>, BaseFault> {
        // After many misses, only *bursts* of positions are looked up. A burst spans two steps, so
        // inside a copy it meets an indexed key.
        let burst = (2 * index.step as usize).next_multiple_of(BATCH);
        let mut left_in_burst = burst;
        // A short line may have no key in the index, except one that starts in the line before it.
        // The lookups therefore start inside the latest copy.
        let mut at = self
            .looked_up
            .max(self.covered().saturating_sub(SHORT_KEY_LEN - 1));
        while at < self.section.len() {
            for key_at in index.hits(&self.section[at..]).map(|hit| at + hit) {
                if let Some(part) = self.copy_at(index, key_at)? {
                    self.looked_up = key_at + 1;
                    self.misses = self.misses.saturating_sub(2 * part.place.len());
                    return Ok(Some(part));
                }
            }
            (at, self.misses) = (at + BATCH, SKIP_AFTER.min(self.misses + BATCH));
            if self.misses == SKIP_AFTER {
                left_in_burst -= BATCH;
                if left_in_burst == 0 {
                    (at, left_in_burst) = (at + 7 * burst, burst);
                }
            }
        }
        self.looked_up = self.section.len();
        Ok(None)
    }

    /// The copy around the key at `at`, if `index` knows that key and the copy is worth listing.
    fn copy_at(&mut self, index: &Index, at: usize) -> Result<Option<Part>, BaseFault> {
        let Some(source) = index.look_up(&self.section[at..]) else {
            return Ok(None);
        };
        let end = at + self.window.common_start(source, &self.section[at..])?;
        // A copy that adds little to the earlier ones is probably a chance match.
        if end < at + index.key_len() || end < self.covered() + MIN_FAR_LEN {
            return Ok(None);
        }
        // Without a limit on the overlap with earlier parts, repetitive data would take quadratic
        // time.
        let max_overlap = 8 * (end - self.covered().max(at));
        let floor = at.min(self.covered().saturating_sub(max_overlap));
        let part = self.extend_back(at..end, source, floor)?;
        Ok(is_worth_listing(self.section, &part, MIN_FAR_LEN).then_some(part))
    }

    /// Extends the copy at `place` backwards, at most to the position `floor`.
    fn extend_back(
        &mut self,
        place: Range<usize>,
        source: u64,
        floor: usize,
    ) -> Result<Part, BaseFault> {
        let wanted = &self.section[floor..place.start];
        let before = self.window.common_end(source, wanted)?;
        Ok(Part {
            place: place.start - before..place.end,
            source: source - before as u64,
        })
    }
}

fn is_worth_listing(section: &[u8], part: &Part, min_len: usize) -> bool {
    let bytes = &section[part.place.clone()];
    bytes.len() >= MIN_LONG_LEN || (bytes.len() >= min_len && is_varied(bytes))
}

/// Whether `bytes` is more than a run with one exception, which any two sparse files share.
pub(super) fn is_varied(mut bytes: &[u8]) -> bool {
    (0..3).all(|_| {
        bytes = &bytes[1 + common_start(bytes, &bytes[1..])..];
        !bytes.is_empty()
    })
}
