//! Ends the process early, without leaving a half-committed output or a temporary file.
//!
//! Every operation that creates, renames or deletes a file runs as a [`step`], which either runs to
//! its end or does not start. Once a signal has arrived, no step starts. If no step is running, the
//! signal handler itself deletes the temporary files and ends the process. Otherwise the thread
//! that finishes the last step does so. As a result, no thread has to wait for signals, and the
//! handler never waits for a lock.

#![allow(unsafe_code)]

use std::io::{self, Write};
use std::path::Path;
use std::sync::Mutex;
use std::sync::atomic::{AtomicU32, Ordering::SeqCst};
use std::thread;
use std::time::Duration;

#[cfg(not(unix))]
pub(crate) use other::*;
#[cfg(unix)]
pub(crate) use unix::*;

use super::lock;

/// Why the process ends: the number of a signal, or one of the constants. It is never 0.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) struct Cause(u32);

impl Cause {
    /// The program that reads the output has closed the pipe.
    pub(crate) const BROKEN_PIPE: Self = Self(0x100);
    pub(crate) const OUT_OF_MEMORY: Self = Self(0x101);
}

/// The low [`STEP_BITS`] bits count the running steps. The bits above hold the first [`Cause`], if
/// any. Both share one atomic, so that exactly one thread sees the last step end.
static STATE: AtomicU32 = AtomicU32::new(0);
const STEP_BITS: u32 = 16;

/// The temporary files. The mutex is locked only inside steps, and the cleanup runs when no step is
/// running, so the cleanup finds it unlocked. The one exception is running out of memory inside a
/// step.
static LEFTOVERS: Mutex<Vec<Leftover>> = Mutex::new(Vec::new());

/// Runs `work` to its end before the process dies, or never starts it if the process is dying.
pub(crate) fn step<T>(work: impl FnOnce(&Step) -> T) -> T {
    catch_signals();
    // The kernel may have assigned a signal to another thread that has not run yet. Blocking and
    // unblocking signals makes this thread handle any pending signal now.
    without_signals(|| ());
    let entered = STATE.try_update(SeqCst, SeqCst, |state| {
        (state >> STEP_BITS == 0).then_some(state + 1)
    });
    while entered.is_err() {
        thread::sleep(Duration::from_secs(1));
    }
    work(&Step(()))
}

/// A token which proves that a [`step`] is running.
pub(crate) struct Step(());

impl Step {
    /// Registers the file at `path` for deletion if the process ends early.
    pub(crate) fn add_leftover(&self, path: &Path) {
        lock(&LEFTOVERS).push(Leftover::new(path));
    }

    /// Undoes [`Self::add_leftover`].
    pub(crate) fn forget_leftover(&self, path: &Path) {
        let gone = Leftover::new(path);
        lock(&LEFTOVERS).retain(|leftover| *leftover != gone);
    }
}

impl Drop for Step {
    fn drop(&mut self) {
        end_if_due(STATE.fetch_sub(1, SeqCst) - 1);
    }
}

/// Ends the process once the running steps are done, or after two seconds. On Unix this function
/// does not allocate.
pub(crate) fn now(cause: Cause) -> ! {
    request(cause);
    // If memory ran out inside a step of this thread, that step never ends, so the wait has a
    // limit.
    thread::sleep(Duration::from_secs(2));
    end(Cause(STATE.load(SeqCst) >> STEP_BITS))
}

/// Prevents new steps from starting, and ends the process unless a step is running.
fn request(cause: Cause) {
    let code = cause.0 << STEP_BITS;
    let is_first = |state| (state >> STEP_BITS == 0).then_some(state | code);
    if let Ok(steps) = STATE.try_update(SeqCst, SeqCst, is_first) {
        end_if_due(steps | code);
    }
}

fn end_if_due(state: u32) {
    if state != 0 && state.is_multiple_of(1 << STEP_BITS) {
        end(Cause(state >> STEP_BITS));
    }
}

fn end(cause: Cause) -> ! {
    const OUT_OF_MEMORY: &str = "huff: out of memory\n  \
        hint: allow more memory, or use fewer threads (-T1) or a lower level (-1)\n";
    if let Ok(leftovers) = LEFTOVERS.try_lock() {
        leftovers.iter().for_each(Leftover::delete);
    }
    if cause == Cause::OUT_OF_MEMORY {
        let _ = io::stderr().write_all(OUT_OF_MEMORY.as_bytes());
    }
    exit(cause)
}

#[cfg(unix)]
mod unix {
    use std::ffi::{CString, c_int};
    use std::mem::MaybeUninit;
    use std::os::unix::ffi::OsStrExt;
    use std::path::Path;
    use std::ptr;
    use std::sync::Once;

    use libc::{
        SIGABRT, SIGALRM, SIGHUP, SIGINT, SIGPIPE, SIGPROF, SIGQUIT, SIGTERM, SIGUSR1, SIGUSR2,
        SIGVTALRM, SIGXCPU, SIGXFSZ,
    };

    use super::{Cause, LEFTOVERS, request};

    /// Sets up the signals when the process starts.
    pub(crate) fn prepare() {
        // With SIGXFSZ ignored, a write past `ulimit -f` fails with an ordinary error.
        // SAFETY: ignoring a signal runs no code.
        unsafe { libc::signal(SIGXFSZ, libc::SIG_IGN) };
        // The kernel drops the signals that process 1 does not catch, as in a container.
        if std::process::id() == 1 {
            catch_signals();
        }
    }

    /// Catches the signals that would kill the process. That takes about ninety system calls, so
    /// it waits for the first step. Until then, there is nothing to clean up.
    pub(super) fn catch_signals() {
        static CAUGHT: Once = Once::new();
        CAUGHT.call_once(install_handlers);
    }

    /// Signals that were ignored when the process started, as under `nohup`, stay ignored.
    fn install_handlers() {
        // On some systems a mutex allocates when it is first locked, which a handler must not do.
        drop(LEFTOVERS.lock());
        for signal in fatal_signals().filter(|&signal| has_default_action(signal)) {
            // SAFETY: `request` uses only atomics, a mutex that nobody holds, and system calls that
            // POSIX allows in a handler. A signal that cannot be caught keeps its default action.
            unsafe { libc::signal(signal, handler as *const () as libc::sighandler_t) };
        }
    }

    /// This is installed directly. The crate `signal-hook` installs its handler before it records
    /// what the handler must do, and so drops a signal that arrives in between.
    extern "C" fn handler(signal: c_int) {
        request(Cause(signal.cast_unsigned()));
    }

    /// The signals that end a process by default, except those that report a crash, such as
    /// SIGSEGV.
    fn fatal_signals() -> impl Iterator<Item = c_int> {
        let signals = [
            SIGHUP, SIGINT, SIGQUIT, SIGABRT, SIGALRM, SIGTERM, SIGUSR1, SIGUSR2, SIGXCPU,
            SIGVTALRM, SIGPROF,
        ];
        #[cfg(target_os = "linux")]
        let signals = signals
            .into_iter()
            .chain([libc::SIGIO, libc::SIGPWR])
            .chain(libc::SIGRTMIN()..=libc::SIGRTMAX());
        IntoIterator::into_iter(signals)
    }

    fn has_default_action(signal: c_int) -> bool {
        let mut action = MaybeUninit::<libc::sigaction>::zeroed();
        // SAFETY: with a null new action the call only fills in `action`, for which zeros are a
        // valid value too.
        unsafe {
            libc::sigaction(signal, ptr::null(), action.as_mut_ptr()) == 0
                && action.assume_init().sa_sigaction == libc::SIG_DFL
        }
    }

    /// Runs `work` with all signals blocked on this thread. A thread that `work` starts inherits
    /// the mask, so it never handles a signal.
    pub(crate) fn without_signals<T>(work: impl FnOnce() -> T) -> T {
        let before = change_mask(libc::SIG_BLOCK, &all_signals());
        let result = work();
        change_mask(libc::SIG_SETMASK, &before);
        result
    }

    fn all_signals() -> libc::sigset_t {
        let mut set = MaybeUninit::zeroed();
        // SAFETY: `set` has room for a signal set, and zeros are a valid value of that type.
        unsafe {
            libc::sigfillset(set.as_mut_ptr());
            set.assume_init()
        }
    }

    /// Changes which signals this thread blocks, and returns those that it blocked before.
    fn change_mask(how: c_int, signals: &libc::sigset_t) -> libc::sigset_t {
        let mut before = *signals;
        // SAFETY: both pointers refer to valid signal sets. The call can fail only if `how` is
        // invalid.
        unsafe { libc::pthread_sigmask(how, signals, &raw mut before) };
        before
    }

    /// The path of a temporary file. It is stored as a C string, because a signal handler must not
    /// allocate to convert it.
    #[derive(PartialEq)]
    pub(super) struct Leftover(CString);

    impl Leftover {
        pub(super) fn new(path: &Path) -> Self {
            // A path with a NUL in it names no file.
            Self(CString::new(path.as_os_str().as_bytes()).unwrap_or_default())
        }

        pub(super) fn delete(&self) {
            let _ = rustix::fs::unlink(self.0.as_c_str());
        }
    }

    /// Terminates the process by the signal itself, so that a shell loop around huff stops too.
    pub(super) fn exit(cause: Cause) -> ! {
        let signal = match cause {
            Cause::OUT_OF_MEMORY => exit_at_once(1),
            Cause::BROKEN_PIPE => SIGPIPE,
            Cause(number) => number.cast_signed(),
        };
        // SAFETY: the default action runs no code of this process.
        unsafe { libc::signal(signal, libc::SIG_DFL) };
        // A handler runs with its own signal blocked.
        change_mask(libc::SIG_UNBLOCK, &all_signals());
        // SAFETY: the call takes no pointer.
        unsafe { libc::raise(signal) };
        // Process 1 cannot be killed by its own signal, so it exits with the status that a shell
        // would report for that signal.
        exit_at_once(128 + signal)
    }

    /// Unlike `process::exit`, this may be called in a signal handler.
    fn exit_at_once(status: c_int) -> ! {
        // SAFETY: the call takes no pointer, and runs no more code of this process.
        unsafe { libc::_exit(status) }
    }
}

#[cfg(not(unix))]
mod other {
    use std::path::{Path, PathBuf};
    use std::process;

    use super::Cause;

    pub(crate) fn prepare() {}

    pub(super) fn catch_signals() {}

    pub(crate) fn without_signals<T>(work: impl FnOnce() -> T) -> T {
        work()
    }

    #[derive(PartialEq)]
    pub(super) struct Leftover(PathBuf);

    impl Leftover {
        pub(super) fn new(path: &Path) -> Self {
            Self(path.to_owned())
        }

        pub(super) fn delete(&self) {
            let _ = crate::os::files::remove(&self.0);
        }
    }

    pub(super) fn exit(_cause: Cause) -> ! {
        process::exit(1)
    }
}
