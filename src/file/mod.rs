//! Whole files: chunks in order, through slices, adapters or threads.

mod adapters;
mod explain;
mod list;
mod pipeline;
mod reader;
mod recover;
mod sizes;
mod slices;
mod unzip;
mod writer;
mod zip;

pub use adapters::{Decoder, Encoder};
pub use explain::{Explanation, Sample, Symbol, explain};
pub use list::{Listing, list};
pub use recover::{Loss, Recovery, recover};
pub use sizes::Sizes;
pub use slices::{compress, compress_into, decompress, decompress_into};
pub use unzip::{UnzipOptions, unzip, unzip_range};
pub use zip::{ZipOptions, zip};
