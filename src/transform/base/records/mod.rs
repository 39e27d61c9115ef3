//! A *record* is a short section that is coded as literals and matches against a small base.
//!
//! An LZ77 section has five arrays, each with a header and a code table. For a few hundred bytes of
//! data, that overhead is too large. A record is therefore a single bit string. If the base is a
//! dictionary, it also supplies the Huffman codes.

mod parse;
mod train;

pub(super) use parse::Chains;
pub use train::train;

use self::parse::Parser;
use super::Base;
use crate::error::Damage;
use crate::format::cursor::{Cursor, within};
use crate::format::limits::MAX_RECORD_LEN;
use crate::format::record::{Field, MIN_MATCH, literal_field};
use crate::huffman::bits::BitString;

#[derive(Default)]
pub(crate) struct RecordEncoder {
    parser: Parser,
    bits: BitString,
}

impl RecordEncoder {
    /// Returns `None` if the base is not small, or if `record` is longer than [`MAX_RECORD_LEN`].
    pub(crate) fn encode(&mut self, base: &Base, record: &[u8]) -> Option<&[u8]> {
        let content = base.if_small().filter(|_| record.len() <= MAX_RECORD_LEN)?;
        let codes = base.codes(content);
        let chains = base.shared.chains.get_or_init(|| Chains::of(content));
        self.bits.clear();
        self.parser
            .parse(content, chains, codes, record, |field, value| {
                codes.write(&mut self.bits, field, value)
            });
        Some(self.bits.bytes())
    }
}

pub(crate) fn decode(base: &Base, cursor: &mut Cursor<'_>, out: &mut [u8]) -> Result<(), Damage> {
    let content = base
        .if_small()
        .ok_or(Damage::Malformed("a record needs a small base"))?;
    let len = within("the length of a record", out.len() as u64, MAX_RECORD_LEN)?;
    let codes = base.codes(content);
    cursor.bits(|bits| {
        let mut at = 0;
        while at < len {
            let run = u64::from(codes.read(bits, Field::Run)?);
            let run = within("a run of literals", run, len - at)?;
            for index in 0..run {
                out[at] = codes.read(bits, literal_field(&out[..at], index == 0))? as u8;
                at += 1;
            }
            if at == len {
                break;
            }
            let length = u64::from(codes.read(bits, Field::Length)?) + MIN_MATCH as u64;
            let length = within("a match", length, len - at)?;
            let offset = u64::from(codes.read(bits, Field::Offset)?) + 1;
            let offset = within("an offset", offset, content.len() + at)?;
            for at in at..at + length {
                out[at] = match at.checked_sub(offset) {
                    Some(earlier) => out[earlier],
                    None => content[content.len() + at - offset],
                };
            }
            at += length;
        }
        Ok(())
    })
}
