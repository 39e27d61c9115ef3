//! Decodes an LZ77 section in three passes, each a tight loop: arrays, sequences, copies.

use std::hint::select_unpredictable;

use super::kernel::{Copier, Sequence};
use crate::Damage;
use crate::block::ArrayDecoder;
use crate::buffer::Buffer;
use crate::format::MAX_SECTION_LEN;
use crate::format::cursor::Cursor;
use crate::format::lz::{
    Alignment, CLASSES, Header, LENGTH_ESCAPE, LONG_MATCH, LONG_RUN, NEW_OFFSET, Recent, Token,
};
use crate::kernel::{Kernel, prefetch};

/// Sequences resolved before any is copied. Their sources are fetched from memory meanwhile.
const BATCH: usize = 64;

pub(crate) struct LzDecoder {
    kernel: Kernel,
    literals: Buffer,
    tokens: Buffer,
    bytes: Buffer,
    /// Long runs, long matches and new offsets, each followed by a batch of spare entries.
    numbers: [Vec<u32>; 3],
}

impl LzDecoder {
    pub(crate) fn new(kernel: Kernel) -> Self {
        let (literals, tokens, bytes, numbers) = Default::default();
        Self {
            kernel,
            literals,
            tokens,
            bytes,
            numbers,
        }
    }

    /// Fills `window` from `start` on. What lies before is there to copy from.
    pub(crate) fn decode(
        &mut self,
        cursor: &mut Cursor<'_>,
        arrays: &mut ArrayDecoder,
        window: &mut [u8],
        start: usize,
    ) -> Result<(), Damage> {
        let header = Header::read(cursor, window.len() - start)?;
        let literals = self.literals.sized(header.literals + Copier::MARGIN);
        arrays.decode(cursor, &mut literals[..header.literals])?;
        let tokens = self.tokens.sized(header.tokens);
        arrays.decode(cursor, tokens)?;

        let [runs, lens, offsets] = &mut self.numbers;
        for (count, long, lengths) in [
            (header.long_runs, LONG_RUN, &mut *runs),
            (header.long_matches, LONG_MATCH, &mut *lens),
        ] {
            let bytes = self.bytes.sized(count);
            arrays.decode(cursor, bytes)?;
            read_lengths(cursor, bytes, long, with_spares(lengths, count))?;
        }
        let classes = self.bytes.sized(header.offsets);
        arrays.decode(cursor, classes)?;

        self.kernel.run(
            #[inline(always)]
            || {
                read_offsets(
                    cursor,
                    classes,
                    header.alignment,
                    with_spares(offsets, header.offsets),
                )?;
                let counts = [header.long_runs, header.long_matches, header.offsets];
                let mut resolver = Resolver {
                    numbers: [
                        &runs[..counts[0] + BATCH],
                        &lens[..counts[1] + BATCH],
                        &offsets[..counts[2] + BATCH],
                    ],
                    recent: Recent::START,
                };
                let mut copier = Copier::new(literals, window, start);
                let mut batch = [Sequence::default(); BATCH];
                for tokens in tokens.chunks(BATCH) {
                    resolver.resolve(tokens, &mut batch, copier.written())?;
                    copier.copy(&batch[..tokens.len()])?;
                }
                if resolver.numbers.iter().any(|rest| rest.len() != BATCH) {
                    return Err(MISCOUNTED);
                }
                copier.finish()
            },
        )
    }
}

const MISCOUNTED: Damage =
    Damage::Malformed("the tokens do not match the lengths and offsets stored");

fn with_spares(numbers: &mut Vec<u32>, count: usize) -> &mut [u32] {
    numbers.resize(numbers.len().max(count + BATCH), 0);
    &mut numbers[..count]
}

fn read_lengths(
    cursor: &mut Cursor<'_>,
    bytes: &[u8],
    long: u32,
    lengths: &mut [u32],
) -> Result<(), Damage> {
    for (length, &byte) in lengths.iter_mut().zip(bytes) {
        *length = long + u32::from(byte);
    }
    for (lengths, bytes) in lengths.chunks_mut(64).zip(bytes.chunks(64)) {
        if bytes.iter().fold(0, |highest, &byte| byte.max(highest)) == LENGTH_ESCAPE {
            for (length, _) in lengths
                .iter_mut()
                .zip(bytes)
                .filter(|&(_, &byte)| byte == LENGTH_ESCAPE)
            {
                *length += cursor.size("a length", MAX_SECTION_LEN)? as u32;
            }
        }
    }
    Ok(())
}

#[inline(always)]
fn read_offsets(
    cursor: &mut Cursor<'_>,
    classes: &[u8],
    alignment: Alignment,
    offsets: &mut [u32],
) -> Result<(), Damage> {
    let highest = classes.iter().fold(0, |highest, &class| class.max(highest));
    if usize::from(highest) >= CLASSES {
        return Err(Damage::Unknown {
            field: "offset class",
            value: highest,
        });
    }
    let bases: [_; 256] = std::array::from_fn(|class| alignment.base(class.min(CLASSES - 1) as u8));
    cursor.bits(
        #[inline(always)]
        |bits| {
            let mut reader = *bits;
            for (offset, &class) in offsets.iter_mut().zip(classes) {
                let (base, count) = bases[usize::from(class)];
                *offset = base + (reader.read(count) << alignment.shift());
            }
            *bits = reader;
            Ok(())
        },
    )
}

/// Turns tokens into sequences, without a branch that depends on them.
struct Resolver<'a> {
    /// What is left of the long runs, long matches and new offsets.
    numbers: [&'a [u32]; 3],
    recent: Recent,
}

impl Resolver<'_> {
    /// `written` is the window up to the first of these sequences.
    #[inline(always)]
    fn resolve(
        &mut self,
        tokens: &[u8],
        batch: &mut [Sequence; BATCH],
        written: &[u8],
    ) -> Result<(), Damage> {
        let [Some(runs), Some(lens), Some(offsets)] =
            self.numbers.map(<[u32]>::first_chunk::<BATCH>)
        else {
            return Err(MISCOUNTED);
        };
        let (mut used, mut recent, mut position) = ([0; 3], self.recent, written.len());
        for (sequence, &token) in batch.iter_mut().zip(tokens) {
            let token = Token(token);
            let takes = [
                token.run() == LONG_RUN,
                token.len() == LONG_MATCH,
                token.source() == NEW_OFFSET,
            ];
            let run = select_unpredictable(takes[0], runs[used[0] % BATCH], token.run());
            let len = select_unpredictable(takes[1], lens[used[1] % BATCH], token.len());
            let offset = recent.take(token.source(), offsets[used[2] % BATCH]);
            used = std::array::from_fn(|kind| used[kind] + usize::from(takes[kind]));
            *sequence = Sequence { run, len, offset };
            prefetch(
                written,
                (position + run as usize).wrapping_sub(offset as usize),
            );
            position += (run + len) as usize;
        }
        self.numbers = std::array::from_fn(|kind| &self.numbers[kind][used[kind]..]);
        self.recent = recent;
        Ok(())
    }
}
