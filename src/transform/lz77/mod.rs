//! LZ77: codes a section as literals and as matches, which are copies of earlier bytes of the
//! chunk.
//!
//! A *sequence* is a run of literals followed by one match. A parser ([`fast`], [`greedy`],
//! [`lazy`] or [`optimal`]) chooses the matches. [`sequences`] stores each field of the sequences
//! in a separate byte array, and [`mod@write`] passes the arrays to the block coder. [`decode`] can
//! therefore run the vector Huffman kernel over whole arrays, and its copy loop does no entropy
//! decoding.

mod context_split;
mod costs;
mod decode;
mod fast;
mod greedy;
mod lazy;
mod matching;
mod optimal;
mod sequences;
mod write;

use std::ops::Range;

pub(crate) use decode::LzDecoder;

use self::costs::Costs;
use self::fast::Fast;
use self::greedy::Greedy;
use self::lazy::Lazy;
use self::optimal::Optimal;
use self::sequences::Sequences;
use self::write::SectionWriter;
use crate::block::{ArrayEncoder, Counting};
use crate::huffman::histogram::Histogram;
use crate::level::{LzSettings, ParserSettings};
use crate::platform::cpu::Kernel;

/// In a chunk up to this length, the arrays of numbers may use built-in codes. A longer chunk is
/// large enough to pay for a code table in every array.
const MAX_LEN_FOR_BUILTIN_CODES: usize = 16 << 10;

/// Which repeats the greedy and lazy parsers look for.
#[derive(Clone, Copy)]
pub(crate) enum Repeats {
    All,
    /// Only the long ones, which is several times faster.
    Long,
}

/// A section to parse, and how to parse it.
struct Task<'a> {
    kernel: Kernel,
    chunk: &'a [u8],
    section: Range<usize>,
    costs: Costs,
    /// The extra bytes to skip after each position without a match.
    skip: usize,
}

impl<'a> Task<'a> {
    fn new(kernel: Kernel, chunk: &'a [u8], section: Range<usize>, repeats: Repeats) -> Self {
        let (costs, skip) = match repeats {
            Repeats::All => (Costs::of(&chunk[section.clone()]), 0),
            Repeats::Long => (Costs::CHEAP_LITERALS, 10),
        };
        Self {
            kernel,
            chunk,
            section,
            costs,
            skip,
        }
    }

    /// The chunk up to the end of the section.
    #[inline(always)]
    fn window(&self) -> &'a [u8] {
        &self.chunk[..self.section.end]
    }
}

/// Chooses the matches of one chunk, section by section.
trait Parser: Send + Sync {
    /// Clears all state from the previous chunk, so that the output does not depend on which chunks
    /// this thread compressed before.
    fn start(&mut self, chunk_len: usize);

    /// Parses a section into `out`, which must be empty. Sections may be left out, but must come in
    /// order, and only once. No byte of the chunk may change between calls, even beyond the section,
    /// because the search trees are ordered by those bytes.
    fn parse(&mut self, task: &Task<'_>, out: &mut Sequences);
}

fn new_parser(settings: &ParserSettings) -> Box<dyn Parser> {
    match *settings {
        ParserSettings::Fast => Box::<Fast>::default(),
        ParserSettings::Greedy { hash_bits } => Box::new(Greedy::new(hash_bits)),
        ParserSettings::Lazy { bucket_size } => match bucket_size {
            2 => Box::<Lazy<2>>::default(),
            8 => Box::<Lazy<8>>::default(),
            32 => Box::<Lazy<32>>::default(),
            _ => unreachable!("no level has buckets of {bucket_size} positions"),
        },
        ParserSettings::Optimal {
            search_depth,
            nice_len,
            passes,
        } => Box::new(Optimal::new(search_depth, nice_len, passes)),
    }
}

pub(crate) struct LzEncoder {
    kernel: Kernel,
    settings: LzSettings,
    /// The main parser, and then the fallbacks.
    parsers: Vec<Box<dyn Parser>>,
    /// How many of the parsers the present chunk has needed so far.
    started: usize,
    sequences: Sequences,
    writer: SectionWriter,
    /// The smallest body for the present section.
    smallest: Vec<u8>,
    body: Vec<u8>,
}

impl LzEncoder {
    pub(crate) fn new(kernel: Kernel, settings: LzSettings) -> Self {
        Self {
            kernel,
            settings,
            parsers: settings.parsers.iter().map(new_parser).collect(),
            started: 0,
            sequences: Sequences::default(),
            writer: SectionWriter::default(),
            smallest: Vec::new(),
            body: Vec::new(),
        }
    }

    /// Ends a chunk. The match tables are not cleared until a section of a later chunk needs them.
    pub(crate) fn forget(&mut self) {
        self.started = 0;
    }

    /// Parses the next section of `chunk` without writing it, so that later sections can match it.
    pub(crate) fn learn(&mut self, chunk: &[u8], section: Range<usize>) {
        self.parse(0, &Task::new(self.kernel, chunk, section, Repeats::All));
    }

    /// Encodes the next section of `chunk`. Returns `None` if the section has no match.
    pub(crate) fn encode(
        &mut self,
        chunk: &[u8],
        section: Range<usize>,
        repeats: Repeats,
        arrays: &mut ArrayEncoder,
    ) -> Option<&[u8]> {
        let counting = match chunk.len() {
            ..=MAX_LEN_FOR_BUILTIN_CODES => Counting::Short,
            _ if self.settings.samples_arrays => Counting::quick(section.len()),
            _ => Counting::Exact,
        };
        let task = Task::new(self.kernel, chunk, section, repeats);
        self.smallest.clear();
        for index in 0..self.parsers.len() {
            if index == 1 && !self.settings.always_falls_back && !is_regular(&self.sequences) {
                break;
            }
            self.parse(index, &task);
            if self.sequences.tokens.is_empty() {
                break;
            }
            let body = &mut self.body;
            self.writer
                .write(self.kernel, &self.sequences, counting, arrays, body);
            if self.smallest.is_empty() || body.len() < self.smallest.len() {
                std::mem::swap(&mut self.smallest, body);
            }
        }
        (!self.smallest.is_empty()).then_some(&self.smallest)
    }

    /// Fills `self.sequences` with the parser at `index`, and starts that parser first if need be.
    fn parse(&mut self, index: usize, task: &Task<'_>) {
        let parser = &mut self.parsers[index];
        if index == self.started {
            parser.start(task.chunk.len());
            self.started += 1;
        }
        self.sequences.reset(task.section.len());
        parser.parse(task, &mut self.sequences);
    }
}

/// Whether most matches reuse a recent offset, or many have the same token. That is so in counters,
/// tables and arrays of repeating values.
///
/// The size of such data depends on which offsets a parser happens to settle on. A thorough parser
/// can then lose to a quick one by a wide margin, so the fallback parsers are tried too.
fn is_regular(parse: &Sequences) -> bool {
    let tokens = parse.tokens.len();
    4 * parse.offsets.len() <= tokens
        || 3 * Histogram::of(&parse.tokens).highest() as usize >= tokens
}
