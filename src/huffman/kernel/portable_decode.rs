//! The decoder for any CPU: one table lookup yields every word that fits the next 11 bits.
//!
//! Streams advance at different speeds that way, so each is decoded into a row of its own, and the
//! rows are then dealt back piece by piece.

use super::{Code, PIECE, READ_MARGIN};
use crate::buffer::Buffer;
use crate::huffman::MAX_CODE_BITS;
use crate::huffman::bits::{self, BitReader};
use crate::kernel::Kernel;

const TABLE_LEN: usize = 1 << MAX_CODE_BITS;

/// An entry holds up to six symbols, then the bits that they take, then their number.
type Entry = [u8; 8];
const MAX_SYMBOLS: usize = 6;
const BITS: usize = 6;
const COUNT: usize = 7;

/// Lookups between two refills of the accumulator.
const LOOKUPS: usize = (bits::MAX_BITS / MAX_CODE_BITS as u32) as usize;

/// The most symbols that the lookups of one refill yield.
const BURST: usize = LOOKUPS * MAX_SYMBOLS;

/// Streams decoded side by side, to fill the wait for each lookup.
const LOCKSTEP: usize = 4;

/// Rows dealt back together. Their pieces fill a cache line.
const BAND: usize = 8;

#[derive(Default)]
pub(in crate::huffman) struct Scratch {
    tables: Buffer,
    rows: Buffer,
}

pub(super) fn decode(
    kernel: Kernel,
    code: &Code,
    bytes: &[u8],
    positions: &mut [usize],
    out: &mut [u8],
    scratch: &mut Scratch,
) {
    let tables = scratch
        .tables
        .sized(2 * TABLE_LEN * size_of::<Entry>())
        .as_chunks_mut()
        .0;
    let decoder = Decoder {
        code,
        table: build_table(code, tables),
        bytes,
    };

    let round_len = PIECE * positions.len();
    let (rounds, rest) = (out.len() / round_len, out.len() % round_len);
    let row_len = |stream: usize| rounds * PIECE + rest.saturating_sub(stream * PIECE).min(PIECE);
    let stride = ((row_len(0) + size_of::<Entry>()).div_ceil(64) | 1) * 64;
    let rows = scratch.rows.sized(BAND.min(positions.len()) * stride);

    for (band, positions) in positions.chunks_mut(BAND).enumerate() {
        let first = band * BAND;
        let streams = positions.iter().enumerate().map(|(row, &position)| Stream {
            position,
            next: row * stride,
            end: row * stride + row_len(first + row),
        });
        let mut streams: Vec<_> = streams.collect();
        kernel.run(
            #[inline(always)]
            || decoder.band(&mut streams, rows),
        );
        for (position, stream) in positions.iter_mut().zip(&streams) {
            *position = stream.position;
        }
        deal(
            rows,
            stride,
            out.get_mut(first * PIECE..).unwrap_or_default(),
            round_len,
        );
    }
}

/// Builds the table for each width from the narrower ones: an entry is one word, followed by the
/// entry for the bits that it leaves. The table for `width` bits lies at `1 << width`.
fn build_table<'a>(code: &Code, tables: &'a mut [Entry]) -> &'a [Entry; TABLE_LEN] {
    let shortest = code.length(code.first_symbol());
    for width in (0..=MAX_CODE_BITS - shortest).chain([MAX_CODE_BITS]) {
        let (narrower, table) = tables.split_at_mut(1 << width);
        table[..1 << width].fill([0; 8]);
        for length in shortest..=width {
            let tails = &narrower[1 << (width - length)..2 << (width - length)];
            for &symbol in code.symbols_of_length(length) {
                let head = u64::from_le_bytes([symbol, 0, 0, 0, 0, 0, length, 1]);
                let word = usize::from(code.stream_bits(symbol));
                for (index, &tail) in tails.iter().enumerate() {
                    let fits = usize::from(tail[COUNT]) < MAX_SYMBOLS;
                    let tail = if fits { u64::from_le_bytes(tail) } else { 0 };
                    let symbols = tail & ((1 << (8 * MAX_SYMBOLS)) - 1);
                    table[word | index << length] =
                        (head + (symbols << 8) + (tail - symbols)).to_le_bytes();
                }
            }
        }
    }
    tables
        .last_chunk()
        .expect("the widest table ends the buffer")
}

/// A stream's position in bits, and the part of the row buffer that it has yet to fill.
#[derive(Clone, Copy)]
struct Stream {
    position: usize,
    next: usize,
    end: usize,
}

struct Decoder<'a> {
    code: &'a Code,
    table: &'a [Entry; TABLE_LEN],
    bytes: &'a [u8],
}

impl Decoder<'_> {
    #[inline(always)]
    fn band(&self, streams: &mut [Stream], rows: &mut [u8]) {
        for group in streams.as_chunks_mut::<LOCKSTEP>().0 {
            self.bursts(group, rows);
        }
        for stream in streams {
            self.bursts(std::array::from_mut(stream), rows);
            self.tail(stream, rows);
        }
    }

    /// The fast loop. It stops when a stream has less than a burst to go.
    #[inline(always)]
    fn bursts<const N: usize>(&self, streams: &mut [Stream; N], rows: &mut [u8]) {
        assert!(
            streams
                .iter()
                .all(|stream| stream.end + size_of::<Entry>() <= rows.len())
        );
        assert!(self.bytes.len() >= READ_MARGIN);
        let last_load = self.bytes.len() - READ_MARGIN;
        let rows = rows.as_mut_ptr();
        loop {
            let room = streams
                .iter()
                .map(|stream| stream.end - stream.next)
                .min()
                .unwrap_or(0);
            if room < BURST {
                return;
            }
            let mut outs = streams.map(|stream| rows.wrapping_add(stream.next));
            for _ in 0..room / BURST {
                let mut accumulators = [0; N];
                for (accumulator, stream) in accumulators.iter_mut().zip(&*streams) {
                    let start = (stream.position / 8).min(last_load);
                    // SAFETY: `start` is clamped to leave `READ_MARGIN` bytes, more than a word.
                    let word = unsafe { self.bytes.as_ptr().add(start).cast::<[u8; 8]>().read() };
                    // The top bit is a marker: how far it has sunk is how many bits were used.
                    *accumulator = (u64::from_le_bytes(word) | 1 << 63) >> (stream.position % 8);
                }
                for _ in 0..LOOKUPS {
                    for (accumulator, out) in accumulators.iter_mut().zip(&mut outs) {
                        let entry = &self.table[*accumulator as usize % TABLE_LEN];
                        *accumulator >>= entry[BITS];
                        let count = usize::from(entry[COUNT]);
                        // SAFETY: `build_table` counts at most `MAX_SYMBOLS` in an entry, so these
                        // bursts keep `out` at or below the stream's `end`, and the assertion
                        // above leaves room for a whole entry there.
                        unsafe { out.cast::<Entry>().write(*entry) };
                        *out = out.wrapping_add(count);
                    }
                }
                for (accumulator, stream) in accumulators.iter().zip(&mut *streams) {
                    stream.position = (stream.position & !7) + accumulator.leading_zeros() as usize;
                }
            }
            for (stream, out) in streams.iter_mut().zip(outs) {
                stream.next = out.addr() - rows.addr();
            }
        }
    }

    /// The careful loop, which stops exactly at the last symbol.
    #[inline(always)]
    fn tail(&self, stream: &mut Stream, rows: &mut [u8]) {
        let mut reader = BitReader::at(self.bytes, stream.position);
        while stream.next < stream.end {
            let entry = &self.table[reader.peek() as usize % TABLE_LEN];
            rows[stream.next..][..entry.len()].copy_from_slice(entry);
            let (count, bits) = match usize::from(entry[COUNT]) {
                count if count <= stream.end - stream.next => (count, entry[BITS]),
                _ => (1, self.code.length(entry[0])),
            };
            stream.next += count;
            reader.skip(bits.into());
        }
        stream.position = reader.position();
    }
}

/// Copies the pieces of a band of rows to the start of each round of `out`.
fn deal(rows: &[u8], stride: usize, out: &mut [u8], round_len: usize) {
    if round_len == PIECE {
        return out.copy_from_slice(&rows[..out.len()]);
    }
    let band = rows.len() / stride;
    let row = |index: usize| {
        rows[index % band * stride..][..stride]
            .as_chunks::<PIECE>()
            .0
    };
    let rows: [_; BAND] = std::array::from_fn(row);
    for (round, out) in out.chunks_mut(round_len).enumerate() {
        if let Some(line) = out.first_chunk_mut::<{ BAND * PIECE }>() {
            for (piece, row) in line.as_chunks_mut().0.iter_mut().zip(rows) {
                *piece = row[round];
            }
        } else {
            for (piece, row) in out.chunks_mut(PIECE).zip(rows) {
                piece.copy_from_slice(&row[round][..piece.len()]);
            }
        }
    }
}
