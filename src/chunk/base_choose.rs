//! Decides whether a section uses the base.
//!
//! A base must not make an archive larger, so a section is normally coded both with and without it.
//! Coding it without the base often takes most of the time, so that is skipped in three cases:
//!
//! 1. The level is slow and the input is short. A quick *trial* level then codes the input instead.
//!    The base must clearly beat both that size and the estimate from a sample.
//! 2. The level has LZ77, and the chunk has enough *credit*. No sample can predict what LZ77 finds,
//!    so the base must have proved itself: a part of the bytes that it was measured to save becomes
//!    credit. A skipped section spends as much credit as its body has bytes, because skipping cannot
//!    lose more than that.
//! 3. The level has no LZ77, and the base clearly beats the estimate from a sample.

use super::base_encode::{BaseEncoder, Based};
use super::choose::{Chooser, Section};
use crate::error::BaseFault;
use crate::format::base::Use;
use crate::format::limits::MAX_SECTION_LEN;
use crate::format::section::Tag;
use crate::level::Level;
use crate::platform::cpu::Kernel;
use crate::transform::base::Base;
use crate::transform::planes::Detected;

/// An estimate may be too high by this many bits per byte, because it charges a bit for each byte
/// of a run, and knows nothing of the blocks that the section will be split into.
const MAX_ESTIMATE_ERROR: f32 = 1.0;

/// Credit is spent only on a section that the base shrinks by at least this factor.
const MIN_RATIO_FOR_CREDIT: usize = 16;

/// Only one saved byte in this many becomes credit, because a measured saving can be too high: LZ77
/// does not know the skipped sections, so it misses the matches with them.
const SAVED_BYTES_PER_CREDIT: usize = 3;

/// A chunk gets its first credit from coding a prefix without the base. The prefix has this many
/// bytes for each byte of credit that the chunk is expected to need.
const PREFIX_BYTES_PER_CREDIT: usize = 16;
const MIN_PREFIX_LEN: usize = 2 << 10;

/// For an input of at most [`MAX_TRIAL_LEN`] bytes, a slow level is assumed to write at least
/// [`MIN_SHARE_OF_TRIAL`] times as many bytes as the trial level.
const TRIAL_LEVEL: Level = Level::new(2).unwrap();
const FIRST_SLOW_LEVEL: Level = Level::new(4).unwrap();
const MAX_TRIAL_LEN: usize = 4 << 10;
const MIN_SHARE_OF_TRIAL: f32 = 0.6;

/// A base may make an archive 64 bytes larger. This much of that is left after the id of the base.
const TOLERATED_BYTES: usize = 32;

pub(super) struct BaseChooser {
    pub(super) encoder: BaseEncoder,
    has_lz77: bool,
    /// The chooser of [`TRIAL_LEVEL`], if the real level is much slower.
    trial: Option<Chooser>,
    credit: usize,
    /// The compressed size without the base divided by the original size, for the latest bytes that
    /// earned credit. It serves only to estimate the saving of a skipped section.
    share: f32,
}

impl BaseChooser {
    pub(super) fn new(kernel: Kernel, level: Level, base: Base) -> Self {
        let (settings, is_slow) = (level.settings(), level >= FIRST_SLOW_LEVEL);
        Self {
            encoder: BaseEncoder::new(kernel, settings, base),
            has_lz77: settings.parser.is_some(),
            trial: is_slow.then(|| Chooser::new(kernel, TRIAL_LEVEL.settings())),
            credit: 0,
            share: 0.0,
        }
    }

    /// Appends the section in its smallest form, and returns the tag of that form.
    pub(super) fn encode(
        &mut self,
        chooser: &mut Chooser,
        section: &Section<'_>,
        out: &mut Vec<u8>,
    ) -> Result<Tag, BaseFault> {
        let (bytes, start) = (section.bytes(), out.len());
        if section.place.start == 0 {
            self.credit = 0;
        }
        if section.filter.is_some() {
            return Ok(chooser.encode(section, out));
        }
        let detected = chooser.forms.detect(bytes);
        let Some(based) =
            self.encoder
                .encode(&mut chooser.forms, bytes, section.offset, detected)?
        else {
            return Ok(chooser.encode(section, out));
        };
        let len = size_of::<u8>() + based.body.len();
        let may_use_credit = self.has_lz77 && len * MIN_RATIO_FOR_CREDIT < bytes.len();
        if may_use_credit
            && section.place.start == 0
            && estimated_saving(chooser, section, detected, &based).is_some()
        {
            (self.credit, self.share) = first_credit(chooser, section, len, out);
        }
        let saved = if let Some(trial) = &mut self.trial
            && let Some(saved) = saving_by_trial(trial, section, len, out)
            && estimated_saving(chooser, section, detected, &based).is_some()
        {
            saved
        } else if may_use_credit && len <= self.credit {
            self.credit -= len;
            ((self.share * bytes.len() as f32) as usize).saturating_sub(len)
        } else if !self.has_lz77
            && let Some(saved) = estimated_saving(chooser, section, detected, &based)
        {
            saved
        } else {
            let tag = chooser.encode(section, out);
            let Some(saved @ 1..) = (out.len() - start).checked_sub(len) else {
                return Ok(tag);
            };
            self.credit += saved / SAVED_BYTES_PER_CREDIT;
            self.share = out.drain(start..).len() as f32 / bytes.len() as f32;
            saved
        };
        let tag = Tag::Based(based.kind);
        out.push(tag.to_byte());
        out.extend(based.body);
        self.encoder.base.record_saving(saved);
        Ok(tag)
    }
}

/// Codes a short chunk at the `trial` level. If a body of `len` bytes is clearly smaller, returns the
/// difference.
fn saving_by_trial(
    trial: &mut Chooser,
    section: &Section<'_>,
    len: usize,
    out: &mut Vec<u8>,
) -> Option<usize> {
    if section.chunk.len() > MAX_TRIAL_LEN {
        return None;
    }
    let alone = len_alone(trial, section, out);
    let lowest = (alone as f32 * MIN_SHARE_OF_TRIAL) as usize;
    alone
        .checked_sub(len)
        .filter(|_| len < lowest + TOLERATED_BYTES)
}

/// The bytes that `based` saves, if it is clearly smaller than every form without LZ77.
fn estimated_saving(
    chooser: &mut Chooser,
    section: &Section<'_>,
    detected: Detected,
    based: &Based<'_>,
) -> Option<usize> {
    // Copies are also found in the uneven data that misleads an estimate, so they need a margin.
    let margin = match based.kind {
        Use::Differences | Use::Record => 1.0,
        Use::Copies | Use::CodedCopies => 4.0,
    };
    let bits_per_byte = 8.0 * based.body.len() as f32 / section.place.len() as f32;
    // Data that hardly shrinks has few runs, so its estimate is closer.
    let error = MAX_ESTIMATE_ERROR * (2.0 - bits_per_byte / 4.0).clamp(0.25, 1.0);
    let needed = bits_per_byte * margin + error;
    let estimate = chooser.estimate(section, detected, needed);
    (estimate > needed)
        .then(|| ((estimate - bits_per_byte) * section.place.len() as f32 / 8.0) as usize)
}

/// Codes a prefix of a chunk's `first` section without the base, and returns the credit and the
/// share that result. The whole chunk would take at least as many bytes as that prefix. With the
/// base, the first section takes `len` bytes.
fn first_credit(
    chooser: &mut Chooser,
    first: &Section<'_>,
    len: usize,
    out: &mut Vec<u8>,
) -> (usize, f32) {
    let needed = len * first.chunk.len().div_ceil(MAX_SECTION_LEN);
    let prefix_len = MIN_PREFIX_LEN + needed * PREFIX_BYTES_PER_CREDIT;
    if prefix_len > first.place.len() / 2 {
        return (0, 0.0);
    }
    let prefix = Section {
        chunk: &first.chunk[..prefix_len],
        place: 0..prefix_len,
        ..*first
    };
    let alone = len_alone(chooser, &prefix, out);
    let share = alone as f32 / prefix_len as f32;
    (alone / SAVED_BYTES_PER_CREDIT, share)
}

/// The size of a `section` that is a whole chunk, without the base. `out` is only working memory.
fn len_alone(chooser: &mut Chooser, section: &Section<'_>, out: &mut Vec<u8>) -> usize {
    let start = out.len();
    chooser.encode(section, out);
    chooser.forget();
    out.drain(start..).len()
}
