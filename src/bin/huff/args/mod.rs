//! The clap definition. The help, the man page and the completions are all generated from it.

mod environment;
mod examples;
pub(crate) mod levels;
mod no_command;
mod sizes;
pub(crate) mod suggestion;
#[cfg(windows)]
mod wildcards;

use std::ffi::{OsStr, OsString};
use std::mem::ManuallyDrop;
use std::ops::Range;
use std::path::PathBuf;

use anyhow::Result;
use clap::builder::{PossibleValuesParser, TypedValueParser};
use clap::{Args, FromArgMatches, Parser, Subcommand, ValueHint};
use huff::legacy::Format;

use self::levels::LevelFlags;
use self::no_command::NoCommandArgs;
use crate::messages::Verbosity;
use crate::names;

/// The largest value that `-T` accepts.
const MAX_THREADS: u16 = 256;

/// The command line, ready for clap.
pub(crate) fn of_process() -> Vec<OsString> {
    let arguments = std::env::args_os();
    #[cfg(windows)]
    let arguments = arguments.flat_map(wildcards::expand);
    arguments.collect()
}

pub(crate) fn is_command(word: &OsStr) -> bool {
    word == "help" || word.to_str().is_some_and(Command::has_subcommand)
}

/// Parses a valid command line that starts with a command, and returns `None` for any other.
///
/// It is a shortcut for [`Cli`], which first defines the options of the form without a command.
/// That takes longer than zipping a small file.
pub(crate) fn parse_usual(arguments: &[OsString]) -> Option<Command> {
    if !is_command(arguments.get(1)?) || arguments.iter().any(|word| levels::may_exceed_9(word)) {
        return None;
    }
    let parser = clap::Command::new("huff").args_override_self(true);
    // Freeing the parser would only delay the run.
    let mut parser = ManuallyDrop::new(Command::augment_subcommands(parser));
    let mut matches = parser.try_get_matches_from_mut(arguments).ok()?;
    Command::from_arg_matches_mut(&mut matches).ok()
}

/// A Huffman compressor built for speed
#[derive(Parser)]
#[command(name = "huff", bin_name = "huff", version, after_help = examples::OVERVIEW)]
#[command(args_override_self = true, max_term_width = 100)]
#[command(args_conflicts_with_subcommands = true)]
pub(crate) struct Cli {
    #[command(subcommand)]
    command: Option<Command>,
    #[command(flatten)]
    no_command: NoCommandArgs,
}

impl Cli {
    /// The command to run. `words` are the arguments after the program's name.
    pub(crate) fn into_command(self, words: &[OsString]) -> Result<Command> {
        match self.command {
            Some(command) => Ok(command),
            None => self.no_command.into_command(words),
        }
    }
}

// Defining only the arguments of the command that is run shortens the start.
#[derive(Subcommand)]
#[command(defer = true)]
pub(crate) enum Command {
    /// Compress each FILE to FILE.huff
    #[command(after_help = examples::ZIP)]
    Zip(ZipArgs),
    /// Restore each FILE.huff to FILE
    #[command(after_help = examples::UNZIP)]
    Unzip(UnzipArgs),
    /// Print each FILE, and unzip it first if it is an archive
    #[command(after_help = examples::CAT)]
    Cat(ReadArgs),
    /// Verify compressed files without writing anything
    #[command(after_help = examples::TEST)]
    Test(ReadArgs),
    /// Show the sizes, methods and stored names of compressed files
    #[command(after_help = examples::LIST)]
    List(ListArgs),
    /// Make a dictionary from sample files, for compressing small files with zip -D
    #[command(after_help = examples::TRAIN)]
    Train(TrainArgs),
    /// Show a file's Huffman code and tree, and what makes up its compressed size
    #[command(after_help = examples::EXPLAIN)]
    Explain(ExplainArgs),
    /// Print the completion script for a shell
    Completions {
        /// The shell that will load the script
        #[arg(ignore_case = true)]
        shell: clap_complete::Shell,
    },
    /// Print the manual page, in roff
    Man,
}

#[derive(Args)]
pub(crate) struct CodingArgs {
    #[command(flatten)]
    pub(crate) level: LevelFlags,
    /// Let the content decide where chunks end, so that rsync, restic or borg can reuse most of an older archive
    #[arg(long)]
    pub(crate) rsyncable: bool,
    /// Skip files that are already compressed, such as gzip or JPEG
    #[arg(long, alias = "exclude-compressed")]
    pub(crate) skip_compressed: bool,
}

#[derive(Args)]
pub(crate) struct ZipArgs {
    #[command(flatten)]
    pub(crate) coding: CodingArgs,
    /// Compress against FILE: an earlier version, or a dictionary from huff train
    #[arg(short = 'D', long, visible_alias = "patch-from", value_name = "FILE")]
    pub(crate) base: Option<PathBuf>,
    /// Unzip instead (tar adds this flag to extract)
    #[arg(short, long, alias = "uncompress")]
    pub(crate) decompress: bool,
    #[command(flatten)]
    pub(crate) work: WorkArgs,
    #[command(flatten)]
    pub(crate) inputs: InputArgs,
    #[command(flatten)]
    pub(crate) outputs: OutputArgs,
}

#[derive(Args, Default)]
pub(crate) struct UnzipArgs {
    /// Restore only these bytes, to standard output or -o
    #[arg(long, value_name = "START:LENGTH", value_parser = sizes::parse_range)]
    #[arg(conflicts_with_all = ["rm", "recover", "output_dir", "name"])]
    pub(crate) range: Option<Range<u64>>,
    /// Save the intact chunks, with zeros in the gaps
    #[arg(long, conflicts_with = "rm")]
    pub(crate) recover: bool,
    /// Unzip (tar adds this flag to extract)
    #[arg(short, long, alias = "uncompress")]
    decompress: bool,
    #[command(flatten)]
    pub(crate) read: ReadArgs,
    #[command(flatten)]
    pub(crate) outputs: OutputArgs,
}

impl From<ZipArgs> for UnzipArgs {
    fn from(zip: ZipArgs) -> Self {
        Self {
            read: ReadArgs {
                base: zip.base,
                work: zip.work,
                inputs: zip.inputs,
                ..ReadArgs::default()
            },
            outputs: zip.outputs,
            ..Self::default()
        }
    }
}

// For the commands that decode. clap would print a doc comment as their help.
#[derive(Args, Default)]
pub(crate) struct ReadArgs {
    /// Use FILE as the base; unzip needs the same base that zip used
    #[arg(short = 'D', long, visible_alias = "patch-from", value_name = "FILE")]
    pub(crate) base: Option<PathBuf>,
    /// Fail on an output larger than SIZE (as in 500M)
    #[arg(long, value_name = "SIZE", value_parser = sizes::parse_size)]
    pub(crate) max_size: Option<u64>,
    #[command(flatten)]
    pub(crate) older: FormatArg,
    #[command(flatten)]
    pub(crate) work: WorkArgs,
    #[command(flatten)]
    pub(crate) inputs: InputArgs,
}

#[derive(Args)]
pub(crate) struct ListArgs {
    /// Print one JSON object per line
    #[arg(long)]
    pub(crate) json: bool,
    #[command(flatten)]
    pub(crate) older: FormatArg,
    #[command(flatten)]
    pub(crate) inputs: InputArgs,
}

#[derive(Args)]
pub(crate) struct TrainArgs {
    /// Write the dictionary to PATH
    #[arg(short, long, value_name = "PATH")]
    pub(crate) output: PathBuf,
    /// Replace an existing file; archives made with an old dictionary still need the old one
    #[arg(short, long)]
    pub(crate) force: bool,
    #[command(flatten)]
    pub(crate) inputs: InputArgs,
}

#[derive(Args)]
pub(crate) struct ExplainArgs {
    /// The file to explain (- or no file means standard input)
    pub(crate) file: Option<PathBuf>,
    /// Show every symbol and the whole tree, however many screens that takes
    #[arg(long)]
    pub(crate) all: bool,
    /// Print one JSON object instead
    #[arg(long)]
    pub(crate) json: bool,
    /// Draw the tree and a frequency chart into OUT (- for standard output)
    #[arg(long, value_name = "OUT")]
    pub(crate) svg: Option<PathBuf>,
    /// Let --svg replace an existing file
    #[arg(short, long)]
    pub(crate) force: bool,
}

#[derive(Args, Default)]
#[command(next_help_heading = "Input")]
pub(crate) struct InputArgs {
    /// Files to read (- or no file means standard input)
    #[arg(value_name = "FILE")]
    pub(crate) files: Vec<PathBuf>,
    /// Read the files in folders too, without following links
    #[arg(short, long)]
    pub(crate) recursive: bool,
    /// Read file names from LIST, one per line (- for standard input)
    #[arg(long, alias = "filelist", value_name = "LIST")]
    pub(crate) files_from: Option<PathBuf>,
    /// The names in LIST end with NUL, as from find -print0
    #[arg(long, requires = "files_from")]
    pub(crate) null: bool,
}

#[derive(Args, Default)]
#[command(next_help_heading = "Output")]
pub(crate) struct OutputArgs {
    /// Write to standard output
    #[arg(short = 'c', long, alias = "to-stdout", conflicts_with_all = ["output", "output_dir", "rm"])]
    pub(crate) stdout: bool,
    /// Write to PATH (for a single input)
    #[arg(short, long, value_name = "PATH", conflicts_with = "output_dir")]
    pub(crate) output: Option<PathBuf>,
    /// Write into DIR, keeping the tree that -r finds
    #[arg(long, value_name = "DIR", value_hint = ValueHint::DirPath)]
    pub(crate) output_dir: Option<PathBuf>,
    /// Replace files; allow compressed data on a terminal
    #[arg(short, long)]
    pub(crate) force: bool,
    /// Delete each input once its output is safely on disk
    #[arg(long, overrides_with = "_keep")]
    pub(crate) rm: bool,
    /// Keep each input (the default)
    #[arg(short = 'k', long = "keep")]
    _keep: bool,
    /// Store the name and time on zip; use them on unzip
    #[arg(short = 'N', long)]
    pub(crate) name: bool,
    /// Do not store or use the name and time (the default)
    #[arg(short = 'n', long = "no-name", overrides_with = "name")]
    _no_name: bool,
}

#[derive(Args, Default)]
pub(crate) struct WorkArgs {
    /// Use N threads [default: HUFF_THREADS, or one per core, but at most 8 for -1 and for
    /// unzipping]
    #[arg(short = 'T', long, value_name = "N", value_parser = clap::value_parser!(u16).range(..=i64::from(MAX_THREADS)))]
    threads: Option<u16>,
    /// Print errors only
    #[arg(short, long, overrides_with = "verbose")]
    quiet: bool,
    /// Print a line for each file, even if standard error is not a terminal
    #[arg(short, long)]
    verbose: bool,
}

impl WorkArgs {
    /// The count that `-T` or the environment asks for.
    pub(crate) fn threads(&self) -> Result<Option<u16>> {
        self.threads
            .map_or_else(environment::threads, |count| Ok(Some(count)))
    }

    pub(crate) fn verbosity(&self) -> Verbosity {
        match (self.quiet, self.verbose) {
            (true, _) => Verbosity::Quiet,
            (false, true) => Verbosity::Verbose,
            (false, false) => Verbosity::Normal,
        }
    }
}

#[derive(Args, Default)]
pub(crate) struct FormatArg {
    /// Read this older format, whatever the suffix
    #[arg(long, value_name = "NAME", ignore_case = true, value_parser = format_parser())]
    pub(crate) format: Option<Format>,
}

fn format_parser() -> impl TypedValueParser<Value = Format> {
    PossibleValuesParser::new(Format::ALL.iter().map(|format| format.name()))
        .try_map(|name| names::older_format(name.as_ref()).ok_or("unknown format"))
}
