//! A slow, strict decoder that follows `docs/format.md` heading by heading.
//!
//! It must share no code with the library, so that a mistake in either decoder shows as a
//! disagreement.

mod arrays;
pub(crate) mod bases;
mod chunks;
pub(crate) mod codes;
mod context_split;
pub(crate) mod conventions;
pub(crate) mod filters;
mod lz77;
mod planes;
mod predicted;
pub(crate) mod tables;

use std::collections::BTreeSet;

use conventions::{Input, Result};

pub(crate) const MAGIC: &[u8] = b"\x89HUF";
pub(crate) const SYNC: &[u8] = b"\x89HUC";
pub(crate) const LINKED_SYNC: &[u8] = b"\x89HUL";
pub(crate) const DICTIONARY: &[u8] = b"\x89HUD";

pub(crate) const MAX_CHUNK: usize = 16 << 20;
pub(crate) const MAX_SECTION: usize = 512 << 10;
pub(crate) const MAX_BLOCK: usize = 256 << 10;
pub(crate) const MAX_RECORD: usize = 64 << 10;
pub(crate) const MAX_ROWS: usize = 32_768;
pub(crate) const MAX_SMALL_BASE: usize = 1 << 20;
pub(crate) const MAX_NAME: usize = 1024;
/// A first chunk of fewer original bytes has no check.
pub(crate) const MIN_CHECKED: usize = 16_384;

/// A part of the format that a file may use.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Feature {
    Flags(u8),
    LaterMember,
    LaterChunk,
    /// A later chunk of a linked member.
    LinkedChunk,
    FirstChunk {
        checked: bool,
    },
    EmptyChunk,
    LargestChunk,
    ChunkMethod(u8),
    /// The form of a section in a chunk of method 3 to 6 or 8.
    SectionMethod(u8),
    /// A match starts in an earlier section, of this form.
    MatchInto(u8),
    MatchIntoFiltered,
    Filter {
        filter: u8,
        form: u8,
    },
    /// A site. `restored` is false if the site meets no condition and stays unchanged.
    Site {
        filter: u8,
        restored: bool,
    },
    Block {
        kind: u8,
        patched: bool,
    },
    BlockLength {
        given: bool,
    },
    Streams {
        kind: u8,
        count: usize,
    },
    Code {
        streams: usize,
        aligned: bool,
    },
    /// A block of kind 7, with this *s*.
    ShortCode(u8),
    EmptyStream,
    Rice(usize),
    Shape {
        width: usize,
        skew: usize,
    },
    Transform {
        width: usize,
        transform: u8,
    },
    Tail,
    /// This and the next four describe a predicted section.
    Values {
        width: usize,
        big_endian: bool,
    },
    Rotation(usize),
    Channels {
        count: usize,
        chained: bool,
    },
    Lags(usize),
    Frames {
        any: bool,
        head: bool,
        tail: bool,
    },
    Groups(u8),
    /// A byte is taken from a context-split array. `added` is true for group 0.
    ContextSplitByte {
        added: bool,
    },
    /// Context-split literals, with this *x*.
    ContextSplitLiterals(u8),
    ContextSplitTokens,
    Alignment(u8),
    OffsetSource(u8),
    RawBits(usize),
    LongRun {
        escaped: bool,
    },
    LongMatch {
        escaped: bool,
    },
    OverlappingMatch,
    Table,
    /// This and the next six describe a column of a table.
    TableBytes,
    TableIntegers,
    TableRotated,
    TableDecimals,
    TableBigEndian,
    TableDictionary,
    TableBlank,
    TableHex,
    TableRuns,
    Base {
        small: bool,
    },
    /// Copies, with the form of the inner section if there is one.
    Copies {
        inner: Option<u8>,
    },
    /// Copies with a coded list.
    CodedList,
    Differences {
        width: usize,
    },
    /// The form of the inner section of differences.
    DifferencesIn(u8),
    Record {
        dictionary: bool,
    },
    /// A record has a literal in this code.
    LiteralCode {
        code: usize,
        dictionary: bool,
    },
}

pub(crate) type Features = BTreeSet<Feature>;

/// The name and time that a member stores for its original file.
#[derive(Debug, Default, PartialEq)]
pub(crate) struct Label {
    pub(crate) name: Option<Vec<u8>>,
    /// Seconds and nanoseconds.
    pub(crate) time: Option<(i64, u32)>,
}

/// The content of a file, and the features that it uses.
#[derive(Default)]
pub(crate) struct Decoded {
    pub(crate) original: Vec<u8>,
    /// One for each member.
    pub(crate) labels: Vec<Label>,
    pub(crate) features: Features,
}

/// Decodes a file, or names the first rule that it breaks.
pub(crate) fn decode(file: &[u8]) -> Result<Decoded> {
    members(file, None)
}

/// Like [`decode`], for a reader that has `base`.
pub(crate) fn decode_against(file: &[u8], base: &[u8]) -> Result<Decoded> {
    members(file, Some(base))
}

fn members(file: &[u8], base: Option<&[u8]>) -> Result<Decoded> {
    let (mut input, mut decoded) = (Input::new(file), Decoded::default());
    chunks::member(&mut input, base, &mut decoded)?;
    while input.rest().iter().any(|&byte| byte != 0) {
        decoded.features.insert(Feature::LaterMember);
        chunks::member(&mut input, base, &mut decoded)?;
    }
    Ok(decoded)
}
