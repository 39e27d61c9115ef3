//! Cuts the input into chunks, either at a fixed length or by content (`--rsyncable`).
//!
//! Content-defined chunking lets an edit change only the chunk that contains it. Each position has
//! a rolling hash of the 64 bytes before it. A chunk ends at the position with the lowest hash,
//! between half the maximum chunk length and the maximum. Inserting a line shifts that range a
//! little, but the same position nearly always stays the lowest. All later chunks then have the
//! same content as before, and compress to the same bytes.

use std::io::Read;

use super::reader::read_some;
use crate::error::Result;
use crate::level::Level;
use crate::platform::Buffer;

/// The maximum length of a content-defined chunk, at any level. Longer chunks compress better, but
/// every edit changes a whole chunk.
const MAX_LEN: usize = 3 << 20;

/// The number of bytes that a hash depends on. Each new byte shifts the hash left by one bit, so
/// older bytes drop out.
const HASHED_LEN: usize = u64::BITS as usize;

/// A pseudorandom number for each byte value. Do not change these: every boundary would move, and
/// new backups would share no chunk with older ones.
static WEIGHTS: [u64; 256] = {
    let (mut weights, mut byte, mut state) = ([0; 256], 0, 0_u64);
    while byte < weights.len() {
        state = (state ^ state >> 29)
            .wrapping_add(1)
            .wrapping_mul(0x9E37_79B9_7F4A_7C15);
        weights[byte] = state;
        byte += 1;
    }
    weights
};

/// Reads an input as chunks.
pub(super) struct Cutter {
    max_len: usize,
    by_content: bool,
    /// The bytes that were read beyond the end of the previous chunk.
    carried: Vec<u8>,
    /// The offset of the next chunk in the input.
    offset: u64,
}

/// A chunk at the start of a buffer.
#[derive(Clone, Copy, Default)]
pub(super) struct Cut {
    /// Where the chunk starts in the input.
    pub(super) offset: u64,
    pub(super) len: usize,
    pub(super) ends_input: bool,
}

impl Cutter {
    /// If `by_content` is false, every chunk except the last has the full length for `level`.
    pub(super) fn new(level: Level, by_content: bool) -> Self {
        let cap = if by_content { MAX_LEN } else { usize::MAX };
        Self {
            max_len: level.chunk_len().min(cap),
            by_content,
            carried: Vec::new(),
            offset: 0,
        }
    }

    pub(super) fn next(&mut self, input: &mut impl Read, buffer: &mut Buffer) -> Result<Cut> {
        let bytes = read_chunk(
            &mut self.carried.as_slice().chain(input),
            buffer,
            self.max_len,
        )?;
        let ends_input = bytes.len() < self.max_len;
        let len = if self.by_content && !ends_input {
            lowest_hash(bytes)
        } else {
            bytes.len()
        };
        self.carried.clear();
        self.carried.extend(&bytes[len..]);
        let offset = self.offset;
        self.offset += len as u64;
        Ok(Cut {
            offset,
            len,
            ends_input,
        })
    }
}

/// Reads `chunk_len` bytes, or fewer at the end of the input. The buffer grows as bytes arrive, so
/// that a small file does not need a large allocation.
pub(super) fn read_chunk<'a>(
    input: &mut impl Read,
    buffer: &'a mut Buffer,
    chunk_len: usize,
) -> Result<&'a [u8]> {
    let (mut filled, mut room) = (0, 0);
    while filled < chunk_len {
        if filled == room {
            room = buffer.len().max(32 * filled).clamp(16 << 10, chunk_len);
        }
        match read_some(input, &mut buffer.grown(room, filled)[filled..])? {
            0 => break,
            count => filled += count,
        }
    }
    Ok(&buffer[..filled])
}

/// The position with the lowest hash in the second half of `bytes`. The last position wins a tie,
/// so that a long run of one byte value gives chunks of full length.
fn lowest_hash(bytes: &[u8]) -> usize {
    let roll = |hash: u64, &byte: &u8| (hash << 1).wrapping_add(WEIGHTS[usize::from(byte)]);
    let (before, candidates) = bytes.split_at(bytes.len() / 2);
    let mut hash = before[before.len() - HASHED_LEN..].iter().fold(0, roll);
    let (mut lowest, mut cut) = (u64::MAX, bytes.len());
    for (position, byte) in (before.len() + 1..).zip(candidates) {
        hash = roll(hash, byte);
        if hash <= lowest {
            std::hint::cold_path();
            (lowest, cut) = (hash, position);
        }
    }
    cut
}
