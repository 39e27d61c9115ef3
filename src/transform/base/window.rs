//! Buffers the reads of a base, so that nearby short ranges take one system call.

use std::ops::Range;

use super::Base;
use crate::error::BaseFault;
use crate::platform::Buffer;
use crate::platform::bytes::{common_end, common_start};

/// A read at a new place takes this many bytes on either side of the range that is wanted.
const MARGIN: u64 = 192;

/// While the reads move forward through the base, their length doubles up to this limit.
const MAX_LEN: u64 = 64 << 10;

/// One read takes about as long as loading this many bytes of the base.
const BYTES_PER_READ: u64 = 4 << 10;

/// Holds two ranges of a base, so that a read at a distant place does not displace the other.
pub(crate) struct Window {
    pub(crate) base: Base,
    latest: Held,
    other: Held,
    reads: u64,
    max_loaded_len: u64,
}

#[derive(Default)]
struct Held {
    range: Range<u64>,
    bytes: Buffer,
}

impl Held {
    fn contains(&self, range: &Range<u64>) -> bool {
        self.range.start <= range.start && range.end <= self.range.end
    }

    /// How far to read ahead, if a read at `offset` continues this range.
    fn next_len(&self, offset: u64) -> Option<u64> {
        let Range { start, end } = self.range;
        (start..end + MARGIN)
            .contains(&offset)
            .then_some(MAX_LEN.min(2 * (end - start)))
    }
}

impl Window {
    /// A base of at most `max_loaded_len` bytes is loaded whole, once the small reads have cost as
    /// much time as loading would.
    pub(crate) fn new(base: Base, max_loaded_len: u64) -> Self {
        Self {
            base,
            latest: Held::default(),
            other: Held::default(),
            reads: 0,
            max_loaded_len,
        }
    }

    /// The bytes in `range`, and possibly some later bytes. The range must lie within the base.
    #[inline]
    pub(crate) fn get(&mut self, range: Range<u64>) -> Result<&[u8], BaseFault> {
        if self.base.in_memory().is_none() && !self.latest.contains(&range) {
            self.fetch(range.clone())?;
        }
        if let Some(bytes) = self.base.in_memory() {
            return Ok(&bytes[range.start as usize..]);
        }
        let Held { range: held, bytes } = &self.latest;
        Ok(&bytes[(range.start - held.start) as usize..(held.end - held.start) as usize])
    }

    /// How many of the first bytes of `wanted` the base has from `source` on.
    #[inline]
    pub(super) fn common_start(&mut self, source: u64, wanted: &[u8]) -> Result<usize, BaseFault> {
        let mut len = 0;
        while len < wanted.len() && source + (len as u64) < self.base.len() {
            let from = source + len as u64;
            let bytes = self.get(from..from + 1)?;
            let equal = common_start(bytes, &wanted[len..]);
            len += equal;
            if equal < bytes.len() {
                break;
            }
        }
        Ok(len)
    }

    /// How many of the last bytes of `wanted` the base has right before `source`. The reads start
    /// small, because most comparisons fail early.
    #[inline]
    pub(super) fn common_end(&mut self, source: u64, wanted: &[u8]) -> Result<usize, BaseFault> {
        let (mut len, limit) = (0, source.min(wanted.len() as u64) as usize);
        while len < limit {
            let (end, step) = (source - len as u64, (len + 128).min(limit - len));
            let bytes = &self.get(end - step as u64..end)?[..step];
            let equal = common_end(bytes, &wanted[..wanted.len() - len]);
            len += equal;
            if equal < step {
                break;
            }
        }
        Ok(len)
    }

    /// Makes the latest range contain `range`.
    fn fetch(&mut self, range: Range<u64>) -> Result<(), BaseFault> {
        if self.latest.next_len(range.start).is_none() {
            std::mem::swap(&mut self.latest, &mut self.other);
            if self.latest.contains(&range) {
                return Ok(());
            }
        }
        let base = &self.base;
        self.reads += 1;
        if self.reads == base.len() / BYTES_PER_READ && base.len() <= self.max_loaded_len {
            base.load()?;
        }
        let ahead = self.latest.next_len(range.start).unwrap_or(MARGIN);
        let wanted = range.start.saturating_sub(MARGIN)..base.len().min(range.end + ahead);
        // A failed read must not leave a range whose bytes have been overwritten.
        self.latest.range = 0..0;
        let len = (wanted.end - wanted.start) as usize;
        base.read(wanted.start, self.latest.bytes.sized(len))?;
        self.latest.range = wanted;
        Ok(())
    }
}
