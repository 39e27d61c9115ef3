//! The standard streams, and the paths that stand for them.
//!
//! The standard library's streams are not suitable: they buffer lines, report success on a closed
//! descriptor, and fail on a non-blocking descriptor.

use std::fs::File;
use std::io::{self, Write};
use std::path::Path;

use anyhow::Result;

#[cfg(unix)]
pub(crate) use unix::*;
#[cfg(windows)]
pub(crate) use windows::*;

use crate::os::shutdown::{self, Cause};

pub(crate) const STDIN_NAME: &str = "standard input";
pub(crate) const STDOUT_NAME: &str = "standard output";

/// Opens `path` for reading. A name such as `/dev/stdin` works even if the system cannot reopen the
/// stream, as with a socket or another user's pipe.
pub(crate) fn open(path: &Path) -> io::Result<File> {
    File::open(path).or_else(|error| descriptor_at(path).unwrap_or(Err(error)))
}

/// Writes text to standard output.
pub(crate) fn print(text: impl AsRef<[u8]>) -> Result<()> {
    let printed = text_stdout().and_then(|mut stdout| {
        stdout.write_all(text.as_ref())?;
        stdout.flush()
    });
    printed.map_err(|error| write_failure(error, STDOUT_NAME))
}

/// Writes a line to standard error in one write, so that parallel jobs do not interleave.
pub(crate) fn eprint_line(line: &str) {
    // A failure of standard error has nowhere to be reported.
    let _ = text_stderr().write_all(format!("{line}\n").as_bytes());
}

/// Names the output in a write error, or ends the process if a pipe has lost its reader.
pub(crate) fn write_failure(error: io::Error, output: &str) -> anyhow::Error {
    if has_lost_reader(&error) {
        shutdown::now(Cause::BROKEN_PIPE);
    }
    anyhow::Error::new(error).context(format!("cannot write {output}"))
}

#[cfg(unix)]
mod unix {
    use std::fs::{self, File};
    use std::io;
    use std::path::Path;

    use crate::names;
    use crate::os::blocking::Blocking;
    use crate::os::descriptors::duplicate;

    pub(crate) fn stdin() -> io::Result<File> {
        duplicate(0)
    }

    pub(crate) fn stdout() -> io::Result<File> {
        duplicate(1)
    }

    pub(super) fn has_lost_reader(error: &io::Error) -> bool {
        error.kind() == io::ErrorKind::BrokenPipe
    }

    pub(super) fn text_stdout() -> io::Result<Blocking<File>> {
        stdout().map(Blocking)
    }

    /// This needs no new descriptor, so huff can still report that it has run out of descriptors.
    pub(super) fn text_stderr() -> Blocking<io::Stderr> {
        Blocking(io::stderr())
    }

    /// The open descriptor that `path` stands for, if it is or links to a name such as
    /// `/dev/stdout` or `/dev/fd/3`. The names are compared as text, so that they work without
    /// `/proc`.
    pub(crate) fn descriptor_at(path: &Path) -> Option<io::Result<File>> {
        const MAX_LINKS: usize = 40;
        let follow = |path: &std::path::PathBuf| {
            Some(names::folder_of(path).join(fs::read_link(path).ok()?))
        };
        let mut names = std::iter::successors(Some(path.to_owned()), follow).take(MAX_LINKS);
        names.find_map(|name| number_of(&name)).map(duplicate)
    }

    fn number_of(path: &Path) -> Option<i32> {
        let name = path.file_name()?.to_str()?;
        match (path.parent()?.to_str()?, name) {
            ("/dev", "stdin") => Some(0),
            ("/dev", "stdout") => Some(1),
            ("/dev", "stderr") => Some(2),
            ("/dev/fd" | "/proc/self/fd", _) => name.parse().ok(),
            _ => None,
        }
    }
}

#[cfg(windows)]
mod windows {
    use std::fs::File;
    use std::io;
    use std::os::windows::io::AsHandle;
    use std::path::Path;

    pub(crate) fn stdin() -> io::Result<File> {
        io::stdin().as_handle().try_clone_to_owned().map(File::from)
    }

    pub(crate) fn stdout() -> io::Result<File> {
        io::stdout()
            .as_handle()
            .try_clone_to_owned()
            .map(File::from)
    }

    /// Windows has three error codes for a closed pipe. The standard library maps only two of them
    /// to `BrokenPipe`.
    pub(super) fn has_lost_reader(error: &io::Error) -> bool {
        use windows_sys::Win32::Foundation::ERROR_PIPE_NOT_CONNECTED;
        error.kind() == io::ErrorKind::BrokenPipe
            || error.raw_os_error() == Some(ERROR_PIPE_NOT_CONNECTED as i32)
    }

    /// The standard library converts text to the UTF-16 that a console takes.
    pub(super) fn text_stdout() -> io::Result<io::Stdout> {
        Ok(io::stdout())
    }

    pub(super) fn text_stderr() -> io::Stderr {
        io::stderr()
    }

    /// Opens `NUL` directly. It has no metadata, so it would otherwise look like a missing file.
    pub(crate) fn descriptor_at(path: &Path) -> Option<io::Result<File>> {
        let is_null = path.as_os_str().eq_ignore_ascii_case("NUL");
        is_null.then(|| File::options().read(true).write(true).open(path))
    }
}
