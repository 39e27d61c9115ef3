//! Finds the base ranges that hold the earlier values of a section's numbers.
//!
//! Fine-tuning changes nearly every weight, so no bytes match. But it leaves nearly every *sign*
//! unchanged, and 32 signs are enough to identify a place in the base. The search needs no
//! knowledge of the file's format, so tensors may be added, dropped, renamed or reordered.
//!
//! A key of signs that is found in the index suggests a *shift*: the offset in the base minus the
//! position in the section. The section is divided into *tiles*, and each tile gets the shift that
//! gives it the smallest differences.

use std::ops::Range;

use super::tiles::{CLEAR_VOTES, Similarity, TILE_LEN, Tiles};
use super::{Base, slot};
use crate::error::BaseFault;
use crate::format::base::Part;
use crate::format::planes::{Layout, Transform};
use crate::platform::Buffer;
use crate::platform::bytes::mix;
use crate::transform::sample::{STRIPS, strips};

/// A *key* consists of the top bits of 32 bytes that are this far apart. The step is a multiple of
/// every value width.
const SIGN_STEP: usize = 8;
const KEY_SPAN: usize = SIGN_STEP * u32::BITS as usize;

/// The index has [`KEYS_IN_A_ROW`] keys for every this many bytes of the base. It needs several,
/// because one changed sign makes a key useless.
const KEY_SPACING: u64 = 16 << 10;
const KEYS_IN_A_ROW: usize = 3;

/// A shift is first *probed* on one tile. If it fits that tile, it is compared on all tiles. These
/// two limits bound the work for a section with many misleading keys.
const MAX_PROBES: usize = 4096;
const MAX_FULL_COMPARISONS: usize = 64;

/// If a section appears to be an edited copy, the search ends once it has more shifts than this.
const MAX_SHIFTS_FOR_EDITS: usize = 2;

/// A fine-tune needs this many tuned samples, because fewer can occur by chance.
const MIN_TUNED_SAMPLES: u32 = 192;

/// The rows of an embedding matrix have similar signs, so keys are often equal by chance. The 32
/// signs before a key are therefore compared too, and at most this many of them may differ.
const MAX_CHANGED_SIGNS: u32 = 3;

/// A hash table. Each slot has a key, the 32 signs before the key, and the offset in the base of
/// the key's last byte.
pub(super) struct SignIndex {
    keys: Vec<u32>,
    earlier: Vec<u32>,
    offsets: Vec<u64>,
}

impl SignIndex {
    fn new(base: &Base) -> Result<Self, BaseFault> {
        let slots = (base.len() / KEY_SPACING) as usize * KEYS_IN_A_ROW * 3 / 2 + 16;
        let mut index = Self {
            keys: vec![0; slots],
            earlier: vec![0; slots],
            offsets: vec![0; slots],
        };
        let mut bytes = [0; (1 + KEYS_IN_A_ROW) * KEY_SPAN];
        for start in
            (0..base.len().saturating_sub(bytes.len() as u64)).step_by(KEY_SPACING as usize)
        {
            base.read(start, &mut bytes)?;
            let Some(phase) = sign_phase(&bytes[..KEY_SPAN]) else {
                continue;
            };
            let key_of = |span: &[u8]| {
                span[phase..]
                    .iter()
                    .step_by(SIGN_STEP)
                    .fold(0, |signs, &byte| roll(signs, byte)) as u32
            };
            let mut keys = bytes.chunks(KEY_SPAN).map(key_of);
            let mut earlier = keys.next().unwrap_or(0);
            for (key, end) in keys.zip((start + 2 * KEY_SPAN as u64..).step_by(KEY_SPAN)) {
                let slot = slot(mix(key.into()), slots);
                index.keys[slot] = key;
                index.earlier[slot] = std::mem::replace(&mut earlier, key);
                index.offsets[slot] = end - (SIGN_STEP - phase) as u64;
            }
        }
        Ok(index)
    }

    /// Shifts the top bits of the bytes at `places` into `signs`, until the index contains the
    /// latest key. Returns the shift that this key suggests.
    #[inline(never)]
    fn next_shift(
        &self,
        section: &[u8],
        places: &mut impl Iterator<Item = usize>,
        signs: &mut u64,
    ) -> Option<i64> {
        let mut rolled = *signs;
        let shift = places.find_map(|at| {
            rolled = roll(rolled, section[at]);
            let (key, earlier) = (rolled as u32, (rolled >> u32::BITS) as u32);
            let slot = slot(mix(key.into()), self.keys.len());
            // A key of 32 equal signs does not identify a place. Empty slots also hold the key 0.
            let is_found = self.keys[slot] == key
                && key != 0
                && key != u32::MAX
                && (self.earlier[slot] ^ earlier).count_ones() <= MAX_CHANGED_SIGNS;
            is_found.then(|| self.offsets[slot] as i64 - at as i64)
        });
        *signs = rolled;
        shift
    }
}

fn roll(signs: u64, byte: u8) -> u64 {
    signs << 1 | u64::from(byte >> 7)
}

/// Finds which byte of every 8 holds a sign. The top bit of that byte varies. Its other bits belong
/// to the exponent, so they change least from one value to the next.
///
/// `bytes` must be shorter than 4 KiB, or the sums overflow.
fn sign_phase(bytes: &[u8]) -> Option<usize> {
    let groups = bytes.as_chunks::<SIGN_STEP>().0;
    let (mut changes, mut negatives) = ([0_u16; SIGN_STEP], [0_u16; SIGN_STEP]);
    for [group, next] in groups.array_windows() {
        for phase in 0..SIGN_STEP {
            changes[phase] += u16::from((group[phase] & 0x7F).abs_diff(next[phase] & 0x7F));
            negatives[phase] += u16::from(group[phase] >> 7);
        }
    }
    let mixed = groups.len() / 8..=groups.len() / 8 * 7;
    let signs = (0..SIGN_STEP).filter(|&phase| mixed.contains(&negatives[phase].into()));
    // Reject noise: two random 7-bit numbers differ by 43 on average.
    signs
        .min_by_key(|&phase| changes[phase])
        .filter(|&phase| usize::from(changes[phase]) < 24 * groups.len())
}

/// Returns the layout for the differences of `section`, and whether much of the section has usable
/// signs. `detected` is the layout that was found for coding it without a base.
///
/// Planes work whichever byte is taken as the start of a value. Subtraction needs the true start,
/// so the skew is chosen to put the sign in the last byte.
pub(crate) fn layout(section: &[u8], detected: Layout) -> (Layout, bool) {
    let width = detected.width.get();
    let spacing = (section.len() / STRIPS)
        .max(TILE_LEN)
        .next_multiple_of(SIGN_STEP);
    let mut votes = [0; SIGN_STEP];
    for (_, strip) in strips(section, spacing, KEYS_IN_A_ROW * KEY_SPAN) {
        if let Some(phase) = sign_phase(strip) {
            votes[(phase + 1) % width] += 1;
        }
    }
    let skew = match detected.transform {
        Transform::Delta { .. } => None,
        _ => (0..width)
            .filter(|&skew| votes[skew] > 0)
            .max_by_key(|&skew| votes[skew]),
    };
    let layout = Layout {
        skew: skew.unwrap_or(detected.skew),
        transform: Transform::None,
        ..detected
    };
    (layout, skew.is_some_and(|skew| votes[skew] > STRIPS / 4))
}

/// Working memory.
#[derive(Default)]
pub(crate) struct RangeFinder {
    /// The parts that the last search found.
    pub(crate) parts: Vec<Part>,
    /// A buffer as long as the section. At the place of each part, it holds the bytes of the part's
    /// base range.
    pub(crate) base_bytes: Buffer,
    bytes: Buffer,
    /// The best match so far for each tile.
    matches: Vec<Option<Match>>,
    /// The shifts that have been compared on all tiles, each with the tile that suggested it.
    tried: Vec<(i64, usize)>,
    /// The shifts that a second tile has also suggested. The rows of an embedding matrix can be so
    /// similar that one key is not enough evidence.
    confirmed: Vec<i64>,
    probes_left: usize,
}

/// A base range for one tile.
#[derive(Clone, Copy)]
struct Match {
    shift: i64,
    similarity: Similarity,
}

impl RangeFinder {
    /// Finds the parts of `section` that have a base range. The section starts at `offset` in its
    /// file. `layout` and `has_signs` come from [`layout`].
    pub(crate) fn find(
        &mut self,
        base: &Base,
        section: &[u8],
        offset: u64,
        layout: Layout,
        has_signs: bool,
    ) -> Result<(), BaseFault> {
        let index = base.shared.sign_index.get_or_init(|| SignIndex::new(base));
        let index = index.as_ref().map_err(|&fault| fault)?;
        let (tiles, width) = (Tiles { section, layout }, layout.width.get());
        let count = layout.values(section.len()).len().div_ceil(TILE_LEN);
        self.matches.clear();
        self.matches.resize(count, None);
        self.tried.clear();
        self.confirmed.clear();
        // In other data than signed numbers, nearly all keys are found by chance.
        self.probes_left = MAX_PROBES / if has_signs { 1 } else { 32 };
        let mut signs = [0; SIGN_STEP];
        for tile in 0..count {
            let tried = self.tried.len();
            if self.matches[tile].is_some_and(|found| self.confirmed.contains(&found.shift)) {
                continue;
            }
            for phase in (width - 1..SIGN_STEP).step_by(width) {
                let mut places = tiles.place(tile).skip(phase).step_by(SIGN_STEP);
                while let Some(shift) = index.next_shift(section, &mut places, &mut signs[phase]) {
                    self.try_shift(base, tiles, tile, shift)?;
                }
            }
            // Each moved row would cost a full comparison, and copies will store it better.
            if self.tried.len() > tried.max(MAX_SHIFTS_FOR_EDITS) && self.suggests_edits() {
                break;
            }
        }
        self.probes_left = MAX_PROBES;
        // Numbers without usable signs may still be at the same offset as in the base.
        for tile in (0..count).step_by(16) {
            if self.matches[tile].is_none() {
                self.try_shift(base, tiles, tile, offset as i64)?;
            }
        }

        self.parts.clear();
        for (tile, found) in self.matches.iter().enumerate() {
            let (place, Some(found)) = (tiles.place(tile), found) else {
                continue;
            };
            let source = (place.start as i64 + found.shift) as u64;
            match self.parts.last_mut() {
                Some(last) if (last.place.end, last.source_end()) == (place.start, source) => {
                    last.place.end = place.end
                }
                _ => self.parts.push(Part { place, source }),
            }
        }
        Ok(())
    }

    /// Whether the last search suggests that rows were added, dropped, moved or replaced. Such edits
    /// leave many values equal and few values tuned.
    pub(crate) fn suggests_edits(&self) -> bool {
        let shift = |found: &Option<Match>| found.map(|found| found.shift);
        let neighbours = self.matches.array_windows();
        let breaks = neighbours.filter(|[a, b]| shift(a) != shift(b)).count() as u32;
        let tuned = self.total(|tile| tile.tuned);
        let replaced = self.total(|tile| tile.replaced);
        let has_many_equal = 4 * self.total(|tile| tile.equal) > tuned + replaced;
        has_many_equal && 2 * (breaks + replaced) > tuned
    }

    /// Whether the last search found many tuned values, and few replaced ones.
    pub(crate) fn suggests_tuning(&self) -> bool {
        self.total(|tile| tile.tuned) >= MIN_TUNED_SAMPLES + 3 * self.total(|tile| tile.replaced)
    }

    /// The sum of `count` over the tiles that have a match.
    fn total(&self, count: impl Fn(Similarity) -> u32) -> u32 {
        let matches = self.matches.iter().flatten();
        matches.map(|found| count(found.similarity)).sum()
    }

    /// Probes `shift` on `tile`. If it fits, assigns it to every tile that it fits better than the
    /// tile's current shift.
    fn try_shift(
        &mut self,
        base: &Base,
        tiles: Tiles<'_>,
        tile: usize,
        shift: i64,
    ) -> Result<(), BaseFault> {
        if let Some(&(_, first_tile)) = self.tried.iter().find(|tried| tried.0 == shift) {
            if tile > first_tile + 1 && !self.confirmed.contains(&shift) {
                self.confirmed.push(shift);
            }
            return Ok(());
        }
        let is_in_base = |&tile: &usize| {
            let place = tiles.place(tile);
            place.start as i64 + shift >= 0 && place.end as i64 + shift <= base.len() as i64
        };
        if !is_in_base(&tile) || self.tried.len() == MAX_FULL_COMPARISONS || self.probes_left == 0 {
            return Ok(());
        }
        self.probes_left -= 1;
        let bytes = self.bytes.sized(tiles.section.len());
        let read = |place: Range<usize>, bytes: &mut [u8]| {
            base.read((place.start as i64 + shift) as u64, &mut bytes[place])
        };
        let is_better = |cost: u32, before: Option<Match>| {
            before.is_none_or(|before| cost < before.similarity.cost)
        };
        read(tiles.place(tile), bytes)?;
        let similarity = tiles.compare(tile, bytes);
        if similarity.votes < CLEAR_VOTES || !is_better(similarity.cost, self.matches[tile]) {
            return Ok(());
        }
        self.tried.push((shift, tile));

        let mut within = (0..self.matches.len()).filter(is_in_base);
        let first = within.next().unwrap_or(tile);
        let last = within.next_back().unwrap_or(tile);
        // The first shift cannot overwrite an earlier match, and usually fits all tiles. Its bytes
        // are therefore read directly into `base_bytes`.
        let base_bytes = self.base_bytes.sized(bytes.len());
        let (bytes, mut base_bytes) = match self.tried.len() {
            1 => (base_bytes, None),
            _ => (bytes, Some(base_bytes)),
        };
        read(tiles.place(first).start..tiles.place(last).end, bytes)?;
        let mut min_votes = CLEAR_VOTES;
        for tile in first..=last {
            let similarity = tiles.compare(tile, bytes);
            let fits = similarity.votes >= min_votes;
            if fits && is_better(similarity.cost, self.matches[tile]) {
                self.matches[tile] = Some(Match { shift, similarity });
                if let Some(base_bytes) = &mut base_bytes {
                    base_bytes[tiles.place(tile)].copy_from_slice(&bytes[tiles.place(tile)]);
                }
            }
            // Tensors are long, so the tile after one that fits needs fewer votes.
            min_votes = if fits { CLEAR_VOTES / 4 } else { CLEAR_VOTES };
        }
        Ok(())
    }
}
