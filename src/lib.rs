//! A Huffman compressor.

mod error;
pub mod legacy;
mod sizes;

pub use error::{Damage, Error, Result};
pub use sizes::Sizes;
