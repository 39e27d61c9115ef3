//! The folders that `--output-dir` creates.

use std::collections::{HashMap, HashSet};
use std::fs;
use std::io;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result};

use super::Attributes;
use super::mirror::Mirror;
use crate::messages::{Reporter, text};
use crate::names;

/// Whether an output folder denies access to everyone whom the input's folders deny it to.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum DirProtection {
    Full,
    /// The folder already existed, and is more permissive. Files in it must be private to their
    /// owner.
    Lacking,
}

impl DirProtection {
    /// Restricts the `attributes` of an output as far as a folder with this protection requires.
    pub(crate) fn narrow(self, attributes: Attributes) -> Attributes {
        match self {
            Self::Full => attributes,
            Self::Lacking => attributes.for_owner_only(),
        }
    }
}

/// The folders that a run has prepared.
#[derive(Default)]
pub(crate) struct Folders {
    /// The protection of each folder, keyed by its path and the path of the input folder it
    /// mirrors.
    prepared: HashMap<[PathBuf; 2], DirProtection>,
    /// The folders whose names are reserved. If creating one fails, the next input tries again, and
    /// must report the real cause instead of a conflict with the reservation.
    claimed: HashSet<PathBuf>,
    /// The folders whose attributes are not final yet, outermost first.
    unfinished: Vec<Mirror>,
}

impl Folders {
    /// Creates `folder` and any missing folders above it, each after `claim` has allowed its path.
    /// `folder` mirrors `original`, their parents mirror each other, and so on for `depth` levels.
    pub(crate) fn prepare(
        &mut self,
        folder: &Path,
        original: Option<&Path>,
        depth: usize,
        claim: &impl Fn(&Path) -> Result<()>,
    ) -> Result<DirProtection> {
        let (parent, original) = (names::folder_of(folder), original.filter(|_| depth > 0));
        let pair = original.map(|original| [folder, original].map(Path::to_owned));
        match &pair {
            Some(pair) if self.prepared.contains_key(pair) => return Ok(self.prepared[pair]),
            None if folder.is_dir() || parent == folder => return Ok(DirProtection::Full),
            _ => {}
        }
        let above = self.prepare(
            parent,
            original.map(names::folder_of),
            depth.saturating_sub(1),
            claim,
        )?;
        // Check again, because a path such as `new/..` starts to exist when its parent is created.
        if !folder.is_dir() && !self.claimed.contains(folder) {
            claim(folder)?;
            self.claimed.insert(folder.to_owned());
        }
        let protection = self
            .create_or_reuse(folder, original, above)
            .with_context(|| format!("cannot create the folder {}", text::path(folder)))?;
        self.prepared.extend(pair.map(|pair| (pair, protection)));
        Ok(protection)
    }

    fn create_or_reuse(
        &mut self,
        folder: &Path,
        original: Option<&Path>,
        above: DirProtection,
    ) -> io::Result<DirProtection> {
        let created = match original {
            Some(original) => {
                Mirror::create(folder, original, above).map(|mirror| self.unfinished.push(mirror))
            }
            None => fs::create_dir(folder),
        };
        match (created, original) {
            (Ok(()), _) => Ok(DirProtection::Full),
            (Err(error), _) if error.kind() != io::ErrorKind::AlreadyExists || !folder.is_dir() => {
                Err(error)
            }
            (Err(_), None) => Ok(DirProtection::Full),
            (Err(_), Some(original)) => {
                let (protection, opened) = Mirror::reuse(folder, original)?;
                self.unfinished.extend(opened);
                Ok(if above == DirProtection::Lacking {
                    above
                } else {
                    protection
                })
            }
        }
    }

    /// Gives each mirrored folder its final owner and mode. This comes last, because the final
    /// permissions might not let this process write into the folder.
    pub(crate) fn finish(&self, reporter: &Reporter) {
        // The deepest folders go first, while their parents are still accessible.
        for mirror in self.unfinished.iter().rev() {
            mirror
                .finish()
                .unwrap_or_else(|error| reporter.fail(&error));
        }
    }
}
