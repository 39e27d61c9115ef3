//! An array of bytes as *interleaved streams*.
//!
//! In a single stream, a decoder cannot find a codeword before it has decoded the previous one.
//! With several streams it can work on one codeword of each stream at the same time.
//!
//! The array is cut into *stripes* of eight bytes, which go to the streams in turn. One stripe for
//! each stream is a *round*. With four streams:
//!
//! ```text
//!   bytes    0..8  8..16  16..24  24..32 | 32..40  40..48  48..56  56..64 | ...
//!   stream     0     1       2       3   |    0       1       2       3   |
//! ```
//!
//! The array is thus read or written in order, and the streams come out nearly equal in size.

use arrayvec::ArrayVec;

use super::bits::{BitReader, BitString, BitWriter};
use super::code::Code;
use super::kernel::{self, Prefetcher};
use super::textbook;
use crate::error::Damage;
use crate::format::limits::MAX_STREAMS;
use crate::platform::cpu::Kernel;

/// A number of streams: a power of two, up to 64.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) struct StreamCount(u8);

impl StreamCount {
    pub(crate) const ONE: Self = Self(0);
    pub(crate) const MAX: Self = Self(MAX_STREAMS.ilog2() as u8);

    pub(crate) fn from_log2(log2: u8) -> Option<Self> {
        (log2 <= Self::MAX.0).then_some(Self(log2))
    }

    /// A stream costs about 10 bits, so short arrays get few.
    pub(crate) fn for_len(len: usize) -> Self {
        Self(match len {
            ..320 => 0,
            320..768 => 2,
            768..12_288 => 3,
            12_288..65_536 => 5,
            _ => 6,
        })
    }

    pub(crate) fn log2(self) -> u8 {
        self.0
    }

    pub(crate) fn get(self) -> usize {
        1 << self.0
    }

    /// Whether the vector decoder could take this many streams, given an aligned code.
    pub(crate) fn fills_vectors(self) -> bool {
        self.get() >= kernel::VECTOR_STREAMS
    }
}

/// The bytes in each stream of a block.
pub(crate) type StreamSizes = ArrayVec<u32, MAX_STREAMS>;

/// Streams that have been written but not yet joined.
pub(crate) struct Encoded<'a> {
    /// One row of `stride` bytes for each stream.
    pub(super) buffer: &'a [u8],
    pub(super) stride: usize,
    /// The writers, which know where in `buffer` each stream ends.
    pub(super) writers: &'a [BitWriter],
    /// The positions, in ascending order, of the bytes that have no codeword. The streams hold
    /// another codeword at each of them.
    pub(crate) patches: &'a [u32],
}

impl Encoded<'_> {
    pub(super) fn streams(&self) -> impl Iterator<Item = &[u8]> {
        let writers = self.writers.iter().enumerate();
        writers.map(|(row, writer)| &self.buffer[row * self.stride..writer.end()])
    }

    pub(crate) fn sizes(&self) -> StreamSizes {
        self.streams().map(|stream| stream.len() as u32).collect()
    }

    /// Appends the streams, one after the other.
    pub(crate) fn append_to(&self, out: &mut Vec<u8>) {
        // For longer copies, glibc uses an instruction that is slow to start.
        for stream in self.streams() {
            stream
                .chunks(2048)
                .for_each(|part| out.extend_from_slice(part));
        }
    }
}

/// Encodes `data`. Returns `None` if so many bytes have no codeword that the code must have come
/// from a misleading sample. `out` is the vector that the streams will be appended to, and is only
/// prefetched here.
///
/// A single stream has no patches, so its code must have a codeword for every byte.
pub(crate) fn encode<'a>(
    kernel: Kernel,
    code: &Code,
    data: &[u8],
    count: StreamCount,
    scratch: &'a mut Scratch,
    out: &mut Vec<u8>,
) -> Option<Encoded<'a>> {
    if count == StreamCount::ONE {
        scratch.single.clear();
        textbook::encode(code, data, &mut scratch.single);
        return Some(Encoded {
            buffer: scratch.single.bytes(),
            stride: 0,
            writers: std::slice::from_ref(&scratch.single.writer),
            patches: &[],
        });
    }
    // The next input and the output are prefetched while the kernel is busy with this block.
    let likely_size = (data.len() as f32 * code.mean_length()) as usize / 8;
    let prefetchers = [
        scratch.upcoming.take(data.len()),
        Prefetcher::over(out.spare_capacity_mut(), likely_size, data.len()),
    ];
    let max_patches = 16 + data.len() / 128;
    kernel::encode(
        kernel,
        code,
        data,
        count.get(),
        max_patches,
        prefetchers,
        &mut scratch.kernel,
    )
}

/// Fills `out` from streams of the given `sizes`, which lie one after the other at the start of
/// `bytes`. Decoding is a little faster if `bytes` goes on after them.
pub(crate) fn decode(
    kernel: Kernel,
    code: &Code,
    bytes: &[u8],
    sizes: &[u32],
    out: &mut [u8],
    scratch: &mut Scratch,
) -> Result<(), Damage> {
    let check_end = |reader: BitReader<'_>, end| match reader.finish() {
        Some(found) if found == end => Ok(()),
        _ => Err(Damage::Malformed(
            "a bit stream does not end where its size says",
        )),
    };
    if let &[size] = sizes {
        let mut reader = BitReader::new(bytes);
        textbook::decode(code, &mut reader, out);
        return check_end(reader, size as usize);
    }

    let mut positions = [0; MAX_STREAMS];
    let positions = &mut positions[..sizes.len()];
    let mut total = 0;
    for (position, &size) in positions.iter_mut().zip(sizes) {
        *position = 8 * total;
        total += size as usize;
    }
    kernel::decode(
        kernel,
        code,
        bytes,
        total,
        positions,
        out,
        &mut scratch.kernel,
    );

    // A damaged stream ends before or after the position that its size gives.
    let mut end = 0;
    for (&position, &size) in positions.iter().zip(sizes) {
        end += size as usize;
        check_end(BitReader::at(bytes, position), end)?;
    }
    Ok(())
}

/// The memory that [`encode`] and [`decode`] work in.
#[derive(Default)]
pub(crate) struct Scratch {
    single: BitString,
    kernel: kernel::Workspace,
    upcoming: Prefetcher,
}

impl Scratch {
    /// Hints that `bytes` will be read after what is encoded next.
    pub(crate) fn prefetch_next(&mut self, bytes: &[u8]) {
        self.upcoming = Prefetcher::over(bytes, bytes.len(), bytes.len());
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// `tests/round_trip.rs` tries the lengths around these.
    #[test]
    fn the_stream_count_changes_at_four_lengths() {
        let changes = |&len: &usize| StreamCount::for_len(len) != StreamCount::for_len(len - 1);
        assert!((1..1 << 20).filter(changes).eq([320, 768, 12_288, 65_536]));
    }
}
