//! "LZ77 sections".

use super::arrays::array;
use super::conventions::{Input, Result, must};
use super::{Feature, Features, MAX_SECTION};

const FILLS: &str = "output fills the section";

/// The five arrays, with their `num`s and raw bits worked in.
struct Arrays {
    literals: Vec<u8>,
    tokens: Vec<u8>,
    long_runs: Vec<usize>,
    long_matches: Vec<usize>,
    new_offsets: Vec<usize>,
}

/// Appends a section to `chunk`, whose earlier sections have `earlier_methods`.
pub(super) fn section(
    input: &mut Input,
    length: usize,
    chunk: &mut Vec<u8>,
    earlier_methods: &[u8],
    features: &mut Features,
) -> Result<()> {
    let arrays = arrays(input, length, features)?;
    let mut literals = Input::new(&arrays.literals);
    let mut long_runs = arrays.long_runs.into_iter();
    let mut long_matches = arrays.long_matches.into_iter();
    let mut new_offsets = arrays.new_offsets.into_iter();
    let end = chunk.len() + length;
    let mut recent = vec![1, 2, 4];

    for token in arrays.tokens {
        let mut run = usize::from(token & 3);
        if run == 3 {
            run += long_runs.next().ok_or("enough long runs")?;
        }
        chunk.extend(literals.bytes(run).or(Err("enough literals"))?);

        let mut match_length = usize::from(token >> 2 & 15) + 2;
        if match_length == 17 {
            match_length += long_matches.next().ok_or("enough long matches")?;
        }

        let offset = match token >> 6 {
            3 => new_offsets.next().ok_or("enough classes")?,
            choice => recent.remove(choice.into()),
        };
        recent.insert(0, offset);
        recent.truncate(3);

        must(chunk.len() + match_length <= end, FILLS)?;
        let from = chunk
            .len()
            .checked_sub(offset)
            .ok_or("match within the chunk")?;
        for position in from..from + match_length {
            chunk.push(chunk[position]);
        }

        features.insert(Feature::OffsetSource(token >> 6));
        features.extend((offset < match_length).then_some(Feature::OverlappingMatch));
        features.extend(
            earlier_methods
                .get(from / MAX_SECTION)
                .copied()
                .map(Feature::MatchInto),
        );
    }

    chunk.extend(literals.rest());
    must(chunk.len() == end, FILLS)?;
    must(long_runs.len() == 0, "long runs used up")?;
    must(long_matches.len() == 0, "long matches used up")?;
    must(new_offsets.len() == 0, "classes used up")
}

fn arrays(input: &mut Input, length: usize, features: &mut Features) -> Result<Arrays> {
    let a = input.u8()?;
    must(a <= 3, "alignment 0 to 3")?;
    features.insert(Feature::Alignment(a));
    let mut counts = [0; 5];
    for count in &mut counts {
        *count = input.num_up_to(length, "count at most the section's length")?;
    }
    Ok(Arrays {
        literals: array(input, counts[0], features)?,
        tokens: array(input, counts[1], features)?,
        long_runs: long_lengths(
            input,
            counts[2],
            |escaped| Feature::LongRun { escaped },
            features,
        )?,
        long_matches: long_lengths(
            input,
            counts[3],
            |escaped| Feature::LongMatch { escaped },
            features,
        )?,
        new_offsets: new_offsets(input, counts[4], a.into(), features)?,
    })
}

fn long_lengths(
    input: &mut Input,
    count: usize,
    feature: fn(bool) -> Feature,
    features: &mut Features,
) -> Result<Vec<usize>> {
    let mut lengths = Vec::new();
    for byte in array(input, count, features)? {
        features.insert(feature(byte == 255));
        let more = if byte == 255 {
            input.num_up_to(MAX_SECTION, FILLS)?
        } else {
            0
        };
        lengths.push(usize::from(byte) + more);
    }
    Ok(lengths)
}

fn new_offsets(
    input: &mut Input,
    count: usize,
    a: usize,
    features: &mut Features,
) -> Result<Vec<usize>> {
    let classes = array(input, count, features)?;
    must(classes.iter().all(|&class| class < 176), "class below 176")?;
    input.bit_string(|raw_bits| {
        let mut offsets = Vec::new();
        for c in classes.into_iter().map(usize::from) {
            let n = (c / 8).saturating_sub(1);
            let (m, f) = (c - 8 * n, raw_bits.field(n)?);
            offsets.push(1 + ((m >> a) << (n + a)) + (f << a) + (m & ((1 << a) - 1)));
            features.insert(Feature::RawBits(n));
        }
        Ok(offsets)
    })
}
