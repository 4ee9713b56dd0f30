//! Helper threads that last for one fit. None may outlive it: a pool hangs in a forked child.
//!
//! Waking a thread costs as much as a pass over a megabyte, so between passes the helpers poll for
//! work, and sleep only after a long lull.

use rayon_core::{ThreadPool, ThreadPoolBuilder, Yield};
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::Relaxed};
use std::sync::Arc;
use std::thread::{self, JoinHandle};
use std::time::{Duration, Instant};

const LULL: Duration = Duration::from_millis(20);

/// Hints for polling only; rayon orders the work itself.
#[derive(Default)]
struct Watch {
    polling: AtomicUsize,
    is_over: AtomicBool,
}

impl Watch {
    fn poll(&self) {
        let mut last_work = Instant::now();
        while !self.is_over.load(Relaxed) && last_work.elapsed() < LULL {
            match rayon_core::yield_now() {
                Some(Yield::Executed) => last_work = Instant::now(),
                _ => thread::yield_now(),
            }
        }
        self.polling.fetch_sub(1, Relaxed);
    }
}

/// Joins its threads when dropped.
#[derive(Default)]
struct Handles(Vec<JoinHandle<()>>);

impl Drop for Handles {
    fn drop(&mut self) {
        // A helper's panic has already been raised again in the caller of `Crew::share`.
        self.0.drain(..).for_each(|handle| drop(handle.join()));
    }
}

pub struct Crew {
    watch: Arc<Watch>,
    /// Dropped before the handles, which tells the threads to end.
    pool: ThreadPool,
    handles: Handles,
}

impl Crew {
    /// Nothing if the system refuses the threads.
    pub fn start(helpers: usize) -> Option<Self> {
        let mut handles = Handles::default();
        let builder = ThreadPoolBuilder::new().num_threads(helpers).spawn_handler(|helper| {
            thread::Builder::new().spawn(|| helper.run()).map(|handle| handles.0.push(handle))
        });
        Some(Self { watch: Arc::default(), pool: builder.build().ok()?, handles })
    }

    /// Runs `work` on this thread and on up to `helpers` others.
    pub fn share(&self, helpers: usize, work: impl Fn() + Sync) {
        if self.watch.polling.load(Relaxed) == 0 {
            self.watch.polling.store(self.handles.0.len(), Relaxed);
            let watch = Arc::clone(&self.watch);
            self.pool.spawn_broadcast(move |_| watch.poll());
        }
        let busy = AtomicUsize::new(helpers);
        self.pool.in_place_scope(|scope| {
            for _ in 0..helpers {
                scope.spawn(|_| {
                    work();
                    busy.fetch_sub(1, Relaxed);
                });
            }
            work();
            // The end of the scope would put this thread to sleep.
            let start = Instant::now();
            while busy.load(Relaxed) > 0 && start.elapsed() < LULL {
                thread::yield_now();
            }
        });
    }
}

impl Drop for Crew {
    fn drop(&mut self) {
        self.watch.is_over.store(true, Relaxed);
    }
}
