//! The futures of slots that borrow their sender.

use super::chan::Chan;
use super::error::SendError;
use super::operation::Reserve;
use super::permit::{Permit, PermitIterator};
use crate::wait::{Wait, named_future};

named_future! {
    /// The future of [`Sender::reserve`](super::Sender::reserve).
    ReserveFuture<'a, T>(Wait<&'a Chan<T>, Reserve<T>>) -> Result<Permit<'a, T>, SendError<()>>
    // SAFETY: the wait has reserved the slot, through a sender that is borrowed for `'a`.
    = |(chan, slots)| slots.map(|_| unsafe { Permit::new(chan) })
}

named_future! {
    /// The future of [`Sender::reserve_many`](super::Sender::reserve_many).
    ReserveManyFuture<'a, T>(Wait<&'a Chan<T>, Reserve<T>>)
    -> Result<PermitIterator<'a, T>, SendError<()>>
    // SAFETY: the wait has reserved the slots, through a sender that is borrowed for `'a`.
    = |(chan, slots)| slots.map(|slots| unsafe { PermitIterator::new(chan, slots) })
}

impl<'a, T> ReserveFuture<'a, T> {
    #[inline]
    #[track_caller]
    pub(super) fn new(chan: &'a Chan<T>) -> Self {
        Self { inner: Wait::new(chan, Reserve::new(1)) }
    }
}

impl<'a, T> ReserveManyFuture<'a, T> {
    #[track_caller]
    pub(super) fn new(chan: &'a Chan<T>, n: usize) -> Self {
        Self { inner: Wait::new(chan, Reserve::new(n)) }
    }
}
