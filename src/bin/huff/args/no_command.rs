//! `huff [OPTIONS] [FILE]...`, the form that users of gzip and zstd type.

use std::ffi::OsString;

use anyhow::{Result, bail};
use clap::Args;

use super::{CodingArgs, Command, ListArgs, UnzipArgs, ZipArgs, suggestion};
use crate::messages::UsageError;

// All the options of zip, unzip, test and list. clap would print a doc comment here as the help.
#[derive(Args)]
#[command(next_help_heading = "With no command, huff zips each FILE, unless -d, -t or -l is given")]
pub(super) struct NoCommandArgs {
    /// Verify, like huff test
    #[arg(short, long)]
    test: bool,
    /// Show sizes, like huff list
    #[arg(short, long)]
    list: bool,
    /// With -l, print one JSON object per line
    #[arg(long)]
    json: bool,
    // zstd's flag for its default mode.
    #[arg(
        short = 'z',
        long = "compress",
        hide = true,
        overrides_with = "decompress"
    )]
    _compress: bool,
    // zstd needs this flag for its levels above 19.
    #[arg(long = "ultra", hide = true)]
    _ultra: bool,
    #[command(flatten)]
    coding: CodingArgs,
    #[command(flatten)]
    unzip: UnzipArgs,
}

#[derive(Clone, Copy, PartialEq)]
enum Mode {
    Zip,
    Unzip,
    Test,
    List,
}

impl NoCommandArgs {
    /// The command that the options stand for. `words` are the arguments as they were typed.
    pub(super) fn into_command(self, words: &[OsString]) -> Result<Command> {
        if let Some(first) = self.unzip.read.inputs.files.first() {
            suggestion::check_first_word(first.as_os_str(), words)?;
        }
        // As in gzip, -l wins over -t, and -t over -d, in whatever order they come.
        let mode = match (self.list, self.test, self.unzip.decompress) {
            (true, _, _) => Mode::List,
            (_, true, _) => Mode::Test,
            (_, _, true) => Mode::Unzip,
            _ => Mode::Zip,
        };
        self.check_options(mode)?;
        let unzip = self.unzip;
        Ok(match mode {
            Mode::Zip => Command::Zip(ZipArgs {
                coding: self.coding,
                base: unzip.read.base,
                decompress: false,
                work: unzip.read.work,
                inputs: unzip.read.inputs,
                outputs: unzip.outputs,
            }),
            Mode::Unzip => Command::Unzip(unzip),
            Mode::Test => Command::Test(unzip.read),
            Mode::List => Command::List(ListArgs {
                json: self.json,
                older: unzip.read.older,
                inputs: unzip.read.inputs,
            }),
        })
    }

    /// Refuses an option that `mode` cannot honour, such as `--rm` with `-t`. Options that merely
    /// have no effect, such as `-9` or `-k` with `-t`, are ignored, as in gzip.
    fn check_options(&self, mode: Mode) -> Result<()> {
        use Mode::{List, Test, Unzip, Zip};
        let (read, outputs) = (&self.unzip.read, &self.unzip.outputs);
        let options: [(_, _, &[Mode]); _] = [
            ("--rm", outputs.rm, &[Zip, Unzip]),
            ("-o", outputs.output.is_some(), &[Zip, Unzip]),
            ("--output-dir", outputs.output_dir.is_some(), &[Zip, Unzip]),
            ("--range", self.unzip.range.is_some(), &[Unzip]),
            ("--recover", self.unzip.recover, &[Unzip]),
            ("--max-size", read.max_size.is_some(), &[Unzip, Test]),
            (
                "--format",
                read.older.format.is_some(),
                &[Unzip, Test, List],
            ),
            ("--json", self.json, &[List]),
        ];
        let flag = |mode| match mode {
            Zip => "-z",
            Unzip => "-d",
            Test => "-t",
            List => "-l",
        };
        for (option, is_given, modes) in options {
            if is_given && !modes.contains(&mode) {
                bail!(UsageError(match mode {
                    Zip => format!("{option} needs {}", flag(modes[0])),
                    _ => format!("{option} cannot be used with {}", flag(mode)),
                }));
            }
        }
        Ok(())
    }
}
