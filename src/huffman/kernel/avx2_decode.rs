//! The AVX2 decoder: 32 streams at a time, with no lookup in memory.
//!
//! It takes the same four steps as the AVX-512 decoder, which explains them: refill, split, advance
//! and write. But AVX2 can neither shift each 16-bit lane by its own count, nor look up more than 16
//! entries at once. Both are made up for by first making an *image* of the input, with its bits
//! inverted and in reverse order, so that the first bit of a word is its highest.
//!
//! - Consuming a word is then a shift to the left, which is a multiplication by 2^length. The high
//!   half of the product is what moves up into the layer above, or, from layer 0, the word itself.
//! - Words are handed out in counting order, so in the image a longer word is a smaller number, and
//!   none is above 255. Comparisons then give a word's length, and an addition its *rank*: its place
//!   in the list of all words, from the last.
//!
//! Lengths and ranks are bytes, so one register has them for 32 streams. A layer takes two
//! registers, one for each *wing* of 16 streams. Twelve registers of layers would not leave enough
//! for the work, so a piece is split in two halves, each from a *window* of three layers.
//!
//! ```text
//!   one stream's layers   |   0   |   1   |   2   |   3   |   4   |   5   |
//!   first window            [ words 0 to 3: at most 44 bits ]
//!   second window                        [ words 4 to 7: starts where they end ]
//! ```

use std::arch::x86_64::*;

use macro_rules_attribute::apply;

use super::{Ahead, Code, MAX_PIECE_BYTES, READ_MARGIN, VECTOR_STREAMS};
use crate::cpu::avx2::{chain_rows, load, lookup, mulhi, rearrange, store};
use crate::cpu::{Avx2, prefetch, with_avx2};
use crate::format::limits::{MAX_CODE_BITS, PIECE};
use crate::huffman::PREFIX_BITS;
use crate::memory::Buffer;

/// With words shorter than this on average, the portable decoder is faster: it takes several with one
/// lookup, while this one takes the same time for a word of any length.
pub(super) const MIN_MEAN_LENGTH: f32 = 3.0;

/// The output of one group of streams in one round.
const GROUP_BYTES: usize = VECTOR_STREAMS * PIECE;

/// How many bytes ahead the output is prefetched.
const OUTPUT_LEAD: usize = 1536;

const LAYERS: usize = 6;
const _: () = assert!(7 + 8 * MAX_PIECE_BYTES <= 16 * LAYERS);

/// The layers that half of a piece can reach.
const WINDOW: usize = (PIECE / 2 * MAX_CODE_BITS as usize).div_ceil(16);

/// The most rows in one chain: an index must stay below 128.
const MAX_CHAIN: usize = 8;

/// A value for each wing. Wing 0 is the byte lanes 0 to 7 and 16 to 23, and wing 1 the others.
type Wings<T = __m256i> = [T; 2];

/// Fills `out`, which holds whole rounds, from the streams in the first `len` of `bytes`.
pub(super) fn whole_rounds(
    _: Avx2,
    code: &Code,
    bytes: &[u8],
    len: usize,
    positions: &mut [usize],
    out: &mut [u8],
    image: &mut Buffer,
) {
    // A damaged stream stops at the edge of the image. The extra byte puts that edge beyond any valid
    // end of a stream, so the caller sees the overrun.
    let image = image.sized(1 + READ_MARGIN + len);
    let ahead = Ahead::over(&bytes[len..], len + len / 5, out.len());
    let tables = Tables::new(code);
    let kernel = match (positions.len() / VECTOR_STREAMS, tables.rows > MAX_CHAIN) {
        (1, false) => Decoder::<1, false>::decode_rounds,
        (1, true) => Decoder::<1, true>::decode_rounds,
        (_, false) => Decoder::<2, false>::decode_rounds,
        (_, true) => Decoder::<2, true>::decode_rounds,
    };
    // SAFETY: the token proves that the CPU has the features that both functions enable.
    unsafe {
        make_image(&bytes[..len], &mut image[1 + READ_MARGIN..]);
        kernel(&tables, image, positions, out, ahead);
    }
}

#[apply(with_avx2)]
fn make_image(bytes: &[u8], image: &mut [u8]) {
    const BACKWARDS: [u8; 16] = [15, 14, 13, 12, 11, 10, 9, 8, 7, 6, 5, 4, 3, 2, 1, 0];
    /// The image of each value of 4 bits.
    const NIBBLES: [u8; 16] = [15, 7, 11, 3, 13, 5, 9, 1, 14, 6, 10, 2, 12, 4, 8, 0];
    let (raised, low_nibble) = (NIBBLES.map(|nibble| nibble << 4), _mm256_set1_epi8(15));
    let (vectors, rest) = bytes.as_chunks::<32>();
    let (front, mirrored) = image.as_rchunks_mut::<32>();
    for (from, to) in vectors.iter().zip(mirrored.iter_mut().rev()) {
        let bytes = _mm256_permute4x64_epi64::<0x4E>(rearrange(load(from), &BACKWARDS));
        let low = lookup(&raised, _mm256_and_si256(bytes, low_nibble));
        let high = lookup(
            &NIBBLES,
            _mm256_and_si256(_mm256_srli_epi16::<4>(bytes), low_nibble),
        );
        store(to, _mm256_or_si256(low, high));
    }
    for (from, to) in rest.iter().zip(front.iter_mut().rev()) {
        *to = !from.reverse_bits();
    }
}

/// A *prefix* is the first 7 bits of a word in the image, with junk after a shorter word.
#[repr(align(32))]
struct Tables {
    /// For the lengths 5 to 10: the highest prefix of any longer word, or -1, in every lane.
    longer_prefixes: [[u8; 32]; 6],
    /// By a word's first 4 bits: its length plus 6, or 11 if it is longer than 4. Each of the six limits
    /// above that the word stays within then takes 1 off.
    short_lengths: [u8; 16],
    /// By length: what turns a word into its rank.
    to_rank: [u8; 16],
    /// The symbols by rank, in parts of chained rows.
    symbols: [u8; 256],
    /// The rows of `symbols` that are in use.
    rows: usize,
}

impl Tables {
    fn new(code: &Code) -> Self {
        let mut tables = Self {
            short_lengths: [11; 16],
            longer_prefixes: [[0; 32]; 6],
            to_rank: [0; 16],
            symbols: [0; 256],
            rows: 0,
        };
        // The lowest word of each length, padded to the longest length, and its rank.
        let (mut word, mut rank) = (0_usize, 0_usize);
        for length in (1..=MAX_CODE_BITS).rev() {
            let (symbols, padding) = (code.symbols_of_length(length), MAX_CODE_BITS - length);
            tables.to_rank[usize::from(length)] = rank.wrapping_sub(word >> padding) as u8;
            let ranked = &mut tables.symbols[rank..][..symbols.len()];
            ranked.copy_from_slice(symbols);
            ranked.reverse();
            let end = word + (symbols.len() << padding);
            match length {
                ..5 => tables.short_lengths
                    [word >> (MAX_CODE_BITS - 4)..end >> (MAX_CODE_BITS - 4)]
                    .fill(length + 6),
                5..MAX_CODE_BITS => {
                    let lowest = word >> (MAX_CODE_BITS - PREFIX_BITS);
                    tables.longer_prefixes[usize::from(length) - 5]
                        .fill((lowest as u8).wrapping_sub(1));
                }
                _ => {}
            }
            (word, rank) = (end, rank + symbols.len());
        }
        tables.rows = rank.div_ceil(16);
        tables
            .symbols
            .chunks_mut(if tables.rows <= MAX_CHAIN { 128 } else { 64 })
            .for_each(chain_rows);
        tables
    }
}

/// A decoder for `GROUPS` groups of streams. With `WIDE`, the symbols take more than one chain.
///
/// Its methods are compiled anew for each of the four, and so have one caller each. That is what gets
/// them inlined, as a function with CPU features cannot be marked `#[inline(always)]`.
struct Decoder<'a, const GROUPS: usize, const WIDE: bool>(&'a Tables);

impl<const GROUPS: usize, const WIDE: bool> Decoder<'_, GROUPS, WIDE> {
    /// Fills `out`, which holds whole rounds.
    #[apply(with_avx2)]
    fn decode_rounds(
        tables: &Tables,
        image: &[u8],
        positions: &mut [usize],
        out: &mut [u8],
        mut ahead: Ahead,
    ) {
        let decoder = Decoder::<GROUPS, WIDE>(tables);
        let first_offset = image
            .len()
            .checked_sub(READ_MARGIN)
            .expect("the image has its margin");
        let (positions, _) = positions.as_chunks_mut::<VECTOR_STREAMS>();
        let mut groups = [Group::default(); GROUPS];
        for (group, positions) in groups.iter_mut().zip(&*positions) {
            for lane in 0..VECTOR_STREAMS {
                let position = positions[stream_in(lane)];
                group.offsets[lane] = first_offset.saturating_sub(position / 8) as u32;
                group.used_bits[lane] = (position % 8) as u8;
            }
        }

        let zero = _mm256_setzero_si256();
        let (outs, _) = out.as_chunks_mut::<GROUP_BYTES>();
        for (number, round) in outs.as_chunks_mut::<GROUPS>().0.iter_mut().enumerate() {
            let mut layers = [[[zero; LAYERS]; 2]; GROUPS];
            let (mut windows, mut bits) = ([[[zero; WINDOW]; 2]; GROUPS], [zero; GROUPS]);
            for (index, group) in groups.iter().enumerate() {
                // SAFETY: offsets start at most at `first_offset`, and never grow.
                layers[index] = unsafe { [group.refill(0, image), group.refill(1, image)] };
                bits[index] = load(&group.used_bits);
                windows[index] = window(&layers[index], bits[index]);
            }
            let mut ranks = [[zero; PIECE]; GROUPS];
            decoder.split_four::<0>(windows, &mut bits, &mut ranks);
            for index in 0..GROUPS {
                windows[index] = window(&skip_layers(&layers[index], bits[index]), bits[index]);
            }
            decoder.split_four::<4>(windows, &mut bits, &mut ranks);
            for (group, bits) in groups.iter_mut().zip(bits) {
                group.advance(bits);
                // A stream reads at most 88 bytes in 8 rounds, so each round prefetches for an eighth
                // of the streams.
                for &offset in &group.offsets.as_chunks::<4>().0[number % 8] {
                    prefetch(image, (offset as usize).wrapping_sub(64));
                }
            }
            for (ranks, out) in ranks.iter().zip(round) {
                decoder.write_pieces(ranks, out);
                for line in (0..GROUP_BYTES).step_by(64) {
                    prefetch(out, OUTPUT_LEAD + line);
                    ahead.fetch_next();
                }
            }
        }

        for (group, positions) in groups.iter().zip(positions) {
            for lane in 0..VECTOR_STREAMS {
                let offset = first_offset - group.offsets[lane] as usize;
                positions[stream_in(lane)] = 8 * offset + usize::from(group.used_bits[lane]);
            }
        }
    }

    /// Takes words `FIRST` to `FIRST + 3` of each piece, and adds their lengths to `bits`. Each word must
    /// wait for the one before, so the groups take turns.
    #[inline]
    #[apply(with_avx2)]
    fn split_four<const FIRST: usize>(
        &self,
        mut windows: [Wings<[__m256i; WINDOW]>; GROUPS],
        bits: &mut [__m256i; GROUPS],
        ranks: &mut [[__m256i; PIECE]; GROUPS],
    ) {
        for word in FIRST..FIRST + 4 {
            for ((window, bits), ranks) in windows.iter_mut().zip(&mut *bits).zip(&mut *ranks) {
                ranks[word] = split(self.0, window, bits);
            }
        }
    }

    /// Turns eight registers, of one rank from every stream, into the eight bytes of each stream.
    #[inline]
    #[apply(with_avx2)]
    fn write_pieces(&self, ranks: &[__m256i; PIECE], out: &mut [u8; GROUP_BYTES]) {
        let mut fours = [[_mm256_setzero_si256(); 4]; 2];
        for (four, &ranks) in fours.iter_mut().zip(ranks.as_chunks().0) {
            let [a, b, c, d] = self.symbols(ranks);
            let low = (_mm256_unpacklo_epi8(a, b), _mm256_unpacklo_epi8(c, d));
            let high = (_mm256_unpackhi_epi8(a, b), _mm256_unpackhi_epi8(c, d));
            *four = [
                _mm256_unpacklo_epi16(low.0, low.1),
                _mm256_unpackhi_epi16(low.0, low.1),
                _mm256_unpacklo_epi16(high.0, high.1),
                _mm256_unpackhi_epi16(high.0, high.1),
            ];
        }
        let [front, back] = fours;
        for (index, out) in out.as_chunks_mut::<64>().0.iter_mut().enumerate() {
            store(
                &mut out[..32],
                _mm256_unpacklo_epi32(front[index], back[index]),
            );
            store(
                &mut out[32..],
                _mm256_unpackhi_epi32(front[index], back[index]),
            );
        }
    }

    /// Looks up four registers of ranks, which share the loads of the rows.
    #[inline]
    #[apply(with_avx2)]
    fn symbols(&self, mut ranks: [__m256i; 4]) -> [__m256i; 4] {
        let (zero, sixteen) = (_mm256_setzero_si256(), _mm256_set1_epi8(16));
        let (mut symbols, (rows, _)) = ([zero; 4], self.0.symbols.as_chunks());
        if !WIDE {
            for row in &rows[..self.0.rows] {
                for (symbol, index) in symbols.iter_mut().zip(&mut ranks) {
                    *symbol = _mm256_xor_si256(*symbol, lookup(row, *index));
                    *index = _mm256_sub_epi8(*index, sixteen);
                }
            }
            return symbols;
        }
        // Four chains of four rows share their indices, and the top two bits of a rank choose the chain.
        for (symbol, rank) in symbols.iter_mut().zip(ranks) {
            let (mut chains, mut index) = ([zero; 4], _mm256_and_si256(rank, _mm256_set1_epi8(63)));
            for row in 0..4 {
                for (number, chain) in chains.iter_mut().enumerate() {
                    *chain = _mm256_xor_si256(*chain, lookup(&rows[4 * number + row], index));
                }
                index = _mm256_sub_epi8(index, sixteen);
            }
            let second_bit = _mm256_add_epi8(rank, rank);
            let lower = _mm256_blendv_epi8(chains[0], chains[1], second_bit);
            let upper = _mm256_blendv_epi8(chains[2], chains[3], second_bit);
            *symbol = _mm256_blendv_epi8(lower, upper, rank);
        }
        symbols
    }
}

/// The stream, within its group, that each byte lane stands for. The unpack instructions of
/// `write_pieces` never cross the middle of a register, so the lanes are assigned such that the
/// pieces still come out in the order of their streams.
const fn stream_in(lane: usize) -> usize {
    4 * (lane % 16 / 2) + 2 * (lane / 16) + lane % 2
}

/// The positions of 32 streams in the image, lane by lane.
#[derive(Clone, Copy, Default)]
#[repr(align(32))]
struct Group {
    /// Where each stream's next 16 bytes start. They count down, and stop at 0.
    offsets: [u32; VECTOR_STREAMS],
    /// How many bits of the last of those bytes have been used.
    used_bits: [u8; VECTOR_STREAMS],
}

impl Group {
    /// Loads the next bytes of the streams of one wing.
    ///
    /// # Safety
    ///
    /// `image` must have [`READ_MARGIN`] bytes from every offset.
    #[inline]
    #[apply(with_avx2)]
    unsafe fn refill(&self, wing: usize, image: &[u8]) -> [__m256i; LAYERS] {
        // SAFETY: the caller vouches for the 16 bytes. Reading the offset as volatile stops the
        // compiler from replacing a cheap load by a slow extraction from a register.
        let bytes = |lane: usize| unsafe {
            let offset = std::ptr::read_volatile(&self.offsets[8 * wing + lane]) as usize;
            _mm_loadu_si128(image.as_ptr().add(offset).cast())
        };
        // This is an 8 by 8 transposition of 16-bit values within each half: unpacking weaves rows
        // together, two, four and eight at a time. A stream's first bits are in its last bytes.
        let row = |lane| _mm256_set_m128i(bytes(16 + lane), bytes(lane));
        let pair = |lane| {
            let (even, odd) = (row(lane), row(lane + 1));
            (
                _mm256_unpackhi_epi16(even, odd),
                _mm256_unpacklo_epi16(even, odd),
            )
        };
        let four = |lane| {
            let (a, b) = (pair(lane), pair(lane + 2));
            [
                _mm256_unpackhi_epi32(a.0, b.0),
                _mm256_unpacklo_epi32(a.0, b.0),
                _mm256_unpackhi_epi32(a.1, b.1),
            ]
        };
        let (low, high) = (four(0), four(4));
        let mut layers = [_mm256_setzero_si256(); LAYERS];
        for index in 0..LAYERS / 2 {
            layers[2 * index] = _mm256_unpackhi_epi64(low[index], high[index]);
            layers[2 * index + 1] = _mm256_unpacklo_epi64(low[index], high[index]);
        }
        layers
    }

    /// Moves each stream on, to `bits` after the start of its last load.
    #[inline]
    #[apply(with_avx2)]
    fn advance(&mut self, bits: __m256i) {
        store(
            &mut self.used_bits,
            _mm256_and_si256(bits, _mm256_set1_epi8(7)),
        );
        let bytes = _mm256_and_si256(_mm256_srli_epi16::<3>(bits), _mm256_set1_epi8(31));
        let (low, high) = (
            _mm256_castsi256_si128(bytes),
            _mm256_extracti128_si256::<1>(bytes),
        );
        let eights = [
            low,
            _mm_srli_si128::<8>(low),
            high,
            _mm_srli_si128::<8>(high),
        ];
        for (offsets, bytes) in self.offsets.as_chunks_mut::<8>().0.iter_mut().zip(eights) {
            let moved = _mm256_sub_epi32(load(offsets), _mm256_cvtepu8_epi32(bytes));
            store(offsets, _mm256_max_epi32(moved, _mm256_setzero_si256()));
        }
    }
}

/// 2 to the power of the low 4 bits of each byte, as 16-bit lanes.
#[inline]
#[apply(with_avx2)]
fn powers(exponents: __m256i) -> Wings {
    let low = lookup(
        &[1, 2, 4, 8, 16, 32, 64, 128, 0, 0, 0, 0, 0, 0, 0, 0],
        exponents,
    );
    let high = lookup(
        &[0, 0, 0, 0, 0, 0, 0, 0, 1, 2, 4, 8, 16, 32, 64, 128],
        exponents,
    );
    [
        _mm256_unpacklo_epi8(low, high),
        _mm256_unpackhi_epi8(low, high),
    ]
}

/// `layer` shifted up by the exponent of `power`, and filled from the layer `below`.
#[inline]
#[apply(with_avx2)]
fn shifted(layer: __m256i, below: __m256i, power: __m256i) -> __m256i {
    _mm256_or_si256(_mm256_mullo_epi16(layer, power), mulhi(below, power))
}

/// Drops the whole layers that `bits`, which is below 64, has used up in each stream.
#[inline]
#[apply(with_avx2)]
fn skip_layers(wings: &Wings<[__m256i; LAYERS]>, bits: __m256i) -> Wings<[__m256i; WINDOW + 1]> {
    // A blend goes by the top bit of each byte, so bits 5 and 4 of the count are moved there.
    let skip = |layers: &[__m256i; LAYERS], bits| {
        let (two, one) = (_mm256_slli_epi16::<2>(bits), _mm256_slli_epi16::<3>(bits));
        let after_two = |index: usize| match layers.get(index + 2) {
            Some(&later) => _mm256_blendv_epi8(layers[index], later, two),
            None => layers[index],
        };
        let after_all = |index| _mm256_blendv_epi8(after_two(index), after_two(index + 1), one);
        [after_all(0), after_all(1), after_all(2), after_all(3)]
    };
    [
        skip(&wings[0], _mm256_unpacklo_epi8(bits, bits)),
        skip(&wings[1], _mm256_unpackhi_epi8(bits, bits)),
    ]
}

/// The window that starts `bits`, modulo 16, into the first layer.
#[inline]
#[apply(with_avx2)]
fn window<const N: usize>(wings: &Wings<[__m256i; N]>, bits: __m256i) -> Wings<[__m256i; WINDOW]> {
    let powers = powers(bits);
    let layer = |wing: usize, index: usize| {
        shifted(wings[wing][index], wings[wing][index + 1], powers[wing])
    };
    [
        [layer(0, 0), layer(0, 1), layer(0, 2)],
        [layer(1, 0), layer(1, 1), layer(1, 2)],
    ]
}

/// Takes a word from each of 32 streams, adds its length to `bits`, and returns its rank.
#[inline]
#[apply(with_avx2)]
fn split(tables: &Tables, wings: &mut Wings<[__m256i; WINDOW]>, bits: &mut __m256i) -> __m256i {
    let tops = [wings[0][0], wings[1][0]];
    let lengths = lengths(tables, tops);
    *bits = _mm256_add_epi8(*bits, lengths);
    let powers = powers(lengths);
    // The compiler leaves out the layers that the remaining words cannot reach.
    for (layers, power) in wings.iter_mut().zip(powers) {
        let [first, second, third] = *layers;
        *layers = [
            shifted(first, second, power),
            shifted(second, third, power),
            _mm256_mullo_epi16(third, power),
        ];
    }
    let words = _mm256_packus_epi16(mulhi(tops[0], powers[0]), mulhi(tops[1], powers[1]));
    _mm256_add_epi8(words, lookup(&tables.to_rank, lengths))
}

/// The length of the word at the top of each stream's first layer.
#[inline]
#[apply(with_avx2)]
fn lengths(tables: &Tables, tops: Wings) -> __m256i {
    let prefixes = _mm256_packus_epi16(
        _mm256_srli_epi16::<9>(tops[0]),
        _mm256_srli_epi16::<9>(tops[1]),
    );
    let first_four = _mm256_and_si256(_mm256_srli_epi16::<3>(prefixes), _mm256_set1_epi8(15));
    // A comparison that holds gives -1: one bit less for each limit that the word is within.
    let within = |index: usize| _mm256_cmpgt_epi8(prefixes, load(&tables.longer_prefixes[index]));
    let within_two = |index| _mm256_add_epi8(within(index), within(index + 1));
    _mm256_add_epi8(
        _mm256_add_epi8(lookup(&tables.short_lengths, first_four), within_two(0)),
        _mm256_add_epi8(within_two(2), within_two(4)),
    )
}
