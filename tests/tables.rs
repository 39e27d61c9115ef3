//! Tables of numbers come close to their entropy, and come back bit for bit.

mod common;

use std::io::Cursor;

use common::data::{self, Rng};
use common::{CHUNK, levels, threads, zip_options};
use huff::{Damage, Error, Level, Method, compress, decompress};

/// Compresses `original`, and checks that it comes back.
#[track_caller]
fn zip(original: &[u8], level: u8) -> Vec<u8> {
    let packed = compress(original, Level::new(level).unwrap());
    assert!(
        decompress(&packed).unwrap() == original,
        "level {level} changed the data"
    );
    packed
}

fn has_table(packed: &[u8]) -> bool {
    huff::list(Cursor::new(packed))
        .unwrap()
        .methods
        .contains(&Method::Table)
}

/// Checks that levels 1 and 3 take at most `bits` for each row of `stride` bytes.
#[track_caller]
fn assert_takes(name: &str, original: &[u8], stride: usize, bits: f64) {
    for level in [1, 3] {
        let taken = 8.0 * zip(original, level).len() as f64 / (original.len() / stride) as f64;
        assert!(
            taken <= bits,
            "{name} take {taken:.2} bits at level {level}"
        );
    }
}

/// The integers of [`data::prices`], each written by `write`.
fn from_cents<const N: usize>(mut write: impl FnMut(f64) -> [u8; N]) -> Vec<u8> {
    let prices = data::prices(1, 8 * 30_000);
    let floats = prices
        .as_chunks()
        .0
        .iter()
        .map(|&bytes| f64::from_le_bytes(bytes));
    floats
        .flat_map(|price| write((price * 100.0).round()))
        .collect()
}

#[test]
fn decimals_take_the_bits_of_their_integers() {
    let cases = [
        ("float64", from_cents(|n| (n / 100.0).to_le_bytes()), 8),
        (
            "big-endian float64",
            from_cents(|n| (n / 100.0).to_be_bytes()),
            8,
        ),
        (
            "float32",
            from_cents(|n| (n as f32 / 100.0).to_le_bytes()),
            4,
        ),
        (
            "big-endian float32",
            from_cents(|n| (n as f32 / 100.0).to_be_bytes()),
            4,
        ),
        (
            "widened float32",
            from_cents(|n| f64::from(n as f32 / 100.0).to_le_bytes()),
            8,
        ),
        ("products", from_cents(|n| (n * 0.01).to_le_bytes()), 8),
        (
            "negative twentieths",
            from_cents(|n| (-n / 20.0).to_le_bytes()),
            8,
        ),
        ("tiny decimals", from_cents(|n| (n / 1e12).to_le_bytes()), 8),
        (
            "multiples",
            from_cents(|n| (n as i64 * 86_400 + 7).to_be_bytes()),
            8,
        ),
    ];
    for (name, original, width) in cases {
        assert_takes(name, &original, width, 4.3);
    }
}

#[test]
fn multiples_of_any_float_take_the_bits_of_their_integers() {
    for step in [9.80665 / 16384.0, 2.5 / 24.0 / 8_388_608.0, -1e9 / 7.0] {
        let original = from_cents(|n| ((n - 1e6) * step).to_le_bytes());
        assert_takes(&format!("multiples of {step}"), &original, 8, 4.3);
    }
    let singles = from_cents(|n| ((n - 1e6) as f32 * (3.3 / 4095.0)).to_le_bytes());
    assert_takes("float32 multiples", &singles, 4, 4.3);
}

#[test]
fn values_that_rarely_change_take_less_than_a_bit() {
    assert_takes("readings", &data::sensor_readings(1, 400_000), 8, 0.95);

    // The gaps between the changes are longer than one run can be.
    let days = (0..100_000).flat_map(|row: i32| (15_000 + row / 700).to_le_bytes());
    assert_takes("days", &days.collect::<Vec<_>>(), 4, 0.03);

    // One price in ten is present. That takes half a bit, and a price then takes about 6 bits.
    let mut rng = Rng(8);
    let sparse = from_cents(|n| {
        if rng.below(10) == 0 {
            n / 100.0
        } else {
            f64::NAN
        }
        .to_le_bytes()
    });
    assert_takes("sparse prices", &sparse, 8, 1.2);
}

#[test]
fn packed_decimals_are_not_read_across_their_boundaries() {
    // The last byte of one float and the start of the next look like a big-endian decimal.
    let mut rng = Rng(9);
    let original = from_cents::<17>(|n| {
        let (level, reading) = ((n - 998_000.0) / 10.0, (50 + rng.below(128)) as f64 / 10.0);
        let row = [
            &[rng.below(16) as u8][..],
            &level.to_le_bytes(),
            &reading.to_le_bytes(),
        ];
        row.concat().try_into().unwrap()
    });
    assert_takes("records", &original, 17, 15.6);
}

#[test]
fn missing_values_cost_only_their_share() {
    // One value in eight is missing. That takes half a bit, and the others take 4 bits or, after a
    // gap, about 4.7.
    for missing in [f64::NAN, -f64::NAN, -0.0, -9999.0] {
        let mut rng = Rng(2);
        let original = from_cents(|n| {
            if rng.below(8) == 0 {
                missing
            } else {
                n / 100.0
            }
            .to_le_bytes()
        });
        assert_takes(&format!("prices with {missing}"), &original, 8, 4.7);
    }
}

#[test]
fn values_that_are_no_decimals_come_back() {
    let odd = [
        0,
        1,
        1 << 63,
        u64::MAX,
        0x7FF0 << 48,
        0xFFF0 << 48,
        0x7FF0 << 48 | 1,
        0x7FEF << 48,
        0x4340 << 48,
    ];
    let mut rng = Rng(3);
    let mut pick = |usual: u64| match rng.below(300) {
        0 => rng.next(),
        index => odd.get(index).copied().unwrap_or(usual),
    };
    let doubles = from_cents(|n| pick((n / 100.0).to_bits()).to_le_bytes());
    let singles = from_cents(|n| {
        ((pick(u64::from((n as f32 / 100.0).to_bits()) << 32) >> 32) as u32).to_be_bytes()
    });
    let times = from_cents(|n| pick(n as u64 * 1_000_000).to_le_bytes());
    for (index, original) in [doubles, singles, times].iter().enumerate() {
        for level in [1, 3] {
            assert!(has_table(&zip(original, level)), "input {index}");
        }
    }
}

#[test]
fn a_header_of_any_length_does_no_harm() {
    for header_len in [0, 1, 7, 128, 2051] {
        let with_header = |rows: Vec<u8>| [data::noise(1, header_len), rows].concat();
        // The second chunk starts inside a row, and is short.
        let len = CHUNK + 30_000;
        assert_takes("records", &with_header(data::records(1, len)), 27, 33.0);
        assert_takes("times", &with_header(data::time_stamps(1, len)), 8, 4.5);
    }
}

#[test]
fn arrays_in_a_row_are_told_apart() {
    let arrays = (0..12).map(|seed| match seed % 2 {
        0 => data::prices(seed, 8000),
        _ => data::time_stamps(seed, 8000),
    });
    assert_takes("arrays", &arrays.collect::<Vec<_>>().concat(), 8, 5.0);
}

#[test]
fn short_arrays_among_narrow_ones_are_found() {
    // Each group has 500 bytes of 5 bits, and 500 prices and 500 times of 4 bits.
    let groups = (0..40).map(|seed| {
        let narrow = data::noise(seed, 504)
            .iter()
            .map(|byte| byte % 32)
            .collect();
        [
            narrow,
            data::prices(seed, 4000),
            data::time_stamps(seed, 4000),
        ]
        .concat()
    });
    let len = zip(&groups.collect::<Vec<_>>().concat(), 3).len();
    assert!(len < 40 * 500 * 13 / 8 * 3 / 2, "{len}");
}

#[test]
fn rows_of_512_bytes_are_found() {
    let (mut rng, mut values) = (
        Rng(4),
        std::array::from_fn::<i64, 64, _>(|column| 1000 << (column % 17)),
    );
    let mut original = Vec::new();
    for _ in 0..1000 {
        for (value, divisor) in values.iter_mut().zip([10.0, 100.0, 1000.0].iter().cycle()) {
            *value += rng.below(16) as i64 - 7;
            original.extend((*value as f64 / divisor).to_le_bytes());
        }
    }
    assert_takes("rows", &original, 8, 4.6);
}

#[test]
fn a_few_distinct_floats_take_the_bits_of_an_index() {
    let mut rng = Rng(5);
    let original = from_cents(|_| (rng.below(32) as f64 + 2.0).sqrt().to_le_bytes());
    assert_takes("roots", &original, 8, 5.3);
}

#[test]
fn the_scales_of_quantized_weights_are_set_apart() {
    // A block is a scale of 2 bytes, and 16 bytes of weights that take about 7.5 bits each.
    let (mut rng, mut original) = (Rng(6), Vec::new());
    for _ in 0..20_000 {
        original.extend([rng.next() as u8, 0x20 | rng.next() as u8 & 0x83]);
        original.extend([(); 16].map(|()| 64 + rng.below(181) as u8));
    }
    let packed = zip(&original, 3);
    assert!(
        has_table(&packed) && packed.len() < 20_000 * 134 / 8,
        "{}",
        packed.len()
    );
}

#[test]
fn other_data_is_no_table() {
    let len = 300_000;
    let weights = [2, 4, 8].map(|width| data::weights(1, width, len));
    let others = [
        data::text(1, len),
        data::log(1, len),
        data::noise(1, len),
        data::signal(1, 2, len),
        data::picture(1, 1, false, 3, 100, len),
    ];
    for (index, original) in weights.iter().chain(&others).enumerate() {
        for level in [1, 3] {
            assert!(
                !has_table(&zip(original, level)),
                "input {index} at level {level}"
            );
        }
    }
}

/// All the steps are equal, so the inner sections of the runs are empty.
#[test]
fn a_counter_takes_almost_nothing_at_every_level() {
    let counter = Vec::from_iter((1..20_000_u64).flat_map(|index| (8 * index).to_le_bytes()));
    for level in 1..=9 {
        let len = zip(&counter, level).len();
        assert!(len < 100, "{len} at level {level}");
    }
}

#[test]
fn a_sample_that_misleads_costs_little() {
    // Only the middle, where the search looks first, holds decimals.
    let (noise, prices) = (data::noise(1, 60_000), data::prices(1, 12_000));
    let original = [&noise[..30_000], &prices, &noise[30_000..], &prices[..3000]].concat();
    for level in [1, 3] {
        assert!(zip(&original, level).len() < original.len());
    }
    // LZ77 finds repeated rows, which a table would code again.
    let repeated = data::records(1, 27 * 500).repeat(10);
    assert!(zip(&repeated, 3).len() < 27 * 500);
}

#[test]
fn higher_levels_find_what_level_1_finds() {
    let regular = (0..20_000_i64).flat_map(|second| (second * 1_000_000_000).to_le_bytes());
    for original in [
        data::records(1, 100_000),
        data::prices(1, CHUNK + 9000),
        regular.collect(),
    ] {
        let sizes: Vec<_> = levels()
            .map(|level| zip(&original, level.get()).len())
            .collect();
        assert!(
            sizes.iter().all(|&size| size <= sizes[0] + sizes[0] / 100),
            "{sizes:?}"
        );
    }
}

#[test]
fn threads_and_slices_write_the_same_bytes() {
    let (original, mut packed) = (data::records(1, 2 * CHUNK + 9000), Vec::new());
    huff::zip(
        &original[..],
        &mut packed,
        &zip_options(Level::FAST, threads(2)),
    )
    .unwrap();
    assert!(packed == zip(&original, 1));
}

#[test]
fn damage_gives_an_error_or_the_original() {
    let (original, mut rng) = (data::records(1, 70_000), Rng(7));
    for level in [1, 3] {
        let packed = zip(&original, level);
        assert!(has_table(&packed));
        for _ in 0..1000 {
            let (mut damaged, at) = (packed.clone(), rng.below(packed.len()));
            damaged[at] ^= 1 << rng.below(8);
            assert!(
                decompress(&damaged).map_or(true, |restored| restored == original),
                "byte {at}"
            );
            let error = decompress(&packed[..at.max(4)]).unwrap_err();
            assert!(
                matches!(
                    error,
                    Error::Damaged {
                        cause: Damage::Truncated,
                        ..
                    }
                ),
                "{error}"
            );
        }
    }
}
