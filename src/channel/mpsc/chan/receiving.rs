//! Taking items out. Each unsafe method here is for the one receiver, and calls must not overlap.

use super::state::{Chan, ENDED, Head, ITEM, QUEUED};
use crate::backend::Ordering::{Acquire, Release};

impl<T> Chan<T> {
    /// # Safety
    ///
    /// The caller is the receiver, and `f` does not come back here.
    #[inline(always)]
    unsafe fn with_head<R>(&self, f: impl FnOnce(&mut Head<T>) -> R) -> R {
        // SAFETY: only the receiver reaches the head, and this is its one borrow.
        self.front.head.with_mut(|head| f(unsafe { &mut *head }))
    }

    /// How many items there are.
    ///
    /// # Safety
    ///
    /// The caller has the receiver borrowed. Calls of this one may overlap each other.
    pub(crate) unsafe fn len(&self) -> usize {
        // SAFETY: the receiver is borrowed.
        (self.back.sent.load(Acquire) / ITEM - unsafe { self.received() }) as usize
    }

    /// # Safety
    ///
    /// As for `len`.
    #[inline]
    pub(super) unsafe fn received(&self) -> u64 {
        // SAFETY: the head changes only through an exclusive borrow of the receiver.
        self.front.head.with(|head| unsafe { (*head).received })
    }

    /// `Some(true)` if there is an item, and `Some(false)` if none can ever come.
    ///
    /// # Safety
    ///
    /// The caller is the receiver.
    #[inline(always)]
    pub(crate) unsafe fn peek(&self) -> Option<bool> {
        let peek = |head: &mut Head<T>| {
            if head.received < head.known {
                return Some(true);
            }
            let sent = self.renew(head);
            (head.received < head.known || sent & ENDED != 0).then_some(head.received < head.known)
        };
        // SAFETY: the caller is the receiver.
        unsafe { self.with_head(peek) }
    }

    #[inline(always)]
    fn renew(&self, head: &mut Head<T>) -> u64 {
        let sent = self.back.sent.load(Acquire);
        head.known = sent / ITEM;
        sent
    }

    /// Gives a running sender a moment. Returns whether `peek` has an answer.
    ///
    /// # Safety
    ///
    /// The caller is the receiver.
    #[inline]
    pub(crate) unsafe fn spin_for_item(&self) -> bool {
        // SAFETY: the caller is the receiver.
        self.spin(|| unsafe { self.peek() }.is_some())
    }

    /// # Safety
    ///
    /// The caller is the receiver, and `peek` has found an item.
    #[inline(always)]
    pub(crate) unsafe fn pop(&self) -> T {
        // SAFETY: the caller is the receiver. The item is read before its slot is freed.
        unsafe {
            let _freeing = Freeing(self, 1);
            self.next_item().read()
        }
    }

    /// Moves up to `limit` items to `buffer`, and returns how many.
    ///
    /// # Safety
    ///
    /// The caller is the receiver.
    pub(crate) unsafe fn pop_many(&self, buffer: &mut Vec<T>, limit: usize) -> usize {
        // SAFETY: the caller is the receiver. There are `count` items, and the buffer has room for them.
        unsafe {
            let count = self.backlog().min(limit);
            buffer.reserve(count);
            let _freeing = Freeing(self, count);
            for place in &mut buffer.spare_capacity_mut()[..count] {
                place.as_mut_ptr().copy_from_nonoverlapping(self.next_item(), 1);
            }
            buffer.set_len(buffer.len() + count);
            count
        }
    }

    /// Drops every item, even if the drop of one panics.
    ///
    /// # Safety
    ///
    /// The caller is the receiver.
    pub(crate) unsafe fn clear(&self) {
        struct Rest<'a, T>(&'a Chan<T>);
        impl<T> Drop for Rest<'_, T> {
            fn drop(&mut self) {
                // SAFETY: it is dropped inside the receiver's call, between two items.
                unsafe { self.0.clear() };
            }
        }
        // SAFETY: the caller is the receiver. There are that many items, and each is dropped in its slot
        // before the slot is freed.
        unsafe {
            for _ in 0..self.backlog() {
                let rest = Rest(self);
                let _freeing = Freeing(self, 1);
                self.next_item().drop_in_place();
                std::mem::forget(rest);
            }
        }
    }

    /// # Safety
    ///
    /// The caller is the receiver.
    unsafe fn backlog(&self) -> usize {
        // SAFETY: the caller is the receiver.
        unsafe { self.with_head(|head| (self.renew(head) / ITEM - head.received) as usize) }
    }

    /// # Safety
    ///
    /// The caller is the receiver, and knows of an item.
    #[inline(always)]
    unsafe fn next_item(&self) -> *mut T {
        // SAFETY: the caller is the receiver.
        unsafe {
            self.with_head(|head| {
                head.received += 1;
                head.reader.next_item(&self.back.spare)
            })
        }
    }
}

/// Frees the slots of this many items when it is dropped. Only the receiver makes one.
struct Freeing<'a, T>(&'a Chan<T>, usize);

impl<T> Drop for Freeing<'_, T> {
    #[inline(always)]
    fn drop(&mut self) {
        let Self(chan, count) = *self;
        // SAFETY: this runs in the receiver's call.
        let is_bounded = unsafe { chan.with_head(|head| head.is_bounded) };
        if is_bounded && chan.front.freed.fetch_add(count as u64 * ITEM, Release) & QUEUED != 0 {
            chan.wake_senders();
        }
    }
}
