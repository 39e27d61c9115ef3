//! Decodes the sections that use the base.

use super::form_decode::FormDecoder;
use crate::error::{BaseFault, Failure};
use crate::format::base::{BaseId, Part, Subtraction, Use, gaps, place_parts};
use crate::format::cursor::Cursor;
use crate::platform::Buffer;
use crate::platform::cpu::Kernel;
use crate::transform::base::Base;
use crate::transform::base::list::ListCoder;
use crate::transform::base::window::Window;
use crate::transform::base::{differences, records};

/// A shorter base range is read through a window, which may also hold the next range.
const MIN_DIRECT_READ_LEN: usize = 4 << 10;

/// A base of up to this size is loaded into memory if it is read in many places.
const MAX_LEN_LOADED_TO_DECODE: u64 = 16 << 20;

pub(super) struct BaseDecoder {
    kernel: Kernel,
    given: Base,
    /// Reads the given base or one of its fallbacks, whichever the present member needs.
    pub(super) window: Window,
    list: ListCoder,
    parts: Vec<Part>,
    /// The base ranges of all parts, concatenated. For copies, the section's new bytes follow.
    gathered: Buffer,
}

impl BaseDecoder {
    pub(super) fn new(kernel: Kernel, base: Base) -> Self {
        Self {
            kernel,
            given: base.clone(),
            window: Window::new(base, MAX_LEN_LOADED_TO_DECODE),
            list: ListCoder::default(),
            parts: Vec::new(),
            gathered: Buffer::default(),
        }
    }

    pub(super) fn choose(&mut self, needed: BaseId) -> Result<(), BaseFault> {
        if self.window.base.id() != needed {
            self.window = Window::new(self.given.find(needed)?.clone(), MAX_LEN_LOADED_TO_DECODE);
        }
        Ok(())
    }

    pub(super) fn decode(
        &mut self,
        kind: Use,
        forms: &mut FormDecoder,
        body: &mut Cursor<'_>,
        section: &mut [u8],
    ) -> Result<(), Failure> {
        match kind {
            Use::Record => records::decode(&self.window.base, body, section)?,
            Use::Copies | Use::CodedCopies => {
                let copied = self.gather(kind, forms, body, section.len())?;
                let gathered = self.gathered.sized(section.len());
                if copied < gathered.len() {
                    forms.decode_tagged(body, gathered, copied)?;
                }
                let mut gathered = &*gathered;
                let copies = self.parts.iter().map(|part| part.place.clone());
                for place in copies.chain(gaps(&self.parts, section.len())) {
                    let bytes;
                    (bytes, gathered) = gathered.split_at(place.len());
                    section[place].copy_from_slice(bytes);
                }
            }
            Use::Differences => {
                self.gather(kind, forms, body, section.len())?;
                let subtraction = Subtraction::from_byte(body.byte()?)?;
                forms.decode_tagged(body, section, 0)?;
                let mut base_bytes = &self.gathered[..];
                for Part { place, .. } in &self.parts {
                    self.kernel.run(
                        #[inline(always)]
                        || differences::add(subtraction, &mut section[place.clone()], base_bytes),
                    );
                    base_bytes = &base_bytes[place.len()..];
                }
            }
        }
        Ok(())
    }

    /// Reads the list of parts, loads their base ranges, and returns the total length of those
    /// ranges.
    fn gather(
        &mut self,
        kind: Use,
        forms: &mut FormDecoder,
        body: &mut Cursor<'_>,
        section_len: usize,
    ) -> Result<usize, Failure> {
        let arrays = (kind == Use::CodedCopies).then_some(&mut forms.arrays);
        let (numbers, stored_crc) = self.list.read(body, section_len, arrays)?;
        let base_len = self.window.base.len();
        place_parts(numbers, section_len, base_len, &mut self.parts)?;
        let (gathered, mut len) = (self.gathered.sized(section_len), 0);
        for part in &self.parts {
            let bytes = &mut gathered[len..][..part.place.len()];
            if bytes.len() < MIN_DIRECT_READ_LEN {
                let range = part.source..part.source_end();
                bytes.copy_from_slice(&self.window.get(range)?[..bytes.len()]);
            } else {
                self.window.base.read(part.source, bytes)?;
            }
            len += bytes.len();
        }
        if crc32fast::hash(&gathered[..len]) != stored_crc {
            return Err(BaseFault::Changed.into());
        }
        Ok(len)
    }
}
