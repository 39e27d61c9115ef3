//! The byte layout of a file, from the outside in. `docs/format.md` is its specification.

pub(crate) mod block;
pub(crate) mod builtin;
pub(crate) mod chunk;
pub(crate) mod cursor;
pub(crate) mod lengths;
pub(crate) mod lz;
pub(crate) mod member;
pub(crate) mod planes;

/// The most original bytes in a chunk. It bounds the memory that any file can make a reader use.
pub(crate) const MAX_CHUNK_LEN: usize = 16 << 20;

/// The most original bytes that are coded as one unit: the whole of a Huffman or planes chunk, or
/// one section of an LZ77 chunk.
pub(crate) const MAX_SECTION_LEN: usize = 512 << 10;

/// The most bytes of an array in one block.
pub(crate) const MAX_BLOCK_LEN: usize = 256 << 10;

const _: () = assert!(MAX_CHUNK_LEN.is_multiple_of(MAX_SECTION_LEN));
const _: () = assert!(MAX_SECTION_LEN.is_multiple_of(MAX_BLOCK_LEN));
