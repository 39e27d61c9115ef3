//! What is at an output's path already, and what may be done about it.

use std::fs::{self, Metadata};
use std::io;
use std::path::Path;

use anyhow::{Result, bail};

use super::Policy;
use crate::cli::messages::hinted;
use crate::cli::messages::text;
use crate::cli::names;
use crate::cli::system::identity::{self, FileId};

/// Links in these folders stand for devices and open descriptors, as `/dev/stdout` does.
const SYSTEM_FOLDERS: [&str; 3] = ["/dev", "/dev/fd", "/proc/self/fd"];

pub(crate) struct Target<'a> {
    path: &'a Path,
    is_link: bool,
    /// What the path leads to, past any links.
    found: Option<Metadata>,
}

pub(super) enum Action {
    Create,
    Replace,
    Compare,
    WriteInto {
        append: bool,
    },
    /// It takes `-f` to go on.
    Refuse,
}

impl<'a> Target<'a> {
    pub(crate) fn inspect(path: &'a Path) -> Result<Self> {
        let (is_link, found) = match fs::symlink_metadata(path) {
            Ok(metadata) if metadata.is_symlink() => (true, fs::metadata(path).ok()),
            Ok(metadata) => (false, Some(metadata)),
            Err(error) if error.kind() == io::ErrorKind::NotFound => (false, None),
            Err(_) if is_windows_null(path) => (false, None),
            Err(error) => return Err(cannot_create(path, error)),
        };
        Ok(Self {
            path,
            is_link,
            found,
        })
    }

    pub(super) fn path(&self) -> &'a Path {
        self.path
    }

    pub(crate) fn exists(&self) -> bool {
        self.is_link || self.found.is_some()
    }

    pub(crate) fn id(&self) -> Option<FileId> {
        FileId::of(Some(self.path), self.found.as_ref()?)
    }

    pub(super) fn action(&self, policy: &Policy) -> Result<Action> {
        let name = || text::path(self.path);
        let is = |kind: fn(&Metadata) -> bool| self.found.as_ref().is_some_and(kind);
        let is_special =
            is(|found| !found.is_file() && !found.is_dir()) || is_windows_null(self.path);
        let is_descriptor = self.is_link && is_in_system_folder(self.path);
        if policy.named_by_user && (is_special || is_descriptor) {
            if policy.durable {
                bail!("--rm is refused: {} is not a regular file", name());
            }
            if is(identity::is_disk) && !policy.force {
                return Err(hinted(
                    format!("{} is a disk", name()),
                    "add -f to overwrite it",
                ));
            }
            return Ok(Action::WriteInto {
                append: is(Metadata::is_file),
            });
        }
        let ends_in_slash = self
            .path
            .to_string_lossy()
            .ends_with(std::path::is_separator);
        if ends_in_slash || (is(Metadata::is_dir) && !(self.is_link && policy.force)) {
            return Err(hinted(
                format!("{} is a folder, which is never replaced", name()),
                "-o names a file, and --output-dir a folder to write into",
            ));
        }
        if is_special && !self.is_link {
            return Err(hinted(
                format!("{} is not a regular file, and is never replaced", name()),
                "name it with -o to write into it",
            ));
        }
        Ok(match (self.exists(), policy.force) {
            (false, _) => Action::Create,
            (true, true) => Action::Replace,
            (true, false) if is(Metadata::is_file) => Action::Compare,
            (true, false) => Action::Refuse,
        })
    }
}

fn is_in_system_folder(path: &Path) -> bool {
    SYSTEM_FOLDERS
        .map(Path::new)
        .contains(&names::folder_of(path))
}

/// Windows' `/dev/null` has no metadata to tell it by.
fn is_windows_null(path: &Path) -> bool {
    cfg!(windows) && path.as_os_str().eq_ignore_ascii_case("NUL")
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
