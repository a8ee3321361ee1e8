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
//! | `LIVE`, some pins | shared by the pins      | the last claim takes over the ring's pin |
//! | `LIVE`, no pins   | nobody's                | whoever clears `LIVE` takes the value    |
//!
//! Orderings: the `Release` in `publish` pairs with the `Acquire` that pins, and publishes the
//! item. The `Release` that unpins pairs with the `Acquire` in `retire`, so that every clone is
//! over before the value moves.

use super::MAX_BATCH;
use crate::backend::Ordering::{Acquire, Relaxed, Release};
use crate::backend::{AtomicU64, AtomicUsize, UnsafeCell};
use crate::wait::{Queue, contain};
use std::mem::{ManuallyDrop, MaybeUninit};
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
    /// Guarded by the pool's syncbit.
    next_spare: UnsafeCell<Link<T>>,
}

type Link<T> = Option<NonNull<Block<T>>>;

/// The blocks that are not in use. By the time it is dropped, that is all of them.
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

    /// Claims up to `limit` copies, if the block at `address` holds the item at `position`.
    ///
    /// # Safety
    ///
    /// `address` is that of a draft from this pool, and the pool outlives the claim.
    #[inline]
    pub(super) unsafe fn claim(
        &self,
        address: usize,
        position: u64,
        limit: usize,
        leave_one: bool,
    ) -> Result<Copies<T>, Miss> {
        // SAFETY: the address is a block's, so it is not null.
        let block = unsafe { NonNull::new_unchecked(ptr::with_exposed_provenance_mut(address)) };
        let mut claim = Copies { pool: self.into(), block, pins: PIN, first: 0, count: 0 };
        if claim.block().pins.fetch_add(PIN, Acquire) & LIVE == 0 {
            return Err(Miss::Gone);
        }
        let copies = claim.with_item(|item| (item.position == position).then_some(item.copies));
        let copies = copies.ok_or(Miss::Gone)?;
        let claimed = &claim.block().claimed;
        let seen = claimed.load(Relaxed);
        let wanted = match copies.saturating_sub(seen) {
            0 => return Err(Miss::Gone),
            1 if leave_one => return Err(Miss::Kept),
            left => (left - u64::from(leave_one)).min(limit as u64),
        };
        let first = if wanted <= MAX_BATCH as u64 && seen < FAR_FROM_WRAPPING {
            claimed.fetch_add(wanted, Relaxed)
        } else {
            let add = |count: u64| Some(count.saturating_add(wanted));
            claimed.fetch_update(Relaxed, Relaxed, add).unwrap_or_else(|count| count)
        };
        let left = copies.checked_sub(first).filter(|&left| left > 0).ok_or(Miss::Gone)?;
        (claim.first, claim.count) = (first as usize, wanted.min(left) as usize);
        if left <= wanted {
            claim.pins += PIN;
        }
        Ok(claim)
    }

    fn pop(&self) -> Link<T> {
        self.spares.lock(|spares| {
            let block = (*spares.shared())?;
            // SAFETY: a block lives as long as its pool, whose syncbit is held.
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

/// A pin on a block, and the copies that were claimed under it.
///
/// One that leaves [`Pool::claim`] pins a `LIVE` block, and has at least one copy.
pub(super) struct Copies<T> {
    pool: NonNull<Pool<T>>,
    block: NonNull<Block<T>>,
    /// One `PIN`, or two for the last claim.
    pins: usize,
    first: usize,
    count: usize,
}

// SAFETY: it shares a value that `draft` required to be `Sync`, and may end up owning it.
unsafe impl<T: Send> Send for Copies<T> {}

impl<T> Copies<T> {
    #[inline]
    pub(super) fn include_the_last(&self) -> bool {
        self.pins > PIN
    }

    /// The last copy, which is the original if nobody else is looking at it, and the first index.
    #[inline]
    pub(super) fn into_one(self) -> (T, usize) {
        let first = self.first;
        let clone = |claim: Self| claim.with_item(|item| (item.clone)(&item.value));
        (self.into_original().unwrap_or_else(clone), first)
    }

    pub(super) fn append_to(self, buffer: &mut Vec<T>) {
        buffer.reserve(self.count);
        self.with_item(|item| (item.clone_into)(&item.value, self.count - 1, buffer));
        buffer.push(self.into_one().0);
    }

    /// The value itself, if this is the last claim and holds the only pins.
    #[inline]
    pub(super) fn into_original(self) -> Result<T, Self> {
        let claim = ManuallyDrop::new(self);
        let original = if claim.include_the_last() { claim.retire(claim.pins) } else { None };
        original.ok_or_else(|| ManuallyDrop::into_inner(claim))
    }

    #[inline]
    fn block(&self) -> &Block<T> {
        // SAFETY: a block lives as long as its pool, which outlives the claim.
        unsafe { self.block.as_ref() }
    }

    /// Only for a pin that found the block `LIVE`.
    #[inline]
    fn with_item<R>(&self, read: impl FnOnce(&Item<T>) -> R) -> R {
        // SAFETY: the item of a `LIVE` block is set, and the pin keeps it so.
        self.block().item.with(|item| read(unsafe { (*item).assume_init_ref() }))
    }

    /// Takes the value and gives the block back to the pool, if it has just the caller's `pins`.
    #[cold]
    fn retire(&self, pins: usize) -> Option<T> {
        let block = self.block();
        // If this fails, another pin has come, and its owner will try in turn.
        block.pins.compare_exchange(LIVE + pins, 0, Acquire, Relaxed).ok()?;
        // SAFETY: the block was `LIVE` with no other pin, and later pins leave the item alone.
        let item = block.item.with_mut(|item| unsafe { (*item).assume_init_read() });
        // SAFETY: the pool outlives the claim.
        unsafe { self.pool.as_ref() }.spares.lock(|spares| {
            // SAFETY: the pool's syncbit is held.
            block
                .next_spare
                .with_mut(|next| unsafe { *next = spares.shared().replace(self.block) });
        });
        Some(item.value)
    }
}

impl<T> Drop for Copies<T> {
    #[inline]
    fn drop(&mut self) {
        if self.block().pins.fetch_sub(self.pins, Release) == LIVE + self.pins {
            // The original is not this receiver's, and must not cost it the copy that is.
            contain(|| drop(self.retire(0)));
        }
    }
}
