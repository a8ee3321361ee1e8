//! The four kinds of wait on a channel.

use super::chan::{Chan, Place, Queue, Refusal};
use super::error::SendError;
use crate::wait::observer::Want;
use crate::wait::{Operation, Signal, Step};
use std::marker::PhantomData;

/// A wait for slots. It resolves to how many it has reserved, and fails if the channel is closed or
/// could never hold them.
pub(super) struct Reserve<T> {
    slots: usize,
    item: PhantomData<fn(T) -> T>,
}

impl<T> Reserve<T> {
    #[inline]
    pub(super) fn new(slots: usize) -> Self {
        Self { slots, item: PhantomData }
    }

    #[inline]
    fn output(&self, is_reserved: bool) -> Result<usize, SendError<()>> {
        if is_reserved { Ok(self.slots) } else { Err(SendError(())) }
    }
}

/// The output of a wait for slots whose first try went like this, unless it has to queue.
#[inline(always)]
fn unless_full(outcome: Result<(), Refusal>) -> Option<bool> {
    (outcome != Err(Refusal::Full(()))).then_some(outcome.is_ok())
}

impl<T> Operation for Reserve<T> {
    type Raw = Chan<T>;
    type Queue = Queue<T>;
    type Output = Result<usize, SendError<()>>;

    const NAME: &'static str = "mpsc::Sender::reserve";

    fn queue(chan: &Chan<T>) -> &Queue<T> {
        chan.queue()
    }

    #[inline]
    fn try_now(&mut self, chan: &Chan<T>) -> Option<Self::Output> {
        let fits = self.slots <= chan.capacity();
        Some(self.output(fits && unless_full(chan.try_reserve(self.slots))?))
    }

    fn want<'a>(&self, chan: &'a Chan<T>) -> Want<'a> {
        chan.want_slots()
    }

    fn is_busy(&self, chan: &Chan<T>) -> bool {
        self.slots <= chan.capacity() && !chan.is_closed() && chan.free_slots() < self.slots
    }

    #[inline(always)]
    fn advance(
        &mut self,
        chan: &Chan<T>,
        place: &Place<'_, T>,
        signal: Option<Signal>,
    ) -> Step<Self::Output> {
        chan.wait_for_slots(self.slots, place, signal).map(|is_reserved| self.output(is_reserved))
    }

    fn cancel(&mut self, chan: &Chan<T>, place: &Place<'_, T>) {
        chan.cancel_wait_for_slots(self.slots, place);
    }
}

/// A wait to send `value`, which is taken only in the poll that resolves it. It resolves to whether
/// the value was sent.
pub(super) struct Put<T> {
    pub(super) value: Option<T>,
}

impl<T> Operation for Put<T> {
    type Raw = Chan<T>;
    type Queue = Queue<T>;
    type Output = bool;

    const NAME: &'static str = "mpsc::Sender::send";

    fn queue(chan: &Chan<T>) -> &Queue<T> {
        chan.queue()
    }

    #[inline(always)]
    fn try_now(&mut self, chan: &Chan<T>) -> Option<bool> {
        unless_full(chan.try_send(&mut self.value))
    }

    fn want<'a>(&self, chan: &'a Chan<T>) -> Want<'a> {
        chan.want_slots()
    }

    fn is_busy(&self, chan: &Chan<T>) -> bool {
        Reserve::new(1).is_busy(chan)
    }

    #[inline(always)]
    fn advance(
        &mut self,
        chan: &Chan<T>,
        place: &Place<'_, T>,
        signal: Option<Signal>,
    ) -> Step<bool> {
        chan.wait_for_slots(1, place, signal).map(|is_reserved| {
            // SAFETY: the wait has reserved a slot.
            is_reserved && unsafe { chan.fill_and_wake(&mut self.value) }
        })
    }

    fn cancel(&mut self, chan: &Chan<T>, place: &Place<'_, T>) {
        chan.cancel_wait_for_slots(1, place);
    }
}

/// A wait for an item, which it leaves in the channel. It resolves to `false` if none can come.
pub(super) struct Peek<T>(PhantomData<fn(T) -> T>);

impl<T> Peek<T> {
    /// # Safety
    ///
    /// The wait is polled only through an exclusive borrow of the receiver.
    #[inline]
    pub(super) unsafe fn new() -> Self {
        Self(PhantomData)
    }
}

impl<T> Operation for Peek<T> {
    type Raw = Chan<T>;
    type Queue = Queue<T>;
    type Output = bool;

    const NAME: &'static str = "mpsc::Receiver::recv";

    fn queue(chan: &Chan<T>) -> &Queue<T> {
        chan.queue()
    }

    #[inline(always)]
    fn try_now(&mut self, chan: &Chan<T>) -> Option<bool> {
        // SAFETY: `new` was promised it.
        unsafe { chan.peek() }
    }

    fn is_busy(&self, chan: &Chan<T>) -> bool {
        // SAFETY: `new` was promised it.
        unsafe { chan.peek() }.is_none()
    }

    #[inline(always)]
    fn advance(
        &mut self,
        chan: &Chan<T>,
        place: &Place<'_, T>,
        signal: Option<Signal>,
    ) -> Step<bool> {
        // SAFETY: `new` was promised it.
        unsafe { chan.wait_for_item(place, signal.is_some()) }
    }

    fn cancel(&mut self, chan: &Chan<T>, place: &Place<'_, T>) {
        chan.leave(place);
    }
}

/// A wait for the receiver to close the channel.
pub(super) struct Watch<T>(pub(super) PhantomData<fn(T) -> T>);

impl<T> Operation for Watch<T> {
    type Raw = Chan<T>;
    type Queue = Queue<T>;
    type Output = ();

    const NAME: &'static str = "mpsc::Sender::closed";

    fn queue(chan: &Chan<T>) -> &Queue<T> {
        chan.queue()
    }

    fn try_now(&mut self, chan: &Chan<T>) -> Option<()> {
        chan.is_closed().then_some(())
    }

    fn is_busy(&self, chan: &Chan<T>) -> bool {
        !chan.is_closed()
    }

    fn advance(&mut self, chan: &Chan<T>, place: &Place<'_, T>, signal: Option<Signal>) -> Step {
        if signal.is_some() { Step::Ready(()) } else { chan.watch(place) }
    }

    fn cancel(&mut self, chan: &Chan<T>, place: &Place<'_, T>) {
        chan.leave(place);
    }
}
