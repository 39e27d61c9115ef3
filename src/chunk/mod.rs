//! A chunk to its body and back, by whichever method wins. Chunks share nothing, so any thread can
//! take any of them.

mod base_decode;
mod base_encode;
mod contest;
mod decode;
mod encode;
#[cfg(fuzzing)]
pub mod fuzzing;
mod plain_encode;
#[cfg(all(test, unix))]
mod tests;

pub(crate) use decode::ChunkDecoder;
pub(crate) use encode::ChunkEncoder;

use crate::format::limits::{MAX_CHUNK_LEN, MAX_SECTION_LEN};

const MAX_SECTIONS: usize = MAX_CHUNK_LEN / MAX_SECTION_LEN;
