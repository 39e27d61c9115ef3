//! The command line. Each of these imports only from those after it:
//!
//! [`commands`], [`batch`], [`output`], [`input`], [`args`], [`messages`], [`system`], [`names`].

mod args;
mod batch;
mod commands;
mod input;
mod messages;
mod names;
mod output;
mod system;

use std::env;
use std::io::{self, Write};
use std::process::ExitCode;

use anyhow::Result;
use clap::{CommandFactory, FromArgMatches};

use args::{Cli, Command};
use commands::{explain, list, manual, test, unzip, zip};
use messages::{UsageError, text};
use system::{signals, stdio};

/// The exit status for a command line that makes no sense.
const USAGE_STATUS: u8 = 2;

/// Runs the command that the process arguments name.
pub(crate) fn run() -> ExitCode {
    parse_and_dispatch().unwrap_or_else(|error| {
        messages::print_error(&error);
        if error.is::<UsageError>() {
            ExitCode::from(USAGE_STATUS)
        } else {
            ExitCode::FAILURE
        }
    })
}

fn parse_and_dispatch() -> Result<ExitCode> {
    signals::survive_file_size_limit()?;
    let kernel = huff::kernel_name()?;
    let version = format!("{} (kernel: {kernel})", env!("CARGO_PKG_VERSION"));
    let parsed = Cli::command()
        .version(&*version.leak())
        .try_get_matches()
        .and_then(|mut matches| Cli::from_arg_matches_mut(&mut matches));
    match parsed {
        Ok(cli) => dispatch(cli.command),
        Err(answer) => print_parser_answer(&answer),
    }
}

fn dispatch(command: Command) -> Result<ExitCode> {
    match command {
        Command::Zip(args) if args.decompress => unzip::run(&args.into()),
        Command::Zip(args) => zip::run(&args),
        Command::Unzip(args) => unzip::run(&args),
        Command::Test(args) => test::run(&args),
        Command::List(args) => list::run(&args),
        Command::Explain(args) => explain::run(&args).map(|()| ExitCode::SUCCESS),
        Command::Completions { shell } => manual::completions(shell).map(|()| ExitCode::SUCCESS),
        Command::Man => manual::man().map(|()| ExitCode::SUCCESS),
    }
}

/// Prints the help, the version or a usage error.
fn print_parser_answer(answer: &clap::Error) -> Result<ExitCode> {
    if !answer.use_stderr() {
        let printed = answer.print().and_then(|()| io::stdout().flush());
        printed.map_err(|error| stdio::write_failure(error, stdio::STDOUT_NAME))?;
        return Ok(ExitCode::SUCCESS);
    }
    // The message quotes an argument, which a shell pattern may have taken from any file name.
    if env::args_os().any(|argument| argument.to_string_lossy().contains(text::is_invisible)) {
        for line in answer.render().to_string().lines() {
            stdio::eprint_line(&text::escape(line.as_bytes()));
        }
    } else {
        // A failure of standard error has nowhere to be reported.
        let _ = answer.print();
    }
    Ok(ExitCode::from(USAGE_STATUS))
}
