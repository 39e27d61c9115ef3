//! Keeps the smallest of the bodies that are made for one section.

use crate::format::section::Tag;

/// The leading body stands at the end of the chunk's body, behind its tag.
pub(super) struct Contest<'a> {
    out: &'a mut Vec<u8>,
    start: usize,
    section_len: usize,
    pub(super) leader: Option<Tag>,
}

impl<'a> Contest<'a> {
    pub(super) fn new(out: &'a mut Vec<u8>, section_len: usize) -> Self {
        Self {
            start: out.len(),
            out,
            section_len,
            leader: None,
        }
    }

    /// Of two bodies of one size, the later wins, so the simplest should come last.
    pub(super) fn offer(&mut self, tag: Tag, body: &[u8]) {
        if self.leader.is_none() || self.start + size_of::<u8>() + body.len() <= self.out.len() {
            self.out.truncate(self.start);
            self.out.push(tag.to_byte());
            self.out.extend_from_slice(body);
            self.leader = Some(tag);
        }
    }

    /// What the leader takes for each byte of the section.
    pub(super) fn bits_per_byte(&self) -> f32 {
        let bits = 8.0 * (self.out.len() - self.start) as f32;
        self.leader
            .map_or(f32::INFINITY, |_| bits / self.section_len as f32)
    }
}
