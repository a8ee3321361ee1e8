//! A value that the first task to need it makes.

use super::common::common_methods;
use super::error::SetError;
use super::init::{GetOrInit, GetOrTryInit};
use super::raw::{Found, Once, Turn};
use crate::wait::observer::{Act, Origin};

/// A value that is made on first use, by async code, and then only read.
///
/// One caller at a time tries to make it, and the others wait. If it fails, panics or is cancelled,
/// the one that has waited longest tries next. To wait for a value that some other task will
/// supply, use [`SetOnce`](crate::SetOnce).
///
/// # Examples
///
/// ```
/// static PORT: syncbit::OnceCell<u16> = syncbit::OnceCell::new();
///
/// # tokio_test::block_on(async {
/// assert_eq!(PORT.get_or_init(async || 8080).await, &8080);
/// assert_eq!(PORT.get_or_init(async || unreachable!()).await, &8080);
/// # });
/// ```
pub struct OnceCell<T> {
    once: Once<T>,
}

common_methods!(OnceCell);

impl<T> OnceCell<T> {
    /// The value, to change it in place.
    pub fn get_mut(&mut self) -> Option<&mut T> {
        self.once.get_mut()
    }

    /// Moves the value out, and leaves the cell empty for another.
    pub fn take(&mut self) -> Option<T> {
        std::mem::take(self).into_inner()
    }

    /// Stores `value` without waiting.
    ///
    /// # Errors
    ///
    /// Gives it back if the cell has a value, or if another caller is making one.
    #[track_caller]
    pub fn set(&self, value: T) -> Result<(), SetError<T>> {
        let _act = Act::here(&"OnceCell::set");
        match if self.initialized() { Some(Found::Value) } else { self.once.raw.claim() } {
            Some(Found::Turn) => {
                Turn::new(&self.once, Origin::here(&"OnceCell::set")).fill(&mut Some(value))
            }
            Some(Found::Value) => return Err(SetError::AlreadyInitializedError(value)),
            None => return Err(SetError::InitializingError(value)),
        }
        Ok(())
    }

    /// Returns the value, and first makes it with `f` if nobody has.
    ///
    /// While another caller is making it, this waits. So an `f` that asks the same cell for its
    /// value waits for ever.
    ///
    /// # Cancel safety
    ///
    /// Dropping the future drops the work of `f` so far. The next waiter then runs its own `f`.
    ///
    /// # Panics
    ///
    /// A panic in `f` reaches the caller, and leaves the cell as cancelling does. The future also
    /// panics if it is polled after it has completed.
    #[inline]
    #[track_caller]
    pub fn get_or_init<F, Fut>(&self, f: F) -> GetOrInit<'_, T, F, Fut>
    where
        F: FnOnce() -> Fut,
        Fut: Future<Output = T>,
    {
        GetOrInit::new(&self.once, f)
    }

    /// Like [`get_or_init`](Self::get_or_init), for an `f` that can fail.
    ///
    /// # Errors
    ///
    /// Returns the error of this caller's own `f`. The cell stays empty, and the next waiter tries.
    ///
    /// # Cancel safety
    ///
    /// Dropping the future drops the work of `f` so far. The next waiter then runs its own `f`.
    ///
    /// # Examples
    ///
    /// ```
    /// # tokio_test::block_on(async {
    /// let port = syncbit::OnceCell::<u16>::new();
    /// assert!(port.get_or_try_init(async || "http".parse()).await.is_err());
    /// assert_eq!(port.get_or_try_init(async || "80".parse()).await, Ok(&80));
    /// # });
    /// ```
    #[inline]
    #[track_caller]
    pub fn get_or_try_init<E, F, Fut>(&self, f: F) -> GetOrTryInit<'_, T, E, F, Fut>
    where
        F: FnOnce() -> Fut,
        Fut: Future<Output = Result<T, E>>,
    {
        GetOrTryInit::new(&self.once, f)
    }
}
