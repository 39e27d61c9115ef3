//! Encodes the parts that the search has found, and chooses how each column is coded.

use super::dictionary::Dictionary;
use super::field::copy_strided;
use super::parts::{Kind, Part, Parts};
use super::sample::Sample;
use super::{runs, series};
use crate::block::{ArrayEncoder, ByteUsage, Counting};
use crate::format::cursor::put_varint;
use crate::format::section::Form;
use crate::format::table::{BLANK, Column, Field, MAX_ROWS, Scale, Series, Shape};
use crate::huffman::bits::BitString;
use crate::level::LzSettings;
use crate::platform::Buffer;
use crate::platform::cpu::Kernel;
use crate::transform::lz77::{LzEncoder, Repeats};

pub(crate) struct TableEncoder {
    kernel: Kernel,
    /// The columns have their own parser, because the chunk's parser must keep its state.
    lz: Option<LzEncoder>,
    columns: ColumnEncoder,
}

/// Working memory for one column.
#[derive(Default)]
struct ColumnEncoder {
    /// The values of the rows. If the column gets a dictionary, they are replaced by the indices.
    rows: Values,
    dictionary: Dictionary,
    entries: Values,
    series: SeriesEncoder,
    bytes: Buffer,
}

#[derive(Default)]
struct Values {
    /// At first the values. Then one integer for each value that is not blank.
    integers: Vec<i64>,
    corrections: Vec<i64>,
    /// Empty if there is no fill value.
    is_blank: Vec<bool>,
}

/// Working memory for one series.
#[derive(Default)]
struct SeriesEncoder {
    classes: Buffer,
    bits: BitString,
    runs: Vec<u8>,
    ends: Vec<u8>,
}

/// How [`Values`] are coded.
#[derive(Clone, Copy)]
struct Plan {
    scale: Scale,
    fill: Option<i64>,
    integers: Series,
    corrections: Series,
    /// The estimated size.
    bits: f32,
}

/// The output, and the coders of its inner sections.
struct Writer<'a> {
    kernel: Kernel,
    arrays: &'a mut ArrayEncoder,
    lz: Option<&'a mut LzEncoder>,
    out: &'a mut Vec<u8>,
}

/// A position in the output, and the usage up to there.
type Mark = (usize, ByteUsage);

impl TableEncoder {
    pub(crate) fn new(kernel: Kernel, parser: Option<LzSettings>) -> Self {
        Self {
            kernel,
            lz: parser.map(|parser| LzEncoder::new(kernel, parser)),
            columns: ColumnEncoder::default(),
        }
    }

    pub(crate) fn encode(
        &mut self,
        parts: &Parts,
        section: &[u8],
        arrays: &mut ArrayEncoder,
        out: &mut Vec<u8>,
    ) {
        let writer = &mut Writer {
            kernel: self.kernel,
            arrays,
            lz: self.lz.as_mut(),
            out,
        };
        // The estimates are too rough to choose between cuts, so each is coded.
        let start = writer.mark();
        for cut in parts.cuts() {
            writer.try_instead(start, |writer| {
                self.columns.write_cut(parts, cut, section, writer)
            });
        }
    }
}

impl ColumnEncoder {
    fn write_cut(&mut self, parts: &Parts, cut: &[Part], section: &[u8], writer: &mut Writer<'_>) {
        let mut done = 0;
        for part in cut {
            writer.gap(&section[done..part.place.start]);
            // A part with too many rows for the format is cut into equal pieces.
            let (stride, rows) = (part.stride, part.place.len() / part.stride);
            let piece_len = rows.div_ceil(rows.div_ceil(MAX_ROWS)) * stride;
            for mut piece in section[part.place.clone()].chunks(piece_len) {
                let rows = piece.len() / stride;
                let shape = Shape { rows, stride };
                shape.write(writer.out);
                for &kind in parts.columns(part) {
                    match kind {
                        Kind::Bytes { width } => self.write_bytes(piece, shape, width, writer),
                        Kind::Numbers(field) => self.write_numbers(piece, shape, field, writer),
                    }
                    piece = &piece[kind.width()..];
                }
            }
            done = part.place.end;
        }
        writer.gap(&section[done..]);
    }

    /// Writes the column that starts at `rows[0]` as bytes.
    fn write_bytes(&mut self, rows: &[u8], shape: Shape, width: usize, writer: &mut Writer<'_>) {
        let bytes = self.bytes.sized(shape.rows * width);
        copy_strided((rows, shape.stride), (bytes, width), width, shape.rows);
        Column::Bytes { width }.write(writer.out);
        writer.inner_section(bytes);
    }

    /// Writes the column that starts at `rows[0]` as numbers, or as bytes if that is smaller.
    fn write_numbers(&mut self, rows: &[u8], shape: Shape, field: Field, writer: &mut Writer<'_>) {
        let (start, kernel, has_lz) = (writer.mark(), writer.kernel, writer.lz.is_some());
        let (plan, indices, has_repeats) = self.plan(kernel, rows, shape, field, has_lz);
        let values = match indices {
            Some(_) => &mut self.entries,
            None => &mut self.rows,
        };
        let column = Column::Numbers {
            field,
            scale: plan.scale,
            entries: indices.map(|_| values.integers.len()),
        };
        column.write(writer.out);
        let (series, is_blank) = (&mut self.series, &values.is_blank);
        series.write(plan.integers, &mut values.integers, is_blank, writer);
        series.write(plan.corrections, &mut values.corrections, &[], writer);
        if let Some(fill) = plan.fill {
            let mut bytes = [0; 8];
            field.scatter(&mut [fill], &mut bytes, field.width);
            writer.out.extend(&bytes[..field.width]);
        }
        if let Some(indices) = indices {
            let (dictionary, integers) = (&self.dictionary, &mut self.rows.integers);
            integers.clear();
            integers.extend(dictionary.ids.iter().map(|&id| dictionary.index(id)));
            series.write(indices, integers, &[], writer);
        }

        // Raw bits would hide a repeated sequence of values from LZ77.
        if has_lz && has_repeats && plan.bits > 0.0 {
            writer.try_instead(start, |writer| {
                self.write_bytes(rows, shape, field.width, writer)
            });
        }
    }

    /// Returns the plan for the rows, or the plans for the dictionary's entries and indices. The
    /// flag tells whether the values repeat often enough for a dictionary.
    fn plan(
        &mut self,
        kernel: Kernel,
        rows: &[u8],
        shape: Shape,
        field: Field,
        is_thorough: bool,
    ) -> (Plan, Option<Series>, bool) {
        /// The header and the code table of the entries.
        const DICTIONARY_BITS: f32 = 200.0;
        let values = &mut self.rows.integers;
        values.resize(shape.rows, 0);
        kernel.run(
            #[inline(always)]
            || field.gather(rows, shape.stride, values),
        );
        let sample = Sample::of_rows(field, rows, shape.stride);
        let fill = sample.fill_value(values);
        let fit = Sample::of_changes(field, values, fill).best_fit(kernel);
        // A dictionary takes time. It gains little unless the values take many bits, or the sample
        // shows that they repeat.
        let max_entries = match fit.costs.plain() {
            bits if is_thorough || bits > 20.0 => 4096,
            bits if bits > 8.0 || bits > fit.costs.least + 0.5 => 256,
            _ => 0,
        };
        let has_repeats = self.dictionary.collect(values, max_entries).is_some();
        let plan = self.rows.plan(kernel, field, fit.scale, fill);
        if has_repeats && plan.bits > DICTIONARY_BITS {
            let dictionary = &self.dictionary;
            let (indices, bits) = series::plan(kernel, &dictionary.ids, |id| dictionary.index(id));
            self.entries.integers.clear();
            self.entries.integers.extend(dictionary.values());
            let entries = self.entries.plan(kernel, field, fit.scale, None);
            let bits = bits + entries.bits + DICTIONARY_BITS;
            if bits < plan.bits {
                return (Plan { bits, ..entries }, Some(indices), true);
            }
        }
        (plan, None, has_repeats)
    }
}

impl Values {
    /// Turns the values into integers and corrections.
    fn plan(&mut self, kernel: Kernel, field: Field, scale: Scale, fill: Option<i64>) -> Plan {
        self.is_blank.clear();
        if let Some(fill) = fill {
            (self.is_blank).extend(self.integers.iter().map(|&value| value == fill));
            let len = series::remove_blanks(&mut self.integers, self.is_blank.iter().copied());
            self.integers.truncate(len);
        }
        self.corrections.resize(self.integers.len(), 0);
        kernel.run(
            #[inline(always)]
            || scale.apply(field, &mut self.integers, &mut self.corrections),
        );
        let [(mut integers, bits), (corrections, more_bits)] = [&self.integers, &self.corrections]
            .map(|integers| series::plan(kernel, integers, |integer| integer));
        // Blanks are marked among the classes, which a constant series lacks.
        integers.order = integers.order.or(fill.map(|_| 0));
        Plan {
            scale,
            fill,
            integers,
            corrections,
            bits: bits + more_bits + self.is_blank.len() as f32 / 2.0,
        }
    }
}

impl SeriesEncoder {
    /// Writes `integers`, with a blank wherever `is_blank` says so. Overwrites the integers.
    fn write(
        &mut self,
        series: Series,
        integers: &mut [i64],
        is_blank: &[bool],
        writer: &mut Writer<'_>,
    ) {
        if series.order.is_none() {
            return series.write(false, writer.out);
        }
        let classes = self.classes.sized(integers.len().max(is_blank.len()));
        let common = writer.kernel.run(
            #[inline(always)]
            || {
                series::split(series, integers, classes, &mut self.bits);
                series::insert_blanks(classes, integers.len(), is_blank.iter().copied(), BLANK);
                let common = runs::common_class(classes)?;
                runs::split(classes, common, &mut self.runs, &mut self.ends);
                Some(common)
            },
        );
        series.write(common.is_some(), writer.out);
        if let Some(common) = common {
            writer.out.push(common);
            put_varint(writer.out, self.runs.len() as u64);
            writer.inner_section(&self.runs);
            writer.inner_section(&self.ends);
        } else {
            writer.inner_section(classes);
        }
        writer.out.extend_from_slice(self.bits.bytes());
        writer.arrays.usage.payload_bytes += self.bits.bytes().len();
    }
}

impl Writer<'_> {
    fn mark(&self) -> Mark {
        (self.out.len(), self.arrays.usage)
    }

    /// Calls `write`, which codes the data since the mark in another way, and keeps the shorter of
    /// the two results. If one of the two is empty, the other is kept.
    fn try_instead(&mut self, (start, usage): Mark, write: impl FnOnce(&mut Self)) {
        let (end, earlier_usage) = self.mark();
        self.arrays.usage = usage;
        write(self);
        if end == start || (1..end - start).contains(&(self.out.len() - end)) {
            self.out.drain(start..end);
        } else {
            self.out.truncate(end);
            self.arrays.usage = earlier_usage;
        }
    }

    /// Writes the bytes between two parts of the search as a part with one row.
    fn gap(&mut self, bytes: &[u8]) {
        if let width @ 1.. = bytes.len() {
            let (rows, stride) = (1, width);
            Shape { rows, stride }.write(self.out);
            Column::Bytes { width }.write(self.out);
            self.inner_section(bytes);
        }
    }

    /// Writes `bytes` as one array, or with LZ77 if that is smaller.
    fn inner_section(&mut self, bytes: &[u8]) {
        let start = self.mark();
        self.out.push(Form::Huffman as u8);
        self.arrays.encode(bytes, Counting::Exact, self.out);
        self.try_instead(start, |writer| {
            let Some(lz) = &mut writer.lz else { return };
            lz.forget();
            if let Some(body) = lz.encode(bytes, 0..bytes.len(), Repeats::All, writer.arrays) {
                writer.out.push(Form::Lz77 as u8);
                writer.out.extend_from_slice(body);
            }
        });
    }
}
