//! The senders' waits.

use super::chan::{Chan, Place, Queue, Refusal, Seeker};
use super::error::SendError;
use crate::wait::observer::Want;
use crate::wait::{Operation, Signal, Step};
use std::marker::PhantomData;

/// A wait for slots. It resolves to how many it has reserved, and fails if the channel is closed or
/// could never hold them.
pub(super) struct Reserve<T> {
    slots: usize,
    seeker: Seeker,
    item: PhantomData<fn(T) -> T>,
}

impl<T> Reserve<T> {
    #[inline]
    pub(super) fn new(slots: usize) -> Self {
        Self { slots, seeker: Seeker::new(slots), item: PhantomData }
    }

    pub(super) fn for_sink() -> Self {
        Self { seeker: Seeker::SINK, ..Self::new(1) }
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
        Some(self.output(fits && unless_full(chan.try_reserve(self.slots, false))?))
    }

    fn want<'a>(&self, chan: &'a Chan<T>) -> Want<'a> {
        self.seeker.want(chan.plate())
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
        chan.wait_for_slots(&mut self.seeker, place, signal)
            .map(|is_reserved| self.output(is_reserved))
    }

    fn cancel(&mut self, chan: &Chan<T>, place: &Place<'_, T>) {
        chan.cancel_wait_for_slots(&self.seeker, place);
    }
}

/// A wait to send `value`, which is taken only in the poll that resolves it. It resolves to whether
/// the value was sent.
pub(super) struct Put<T> {
    pub(super) value: Option<T>,
    pub(super) seeker: Seeker,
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
        if chan.looks_full() { None } else { unless_full(chan.try_send(&mut self.value, false)) }
    }

    fn want<'a>(&self, chan: &'a Chan<T>) -> Want<'a> {
        self.seeker.want(chan.plate())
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
        chan.wait_to_send(&mut self.value, &mut self.seeker, place, signal)
    }

    fn cancel(&mut self, chan: &Chan<T>, place: &Place<'_, T>) {
        chan.cancel_wait_for_slots(&self.seeker, place);
    }
}

/// A wait for the receiver to close the channel.
pub(super) struct Watch<T, const YIELDS: bool>(pub(super) PhantomData<fn(T) -> T>);

impl<T, const YIELDS: bool> Operation for Watch<T, YIELDS> {
    type Raw = Chan<T>;
    type Queue = Queue<T>;
    type Output = ();

    const NAME: &'static str = "mpsc::Sender::closed";
    const YIELDS: bool = YIELDS;

    fn queue(chan: &Chan<T>) -> &Queue<T> {
        chan.queue()
    }

    fn want<'a>(&self, chan: &'a Chan<T>) -> Want<'a> {
        chan.plate().label().event()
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

    /// There is nothing to pass on, and `Wait` unlinks the node.
    fn cancel(&mut self, _: &Chan<T>, _: &Place<'_, T>) {}
}
