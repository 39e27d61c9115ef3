//! Follows the chunk headers of a file, and checks that each chunk is in its right place.

use std::ops::Range;

use crate::error::{Damage, Error, Result};
use crate::file::sizes::Sizes;
use crate::format::base::BaseId;
use crate::format::chunk::Place::{Counted, Linked};
use crate::format::chunk::{Header, Place};
use crate::format::member::MAGIC;
use crate::format::method::Method;

/// A chunk header, and its place in the whole file.
pub(super) struct Located {
    pub(super) header: Header,
    /// The base that the chunk's member needs.
    pub(super) base: Option<BaseId>,
    /// The offset of the header in the compressed file.
    pub(super) packed_at: u64,
    /// The range of original bytes that the chunk holds. Offsets continue from one member to the
    /// next.
    pub(super) original: Range<u64>,
}

/// Checks the order of chunks. It does no I/O: the caller passes it the bytes of each header.
#[derive(Clone, Default)]
pub(super) struct Walker {
    /// The place that the next chunk must have, or `None` between members.
    expected: Option<Place>,
    /// The base of the current member.
    base: Option<BaseId>,
    /// The total sizes of the chunks stepped over so far.
    pub(super) sizes: Sizes,
    /// The offset of the zero padding after the last member, if any has been seen.
    padding_at: Option<u64>,
}

impl Walker {
    /// Whether the file may end here.
    pub(super) fn is_complete(&self) -> bool {
        self.expected.is_none() && self.sizes.packed_bytes > 0
    }

    /// Steps over zeros at the start of `bytes` if the file may end here, and returns their number.
    /// Tapes and `dd conv=sync` pad the last block with zeros.
    ///
    /// Nothing may follow the padding. Zeros in the middle of a file are more likely to be an
    /// erased member.
    pub(super) fn step_over_padding(&mut self, bytes: &[u8]) -> Result<usize> {
        if self.is_complete() && bytes.first() == Some(&0) {
            self.padding_at.get_or_insert(self.sizes.packed_bytes);
        }
        match self.padding_at {
            None => Ok(0),
            Some(start) if bytes.iter().any(|&byte| byte != 0) => {
                Err(Damage::TrailingJunk.at(start))
            }
            Some(_) => {
                self.sizes.packed_bytes += bytes.len() as u64;
                Ok(bytes.len())
            }
        }
    }

    /// Steps over the chunk whose header is at the start of `bytes`. If `bytes` holds only part of
    /// the header, returns `None` and changes nothing.
    pub(super) fn step(&mut self, bytes: &[u8]) -> Result<Option<Located>> {
        let packed_at = self.sizes.packed_bytes;
        // This comes before the header is read. If the magic number is a damaged sync marker, the
        // bytes after it would look like the format version of a newer release.
        if self.expected.is_some() && bytes.starts_with(&MAGIC) {
            let early = Damage::Malformed("a member starts before the previous one has ended");
            return Err(early.at(packed_at));
        }
        let header = match Header::read(bytes) {
            Err(Damage::Truncated) => return Ok(None),
            Ok(None) if packed_at == 0 => return Err(Error::Foreign),
            header => header
                .and_then(|header| self.check_place(header))
                .map_err(|damage| damage.at(packed_at))?,
        };
        if header.is_first() {
            self.base = header.base;
        }
        if header.content.method == Method::Base && self.base.is_none() {
            return Err(
                Damage::Malformed("a chunk uses a base, but its member names none").at(packed_at),
            );
        }
        let start = self.sizes.original_bytes;
        self.sizes.original_bytes += header.content.len as u64;
        self.sizes.packed_bytes += header.packed_len() as u64;
        self.expected = (!header.last).then(|| header.next_place());
        Ok(Some(Located {
            header,
            base: self.base,
            packed_at,
            original: start..self.sizes.original_bytes,
        }))
    }

    fn check_place(&self, header: Option<Header>) -> Result<Header, Damage> {
        let Some(header) = header else {
            let missing = Damage::Malformed("a chunk header is missing");
            return Err(if self.expected.is_some() {
                missing
            } else {
                Damage::TrailingJunk
            });
        };
        match (self.expected, header.place) {
            (expected, found) if expected == found => Ok(header),
            (None, Some(Counted { offset: 0, .. } | Linked { .. })) => {
                Err(Damage::Malformed("a chunk belongs to no member"))
            }
            (None, Some(Counted { offset: found, .. })) => {
                Err(Damage::Misplaced { expected: 0, found })
            }
            (
                Some(Counted {
                    member,
                    offset: expected,
                }),
                Some(Counted { offset: found, .. }),
            ) if member == header.member() => Err(Damage::Misplaced { expected, found }),
            (Some(Linked { .. }), Some(Linked { .. })) => Err(Damage::Malformed(
                "a chunk is out of place: it does not follow the chunk before it",
            )),
            _ => Err(Damage::Malformed("a chunk belongs to another member")),
        }
    }
}
