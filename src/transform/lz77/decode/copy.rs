//! The copy loop of the LZ77 decoder.

#![allow(unsafe_code)]

use std::ops::Range;

use super::Batch;
use crate::error::Damage;
use crate::format::cursor::within;

/// The fast loop copies in steps of this many bytes. It may write too much, but later copies
/// overwrite the excess.
const STEP: usize = 32;

pub(super) struct Copier<'a> {
    /// The literals that have not been used yet, followed by [`Self::MARGIN`] spare bytes.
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

    pub(super) fn room(&self) -> usize {
        self.window.len() - self.position
    }

    /// Appends `run` literals. `next` returns each literal, given the window and the literal's
    /// position in it.
    #[inline(always)]
    pub(super) fn make_literals(
        &mut self,
        run: usize,
        mut next: impl FnMut(&[u8], usize) -> u8,
    ) -> Result<(), Damage> {
        let end = self.position + within("a literal run", run as u64, self.room())?;
        for at in self.position..end {
            self.window[at] = next(self.window, at);
        }
        self.position = end;
        Ok(())
    }

    /// Executes the sequences of `batch` whose indices are in `numbers`.
    #[inline(always)]
    pub(super) fn copy(&mut self, batch: &Batch, numbers: Range<usize>) -> Result<(), Damage> {
        let mut next = self.copy_fast(batch, numbers.start, numbers.end);
        while next < numbers.end {
            self.copy_careful(batch, next)?;
            next = self.copy_fast(batch, next + 1, numbers.end);
        }
        Ok(())
    }

    /// Copies the sequences from `index` to `end`, but stops at one that needs
    /// [`Self::copy_careful`]: it is near the end of the window or of the literals, it overlaps
    /// itself at an offset below [`STEP`], or it is invalid. Returns the index where it stopped.
    #[inline(always)]
    fn copy_fast(&mut self, batch: &Batch, mut index: usize, end: usize) -> usize {
        // The numbers of a sequence have 32 bits, so their sums cannot overflow an `i64`.
        let (mut position, mut used) = (self.position as i64, 0);
        let last_end = self.window.len() as i64 - STEP as i64;
        let last_literal = (self.literals.len() - STEP) as i64;
        let (window, literals) = (self.window.as_mut_ptr(), self.literals.as_ptr());
        while index < end.min(batch.runs.len()) {
            let [run, len, offset] =
                [batch.runs[index], batch.lens[index], batch.offsets[index]].map(i64::from);
            let start = position + run;
            if start + len > last_end
                || used + run > last_literal
                || offset > start
                || (offset < STEP as i64 && offset < len)
            {
                std::hint::cold_path();
                break;
            }
            // SAFETY: the test above leaves `STEP` bytes of room after the literals used and after
            // the end of the match. The source of the match starts inside the window, and not after
            // its destination.
            unsafe {
                copy_in_steps(
                    literals.add(used as usize),
                    window.add(position as usize),
                    run as usize,
                );
                copy_in_steps(
                    window.add((start - offset) as usize),
                    window.add(start as usize),
                    len as usize,
                );
            }
            (position, used, index) = (start + len, used + run, index + 1);
        }
        (self.position, self.literals) = (position as usize, &self.literals[used as usize..]);
        index
    }

    #[inline(always)]
    fn copy_careful(&mut self, batch: &Batch, index: usize) -> Result<(), Damage> {
        let [run, len, offset] = [batch.runs[index], batch.lens[index], batch.offsets[index]]
            .map(|number| number as usize);
        let literals_left = self.literals.len() - Self::MARGIN;
        let start =
            self.position + within("a literal run", run as u64, self.room().min(literals_left))?;
        within("a match length", len as u64, self.window.len() - start)?;
        // An offset of 0 would make the loop below endless. No offset class and no recent offset
        // can produce 0.
        assert!(within("a match offset", offset as u64, start)? > 0);
        let (literals, rest) = self.literals.split_at(run);
        self.window[self.position..start].copy_from_slice(literals);
        // A match that overlaps itself repeats a pattern. Each copy doubles the number of bytes
        // that the next copy can take.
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
        let rest = &mut self.window[self.position..];
        let literals = &self.literals[..self.literals.len() - Self::MARGIN];
        if rest.len() != literals.len() {
            return Err(Damage::Malformed(
                "literals and matches do not add up to their section",
            ));
        }
        rest.copy_from_slice(literals);
        Ok(())
    }
}

/// Copies `len` bytes, and up to [`STEP`] more. Each step reads all its bytes before it writes any.
///
/// # Safety
///
/// Both pointers must be valid for `len + STEP` bytes.
#[inline(always)]
unsafe fn copy_in_steps(from: *const u8, to: *mut u8, len: usize) {
    // SAFETY: every step starts at 0 or below `len`, so it stays within the `len + STEP` bytes that
    // the caller guarantees.
    let step = |done| unsafe {
        to.add(done)
            .cast::<[u8; STEP]>()
            .write(from.add(done).cast::<[u8; STEP]>().read())
    };
    step(0);
    let mut done = STEP;
    while done < len {
        step(done);
        done += STEP;
    }
}
