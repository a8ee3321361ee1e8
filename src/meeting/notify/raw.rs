//! The state machine of `Notify`.
//!
//! A broadcast is the global event of Goodman, Vernon and Woest: a counter moves
//! on, and whoever saw its old value is released. On top of that, a single
//! notification goes to one waiter, or is stored for the next.
//!
//! | Bits of `state` | Meaning                                    |
//! |-----------------|--------------------------------------------|
//! | `EPOCH`..       | broadcasts so far, wrapping at 62 bits     |
//! | `QUEUED`        | someone waits, or was the last to be served |
//! | `STORED`        | a single notification waits to be taken    |
//!
//! `QUEUED` changes only under the spin lock. Invariant: `STORED` is never set while
//! a waiter of the present epoch is in the queue. Waiters of earlier epochs are at the
//! front, and count as released already.
//!
//! Orderings: each notification is a `Release` change of `state`, which pairs with
//! the `Acquire` that takes it or sees the new epoch, or else is ordered by a signal.

use crate::backend::Ordering::{Acquire, Relaxed, Release};
use crate::backend::{AtomicU64, const_fn};
use crate::wait::observer::{Label, Want};
use crate::wait::{self, Left, Operation, Signal, Spin, Step};

const STORED: u64 = 1;
const QUEUED: u64 = 2;
const EPOCH: u64 = 4;

pub(super) const FIRST: Signal = Signal(0);
pub(super) const LAST: Signal = Signal(1);
const ALL: Signal = Signal(2);

/// Each waiter's request is the epoch that it was made in.
type Queue = wait::Queue<u64>;
type Locked<'a> = wait::Locked<'a, u64>;
type Place<'a> = wait::Place<'a, Queue>;

#[inline(always)]
fn epoch(state: u64) -> u64 {
    state / EPOCH
}

pub(crate) struct RawNotify {
    state: AtomicU64,
    queue: Queue,
    label: Label,
}

impl RawNotify {
    const_fn! {
        pub(super) const fn new() -> Self {
            Self { state: AtomicU64::new(0), queue: Queue::new(()), label: Label::new() }
        }
    }

    pub(super) fn waiters(&self) -> usize {
        if self.state.load(Relaxed) & QUEUED == 0 { 0 } else { self.queue.len() }
    }

    /// Notifies the `FIRST` or `LAST` waiter, or stores the notification.
    pub(super) fn notify(&self, whom: Signal) {
        let store = |state| (state & QUEUED == 0).then_some(state | STORED);
        if self.state.fetch_update(Release, Relaxed, store).is_ok() {
            return;
        }
        self.queue.lock(|queue| {
            if queue.front(0).is_some_and(|made_in| made_in != epoch(self.state.load(Relaxed))) {
                self.release_earlier(queue);
            }
            let signalled = match whom {
                LAST => queue.signal_back(0, whom),
                _ => queue.signal_front(0, whom),
            };
            // A task that is served mostly waits again, so the flag stays until it is found stale.
            if !signalled {
                self.state.fetch_or(STORED, Release);
                self.unflag(queue);
            }
        });
    }

    #[track_caller]
    pub(super) fn broadcast(&self) {
        if self.state.fetch_add(EPOCH, Release) & QUEUED == 0 || !self.finish_broadcasts() {
            self.label.woke_nobody(&"Notify::notify_waiters");
        }
    }

    /// Returns whether anyone was waiting.
    fn finish_broadcasts(&self) -> bool {
        self.queue.lock(|queue| {
            let is_awaited = !queue.is_empty(0);
            self.release_earlier(queue);
            self.unflag(queue);
            is_awaited
        })
    }

    #[inline(never)]
    fn release_earlier(&self, queue: &mut Locked<'_>) {
        queue.signal_while(0, ALL, |_, made_in| made_in != epoch(self.state.load(Acquire)));
    }

    fn unflag(&self, queue: &Locked<'_>) {
        if queue.is_empty(0) {
            self.state.fetch_and(!QUEUED, Relaxed);
        }
    }
}

/// A wait for a notification.
pub(super) struct Listen {
    made_in: u64,
}

impl Listen {
    #[inline(always)]
    pub(super) fn new(raw: &RawNotify) -> Self {
        // Whoever misses a broadcast here must see what was done before it.
        Self { made_in: epoch(raw.state.load(Acquire)) }
    }

    /// Takes a notification that has come, or else sets `flag`.
    #[inline(always)]
    fn take_or_flag(&self, raw: &RawNotify, flag: u64) -> bool {
        let step = |state| match state & STORED {
            _ if epoch(state) != self.made_in => None,
            0 => (state & flag != flag).then_some(state | flag),
            _ => Some(state - STORED),
        };
        let (Ok(before) | Err(before)) = raw.state.fetch_update(Acquire, Acquire, step);
        epoch(before) != self.made_in || before & STORED != 0
    }
}

impl Operation for Listen {
    type Raw = RawNotify;
    type Queue = Queue;
    type Output = ();

    const NAME: &'static str = "Notify::notified";

    /// As in tokio. A broadcast is not stored, so one that a yield hid would be lost.
    const YIELDS: bool = false;

    fn queue(raw: &RawNotify) -> &Queue {
        &raw.queue
    }

    fn want<'a>(&self, raw: &'a RawNotify) -> Want<'a> {
        raw.label.event()
    }

    #[inline(always)]
    fn try_now(&mut self, raw: &RawNotify) -> Option<()> {
        self.take_or_flag(raw, 0).then_some(())
    }

    #[inline(always)]
    fn advance(&mut self, raw: &RawNotify, place: &Place<'_>, signal: Option<Signal>) -> Step {
        if signal.is_some() {
            return Step::Ready(());
        }
        raw.queue.lock(|queue| {
            if self.take_or_flag(raw, QUEUED) {
                return Step::Ready(());
            }
            place.join(queue, 0, self.made_in);
            Step::Queued(Spin::NONE)
        })
    }

    /// A broadcast releases all at once, though its signals go out in batches.
    #[inline(always)]
    fn catch_up(&mut self, raw: &RawNotify) {
        if epoch(raw.state.load(Relaxed)) != self.made_in {
            raw.finish_broadcasts();
        }
    }

    fn cancel(&mut self, raw: &RawNotify, place: &Place<'_>) {
        let left = raw.queue.lock(|queue| {
            let left = place.leave(queue);
            raw.unflag(queue);
            left
        });
        if let Left::Signalled(whom @ (FIRST | LAST)) = left {
            raw.notify(whom);
        }
    }
}
