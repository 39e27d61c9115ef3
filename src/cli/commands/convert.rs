//! What zip and unzip share: where each output goes, and the steps around writing it.

use std::collections::HashSet;
use std::ffi::OsString;
use std::fs::{self, Metadata};
use std::io;
use std::path::{Path, PathBuf};
use std::sync::Mutex;
use std::time::SystemTime;

use anyhow::{Context, Result, bail, ensure};
use huff::Sizes;

use crate::cli::args::OutputArgs;
use crate::cli::batch::lock;
use crate::cli::input::source::Source;
use crate::cli::input::{Input, Inputs};
use crate::cli::messages::text;
use crate::cli::messages::{Message, UsageError, hinted};
use crate::cli::names;
use crate::cli::output::{self, Attributes, Output, Policy, Written};
use crate::cli::system::identity::{self, FileId};
use crate::cli::system::stdio;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Direction {
    Zip,
    Unzip,
}

/// One input's way to its output.
pub(super) struct Plan {
    /// `None` for standard output.
    path: Option<PathBuf>,
    /// The state of a regular input before it was read.
    before: Option<Metadata>,
    attributes: Option<Attributes>,
    /// A stored time, which the output gets in place of the input's own.
    pub(super) modified: Option<SystemTime>,
}

impl Plan {
    /// Starts with standard output as the destination; [`Converter::place`] settles it.
    pub(super) fn new(source: &Source) -> Self {
        Self {
            path: None,
            before: source.metadata().cloned(),
            attributes: source.attributes(),
            modified: None,
        }
    }
}

pub(super) struct Converter<'a> {
    args: &'a OutputArgs,
    direction: Direction,
    /// Every output is standard output, even those of named inputs.
    all_to_stdout: bool,
    inputs: HashSet<FileId>,
    claimed_paths: Mutex<HashSet<PathBuf>>,
    /// Catches what comparing paths cannot: one file under two spellings or letter cases.
    written_files: Mutex<HashSet<FileId>>,
}

impl<'a> Converter<'a> {
    /// With `stdout_by_default`, outputs go there unless `-o` names a file.
    pub(super) fn new(
        args: &'a OutputArgs,
        direction: Direction,
        inputs: &Inputs,
        stdout_by_default: bool,
    ) -> Result<Self> {
        let all_to_stdout = args
            .output
            .as_deref()
            .map_or(args.stdout || stdout_by_default, names::is_dash);
        if args.output.is_some() && inputs.len() > 1 {
            bail!(UsageError(
                "-o takes a single input; for several, use --output-dir or -c"
            ));
        }
        if args.rm && all_to_stdout {
            bail!(UsageError(
                "--rm cannot be used when writing to standard output"
            ));
        }
        Ok(Self {
            args,
            direction,
            all_to_stdout,
            inputs: inputs
                .iter()
                .flatten()
                .filter_map(|input| input.id.clone())
                .collect(),
            claimed_paths: Mutex::default(),
            written_files: Mutex::default(),
        })
    }

    pub(super) fn goes_to_stdout(&self, input: &Input) -> bool {
        let placed = self.args.output.is_some() || self.args.output_dir.is_some();
        self.all_to_stdout || (input.path.is_none() && !placed)
    }

    pub(super) fn uses_stdout(&self, inputs: &Inputs) -> bool {
        inputs
            .iter()
            .flatten()
            .any(|input| self.goes_to_stdout(input))
    }

    /// Chooses and reserves the output's path. `name` is the file name to use when the command
    /// line gives none. Inputs must come here in order, so that the first one to ask gets a path.
    pub(super) fn place(
        &self,
        input: &Input,
        plan: &mut Plan,
        name: Option<OsString>,
    ) -> Result<()> {
        if self.goes_to_stdout(input) {
            return Ok(());
        }
        let path = match (&self.args.output, name) {
            (Some(path), _) => path.clone(),
            (None, Some(name)) => self.folder_for(input).join(name),
            (None, None) => {
                let lacks = if input.path.is_some() {
                    "known suffix"
                } else {
                    "name"
                };
                return Err(hinted(
                    format!("has no {lacks} to make the output's name from"),
                    "name the output with -o, or use -c",
                ));
            }
        };
        let spelling = path.strip_prefix(".").unwrap_or(&path).to_owned();
        ensure!(lock(&self.claimed_paths).insert(spelling), taken(&path));
        plan.path = Some(path);
        Ok(())
    }

    fn folder_for(&self, input: &Input) -> PathBuf {
        let folder = input
            .path
            .as_deref()
            .and_then(Path::parent)
            .unwrap_or(Path::new(""));
        let Some(output_dir) = &self.args.output_dir else {
            return folder.to_owned();
        };
        let above = folder
            .iter()
            .count()
            .saturating_sub(input.depth.saturating_sub(1));
        let mut mirrored = output_dir.clone();
        mirrored.extend(folder.iter().skip(above));
        mirrored
    }

    /// Opens the output, has `code` fill it, puts it in place, and then honours `--rm`.
    pub(super) fn convert(
        &self,
        input: &Input,
        plan: &Plan,
        code: impl FnOnce(&mut Output) -> huff::Result<Sizes>,
    ) -> Result<Message> {
        let mut output = self.open(input, plan)?;
        let sizes = code(&mut output).map_err(|error| match error {
            huff::Error::Write(error) => output.failure(error),
            other => other.into(),
        })?;
        let output_name = output.name().to_owned();
        let modified = plan
            .modified
            .or_else(|| plan.before.as_ref()?.modified().ok());
        output.inherit(plan.attributes.as_ref(), modified)?;
        let written = output.finish()?;
        if let Some(path) = plan.path.as_deref().filter(|_| self.args.force) {
            let id = output::Target::inspect(path)?.id();
            lock(&self.written_files).extend(id);
        }
        if let Some(path) = input.path.as_deref().filter(|_| self.args.rm) {
            remove_input(path, plan.before.as_ref())
                .with_context(|| format!("not removed, although {output_name} is written"))?;
        }
        Ok(self.summary(input, &output_name, &sizes, written))
    }

    fn open(&self, input: &Input, plan: &Plan) -> Result<Output> {
        let policy = Policy {
            force: self.args.force,
            named_by_user: self.args.output.is_some(),
            durable: self.args.rm,
            private: input.path.is_some() || plan.attributes.is_some(),
            sparse: self.direction == Direction::Unzip,
        };
        let output = match &plan.path {
            Some(path) => self.open_path(input, path, &policy)?,
            None => {
                let id = stdout_metadata().and_then(|metadata| FileId::of(None, &metadata));
                self.refuse_input(input, id.as_ref(), stdio::STDOUT_NAME)?;
                Output::stdout()?
            }
        };
        if self.direction == Direction::Zip && !policy.force && output.is_terminal() {
            return Err(hinted(
                "compressed data is not written to a terminal",
                "redirect it or name a file with -o (-f writes it anyway)",
            ));
        }
        Ok(output)
    }

    fn open_path(&self, input: &Input, path: &Path, policy: &Policy) -> Result<Output> {
        let target = output::Target::inspect(path)?;
        self.refuse_input(input, target.id().as_ref(), &text::path(path))?;
        let is_written = target
            .id()
            .is_some_and(|id| lock(&self.written_files).contains(&id));
        ensure!(!is_written, taken(path));
        if self.args.output_dir.is_some() && !target.exists() {
            let model = input.path.as_deref().map(names::folder_of);
            let folder = names::folder_of(path);
            output::create_folders(folder, model, input.depth, policy.durable)
                .with_context(|| format!("cannot create the folder {}", text::path(folder)))?;
        }
        Output::create(target, policy)
    }

    fn refuse_input(&self, input: &Input, output: Option<&FileId>, name: &str) -> Result<()> {
        match output {
            Some(_) if output == input.id.as_ref() => {
                bail!("the output, {name}, is the input itself")
            }
            Some(id) if self.inputs.contains(id) => {
                bail!("the output, {name}, is another input of this run")
            }
            _ => Ok(()),
        }
    }

    fn summary(&self, input: &Input, output: &str, sizes: &Sizes, written: Written) -> Message {
        let (original, packed) = (
            text::size(sizes.original_bytes),
            text::size(sizes.packed_bytes),
        );
        let change = match self.direction {
            Direction::Zip if sizes.original_bytes > 0 => {
                let ratio = text::percent(sizes.packed_bytes, sizes.original_bytes);
                format!("{original} -> {packed} ({ratio})")
            }
            Direction::Zip => format!("{original} -> {packed}"),
            Direction::Unzip => format!("{packed} -> {original}"),
        };
        let place = match written {
            Written::Anew => "to",
            Written::Already => "already in",
        };
        Message::Summary(format!("{}: {change}, {place} {output}", input.name()))
    }
}

/// Whether standard output leads to a terminal or another program, and not to a file.
pub(super) fn stdout_has_reader() -> bool {
    !stdout_metadata().is_some_and(|metadata| metadata.is_file())
}

fn stdout_metadata() -> Option<Metadata> {
    stdio::raw(io::stdout()).ok()?.metadata().ok()
}

fn taken(path: &Path) -> String {
    format!(
        "{} is already the output of an earlier input",
        text::path(path)
    )
}

fn remove_input(path: &Path, before: Option<&Metadata>) -> Result<()> {
    let now = fs::symlink_metadata(path)?;
    ensure!(!now.is_symlink(), "it is a symbolic link");
    let before = before.context("it is not a regular file")?;
    ensure!(
        identity::is_unchanged(before, &now),
        "it changed while it was read"
    );
    Ok(fs::remove_file(path)?)
}
