//! Dying of a signal as other Unix tools do, with no temporary file left behind.

use std::io;
use std::path::{Path, PathBuf};
use std::process;
use std::sync::{Mutex, MutexGuard, PoisonError};

/// The files to delete when a signal ends the process.
pub(crate) struct Leftovers {
    paths: Vec<PathBuf>,
    watching: bool,
}

/// Locks the list. A fatal signal waits for the lock, so it cannot come between creating a file and
/// listing it.
pub(crate) fn leftovers() -> MutexGuard<'static, Leftovers> {
    static LEFTOVERS: Mutex<Leftovers> = Mutex::new(Leftovers {
        paths: Vec::new(),
        watching: false,
    });
    LEFTOVERS.lock().unwrap_or_else(PoisonError::into_inner)
}

impl Leftovers {
    /// Starts to catch signals. Runs that never name a temporary file are spared the thread.
    pub(crate) fn watch(&mut self) -> io::Result<()> {
        if !self.watching {
            #[cfg(unix)]
            unix::watch()?;
            self.watching = true;
        }
        Ok(())
    }

    pub(crate) fn add(&mut self, path: &Path) -> Leftover {
        self.paths.push(path.to_owned());
        Leftover(path.to_owned())
    }
}

/// An entry in the list, which lasts as long as this value.
pub(crate) struct Leftover(PathBuf);

impl Drop for Leftover {
    fn drop(&mut self) {
        leftovers().paths.retain(|path| *path != self.0);
    }
}

/// Turns a write past `ulimit -f` into an error, where it would kill the process.
pub(crate) fn survive_file_size_limit() -> io::Result<()> {
    #[cfg(unix)]
    signal_hook::flag::register(signal_hook::consts::SIGXFSZ, std::sync::Arc::default())?;
    Ok(())
}

/// Ends silently, as the process would if Rust's runtime did not ignore SIGPIPE.
pub(crate) fn die_of_broken_pipe() -> ! {
    #[cfg(unix)]
    unix::die_of(signal_hook::consts::SIGPIPE);
    process::exit(1)
}

#[cfg(unix)]
mod unix {
    use std::ffi::c_int;
    use std::process::Command;
    use std::{fs, io, thread};

    use signal_hook::consts::{SIGHUP, SIGINT, SIGTERM};
    use signal_hook::iterator::Signals;

    pub(crate) fn watch() -> io::Result<()> {
        let ignored = ignored_signals();
        let fatal = [SIGHUP, SIGINT, SIGTERM].into_iter();
        let mut signals = Signals::new(fatal.filter(|&signal| ignored & bit(signal) == 0))?;
        thread::Builder::new().spawn(move || signals.forever().for_each(die_of))?;
        Ok(())
    }

    pub(crate) fn die_of(signal: c_int) {
        // Held to the end, so that no other thread starts a new file.
        let leftovers = super::leftovers();
        for path in &leftovers.paths {
            let _ = fs::remove_file(path);
        }
        let _ = signal_hook::low_level::emulate_default_handler(signal);
    }

    fn bit(signal: c_int) -> u64 {
        1 << (signal - 1)
    }

    /// The signals that the parent, such as `nohup`, told this process to ignore.
    fn ignored_signals() -> u64 {
        let listed = fs::read_to_string("/proc/self/status")
            .ok()
            .and_then(|status| {
                let mask = status
                    .lines()
                    .find_map(|line| line.strip_prefix("SigIgn:"))?;
                u64::from_str_radix(mask.trim(), 16).ok()
            });
        // Without /proc, safe code cannot ask; but a child inherits what is ignored.
        listed.unwrap_or_else(|| {
            match Command::new("/bin/sh")
                .args(["-c", "kill -HUP $$"])
                .status()
            {
                Ok(status) if status.success() => bit(SIGHUP),
                _ => 0,
            }
        })
    }
}
