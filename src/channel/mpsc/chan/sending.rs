//! Putting items in.

use super::slots::Seeker;
use super::state::{Chan, ITEM, Locked, Place, Refusal};
use crate::backend::Ordering::Relaxed;
use crate::channel::mpsc::blocks::Block;
use crate::wait::{Signal, Step, wake};
use std::task::Waker;

impl<T> Chan<T> {
    /// Sends `value` if that needs no wait, and otherwise leaves it. A caller that will not wait
    /// `takes_offers` away from sinks.
    #[inline(always)]
    pub(crate) fn try_send(
        &self,
        value: &mut Option<T>,
        takes_offers: bool,
    ) -> Result<(), Refusal> {
        self.queue().lock(
            #[inline(always)]
            |queue| {
                self.admit(queue, 1, takes_offers)?;
                if queue.shared().writer.is_at_end() {
                    self.link_block(queue);
                    self.admit(queue, 1, takes_offers)?;
                }
                // SAFETY: there is a block, and a free slot.
                unsafe { self.push(queue, value) };
                Ok(())
            },
        )
    }

    /// Whether a send is likely to wait. It then goes straight to `wait_to_send`, and takes the spin
    /// lock once to find out and to join the queue.
    #[inline(always)]
    pub(crate) fn looks_full(&self) -> bool {
        self.back.looks_full.load(Relaxed) != 0
    }

    /// One step of a wait to send `value`. It resolves to whether that was sent.
    #[inline(always)]
    pub(crate) fn wait_to_send(
        &self,
        value: &mut Option<T>,
        seeker: &mut Seeker,
        place: &Place<'_, T>,
        signal: Option<Signal>,
    ) -> Step<bool> {
        self.spin_for_slots(signal);
        self.queue().lock(
            #[inline(always)]
            |queue| match self.seek(queue, seeker, place, signal) {
                // SAFETY: the wait has reserved a slot.
                Step::Ready(true) => Step::Ready(unsafe { self.fill_locked(queue, value) }),
                step => step,
            },
        )
    }

    /// Sends `value` in a reserved slot, or leaves it if the channel is deserted. Returns the waker
    /// of a parked receiver, for the caller to wake.
    ///
    /// # Safety
    ///
    /// The caller has a slot reserved, and gives it up.
    #[inline]
    pub(crate) unsafe fn fill(&self, value: &mut Option<T>) -> Option<Waker> {
        self.queue().lock(|queue| {
            // SAFETY: the caller has a slot reserved.
            unsafe { self.fill_locked(queue, value) };
            queue.take_waker()
        })
    }

    /// Like `fill`, but wakes the receiver. Returns whether the value was sent.
    ///
    /// # Safety
    ///
    /// As for `fill`.
    #[inline]
    pub(crate) unsafe fn fill_and_wake(&self, value: &mut Option<T>) -> bool {
        // SAFETY: the caller has a slot reserved.
        if let Some(receiver) = unsafe { self.fill(value) } {
            wake(receiver);
        }
        value.is_none()
    }

    /// # Safety
    ///
    /// As for `fill`.
    #[inline(always)]
    unsafe fn fill_locked(&self, queue: &mut Locked<'_, T>, value: &mut Option<T>) -> bool {
        if queue.shared().writer.is_at_end() && !queue.shared().is_deserted {
            self.link_block(queue);
        }
        queue.shared().reserved -= 1;
        let is_wanted = !queue.shared().is_deserted;
        if is_wanted {
            // SAFETY: there is a block, and the caller's slot.
            unsafe { self.push(queue, value) };
        }
        self.end_if_drained(queue);
        is_wanted
    }

    /// Gives the next item a block. It may let go of the spin lock for a moment.
    #[cold]
    fn link_block(&self, queue: &mut Locked<'_, T>) {
        let slots = queue.shared().writer.block_slots();
        while queue.shared().writer.is_at_end() {
            // SAFETY: the spin lock is held.
            let spare = unsafe { self.back.spare.take() };
            let block = spare.unwrap_or_else(|| queue.unlocked(|| Block::new(slots)));
            match queue.shared().writer.is_at_end() {
                true => queue.shared().writer.link(block),
                false => queue.unlocked(|| drop(block)),
            }
        }
    }

    /// # Safety
    ///
    /// The writer is not at the end of its block, and a slot is free or was the caller's.
    #[inline(always)]
    unsafe fn push(&self, queue: &mut Locked<'_, T>, value: &mut Option<T>) {
        // SAFETY: the writer has a block, and the chain has room.
        unsafe { queue.shared().writer.write(value) };
        if self.room(queue.shared()) <= 1 {
            self.back.looks_full.store(1, Relaxed);
        }
        self.announce(queue, |sent| sent + ITEM);
        self.plate().sent();
    }
}
