//! Codes a section against the base, in whichever of the three ways suits it.

use super::encode::PlainEncoder;
use crate::base::copies::CopyFinder;
use crate::base::counterparts::{self, CounterpartFinder};
use crate::base::differences;
use crate::base::records::RecordEncoder;
use crate::cpu::Kernel;
use crate::format::base::{Part, Use, gaps, write_parts};
use crate::format::chunk::Method;
use crate::format::planes::Layout;
use crate::lz::LzEncoder;
use crate::{Base, BaseFault, Level};

/// A shorter section has too few bytes for a list of parts to beat a record.
const MIN_LEN_BESIDE_RECORD: usize = 4 << 10;

/// What is not copied is matched against this many copied bytes for each of its own. That keeps the
/// time in proportion to what has changed.
const CONTEXT_PER_BYTE: usize = 256;

pub(super) struct BaseEncoder {
    kernel: Kernel,
    base: Base,
    records: RecordEncoder,
    copies: CopyFinder,
    counterparts: CounterpartFinder,
    lz: LzEncoder,
    parts: Vec<Part>,
    /// What is left of the section to code.
    rest: Vec<u8>,
    body: Vec<u8>,
}

impl BaseEncoder {
    pub(super) fn new(kernel: Kernel, level: Level, base: Base) -> Self {
        // Little is left beside the copies, so even level 1 can afford to search it well.
        let lz = Level::new(level.get().max(4)).and_then(|level| LzEncoder::new(kernel, level));
        let (records, copies, counterparts, parts, rest, body) = Default::default();
        Self {
            kernel,
            base,
            records,
            copies,
            counterparts,
            lz: lz.expect("levels 4 to 9 have LZ77"),
            parts,
            rest,
            body,
        }
    }

    /// Hands `offer` each body that it can make for `section`, which starts at `offset` of the input.
    pub(super) fn encode(
        &mut self,
        plain: &mut PlainEncoder,
        section: &[u8],
        offset: u64,
        mut offer: impl FnMut(Use, &[u8]),
    ) -> Result<(), BaseFault> {
        if let Some(body) = self.records.encode(&self.base, section) {
            offer(Use::Record, body);
            if section.len() < MIN_LEN_BESIDE_RECORD {
                return Ok(());
            }
        }
        if let Some(layout) = plain
            .layout
            .map(|detected| counterparts::layout(section, detected))
        {
            self.counterparts
                .find(&self.base, section, offset, layout, &mut self.parts)?;
            if !self.parts.is_empty() {
                self.write_differences(plain, section, layout);
                offer(Use::Differences, &self.body);
            }
            // Copies take an index for which the whole base must be read.
            if self
                .parts
                .iter()
                .map(|part| part.place.len())
                .sum::<usize>()
                > section.len() / 8 * 7
            {
                return Ok(());
            }
        }
        self.copies.find(&self.base, section, &mut self.parts)?;
        if !self.parts.is_empty() {
            self.write_copies(plain, section);
            offer(Use::Copies, &self.body);
        }
        Ok(())
    }

    fn write_differences(&mut self, plain: &mut PlainEncoder, section: &[u8], layout: Layout) {
        let counterparts = &self.counterparts.counterparts;
        let subtraction = differences::choose(layout.width, section, counterparts, &self.parts);
        section.clone_into(&mut self.rest);
        for Part { place, .. } in &self.parts {
            let (values, counterparts) =
                (&mut self.rest[place.clone()], &counterparts[place.clone()]);
            self.kernel.run(
                #[inline(always)]
                || differences::subtract(subtraction, values, counterparts),
            );
        }
        self.body.clear();
        write_parts(&mut self.body, &self.parts, counterparts);
        self.body
            .extend([subtraction.to_byte(), Method::Planes as u8]);
        plain.encode_planes(layout, &self.rest, &mut self.body);
    }

    fn write_copies(&mut self, plain: &mut PlainEncoder, section: &[u8]) {
        self.body.clear();
        write_parts(&mut self.body, &self.parts, section);
        self.rest.clear();
        self.parts
            .iter()
            .for_each(|part| self.rest.extend(&section[part.place.clone()]));
        let copied = self.rest.len();
        gaps(&self.parts, section.len()).for_each(|gap| self.rest.extend(&section[gap]));
        let new = section.len() - copied;
        if new == 0 {
            return;
        }
        let start = self.body.len();
        self.body.push(0);
        self.body[start] = plain.encode(&self.rest[copied..], &mut self.body) as u8;
        let window = &self.rest[copied.saturating_sub(new * CONTEXT_PER_BYTE)..];
        let context = window.len() - new;
        self.lz.start(window.len());
        self.lz.learn(window, 0..context);
        if let Some(body) = self
            .lz
            .encode(window, context..window.len(), &mut plain.arrays)
            && 1 + body.len() < self.body.len() - start
        {
            self.body.truncate(start);
            self.body.push(Method::Lz77 as u8);
            self.body.extend(body);
        }
    }
}
