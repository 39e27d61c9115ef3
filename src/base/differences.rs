//! Finds the counterparts of a section's numbers in the base, and subtracts them.
//!
//! Fine-tuning changes nearly every weight, so no bytes match. But it leaves nearly every *sign* as it
//! was, and 32 signs in a row are enough to find a place again. That needs no knowledge of the file's
//! format, so tensors may be added, dropped, renamed or reordered.

use super::{Base, mix, slot};
use crate::BaseFault;
use crate::format::base::Part;
use crate::format::planes::{Layout, Width};
use crate::memory::Buffer;

/// A *key* is the top bits of 32 bytes that lie this far apart, which suits values of any width.
const SIGN_STEP: usize = 8;
const KEY_SPAN: usize = SIGN_STEP * u32::BITS as usize;

/// The index has a few keys from each stretch of this size. One changed sign spoils a key.
const KEY_SPACING: u64 = 16 << 10;
const KEYS_IN_A_ROW: usize = 3;

/// A section is given its counterparts in *tiles* of this size, each judged by some of its values.
const TILE_LEN: usize = 2 << 10;
const SAMPLES_PER_TILE: usize = 32;

/// Bounds the time for a section whose keys keep misleading.
const MAX_TRIES: usize = 64;

/// Keys, and the offset of the last byte of each.
pub(super) struct SignIndex {
    keys: Vec<u32>,
    offsets: Vec<u64>,
}

impl SignIndex {
    fn new(base: &Base) -> Result<Self, BaseFault> {
        let slots = (base.len() / KEY_SPACING) as usize * KEYS_IN_A_ROW * 3 / 2 + 16;
        let mut index = Self {
            keys: vec![0; slots],
            offsets: vec![0; slots],
        };
        let mut bytes = [0; KEYS_IN_A_ROW * KEY_SPAN];
        for start in
            (0..base.len().saturating_sub(bytes.len() as u64)).step_by(KEY_SPACING as usize)
        {
            base.read(start, &mut bytes)?;
            let Some(phase) = sign_phase(&bytes) else {
                continue;
            };
            for (span, first) in bytes.chunks(KEY_SPAN).zip((start..).step_by(KEY_SPAN)) {
                let key = span[phase..]
                    .iter()
                    .step_by(SIGN_STEP)
                    .fold(0, |key, &byte| roll(key, byte));
                let slot = slot(mix(key.into()), slots);
                index.keys[slot] = key;
                index.offsets[slot] = first + (KEY_SPAN - SIGN_STEP + phase) as u64;
            }
        }
        Ok(index)
    }

    fn look_up(&self, key: u32) -> Option<u64> {
        let slot = slot(mix(key.into()), self.keys.len());
        // Equal signs say nothing of the place. Empty slots hold such a key too.
        (self.keys[slot] == key && key != 0 && key != u32::MAX).then(|| self.offsets[slot])
    }
}

fn roll(key: u32, byte: u8) -> u32 {
    key << 1 | u32::from(byte >> 7)
}

/// Which of every eight bytes holds a sign: its top bit varies, and the rest of it takes few values.
fn sign_phase(bytes: &[u8]) -> Option<usize> {
    let variety = |phase: usize| {
        let (mut seen, mut negative) = (0_u128, 0);
        for byte in bytes[phase..].iter().step_by(SIGN_STEP) {
            seen |= 1 << (byte & 0x7F);
            negative += usize::from(byte >> 7);
        }
        let eighth = bytes.len() / SIGN_STEP / 8;
        (eighth..=7 * eighth)
            .contains(&negative)
            .then_some((seen.count_ones(), phase))
    };
    Some((0..SIGN_STEP).filter_map(variety).min()?.1)
}

/// Working memory.
#[derive(Default)]
pub(crate) struct CounterpartFinder {
    /// As long as the section. The place of each part holds its bytes of the base.
    pub(crate) counterparts: Buffer,
    bytes: Buffer,
    /// For each tile that has a counterpart, its *shift*: what turns a place in the section into an
    /// offset in the base.
    shifts: Vec<Option<i64>>,
    tried: Vec<i64>,
}

impl CounterpartFinder {
    /// Makes `parts` those of `section` that have a counterpart. It starts at `offset` of its file.
    pub(crate) fn find(
        &mut self,
        base: &Base,
        section: &[u8],
        offset: u64,
        layout: Layout,
        parts: &mut Vec<Part>,
    ) -> Result<(), BaseFault> {
        let index = base
            .0
            .sign_index
            .get_or_init(|| SignIndex::new(base))
            .as_ref()
            .map_err(|&fault| fault)?;
        let (tiles, width) = (Tiles { section, layout }, layout.width.get());
        self.shifts.clear();
        self.shifts
            .resize(layout.values(section.len()).len().div_ceil(TILE_LEN), None);
        self.tried.clear();
        let mut keys = [0; SIGN_STEP];
        for tile in 0..self.shifts.len() {
            let mut signs = tiles.place(tile).skip(width - 1).step_by(width);
            while self.shifts[tile].is_none()
                && self.tried.len() < MAX_TRIES
                && let Some(at) = signs.next()
            {
                keys[at % SIGN_STEP] = roll(keys[at % SIGN_STEP], section[at]);
                if let Some(source) = index.look_up(keys[at % SIGN_STEP]) {
                    self.try_shift(base, tiles, tile, source as i64 - at as i64)?;
                }
            }
        }
        // Numbers with no signs to go by may still stand where they stood.
        let (first, count) = (
            self.shifts.iter().position(Option::is_none),
            self.shifts.len(),
        );
        for tile in (first.unwrap_or(count)..count).step_by(16) {
            self.try_shift(base, tiles, tile, offset as i64)?;
        }

        parts.clear();
        for (tile, shift) in self.shifts.iter().enumerate() {
            let (place, Some(shift)) = (tiles.place(tile), shift) else {
                continue;
            };
            let source = (place.start as i64 + shift) as u64;
            match parts.last_mut() {
                Some(last) if (last.place.end, last.source_end()) == (place.start, source) => {
                    last.place.end = place.end
                }
                _ => parts.push(Part { place, source }),
            }
        }
        Ok(())
    }

    /// If `shift` suits `tile`, gives it to every tile that it suits and that has none yet.
    fn try_shift(
        &mut self,
        base: &Base,
        tiles: Tiles<'_>,
        tile: usize,
        shift: i64,
    ) -> Result<(), BaseFault> {
        let is_open = |shifts: &[Option<i64>], tile: usize| {
            let place = tiles.place(tile);
            shifts[tile].is_none()
                && place.start as i64 + shift >= 0
                && place.end as i64 + shift <= base.len() as i64
        };
        if !is_open(&self.shifts, tile) || self.tried.contains(&shift) {
            return Ok(());
        }
        let bytes = self.bytes.sized(tiles.section.len());
        let mut read = |place: std::ops::Range<usize>| {
            base.read((place.start as i64 + shift) as u64, &mut bytes[place])
        };
        read(tiles.place(tile))?;
        if !tiles.is_like(tile, &self.bytes) {
            return Ok(());
        }
        self.tried.push(shift);
        let open = || (0..self.shifts.len()).filter(|&tile| is_open(&self.shifts, tile));
        let (first, last) = (
            open().next().unwrap_or(tile),
            open().next_back().unwrap_or(tile),
        );
        let all = tiles.place(first).start..tiles.place(last).end;
        base.read(
            (all.start as i64 + shift) as u64,
            &mut self.bytes.sized(tiles.section.len())[all],
        )?;
        for tile in first..=last {
            if is_open(&self.shifts, tile) && tiles.is_like(tile, &self.bytes) {
                self.shifts[tile] = Some(shift);
                self.counterparts.sized(tiles.section.len())[tiles.place(tile)]
                    .copy_from_slice(&self.bytes[tiles.place(tile)]);
            }
        }
        Ok(())
    }
}

#[derive(Clone, Copy)]
struct Tiles<'a> {
    section: &'a [u8],
    layout: Layout,
}

impl Tiles<'_> {
    fn place(self, tile: usize) -> std::ops::Range<usize> {
        let values = self.layout.values(self.section.len());
        let start = values.start + tile * TILE_LEN;
        start..values.end.min(start + TILE_LEN)
    }

    /// Whether the values of `tile` are clearly nearer to those at the same place in `other` than to the
    /// ones beside those. That measure needs no idea of what the values mean.
    fn is_like(self, tile: usize, other: &[u8]) -> bool {
        let (ours, theirs) = (&self.section[self.place(tile)], &other[self.place(tile)]);
        match self.layout.width {
            Width::Two => is_like::<2>(ours, theirs),
            Width::Four => is_like::<4>(ours, theirs),
            Width::Eight => is_like::<8>(ours, theirs),
        }
    }
}

fn is_like<const W: usize>(ours: &[u8], theirs: &[u8]) -> bool {
    const MIN_BITS_SAVED: u32 = 2;
    let (ours, theirs) = (ours.as_chunks::<W>().0, theirs.as_chunks::<W>().0);
    let bits = |a: [u8; W], b: [u8; W]| u64::BITS - value(difference(a, b)).leading_zeros();
    let (mut near, mut beside, mut margin) = (0, 0, 0);
    for at in (1..ours.len()).step_by(TILE_LEN / W / SAMPLES_PER_TILE) {
        near += bits(ours[at], theirs[at]);
        beside += bits(ours[at], theirs[at - 1]);
        margin += MIN_BITS_SAVED;
    }
    near == 0 || near + margin <= beside
}

#[inline(always)]
fn value<const W: usize>(bytes: [u8; W]) -> u64 {
    let mut wide = [0; 8];
    wide[..W].copy_from_slice(&bytes);
    u64::from_le_bytes(wide)
}

#[inline(always)]
fn bytes<const W: usize>(value: u64) -> [u8; W] {
    std::array::from_fn(|index| value.to_le_bytes()[index])
}

/// Applies `$operation` to two values of `W` bytes, as signed integers of just that width. Only then does
/// the compiler fill whole vectors with them.
macro_rules! as_signed {
    ($a:ident, $b:ident => $operation:expr) => {{
        macro_rules! typed {
            ($type:ty) => {{
                let ($a, $b) = (value($a) as $type, value($b) as $type);
                bytes($operation as u64)
            }};
        }
        match W {
            2 => typed!(i16),
            4 => typed!(i32),
            _ => typed!(i64),
        }
    }};
}

/// `a - b`, folded so that a small difference of either sign is a small number.
#[inline(always)]
fn difference<const W: usize>(a: [u8; W], b: [u8; W]) -> [u8; W] {
    as_signed!(a, b => (a.wrapping_sub(b) << 1 ^ a.wrapping_sub(b) >> (8 * W - 1)))
}

/// Undoes [`difference`].
#[inline(always)]
fn sum<const W: usize>(folded: [u8; W], b: [u8; W]) -> [u8; W] {
    as_signed!(folded, b => b.wrapping_add((folded.cast_unsigned() >> 1).cast_signed() ^ -(folded & 1)))
}

/// Replaces each whole value by its difference from its counterpart, or with `UNDO` the reverse.
#[inline(always)]
pub(crate) fn apply<const UNDO: bool>(width: Width, values: &mut [u8], counterparts: &[u8]) {
    #[inline(always)]
    fn each<const W: usize, const UNDO: bool>(values: &mut [u8], counterparts: &[u8]) {
        for (value, &other) in values
            .as_chunks_mut::<W>()
            .0
            .iter_mut()
            .zip(counterparts.as_chunks().0)
        {
            *value = if UNDO {
                sum(*value, other)
            } else {
                difference(*value, other)
            };
        }
    }
    match width {
        Width::Two => each::<2, UNDO>(values, counterparts),
        Width::Four => each::<4, UNDO>(values, counterparts),
        Width::Eight => each::<8, UNDO>(values, counterparts),
    }
}
