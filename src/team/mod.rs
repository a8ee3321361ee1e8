//! Barriers for a fixed team, with one handle for each participant.
//!
//! In each *round*, nobody's [`Participant::wait`] returns until everybody has called
//! it. What a participant wrote before its wait is visible to all after theirs. Since
//! the barrier knows its team, a participant that is dropped or panics gives the others
//! an error and not a hang.
//!
//! [`barrier`] picks an [`Algorithm`] by the size of the team, and [`barrier_with`]
//! takes one. All but the combining tree are [marked graphs](crate::graph).
//!
//! # Examples
//!
//! ```
//! use std::sync::Arc;
//! use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
//!
//! # #[tokio::main] async fn main() {
//! let done = Arc::new(AtomicUsize::new(0));
//! let mut tasks = tokio::task::JoinSet::new();
//! for mut participant in syncbit::team::barrier(4) {
//!     let done = Arc::clone(&done);
//!     tasks.spawn(async move {
//!         for round in 1..=3 {
//!             done.fetch_add(1, Relaxed);
//!             participant.wait().await.unwrap();
//!             assert!(done.load(Relaxed) >= 4 * round);
//!         }
//!     });
//! }
//! tasks.join_all().await;
//! # }
//! ```

mod combining;
mod marked;
mod participant;
mod verdict;

pub use crate::graph::Closed;
pub use participant::{Participant, Wait};

use crate::graph::MAX_NODES;
use participant::Member;
use std::sync::Arc;
use verdict::Verdict;

/// How a team finds out that all `P` of its participants have arrived.
///
/// The first three are from Leslie Lamport's *Implementing Dataflow With Threads*. In
/// `Barrier2`, `Tree` and `Butterfly`, participants relay each other's arrivals from
/// inside their waits, so a wait that is cancelled holds up the round until it is
/// tried again.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Algorithm {
    /// Everyone reads everyone else's counter: one step, and about `P²` reads.
    Barrier1,
    /// Participant 0 reads the others' counters, and they read its: two steps, and
    /// about `2P` reads.
    Barrier2,
    /// `Barrier1` with two counters each, for odd and even rounds.
    Barrier3,
    /// Arrivals go up a binary tree and the release comes down: `2 log P` steps, and
    /// about `2P` reads.
    Tree,
    /// In each of `log P` steps everyone hears from one partner. Where `P` is no power
    /// of two, the partners are those of the dissemination barrier.
    Butterfly,
    /// Arrivals are counted four at a time, the last of each four carries on up a tree,
    /// and the last of all releases everyone. Nobody parks more than once in a round.
    CombiningTree,
}

impl Algorithm {
    /// Every algorithm.
    pub const ALL: &'static [Self] = &[
        Self::Barrier1,
        Self::Barrier2,
        Self::Barrier3,
        Self::Tree,
        Self::Butterfly,
        Self::CombiningTree,
    ];

    /// The largest team that it serves, which the [limits of a graph](crate::graph#constants) set.
    pub const fn max_size(self) -> usize {
        match self {
            Self::Barrier1 => 1 << 12,
            Self::Barrier3 => 1 << 11,
            Self::Butterfly => 1 << 15,
            Self::Barrier2 | Self::Tree => MAX_NODES / 4,
            Self::CombiningTree => MAX_NODES,
        }
    }
}

/// A barrier for `size` participants, with the algorithm that suits tasks best:
/// [`Algorithm::Barrier1`] for two, and [`Algorithm::CombiningTree`] for more.
///
/// # Panics
///
/// Unless `size` is 1 to [`MAX_NODES`].
#[track_caller]
pub fn barrier(size: usize) -> Vec<Participant> {
    barrier_with(size, if size == 2 { Algorithm::Barrier1 } else { Algorithm::CombiningTree })
}

/// A barrier for `size` participants that uses `algorithm`.
///
/// # Panics
///
/// Unless `size` is 1 to [`Algorithm::max_size`].
#[track_caller]
pub fn barrier_with(size: usize, algorithm: Algorithm) -> Vec<Participant> {
    crate::backend::stop_point();
    let limit = algorithm.max_size();
    assert!(
        (1..=limit).contains(&size),
        "`size` is {size}, but must be 1 to {limit} for {algorithm:?}"
    );
    let marked = |team: Vec<_>| team.into_iter().map(Member::Marked).collect();
    let members: Vec<Member> = match algorithm {
        Algorithm::Barrier1 => marked(marked::all_to_all(size, 1)),
        Algorithm::Barrier2 => marked(marked::tree(size, size)),
        Algorithm::Barrier3 => marked(marked::all_to_all(size, 2)),
        Algorithm::Tree => marked(marked::tree(size, 2)),
        Algorithm::Butterfly => marked(marked::butterfly(size)),
        Algorithm::CombiningTree => {
            combining::tree(size).into_iter().map(Member::Combining).collect()
        }
    };
    let verdict = Arc::new(Verdict::new());
    let join = |(index, member)| Participant::new(member, Arc::clone(&verdict), index, size);
    members.into_iter().enumerate().map(join).collect()
}

/// What [`Closed`] calls a participant.
fn name(index: usize) -> String {
    format!("participant {index}")
}
