//! The folders that outputs go into.

use std::fs::{self, DirBuilder};
use std::io;
use std::path::Path;

use crate::cli::names;

/// Creates `folder` and any missing ones above it. The lowest `depth` of them mirror `model` and
/// those above it, and are no more open than these: a private folder keeps its files private.
pub(crate) fn create_folders(
    folder: &Path,
    model: Option<&Path>,
    depth: usize,
    durable: bool,
) -> io::Result<()> {
    let parent = names::folder_of(folder);
    if folder.is_dir() || parent == folder {
        return Ok(());
    }
    let model = model.filter(|_| depth > 0);
    create_folders(
        parent,
        model.map(names::folder_of),
        depth.saturating_sub(1),
        durable,
    )?;
    match builder_like(model.map(fs::metadata).transpose()?).create(folder) {
        // Another thread may have been faster.
        Err(error) if !folder.is_dir() => Err(error),
        _ if durable => sync(parent),
        _ => Ok(()),
    }
}

#[cfg(unix)]
fn builder_like(model: Option<fs::Metadata>) -> DirBuilder {
    use std::os::unix::fs::{DirBuilderExt, MetadataExt};
    let mut builder = DirBuilder::new();
    builder.mode(model.map_or(0o777, |model| model.mode() & 0o777 | 0o700));
    builder
}

#[cfg(not(unix))]
fn builder_like(_model: Option<fs::Metadata>) -> DirBuilder {
    DirBuilder::new()
}

/// Makes the names in a folder survive a power loss, where the system has a way to ask for that.
pub(super) fn sync(folder: &Path) -> io::Result<()> {
    if cfg!(windows) {
        return Ok(());
    }
    fs::File::open(folder)?
        .sync_all()
        .or_else(|error| match error.kind() {
            io::ErrorKind::InvalidInput | io::ErrorKind::Unsupported => Ok(()),
            _ => Err(error),
        })
}
