//! The queue itself: a ring of stamped slots between a head and a tail. Nothing here parks.
//!
//! Invariant: `tail - head + reservations <= capacity`, and a slot belongs to whoever moved the
//! tail or the head past it, until that processor changes the slot's stamp.
//!
//! Departures from Freudenthal and Gottlieb's Figure 4:
//!
//! - A stamp in each slot replaces `MCount`, which both ends would write for every item.
//! - The tail moves by compare-and-swap, and so does the head past an item of one copy. An
//!   increment that has to be undone would make others fail, and park, while there is room.
//! - No readers/writers lock guards the head: see [`copies`](super::copies).
//!
//! A stamp names the position `p` by its lap, so that a new ring is all zeros.
//!
//! | Stamp of a slot | Means                            | Next, by                                |
//! |-----------------|----------------------------------|-----------------------------------------|
//! | `free(p)`       | empty                            | `single` or `multi`, the sender of `p`  |
//! | `single(p)`     | holds the item at `p`            | `free(p + slots)`, its receiver         |
//! | `multi(a)`      | the item is in the block at `a`  | `free(p + slots)`, its last receiver    |
//!
//! Orderings:
//!
//! - Each `Release` store of a stamp pairs with the `Acquire` loads of it, and hands over the slot.
//! - The `Release` that moves the head pairs with the `Acquire` in `has_room`, and the `Release`
//!   that returns a reservation with the `Acquire` that next moves the tail. So whatever frees a
//!   slot happens before the send or reservation that gets it.
//! - The release in `admit` pairs with the `Acquire` loads of the tail. Whoever sees a sender's
//!   reservation no longer counts that sender as woken.
//! - The `Release` that closes pairs with the `Acquire` loads of the tail and with the `Acquire`
//!   in `redeem`. The `AcqRel` counts of handles pair with themselves. So whatever a handle did
//!   before it left happens before anyone is told "closed".

mod contention;
mod put;
mod slot;
mod take;
mod word;

pub(super) use put::Room;
pub(super) use take::Claim;

use super::MAX_CAPACITY;
use super::copies::Pool;
use super::waiters::{End, Waiters};
use crate::backend::Ordering::{AcqRel, Acquire, Relaxed, Release};
use crate::backend::{AtomicU64, AtomicUsize};
use crate::wait::Primitive;
use crate::wait::observer::{Act, Plate};
use crossbeam_utils::CachePadded;
use slot::Slot;
use std::fmt;
use std::num::NonZeroUsize;
use std::panic::{RefUnwindSafe, UnwindSafe};
use std::sync::Arc;
use word::{Head, Tail};

/// Everything that the handles of one channel share.
///
/// It is empty when it is dropped: the last receiver discards the items, and a permit that is
/// used later discards its own.
pub(super) struct Ring<T> {
    tail: CachePadded<AtomicU64>,
    head: CachePadded<AtomicU64>,
    waiting_senders: Arc<Waiters>,
    waiting_receivers: Arc<Waiters>,
    /// A power of two of them.
    slots: Box<[Slot<T>]>,
    capacity: u32,
    /// How many more slots there are than `capacity`.
    slack: u32,
    pub(super) plate: Plate,
    rest: CachePadded<Rest<T>>,
}

/// What changes now and then, kept away from the fields that every operation reads.
struct Rest<T> {
    senders: AtomicUsize,
    receivers: AtomicUsize,
    pool: Pool<T>,
}

// SAFETY: the ring owns its items, and moves them between threads.
unsafe impl<T: Send> Send for Ring<T> {}
// SAFETY: a stamp gives each single item to one thread. Only a multi-item is shared, and making
// one takes `T: Sync`.
unsafe impl<T: Send> Sync for Ring<T> {}
// No user code runs while the ring is being changed, so a panic cannot tear it.
impl<T> UnwindSafe for Ring<T> {}
impl<T> RefUnwindSafe for Ring<T> {}

impl<T> Primitive for Ring<T> {
    type Raw = Self;

    #[inline]
    fn raw(&self) -> &Self {
        self
    }
}

impl<T> Ring<T> {
    /// An empty ring that counts one sender and one receiver.
    #[track_caller]
    pub(super) fn new(capacity: usize) -> Self {
        assert!(capacity > 0, "multiqueue capacity must be at least 1, but it is 0");
        assert!(
            capacity <= MAX_CAPACITY,
            "multiqueue capacity {capacity} is too large: the limit is {MAX_CAPACITY}"
        );
        let size = capacity.next_power_of_two();
        let Some(slots) = NonZeroUsize::new(size).and_then(Slot::allocate) else {
            panic!("multiqueue capacity {capacity} is too large to allocate");
        };
        Self {
            tail: AtomicU64::new(0).into(),
            head: AtomicU64::new(0).into(),
            waiting_senders: Waiters::new(),
            waiting_receivers: Waiters::new(),
            slots,
            capacity: capacity as u32,
            slack: (size - capacity) as u32,
            plate: Plate::new::<T>(&"multiqueue"),
            rest: CachePadded::new(Rest {
                senders: AtomicUsize::new(1),
                receivers: AtomicUsize::new(1),
                pool: Pool::new(),
            }),
        }
    }

    #[inline]
    fn slot(&self, position: u64) -> &Slot<T> {
        // SAFETY: there is at least one slot, so the masked index is below their number.
        unsafe { self.slots.get_unchecked(position as usize & (self.slots.len() - 1)) }
    }

    /// The position of the first slot in the lap that `position` is in.
    #[inline]
    fn lap(&self, position: u64) -> u64 {
        position & !(self.slots.len() as u64 - 1)
    }

    #[inline]
    fn tail(&self) -> Tail {
        Tail(self.tail.load(Acquire))
    }

    #[inline]
    fn head(&self) -> Head {
        Head(self.head.load(Relaxed))
    }

    #[inline]
    pub(super) fn senders(&self) -> End<'_> {
        End { waiters: &self.waiting_senders, own: &self.tail, other: &self.head }
    }

    #[inline]
    pub(super) fn receivers(&self) -> End<'_> {
        End { waiters: &self.waiting_receivers, own: &self.head, other: &self.tail }
    }

    pub(super) fn capacity(&self) -> usize {
        self.capacity as usize
    }

    /// Slots that hold an item.
    pub(super) fn len(&self) -> usize {
        self.len_at(self.tail())
    }

    fn len_at(&self, tail: Tail) -> usize {
        tail.lead_over(self.head()).clamp(0, self.capacity as i32) as usize
    }

    /// Slots that are neither filled nor reserved.
    pub(super) fn vacancies(&self) -> usize {
        let tail = self.tail();
        self.capacity().saturating_sub(self.len_at(tail) + tail.reservations() as usize)
    }

    pub(super) fn is_closed(&self) -> bool {
        self.tail().is_closed()
    }

    pub(super) fn receivers_gone(&self) -> bool {
        self.rest.receivers.load(Relaxed) == 0
    }

    pub(super) fn close(&self) {
        let tail = Tail(self.tail.fetch_or(Tail::CLOSED, Release) | Tail::CLOSED);
        self.senders().wake_all();
        if tail.is_final() {
            self.receivers().wake_all();
        }
    }

    // Each handle also holds an `Arc`, which stops these counts from overflowing.

    pub(super) fn add_sender(&self) {
        self.rest.senders.fetch_add(1, Relaxed);
        self.plate.count_senders(1);
    }

    pub(super) fn add_receiver(&self) {
        self.rest.receivers.fetch_add(1, Relaxed);
    }

    /// # Safety
    ///
    /// No reservation that was made through the sender will be used or returned.
    pub(super) unsafe fn remove_sender(&self) {
        let _act = Act::dropping(|| self.plate.site());
        self.plate.count_senders(-1);
        if self.rest.senders.fetch_sub(1, AcqRel) == 1 {
            // Any that are left were forgotten, and receivers must not wait for them.
            self.tail.fetch_and(!Tail::RESERVATIONS, Relaxed);
            self.close();
        }
    }

    pub(super) fn remove_receiver(&self) {
        if self.rest.receivers.fetch_sub(1, AcqRel) == 1 {
            self.close();
            self.discard_all();
        }
    }

    pub(super) fn describe(&self, name: &str, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct(name)
            .field("len", &self.len())
            .field("capacity", &self.capacity)
            .field("closed", &self.is_closed())
            .finish()
    }
}

#[cfg(all(test, not(loom)))]
mod tests {
    use super::word::Stamp;
    use super::*;
    use crate::channel::multiqueue::{TrySendError, bounded};

    #[test]
    fn order_and_capacity_hold_as_the_tail_wraps() {
        for capacity in [1, 3, 4] {
            let (tx, rx) = bounded(capacity);
            let start = (1 << 32) - 8;
            tx.ring.tail.store(start * Tail::STEP, Relaxed);
            tx.ring.head.store(start * Head::STEP, Relaxed);
            tx.ring.slots.iter().for_each(|slot| slot.free(Stamp::free(start)));
            for lap in 0..20 {
                (0..capacity).for_each(|n| tx.try_send_n((lap, n), 1 + n % 2).unwrap());
                assert_eq!(tx.try_send((0, 0)), Err(TrySendError::Full((0, 0))));
                let sent = (0..capacity).flat_map(|n| std::iter::repeat_n((lap, n), 1 + n % 2));
                assert!(std::iter::from_fn(|| rx.try_recv().ok()).eq(sent));
            }
        }
    }
}
