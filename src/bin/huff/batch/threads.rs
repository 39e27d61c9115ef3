//! Chooses the number of threads for a run.

use std::num::NonZeroUsize;
use std::path::Path;
use std::thread;

use anyhow::Result;
use huff::Level;

use crate::args::WorkArgs;
use crate::input::base::BaseFile;
use crate::input::{Input, Inputs};
use crate::os::limits::{self, Limits};

/// The most threads that unzip and level 1 use by default. With more, I/O is the bottleneck.
const MAX_THREADS_FOR_IO: usize = 8;

/// By default, a single file up to this size gets one thread. Finding the cores and the limits
/// would take about as long as coding it.
const MAX_ONE_THREAD_BYTES: u64 = 128 << 10;

/// A run that needs no more memory than this skips reading the memory limits from `/proc` and
/// `/sys`.
const SKIP_MEMORY_CHECK_BYTES: u64 = 16 << 20;

/// The memory size to assume when the system does not report one.
const ASSUMED_MEMORY: u64 = 4 << 30;

/// The memory for the program, its libraries and its main stack.
const PROGRAM_BYTES: u64 = 16 << 20;
const THREAD_STACK_BYTES: u64 = 2 << 20;

/// The address space that glibc reserves for the heap of each new thread.
const THREAD_HEAP_BYTES: u64 = 128 << 20;

/// Descriptors for the standard streams, the base, and a few that the parent may have left open.
const INHERITED_FILES: u64 = 8;

/// Descriptors for an input and an output, and two more for syncing the output's folder.
const FILES_PER_THREAD: u64 = 4;

/// What a run does with its inputs.
#[derive(Clone, Copy)]
pub(crate) enum Task {
    Zip(Level),
    Unzip,
    Recover,
}

impl Task {
    pub(crate) fn is_zip(self) -> bool {
        matches!(self, Self::Zip(_))
    }

    /// The most memory that a thread needs for any input, without a base.
    pub(crate) fn memory_per_thread(self) -> u64 {
        match self {
            Self::Zip(level) => level.memory_per_thread(),
            Self::Unzip => 64 << 20,
            Self::Recover => 128 << 20,
        }
    }
}

/// The number of threads for doing `task` on `inputs`.
pub(crate) fn for_run(
    task: Task,
    work: &WorkArgs,
    inputs: &Inputs,
    base: &BaseFile,
) -> Result<NonZeroUsize> {
    let most_by_default = match task {
        // LZ77 is so much slower than I/O that it can use every core.
        Task::Zip(level) if level != Level::FAST => usize::MAX,
        _ => MAX_THREADS_FOR_IO,
    };
    let memory_per_thread = task.memory_per_thread() + base.memory_per_thread();
    let asked = work.threads()?;
    Ok(match inputs[..] {
        [
            Ok(Input {
                size: Some(1..=MAX_ONE_THREAD_BYTES),
                ..
            }),
        ] if asked.is_none() => NonZeroUsize::MIN,
        _ => count(asked, most_by_default, memory_per_thread),
    })
}

/// The count from `-T`, or by default one thread per core. Either count is lowered to fit the
/// limits of the process.
fn count(asked: Option<u16>, most_by_default: usize, memory_per_thread: u64) -> NonZeroUsize {
    let asked = asked.filter(|&asked| asked > 0).map(usize::from);
    let cores = || thread::available_parallelism().map_or(1, NonZeroUsize::get);
    let mut count = asked.unwrap_or_else(|| cores().min(most_by_default)) as u64;
    count = count.min(allowed_by(&Limits::of_process(), memory_per_thread));
    if count > 1 && count * memory_per_thread > SKIP_MEMORY_CHECK_BYTES {
        let root = Path::new("/");
        // An explicit count may exceed the machine's memory, because the machine may have swap
        // space.
        let machine = asked
            .is_none()
            .then(|| limits::machine_memory(root).unwrap_or(ASSUMED_MEMORY));
        for memory in machine.into_iter().chain(limits::container_memory(root)) {
            // A quarter is left for the page cache and the other programs of a pipeline.
            count = count.min(memory / 4 * 3 / memory_per_thread);
        }
    }
    NonZeroUsize::new(count as usize).unwrap_or(NonZeroUsize::MIN)
}

/// The most threads that fit every one of `limits`.
fn allowed_by(limits: &Limits, memory_per_thread: u64) -> u64 {
    let data = memory_per_thread + THREAD_STACK_BYTES;
    let needs = [
        (
            limits.address_space,
            PROGRAM_BYTES,
            data + THREAD_HEAP_BYTES,
        ),
        (limits.data, PROGRAM_BYTES, data),
        (limits.open_files, INHERITED_FILES, FILES_PER_THREAD),
    ];
    let counts = needs
        .into_iter()
        .filter_map(|(limit, fixed, per_thread)| Some(limit?.saturating_sub(fixed) / per_thread));
    counts.min().unwrap_or(u64::MAX)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_tightest_limit_sets_the_count() {
        let mut limits = Limits::default();
        assert_eq!(allowed_by(&limits, 62 << 20), u64::MAX);
        limits.open_files = Some(48);
        assert_eq!(allowed_by(&limits, 62 << 20), 10);
        limits.data = Some(400 << 20);
        assert_eq!(allowed_by(&limits, 62 << 20), 6);
        limits.address_space = Some(400 << 20);
        assert_eq!(allowed_by(&limits, 62 << 20), 2);
    }

    #[test]
    fn one_thread_remains_even_if_it_does_not_fit_in_memory() {
        assert_eq!(count(None, 8, 1 << 50).get(), 1);
    }
}
