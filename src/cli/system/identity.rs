//! Telling whether two names lead to the same file.

use std::fs::Metadata;
use std::path::Path;

/// What all the names of one regular file or disk have in common.
#[derive(Clone, PartialEq, Eq, Hash)]
pub(crate) struct FileId {
    #[cfg(unix)]
    device_and_inode: (u64, u64),
    #[cfg(not(unix))]
    real_path: std::path::PathBuf,
}

impl FileId {
    /// `None` for pipes, terminals and the like, where writing does not overwrite what is read.
    /// A standard stream has no `path`.
    #[cfg(unix)]
    pub(crate) fn of(_path: Option<&Path>, metadata: &Metadata) -> Option<Self> {
        use std::os::unix::fs::MetadataExt;
        (metadata.is_file() || is_disk(metadata)).then(|| Self {
            device_and_inode: (metadata.dev(), metadata.ino()),
        })
    }

    #[cfg(not(unix))]
    pub(crate) fn of(path: Option<&Path>, metadata: &Metadata) -> Option<Self> {
        let real_path = path?.canonicalize().ok()?;
        metadata.is_file().then_some(Self { real_path })
    }
}

/// Whether this is a block device.
#[cfg(unix)]
pub(crate) fn is_disk(metadata: &Metadata) -> bool {
    std::os::unix::fs::FileTypeExt::is_block_device(&metadata.file_type())
}

#[cfg(not(unix))]
pub(crate) fn is_disk(_metadata: &Metadata) -> bool {
    false
}

/// Whether two looks found the same file, with no write in between.
pub(crate) fn is_unchanged(before: &Metadata, after: &Metadata) -> bool {
    #[cfg(unix)]
    {
        use std::os::unix::fs::MetadataExt;
        let file = |m: &Metadata| (m.dev(), m.ino());
        let changed = |m: &Metadata| (m.ctime(), m.ctime_nsec());
        // The change time betrays a writer that put the modification time back. Deleting another
        // hard link moves it too, and that is harmless.
        let touched = changed(before) != changed(after) && before.nlink() == after.nlink();
        if touched || file(before) != file(after) {
            return false;
        }
    }
    before.len() == after.len() && before.modified().ok() == after.modified().ok()
}
