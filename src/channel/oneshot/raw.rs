//! The state machine. Both ends wait for the same event: that either of them settles the channel.
//!
//! One word also says who frees the memory, so a send to a receiver that has not parked is the
//! only atomic write in the channel's life.
//!
//! | Bit of `state`  | Meaning                                                                  |
//! |-----------------|--------------------------------------------------------------------------|
//! | `PARKED << end` | that end's waker is set; whoever clears the bit takes the waker          |
//! | `SETTLED`       | sent, dropped or closed; this clears both `PARKED` bits, for good        |
//! | `SENT`          | it was settled by a send, and the value is the receiver's                |
//! | `LEFT`          | one end is done with the memory, and the other frees it                  |
//!
//! Orderings: the `Release` that parks pairs with the `Acquire` that settles, and publishes the
//! waker. The `Release` that settles pairs with each `Acquire` that finds `SETTLED`, and publishes
//! the value. The `Release` that sets `LEFT` pairs with the `Acquire` that finds it.

use crate::backend::Ordering::{AcqRel, Acquire, Relaxed, Release};
use crate::backend::{AtomicU32, UnsafeCell};
use crate::wait::observer::{Act, Asker, Call, Want};
use crate::wait::{Solo, contain, wake};
use std::mem::{ManuallyDrop, MaybeUninit};
use std::ptr::NonNull;
use std::task::{Context, Poll, Waker, ready};

const PARKED: u32 = 1;
const SETTLED: u32 = 4;
const SENT: u32 = 8;
const LEFT: u32 = 16;

const SENDER: usize = 0;
const RECEIVER: usize = 1;

struct Shared<T> {
    state: AtomicU32,
    /// Each end's own. They are here so that an end is one pointer.
    waits: [UnsafeCell<Solo>; 2],
    wakers: [UnsafeCell<MaybeUninit<Waker>>; 2],
    value: UnsafeCell<MaybeUninit<T>>,
    maker: Asker,
}

/// One of the two owners of a channel.
pub(super) struct End<T, const END: usize>(NonNull<Shared<T>>);

pub(super) type Sending<T> = End<T, SENDER>;
pub(super) type Receiving<T> = End<T, RECEIVER>;

// SAFETY: the value moves from one end to the other, and wakers are `Send`.
unsafe impl<T: Send, const END: usize> Send for End<T, END> {}
// SAFETY: `&End` reaches only the atomic word.
unsafe impl<T: Send, const END: usize> Sync for End<T, END> {}

/// `calls` name the waits of the sender and of the receiver.
#[inline]
pub(super) fn pair<T>(calls: [Call; 2]) -> (Sending<T>, Receiving<T>) {
    let shared = NonNull::from(Box::leak(Box::new(Shared {
        state: AtomicU32::new(0),
        waits: calls.map(|call| UnsafeCell::new(Solo::new(call))),
        wakers: [(); 2].map(|()| UnsafeCell::new(MaybeUninit::uninit())),
        value: UnsafeCell::new(MaybeUninit::uninit()),
        maker: Asker::here(),
    })));
    (End(shared), End(shared))
}

impl<T, const END: usize> End<T, END> {
    #[inline]
    fn shared(&self) -> &Shared<T> {
        // SAFETY: the memory lives until this end has left.
        unsafe { self.0.as_ref() }
    }

    /// Only the word is borrowed, since the other end may free the rest as soon as `LEFT` is set.
    #[inline]
    fn state(&self) -> &AtomicU32 {
        // SAFETY: as in `shared`.
        unsafe { &(*self.0.as_ptr()).state }
    }

    #[inline]
    fn load(&self) -> u32 {
        self.state().load(Acquire)
    }

    #[inline]
    pub(super) fn is_settled(&self) -> bool {
        self.load() & SETTLED != 0
    }

    /// This end's wait.
    #[inline(always)]
    fn with_wait<R>(&mut self, f: impl FnOnce(&Self, &mut Solo) -> R) -> R {
        // SAFETY: only this end reaches it, and this end is borrowed exclusively.
        self.shared().waits[END].with_mut(|wait| f(self, unsafe { &mut *wait }))
    }

    /// Has later polls go by the name and line of `call`.
    #[inline(always)]
    pub(super) fn begin_wait(&mut self, call: Call) {
        self.with_wait(|_, wait| wait.rename(call));
    }

    #[inline(always)]
    pub(super) fn poll_settled(&mut self, cx: &Context<'_>) -> Poll<()> {
        ready!(self.with_wait(|end, wait| wait.poll_start(
            cx,
            || end.is_parked(),
            || !end.is_settled()
        )));
        if !self.is_settled() && self.park(cx.waker()) {
            let channel = self.0.addr().get();
            let want = if END == RECEIVER { self.shared().maker.reply() } else { Want::EVENT };
            self.with_wait(|end, wait| wait.note_parked::<T>(end, channel, cx.waker(), want));
            return Poll::Pending;
        }
        self.with_wait(|_, wait| wait.complete());
        Poll::Ready(())
    }

    /// Gives up a wait. As in tokio, the waker stays set.
    pub(super) fn cancel_wait(&mut self) {
        self.with_wait(|_, wait| wait.end());
    }

    #[inline]
    fn is_parked(&self) -> bool {
        self.state().load(Relaxed) & (PARKED << END) != 0
    }

    /// Arranges for `waker` to be woken. Returns `false` if the channel is settled.
    #[inline(never)]
    fn park(&mut self, waker: &Waker) -> bool {
        if self.is_parked() {
            // SAFETY: only this end writes the slot. The other may be moving the waker out, but
            // that only reads, and `will_wake` only compares addresses.
            let is_set = |set: *const MaybeUninit<Waker>| unsafe {
                (*set).assume_init_ref().will_wake(waker)
            };
            if self.shared().wakers[END].with(is_set) {
                return true;
            }
            self.unpark();
        }
        if self.is_settled() {
            return false;
        }
        let waker = MaybeUninit::new(waker.clone());
        // SAFETY: the bit was clear before the channel was settled, so nobody else reads the slot.
        self.shared().wakers[END].with_mut(|slot| unsafe { slot.write(waker) });
        let park = |state| (state & SETTLED == 0).then_some(state | (PARKED << END));
        let parked = self.state().fetch_update(Release, Acquire, park).is_ok();
        if !parked {
            // SAFETY: the waker was never published.
            contain(|| drop(unsafe { self.take_waker(END) }));
        }
        parked
    }

    /// Drops this end's waker, if it is still set.
    fn unpark(&mut self) {
        if self.state().fetch_and(!(PARKED << END), Relaxed) & (PARKED << END) != 0 {
            // SAFETY: this call cleared the bit.
            contain(|| drop(unsafe { self.take_waker(END) }));
        }
    }

    /// # Safety
    ///
    /// The waker of `end` is set, and the caller takes it over.
    unsafe fn take_waker(&self, end: usize) -> Waker {
        // SAFETY: the waker is set, and nobody else takes it.
        self.shared().wakers[end].with(|slot| unsafe { (*slot).assume_init_read() })
    }

    /// Settles the channel as `alone` if nobody is parked, and otherwise as `watched`. Returns the
    /// state before, as an error if it was settled already.
    #[inline]
    fn settle(&mut self, alone: u32, watched: u32) -> Result<u32, u32> {
        let settle = |state| match state {
            0 => Some(SETTLED | alone),
            _ => (state & SETTLED == 0).then_some(SETTLED | watched),
        };
        self.state().fetch_update(AcqRel, Acquire, settle)
    }

    /// Drops this end's waker, and returns the other's.
    ///
    /// # Safety
    ///
    /// This end has just settled the channel, whose state was `before`, and has not left.
    #[inline]
    unsafe fn take_wakers(&mut self, before: u32) -> Option<Waker> {
        // SAFETY: settling cleared the bits.
        let take = |end| (before & (PARKED << end) != 0).then(|| unsafe { self.take_waker(end) });
        if let Some(own) = take(END) {
            contain(|| drop(own));
        }
        take(1 - END)
    }

    /// Settles the channel with `outcome`, and leaves. If it was settled already, this end stays,
    /// and gets the state.
    ///
    /// # Safety
    ///
    /// After `Ok`, this end is not used again.
    #[inline(always)]
    unsafe fn settle_and_leave(&mut self, outcome: u32) -> Result<(), u32> {
        self.with_wait(|_, wait| wait.end());
        let before = self.settle(outcome | LEFT, outcome)?;
        if before != 0 {
            // SAFETY: it has just settled, without `LEFT`.
            unsafe { self.leave_and_wake(before) };
        }
        Ok(())
    }

    /// It leaves first, so that the other end wakes to find the memory its own.
    ///
    /// # Safety
    ///
    /// As for both `take_wakers` and `leave`.
    #[inline(never)]
    unsafe fn leave_and_wake(&mut self, before: u32) {
        // SAFETY: this end has just settled the channel, and is not used again.
        let other = unsafe { (self.take_wakers(before), self.leave()).0 };
        other.into_iter().for_each(wake);
    }

    /// # Safety
    ///
    /// The channel is settled, and this end is not used again.
    #[inline]
    unsafe fn leave(&mut self) {
        if self.load() & LEFT != 0 || self.state().fetch_or(LEFT, AcqRel) & LEFT != 0 {
            // Loom checks that the other end is done with each cell.
            self.shared().value.with_mut(|_| ());
            self.shared().wakers.iter().for_each(|waker| waker.with_mut(|_| ()));
            // SAFETY: the other end has left, and `pair` made the box.
            drop(unsafe { Box::from_raw(self.0.as_ptr()) });
        }
    }
}

/// Leaves a settled channel when it is dropped.
struct Leaving<'a, T, const END: usize>(&'a mut End<T, END>);

impl<T, const END: usize> Drop for Leaving<'_, T, END> {
    #[inline]
    fn drop(&mut self) {
        // SAFETY: it is made only for an end that has seen `SETTLED`, and is being used up.
        unsafe { self.0.leave() };
    }
}

impl<T> Sending<T> {
    #[inline]
    pub(super) fn send(self, value: T) -> Result<(), T> {
        let mut this = ManuallyDrop::new(self);
        let slot = this.shared().value.with_mut(|slot| slot.cast::<T>());
        // SAFETY: the slot is the sender's unless `SENT` is set, and `this` is never dropped.
        unsafe {
            slot.write(value);
            if this.settle_and_leave(SENT).is_ok() {
                return Ok(());
            }
            let _leaving = Leaving(&mut this);
            Err(slot.read())
        }
    }
}

impl<T> Receiving<T> {
    #[inline]
    pub(super) fn has_value(&self) -> bool {
        self.load() & SENT != 0
    }

    pub(super) fn close(&mut self) {
        if let Ok(before) = self.settle(0, 0) {
            // SAFETY: it has just settled, without `LEFT`.
            unsafe { self.take_wakers(before) }.into_iter().for_each(wake);
        }
    }

    /// The value, if it has been sent. If not, the channel is closed.
    #[inline]
    pub(super) fn take(self) -> Option<T> {
        if !self.has_value() {
            return None;
        }
        let mut this = ManuallyDrop::new(self);
        this.with_wait(|_, wait| wait.end());
        let leaving = Leaving(&mut this);
        // SAFETY: `SENT` gives the value to the receiver, which is never dropped.
        Some(unsafe { leaving.0.shared().value.with(|slot| slot.cast::<T>()).read() })
    }
}

impl<T, const END: usize> Drop for End<T, END> {
    #[inline]
    fn drop(&mut self) {
        let _act = Act::dropping(|| Some(self.with_wait(|_, wait| wait.site())));
        // SAFETY: this is the end's last use.
        if let Err(state) = unsafe { self.settle_and_leave(0) } {
            let leaving = Leaving(self);
            if state & SENT != 0 {
                // SAFETY: a sender that has sent is never dropped, so this is the receiver, and
                // the value is its own.
                leaving.0.shared().value.with_mut(|slot| unsafe { (*slot).assume_init_drop() });
            }
        }
    }
}
