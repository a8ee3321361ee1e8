//! What a channel is made of, and how it closes.

use crate::backend::Ordering::{AcqRel, Acquire, Relaxed, Release};
use crate::backend::{AtomicU32, AtomicU64, AtomicUsize, UnsafeCell};
use crate::channel::mpsc::blocks::{self, Reader, Spare, Writer};
use crate::channel::mpsc::error::TrySendError;
use crate::wait::observer::Plate;
use crate::wait::{self, Primitive, Signal, Spin, Step};
use crossbeam_utils::CachePadded;
use std::mem::MaybeUninit;
use std::panic::{RefUnwindSafe, UnwindSafe};
use std::task::Waker;

pub(super) const CLOSED: u64 = 1;
pub(super) const ENDED: u64 = 2;
pub(super) const PARKED: u64 = 4;
pub(super) const CELL: u64 = 8;
pub(super) const QUEUED: u64 = 1;
pub(super) const ITEM: u64 = 16;

/// The lane of those who wait for slots.
pub(super) const SENDERS: u8 = 0;
/// The lane of those who were woken for a slot in vain. They go first.
pub(super) const RETURNING: u8 = 1;
/// The lane of those who wait for the close.
const WATCHERS: u8 = 2;

/// The channel has closed, or a slot is on offer to a sink that may not come for it.
pub(super) const CHANGED: Signal = Signal(0);
/// The slots that it asked for are reserved for it.
pub(super) const GRANTED: Signal = Signal(1);
/// The channel closed while it was gathering slots, and one is still reserved for it.
pub(super) const INTERRUPTED: Signal = Signal(2);
/// A slot is on offer to this sink.
pub(super) const OFFERED: Signal = Signal(3);

pub(in crate::channel::mpsc) type Queue<T> = wait::Queue<Request, Tail<T>, 3>;
pub(in crate::channel::mpsc) type Place<'a, T> = wait::Place<'a, Queue<T>>;
pub(in crate::channel::mpsc) type Refusal = TrySendError<()>;
pub(super) type Locked<'a, T> = wait::Locked<'a, Request, Tail<T>, 3>;

/// What a waiting sender asks for.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) struct Request(pub(super) usize);

impl Request {
    /// One slot, for a sink. Nobody else waits for 0.
    pub(super) const SINK: Self = Self(0);

    #[inline]
    pub(super) fn slots(self) -> u64 {
        self.0.max(1) as u64
    }
}

/// When an item is dropped that a permit sends after the receiver has gone.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum LateItems {
    AtOnce,
    /// As in tokio.
    WithTheChannel,
}

/// What the spin lock guards.
pub(crate) struct Tail<T> {
    pub(super) writer: Writer<T>,
    /// How many items may be sent in all, by the latest copy of `freed`.
    pub(super) limit: u64,
    /// Slots that permits hold, or that waiters have been granted or offered.
    pub(super) reserved: u64,
    /// How many of those are on offer to sinks.
    pub(super) offered: u32,
    /// Whether one of those sinks has been passed before.
    pub(super) head_start: bool,
    /// Whether not even a permit can send.
    pub(super) is_deserted: bool,
    late_items: LateItems,
}

/// What only the receiver touches.
pub(super) struct Head<T> {
    pub(super) reader: Reader<T>,
    pub(super) received: u64,
    /// The latest copy of the count in `sent`.
    pub(super) known: u64,
    pub(super) is_bounded: bool,
}

/// The part that senders write, with the fields of each send first.
#[repr(C)]
pub(super) struct Back<T> {
    pub(super) sent: AtomicU64,
    pub(super) queue: Queue<T>,
    /// A hint that the last send has used up the room that it knew of.
    pub(super) looks_full: AtomicU32,
    pub(super) spare: Spare<T>,
    /// `usize::MAX` if it is unbounded.
    pub(super) capacity: usize,
    senders: AtomicUsize,
    weak_senders: AtomicUsize,
}

/// The part that the receiver writes.
pub(super) struct Front<T> {
    pub(super) freed: AtomicU64,
    pub(super) head: UnsafeCell<Head<T>>,
    pub(super) wakers: [UnsafeCell<MaybeUninit<Waker>>; 2],
}

pub(crate) struct Chan<T> {
    pub(super) back: CachePadded<Back<T>>,
    pub(super) front: CachePadded<Front<T>>,
    plate: Plate,
}

// SAFETY: items move from senders to the receiver, and none is ever shared.
unsafe impl<T: Send> Send for Chan<T> {}
// SAFETY: the spin lock guards the tail, `sent` says whose each waker is, and the methods that reach
// the head are for one caller.
unsafe impl<T: Send> Sync for Chan<T> {}
// No user code runs while the channel is being changed, so a panic cannot tear it.
impl<T> UnwindSafe for Chan<T> {}
impl<T> RefUnwindSafe for Chan<T> {}

impl<T> Primitive for Chan<T> {
    type Raw = Self;

    #[inline]
    fn raw(&self) -> &Self {
        self
    }
}

impl<T> Chan<T> {
    /// A channel with one sender.
    #[track_caller]
    pub(crate) fn new(bound: Option<usize>, late_items: LateItems) -> Self {
        let capacity = bound.unwrap_or(usize::MAX);
        // SAFETY: both ends are dropped with the channel.
        let (writer, reader) = unsafe { blocks::chain(capacity) };
        let limit = bound.map_or(u64::MAX, |bound| bound as u64);
        let head = Head { reader, received: 0, known: 0, is_bounded: bound.is_some() };
        let back = Back {
            sent: AtomicU64::new(0),
            queue: Queue::new(Tail {
                writer,
                limit,
                reserved: 0,
                offered: 0,
                head_start: false,
                is_deserted: false,
                late_items,
            }),
            looks_full: AtomicU32::new(0),
            spare: Spare::new(),
            capacity,
            senders: AtomicUsize::new(1),
            weak_senders: AtomicUsize::new(0),
        };
        let wakers = [(); 2].map(|()| UnsafeCell::new(MaybeUninit::uninit()));
        let front = Front { freed: AtomicU64::new(0), head: UnsafeCell::new(head), wakers };
        Self { back: back.into(), front: front.into(), plate: Plate::new::<T>(&"mpsc") }
    }

    #[inline]
    pub(crate) fn queue(&self) -> &Queue<T> {
        &self.back.queue
    }

    #[inline(always)]
    pub(crate) fn plate(&self) -> &Plate {
        &self.plate
    }

    #[inline]
    pub(crate) fn capacity(&self) -> usize {
        self.back.capacity
    }

    /// Whether the receiver has closed it.
    #[inline]
    pub(crate) fn is_closed(&self) -> bool {
        self.back.sent.load(Acquire) & CLOSED != 0
    }

    pub(crate) fn senders(&self) -> usize {
        self.back.senders.load(Acquire)
    }

    /// The count of weak senders, which decides nothing.
    pub(crate) fn weak_senders(&self) -> &AtomicUsize {
        &self.back.weak_senders
    }

    /// Counts a copy of a sender. Each holds an `Arc`, whose own count is checked.
    #[inline]
    pub(crate) fn add_sender(&self) {
        self.back.senders.fetch_add(1, Relaxed);
        self.plate().count_senders(1);
    }

    /// Counts another sender, unless the last one has gone.
    pub(crate) fn try_add_sender(&self) -> bool {
        let added = self.back.senders.fetch_update(Relaxed, Acquire, |n| (n > 0).then(|| n + 1));
        added.inspect(|_| self.plate().count_senders(1)).is_ok()
    }

    #[inline]
    pub(crate) fn remove_sender(&self) {
        self.plate().count_senders(-1);
        if self.back.senders.fetch_sub(1, AcqRel) == 1 {
            self.queue().lock(|queue| self.end(queue));
        }
    }

    /// Refuses every present and future wait for a slot.
    pub(crate) fn close(&self, receiver_leaves: bool) {
        self.queue().lock(|queue| {
            self.back.sent.fetch_or(CLOSED, Release);
            let tail = queue.shared();
            tail.is_deserted |= receiver_leaves && tail.late_items == LateItems::AtOnce;
            tail.revoke_offers();
            // As in tokio, a waiter that has some of its slots holds up the end until it is polled.
            if let Some((lane, request)) = first_sender(queue)
                && request != Request::SINK
                && self.room(queue.shared()) > 0
            {
                queue.shared().reserved += 1;
                queue.signal_front(lane, INTERRUPTED);
            }
            for lane in [RETURNING, SENDERS, WATCHERS] {
                queue.signal_while(lane, CHANGED, |_, _| true);
            }
            self.end_if_drained(queue);
        });
    }

    /// Waits for the close.
    pub(crate) fn watch(&self, place: &Place<'_, T>) -> Step {
        self.queue().lock(|queue| {
            if self.is_closed() {
                return Step::Ready(());
            }
            place.join(queue, WATCHERS, Request(0));
            Step::Queued(Spin::NONE)
        })
    }

    /// Whether the two ends can gain by running side by side. Many senders on few slots take turns,
    /// which is quickest on one worker, and a spin there only holds up the task that is next.
    /// Rows: "mpsc of 1, 4 to 1" and "16 clients call an actor".
    #[inline]
    pub(super) fn is_streaming(&self) -> bool {
        self.back.senders.load(Relaxed) <= (self.capacity() / 4).clamp(1, 4)
    }

    /// Spins until `ready` holds, if that can help.
    #[inline]
    pub(super) fn spin(&self, ready: impl FnMut() -> bool) -> bool {
        self.is_streaming() && self.queue().spin(Spin::channel(self.capacity()), ready)
    }

    /// Free slots, by the latest copy of `freed`. The caller holds the spin lock.
    #[inline]
    pub(super) fn room(&self, tail: &Tail<T>) -> u64 {
        tail.limit - tail.reserved - self.back.sent.load(Relaxed) / ITEM
    }

    /// Follows each change that may leave a closed channel with no permits.
    #[inline]
    pub(super) fn end_if_drained(&self, queue: &mut Locked<'_, T>) {
        if self.back.sent.load(Relaxed) & CLOSED != 0 && queue.shared().reserved == 0 {
            self.end(queue);
        }
    }

    #[cold]
    fn end(&self, queue: &mut Locked<'_, T>) {
        self.announce(queue, |sent| sent | ENDED);
    }
}

impl<T> Drop for Chan<T> {
    fn drop(&mut self) {
        // SAFETY: the receiver is gone, and so is every sender.
        unsafe { self.clear() };
    }
}

/// The next sender to be served, and its lane.
#[inline(always)]
pub(super) fn first_sender<T>(queue: &Locked<'_, T>) -> Option<(u8, Request)> {
    let lane = if queue.is_empty(RETURNING) { SENDERS } else { RETURNING };
    Some((lane, queue.front(lane)?))
}

#[inline(always)]
pub(super) fn senders_wait<T>(queue: &Locked<'_, T>) -> bool {
    !queue.is_empty(SENDERS) || !queue.is_empty(RETURNING)
}
