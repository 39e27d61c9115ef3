//! The steps before and after writing an output, which zip and unzip share.

mod placement;

use std::ffi::OsString;
use std::fs::{self, Metadata};
use std::io::{self, IsTerminal, Write};
use std::num::NonZeroUsize;
use std::path::Path;
use std::process::ExitCode;
use std::sync::Mutex;

use anyhow::{Context, Result, bail, ensure};
use huff::Sizes;

use self::placement::SourceMetadata;
use crate::args::{InputArgs, OutputArgs, WorkArgs};
use crate::batch::threads::{self, Task};
use crate::batch::{Batch, Worker};
use crate::input::base::BaseFile;
use crate::input::{self, Input, Inputs};
use crate::messages::{self, Message, Reporter, UsageError, hinted, text};
use crate::names;
use crate::os::{files, identity, lock, shutdown, stdio};
use crate::output::{
    self, Claims, Folders, Output, Policy, Protected, SyncedFolders, Target, Written,
};

pub(super) struct Converter<'a> {
    task: Task,
    args: &'a OutputArgs,
    pub(super) base: &'a BaseFile,
    threads: NonZeroUsize,
    pub(super) reporter: Reporter,
    /// At least one output goes to standard output.
    pub(super) uses_stdout: bool,
    /// Standard output, if the batch codes the inputs in parallel and joins their outputs on it.
    joined: Option<Target>,
    claims: Claims,
    folders: Mutex<Folders>,
    synced_folders: SyncedFolders,
}

impl<'a> Converter<'a> {
    pub(super) fn new(
        task: Task,
        args: &'a OutputArgs,
        input_args: &InputArgs,
        work: &WorkArgs,
        inputs: &Inputs,
        base: &'a BaseFile,
    ) -> Result<Self> {
        if args.output.is_some() && inputs.len() > 1 {
            let hint = match task.is_zip() {
                true => format!(
                    "--output-dir zips each file separately; {}",
                    messages::tar_hint(&input_args.files)
                ),
                false => "--output-dir writes a file for each input, and -c joins them".to_owned(),
            };
            bail!(UsageError::hinted("-o takes a single input", hint));
        }
        if args.rm && all_go_to_stdout(args) {
            bail!(UsageError(
                "--rm cannot be used when writing to standard output".into()
            ));
        }
        let threads = threads::for_run(task, work, inputs, base)?;
        let synced_folders = SyncedFolders::default();
        if args.rm
            && task.is_zip()
            && let Some((path, file)) = base.on_disk()
        {
            let synced = synced_folders.sync_base(path, file);
            synced.with_context(|| format!("{}: cannot sync the base", text::path(path)))?;
        }
        let usable = || inputs.iter().flatten();
        let uses_stdout = usable().any(|input| goes_to_stdout(args, input));
        // If standard output is unusable, each input will report that for itself.
        let stdout = uses_stdout.then(Target::stdout).and_then(Result::ok);
        let claims = Claims::new(Protected {
            inputs: usable().filter_map(|input| input.id).collect(),
            base: base.id,
            outputs_need_base: task.is_zip(),
            name_list: input::name_list(input_args).and_then(|list| list.id),
            stdout: stdout.as_ref().and_then(|stdout| stdout.id),
        });
        let may_join = all_go_to_stdout(args) && inputs.len() > 1 && !io::stdout().is_terminal();
        let feeds_reader = uses_stdout && !stdout_is_a_file();
        Ok(Self {
            task,
            args,
            base,
            threads,
            reporter: Reporter::new(work.verbosity(), input::total_size(inputs), feeds_reader),
            uses_stdout,
            joined: stdout.filter(|_| may_join),
            claims,
            folders: Mutex::default(),
            synced_folders,
        })
    }

    /// Calls `work` on each input, and then gives new folders their final permissions.
    pub(super) fn run(
        &self,
        inputs: Inputs,
        work: impl Fn(&Input, Worker) -> Result<Message> + Sync,
    ) -> Result<ExitCode> {
        let batch = Batch {
            inputs,
            threads: self.threads,
            one_at_a_time: self.uses_stdout && self.joined.is_none(),
            reporter: &self.reporter,
        };
        if self.joined.is_some() {
            let stdout = Output::create(Target::stdout()?, &Policy::default())?;
            batch.run_joined(self.task, stdout, work);
        } else {
            batch.run(work);
        }
        lock(&self.folders).finish(&self.reporter);
        Ok(self.reporter.status())
    }

    /// Chooses the output, calls `fill` to write it, and commits it. With `--rm`, it then deletes
    /// the input. `file_name` is used if the command line names no output.
    pub(super) fn convert(
        &self,
        input: &Input,
        file_name: Option<OsString>,
        mut source: SourceMetadata,
        mut worker: Worker,
        fill: impl FnOnce(&mut (dyn Write + Send)) -> huff::Result<Sizes>,
    ) -> Result<Message> {
        let fill = |output: &mut (dyn Write + Send), name: &str| {
            let sizes = fill(output).map_err(|error| match error {
                huff::Error::Write(error) => output::failure(error, name),
                other => self.base.blame(other.into()),
            })?;
            self.base.ensure_unchanged().map(|()| sizes)
        };
        if let (Some(stdout), Some(buffer)) = (&self.joined, &mut worker.joined) {
            self.claims.ensure_not_an_input(stdout, input.id)?;
            let sizes = fill(buffer, stdio::STDOUT_NAME)?;
            return Ok(self.summary(input, stdio::STDOUT_NAME, sizes, Written::Anew));
        }
        // Outputs are claimed in input order, so the earlier of two inputs gets a contested name.
        let target = self.place(input, file_name, &mut source, &worker)?;
        worker.let_next_input_start();
        ensure!(
            !(self.base.is(input) && self.args.rm),
            "is the base, which --rm must not delete"
        );
        let mut output = self.open(input, target)?;
        let name = output.name.clone();
        let sizes = fill(&mut output, &name)?;
        // Only -f could let a later input replace this new file, so only -f needs the record.
        if self.args.force {
            self.claims.note_written(output.new_file());
        }
        let to_remove = input.path.as_deref().filter(|_| self.args.rm);
        if let Some(path) = to_remove {
            output.sync_folders(&self.synced_folders, path)?;
        }
        let written = output.finish(source.attributes.as_ref(), source.modified)?;
        if let Some(path) = to_remove {
            // A sync can take long, so the base may have changed since `fill` checked it.
            self.base
                .ensure_unchanged()
                .and_then(|()| remove_input(path, source.before.as_ref()))
                .with_context(|| format!("not removed, although {name} is written"))?;
        }
        Ok(self.summary(input, &name, sizes, written))
    }

    fn open(&self, input: &Input, target: Target) -> Result<Output> {
        let policy = Policy {
            force: self.args.force,
            durable: self.args.rm,
            private: input.is_private(),
            sparse: !self.task.is_zip(),
        };
        let output = Output::create(target, &policy)?;
        if self.task.is_zip() && !policy.force && output.is_terminal() {
            return Err(hinted(
                "compressed data is not written to a terminal",
                "redirect it or name a file with -o (-f writes it anyway)",
            ));
        }
        Ok(output)
    }

    fn summary(&self, input: &Input, output: &str, sizes: Sizes, written: Written) -> Message {
        // Composing a line that is not printed would slow down a batch of small files.
        if !self.reporter.summaries {
            return Message::Summary(String::new());
        }
        let original = text::size(sizes.original_bytes);
        let packed = text::size(sizes.packed_bytes);
        let change = match self.task.is_zip() {
            true if sizes.original_bytes > 0 => {
                let ratio = text::percent(sizes.packed_bytes, sizes.original_bytes);
                format!("{original} -> {packed} ({ratio})")
            }
            true => format!("{original} -> {packed}"),
            false => format!("{packed} -> {original}"),
        };
        let place = match written {
            Written::Anew => "to",
            Written::Already => "already in",
        };
        Message::Summary(format!("{}: {change}, {place} {output}", input.name()))
    }
}

/// Whether even the outputs of named inputs go to standard output.
fn all_go_to_stdout(args: &OutputArgs) -> bool {
    args.output.as_deref().map_or(args.stdout, names::is_dash)
}

pub(super) fn goes_to_stdout(args: &OutputArgs, input: &Input) -> bool {
    let is_placed = args.output.is_some() || args.output_dir.is_some();
    all_go_to_stdout(args) || (input.path.is_none() && !is_placed)
}

fn stdout_is_a_file() -> bool {
    let metadata = stdio::stdout().and_then(|stdout| identity::if_regular(&stdout));
    matches!(metadata, Ok(Some(_)))
}

fn remove_input(path: &Path, before: Option<&Metadata>) -> Result<()> {
    let now = fs::symlink_metadata(path)?;
    ensure!(!now.is_symlink(), "it is a symbolic link");
    let before = before.context("it is not a regular file")?;
    ensure!(
        identity::is_unchanged(before, &now),
        "it changed while it was read"
    );
    Ok(shutdown::step(|_| files::remove(path))?)
}
