//! A Huffman compressor.

mod error;

pub use error::{Damage, Error, Result};
