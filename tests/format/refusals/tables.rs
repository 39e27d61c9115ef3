//! The rules under "Tables".

use super::*;
use crate::decoder::MAX_ROWS;
use crate::writer::*;

/// A series in which every item is 0.
const ZERO: [u8; 1] = [0];

/// A table of one part with 25 rows of 8 bytes.
fn file(columns: &[u8]) -> Vec<u8> {
    member(6, ZEROS, &join![[5, 24, 7], columns])
}

/// A series of mode 1 in which every item has `class`.
fn series_of(class: u8) -> [u8; 4] {
    [1, 1, 1, class]
}

#[test]
fn parts() {
    let bytes = |rows: u64, stride: u64| {
        join![
            [5],
            num(rows - 1),
            num(stride - 1),
            [0],
            num(stride - 1),
            [1, 1, 0]
        ]
    };
    valid(&member(6, ZEROS, &bytes(200, 1)));
    valid(&member(6, ZEROS, &bytes(1, 200)));
    for (rows, stride, damage) in [
        (201, 1, over("the number of rows", 201, 200)),
        (1, 201, over("the length of a row", 201, 200)),
        (3, 67, over("the length of a row", 67, 66)),
        (2, HUGE + 1, over("the length of a row", HUGE + 1, 100)),
    ] {
        refused(
            &member(6, ZEROS, &bytes(rows, stride)),
            "rows within the section",
            damage,
        );
    }
    refused(
        &member(6, ZEROS, &bytes(199, 1)),
        "enough bytes",
        SHORT_BODY,
    );

    let most = MAX_ROWS as u64;
    valid(&member(6, &[0; MAX_ROWS], &bytes(most, 1)));
    refused(
        &member(6, &[0; MAX_ROWS + 1], &bytes(most + 1, 1)),
        "at most 32,768 rows",
        over("the number of rows", most + 1, most),
    );
}

#[test]
fn column_types() {
    for (column_type, rule) in [
        (0x34, "known column kind"),
        (0x3f, "known column kind"),
        (0x30, "type 0 for a column of bytes"),
        (0x80, "type 0 for a column of bytes"),
        (0x13, "w is 4 or 8 for decimals"),
    ] {
        refused(
            &file(&[column_type, 1, 0, 0, 0]),
            rule,
            unknown("column type", column_type),
        );
    }
    valid(&file(&[0x33, 1, 0xc0 | 22, 0, 0]));
    valid(&file(&[0x33, 1, 0xff, 0, 0]));
    refused(
        &file(&[0x33, 1, 23, 0, 0]),
        "p at most 22",
        over("a power of ten", 23, 22),
    );
}

#[test]
fn column_widths() {
    let four = [0x22, 0, 0];
    valid(&file(&join![four, four]));
    for (second, width) in [([0x32, 0, 0], 8), ([0, 4, 1], 5)] {
        refused(
            &file(&join![four, second]),
            "column within the row",
            over("the width of a column", width, 4),
        );
    }
    refused(&file(&four), "enough bytes", SHORT_BODY);
}

#[test]
fn a_table_is_no_inner_section() {
    valid(&file(&[0, 7, 1, 1, 0]));
    for form in [5, 0x11] {
        refused(
            &file(&[0, 7, form, 1, 0]),
            "known section form",
            unknown("section form", form),
        );
    }
}

#[test]
fn dictionaries() {
    let listed =
        |entries: u8, indices: &[u8]| file(&join![[0xb2, entries - 1], ZERO, ZERO, indices]);
    valid(&listed(25, &[0x10, 48]));
    refused(
        &listed(26, &ZERO),
        "entries at most the rows",
        over("the size of a dictionary", 26, 25),
    );
    // These centers are 25 and -1.
    for center in [50, 1] {
        let damage = Malformed("an index lies outside its column's dictionary");
        refused(
            &listed(25, &[0x10, center]),
            "index below the entries",
            damage,
        );
    }
    refused(
        &listed(1, &series_of(254)),
        "no blank index",
        Malformed("a correction or an index is blank"),
    );
}

#[test]
fn runs() {
    // The corrections have `count` runs, which all have one `length` and one `end`.
    let runs = |common: u8, count: u8, length: u8, end: u8| {
        file(&join![
            [0x32],
            ZERO,
            [9, common, count],
            [1, 1, length],
            [1, 1, end]
        ])
    };
    valid(&runs(0, 5, 4, 0));
    valid(&runs(0, 1, 3, 0));
    valid(&runs(255, 25, 0, 0));
    refused(
        &runs(0, 26, 0, 0),
        "runs at most the items",
        over("the number of runs", 26, 25),
    );
    for (count, length) in [(1, 25), (13, 1), (25, 255)] {
        let damage = Malformed("the runs are longer than their series");
        refused(&runs(0, count, length, 0), "runs within the series", damage);
    }
    for file in [runs(255, 24, 0, 0), runs(0, 1, 0, 255)] {
        refused(&file, "class below 255", unknown("residual class", 255));
    }
}

#[test]
fn series() {
    let column = |integers: &[u8], rest: &[u8]| file(&join![[0x32], integers, rest]);
    valid(&column(&join![[0x84], [0; 8], [1, 1, 0]], &ZERO));
    for (series_type, rule) in [
        (5, "mode at most 4"),
        (13, "mode at most 4"),
        (8, "no runs in mode 0"),
        (0x90, "b at most 8"),
    ] {
        refused(
            &column(&[series_type], &[0; 10]),
            rule,
            unknown("series type", series_type),
        );
    }
    refused(
        &column(&series_of(255), &ZERO),
        "class below 255",
        unknown("residual class", 255),
    );

    valid(&column(&series_of(254), &[0; 9]));
    refused(
        &column(&series_of(254), &[0; 8]),
        "enough bytes",
        SHORT_BODY,
    );
    refused(
        &column(&ZERO, &series_of(254)),
        "no blank correction",
        Malformed("a correction or an index is blank"),
    );

    // Class 32 has two raw bits, and a magnitude of at least 16, which this center cancels.
    let with_bits = |bits: &[u8]| column(&ZERO, &join![[0x11, 31, 1, 1, 32], bits]);
    valid(&with_bits(&[0; 7]));
    refused(&with_bits(&[0; 6]), "enough bits", SHORT_BODY);
    refused(
        &with_bits(&[0, 0, 0, 0, 0, 0, 4]),
        "zero padding",
        BAD_PADDING,
    );
}
