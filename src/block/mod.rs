//! The block coder: a byte array to a series of blocks and back. Every method ends here.

pub(crate) mod contexts;
mod decode;
mod encode;
pub(crate) mod sorted;
mod split;

pub(crate) use decode::ArrayDecoder;
pub(crate) use encode::{ArrayEncoder, Tally};
pub(crate) use split::Counting;
