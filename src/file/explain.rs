//! Computes the figures that `huff explain` shows, with the same code that compression uses.

use std::cmp::Reverse;
use std::collections::BTreeMap;
use std::io::Read;

use super::cuts::read_chunk;
use super::writer::{HeaderWriter, Packer};
use crate::error::Result;
use crate::file::slices::compress;
use crate::format::chunk::Header;
use crate::format::method::Method;
use crate::huffman::code::Code;
use crate::huffman::histogram::Histogram;
use crate::huffman::tree::code_lengths;
use crate::level::Level;
use crate::platform::Buffer;

const HEAD_LEN: usize = 64;

/// The maximum number of chunks in the sample on which a higher level is tried.
const SAMPLE_CHUNKS: usize = 4;
const SAMPLE_LEVEL: Level = Level::new(6).unwrap();

/// A single Huffman code for a whole input, and the result of compressing that input at level 1.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Explanation {
    /// The size of the input.
    pub bytes: u64,
    /// The byte values that occur, most frequent first. Ties are ordered by value.
    pub symbols: Vec<Symbol>,
    /// The first 64 bytes of the input.
    pub head: Vec<u8>,
    /// The compressed bytes spent on headers, sizes and checksums.
    pub framing_bytes: u64,
    /// The compressed bytes spent on code tables.
    pub table_bytes: u64,
    /// The compressed bytes spent on coded or stored data.
    pub payload_bytes: u64,
    /// The number of original bytes that each method coded, sorted by method.
    pub methods: Vec<(Method, u64)>,
    /// A comparison with a higher level, or `None` for an empty input.
    pub sample: Option<Sample>,
}

/// A byte value and its codeword in the code for the whole input.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub struct Symbol {
    /// The value.
    pub byte: u8,
    /// How often it occurs.
    pub count: u64,
    /// The length of its codeword in bits, or 0 if no other value occurs.
    pub length: u8,
    /// The codeword, in the low `length` bits, with its first bit highest.
    pub code: u16,
}

/// Chunks from all over the input, compressed at level 1 and at a higher level.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub struct Sample {
    /// The size of the sample.
    pub bytes: u64,
    /// Its compressed size at level 1.
    pub fast_bytes: u64,
    /// The higher level.
    pub level: Level,
    /// Its compressed size at that level.
    pub level_bytes: u64,
    /// The method that the higher level chose.
    pub method: Method,
}

impl Explanation {
    /// The entropy of the input: a lower bound on the average codeword length of any code for
    /// single bytes.
    pub fn entropy_bits_per_byte(&self) -> f64 {
        let shares = self
            .symbols
            .iter()
            .map(|symbol| symbol.count as f64 / self.bytes as f64);
        shares.fold(0.0, |bits, share| bits + share * share.recip().log2())
    }

    /// The size of the input in bits, when it is encoded with the codewords of
    /// [`symbols`](Self::symbols).
    pub fn payload_bits(&self) -> u64 {
        self.symbols
            .iter()
            .map(|symbol| symbol.count * u64::from(symbol.length))
            .sum()
    }

    /// The compressed size at level 1.
    pub fn packed_bytes(&self) -> u64 {
        self.framing_bytes + self.table_bytes + self.payload_bytes
    }
}

/// Analyzes `input` in one pass. Memory use does not grow with the size of the input.
///
/// # Errors
///
/// [`Error::Read`](crate::Error::Read).
pub fn explain(mut input: impl Read) -> Result<Explanation> {
    let mut explanation = Explanation::default();
    let (mut counts, mut methods, mut sampler) = ([0; 256], BTreeMap::new(), Sampler::default());
    let (mut packer, mut headers) = (Packer::new(Level::FAST), HeaderWriter::new(None));
    let (mut buffer, mut at_end) = (Buffer::default(), false);
    while !at_end {
        let chunk = read_chunk(&mut input, &mut buffer, Level::FAST.chunk_len())?;
        at_end = chunk.len() < Level::FAST.chunk_len();
        packer.pack(chunk, 0)?;
        packer.add_headers(&mut headers, at_end);
        if !chunk.is_empty() {
            for (total, count) in counts.iter_mut().zip(Histogram::of(chunk).0) {
                *total += u64::from(count);
            }
            explanation
                .head
                .extend(chunk.iter().take(HEAD_LEN - explanation.head.len()));
            explanation.table_bytes += packer.encoder.usage().table_bytes as u64;
            explanation.payload_bytes += packer.encoder.usage().payload_bytes as u64;
            *methods.entry(packer.content.method).or_default() += chunk.len() as u64;
            sampler.offer(chunk);
        }
    }
    Ok(Explanation {
        bytes: headers.sizes.original_bytes,
        symbols: symbols(&counts),
        framing_bytes: headers.sizes.packed_bytes
            - explanation.table_bytes
            - explanation.payload_bytes,
        methods: methods.into_iter().collect(),
        sample: sampler.measure(),
        ..explanation
    })
}

fn symbols(counts: &[u64; 256]) -> Vec<Symbol> {
    let code = Code::new(code_lengths(counts));
    let used = (0..=255).zip(*counts).filter(|&(_, count)| count > 0);
    let mut symbols: Vec<_> = used
        .map(|(byte, count)| {
            let (length, code) = code
                .as_ref()
                .map_or((0, 0), |code| (code.length(byte), code.codeword(byte)));
            Symbol {
                byte,
                count,
                length,
                code,
            }
        })
        .collect();
    symbols.sort_by_key(|symbol| Reverse(symbol.count));
    symbols
}

/// Keeps evenly spaced chunks of an input of unknown length. When the sampler holds too many
/// chunks, it drops every second one and doubles the spacing.
#[derive(Default)]
struct Sampler {
    kept: Vec<Vec<u8>>,
    offered: u64,
    spacing_log2: u32,
}

impl Sampler {
    fn offer(&mut self, chunk: &[u8]) {
        if self.offered.trailing_zeros() >= self.spacing_log2 {
            self.kept.push(chunk.to_vec());
        }
        if self.kept.len() > SAMPLE_CHUNKS {
            self.spacing_log2 += 1;
            self.kept = self.kept.drain(..).step_by(2).collect();
        }
        self.offered += 1;
    }

    fn measure(self) -> Option<Sample> {
        let sample = self.kept.concat();
        let packed = compress(&sample, SAMPLE_LEVEL);
        let header = Header::read(&packed)
            .ok()
            .flatten()
            .filter(|_| !sample.is_empty())?;
        Some(Sample {
            bytes: sample.len() as u64,
            fast_bytes: compress(&sample, Level::FAST).len() as u64,
            level: SAMPLE_LEVEL,
            level_bytes: packed.len() as u64,
            method: header.content.method,
        })
    }
}
