//! A circular, doubly linked, intrusive list of waiter nodes.
//!
//! The list is one pointer, which keeps locks small, and no node points back to
//! it, so a lock may move while a forgotten future is still linked.
//!
//! Invariant: each linked node is alive and pinned, and its entry is touched
//! only through a borrow of its list.

use super::node::{Entry, Node};
use std::mem::MaybeUninit;
use std::ptr::NonNull;

pub(super) type Link<R> = NonNull<Node<R>>;

pub(super) struct List<R> {
    head: Option<Link<R>>,
}

impl<R: Copy> List<R> {
    pub(super) const fn new() -> Self {
        Self { head: None }
    }

    #[inline]
    pub(super) fn front(&self) -> Option<Link<R>> {
        self.head
    }

    #[inline]
    pub(super) fn back(&self) -> Option<Link<R>> {
        // SAFETY: the head is in this list.
        self.head.map(|head| unsafe { entry(head) }.prev)
    }

    /// # Safety
    ///
    /// `node` is in no list, and stays alive and in place until it is removed.
    #[inline]
    pub(super) unsafe fn push_back(&mut self, node: Link<R>, lane: u8, request: R) {
        let next = *self.head.get_or_insert(node);
        // SAFETY: `node` is alive and the caller's; `next` and `prev` are in this list.
        unsafe {
            let prev = if next == node { node } else { entry(next).prev };
            let new = MaybeUninit::new(Entry { prev, next, lane, request });
            node.as_ref().entry.with_mut(|slot| slot.write(new));
            edit(prev, |entry| entry.next = node);
            edit(next, |entry| entry.prev = node);
        }
    }

    /// Makes the last node the first.
    pub(super) fn rotate_back_to_front(&mut self) {
        self.head = self.back();
    }

    /// # Safety
    ///
    /// `node` is in this list.
    #[inline]
    pub(super) unsafe fn remove(&mut self, node: Link<R>) {
        // SAFETY: `node` is in this list, and so are its neighbours.
        unsafe {
            let Entry { prev, next, .. } = entry(node);
            if next == node {
                self.head = None;
                return;
            }
            edit(prev, |entry| entry.next = next);
            edit(next, |entry| entry.prev = prev);
            if self.head == Some(node) {
                self.head = Some(next);
            }
        }
    }
}

/// # Safety
///
/// `node` is linked, and the caller has its list borrowed.
#[inline]
pub(super) unsafe fn entry<R: Copy>(node: Link<R>) -> Entry<R> {
    // SAFETY: a linked node is alive, with its entry set and guarded by the borrow.
    unsafe { node.as_ref().entry.with(|slot| (*slot).assume_init()) }
}

/// # Safety
///
/// `node` is linked, and the caller has its list borrowed exclusively.
#[inline]
pub(super) unsafe fn edit<R>(node: Link<R>, change: impl FnOnce(&mut Entry<R>)) {
    // SAFETY: as in `entry`. The `&mut` covers the inside of the cell, not the node.
    unsafe { node.as_ref().entry.with_mut(|slot| change((*slot).assume_init_mut())) }
}
