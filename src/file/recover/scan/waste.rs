//! Bounds the decoding that writes nothing, which forged headers could otherwise make endless.

use crate::format::chunk::Header;
use crate::format::limits::MAX_CHUNK_LEN;

/// What is wasted may be this many times what has been read, or written.
const FACTOR: u64 = 4;

/// A chunk is *dense* if it claims more original bytes than this for each byte that it takes.
const MAX_PLAIN_RATIO: usize = 256;

/// Enough for the damaged dense chunks at the start of a file, before anything has been written.
const FIRST_ALLOWANCE: u64 = 8 * MAX_CHUNK_LEN as u64;

#[derive(Default)]
pub(super) struct Waste {
    /// The bodies that failed. Forged ones can overlap, and have the same bytes decoded over and over.
    body_bytes: u64,
    /// The originals of dense chunks that were not used. Their time follows that size, not their body's.
    original_bytes: u64,
}

impl Waste {
    pub(super) fn add_body(&mut self, failed: &Header) {
        self.body_bytes += failed.content.body_len as u64;
    }

    pub(super) fn add_original(&mut self, unused: &Header) {
        if is_dense(unused) {
            self.original_bytes += unused.content.len as u64;
        }
    }

    /// Whether the chunk of `header` may be decoded, when so many bytes have been `read` and `written`.
    pub(super) fn allows(&self, header: &Header, read: u64, written: u64) -> bool {
        self.body_bytes <= FACTOR * read
            && (!is_dense(header) || self.original_bytes <= FIRST_ALLOWANCE + FACTOR * written)
    }
}

fn is_dense(header: &Header) -> bool {
    header.content.len > MAX_PLAIN_RATIO * header.packed_len()
}
