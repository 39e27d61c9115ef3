//! Writes outputs without ever damaging an existing file.
//!
//! A new file gets its final name only when it is complete. Dropping an [`Output`] without
//! finishing it leaves nothing behind.

#[cfg(unix)]
mod access_list;
mod attributes;
mod claims;
mod compare;
mod folders;
mod mirror;
mod sparse;
mod staged;
mod sync;
mod target;

use std::fs::File;
use std::io::{self, IsTerminal, Write};
use std::path::{Path, PathBuf};
use std::time::SystemTime;

use anyhow::{Context, Result, ensure};

pub(crate) use attributes::Attributes;
pub(crate) use claims::{Claims, Protected};
pub(crate) use folders::{DirProtection, Folders};
pub(crate) use sync::SyncedFolders;
pub(crate) use target::Target;

use self::attributes::OwnerChange;
use self::compare::Comparison;
use self::sparse::Holes;
use self::staged::Staged;
use crate::input::Input;
use crate::messages::{needs_force, text, without_zip_hint};
use crate::names;
use crate::os::blocking::Blocking;
use crate::os::identity::FileId;
use crate::os::pipes::PipeGrower;
use crate::os::{files, stdio};

const REPLACE_HINT: &str = "add -f to replace it, or choose another name";

/// How a file is to be written.
#[derive(Default)]
pub(crate) struct Policy {
    /// Replace a file or link that is in the way.
    pub(crate) force: bool,
    /// The input is about to be deleted, so the output must be a file, and reach the disk.
    pub(crate) durable: bool,
    /// Only the owner may read the file until it inherits the permissions of the input.
    pub(crate) private: bool,
    /// Leave holes in place of zeros.
    pub(crate) sparse: bool,
}

#[derive(Clone, Copy)]
pub(crate) enum Written {
    Anew,
    /// The file already existed with the same content, and was not rewritten.
    Already,
}

pub(crate) struct Output {
    /// The name to use in messages.
    pub(crate) name: String,
    sink: Sink,
    /// The path of the output, if the output must be synced to the disk.
    durable_at: Option<PathBuf>,
}

enum Sink {
    /// A descriptor, device or FIFO, which gets each byte at once.
    Direct(Blocking<File>, PipeGrower),
    New(Staged, Option<Holes>),
    Existing(Comparison),
}

impl Output {
    pub(crate) fn create(target: Target, policy: &Policy) -> Result<Self> {
        Ok(Self {
            name: text::path(&target.path),
            durable_at: policy.durable.then(|| target.path.clone()),
            sink: target.open(policy)?,
        })
    }

    /// Creates the output of `train` or `explain`. Both make a single output from all their
    /// `inputs`, at a `path` that the user has typed.
    pub(crate) fn sole<'a>(
        path: &Path,
        inputs: impl IntoIterator<Item = &'a Input>,
        policy: &Policy,
    ) -> Result<Self> {
        let create = |target| {
            let claims = Claims::default();
            for input in inputs {
                claims.ensure_not_an_input(&target, input.id)?;
            }
            Self::create(target, policy)
        };
        let target = if names::is_dash(path) {
            Target::stdout()
        } else {
            Target::named(path)
        };
        target.and_then(create).map_err(without_zip_hint)
    }

    /// The id of the new file, if this output creates one.
    pub(crate) fn new_file(&self) -> Option<FileId> {
        match &self.sink {
            Sink::New(Staged { file, .. }, _) => FileId::of(file, &file.metadata().ok()?),
            _ => None,
        }
    }

    pub(crate) fn is_terminal(&self) -> bool {
        matches!(&self.sink, Sink::Direct(file, _) if file.0.is_terminal())
    }

    /// Writes `bytes` as the whole output, and commits it.
    pub(crate) fn write_whole(
        mut self,
        bytes: &[u8],
        attributes: Option<&Attributes>,
    ) -> Result<Written> {
        self.write_all(bytes)
            .map_err(|error| failure(error, &self.name))?;
        self.finish(attributes, None)
    }

    /// If the output must be durable, syncs the folders that lead to it but not to its `input`.
    pub(crate) fn sync_folders(&self, synced: &SyncedFolders, input: &Path) -> Result<()> {
        let (path, file) = match (&self.durable_at, &self.sink) {
            (Some(path), Sink::New(staged, _)) => (path, &staged.file),
            (Some(path), Sink::Existing(comparison)) => (path, comparison.file()),
            _ => return Ok(()),
        };
        synced
            .sync_path(path, file, input)
            .map_err(|error| failure(error, &self.name))
    }

    /// Commits the output. Some write errors are reported only here.
    ///
    /// A new file first gets `attributes` and the time `modified`.
    pub(crate) fn finish(
        self,
        attributes: Option<&Attributes>,
        modified: Option<SystemTime>,
    ) -> Result<Written> {
        let (durable_at, name) = (self.durable_at.as_deref(), &self.name);
        let failed = |error| failure(error, name);
        match self.sink {
            Sink::Direct(file, _) => files::close(file.0).map_err(failed)?,
            Sink::Existing(comparison) => {
                let file = comparison.finish().map_err(failed)?;
                let Some(path) = durable_at else {
                    return Ok(Written::Already);
                };
                // The file is about to be the only copy, so it must be as private as the input.
                if let Some(attributes) = attributes {
                    let is_private = attributes.restrict_existing(&file).map_err(failed)?;
                    let problem = "has the right content, but is open to other users, and its \
                        permissions cannot be changed";
                    ensure!(
                        is_private,
                        needs_force(format!("{name} {problem}"), REPLACE_HINT)
                    );
                }
                sync::existing_file(path, &file)
                    .and_then(|()| sync::Folder::holding(path, &file)?.sync())
                    .map_err(failed)?;
                return Ok(Written::Already);
            }
            Sink::New(staged, holes) => {
                let file = &staged.file;
                // Setting the length changes the modification time, so the length comes first.
                if let Some(holes) = holes {
                    holes.finish(file).map_err(failed)?;
                }
                let change = inherit(file, attributes, modified)
                    .with_context(|| format!("cannot set the permissions and time of {name}"))?;
                let set_owner = |file: &File| change.map_or(Ok(()), |change| change.apply(file));
                staged
                    .commit(set_owner, durable_at.is_some())
                    .map_err(failed)?;
            }
        }
        Ok(Written::Anew)
    }
}

/// Gives `file` its time and its attributes, except for the owner.
fn inherit(
    file: &File,
    attributes: Option<&Attributes>,
    modified: Option<SystemTime>,
) -> io::Result<Option<OwnerChange>> {
    if let Some(modified) = modified {
        attributes::where_possible(file.set_modified(modified))?;
    }
    attributes.map_or(Ok(None), |attributes| attributes.apply_except_owner(file))
}

impl Write for Output {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        match &mut self.sink {
            Sink::Direct(file, pipe) => {
                pipe.note(&file.0, bytes.len());
                file.write(bytes)
            }
            Sink::New(staged, None) => staged.file.write(bytes),
            Sink::New(staged, Some(holes)) => holes.write(&staged.file, bytes),
            Sink::Existing(comparison) => comparison.check(bytes),
        }
    }

    /// Nothing is buffered here.
    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

/// Turns an error from writing to the output with this `name` into a message.
pub(crate) fn failure(error: io::Error, name: &str) -> anyhow::Error {
    match error.kind() {
        io::ErrorKind::AlreadyExists => exists(name),
        _ => stdio::write_failure(error, name),
    }
}

fn exists(name: &str) -> anyhow::Error {
    needs_force(format!("{name} already exists"), REPLACE_HINT)
}
