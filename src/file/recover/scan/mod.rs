//! Walks through a damaged file and verifies each chunk that it finds. [`judge`] decides whether
//! the chunk belongs to the file, and [`accept`] passes it to the assembler.
//!
//! In an undamaged file, each header is at the *expected* position: right after the previous chunk.
//! After damage, the scanner has to search for the next header, and the bytes that it skips are
//! *junk*. Every intact chunk that is not accepted is reported as dropped. Every doubt about an
//! offset is reported as a loss of unknown size.

mod accept;
mod judge;
mod waste;

use std::collections::HashSet;
use std::io::{Read, Write};

use self::judge::Verdict;
use self::waste::Waste;
use super::assembler::Assembler;
use super::evidence::{self, SearchBudget};
use super::window::Window;
use super::{Recovery, lone_chunk};
use crate::chunk::ChunkDecoder;
use crate::error::{BaseFault, Error, Failure, Result};
use crate::format::chunk::Header;
use crate::format::member::MAGIC;
use crate::platform::Buffer;
use crate::platform::cpu::Kernel;
use crate::transform::base::Base;

/// The search budget grows by this many bytes for each byte of input.
const SEARCHES_PER_BYTE: u64 = 16;

/// Bounds the memory of [`Scanner::refused_members`], which is cleared when it is full.
const MAX_REFUSED_MEMBERS: usize = 1 << 16;

/// In the scanner, `at` and all positions in a [`Trail`] count bytes from the start of the input.
pub(super) struct Scanner<'a, R, W> {
    window: Window<R>,
    assembler: Assembler<'a, W>,
    decoder: ChunkDecoder,
    /// The decoded bytes of the chunk that was verified last.
    original: Buffer,
    /// The member of the last accepted chunk.
    member: Option<Member>,
    trail: Trail,
    /// The ids of the members whose first chunk has been refused.
    refused_members: HashSet<u32>,
    budget: SearchBudget,
    /// The input offset up to which bytes have been credited to `budget`.
    budget_granted_for: u64,
    /// The input offset up to which bytes have been credited to the assembler's limit on zeros.
    zeros_granted_for: u64,
    waste: Waste,
    /// Whether a chunk was damaged or out of order. This is reported even if no byte was lost.
    saw_damage: bool,
    /// Whether any bytes of the original have been restored.
    has_saved_data: bool,
}

#[derive(Clone, Copy)]
struct Member {
    id: u32,
    /// False while the id comes only from a damaged first chunk, because no check covers the id
    /// there.
    id_is_sure: bool,
    /// False while the size comes only from a damaged first chunk that is too small to have a
    /// check.
    size_is_sure: bool,
    /// The largest offset in the member at which an accepted chunk ends.
    end_offset: u64,
    /// Whether the first chunk is one repeated byte. Many disk images start like that, so such a
    /// member is likely to have twins.
    starts_with_run: bool,
    /// Whether any of its chunks so far holds data.
    has_data: bool,
    /// Whether its last chunk has been seen.
    has_ended: bool,
}

/// The result of decoding a chunk.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Outcome {
    Intact,
    Damaged,
    LacksBase(BaseFault),
    /// The chunk was not decoded, because the limit on wasted decoding has been reached.
    Untried,
}

/// What the scanner has found in the input since the last accepted chunk.
#[derive(Default)]
struct Trail {
    /// Where the last accepted chunk ends according to its header, so where the next is expected.
    expected_at: u64,
    /// Whether that chunk is damaged but is followed by the right header. Its size is then
    /// confirmed, so every header inside it belongs to an inner file.
    is_end_confirmed: bool,
    /// Where a new member interrupts the valid coded bytes of that chunk's body. This happens when
    /// a file is truncated and another file is appended.
    cut_at: Option<u64>,
    /// Where a single-chunk member ends, if its damaged header is at the expected position.
    lone_chunk_end: Option<u64>,
    /// Where the body of a refused, damaged chunk ends. That body may also hold inner files.
    suspect_until: u64,
    /// The start and end of the latest series of adjacent refused chunks.
    refused: (u64, u64),
    /// Where the latest refused chunk with the current member's id ends.
    refused_twin_end: Option<u64>,
    /// Whether any chunk with the current member's id has been refused.
    has_twin: bool,
    /// Whether any byte after `expected_at` is not zero.
    has_junk: bool,
}

impl<'a, R: Read, W: Write> Scanner<'a, R, W> {
    pub(super) fn new(input: R, base: Option<Base>, assembler: Assembler<'a, W>) -> Self {
        Self {
            window: Window::new(input),
            assembler,
            decoder: ChunkDecoder::new(Kernel::chosen()).with_base(base),
            original: Buffer::default(),
            member: None,
            trail: Trail::default(),
            refused_members: HashSet::new(),
            budget: SearchBudget(0),
            budget_granted_for: 0,
            zeros_granted_for: 0,
            waste: Waste::default(),
            saw_damage: false,
            has_saved_data: false,
        }
    }

    pub(super) fn run(mut self) -> Result<Recovery> {
        self.window.advance(0)?;
        let starts_with_magic = self.window.view().bytes.starts_with(&MAGIC);
        // Refuse a wrong base before any zeros are written because of it. But in a header without a
        // check, the base id itself may be damaged, and the later members must still be recovered.
        let view = self.window.view();
        let first = view
            .header_at(0)
            .filter(|header| header.is_checked() || view.ends_at(header.packed_len()));
        self.decoder
            .choose_base(first.and_then(|header| header.base))?;
        while !self.window.view().bytes.is_empty() {
            let fresh = self.window.bytes_read() - self.budget_granted_for;
            self.budget.0 += fresh * SEARCHES_PER_BYTE;
            self.budget_granted_for += fresh;
            let distance = self.step()?;
            self.window.advance(distance)?;
        }
        let recovery = &self.assembler.recovery;
        if self.member.is_none() && !starts_with_magic && recovery.dropped_chunks == 0 {
            return Err(Error::Foreign);
        }
        if let Some(fault) = recovery.base_fault.filter(|_| !self.has_saved_data) {
            return Err(Error::Base(fault));
        }
        self.assembler.end_member()?;
        // Zeros after the last member are padding, which an undamaged file may have.
        let is_unreported = self.saw_damage && self.assembler.recovery.lost.is_empty();
        if is_unreported
            || self.trail.has_junk
            || !self.member.is_some_and(|member| member.has_ended)
        {
            self.assembler.report_unknown_loss();
        }
        self.assembler.finish(self.window.bytes_read())
    }

    /// Handles the chunk or junk at the start of the view, and returns how far to advance.
    fn step(&mut self) -> Result<usize> {
        let at = self.window.position();
        let header = self.window.view().header_at(0);
        let outcome = header
            .as_ref()
            .map_or(Outcome::Damaged, |header| self.verify(header));
        let is_intact = outcome == Outcome::Intact;
        let is_plausible =
            |header: &Header| is_intact || header.is_checked() || self.has_valid_successor(header);
        if at == self.trail.expected_at
            && self.open_member().is_none()
            && !header.as_ref().is_some_and(is_plausible)
        {
            let base = self.decoder.base().map(Base::id);
            let len = lone_chunk::packed_len(self.window.view(), base, &mut self.budget);
            self.trail.lone_chunk_end = len.map(|len| at + len as u64);
        }
        let Some(header) =
            header.filter(|_| at != self.trail.expected_at || self.trail.lone_chunk_end.is_none())
        else {
            return Ok(self.skip_junk());
        };

        let header = self.locate(header);
        let verdict = self.judge(&header, is_intact);
        let is_accepted = matches!(verdict, Verdict::Continues | Verdict::Starts);
        if outcome == Outcome::Untried || (is_intact && !is_accepted) {
            self.assembler.drop_chunk(at);
        }
        if outcome != Outcome::Untried && !(is_intact && is_accepted) {
            self.waste.add_original(&header);
        }
        // A refused chunk inside another chunk belongs to an inner file. The base that an inner
        // file needs is irrelevant here.
        if let Outcome::LacksBase(fault) = outcome
            && (is_accepted || at >= self.trail.expected_at)
        {
            self.assembler.recovery.base_fault.get_or_insert(fault);
        }
        match verdict {
            Verdict::Refused => self.refuse(&header, is_intact),
            Verdict::Late => {
                // Report the damage, even if no bytes are missing.
                self.assembler.close_gaps()?;
                self.assembler.report_unknown_loss();
                self.follow(&header, is_intact);
            }
            Verdict::Continues | Verdict::Starts => {
                self.accept(&header, is_intact, matches!(verdict, Verdict::Starts))?;
                self.follow(&header, is_intact);
            }
        }
        // Bytes may have been deleted from a damaged chunk, so the search continues inside it.
        Ok(if is_intact { header.packed_len() } else { 1 })
    }

    /// Decodes the chunk at the start of the view.
    fn verify(&mut self, header: &Header) -> Outcome {
        let (content, body) = (header.content, &self.window.view().bytes[header.size..]);
        if body.len() < content.body_len {
            return Outcome::Damaged;
        }
        if !self.may_decode(header) {
            return Outcome::Untried;
        }
        let decoded = match self.decoder.choose_base(header.base) {
            Ok(()) => self
                .decoder
                .decode(content, body, self.original.sized(content.len)),
            Err(fault) => Err(fault.into()),
        };
        if decoded.is_err() {
            self.waste.add_body(header);
        }
        match decoded {
            Ok(()) => Outcome::Intact,
            Err(Failure::Damage(_)) => Outcome::Damaged,
            Err(Failure::Base(fault)) => Outcome::LacksBase(fault),
        }
    }

    fn may_decode(&self, header: &Header) -> bool {
        let written = self.assembler.recovery.sizes.original_bytes;
        self.waste.allows(header, self.window.bytes_read(), written)
    }

    /// Whether the chunk at the start of the view is followed by the next chunk of its member. A
    /// last chunk must instead be followed by another member or by the end of the input.
    fn has_valid_successor(&self, header: &Header) -> bool {
        let (view, end) = (self.window.view(), header.packed_len());
        if header.last {
            return view.is_boundary(end);
        }
        view.header_at(end).is_some_and(|next| {
            let counted_from = if next.is_linked() { header.offset() } else { 0 };
            counted_from + next.offset() == header.end_offset() && !next.is_first()
        })
    }

    /// The current member, unless it has ended.
    fn open_member(&self) -> Option<Member> {
        self.member.filter(|member| !member.has_ended)
    }

    /// Starts a new trail after the chunk at the start of the view.
    fn follow(&mut self, header: &Header, is_intact: bool) {
        let (view, at) = (self.window.view(), self.window.position());
        let is_end_confirmed = !is_intact && self.has_valid_successor(header);
        let mut cut_at = None;
        if !is_intact && !is_end_confirmed && self.may_decode(header) {
            // A member may start in the last bytes of the body, so its magic number may end after
            // it.
            let end = header.packed_len() + MAGIC.len() - 1;
            cut_at = evidence::next_member(view, 1, end, &mut self.budget).filter(|&cut| {
                let out = self.original.sized(header.content.len);
                self.decoder.breaks_off_in_code(
                    header.content.method,
                    &view.bytes[header.size.min(cut)..cut],
                    out,
                )
            });
        }
        self.trail = Trail {
            expected_at: at + header.packed_len() as u64,
            is_end_confirmed,
            cut_at: cut_at.map(|cut| at + cut as u64),
            ..Trail::default()
        };
    }

    fn refuse(&mut self, header: &Header, is_intact: bool) {
        let (at, trail) = (self.window.position(), &mut self.trail);
        let end = at + header.packed_len() as u64;
        trail.has_junk |= at >= trail.expected_at;
        if self
            .member
            .is_some_and(|member| member.id == header.member())
            && !trail.is_end_confirmed
        {
            trail.refused_twin_end = Some(end).filter(|_| !header.last);
            trail.has_twin = true;
        }
        if is_intact {
            let (from, to) = trail.refused;
            trail.refused = (if at == to { from } else { at }, end);
        } else {
            trail.suspect_until = trail.suspect_until.max(end);
        }
        if header.is_first() && !(trail.is_end_confirmed && at < trail.expected_at) {
            if self.refused_members.len() == MAX_REFUSED_MEMBERS {
                self.refused_members.clear();
            }
            self.refused_members.insert(header.member());
        }
    }

    /// Returns the distance to the next position where a header might start or is expected.
    fn skip_junk(&mut self) -> usize {
        let (view, at) = (self.window.view(), self.window.position());
        let to_expected = self.trail.expected_at.saturating_sub(at) as usize;
        let distance = view.next_marker(1);
        if to_expected > 0 {
            return distance.min(to_expected);
        }
        self.trail.has_junk |= view.bytes[..distance].iter().any(|&byte| byte != 0);
        distance
    }
}
