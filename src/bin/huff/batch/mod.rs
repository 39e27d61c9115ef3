//! Processes the inputs on several threads, and prints their messages in input order.
//!
//! All inputs share one budget of threads. Small files take one thread each and run in parallel,
//! while a large file takes every thread. In both cases the budget bounds the memory.

mod budget;
mod joined;
pub(crate) mod threads;

use std::collections::BTreeMap;
use std::io::Write;
use std::iter::Enumerate;
use std::num::NonZeroUsize;
use std::sync::{Mutex, MutexGuard};
use std::{thread, vec};

use anyhow::{Context, Result};

use self::budget::{Budget, Lease};
use crate::input::{Input, Inputs};
use crate::messages::{Message, Reporter};
use crate::os::lock;

/// A file with this many bytes for each thread gets every thread. Even above level 2, where chunks
/// are large, it has a chunk for each of them.
const LARGE_FILE_BYTES_PER_THREAD: u64 = 16 << 20;

pub(crate) struct Batch<'a> {
    pub(crate) inputs: Inputs,
    pub(crate) threads: NonZeroUsize,
    /// Each input must end before the next starts.
    pub(crate) one_at_a_time: bool,
    pub(crate) reporter: &'a Reporter,
}

/// The inputs that have not started yet, with their positions.
type Queue = Enumerate<vec::IntoIter<Result<Input>>>;

/// What the batch provides for the work on one input.
pub(crate) struct Worker<'a> {
    pub(crate) threads: NonZeroUsize,
    /// The place for the input's output, under [`Batch::run_joined`].
    pub(crate) joined: Option<&'a mut (dyn Write + Send)>,
    /// While the queue is locked, no later input can start.
    starting: Option<(MutexGuard<'a, Queue>, &'a Lease<'a>)>,
}

impl Worker<'_> {
    /// Waits until every earlier input is done. Call it before [`Self::let_next_input_start`].
    pub(crate) fn wait_for_earlier_inputs(&self) {
        if let Some((_, lease)) = self.starting {
            lease.wait_for_earlier_inputs();
        }
    }

    pub(crate) fn let_next_input_start(&mut self) {
        self.starting = None;
    }
}

impl Batch<'_> {
    /// Calls `work` on each input. The calls start strictly in order, and each runs in parallel
    /// with later ones only after it has called [`Worker::let_next_input_start`].
    pub(crate) fn run(self, work: impl Fn(&Input, Worker) -> Result<Message> + Sync) {
        let workers = self.workers();
        let sizes = self.inputs.iter().flatten().filter_map(|input| input.size);
        let total = sizes.fold(0, u64::saturating_add);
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
                    let threads = match input.size {
                        Some(size) if workers > 1 => share(size, total, self.threads),
                        _ => self.threads,
                    };
                    let lease = budget.take(threads);
                    let worker = Worker {
                        threads,
                        joined: None,
                        starting: Some((queue, &lease)),
                    };
                    work(&input, worker).with_context(|| input.name())
                });
                lock(&outcomes).deliver(index, outcome, self.reporter);
            }
        });
    }

    /// The number of inputs to work on at once.
    fn workers(&self) -> usize {
        // A signal to a whole pipeline also kills the program that writes to our input, which looks
        // like a normal end of the input. With several workers, one could commit the truncated
        // output before another has run the signal handler. A single worker always runs the handler
        // before it continues. Standard input also needs a single worker, because another input
        // such as `/dev/stdin` may share its position.
        let is_stream = |input: &Input| input.size.is_none() || input.path.is_none();
        match self.one_at_a_time || self.inputs.iter().flatten().any(is_stream) {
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
}

impl Outcomes {
    fn deliver(&mut self, index: usize, outcome: Result<Message>, reporter: &Reporter) {
        self.early.insert(index, outcome);
        while let Some(outcome) = self.early.remove(&self.next) {
            reporter.report(outcome);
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
            one_at_a_time: false,
            reporter,
        };
        batch.run(|_, mut worker| {
            worker.let_next_input_start();
            let threads = worker.threads.get();
            peak.fetch_max(busy.fetch_add(threads, SeqCst) + threads, SeqCst);
            thread::yield_now();
            busy.fetch_sub(threads, SeqCst);
            Ok(Message::Summary(String::new()))
        });
        assert_eq!(peak.into_inner(), 4);
    }
}
