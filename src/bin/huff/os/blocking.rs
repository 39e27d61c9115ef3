//! Reads and writes that wait, even on a descriptor that another program made non-blocking.
//!
//! Node.js, for example, leaves its pipes non-blocking. That program shares the flag with huff, so
//! huff must not clear it. A call that a signal interrupts is repeated too, so callers never see
//! [`io::ErrorKind::Interrupted`].

use std::io::{self, Read, Write};
#[cfg(unix)]
use std::os::fd::AsFd as Handle;
#[cfg(windows)]
use std::os::windows::io::AsHandle as Handle;

pub(crate) struct Blocking<F>(pub(crate) F);

#[derive(Clone, Copy)]
enum Readiness {
    Readable,
    Writable,
}

impl<F: Handle> Blocking<F> {
    fn retry(
        &mut self,
        readiness: Readiness,
        mut call: impl FnMut(&mut F) -> io::Result<usize>,
    ) -> io::Result<usize> {
        loop {
            match call(&mut self.0) {
                Err(error) if error.kind() == io::ErrorKind::WouldBlock => self.wait(readiness)?,
                Err(error) if error.kind() == io::ErrorKind::Interrupted => {}
                result => return result,
            }
        }
    }

    #[cfg(unix)]
    fn wait(&self, readiness: Readiness) -> io::Result<()> {
        use rustix::event::{PollFd, PollFlags, poll};
        let event = match readiness {
            Readiness::Readable => PollFlags::IN,
            Readiness::Writable => PollFlags::OUT,
        };
        rustix::io::retry_on_intr(|| poll(&mut [PollFd::new(&self.0, event)], None))?;
        Ok(())
    }

    /// Windows cannot poll a non-blocking pipe, so this sleeps before the next attempt.
    #[cfg(windows)]
    fn wait(&self, _readiness: Readiness) -> io::Result<()> {
        std::thread::sleep(std::time::Duration::from_millis(1));
        Ok(())
    }
}

impl<F: Handle + Read> Read for Blocking<F> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.retry(Readiness::Readable, |file| file.read(buffer))
    }
}

impl<F: Handle + Write> Write for Blocking<F> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.retry(Readiness::Writable, |file| file.write(bytes))
    }

    fn flush(&mut self) -> io::Result<()> {
        self.0.flush()
    }
}
