//! Huffman coding of a byte array. Nothing here knows of files.
//!
//! [`histogram`] counts the bytes, [`tree`] turns counts into code lengths (through [`limit`] where
//! the tree has the wrong shape), [`code`] turns lengths into bits, and [`streams`] writes and
//! reads those with the accumulators of [`bits`] or their vector forms in [`kernel`].

pub(crate) mod bits;
pub(crate) mod code;
pub(crate) mod histogram;
mod kernel;
mod limit;
pub(crate) mod streams;
pub(crate) mod tree;

/// In an aligned code, this many leading bits tell the length of any word. It is the index
/// width of the 128-entry table lookup that AVX-512 does in one instruction. The format allows any
/// code, so this is the encoder's choice.
pub(crate) const PREFIX_BITS: u8 = 7;

/// The length of each byte value's word, in bits; 0 where it has none.
pub(crate) type Lengths = [u8; 256];
