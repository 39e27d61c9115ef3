//! The standard streams, without the locks, line buffering and panics of `println!`.

use std::fs::File;
use std::io::{self, Write};
#[cfg(unix)]
use std::os::fd::AsFd as Stream;
#[cfg(windows)]
use std::os::windows::io::AsHandle as Stream;

use anyhow::Result;

use crate::cli::system::signals;

pub(crate) const STDIN_NAME: &str = "standard input";
pub(crate) const STDOUT_NAME: &str = "standard output";

/// An unbuffered handle of its own to a standard stream.
pub(crate) fn raw(stream: impl Stream) -> io::Result<File> {
    #[cfg(unix)]
    let borrowed = stream.as_fd();
    #[cfg(windows)]
    let borrowed = stream.as_handle();
    borrowed.try_clone_to_owned().map(File::from)
}

/// Writes text to standard output, and flushes it.
pub(crate) fn print(text: impl AsRef<[u8]>) -> Result<()> {
    let mut stdout = io::stdout().lock();
    let printed = stdout
        .write_all(text.as_ref())
        .and_then(|()| stdout.flush());
    printed.map_err(|error| write_failure(error, STDOUT_NAME))
}

/// Writes a line to standard error in one piece, so that parallel jobs do not interleave.
pub(crate) fn eprint_line(line: &str) {
    // A failure of standard error has nowhere to be reported.
    let _ = io::stderr().write_all(format!("{line}\n").as_bytes());
}

/// Names the output in a write error, or ends the process if a pipe has lost its reader.
pub(crate) fn write_failure(error: io::Error, output: &str) -> anyhow::Error {
    if error.kind() == io::ErrorKind::BrokenPipe {
        signals::die_of_broken_pipe();
    }
    anyhow::Error::new(error).context(format!("cannot write {output}"))
}
