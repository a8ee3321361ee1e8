//! Loom models. Run them with `.ci/loom`.
//!
//! Guarded data is in loom's cell, so a missing ordering fails a model, and a lost
//! wake-up fails it as a deadlock.
#![cfg(loom)]

mod channel;
mod dataflow;
mod lock;
mod meeting;

use loom::cell::UnsafeCell;
use loom::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::pin::Pin;
use std::rc::Rc;
use std::task::{Context, Poll, Waker};

/// A number that loom checks each access to.
#[derive(Default)]
struct Data(UnsafeCell<u32>);

impl Data {
    fn get(&self) -> u32 {
        // SAFETY: loom panics before the access if it would race.
        self.0.with(|value| unsafe { *value })
    }

    fn bump(&self) {
        // SAFETY: as in `get`.
        self.0.with_mut(|value| unsafe { *value += 1 });
    }
}

/// Explores `threads` running at once on what `make` builds, and then runs `check`.
fn race<S: 'static, const N: usize>(
    make: impl Fn() -> S + Send + Sync + 'static,
    threads: [fn(&S); N],
    check: fn(&S),
) {
    // A third thread multiplies the schedules, so it costs one preemption.
    let mut model = loom::model::Builder::new();
    model.preemption_bound = model.preemption_bound.map(|bound| bound.saturating_sub(N - 2));
    model.check(move || {
        let shared = Rc::new(make());
        let others: Vec<_> = threads[1..].iter().map(|&thread| spawn(&shared, thread)).collect();
        threads[0](&shared);
        others.into_iter().for_each(|other| other.join().unwrap());
        check(&shared);
    });
}

fn spawn<S: 'static>(shared: &Rc<S>, thread: fn(&S)) -> loom::thread::JoinHandle<()> {
    let shared = Rc::clone(shared);
    loom::thread::spawn(move || thread(&shared))
}

/// Runs `first` on another thread and `second` after it, with nothing but their own orderings to
/// synchronize them.
fn one_after_another<A: 'static, B>(
    first: impl FnOnce() -> A + 'static,
    second: impl FnOnce() -> B,
) -> (A, B) {
    let done = Rc::new(AtomicBool::new(false));
    let theirs = Rc::clone(&done);
    let other = loom::thread::spawn(move || (first(), theirs.store(true, Relaxed)).0);
    while !done.load(Relaxed) {
        loom::thread::yield_now();
    }
    let output = second();
    (other.join().unwrap(), output)
}

fn poll<F: Future + ?Sized>(future: Pin<&mut F>) -> Poll<F::Output> {
    future.poll(&mut Context::from_waker(Waker::noop()))
}

/// Polls `future` once, and cancels it if it is not ready.
fn once<F: Future>(future: F) -> Option<F::Output> {
    match poll(std::pin::pin!(future)) {
        Poll::Ready(output) => Some(output),
        Poll::Pending => None,
    }
}

/// Polls `future` once, and then to the end with another waker.
fn with_two_wakers<F: Future>(future: F) -> F::Output {
    let mut future = std::pin::pin!(future);
    match poll(future.as_mut()) {
        Poll::Ready(output) => output,
        Poll::Pending => loom::future::block_on(future),
    }
}
