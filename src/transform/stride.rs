//! The common steps of the searches for a *stride*: the length of a table's row, or of a signal's
//! frame. Bytes that lie one stride apart belong to the same column or channel, so they resemble
//! each other more than bytes at other distances do.

/// How many pairs of bytes are compared in each strip to test one stride.
pub(super) const STRIP_PAIRS: usize = 64;

/// The symbols and relocations of a 64-bit ELF program are records of this length, and consist
/// mostly of zeros. They look like numbers, but are too small a part of a program to repay the time
/// that a search takes.
pub(super) const ELF_RECORD_LEN: usize = 24;

/// Whether a strip shows no sign of the stride. Of its [`STRIP_PAIRS`] pairs, `in_line` are alike
/// at a multiple of the stride, and `shifted` are alike at a distance that differs by one. A strip
/// that is mostly one run fits every stride.
#[inline(always)]
pub(super) fn is_stray(in_line: usize, shifted: usize) -> bool {
    in_line <= shifted + 1 && shifted <= STRIP_PAIRS * 3 / 4
}

/// Slides `bytes` along `others`. For each shift, adds the `score` of every pair of bytes that then
/// line up to `totals[shift]`.
///
/// `BATCH` shifts are scored at once, in vector registers. The number of `totals` must be a multiple
/// of it, and `LEN` scores must add up to less than 256.
#[inline(always)]
pub(super) fn score_shifts<const LEN: usize, const BATCH: usize>(
    bytes: &[u8],
    others: &[u8],
    totals: &mut [u16],
    score: impl Fn(u8, u8) -> u8,
) {
    for (batch, totals) in totals.as_chunks_mut::<BATCH>().0.iter_mut().enumerate() {
        let others = &others[BATCH * batch..][..BATCH + LEN];
        let mut sums = [0_u8; BATCH];
        for (at, &byte) in bytes[..LEN].iter().enumerate() {
            for (sum, &other) in sums.iter_mut().zip(&others[at..at + BATCH]) {
                *sum += score(byte, other);
            }
        }
        for (total, sum) in totals.iter_mut().zip(sums) {
            *total += u16::from(sum);
        }
    }
}
