//! The channels whose values every receiver sees.

mod broadcast;
mod parity;
mod traits;
mod watch;

use cpu_time::ThreadTime;
use std::thread::{self, Scope, ScopedJoinHandle};
use std::time::Duration;

/// Starts `call` on a thread, and checks that it stays blocked for a while. Joining checks that it
/// slept meanwhile.
fn blocked<'scope, T: Send + 'scope>(
    scope: &'scope Scope<'scope, '_>,
    call: impl FnOnce() -> T + Send + 'scope,
) -> ScopedJoinHandle<'scope, T> {
    const WHILE: Duration = Duration::from_millis(200);
    let thread = scope.spawn(|| {
        let (start, output) = (ThreadTime::now(), call());
        assert!(start.elapsed() < WHILE / 10, "it ran for {:?}", start.elapsed());
        output
    });
    thread::sleep(WHILE);
    assert!(!thread.is_finished());
    thread
}
