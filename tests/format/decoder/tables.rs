//! "Tables": parts, columns and series.

use super::bases::inner_section;
use super::conventions::{Bits, Input, Result, must, rotate_right, unzigzag};
use super::{Feature, Features, MAX_ROWS};

const IN_SECTION: &str = "rows within the section";
const IN_ROW: &str = "column within the row";

pub(crate) fn table(input: &mut Input, length: usize, features: &mut Features) -> Result<Vec<u8>> {
    features.insert(Feature::Table);
    let mut section = Vec::new();
    while section.len() < length {
        section.extend(part(input, length - section.len(), features)?);
    }
    Ok(section)
}

fn part(input: &mut Input, lacking: usize, features: &mut Features) -> Result<Vec<u8>> {
    let n = 1 + input.num_up_to(MAX_ROWS - 1, "at most 32,768 rows")?;
    let stride = 1 + input.num_up_to(lacking, IN_SECTION)?;
    must(stride <= lacking / n, IN_SECTION)?;
    let mut rows = vec![Vec::new(); n];
    while rows[0].len() < stride {
        let column = column(input, n, stride - rows[0].len(), features)?;
        for (row, bytes) in rows.iter_mut().zip(column.chunks(column.len() / n)) {
            row.extend_from_slice(bytes);
        }
    }
    Ok(rows.concat())
}

/// Returns the column's bytes, row after row. Each row still lacks `lacking` bytes.
fn column(input: &mut Input, n: usize, lacking: usize, features: &mut Features) -> Result<Vec<u8>> {
    let column_type = input.u8()?;
    if column_type & 15 == 0 {
        must(column_type == 0, "type 0 for a column of bytes")?;
        features.insert(Feature::TableBytes);
        let width = 1 + input.num_up_to(lacking - 1, IN_ROW)?;
        return Ok(inner_section(input, n * width, Vec::new(), features)?.1);
    }
    let numbers = Numbers::read(input, column_type, features)?;
    must(numbers.width <= lacking, IN_ROW)?;
    if column_type & 0x80 == 0 {
        return Ok(numbers.values(input, n, features)?.concat());
    }
    features.insert(Feature::TableDictionary);
    let m = 1 + input.num_up_to(n - 1, "entries at most the rows")?;
    let values = numbers.values(input, m, features)?;
    let mut column = Vec::new();
    for index in series(input, n, features)? {
        let index = index.ok_or("no blank index")?;
        must((0..m as i64).contains(&index), "index below the entries")?;
        column.extend(&values[index as usize]);
    }
    Ok(column)
}

/// The type, factor and power of a column of kind 1, 2 or 3.
struct Numbers {
    kind: Kind,
    width: usize,
    big_endian: bool,
}

enum Kind {
    Integers { f: u64 },
    Rotated,
    Decimals { f: u64, power: u8 },
}

impl Numbers {
    fn read(input: &mut Input, column_type: u8, features: &mut Features) -> Result<Self> {
        let (width, big_endian) = (1 << (column_type >> 4 & 3), column_type & 0x40 != 0);
        let (kind, feature) = match column_type & 15 {
            1 => (Kind::Integers { f: input.num()? }, Feature::TableIntegers),
            2 => (Kind::Rotated, Feature::TableRotated),
            3 => {
                must(width >= 4, "w is 4 or 8 for decimals")?;
                let (f, power) = (input.num()?, input.u8()?);
                let hex = power & 0x20 != 0;
                must(hex || power & 31 <= 22, "p at most 22")?;
                features.extend(hex.then_some(Feature::TableHex));
                (Kind::Decimals { f, power }, Feature::TableDecimals)
            }
            _ => return Err("known column kind"),
        };
        features.insert(feature);
        features.extend(big_endian.then_some(Feature::TableBigEndian));
        Ok(Self {
            kind,
            width,
            big_endian,
        })
    }

    /// Reads the integers, the corrections and the fill. Returns `m` values, as they stand in a row.
    fn values(&self, input: &mut Input, m: usize, features: &mut Features) -> Result<Vec<Vec<u8>>> {
        let integers = series(input, m, features)?;
        let present = integers.iter().flatten().count();
        let corrections: Option<Vec<_>> = series(input, present, features)?.into_iter().collect();
        let mut corrections = corrections.ok_or("no blank correction")?.into_iter();
        let fill = input.bytes(if present < m { self.width } else { 0 })?;
        features.extend((present < m).then_some(Feature::TableBlank));
        let value = |integer| match integer {
            Some(i) => self.value(i, corrections.next().unwrap()),
            None => fill.to_vec(),
        };
        Ok(integers.into_iter().map(value).collect())
    }

    fn value(&self, i: i64, c: i64) -> Vec<u8> {
        let (c, modulus) = (i128::from(c), 1 << (8 * self.width));
        let top = modulus / 2;
        let order = |x: i128| if x & top != 0 { x ^ (top - 1) } else { x };
        let value = match self.kind {
            Kind::Integers { f } => i128::from(i) * i128::from(f) + c,
            Kind::Rotated => rotate_right(i128::from(i).rem_euclid(modulus), 1, self.width) + c,
            Kind::Decimals { f, power } => {
                let g = match self.width {
                    4 => (float(i, f, power) as f32).to_bits().into(),
                    _ => float(i, f, power).to_bits().into(),
                };
                order((order(g) + c).rem_euclid(modulus))
            }
        };
        let mut bytes = value.to_le_bytes()[..self.width].to_vec();
        if self.big_endian {
            bytes.reverse();
        }
        bytes
    }
}

fn float(i: i64, f: u64, power: u8) -> f64 {
    let (p, single, product) = (power & 31, power & 0x40 != 0, power & 0x80 != 0);
    let base: u128 = if power & 0x20 != 0 { 16 } else { 10 };
    let narrow = |x: f64| if single { f64::from(x as f32) } else { x };
    let low_52_bits = i << 12 >> 12;
    let (i, f, scale) = (low_52_bits as f64, f as f64, base.pow(p.into()) as f64);
    if product {
        narrow(i * narrow(f / scale))
    } else {
        narrow(i * f / scale)
    }
}

/// Returns `count` items. A blank is `None`.
fn series(input: &mut Input, count: usize, features: &mut Features) -> Result<Vec<Option<i64>>> {
    let series_type = input.u8()?;
    let (mode, b) = (series_type & 7, usize::from(series_type >> 4));
    let has_runs = series_type & 8 != 0;
    must(mode > 0 || !has_runs, "no runs in mode 0")?;
    must(mode <= 4, "mode at most 4")?;
    must(b <= 8, "b at most 8")?;
    let mut center = [0; 16];
    center[..b].copy_from_slice(input.bytes(b)?);
    let center = unzigzag(i128::from_le_bytes(center)) as i64;
    if mode == 0 {
        return Ok(vec![Some(center); count]);
    }
    let classes = match has_runs {
        true => runs(input, count, features)?,
        false => inner_section(input, count, Vec::new(), features)?.1,
    };
    must(!classes.contains(&255), "class below 255")?;
    let mut items: Vec<_> = input.bit_string(|raw_bits| {
        let item = |&class| item(raw_bits, class, center);
        classes.iter().map(item).collect()
    })?;
    for _ in 1..mode {
        let mut previous = 0;
        for item in items.iter_mut().flatten() {
            *item = item.wrapping_add(previous);
            previous = *item;
        }
    }
    Ok(items)
}

/// "Runs of classes". Returns the classes of `items` items.
fn runs(input: &mut Input, items: usize, features: &mut Features) -> Result<Vec<u8>> {
    features.insert(Feature::TableRuns);
    let common = input.u8()?;
    let count = input.num_up_to(items, "runs at most the items")?;
    let (_, lengths) = inner_section(input, count, Vec::new(), features)?;
    let (_, ends) = inner_section(input, count, Vec::new(), features)?;
    let mut classes = Vec::new();
    for (length, end) in lengths.into_iter().zip(ends) {
        classes.extend(vec![common; length.into()]);
        classes.push(end);
    }
    must(classes.len() <= items, "runs within the series")?;
    classes.resize(items, common);
    Ok(classes)
}

/// An item before the passes.
fn item(raw_bits: &mut Bits, class: u8, center: i64) -> Result<Option<i64>> {
    let k = usize::from(class / 2);
    let (r, lowest) = match k {
        0..=15 => (0, k),
        16..=87 => (k / 4 - 2, (4 + k % 4) << (k / 4 - 2)),
        88..=125 => (k - 66, 1 << (k - 66)),
        126 => (63, 0),
        _ => return Ok(None),
    };
    let magnitude = (lowest + raw_bits.field(r)?) as i64;
    Ok(Some(center.wrapping_add(match class % 2 {
        0 => magnitude,
        _ => -magnitude - 1,
    })))
}
