//! Encodes a chunk with the method that makes it smallest, and decodes it again. Chunks are
//! independent of each other, so any thread can take any chunk.
//!
//! | Modules | Job |
//! |---|---|
//! | [`encode`], [`decode`] | A whole chunk: its sections, their filters, and the checksum |
//! | [`choose`] | Chooses the form of a section, at every level |
//! | [`offers`] | Decides which searches are worth their time, and returns their estimates |
//! | [`form_encode`], [`form_decode`] | One section, without the base |
//! | [`base_choose`] | Decides whether a section uses the base |
//! | [`base_encode`], [`base_decode`] | One section, with the base |
//! | [`smallest`] | Keeps the smallest body for a section |

mod base_choose;
mod base_decode;
mod base_encode;
mod choose;
mod decode;
mod encode;
mod form_decode;
mod form_encode;
#[cfg(fuzzing)]
pub mod fuzzing;
mod offers;
mod smallest;
#[cfg(all(test, unix))]
mod tests;

use std::ops::Range;

pub(crate) use decode::ChunkDecoder;
pub(crate) use encode::ChunkEncoder;

use crate::format::limits::{MAX_CHUNK_LEN, MAX_SECTION_LEN};

const MAX_SECTIONS: usize = MAX_CHUNK_LEN / MAX_SECTION_LEN;

/// The byte range of each section in a chunk of `len` bytes.
fn sections(len: usize) -> impl Iterator<Item = Range<usize>> {
    (0..len)
        .step_by(MAX_SECTION_LEN)
        .map(move |start| start..len.min(start + MAX_SECTION_LEN))
}
