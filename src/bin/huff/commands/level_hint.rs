//! Tells a person at a terminal when `-3` would write much less than the default level.
//!
//! Level 1 does not search for repeats, so it does poorly on logs and JSON. The estimate comes from
//! samples of the bytes that `zip` reads anyway, so it also works for pipes and for many small
//! files.

use std::io::{self, Read};
use std::sync::Mutex;

use huff::Level;

use crate::os::lock;

const SUGGESTED: Level = Level::new(3).unwrap();

/// huff searches only inputs of about this size or more for a table.
const SAMPLE_BYTES: usize = 68 << 10;
/// The most bytes that one read from a pipe returns by default.
const PIPE_BYTES: usize = 64 << 10;
const MAX_SAMPLES: usize = 16;

/// The initial distance between samples. A run that reads no more than this gets no hint, because
/// its output takes one disk block at any level.
const MIN_SPACING: u64 = 4 << 10;

/// Samples at even distances over all the bytes that a run has read.
pub(super) struct Samples {
    taken: Vec<Vec<u8>>,
    /// Sample `n` contains byte `n * spacing` of the run.
    spacing: u64,
    bytes_read: u64,
}

impl Samples {
    pub(super) fn new() -> Self {
        Self {
            taken: Vec::new(),
            spacing: MIN_SPACING,
            bytes_read: 0,
        }
    }

    fn take_from(&mut self, bytes: &[u8]) {
        let (start, len) = (self.bytes_read, bytes.len().min(SAMPLE_BYTES));
        self.bytes_read += bytes.len() as u64;
        // A read from a pipe is a little shorter than a sample, so the next read completes it.
        if let Some(last) = self
            .taken
            .last_mut()
            .filter(|last| last.len() == PIPE_BYTES)
        {
            last.extend(&bytes[..len.min(SAMPLE_BYTES - PIPE_BYTES)]);
        }
        loop {
            let due = self.taken.len() as u64 * self.spacing;
            if due >= self.bytes_read {
                return;
            }
            let offset = ((due - start) as usize).min(bytes.len() - len);
            self.taken.push(bytes[offset..][..len].to_vec());
            // The total size may be unknown, so the spacing doubles whenever the list is full.
            if self.taken.len() == MAX_SAMPLES {
                self.taken = self.taken.drain(..).step_by(2).collect();
                self.spacing *= 2;
            }
        }
    }

    /// The hint, if the suggested level writes less than two thirds of what the default writes.
    pub(super) fn hint(&self) -> Option<String> {
        if self.bytes_read <= MIN_SPACING {
            return None;
        }
        let samples = || self.taken.iter();
        let size_at = |level| -> usize {
            samples()
                .map(|sample| huff::compress(sample, level).len())
                .sum()
        };
        let (default, suggested) = (size_at(Level::default()), size_at(SUGGESTED));
        let original: usize = samples().map(Vec::len).sum();
        let percent = |size: usize| (100 * size).div_ceil(original);
        (3 * suggested < 2 * default).then(|| {
            format!(
                "-{} also searches for repeats, and would compress this data to about {}% instead of {}%",
                SUGGESTED.get(),
                percent(suggested),
                percent(default)
            )
        })
    }
}

/// A reader that adds to `samples`, if the run collects any.
pub(super) struct Sampled<'a, R> {
    pub(super) input: R,
    pub(super) samples: Option<&'a Mutex<Samples>>,
}

impl<R: Read> Read for Sampled<'_, R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let count = self.input.read(buffer)?;
        if let Some(samples) = self.samples {
            lock(samples).take_from(&buffer[..count]);
        }
        Ok(count)
    }
}
