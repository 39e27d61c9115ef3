//! Compressing and decompressing in memory, on the calling thread.

use super::reader::Walker;
use super::writer::Framer;
use crate::chunk::{ChunkDecoder, ChunkEncoder};
use crate::cpu::{Kernel, prefetch};
use crate::format::MAX_BLOCK_LEN;
use crate::memory::zeroed;
use crate::{Damage, Level, Result};

/// Compresses `data` into the bytes that `huff zip` would write.
pub fn compress(data: &[u8], level: Level) -> Vec<u8> {
    let mut packed = zeroed(data.len() + data.len() / 64);
    compress_into(data, level, &mut packed);
    packed.shrink_to_fit();
    packed
}

/// As [`compress`], but replaces the content of `packed`. Fresh memory costs more time than level 1
/// does, so reuse the vector where speed matters.
pub fn compress_into(data: &[u8], level: Level, packed: &mut Vec<u8>) {
    packed.clear();
    let mut framer = Framer::new(None);
    let mut encoder = ChunkEncoder::new(Kernel::chosen(), level);
    for start in (0..=data.len()).step_by(level.chunk_len()) {
        let (chunk, rest) = data[start..].split_at(level.chunk_len().min(data.len() - start));
        encoder.expect(rest);
        // The body is coded in place. It only moves if its header is not of the likely size.
        let room = packed.len()..packed.len() + framer.likely_header_len(chunk.len());
        packed.resize(room.end, 0);
        let [header, closing] = framer.frame(
            encoder.encode(chunk, packed),
            chunk.len() < level.chunk_len(),
        );
        packed.splice(room, header);
        packed.extend(closing);
    }
}

/// Decompresses every member of `packed`.
///
/// A few bytes can stand for very many. For input that you do not trust, use
/// [`unzip`](crate::unzip) with a size limit.
///
/// # Errors
///
/// [`Error::Foreign`](crate::Error::Foreign) or [`Error::Damaged`](crate::Error::Damaged).
pub fn decompress(packed: &[u8]) -> Result<Vec<u8>> {
    // Sizes are only claims until their chunks have been verified, so room is made within reason.
    let mut data = zeroed(
        claimed_len(packed)
            .min(packed.len().saturating_mul(16))
            .min(1 << 30),
    );
    decompress_into(packed, &mut data)?;
    Ok(data)
}

/// The original size, by the headers as far as they are sound.
fn claimed_len(packed: &[u8]) -> usize {
    let mut walker = Walker::default();
    while packed
        .get(walker.sizes.packed_bytes as usize..)
        .is_some_and(|rest| matches!(walker.step(rest), Ok(Some(_))))
    {}
    walker.sizes.original_bytes.try_into().unwrap_or(usize::MAX)
}

/// As [`decompress`], but replaces the content of `data`, and so reuses its memory.
///
/// # Errors
///
/// As for [`decompress`]. `data` then holds the verified bytes before the damage.
pub fn decompress_into(packed: &[u8], data: &mut Vec<u8>) -> Result<()> {
    let mut verified = 0;
    let result = overwrite(packed, data, &mut verified);
    data.truncate(verified);
    result
}

fn overwrite(mut packed: &[u8], data: &mut Vec<u8>, verified: &mut usize) -> Result<()> {
    // The kernels fetch each block while they decode the one before, which leaves the first.
    (0..packed.len().min(MAX_BLOCK_LEN))
        .step_by(64)
        .for_each(|line| prefetch(packed, line));
    let size = packed.len() as u64;
    let cut_short = || Damage::Truncated.at(size);
    let (mut walker, mut decoder) = (Walker::default(), ChunkDecoder::new(Kernel::chosen()));
    while !(packed.is_empty() && walker.is_complete()) {
        let frame = walker.step(packed)?.ok_or_else(cut_short)?;
        let (content, body) = (frame.header.content, &packed[frame.header.size..]);
        packed = body.get(content.body_len..).ok_or_else(cut_short)?;
        let end = *verified + content.len;
        data.resize(data.len().max(end), 0);
        decoder
            .decode(content, body, &mut data[*verified..end])
            .map_err(|damage| damage.at(frame.packed_at))?;
        *verified = end;
    }
    Ok(())
}
