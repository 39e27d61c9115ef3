//! Encodes a section against the base: as a record, as differences of numbers, or as copies.

use crc32fast::Hasher;

use super::choose::quick_plan;
use super::form_encode::{FormEncoder, Plan};
use crate::error::BaseFault;
use crate::format::base::{Part, Use, gaps};
use crate::format::planes::Layout;
use crate::format::section::Form;
use crate::level::Settings;
use crate::platform::cpu::Kernel;
use crate::transform::base::Base;
use crate::transform::base::copies::{CopyFinder, covered_len};
use crate::transform::base::differences;
use crate::transform::base::list::ListCoder;
use crate::transform::base::ranges::{self, RangeFinder};
use crate::transform::base::records::RecordEncoder;
use crate::transform::lz77::{LzEncoder, Repeats};
use crate::transform::planes::Detected;

/// In a shorter section, a list of parts costs too much to beat a record.
const MIN_LEN_FOR_PARTS: usize = 4 << 10;

/// A shorter list of parts cannot pay for code tables.
const MIN_PARTS_FOR_CODING: usize = 8;

/// LZ77 matches the new bytes of a section against a *history* of copied bytes. The history has up to
/// this many bytes for each byte that the new bytes take without LZ77. The time is then proportional
/// to the size of the change.
const HISTORY_PER_BYTE: u64 = 32;

/// Copies must cover more than this share of a section to be worth coding it one more time.
const MIN_COVER_FOR_COPIES: f32 = 1.0 / 64.0;

/// If long copies cover more than this share of a section, the branch filter is not applied to it.
const MAX_COVER_FOR_FILTER: f32 = 1.0 / 4.0;

/// A shorter copy does not count as long, because LZ77 would also find it within the program.
const MIN_LEN_AGAINST_FILTER: usize = 32;

/// If differences cover more than this share of a section, copies could find little more.
const MIN_COVER_TO_STOP: f32 = 7.0 / 8.0;

/// If copies shrink a section by this factor, differences are not tried.
const MIN_RATIO_TO_STOP: usize = 100;

/// A body that uses the base.
pub(super) struct Based<'a> {
    pub(super) kind: Use,
    pub(super) body: &'a [u8],
}

pub(super) struct BaseEncoder {
    kernel: Kernel,
    pub(super) base: Base,
    records: RecordEncoder,
    finder: CopyFinder,
    ranges: RangeFinder,
    lz: LzEncoder,
    list: ListCoder,
    copies: Vec<Part>,
    /// The copied bytes of the section, followed by the new bytes.
    rest: Vec<u8>,
    /// The body that is being written, and the smallest body so far.
    body: Vec<u8>,
    best_body: Vec<u8>,
    best: Option<Use>,
}

impl BaseEncoder {
    pub(super) fn new(kernel: Kernel, settings: &'static Settings, base: Base) -> Self {
        Self {
            kernel,
            finder: CopyFinder::new(base.clone()),
            base,
            records: RecordEncoder::default(),
            ranges: RangeFinder::default(),
            lz: LzEncoder::new(kernel, settings.base_parser),
            list: ListCoder::default(),
            copies: Vec::new(),
            rest: Vec::new(),
            body: Vec::new(),
            best_body: Vec::new(),
            best: None,
        }
    }

    /// The smallest body that uses the base, if the base has anything for `section`. The section
    /// starts at `offset` in the input.
    pub(super) fn encode(
        &mut self,
        forms: &mut FormEncoder,
        section: &[u8],
        offset: u64,
        detected: Detected,
    ) -> Result<Option<Based<'_>>, BaseFault> {
        self.best = None;
        if let Some(record) = self.records.encode(&self.base, section) {
            self.body.clear();
            self.body.extend(record);
            self.keep_if_smallest(Use::Record);
        }
        if self.best.is_none() || section.len() >= MIN_LEN_FOR_PARTS {
            match detected.layout {
                Some(layout) => self.try_numbers(forms, section, offset, layout)?,
                None => self.try_copies(forms, section, offset)?,
            }
        }
        Ok(self.best.map(|kind| Based {
            kind,
            body: &self.best_body,
        }))
    }

    /// Tries copies, differences or both, for a section that holds numbers.
    fn try_numbers(
        &mut self,
        forms: &mut FormEncoder,
        section: &[u8],
        offset: u64,
        layout: Layout,
    ) -> Result<(), BaseFault> {
        let (layout, has_signs) = ranges::layout(section, layout);
        // Data without signs is no fine-tune of a model, and may only look like numbers.
        if !has_signs {
            self.try_copies(forms, section, offset)?;
        }
        if self.is_small_enough(section) {
            return Ok(());
        }
        self.ranges
            .find(&self.base, section, offset, layout, has_signs)?;
        if has_signs && self.floats_may_be_copies(section)? {
            self.try_copies(forms, section, offset)?;
        }
        if !self.is_small_enough(section) && !self.ranges.parts.is_empty() {
            self.write_differences(forms, section, layout);
            self.keep_if_smallest(Use::Differences);
        }
        Ok(())
    }

    /// Whether the best body is so small that trying differences is a waste of time.
    fn is_small_enough(&self, section: &[u8]) -> bool {
        self.best.is_some() && self.best_body.len() * MIN_RATIO_TO_STOP < section.len()
    }

    /// Whether to search a section of floats for copies, after the search for differences. Copies
    /// need an index, for which the whole base is read, and a fine-tune should not pay for that.
    fn floats_may_be_copies(&mut self, section: &[u8]) -> Result<bool, BaseFault> {
        let tuned = &self.ranges.parts;
        if self.ranges.suggests_edits() {
            Ok(true)
        } else if self.ranges.suggests_tuning() || covers(tuned, section, MIN_COVER_TO_STOP) {
            Ok(false)
        } else {
            self.finder.may_have_copies(section, tuned)
        }
    }

    fn try_copies(
        &mut self,
        forms: &mut FormEncoder,
        section: &[u8],
        offset: u64,
    ) -> Result<(), BaseFault> {
        self.finder.find(section, offset, &mut self.copies)?;
        if covers(&self.copies, section, MIN_COVER_FOR_COPIES) {
            let kind = self.write_copies(forms, section);
            self.keep_if_smallest(kind);
        }
        Ok(())
    }

    fn keep_if_smallest(&mut self, kind: Use) {
        if self.best.is_none() || self.body.len() < self.best_body.len() {
            std::mem::swap(&mut self.body, &mut self.best_body);
            self.best = Some(kind);
        }
    }

    /// Whether the base has copies of so much of `section` that it should not be filtered.
    pub(super) fn prefers_unfiltered(
        &mut self,
        section: &[u8],
        offset: u64,
    ) -> Result<bool, BaseFault> {
        self.finder.find(section, offset, &mut self.copies)?;
        self.copies
            .retain(|part| part.place.len() >= MIN_LEN_AGAINST_FILTER);
        Ok(covers(&self.copies, section, MAX_COVER_FOR_FILTER))
    }

    fn write_differences(&mut self, forms: &mut FormEncoder, section: &[u8], layout: Layout) {
        let parts = &self.ranges.parts;
        let base_bytes = self.ranges.base_bytes.sized(section.len());
        let subtraction = differences::choose(layout.width, section, base_bytes, parts);
        let mut crc = Hasher::new();
        for Part { place, .. } in parts {
            let base_range = &mut base_bytes[place.clone()];
            crc.update(base_range);
            // The bytes of the base are not needed again, so the differences overwrite them.
            self.kernel.run(
                #[inline(always)]
                || differences::subtract(subtraction, &section[place.clone()], base_range),
            );
        }
        for gap in gaps(parts, section.len()) {
            base_bytes[gap.clone()].copy_from_slice(&section[gap]);
        }
        self.body.clear();
        self.list.write(parts, crc.finalize(), None, &mut self.body);
        self.body.extend([subtraction.to_byte(), 0]);
        let tag_at = self.body.len() - 1;
        self.body[tag_at] = forms.encode(&Plan::Planes(layout), base_bytes, &mut self.body) as u8;
    }

    fn write_copies(&mut self, forms: &mut FormEncoder, section: &[u8]) -> Use {
        self.rest.clear();
        let copies = self.copies.iter().map(|part| part.place.clone());
        for place in copies.chain(gaps(&self.copies, section.len())) {
            self.rest.extend(&section[place]);
        }
        let copied = covered_len(&self.copies);
        let kind = self.write_smaller_list(forms, crc32fast::hash(&self.rest[..copied]));
        if copied < section.len() {
            self.write_new_bytes(forms, copied);
        }
        kind
    }

    /// Starts the body with the list of copies, coded or not.
    fn write_smaller_list(&mut self, forms: &mut FormEncoder, base_crc: u32) -> Use {
        let (copies, body) = (&self.copies, &mut self.body);
        body.clear();
        self.list.write(copies, base_crc, None, body);
        let plain_len = body.len();
        if copies.len() >= MIN_PARTS_FOR_CODING {
            self.list
                .write(copies, base_crc, Some(&mut forms.arrays), body);
            if body.len() - plain_len < plain_len {
                body.drain(..plain_len);
                return Use::CodedCopies;
            }
            body.truncate(plain_len);
        }
        Use::Copies
    }

    /// Appends the inner section for the bytes of `rest` after the `copied` ones.
    fn write_new_bytes(&mut self, forms: &mut FormEncoder, copied: usize) {
        let (start, new) = (self.body.len(), self.rest.len() - copied);
        self.body.push(0);
        let plan = quick_plan(forms, &self.rest[copied..]);
        self.body[start] = forms.encode(&plan, &self.rest[copied..], &mut self.body) as u8;
        let plain_len = (self.body.len() - start) as u64;
        // If the list takes much of the body, there is less to gain, so the history is shorter.
        let history = HISTORY_PER_BYTE * plain_len * plain_len / self.body.len() as u64;
        let window = &self.rest[copied.saturating_sub(history as usize)..];
        let history = window.len() - new;
        self.lz.forget();
        self.lz.learn(window, 0..history);
        let (place, arrays) = (history..window.len(), &mut forms.arrays);
        if let Some(body) = self.lz.encode(window, place, Repeats::All, arrays)
            && 1 + body.len() < self.body.len() - start
        {
            self.body.truncate(start);
            self.body.push(Form::Lz77 as u8);
            self.body.extend(body);
        }
    }
}

/// Whether `parts` cover more than `share` of `section`.
fn covers(parts: &[Part], section: &[u8], share: f32) -> bool {
    covered_len(parts) as f32 > section.len() as f32 * share
}
