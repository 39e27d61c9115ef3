//! The AVX2 encoder: four bit writers to a register, one in each 64-bit lane.
//!
//! A register of input is one stripe for each of four streams. Its 32 codewords are looked up at
//! once, joined to pairs and then to fours, and appended to the accumulators. Each stream then
//! stores 16 bytes, which hold the stripe however long its codewords are.
//!
//! Lookups cost most, because one shuffle reaches only 16 entries. So each codeword is described in
//! 12 bits: its length, and its *ending*, the last 8 of its bits. That is enough, because the code
//! is canonical: fewer than 256 codewords follow any codeword, so all its bits before the last 8
//! are ones. This kernel works on inverted bits, so those leading bits are zeros and need not be
//! looked up.
//!
//! ```text
//!   11 bits, inverted:             0 0 0 e e e e e e e e      first bit left, lowest in a stream
//!   3 bits, inverted:                    0 0 0 0 0 e e e
//!                                        `--- ending ---'
//! ```
//!
//! Codewords are therefore lined up by their ends: the last bit of a codeword, of a pair or of four
//! codewords is always the top bit of its lane.

use std::arch::x86_64::*;

use macro_rules_attribute::apply;

use super::{Code, Prefetcher, StreamWriters};
use crate::format::limits::{MAX_STREAMS, STRIPE};
use crate::huffman::bits::BitWriter;
use crate::platform::cpu::avx2::{
    chain_rows, load, lookup, mulhi, rearrange, shift_left, shift_right, store, twice,
};
use crate::platform::cpu::{Avx2, set_bits, with_avx2};

const GROUP_STREAMS: usize = 4;

/// Two registers of input, which share the loads of the tables.
const LINE: usize = 2 * GROUP_STREAMS * STRIPE;

/// Encodes as many whole rounds as `data` has into a fresh `out`, and returns their length. Returns
/// `None` if there are too many patches.
pub(super) fn whole_rounds(
    _: Avx2,
    code: &Code,
    data: &[u8],
    out: &mut StreamWriters<'_>,
) -> Option<usize> {
    let data = out.whole_rounds(data, LINE / STRIPE);
    if data.is_empty() {
        return Some(0);
    }
    let run = if code.is_ascii() {
        encode_rounds::<4>
    } else {
        encode_rounds::<8>
    };
    // SAFETY: the feature token proves the CPU features, and `whole_rounds` has checked the rest.
    unsafe { run(code, data, out) }.then_some(data.len())
}

/// The codewords of the byte values in two halves of `16 * ROWS` each, as chained rows.
#[repr(align(64))]
struct Tables<const ROWS: usize> {
    /// For each row: the endings of the lower half, those of the upper half, and the lengths of
    /// both, in the low and the high four bits. A byte without a codeword has length 0.
    rows: [[[u8; 16]; 3]; ROWS],
}

/// The codewords of 32 bytes.
#[derive(Clone, Copy)]
struct Codewords {
    endings: __m256i,
    lengths: __m256i,
}

impl<const ROWS: usize> Tables<ROWS> {
    const HALF: usize = 16 * ROWS;

    #[apply(with_avx2)]
    fn new(code: &Code) -> Self {
        let mut endings = [0; 256];
        for (byte, ending) in endings[..2 * Self::HALF].iter_mut().enumerate() {
            *ending =
                (u32::from(!code.stream_bits(byte as u8)) << 8 >> code.length(byte as u8)) as u8;
        }
        let mut tables = [[0; 128]; 3];
        for lower in 0..Self::HALF {
            let upper = lower + Self::HALF;
            tables[0][lower] = endings[lower];
            tables[1][lower] = endings[upper];
            tables[2][lower] = code.length(lower as u8) | code.length(upper as u8) << 4;
        }
        tables
            .iter_mut()
            .for_each(|table| chain_rows(&mut table[..Self::HALF]));
        let mut rows = [[[0; 16]; 3]; ROWS];
        for (index, row) in rows.iter_mut().enumerate() {
            for (entries, table) in row.iter_mut().zip(&tables) {
                *entries = table.as_chunks().0[index];
            }
        }
        Self { rows }
    }

    #[inline]
    #[apply(with_avx2)]
    fn lookup(&self, line: &[u8; LINE]) -> [Codewords; 2] {
        let bytes = [load(&line[..32]), load(&line[32..])];
        // With 4 rows the top bit stays, so that a byte beyond ASCII finds zeros.
        let within_half = _mm256_set1_epi8(!Self::HALF as i8);
        let mut indices = [
            _mm256_and_si256(bytes[0], within_half),
            _mm256_and_si256(bytes[1], within_half),
        ];
        let mut found = [[_mm256_setzero_si256(); 3]; 2];
        for row in &self.rows {
            for (table, entries) in row.iter().enumerate() {
                let entries = twice(entries);
                for (found, &index) in found.iter_mut().zip(&indices) {
                    found[table] =
                        _mm256_xor_si256(found[table], _mm256_shuffle_epi8(entries, index));
                }
            }
            for index in &mut indices {
                *index = _mm256_subs_epi8(*index, _mm256_set1_epi8(16));
            }
        }
        let choose_half = |bytes, [lower, upper, lengths]: [__m256i; 3]| {
            // A blend goes by the top bit of each byte.
            let is_upper = if ROWS == 8 {
                bytes
            } else {
                _mm256_add_epi8(bytes, bytes)
            };
            let lengths = _mm256_blendv_epi8(lengths, _mm256_srli_epi16::<4>(lengths), is_upper);
            Codewords {
                endings: _mm256_blendv_epi8(lower, upper, is_upper),
                lengths: _mm256_and_si256(lengths, _mm256_set1_epi8(15)),
            }
        };
        [
            choose_half(bytes[0], found[0]),
            choose_half(bytes[1], found[1]),
        ]
    }
}

/// Four [`BitWriter`]s, field by field.
#[derive(Clone, Copy, Default)]
#[repr(align(32))]
struct StreamGroup {
    /// The inverted bits that were written last, the very last one at the top.
    latest: [u64; GROUP_STREAMS],
    /// 64, less the bits in the partly filled byte.
    room: [u64; GROUP_STREAMS],
    /// The offset of that byte in the buffer.
    offsets: [u64; GROUP_STREAMS],
}

/// # Safety
///
/// `data` must come from [`StreamWriters::whole_rounds`], for the streams of one line.
#[apply(with_avx2)]
unsafe fn encode_rounds<const ROWS: usize>(
    code: &Code,
    data: &[u8],
    out: &mut StreamWriters<'_>,
) -> bool {
    let tables = Tables::<ROWS>::new(code);
    let mut groups = [StreamGroup::default(); MAX_STREAMS / GROUP_STREAMS];
    let groups = &mut groups[..out.writers.len() / GROUP_STREAMS];
    for (group, writers) in groups.iter_mut().zip(out.writers.chunks(GROUP_STREAMS)) {
        group.offsets = std::array::from_fn(|lane| writers[lane].offset.into());
        group.room = [64; GROUP_STREAMS];
    }

    let (pairs, _) = groups.as_chunks_mut::<2>();
    let (lines, _) = data.as_chunks::<LINE>();
    let (buffer, mut prefetchers) = (out.buffer.as_mut_ptr(), out.prefetchers);
    for round in lines.chunks_exact(pairs.len()) {
        for (line, pair) in round.iter().zip(&mut *pairs) {
            prefetchers.iter_mut().for_each(Prefetcher::fetch_next);
            let mut codewords = tables.lookup(line);
            let shortest = _mm256_min_epu8(codewords[0].lengths, codewords[1].lengths);
            if _mm256_movemask_epi8(_mm256_cmpeq_epi8(shortest, _mm256_setzero_si256())) != 0 {
                let start = line.as_ptr().addr() - data.as_ptr().addr();
                codewords = lookup_stand_ins(&tables, code, *line, start, out.patches);
                if out.too_many_patches() {
                    return false;
                }
            }
            for (group, codewords) in pair.iter_mut().zip(codewords) {
                // SAFETY: no codeword is longer than `MAX_CODE_BITS`, so each earlier round moved a
                // writer by at most `MAX_STRIPE_BYTES`, and its row still has the margin left.
                unsafe { group.append(codewords, buffer) };
            }
        }
    }

    for (group, writers) in groups.iter().zip(out.writers.chunks_mut(GROUP_STREAMS)) {
        for (lane, writer) in writers.iter_mut().enumerate() {
            let room = group.room[lane] as u32;
            *writer = BitWriter {
                accumulator: (!group.latest[lane]).unbounded_shr(room),
                pending: 64 - room,
                offset: group.offsets[lane] as u32,
            };
            // The stores left ones in the unused bits of the last byte. An empty write clears them.
            writer.write(out.buffer, 0, 0);
        }
    }
    true
}

/// Looks up a `line` that starts at `start` and holds bytes without a codeword, and notes their
/// patches.
#[cold]
#[inline(never)]
#[apply(with_avx2)]
fn lookup_stand_ins<const ROWS: usize>(
    tables: &Tables<ROWS>,
    code: &Code,
    mut line: [u8; LINE],
    start: usize,
    patches: &mut Vec<u32>,
) -> [Codewords; 2] {
    let lacking = |codewords: Codewords| {
        _mm256_movemask_epi8(_mm256_cmpeq_epi8(codewords.lengths, _mm256_setzero_si256())) as u32
    };
    let [front, back] = tables.lookup(&line);
    let places = u64::from(lacking(back)) << 32 | u64::from(lacking(front));
    for index in set_bits(places).map(|index| index as usize) {
        patches.push((start + index) as u32);
        line[index] = code.stand_in(line[index]);
    }
    tables.lookup(&line)
}

/// A shuffle that puts the bytes at `sources`, of each stripe, into the same stripe. `Z` gives
/// zero.
const fn in_each_stripe(sources: [u8; STRIPE]) -> [u8; 16] {
    let (mut both, mut index) = ([0; 16], 0);
    while index < both.len() {
        both[index] = sources[index % STRIPE] | (index / STRIPE * STRIPE) as u8;
        index += 1;
    }
    both
}

const Z: u8 = 0x80;

/// The first four codewords of each stripe and its last four, each at the top of a 64-bit lane.
#[inline]
#[apply(with_avx2)]
fn join_fours(Codewords { endings, lengths }: Codewords) -> [__m256i; 2] {
    // Each 16-bit lane holds a pair. Multiplying by 2^(16 - length) shifts its first codeword down
    // by the length of the second, into the high and the low half of the product.
    const POWERS: [u8; 16] = [0, 128, 64, 32, 16, 8, 4, 2, 1, 0, 0, 0, 0, 0, 0, 0];
    let second_lengths = rearrange(lengths, &const { in_each_stripe([1, 1, 3, 3, 5, 5, 7, 7]) });
    let factors = lookup(
        &POWERS,
        _mm256_sub_epi8(second_lengths, _mm256_set1_epi16(8)),
    );
    let firsts = _mm256_slli_epi16::<8>(endings);
    let seconds = _mm256_and_si256(endings, _mm256_set1_epi16(!0xFF));
    let high = _mm256_or_si256(mulhi(firsts, factors), seconds);
    let low = _mm256_mullo_epi16(firsts, factors);

    // Pairs 0 and 2 of each stripe as 32-bit lanes, and pairs 1 and 3.
    let earlier = _mm256_blend_epi16::<0xAA>(low, _mm256_slli_epi32::<16>(high));
    let later = _mm256_blend_epi16::<0xAA>(_mm256_srli_epi32::<16>(low), high);
    let pair_lengths = _mm256_maddubs_epi16(lengths, _mm256_set1_epi8(1));
    let second_pair = rearrange(
        pair_lengths,
        &const { in_each_stripe([2, Z, Z, Z, Z, Z, Z, Z]) },
    );
    let last_pair = _mm256_srli_epi64::<48>(pair_lengths);
    let upper_lanes = _mm256_set1_epi64x(!0xFFFF_FFFF);
    [
        _mm256_or_si256(
            _mm256_slli_epi64::<32>(later),
            shift_right(_mm256_slli_epi64::<32>(earlier), second_pair),
        ),
        _mm256_or_si256(
            _mm256_and_si256(later, upper_lanes),
            shift_right(_mm256_and_si256(earlier, upper_lanes), last_pair),
        ),
    ]
}

impl StreamGroup {
    /// Appends a stripe to each writer.
    ///
    /// # Safety
    ///
    /// `buffer` must be writable for [`STORE_MARGIN`](super::STORE_MARGIN) bytes from each writer's
    /// offset.
    #[inline]
    #[apply(with_avx2)]
    unsafe fn append(&mut self, codewords: Codewords, buffer: *mut u8) {
        let zero = _mm256_setzero_si256();
        let [front, back] = join_fours(codewords);
        let length = _mm256_sad_epu8(codewords.lengths, zero);
        let back_length = _mm256_sad_epu8(
            _mm256_and_si256(codewords.lengths, _mm256_set1_epi64x(!0xFFFF_FFFF)),
            zero,
        );

        // The 128 bits to store: those of the partly filled byte, then the eight codewords. `left`
        // is the room that remains in the low 64, and is negative if the codewords go beyond them.
        // A shift by a negative count gives zero, so only the applicable one of the two shifts of
        // `back` contributes.
        let room = load(&self.room);
        let left = _mm256_sub_epi64(room, length);
        let beyond = _mm256_sub_epi64(length, room);
        let low = _mm256_or_si256(
            _mm256_or_si256(
                shift_right(load(&self.latest), room),
                shift_right(front, _mm256_add_epi64(left, back_length)),
            ),
            _mm256_or_si256(shift_right(back, left), shift_left(back, beyond)),
        );
        let high = shift_right(back, _mm256_add_epi64(left, _mm256_set1_epi64x(64)));
        let ones = _mm256_set1_epi8(-1);
        for (lane, stripes) in [
            _mm256_unpacklo_epi64(low, high),
            _mm256_unpackhi_epi64(low, high),
        ]
        .into_iter()
        .enumerate()
        {
            let stripes = _mm256_xor_si256(stripes, ones);
            for (half, stripe) in [
                _mm256_castsi256_si128(stripes),
                _mm256_extracti128_si256::<1>(stripes),
            ]
            .into_iter()
            .enumerate()
            {
                // SAFETY: the caller guarantees these 16 bytes. The offset is read as volatile
                // because a load is cheaper than an extraction from the register.
                unsafe {
                    let offset = std::ptr::read_volatile(&self.offsets[2 * half + lane]) as usize;
                    _mm_storeu_si128(buffer.add(offset).cast(), stripe);
                }
            }
        }

        store(
            &mut self.latest,
            _mm256_or_si256(back, shift_right(front, back_length)),
        );
        let filled = _mm256_add_epi64(beyond, _mm256_set1_epi64x(64));
        let pending = _mm256_and_si256(filled, _mm256_set1_epi64x(7));
        store(
            &mut self.room,
            _mm256_sub_epi64(_mm256_set1_epi64x(64), pending),
        );
        let offsets = _mm256_add_epi64(load(&self.offsets), _mm256_srli_epi64::<3>(filled));
        store(&mut self.offsets, offsets);
    }
}
