//! Writes each accepted chunk at its offset in the original, and fills the gaps with zeros.

use std::collections::BTreeMap;
use std::io::Write;

use super::{Loss, Recovery};
use crate::error::{Error, Result};
use crate::file::unzip::UnzipOptions;
use crate::format::chunk::Header;
use crate::format::limits::MAX_CHUNK_LEN;

/// Bounds the memory of the list of losses.
const MAX_LOSSES: usize = 100_000;

/// The most zeros written for one byte of input. A file that holds only zeros compresses by about
/// this factor, so a larger gap must come from a forged offset.
const MAX_ZEROS_PER_BYTE: u64 = 1 << 16;

/// A chunk that arrives early waits in memory for the chunks before it. When the waiting chunks
/// take more memory than this, the first gap is filled with zeros.
const MAX_WAITING_BYTES: usize = MAX_CHUNK_LEN + (1 << 20);
/// The memory that is counted for each waiting chunk, in addition to its bytes.
const WAITING_OVERHEAD: usize = 128;

pub(super) struct Assembler<'a, W> {
    output: W,
    options: &'a UnzipOptions,
    pub(super) recovery: Recovery,
    /// How many more zeros may be written for the input that has been read so far.
    zeros_allowed: u64,
    /// The offset in the current member up to which the output has been written.
    written_to: u64,
    /// The chunks of the current member that lie beyond a gap, by their offsets.
    waiting: BTreeMap<u64, Waiting>,
    waiting_bytes: usize,
    /// The output offset at which the latest loss ends, if that loss did not fit in the list.
    unlisted_end: Option<u64>,
}

struct Waiting {
    len: u64,
    /// `None` if the chunk is damaged.
    original: Option<Vec<u8>>,
}

impl<'a, W: Write> Assembler<'a, W> {
    pub(super) fn new(output: W, options: &'a UnzipOptions) -> Self {
        Self {
            output,
            options,
            recovery: Recovery::default(),
            zeros_allowed: 0,
            written_to: 0,
            waiting: BTreeMap::new(),
            waiting_bytes: 0,
            unlisted_end: None,
        }
    }

    /// Raises the limit on zeros for `bytes` more bytes of input that may have held data.
    pub(super) fn allow_zeros_for(&mut self, bytes: u64) {
        let more = bytes.saturating_mul(MAX_ZEROS_PER_BYTE);
        self.zeros_allowed = self.zeros_allowed.saturating_add(more);
    }

    /// Whether the range of this chunk in the current member is neither written nor waiting.
    pub(super) fn has_room_for(&self, header: &Header) -> bool {
        let (start, end) = (header.offset(), header.end_offset());
        let before = self.waiting.range(..end.max(start + 1)).next_back();
        start >= self.written_to
            && before.is_none_or(|(&offset, chunk)| offset + chunk.len.max(1) <= start)
    }

    /// Writes a chunk, or keeps it until the gap before it is closed. The caller has checked
    /// [`Self::has_room_for`].
    pub(super) fn place(&mut self, header: &Header, original: Option<&[u8]>) -> Result<()> {
        let (offset, len) = (header.offset(), header.content.len as u64);
        if offset == self.written_to {
            self.write_next(len, original)?;
        } else {
            let original = original.map(<[u8]>::to_vec);
            self.waiting_bytes += WAITING_OVERHEAD + original.as_ref().map_or(0, Vec::len);
            self.waiting.insert(offset, Waiting { len, original });
        }
        while self.waiting_bytes > MAX_WAITING_BYTES || self.waiting.contains_key(&self.written_to)
        {
            self.write_first_waiting()?;
        }
        Ok(())
    }

    /// Whether any chunk is waiting for a gap before it to be closed.
    pub(super) fn has_gaps(&self) -> bool {
        !self.waiting.is_empty()
    }

    /// Stops waiting for late chunks: writes all waiting chunks, with zeros in the gaps.
    pub(super) fn close_gaps(&mut self) -> Result<()> {
        while self.has_gaps() {
            self.write_first_waiting()?;
        }
        Ok(())
    }

    /// Writes the rest of the current member. Offsets then count from the start of the next member.
    pub(super) fn end_member(&mut self) -> Result<()> {
        self.close_gaps()?;
        self.written_to = 0;
        Ok(())
    }

    /// Writes zeros up to `offset` of the current member, which must not have been passed.
    pub(super) fn fill_to(&mut self, offset: u64) -> Result<()> {
        self.write_next(offset - self.written_to, None)
    }

    /// Reports a loss of unknown size, after which the output may be shifted.
    pub(super) fn report_unknown_loss(&mut self) {
        self.record_loss(None);
    }

    /// Reports that the chunk at offset `at` of the input is left out.
    pub(super) fn drop_chunk(&mut self, at: u64) {
        self.recovery.dropped_chunks += 1;
        self.recovery.first_dropped_at.get_or_insert(at);
    }

    pub(super) fn finish(mut self, packed_bytes: u64) -> Result<Recovery> {
        self.output.flush().map_err(Error::Write)?;
        self.recovery.sizes.packed_bytes = packed_bytes;
        Ok(self.recovery)
    }

    fn write_first_waiting(&mut self) -> Result<()> {
        let Some((offset, Waiting { len, original })) = self.waiting.pop_first() else {
            return Ok(());
        };
        self.waiting_bytes -= WAITING_OVERHEAD + original.as_ref().map_or(0, Vec::len);
        self.fill_to(offset)?;
        self.write_next(len, original.as_deref())
    }

    /// Writes the next `len` bytes of the member: `original`, or zeros.
    fn write_next(&mut self, len: u64, original: Option<&[u8]>) -> Result<()> {
        static ZEROS: [u8; 1 << 16] = [0; _];
        self.written_to += len;
        if original.is_none() && len > self.zeros_allowed {
            self.report_unknown_loss();
            return Ok(());
        }
        let written = self.recovery.sizes.original_bytes + len;
        self.options.check_size(written)?;
        if let Some(bytes) = original {
            self.output.write_all(bytes).map_err(Error::Write)?;
        } else if len > 0 {
            self.zeros_allowed -= len;
            self.record_loss(Some(len));
            for start in (0..len).step_by(ZEROS.len()) {
                let zeros = &ZEROS[..(len - start).min(ZEROS.len() as u64) as usize];
                self.output.write_all(zeros).map_err(Error::Write)?;
            }
        }
        self.recovery.sizes.original_bytes = written;
        Ok(())
    }

    /// Records a loss at the current end of the output. A loss that adjoins the previous one is
    /// merged with it.
    fn record_loss(&mut self, length: Option<u64>) {
        let (start, lost) = (self.recovery.sizes.original_bytes, &mut self.recovery.lost);
        let loss = Loss { start, length };
        if let Some(last) = lost.last_mut()
            && let (Some(earlier), Some(more)) = (last.length, length)
            && last.start + earlier == start
        {
            last.length = Some(earlier + more);
        } else if lost.last() == Some(&loss) {
            // Two losses of unknown size at one offset are a single loss.
        } else if lost.len() < MAX_LOSSES {
            lost.push(loss);
        } else {
            self.recovery.unlisted_losses += u64::from(self.unlisted_end != Some(start));
            self.unlisted_end = Some(start + length.unwrap_or(0));
        }
    }
}
