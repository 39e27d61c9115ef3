//! The Huffman codes of a record, and the start of a dictionary, where those codes are stored.

use crate::error::Damage;
use crate::format::builtin::Builtin;
use crate::format::cursor::{Cursor, within};
use crate::format::lengths;
use crate::format::lz::{Alignment, CLASSES};
use crate::huffman::bits::{BitReader, BitString};
use crate::huffman::code::{Code, DecodeTable};

/// The first bytes of a dictionary.
const MAGIC: &[u8] = b"\x89HUD";

pub(crate) const MIN_MATCH: usize = 4;

/// The kinds of value in a record. Each kind has its own code.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Field {
    /// A literal that starts a run.
    FirstLiteral,
    /// A literal after four hexadecimal digits, as in a hash.
    HexLiteral,
    /// A literal after a lower-case letter.
    WordLiteral,
    OtherLiteral,
    /// The number of literals before a match.
    Run,
    Length,
    Offset,
}

pub(crate) const FIELDS: usize = Field::Offset as usize + 1;

impl Field {
    /// Returns the symbol for `value`, the raw bits that follow its codeword, and their number.
    pub(crate) fn split(self, value: u32) -> (u8, u32, u32) {
        if self.is_literal() {
            (value as u8, 0, 0)
        } else {
            Alignment::ALL[0].classify(value + 1)
        }
    }

    fn is_literal(self) -> bool {
        !matches!(self, Self::Run | Self::Length | Self::Offset)
    }
}

/// The field of the literal that follows the bytes `before`.
pub(crate) fn literal_field(before: &[u8], starts_run: bool) -> Field {
    let is_hex = |byte: &u8| matches!(byte, b'0'..=b'9' | b'a'..=b'f');
    if before
        .last_chunk::<4>()
        .is_some_and(|four| four.iter().all(is_hex))
    {
        Field::HexLiteral
    } else if starts_run {
        Field::FirstLiteral
    } else if before.last().is_some_and(u8::is_ascii_lowercase) {
        Field::WordLiteral
    } else {
        Field::OtherLiteral
    }
}

/// One code for each field. Every code has a codeword for all 256 byte values.
pub(crate) struct Codes {
    codes: Vec<Code>,
    tables: Vec<DecodeTable>,
}

impl Codes {
    /// The codes that `base` holds if it is a dictionary, and otherwise the default codes.
    pub(crate) fn of(base: &[u8]) -> Self {
        let stored = base.strip_prefix(MAGIC).and_then(|tables| {
            let mut cursor = Cursor::new(tables);
            let next = |_| {
                lengths::read(&mut cursor)
                    .ok()
                    .filter(|code| !code.lengths().contains(&0))
            };
            (0..FIELDS).map(next).collect()
        });
        Self::new(stored.unwrap_or_else(|| {
            // Each pair is the end of a range of symbols, and the length of their codewords.
            let by_ranges = |ranges: &[(usize, u8)]| {
                let length = |symbol| ranges[ranges.partition_point(|&(end, _)| end <= symbol)].1;
                Code::new(std::array::from_fn(length)).expect("these lengths make a complete code")
            };
            let count = by_ranges(&[(16, 5), (32, 6), (64, 8), (128, 10), (256, 11)]);
            let mut codes = vec![Builtin::SOURCE.code().clone(); Field::Run as usize];
            codes.extend([
                count.clone(),
                count,
                by_ranges(&[(64, 8), (128, 7), (256, 9)]),
            ]);
            codes
        }))
    }

    pub(crate) fn new(codes: Vec<Code>) -> Self {
        let table = |code: &Code| {
            let mut table = [[0; 2]; _];
            code.fill(&mut table);
            table
        };
        Self {
            tables: codes.iter().map(table).collect(),
            codes,
        }
    }

    /// A dictionary of these codes and `content`.
    pub(crate) fn dictionary(&self, content: &[u8]) -> Vec<u8> {
        let (mut bytes, mut table) = (MAGIC.to_vec(), BitString::default());
        for code in &self.codes {
            lengths::write(&mut table, code);
            bytes.extend(table.bytes());
        }
        bytes.extend(content);
        bytes
    }

    /// The number of bits that [`write`](Self::write) would write.
    pub(crate) fn price(&self, field: Field, value: u32) -> u32 {
        let (symbol, _, raw_count) = field.split(value);
        u32::from(self.codes[field as usize].length(symbol)) + raw_count
    }

    pub(crate) fn write(&self, bits: &mut BitString, field: Field, value: u32) {
        let ((symbol, raw, raw_count), code) = (field.split(value), &self.codes[field as usize]);
        bits.push(code.stream_bits(symbol), code.length(symbol).into());
        bits.push(raw, raw_count);
    }

    pub(crate) fn read(&self, bits: &mut BitReader<'_>, field: Field) -> Result<u32, Damage> {
        let table = &self.tables[field as usize];
        let [length, symbol] = table[bits.peek() as usize % table.len()];
        bits.skip(length.into());
        if field.is_literal() {
            return Ok(symbol.into());
        }
        within("a class", symbol.into(), CLASSES - 1)?;
        let (lowest, raw_count) = Alignment::ALL[0].lowest(symbol);
        Ok(lowest - 1 + bits.read(raw_count))
    }
}
