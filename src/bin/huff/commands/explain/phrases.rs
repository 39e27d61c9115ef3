//! Formats symbols, codewords and numbers in the same way for the terminal, JSON and SVG.

use huff::{Explanation, Symbol};
use indicatif::HumanCount;

use crate::messages::text;

/// A byte as visible ASCII: itself, `space`, or an escape such as `\n` or `\xff`.
pub(super) fn label(byte: u8) -> String {
    match byte {
        b' ' => "space".to_owned(),
        _ => text::escape(&[byte]),
    }
}

/// A symbol's codeword as zeros and ones. If the input has only one symbol, the codeword is empty.
pub(super) fn digits(symbol: &Symbol) -> String {
    let bits = (0..symbol.length).rev();
    let digit = |bit| char::from(b'0' + (symbol.code >> bit & 1) as u8);
    bits.map(digit).collect()
}

/// A number with thousands separators.
pub(super) fn number(value: u64) -> String {
    HumanCount(value).to_string()
}

/// An amount such as `1 byte` or `1,024 bytes`.
pub(super) fn amount(value: u64, unit: &str) -> String {
    let plural = if value == 1 { "" } else { "s" };
    format!("{} {unit}{plural}", number(value))
}

/// The size of the input and its number of symbols, as in `6 bytes, 3 symbols`.
pub(super) fn contents(explanation: &Explanation) -> String {
    let symbols = amount(explanation.symbols.len() as u64, "symbol");
    format!("{}, {symbols}", amount(explanation.bytes, "byte"))
}

/// What the code saves, as in `9 bits in place of 48`.
pub(super) fn saving(explanation: &Explanation) -> String {
    let coded = amount(explanation.payload_bits(), "bit");
    format!("{coded} in place of {}", number(8 * explanation.bytes))
}
