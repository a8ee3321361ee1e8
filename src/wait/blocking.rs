//! Waiting on a plain thread, by driving the same futures that tasks await.

use super::observer::Blocking;
use super::scheduler::without_budget;
use crate::backend;
use std::fmt;
use std::pin::pin;
use std::time::Duration;

/// A blocking call gave up because its time ran out.
///
/// The call was cancelled exactly as a dropped future is: it left the queue and
/// holds nothing.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct TimeoutError(());

impl fmt::Display for TimeoutError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("the wait timed out")
    }
}

impl std::error::Error for TimeoutError {}

/// Parks the thread until `future` is ready.
pub(crate) fn block_on<F: Future>(future: F) -> F::Output {
    park_until(future, None).expect("a wait with no timeout cannot time out")
}

/// Parks the thread until `future` is ready, or drops it after `timeout`.
pub(crate) fn block_on_timeout<F: Future>(
    future: F,
    timeout: Duration,
) -> Result<F::Output, TimeoutError> {
    park_until(future, Some(timeout)).ok_or(TimeoutError(()))
}

fn park_until<F: Future>(future: F, timeout: Option<Duration>) -> Option<F::Output> {
    let mut future = pin!(future);
    let _blocking = Blocking::enter(timeout.is_some());
    without_budget(|| backend::block_on(future.as_mut(), timeout))
}
