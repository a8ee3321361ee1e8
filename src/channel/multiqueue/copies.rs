//! Multi-items, whose copies are claimed with loads and fetch-and-adds alone.
//!
//! The paper keeps a multi-item in its slot, and makes the last receiver wait, as a writer, for
//! the others to finish copying. Here copying is the user's `clone`, which may be slow or use the
//! channel, so the value lives in a *block* outside the ring, and nobody waits for a clone.
//!
//! A receiver *pins* the block, checks that it is the item it saw at the head, and only then
//! claims. Blocks are reused but not freed while the channel lives, so a receiver that stalled
//! for a lap of the ring pins a block in vain, and claims nothing out of turn.
//!
//! | `pins`            | `item`                  | Next                                     |
//! |-------------------|-------------------------|------------------------------------------|
//! | without `LIVE`    | the pool's or a draft's | `publish` adds `LIVE` and the ring's pin |
//! | `LIVE`, some pins | shared by the pins      | the last claim removes the ring's pin    |
//! | `LIVE`, no pins   | nobody's                | whoever clears `LIVE` takes the value    |
//!
//! Orderings: the `Release` in `publish` pairs with the `Acquire` that pins, and publishes the
//! item. The `Release` that unpins pairs with the `Acquire` in `retire`, so that every clone is
//! over before the value moves.

use super::MAX_BATCH;
use crate::backend::Ordering::{Acquire, Relaxed, Release};
use crate::backend::{AtomicU64, AtomicUsize, UnsafeCell};
use crate::wait::{Queue, contain};
use std::mem::{self, MaybeUninit};
use std::ptr::{self, NonNull};

const LIVE: usize = 1;
const PIN: usize = 2;

/// Below this, claims of at most `MAX_BATCH` cannot wrap the count, however many overshoot.
const FAR_FROM_WRAPPING: u64 = 1 << 63;

struct Item<T> {
    value: T,
    copies: u64,
    position: u64,
    /// Receivers do not know that `T` is `Clone`.
    clone: fn(&T) -> T,
    clone_into: fn(&T, usize, &mut Vec<T>),
}

#[repr(C, align(64))]
struct Block<T> {
    pins: AtomicUsize,
    /// How many copies have been asked for. Claims past the end are void, and are not undone.
    claimed: AtomicU64,
    item: UnsafeCell<MaybeUninit<Item<T>>>,
    pool: NonNull<Pool<T>>,
    /// Guarded by the pool's spin lock.
    next_spare: UnsafeCell<Link<T>>,
}

type Link<T> = Option<NonNull<Block<T>>>;

/// The blocks that are not in use. By the time it is dropped, that is all of them.
///
/// Blocks point to it, so it must not move once it has made one.
pub(super) struct Pool<T> {
    spares: Queue<(), Link<T>, 0>,
}

/// Why a claim got nothing.
pub(super) enum Miss {
    /// The block is not the multi-item at that position, or every copy is claimed.
    Gone,
    /// Only the copy that had to be left is there.
    Kept,
}

impl<T> Pool<T> {
    pub(super) fn new() -> Self {
        Self { spares: Queue::new(None) }
    }

    /// Puts `value` in a block that no receiver can claim from yet.
    pub(super) fn draft(&self, value: T, copies: usize) -> Draft<'_, T>
    where
        T: Clone + Sync,
    {
        let block = self.pop().unwrap_or_else(|| {
            NonNull::from(Box::leak(Box::new(Block {
                pins: AtomicUsize::new(0),
                claimed: AtomicU64::new(0),
                item: UnsafeCell::new(MaybeUninit::uninit()),
                pool: self.into(),
                next_spare: UnsafeCell::new(None),
            })))
        });
        let item = Item {
            value,
            copies: copies as u64,
            position: 0,
            clone: T::clone,
            clone_into: |value, count, buffer| buffer.extend((0..count).map(|_| value.clone())),
        };
        let address = block.as_ptr().expose_provenance();
        // SAFETY: a block lives as long as its pool.
        let block = unsafe { block.as_ref() };
        // SAFETY: the block is not `LIVE` and not in the pool, so its item is this caller's.
        block.item.with_mut(|cell| unsafe { cell.write(MaybeUninit::new(item)) });
        block.claimed.store(0, Relaxed);
        Draft { block, address }
    }

    fn pop(&self) -> Link<T> {
        self.spares.lock(|spares| {
            let block = (*spares.shared())?;
            // SAFETY: a block lives as long as its pool, whose spin lock is held.
            *spares.shared() = unsafe { block.as_ref().next_spare.with(|next| *next) };
            Some(block)
        })
    }
}

impl<T> Drop for Pool<T> {
    fn drop(&mut self) {
        while let Some(block) = self.pop() {
            // SAFETY: the block came from a `Box`, and no receiver is left to pin it.
            drop(unsafe { Box::from_raw(block.as_ptr()) });
        }
    }
}

/// A multi-item that is not in the ring yet.
pub(super) struct Draft<'a, T> {
    block: &'a Block<T>,
    address: usize,
}

impl<T> Draft<'_, T> {
    pub(super) fn address(&self) -> usize {
        self.address
    }

    /// Lets receivers that come for `position` claim copies.
    pub(super) fn publish(self, position: u64) {
        // SAFETY: the draft wrote the item, which is its own until the block is `LIVE`.
        self.block.item.with_mut(|item| unsafe { (*item).assume_init_mut().position = position });
        self.block.pins.fetch_add(LIVE + PIN, Release);
    }
}

/// A pin on a block. It is one word, as the path of a receive has no time to copy more.
struct Pinned<T>(NonNull<Block<T>>);

impl<T> Pinned<T> {
    /// Pins the block at `address` if it holds the item at `position`, and gives its copies.
    ///
    /// # Safety
    ///
    /// `address` is that of a draft, whose pool outlives the pin.
    #[inline(always)]
    unsafe fn at(address: usize, position: u64) -> Option<(Self, u64)> {
        // SAFETY: the address is a block's, so it is not null.
        let pin =
            Self(unsafe { NonNull::new_unchecked(ptr::with_exposed_provenance_mut(address)) });
        (pin.block().pins.fetch_add(PIN, Acquire) & LIVE != 0).then_some(())?;
        // SAFETY: the block was `LIVE`.
        let (its_position, copies) = unsafe { pin.with_item(|item| (item.position, item.copies)) };
        (its_position == position).then_some((pin, copies))
    }

    #[inline]
    fn block(&self) -> &Block<T> {
        // SAFETY: a block lives as long as its pool, which outlives the pin.
        unsafe { self.0.as_ref() }
    }

    /// # Safety
    ///
    /// The block was `LIVE` when this pin came.
    #[inline]
    unsafe fn with_item<R>(&self, read: impl FnOnce(&Item<T>) -> R) -> R {
        // SAFETY: the item of a `LIVE` block is set, and the pin keeps it so.
        self.block().item.with(|item| read(unsafe { (*item).assume_init_ref() }))
    }
}

impl<T> Drop for Pinned<T> {
    #[inline]
    fn drop(&mut self) {
        #[cold]
        fn drop_original<T>(block: NonNull<Block<T>>) {
            // The original is not this receiver's, and must not cost it the copy that is.
            // SAFETY: the pool outlives the pin, which is gone.
            contain(|| drop(unsafe { retire(block, 0) }));
        }
        if self.block().pins.fetch_sub(PIN, Release) == LIVE + PIN {
            drop_original(self.0);
        }
    }
}

/// Takes the value and gives the block back to its pool, if it has no pins but the caller's.
///
/// # Safety
///
/// The pool lives, and the caller has `pins`, which it gives up if this succeeds.
#[cold]
unsafe fn retire<T>(link: NonNull<Block<T>>, pins: usize) -> Option<T> {
    // SAFETY: a block lives as long as its pool.
    let (block, pool) = unsafe { (link.as_ref(), link.as_ref().pool.as_ref()) };
    // If this fails, another pin has come, and its owner will try in turn.
    block.pins.compare_exchange(LIVE + pins, 0, Acquire, Relaxed).ok()?;
    // SAFETY: the block was `LIVE` with no other pin, and later pins leave the item alone.
    let item = block.item.with_mut(|item| unsafe { (*item).assume_init_read() });
    pool.spares.lock(|spares| {
        // SAFETY: the pool's spin lock is held.
        block.next_spare.with_mut(|next| unsafe { *next = spares.shared().replace(link) });
    });
    Some(item.value)
}

/// One or more copies that a receiver has claimed, and has yet to clone.
pub(super) struct Copies<T> {
    /// The block was `LIVE` when this came.
    pin: Pinned<T>,
    pub(super) first: usize,
    count: usize,
    /// What `first` would be if no other claim had come just before.
    expected: usize,
}

impl<T> Block<T> {
    /// Counts `wanted` more copies as claimed, and returns the count before. `seen` is a recent one.
    #[inline]
    fn count_claim(&self, seen: u64, wanted: u64) -> u64 {
        if wanted <= MAX_BATCH as u64 && seen < FAR_FROM_WRAPPING {
            return self.claimed.fetch_add(wanted, Relaxed);
        }
        let add = |count: u64| Some(count.saturating_add(wanted));
        self.claimed.fetch_update(Relaxed, Relaxed, add).unwrap_or_else(|count| count)
    }

    /// The same, but it leaves the last of `copies`. Also returns how many it counted.
    #[cold]
    fn count_claim_but_last(&self, copies: u64, wanted: u64) -> Result<(u64, u64), Miss> {
        // With a fetch-and-add, two claims that both saw two copies would take both.
        let spare = |count: u64| copies.saturating_sub(count).saturating_sub(1).min(wanted);
        let add = |count| (spare(count) > 0).then(|| count + spare(count));
        match self.claimed.fetch_update(Relaxed, Relaxed, add) {
            Ok(first) => Ok((first, spare(first))),
            Err(count) if count < copies => Err(Miss::Kept),
            Err(_) => Err(Miss::Gone),
        }
    }
}

impl<T> Copies<T> {
    /// Claims from 1 to `limit` copies, if the block at `address` holds the item at `position`.
    /// Also returns whether none is left, so that the caller has to free the slot.
    ///
    /// # Safety
    ///
    /// `address` is that of a draft, whose pool outlives the claim.
    #[inline(always)]
    pub(super) unsafe fn claim(
        address: usize,
        position: u64,
        limit: usize,
        leave_one: bool,
    ) -> Result<(Self, bool), Miss> {
        // SAFETY: `address` is that of a draft, whose pool outlives the claim.
        let (pin, copies) = unsafe { Pinned::at(address, position) }.ok_or(Miss::Gone)?;
        let left_after = |claimed| copies.checked_sub(claimed).filter(|&n| n > 0).ok_or(Miss::Gone);
        let block: &Block<T> = pin.block();
        let seen = block.claimed.load(Relaxed);
        let wanted = left_after(seen)?.min(limit as u64);
        let (first, wanted) = match leave_one {
            true => block.count_claim_but_last(copies, wanted)?,
            false => (block.count_claim(seen, wanted), wanted),
        };
        let left = left_after(first)?;
        if left <= wanted {
            // This is the ring's pin.
            block.pins.fetch_sub(PIN, Relaxed);
        }
        let count = wanted.min(left) as usize;
        Ok((Self { pin, first: first as usize, count, expected: seen as usize }, left <= wanted))
    }

    #[inline]
    pub(super) fn raced(&self) -> bool {
        self.first != self.expected
    }

    /// A copy, which is the original if nobody else wants that.
    #[inline(always)]
    pub(super) fn into_one(self) -> T {
        // SAFETY: the block was `LIVE`.
        let clone = |claim: Self| unsafe { claim.pin.with_item(|item| (item.clone)(&item.value)) };
        self.into_original().unwrap_or_else(clone)
    }

    pub(super) fn append_to(self, buffer: &mut Vec<T>) {
        buffer.reserve(self.count);
        // SAFETY: the block was `LIVE`.
        unsafe {
            self.pin.with_item(|item| (item.clone_into)(&item.value, self.count - 1, buffer))
        };
        buffer.push(self.into_one());
    }

    /// The value itself, if every copy is claimed and this holds the only pin.
    #[inline(always)]
    pub(super) fn into_original(self) -> Result<T, Self> {
        if self.pin.block().pins.load(Relaxed) == LIVE + PIN
            // SAFETY: the pool outlives the pin, which is forgotten on success.
            && let Some(original) = unsafe { retire(self.pin.0, PIN) }
        {
            mem::forget(self);
            return Ok(original);
        }
        Err(self)
    }
}
