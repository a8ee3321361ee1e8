//! Receiving: holding a slot, cloning its value, and letting go.

use super::error::TryRecvError;
use super::ring::Ring;
use super::slot::{Hold, Slot};
use crate::wait::Spin;
use crate::wait::observer::Call;

impl<T> Ring<T> {
    /// Clones the value at `next`, or says why there is none, and moves `next` on.
    ///
    /// # Safety
    ///
    /// `next` is the position of a receiver of this ring.
    #[inline(always)]
    #[track_caller]
    pub(super) unsafe fn receive(&self, next: &mut u64) -> Result<T, TryRecvError>
    where
        T: Clone,
    {
        let (position, slot) = (*next, self.slot(*next));
        let hold = match self.try_hold(slot, position) {
            Some(hold) => hold,
            None => self.hold(next)?,
        };
        *next = position + 1;
        let holding = Holding { ring: self, slot, position, hold };
        // SAFETY: the slot is held.
        let value = unsafe { slot.clone_value() };
        drop(holding);
        Ok(value)
    }

    #[inline(always)]
    fn try_hold(&self, slot: &Slot<T>, position: u64) -> Option<Hold> {
        let hold = slot.is_at(position).then(|| slot.try_hold())??;
        if slot.is_at(position) {
            return Some(hold);
        }
        // SAFETY: it holds the slot, which a send has reused since the first look.
        unsafe { self.release(position, 0) };
        None
    }

    #[inline(never)]
    #[track_caller]
    fn hold(&self, next: &mut u64) -> Result<Hold, TryRecvError> {
        let (position, slot) = (*next, self.slot(*next));
        loop {
            let (tail, closed) = self.tail();
            if position == tail {
                return Err(if closed { TryRecvError::Closed } else { TryRecvError::Empty });
            }
            if position < self.oldest(tail) {
                *next = self.oldest(tail);
                return Err(TryRecvError::Lagged(*next - position));
            }
            if let Some(hold) = self.try_hold(slot, position) {
                return Ok(hold);
            }
            if !self.released.queue.spin(Spin::BEHIND_WINNER, || slot.offers(position)) {
                // Taking the spin lock waits out a send that has yet to fill the slot.
                if self.head.queue.lock(|_| slot.note_if_held()) {
                    let call = Call::here(&"broadcast::Receiver::recv");
                    self.released.block_until((call, self.plate.item()), || !slot.note_if_held());
                }
            }
        }
    }

    /// # Safety
    ///
    /// The caller holds the slot of `position`, and has had its value if `served` is 1.
    #[cold]
    unsafe fn release(&self, position: u64, served: u64) {
        let _unwanted = self.head.queue.lock(|queue| {
            let newer = self.take_deferred(queue.shared(), position);
            // SAFETY: the caller holds the slot, and the spin lock is held.
            unsafe { self.slot(position).release(served, newer) }
        });
        self.released.wake_all();
    }
}

/// A receiver's hold on its value, which counts as received even if the clone panics.
struct Holding<'a, T> {
    ring: &'a Ring<T>,
    slot: &'a Slot<T>,
    position: u64,
    hold: Hold,
}

impl<T> Drop for Holding<'_, T> {
    #[inline(always)]
    fn drop(&mut self) {
        // SAFETY: `self` stands for the hold, which ends once.
        unsafe {
            if !self.slot.try_release(self.hold) {
                self.ring.release(self.position, 1);
            }
        }
    }
}
