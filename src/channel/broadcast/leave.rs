//! Dropping a receiver, and the values that were kept only for it.

use super::ring::{Ring, deferred_at};

impl<T> Ring<T> {
    /// # Safety
    ///
    /// `next` is the position of a receiver of this ring, which is not used again.
    pub(super) unsafe fn unsubscribe(&self, next: u64) {
        let (end, was_last) = self.count_out();
        Leaving { ring: self, next, end, was_last }.forgo_all();
    }
}

/// A receiver that is being dropped, and is still owed `next..end`. If the drop of a value panics,
/// its own drop sees to the rest.
struct Leaving<'a, T> {
    ring: &'a Ring<T>,
    next: u64,
    end: u64,
    was_last: bool,
}

impl<T> Leaving<'_, T> {
    /// How many positions it gives up in one turn of the spin lock.
    const BATCH: u64 = 64;

    fn forgo_all(&mut self) {
        let ring = self.ring;
        while self.next < self.end {
            let _unwanted = ring.head.queue.lock(|queue| {
                self.next = self.next.max(ring.oldest(ring.tail().0));
                (self.next..self.end.min(self.next + Self::BATCH)).find_map(|position| {
                    self.next = position + 1;
                    match deferred_at(queue.shared(), position) {
                        Some(message) => message.owed -= 1,
                        // SAFETY: the spin lock is held, and `position` is in its slot.
                        None => return unsafe { ring.slot(position).forgo() },
                    }
                    None
                })
            });
        }
    }
}

impl<T> Drop for Leaving<'_, T> {
    fn drop(&mut self) {
        self.forgo_all();
        if self.was_last {
            self.ring.unheard.wake_all();
        }
    }
}
