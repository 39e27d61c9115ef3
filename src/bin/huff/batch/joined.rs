//! Processes inputs on several threads when all their outputs are joined on standard output.
//!
//! Each worker takes a *group* of consecutive small inputs, and collects their output in a buffer.
//! It then waits for its turn, writes the buffer and prints the messages. A large input waits until
//! every earlier one is written, and then uses all threads. A worker never holds more than one
//! buffer, so a slow reader stops the workers instead of filling the memory.

use std::io::{self, Write};
use std::iter;
use std::num::NonZeroUsize;
use std::sync::{Condvar, Mutex, MutexGuard, PoisonError};

use anyhow::{Context, Result};

use super::threads::Task;
use super::{Batch, Worker, on_threads};
use crate::input::Input;
use crate::messages::{Message, Reporter};
use crate::os::{lock, stdio};
use crate::output::Output;

/// A group ends when its inputs add up to this size. Taking turns less often would save little.
const GROUP_BYTES: u64 = 256 << 10;

/// Opening and closing a file takes about as long as coding this many bytes.
const BYTES_PER_FILE: u64 = 8 << 10;

/// The most output that a worker collects, however much memory its task allows.
const MAX_BUFFER_BYTES: u64 = 16 << 20;

impl Batch<'_> {
    /// Calls `work` on each input. The bytes and the messages come out as if it were called on one
    /// input after the other.
    pub(crate) fn run_joined(
        self,
        task: Task,
        stdout: Output,
        work: impl Fn(&Input, Worker) -> Result<Message> + Sync,
    ) {
        let workers = self.workers();
        let turns = Turns {
            state: Mutex::new(State { stdout, ticket: 0 }),
            passed: Condvar::new(),
            reporter: self.reporter,
        };
        let max_buffer_bytes = (task.memory_per_thread() / 4).min(MAX_BUFFER_BYTES);
        // A larger archive may hold many chunks, and is then faster on all threads.
        let max_small_bytes = max_buffer_bytes / if task.is_zip() { 1 } else { 16 };
        let small_size = |input: &Result<Input>| match input {
            Ok(input) => input.size.filter(|&size| size <= max_small_bytes),
            Err(_) => Some(0),
        };
        let queue = Mutex::new((0, self.inputs.into_iter().peekable()));

        on_threads(workers, || {
            let mut buffer = Vec::new();
            loop {
                let mut queue = lock(&queue);
                let (tickets, inputs) = &mut *queue;
                let (mut small, mut bytes) = (Vec::new(), 0);
                while bytes < GROUP_BYTES
                    && let Some(size) = inputs.peek().and_then(small_size)
                {
                    bytes += size + BYTES_PER_FILE;
                    small.extend(inputs.next());
                }
                let mut group = Group {
                    turns: &turns,
                    ticket: *tickets,
                    buffer: &mut buffer,
                    max_buffer_bytes: max_buffer_bytes as usize,
                    finished: Vec::new(),
                };
                *tickets += 1;
                if !small.is_empty() {
                    drop(queue);
                    for input in small {
                        group.add(input, NonZeroUsize::MIN, &work);
                    }
                } else if let Some(large) = inputs.next() {
                    // The queue stays locked, so the other workers stay idle, and the large input
                    // can use every thread.
                    drop(turns.wait_for(group.ticket));
                    group.max_buffer_bytes = 0;
                    group.add(large, self.threads, &work);
                } else {
                    return;
                }
            }
        });

        let state = turns.state.into_inner();
        let stdout = state.unwrap_or_else(PoisonError::into_inner).stdout;
        if let Err(error) = stdout.finish(None, None) {
            self.reporter.fail(&error);
        }
    }
}

/// Lets the groups write in the order of their tickets.
struct Turns<'a> {
    state: Mutex<State>,
    passed: Condvar,
    reporter: &'a Reporter,
}

struct State {
    stdout: Output,
    /// The ticket of the group that may write.
    ticket: u64,
}

impl Turns<'_> {
    fn wait_for(&self, ticket: u64) -> MutexGuard<'_, State> {
        let state = self
            .passed
            .wait_while(lock(&self.state), |state| state.ticket != ticket);
        state.unwrap_or_else(PoisonError::into_inner)
    }
}

/// The output and the outcomes of consecutive inputs. Dropping the group writes them, and passes
/// the turn on.
struct Group<'a> {
    turns: &'a Turns<'a>,
    ticket: u64,
    buffer: &'a mut Vec<u8>,
    /// If the output outgrows this size, the group waits for its turn, and then writes directly.
    max_buffer_bytes: usize,
    finished: Vec<Finished>,
}

/// An input whose outcome has yet to be reported.
struct Finished {
    input: Option<Input>,
    outcome: Result<Message>,
    /// Where its output ends in the buffer.
    end: usize,
}

impl<'a> Group<'a> {
    fn add(
        &mut self,
        input: Result<Input>,
        threads: NonZeroUsize,
        work: impl Fn(&Input, Worker) -> Result<Message>,
    ) {
        let (input, outcome) = match input {
            Ok(input) => {
                let worker = Worker {
                    threads,
                    joined: Some(self),
                    starting: None,
                };
                let outcome = work(&input, worker).with_context(|| input.name());
                (Some(input), outcome)
            }
            Err(error) => (None, Err(error)),
        };
        let end = self.buffer.len();
        self.finished.push(Finished {
            input,
            outcome,
            end,
        });
    }

    /// Waits for the turn, and then writes and reports the finished inputs. Only the output of an
    /// unfinished input stays in the buffer.
    fn write_finished(&mut self) -> MutexGuard<'a, State> {
        let (mut state, reporter) = (self.turns.wait_for(self.ticket), self.turns.reporter);
        let (mut finished, mut written) = (self.finished.drain(..), 0);
        while let Some(mut item) = finished.next() {
            while written < item.end {
                // One write covers all outputs up to the next message.
                let mut covered = iter::once(&item).chain(finished.as_slice());
                let last = covered.find(|item| reporter.prints(&item.outcome));
                let end = last.or(finished.as_slice().last()).unwrap_or(&item).end;
                match write_some(&mut state.stdout, &self.buffer[written..end]) {
                    Ok(count) => written += count,
                    // The failure belongs to the input at which the writing stopped. The rest of
                    // its output is dropped, and the next input tries again.
                    Err(error) => {
                        let name = item.input.as_ref().map(Input::name).unwrap_or_default();
                        let error = stdio::write_failure(error, stdio::STDOUT_NAME);
                        (item.outcome, written) = (Err(error.context(name)), item.end);
                    }
                }
            }
            reporter.report(item.outcome);
        }
        self.buffer.drain(..written);
        state
    }
}

/// Writes at least one of `bytes`, or fails.
fn write_some(stdout: &mut Output, bytes: &[u8]) -> io::Result<usize> {
    match stdout.write(bytes)? {
        0 => Err(io::ErrorKind::WriteZero.into()),
        count => Ok(count),
    }
}

impl Write for Group<'_> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        if self.buffer.len() + bytes.len() <= self.max_buffer_bytes {
            self.buffer.extend_from_slice(bytes);
        } else {
            let mut state = self.write_finished();
            let written = state.stdout.write_all(self.buffer);
            self.buffer.clear();
            written.and_then(|()| state.stdout.write_all(bytes))?;
        }
        Ok(bytes.len())
    }

    /// Does nothing. The output of a large input is never buffered, and that of a small input is
    /// written when its group ends.
    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

impl Drop for Group<'_> {
    fn drop(&mut self) {
        self.write_finished().ticket += 1;
        self.turns.passed.notify_all();
        // An unusually large output may have grown the buffer. Free that memory for a large input.
        self.buffer.shrink_to(8 * GROUP_BYTES as usize);
    }
}
