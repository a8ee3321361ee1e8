//! The waits: for a value, and for the receivers to go.

use super::error::{RecvError, TryRecvError};
use super::ring::{Queue, Ring};
use crate::channel::event::{Condition, Event, Until};
use crate::wait::observer::Want;
use crate::wait::{Operation, Place, Signal, Spin, Step, Wait};
use crate::wait::{debug_as_name, named_future};
use pin_project_lite::pin_project;
use std::marker::PhantomData;
use std::pin::Pin;
use std::task::{Context, Poll, ready};

/// A wait until a position has been sent, or never will be. It takes nothing.
pub(super) struct Arrival<T> {
    position: u64,
    ring: PhantomData<fn(&Ring<T>)>,
}

impl<T> Arrival<T> {
    #[inline]
    pub(super) fn at(position: u64) -> Self {
        Self { position, ring: PhantomData }
    }
}

impl<T> Operation for Arrival<T> {
    type Raw = Ring<T>;
    type Queue = Queue<T>;
    type Output = ();

    const NAME: &'static str = "broadcast::Receiver::recv";

    fn queue(ring: &Ring<T>) -> &Queue<T> {
        &ring.head.queue
    }

    fn want<'a>(&self, ring: &'a Ring<T>) -> Want<'a> {
        ring.plate.item()
    }

    #[inline(always)]
    fn try_now(&mut self, ring: &Ring<T>) -> Option<()> {
        ring.slot(self.position).has_reached(self.position).then_some(())
    }

    #[inline]
    fn is_busy(&self, ring: &Ring<T>) -> bool {
        ring.tail() == (self.position, false)
    }

    #[inline(always)]
    fn advance(&mut self, ring: &Ring<T>, place: &Place<'_, Queue<T>>, _: Option<Signal>) -> Step {
        if !self.is_busy(ring) {
            return Step::Ready(());
        }
        ring.head.queue.lock(|queue| {
            if !self.is_busy(ring) {
                return Step::Ready(());
            }
            place.join(queue, 0, self.position);
            Step::Queued(Spin::NONE)
        })
    }

    /// There is nothing to pass on, and `Wait` unlinks the node.
    fn cancel(&mut self, _: &Ring<T>, _: &Place<'_, Queue<T>>) {}
}

pin_project! {
    /// The future of [`Receiver::recv`](super::Receiver::recv).
    #[must_use = "futures do nothing unless you `.await` or poll them"]
    pub struct Recv<'a, T> {
        #[pin]
        wait: Wait<&'a Ring<T>, Arrival<T>>,
        next: &'a mut u64,
    }
}

debug_as_name!([T] Recv<'_, T>);

impl<'a, T> Recv<'a, T> {
    /// # Safety
    ///
    /// `next` is the position of a receiver of `ring`.
    #[inline]
    #[track_caller]
    pub(super) unsafe fn new(ring: &'a Ring<T>, next: &'a mut u64) -> Self {
        Self { wait: Wait::new(ring, Arrival::at(*next)), next }
    }
}

impl<T: Clone> Future for Recv<'_, T> {
    type Output = Result<T, RecvError>;

    #[inline(always)]
    fn poll(self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<Self::Output> {
        let this = self.project();
        // The value is made after the fast and the slow path meet, so it stays out of memory.
        let call = this.wait.call();
        let ring = ready!(this.wait.poll_then(cx, |ring, ()| ring));
        let _act = call.complete();
        // SAFETY: the promise made to `new`.
        Poll::Ready(unsafe { ring.receive(this.next) }.map_err(TryRecvError::after_wait))
    }
}

/// There is no receiver.
pub(super) struct Unheard<T>(PhantomData<fn(&Ring<T>)>);

impl<T> Condition for Unheard<T> {
    type Raw = Ring<T>;

    const NAME: &'static str = "broadcast::Sender::closed";
    /// As in tokio.
    const YIELDS: bool = false;

    fn event(ring: &Ring<T>) -> &Event {
        &ring.unheard
    }

    fn want<'a>(&self, ring: &'a Ring<T>) -> Want<'a> {
        ring.plate.label().event()
    }

    fn holds(&self, ring: &Ring<T>) -> bool {
        ring.receivers() == 0
    }
}

named_future! {
    /// The future of [`Sender::closed`](super::Sender::closed).
    Closed<'a, T>(Wait<&'a Ring<T>, Until<Unheard<T>>>) -> () = |_| ()
}

impl<'a, T> Closed<'a, T> {
    #[track_caller]
    pub(super) fn new(ring: &'a Ring<T>) -> Self {
        Self { inner: Wait::new(ring, Until(Unheard(PhantomData))) }
    }
}
