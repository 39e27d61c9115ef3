//! A chunk to its body and back, by whichever method wins. Chunks share nothing, so any thread can
//! take any of them.

mod base_decode;
mod base_encode;
mod decode;
mod encode;
#[cfg(fuzzing)]
pub mod fuzzing;
#[cfg(all(test, unix))]
mod tests;

pub(crate) use decode::ChunkDecoder;
pub(crate) use encode::ChunkEncoder;
