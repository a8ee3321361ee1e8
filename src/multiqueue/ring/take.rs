//! The receivers' end of the ring.

use super::word::{Head, Stamp};
use super::{Ring, Slot};
use crate::backend::Ordering::{Acquire, Relaxed, Release};
use crate::multiqueue::TryRecvError;
use crate::multiqueue::copies::{Copies, Miss};
use crate::multiqueue::pace::{back_off, give_way, wait_for_peer};
use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};

/// What a receiver has taken out of the ring. No user code has run for it yet.
pub(in crate::multiqueue) enum Claim<T> {
    Single(T),
    Copies(Copies<T>),
}

impl<T> Claim<T> {
    /// The value and index of a claim to one copy.
    #[inline]
    pub(in crate::multiqueue) fn into_one(self) -> (T, usize) {
        match self {
            Self::Single(value) => (value, 0),
            Self::Copies(copies) => copies.into_one(),
        }
    }

    pub(in crate::multiqueue) fn append_to(self, buffer: &mut Vec<T>) {
        match self {
            Self::Single(value) => buffer.push(value),
            Self::Copies(copies) => copies.append_to(buffer),
        }
    }
}

impl<T> Ring<T> {
    /// The fast path: one try for a value and its index, which reads no word that senders keep
    /// writing. `got` builds the caller's result in place, because each move of a large value
    /// is a copy.
    #[inline(always)]
    pub(in crate::multiqueue) fn pop_or_else<R>(
        &self,
        got: impl FnOnce(T, usize) -> R,
        missed: impl FnOnce() -> R,
    ) -> R {
        let head = self.head();
        // Whatever is worked out after the compare-and-swap lengthens every receive.
        let (slot, next_lap) = self.slot_and_next_lap(head.position());
        let stamp = Stamp(slot.stamp.load(Acquire));
        if head.keeps_an_item() {
            // The slow path decides who may have it.
        } else if stamp != Stamp::single(head.position()) {
            if let Some((value, index)) = stamp.address().and_then(|at| self.pop_copy(head, at)) {
                return got(value, index);
            }
        } else if self.advance(head, 1) {
            // SAFETY: the stamp showed the item, and this moved the head past it.
            let value = unsafe { slot.empty(next_lap) };
            self.announce_room(head, 1);
            return got(value, 0);
        } else {
            back_off(self.capacity(), &mut 0);
        }
        missed()
    }

    #[inline(never)]
    fn pop_copy(&self, head: Head, address: usize) -> Option<(T, usize)> {
        let (copies, raced) = self.claim_copies(head, address, 1, false).ok()?;
        let received = copies.into_one();
        if raced {
            give_way();
        }
        Some(received)
    }

    /// Takes an item, or up to `limit` copies of one, unless there is none. Only the `keeper` may
    /// have an item that is being kept. The claim must not outlive the ring.
    #[inline]
    pub(in crate::multiqueue) fn claim(
        &self,
        limit: usize,
        keeper: bool,
    ) -> Result<Claim<T>, TryRecvError> {
        let (mut collisions, mut failures) = (0, 0);
        loop {
            let head = self.head();
            let stamp = self.stamp_at(head.position());
            let leave_one = head.keeps_an_item() && !keeper && self.is_last_for_now(head);
            if stamp == Stamp::single(head.position()) {
                if leave_one {
                    return Err(TryRecvError::Empty);
                }
                if self.advance(head, 1) {
                    // SAFETY: the stamp showed the item, and this moved the head past it.
                    let value = unsafe { self.empty(head.position()) };
                    self.announce_room(head, 1);
                    return Ok(Claim::Single(value));
                }
                back_off(self.capacity(), &mut collisions);
                continue;
            }
            match stamp.address().map(|at| self.claim_copies(head, at, limit, leave_one)) {
                Some(Ok((copies, _))) => return Ok(Claim::Copies(copies)),
                Some(Err(Miss::Kept)) => return Err(TryRecvError::Empty),
                Some(Err(Miss::Gone)) | None => {}
            }
            let tail = self.tail();
            match tail.lead_over(head) {
                0 if tail.is_final() => return Err(TryRecvError::Disconnected),
                0 => return Err(TryRecvError::Empty),
                // The head has moved, or a send or a last receive is under way. "Empty" would be
                // wrong, since a later send may have returned already.
                _ => wait_for_peer(&mut failures),
            }
        }
    }

    /// Appends up to `limit` values that are there already.
    pub(in crate::multiqueue) fn pop_many(&self, buffer: &mut Vec<T>, limit: usize) {
        let full = buffer.len().saturating_add(limit);
        while buffer.len() < full {
            let wanted = full - buffer.len();
            if !self.pop_run(buffer, wanted) {
                // A claim that fails takes the senders' cache line, so it needs a good hint.
                let Some(Ok(claim)) = self.looks_stocked(0).then(|| self.claim(wanted, false))
                else {
                    return;
                };
                claim.append_to(buffer);
            }
        }
    }

    /// Tries once to take a run of single items with one atomic operation.
    fn pop_run(&self, buffer: &mut Vec<T>, limit: usize) -> bool {
        let head = self.head();
        let count = (head.position()..)
            .take(limit.min(self.capacity()))
            .take_while(|&position| self.stamp_at(position) == Stamp::single(position))
            .count();
        // Senders would wait for these slots while the buffer grew, so it grows first.
        buffer.reserve(count);
        if count == 0 || head.keeps_an_item() || !self.advance(head, count) {
            return false;
        }
        let run = head.position()..head.position() + count as u64;
        // SAFETY: the stamps showed the items, and this moved the head past them.
        buffer.extend(run.map(|position| unsafe { self.empty(position) }));
        self.announce_room(head, count);
        true
    }

    /// Drops every item. If some panic, the first panic is raised after the rest are dropped.
    #[cold]
    pub(super) fn discard_all(&self) {
        let mut first_panic = None;
        while let Ok(claim) = self.claim(usize::MAX, true) {
            let outcome = catch_unwind(AssertUnwindSafe(|| match claim {
                Claim::Single(value) => drop(value),
                Claim::Copies(copies) => drop(copies.into_original()),
            }));
            if let Err(payload) = outcome {
                match first_panic {
                    None if !crate::backend::panicking() => first_panic = Some(payload),
                    _ => crate::wait::contain(|| drop(payload)),
                }
            }
        }
        if let Some(payload) = first_panic {
            resume_unwind(payload);
        }
    }

    /// A hint that a receiver need not wait, and nor need `more` after it.
    pub(in crate::multiqueue) fn looks_stocked(&self, more: u32) -> bool {
        let position = self.head().position() + u64::from(more);
        Stamp(self.slot(position).stamp.load(Relaxed)) != Stamp::free(position)
    }

    /// A hint that the senders have left, which does not take their cache line.
    pub(in crate::multiqueue) fn looks_deserted(&self) -> bool {
        self.rest.senders.load(Relaxed) == 0
    }

    /// Whether nothing follows the item at `head`, though something still may.
    fn is_last_for_now(&self, head: Head) -> bool {
        let tail = self.tail();
        tail.lead_over(head) <= 1 && !tail.is_final()
    }

    /// Claims copies of the multi-item at `head`, and says whether that was a race.
    #[inline(always)]
    fn claim_copies(
        &self,
        head: Head,
        address: usize,
        limit: usize,
        leave_one: bool,
    ) -> Result<(Copies<T>, bool), Miss> {
        // SAFETY: the address came from a stamp of this ring, and no claim outlives the ring.
        let (copies, claimed) =
            unsafe { Copies::claim(address, head.position(), limit, leave_one) }?;
        if claimed.last {
            self.remove_multi_item();
        }
        Ok((copies, claimed.raced))
    }

    /// The paper's final deletion, by the receiver of the last copy. Nobody else moves the head.
    #[cold]
    fn remove_multi_item(&self) {
        let head = Head(self.head.fetch_add(Head::STEP, Release));
        let (slot, next_lap) = self.slot_and_next_lap(head.position());
        slot.free(next_lap);
        self.announce_room(head, 1);
    }

    #[inline]
    fn stamp_at(&self, position: u64) -> Stamp {
        Stamp(self.slot(position).stamp.load(Acquire))
    }

    #[inline]
    fn advance(&self, head: Head, count: usize) -> bool {
        let next = head.0.wrapping_add(count as u64 * Head::STEP);
        self.head.compare_exchange(head.0, next, Release, Relaxed).is_ok()
    }

    /// # Safety
    ///
    /// The caller saw a single item at `position`, and then moved the head past it.
    #[inline]
    unsafe fn empty(&self, position: u64) -> T {
        let (slot, next_lap) = self.slot_and_next_lap(position);
        // SAFETY: the caller's promise.
        unsafe { slot.empty(next_lap) }
    }

    /// The slot for `position`, and the position that will use it next.
    #[inline]
    fn slot_and_next_lap(&self, position: u64) -> (&Slot<T>, u64) {
        (self.slot(position), position + self.slots.len() as u64)
    }

    /// Wakes a sender for each slot that came free as the head left `head`.
    #[inline]
    fn announce_room(&self, head: Head, slots: usize) {
        if head.senders_wait() {
            self.senders().wake(slots);
        }
    }
}
