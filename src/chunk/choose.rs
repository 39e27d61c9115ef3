//! Chooses the form of a section without the base. Every level takes the same three steps:
//!
//! 1. Code the section with LZ77, if the level has a parser. No sample can predict that size.
//! 2. Collect *offers*: estimates of the size as arrays, with a predictor and as a table. Each comes
//!    from a small sample.
//! 3. Code the section in those forms whose offers come close to the smallest body so far, the most
//!    promising first.
//!
//! The section is stored if no body is smaller than it.

use std::ops::Range;

use arrayvec::ArrayVec;

use super::form_encode::{FormEncoder, Plan};
use super::offers::{MIN_LEN_FOR_QUICK_SEARCH, Offer, predictor_offer, table_offer};
use super::smallest::Smallest;
use crate::format::limits::MAX_SECTION_LEN;
use crate::format::predictor::Predictor;
use crate::format::section::{Filter, Form, Tag};
use crate::level::{Search, Settings};
use crate::platform::cpu::Kernel;
use crate::transform::lz77::{LzEncoder, Repeats};
use crate::transform::planes::{self, Detected};
use crate::transform::sample::is_short_text;
use crate::transform::table;

/// LZ77 has lost clearly if its body is this many times as large as the smallest.
const MIN_LOSING_FACTOR: f32 = 1.15;

/// If a body has at most this many bytes, no search could save enough to repay its time.
const NEGLIGIBLE_LEN: f32 = 48.0;

/// A section, together with its chunk after the branch filter.
pub(super) struct Section<'a> {
    pub(super) chunk: &'a [u8],
    pub(super) place: Range<usize>,
    /// The offset of the section in the whole input.
    pub(super) offset: u64,
    pub(super) filter: Option<Filter>,
}

impl Section<'_> {
    pub(super) fn bytes(&self) -> &[u8] {
        &self.chunk[self.place.clone()]
    }

    /// Looking for a table would slow down a small file, but not the short end of a long one.
    fn may_be_table(&self) -> bool {
        const MIN_FILE_LEN: u64 = 66_000;
        self.place.len() >= table::MIN_LEN && self.offset + self.place.len() as u64 >= MIN_FILE_LEN
    }
}

pub(super) struct Chooser {
    kernel: Kernel,
    settings: &'static Settings,
    pub(super) forms: FormEncoder,
    lz: Option<LzEncoder>,
    /// The predictor of the previous section of the chunk and its estimate, if it clearly beat
    /// LZ77. If the next section holds numbers too, the signal probably goes on there.
    signal: Option<(Predictor, f32)>,
}

impl Chooser {
    pub(super) fn new(kernel: Kernel, settings: &'static Settings) -> Self {
        Self {
            kernel,
            settings,
            forms: FormEncoder::new(kernel, settings),
            lz: settings.parser.map(|parser| LzEncoder::new(kernel, parser)),
            signal: None,
        }
    }

    /// Appends the section in its smallest form, and returns the tag of that form.
    pub(super) fn encode(&mut self, section: &Section<'_>, out: &mut Vec<u8>) -> Tag {
        let (bytes, filter) = (section.bytes(), section.filter);
        let mut smallest = Smallest::new(out, bytes, bytes.len() == section.chunk.len());
        if self.lz.is_none() && self.is_plain_array(section) {
            self.code(&Plan::Bytes, section, &mut smallest);
            return smallest.finish(filter);
        }

        let detected = self.forms.detect(bytes);
        if let Some(lz) = &mut self.lz {
            let repeats = match (&self.signal, detected.layout) {
                (Some(_), Some(_)) => Repeats::Long,
                _ => Repeats::All,
            };
            let arrays = &mut self.forms.arrays;
            if let Some(body) = lz.encode(section.chunk, section.place.clone(), repeats, arrays) {
                smallest.write(Tag::Alone(Form::Lz77, filter), |out| out.extend(body));
            }
        }

        let lz_bits = smallest.bits_per_byte();
        let offers = self.offers(section, detected, lz_bits);
        for (rank, offer) in offers.iter().enumerate() {
            let is_promising = match self.settings.min_share_of_estimate {
                // The estimate of a table is rough, so the next offer may yet beat it.
                None if rank == 1 && matches!(offers[0].plan, Plan::Table) => {
                    offer.bits_per_byte < smallest.bits_per_byte()
                }
                None => rank == 0,
                Some(share) => offer.lowest_bits(share, bytes.len()) < smallest.bits_per_byte(),
            };
            if is_promising {
                self.code(&offer.plan, section, &mut smallest);
            }
        }
        let lz_lost_clearly = lz_bits > smallest.bits_per_byte() * MIN_LOSING_FACTOR;
        let tag = smallest.finish(filter);
        self.signal = offers.into_iter().find_map(|offer| match offer.plan {
            Plan::Predicted(predictor)
                if lz_lost_clearly && tag == Tag::Alone(Form::Predicted, None) =>
            {
                Some((predictor, offer.bits_per_byte))
            }
            _ => None,
        });
        tag
    }

    /// Ends a chunk, so that the next section cannot match the sections before it.
    pub(super) fn forget(&mut self) {
        self.signal = None;
        if let Some(lz) = &mut self.lz {
            lz.forget();
        }
    }

    /// The lowest offer, in bits per byte. A form may be left out if it cannot get below `goal`.
    pub(super) fn estimate(&mut self, section: &Section<'_>, detected: Detected, goal: f32) -> f32 {
        self.offers(section, detected, goal)[0].bits_per_byte
    }

    /// The offers that might take fewer than `best_bits` per byte, the lowest first. The offer for
    /// arrays is always among them.
    fn offers(
        &mut self,
        section: &Section<'_>,
        detected: Detected,
        best_bits: f32,
    ) -> ArrayVec<Offer, 3> {
        let (bytes, search) = (section.bytes(), self.settings.search);
        let is_searched =
            section.filter.is_none() && best_bits * bytes.len() as f32 > 8.0 * NEGLIGIBLE_LEN;
        let mut offers = ArrayVec::new();
        if is_searched {
            offers.extend(
                self.same_predictor(bytes).or_else(|| {
                    predictor_offer(&mut self.forms, bytes, detected, best_bits, search)
                }),
            );
        }
        offers.push(Offer {
            plan: detected.into(),
            bits_per_byte: detected.bits_per_byte,
        });
        if is_searched && section.may_be_table() {
            offers.extend(table_offer(
                &mut self.forms,
                bytes,
                detected,
                best_bits,
                search,
            ));
        }
        offers.sort_by(|a, b| a.bits_per_byte.total_cmp(&b.bits_per_byte));
        offers
    }

    /// Whether one array is the only form that the quick searches could choose. That is true of
    /// most short sections, which then need no sample.
    fn is_plain_array(&self, section: &Section<'_>) -> bool {
        let bytes = section.bytes();
        if bytes.len() >= MIN_LEN_FOR_QUICK_SEARCH || section.may_be_table() {
            is_short_text(bytes)
        } else {
            !planes::may_hold_numbers(self.kernel, bytes)
        }
    }

    /// Offers the predictor of the previous section without a search, if it does about as well here.
    fn same_predictor(&mut self, bytes: &[u8]) -> Option<Offer> {
        const MAX_CHANGE: f32 = 0.1;
        let (predictor, before) = self.signal.as_ref()?;
        if self.settings.search != Search::Selective || bytes.len() < MAX_SECTION_LEN {
            return None;
        }
        let bits_per_byte = self.forms.predictions.estimate(predictor, bytes);
        ((bits_per_byte - before).abs() < before * MAX_CHANGE).then(|| Offer {
            plan: Plan::Predicted(predictor.clone()),
            bits_per_byte,
        })
    }

    fn code(&mut self, plan: &Plan, section: &Section<'_>, smallest: &mut Smallest<'_>) {
        let usage = self.forms.arrays.usage;
        let is_kept = smallest.write(Tag::Alone(plan.form(), section.filter), |out| {
            self.forms.write(plan, section.bytes(), out)
        });
        // The usage must describe the body that is kept.
        if !is_kept {
            self.forms.arrays.usage = usage;
        }
    }
}

/// The plan that level 1 would choose for `bytes`, if it did not look for tables.
pub(super) fn quick_plan(forms: &mut FormEncoder, bytes: &[u8]) -> Plan {
    let detected = forms.detect(bytes);
    predictor_offer(forms, bytes, detected, f32::INFINITY, Search::Quick)
        .map_or(detected.into(), |offer| offer.plan)
}
