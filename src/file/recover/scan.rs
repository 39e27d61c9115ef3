//! Finds the chunks of a damaged file by their magic number or sync word.

use std::io::Read;

use super::OpenMember;
use crate::Result;
use crate::chunk::ChunkDecoder;
use crate::cpu::Kernel;
use crate::format::MAX_CHUNK_LEN;
use crate::format::chunk::{Header, MAX_HEADER_LEN};
use crate::format::member::MAGIC;
use crate::memory::Buffer;

/// The most bytes from the start of one header to the end of the next.
const REACH: usize = MAX_CHUNK_LEN + 2 * MAX_HEADER_LEN;

/// A chunk that is intact, has a checked header, or at least ends where another starts.
pub(super) struct Found {
    pub(super) header: Header,
    /// The bytes before it that belong to no such chunk.
    pub(super) skipped: u64,
    intact: bool,
}

pub(super) struct Scanner<R> {
    input: R,
    /// Holds [`REACH`] bytes from `position`, or all that the input has left.
    window: Vec<u8>,
    position: usize,
    bytes_read: u64,
    ended: bool,
    skipped: u64,
    /// How many of those may be the body of the chunk found last.
    excused: u64,
    /// The input offset up to which a search for the open member has been in vain.
    searched: u64,
    /// The body bytes that have been decoded in vain.
    wasted: u64,
    decoder: ChunkDecoder,
    original: Buffer,
}

impl<R: Read> Scanner<R> {
    pub(super) fn new(input: R) -> Result<Self> {
        let mut scanner = Self {
            input,
            window: Vec::new(),
            position: 0,
            bytes_read: 0,
            ended: false,
            skipped: 0,
            excused: 0,
            searched: 0,
            wasted: 0,
            decoder: ChunkDecoder::new(Kernel::chosen()),
            original: Buffer::default(),
        };
        scanner.top_up()?;
        Ok(scanner)
    }

    pub(super) fn starts_with_magic(&self) -> bool {
        self.window.starts_with(&MAGIC)
    }

    pub(super) fn ends_in_junk(&self) -> bool {
        self.skipped > self.excused
    }

    pub(super) fn bytes_read(&self) -> u64 {
        self.bytes_read
    }

    /// The original bytes of the chunk found last, if it is intact.
    pub(super) fn original(&self, found: &Found) -> Option<&[u8]> {
        found
            .intact
            .then(|| &self.original[..found.header.content.len])
    }

    pub(super) fn next(&mut self, member: Option<OpenMember>) -> Result<Option<Found>> {
        loop {
            self.top_up()?;
            let rest = &self.window[self.position..];
            if rest.is_empty() {
                return Ok(None);
            }
            let Some(header) = header_at(rest) else {
                let next_start = rest[1..].iter().position(|&byte| byte == MAGIC[0]);
                self.skip(next_start.map_or(rest.len(), |distance| distance + 1));
                continue;
            };
            if let Some(distance) = self.enclosing_member(&header, member) {
                self.skip(distance);
            } else if let Some(found) = self.take(header) {
                return Ok(Some(found));
            } else {
                self.skip(1);
            }
        }
    }

    /// Takes the chunk that starts here, unless its sizes are in doubt.
    fn take(&mut self, header: Header) -> Option<Found> {
        let (content, body) = (header.content, &self.window[self.position + header.size..]);
        let after = body.get(content.body_len..);
        // Headers whose bodies overlap could have the same bytes decoded over and over.
        let tried = after.is_some() && self.wasted <= 4 * self.bytes_read;
        let intact = tried
            && self
                .decoder
                .decode(content, body, self.original.sized(content.len))
                .is_ok();
        if tried && !intact {
            self.wasted += content.body_len as u64;
        }
        let lines_up = after.is_some_and(|after| after.is_empty() || header_at(after).is_some());
        if !(intact || lines_up || header.is_checked()) {
            return None;
        }
        // If bytes were cut out of a body, the next header stands earlier than its size says.
        let passed = if intact || lines_up {
            content.body_len
        } else {
            0
        };
        self.position += header.size + passed;
        let excused = std::mem::replace(&mut self.excused, (content.body_len - passed) as u64);
        Some(Found {
            header,
            skipped: std::mem::take(&mut self.skipped).saturating_sub(excused),
            intact,
        })
    }

    /// A stored chunk may hold a whole huff file, whose chunks a search would take for ours. So
    /// before leaving the member that was damaged, look how far off its own next chunk is.
    fn enclosing_member(&mut self, here: &Header, member: Option<OpenMember>) -> Option<usize> {
        let rest = &self.window[self.position..];
        let offset = self.bytes_read - rest.len() as u64;
        let continues = |header: &Header, distance: usize| {
            let Some(place) = header.place else {
                return false;
            };
            let Some(due) = place
                .offset
                .checked_sub(member.map_or(0, |member| member.offset))
            else {
                return false;
            };
            // Chunks are never much larger than their originals, and stored ones are no smaller.
            let passed = (self.skipped + distance as u64).saturating_sub(self.excused);
            let fits = passed <= due + due / 1024 + MAX_HEADER_LEN as u64;
            fits && member
                .and_then(|member| member.id)
                .map_or(passed >= due, |id| id == place.member)
        };
        let is_ours = match member.and_then(|member| member.id) {
            Some(id) => here.place.is_some_and(|place| place.member == id),
            None => continues(here, 0),
        };
        if self.skipped == 0 || offset < self.searched || is_ours {
            return None;
        }
        let reach = &rest[..rest.len().min(REACH)];
        // A header that follows on from this one says nothing against it.
        let mut later = last_in_sequence(reach) + 1..reach.len();
        let found = later.find(|&at| {
            reach[at] == MAGIC[0]
                && header_at(&reach[at..]).is_some_and(|header| continues(&header, at))
        });
        if found.is_none() {
            // Searching again from each of many damaged members would take quadratic time.
            self.searched = offset + reach.len() as u64;
        }
        found
    }

    fn skip(&mut self, distance: usize) {
        self.position += distance;
        self.skipped += distance as u64;
    }

    fn top_up(&mut self) -> Result<()> {
        if !self.ended && self.window.len() - self.position < REACH {
            self.window.drain(..std::mem::take(&mut self.position));
            let wanted = 2 * REACH - self.window.len();
            let count = self
                .input
                .by_ref()
                .take(wanted as u64)
                .read_to_end(&mut self.window);
            let count = count.map_err(crate::Error::Read)?;
            self.bytes_read += count as u64;
            self.ended = count < wanted;
        }
        Ok(())
    }
}

fn header_at(bytes: &[u8]) -> Option<Header> {
    Header::read(bytes).ok().flatten()
}

/// How far one sound header leads to the next, from the one at the start of `bytes`.
fn last_in_sequence(bytes: &[u8]) -> usize {
    let (mut last, mut next, mut expected) = (0, 0, None);
    while let Some(header) = bytes
        .get(next..)
        .and_then(header_at)
        .filter(|header| next == 0 || header.place == expected)
    {
        expected = (!header.last).then(|| header.next_place());
        (last, next) = (next, next + header.size + header.content.body_len);
    }
    last
}
