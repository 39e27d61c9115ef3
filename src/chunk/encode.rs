//! Chooses the method for a chunk, and for each section of an LZ77 chunk.

use crate::block::{ArrayEncoder, Counting, Tally};
use crate::format::MAX_SECTION_LEN;
use crate::format::chunk::{Content, Method};
use crate::kernel::Kernel;
use crate::level::Level;
use crate::lz::LzEncoder;
use crate::planes::{self, Planes};

/// Up to this many bytes, counting them all takes less time than starting the program.
const MAX_EXACT_LEN: usize = 192 << 10;

/// A chunk that only lacks its header.
#[derive(Clone, Copy)]
pub(crate) struct Packed<'a> {
    pub(crate) content: Content,
    pub(crate) body: &'a [u8],
}

impl Packed<'_> {
    pub(crate) const EMPTY: Self = Self {
        content: Content {
            method: Method::Stored,
            len: 0,
            crc: 0,
            body_len: 0,
        },
        body: &[],
    };
}

pub(crate) struct ChunkEncoder {
    arrays: ArrayEncoder,
    planes: Planes,
    lz: Option<LzEncoder>,
    /// The last section coded without LZ77, and the last chunk coded with it.
    plain_body: Vec<u8>,
    lz_body: Vec<u8>,
    method: Method,
    crc: u32,
}

impl ChunkEncoder {
    pub(crate) fn new(kernel: Kernel, level: Level) -> Self {
        Self {
            arrays: ArrayEncoder::new(kernel),
            planes: Planes::new(kernel),
            lz: LzEncoder::new(kernel, level),
            plain_body: Vec::new(),
            lz_body: Vec::new(),
            method: Method::Stored,
            crc: 0,
        }
    }

    /// Codes `chunk`, which is at most as long as the level's chunks.
    pub(crate) fn encode(&mut self, chunk: &[u8]) {
        self.crc = crc32fast::hash(chunk);
        self.method = match self.lz.take() {
            Some(mut lz) => {
                let method = self.encode_sections(&mut lz, chunk);
                self.lz = Some(lz);
                method
            }
            None => self.encode_plain(chunk),
        };
    }

    /// The result of the last [`encode`](Self::encode), which must have been given this `chunk`.
    pub(crate) fn packed<'a>(&'a self, chunk: &'a [u8]) -> Packed<'a> {
        let body = match self.method {
            Method::Stored => chunk,
            Method::Huffman | Method::Planes => &self.plain_body,
            Method::Lz77 => &self.lz_body,
        };
        Packed {
            content: Content {
                method: self.method,
                len: chunk.len(),
                crc: self.crc,
                body_len: body.len(),
            },
            body,
        }
    }

    /// What the last body was spent on, at level 1.
    pub(crate) fn tally(&self) -> Tally {
        self.arrays.tally
    }

    /// Codes a section without reference to earlier bytes.
    fn encode_plain(&mut self, section: &[u8]) -> Method {
        let body = &mut self.plain_body;
        body.clear();
        self.arrays.tally = Tally::default();
        let counting = if section.len() <= MAX_EXACT_LEN {
            Counting::Exact
        } else {
            Counting::Sampled
        };
        let method = if let Some(layout) = planes::detect(&mut self.planes, section) {
            self.planes
                .encode(layout, section, &mut self.arrays, counting, body);
            Method::Planes
        } else {
            self.arrays.encode(section, counting, body);
            Method::Huffman
        };
        if pays(body, section) {
            return method;
        }
        self.arrays.tally = Tally {
            table_bytes: 0,
            payload_bytes: section.len(),
        };
        Method::Stored
    }

    /// Sections are the chunks of level 1, and each keeps its form of level 1 unless LZ77 beats it.
    fn encode_sections(&mut self, lz: &mut LzEncoder, chunk: &[u8]) -> Method {
        self.lz_body.clear();
        lz.start(chunk.len());
        for start in (0..chunk.len()).step_by(MAX_SECTION_LEN) {
            let range = start..chunk.len().min(start + MAX_SECTION_LEN);
            let section = &chunk[range.clone()];
            let plain_method = self.encode_plain(section);
            let plain = if plain_method == Method::Stored {
                section
            } else {
                &self.plain_body
            };
            let (method, body) = match lz.encode(chunk, range, &mut self.arrays) {
                Some(body) if body.len() + 1 < plain.len() => (Method::Lz77, body),
                _ if section.len() == chunk.len() => return plain_method,
                _ => (plain_method, plain),
            };
            self.lz_body.push(method as u8);
            self.lz_body.extend_from_slice(body);
        }
        if pays(&self.lz_body, chunk) {
            Method::Lz77
        } else {
            Method::Stored
        }
    }
}

/// Whether a body is smaller than its original, with the field that holds its size.
fn pays(body: &[u8], original: &[u8]) -> bool {
    let size_field = body.len().max(1).ilog2() as usize / 7 + 1;
    body.len() + size_field < original.len()
}
