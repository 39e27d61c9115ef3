//! The encoder for any CPU: four code words at a time into a stream's bit writer.

use super::{Code, Lanes, PIECE};
use crate::huffman::{MAX_CODE_BITS, bits};
use crate::kernel::Kernel;

/// Added to the length of a byte that has no word. It lies above any sum of real lengths, so one
/// test of that sum covers a whole piece.
const STRAY: u32 = 1 << 8;

const _: () = assert!(4 * MAX_CODE_BITS as u32 <= bits::MAX_BITS);

struct Table {
    words: [u32; 256],
    lengths: [u32; 256],
}

impl Table {
    fn new(code: &Code) -> Self {
        let stand_in = u32::from(code.length(code.first_symbol())) + STRAY;
        Self {
            words: std::array::from_fn(|byte| code.stream_bits(byte as u8).into()),
            lengths: code
                .lengths()
                .map(|length| if length == 0 { stand_in } else { length.into() }),
        }
    }

    /// Joins the words of up to four bytes. This does not wait for the writer, as appending each
    /// word would.
    #[inline(always)]
    fn join(&self, bytes: &[u8]) -> (u64, u32) {
        bytes.iter().fold((0, 0), |(bits, length), &byte| {
            let word = u64::from(self.words[usize::from(byte)]);
            (
                bits | word.wrapping_shl(length),
                length + self.lengths[usize::from(byte)],
            )
        })
    }

    /// Appends a piece, and tells whether all its bytes had words.
    #[inline(always)]
    fn write(&self, piece: &[u8], writer: &mut bits::BitWriter, buffer: &mut [u8]) -> bool {
        let (mut local, mut lengths) = (*writer, 0);
        for half in piece.chunks(4) {
            let (bits, length) = self.join(half);
            local.write(buffer, bits, length % STRAY);
            lengths |= length;
        }
        *writer = local;
        lengths < STRAY
    }
}

/// Encodes `data` from `start`, where a round begins. False if there are too many strays.
pub(super) fn rest(
    kernel: Kernel,
    code: &Code,
    data: &[u8],
    start: usize,
    lanes: &mut Lanes<'_>,
) -> bool {
    let table = Table::new(code);
    let round_len = PIECE * lanes.writers.len();
    kernel.run(
        #[inline(always)]
        || {
            (start..)
                .step_by(round_len)
                .zip(data[start..].chunks(round_len))
                .all(
                    #[inline(always)]
                    |(at, round)| {
                        write_round(&table, round, &mut lanes.writers, lanes.buffer)
                            || lanes.note_strays(code, data, at..at + round.len())
                    },
                )
        },
    )
}

#[inline(always)]
fn write_round(
    table: &Table,
    round: &[u8],
    writers: &mut [bits::BitWriter],
    buffer: &mut [u8],
) -> bool {
    let (pieces, short_piece) = round.as_chunks::<PIECE>();
    let mut clean = true;
    for (piece, writer) in pieces.iter().zip(&mut *writers) {
        clean &= table.write(piece, writer, buffer);
    }
    if !short_piece.is_empty() {
        clean &= table.write(short_piece, &mut writers[pieces.len()], buffer);
    }
    clean
}
