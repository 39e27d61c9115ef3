//! Whole files: chunks in order, through slices, adapters or threads.

mod adapters;
mod list;
mod pipeline;
mod reader;
mod recover;
mod slices;
mod unzip;
mod writer;
mod zip;

pub use adapters::{Decoder, Encoder};
pub use list::{Listing, list};
pub use recover::{Loss, Recovery, recover};
pub use slices::{compress, compress_into, decompress, decompress_into};
pub use unzip::{UnzipOptions, unzip, unzip_range};
pub(crate) use writer::{Framer, Packer};
pub(crate) use zip::read_chunk;
pub use zip::{ZipOptions, zip};
