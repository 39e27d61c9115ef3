//! Decodes the body of a chunk, and checks the result against its CRC.

use crc32fast::Hasher;

use crate::Damage;
use crate::block::ArrayDecoder;
use crate::cpu::Kernel;
use crate::format::chunk::{Content, Method};
use crate::format::cursor::Cursor;
use crate::format::limits::MAX_SECTION_LEN;
use crate::lz::LzDecoder;
use crate::memory::Buffer;
use crate::planes::Planes;

pub(crate) struct ChunkDecoder {
    arrays: ArrayDecoder,
    planes: Planes,
    lz: LzDecoder,
}

impl ChunkDecoder {
    pub(crate) fn new(kernel: Kernel) -> Self {
        Self {
            arrays: ArrayDecoder::new(kernel),
            planes: Planes::new(kernel),
            lz: LzDecoder::new(kernel),
        }
    }

    /// Fills `out`, which has the content's length, from the body at the start of `bytes`. Anything
    /// after the body is not used, but saves a copy. After an error, `out` holds junk.
    pub(crate) fn decode(
        &mut self,
        content: Content,
        bytes: &[u8],
        out: &mut [u8],
    ) -> Result<(), Damage> {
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
    ) -> Result<(), Damage> {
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
    ) -> Result<u32, Damage> {
        match self.decode_sections(method, &mut body, out) {
            Err(Damage::Truncated) => Err(Damage::Malformed("a chunk's body ends too early")),
            Ok(_) if !body.is_empty() => Err(Damage::Malformed("a chunk's body is too long")),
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
        self.decode_sections(method, &mut body, out) == Err(Damage::Truncated)
            && !body.ended_in_stored_bytes()
    }

    fn decode_sections(
        &mut self,
        method: Method,
        body: &mut Cursor<'_>,
        out: &mut [u8],
    ) -> Result<u32, Damage> {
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
    ) -> Result<(), Damage> {
        let method = if method == Method::Lz77 {
            Method::from_byte(body.byte()?)?
        } else {
            method
        };
        let section = &mut window[start..];
        match method {
            Method::Stored => body.copy_stored(section),
            Method::Huffman => {
                return self
                    .arrays
                    .decode_each(body, section, &mut |block| crc.update(block));
            }
            Method::Planes => self.planes.decode(body, &mut self.arrays, section),
            Method::Lz77 => self.lz.decode(body, &mut self.arrays, window, start),
        }?;
        crc.update(&window[start..]);
        Ok(())
    }
}

fn verify(content: Content, computed: u32) -> Result<(), Damage> {
    if computed == content.crc {
        Ok(())
    } else {
        Err(Damage::Checksum {
            stored: content.crc,
            computed,
        })
    }
}
