//! The folders that `--output-dir` creates.

use std::fs;
use std::io;
use std::path::Path;

use anyhow::{Context, Result};

use crate::cli::messages::text;
use crate::cli::names;

/// The folders that a run has created as mirrors of others.
#[derive(Default)]
pub(crate) struct Folders {
    /// The input is about to be deleted, so each new name must reach the disk.
    durable: bool,
    /// In the order of their creation.
    #[cfg(unix)]
    mirrors: Vec<unix::Mirror>,
}

impl Folders {
    pub(crate) fn new(durable: bool) -> Self {
        Self {
            durable,
            ..Self::default()
        }
    }

    /// Creates `folder` and any missing ones above it, each after `claim` has allowed its path.
    /// The lowest `depth` of them mirror `original` and the folders above that.
    pub(crate) fn create(
        &mut self,
        folder: &Path,
        original: Option<&Path>,
        depth: usize,
        claim: &impl Fn(&Path) -> Result<()>,
    ) -> Result<()> {
        let parent = names::folder_of(folder);
        if folder.is_dir() || parent == folder {
            return Ok(());
        }
        let original = original.filter(|_| depth > 0);
        self.create(
            parent,
            original.map(names::folder_of),
            depth.saturating_sub(1),
            claim,
        )?;
        // A path such as `new/..` exists once its parent does.
        if folder.is_dir() {
            return Ok(());
        }
        claim(folder)?;
        let created = self.create_one(folder, original).or_else(|error| {
            // Another process may have been faster.
            let lost_race = error.kind() == io::ErrorKind::AlreadyExists && folder.is_dir();
            if lost_race { Ok(()) } else { Err(error) }
        });
        created.with_context(|| format!("cannot create the folder {}", text::path(folder)))
    }

    #[cfg(unix)]
    fn create_one(&mut self, folder: &Path, original: Option<&Path>) -> io::Result<()> {
        match original {
            Some(original) => self.mirrors.push(unix::Mirror::create(folder, original)?),
            None => fs::create_dir(folder)?,
        }
        if self.durable {
            let inside = fs::File::open(folder)?;
            super::sync::Folder::open(names::folder_of(folder), &inside)?.sync()?;
        }
        Ok(())
    }

    /// On Windows, access rights come from the folder above, and a folder cannot be synced.
    #[cfg(not(unix))]
    fn create_one(&mut self, folder: &Path, _original: Option<&Path>) -> io::Result<()> {
        let _ = self.durable;
        fs::create_dir(folder)
    }

    /// Gives each mirror its final owner and mode, which might have kept us from filling it.
    pub(crate) fn finish(self) -> Result<()> {
        // The deepest go first, while the way to them is still open. One failure stops no other.
        #[cfg(unix)]
        return self
            .mirrors
            .iter()
            .rev()
            .map(unix::Mirror::finish)
            .fold(Ok(()), Result::and);
        #[cfg(not(unix))]
        Ok(())
    }
}

#[cfg(unix)]
mod unix {
    use std::fs::{DirBuilder, File};
    use std::io;
    use std::os::unix::fs::{DirBuilderExt, OpenOptionsExt};
    use std::path::{Path, PathBuf};

    use anyhow::{Context, Result};

    use crate::cli::messages::text;
    use crate::cli::output::Attributes;
    use crate::cli::system::identity::FileId;

    /// A folder that is open to nobody whom its original keeps out.
    pub(super) struct Mirror {
        path: PathBuf,
        id: Option<FileId>,
        attributes: Attributes,
    }

    impl Mirror {
        pub(super) fn create(path: &Path, original: &Path) -> io::Result<Self> {
            let original = File::open(original)?;
            let attributes = Attributes::of(&original, &original.metadata()?);
            DirBuilder::new().mode(0o700).create(path)?;
            let (folder, id) = open(path)?;
            attributes.apply_for_filling(&folder)?;
            Ok(Self {
                path: path.to_owned(),
                id,
                attributes,
            })
        }

        pub(super) fn finish(&self) -> Result<()> {
            let applied = open(&self.path).and_then(|(folder, id)| {
                if id != self.id {
                    return Err(io::Error::other("it was replaced during the run"));
                }
                self.attributes.apply(&folder)
            });
            applied.with_context(|| {
                format!("cannot set the permissions of {}", text::path(&self.path))
            })
        }
    }

    fn open(path: &Path) -> io::Result<(File, Option<FileId>)> {
        let flags = libc::O_DIRECTORY | libc::O_NOFOLLOW;
        // With a slash or a dot at its end, the path would lead through a link after all.
        let path = path.components().as_path();
        let folder = File::options().read(true).custom_flags(flags).open(path)?;
        let id = FileId::of(&folder, &folder.metadata()?);
        Ok((folder, id))
    }
}
