//! The state machine: a ring of slots, and the position of the next send.
//!
//! Sends and subscriptions take turns under the queue's spin lock. A receive takes no lock but the
//! hold on its slot. A send that finds its slot held does not wait for the clone: it leaves its
//! message with the queue, and the holder moves it in.
//!
//! Invariant: under the spin lock, each of the last `capacity` positions is in its slot, or else is
//! the one deferred message of that slot, which is then held and noted.
//!
//! Orderings: `tail` moves before the slot is filled, so whoever has a value has seen it move. Its
//! `Release` changes pair with the `Acquire` in `tail`. Each `AcqRel` decrement of `senders` pairs
//! with the next and with the `Acquire` in `senders`. That of `receivers` is `SeqCst` for its
//! [`Event`], and pairs with the `Acquire` in `receivers`.

use super::slot::{Found, Message, Slot};
use crate::backend::Ordering::{AcqRel, Acquire, Relaxed, Release, SeqCst};
use crate::backend::{AtomicU64, AtomicUsize};
use crate::channel::event::Event;
use crate::wait::observer::Plate;
use crate::wait::{self, Primitive, Signal};
use crossbeam_utils::CachePadded;
use std::panic::RefUnwindSafe;

/// The top bit of `tail`: the senders are gone. The other 63 outlast any process.
const CLOSED: u64 = 1 << 63;
const SENT: Signal = Signal(0);

/// Each waiter's request is the position that it waits for. The spin lock also guards the deferred
/// messages, of which there is at most one for each thread that is cloning.
pub(super) type Queue<T> = wait::Queue<u64, Vec<Message<T>>>;

/// What each send writes, apart from what each receive reads.
pub(super) struct Head<T> {
    pub(super) queue: Queue<T>,
    tail: AtomicU64,
    /// It changes only under the spin lock.
    receivers: AtomicUsize,
}

pub(super) struct Ring<T> {
    /// A power of two of them.
    slots: Box<[Slot<T>]>,
    pub(super) head: CachePadded<Head<T>>,
    /// Threads that wait for a held slot.
    pub(super) released: Event,
    /// Senders that wait for the receivers to go.
    pub(super) unheard: Event,
    pub(super) senders: AtomicUsize,
    pub(super) weak_senders: AtomicUsize,
    pub(super) plate: Plate,
}

impl<T> RefUnwindSafe for Ring<T> {}

impl<T> Primitive for Ring<T> {
    type Raw = Self;

    #[inline]
    fn raw(&self) -> &Self {
        self
    }
}

impl<T> Ring<T> {
    /// With one sender and no receiver.
    #[track_caller]
    pub(super) fn new(capacity: usize) -> Self {
        let (tail, receivers) = (AtomicU64::new(0), AtomicUsize::new(0));
        Self {
            slots: (0..capacity.next_power_of_two()).map(|_| Slot::new()).collect(),
            head: CachePadded::new(Head { queue: Queue::new(Vec::new()), tail, receivers }),
            released: Event::new(),
            unheard: Event::new(),
            senders: AtomicUsize::new(1),
            weak_senders: AtomicUsize::new(0),
            plate: Plate::new::<T>(&"broadcast"),
        }
    }

    #[inline]
    pub(super) fn capacity(&self) -> usize {
        self.slots.len()
    }

    #[inline]
    pub(super) fn slot(&self, position: u64) -> &Slot<T> {
        &self.slots[position as usize & (self.capacity() - 1)]
    }

    /// The position of the next send, and whether there will be none.
    #[inline]
    pub(super) fn tail(&self) -> (u64, bool) {
        let tail = self.head.tail.load(Acquire);
        (tail & !CLOSED, tail & CLOSED != 0)
    }

    /// The oldest position that is kept, given the tail.
    pub(super) fn oldest(&self, tail: u64) -> u64 {
        tail.saturating_sub(self.capacity() as u64)
    }

    pub(super) fn receivers(&self) -> usize {
        self.head.receivers.load(Acquire)
    }

    pub(super) fn senders(&self) -> usize {
        self.senders.load(Acquire)
    }

    pub(super) fn weak_senders(&self) -> usize {
        self.weak_senders.load(Acquire)
    }

    /// Returns how many receivers `value` is kept for, or gives it back if there is none.
    #[inline]
    pub(super) fn send(&self, value: T) -> Result<usize, T> {
        // It stays in one place, since an unoptimized build keeps room for each move of it.
        let mut value = Some(value);
        let receivers = self.head.queue.lock(|queue| {
            let (position, receivers, found) = loop {
                let receivers = self.head.receivers.load(Relaxed);
                if receivers == 0 {
                    return 0;
                }
                let position = self.head.tail.load(Relaxed);
                let found = self.slot(position).evict();
                if found != Found::Holder || has_room_to_defer(queue) {
                    break (position, receivers, found);
                }
            };
            self.head.tail.store(position + 1, Release);
            match found {
                Found::Holder => self.defer(queue.shared(), position, receivers as u64, &mut value),
                // SAFETY: the spin lock has been held since `evict`, and there is a receiver.
                _ => unsafe {
                    self.slot(position).fill(found, position, receivers as u64, &mut value)
                },
            }
            if !queue.is_empty(0) {
                queue.signal_while(0, SENT, |_, awaited| awaited <= position);
            }
            receivers
        });
        if receivers == 0 { Err(value.expect("it was not sent")) } else { Ok(receivers) }
    }

    /// Keeps `value` until its slot is released, and puts the one that it evicts in its place.
    #[cold]
    fn defer(
        &self,
        deferred: &mut Vec<Message<T>>,
        position: u64,
        owed: u64,
        value: &mut Option<T>,
    ) {
        let evicted = self.take_deferred(deferred, position).map(|message| message.value);
        deferred.extend(std::mem::replace(value, evicted).map(|value| Message {
            position,
            owed,
            value,
        }));
    }

    /// Removes the message that waits for the slot of `position`.
    pub(super) fn take_deferred(
        &self,
        deferred: &mut Vec<Message<T>>,
        position: u64,
    ) -> Option<Message<T>> {
        let is_it =
            |other: &Message<T>| std::ptr::eq(self.slot(other.position), self.slot(position));
        deferred.iter().position(is_it).map(|at| deferred.swap_remove(at))
    }

    pub(super) fn drop_sender(&self) {
        self.plate.count_senders(-1);
        if self.senders.fetch_sub(1, AcqRel) == 1 {
            self.head.queue.lock(|queue| {
                self.head.tail.fetch_or(CLOSED, Release);
                queue.signal_while(0, SENT, |_, _| true);
            });
        }
    }

    /// How many values are still owed to someone. They are the newest, so this bisects.
    pub(super) fn len(&self) -> usize {
        self.head.queue.lock(|queue| {
            let (tail, _) = self.tail();
            let (mut from, mut to) = (self.oldest(tail), tail);
            while from < to {
                let middle = from.midpoint(to);
                match deferred_at(queue.shared(), middle)
                    .map_or(self.slot(middle).owed(), |m| m.owed)
                {
                    0 => from = middle + 1,
                    _ => to = middle,
                }
            }
            (tail - from) as usize
        })
    }

    /// Counts a receiver in. Returns the first position that it is owed.
    pub(super) fn subscribe(&self) -> u64 {
        self.head.queue.lock(|_| {
            self.head.receivers.store(self.head.receivers.load(Relaxed) + 1, Relaxed);
            self.tail().0
        })
    }

    /// Counts a receiver out. Returns the first position that it is not owed, and whether it was
    /// the last.
    pub(super) fn count_out(&self) -> (u64, bool) {
        self.head.queue.lock(|_| (self.tail().0, self.head.receivers.fetch_sub(1, SeqCst) == 1))
    }
}

/// If there is none, this lets go of the spin lock to make some, since the allocator is user code.
#[cold]
fn has_room_to_defer<T>(queue: &mut wait::Locked<'_, u64, Vec<Message<T>>>) -> bool {
    let capacity = queue.shared().capacity();
    let has_room = queue.shared().len() < capacity;
    if !has_room {
        let mut spare = queue.unlocked(|| Vec::with_capacity(2 * capacity + 1));
        if queue.shared().capacity() == capacity {
            spare.append(queue.shared());
            std::mem::swap(queue.shared(), &mut spare);
        }
        queue.unlocked(|| drop(spare));
    }
    has_room
}

pub(super) fn deferred_at<T>(
    deferred: &mut [Message<T>],
    position: u64,
) -> Option<&mut Message<T>> {
    deferred.iter_mut().find(|message| message.position == position)
}
