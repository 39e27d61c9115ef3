//! The simplest decoder: one lookup for each word. Its table is quick to build, so it takes short
//! blocks, and the last, partial round that a vector decoder leaves.

use super::Code;
use crate::format::limits::{MAX_CODE_BITS, PIECE};
use crate::huffman::bits::{self, BitReader};

/// Words that one refill of the accumulator is sure to hold.
const WORDS_PER_REFILL: usize = PIECE / 2;
const _: () = assert!(WORDS_PER_REFILL as u32 * MAX_CODE_BITS as u32 <= bits::MAX_BITS);

/// For any [`MAX_CODE_BITS`] bits: the length of the word that they start with, and its symbol.
type Table = [[u8; 2]; 1 << MAX_CODE_BITS];

pub(in crate::huffman) fn decode(
    code: &Code,
    bytes: &[u8],
    positions: &mut [usize],
    out: &mut [u8],
) {
    if out.is_empty() {
        return;
    }
    let mut table = [[0; 2]; _];
    fill(&mut table, code);
    for round in out.chunks_mut(PIECE * positions.len()) {
        for (piece, position) in round.chunks_mut(PIECE).zip(&mut *positions) {
            let mut reader = BitReader::at(bytes, *position);
            for symbols in piece.chunks_mut(WORDS_PER_REFILL) {
                let mut accumulator = reader.peek();
                for symbol in symbols {
                    let length;
                    [length, *symbol] = table[accumulator as usize % table.len()];
                    accumulator >>= length;
                    reader.skip(length.into());
                }
            }
            *position = reader.position();
        }
    }
}

/// A word's first bit is the lowest of an index, so its entries repeat every 2^length. The table
/// for one more bit is therefore two copies of the one before, plus the words of that length.
fn fill(table: &mut Table, code: &Code) {
    for length in 1..=MAX_CODE_BITS {
        let half = 1 << (length - 1);
        table.copy_within(..half, half);
        for &symbol in code.symbols_of_length(length) {
            table[usize::from(code.stream_bits(symbol))] = [length, symbol];
        }
    }
}
