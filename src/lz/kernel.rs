//! The copy loop of the LZ77 decoder.

#![allow(unsafe_code)]

use crate::Damage;

/// `run` literals, then `len` bytes from `offset` bytes back. None of them is trusted.
#[derive(Debug, Clone, Copy, Default)]
pub(super) struct Sequence {
    pub(super) run: u32,
    pub(super) len: u32,
    pub(super) offset: u32,
}

/// The fast loop copies in steps of this many bytes, and lets later copies mend the excess.
const STEP: usize = 32;

pub(super) struct Copier<'a> {
    /// Those not yet used, and the margin.
    literals: &'a [u8],
    window: &'a mut [u8],
    position: usize,
}

impl<'a> Copier<'a> {
    /// The spare bytes that must follow the literals.
    pub(super) const MARGIN: usize = STEP;

    pub(super) fn new(literals: &'a [u8], window: &'a mut [u8], position: usize) -> Self {
        assert!(literals.len() >= Self::MARGIN && position <= window.len());
        Self {
            literals,
            window,
            position,
        }
    }

    pub(super) fn written(&self) -> &[u8] {
        &self.window[..self.position]
    }

    #[inline(always)]
    pub(super) fn copy(&mut self, mut sequences: &[Sequence]) -> Result<(), Damage> {
        while let Some((&awkward, rest)) = sequences[self.copy_fast(sequences)..].split_first() {
            self.copy_careful(awkward)?;
            sequences = rest;
        }
        Ok(())
    }

    /// Copies sequences until one is near an end, overlaps itself closely, or is bad, and returns
    /// how many it did.
    #[inline(always)]
    fn copy_fast(&mut self, sequences: &[Sequence]) -> usize {
        let (window, literals) = (self.window.as_mut_ptr(), self.literals.as_ptr());
        let (mut position, mut used, mut done) = (self.position, 0, 0);
        let (last_end, last_literal) = (
            self.window.len().saturating_sub(STEP),
            self.literals.len() - STEP,
        );
        if self.window.len() < STEP {
            return 0;
        }
        for sequence in sequences {
            let (run, len, offset) = (
                sequence.run as usize,
                sequence.len as usize,
                sequence.offset as usize,
            );
            let (start, end) = (
                position.saturating_add(run),
                position.saturating_add(run).saturating_add(len),
            );
            if end > last_end
                || run > last_literal - used
                || offset > start
                || offset < len.min(STEP)
            {
                break;
            }
            // SAFETY: the test above leaves a `STEP` of room after the literals used and after the
            // match's end, and its source starts inside the window and before its target.
            unsafe {
                copy_in_steps(literals.add(used), window.add(position), run);
                copy_in_steps(window.add(start - offset), window.add(start), len);
            }
            (position, used, done) = (end, used + run, done + 1);
        }
        (self.position, self.literals) = (position, &self.literals[used..]);
        done
    }

    #[inline(always)]
    fn copy_careful(&mut self, sequence: Sequence) -> Result<(), Damage> {
        let (run, len, offset) = (
            sequence.run as usize,
            sequence.len as usize,
            sequence.offset as usize,
        );
        let over = |field, value: usize, limit: usize| Damage::OverLimit {
            field,
            value: value as u64,
            limit: limit as u64,
        };
        let room = (self.window.len() - self.position).min(self.literals.len() - Self::MARGIN);
        if run > room {
            return Err(over("a literal run", run, room));
        }
        let start = self.position + run;
        if len > self.window.len() - start {
            return Err(over("a match length", len, self.window.len() - start));
        }
        if offset > start {
            return Err(over("a match offset", offset, start));
        }
        let (literals, rest) = self.literals.split_at(run);
        self.window[self.position..start].copy_from_slice(literals);
        // A match that overlaps itself repeats a pattern, of which each copy doubles the supply.
        let (source, end) = (start - offset, start + len);
        let mut next = start;
        while next < end {
            let count = (next - source).min(end - next);
            self.window.copy_within(source..source + count, next);
            next += count;
        }
        (self.position, self.literals) = (end, rest);
        Ok(())
    }

    /// Copies the literals after the last match, which must fill the window exactly.
    pub(super) fn finish(self) -> Result<(), Damage> {
        let (rest, literals) = (
            &mut self.window[self.position..],
            &self.literals[..self.literals.len() - Self::MARGIN],
        );
        if rest.len() != literals.len() {
            return Err(Damage::Malformed(
                "literals and matches do not add up to their section",
            ));
        }
        rest.copy_from_slice(literals);
        Ok(())
    }
}

/// Copies `len` bytes and up to a [`STEP`] more. Each step is read whole before it is written.
///
/// # Safety
///
/// Both pointers must be valid for `len + STEP` bytes.
#[inline(always)]
unsafe fn copy_in_steps(from: *const u8, to: *mut u8, len: usize) {
    let mut done = 0;
    loop {
        // SAFETY: `done` is 0 or below `len`, so the caller vouches for this step.
        unsafe {
            to.add(done)
                .cast::<[u8; STEP]>()
                .write(from.add(done).cast::<[u8; STEP]>().read())
        };
        done += STEP;
        if done >= len {
            return;
        }
    }
}
