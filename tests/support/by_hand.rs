//! Polling futures by hand.

use tokio_test::task::{self, Spawn};

/// Polls `future` once, and checks that it has to wait.
#[track_caller]
pub fn parked<F: Future>(future: F) -> Spawn<F> {
    let mut task = task::spawn(future);
    assert!(task.poll().is_pending(), "it did not wait");
    task
}

/// Checks that `task` was woken and is ready.
#[track_caller]
pub fn woken<F: Future>(task: &mut Spawn<F>) -> F::Output {
    assert!(task.is_woken(), "it was not woken");
    ready(task)
}

/// Checks that `task` was not woken and still waits.
#[track_caller]
pub fn asleep<F: Future>(task: &mut Spawn<F>) {
    assert!(!task.is_woken(), "it was woken");
    assert!(task.poll().is_pending(), "it is ready");
}

#[track_caller]
pub fn ready<F: Future>(task: &mut Spawn<F>) -> F::Output {
    let std::task::Poll::Ready(output) = task.poll() else { panic!("it has to wait") };
    output
}

/// The output of a future that must not have to wait.
#[track_caller]
pub fn now<F: Future>(future: F) -> F::Output {
    ready(&mut task::spawn(future))
}
