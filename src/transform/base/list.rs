//! Writes and reads the list of a section's parts: their count, their numbers, and two CRCs.
//!
//! A *plain* list has the numbers of one part after another, as LEB128. In a *coded* list, the gaps,
//! the lengths and the jumps each form a *column*. The first LEB128 bytes of a column's numbers go
//! into one Huffman-coded array, their second bytes into the next, and so on. If every row of a
//! table has the same edit, the gaps and jumps then take almost no space.

use crate::block::{ArrayDecoder, ArrayEncoder, Counting};
use crate::error::Damage;
use crate::format::base::{Part, PartNumbers, describe_parts};
use crate::format::cursor::{Cursor, put_varint};

/// Set in every byte of a number except the last.
const CONTINUES: u8 = 0x80;

/// Working memory.
#[derive(Default)]
pub(crate) struct ListCoder {
    numbers: Vec<PartNumbers>,
    array: Vec<u8>,
    /// The indices of the numbers that have a byte in the next array.
    unfinished: Vec<u32>,
}

impl ListCoder {
    /// Appends a coded list if `arrays` is given, and otherwise a plain list. `base_crc` is the CRC
    /// of the base ranges of `parts`.
    pub(crate) fn write(
        &mut self,
        parts: &[Part],
        base_crc: u32,
        arrays: Option<&mut ArrayEncoder>,
        out: &mut Vec<u8>,
    ) {
        let start = out.len();
        put_varint(out, parts.len() as u64);
        match arrays {
            Some(arrays) => self.write_columns(parts, arrays, out),
            None => describe_parts(parts)
                .flatten()
                .for_each(|number| put_varint(out, number)),
        }
        out.extend(base_crc.to_le_bytes());
        out.extend(crc32fast::hash(&out[start..]).to_le_bytes());
    }

    /// Reads the list for a section of `len` bytes, which is coded if `arrays` is given. Returns its
    /// numbers, and the CRC that the base ranges must have.
    ///
    /// The list has its own CRC, so that damage to the list is never reported as a changed base.
    pub(crate) fn read(
        &mut self,
        cursor: &mut Cursor<'_>,
        len: usize,
        arrays: Option<&mut ArrayDecoder>,
    ) -> Result<(&[PartNumbers], u32), Damage> {
        let start = cursor.consumed().len();
        let count = cursor.size("the number of parts", len)?;
        self.numbers.clear();
        self.numbers.resize(count, [0; _]);
        if let Some(arrays) = arrays {
            self.read_columns(cursor, arrays)?;
        } else {
            for number in self.numbers.as_flattened_mut() {
                *number = cursor.varint()?;
            }
        }
        let base_crc = u32::from_le_bytes(cursor.array()?);
        if crc32fast::hash(&cursor.consumed()[start..]) != u32::from_le_bytes(cursor.array()?) {
            return Err(Damage::Malformed("a list of parts fails its check"));
        }
        Ok((&self.numbers, base_crc))
    }

    fn write_columns(&mut self, parts: &[Part], arrays: &mut ArrayEncoder, out: &mut Vec<u8>) {
        let numbers = &mut self.numbers;
        numbers.clear();
        numbers.extend(describe_parts(parts));
        for column in 0..3 {
            self.unfinished.extend(0..numbers.len() as u32);
            let mut shift = 0;
            while !self.unfinished.is_empty() {
                self.array.clear();
                self.unfinished.retain(|&index| {
                    let rest = numbers[index as usize][column] >> shift;
                    let continues = rest >= CONTINUES.into();
                    self.array
                        .push(rest as u8 | if continues { CONTINUES } else { 0 });
                    continues
                });
                arrays.encode(&self.array, Counting::Exact, out);
                shift += 7;
            }
        }
    }

    /// Fills `self.numbers`, which must hold zeros.
    fn read_columns(
        &mut self,
        cursor: &mut Cursor<'_>,
        arrays: &mut ArrayDecoder,
    ) -> Result<(), Damage> {
        let numbers = &mut self.numbers;
        for column in 0..3 {
            self.unfinished.clear();
            self.unfinished.extend(0..numbers.len() as u32);
            for shift in (0..63).step_by(7) {
                self.array.resize(self.unfinished.len(), 0);
                arrays.decode(cursor, &mut self.array)?;
                if shift > 0 && self.array.contains(&0) {
                    return Err(Damage::LONG_NUMBER);
                }
                let mut bytes = self.array.iter();
                self.unfinished.retain(|&index| {
                    let byte = bytes.next().copied().unwrap_or(0);
                    numbers[index as usize][column] |= u64::from(byte & !CONTINUES) << shift;
                    byte >= CONTINUES
                });
            }
            if !self.unfinished.is_empty() {
                return Err(Damage::LONG_NUMBER);
            }
        }
        Ok(())
    }
}
