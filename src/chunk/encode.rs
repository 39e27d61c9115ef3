//! Chooses the method for a chunk, and for each section of an LZ77 chunk.

use crate::block::{ArrayEncoder, Counting, Tally};
use crate::cpu::Kernel;
use crate::format::chunk::{Content, Method};
use crate::format::limits::MAX_SECTION_LEN;
use crate::level::Level;
use crate::lz::LzEncoder;
use crate::planes::{self, Planes};

/// Up to this many bytes, counting them all takes less time than starting the program.
const MAX_EXACT_LEN: usize = 192 << 10;

pub(crate) struct ChunkEncoder {
    plain: PlainEncoder,
    lz: Option<LzEncoder>,
}

impl ChunkEncoder {
    pub(crate) fn new(kernel: Kernel, level: Level) -> Self {
        let plain = PlainEncoder {
            arrays: ArrayEncoder::new(kernel),
            planes: Planes::new(kernel),
        };
        Self {
            plain,
            lz: LzEncoder::new(kernel, level),
        }
    }

    /// Appends the body of `chunk`, which is at most as long as the level's chunks.
    pub(crate) fn encode(&mut self, chunk: &[u8], out: &mut Vec<u8>) -> Content {
        let (start, crc) = (out.len(), crc32fast::hash(chunk));
        let method = match &mut self.lz {
            Some(lz) => encode_sections(&mut self.plain, lz, chunk, out),
            None => self.plain.encode(chunk, out),
        };
        Content {
            method,
            len: chunk.len(),
            crc,
            body_len: out.len() - start,
        }
    }

    /// Hints that `chunk` will be encoded after the next one, and is not in the cache.
    pub(crate) fn expect(&mut self, chunk: &[u8]) {
        self.plain.arrays.scratch.expect(chunk);
    }

    /// What the last body was spent on, at level 1.
    pub(crate) fn tally(&self) -> Tally {
        self.plain.arrays.tally
    }
}

/// Codes a section without reference to earlier bytes.
struct PlainEncoder {
    arrays: ArrayEncoder,
    planes: Planes,
}

impl PlainEncoder {
    fn encode(&mut self, section: &[u8], out: &mut Vec<u8>) -> Method {
        let start = out.len();
        self.arrays.tally = Tally::default();
        let counting = if section.len() <= MAX_EXACT_LEN {
            Counting::Exact
        } else {
            Counting::Sampled
        };
        let method = if let Some(layout) = planes::detect(&mut self.planes, section) {
            self.planes
                .encode(layout, section, &mut self.arrays, counting, out);
            Method::Planes
        } else {
            self.arrays.encode(section, counting, out);
            Method::Huffman
        };
        let method = store_unless_smaller(method, section, out, start);
        if method == Method::Stored {
            self.arrays.tally = Tally {
                table_bytes: 0,
                payload_bytes: section.len(),
            };
        }
        method
    }
}

/// Sections are the chunks of level 1, and each keeps its form of level 1 unless LZ77 beats it.
fn encode_sections(
    plain: &mut PlainEncoder,
    lz: &mut LzEncoder,
    chunk: &[u8],
    out: &mut Vec<u8>,
) -> Method {
    let chunk_start = out.len();
    lz.start(chunk.len());
    for first in (0..chunk.len()).step_by(MAX_SECTION_LEN) {
        let (section, start) = (first..chunk.len().min(first + MAX_SECTION_LEN), out.len());
        let method = plain.encode(&chunk[section.clone()], out);
        match lz.encode(chunk, section.clone(), &mut plain.arrays) {
            Some(body) if 1 + body.len() < out.len() - start => {
                out.truncate(start);
                out.push(Method::Lz77 as u8);
                out.extend_from_slice(body);
            }
            _ if section.len() == chunk.len() => return method,
            _ => out.insert(start, method as u8),
        }
    }
    store_unless_smaller(Method::Lz77, chunk, out, chunk_start)
}

/// Replaces the body from `start` on by its `original`, unless it is smaller even with the field
/// that holds its size.
fn store_unless_smaller(
    method: Method,
    original: &[u8],
    out: &mut Vec<u8>,
    start: usize,
) -> Method {
    let body_len = out.len() - start;
    let size_field = body_len.max(1).ilog2() as usize / 7 + 1;
    if body_len + size_field < original.len() {
        return method;
    }
    out.truncate(start);
    out.extend_from_slice(original);
    Method::Stored
}
