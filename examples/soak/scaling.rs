//! Shows that joining and leaving a line take constant time.

use std::task::{Context, Waker};
use std::time::Instant;
use syncbit::{Barrier, Group, Mutex, Notify, RwLock, Semaphore, multiqueue};

/// The best time, in seconds, to queue `count` waits and cancel them, the odd ones first.
fn queue_and_cancel<F: Future>(count: usize, wait: &impl Fn() -> F) -> f64 {
    let time = |_| {
        let mut waits: Vec<_> = (0..count).map(|_| Box::pin(Some(wait()))).collect();
        let start = Instant::now();
        for wait in waits.iter_mut().filter_map(|wait| wait.as_mut().as_pin_mut()) {
            assert!(wait.poll(&mut Context::from_waker(Waker::noop())).is_pending());
        }
        (1..count).step_by(2).chain((0..count).step_by(2).rev()).for_each(|at| waits[at].set(None));
        start.elapsed().as_secs_f64()
    };
    (0..9).map(time).fold(f64::MAX, f64::min)
}

fn ratio<F: Future>(name: &str, wait: impl Fn() -> F) -> String {
    let ratio = queue_and_cancel(100_000, &wait) / queue_and_cancel(10_000, &wait);
    // A cost in proportion to the line's length would give 100.
    assert!(ratio < 50.0, "{name}: ten times the waiters cost {ratio:.0} times as much");
    format!("{name} {ratio:.1}")
}

pub fn check() {
    let (mutex, lock, group) = (Mutex::new(()), RwLock::new(()), Group::new());
    let _held = (mutex.blocking_lock(), lock.blocking_write(), group.blocking_prolog());
    let (semaphore, barrier, notify) = (Semaphore::new(0), Barrier::new(usize::MAX), Notify::new());
    let (_tx, rx) = multiqueue::bounded::<()>(1);
    let ratios = [
        ratio("Mutex", || mutex.lock()),
        ratio("RwLock", || lock.read()),
        ratio("Semaphore", || semaphore.acquire()),
        ratio("Barrier", || barrier.wait()),
        ratio("Notify", || notify.notified()),
        ratio("Group", || group.prolog()),
        ratio("multiqueue", || rx.recv()),
    ];
    println!("cost of 100,000 cancelled waiters over that of 10,000: {}", ratios.join(", "));
}
