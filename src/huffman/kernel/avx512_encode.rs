//! The AVX-512 encoder: eight bit writers to a register, one in each 64-bit lane.
//!
//! A cache line of input is one piece for each of eight streams. Its 64 words are looked up at
//! once, joined to pairs and then to fours, and appended to the accumulators. Each stream then
//! stores 16 bytes, which hold the piece however long its words are.

use std::arch::x86_64::*;

use super::avx512_decode::lookup;
use super::{Code, Lanes, MAX_PIECE_BYTES, MAX_STREAMS, PIECE, WRITE_MARGIN};
use crate::huffman::bits::BitWriter;
use crate::kernel::Avx512;
use crate::simd::{load, store};

const GROUP_STREAMS: usize = 8;
const LINE: usize = GROUP_STREAMS * PIECE;

/// Encodes as many whole rounds as `data` has into fresh `lanes`, and returns their length, or
/// nothing if there are too many strays.
pub(super) fn whole_rounds(
    _: Avx512,
    code: &Code,
    data: &[u8],
    lanes: &mut Lanes<'_>,
) -> Option<usize> {
    let streams = lanes.writers.len();
    if streams < GROUP_STREAMS {
        return Some(0);
    }
    let rounds = data.len() / (streams * PIECE);
    let data = &data[..rounds * streams * PIECE];
    let room = rounds * MAX_PIECE_BYTES + WRITE_MARGIN;
    assert!(
        lanes
            .writers
            .iter()
            .all(|writer| writer.position / 8 + room <= lanes.buffer.len())
    );

    let ascii = code.lengths()[128..].iter().all(|&length| length == 0);
    let kernel = if ascii {
        encode_rounds::<false>
    } else {
        encode_rounds::<true>
    };
    // SAFETY: the token proves the CPU features, and the assertion gives every writer its room.
    unsafe { kernel(code, data, lanes) }.then_some(data.len())
}

/// The two bytes of each symbol's 16-bit entry: the word in bits 0 to 10, its length in bits 11
/// to 14, and bit 15 set for a stray.
struct Tables {
    low: [u8; 256],
    high: [u8; 256],
    stray: u8,
}

impl Tables {
    #[inline]
    fn new(code: &Code) -> Self {
        let stray = 0x80 | code.length(code.first_symbol()) << 3;
        let high = |byte| match code.length(byte) {
            0 => stray,
            length => length << 3 | (code.stream_bits(byte) >> 8) as u8,
        };
        Self {
            low: std::array::from_fn(|byte| code.stream_bits(byte as u8) as u8),
            high: std::array::from_fn(|byte| high(byte as u8)),
            stray,
        }
    }

    /// The low and high bytes of 64 entries. Unless `WIDE`, every byte above 127 is a stray.
    #[inline]
    #[target_feature(enable = "avx512f,avx512bw,avx512vbmi")]
    fn entries<const WIDE: bool>(&self, symbols: __m512i) -> (__m512i, __m512i) {
        let upper = _mm512_movepi8_mask(symbols);
        let find = |table: &[u8; 256], stray: u8| {
            let (halves, _) = table.as_chunks();
            let above = if WIDE {
                lookup(&halves[1], symbols)
            } else {
                _mm512_set1_epi8(stray as i8)
            };
            _mm512_mask_blend_epi8(upper, lookup(&halves[0], symbols), above)
        };
        (find(&self.low, 0), find(&self.high, self.stray))
    }
}

/// Eight [`BitWriter`]s, field by field.
#[derive(Clone, Copy, Default)]
#[repr(align(64))]
struct Writers {
    accumulators: [u64; GROUP_STREAMS],
    positions: [u64; GROUP_STREAMS],
}

/// # Safety
///
/// From each writer's position, the buffer must have [`MAX_PIECE_BYTES`] for every round of `data`,
/// and [`WRITE_MARGIN`] more.
#[target_feature(enable = "avx512f,avx512bw,avx512vl,avx512dq,avx512vbmi,avx512vbmi2")]
unsafe fn encode_rounds<const WIDE: bool>(code: &Code, data: &[u8], lanes: &mut Lanes<'_>) -> bool {
    let tables = Tables::new(code);
    let mut groups = [Writers::default(); MAX_STREAMS / GROUP_STREAMS];
    let groups = &mut groups[..lanes.writers.len() / GROUP_STREAMS];
    for (group, writers) in groups.iter_mut().zip(lanes.writers.chunks(GROUP_STREAMS)) {
        group.positions = std::array::from_fn(|lane| writers[lane].position as u64);
    }

    let round_len = groups.len() * LINE;
    for (index, round) in data.chunks_exact(round_len).enumerate() {
        let buffer = lanes.buffer.as_mut_ptr();
        let mut strays = _mm512_setzero_si512();
        for (line, group) in round.as_chunks::<LINE>().0.iter().zip(&mut *groups) {
            // In each quarter, put the front halves of both pieces before their back halves.
            let symbols = _mm512_shuffle_epi32::<0b11_01_10_00>(load(line));
            let (low, high) = tables.entries::<WIDE>(symbols);
            strays = _mm512_or_si512(strays, high);
            let front = join_fours(_mm512_unpacklo_epi8(low, high));
            let back = join_fours(_mm512_unpackhi_epi8(low, high));
            // SAFETY: no word is longer than `MAX_CODE_BITS`, so each earlier round moved a writer
            // by at most `MAX_PIECE_BYTES`, and the caller's room still covers the margin.
            unsafe { group.append(front, back, buffer) };
        }
        let start = index * round_len;
        if _mm512_movepi8_mask(strays) != 0
            && !lanes.note_strays(code, data, start..start + round_len)
        {
            return false;
        }
    }

    for (group, writers) in groups.iter().zip(lanes.writers.chunks_mut(GROUP_STREAMS)) {
        for (lane, writer) in writers.iter_mut().enumerate() {
            let (accumulator, position) =
                (group.accumulators[lane], group.positions[lane] as usize);
            *writer = BitWriter {
                accumulator,
                position,
            };
        }
    }
    true
}

/// A run of bits in each 64-bit lane.
struct Run {
    bits: __m512i,
    lengths: __m512i,
}

/// Joins the four entries in each 64-bit lane.
#[inline]
#[target_feature(enable = "avx512f,avx512bw")]
fn join_fours(entries: __m512i) -> Run {
    let words = _mm512_and_si512(entries, _mm512_set1_epi16(0x7FF));
    let lengths = _mm512_and_si512(_mm512_srli_epi16::<11>(entries), _mm512_set1_epi16(15));
    // A multiply-add joins two words in one step: first × 1 + second × 2^(first's length).
    let ones = _mm512_set1_epi16(1);
    let pairs = _mm512_madd_epi16(
        words,
        _mm512_sllv_epi16(ones, _mm512_slli_epi32::<16>(lengths)),
    );
    let first_pair_lengths = _mm512_madd_epi16(lengths, _mm512_set1_epi64(0x0001_0001));
    let second_pairs = _mm512_sllv_epi64(_mm512_srli_epi64::<32>(pairs), first_pair_lengths);
    let first_pairs = _mm512_and_si512(pairs, _mm512_set1_epi64(0xFFFF_FFFF));
    Run {
        bits: _mm512_or_si512(first_pairs, second_pairs),
        lengths: _mm512_sad_epu8(lengths, _mm512_setzero_si512()),
    }
}

impl Writers {
    /// Appends two runs of at most 44 bits to each writer.
    ///
    /// # Safety
    ///
    /// `buffer` must be writable for [`WRITE_MARGIN`] bytes from each writer's position.
    #[inline]
    #[target_feature(enable = "avx512f,avx512bw,avx512dq,avx512vbmi2")]
    unsafe fn append(&mut self, front: Run, back: Run, buffer: *mut u8) {
        let seven = _mm512_set1_epi64(7);
        let positions = load(&self.positions);
        let pending = _mm512_and_si512(positions, seven);
        let middle = _mm512_add_epi64(pending, front.lengths);
        let low = _mm512_or_si512(
            load(&self.accumulators),
            _mm512_sllv_epi64(front.bits, pending),
        );
        let low = _mm512_or_si512(low, _mm512_sllv_epi64(back.bits, middle));
        let high = _mm512_shldv_epi64(_mm512_setzero_si512(), back.bits, middle);

        // What stays is the partly filled byte. A shift by 64 or more gives zero, so it comes from
        // whichever half holds it.
        let end = _mm512_add_epi64(middle, back.lengths);
        let full = _mm512_andnot_si512(seven, end);
        let from_high = _mm512_srlv_epi64(high, _mm512_xor_si512(full, _mm512_set1_epi64(64)));
        store(
            &mut self.accumulators,
            _mm512_or_si512(_mm512_srlv_epi64(low, full), from_high),
        );
        store(
            &mut self.positions,
            _mm512_add_epi64(_mm512_andnot_si512(seven, positions), end),
        );

        let mut offsets = [0_u64; GROUP_STREAMS];
        store(&mut offsets, _mm512_srli_epi64::<3>(positions));
        for (lane, pieces) in [
            _mm512_unpacklo_epi64(low, high),
            _mm512_unpackhi_epi64(low, high),
        ]
        .into_iter()
        .enumerate()
        {
            let quarters = [
                _mm512_castsi512_si128(pieces),
                _mm512_extracti32x4_epi32::<1>(pieces),
                _mm512_extracti32x4_epi32::<2>(pieces),
                _mm512_extracti32x4_epi32::<3>(pieces),
            ];
            for (quarter, piece) in quarters.into_iter().enumerate() {
                // SAFETY: the caller vouches for these 16 bytes. The offset is read as volatile
                // because a load is cheaper than an extraction from the register.
                unsafe {
                    let offset = std::ptr::read_volatile(&offsets[2 * quarter + lane]) as usize;
                    _mm_storeu_si128(buffer.add(offset).cast(), piece);
                }
            }
        }
    }
}
