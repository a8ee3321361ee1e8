//! Choosing how a team meets.

use super::participant::{Participant, Strategy};
use super::verdict::Verdict;
use super::{combining, marked};
use crate::dataflow::graph::MAX_NODES;
use std::sync::Arc;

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
    let marked = |team: Vec<_>| team.into_iter().map(Strategy::Marked).collect();
    let members: Vec<Strategy> = match algorithm {
        Algorithm::Barrier1 => marked(marked::all_to_all(size, 1)),
        Algorithm::Barrier2 => marked(marked::tree(size, size)),
        Algorithm::Barrier3 => marked(marked::all_to_all(size, 2)),
        Algorithm::Tree => marked(marked::tree(size, 2)),
        Algorithm::Butterfly => marked(marked::butterfly(size)),
        Algorithm::CombiningTree => {
            combining::tree(size).into_iter().map(Strategy::Combining).collect()
        }
    };
    let verdict = Arc::new(Verdict::new());
    let join = |(index, member)| Participant::new(member, Arc::clone(&verdict), index, size);
    members.into_iter().enumerate().map(join).collect()
}
