//! Walks through a damaged file, and decides which of the chunks in it are the file's own.
//!
//! In a sound file each header stands where it is *due*: right after the chunk before. After damage,
//! the next header has to be searched for, and a sound chunk found that way may still be the wrong
//! one, for two reasons.
//!
//! - **Inner files.** Compressed data does not shrink again, so a huff file inside the original, as
//!   in a tar of them, lies in the outer file byte for byte. Its chunks pass every check.
//! - **Twins.** A member's id is the checksum of its first chunk, so members that start alike share
//!   one.
//!
//! ```text
//!  outer file  | chunk 0 |    chunk 1, stored, its header destroyed     | chunk 2 | end |
//!  inner file                 | chunk 0 | chunk 1 | end |
//!                        ^ due  ^ refused: junk follows its member      ^ accepted: chunk 0's id
//! ```
//!
//! A chunk with the present member's id and a later offset is accepted wherever it is found. Any
//! other chunk is a *newcomer*. Unless that stands where one is due, it needs evidence that it is
//! not inside another chunk: see [`Scanner::admits`]. A refused chunk is reported as dropped.

use std::collections::HashSet;
use std::io::{Read, Write};

use super::Recovery;
use super::evidence::{self, Effort, Ending};
use super::layout::Layout;
use super::window::{REACH, Window};
use crate::chunk::ChunkDecoder;
use crate::cpu::Kernel;
use crate::format::chunk::{Header, MIN_HEADER_LEN};
use crate::format::member::MAGIC;
use crate::memory::Buffer;
use crate::{Error, Result};

/// How many times over each byte of the input may be searched, and be decoded in vain.
const SEARCHES_PER_BYTE: u64 = 16;
const FAILED_DECODES_PER_BYTE: u64 = 4;

/// Bounds the memory of [`Scanner::refused_members`], which starts afresh when it is full.
const MAX_REFUSED_MEMBERS: usize = 1 << 16;

/// Positions are offsets in the input.
pub(super) struct Scanner<'a, R, W> {
    window: Window<R>,
    layout: Layout<'a, W>,
    decoder: ChunkDecoder,
    /// The bytes of the chunk that was verified last.
    original: Buffer,
    /// The member of the last accepted chunk.
    member: Option<Member>,
    trail: Trail,
    /// The members whose first chunk has been refused.
    refused_members: HashSet<u32>,
    effort: Effort,
    /// The input up to which `effort` has been granted.
    effort_granted_for: u64,
    /// The input up to which the layout has been told that it may write zeros.
    zeros_granted_for: u64,
    bytes_decoded_in_vain: u64,
    /// A chunk was damaged or out of order. That is reported even if it has cost no byte.
    is_unsound: bool,
}

#[derive(Clone, Copy)]
struct Member {
    id: u32,
    /// False while the id comes only from a damaged first chunk, where no check covers it.
    id_is_sure: bool,
    /// False while the size comes only from a damaged first chunk that is too small to have a check.
    size_is_sure: bool,
    /// The offset in the member at which its furthest chunk so far ends.
    reach: u64,
    /// Whether any of its chunks so far holds data.
    has_data: bool,
    /// Whether its last chunk has been seen.
    has_ended: bool,
}

/// What is known of the input since the last accepted chunk.
#[derive(Default)]
struct Trail {
    /// Where that chunk ends, by its header.
    due: u64,
    /// That chunk is damaged, but the right header follows it. All headers in it are inner ones.
    is_sealed: bool,
    /// Where that chunk's body turns from sound code into a new member, as after a cut.
    cut_at: Option<u64>,
    /// Where the member ends whose only header, now destroyed, was due.
    lone_chunk_end: Option<u64>,
    /// Where the body of a refused and damaged chunk ends. It too may hold inner files.
    suspect_until: u64,
    /// Where the latest series of refused chunks with nothing between them starts and ends.
    refused: (u64, u64),
    /// Whether any byte after `due` is not zero.
    has_junk: bool,
}

enum Verdict {
    /// It belongs to the present member.
    Continues,
    /// It belongs to the next member.
    Starts,
    /// It belongs to the present member, but its place has been written.
    Late,
    Refused,
}

impl<'a, R: Read, W: Write> Scanner<'a, R, W> {
    pub(super) fn new(input: R, layout: Layout<'a, W>) -> Self {
        Self {
            window: Window::new(input),
            layout,
            decoder: ChunkDecoder::new(Kernel::chosen()),
            original: Buffer::default(),
            member: None,
            trail: Trail::default(),
            refused_members: HashSet::new(),
            effort: Effort(0),
            effort_granted_for: 0,
            zeros_granted_for: 0,
            bytes_decoded_in_vain: 0,
            is_unsound: false,
        }
    }

    pub(super) fn run(mut self) -> Result<Recovery> {
        self.window.advance(0)?;
        let starts_with_magic = self.window.view().bytes.starts_with(&MAGIC);
        while !self.window.view().bytes.is_empty() {
            let fresh = self.window.bytes_read() - self.effort_granted_for;
            self.effort.0 += fresh * SEARCHES_PER_BYTE;
            self.effort_granted_for += fresh;
            let distance = self.step()?;
            self.window.advance(distance)?;
        }
        if self.member.is_none() && !starts_with_magic && self.layout.recovery.dropped_chunks == 0 {
            return Err(Error::Foreign);
        }
        self.layout.end_member()?;
        // Zeros after the end are padding, which a sound file may have.
        let is_unreported = self.is_unsound && self.layout.recovery.lost.is_empty();
        if is_unreported
            || self.trail.has_junk
            || !self.member.is_some_and(|member| member.has_ended)
        {
            self.layout.lose_unknown();
        }
        self.layout.finish(self.window.bytes_read())
    }

    /// Deals with what starts the view, and returns how far to move on.
    fn step(&mut self) -> Result<usize> {
        let at = self.window.position();
        let header = self.window.view().header_at(0);
        let intact = header
            .as_ref()
            .map_or(Some(false), |header| self.verify(header));
        let is_believable = |header: &Header| {
            intact == Some(true) || header.is_checked() || self.is_followed_rightly(header)
        };
        if at == self.trail.due
            && !self.is_in_member()
            && !header.as_ref().is_some_and(is_believable)
        {
            let len = evidence::lone_chunk_len(self.window.view(), &mut self.effort);
            self.trail.lone_chunk_end = len.map(|len| at + len as u64);
        }
        let Some(header) =
            header.filter(|_| at != self.trail.due || self.trail.lone_chunk_end.is_none())
        else {
            return Ok(self.pass_junk());
        };

        let is_intact = intact == Some(true);
        let verdict = self.judge(&header, is_intact);
        let is_accepted = matches!(verdict, Verdict::Continues | Verdict::Starts);
        if intact.is_none() || (is_intact && !is_accepted) {
            self.layout.drop_chunk(at);
        }
        match verdict {
            Verdict::Refused => self.refuse(&header, is_intact),
            Verdict::Late => {
                // The file is not sound, even if nothing is missing.
                self.layout.close_gaps()?;
                self.layout.lose_unknown();
                self.follow(&header, is_intact);
            }
            Verdict::Continues | Verdict::Starts => {
                self.accept(&header, is_intact, matches!(verdict, Verdict::Starts))?;
                self.follow(&header, is_intact);
            }
        }
        // Bytes may have been cut out of a damaged chunk, so the search goes on inside it.
        Ok(if is_intact { header.packed_len() } else { 1 })
    }

    /// Decodes the chunk that starts the view, and says whether it is intact. `None` if it was not
    /// tried: forged headers with overlapping bodies could have the same bytes decoded over and over.
    fn verify(&mut self, header: &Header) -> Option<bool> {
        let (content, body) = (header.content, &self.window.view().bytes[header.size..]);
        if body.len() < content.body_len {
            return Some(false);
        }
        if self.bytes_decoded_in_vain > FAILED_DECODES_PER_BYTE * self.window.bytes_read() {
            return None;
        }
        let decoded = self
            .decoder
            .decode(content, body, self.original.sized(content.len));
        if decoded.is_err() {
            self.bytes_decoded_in_vain += content.body_len as u64;
        }
        Some(decoded.is_ok())
    }

    /// Whether the chunk that starts the view ends where the next of its member starts, or, if it is
    /// the last, where the input ends or another member starts.
    fn is_followed_rightly(&self, header: &Header) -> bool {
        let (view, end) = (self.window.view(), header.packed_len());
        if header.last {
            return view.is_boundary(end);
        }
        view.header_at(end)
            .is_some_and(|next| next.offset() == header.next_place().offset && !next.is_first())
    }

    fn is_in_member(&self) -> bool {
        self.member.is_some_and(|member| !member.has_ended)
    }

    fn judge(&mut self, header: &Header, is_intact: bool) -> Verdict {
        let at = self.window.position();
        let is_due = at == self.trail.due;
        if at < self.trail.due && self.trail.is_sealed {
            return Verdict::Refused;
        }
        if let Some(member) = self.member {
            let is_next = !header.is_first() && header.offset() == member.reach;
            let has_id = header.member() == member.id;
            if is_due && is_next && !member.id_is_sure {
                return Verdict::Continues;
            }
            if has_id && is_due {
                return self.judge_in_line(header, member);
            }
            let is_later = !header.is_first() && header.offset() >= member.reach;
            // Once the start of a twin has been refused, the id no longer proves anything.
            if has_id && is_later && !member.has_ended && !self.refused_members.contains(&member.id)
            {
                return Verdict::Continues;
            }
        }
        if (is_intact || is_due) && self.admits(header) {
            Verdict::Starts
        } else {
            Verdict::Refused
        }
    }

    /// Judges a chunk that has the present member's id and stands where one is due. Nothing is
    /// hidden before it, so it is in order, or out of order, or a twin's.
    fn judge_in_line(&mut self, header: &Header, member: Member) -> Verdict {
        let is_past_the_end = member.has_ended && header.offset() >= member.reach;
        let has_room = self.layout.has_room_for(header) && !is_past_the_end;
        // A twin shows itself by going on in order, after this member has ended.
        let starts_series =
            member.has_ended && member.has_data && !header.last && self.is_followed_rightly(header);
        match (has_room, header.is_first()) {
            (true, true) if starts_series => Verdict::Starts,
            (true, _) => Verdict::Continues,
            (false, true) => Verdict::Starts,
            (false, false) if starts_series => Verdict::Starts,
            (false, false) => Verdict::Late,
        }
    }

    /// Whether the newcomer that starts the view is the outer file's.
    fn admits(&mut self, header: &Header) -> bool {
        let (view, at, trail) = (self.window.view(), self.window.position(), &self.trail);
        let open_member = self.member.filter(|member| !member.has_ended);

        if at == trail.due {
            // Nothing can enclose it. But it is out of place if the member that it interrupts goes on after it.
            return !open_member.is_some_and(|member| {
                evidence::member_goes_on(view, member.id, member.reach, &mut self.effort)
            });
        }

        let survey = evidence::survey(view, header, &mut self.effort);
        let is_anchored = survey.ending == Ending::Anchored;
        if survey.member_len > REACH {
            // It is too long for any chunk to hold.
            return true;
        }
        if !header.is_first() && self.refused_members.contains(&header.member()) {
            return false;
        }
        if at < trail.due {
            // It lies in the body of a damaged chunk, which was perhaps cut short before it. Then its
            // member crosses the end of that body without a scar, or it interrupts coded bytes.
            let crosses_the_end = at + survey.linked_len as u64 > trail.due;
            return is_anchored && (crosses_the_end || trail.cut_at == Some(at));
        }
        // A chunk right after a refused one lies in the same outer chunk, unless that has ended.
        let (refused_from, refused_to) = trail.refused;
        let follows_refused = at == refused_to && at - refused_from < REACH as u64;
        if follows_refused && trail.lone_chunk_end != Some(at) {
            return false;
        }
        // Junk that is too short for a header hides no outer chunk, unless bytes were cut out too.
        if at - trail.due < MIN_HEADER_LEN as u64 {
            return survey.ending != Ending::Surrounded;
        }
        if header.is_first() {
            return is_anchored && at >= trail.suspect_until.max(trail.lone_chunk_end.unwrap_or(0));
        }
        // Where a member was due to start, the junk may well be this one's start.
        let lost_its_start = open_member.is_none() && could_hold(at - trail.due, header.offset());
        is_anchored || (lost_its_start && survey.ending == Ending::Loose)
    }

    /// Hands the chunk that starts the view to the layout.
    fn accept(&mut self, header: &Header, is_intact: bool, starts_member: bool) -> Result<()> {
        let (at, before) = (self.window.position(), self.member);
        let junk = at.saturating_sub(self.trail.due);
        let is_due = at == self.trail.due;
        let in_sight = header.packed_len().min(self.window.view().bytes.len());
        // A header that holds no data earns no zeros, so forged ones gain nothing by their number.
        let (end, unearned) = (
            at + in_sight as u64,
            if is_intact && header.content.len > 0 {
                0
            } else {
                header.size
            },
        );
        self.layout
            .allow_zeros_for(end.saturating_sub(self.zeros_granted_for + unearned as u64));
        self.zeros_granted_for = self.zeros_granted_for.max(end);

        let same = before.filter(|_| !starts_member);
        let reach = same.map_or(0, |member| member.reach);
        let gap = header.offset().saturating_sub(reach);
        self.is_unsound |=
            !is_intact || header.offset() != reach || header.is_first() != starts_member;
        let mut may_be_shifted = !could_hold(junk, gap);
        if starts_member {
            let had_gaps = self.layout.has_gaps();
            self.layout.end_member()?;
            let lost_an_end =
                before.is_some_and(|member| !member.has_ended || !member.size_is_sure);
            let is_twin = before.is_some_and(|member| member.id == header.member());
            // Junk before a member, or a body that was cut short, may have held other members.
            may_be_shifted |= lost_an_end || at < self.trail.due || (junk > 0 && gap == 0);
            // What looks like a twin could also be this member's chunks, late or repeated.
            may_be_shifted |= is_twin && (had_gaps || !header.is_first());
        } else if !is_due {
            // Past junk, a chunk for an earlier gap might be a twin's.
            self.layout.close_gaps()?;
            // Junk between two chunks that follow on hides nothing, but the file is not sound.
            may_be_shifted |= gap == 0 && self.layout.recovery.lost.is_empty();
        }
        if may_be_shifted {
            self.layout.lose_unknown();
        }

        let is_sure = is_intact || header.is_checked();
        let has_len = is_sure || self.is_followed_rightly(header);
        if has_len && (is_sure || header.last) {
            let original = is_intact.then(|| &self.original[..header.content.len]);
            self.layout.place(header, original)?;
        }
        if !is_due {
            self.layout.close_gaps()?;
        }
        self.member = Some(Member {
            id: header.member(),
            size_is_sure: is_sure,
            id_is_sure: is_intact || !header.is_first(),
            reach: reach.max(if has_len {
                header.next_place().offset
            } else {
                0
            }),
            has_data: same.is_some_and(|member| member.has_data) || header.content.len > 0,
            has_ended: same.is_some_and(|member| member.has_ended) || (header.last && has_len),
        });
        Ok(())
    }

    /// Starts a new trail after the chunk that starts the view.
    fn follow(&mut self, header: &Header, is_intact: bool) {
        let (view, at) = (self.window.view(), self.window.position());
        let is_sealed = !is_intact && self.is_followed_rightly(header);
        let mut cut_at = None;
        if !is_intact && !is_sealed {
            // The magic number of a member that starts in the body may reach past it.
            let end = header.packed_len() + MAGIC.len() - 1;
            cut_at = evidence::next_member(view, 1, end, &mut self.effort).filter(|&cut| {
                let out = self.original.sized(header.content.len);
                self.decoder.breaks_off_in_code(
                    header.content.method,
                    &view.bytes[header.size.min(cut)..cut],
                    out,
                )
            });
        }
        self.trail = Trail {
            due: at + header.packed_len() as u64,
            is_sealed,
            cut_at: cut_at.map(|cut| at + cut as u64),
            ..Trail::default()
        };
    }

    fn refuse(&mut self, header: &Header, is_intact: bool) {
        let (at, trail) = (self.window.position(), &mut self.trail);
        let end = at + header.packed_len() as u64;
        trail.has_junk |= at >= trail.due;
        if is_intact {
            trail.refused = (
                if at == trail.refused.1 {
                    trail.refused.0
                } else {
                    at
                },
                end,
            );
        } else {
            trail.suspect_until = trail.suspect_until.max(end);
        }
        if header.is_first() && !(trail.is_sealed && at < trail.due) {
            if self.refused_members.len() == MAX_REFUSED_MEMBERS {
                self.refused_members.clear();
            }
            self.refused_members.insert(header.member());
        }
    }

    /// Returns the distance to the next byte that might start a header, or at which one is due.
    fn pass_junk(&mut self) -> usize {
        let (view, at) = (self.window.view(), self.window.position());
        let to_due = self.trail.due.saturating_sub(at) as usize;
        let distance = view.next_marker(1);
        if to_due > 0 {
            return distance.min(to_due);
        }
        self.trail.has_junk |= view.bytes[..distance].iter().any(|&byte| byte != 0);
        distance
    }
}

/// Whether `junk` bytes could be no more than the damaged chunks of `gap` original bytes. A body is
/// never longer than its original, and the rest is an allowance for headers.
fn could_hold(junk: u64, gap: u64) -> bool {
    junk <= gap.saturating_add(gap / 512 + 64)
}
