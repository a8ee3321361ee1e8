//! A node of the tree, where a *second* request can join the *first*.
//!
//! | `state`    | Means                              | `parcel` is  | Next, and by whom                   |
//! |------------|------------------------------------|--------------|-------------------------------------|
//! | `FREE`     | Unused                             | nobody's     | `CLAIMED`, by a first               |
//! | `CLAIMED`  | The first is climbing on           | nobody's     | `JOINED` by a second; `CLOSED` by the first |
//! | `CLOSED`   | The first found no second          | nobody's     | `FREE`, by the first                |
//! | `JOINED`   | The second is collecting its sum   | the second's | `ASKED`, by the second              |
//! | `ASKED`    | The parcel holds that sum          | the first's  | `ANSWERED`, by the first            |
//! | `ANSWERED` | The parcel holds the result        | the second's | `FREE`, by the second               |
//!
//! Orderings: the `Release`s of `ASKED` and `ANSWERED` pair with the `Acquire` in
//! `wait_for`, and pass the parcel. The `Release` of `FREE` pairs with the
//! `Acquire` in `enter`, and puts one second's use of the parcel before the next's.
//!
//! No wait is circular: `collect` waits for a request that is collecting lower
//! down, and `exchange` for one that goes on higher up.

use crate::backend::Ordering::{Acquire, Relaxed, Release};
use crate::backend::{self, AtomicU32, UnsafeCell};
use crate::wait::{Spin, SpinHistory};
use std::panic::RefUnwindSafe;

/// Long enough for the requests ahead to go up a tall tree and come down.
const SPIN: Spin = Spin::new(1_024, 8);

const FREE: u32 = 0;
const CLAIMED: u32 = 1;
const JOINED: u32 = 2;
const CLOSED: u32 = 3;
const ASKED: u32 = 4;
const ANSWERED: u32 = 5;

pub(super) struct Node {
    state: AtomicU32,
    spins: SpinHistory,
    parcel: UnsafeCell<u64>,
}

// SAFETY: the state gives the parcel to one thread at a time.
unsafe impl Sync for Node {}
// Nothing that uses a node can panic.
impl RefUnwindSafe for Node {}

pub(super) enum Arrival<'a> {
    /// The caller climbs on, and owes the node a `collect`.
    First,
    Second(Partner<'a>),
    /// An earlier pair is still using the node.
    Busy,
}

/// The second's right to a `JOINED` node.
pub(super) struct Partner<'a>(&'a Node);

/// The first's right to an `ASKED` node.
pub(super) struct Reply<'a>(&'a Node);

impl Node {
    pub(super) fn new() -> Self {
        Self { state: AtomicU32::new(FREE), spins: SpinHistory::new(), parcel: UnsafeCell::new(0) }
    }

    pub(super) fn arrive(&self) -> Arrival<'_> {
        // Guessing saves a read. A wrong guess tells the state, so it gets one more try.
        let mut outcome = self.enter(FREE).or_else(|seen| self.enter(seen));
        if outcome.is_err() {
            SPIN.until(&self.spins, || {
                outcome = self.enter(self.state.load(Relaxed));
                outcome.is_ok()
            });
        }
        outcome.unwrap_or(Arrival::Busy)
    }

    /// Takes the role that the state `seen` offers, or returns the state that refused it.
    fn enter(&self, seen: u32) -> Result<Arrival<'_>, u32> {
        let next = match seen {
            FREE => CLAIMED,
            CLAIMED => JOINED,
            _ => return Err(seen),
        };
        self.state.compare_exchange(seen, next, Acquire, Relaxed)?;
        Ok(if seen == FREE { Arrival::First } else { Arrival::Second(Partner(self)) })
    }

    /// For the first, once: takes the second's sum, or closes the node if no
    /// second has come. A closed node is owed a `reopen`.
    pub(super) fn collect(&self) -> Option<(u64, Reply<'_>)> {
        self.state.compare_exchange(CLAIMED, CLOSED, Relaxed, Relaxed).err()?;
        self.wait_for(ASKED);
        // SAFETY: the node is `ASKED`, and the caller is its first.
        Some((self.parcel.with(|sum| unsafe { *sum }), Reply(self)))
    }

    pub(super) fn reopen(&self) {
        self.state.store(FREE, Release);
    }

    fn wait_for(&self, state: u32) {
        let mut failures = 0u32;
        while self.state.load(Acquire) != state {
            backend::relax(&mut failures);
        }
    }
}

impl Partner<'_> {
    /// Hands `sum` to the first, and waits for the counter's value before it.
    pub(super) fn exchange(self, sum: u64) -> u64 {
        let Self(node) = self;
        // SAFETY: the node is `JOINED`, and the partner is its second's.
        node.parcel.with_mut(|parcel| unsafe { *parcel = sum });
        node.state.store(ASKED, Release);
        node.wait_for(ANSWERED);
        // SAFETY: the node is `ANSWERED`, and stays so until the next line.
        let before = node.parcel.with(|parcel| unsafe { *parcel });
        node.reopen();
        before
    }
}

impl Reply<'_> {
    pub(super) fn send(self, before: u64) {
        // SAFETY: the node is `ASKED`, and the reply is its first's.
        self.0.parcel.with_mut(|parcel| unsafe { *parcel = before });
        self.0.state.store(ANSWERED, Release);
    }
}
