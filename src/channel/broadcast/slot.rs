//! One value, and the count of receivers that it is kept for.
//!
//! | Bits of `state` | Meaning                                                         |
//! |-----------------|-----------------------------------------------------------------|
//! | `OWED`..        | receivers that have yet to get the value                        |
//! | `NOTED`         | the holder must release under the ring's spin lock, and wake    |
//! | `HELD`          | one receiver has the value to itself, to clone it               |
//!
//! Invariant: there is a value exactly when `state` is not 0. Only the holder of the ring's spin
//! lock changes a `state` of 0, or `position`, and nobody else then touches the value.
//!
//! Orderings: each `Release` change of `state` ends an access to the value and `position`, and
//! pairs with the `Acquire` that begins the next. A noted release is `SeqCst`, for its `Event`.
//! The `Release` stores of `position` pair with the `Acquire` in `has_reached`.

use crate::backend::Ordering::{Acquire, Relaxed, Release, SeqCst};
use crate::backend::{AtomicU64, UnsafeCell};
use std::mem::MaybeUninit;

const HELD: u64 = 1;
const NOTED: u64 = 2;
const OWED: u64 = 4;

/// A value, its place in the order of sends, and how many receivers have yet to get it.
pub(super) struct Message<T> {
    pub(super) position: u64,
    pub(super) owed: u64,
    pub(super) value: T,
}

/// What a send finds in the slot that it needs.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Found {
    Nothing,
    Value,
    Holder,
}

/// Proof of holding a slot, with the state that it had before.
#[derive(Clone, Copy)]
pub(super) struct Hold(u64);

/// It never drops a value: the last receiver that the value is kept for takes it out.
pub(super) struct Slot<T> {
    state: AtomicU64,
    position: AtomicU64,
    value: UnsafeCell<MaybeUninit<T>>,
}

// SAFETY: one thread at a time reaches the value.
unsafe impl<T: Send> Sync for Slot<T> {}

impl<T> Slot<T> {
    pub(super) fn new() -> Self {
        let value = UnsafeCell::new(MaybeUninit::uninit());
        Self { state: AtomicU64::new(0), position: AtomicU64::new(u64::MAX), value }
    }

    /// Exact for a holder and under the spin lock, and otherwise a hint.
    #[inline]
    pub(super) fn is_at(&self, position: u64) -> bool {
        self.position.load(Relaxed) == position
    }

    /// Whether `position` has been sent to this slot. If so, the ring's tail is seen to be past it.
    #[inline]
    pub(super) fn has_reached(&self, position: u64) -> bool {
        self.position.load(Acquire) == position
    }

    pub(super) fn owed(&self) -> u64 {
        self.state.load(Relaxed) / OWED
    }

    /// A hint that `try_hold` would succeed.
    #[inline]
    pub(super) fn offers(&self, position: u64) -> bool {
        self.is_at(position) && is_free(self.state.load(Relaxed))
    }

    /// Holds whatever value is there, unless someone else does.
    #[inline]
    pub(super) fn try_hold(&self) -> Option<Hold> {
        let state = Some(self.state.load(Relaxed)).filter(|&state| is_free(state))?;
        self.state.compare_exchange(state, state | HELD, Acquire, Relaxed).ok().map(Hold)
    }

    /// Returns whether the slot is held, and if so its holder will find the note.
    pub(super) fn note_if_held(&self) -> bool {
        let note = |state| (state & (HELD | NOTED) == HELD).then_some(state | NOTED);
        let (Ok(state) | Err(state)) = self.state.fetch_update(Relaxed, Relaxed, note);
        state & HELD != 0
    }

    /// # Safety
    ///
    /// The caller holds the slot.
    #[inline]
    pub(super) unsafe fn clone_value(&self) -> T
    where
        T: Clone,
    {
        // SAFETY: a held slot has a value. A clone may write to it, as to a `RefCell`.
        self.value.with_mut(|value| unsafe { (*value).assume_init_ref().clone() })
    }

    /// Ends the hold of a receiver that has had the value, and drops that if it was the last.
    /// Returns `false`, and does nothing, if anyone has changed the state meanwhile.
    ///
    /// # Safety
    ///
    /// `hold` is the caller's hold on this slot.
    #[inline]
    pub(super) unsafe fn try_release(&self, Hold(before): Hold) -> bool {
        // SAFETY: the caller holds the slot. The copy counts only if the release empties it.
        let last = (before == OWED).then(|| self.value.with(|value| unsafe { value.read() }));
        let released = self.state.compare_exchange(before | HELD, before - OWED, Release, Relaxed);
        if let (Ok(_), Some(mut value)) = (released, last) {
            // SAFETY: as above.
            unsafe { value.assume_init_drop() };
        }
        released.is_ok()
    }

    /// Ends a hold, with `served` fewer receivers owed. A `newer` message takes the value's place.
    /// Returns what is no longer kept.
    ///
    /// # Safety
    ///
    /// The caller holds the slot and the spin lock.
    pub(super) unsafe fn release(&self, served: u64, newer: Option<Message<T>>) -> [Option<T>; 2] {
        let mut owed = self.owed() - served;
        // SAFETY: the caller holds the slot, and the state below says whether it has a value.
        let old = (owed == 0 || newer.is_some()).then(|| unsafe { self.take_value() });
        let mut unwanted = None;
        if let Some(newer) = newer {
            owed = newer.owed;
            self.position.store(newer.position, Release);
            match owed {
                0 => unwanted = Some(newer.value),
                // SAFETY: as above.
                _ => unsafe { self.put_value(newer.value) },
            }
        }
        self.state.swap(owed * OWED, SeqCst);
        [old, unwanted]
    }

    /// Makes the slot the sender's, who holds the spin lock. If it is held, this only leaves a note.
    #[inline]
    pub(super) fn evict(&self) -> Found {
        let evict = |state| match state & HELD {
            0 => (state != 0).then_some(0),
            _ => Some(state | NOTED),
        };
        // Unchecked: the load acquires too, unless a hold comes and goes before the exchange.
        match self.state.fetch_update(Acquire, Acquire, evict) {
            Ok(state) if state & HELD != 0 => Found::Holder,
            Ok(_) => Found::Value,
            Err(_) => Found::Nothing,
        }
    }

    /// Stores `value`, and puts the one that was evicted in its place.
    ///
    /// # Safety
    ///
    /// The caller has held the spin lock since `evict` gave `found`, which is no holder. `owed` is not 0.
    #[inline]
    pub(super) unsafe fn fill(
        &self,
        found: Found,
        position: u64,
        owed: u64,
        value: &mut Option<T>,
    ) {
        let new = value.as_mut().expect("a value to store");
        match found {
            // SAFETY: there was a value, the state is now 0, and the caller holds the spin lock.
            Found::Value => self.value.with_mut(|old| unsafe { std::ptr::swap(old.cast(), new) }),
            // SAFETY: the state is 0, and the caller holds the spin lock.
            _ => unsafe { self.put_value(value.take().expect("a value to store")) },
        }
        self.position.store(position, Release);
        self.state.store(owed * OWED, Release);
    }

    /// Counts out a receiver that will not come. Returns the value if nobody else wants it.
    ///
    /// # Safety
    ///
    /// The caller holds the spin lock, and the value is owed to that receiver.
    pub(super) unsafe fn forgo(&self) -> Option<T> {
        // SAFETY: there was a value, and the state is now 0.
        (self.state.fetch_sub(OWED, Acquire) == OWED).then(|| unsafe { self.take_value() })
    }

    /// # Safety
    ///
    /// There is a value, which the caller has to itself and takes over.
    #[inline]
    unsafe fn take_value(&self) -> T {
        // SAFETY: there is a value, and nobody else reaches it.
        self.value.with_mut(|value| unsafe { (*value).assume_init_read() })
    }

    /// # Safety
    ///
    /// The caller has the slot to itself.
    #[inline]
    unsafe fn put_value(&self, value: T) {
        // SAFETY: the caller has the slot to itself.
        self.value.with_mut(|slot| unsafe { slot.cast::<T>().write(value) });
    }
}

#[inline]
fn is_free(state: u64) -> bool {
    state != 0 && state & HELD == 0
}
