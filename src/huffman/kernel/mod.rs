//! The loops that turn bytes into bit streams and back, once for each kind of CPU.

#![allow(unsafe_code)]

mod ahead;
#[cfg(target_arch = "x86_64")]
mod avx512_decode;
#[cfg(target_arch = "x86_64")]
mod avx512_encode;
mod lookup_table;
mod portable_decode;
mod portable_encode;
#[cfg(test)]
mod tests;

pub(super) use ahead::Ahead;

use super::MAX_CODE_BITS;
use super::bits::BitWriter;
use super::code::Code;
use crate::cpu::Kernel;
use crate::memory::{Buffer, row_stride};

/// Bytes that go to one stream before the next has its turn.
const PIECE: usize = 8;

pub(super) const MAX_STREAMS: usize = 64;

/// Streams in one register of the vector decoder.
pub(super) const VECTOR_STREAMS: usize = 32;

/// The most bytes that a decoder loads, and an encoder stores, at the position of a stream.
pub(super) const READ_MARGIN: usize = 16;
const STORE_MARGIN: usize = 16;

/// The most bytes by which a piece moves its stream on.
const MAX_PIECE_BYTES: usize = PIECE * MAX_CODE_BITS as usize / 8;

const _: () = assert!(MAX_PIECE_BYTES < READ_MARGIN && MAX_PIECE_BYTES < STORE_MARGIN);

/// Streams being written, each to its own stretch of one buffer.
pub(super) struct Lanes<'a> {
    buffer: &'a mut [u8],
    /// The bytes set aside for each stream: enough for the longest codes and the margin.
    stride: usize,
    writers: Vec<BitWriter>,
    strays: Vec<u32>,
    max_strays: usize,
    /// Fetched while the data is coded.
    pub(super) ahead: [Ahead; 2],
}

impl<'a> Lanes<'a> {
    pub(super) fn new(
        scratch: &'a mut Buffer,
        streams: usize,
        len: usize,
        max_strays: usize,
    ) -> Self {
        assert!(streams.is_power_of_two() && streams <= MAX_STREAMS);
        let needed = len.div_ceil(streams * PIECE) * MAX_PIECE_BYTES + STORE_MARGIN;
        let stride = row_stride(needed);
        let writer = |stream| BitWriter {
            offset: (stream * stride) as u32,
            ..BitWriter::default()
        };
        Self {
            buffer: scratch.sized(streams * stride),
            stride,
            writers: (0..streams).map(writer).collect(),
            strays: Vec::new(),
            max_strays,
            ahead: Default::default(),
        }
    }

    pub(super) fn streams(&self) -> impl Iterator<Item = &[u8]> {
        let writers = self.writers.iter().enumerate();
        writers.map(|(stream, writer)| &self.buffer[stream * self.stride..writer.end()])
    }

    pub(super) fn strays(&self) -> &[u32] {
        &self.strays
    }

    fn too_many_strays(&self) -> bool {
        self.strays.len() > self.max_strays
    }
}

/// Writes `data` to fresh `lanes`. False if it holds too many bytes that have no word.
pub(super) fn encode(
    kernel: Kernel,
    code: &Code,
    data: &[u8],
    lanes: &mut Lanes<'_>,
    table: &mut Buffer,
) -> bool {
    let done = match kernel {
        #[cfg(target_arch = "x86_64")]
        Kernel::Avx512(token) => avx512_encode::whole_rounds(token, code, data, lanes),
        _ => Some(0),
    };
    done.is_some_and(|done| {
        done == data.len() || portable_encode::rest(kernel, code, data, done, lanes, table)
    })
}

/// Fills `out` from the streams that start at the bit `positions` of `bytes`, and moves those on.
/// `scratch` is room for a table, and for a row of each stream.
///
/// `bytes` must end with [`READ_MARGIN`] spare bytes. A stream that runs into them yields junk, but
/// its position shows it.
pub(super) fn decode(
    kernel: Kernel,
    code: &Code,
    bytes: &[u8],
    positions: &mut [usize],
    out: &mut [u8],
    scratch: &mut [Buffer; 2],
) {
    match kernel {
        #[cfg(target_arch = "x86_64")]
        Kernel::Avx512(token) if positions.len() >= VECTOR_STREAMS && code.is_aligned() => {
            avx512_decode::decode(token, code, bytes, positions, out);
        }
        _ => portable_decode::decode(kernel, code, bytes, positions, out, scratch),
    }
}
