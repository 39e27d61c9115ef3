//! Decodes the body of a chunk, and checks the result against its CRC.

use crc32fast::Hasher;

use super::base_decode::BaseDecoder;
use crate::block::ArrayDecoder;
use crate::cpu::Kernel;
use crate::error::Failure;
use crate::format::base::Use;
use crate::format::chunk::{Content, Method};
use crate::format::cursor::Cursor;
use crate::format::limits::MAX_SECTION_LEN;
use crate::lz::LzDecoder;
use crate::memory::Buffer;
use crate::planes::Planes;
use crate::{Base, BaseFault, Damage};

pub(crate) struct ChunkDecoder {
    kernel: Kernel,
    plain: PlainDecoder,
    based: Option<BaseDecoder>,
}

impl ChunkDecoder {
    pub(crate) fn new(kernel: Kernel) -> Self {
        let plain = PlainDecoder {
            arrays: ArrayDecoder::new(kernel),
            planes: Planes::new(kernel),
            lz: LzDecoder::new(kernel),
        };
        Self {
            kernel,
            plain,
            based: None,
        }
    }

    pub(crate) fn with_base(self, base: Option<Base>) -> Self {
        Self {
            based: base.map(|base| BaseDecoder::new(self.kernel, base)),
            ..self
        }
    }

    pub(crate) fn base(&self) -> Option<&Base> {
        self.based.as_ref().map(|based| &based.base)
    }

    /// Fills `out`, which has the content's length, from the body at the start of `bytes`. Anything
    /// after the body is not used, but saves a copy. After an error, `out` holds junk.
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

    /// As [`decode`](Self::decode), but for a stored body the buffers just change places.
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

    /// Whether `start` is a sound start of a body that breaks off among coded bytes, and not among
    /// bytes that are stored as they are. `out` is only working memory.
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
        for start in (0..out.len()).step_by(MAX_SECTION_LEN) {
            let end = out.len().min(start + MAX_SECTION_LEN);
            self.decode_section(method, body, &mut out[..end], start, &mut crc)?;
        }
        Ok(crc.finalize())
    }

    /// Fills `window` from `start` on, and adds those bytes to `crc` while they are in the cache.
    fn decode_section(
        &mut self,
        method: Method,
        body: &mut Cursor<'_>,
        window: &mut [u8],
        start: usize,
        crc: &mut Hasher,
    ) -> Result<(), Failure> {
        match method {
            Method::Huffman => {
                let inspect = &mut |block: &[u8]| crc.update(block);
                return Ok(self
                    .plain
                    .arrays
                    .decode_each(body, &mut window[start..], inspect)?);
            }
            Method::Stored | Method::Planes => self.plain.decode(method, body, window, start)?,
            Method::Lz77 => self.plain.decode_tagged(body, window, start)?,
            Method::Base => {
                let tag = body.byte()?;
                match (Use::from_byte(tag), &mut self.based) {
                    (None, _) => self
                        .plain
                        .decode(Method::from_byte(tag)?, body, window, start)?,
                    (Some(kind), Some(based)) => {
                        based.decode(kind, &mut self.plain, body, &mut window[start..])?
                    }
                    (Some(_), None) => return Err(BaseFault::Unnamed.into()),
                }
            }
        }
        crc.update(&window[start..]);
        Ok(())
    }
}

/// Decodes the sections that do without the base.
pub(super) struct PlainDecoder {
    arrays: ArrayDecoder,
    planes: Planes,
    lz: LzDecoder,
}

impl PlainDecoder {
    /// Fills `window` from `start` on, from a section whose first byte is its method.
    pub(super) fn decode_tagged(
        &mut self,
        body: &mut Cursor<'_>,
        window: &mut [u8],
        start: usize,
    ) -> Result<(), Damage> {
        self.decode(Method::from_byte(body.byte()?)?, body, window, start)
    }

    fn decode(
        &mut self,
        method: Method,
        body: &mut Cursor<'_>,
        window: &mut [u8],
        start: usize,
    ) -> Result<(), Damage> {
        let section = &mut window[start..];
        match method {
            Method::Stored => body.copy_stored(section),
            Method::Huffman => self.arrays.decode(body, section),
            Method::Planes => self.planes.decode(body, &mut self.arrays, section),
            Method::Lz77 => self.lz.decode(body, &mut self.arrays, window, start),
            Method::Base => unreachable!("`Method::from_byte` does not give it"),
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
