//! Decides which input of a run may write which file.
//!
//! One file can have many paths, so paths are never compared. A name is claimed within its folder,
//! and the folder is identified by its [`FileId`]. Inputs make their claims in order, so the
//! earliest input gets a contested file at any thread count.

use std::collections::{HashMap, HashSet};
use std::ffi::{OsStr, OsString};
use std::fs;
use std::path::Path;
use std::sync::Mutex;

use anyhow::{Result, ensure};
use unicode_normalization::UnicodeNormalization;

use super::Target;
use super::target::cannot_create;
use crate::messages::{hinted, text};
use crate::names;
use crate::os::identity::FileId;
use crate::os::lock;

/// A folder, and a name in it after [`normalize`].
type NormalizedName = (Option<FileId>, String);

/// The files that no output of a run may replace.
#[derive(Default)]
pub(crate) struct Protected {
    pub(crate) inputs: HashSet<FileId>,
    pub(crate) base: Option<FileId>,
    /// The outputs are archives that cannot be restored without the base.
    pub(crate) outputs_need_base: bool,
    /// The list that `--files-from` names.
    pub(crate) name_list: Option<FileId>,
    /// The file behind standard output, if some input is written there.
    pub(crate) stdout: Option<FileId>,
}

#[derive(Default)]
pub(crate) struct Claims {
    protected: Protected,
    /// The names that have been claimed.
    names: Mutex<HashMap<NormalizedName, Vec<OsString>>>,
    /// The files that already existed under claimed names.
    found: Mutex<HashSet<FileId>>,
    /// The files that this run has made.
    written: Mutex<HashSet<FileId>>,
}

impl Claims {
    pub(crate) fn new(protected: Protected) -> Self {
        Self {
            protected,
            ..Self::default()
        }
    }

    /// Reserves `path` for the output of the input whose id is `own`, and inspects what exists
    /// there.
    ///
    /// Some file systems treat `a` and `A` as one name, and huff cannot tell in advance. If `path`
    /// might refer to an earlier output, this calls `wait_for_earlier` so that the earlier output
    /// is written first, and then inspects the path again.
    pub(crate) fn claim(
        &self,
        path: &Path,
        own: Option<FileId>,
        wait_for_earlier: impl FnOnce(),
    ) -> Result<Target> {
        let is_alike = self.claim_name(path)?;
        let mut target = Target::derived(path)?;
        let was_found = target.id.is_some_and(|id| !lock(&self.found).insert(id));
        // An earlier input under this name may be about to be deleted.
        let is_input = target
            .id
            .is_some_and(|id| self.protected.inputs.contains(&id));
        if is_alike || was_found || is_input || target.is_link {
            wait_for_earlier();
            target = Target::derived(path)?;
        }
        self.ensure_not_an_input(&target, own)?;
        if let Some(id) = target.id {
            ensure!(!lock(&self.written).contains(&id), taken(path));
            let name = text::path(path);
            ensure!(
                Some(id) != self.protected.stdout,
                "{name} is where standard output goes"
            );
        }
        Ok(target)
    }

    /// Reserves `path` for a file or folder. Returns whether another reserved name has the same
    /// normalized form.
    pub(crate) fn claim_name(&self, path: &Path) -> Result<bool> {
        let (folder, name) = (names::folder_of(path), path.file_name().unwrap_or_default());
        let metadata = fs::metadata(folder).map_err(|error| cannot_create(path, error))?;
        let mut names = lock(&self.names);
        let alike = names
            .entry((FileId::at(folder, &metadata), normalize(name)))
            .or_default();
        ensure!(!alike.iter().any(|claimed| claimed == name), taken(path));
        alike.push(name.to_owned());
        Ok(alike.len() > 1)
    }

    /// Fails if `target` is an input of the run. `own` is the input that wants to write it.
    pub(crate) fn ensure_not_an_input(&self, target: &Target, own: Option<FileId>) -> Result<()> {
        const BASE: &str = "the base, which counts as an input";
        const RENAME: &str = "choose another name with -o";
        let (Some(id), protected) = (target.id, &self.protected) else {
            return Ok(());
        };
        let rename_and_move = || match target.descriptor.is_some() {
            true => RENAME.to_owned(),
            false => {
                let old = text::shell_word(&target.path);
                let new = text::shell_word(target.path.with_added_extension("new"));
                format!("choose another name, as in `-o {new}`, and then run `mv {new} {old}`")
            }
        };
        let (role, hint) = match Some(id) {
            id if id == protected.base && protected.outputs_need_base => (
                if id == own { "the input itself" } else { BASE },
                format!("{RENAME}, and keep the base: unzip needs it"),
            ),
            id if id == own => ("the input itself", rename_and_move()),
            id if id == protected.base => (BASE, rename_and_move()),
            id if id == protected.name_list => (
                "the --files-from list, which counts as an input",
                "move the list, or choose another place with -o or --output-dir".to_owned(),
            ),
            _ if protected.inputs.contains(&id) => (
                "another input of this run",
                "choose another place with -o or --output-dir".to_owned(),
            ),
            _ => return Ok(()),
        };
        let name = text::path(&target.path);
        Err(hinted(format!("the output, {name}, is {role}"), hint))
    }

    /// Records a new file. Call this before the file gets its name, or another input could find the
    /// file and replace it.
    pub(crate) fn note_written(&self, file: Option<FileId>) {
        lock(&self.written).extend(file);
    }
}

/// Removes the differences between names that some file systems ignore: letter case, Unicode
/// composition, and trailing dots or spaces.
fn normalize(name: &OsStr) -> String {
    let name = name.to_string_lossy();
    let letters = name.trim_end_matches(['.', ' ']).nfd();
    letters
        .flat_map(char::to_uppercase)
        .flat_map(char::to_lowercase)
        .collect()
}

fn taken(path: &Path) -> String {
    format!(
        "{} is already the output of an earlier input",
        text::path(path)
    )
}

#[cfg(test)]
mod tests {
    use super::*;

    /// A hard link simulates a file system that treats both names as the same file.
    #[test]
    fn a_similar_name_is_checked_after_the_earlier_output_is_written() {
        for (first, second) in [
            ("read", "READ"),
            ("caf\u{e9}", "Cafe\u{301}"),
            ("end", "end."),
        ] {
            let (folder, claims) = (tempfile::tempdir().unwrap(), Claims::default());
            let [first, second] = [first, second].map(|name| folder.path().join(name));
            claims
                .claim(&first, None, || panic!("nothing came before"))
                .unwrap();
            let claimed = claims.claim(&second, None, || {
                fs::write(&first, "first").unwrap();
                claims.note_written(Target::derived(&first).unwrap().id);
                if !second.exists() {
                    fs::hard_link(&first, &second).unwrap();
                }
            });
            assert_eq!(claimed.err().unwrap().to_string(), taken(&second));
        }
    }
}
