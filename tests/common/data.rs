//! Seeded data of the kinds that huff meets. The tests and the benchmark share it.

// Each user takes only some of the generators.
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

/// All 256 values, the low ones far more often.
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

/// Log lines: one shape, with changing fields.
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
