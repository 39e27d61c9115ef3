//! The header in front of each chunk. The header of a member's first chunk includes the member's
//! header.

use super::base::BaseId;
use super::cursor::{Cursor, put_varint};
use super::member::{self, MAGIC, Origin};
use super::method::Method;
use crate::error::Damage;
use crate::format::limits::{MAX_CHUNK_LEN, MAX_SECTION_LEN};

/// Starts every chunk except a member's first, so that the chunk can be found after damage.
const SYNC: [u8; 4] = *b"\x89HUC";

/// Takes the place of [`SYNC`] in a linked member.
const LINKED_SYNC: [u8; 4] = *b"\x89HUL";

/// The most bytes in a chunk header, including the member's header.
pub(crate) const MAX_HEADER_LEN: usize = Origin::PEEK_LEN + 32;

/// The fewest bytes in a header.
pub(crate) const MIN_HEADER_LEN: usize = 12;

const LAST: u8 = 0x80;

/// A first chunk with fewer original bytes than this has no header check, which saves small files
/// two bytes. A reader that needs to trust the sizes of such a chunk can decode it cheaply.
const MIN_CHECKED_LEN: usize = 16 << 10;

/// The fields that describe a chunk's content, independent of its position in a member.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Content {
    pub(crate) method: Method,
    /// The number of original bytes, and their CRC-32.
    pub(crate) len: usize,
    pub(crate) crc: u32,
    /// The number of bytes after the header.
    pub(crate) body_len: usize,
}

impl Content {
    pub(crate) const EMPTY: Self = Self {
        method: Method::Stored,
        len: 0,
        crc: 0,
        body_len: 0,
    };
}

/// The position of a chunk that is not the first of its member.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Place {
    Counted {
        /// The member's id, which is the checksum of its first chunk.
        member: u32,
        /// The number of original bytes in the member before this chunk.
        offset: u64,
    },
    /// In a *linked* member, a header describes only the previous chunk. The header then stays the
    /// same when an edit changes or moves the chunks further back.
    Linked {
        label: u32,
        len: usize,
        packed_len: usize,
    },
}

/// Appends a header, and returns the place of the next chunk. Without a `place`, the chunk starts
/// a member, and `origin` and `base` are stored. A `label` makes the member linked. The first chunk
/// ignores the value of `label`, because the format makes that chunk's checksum its label.
pub(crate) fn write(
    out: &mut Vec<u8>,
    place: Option<Place>,
    label: Option<u32>,
    origin: Option<&Origin>,
    base: Option<BaseId>,
    content: Content,
    last: bool,
) -> Place {
    let start = out.len();
    match place {
        None => {
            out.extend(MAGIC);
            member::write(out, origin, base, label.is_some());
        }
        Some(Place::Counted { member, offset }) => {
            out.extend(SYNC);
            out.extend(member.to_le_bytes());
            put_varint(out, offset);
        }
        Some(Place::Linked {
            label,
            len,
            packed_len,
        }) => {
            out.extend(LINKED_SYNC);
            out.extend(label.to_le_bytes());
            put_varint(out, len as u64);
            put_varint(out, packed_len as u64);
        }
    }
    if let Some(label) = place.and(label) {
        out.extend(label.to_le_bytes());
    }
    out.push(content.method as u8 | if last { LAST } else { 0 });
    put_varint(out, content.len as u64);
    if content.method != Method::Stored {
        put_varint(out, content.body_len as u64);
    }
    let fields_crc = crc32fast::hash(&out[start..]);
    if has_check(place, content.len) {
        out.extend((fields_crc as u16).to_le_bytes());
    }
    let checksum = fields_crc ^ content.crc;
    out.extend(checksum.to_le_bytes());
    let header = Header {
        place,
        base,
        content,
        last,
        size: out.len() - start,
        checksum,
        label,
    };
    header.next_place()
}

fn has_check(place: Option<Place>, len: usize) -> bool {
    place.is_some() || len >= MIN_CHECKED_LEN
}

/// A parsed header.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Header {
    pub(crate) place: Option<Place>,
    /// The base that the member needs. Only the member's first chunk has this field.
    pub(crate) base: Option<BaseId>,
    pub(crate) content: Content,
    /// Whether the chunk ends its member.
    pub(crate) last: bool,
    /// The length of the header in bytes.
    pub(crate) size: usize,
    checksum: u32,
    /// Present in a linked member. In the first chunk its value is unused: see [`write()`].
    label: Option<u32>,
}

impl Header {
    /// Reads the header at the start of `bytes`. Returns `None` if `bytes` starts with neither the
    /// magic number nor a sync marker.
    pub(crate) fn read(bytes: &[u8]) -> Result<Option<Self>, Damage> {
        let start = &bytes[..bytes.len().min(MAGIC.len())];
        if ![MAGIC, SYNC, LINKED_SYNC]
            .iter()
            .any(|marker| marker.starts_with(start))
        {
            return Ok(None);
        }
        let mut cursor = Cursor::new(bytes);
        let (mut base, mut label) = (None, None);
        let place = match cursor.array()? {
            SYNC => Some(Place::Counted {
                member: u32::from_le_bytes(cursor.array()?),
                offset: cursor.varint()?,
            }),
            LINKED_SYNC => {
                let place = Place::Linked {
                    label: u32::from_le_bytes(cursor.array()?),
                    len: cursor.size("the previous chunk's size", MAX_CHUNK_LEN)?,
                    packed_len: cursor.size(
                        "the previous chunk's length",
                        MAX_CHUNK_LEN + MAX_HEADER_LEN,
                    )?,
                };
                label = Some(u32::from_le_bytes(cursor.array()?));
                Some(place)
            }
            _ => {
                let fields = member::read(&mut cursor)?;
                (base, label) = (fields.base, fields.is_linked.then_some(0));
                None
            }
        };

        let method_byte = cursor.byte()?;
        let method = Method::from_byte(method_byte & !LAST);
        let limit = match method {
            Ok(Method::Huffman | Method::Planes) => MAX_SECTION_LEN,
            _ => MAX_CHUNK_LEN,
        };
        let len = cursor.size("the chunk size", limit)?;
        let body_len = if method == Ok(Method::Stored) {
            len
        } else {
            cursor.size("the body size", len)?
        };

        let fields_crc = crc32fast::hash(cursor.consumed());
        if has_check(place, len) && u16::from_le_bytes(cursor.array()?) != fields_crc as u16 {
            return Err(Damage::Malformed("a chunk header fails its check"));
        }
        // An unknown method is reported only after the check. Otherwise a damaged header would look
        // like the work of a newer release.
        let method = method?;
        let checksum = u32::from_le_bytes(cursor.array()?);
        let content = Content {
            method,
            len,
            crc: checksum ^ fields_crc,
            body_len,
        };
        let size = cursor.consumed().len();
        Ok(Some(Self {
            place,
            base,
            content,
            last: method_byte & LAST != 0,
            size,
            checksum,
            label,
        }))
    }

    /// Whether the sizes can be trusted without decoding the body.
    pub(crate) fn is_checked(&self) -> bool {
        has_check(self.place, self.content.len)
    }

    /// The length of the whole chunk: header and body.
    pub(crate) fn packed_len(&self) -> usize {
        self.size + self.content.body_len
    }

    /// Whether this is a member's first chunk.
    pub(crate) fn is_first(&self) -> bool {
        self.place.is_none()
    }

    /// Whether this is a later chunk of a linked member, and so does not know its offset.
    pub(crate) fn is_linked(&self) -> bool {
        self.previous_packed_len().is_some()
    }

    /// The id of this chunk's member. A linked member has no fixed id, so there each chunk gives
    /// the label of the chunk before it.
    pub(crate) fn member(&self) -> u32 {
        match self.place {
            None => self.checksum,
            Some(Place::Counted { member: id, .. } | Place::Linked { label: id, .. }) => id,
        }
    }

    /// The [`member`](Self::member) of the next chunk.
    pub(crate) fn next_member(&self) -> u32 {
        self.place.and(self.label).unwrap_or(self.member())
    }

    /// The number of original bytes in the member before this chunk. A linked chunk counts only the
    /// previous chunk.
    pub(crate) fn offset(&self) -> u64 {
        match self.place {
            None => 0,
            Some(Place::Counted { offset, .. }) => offset,
            Some(Place::Linked { len, .. }) => len as u64,
        }
    }

    /// The length of the previous chunk in the file, if this chunk is linked to it.
    pub(crate) fn previous_packed_len(&self) -> Option<usize> {
        match self.place {
            Some(Place::Linked { packed_len, .. }) => Some(packed_len),
            _ => None,
        }
    }

    /// This header as if it had stored `member` and `offset`. Recovery uses this once it has worked
    /// out where a linked chunk belongs.
    pub(crate) fn located(mut self, member: u32, offset: u64) -> Self {
        self.place = Some(Place::Counted { member, offset });
        self
    }

    pub(crate) fn end_offset(&self) -> u64 {
        self.offset() + self.content.len as u64
    }

    /// The place of the next chunk of this member.
    pub(crate) fn next_place(&self) -> Place {
        match self.label {
            None => Place::Counted {
                member: self.member(),
                offset: self.end_offset(),
            },
            Some(_) => Place::Linked {
                label: self.next_member(),
                len: self.content.len,
                packed_len: self.packed_len(),
            },
        }
    }
}

/// Guesses the length of a first chunk with a damaged header, from its size fields alone. The first
/// guess assumes a stored body, and the second a coded body.
pub(crate) fn guess_packed_lens(bytes: &[u8]) -> [Option<u64>; 2] {
    const FLAGS_AT: usize = MAGIC.len() + 1;
    let after_flags = bytes.get(FLAGS_AT + 1..).unwrap_or_default();
    let mut cursor = Cursor::new(after_flags);
    if member::read_fields(&mut cursor, bytes.get(FLAGS_AT).copied().unwrap_or(0)).is_err() {
        cursor = Cursor::new(after_flags);
    }
    let Ok(len) = cursor.byte().and_then(|_method| cursor.varint()) else {
        return [None; 2];
    };
    let check_len = if len >= MIN_CHECKED_LEN as u64 {
        size_of::<u16>()
    } else {
        0
    };
    let whole = |cursor: &Cursor<'_>, body_len: u64| {
        (FLAGS_AT + 1 + cursor.consumed().len() + check_len + size_of::<u32>()) as u64 + body_len
    };
    [
        Some(whole(&cursor, len)),
        cursor
            .varint()
            .ok()
            .map(|body_len| whole(&cursor, body_len)),
    ]
}
