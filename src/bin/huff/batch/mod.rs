//! Processes the inputs on several threads, and prints their messages in input order.
//!
//! All inputs share one budget of threads. Small files take one thread each and run in parallel,
//! while a large file takes every thread. In both cases the budget bounds the memory.

mod budget;
mod joined;
pub(crate) mod threads;

use std::collections::BTreeMap;
use std::io::Write;
use std::num::NonZeroUsize;
use std::process::ExitCode;
use std::sync::Mutex;
use std::thread;

use anyhow::{Context, Result};

pub(crate) use joined::Joined;

use self::budget::Budget;
use crate::input::{Input, Inputs};
use crate::messages::{Message, Reporter};
use crate::os::lock;

/// A file with this many bytes for each thread gets every thread. Even above level 2, where chunks
/// are large, it has a chunk for each of them.
const LARGE_FILE_BYTES_PER_THREAD: u64 = 16 << 20;

pub(crate) struct Batch<'a> {
    pub(crate) inputs: Inputs,
    pub(crate) threads: NonZeroUsize,
    pub(crate) order: Order,
    pub(crate) reporter: &'a Reporter,
}

/// How the inputs of a batch may overlap in time.
pub(crate) enum Order {
    /// The outputs are independent of each other.
    Any,
    /// Each input must end before the next starts.
    OneAtATime,
    /// All outputs go to standard output, in the order of the inputs.
    Joined(Box<Joined>),
}

/// What the batch provides for finishing one input.
pub(crate) struct Worker<'a> {
    pub(crate) threads: NonZeroUsize,
    /// The place for the input's output, under [`Order::Joined`].
    pub(crate) joined: Option<&'a mut (dyn Write + Send)>,
}

impl Batch<'_> {
    /// Calls `start` and then `finish` on each input. Calls of `finish` may run in parallel.
    ///
    /// Unless the outputs are joined, `start` is called strictly in order, and may call its second
    /// argument to wait until every earlier input is done.
    pub(crate) fn run<Job>(
        mut self,
        start: impl Fn(&Input, &dyn Fn()) -> Result<Job> + Sync,
        finish: impl Fn(&Input, Job, Worker) -> Result<Message> + Sync,
    ) -> ExitCode {
        let workers = match std::mem::replace(&mut self.order, Order::Any) {
            Order::Any => self.workers(),
            Order::OneAtATime => 1,
            Order::Joined(joined) => {
                return self.run_joined(*joined, |input, worker| {
                    finish(input, start(input, &|| ())?, worker)
                });
            }
        };
        let sizes = self.inputs.iter().flatten().filter_map(|input| input.size);
        let total = sizes.fold(0, u64::saturating_add);
        let share_of = |input: &Input| match input.size {
            Some(size) if workers > 1 => share(size, total, self.threads),
            _ => self.threads,
        };
        let queue = Mutex::new(self.inputs.into_iter().enumerate());
        let budget = Budget::new(self.threads);
        let outcomes = Mutex::new(Outcomes::default());

        on_threads(workers, || {
            loop {
                let mut queue = lock(&queue);
                let Some((index, input)) = queue.next() else {
                    break;
                };
                let outcome = input.and_then(|input| {
                    let lease = budget.take(share_of(&input));
                    let job = start(&input, &|| lease.wait_for_earlier_inputs());
                    drop(queue);
                    let worker = Worker {
                        threads: lease.threads(),
                        joined: None,
                    };
                    job.and_then(|job| finish(&input, job, worker))
                        .with_context(|| input.name())
                });
                lock(&outcomes).deliver(index, outcome, self.reporter);
            }
        });
        if lock(&outcomes).failed {
            ExitCode::FAILURE
        } else {
            ExitCode::SUCCESS
        }
    }

    /// The number of inputs to work on at once.
    fn workers(&self) -> usize {
        // A signal to a whole pipeline also kills the program that writes to our input, which looks
        // like a normal end of the input. With several workers, one could commit the truncated
        // output before another has run the signal handler. A single worker always runs the handler
        // before it continues. Standard input also needs a single worker, because another input
        // such as `/dev/stdin` may share its position.
        let is_stream = |input: &Input| input.size.is_none() || input.path.is_none();
        match self.inputs.iter().flatten().any(is_stream) {
            true => 1,
            false => self.threads.get().min(self.inputs.len()),
        }
    }
}

/// Runs `work` on `count` threads, of which the calling thread is one.
fn on_threads(count: usize, work: impl Fn() + Sync) {
    thread::scope(|scope| {
        for _ in 1..count {
            // If a thread cannot be started, the other workers do its share.
            let _ = thread::Builder::new().spawn_scoped(scope, &work);
        }
        work();
    });
}

/// The number of threads for a file, in proportion to its share of the batch's bytes.
fn share(size: u64, total: u64, threads: NonZeroUsize) -> NonZeroUsize {
    if size >= LARGE_FILE_BYTES_PER_THREAD * threads.get().max(8) as u64 {
        return threads;
    }
    let rounded = (size * threads.get() as u64 + total / 2) / total.max(1);
    NonZeroUsize::new(rounded as usize).unwrap_or(NonZeroUsize::MIN)
}

/// Delays each outcome until the outcomes of all earlier inputs have been reported.
#[derive(Default)]
struct Outcomes {
    early: BTreeMap<usize, Result<Message>>,
    next: usize,
    failed: bool,
}

impl Outcomes {
    fn deliver(&mut self, index: usize, outcome: Result<Message>, reporter: &Reporter) {
        self.early.insert(index, outcome);
        while let Some(outcome) = self.early.remove(&self.next) {
            self.failed |= !reporter.report(outcome);
            self.next += 1;
        }
    }
}

#[cfg(test)]
mod tests {
    use std::sync::atomic::{AtomicUsize, Ordering::SeqCst};

    use super::*;
    use crate::messages::Verbosity;

    const LARGE_FILE: u64 = 128 << 20;
    const FOUR: NonZeroUsize = NonZeroUsize::new(4).unwrap();

    #[test]
    fn threads_are_shared_in_proportion_to_file_size() {
        let threads = |size, total| share(size, total, FOUR).get();
        assert_eq!(threads(0, 0), 1);
        assert_eq!(threads(3_000, 15_000_000), 1);
        assert_eq!(threads(5_000_000, 10_000_000), 2);
        assert_eq!(threads(9_999_999, 10_000_000), 4);
        assert_eq!(threads(LARGE_FILE, u64::MAX), 4);
    }

    #[test]
    fn a_batch_never_uses_more_than_its_budget() {
        let input = |size| {
            Ok(Input {
                path: Some("a file".into()),
                depth: 0,
                id: None,
                size,
            })
        };
        let sizes = [Some(1), Some(1), Some(LARGE_FILE), Some(1)];
        let inputs: Inputs = sizes.into_iter().cycle().take(500).map(input).collect();
        let reporter = &Reporter::new(Verbosity::Quiet, None, false);
        let (busy, peak) = (AtomicUsize::new(0), AtomicUsize::new(0));
        let batch = Batch {
            inputs,
            threads: FOUR,
            order: Order::Any,
            reporter,
        };
        batch.run(
            |_, _| Ok(()),
            |_, (), Worker { threads, .. }| {
                peak.fetch_max(
                    busy.fetch_add(threads.get(), SeqCst) + threads.get(),
                    SeqCst,
                );
                thread::yield_now();
                busy.fetch_sub(threads.get(), SeqCst);
                Ok(Message::Summary(String::new()))
            },
        );
        assert_eq!(peak.into_inner(), 4);
    }
}
