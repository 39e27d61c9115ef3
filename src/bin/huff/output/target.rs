//! Inspects what already exists at an output's path, and decides how to write the output.

use std::fs::{self, File, Metadata};
use std::io;
use std::path::{Path, PathBuf};

use anyhow::{Result, bail};

use super::compare::Comparison;
use super::sparse::Holes;
use super::staged::Staged;
use super::{Policy, REPLACE_HINT, Sink, exists};
use crate::messages::{hinted, needs_force, text};
use crate::os::blocking::Blocking;
use crate::os::identity::{self, FileId};
use crate::os::pipes::PipeGrower;
use crate::os::stdio;

pub(crate) struct Target {
    pub(super) path: PathBuf,
    /// The user typed this exact path, so a device or FIFO there is meant to be written to.
    named_by_user: bool,
    pub(super) is_link: bool,
    /// The metadata of the file at the path, after following links.
    found: Option<Metadata>,
    pub(crate) id: Option<FileId>,
    /// The open descriptor, if the path is a name such as `/dev/stdout`.
    pub(super) descriptor: Option<File>,
}

impl Target {
    /// Inspects a path that was derived from the name of an input.
    pub(super) fn derived(path: &Path) -> Result<Self> {
        let (is_link, found) = match fs::symlink_metadata(path) {
            Ok(metadata) if metadata.is_symlink() => (true, fs::metadata(path).ok()),
            Ok(metadata) => (false, Some(metadata)),
            Err(error) if error.kind() == io::ErrorKind::NotFound => (false, None),
            Err(error) => return Err(cannot_create(path, error)),
        };
        Ok(Self {
            path: path.to_owned(),
            named_by_user: false,
            is_link,
            id: found.as_ref().and_then(|found| FileId::at(path, found)),
            found,
            descriptor: None,
        })
    }

    /// Inspects a path that the user typed.
    pub(crate) fn named(path: &Path) -> Result<Self> {
        match stdio::descriptor_at(path) {
            Some(file) => Self::descriptor(path, file),
            None => Ok(Self {
                named_by_user: true,
                ..Self::derived(path)?
            }),
        }
    }

    pub(crate) fn stdout() -> Result<Self> {
        Self::descriptor(Path::new(stdio::STDOUT_NAME), stdio::stdout())
    }

    fn descriptor(name: &Path, file: io::Result<File>) -> Result<Self> {
        let file = file.map_err(|error| stdio::write_failure(error, &text::path(name)))?;
        // Windows has no metadata for a console.
        let found = file.metadata().ok();
        Ok(Self {
            path: name.to_owned(),
            named_by_user: true,
            is_link: false,
            id: found.as_ref().and_then(|found| FileId::of(&file, found)),
            found,
            descriptor: Some(file),
        })
    }

    /// Opens the target for writing, or for comparing if a file must not be replaced.
    pub(super) fn open(self, policy: &Policy) -> Result<Sink> {
        let name = || text::path(&self.path);
        let failed = |error| cannot_create(&self.path, error);
        let is = |kind: fn(&Metadata) -> bool| self.found.as_ref().is_some_and(kind);
        let is_special = is(|found| !found.is_file() && !found.is_dir());
        if self.named_by_user && (is_special || self.descriptor.is_some()) {
            if policy.durable && self.descriptor.is_some() {
                bail!("--rm is refused when writing to {}", name());
            }
            if policy.durable {
                bail!("--rm is refused: {} is not a regular file", name());
            }
            // Redirecting standard output to a disk is explicit enough, so that case needs no -f.
            if is(identity::is_disk) && self.descriptor.is_none() && !policy.force {
                return Err(needs_force(
                    format!("{} is a disk", name()),
                    "add -f to overwrite it",
                ));
            }
            let open = || File::options().write(true).open(&self.path);
            let file = self.descriptor.map_or_else(open, Ok).map_err(failed)?;
            return Ok(Sink::Direct(Blocking(file), PipeGrower::default()));
        }
        let ends_in_slash = self
            .path
            .to_string_lossy()
            .ends_with(std::path::is_separator);
        if ends_in_slash || (is(Metadata::is_dir) && !(self.is_link && policy.force)) {
            return Err(hinted(
                format!("{} is a folder, which is never replaced", name()),
                "-o names a file, and --output-dir names a folder to write into",
            ));
        }
        if is_special && !self.is_link {
            return Err(hinted(
                format!("{} is not a regular file, and is never replaced", name()),
                "name it with -o to write into it",
            ));
        }
        let is_taken = self.is_link || self.found.is_some();
        if !is_taken || policy.force {
            let staged = Staged::create(&self.path, is_taken, policy.private).map_err(failed)?;
            return Ok(Sink::New(staged, policy.sparse.then(Holes::default)));
        }
        // `--rm` may restrict the permissions of an identical file, and must not do that to the
        // target of a link.
        if !is(Metadata::is_file) || (self.is_link && policy.durable) {
            return Err(exists(&name()));
        }
        let comparison = Comparison::open(&self.path).map_err(|error| {
            let problem = "already exists, and cannot be read to compare it";
            needs_force(format!("{} {problem}: {error}", name()), REPLACE_HINT)
        })?;
        Ok(Sink::Existing(comparison))
    }
}

pub(super) fn cannot_create(path: &Path, error: io::Error) -> anyhow::Error {
    let cause = format!("cannot create {}: {error}", text::path(path));
    match error.kind() {
        io::ErrorKind::InvalidFilename => hinted(cause, "choose a shorter name with -o"),
        _ => hinted(
            cause,
            "choose another place with -o or --output-dir, or use -c",
        ),
    }
}
