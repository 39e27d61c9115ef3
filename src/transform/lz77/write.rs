//! Writes the arrays of a parse as an LZ77 section.

use super::context_split::Split;
use super::sequences::Sequences;
use crate::block::{ArrayEncoder, Counting, context_split};
use crate::format::lz::Header;
use crate::huffman::bits::BitString;
use crate::platform::cpu::Kernel;

/// A context-split array is slower to decode, so it must save one byte for every this many bytes
/// that it holds.
const BYTES_PER_REQUIRED_SAVING: usize = 128;

/// Working memory.
#[derive(Default)]
pub(super) struct SectionWriter {
    classes: Vec<u8>,
    raw_bits: BitString,
}

impl SectionWriter {
    /// Replaces the content of `out` by the body of the section.
    pub(super) fn write(
        &mut self,
        kernel: Kernel,
        parse: &Sequences,
        counting: Counting,
        arrays: &mut ArrayEncoder,
        out: &mut Vec<u8>,
    ) {
        let alignment = parse.alignment();
        self.classes.clear();
        self.raw_bits.clear();
        kernel.run(
            #[inline(always)]
            || {
                let classified = parse
                    .offsets
                    .iter()
                    .map(|&offset| alignment.classify(offset));
                self.classes
                    .extend(classified.clone().map(|(class, ..)| class));
                self.raw_bits
                    .extend(classified.map(|(_, raw, count)| (raw, count)));
            },
        );
        let mut header = Header {
            alignment,
            literal_context: None,
            context_split_tokens: false,
            literals: parse.literals.len(),
            tokens: parse.tokens.len(),
            long_runs: parse.long_runs.bytes.len(),
            long_matches: parse.long_matches.bytes.len(),
            offsets: parse.offsets.len(),
        };
        out.clear();
        header.write(out);

        // The built-in codes for short sections do not suit literals.
        let for_literals = match counting {
            Counting::Short => Counting::Exact,
            other => other,
        };
        let split = parse.literal_split.as_ref().map(|(_, split)| split);
        if write_array(&parse.literals, split, for_literals, arrays, out) {
            header.literal_context = parse.literal_split.as_ref().map(|&(context, _)| context);
        }
        let split = parse.token_split.as_ref();
        header.context_split_tokens = write_array(&parse.tokens, split, counting, arrays, out);
        out[0] = header.flags();

        for lengths in [&parse.long_runs, &parse.long_matches] {
            arrays.encode(&lengths.bytes, counting, out);
            out.extend(&lengths.escapes);
        }
        arrays.encode(&self.classes, counting, out);
        out.extend(self.raw_bits.bytes());
    }
}

/// Appends `bytes` as a single array, or as a context-split array if `split` saves enough. Returns
/// whether the array is split.
fn write_array(
    bytes: &[u8],
    split: Option<&Split>,
    counting: Counting,
    arrays: &mut ArrayEncoder,
    out: &mut Vec<u8>,
) -> bool {
    let start = out.len();
    arrays.encode(bytes, counting, out);
    let Some(Split { contexts, grouping }) = split else {
        return false;
    };
    let end = out.len();
    context_split::encode(&grouping.groups, bytes, contexts, arrays, out);
    let pays = out.len() - end + bytes.len() / BYTES_PER_REQUIRED_SAVING < end - start;
    out.drain(if pays { start..end } else { end..out.len() });
    pays
}
