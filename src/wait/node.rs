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
use super::spin::Spin;
use crate::backend::Ordering::{Acquire, Relaxed, Release};
use crate::backend::{self, AtomicU32, UnsafeCell};
use std::cell::Cell;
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

impl Signal {
    #[inline]
    fn decode(state: u32) -> Option<Self> {
        state.checked_sub(FIRST_SIGNAL).map(|code| Self(code as u8))
    }
}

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
    /// A spin that is due before parking. Only the owner uses it.
    pub(super) spin: Cell<Spin>,
    waker: UnsafeCell<MaybeUninit<Waker>>,
    /// Initialized while the node is in a list.
    pub(super) entry: UnsafeCell<MaybeUninit<Entry<R>>>,
    pub(super) mark: Mark,
}

impl<R> Node<R> {
    pub(super) fn new() -> Self {
        Self {
            state: backend::waiter_word(IDLE),
            spin: Cell::new(Spin::NONE),
            waker: UnsafeCell::new(MaybeUninit::uninit()),
            entry: UnsafeCell::new(MaybeUninit::uninit()),
            mark: Mark::new(),
        }
    }

    /// Whether the node has not joined a queue since its last signal was taken.
    pub(super) fn is_idle(&self) -> bool {
        self.state.load(Relaxed) == IDLE
    }

    /// Exact under the spin lock. Outside it, `false` is final and frees the node.
    pub(super) fn is_linked(&self) -> bool {
        // Unchecked: no test needs this `Acquire`, because each operation leaves under the
        // spin lock or takes its signal. It keeps `vacate` sound for one that does neither.
        matches!(self.state.load(Acquire), QUEUED | PARKED)
    }

    pub(super) fn is_parked(&self) -> bool {
        self.state.load(Relaxed) == PARKED
    }

    /// For the owner: takes the signal, if there is one, and makes the node idle.
    #[inline]
    pub(super) fn take_signal(&self) -> Option<Signal> {
        // Unchecked: each caller has just looked through `is_linked`, so either `Acquire` will do.
        Signal::decode(self.state.load(Acquire)).inspect(|_| self.state.store(IDLE, Relaxed))
    }

    /// # Safety
    ///
    /// The caller is the owner, and has just linked the node under the spin lock.
    pub(super) unsafe fn mark_queued(&self) {
        self.mark.queued();
        self.state.store(QUEUED, Relaxed);
    }

    /// A waker stays behind for `reset`, because dropping it runs user code.
    ///
    /// # Safety
    ///
    /// The caller is the owner, and has just unlinked the node under the spin lock.
    pub(super) unsafe fn mark_left(&self) {
        self.state.store(if self.is_parked() { LEFT } else { IDLE }, Relaxed);
    }

    /// For the owner, outside the spin lock: drops the waker of a node that left.
    pub(super) fn reset(&self) {
        // The node's memory is about to be reused. Loom checks that everyone is done with it.
        self.entry.with_mut(|_| ());
        self.waker.with_mut(|_| ());
        if self.state.load(Relaxed) == LEFT {
            self.state.store(IDLE, Relaxed);
            // SAFETY: `LEFT` says that the waker is set and the owner's alone.
            drop(unsafe { self.read_waker() });
        }
    }

    /// For the owner: arranges for a signal to wake `waker`. Returns `false` if
    /// another waker is set, which only `replace_waker` may change.
    pub(super) fn park(&self, waker: &Waker) -> bool {
        match self.state.load(Relaxed) {
            QUEUED => {
                let waker = waker.clone();
                // SAFETY: while the node is `QUEUED` a signaller leaves the waker
                // alone, and only the owner ends that by parking.
                self.waker.with_mut(|slot| unsafe { slot.write(MaybeUninit::new(waker)) });
                if self.state.compare_exchange(QUEUED, PARKED, Release, Relaxed).is_err() {
                    // SAFETY: a signal came first, and never saw the waker.
                    super::contain(|| drop(unsafe { self.read_waker() }));
                }
                true
            }
            // SAFETY: only the owner writes the slot. A signaller may be moving the
            // waker out, but that only reads, and `will_wake` only compares addresses.
            PARKED => self.waker.with(|set| unsafe { (*set).assume_init_ref().will_wake(waker) }),
            _ => true,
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
    #[inline]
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
        // SAFETY: the caller's promise.
        self.waker.with(|slot| unsafe { (*slot).assume_init_read() })
    }
}
