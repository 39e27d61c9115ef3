//! Stage 4, the bit writer and reader. Bits fill each byte from its lowest bit upwards.
//!
//! Both collect bits in a `u64` accumulator. A classic writer stores the accumulator when it is
//! full, which takes a branch that is hard to predict. This writer stores all eight bytes after
//! every write, and then advances by the number of complete bytes. The reader likewise loads eight
//! bytes for every peek.

/// The most bits that one [`BitWriter::write`] takes and one [`BitReader::peek`] returns. It is
/// less than 64 because the accumulator also holds up to 7 bits of a partly used byte.
pub(crate) const MAX_BITS: u32 = 56;

/// The bytes that each write stores, starting at the partly filled byte.
const WRITE_MARGIN: usize = 8;

/// A write position in a buffer. The buffer is passed to each write, so that many writers can share
/// one.
#[derive(Debug, Clone, Copy, Default)]
pub(super) struct BitWriter {
    /// The bits of the partly filled byte.
    pub(super) accumulator: u64,
    /// The number of those bits, 0 to 7.
    pub(super) pending: u32,
    /// The offset of that byte in the buffer.
    pub(super) offset: u32,
}

impl BitWriter {
    /// Appends the `count` bits of `bits`, which must have no higher bit set. The last byte is
    /// written too, padded with zeros, so there is nothing to flush.
    #[inline(always)]
    pub(super) fn write(&mut self, buffer: &mut [u8], bits: u64, count: u32) {
        debug_assert!(count <= MAX_BITS && bits >> count == 0);
        let (accumulator, filled) = (
            self.accumulator | bits << self.pending,
            self.pending + count,
        );
        let start = self.offset as usize;
        buffer[start..start + WRITE_MARGIN].copy_from_slice(&accumulator.to_le_bytes());
        self.accumulator = accumulator >> (filled & !7);
        self.pending = filled % 8;
        self.offset += filled / 8;
    }

    /// The offset of the byte after the last one that holds a bit.
    pub(super) fn end(&self) -> usize {
        self.offset as usize + usize::from(self.pending > 0)
    }
}

/// A [`BitWriter`] with a buffer of its own, for bits whose number is not known beforehand.
#[derive(Default)]
pub(crate) struct BitString {
    buffer: Vec<u8>,
    pub(super) writer: BitWriter,
}

impl BitString {
    /// Appends the `count` bits of `bits`, at most [`MAX_BITS`].
    #[inline(always)]
    pub(crate) fn push(&mut self, bits: impl Into<u64>, count: u32) {
        if self.buffer.len() < self.writer.end() + WRITE_MARGIN {
            self.buffer
                .resize(2 * self.buffer.len() + 32 * WRITE_MARGIN, 0);
        }
        self.writer.write(&mut self.buffer, bits.into(), count);
    }

    /// As [`push`](Self::push) for each of `fields`, but faster.
    #[inline(always)]
    pub(crate) fn extend<T: Into<u64>>(&mut self, fields: impl ExactSizeIterator<Item = (T, u32)>) {
        let room = self.writer.end() + fields.len() * size_of::<T>() + WRITE_MARGIN;
        self.buffer.resize(self.buffer.len().max(room), 0);
        let (mut writer, buffer) = (self.writer, &mut self.buffer[..]);
        for (bits, count) in fields {
            writer.write(buffer, bits.into(), count);
        }
        self.writer = writer;
    }

    /// The bits so far, padded with zeros.
    pub(crate) fn bytes(&self) -> &[u8] {
        &self.buffer[..self.writer.end()]
    }

    pub(crate) fn clear(&mut self) {
        self.writer = BitWriter::default();
    }
}

/// A read position in a slice. Reading past the end yields zeros instead of an error, so a caller
/// needs to check the position only once, when it has finished.
#[derive(Debug, Clone, Copy)]
pub(crate) struct BitReader<'a> {
    bytes: &'a [u8],
    /// In bits, from the start of `bytes`.
    position: usize,
}

impl<'a> BitReader<'a> {
    pub(crate) fn new(bytes: &'a [u8]) -> Self {
        Self::at(bytes, 0)
    }

    pub(super) fn at(bytes: &'a [u8], position: usize) -> Self {
        Self { bytes, position }
    }

    pub(super) fn position(&self) -> usize {
        self.position
    }

    /// An accumulator that holds at least the next [`MAX_BITS`] bits, the first one lowest.
    #[inline(always)]
    pub(crate) fn peek(&self) -> u64 {
        let start = self.position / 8;
        let loaded = match self
            .bytes
            .get(start..start + 8)
            .and_then(<[u8]>::first_chunk)
        {
            Some(&loaded) => loaded,
            None => padded(self.bytes, start),
        };
        u64::from_le_bytes(loaded) >> (self.position % 8)
    }

    #[inline(always)]
    pub(crate) fn skip(&mut self, count: u32) {
        self.position += count as usize;
    }

    /// Takes the next `count` bits, fewer than 32.
    #[inline(always)]
    pub(crate) fn read(&mut self, count: u32) -> u32 {
        let bits = self.peek() as u32 & ((1 << count) - 1);
        self.skip(count);
        bits
    }

    /// Returns the number of bytes that have been read, or `None` if the unread bits of the last
    /// byte are not zero.
    pub(crate) fn finish(mut self) -> Option<usize> {
        let padding = self.position.wrapping_neg() % 8;
        (self.read(padding as u32) == 0).then_some(self.position / 8)
    }
}

#[cold]
fn padded(bytes: &[u8], start: usize) -> [u8; 8] {
    std::array::from_fn(|index| bytes.get(start + index).copied().unwrap_or(0))
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::testing::seeded;

    #[test]
    fn the_first_bit_is_the_lowest() {
        let (mut buffer, mut writer) = ([0xFF; 16], BitWriter::default());
        writer.write(&mut buffer, 0b1, 1);
        writer.write(&mut buffer, 0b1_0000_0010, 9);
        assert_eq!(buffer[..writer.end()], [0b101, 0b10]);
    }

    #[test]
    fn padding_must_be_zero() {
        assert_eq!(BitReader::at(&[0b0000_0111], 3).finish(), Some(1));
        assert_eq!(BitReader::at(&[0b1000_0111], 3).finish(), None);
    }

    proptest! {
        #![proptest_config(seeded(200))]

        #[test]
        fn what_is_written_is_read(fields in prop::collection::vec((any::<u64>(), 0..=MAX_BITS), 0..50)) {
            let (mut buffer, mut writer) = ([0xAA; 400], BitWriter::default());
            let low = |bits: u64, count| bits & ((1_u64 << count) - 1);
            for &(bits, count) in &fields {
                writer.write(&mut buffer, low(bits, count), count);
            }
            let mut reader = BitReader::new(&buffer[..writer.end()]);
            for &(bits, count) in &fields {
                prop_assert_eq!(low(reader.peek(), count), low(bits, count));
                reader.skip(count);
            }
            prop_assert_eq!(reader.finish(), Some(writer.end()));
        }
    }
}
