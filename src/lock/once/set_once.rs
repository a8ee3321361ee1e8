//! A value that one task supplies and any number wait for.

use super::common::common_methods;
use super::error::SetOnceError;
use super::raw::{Filling, Once};
use crate::wait::observer::Act;
use crate::wait::{self, TimeoutError, Wait, named_future};
use std::time::Duration;

/// A value that is set once, and that any number of tasks can wait for.
///
/// To have the first task that needs the value make it, use [`OnceCell`](crate::OnceCell).
///
/// # Examples
///
/// ```
/// static LEADER: syncbit::SetOnce<&str> = syncbit::SetOnce::new();
///
/// # tokio_test::block_on(async {
/// tokio::spawn(async { LEADER.set("node 3") });
/// assert_eq!(*LEADER.wait().await, "node 3");
/// assert!(LEADER.set("node 5").is_err());
/// # });
/// ```
pub struct SetOnce<T> {
    once: Once<T>,
}

common_methods!(SetOnce);

impl<T> SetOnce<T> {
    /// Stores `value`, and wakes every waiter.
    ///
    /// # Errors
    ///
    /// Gives it back if the cell has a value, which [`get`](Self::get) then returns.
    #[track_caller]
    pub fn set(&self, value: T) -> Result<(), SetOnceError<T>> {
        let _act = Act::here(&"SetOnce::set");
        let mut value = Some(value);
        if !self.initialized() {
            self.once.fill(&mut value);
        }
        match value {
            Some(value) => Err(SetOnceError(value)),
            None => Ok(()),
        }
    }

    /// Waits until the cell has its value.
    ///
    /// # Cancel safety
    ///
    /// Waiting changes nothing, so dropping the future loses nothing.
    ///
    /// # Panics
    ///
    /// The future panics if it is polled after it has completed.
    #[inline]
    #[track_caller]
    pub fn wait(&self) -> SetOnceWait<'_, T> {
        SetOnceWait { inner: Wait::new(&self.once, Filling) }
    }

    /// Like [`wait`](Self::wait), but parks the thread: see
    /// [blocking calls](crate#blocking-calls).
    #[track_caller]
    pub fn blocking_wait(&self) -> &T {
        wait::block_on(self.wait())
    }

    /// Like [`wait`](Self::wait), but parks the thread for at most `timeout`.
    #[track_caller]
    pub fn blocking_wait_timeout(&self, timeout: Duration) -> Result<&T, TimeoutError> {
        wait::block_on_timeout(self.wait(), timeout)
    }
}

named_future! {
    /// The future of [`SetOnce::wait`].
    SetOnceWait<'a, T>(Wait<&'a Once<T>, Filling>) -> &'a T = |(once, ())| once.filled()
}
