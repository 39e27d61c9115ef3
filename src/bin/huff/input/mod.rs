//! Turns arguments, lists and folders into the inputs of a run.
//!
//! All inputs are found before anything is written. This way no output is mistaken for an input,
//! and no input is overwritten.

pub(crate) mod archive;
pub(crate) mod base;
mod base_content;
mod name_list;
pub(crate) mod signature;
pub(crate) mod small;
pub(crate) mod source;

use std::fs::{self, Metadata};
use std::io::{self, Read};
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, bail};

use crate::args::InputArgs;
use crate::messages::{UsageError, archive_hint, hinted, tar_hint, text};
use crate::names;
use crate::os::blocking::Blocking;
use crate::os::identity::FileId;
use crate::os::stdio;

/// A file or stream to read.
pub(crate) struct Input {
    /// `None` for standard input.
    pub(crate) path: Option<PathBuf>,
    /// The depth below a folder given to `-r`: 1 directly inside the folder, and 0 for a named
    /// file.
    pub(crate) depth: usize,
    pub(crate) id: Option<FileId>,
    /// The size of a regular file. It is used only to share out threads and to show progress.
    pub(crate) size: Option<u64>,
}

impl Input {
    fn file(path: PathBuf, depth: usize, metadata: &Metadata) -> Self {
        Self {
            id: FileId::at(&path, metadata),
            size: metadata.is_file().then_some(metadata.len()),
            path: Some(path),
            depth,
        }
    }

    fn stdin() -> io::Result<Self> {
        let file = stdio::stdin()?;
        // Windows has no metadata for a console.
        let metadata = file.metadata().ok();
        let id = metadata
            .as_ref()
            .and_then(|metadata| FileId::of(&file, metadata));
        Ok(Self {
            path: None,
            depth: 0,
            id,
            size: metadata
                .filter(|metadata| metadata.is_file() && id.is_some())
                .map(|metadata| metadata.len()),
        })
    }

    /// Whether file permissions protect the input. A pipe or terminal on standard input has none.
    pub(crate) fn is_private(&self) -> bool {
        self.path.is_some() || self.id.is_some()
    }

    /// The name to use in messages.
    pub(crate) fn name(&self) -> String {
        self.path
            .as_deref()
            .map_or_else(|| stdio::STDIN_NAME.to_owned(), text::path)
    }
}

/// The inputs in order. An unusable input keeps its position, as an error that names it.
pub(crate) type Inputs = Vec<Result<Input>>;

/// The total size of the inputs, if it is known.
pub(crate) fn total_size(inputs: &Inputs) -> Option<u64> {
    let mut sizes = inputs.iter().flatten().map(|input| input.size);
    sizes.try_fold(0, |total: u64, size| total.checked_add(size?))
}

/// The kind of file that a command reads. It selects among the files that `-r` finds, and it
/// decides which hint an unusable name gets.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Wanted {
    /// Files to compress: every file that is not named `.huff`.
    Originals,
    Archives,
    Any,
}

impl Wanted {
    fn includes(self, path: &Path) -> bool {
        match self {
            Self::Originals => !names::has_own_suffix(path),
            Self::Archives => names::has_known_suffix(path),
            Self::Any => true,
        }
    }
}

/// Finds the inputs.
pub(crate) fn gather(args: &InputArgs, wanted: Wanted) -> Result<Inputs> {
    let stdin_uses = args.files.iter().chain(&args.files_from);
    if stdin_uses.filter(|path| names::is_dash(path)).count() > 1 {
        bail!(UsageError(
            "standard input (-) can be read only once".into()
        ));
    }
    let mut finder = Finder {
        recursive: args.recursive,
        wanted,
        found: Vec::new(),
    };
    if args.files.is_empty() && args.files_from.is_none() {
        finder.add_stdin();
    }
    for path in &args.files {
        if names::is_dash(path) {
            finder.add_stdin();
        } else {
            finder.add_named(path, fs::metadata(path).map_err(Into::into));
        }
    }
    if let Some(list) = &args.files_from {
        for path in read_list(list, args.null)? {
            let metadata = fs::metadata(&path).map_err(|error| name_list::diagnose(&path, error));
            finder.add_named(&path, metadata);
        }
    }
    Ok(finder.found)
}

/// The list that `--files-from` names, which must be protected from outputs like any other input.
pub(crate) fn name_list(args: &InputArgs) -> Option<Input> {
    let path = args.files_from.as_deref()?;
    if names::is_dash(path) {
        return Input::stdin().ok();
    }
    Some(Input::file(path.to_owned(), 0, &fs::metadata(path).ok()?))
}

fn read_list(list: &Path, null: bool) -> Result<Vec<PathBuf>> {
    let (name, file) = if names::is_dash(list) {
        (stdio::STDIN_NAME.to_owned(), stdio::stdin())
    } else {
        (text::path(list), stdio::open(list))
    };
    let mut bytes = Vec::new();
    file.and_then(|file| Blocking(file).read_to_end(&mut bytes))
        .with_context(|| format!("{name}: cannot read the list"))?;
    name_list::parse(&bytes, null).context(name)
}

struct Finder {
    recursive: bool,
    wanted: Wanted,
    found: Inputs,
}

impl Finder {
    fn add_stdin(&mut self) {
        let stdin = Input::stdin().context("cannot read");
        self.found.push(stdin.context(stdio::STDIN_NAME));
    }

    fn add_named(&mut self, path: &Path, metadata: Result<Metadata>) {
        match metadata {
            Ok(metadata) if !metadata.is_dir() => self.add_file(path.to_owned(), 0, &metadata),
            Ok(_) if self.recursive => self.walk(path, 1),
            Ok(_) => {
                let hint = match self.wanted {
                    Wanted::Originals => format!("-r zips each file in it; {}", tar_hint(&[path])),
                    _ => archive_hint(path).unwrap_or("add -r to read the files in it".to_owned()),
                };
                self.fail(path, hinted("is a folder", hint));
            }
            Err(error) => match archive_hint(path) {
                Some(hint) if self.wanted != Wanted::Originals => {
                    self.fail(path, hinted(error, hint))
                }
                _ => self.fail(path, error),
            },
        }
    }

    fn add_file(&mut self, path: PathBuf, depth: usize, metadata: &Metadata) {
        self.found.push(Ok(Input::file(path, depth, metadata)));
    }

    fn fail(&mut self, path: &Path, error: anyhow::Error) {
        self.found.push(Err(error.context(text::path(path))));
    }

    /// Adds the regular files below `folder`, sorted by name. Links, devices and FIFOs are skipped.
    fn walk(&mut self, folder: &Path, depth: usize) {
        let mut entries = match entries_of(folder, self.wanted) {
            Ok(entries) => entries,
            Err(error) => return self.fail(folder, error.into()),
        };
        entries.sort_unstable_by(|(a, _), (b, _)| a.as_os_str().cmp(b.as_os_str()));
        for (path, metadata) in entries {
            match metadata {
                Ok(metadata) if metadata.is_dir() => self.walk(&path, depth + 1),
                Ok(metadata) if metadata.is_file() => self.add_file(path, depth, &metadata),
                Ok(_) => {}
                Err(error) => self.fail(&path, error.into()),
            }
        }
    }
}

/// Lists the subfolders of `folder`, and its other entries that are `wanted`. The folder is closed
/// before its subfolders are opened, so that a deep tree does not run out of descriptors.
fn entries_of(folder: &Path, wanted: Wanted) -> io::Result<Vec<(PathBuf, io::Result<Metadata>)>> {
    let mut entries = Vec::new();
    for entry in fs::read_dir(folder)? {
        let entry = entry?;
        let path = entry.path();
        match entry.file_type() {
            Ok(kind) if !kind.is_dir() && !wanted.includes(&path) => {}
            kind => entries.push((path, kind.and_then(|_| entry.metadata()))),
        }
    }
    Ok(entries)
}
