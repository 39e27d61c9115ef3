//! Decodes a table, one column at a time.

use super::field::copy_strided;
use super::{runs, series};
use crate::error::Damage;
use crate::format::cursor::Cursor;
use crate::format::table::{BLANK, Column, Field, Scale, Series, Shape};
use crate::platform::Buffer;
use crate::platform::cpu::Kernel;

/// Reads an inner section, which fills the given bytes.
type Inner<'a> = dyn FnMut(&mut Cursor<'_>, &mut [u8]) -> Result<(), Damage> + 'a;

/// Reads the fields of a table.
struct Reader<'a, 'b> {
    kernel: Kernel,
    cursor: &'a mut Cursor<'b>,
    inner: &'a mut Inner<'a>,
}

/// Working memory for one column.
#[derive(Default)]
pub(crate) struct TableDecoder {
    values: Items,
    /// The corrections, and then the indices into a dictionary.
    others: Items,
    bytes: Buffer,
}

/// Working memory for one series.
#[derive(Default)]
struct Items {
    integers: Vec<i64>,
    classes: Buffer,
    runs: Buffer,
}

impl TableDecoder {
    pub(crate) fn decode(
        &mut self,
        kernel: Kernel,
        cursor: &mut Cursor<'_>,
        inner: &mut Inner<'_>,
        mut section: &mut [u8],
    ) -> Result<(), Damage> {
        let reader = &mut Reader {
            kernel,
            cursor,
            inner,
        };
        while !section.is_empty() {
            let shape @ Shape { rows, stride } = Shape::read(reader.cursor, section.len())?;
            let (part, rest) = section.split_at_mut(rows * stride);
            let mut offset = 0;
            while offset < stride {
                let column = Column::read(reader.cursor, rows, stride - offset)?;
                kernel.run(
                    #[inline(always)]
                    || self.read_column(reader, column, shape, &mut part[offset..]),
                )?;
                offset += column.width();
            }
            section = rest;
        }
        Ok(())
    }

    #[inline(always)]
    fn read_column(
        &mut self,
        reader: &mut Reader<'_, '_>,
        column: Column,
        Shape { rows, stride }: Shape,
        out: &mut [u8],
    ) -> Result<(), Damage> {
        const OUTSIDE: Damage = Damage::Malformed("an index lies outside its column's dictionary");
        match column {
            Column::Bytes { width } if width == stride => (reader.inner)(reader.cursor, out)?,
            Column::Bytes { width } => {
                let bytes = self.bytes.sized(rows * width);
                (reader.inner)(reader.cursor, bytes)?;
                copy_strided((bytes, width), (out, stride), width, rows);
            }
            Column::Numbers {
                field,
                scale,
                entries,
            } => {
                let count = entries.unwrap_or(rows);
                self.read_values(reader, field, scale, count)?;
                let mut values = &mut self.values.integers[..count];
                if entries.is_some() {
                    let series = Series::read(reader.cursor)?;
                    let indices = self.others.read_without_blanks(reader, series, rows)?;
                    for index in &mut *indices {
                        let entry = usize::try_from(*index).ok().and_then(|at| values.get(at));
                        *index = *entry.ok_or(OUTSIDE)?;
                    }
                    values = indices;
                }
                field.scatter(values, out, stride);
            }
        }
        Ok(())
    }

    /// Reads the integers, the corrections and the fill value of `count` values into `values`.
    #[inline(always)]
    fn read_values(
        &mut self,
        reader: &mut Reader<'_, '_>,
        field: Field,
        scale: Scale,
        count: usize,
    ) -> Result<(), Damage> {
        /// Constant corrections are expanded to at most this many items, which are reused.
        const CONSTANTS: usize = 1024;
        let series = Series::read(reader.cursor)?;
        let len = self.values.read(reader, series, count)?;
        let values = &mut self.values.integers[..count];

        let series = Series::read(reader.cursor)?;
        let needed = series.0.order.map_or(len.min(CONSTANTS), |_| len);
        let corrections = self.others.read_without_blanks(reader, series, needed)?;
        for integers in values[..len].chunks_mut(needed.max(1)) {
            scale.undo(field, integers, corrections);
        }
        if len < count {
            let mut fill = [0];
            field.gather(reader.cursor.take(field.width)?, field.width, &mut fill);
            let classes = self.values.classes[..count].iter();
            series::insert_blanks(values, len, classes.map(|&class| class == BLANK), fill[0]);
        }
        Ok(())
    }
}

impl Items {
    /// Reads the `count` items that follow the header of a series. Returns how many are not blank.
    fn read(
        &mut self,
        reader: &mut Reader<'_, '_>,
        (series, has_runs): (Series, bool),
        count: usize,
    ) -> Result<usize, Damage> {
        self.integers.resize(self.integers.len().max(count), 0);
        let integers = &mut self.integers[..count];
        if series.order.is_none() {
            integers.fill(series.center);
            return Ok(count);
        }
        let (cursor, classes) = (&mut *reader.cursor, self.classes.sized(count));
        if has_runs {
            let (common, len) = (cursor.byte()?, cursor.size("the number of runs", count)?);
            let (runs, ends) = self.runs.sized(2 * len).split_at_mut(len);
            (reader.inner)(cursor, runs)?;
            (reader.inner)(cursor, ends)?;
            runs::join(classes, common, runs, ends)?;
        } else {
            (reader.inner)(cursor, classes)?;
        }
        reader.kernel.run(
            #[inline(always)]
            || match classes.iter().copied().fold(0, u8::max) {
                ..=BLANK => cursor.bits(
                    #[inline(always)]
                    |bits| Ok(series::join(series, classes, bits, integers)),
                ),
                value => Err(Damage::Unknown {
                    field: "residual class",
                    value,
                }),
            },
        )
    }

    fn read_without_blanks(
        &mut self,
        reader: &mut Reader<'_, '_>,
        header: (Series, bool),
        count: usize,
    ) -> Result<&mut [i64], Damage> {
        match self.read(reader, header, count)? == count {
            true => Ok(&mut self.integers[..count]),
            false => Err(Damage::Malformed("a correction or an index is blank")),
        }
    }
}
