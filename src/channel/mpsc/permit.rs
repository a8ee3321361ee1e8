//! Reserved slots, which go back to the channel when they are dropped.

use super::chan::Chan;
use super::error::{SendTimeoutError, TrySendError};
use super::handle::Tx;
use crate::wait::debug_as_name;
use crate::wait::observer::Act;
use std::iter::FusedIterator;
use std::mem;

/// A reserved slot, from [`Sender::reserve`](super::Sender::reserve). A send through it cannot fail or wait.
///
/// While it is held, the receiver of a closed channel does not see the end.
pub struct Permit<'a, T> {
    chan: &'a Chan<T>,
}

impl<'a, T> Permit<'a, T> {
    /// # Safety
    ///
    /// The caller has a slot of `chan` reserved, and gives it up. A sender lives for `'a`.
    #[inline]
    pub(super) unsafe fn new(chan: &'a Chan<T>) -> Self {
        Self { chan }
    }

    /// Reserves a slot if that needs no wait.
    #[inline]
    pub(super) fn try_new(chan: &'a Chan<T>) -> Result<Self, TrySendError<()>> {
        chan.try_reserve(1, true).map(|()| Self { chan })
    }

    /// Sends `value`, even if the channel has been closed since the slot was reserved. If the
    /// receiver has been dropped, so is the value: with the last sender in a channel from
    /// [`sync`](crate::sync), and otherwise at once.
    ///
    /// # Panics
    ///
    /// If the receiver's waker does, as in tokio. The value has been sent by then.
    #[inline]
    #[track_caller]
    pub fn send(self, value: T) {
        let _act = Act::here(&"mpsc::Permit::send");
        self.fill(value);
    }

    #[inline]
    pub(super) fn fill(self, value: T) {
        let (chan, mut value) = (self.chan, Some(value));
        mem::forget(self);
        // SAFETY: the permit stood for a slot.
        if let Some(receiver) = unsafe { chan.fill(&mut value) } {
            receiver.wake();
        }
    }

    /// Ends a send with a timeout, whose wait has given `permit`.
    pub(super) fn send_or_refuse(
        permit: Result<Self, SendTimeoutError<()>>,
        value: &mut Option<T>,
    ) -> Result<(), SendTimeoutError<T>> {
        let error = match permit.map(|permit| mem::ManuallyDrop::new(permit).chan) {
            // SAFETY: the permit stood for a slot.
            Ok(chan) if unsafe { chan.fill_and_wake(value) } => return Ok(()),
            Ok(_) => SendTimeoutError::Closed(()),
            Err(error) => error,
        };
        Err(error.with(value.take().expect("a value that was not sent")))
    }
}

impl<T> Drop for Permit<'_, T> {
    fn drop(&mut self) {
        // SAFETY: the permit stands for a slot.
        unsafe { self.chan.unreserve(1) };
    }
}

/// Reserved slots, from [`Sender::reserve_many`](super::Sender::reserve_many). It yields
/// a [`Permit`] for each.
pub struct PermitIterator<'a, T> {
    chan: &'a Chan<T>,
    slots: usize,
}

impl<'a, T> PermitIterator<'a, T> {
    /// # Safety
    ///
    /// As for [`Permit::new`], with this many slots.
    pub(super) unsafe fn new(chan: &'a Chan<T>, slots: usize) -> Self {
        Self { chan, slots }
    }
}

impl<'a, T> Iterator for PermitIterator<'a, T> {
    type Item = Permit<'a, T>;

    fn next(&mut self) -> Option<Permit<'a, T>> {
        self.slots = self.slots.checked_sub(1)?;
        Some(Permit { chan: self.chan })
    }

    fn size_hint(&self) -> (usize, Option<usize>) {
        (self.slots, Some(self.slots))
    }
}

impl<T> ExactSizeIterator for PermitIterator<'_, T> {}
impl<T> FusedIterator for PermitIterator<'_, T> {}

impl<T> Drop for PermitIterator<'_, T> {
    fn drop(&mut self) {
        if self.slots > 0 {
            // SAFETY: it stands for this many slots.
            unsafe { self.chan.unreserve(self.slots) };
        }
    }
}

/// A reserved slot that keeps its channel open.
pub(super) struct OwnedSlot<T>(Tx<T>);

impl<T> OwnedSlot<T> {
    /// # Safety
    ///
    /// The caller has a slot of the channel reserved, and gives it up.
    pub(super) unsafe fn new(tx: Tx<T>) -> Self {
        Self(tx)
    }

    pub(super) fn chan(&self) -> &Chan<T> {
        &self.0.chan
    }

    /// Hands the slot to `f`.
    pub(super) fn finish(self, f: impl FnOnce(Permit<'_, T>)) -> Tx<T> {
        // SAFETY: `self` is not used or dropped again.
        let tx = unsafe { std::ptr::read(&mem::ManuallyDrop::new(self).0) };
        f(Permit { chan: &tx.chan });
        tx
    }
}

impl<T> Drop for OwnedSlot<T> {
    fn drop(&mut self) {
        drop(Permit { chan: self.chan() });
    }
}

debug_as_name!([T] Permit<'_, T>);
debug_as_name!([T] PermitIterator<'_, T>);
