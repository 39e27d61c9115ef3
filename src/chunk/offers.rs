//! Asks the transforms for an estimate of a section's size. A search takes longer than coding the
//! section, so cheap tests decide first whether it is worth its time.

use super::form_encode::{FormEncoder, Plan};
use crate::format::planes::Transform;
use crate::format::predictor::Predictor;
use crate::level::Search;
use crate::transform::planes::Detected;
use crate::transform::predict::Roughness;
use crate::transform::sample::{MAX_SHORT_LEN, is_short_text};
use crate::transform::table;

/// The quick search for a predictor skips sections that are shorter than this.
pub(super) const MIN_LEN_FOR_QUICK_SEARCH: usize = 100 << 10;

/// Roughness compares single bytes and ignores the rows of a picture. A predictor can therefore be
/// smaller than the roughness suggests, by up to about this factor.
const MAX_ROUGHNESS_OVER_GOAL: f32 = 2.2;

/// One estimate is clearly less than another if it is below this share of it.
const CLEARLY_LESS: f32 = 0.9;

/// A plan, and its estimated size.
pub(super) struct Offer {
    pub(super) plan: Plan,
    pub(super) bits_per_byte: f32,
}

impl Offer {
    /// How low the real size may be, in bits per byte, for a section of `len` bytes. `share` is the
    /// level's [`min_share_of_estimate`](crate::level::Settings::min_share_of_estimate).
    pub(super) fn lowest_bits(&self, share: f32, len: usize) -> f32 {
        /// An estimate charges at least one bit for each byte. Below this many bits, much of the
        /// section may consist of runs, which cost almost nothing.
        const MIN_TRUSTED_BITS: f32 = 1.5;
        // A short section has a smaller sample, and each of its planes gets only a part of that.
        let share = match (len, &self.plan) {
            _ if self.bits_per_byte < MIN_TRUSTED_BITS => 0.0,
            // A sample is too small to show how much a dictionary saves.
            (_, Plan::Table) => 0.0,
            (..=MAX_SHORT_LEN, Plan::Planes(_)) => share.min(0.5),
            (..=MAX_SHORT_LEN, _) => share.min(0.7),
            _ => share,
        };
        self.bits_per_byte * share
    }
}

/// Searches for the parts of a table, if `bytes` look like one. The goal does not depend on
/// `best_bits`, so that every level finds the tables that level 1 finds.
pub(super) fn table_offer(
    forms: &mut FormEncoder,
    bytes: &[u8],
    detected: Detected,
    best_bits: f32,
    search: Search,
) -> Option<Offer> {
    let goal = match (search, detected.bits_per_byte) {
        // A table is slower than planes, so at the fast levels it must be clearly smaller.
        (Search::Quick, bits) => CLEARLY_LESS * bits,
        // The estimate cannot tell bytes of over 7 bits from noise.
        (_, 7.0..) => 8.0,
        (_, bits) => bits,
    };
    let stride = table::likely_stride(forms.kernel, bytes, detected, search, best_bits)?;
    Some(Offer {
        plan: Plan::Table,
        bits_per_byte: forms
            .parts
            .search(forms.kernel, bytes, stride, goal, search)?,
    })
}

/// Searches for a predictor, if the roughness of `bytes` suggests that one might beat both the
/// `detected` layout and `best_bits` per byte.
pub(super) fn predictor_offer(
    forms: &mut FormEncoder,
    bytes: &[u8],
    detected: Detected,
    best_bits: f32,
    search: Search,
) -> Option<Offer> {
    // Roughness and the first estimates charge at least one bit for each byte, but a counter costs
    // almost nothing once it is predicted. So they are not compared with less than that.
    let goal = best_bits.max(1.0);
    let (predictor, bits_per_byte) = match search {
        Search::Quick => quick_search(forms, bytes, detected, goal),
        Search::Selective if bytes.len() <= MAX_SHORT_LEN => {
            let max_roughness = max_roughness_of_short(bytes, detected, best_bits)?;
            full_search(forms, bytes, detected, best_bits, max_roughness)
        }
        _ => full_search(forms, bytes, detected, goal, goal * MAX_ROUGHNESS_OVER_GOAL),
    }?;
    Some(Offer {
        plan: Plan::Predicted(predictor),
        bits_per_byte,
    })
}

/// Searches only long sections that are clearly smooth at a common stride.
fn quick_search(
    forms: &mut FormEncoder,
    bytes: &[u8],
    detected: Detected,
    goal: f32,
) -> Option<(Predictor, f32)> {
    if bytes.len() < MIN_LEN_FOR_QUICK_SEARCH || is_short_text(bytes) {
        return None;
    }
    let [common, any] = Roughness::of(forms.kernel, bytes)?;
    // Planes cannot model 3-byte pixels, so for those even weak evidence justifies the search.
    let max_share = if common.stride.is_multiple_of(3) {
        CLEARLY_LESS
    } else {
        0.8
    };
    let max_roughness = (detected.bits_per_byte * max_share).min(goal * MAX_ROUGHNESS_OVER_GOAL);
    // If a rare stride is clearly smoother than the common ones, the section holds records.
    let has_records = any.bits_per_byte < common.bits_per_byte * CLEARLY_LESS;
    if common.bits_per_byte >= max_roughness || has_records {
        return None;
    }
    // Prediction is slower than planes, so it must be clearly smaller.
    let max_bits = detected.bits_per_byte * CLEARLY_LESS;
    let found = forms.predictions.search(bytes, common, goal.min(max_bits));
    found.filter(|&(_, bits)| bits < max_bits)
}

/// The roughness below which a short section is searched, or `None` if it is text. A search takes
/// several times as long as LZ77 there. So unless planes come close to `best_bits`, the roughness
/// itself must clearly beat that size.
fn max_roughness_of_short(bytes: &[u8], detected: Detected, best_bits: f32) -> Option<f32> {
    const MIN_LEN_FOR_TRUSTING_PLANES: usize = 16 << 10;
    let planes_come_close = bytes.len() >= MIN_LEN_FOR_TRUSTING_PLANES
        && detected.layout.is_some()
        && detected.bits_per_byte < best_bits * 1.1;
    let factor = if planes_come_close {
        MAX_ROUGHNESS_OVER_GOAL
    } else {
        0.8
    };
    (!is_short_text(bytes)).then_some(best_bits * factor)
}

/// Searches from the smoothest of all strides, if the roughness there is below `max_roughness`.
fn full_search(
    forms: &mut FormEncoder,
    bytes: &[u8],
    detected: Detected,
    goal: f32,
    max_roughness: f32,
) -> Option<(Predictor, f32)> {
    /// The roughness must also come this close to the estimate without a predictor, unless planes
    /// have found a signal.
    const MAX_SHARE: f32 = 1.03;
    let [common, any] = Roughness::of(forms.kernel, bytes)?;
    let transform = detected.layout.map(|layout| layout.transform);
    let looks_like_signal = matches!(transform, Some(Transform::Delta { .. }))
        || any.bits_per_byte < detected.bits_per_byte * MAX_SHARE;
    if any.bits_per_byte >= max_roughness || !looks_like_signal {
        return None;
    }
    // A rare stride can lead to a worse predictor than the common one that level 1 starts from.
    let tries_common =
        common.stride != any.stride && common.bits_per_byte < detected.bits_per_byte * CLEARLY_LESS;
    let starts = [any].into_iter().chain(tries_common.then_some(common));
    let found = starts.filter_map(|start| forms.predictions.search(bytes, start, goal));
    found.min_by(|a, b| a.1.total_cmp(&b.1))
}
