use super::{Threads, LEAST_COST};
use std::panic::{catch_unwind, AssertUnwindSafe};
use std::sync::Barrier;

/// Three tasks that can end only if each has a thread of its own.
fn meet(threads: &Threads, work: impl Fn(usize) + Sync) {
    let barrier = Barrier::new(3);
    threads.each(3 * LEAST_COST, 0..3, |task| {
        barrier.wait();
        work(task);
    });
}

#[test]
fn a_panic_in_any_task_reaches_the_caller_and_the_threads_go_on() {
    let threads = Threads::new(3);
    for faulty in 0..3 {
        let pass = || meet(&threads, |task| assert_ne!(task, faulty));
        assert!(catch_unwind(AssertUnwindSafe(pass)).is_err());
    }
}

#[test]
fn every_row_is_visited_once() {
    let threads = Threads::new(3);
    for length in [0, 1, 399, 400, 601, 5003] {
        let mut out = vec![0.0; length];
        threads.by_rows(usize::MAX, &mut out, |first, block| {
            (first..).zip(block).for_each(|(i, entry)| *entry += i as f64 + 1.0);
        });
        assert!(out.into_iter().eq((1..=length).map(|i| i as f64)));
    }
}
