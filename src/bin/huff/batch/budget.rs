//! The thread budget of a run. Each input borrows threads from it and returns them.

use std::num::NonZeroUsize;
use std::sync::{Condvar, Mutex, MutexGuard, PoisonError};

use crate::os::lock;

pub(super) struct Budget {
    total: usize,
    pool: Mutex<Pool>,
    returned: Condvar,
}

struct Pool {
    /// The threads that no input is using.
    free: usize,
    /// A worker is waiting for threads. Notifying it costs a system call, so small files skip the
    /// call when no worker waits.
    awaited: bool,
}

/// The threads that one input has borrowed. Dropping the lease returns them.
pub(super) struct Lease<'a> {
    budget: &'a Budget,
    threads: NonZeroUsize,
}

impl Budget {
    pub(super) fn new(threads: NonZeroUsize) -> Self {
        Self {
            total: threads.get(),
            pool: Mutex::new(Pool {
                free: threads.get(),
                awaited: false,
            }),
            returned: Condvar::new(),
        }
    }

    /// Waits until `threads` are free, and takes them.
    pub(super) fn take(&self, threads: NonZeroUsize) -> Lease<'_> {
        self.wait_for(threads.get()).free -= threads.get();
        Lease {
            budget: self,
            threads,
        }
    }

    /// Inputs start one at a time, so only one worker ever waits here.
    fn wait_for(&self, free: usize) -> MutexGuard<'_, Pool> {
        let pool = self.returned.wait_while(lock(&self.pool), |pool| {
            pool.awaited = pool.free < free;
            pool.awaited
        });
        pool.unwrap_or_else(PoisonError::into_inner)
    }
}

impl Lease<'_> {
    /// Waits until every earlier input is done.
    pub(super) fn wait_for_earlier_inputs(&self) {
        drop(self.budget.wait_for(self.budget.total - self.threads.get()));
    }
}

impl Drop for Lease<'_> {
    fn drop(&mut self) {
        let mut pool = lock(&self.budget.pool);
        pool.free += self.threads.get();
        if pool.awaited {
            self.budget.returned.notify_one();
        }
    }
}
