//! An output folder that mirrors an input folder, and grants no access that the input folder
//! denies.

pub(super) use system::Mirror;

#[cfg(unix)]
mod system {
    use std::fs::{DirBuilder, File, Permissions};
    use std::io;
    use std::os::unix::fs::{DirBuilderExt, MetadataExt, OpenOptionsExt, PermissionsExt};
    use std::path::{Path, PathBuf};

    use anyhow::{Context, Result};

    use crate::messages::text;
    use crate::os::identity::FileId;
    use crate::output::{Attributes, DirProtection};

    /// The right to search a folder (its execute bit), as one of three mode bits.
    const SEARCH: u32 = 0o1;
    const OWNER_WRITES: u32 = 0o200;

    /// A folder that this process can write to for now, and the attributes that it gets at the end.
    pub(crate) struct Mirror {
        path: PathBuf,
        id: Option<FileId>,
        attributes: Attributes,
    }

    impl Mirror {
        /// `above` is the protection of the parent folder.
        pub(crate) fn create(
            path: &Path,
            original: &Path,
            above: DirProtection,
        ) -> io::Result<Self> {
            let attributes = above.narrow(attributes_at(original)?);
            DirBuilder::new().mode(0o700).create(path)?;
            let (folder, id) = open(path)?;
            attributes.apply_for_filling(&folder)?;
            Ok(Self {
                path: path.to_owned(),
                id,
                attributes,
            })
        }

        /// Determines the protection of a folder that already exists. An earlier run leaves the
        /// mirror of a read-only folder read-only, so such a mirror is made writable for this run.
        pub(crate) fn reuse(
            path: &Path,
            original: &Path,
        ) -> io::Result<(DirProtection, Option<Self>)> {
            let (theirs, ours) = (attributes_at(original)?, attributes_at(path).ok());
            let is_full = theirs.common_rights() & SEARCH != 0
                || ours
                    .as_ref()
                    .is_some_and(|ours| ours.are_within(&theirs, SEARCH));
            let protection = match is_full {
                true => DirProtection::Full,
                false => DirProtection::Lacking,
            };
            let opened = ours
                .filter(|_| is_read_only(path) && is_read_only(original))
                .and_then(|attributes| {
                    let (folder, id) = open(path).ok()?;
                    let mode = folder.metadata().ok()?.mode();
                    folder
                        .set_permissions(Permissions::from_mode(mode | OWNER_WRITES))
                        .ok()?;
                    Some(Self {
                        path: path.to_owned(),
                        id,
                        attributes,
                    })
                });
            Ok((protection, opened))
        }

        pub(crate) fn finish(&self) -> Result<()> {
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

    fn attributes_at(path: &Path) -> io::Result<Attributes> {
        let folder = File::open(path)?;
        Ok(Attributes::of(&folder, &folder.metadata()?))
    }

    fn is_read_only(path: &Path) -> bool {
        path.metadata()
            .is_ok_and(|metadata| metadata.mode() & OWNER_WRITES == 0)
    }

    /// Opens a folder, but not a link that someone has put in its place.
    fn open(path: &Path) -> io::Result<(File, Option<FileId>)> {
        let flags = libc::O_DIRECTORY | libc::O_NOFOLLOW;
        // Remove a trailing slash or dot, because `O_NOFOLLOW` would not stop a link before one.
        let path = path.components().as_path();
        let folder = File::options().read(true).custom_flags(flags).open(path)?;
        let id = FileId::of(&folder, &folder.metadata()?);
        Ok((folder, id))
    }
}

/// On Windows, a folder inherits its access rights from its parent.
#[cfg(not(unix))]
mod system {
    use std::path::Path;
    use std::{fs, io};

    use crate::output::DirProtection;

    pub(crate) struct Mirror;

    impl Mirror {
        pub(crate) fn create(
            path: &Path,
            _original: &Path,
            _above: DirProtection,
        ) -> io::Result<Self> {
            fs::create_dir(path).map(|()| Self)
        }

        pub(crate) fn reuse(
            _path: &Path,
            _original: &Path,
        ) -> io::Result<(DirProtection, Option<Self>)> {
            Ok((DirProtection::Full, None))
        }

        pub(crate) fn finish(&self) -> anyhow::Result<()> {
            Ok(())
        }
    }
}
