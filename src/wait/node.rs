//! A waiter's node: the word it spins on, its waker and its links.
//!
//! The node lives inside the waiting future, its *owner*. Nobody ever holds a
//! `&mut` to it.
//!
//! | `state`  | In a list | `waker`     | Leaves the state by                            |
//! |----------|-----------|-------------|------------------------------------------------|
//! | `IDLE`   | no        | empty       | the owner, under the spin lock                 |
//! | `QUEUED` | yes       | the owner's | the owner parking; anyone, under the spin lock |
//! | `PARKED` | yes       | set         | anyone, under the spin lock                    |
//! | `LEFT`   | no        | set, stale  | the owner                                      |
//! | a signal | no        | empty       | the owner                                      |
//!
//! Orderings: the `Release` that parks pairs with the `Acquire` in `signal`,
//! and publishes the waker. The `Release` that stores a signal pairs with the
//! owner's `Acquire` in `take_signal` and `is_linked`. It publishes whatever the
//! signal grants, and ends the signaller's use of the node, which the owner
//! may free at once.

use super::observer::Mark;
use crate::backend::Ordering::{Acquire, Relaxed, Release};
use crate::backend::{self, AtomicU32, UnsafeCell};
use std::mem::MaybeUninit;
use std::ptr::NonNull;
use std::task::Waker;

const IDLE: u32 = 0;
const QUEUED: u32 = 1;
const PARKED: u32 = 2;
const LEFT: u32 = 3;
const FIRST_SIGNAL: u32 = 4;

/// Why a waiter was taken out of the queue. Each primitive names its own values.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Signal(pub(crate) u8);

/// The part of a node that the queue's spin lock guards.
#[derive(Clone, Copy)]
pub(super) struct Entry<R> {
    pub(super) prev: NonNull<Node<R>>,
    pub(super) next: NonNull<Node<R>>,
    pub(super) lane: u8,
    pub(super) request: R,
}

pub(crate) struct Node<R> {
    state: AtomicU32,
    waker: UnsafeCell<MaybeUninit<Waker>>,
    /// Initialized while the node is in a list.
    pub(super) entry: UnsafeCell<MaybeUninit<Entry<R>>>,
    pub(super) mark: Mark,
}

impl<R> Node<R> {
    pub(super) fn new() -> Self {
        Self {
            state: backend::waiter_word(IDLE),
            waker: UnsafeCell::new(MaybeUninit::uninit()),
            entry: UnsafeCell::new(MaybeUninit::uninit()),
            mark: Mark::new(),
        }
    }

    /// Whether the node has not joined a queue since its last signal was taken. Only the owner asks.
    #[inline(always)]
    pub(super) fn is_idle(&self) -> bool {
        self.state.load(Relaxed) == IDLE
    }

    /// Exact under the spin lock. Outside it, `false` is final and frees the node.
    #[inline(always)]
    pub(super) fn is_linked(&self) -> bool {
        // Unchecked: no test needs this `Acquire`, because each operation leaves under the
        // spin lock or takes its signal. It keeps `vacate` sound for one that does neither.
        matches!(self.state.load(Acquire), QUEUED | PARKED)
    }

    /// For the owner of a node that is not linked: takes the signal, if there is one, and makes the
    /// node idle.
    #[inline(always)]
    pub(super) fn take_signal(&self) -> Option<Signal> {
        // Unchecked: each caller has just looked through `is_linked`, so either `Acquire` will do.
        let code = self.state.load(Acquire).checked_sub(FIRST_SIGNAL)?;
        self.state.store(IDLE, Relaxed);
        Some(Signal(code as u8))
    }

    /// # Safety
    ///
    /// The caller is the owner, and has just linked the node under the spin lock.
    pub(super) unsafe fn mark_queued(&self) {
        self.mark.queued();
        self.state.store(QUEUED, Relaxed);
    }

    /// A waker stays behind for `drop_stale_waker`, because dropping it runs user code.
    ///
    /// # Safety
    ///
    /// The caller is the owner, and has just unlinked the node under the spin lock.
    pub(super) unsafe fn mark_left(&self) {
        self.state.store(if self.state.load(Relaxed) == PARKED { LEFT } else { IDLE }, Relaxed);
    }

    /// For the owner, outside the spin lock: drops the waker of a node that left.
    #[inline]
    pub(super) fn drop_stale_waker(&self) {
        if self.state.load(Relaxed) == LEFT {
            self.state.store(IDLE, Relaxed);
            // SAFETY: `LEFT` says that the waker is set and the owner's alone.
            drop(unsafe { self.read_waker() });
        }
    }

    /// The node's memory is about to be reused. Loom checks that everyone is done with it.
    #[inline(always)]
    pub(super) fn end(&self) {
        self.entry.with_mut(|_| ());
        self.waker.with_mut(|_| ());
    }

    /// For the owner: arranges for a signal to wake `waker`. Returns whether the node is parked, or
    /// `None` if another waker is set, which only `replace_waker` may change.
    #[inline(always)]
    pub(super) fn park(&self, waker: &Waker) -> Option<bool> {
        match self.state.load(Relaxed) {
            QUEUED => {
                let waker = waker.clone();
                // SAFETY: while the node is `QUEUED` a signaller leaves the waker
                // alone, and only the owner ends that by parking.
                self.waker.with_mut(|slot| unsafe { slot.write(MaybeUninit::new(waker)) });
                let parked = self.state.compare_exchange(QUEUED, PARKED, Release, Relaxed).is_ok();
                if !parked {
                    // SAFETY: a signal came first, and never saw the waker.
                    super::contain(|| drop(unsafe { self.read_waker() }));
                }
                Some(parked)
            }
            PARKED => {
                // SAFETY: only the owner writes the slot. A signaller may be moving the
                // waker out, but that only reads, and `will_wake` only compares addresses.
                let is_set = |set: *const MaybeUninit<Waker>| unsafe {
                    (*set).assume_init_ref().will_wake(waker)
                };
                self.waker.with(is_set).then_some(true)
            }
            _ => Some(false),
        }
    }

    /// Swaps in `waker` if the node is still parked. Returns the one left over.
    ///
    /// # Safety
    ///
    /// The caller is the owner, and holds the spin lock of the queue that it joined.
    pub(super) unsafe fn replace_waker(&self, waker: Waker) -> Waker {
        if self.state.load(Relaxed) != PARKED {
            return waker;
        }
        // SAFETY: the waker is set, and the spin lock keeps signallers out.
        self.waker.with_mut(|set| unsafe { set.replace(MaybeUninit::new(waker)).assume_init() })
    }

    /// Delivers `signal`, and returns the waker if the owner has parked.
    ///
    /// This takes a pointer because the node may be freed before it returns.
    ///
    /// # Safety
    ///
    /// The caller has just unlinked the node, and still holds the spin lock.
    #[inline(always)]
    pub(super) unsafe fn signal(node: NonNull<Self>, signal: Signal) -> Option<Waker> {
        let code = FIRST_SIGNAL + u32::from(signal.0);
        // SAFETY: the node lives until the signal is stored.
        unsafe { node.as_ref().mark.signalled(signal.0) };
        // SAFETY: the owner cannot leave without the spin lock, so the node lives until
        // the signal is stored, and only its atomic word is borrowed at that moment.
        let state = unsafe { &(*node.as_ptr()).state };
        if state.load(Acquire) == QUEUED {
            state.compare_exchange(QUEUED, code, Release, Acquire).err()?;
        }
        // SAFETY: the node is `PARKED`, and stays so under the spin lock. The store
        // below tells the owner that the waker is gone.
        let waker = unsafe { node.as_ref().read_waker() };
        state.store(code, Release);
        Some(waker)
    }

    /// # Safety
    ///
    /// The waker is set, nobody is writing it, and the caller takes it over.
    unsafe fn read_waker(&self) -> Waker {
        // SAFETY: the waker is set, and is the caller's to take.
        self.waker.with(|slot| unsafe { (*slot).assume_init_read() })
    }
}
