//! An open input that allows peeking at its first bytes.

use std::collections::VecDeque;
use std::fs::{File, Metadata};
use std::io::{self, IsTerminal, Read, Seek, SeekFrom, Write};
use std::path::Path;

use anyhow::{Context, Result, ensure};
use huff::Sizes;

use crate::input::Input;
use crate::messages::progress::Progress;
use crate::os::blocking::Blocking;
use crate::os::pipes::PipeGrower;
use crate::os::{identity, stdio};

pub(crate) struct Source<'a> {
    file: Blocking<File>,
    pipe: PipeGrower,
    /// `None` unless it is a regular file.
    metadata: Option<Metadata>,
    /// Bytes that `peek` has read from the file, and that `read` has not returned yet.
    head: VecDeque<u8>,
    peeked_to_end: bool,
    pub(super) is_terminal: bool,
    progress: &'a Progress,
}

impl<'a> Source<'a> {
    pub(crate) fn open(input: &Input, progress: &'a Progress) -> Result<Self> {
        let walked = input.depth > 0;
        let file = match &input.path {
            Some(path) if walked => open_walked(path),
            Some(path) => stdio::open(path),
            None => stdio::stdin(),
        };
        let file = file.context("cannot open")?;
        let metadata = identity::if_regular(&file).context("cannot open")?;
        ensure!(metadata.is_some() || !walked, "is no longer a regular file");
        Ok(Self {
            is_terminal: metadata.is_none() && file.is_terminal(),
            file: Blocking(file),
            pipe: PipeGrower::default(),
            peeked_to_end: false,
            metadata,
            head: VecDeque::new(),
            progress,
        })
    }

    /// The state of a regular file when it was opened.
    pub(crate) fn metadata(&self) -> Option<&Metadata> {
        self.metadata.as_ref()
    }

    /// The size of a regular file when it was opened.
    pub(crate) fn size(&self) -> Option<u64> {
        self.metadata().map(Metadata::len)
    }

    pub(crate) fn file(&self) -> &File {
        &self.file.0
    }

    /// The number of unread bytes. It is known for a regular file, and for any input once
    /// [`Self::peek`] has reached the end.
    pub(crate) fn remaining(&mut self) -> Option<u64> {
        let unread = if self.peeked_to_end {
            0
        } else {
            self.metadata()?
                .len()
                .checked_sub(self.file.0.stream_position().ok()?)?
        };
        Some(unread + self.head.len() as u64)
    }

    /// Returns the first bytes without consuming them. It reads until `enough` is true or the input
    /// ends. It never waits for more bytes than that, because a pipe may stay open.
    pub(crate) fn peek(&mut self, enough: impl Fn(&[u8]) -> bool) -> Result<&[u8]> {
        let mut bytes = [0; 4096];
        while !self.peeked_to_end && !enough(self.head.make_contiguous()) {
            let count = self.file.read(&mut bytes).map_err(huff::Error::Read)?;
            self.head.extend(&bytes[..count]);
            self.peeked_to_end = count == 0;
        }
        Ok(self.head.make_contiguous())
    }
}

impl Read for Source<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        // Do not read again after the end, because a terminal reports the end only once.
        let count = if self.head.is_empty() && !self.peeked_to_end {
            self.file.read(buffer)?
        } else {
            self.head.read(buffer)?
        };
        self.pipe.note(&self.file.0, count);
        // A progress bar would overwrite the text that the user is typing.
        if !self.is_terminal {
            self.progress.advance(count as u64);
        }
        Ok(count)
    }
}

/// Seeks only forward, and only in regular files. On some pipes and devices, a seek succeeds
/// without moving.
impl Seek for Source<'_> {
    fn seek(&mut self, to: SeekFrom) -> io::Result<u64> {
        let (SeekFrom::Current(distance @ 0..), Some(_)) = (to, &self.metadata) else {
            return Err(io::ErrorKind::NotSeekable.into());
        };
        let past_head = SeekFrom::Current(distance - self.head.len() as i64);
        let position = self.file.0.seek(past_head)?;
        self.head.clear();
        self.progress.advance(distance.unsigned_abs());
        Ok(position)
    }
}

/// Like [`io::copy`], but the error says whether reading or writing failed.
pub(crate) fn copy(
    mut input: impl Read,
    size: Option<u64>,
    mut output: impl Write,
) -> huff::Result<Sizes> {
    // Clearing a large buffer would take longer than copying a small file.
    let buffer_len = size.unwrap_or(u64::MAX).clamp(4 << 10, 128 << 10) as usize;
    let (mut buffer, mut sizes) = (vec![0; buffer_len], Sizes::default());
    while let count @ 1.. = input.read(&mut buffer).map_err(huff::Error::Read)? {
        output
            .write_all(&buffer[..count])
            .map_err(huff::Error::Write)?;
        sizes.original_bytes += count as u64;
        sizes.packed_bytes += count as u64;
    }
    Ok(sizes)
}

/// Opens a file that `-r` found. The file may have been replaced by a link or a FIFO since then.
#[cfg(unix)]
fn open_walked(path: &Path) -> io::Result<File> {
    use std::os::unix::fs::OpenOptionsExt;
    let open = |flags| {
        File::options()
            .read(true)
            .custom_flags(libc::O_NOFOLLOW | flags)
            .open(path)
    };
    match open(libc::O_NONBLOCK) {
        // Opening a FIFO never gives this error. It comes from a regular file on which a server
        // such as Samba holds a lease. A blocking open waits until the server releases the lease.
        Err(error) if error.kind() == io::ErrorKind::WouldBlock => open(0),
        opened => opened,
    }
}

#[cfg(not(unix))]
fn open_walked(path: &Path) -> io::Result<File> {
    File::open(path)
}
