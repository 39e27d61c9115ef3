//! Outputs that never harm what is already there.
//!
//! A file is written out of sight and gets its name only when it is complete. Dropping an
//! [`Output`] without finishing it leaves nothing behind.

mod attributes;
mod compare;
mod folders;
mod sparse;
mod staged;
mod target;

use std::fs::File;
use std::io::{self, IsTerminal, Write};
use std::path::PathBuf;
use std::time::SystemTime;

use anyhow::{Context, Result};

pub(crate) use attributes::Attributes;
pub(crate) use folders::create_folders;
pub(crate) use target::Target;

use crate::cli::messages::hinted;
use crate::cli::messages::text;
use crate::cli::names;
use crate::cli::system::stdio;
use compare::Comparison;
use sparse::Holes;
use staged::Staged;
use target::Action;

/// How a file is to be written.
#[derive(Default)]
pub(crate) struct Policy {
    /// Replace a file or link that is in the way.
    pub(crate) force: bool,
    /// The user typed this very path, so a device or FIFO there is meant to be written into.
    pub(crate) named_by_user: bool,
    /// The input is about to be deleted, so the output must be a file, and reach the disk.
    pub(crate) durable: bool,
    /// Only the owner may read it, until it inherits the permissions of the input.
    pub(crate) private: bool,
    /// Leave holes in place of zeros.
    pub(crate) sparse: bool,
}

#[derive(Clone, Copy)]
pub(crate) enum Written {
    Anew,
    /// The file was there with the same content, and was not touched.
    Already,
}

pub(crate) struct Output {
    name: String,
    sink: Sink,
    /// The folder to sync, if the output must reach the disk.
    durable_in: Option<PathBuf>,
}

enum Sink {
    Stream(File),
    New(Staged, Option<Holes>),
    Existing(Comparison),
}

impl Output {
    pub(crate) fn stdout() -> Result<Self> {
        Ok(Self {
            name: stdio::STDOUT_NAME.to_owned(),
            sink: Sink::Stream(stdio::raw(io::stdout()).context("cannot open standard output")?),
            durable_in: None,
        })
    }

    pub(crate) fn create(target: Target, policy: &Policy) -> Result<Self> {
        let path = target.path();
        let name = text::path(path);
        let stage = |replace| {
            let staged = Staged::create(path, replace, policy.private);
            staged.map(|staged| Sink::New(staged, policy.sparse.then(Holes::default)))
        };
        let sink = match target.action(policy)? {
            Action::Create => stage(false),
            Action::Replace => stage(true),
            Action::Refuse => return Err(exists(&name)),
            Action::Compare => {
                let unreadable = |error| exists(&format!("{name} cannot be read ({error}), but"));
                Ok(Sink::Existing(Comparison::open(path).map_err(unreadable)?))
            }
            Action::WriteInto { append } => File::options()
                .write(true)
                .append(append)
                .open(path)
                .map(Sink::Stream),
        };
        Ok(Self {
            sink: sink.map_err(|error| target::cannot_create(path, error))?,
            durable_in: policy.durable.then(|| names::folder_of(path).to_owned()),
            name,
        })
    }

    /// What messages call it.
    pub(crate) fn name(&self) -> &str {
        &self.name
    }

    pub(crate) fn is_terminal(&self) -> bool {
        matches!(&self.sink, Sink::Stream(file) if file.is_terminal())
    }

    /// Puts an error from writing to this output into words.
    pub(crate) fn failure(&self, error: io::Error) -> anyhow::Error {
        failure(error, &self.name)
    }

    /// Hands the input's permissions and a time to a new file, after the last write.
    pub(crate) fn inherit(
        &mut self,
        attributes: Option<&Attributes>,
        modified: Option<SystemTime>,
    ) -> Result<()> {
        let Sink::New(staged, holes) = &mut self.sink else {
            return Ok(());
        };
        // This sets the length, which would move the time if it came later.
        if let Some(holes) = holes.take() {
            holes
                .finish(staged.file())
                .map_err(|error| failure(error, &self.name))?;
        }
        attributes::apply(staged.file(), attributes, modified)
            .with_context(|| format!("cannot set the permissions and time of {}", self.name))
    }

    /// Puts the output in place. Only now is it certain that every write succeeded.
    pub(crate) fn finish(self) -> Result<Written> {
        let written = self
            .sink
            .finish(self.durable_in.is_some())
            .and_then(|written| {
                self.durable_in.as_deref().map_or(Ok(()), folders::sync)?;
                Ok(written)
            });
        written.map_err(|error| failure(error, &self.name))
    }
}

impl Sink {
    fn finish(self, sync: bool) -> io::Result<Written> {
        match self {
            Self::Stream(file) => close(file).map(|()| Written::Anew),
            Self::Existing(comparison) => comparison.finish(sync).map(|()| Written::Already),
            Self::New(staged, holes) => {
                holes.map_or(Ok(()), |holes| holes.finish(staged.file()))?;
                if sync {
                    staged.file().sync_all()?;
                }
                staged.commit().map(|()| Written::Anew)
            }
        }
    }
}

impl Write for Output {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        match &mut self.sink {
            Sink::Stream(file) => file.write(bytes),
            Sink::New(staged, None) => staged.file().write(bytes),
            Sink::New(staged, Some(holes)) => holes.write(staged.file(), bytes),
            Sink::Existing(comparison) => comparison.check(bytes),
        }
    }

    /// Nothing is buffered here.
    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

fn failure(error: io::Error, name: &str) -> anyhow::Error {
    match error.kind() {
        io::ErrorKind::AlreadyExists => exists(name),
        _ => stdio::write_failure(error, name),
    }
}

fn exists(name: &str) -> anyhow::Error {
    hinted(
        format!("{name} already exists"),
        "add -f to replace it, or choose another name",
    )
}

/// Dropping a file would hide the error, and network file systems report a full disk only here.
fn close(file: File) -> io::Result<()> {
    #[cfg(unix)]
    nix::unistd::close(file)?;
    #[cfg(not(unix))]
    drop(file);
    Ok(())
}
