//! Decodes an LZ77 section in three passes, each of which is a tight loop. The first decodes the
//! arrays, the second turns tokens into sequences, and the third copies literals and matches.

mod copy;
mod expand;
mod split_literals;

use self::copy::Copier;
use self::expand::expand;
use self::split_literals::SplitLiterals;
use crate::block::ArrayDecoder;
use crate::block::context_split::ContextSplitReader;
use crate::error::Damage;
use crate::format::cursor::Cursor;
use crate::format::limits::MAX_SECTION_LEN;
use crate::format::lz::{
    Alignment, CLASSES, Header, LENGTH_ESCAPE, LONG_MATCH, LONG_RUN, NEW_OFFSET, Recent, Token,
};
use crate::platform::Buffer;
use crate::platform::cpu::{Kernel, prefetch};

/// This many sequences are resolved before any of them is copied. That gives the CPU time to
/// prefetch the sources of their matches.
const BATCH: usize = 64;

/// Sequence `n` is `runs[n]` literals, then `lens[n]` bytes copied from `offsets[n]` bytes back.
/// The numbers come from the input and have not been validated.
struct Batch {
    runs: [u32; BATCH],
    lens: [u32; BATCH],
    offsets: [u32; BATCH],
}

pub(crate) struct LzDecoder {
    kernel: Kernel,
    literals: Buffer,
    tokens: Buffer,
    bytes: Buffer,
    /// The long runs, long matches and new offsets.
    numbers: [Vec<u32>; 3],
}

impl LzDecoder {
    pub(crate) fn new(kernel: Kernel) -> Self {
        Self {
            kernel,
            literals: Buffer::default(),
            tokens: Buffer::default(),
            bytes: Buffer::default(),
            numbers: Default::default(),
        }
    }

    /// Decodes the section into `window[start..]`. Matches may also copy from `window[..start]`.
    pub(crate) fn decode(
        &mut self,
        cursor: &mut Cursor<'_>,
        arrays: &mut ArrayDecoder,
        window: &mut [u8],
        start: usize,
    ) -> Result<(), Damage> {
        let header = Header::read(cursor, window.len() - start)?;
        let (literals, mut split_literals) = if let Some(context) = header.literal_context {
            let reader =
                ContextSplitReader::new(cursor, header.literals, arrays, &mut self.literals)?;
            let split = SplitLiterals::new(reader, context);
            (&[0; Copier::MARGIN][..], Some(split))
        } else {
            let literals = self.literals.sized(header.literals + Copier::MARGIN);
            arrays.decode(cursor, &mut literals[..header.literals])?;
            (&*literals, None)
        };
        // Pad the last batch with token 0, which takes no number from the side arrays.
        let tokens = self.tokens.sized(header.tokens.next_multiple_of(BATCH));
        tokens[header.tokens..].fill(0);
        if header.context_split_tokens {
            let mut reader =
                ContextSplitReader::new(cursor, header.tokens, arrays, &mut self.bytes)?;
            let mut before = 0;
            for token in &mut tokens[..header.tokens] {
                before = reader.take(before);
                *token = before;
            }
            reader.finish()?;
        } else {
            arrays.decode(cursor, &mut tokens[..header.tokens])?;
        }

        let [runs, lens, offsets] = &mut self.numbers;
        let runs = with_padding(runs, header.long_runs);
        let lens = with_padding(lens, header.long_matches);
        let offsets = with_padding(offsets, header.offsets);
        for (long, lengths) in [(LONG_RUN, &mut *runs), (LONG_MATCH, &mut *lens)] {
            let bytes = self.bytes.sized(lengths.len() - BATCH);
            arrays.decode(cursor, bytes)?;
            read_lengths(cursor, bytes, long, lengths)?;
        }
        let classes = self.bytes.sized(header.offsets);
        arrays.decode(cursor, classes)?;

        self.kernel.run_knowing(
            #[inline(always)]
            |kernel| {
                read_offsets(cursor, classes, header.alignment, offsets)?;
                let mut resolver = Resolver {
                    numbers: [runs, lens, offsets],
                    recent: Recent::default(),
                };
                let mut copier = Copier::new(literals, window, start);
                let mut batch = Batch {
                    runs: [0; _],
                    lens: [0; _],
                    offsets: [0; _],
                };
                for (index, tokens) in tokens.as_chunks().0.iter().enumerate() {
                    resolver.resolve(kernel, tokens, &mut batch, copier.written())?;
                    let count = BATCH.min(header.tokens - index * BATCH);
                    match &mut split_literals {
                        None => copier.copy(&batch, 0..count)?,
                        Some(literals) => literals.copy(&mut copier, &mut batch, count)?,
                    }
                }
                if resolver.numbers.iter().any(|rest| rest.len() != BATCH) {
                    return Err(MISCOUNTED);
                }
                match split_literals {
                    None => copier.finish(),
                    Some(literals) => literals.finish(copier),
                }
            },
        )
    }
}

const MISCOUNTED: Damage =
    Damage::Malformed("the tokens do not match the lengths and offsets stored");

/// Room for `count` numbers, followed by [`BATCH`] entries of padding.
fn with_padding(numbers: &mut Vec<u32>, count: usize) -> &mut [u32] {
    numbers.resize(numbers.len().max(count + BATCH), 0);
    &mut numbers[..count + BATCH]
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
            for (length, &byte) in lengths.iter_mut().zip(bytes) {
                if byte == LENGTH_ESCAPE {
                    *length += cursor.size("a length", MAX_SECTION_LEN)? as u32;
                }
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
    let lowests: [_; 256] =
        std::array::from_fn(|class| alignment.lowest(class.min(CLASSES - 1) as u8));
    cursor.bits(
        #[inline(always)]
        |bits| {
            // One peek holds the raw bits of two offsets.
            let mut reader = *bits;
            let take = |bits: &mut u64, class: u8| {
                let (lowest, count) = lowests[usize::from(class)];
                let raw = *bits as u32 & 1_u32.wrapping_shl(count).wrapping_sub(1);
                *bits = bits.wrapping_shr(count);
                (lowest + (raw << alignment.shift()), count)
            };
            let (pairs, odd_one) = offsets[..classes.len()].as_chunks_mut();
            for (pair, &[first, second]) in pairs.iter_mut().zip(classes.as_chunks().0) {
                let mut bits = reader.peek();
                let (first, second) = (take(&mut bits, first), take(&mut bits, second));
                *pair = [first.0, second.0];
                reader.skip(first.1 + second.1);
            }
            if let ([offset], Some(&class)) = (odd_one, classes.last()) {
                let count;
                (*offset, count) = take(&mut reader.peek(), class);
                reader.skip(count);
            }
            *bits = reader;
            Ok(())
        },
    )
}

/// Turns tokens into sequences. No branch depends on the value of a token.
struct Resolver<'a> {
    /// The long runs, long matches and new offsets that have not been used yet.
    numbers: [&'a [u32]; 3],
    recent: Recent,
}

impl Resolver<'_> {
    /// Fills `batch` from `tokens`. `written` is the output before the first of these sequences.
    #[inline(always)]
    fn resolve(
        &mut self,
        kernel: Kernel,
        tokens: &[u8; BATCH],
        batch: &mut Batch,
        written: &[u8],
    ) -> Result<(), Damage> {
        let (mut runs, mut lens, mut sources) = ([0; BATCH], [0; BATCH], [0; BATCH]);
        for (index, token) in tokens.iter().copied().map(Token).enumerate() {
            (runs[index], lens[index], sources[index]) = (token.run(), token.len(), token.source());
        }
        let fields = [
            (&runs, LONG_RUN as u8, &mut batch.runs),
            (&lens, LONG_MATCH as u8, &mut batch.lens),
            (&sources, NEW_OFFSET, &mut batch.offsets),
        ];
        for (numbers, (fields, marker, out)) in self.numbers.iter_mut().zip(fields) {
            let next = numbers.first_chunk().expect("a batch of padding remains");
            let used = expand(kernel, fields, marker, next, out);
            *numbers = &numbers[used..];
            // The padding holds stale numbers from an earlier section. They must not reach the
            // output.
            if numbers.len() < BATCH {
                return Err(MISCOUNTED);
            }
        }

        let (mut recent, mut position) = (self.recent, written.len());
        for (index, &source) in sources.iter().enumerate() {
            let offset = recent.take(source, batch.offsets[index]);
            batch.offsets[index] = offset;
            position = position.wrapping_add(batch.runs[index] as usize);
            prefetch(written, position.wrapping_sub(offset as usize));
            position = position.wrapping_add(batch.lens[index] as usize);
        }
        self.recent = recent;
        Ok(())
    }
}
