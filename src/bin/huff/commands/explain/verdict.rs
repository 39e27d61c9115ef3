//! The closing sentence, which says why `huff zip` compresses the input well or badly.

use huff::{Explanation, Method, Sample};

use super::phrases;
use crate::messages::text;

/// A higher level that saves less than this share is not worth its time.
const MIN_LEVEL_GAIN: f64 = 0.03;

/// At or above this entropy, in bits per byte, the byte values count as equally common. A few
/// hundred random bytes reach it.
const MIN_NOISE_ENTROPY: f64 = 7.0;

/// The input counts as compressed only if the output is at most this share of it.
const MAX_COMPRESSED_SHARE: f64 = 0.99;

pub(super) fn sentence(explanation: &Explanation) -> String {
    let Some(sample) = &explanation.sample else {
        return "The input is empty, so zip writes nothing but its framing.".to_owned();
    };
    let trial = trial(sample);
    let shrinks =
        explanation.packed_bytes() as f64 <= MAX_COMPRESSED_SHARE * explanation.bytes as f64;
    if let Some(share) = share_of(Method::Table, explanation) {
        format!("zip codes {share} of the input as a table, with a code for each column; {trial}.")
    } else if let Some(share) = share_of(Method::Predicted, explanation) {
        format!(
            "zip codes {share} of the input by predicting each value from its neighbours; {trial}."
        )
    } else if let Some(share) = share_of(Method::Planes, explanation) {
        format!(
            "zip codes {share} of the input as planes, one for each byte of its numbers; {trial}."
        )
    } else if shrinks && explanation.symbols.len() == 1 {
        "One repeated byte needs no code: zip stores the byte and the length of the run.".to_owned()
    } else if level_helps(sample) {
        let action = match sample.method {
            Method::Branches => "filter the branches of this machine code",
            Method::Table => "code this as a table, column by column",
            Method::Predicted => "gain from predicted values",
            _ => "gain from repeats",
        };
        format!("A higher level would {action}: {trial}.")
    } else if shrinks {
        format!("A higher level would gain little: {trial}.")
    } else {
        why_it_does_not_shrink(explanation)
    }
}

fn why_it_does_not_shrink(explanation: &Explanation) -> String {
    if explanation.entropy_bits_per_byte() >= MIN_NOISE_ENTROPY {
        return "The file cannot shrink: its byte values are about equally common, as in \
                compressed or encrypted data, and a sample had no repeats worth coding."
            .to_owned();
    }
    let grows = explanation.packed_bytes() > explanation.bytes;
    format!(
        "The file {} because it is too short: coding saves too little to pay for describing the \
         code and for {} of header and checksum.",
        if grows { "grows" } else { "hardly shrinks" },
        phrases::amount(explanation.framing_bytes, "byte"),
    )
}

fn share_of(wanted: Method, explanation: &Explanation) -> Option<String> {
    let mut methods = explanation.methods.iter();
    let (_, bytes) = methods.find(|(method, _)| *method == wanted)?;
    Some(text::percent(*bytes, explanation.bytes))
}

fn level_helps(sample: &Sample) -> bool {
    let good_enough = (1.0 - MIN_LEVEL_GAIN) * sample.fast_bytes as f64;
    sample.level_bytes < sample.bytes && sample.level_bytes as f64 <= good_enough
}

/// A clause that says how much the higher level saved on the sample.
fn trial(sample: &Sample) -> String {
    let saved = match sample.fast_bytes.saturating_sub(sample.level_bytes) {
        0 => "no".to_owned(),
        bytes => text::percent(bytes, sample.fast_bytes),
    };
    let (size, level) = (text::size(sample.bytes), sample.level.get());
    format!("on a sample of {size}, zip -{level} was {saved} smaller than the default level")
}
