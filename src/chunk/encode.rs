//! Chooses the method for a chunk, and for each section of a chunk that uses LZ77 or a base.

use super::base_encode::BaseEncoder;
use crate::block::{ArrayEncoder, Counting, Tally};
use crate::cpu::Kernel;
use crate::format::chunk::{Content, Method};
use crate::format::limits::MAX_SECTION_LEN;
use crate::format::planes::Layout;
use crate::lz::LzEncoder;
use crate::planes::{self, Planes};
use crate::{Base, BaseFault, Level};

/// Up to this many bytes, counting them all takes less time than starting the program.
const MAX_EXACT_LEN: usize = 192 << 10;

pub(crate) struct ChunkEncoder {
    kernel: Kernel,
    level: Level,
    plain: PlainEncoder,
    lz: Option<LzEncoder>,
    based: Option<Box<BaseEncoder>>,
}

impl ChunkEncoder {
    pub(crate) fn new(kernel: Kernel, level: Level) -> Self {
        let plain = PlainEncoder {
            arrays: ArrayEncoder::new(kernel),
            planes: Planes::new(kernel),
            layout: None,
        };
        Self {
            kernel,
            level,
            plain,
            based: None,
            lz: LzEncoder::new(kernel, level),
        }
    }

    pub(crate) fn with_base(self, base: Option<Base>) -> Self {
        let based = base.map(|base| Box::new(BaseEncoder::new(self.kernel, self.level, base)));
        Self { based, ..self }
    }

    /// As [`encode_at`](Self::encode_at), for an encoder that has no base.
    pub(crate) fn encode(&mut self, chunk: &[u8], out: &mut Vec<u8>) -> Content {
        self.encode_at(chunk, 0, out).expect("only a base can fail")
    }

    /// Appends the body of `chunk`, which starts at `offset` of the input, and is at most as long as the
    /// level's chunks.
    pub(crate) fn encode_at(
        &mut self,
        chunk: &[u8],
        offset: u64,
        out: &mut Vec<u8>,
    ) -> Result<Content, BaseFault> {
        let (start, crc) = (out.len(), crc32fast::hash(chunk));
        let method = if self.lz.is_some() || self.based.is_some() {
            self.encode_sections(chunk, offset, out)?
        } else {
            self.plain.encode(chunk, out)
        };
        Ok(Content {
            method,
            len: chunk.len(),
            crc,
            body_len: out.len() - start,
        })
    }

    /// Sections are the chunks of level 1, and each keeps its form of level 1 unless another beats it.
    fn encode_sections(
        &mut self,
        chunk: &[u8],
        offset: u64,
        out: &mut Vec<u8>,
    ) -> Result<Method, BaseFault> {
        let (chunk_start, mut chunk_method) = (out.len(), Method::Lz77);
        if let Some(lz) = &mut self.lz {
            lz.start(chunk.len());
        }
        for first in (0..chunk.len()).step_by(MAX_SECTION_LEN) {
            let (section, start) = (first..chunk.len().min(first + MAX_SECTION_LEN), out.len());
            let method = self.plain.encode(&chunk[section.clone()], out);
            let mut is_replaced = false;
            let mut offer = |tag: u8, body: &[u8]| {
                let is_smaller = 1 + body.len() < out.len() - start;
                if is_smaller {
                    out.truncate(start);
                    out.push(tag);
                    out.extend_from_slice(body);
                }
                is_replaced |= is_smaller;
                is_smaller
            };
            if let Some(body) = self
                .lz
                .as_mut()
                .and_then(|lz| lz.encode(chunk, section.clone(), &mut self.plain.arrays))
            {
                offer(Method::Lz77 as u8, body);
            }
            if let Some(based) = &mut self.based {
                based.encode(
                    &mut self.plain,
                    &chunk[section.clone()],
                    offset + first as u64,
                    |kind, body| {
                        if offer(kind as u8, body) {
                            chunk_method = Method::Base;
                        }
                    },
                )?;
            }
            match is_replaced {
                true => {}
                false if section.len() == chunk.len() => return Ok(method),
                false => out.insert(start, method as u8),
            }
        }
        Ok(store_unless_smaller(chunk_method, chunk, out, chunk_start))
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
pub(super) struct PlainEncoder {
    pub(super) arrays: ArrayEncoder,
    planes: Planes,
    /// How the last section holds numbers, if it does.
    pub(super) layout: Option<Layout>,
}

fn counting(section: &[u8]) -> Counting {
    if section.len() <= MAX_EXACT_LEN {
        Counting::Exact
    } else {
        Counting::Sampled
    }
}

impl PlainEncoder {
    pub(super) fn encode_planes(&mut self, layout: Layout, section: &[u8], out: &mut Vec<u8>) {
        self.planes
            .encode(layout, section, &mut self.arrays, counting(section), out);
    }

    pub(super) fn encode(&mut self, section: &[u8], out: &mut Vec<u8>) -> Method {
        let start = out.len();
        self.arrays.tally = Tally::default();
        self.layout = planes::detect(&mut self.planes, section);
        let method = if let Some(layout) = self.layout {
            self.encode_planes(layout, section, out);
            Method::Planes
        } else {
            self.arrays.encode(section, counting(section), out);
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
