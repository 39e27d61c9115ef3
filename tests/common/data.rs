//! Seeded generators for typical kinds of input. The tests and the benchmark share them.

// Each test binary uses only some of the generators.
#![allow(dead_code)]

/// SplitMix64.
pub(crate) struct Rng(pub(crate) u64);

impl Rng {
    pub(crate) fn next(&mut self) -> u64 {
        self.0 = self.0.wrapping_add(0x9E37_79B9_7F4A_7C15);
        let mixed = (self.0 ^ self.0 >> 30).wrapping_mul(0xBF58_476D_1CE4_E5B9);
        let mixed = (mixed ^ mixed >> 27).wrapping_mul(0x94D0_49BB_1331_11EB);
        mixed ^ mixed >> 31
    }

    pub(crate) fn below(&mut self, bound: usize) -> usize {
        (self.next() % bound as u64) as usize
    }

    /// Bell-shaped, between -2 and 2.
    fn bell(&mut self) -> f64 {
        let bits = self.next();
        let sum: f64 = (0..4)
            .map(|part| f64::from((bits >> (16 * part)) as u16))
            .sum();
        (sum + self.below(1 << 30) as f64 / f64::from(1 << 30)) / 65536.0 - 2.0
    }
}

fn generate(seed: u64, len: usize, mut extend: impl FnMut(&mut Rng, &mut Vec<u8>)) -> Vec<u8> {
    let (mut rng, mut data) = (Rng(seed), Vec::new());
    while data.len() < len {
        extend(&mut rng, &mut data);
    }
    data.truncate(len);
    data
}

pub(crate) fn noise(seed: u64, len: usize) -> Vec<u8> {
    generate(seed, len, |rng, data| data.extend(rng.next().to_le_bytes()))
}

/// All 256 byte values, with low values far more common than high ones.
pub(crate) fn skewed(seed: u64, len: usize) -> Vec<u8> {
    generate(seed, len, |rng, data| {
        data.push(rng.next() as u8 >> rng.below(8))
    })
}

/// Short phrases of the English sample, in random order.
pub(crate) fn text(seed: u64, len: usize) -> Vec<u8> {
    let sample = include_bytes!("../data/samples/english.txt");
    let words: Vec<_> = sample.split_inclusive(|&byte| byte == b' ').collect();
    generate(seed, len, |rng, data| {
        let phrase = words[rng.below(words.len())..]
            .iter()
            .take(1 + rng.below(3));
        phrase.for_each(|word| data.extend(*word));
    })
}

/// Log lines with a fixed layout and changing fields.
pub(crate) fn log(seed: u64, len: usize) -> Vec<u8> {
    let mut time = 1_700_000_000;
    generate(seed, len, |rng, data| {
        time += rng.below(3);
        let (path, status) = (
            ["users", "items", "search"][rng.below(3)],
            [200, 200, 404][rng.below(3)],
        );
        data.extend(
            format!(
                "{time} GET /api/{path}/{} {status} {}ms\n",
                rng.below(900),
                rng.below(80)
            )
            .bytes(),
        );
    })
}

/// Small floats, as in a model: bfloat16, float32 or float64 for a `width` of 2, 4 or 8.
pub(crate) fn weights(seed: u64, width: usize, len: usize) -> Vec<u8> {
    generate(seed, len, |rng, data| {
        let weight = rng.bell() * 0.07;
        match width {
            8 => data.extend(weight.to_le_bytes()),
            _ => data.extend(&(weight as f32).to_le_bytes()[4 - width..]),
        }
    })
}

/// Interleaved channels of 16-bit samples, each on a random walk.
pub(crate) fn signal(seed: u64, channels: usize, len: usize) -> Vec<u8> {
    let mut levels: Vec<i16> = (0..channels).map(|channel| channel as i16 * 3000).collect();
    generate(seed, len, |rng, data| {
        for level in &mut levels {
            *level = level.wrapping_add((rng.bell() * 20.0) as i16);
            data.extend(level.to_le_bytes());
        }
    })
}

/// Float64 prices with two decimals, on a random walk. A step is one of 16, so it takes 4 bits.
pub(crate) fn prices(seed: u64, len: usize) -> Vec<u8> {
    let mut cents = 1_000_000;
    generate(seed, len, |rng, data| {
        cents += rng.below(16) as i64 - 7;
        data.extend((cents as f64 / 100.0).to_le_bytes());
    })
}

/// Times of whole seconds, in nanoseconds. A step is one of 16, so it takes 4 bits.
pub(crate) fn time_stamps(seed: u64, len: usize) -> Vec<u8> {
    let mut seconds = 1_700_000_000;
    generate(seed, len, |rng, data| {
        seconds += rng.below(16) as i64;
        data.extend((seconds * 1_000_000_000).to_le_bytes());
    })
}

/// The counts of a sensor, times a resolution that is no decimal, as float64 values. Nine readings in
/// ten repeat the previous one. The others take a step that is one of 16, so a reading takes 0.87 bits.
pub(crate) fn sensor_readings(seed: u64, len: usize) -> Vec<u8> {
    let mut count = 20_000;
    generate(seed, len, |rng, data| {
        if rng.below(10) == 0 {
            count += (1 + rng.below(8) as i64) * [-1, 1][rng.below(2)];
        }
        data.extend((count as f64 * (2.5 / 4095.0)).to_le_bytes());
    })
}

/// Records of 27 bytes: a time, a price, a float32 with one decimal, a big-endian count, a code of
/// two letters and a flag. They take 4, 4, 9, 10, 2 and 1 bits, which is 30 bits in all.
pub(crate) fn records(seed: u64, len: usize) -> Vec<u8> {
    let (times, prices) = (time_stamps(seed, len + 8), prices(seed + 1, len + 8));
    let mut pairs = times.chunks(8).zip(prices.chunks(8));
    generate(seed + 2, len, |rng, data| {
        let (time, price) = pairs.next().unwrap();
        data.extend([time, price].concat());
        data.extend((rng.below(512) as f32 / 10.0).to_le_bytes());
        data.extend((rng.below(1024) as u32).to_be_bytes());
        data.extend([b"BR", b"DE", b"JP", b"US"][rng.below(4)]);
        data.push(rng.below(2) as u8);
    })
}

/// Lines of eight numbers in columns of fixed width, each on a random walk.
pub(crate) fn fixed_width_text(seed: u64, len: usize) -> Vec<u8> {
    let mut values: [i64; 8] = std::array::from_fn(|column| 777_777 * (column as i64 + 2));
    generate(seed, len, |rng, data| {
        for value in &mut values {
            *value += rng.below(16) as i64 - 7;
            data.extend(format!("{:11.3}", *value as f64 / 1000.0).bytes());
        }
        data.push(b'\n');
    })
}

/// A picture with `row` frames per row. Each frame has `channels` values of `width` bytes. A value
/// is the sum of a horizontal pattern, a vertical pattern and a little noise.
pub(crate) fn picture(
    seed: u64,
    width: usize,
    big_endian: bool,
    channels: usize,
    row: usize,
    len: usize,
) -> Vec<u8> {
    let mut rng = Rng(seed);
    // Wide values take large steps, so that they carry from each byte into the next.
    let step = 1_u64 << (8 * width - 4);
    let walk = |rng: &mut Rng, value: &mut u64| {
        *value = value.wrapping_add(rng.next() % step).wrapping_sub(step / 2);
        *value
    };
    let (mut heights, mut level) = (vec![0; channels], 0);
    let pattern: Vec<_> = (0..row * channels)
        .map(|index| walk(&mut rng, &mut heights[index % channels]))
        .collect();
    let mut bytes = Vec::new();
    while bytes.len() < len {
        let level = walk(&mut rng, &mut level);
        for height in &pattern {
            let mut value = height
                .wrapping_add(level)
                .wrapping_add(rng.next() % 2)
                .to_le_bytes();
            if big_endian {
                value[..width].reverse();
            }
            bytes.extend(&value[..width]);
        }
    }
    bytes.truncate(len);
    bytes
}

/// Imitates x86 machine code. It alternates a few filler bytes with a `call` or `lea` of one of 50
/// targets.
pub(crate) fn x86_code(seed: u64, len: usize) -> Vec<u8> {
    let (mut rng, mut code) = (Rng(seed), Vec::new());
    while code.len() < len {
        code.extend(&b"\x48\x89\xdf\x31\xc0\x41\x54\x55"[rng.below(8)..]);
        code.extend([&b"\xe8"[..], b"\x48\x8d\x35"][rng.below(2)]);
        code.extend((rng.below(50) as i32 * 1009 - code.len() as i32).to_le_bytes());
    }
    code.truncate(len);
    code
}

/// Imitates AArch64 machine code, with `BL` and `ADRP` to 50 targets.
pub(crate) fn aarch64_code(seed: u64, len: usize) -> Vec<u8> {
    let mut rng = Rng(seed);
    let instruction = |at: u32| {
        let (kind, target) = (rng.below(6) as u32, rng.below(50) as u32 * 1009);
        let pages = target.wrapping_sub(at / 1024);
        match kind {
            0 => 0x9400_0000 | target.wrapping_sub(at) & 0x03FF_FFFF,
            1 => 0x9000_0000 | (pages & 3) << 29 | pages << 3 & 0x00FF_FFE0,
            register => 0xAA00_03E0 | register << 16,
        }
    };
    (0..)
        .map(instruction)
        .flat_map(u32::to_le_bytes)
        .take(len)
        .collect()
}

/// Lines with fixed columns. In four columns, the letter is derived from the letter above it by a
/// small random step. The other columns never change.
pub(crate) fn table(seed: u64, len: usize) -> Vec<u8> {
    let (mut rng, mut line, mut lines) = (
        Rng(seed),
        *b"a;bcdefg;h;ijklmn;o;pqrstu;v;wxyzab\n",
        Vec::new(),
    );
    while lines.len() < len {
        for column in [0, 9, 18, 27] {
            line[column] = b'A' + (line[column] % 32 + rng.below(2) as u8) % 26;
        }
        lines.extend(line);
    }
    lines.truncate(len);
    lines
}
