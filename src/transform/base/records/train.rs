//! Trains a dictionary. It consists of *content*, which is the segments that most samples share,
//! and Huffman codes for the literals and matches of the samples.
//!
//! The segments are chosen as in the COVER method of Liao, Petri, Moffat and Wirth (2016).

use super::parse::{Chains, Parser};
use crate::format::limits::MAX_RECORD_LEN;
use crate::format::record::{Codes, FIELDS};
use crate::huffman::code::Code;
use crate::huffman::tree::code_lengths;
use crate::platform::bytes::{mix, read_u64_le};
use crate::transform::base::slot;

/// More content gives more matches, but every offset then takes more bits.
const MAX_CONTENT_LEN: usize = 110 << 10;

/// The samples must be at least this many times as long as the content. If the content held whole
/// samples, the codes would be fitted to data without literals.
const SAMPLE_BYTES_PER_CONTENT_BYTE: usize = 4;

const SEGMENT_LEN: usize = 256;

/// Segments are scored by their substrings of this length, which are counted by hash.
const STRING_LEN: usize = 8;
const COUNTERS: usize = 1 << 21;

/// The codes are fitted to about this many bytes of the samples.
const FITTED_LEN: usize = 4 << 20;

/// Makes a dictionary for inputs that resemble `samples`. Use it as a [`Base`](crate::Base).
///
/// The dictionary is up to about 110 KiB long. A few megabytes of samples are enough, and only the
/// first 64 KiB of each sample is used. The dictionary contains exact excerpts of the samples.
///
/// ```
/// let record = |id| format!(r#"{{"customer":{id},"state":"shipped"}}"#);
/// let samples: Vec<_> = (0..500).map(record).collect();
/// let options = huff::ZipOptions::default().with_base(huff::train(&samples).into());
/// let mut packed = Vec::new();
/// huff::zip(&br#"{"customer":731,"state":"shipped"}"#[..], &mut packed, &options)?;
/// assert!(packed.len() < 32);
/// # Ok::<(), huff::Error>(())
/// ```
pub fn train(samples: &[impl AsRef<[u8]>]) -> Vec<u8> {
    let samples: Vec<_> = samples
        .iter()
        .map(|sample| &sample.as_ref()[..sample.as_ref().len().min(MAX_RECORD_LEN)])
        .collect();
    let content = choose_content(&samples);
    // The parser chooses matches by their price in the codes. The codes are therefore fitted twice,
    // and the second fit uses the better prices from the first.
    let codes = fit_codes(&samples, &content, &Codes::of(&[]));
    fit_codes(&samples, &content, &codes).dictionary(&content)
}

fn counter(string: &[u8]) -> usize {
    slot(mix(read_u64_le(string, 0)), COUNTERS)
}

/// Cuts the concatenated samples into equal slices, and takes the best segment from each.
fn choose_content(samples: &[&[u8]]) -> Vec<u8> {
    // A string's score is the number of samples that contain it, minus one for the sample that it
    // would be copied from.
    let (mut scores, mut last_seen_in) = (vec![0_u32; COUNTERS], vec![0; COUNTERS]);
    for (sample, number) in samples.iter().zip(1_u32..) {
        for counter in sample.windows(STRING_LEN).map(counter) {
            let last = std::mem::replace(&mut last_seen_in[counter], number);
            scores[counter] += u32::from(last != 0 && last != number);
        }
    }
    let all = samples.concat();
    let count = MAX_CONTENT_LEN.min(all.len() / SAMPLE_BYTES_PER_CONTENT_BYTE) / SEGMENT_LEN;
    let (mut segments, mut occurrences) = (Vec::new(), vec![0; COUNTERS]);
    for slice in all.chunks(all.len().div_ceil(count.max(1)).max(1)) {
        let (total, segment) = best_segment(slice, &scores, &mut occurrences);
        // A string that is already in the content adds nothing to a later segment.
        segment
            .windows(STRING_LEN)
            .for_each(|string| scores[counter(string)] = 0);
        segments.extend((total > 0).then_some((total, segment)));
    }
    // The best segments go last, where their offsets are smallest.
    segments.sort_by_key(|&(total, _)| total);
    let segments = segments.into_iter().map(|(_, segment)| segment);
    segments.flatten().copied().collect()
}

/// Finds the segment whose distinct strings have the highest total score, and returns that score
/// and the segment. `occurrences` counts each string in the current segment. It is all zeros before
/// and after the call.
fn best_segment<'a>(slice: &'a [u8], scores: &[u32], occurrences: &mut [u16]) -> (u64, &'a [u8]) {
    const STRINGS: usize = SEGMENT_LEN - STRING_LEN + 1;
    let counters: Vec<_> = slice.windows(STRING_LEN).map(counter).collect();
    let (mut total, mut best) = (0, (0, &slice[..0]));
    for end in 0..counters.len() + STRINGS {
        if let Some(leaving) = end.checked_sub(STRINGS).map(|at| counters[at]) {
            occurrences[leaving] -= 1;
            total -= u64::from(scores[leaving]) * u64::from(occurrences[leaving] == 0);
        }
        if let Some(&entering) = counters.get(end) {
            total += u64::from(scores[entering]) * u64::from(occurrences[entering] == 0);
            occurrences[entering] += 1;
            if total > best.0 {
                let start = (end + 1).saturating_sub(STRINGS);
                best = (total, &slice[start..end + STRING_LEN]);
            }
        }
    }
    best
}

fn fit_codes(samples: &[&[u8]], content: &[u8], prices: &Codes) -> Codes {
    let (chains, mut parser) = (Chains::of(content), Parser::default());
    // Every symbol needs a codeword, so all weights start at 1.
    let mut weights = [[1; 256]; FIELDS];
    let total: usize = samples.iter().map(|sample| sample.len()).sum();
    for sample in samples.iter().step_by(total / FITTED_LEN + 1) {
        parser.parse(content, &chains, prices, sample, |field, value| {
            weights[field as usize][usize::from(field.split(value).0)] += 4;
        });
    }
    let code = |weights| Code::new(code_lengths(weights)).expect("a tree gives a complete code");
    Codes::new(weights.iter().map(code).collect())
}
