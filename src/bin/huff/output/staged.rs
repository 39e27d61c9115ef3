//! A new file that gets its final name only when it is complete.
//!
//! On Linux the file has no name at all while it is written, so not even SIGKILL leaves a partial
//! file behind. On other systems, and on file systems without `O_TMPFILE`, the file has a hidden
//! name, which is deleted after an error or a signal.

use std::fs::{self, File};
use std::hash::{BuildHasher, RandomState};
use std::io;
use std::path::{Path, PathBuf};

use super::{attributes, sync};
use crate::names;
use crate::os::{files, shutdown};

pub(super) struct Staged {
    pub(super) file: File,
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
        if private {
            attributes::make_private(&file)?;
        }
        Ok(Self {
            file,
            hidden,
            path: path.to_owned(),
            replace,
        })
    }

    /// Puts the file in place, unless a signal has arrived. The steps always run in this order:
    ///
    /// 1. Give the file a name. Both of the next steps need one: Linux may refuse to link a file
    ///    that belongs to another user, and btrfs may skip the sync of a file without a name.
    /// 2. Call `set_owner`.
    /// 3. Sync the file, if it must be `durable`.
    /// 4. Rename it to its final name, if the name from step 1 was a hidden one.
    /// 5. Sync the folder, if the file must be `durable`.
    ///
    /// If one of the first four steps fails, the new file is deleted and an old one stays intact.
    pub(super) fn commit(
        mut self,
        set_owner: impl FnOnce(&File) -> io::Result<()>,
        durable: bool,
    ) -> io::Result<()> {
        if self.hidden.is_none() && self.replace {
            // Only a rename replaces a file atomically, and a rename needs a name to start from.
            // SIGKILL would leave that name behind, so the slow part of the sync comes before it.
            if durable {
                self.file.sync_data()?;
            }
            let link = |name: &Path| nameless::link(&self.file, name);
            self.hidden = Some(HiddenName::beside(&self.path, link)?.1);
        }
        let (file, hidden, path) = (self.file, self.hidden, self.path);
        let undo = |_: &io::Error| {
            // A hidden name deletes itself when it is dropped.
            if hidden.is_none() {
                let _ = files::remove(&path);
            }
        };
        // This is one step, so that a signal cannot leave a named file with the wrong owner.
        shutdown::step(|_| {
            if hidden.is_none() {
                nameless::link(&file, &path)?;
            }
            set_owner(&file).inspect_err(undo)
        })?;
        let sync_and_close = || {
            let mut folder = None;
            if durable {
                sync::file(&file)?;
                folder = Some(sync::Folder::holding(&path, &file)?);
            }
            files::close(file).map(|()| folder)
        };
        let folder = sync_and_close().inspect_err(undo)?;
        if let Some(hidden) = hidden {
            hidden.rename(&path, self.replace)?;
        }
        folder.map_or(Ok(()), sync::Folder::sync)
    }
}

/// A temporary name, which is deleted when this is dropped or the process ends early. It is short,
/// so that it fits wherever the final name does.
struct HiddenName {
    /// The path is relative if the output's path is, so the folders above need not be searchable.
    path: PathBuf,
    renamed: bool,
}

impl HiddenName {
    /// Calls `create` to make a file under an unused name in the folder of `output`.
    fn beside<T>(output: &Path, create: impl Fn(&Path) -> io::Result<T>) -> io::Result<(T, Self)> {
        const TRIES: u32 = 100;
        let random = RandomState::new();
        for attempt in 0..TRIES {
            let name = format!(".huff-{:06x}", random.hash_one(attempt) % (1 << 24));
            let path = names::folder_of(output).join(name);
            match shutdown::step(|step| create(&path).inspect(|_| step.add_leftover(&path))) {
                Err(error) if error.kind() == io::ErrorKind::AlreadyExists => {}
                Err(error) => return Err(error),
                Ok(made) => {
                    let renamed = false;
                    return Ok((made, Self { path, renamed }));
                }
            }
        }
        Err(io::Error::other("no temporary name is free"))
    }

    fn rename(mut self, to: &Path, replace: bool) -> io::Result<()> {
        shutdown::step(|step| {
            if replace {
                files::replace(&self.path, to)?;
            } else {
                rename_unless_taken(&self.path, to)?;
            }
            step.forget_leftover(&self.path);
            self.renamed = true;
            Ok(())
        })
    }
}

impl Drop for HiddenName {
    fn drop(&mut self) {
        if !self.renamed {
            shutdown::step(|step| {
                let _ = files::remove(&self.path);
                step.forget_leftover(&self.path);
            });
        }
    }
}

/// Renames a file, but fails with [`io::ErrorKind::AlreadyExists`] if `to` exists. It uses the
/// safest method that the file system supports.
fn rename_unless_taken(from: &Path, to: &Path) -> io::Result<()> {
    #[cfg(any(target_os = "linux", target_os = "macos"))]
    {
        use rustix::fs::{CWD, RenameFlags, renameat_with};
        if renameat_with(CWD, from, CWD, to, RenameFlags::NOREPLACE).is_ok() {
            return Ok(());
        }
    }
    if fs::hard_link(from, to).is_ok() {
        return files::remove(from);
    }
    if fs::symlink_metadata(to).is_ok() {
        return Err(io::ErrorKind::AlreadyExists.into());
    }
    fs::rename(from, to)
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

    /// Returns `None` on any failure. The caller then tries a named file, which either works or
    /// reports the cause.
    pub(super) fn create(folder: &Path, mode: u32) -> Option<File> {
        static CAN_LINK: LazyLock<bool> = LazyLock::new(|| Path::new(DESCRIPTORS).exists());
        let flags = OFlags::TMPFILE | OFlags::WRONLY | OFlags::CLOEXEC;
        let file = CAN_LINK.then(|| open(folder, flags, Mode::from_raw_mode(mode)))?;
        file.ok().map(File::from)
    }

    pub(super) fn link(file: &File, path: &Path) -> io::Result<()> {
        Ok(match linkat(file, "", CWD, path, AtFlags::EMPTY_PATH) {
            // Before Linux 6.10, `AT_EMPTY_PATH` needs a privilege. Linking through `/proc` does
            // not.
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
