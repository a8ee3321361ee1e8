//! The receiver's waker. It belongs to the channel, so it outlasts the future that set it.
//!
//! The receiver writes a cell and then sets `PARKED`. Whoever clears `PARKED` takes the waker out.
//! A sender that does so also flips `CELL`, so the receiver can park again while that sender is
//! still reading. Two cells are enough, because the sender holds the spin lock until it has read.
//!
//! Orderings: the `Release` that sets `PARKED` pairs with the `Acquire` that clears it, and publishes
//! the waker. The `Release` of the next flip pairs with the receiver's `Acquire`, and frees the cell.

use super::state::{CELL, Chan, ENDED, ITEM, Locked, PARKED};
use crate::backend::Ordering::{AcqRel, Acquire, Relaxed, Release};
use crate::backend::UnsafeCell;
use crate::wait::contain;
use std::mem::MaybeUninit;
use std::task::Waker;

impl<T> Chan<T> {
    #[inline]
    fn cell(&self, sent: u64) -> &UnsafeCell<MaybeUninit<Waker>> {
        &self.front.wakers[usize::from(sent & CELL != 0)]
    }

    /// # Safety
    ///
    /// The cell that `sent` names has a waker, which is the caller's to take.
    #[inline]
    unsafe fn take_waker(&self, sent: u64) -> Waker {
        // SAFETY: the cell has a waker, and nobody else takes it.
        self.cell(sent).with(|cell| unsafe { (*cell).assume_init_read() })
    }

    /// Applies `news` to `sent`, and has a parked receiver woken.
    #[inline(always)]
    pub(super) fn announce(&self, queue: &mut Locked<'_, T>, news: impl Fn(u64) -> u64) {
        let step = |sent| Some(news(sent) ^ if sent & PARKED == 0 { 0 } else { PARKED | CELL });
        let (Ok(before) | Err(before)) = self.back.sent.fetch_update(AcqRel, Relaxed, step);
        if before & PARKED != 0 {
            self.plate().woke();
            // SAFETY: this call has cleared `PARKED`.
            queue.wake_after_unlock(unsafe { self.take_waker(before) });
        }
    }

    /// Whether the receiver has a waker set. It then has nothing to receive.
    #[inline]
    pub(crate) fn is_parked(&self) -> bool {
        self.back.sent.load(Relaxed) & PARKED != 0
    }

    /// Has the next item or the end wake `waker`. Returns `false` if either has come.
    ///
    /// # Safety
    ///
    /// The caller is the receiver.
    #[inline]
    pub(crate) unsafe fn park(&self, waker: &Waker) -> bool {
        let mut sent = self.back.sent.load(Acquire);
        if sent & PARKED != 0 {
            // SAFETY: only the receiver writes a cell. A sender may be moving the waker out, but
            // that only reads, and `will_wake` only compares addresses.
            if self.cell(sent).with(|set| unsafe { (*set).assume_init_ref().will_wake(waker) }) {
                return true;
            }
            // SAFETY: the caller is the receiver.
            sent = unsafe { self.unpark() };
        }
        let waker = MaybeUninit::new(waker.clone());
        // SAFETY: `PARKED` is clear, so `CELL` stays as it is and no sender reads that cell.
        self.cell(sent).with_mut(|cell| unsafe { cell.write(waker) });
        // SAFETY: the caller is the receiver.
        let received = unsafe { self.received() };
        let park = |now| (now / ITEM == received && now & ENDED == 0).then_some(now | PARKED);
        let is_parked = self.back.sent.fetch_update(Release, Relaxed, park).is_ok();
        if !is_parked {
            // SAFETY: the waker was never published.
            contain(|| drop(unsafe { self.take_waker(sent) }));
        }
        is_parked
    }

    /// Drops the waker, if it is still set. Returns `sent` as it was.
    ///
    /// # Safety
    ///
    /// The caller is the receiver.
    #[cold]
    pub(crate) unsafe fn unpark(&self) -> u64 {
        let before = self.back.sent.fetch_and(!PARKED, Acquire);
        if before & PARKED != 0 {
            // SAFETY: this call has cleared `PARKED`.
            contain(|| drop(unsafe { self.take_waker(before) }));
        }
        before
    }
}

#[cfg(all(test, not(loom)))]
mod tests {
    use crate::channel::mpsc::chan::LateItems;
    use crate::channel::mpsc::{UnboundedReceiver, handle};
    use std::task::Poll;
    use std::time::Duration;

    #[test]
    fn the_receiver_parks_while_a_sender_is_preempted_under_the_spin_lock() {
        let ((tx, rx), (done, outcome)) =
            (handle::pair(None, LateItems::AtOnce), std::sync::mpsc::channel());
        let mut task = tx.chan.queue().lock(|_| {
            std::thread::spawn(move || {
                let mut task = tokio_test::task::spawn(UnboundedReceiver { rx });
                assert!(task.poll_next().is_pending());
                done.send(task)
            });
            outcome.recv_timeout(Duration::from_secs(60)).unwrap()
        });
        assert!(
            !task.is_woken() && tx.chan.try_send(&mut Some(1), false).is_ok() && task.is_woken()
        );
        assert_eq!(task.poll_next(), Poll::Ready(Some(1)));
    }
}
