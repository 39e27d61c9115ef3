//! What is said about each input, and to whom.

use std::fmt::Display;
use std::io::{self, IsTerminal};

use anyhow::{Result, anyhow};

use super::args::WorkArgs;
use super::inputs::Inputs;
use super::progress::Progress;
use super::stdio;

/// A mistake in the command line that clap cannot see.
#[derive(Debug, thiserror::Error)]
#[error("{0}")]
pub(super) struct UsageError(pub(super) &'static str);

/// An error with the obvious next step on a line below it.
pub(super) fn hinted(cause: impl Display, hint: impl Display) -> anyhow::Error {
    anyhow!("{cause}\n  hint: {hint}")
}

pub(super) fn print_error(error: &anyhow::Error) {
    stdio::eprint_line(&format!("huff: {error:#}"));
}

/// The line that a finished input gets.
pub(super) enum Message {
    /// For a person who is watching, on standard error.
    Summary(String),
    /// What the command was asked for, on standard output.
    Answer(String),
}

pub(super) struct Reporter {
    summaries: bool,
    pub(super) progress: Progress,
}

impl Reporter {
    /// `feeds_reader` says that the data goes to a terminal or another program, whose screen a bar
    /// or a summary would disturb.
    pub(super) fn new(args: &WorkArgs, inputs: &Inputs, feeds_reader: bool) -> Self {
        let watched = !args.quiet && (args.verbose || !feeds_reader) && io::stderr().is_terminal();
        let mut sizes = inputs.iter().flatten().map(|input| input.size);
        let total = sizes.try_fold(0, |total: u64, size| total.checked_add(size?));
        Self {
            summaries: watched || args.verbose,
            progress: Progress::new(watched, total.filter(|&total| total > 0)),
        }
    }

    /// Says how an input ended, and returns whether that was well.
    pub(super) fn report(&self, outcome: Result<Message>) -> bool {
        if matches!(outcome, Ok(Message::Summary(_))) && !self.summaries {
            return true;
        }
        self.progress.suspend(|| {
            let printed = outcome.and_then(|message| match message {
                Message::Answer(line) => stdio::print(line + "\n"),
                Message::Summary(line) => {
                    stdio::eprint_line(&line);
                    Ok(())
                }
            });
            printed.inspect_err(print_error).is_ok()
        })
    }
}
