//! Turns the file that `--base` names into a base: reads a pipe to its end, and unzips an archive.

use std::env;
use std::fs::File;
use std::io::{self, Cursor, Read, Seek, SeekFrom, Write};

use anyhow::{Result, anyhow, bail};
use huff::{Base, BaseFault, Error, MAGIC, UnzipOptions};

use crate::input::source::copy;
use crate::messages::{hinted, text};
use crate::os::blocking::Blocking;

/// Longer content goes to a temporary file. That file has no name, so nobody else can open it, and
/// it disappears however the process ends.
const MAX_BYTES_IN_MEMORY: usize = 64 << 20;

/// A file and its archive must give the same base, even if that file is an archive too. So nested
/// archives are unzipped as well, up to this depth.
const MAX_DEPTH: usize = 8;

pub(super) struct Content {
    /// The unzipped content. Its fallback is the archive itself, because version 0.1.0 compressed
    /// against the bytes of the archive.
    pub(super) base: Base,
    /// If the base is an archive that does not unzip, the reason. `base` then has its bytes.
    pub(super) unzip_failure: Option<anyhow::Error>,
}

pub(super) fn read(mut file: File) -> Result<Content> {
    let data = match file.seek(SeekFrom::End(0)) {
        Ok(_) => Spool::OnDisk(file),
        Err(_) => fill_spool(|spool| copy(Blocking(file), None, spool).map(drop))?,
    };
    innermost(data, None, 0)
}

/// Unzips `data` until it is no archive. `outer` is the archive that `data` came from.
fn innermost(mut data: Spool, outer: Option<Base>, depth: usize) -> Result<Content> {
    let inner = match &mut data {
        Spool::InMemory(bytes) => unzip(Cursor::new(bytes), depth),
        Spool::OnDisk(file) => unzip(file, depth),
    };
    let base = match data {
        Spool::InMemory(bytes) => bytes.into(),
        Spool::OnDisk(file) => Base::open(file)?,
    };
    let base = base.with_fallback(outer);
    let unzip_failure = match inner {
        Ok(Some(inner)) => return innermost(inner, Some(base), depth + 1),
        other => other.err(),
    };
    Ok(Content {
        base,
        unzip_failure,
    })
}

/// The content of `data`, or `None` if it is not an archive.
fn unzip(mut data: impl Read + Seek + Send, depth: usize) -> Result<Option<Spool>> {
    let mut head = Vec::new();
    data.rewind()?;
    data.by_ref()
        .take(MAGIC.len() as u64)
        .read_to_end(&mut head)?;
    if head != MAGIC {
        return Ok(None);
    }
    if depth == MAX_DEPTH {
        bail!("it has been zipped more than {MAX_DEPTH} times");
    }
    let archive = head.as_slice().chain(data);
    fill_spool(|spool| huff::unzip(archive, spool, &UnzipOptions::default()).map(drop)).map(Some)
}

fn fill_spool(fill: impl FnOnce(&mut Spool) -> huff::Result<()>) -> Result<Spool> {
    let mut spool = Spool::InMemory(Vec::new());
    fill(&mut spool).map_err(|error| match error {
        Error::Write(error) => hinted(
            format!(
                "cannot write a temporary file in {}: {error}",
                text::path(&env::temp_dir())
            ),
            "TMPDIR names another folder",
        ),
        Error::Base(BaseFault::Missing { needed }) => hinted(
            format!("it is an archive that itself needs a base of {needed}"),
            "unzip it with that base first",
        ),
        Error::Read(error) => error.into(),
        other => anyhow!("it is an archive that is {other}"),
    })?;
    Ok(spool)
}

enum Spool {
    InMemory(Vec<u8>),
    OnDisk(File),
}

impl Write for Spool {
    fn write(&mut self, more: &[u8]) -> io::Result<usize> {
        match self {
            Self::InMemory(bytes) if bytes.len() + more.len() <= MAX_BYTES_IN_MEMORY => {
                bytes.write(more)
            }
            Self::InMemory(bytes) => {
                let mut file = tempfile::tempfile()?;
                // The file has no name, so it is private even where the file system has no modes.
                #[cfg(unix)]
                let _ = file.set_permissions(std::os::unix::fs::PermissionsExt::from_mode(0o600));
                file.write_all(bytes)?;
                *self = Self::OnDisk(file);
                self.write(more)
            }
            Self::OnDisk(file) => file.write(more),
        }
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}
