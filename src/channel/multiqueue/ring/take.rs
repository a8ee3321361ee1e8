//! The receivers' end of the ring.

use super::contention::{give_way, stand_back};
use super::word::{Head, Stamp};
use super::{Ring, Slot};
use crate::backend::Ordering::{Acquire, Relaxed, Release};
use crate::backend::relax;
use crate::channel::multiqueue::TryRecvError;
use crate::channel::multiqueue::copies::{Copies, Miss};
use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::ptr::NonNull;

/// What a receiver has won in the ring. It does not hold the item, so it is small. Each field is a
/// whole word, since a load that spans several recent stores stalls.
///
/// A sender may be spinning for the slot, so no user code may run before the claim is taken.
pub(in crate::channel::multiqueue) struct Claim<T> {
    item: Claimed<T>,
    /// Receivers to wake once that is safe.
    wakes: usize,
}

enum Claimed<T> {
    Single { slot: NonNull<Slot<T>>, next: Stamp, head: Head },
    Copies(Copies<T>),
}

impl<T> Claim<T> {
    pub(in crate::channel::multiqueue) fn passing_on(self, wakes: usize) -> Self {
        Self { wakes, ..self }
    }

    /// The value of a claim to one copy.
    ///
    /// # Safety
    ///
    /// The claim was made on `ring`.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(in crate::channel::multiqueue) unsafe fn take(self, ring: &Ring<T>) -> T {
        match self.item {
            Claimed::Single { slot, next, head } => {
                // SAFETY: the slot is in the ring, and the claim moved the head past its item.
                let (slot, value) = unsafe { (slot.as_ref(), slot.as_ref().read()) };
                slot.free(next);
                ring.senders().wake(head.senders_wait().into());
                ring.receivers().wake(self.wakes);
                value
            }
            Claimed::Copies(copies) => ring.take_copy(copies, self.wakes),
        }
    }

    /// The same, with the copy's index.
    ///
    /// # Safety
    ///
    /// As for `take`.
    #[inline]
    pub(in crate::channel::multiqueue) unsafe fn take_indexed(self, ring: &Ring<T>) -> (T, usize) {
        let index = if let Claimed::Copies(copies) = &self.item { copies.first } else { 0 };
        // SAFETY: the claim is on this ring.
        (unsafe { self.take(ring) }, index)
    }

    /// # Safety
    ///
    /// As for `take`.
    pub(in crate::channel::multiqueue) unsafe fn append_to(
        self,
        ring: &Ring<T>,
        buffer: &mut Vec<T>,
    ) {
        if let Claimed::Copies(copies) = self.item {
            ring.receivers().wake(self.wakes);
            return copies.append_to(buffer);
        }
        // SAFETY: the claim is on this ring.
        buffer.push(unsafe { self.take(ring) });
    }
}

impl<T> Ring<T> {
    /// The fast path: one try for an item or up to `limit` copies, which reads no word that
    /// senders keep writing.
    #[inline(always)]
    pub(in crate::channel::multiqueue) fn claim_at_once(&self, limit: usize) -> Option<Claim<T>> {
        self.plate.received(None);
        let head = self.head();
        let stamp = self.stamp_at(head.position());
        if head.keeps_an_item() {
            None
        } else if stamp == self.single(head.position()) {
            self.claim_single(head, &mut 0)
        } else {
            self.claim_copies(head, stamp.address()?, limit, false).ok()
        }
    }

    /// Claims an item, or up to `limit` copies of one, unless there is none.
    #[inline(always)]
    pub(in crate::channel::multiqueue) fn claim(
        &self,
        limit: usize,
        keeper: bool,
    ) -> Result<Claim<T>, TryRecvError> {
        self.plate.received(None);
        let (mut collisions, mut failures) = (0, 0);
        loop {
            let head = self.head();
            let stamp = self.stamp_at(head.position());
            let leave_one = !keeper && self.is_kept(head, 1);
            if stamp == self.single(head.position()) {
                if leave_one {
                    return Err(TryRecvError::Empty);
                }
                match self.claim_single(head, &mut collisions) {
                    Some(claim) => return Ok(claim),
                    None => continue,
                }
            }
            match stamp.address().map(|at| self.claim_copies(head, at, limit, leave_one)) {
                Some(Ok(claim)) => return Ok(claim),
                Some(Err(Miss::Kept)) => return Err(TryRecvError::Empty),
                Some(Err(Miss::Gone)) | None => {}
            }
            let tail = self.tail();
            match tail.lead_over(head) {
                0 if tail.is_final() => return Err(TryRecvError::Disconnected),
                0 => return Err(TryRecvError::Empty),
                // The head has moved, or a send or a last receive is under way. "Empty" would be
                // wrong, since a later send may have returned already.
                _ => relax(&mut failures),
            }
        }
    }

    /// Whether the `count`th item from `head` is kept for a starved waiter. That is the last item
    /// for now, or its last copy, while more may still come.
    fn is_kept(&self, head: Head, count: usize) -> bool {
        head.keeps_an_item() && {
            let tail = self.tail();
            tail.lead_over(head) <= count as i32 && !tail.is_final()
        }
    }

    /// Appends up to `limit` values that are there already.
    pub(in crate::channel::multiqueue) fn pop_many(&self, buffer: &mut Vec<T>, limit: usize) {
        let full = buffer.len().saturating_add(limit);
        while buffer.len() < full {
            let wanted = full - buffer.len();
            if !self.pop_run(buffer, wanted) {
                // A claim that fails takes the senders' cache line, so it needs a good hint.
                let Some(Ok(claim)) = self.looks_stocked().then(|| self.claim(wanted, false))
                else {
                    return;
                };
                // SAFETY: the claim is on this ring.
                unsafe { claim.append_to(self, buffer) };
            }
        }
    }

    /// Takes a run of single items with one atomic operation, unless there is none. After a lost
    /// race it tries for half as many, so that the work stays in proportion to what it gets.
    fn pop_run(&self, buffer: &mut Vec<T>, limit: usize) -> bool {
        let mut limit = limit.min(self.capacity());
        while limit > 0 {
            let head = self.head();
            let run = (head.position()..).take(limit);
            let found = run.take_while(|&at| self.stamp_at(at) == self.single(at)).count();
            let count = found.saturating_sub(self.is_kept(head, found).into());
            // Senders would wait for these slots while the buffer grew, so it grows first.
            buffer.reserve(count);
            if count > 0 && self.advance(head, count) {
                buffer.extend((head.position()..).take(count).map(|position| {
                    // SAFETY: the stamp showed the item, and this moved the head past it.
                    let value = unsafe { self.slot(position).read() };
                    self.slot(position).free(self.next_lap(position));
                    value
                }));
                self.senders().wake(if head.senders_wait() { count } else { 0 });
                return true;
            }
            limit = count / 2;
        }
        false
    }

    /// Drops every item. If some panic, the first panic is raised after the rest are dropped.
    #[cold]
    pub(super) fn discard_all(&self) {
        let mut first_panic = None;
        // An item's drop may recurse. As closures, the claim and the take have frames of their own in
        // a debug build, which are gone by then.
        let claim_any = || self.claim(usize::MAX, true);
        // SAFETY: it is given only the claims that `claim_any` made on this ring.
        let take = |claim: Claim<T>| unsafe { claim.take(self) };
        while let Ok(claim) = claim_any() {
            let outcome = catch_unwind(AssertUnwindSafe(|| match claim.item {
                Claimed::Copies(copies) => drop(copies.into_original()),
                Claimed::Single { .. } => drop(take(claim)),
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

    /// A hint that a receiver need not wait.
    pub(in crate::channel::multiqueue) fn looks_stocked(&self) -> bool {
        let position = self.head().position();
        Stamp(self.slot(position).stamp.load(Relaxed)) != Stamp::free(self.lap(position))
    }

    /// A hint that does not take the senders' cache line.
    pub(in crate::channel::multiqueue) fn senders_gone(&self) -> bool {
        self.rest.senders.load(Relaxed) == 0
    }

    /// Claims the single item that was seen at `head`, or loses the race for it.
    #[inline(always)]
    fn claim_single(&self, head: Head, collisions: &mut u32) -> Option<Claim<T>> {
        // Whatever is worked out after the compare-and-swap lengthens every receive.
        let (slot, next) = (self.slot(head.position()).into(), self.next_lap(head.position()));
        if !self.advance(head, 1) {
            stand_back(self.capacity(), collisions);
            return None;
        }
        Some(Claim { item: Claimed::Single { slot, next, head }, wakes: 0 })
    }

    /// Claims copies of the multi-item at `head`.
    #[inline(always)]
    fn claim_copies(
        &self,
        head: Head,
        address: usize,
        limit: usize,
        leave_one: bool,
    ) -> Result<Claim<T>, Miss> {
        // SAFETY: the address came from a stamp of this ring, and a claim is taken on its ring.
        let (copies, last) = unsafe { Copies::claim(address, head.position(), limit, leave_one) }?;
        if last {
            self.remove_multi_item();
        }
        Ok(Claim { item: Claimed::Copies(copies), wakes: 0 })
    }

    #[inline(always)]
    fn take_copy(&self, copies: Copies<T>, wakes: usize) -> T {
        self.receivers().wake(wakes);
        let raced = copies.raced();
        let value = copies.into_one();
        if raced {
            give_way();
        }
        value
    }

    /// The paper's final deletion, by the receiver of the last copy. Nobody else moves the head.
    #[cold]
    fn remove_multi_item(&self) {
        let head = Head(self.head.fetch_add(Head::STEP, Release));
        self.slot(head.position()).free(self.next_lap(head.position()));
        self.senders().wake(head.senders_wait().into());
    }

    #[inline]
    fn stamp_at(&self, position: u64) -> Stamp {
        Stamp(self.slot(position).stamp.load(Acquire))
    }

    /// The stamp of a slot that holds the single item at `position`.
    #[inline]
    fn single(&self, position: u64) -> Stamp {
        Stamp::free(self.lap(position)).filled()
    }

    /// The stamp that frees the slot at `position` for its next item.
    #[inline]
    fn next_lap(&self, position: u64) -> Stamp {
        Stamp::free(self.lap(position) + self.slots.len() as u64)
    }

    #[inline]
    fn advance(&self, head: Head, count: usize) -> bool {
        let next = head.0.wrapping_add(count as u64 * Head::STEP);
        self.head.compare_exchange(head.0, next, Release, Relaxed).is_ok()
    }
}
