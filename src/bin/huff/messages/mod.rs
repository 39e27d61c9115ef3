//! Errors, summaries and progress, and the rules for when each is printed.

mod hints;
pub(crate) mod progress;
pub(crate) mod text;

use std::fmt::Display;
use std::io::{self, IsTerminal};
use std::process::ExitCode;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use anyhow::Result;

pub(crate) use hints::{
    archive_hint, hinted, needs_force, tar_hint, with_force_hint, without_zip_hint,
};

use self::progress::Progress;
use crate::os::stdio;

/// A mistake in the command line that clap cannot detect.
#[derive(Debug, thiserror::Error)]
#[error("{0}")]
pub(crate) struct UsageError(pub(crate) String);

impl UsageError {
    pub(crate) fn hinted(problem: impl Display, hint: impl Display) -> Self {
        Self(hinted(problem, hint).to_string())
    }
}

pub(crate) fn print_error(error: &anyhow::Error) {
    stdio::eprint_line(&format!("huff: {error:#}"));
}

/// Prints a note that is not an error, if standard error is a terminal and `-q` is not given.
pub(crate) fn print_note(verbosity: Verbosity, note: &str) {
    if verbosity.shows_notes() {
        stdio::eprint_line(&format!("huff: note: {note}"));
    }
}

/// Whether to use colour, given the decision of the `console` crate. That crate lets
/// `CLICOLOR_FORCE` override `NO_COLOR`, but here `NO_COLOR` always wins.
pub(crate) fn allows_colour(by_console: bool) -> bool {
    by_console && std::env::var_os("NO_COLOR").is_none_or(|value| value.is_empty())
}

/// The line to print for a finished input.
pub(crate) enum Message {
    /// A status line for a person at a terminal. It goes to standard error.
    Summary(String),
    /// The command's result, such as a row of `list`. It goes to standard output.
    Answer(String),
}

/// How much is printed besides errors.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Verbosity {
    Quiet,
    /// Summaries and progress, if standard error is a terminal.
    Normal,
    Verbose,
}

impl Verbosity {
    /// Notes and hints that are not part of an error are only for a person at a terminal.
    pub(crate) fn shows_notes(self) -> bool {
        self != Self::Quiet && io::stderr().is_terminal()
    }
}

pub(crate) struct Reporter {
    /// Whether summaries are printed.
    pub(crate) summaries: bool,
    pub(crate) progress: Progress,
    failed: AtomicBool,
}

impl Reporter {
    /// `total` is the size of all inputs. `feeds_reader` means that the data goes to a terminal or
    /// to another program, whose display a progress bar or a summary would disturb.
    pub(crate) fn new(verbosity: Verbosity, total: Option<u64>, feeds_reader: bool) -> Self {
        let wanted = match verbosity {
            Verbosity::Quiet => false,
            Verbosity::Normal => !feeds_reader,
            Verbosity::Verbose => true,
        };
        let watched = wanted && io::stderr().is_terminal();
        Self {
            summaries: watched || verbosity == Verbosity::Verbose,
            progress: Progress::new(watched, total),
            failed: AtomicBool::new(false),
        }
    }

    /// Whether [`Self::report`] prints anything for `outcome`.
    pub(crate) fn prints(&self, outcome: &Result<Message>) -> bool {
        self.summaries || !matches!(outcome, Ok(Message::Summary(_)))
    }

    /// Prints the outcome of one input.
    pub(crate) fn report(&self, outcome: Result<Message>) {
        match outcome {
            Ok(Message::Summary(_)) if !self.summaries => {}
            Ok(Message::Summary(line)) => self.progress.suspend(|| stdio::eprint_line(&line)),
            Ok(Message::Answer(line)) => {
                let printed = self.progress.suspend(|| stdio::print(line + "\n"));
                printed.unwrap_or_else(|error| self.fail(&error));
            }
            Err(error) => self.fail(&error),
        }
    }

    /// Prints `error`, and makes the run fail.
    pub(crate) fn fail(&self, error: &anyhow::Error) {
        self.failed.store(true, Relaxed);
        self.progress.suspend(|| print_error(error));
    }

    pub(crate) fn status(&self) -> ExitCode {
        ExitCode::from(u8::from(self.failed.load(Relaxed)))
    }
}
