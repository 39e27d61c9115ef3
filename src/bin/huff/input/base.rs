//! The file that `--base` names.

use std::fs::{self, File, Metadata};
use std::num::NonZeroUsize;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, ensure};
use huff::UnzipOptions;

use crate::input::{Input, Inputs, base_content};
use crate::messages::text;
use crate::os::identity::{self, FileId};
use crate::os::stdio;

/// The most memory that a base adds to each thread.
const MEMORY_PER_THREAD: u64 = 8 << 20;

/// A base that saves less than one byte in this many is not worth depending on.
const MAX_BYTES_PER_SAVED_BYTE: u64 = 32;

/// The base, which is opened once for the whole run. The default value means that there is no base.
#[derive(Default)]
pub(crate) struct BaseFile {
    pub(crate) base: Option<huff::Base>,
    /// Why the base could not be unzipped, although it starts like an archive.
    unzip_failure: Option<anyhow::Error>,
    pub(crate) id: Option<FileId>,
    path: PathBuf,
    /// The state of a regular file before it was read. Only zip records it, because a restored file
    /// does not depend on the base.
    before: Option<Metadata>,
    /// A second handle, if the base is a file or a disk, through which `--rm` syncs it.
    file: Option<File>,
}

impl BaseFile {
    /// Opens the base. If `-r` has found the base, this also removes it from `inputs`.
    pub(crate) fn open(path: Option<&Path>, inputs: &mut Inputs) -> Result<Self> {
        let Some(path) = path else {
            return Ok(Self::default());
        };
        let open = |file: File| {
            let metadata = file.metadata()?;
            ensure!(!metadata.is_dir(), "it is a folder");
            ensure!(
                !is_pipe_of_an_input(&metadata, inputs),
                "it is also an input, and a pipe can be read only once"
            );
            let id = FileId::of(&file, &metadata).or_else(|| FileId::at(path, &metadata));
            let to_sync = id.map(|_| file.try_clone()).transpose()?;
            Ok((id, to_sync, base_content::read(file)?))
        };
        let opened = stdio::open(path).map_err(Into::into).and_then(open);
        let (id, file, content) = opened.with_context(|| cannot_read(path))?;
        let base = Self {
            base: Some(content.base),
            unzip_failure: content.unzip_failure,
            id,
            path: path.to_owned(),
            before: None,
            file,
        };
        inputs.retain(|input| {
            !input
                .as_ref()
                .is_ok_and(|input| input.depth > 0 && base.is(input))
        });
        Ok(base)
    }

    /// Like [`open`](Self::open), but a base that is an archive must unzip. Only old archives may
    /// use its compressed bytes.
    pub(crate) fn open_for_zip(path: Option<&Path>, inputs: &mut Inputs) -> Result<Self> {
        let before = path.and_then(|path| fs::metadata(path).ok().filter(Metadata::is_file));
        let base = Self {
            before,
            ..Self::open(path, inputs)?
        };
        match base.unzip_failure {
            Some(failure) => Err(failure.context(cannot_read(&base.path))),
            None => Ok(base),
        }
    }

    /// The path and a handle, unless there is no base or it came through a pipe.
    pub(crate) fn on_disk(&self) -> Option<(&Path, &File)> {
        Some((&self.path, self.file.as_ref()?))
    }

    /// Whether `input` is the same file, under any name.
    pub(crate) fn is(&self, input: &Input) -> bool {
        self.id.is_some() && input.id == self.id
    }

    /// The options for unzipping against this base.
    pub(crate) fn unzip_options(
        &self,
        threads: NonZeroUsize,
        max_size: Option<u64>,
    ) -> UnzipOptions {
        let mut options = UnzipOptions::default().with_threads(threads);
        options.max_size = max_size;
        options.base = self.base.clone();
        options
    }

    pub(crate) fn memory_per_thread(&self) -> u64 {
        self.base.as_ref().map_or(0, |_| MEMORY_PER_THREAD)
    }

    /// Fails if the base has been modified, replaced or deleted since it was opened. An archive
    /// that was made against it might then be impossible to restore.
    pub(crate) fn ensure_unchanged(&self) -> Result<()> {
        let is_unchanged =
            |before| fs::metadata(&self.path).is_ok_and(|now| identity::is_unchanged(before, &now));
        ensure!(
            self.before.as_ref().is_none_or(is_unchanged),
            "{}: the base has changed during this run",
            text::path(&self.path)
        );
        Ok(())
    }

    /// A hint, if the base saved next to nothing in archives that take `packed_bytes` together.
    pub(crate) fn hint_if_useless(&self, packed_bytes: u64) -> Option<String> {
        let saved = self.base.as_ref()?.saved_bytes();
        (saved.saturating_mul(MAX_BYTES_PER_SAVED_BYTE) < packed_bytes).then(|| {
            format!(
                "the base {} saved next to nothing, but unzip will need it all the same; zip without --base to avoid that",
                text::path(&self.path)
            )
        })
    }

    /// If the base caused `error`, adds the name of the base. If no base was given, suggests
    /// `--base`.
    pub(crate) fn blame(&self, error: anyhow::Error) -> anyhow::Error {
        match error.downcast_ref() {
            Some(huff::Error::Base(fault)) => anyhow::Error::msg(self.describe(*fault)),
            _ => error,
        }
    }

    pub(crate) fn describe(&self, fault: huff::BaseFault) -> String {
        match (&self.base, &self.unzip_failure, fault) {
            (None, ..) => format!("{fault} (name it with --base)"),
            (_, Some(failure), huff::BaseFault::Wrong { .. }) => {
                format!("{}: {failure:#}", cannot_read(&self.path))
            }
            _ => format!("{}: {fault}", text::path(&self.path)),
        }
    }
}

fn cannot_read(base: &Path) -> String {
    format!("{}: cannot read the base", text::path(base))
}

#[cfg(unix)]
fn is_pipe_of_an_input(base: &Metadata, inputs: &Inputs) -> bool {
    use std::os::unix::fs::{FileTypeExt, MetadataExt};
    let is_base = |input: &Input| {
        let metadata = input
            .path
            .as_ref()
            .map_or_else(|| stdio::stdin()?.metadata(), fs::metadata);
        metadata.is_ok_and(|input| (input.dev(), input.ino()) == (base.dev(), base.ino()))
    };
    base.file_type().is_fifo() && inputs.iter().flatten().any(is_base)
}

/// On Windows no path refers to standard input, so it cannot be the base.
#[cfg(not(unix))]
fn is_pipe_of_an_input(_base: &Metadata, _inputs: &Inputs) -> bool {
    false
}
