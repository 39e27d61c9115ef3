//! The transforms. Each rewrites a section so that Huffman codes can shrink it further.
//!
//! | Module | Suits |
//! |---|---|
//! | [`planes`] | Arrays of numbers, such as model weights |
//! | [`predict`] | Signals and pictures, where neighbouring values are alike |
//! | [`table`] | Decimals, time stamps, and records of mixed fields |
//! | [`lz77`] | Data with repeated strings |
//! | [`branches`] | Machine code, before LZ77 |
//! | [`base`] | Data that resembles another file, which the reader also has |

pub(crate) mod base;
pub(crate) mod branches;
pub(crate) mod lz77;
pub(crate) mod planes;
pub(crate) mod predict;
pub(crate) mod sample;
mod stride;
pub(crate) mod table;
