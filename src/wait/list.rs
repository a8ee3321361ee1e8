//! A circular, doubly linked, intrusive list of waiter nodes.
//!
//! The list is one pointer, to its last node, which keeps locks small. No node
//! points back to it, so a lock may move while a forgotten future is still linked.
//! The first node's `prev` is not kept up, so that joining and leaving at the ends
//! write to one other waiter's cache line and not two.
//!
//! Invariant: each linked node is alive and pinned, and its entry is touched
//! only through a borrow of its list.

use super::node::{Entry, Node};
use std::mem::MaybeUninit;
use std::ptr::NonNull;

pub(super) type Link<R> = NonNull<Node<R>>;

pub(super) struct List<R> {
    back: Option<Link<R>>,
}

impl<R: Copy> List<R> {
    pub(super) const fn new() -> Self {
        Self { back: None }
    }

    #[inline]
    pub(super) fn front(&self) -> Option<Link<R>> {
        // SAFETY: the last node is in this list.
        self.back.map(|back| unsafe { entry(back) }.next)
    }

    #[inline]
    pub(super) fn back(&self) -> Option<Link<R>> {
        self.back
    }

    /// # Safety
    ///
    /// `node` is in no list, and stays alive and in place until it is removed.
    #[inline(always)]
    pub(super) unsafe fn push_back(&mut self, node: Link<R>, lane: u8, request: R) {
        let next = self.front().unwrap_or(node);
        let prev = self.back.replace(node).unwrap_or(node);
        // SAFETY: `node` is alive and the caller's, and `prev` is in this list.
        unsafe {
            let new = MaybeUninit::new(Entry { prev, next, lane, request });
            node.as_ref().entry.with_mut(|slot| slot.write(new));
            edit(prev, |entry| entry.next = node);
        }
    }

    /// Takes the first node out.
    #[inline(always)]
    pub(super) fn pop_front(&mut self) -> Option<Link<R>> {
        let (back, front) = self.back.zip(self.front())?;
        if back == front {
            self.back = None;
        } else {
            // SAFETY: both nodes are in this list.
            unsafe { edit(back, |back| back.next = entry(front).next) };
        }
        Some(front)
    }

    /// Makes the last node the first.
    pub(super) fn rotate_back_to_front(&mut self) {
        let Some(node) = self.back else { return };
        // SAFETY: the last node is in this list, and so are its neighbours.
        unsafe {
            let Entry { prev, next, .. } = entry(node);
            if next != node {
                edit(next, |entry| entry.prev = node);
                self.back = Some(prev);
            }
        }
    }

    /// # Safety
    ///
    /// `node` is in this list.
    #[inline]
    pub(super) unsafe fn remove(&mut self, node: Link<R>) {
        if self.front() == Some(node) {
            self.pop_front();
            return;
        }
        // SAFETY: `node` is in this list, and so are its neighbours. It is not the first, so its
        // `prev` is right.
        unsafe {
            let Entry { prev, next, .. } = entry(node);
            edit(prev, |entry| entry.next = next);
            edit(next, |entry| entry.prev = prev);
            self.back = self.back.map(|back| if back == node { prev } else { back });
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
