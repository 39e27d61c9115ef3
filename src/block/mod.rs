//! The block coder: a byte array to a series of blocks and back. Every method ends here.

mod decode;
mod encode;
mod split;

pub(crate) use decode::ArrayDecoder;
pub(crate) use encode::{ArrayEncoder, Tally};
pub(crate) use split::Counting;
