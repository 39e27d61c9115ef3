//! The fast loops that encode and decode interleaved streams, with variants for each kind of CPU.
//!
//! They write and read the same bits as [`textbook`](super::textbook), which the tests compare them
//! with. [`encode`] and [`decode`] choose the loop that suits the CPU and the block.

#![allow(unsafe_code)]

#[cfg(target_arch = "x86_64")]
mod avx2_decode;
#[cfg(target_arch = "x86_64")]
mod avx2_encode;
#[cfg(target_arch = "x86_64")]
mod avx512_decode;
#[cfg(target_arch = "x86_64")]
mod avx512_encode;
mod lookup_table;
mod portable_decode;
mod portable_encode;
mod prefetcher;
mod short_decode;
#[cfg(test)]
mod tests;
#[cfg(target_arch = "x86_64")]
mod vector_decode;

pub(super) use prefetcher::Prefetcher;

use super::bits::BitWriter;
use super::code::Code;
use super::streams::Encoded;
use crate::format::limits::{MAX_CODE_BITS, MAX_STREAMS, STRIPE};
use crate::platform::cpu::Kernel;
use crate::platform::{Buffer, row_stride};

/// Streams in one register of the vector decoder.
pub(super) const VECTOR_STREAMS: usize = 32;

/// The most bytes that a vector decoder loads, and an encoder stores, at the position of a stream:
/// one 128-bit register.
#[cfg(any(target_arch = "x86_64", test))]
const READ_MARGIN: usize = size_of::<u128>();
const STORE_MARGIN: usize = size_of::<u128>();

/// For a shorter block, building the portable decoder's table takes more time than it saves.
const MIN_LEN_FOR_TABLES: usize = 32 << 10;

/// The most bytes that the codewords of one stripe can take.
const MAX_STRIPE_BYTES: usize = STRIPE * MAX_CODE_BITS as usize / 8;

const _: () = assert!(MAX_STRIPE_BYTES < size_of::<u128>());

/// A scalar decoder sets this bit when it refills an accumulator. After any number of shifts, the
/// zeros above the bit tell how many bits were consumed.
const MARKER: u64 = 1 << 63;

/// The memory that the kernels work in, kept from block to block.
#[derive(Default)]
pub(super) struct Workspace {
    /// The lookup table of the portable loops.
    table: Buffer,
    /// One row for each stream. It holds the stream's bits during encoding, and its symbols during
    /// decoding. Some decoders keep a reversed or padded copy of the input here instead.
    rows: Buffer,
    writers: Vec<BitWriter>,
    patches: Vec<u32>,
}

/// The streams of a block while they are written, each to its own row of one buffer.
struct StreamWriters<'a> {
    buffer: &'a mut [u8],
    /// The bytes in a row: enough for the longest codewords, and the margin.
    stride: usize,
    writers: &'a mut [BitWriter],
    /// The positions of the bytes that have no codeword in the code, and so need a patch.
    patches: &'a mut Vec<u32>,
    max_patches: usize,
    /// The next input and the output, which are prefetched while this block is encoded.
    prefetchers: [Prefetcher; 2],
}

impl<'a> StreamWriters<'a> {
    fn finish(self) -> Encoded<'a> {
        Encoded {
            buffer: self.buffer,
            stride: self.stride,
            writers: self.writers,
            patches: self.patches,
        }
    }

    /// Returns the whole rounds at the start of `data`, for a loop that encodes `streams` streams
    /// at a time. The result is empty if the block has fewer streams. Every row is checked to have
    /// room for these rounds, plus [`STORE_MARGIN`] bytes.
    #[cfg(target_arch = "x86_64")]
    fn whole_rounds<'d>(&self, data: &'d [u8], streams: usize) -> &'d [u8] {
        if !self.writers.len().is_multiple_of(streams) {
            return &[];
        }
        let rounds = data.len() / (self.writers.len() * STRIPE);
        let room = rounds * MAX_STRIPE_BYTES + STORE_MARGIN;
        assert!(
            self.writers
                .iter()
                .all(|writer| writer.end() + room <= self.buffer.len())
        );
        &data[..rounds * self.writers.len() * STRIPE]
    }

    fn too_many_patches(&self) -> bool {
        self.patches.len() > self.max_patches
    }
}

/// Encodes `data` as `streams` interleaved streams. Returns `None` if more than `max_patches` bytes
/// have no codeword.
pub(super) fn encode<'a>(
    kernel: Kernel,
    code: &Code,
    data: &[u8],
    streams: usize,
    max_patches: usize,
    prefetchers: [Prefetcher; 2],
    Workspace {
        table,
        rows,
        writers,
        patches,
    }: &'a mut Workspace,
) -> Option<Encoded<'a>> {
    assert!(streams.is_power_of_two() && streams <= MAX_STREAMS);
    let stride =
        row_stride(data.len().div_ceil(streams * STRIPE) * MAX_STRIPE_BYTES + STORE_MARGIN);
    let writer = |stream| BitWriter {
        offset: (stream * stride) as u32,
        ..BitWriter::default()
    };
    writers.clear();
    writers.reserve(MAX_STREAMS);
    writers.extend((0..streams).map(writer));
    patches.clear();
    patches.reserve(max_patches);
    let mut out = StreamWriters {
        buffer: rows.sized(streams * stride),
        stride,
        writers,
        patches,
        max_patches,
        prefetchers,
    };
    // A vector loop takes as many whole rounds as there are, and the portable one takes the rest.
    let done = match kernel {
        #[cfg(target_arch = "x86_64")]
        Kernel::Avx512(feature_token) => {
            avx512_encode::whole_rounds(feature_token, code, data, &mut out)?
        }
        #[cfg(target_arch = "x86_64")]
        Kernel::Avx2(feature_token) => {
            avx2_encode::whole_rounds(feature_token, code, data, &mut out)?
        }
        _ => 0,
    };
    (done == data.len() || portable_encode::rest(kernel, code, data, done, &mut out, table))
        .then(|| out.finish())
}

/// Fills `out` from the streams that start at the bit `positions` of `bytes`, and advances the
/// positions.
///
/// The streams take the first `len` bytes. A damaged stream that runs past its end yields wrong
/// symbols, which the caller detects from its final position.
pub(super) fn decode(
    kernel: Kernel,
    code: &Code,
    bytes: &[u8],
    len: usize,
    positions: &mut [usize],
    out: &mut [u8],
    workspace: &mut Workspace,
) {
    let (round_len, Workspace { table, rows, .. }) = (STRIPE * positions.len(), &mut *workspace);
    let is_short = out.len() < MIN_LEN_FOR_TABLES;
    // Reserving for the longest codewords means that later blocks of this length allocate nothing.
    rows.reserve(short_decode::margin(out.len() / STRIPE + MAX_STREAMS));

    // A vector loop takes as many whole rounds as there are, and a scalar loop takes the rest.
    #[cfg(target_arch = "x86_64")]
    if positions.len() >= VECTOR_STREAMS && code.is_aligned() {
        let (rounds, rest) = out.split_at_mut(out.len() / round_len * round_len);
        match kernel {
            Kernel::Avx512(feature_token) => {
                let padded = with_margin(bytes, len, READ_MARGIN, rows);
                avx512_decode::whole_rounds(feature_token, code, padded, len, positions, rounds);
                return short_decode::decode(kernel, code, bytes, positions, rest, table);
            }
            Kernel::Avx2(feature_token)
                if is_short || code.mean_length() >= avx2_decode::MIN_MEAN_LENGTH =>
            {
                avx2_decode::whole_rounds(feature_token, code, bytes, len, positions, rounds, rows);
                return short_decode::decode(kernel, code, bytes, positions, rest, table);
            }
            _ => {}
        }
    }
    if is_short {
        let padded = with_margin(
            bytes,
            len,
            short_decode::margin(out.len() / round_len),
            rows,
        );
        short_decode::decode(kernel, code, padded, positions, out, table);
    } else {
        portable_decode::decode(kernel, code, bytes, positions, out, workspace);
    }
}

/// `bytes`, or a longer copy of them if fewer than `margin` follow the first `len`.
fn with_margin<'a>(bytes: &'a [u8], len: usize, margin: usize, copy: &'a mut Buffer) -> &'a [u8] {
    if bytes.len() >= len + margin {
        return bytes;
    }
    let copy = copy.sized(len + margin);
    copy[..len].copy_from_slice(&bytes[..len]);
    copy
}

/// [`MAX_CODE_BITS`], as the width of a table index.
///
/// With a constant width, the compiler for x86-64 would mask the index with a copy and an AND.
/// Hiding the width makes it use one BMI2 instruction instead.
#[inline(always)]
fn index_bits() -> u32 {
    if cfg!(target_arch = "x86_64") {
        std::hint::black_box(MAX_CODE_BITS.into())
    } else {
        MAX_CODE_BITS.into()
    }
}
