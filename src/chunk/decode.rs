//! Decodes the body of a chunk, and checks the result against its CRC.

use std::ops::Range;

use arrayvec::ArrayVec;
use crc32fast::Hasher;

use super::base_decode::BaseDecoder;
use super::form_decode::FormDecoder;
use super::{MAX_SECTIONS, sections};
use crate::error::Failure;
use crate::error::{BaseFault, Damage};
use crate::format::base::BaseId;
use crate::format::chunk::Content;
use crate::format::cursor::Cursor;
use crate::format::method::Method;
use crate::format::section::{Filter, Tag};
use crate::platform::Buffer;
use crate::platform::cpu::Kernel;
use crate::transform::base::Base;
use crate::transform::branches::Branches;

pub(crate) struct ChunkDecoder {
    kernel: Kernel,
    forms: FormDecoder,
    base_coder: Option<BaseDecoder>,
    branches: Branches,
}

impl ChunkDecoder {
    pub(crate) fn new(kernel: Kernel) -> Self {
        Self {
            kernel,
            forms: FormDecoder::new(kernel),
            base_coder: None,
            branches: Branches::new(kernel),
        }
    }

    pub(crate) fn with_base(self, base: Option<Base>) -> Self {
        Self {
            base_coder: base.map(|base| BaseDecoder::new(self.kernel, base)),
            ..self
        }
    }

    pub(crate) fn base(&self) -> Option<&Base> {
        Some(&self.base_coder.as_ref()?.window.base)
    }

    /// Prepares for a member that `needs` this base, or fails if no such base was given.
    pub(crate) fn choose_base(&mut self, needs: Option<BaseId>) -> Result<(), BaseFault> {
        match (needs, &mut self.base_coder) {
            (None, _) => Ok(()),
            (Some(needed), None) => Err(BaseFault::Missing { needed }),
            (Some(needed), Some(base_coder)) => base_coder.choose(needed),
        }
    }

    /// Decodes the body at the start of `bytes` into `out`, which must have the original size.
    /// Bytes after the body do not affect the result, but having some there saves a copy. After an
    /// error, the content of `out` is unspecified.
    pub(crate) fn decode(
        &mut self,
        content: Content,
        bytes: &[u8],
        out: &mut [u8],
    ) -> Result<(), Failure> {
        let crc = self.decode_body(
            content.method,
            Cursor::with_slack(bytes, content.body_len),
            out,
        )?;
        verify(content, crc)
    }

    /// Like [`decode`](Self::decode), but a stored body is not copied: the two buffers are swapped.
    pub(crate) fn decode_buffer(
        &mut self,
        content: Content,
        body: &mut Buffer,
        out: &mut Buffer,
    ) -> Result<(), Failure> {
        if content.method == Method::Stored {
            std::mem::swap(body, out);
            return verify(content, crc32fast::hash(&out[..content.len]));
        }
        self.decode(content, body, out.sized(content.len))
    }

    /// Returns the CRC of `out`.
    pub(crate) fn decode_body(
        &mut self,
        method: Method,
        mut body: Cursor<'_>,
        out: &mut [u8],
    ) -> Result<u32, Failure> {
        match self.decode_sections(method, &mut body, out) {
            Err(Failure::Damage(Damage::Truncated)) => {
                Err(Damage::Malformed("a chunk's body ends too early").into())
            }
            Ok(_) if !body.is_empty() => {
                Err(Damage::Malformed("a chunk's body is too long").into())
            }
            result => result,
        }
    }

    /// Whether `start` is the valid beginning of a body, and is cut off inside encoded data and not
    /// inside stored bytes. `out` is only used as working memory.
    pub(crate) fn breaks_off_in_code(
        &mut self,
        method: Method,
        start: &[u8],
        out: &mut [u8],
    ) -> bool {
        let mut body = Cursor::new(start);
        self.decode_sections(method, &mut body, out) == Err(Damage::Truncated.into())
            && !body.ended_in_stored_bytes()
    }

    fn decode_sections(
        &mut self,
        method: Method,
        body: &mut Cursor<'_>,
        out: &mut [u8],
    ) -> Result<u32, Failure> {
        let mut crc = Hasher::new();
        // A later match may copy filtered bytes. So from the first filtered section on, undoing the
        // filter and updating the CRC must wait until the whole chunk is decoded.
        let mut deferred = ArrayVec::<_, MAX_SECTIONS>::new();
        for Range { start, end } in sections(out.len()) {
            if method == Method::Huffman {
                let inspect = &mut |block: &[u8]| crc.update(block);
                self.forms
                    .arrays
                    .decode_each(body, &mut out[start..end], inspect)?;
                continue;
            }
            let filter = self.decode_section(method, body, &mut out[..end], start)?;
            if filter.is_none() && deferred.is_empty() {
                crc.update(&out[start..end]);
            } else {
                deferred.push((start..end, filter));
            }
        }
        for (place, filter) in deferred {
            if let Some(filter) = filter {
                self.branches
                    .undo(filter, &mut out[place.clone()], place.start);
            }
            crc.update(&out[place]);
        }
        Ok(crc.finalize())
    }

    /// Decodes one section into `window[start..]`, and returns the filter that must still be
    /// undone.
    fn decode_section(
        &mut self,
        method: Method,
        body: &mut Cursor<'_>,
        window: &mut [u8],
        start: usize,
    ) -> Result<Option<Filter>, Failure> {
        let tag = if method.has_tags() {
            body.byte()?
        } else {
            method as u8
        };
        match (Tag::from_byte(tag)?, &mut self.base_coder) {
            (Tag::Alone(form, filter), _) => {
                self.forms.decode(form, body, window, start)?;
                Ok(filter)
            }
            _ if method != Method::Base => Err(Damage::Unknown {
                field: "section form",
                value: tag,
            }
            .into()),
            (Tag::Based(kind), Some(base_coder)) => {
                base_coder.decode(kind, &mut self.forms, body, &mut window[start..])?;
                Ok(None)
            }
            (Tag::Based(_), None) => Err(BaseFault::Unnamed.into()),
        }
    }
}

fn verify(content: Content, computed: u32) -> Result<(), Failure> {
    if computed == content.crc {
        Ok(())
    } else {
        Err(Damage::Checksum {
            stored: content.crc,
            computed,
        }
        .into())
    }
}
