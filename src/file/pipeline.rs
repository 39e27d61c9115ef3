//! Runs chunks through several threads, and writes them in the order in which they were read.
//!
//! There is no separate reader or writer thread. Each thread reads a chunk, codes it, waits for its
//! turn and writes it. So the data stays in the cache of one core, and each thread needs memory for
//! only one chunk.

use std::num::NonZeroUsize;
use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Condvar, Mutex, MutexGuard, PoisonError};
use std::thread::{self, Scope};
use std::time::{Duration, Instant};

use crate::error::Result;

/// The outcome of the `read` step.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Fetched {
    /// The input has ended, and there is no chunk.
    Nothing,
    /// The only chunk of the first member. The input usually ends here, so no thread is started.
    /// Reading continues, because another member may follow.
    Lone,
    /// A chunk that other chunks may follow.
    More,
    /// A chunk after which the input must not be read again.
    Final,
}

/// The three steps of a job. `Slot` is a thread's memory for one chunk.
pub(super) struct Steps<'a, Slot> {
    pub(super) new_slot: &'a (dyn Fn() -> Slot + Sync),
    pub(super) read: &'a mut (dyn FnMut(&mut Slot) -> Result<Fetched> + Send),
    pub(super) code: fn(&mut Slot) -> Result<()>,
    pub(super) write: &'a mut (dyn FnMut(&mut Slot) -> Result<()> + Send),
}

/// Runs the steps until the input ends. With any number of threads, every chunk before the first
/// failure is written, and no chunk after it. If another thread is reading when a step fails, the
/// error is returned after that read ends.
///
/// The work starts on the calling thread. Each chunk that is read adds a thread, up to `threads`.
pub(super) fn run<Slot>(threads: NonZeroUsize, steps: Steps<'_, Slot>) -> Result<()> {
    if threads == NonZeroUsize::MIN {
        return run_serially(steps);
    }
    let pipeline = Pipeline {
        new_slot: steps.new_slot,
        code: steps.code,
        intake: Mutex::new(Intake {
            read: steps.read,
            tickets: 0,
            open: true,
            spare_threads: threads.get() - 1,
        }),
        outlet: Mutex::new(Outlet {
            write: steps.write,
            result: Ok(()),
        }),
        turn: Turn::default(),
    };
    thread::scope(|scope| pipeline.work(scope));
    let outlet = pipeline.outlet.into_inner();
    outlet.unwrap_or_else(PoisonError::into_inner).result
}

/// Uses no clock, lock or thread, so it also works on targets that lack them, such as
/// `wasm32-unknown-unknown`.
fn run_serially<Slot>(steps: Steps<'_, Slot>) -> Result<()> {
    let mut slot = (steps.new_slot)();
    loop {
        let fetched = (steps.read)(&mut slot)?;
        if fetched == Fetched::Nothing {
            return Ok(());
        }
        (steps.code)(&mut slot)?;
        (steps.write)(&mut slot)?;
        if fetched == Fetched::Final {
            return Ok(());
        }
    }
}

struct Pipeline<'a, Slot> {
    new_slot: &'a (dyn Fn() -> Slot + Sync),
    code: fn(&mut Slot) -> Result<()>,
    intake: Mutex<Intake<'a, Slot>>,
    outlet: Mutex<Outlet<'a, Slot>>,
    turn: Turn,
}

/// The state of the input. One thread at a time holds it.
struct Intake<'a, Slot> {
    read: &'a mut (dyn FnMut(&mut Slot) -> Result<Fetched> + Send),
    /// The number of chunks read so far. Each chunk gets the next number as its ticket, and chunks
    /// are written in the order of their tickets.
    tickets: u64,
    open: bool,
    spare_threads: usize,
}

/// The state of the output. Only the thread whose turn it is holds it.
struct Outlet<'a, Slot> {
    write: &'a mut (dyn FnMut(&mut Slot) -> Result<()> + Send),
    result: Result<()>,
}

impl<Slot> Pipeline<'_, Slot> {
    fn work<'scope>(&'scope self, scope: &'scope Scope<'scope, '_>) {
        let _guard = StopOnPanic(&self.turn);
        let (mut slot, mut spin) = ((self.new_slot)(), AdaptiveSpin::default());
        while let Some((ticket, read)) = self.fetch(&mut slot, &mut spin, scope) {
            let coded = read.and_then(|()| (self.code)(&mut slot));
            if !self.turn.wait_for(ticket, &mut spin) {
                return;
            }
            let mut outlet = lock(&self.outlet);
            outlet.result = coded.and_then(|()| (outlet.write)(&mut slot));
            let next = if outlet.result.is_ok() {
                ticket + 1
            } else {
                Turn::STOPPED
            };
            drop(outlet);
            self.turn.advance_to(next);
        }
    }

    fn fetch<'scope>(
        &'scope self,
        slot: &mut Slot,
        spin: &mut AdaptiveSpin,
        scope: &'scope Scope<'scope, '_>,
    ) -> Option<(u64, Result<()>)> {
        let mut intake = spin
            .poll(|| self.intake.try_lock().ok())
            .unwrap_or_else(|| lock(&self.intake));
        if !intake.open || self.turn.is_stopped() {
            return None;
        }
        let fetched = (intake.read)(slot);
        intake.open = matches!(fetched, Ok(Fetched::Lone | Fetched::More));
        match fetched {
            Ok(Fetched::Nothing) => return None,
            Ok(Fetched::More) if intake.spare_threads > 0 => {
                // If the system cannot start the thread, the running threads do its share.
                let _ = thread::Builder::new().spawn_scoped(scope, || self.work(scope));
                intake.spare_threads -= 1;
            }
            _ => {}
        }
        intake.tickets += 1;
        Some((intake.tickets - 1, fetched.map(drop)))
    }
}

/// Decides which thread may write next.
#[derive(Default)]
struct Turn {
    /// The ticket of the chunk that may be written now, or [`Self::STOPPED`].
    current: AtomicU64,
    sleepers: Mutex<usize>,
    wake: Condvar,
}

impl Turn {
    const STOPPED: u64 = u64::MAX;

    fn is_stopped(&self) -> bool {
        self.current.load(Ordering::Acquire) == Self::STOPPED
    }

    fn advance_to(&self, ticket: u64) {
        self.current.fetch_max(ticket, Ordering::AcqRel);
        if *lock(&self.sleepers) > 0 {
            self.wake.notify_all();
        }
    }

    /// Waits until the chunk with `ticket` may be written. Returns false if the pipeline stops
    /// first.
    fn wait_for(&self, ticket: u64, spin: &mut AdaptiveSpin) -> bool {
        let ahead = || ticket.saturating_sub(self.current.load(Ordering::Acquire));
        // Only the thread that is next in line spins. The others sleep at once.
        spin.poll(|| (ahead() != 1).then_some(()));
        let mut sleepers = lock(&self.sleepers);
        while ahead() > 0 {
            *sleepers += 1;
            sleepers = self
                .wake
                .wait(sleepers)
                .unwrap_or_else(PoisonError::into_inner);
            *sleepers -= 1;
        }
        !self.is_stopped()
    }
}

/// Lets a waiting thread spin briefly before it sleeps, as long as spinning succeeds. Reading and
/// writing are the bottleneck, and they would stand idle while a sleeping thread woke up.
#[derive(Default)]
struct AdaptiveSpin {
    /// The number of coming waits that will sleep without spinning. A spin that times out means
    /// that the input or output is slow. More spinning would only take CPU time from the program at
    /// the other end.
    sleeps_left: u32,
}

impl AdaptiveSpin {
    /// About as long as a chunk takes to read or write.
    const SPIN_TIME: Duration = Duration::from_micros(400);
    const SLEEPS_AFTER_TIMEOUT: u32 = 16;

    /// Calls `ready` until it returns a value. Returns `None` if the thread should sleep instead.
    fn poll<T>(&mut self, mut ready: impl FnMut() -> Option<T>) -> Option<T> {
        let start = Instant::now();
        loop {
            match ready() {
                None if self.sleeps_left > 0 => self.sleeps_left -= 1,
                None if start.elapsed() < Self::SPIN_TIME => {
                    thread::yield_now();
                    continue;
                }
                None => self.sleeps_left = Self::SLEEPS_AFTER_TIMEOUT,
                outcome => return outcome,
            }
            return None;
        }
    }
}

/// Stops the pipeline if the caller's reader or writer panics, so that no thread waits forever.
struct StopOnPanic<'a>(&'a Turn);

impl Drop for StopOnPanic<'_> {
    fn drop(&mut self) {
        if thread::panicking() {
            self.0.advance_to(Turn::STOPPED);
        }
    }
}

/// Ignores poisoning. A poisoned lock means that a thread panicked, and `thread::scope` propagates
/// that panic once all threads have stopped.
fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}
