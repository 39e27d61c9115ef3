//! A Huffman compressor that runs about as fast as memory copies.
//!
//! ```
//! let text = b"Even one sentence gets smaller, with its checksum included.";
//! let packed = huff::compress(text, huff::Level::FAST);
//! assert!(packed.len() < text.len());
//! assert_eq!(huff::decompress(&packed)?, text);
//! # Ok::<(), huff::Error>(())
//! ```
//!
//! | For | Use |
//! |---|---|
//! | Slices | [`compress`], [`decompress`] |
//! | `Write` and `Read` adapters | [`Encoder`], [`Decoder`] |
//! | Large inputs, on several threads | [`zip`], [`unzip`] |
//! | Looking inside | [`list`], [`unzip_range`], [`recover`], [`explain`] |
//! | Files of other Huffman compressors | [`legacy`] |
//!
//! Equal input gives equal output, whatever the CPU, the thread count or the sizes of reads.

mod block;
mod buffer;
mod chunk;
mod error;
mod explain;
mod format;
#[cfg(fuzzing)]
pub mod fuzzing;
mod huffman;
mod kernel;
pub mod legacy;
mod level;
mod lz;
mod planes;
#[cfg(target_arch = "x86_64")]
mod simd;
mod sizes;
mod stream;
mod sys;
#[cfg(test)]
mod testing;

pub use error::{Damage, Error, Result};
pub use explain::{Explanation, Sample, Symbol, explain};
pub use format::chunk::Method;
pub use format::member::{MAGIC, Origin};
pub use kernel::kernel_name;
pub use level::Level;
pub use sizes::Sizes;
pub use stream::{
    Decoder, Encoder, Listing, Loss, Recovery, UnzipOptions, ZipOptions, compress, compress_into,
    decompress, decompress_into, list, recover, unzip, unzip_range, zip,
};
