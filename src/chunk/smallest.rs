//! Keeps the smallest of the bodies that are written for one section.

use crate::format::method::Method;
use crate::format::section::{Filter, Form, Tag};

/// The smallest body so far is kept at the end of the chunk's body, after its tag.
pub(super) struct Smallest<'a> {
    out: &'a mut Vec<u8>,
    start: usize,
    section: &'a [u8],
    /// Whether the section is the whole chunk. The simplest forms then need no tag, because the
    /// chunk's method names them.
    is_whole_chunk: bool,
    /// The tag and the length of the smallest body, or `None` if no body is smaller than the section.
    best: Option<(Tag, usize)>,
}

impl<'a> Smallest<'a> {
    pub(super) fn new(out: &'a mut Vec<u8>, section: &'a [u8], is_whole_chunk: bool) -> Self {
        Self {
            start: out.len(),
            out,
            section,
            is_whole_chunk,
            best: None,
        }
    }

    /// Lets `write_body` append a body, and keeps it if it is the smallest so far. Returns whether
    /// it was kept.
    pub(super) fn write(&mut self, tag: Tag, write_body: impl FnOnce(&mut Vec<u8>)) -> bool {
        let end_of_best = self.out.len();
        self.write_tag(tag);
        let start_of_body = self.out.len();
        write_body(self.out);
        let len = self.out.len() - start_of_body;
        // Only some bodies need a tag, so the lengths are compared with their tags. The later body
        // wins a tie, because LZ77 is written first and is slower to decode than the simple forms.
        let is_kept = len < self.section.len()
            && (self.best.is_none() || self.out.len() - end_of_best <= end_of_best - self.start);
        if is_kept {
            self.out.drain(self.start..end_of_best);
            self.best = Some((tag, len));
        } else {
            self.out.truncate(end_of_best);
        }
        is_kept
    }

    /// The size of the smallest body, or infinity if there is none yet.
    pub(super) fn bits_per_byte(&self) -> f32 {
        self.best.map_or(f32::INFINITY, |(_, len)| {
            8.0 * len as f32 / self.section.len() as f32
        })
    }

    /// Returns the tag of the smallest body. Stores the section, which has been through `filter`,
    /// if there is no such body.
    pub(super) fn finish(mut self, filter: Option<Filter>) -> Tag {
        if let Some((tag, _)) = self.best {
            return tag;
        }
        let tag = Tag::Alone(Form::Stored, filter);
        self.write_tag(tag);
        self.out.extend_from_slice(self.section);
        tag
    }

    fn write_tag(&mut self, tag: Tag) {
        if !self.is_whole_chunk || Method::naming(tag).has_tags() {
            self.out.push(tag.to_byte());
        }
    }
}
