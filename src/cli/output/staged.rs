//! A file that gets its name only when it is complete.
//!
//! On Linux it has no name at all until then, so not even SIGKILL leaves anything behind.
//! Elsewhere, and on file systems that cannot do that, it has a hidden name that errors and signals
//! delete.

use std::fs::{self, File};
use std::io;
use std::path::{Path, PathBuf};

use tempfile::TempPath;

use super::close;
use crate::cli::names;
use crate::cli::system::signals;

pub(super) struct Staged {
    file: File,
    /// `None` while the file has no name.
    hidden: Option<HiddenName>,
    path: PathBuf,
    replace: bool,
}

impl Staged {
    /// Unless `replace` is set, the commit fails if something has appeared at `path` by then.
    pub(super) fn create(path: &Path, replace: bool, private: bool) -> io::Result<Self> {
        let mode = if private { 0o600 } else { 0o666 };
        let (file, hidden) = match nameless::create(names::folder_of(path), mode) {
            Some(file) => (file, None),
            None => {
                let (file, hidden) = HiddenName::beside(path, |name| create_new(name, mode))?;
                (file, Some(hidden))
            }
        };
        Ok(Self {
            file,
            hidden,
            path: path.to_owned(),
            replace,
        })
    }

    pub(super) fn file(&self) -> &File {
        &self.file
    }

    pub(super) fn commit(self) -> io::Result<()> {
        let Self {
            file,
            hidden,
            path,
            replace,
        } = self;
        let hidden = match hidden {
            Some(hidden) => hidden,
            // Only a rename replaces a file in one step, and that takes a name to start from.
            None if replace => HiddenName::beside(&path, |name| nameless::link(&file, name))?.1,
            None => {
                nameless::link(&file, &path)?;
                return close(file).or_else(|error| fs::remove_file(&path).and(Err(error)));
            }
        };
        close(file)?;
        hidden.rename(&path, replace)
    }
}

/// A temporary name, deleted on drop or by a fatal signal. It is short, so that it fits wherever
/// the final name does.
struct HiddenName {
    path: TempPath,
    /// Declared last, so that it stays listed until the file is gone.
    _listed: signals::Leftover,
}

impl HiddenName {
    fn beside<T>(path: &Path, create: impl FnMut(&Path) -> io::Result<T>) -> io::Result<(T, Self)> {
        let mut leftovers = signals::leftovers();
        leftovers.watch()?;
        let made = tempfile::Builder::new()
            .prefix(".huff-")
            .make_in(names::folder_of(path), create);
        let (made, path) = made?.into_parts();
        let _listed = leftovers.add(&path);
        Ok((made, Self { path, _listed }))
    }

    fn rename(self, to: &Path, replace: bool) -> io::Result<()> {
        if replace {
            return Ok(self.path.persist(to)?);
        }
        match self.path.persist_noclobber(to) {
            // Some file systems have neither hard links nor a rename that refuses to replace.
            Err(failed) if fs::symlink_metadata(to).is_err() => Ok(failed.path.persist(to)?),
            renamed => Ok(renamed?),
        }
    }
}

#[cfg_attr(not(unix), expect(unused_variables))]
fn create_new(path: &Path, mode: u32) -> io::Result<File> {
    let mut options = File::options();
    #[cfg(unix)]
    std::os::unix::fs::OpenOptionsExt::mode(&mut options, mode);
    options.write(true).create_new(true).open(path)
}

#[cfg(target_os = "linux")]
mod nameless {
    use std::fs::File;
    use std::io;
    use std::os::fd::AsRawFd;
    use std::path::Path;
    use std::sync::LazyLock;

    use rustix::fs::{AtFlags, CWD, Mode, OFlags, linkat, open};
    use rustix::io::Errno;

    const DESCRIPTORS: &str = "/proc/self/fd";

    /// `None` on any failure: the attempt with a name then either works or reports the cause.
    pub(super) fn create(folder: &Path, mode: u32) -> Option<File> {
        static CAN_LINK: LazyLock<bool> = LazyLock::new(|| Path::new(DESCRIPTORS).exists());
        let flags = OFlags::TMPFILE | OFlags::WRONLY | OFlags::CLOEXEC;
        let file = CAN_LINK.then(|| open(folder, flags, Mode::from_raw_mode(mode)))?;
        file.ok().map(File::from)
    }

    pub(super) fn link(file: &File, path: &Path) -> io::Result<()> {
        Ok(match linkat(file, "", CWD, path, AtFlags::EMPTY_PATH) {
            // Before Linux 6.10, the short way takes a privilege.
            Err(Errno::NOENT) => {
                let descriptor = format!("{DESCRIPTORS}/{}", file.as_raw_fd());
                linkat(CWD, descriptor, CWD, path, AtFlags::SYMLINK_FOLLOW)
            }
            linked => linked,
        }?)
    }
}

#[cfg(not(target_os = "linux"))]
mod nameless {
    use std::fs::File;
    use std::io;
    use std::path::Path;

    pub(super) fn create(_folder: &Path, _mode: u32) -> Option<File> {
        None
    }

    pub(super) fn link(_file: &File, _path: &Path) -> io::Result<()> {
        Err(io::ErrorKind::Unsupported.into())
    }
}
