//! Puts packed chunks in order: gives each its header, and closes the member.

use std::io::{self, IoSlice, Write};

use crate::Sizes;
use crate::chunk::Packed;
use crate::format::chunk::{self, Place};
use crate::format::member::Origin;

pub(crate) struct MemberWriter<W> {
    pub(super) output: W,
    origin: Option<Origin>,
    /// Of the next chunk; `None` before the first.
    place: Option<Place>,
    pub(crate) sizes: Sizes,
}

impl<W: Write> MemberWriter<W> {
    pub(crate) fn new(output: W, origin: Option<Origin>) -> Self {
        Self {
            output,
            origin,
            place: None,
            sizes: Sizes::default(),
        }
    }

    /// Writes a chunk, after which the input ends if `at_end`.
    ///
    /// A member of several chunks closes with an empty one. A full chunk can then go out before it
    /// is known whether more follow, and the total size survives the loss of any other chunk.
    pub(crate) fn write(&mut self, chunk: Packed<'_>, at_end: bool) -> io::Result<()> {
        let is_last = at_end && (self.place.is_none() || chunk.content.len == 0);
        let mut header = Vec::with_capacity(32);
        self.place = Some(chunk::write(
            &mut header,
            self.place,
            self.origin.as_ref(),
            chunk.content,
            is_last,
        ));
        write_all(
            &mut self.output,
            &mut [IoSlice::new(&header), IoSlice::new(chunk.body)],
        )?;
        self.sizes.original_bytes += chunk.content.len as u64;
        self.sizes.packed_bytes += (header.len() + chunk.body.len()) as u64;
        if at_end && !is_last {
            self.write(Packed::EMPTY, true)
        } else {
            Ok(())
        }
    }
}

/// One system call for header and body, where the output allows it.
fn write_all(output: &mut impl Write, mut parts: &mut [IoSlice<'_>]) -> io::Result<()> {
    while !parts.is_empty() {
        match output.write_vectored(parts) {
            Ok(0) => return Err(io::ErrorKind::WriteZero.into()),
            Ok(written) => IoSlice::advance_slices(&mut parts, written),
            Err(error) if error.kind() == io::ErrorKind::Interrupted => {}
            Err(error) => return Err(error),
        }
    }
    Ok(())
}
