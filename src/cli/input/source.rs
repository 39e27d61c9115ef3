//! An open input, whose first bytes can be looked at before it is read.

use std::collections::VecDeque;
use std::fs::{File, Metadata};
use std::io::{self, IsTerminal, Read, Seek, SeekFrom};
use std::path::Path;

use anyhow::{Context, Result, ensure};

use crate::cli::input::Input;
use crate::cli::messages::progress::Progress;
use crate::cli::output::Attributes;
use crate::cli::system::stdio;

pub(crate) struct Source<'a> {
    file: File,
    /// `None` unless it is a regular file.
    metadata: Option<Metadata>,
    /// Bytes that `peek` took from the file, and that `read` has yet to hand out.
    head: VecDeque<u8>,
    is_terminal: bool,
    progress: &'a Progress,
}

impl<'a> Source<'a> {
    pub(crate) fn open(input: &Input, progress: &'a Progress) -> Result<Self> {
        let walked = input.depth > 0;
        let file = match &input.path {
            Some(path) if walked => open_walked(path),
            Some(path) => File::open(path),
            None => stdio::raw(io::stdin()),
        };
        let file = file.context("cannot open")?;
        let metadata = match file.metadata() {
            // Windows has none for a console.
            Err(_) if input.size.is_none() => None,
            metadata => Some(metadata.context("cannot open")?).filter(Metadata::is_file),
        };
        ensure!(metadata.is_some() || !walked, "is no longer a regular file");
        Ok(Self {
            is_terminal: metadata.is_none() && file.is_terminal(),
            file,
            metadata,
            head: VecDeque::new(),
            progress,
        })
    }

    /// The state of a regular file when it was opened.
    pub(crate) fn metadata(&self) -> Option<&Metadata> {
        self.metadata.as_ref()
    }

    /// What the output of a regular file inherits.
    pub(crate) fn attributes(&self) -> Option<Attributes> {
        self.metadata()
            .map(|metadata| Attributes::of(&self.file, metadata))
    }

    /// The bytes still to come, where that is known.
    pub(crate) fn remaining(&mut self) -> Option<u64> {
        let size = self.metadata()?.len();
        let unread = size.checked_sub(self.file.stream_position().ok()?)?;
        Some(unread + self.head.len() as u64)
    }

    pub(crate) fn is_terminal(&self) -> bool {
        self.is_terminal
    }

    /// The first bytes: as many as make `enough` true, or all there are. It waits for no more than
    /// that, because a pipe may stay open.
    pub(crate) fn peek(&mut self, enough: impl Fn(&[u8]) -> bool) -> Result<&[u8]> {
        let mut piece = [0; 4096];
        while !enough(self.head.make_contiguous()) {
            match self.file.read(&mut piece) {
                Ok(0) => break,
                Ok(count) => self.head.extend(&piece[..count]),
                Err(error) if error.kind() == io::ErrorKind::Interrupted => {}
                Err(error) => return Err(huff::Error::Read(error).into()),
            }
        }
        Ok(self.head.make_contiguous())
    }
}

impl Read for Source<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let count = if self.head.is_empty() {
            self.file.read(buffer)?
        } else {
            self.head.read(buffer)?
        };
        // A bar would cover what is being typed.
        if !self.is_terminal {
            self.progress.advance(count as u64);
        }
        Ok(count)
    }
}

/// Only skips forward, and only in regular files: on some pipes and devices a seek succeeds
/// without moving.
impl Seek for Source<'_> {
    fn seek(&mut self, to: SeekFrom) -> io::Result<u64> {
        let (SeekFrom::Current(distance @ 0..), Some(_)) = (to, &self.metadata) else {
            return Err(io::ErrorKind::NotSeekable.into());
        };
        let position = self
            .file
            .seek(SeekFrom::Current(distance - self.head.len() as i64))?;
        self.head.clear();
        self.progress.advance(distance.unsigned_abs());
        Ok(position)
    }
}

/// Opens a file that `-r` found, which may have been swapped for a link or a FIFO since.
fn open_walked(path: &Path) -> io::Result<File> {
    let mut options = File::options();
    #[cfg(unix)]
    std::os::unix::fs::OpenOptionsExt::custom_flags(
        &mut options,
        libc::O_NOFOLLOW | libc::O_NONBLOCK,
    );
    options.read(true).open(path)
}
