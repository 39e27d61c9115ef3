//! Codes a series of integers.
//!
//! The integers are differenced up to three times, and a typical difference is subtracted. Each
//! remaining *residual* is stored as a *class*, which gives its sign and rough size, and as raw
//! bits, which give the rest. Only the classes are Huffman-coded, because the raw bits are noise.
//! An outlier therefore costs its own bits, and does not make the other residuals wider.

use std::hint::select_unpredictable;

use super::runs;
use crate::format::table::{
    BLANK, CLASSES, FIRST_CLASS_WITH_BITS, MAX_ORDER, SMALL_BITS, Series, class_of, split_small,
};
use crate::huffman::bits::{BitReader, BitString, MAX_BITS};
use crate::huffman::estimate::log2;
use crate::huffman::histogram::Histogram;
use crate::platform::cpu::Kernel;

/// Residuals are coded in tiles of this many. The largest residual of a tile decides which loop
/// codes it, so an outlier slows down only its own tile.
const TILE_LEN: usize = 64;

/// A series is sampled in strips. Each starts with the integers that differencing uses up.
const STRIP_LEN: usize = MAX_ORDER + 16;
const MAX_STRIPS: usize = 32;

/// Any two classes below this one have at most [`MAX_BITS`] raw bits together.
const FIRST_WIDE_CLASS: u8 = 190;
const _: () = assert!(2 * CLASSES[FIRST_WIDE_CLASS as usize - 1].1 <= MAX_BITS);

/// Chooses the order and the center for the `integer` of each item, from a sample. Also returns the
/// estimated size in bits.
pub(super) fn plan<T: Copy>(
    kernel: Kernel,
    items: &[T],
    integer: impl Fn(T) -> i64,
) -> (Series, f32) {
    let first = items.first().map_or(0, |&item| integer(item));
    let changed_bits =
        |tile: &[T]| (tile.iter()).fold(0, |bits, &item| bits | integer(item) ^ first);
    if items.chunks(TILE_LEN).all(|tile| changed_bits(tile) == 0) {
        return (Series::constant(first), 0.0);
    }
    let len = items.len().min(STRIP_LEN);
    let count = (items.len() / len).min(MAX_STRIPS);
    let strips = &mut [[0; STRIP_LEN]; MAX_STRIPS][..count];
    for (index, strip) in strips.iter_mut().enumerate() {
        let start = (items.len() - len) * (2 * index + 1) / (2 * count);
        for (value, &item) in strip.iter_mut().zip(&items[start..]) {
            *value = integer(item);
        }
    }
    let (series, bits) = kernel.run(
        #[inline(always)]
        || best_order(strips, len),
    );
    (series, bits * items.len() as f32)
}

/// The cheapest series for the first `len` integers of each strip, and its bits for each integer.
#[inline(always)]
fn best_order(strips: &mut [[i64; STRIP_LEN]], len: usize) -> (Series, f32) {
    let (count, measured) = (strips.len(), MAX_ORDER.min(len - 1)..len);
    let mut best = (
        Series {
            order: Some(0),
            center: 0,
        },
        f32::INFINITY,
    );
    for order in (0..=MAX_ORDER).map(Some) {
        let pick = |index: usize| strips[index % count][measured.start + index % measured.len()];
        let center = median(&std::array::from_fn::<_, MAX_STRIPS, _>(pick));
        let (mut classes, mut raw_bits) = (Histogram::default(), 0);
        for strip in strips.iter_mut() {
            for value in &strip[measured.clone()] {
                let class = usize::from(class_of(value.wrapping_sub(center)));
                classes.0[class] += 1;
                raw_bits += CLASSES[class].1;
            }
            difference(strip);
        }
        let bits = (class_bits(classes) + raw_bits as f32) / (count * measured.len()) as f32;
        if bits >= best.1 {
            break;
        }
        best = (Series { order, center }, bits);
    }
    best
}

/// Estimates the size of a sample of classes. If most are 0, they will be coded as runs.
#[inline(always)]
fn class_bits(mut classes: Histogram) -> f32 {
    let total = classes.total() as f32;
    let others = total - classes.0[0] as f32;
    if others > (1.0 - runs::MIN_SHARE) * total {
        return classes.sampled_bits();
    }
    classes.0[0] = 0;
    // A run takes about 1.4 bits more than the logarithm of the average length.
    classes.sampled_bits() + others * (log2(total / others.max(1.0)) + 1.4)
}

/// For a few values, comparing all pairs is faster than sorting, because it needs no branches.
#[inline(always)]
pub(super) fn median<const N: usize>(values: &[i64; N]) -> i64 {
    let mut median = i64::MIN;
    for &value in values {
        let lower = values.iter().filter(|&&other| other < value).count();
        median = select_unpredictable(lower <= N / 2, value.max(median), median);
    }
    median
}

#[inline(always)]
fn difference(values: &mut [i64]) {
    let mut previous = 0;
    for value in values {
        (*value, previous) = (value.wrapping_sub(previous), *value);
    }
}

/// Fills `classes` and `bits` from `integers`, which are overwritten.
#[inline(always)]
pub(super) fn split(
    series: Series,
    integers: &mut [i64],
    classes: &mut [u8],
    bits: &mut BitString,
) {
    for _ in 0..series.order.unwrap_or(0) {
        difference(integers);
    }
    bits.clear();
    for (tile, classes) in integers.chunks(TILE_LEN).zip(classes.chunks_mut(TILE_LEN)) {
        let residuals = tile.iter().map(|value| value.wrapping_sub(series.center));
        let magnitudes = residuals.clone().fold(0, |all, one| all | one ^ one >> 63);
        if magnitudes >> SMALL_BITS == 0 {
            let (mut raws, mut counts) = ([0; TILE_LEN], [0; TILE_LEN]);
            let fields = classes.iter_mut().zip(raws.iter_mut().zip(&mut counts));
            for (residual, (class, (raw, count))) in residuals.zip(fields) {
                (*class, *raw, *count) = split_small(residual as i32);
            }
            // Two small fields fit into one write.
            if 2 * magnitudes >= FIRST_CLASS_WITH_BITS.into() {
                let pairs = raws.as_chunks().0.iter().zip(counts.as_chunks().0);
                bits.extend(
                    pairs.map(|(&[a, b], &[m, n])| (u64::from(b) << m | u64::from(a), m + n)),
                );
            }
            continue;
        }
        for (residual, class) in residuals.zip(classes) {
            *class = class_of(residual);
            let (lowest, mut count) = CLASSES[usize::from(*class)];
            let mut raw = (residual ^ lowest) as u64;
            if count > MAX_BITS {
                bits.push(raw as u32, u32::BITS);
                (raw, count) = (raw >> u32::BITS, count - u32::BITS);
            }
            bits.push(raw, count);
        }
    }
}

/// Undoes [`split`]. Blanks yield no integer, so the result is the number of integers.
#[inline(always)]
pub(super) fn join(
    series: Series,
    classes: &[u8],
    reader: &mut BitReader<'_>,
    integers: &mut [i64],
) -> usize {
    let low_bits = |bits: u64, count: u32| (bits & !(u64::MAX << count)) as i64;
    let mut bits = *reader;
    for (tile, classes) in integers.chunks_mut(TILE_LEN).zip(classes.chunks(TILE_LEN)) {
        if is_below(classes, FIRST_CLASS_WITH_BITS) {
            for (value, &class) in tile.iter_mut().zip(classes) {
                let residual = i64::from(class / 2) ^ -i64::from(class % 2);
                *value = residual.wrapping_add(series.center);
            }
        } else if is_below(classes, FIRST_WIDE_CLASS) {
            // One peek yields the raw bits of two residuals.
            for (values, classes) in tile.chunks_exact_mut(2).zip(classes.chunks_exact(2)) {
                let mut raw = bits.peek();
                for (value, &class) in values.iter_mut().zip(classes) {
                    let (lowest, count) = CLASSES[usize::from(class)];
                    *value = (lowest ^ low_bits(raw, count)).wrapping_add(series.center);
                    raw >>= count;
                    bits.skip(count);
                }
            }
        } else {
            for (value, &class) in tile.iter_mut().zip(classes) {
                let (lowest, count) = CLASSES[usize::from(class)];
                let (mut raw, mut ahead) = (bits.peek(), bits);
                if count > MAX_BITS {
                    ahead.skip(MAX_BITS);
                    raw |= ahead.peek() << MAX_BITS;
                }
                *value = (lowest ^ low_bits(raw, count)).wrapping_add(series.center);
                bits.skip(count);
            }
        }
    }
    *reader = bits;
    let len = match (classes.iter()).fold(false, |any, &class| any | (class == BLANK)) {
        true => remove_blanks(integers, classes.iter().map(|&class| class == BLANK)),
        false => integers.len(),
    };
    for _ in 0..series.order.unwrap_or(0) {
        let mut sum = 0_i64;
        for integer in &mut integers[..len] {
            sum = sum.wrapping_add(*integer);
            *integer = sum;
        }
    }
    len
}

/// Whether `classes` are a whole tile, in which each is a blank or below `limit`.
#[inline(always)]
fn is_below(classes: &[u8], limit: u8) -> bool {
    let Some(tile) = classes.first_chunk::<TILE_LEN>() else {
        return false;
    };
    let mut is_above = false;
    for class in tile {
        is_above |= class.wrapping_sub(limit) < BLANK - limit;
    }
    !is_above
}

/// Moves the `items` that are not blank to the front, and returns their number.
#[inline(always)]
pub(super) fn remove_blanks(items: &mut [i64], is_blank: impl Iterator<Item = bool>) -> usize {
    let mut len = 0;
    for (row, is_blank) in is_blank.enumerate() {
        items[len] = items[row];
        len += usize::from(!is_blank);
    }
    len
}

/// Undoes [`remove_blanks`] for the first `len` of `items`, and puts `fill` into the blanks.
#[inline(always)]
pub(super) fn insert_blanks<T: Copy>(
    items: &mut [T],
    mut len: usize,
    is_blank: impl DoubleEndedIterator<Item = bool> + ExactSizeIterator,
    fill: T,
) {
    // The loop goes backwards, so that each item moves to a place that has already been read.
    for (row, is_blank) in is_blank.enumerate().rev() {
        len -= usize::from(!is_blank);
        items[row] = select_unpredictable(is_blank, fill, items[len]);
    }
}
