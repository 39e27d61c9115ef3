//! The result of a parse, sorted into the arrays that a section stores.

use super::matching::Match;
use crate::block::{ArrayEncoder, Counting};
use crate::cpu::Kernel;
use crate::format::cursor::put_varint;
use crate::format::lz::{
    Alignment, Header, LENGTH_ESCAPE, LONG_MATCH, LONG_RUN, NEW_OFFSET, Recent, Token,
};
use crate::huffman::bits::BitString;
use crate::huffman::histogram::Histogram;

/// Offsets looked at to choose the alignment.
const ALIGNMENT_SAMPLE: usize = 4096;

/// What long lengths have beyond the part in their token.
#[derive(Default)]
pub(super) struct LongLengths {
    pub(super) bytes: Vec<u8>,
    escapes: Vec<u8>,
}

impl LongLengths {
    #[inline(always)]
    fn push(&mut self, rest: u32) {
        self.bytes.push(rest.min(LENGTH_ESCAPE.into()) as u8);
        if let Some(more) = rest.checked_sub(LENGTH_ESCAPE.into()) {
            put_varint(&mut self.escapes, more.into());
        }
    }
}

pub(super) struct Sequences {
    pub(super) literals: Vec<u8>,
    pub(super) tokens: Vec<u8>,
    pub(super) long_runs: LongLengths,
    pub(super) long_matches: LongLengths,
    pub(super) offsets: Vec<u32>,
    pub(super) recent: Recent,
    classes: Vec<u8>,
    raw_bits: BitString,
}

impl Default for Sequences {
    fn default() -> Self {
        Self {
            literals: Vec::new(),
            tokens: Vec::new(),
            long_runs: LongLengths::default(),
            long_matches: LongLengths::default(),
            offsets: Vec::new(),
            recent: Recent::START,
            classes: Vec::new(),
            raw_bits: BitString::default(),
        }
    }
}

impl Sequences {
    pub(super) fn clear(&mut self) {
        self.literals.clear();
        self.tokens.clear();
        self.offsets.clear();
        for lengths in [&mut self.long_runs, &mut self.long_matches] {
            lengths.bytes.clear();
            lengths.escapes.clear();
        }
        self.recent = Recent::START;
    }

    /// Adds the first `run` bytes of `rest` as literals, and then a match.
    #[inline(always)]
    pub(super) fn push(&mut self, rest: &[u8], run: usize, found: Match) {
        // Most runs are short, and a copy of fixed size needs no call.
        let end = self.literals.len() + run;
        match rest.first_chunk::<16>() {
            Some(bytes) if run <= bytes.len() => self.literals.extend_from_slice(bytes),
            _ => self.literals.extend_from_slice(&rest[..run]),
        }
        self.literals.truncate(end);

        let source = self.recent.source_of(found.offset);
        self.recent.take(source, found.offset);
        self.tokens
            .push(Token::new(run as u32, source, found.len).0);
        if source == NEW_OFFSET {
            self.offsets.push(found.offset);
        }
        if let Some(rest) = (run as u32).checked_sub(LONG_RUN) {
            self.long_runs.push(rest);
        }
        if let Some(rest) = found.len.checked_sub(LONG_MATCH) {
            self.long_matches.push(rest);
        }
    }

    /// Adds the literals after the last match.
    pub(super) fn finish(&mut self, literals: &[u8]) {
        self.literals.extend_from_slice(literals);
    }

    /// The alignment that codes the offsets smallest.
    pub(super) fn alignment(&self) -> Alignment {
        let sample = self
            .offsets
            .iter()
            .step_by(self.offsets.len() / ALIGNMENT_SAMPLE + 1);
        // An offset has as many raw bits in each, so only the classes differ.
        let cost = |&alignment: &Alignment| {
            class_counts(sample.clone(), alignment).estimated_bits() as u32
        };
        Alignment::ALL
            .into_iter()
            .min_by_key(cost)
            .unwrap_or_default()
    }

    pub(super) fn write(&mut self, kernel: Kernel, arrays: &mut ArrayEncoder, out: &mut Vec<u8>) {
        let alignment = self.alignment();
        self.classes.clear();
        self.raw_bits.clear();
        kernel.run(
            #[inline(always)]
            || {
                self.classes.extend(
                    self.offsets
                        .iter()
                        .map(|&offset| alignment.classify(offset).0),
                );
                for &offset in &self.offsets {
                    let (_, raw, count) = alignment.classify(offset);
                    self.raw_bits.push(raw, count);
                }
            },
        );

        let header = Header {
            alignment,
            literals: self.literals.len(),
            tokens: self.tokens.len(),
            long_runs: self.long_runs.bytes.len(),
            long_matches: self.long_matches.bytes.len(),
            offsets: self.offsets.len(),
        };
        header.write(out);
        arrays.encode(&self.literals, Counting::Exact, out);
        arrays.encode(&self.tokens, Counting::Exact, out);
        for lengths in [&self.long_runs, &self.long_matches] {
            arrays.encode(&lengths.bytes, Counting::Exact, out);
            out.extend(&lengths.escapes);
        }
        arrays.encode(&self.classes, Counting::Exact, out);
        out.extend(self.raw_bits.bytes());
    }
}

pub(super) fn class_counts<'a>(
    offsets: impl Iterator<Item = &'a u32>,
    alignment: Alignment,
) -> Histogram {
    let mut counts = Histogram::default();
    offsets.for_each(|&offset| counts.0[usize::from(alignment.classify(offset).0)] += 1);
    counts
}
