//! The `huff` command. Each module imports only from the modules that follow it in this list:
//!
//! [`commands`], [`batch`], [`output`], [`input`], [`args`], [`messages`], [`os`], [`names`].

mod args;
mod batch;
mod commands;
mod input;
mod messages;
mod names;
mod os;
mod output;

use std::io::{self, IsTerminal};
use std::process::ExitCode;

use anyhow::Result;
use clap::{CommandFactory, FromArgMatches};
use huff::Level;

use args::{Cli, Command, levels, suggestion};
use commands::{explain, list, manual, test, train, unzip, zip};
use messages::{UsageError, text};
use os::{shutdown, stdio};

/// The exit status for an invalid command line.
const USAGE_STATUS: u8 = 2;

/// Runs the command that the process arguments name.
fn main() -> ExitCode {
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
    shutdown::prepare();
    let kernel = huff::kernel_name()?;
    let mut arguments = args::of_process();
    if let Some(command) = args::parse_usual(&arguments) {
        return dispatch(command);
    }
    let version = format!("{} (kernel: {kernel})", env!("CARGO_PKG_VERSION"));
    let mut parser = Cli::command().version(&*version.leak());
    if arguments.len() <= 1 && (io::stdin().is_terminal() || io::stdout().is_terminal()) {
        // A person who types only `huff` wants the help. Programs that use huff as a filter do not
        // give it a terminal.
        stdio::eprint_line(parser.render_help().to_string().trim_end());
        return Ok(ExitCode::from(USAGE_STATUS));
    }
    let capped = match &mut arguments[..] {
        [_, command, ..] if command != "zip" && args::is_command(command) => None,
        all => levels::cap(&parser, all),
    };
    let parsed = parser
        .try_get_matches_from(&arguments)
        .and_then(|mut matches| Cli::from_arg_matches_mut(&mut matches));
    let words = arguments.get(1..).unwrap_or_default();
    let command = match parsed {
        Ok(cli) => cli.into_command(words)?,
        Err(answer) => {
            // The options of a mistyped command are unknown too, but the typo is the real mistake.
            if let Some(first) = words.first()
                && answer.use_stderr()
                && !first.as_encoded_bytes().starts_with(b"-")
                && !args::is_command(first)
            {
                suggestion::check_first_word(first, words)?;
            }
            return print_parser_answer(&answer);
        }
    };
    if let (Command::Zip(args), Some(asked)) = (&command, capped)
        && args.coding.level.0 == Some(Level::BEST)
    {
        let note = format!("there is no level {asked}; using 9, the highest");
        messages::print_note(args.work.verbosity(), &note);
    }
    dispatch(command)
}

fn dispatch(command: Command) -> Result<ExitCode> {
    match command {
        Command::Zip(args) if args.decompress => unzip::run(args.into()),
        Command::Zip(args) => zip::run(&args),
        Command::Unzip(args) => unzip::run(args),
        Command::Cat(args) => unzip::cat(args),
        Command::Test(args) => test::run(&args),
        Command::List(args) => list::run(&args),
        Command::Train(args) => train::run(&args),
        Command::Explain(args) => explain::run(&args).map(|()| ExitCode::SUCCESS),
        Command::Completions { shell } => manual::completions(shell).map(|()| ExitCode::SUCCESS),
        Command::Man => manual::man().map(|()| ExitCode::SUCCESS),
    }
}

/// Prints the help, the version or a usage error.
fn print_parser_answer(answer: &clap::Error) -> Result<ExitCode> {
    let text = answer.render();
    let styled = |in_colour| {
        if in_colour {
            text.ansi().to_string()
        } else {
            text.to_string()
        }
    };
    if !answer.use_stderr() {
        stdio::print(styled(messages::allows_colour(console::colors_enabled())))?;
        return Ok(ExitCode::SUCCESS);
    }
    // The message quotes an argument. A shell pattern can turn any file name into an argument, so
    // the argument may contain control characters.
    let arguments = args::of_process();
    let typed: Vec<_> = arguments
        .iter()
        .map(|word| word.to_string_lossy())
        .collect();
    if typed.iter().any(|word| word.contains(text::is_invisible)) {
        let mut message = styled(false);
        // Escape the quoted arguments first, so that only the message's own line breaks remain.
        for quoted in answer.context().map(|(_, value)| value.to_string()) {
            if typed.iter().any(|word| word.contains(&quoted)) {
                message = message.replace(&quoted, &text::escape(quoted.as_bytes()));
            }
        }
        for line in message.lines() {
            stdio::eprint_line(&text::escape(line.as_bytes()));
        }
    } else {
        stdio::eprint_line(
            styled(messages::allows_colour(console::colors_enabled_stderr())).trim_end(),
        );
    }
    Ok(ExitCode::from(USAGE_STATUS))
}
