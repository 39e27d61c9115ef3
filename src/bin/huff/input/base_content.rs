//! Turns the file that `--base` names into a base: reads a pipe to its end, and unzips an archive.

use std::env;
use std::fs::File;
use std::io::{Read, Seek, SeekFrom};

use anyhow::{Result, anyhow, bail};
use huff::{Base, BaseFault, Error, MAGIC, Sizes, UnzipOptions};
use tempfile::{SpooledData, SpooledTempFile};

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
        Ok(_) => SpooledData::OnDisk(file),
        Err(_) => fill_spool(|spool| copy(Blocking(file), None, spool))?,
    };
    innermost(data, None, 0)
}

/// Unzips `data` until it is no archive. `outer` is the archive that `data` came from.
fn innermost(mut data: SpooledData, outer: Option<Base>, depth: usize) -> Result<Content> {
    let inner = match &mut data {
        SpooledData::InMemory(bytes) => unzip(bytes, depth),
        SpooledData::OnDisk(file) => unzip(file, depth),
    };
    let base = match data {
        SpooledData::InMemory(bytes) => bytes.into_inner().into(),
        SpooledData::OnDisk(file) => Base::open(file)?,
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
fn unzip(mut data: impl Read + Seek + Send, depth: usize) -> Result<Option<SpooledData>> {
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
    fill_spool(|spool| huff::unzip(archive, spool, &UnzipOptions::default())).map(Some)
}

fn fill_spool(
    fill: impl FnOnce(&mut SpooledTempFile) -> huff::Result<Sizes>,
) -> Result<SpooledData> {
    let mut spool = SpooledTempFile::new(MAX_BYTES_IN_MEMORY);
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
    let data = spool.into_inner();
    #[cfg(unix)]
    if let SpooledData::OnDisk(file) = &data {
        // The file has no name, so it is private even where the file system has no modes.
        let _ = file.set_permissions(std::os::unix::fs::PermissionsExt::from_mode(0o600));
    }
    Ok(data)
}
