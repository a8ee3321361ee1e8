//! Finds the waits that only each other could end.
//!
//! Every wait starts out as stuck. One that could be served, were all but the stuck tasks to let
//! go, is not, and so neither is its task. What is left at the end is in a cycle or behind one.

use super::components::Graph;
use super::evidence::Proof;
use super::snapshot::{Snapshot, Waiter};
use crate::diagnostics::record::Access::{self, *};
use std::collections::BTreeSet;

/// What keeps a wait from being served.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Obstacle {
    /// Holds of these kinds.
    Holds(&'static [Access]),
    /// This wait, which goes first.
    Behind(usize),
    /// This task, which would have to receive.
    Peer(usize),
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Node {
    Wait(usize),
    Task(usize),
    Holds(usize, Access),
}

struct Search<'a> {
    snapshot: &'a Snapshot,
    proof: Proof,
    bound: Vec<bool>,
    stuck_waits: Vec<bool>,
    stuck_tasks: Vec<bool>,
    obstacles: Vec<Option<Obstacle>>,
}

/// Each set of waits that wait for each other.
pub(super) fn cycles(snapshot: &Snapshot, proof: Proof) -> Vec<Vec<usize>> {
    let mut search = Search {
        snapshot,
        proof,
        bound: proof.bound_holds(snapshot),
        stuck_waits: snapshot.waits.iter().map(|wait| proof.may_be_stuck(snapshot, wait)).collect(),
        stuck_tasks: Vec::new(),
        obstacles: vec![None; snapshot.waits.len()],
    };
    search.stuck_tasks = (0..snapshot.tasks.len()).map(|task| search.is_stuck(task)).collect();
    let mut dependents = vec![BTreeSet::new(); snapshot.tasks.len()];
    for wait in &snapshot.waits {
        proof.peer(snapshot, wait).map(|peer| dependents[peer].insert(wait.lock));
    }
    let mut due: BTreeSet<_> = (0..snapshot.locks.len()).collect();
    while !due.is_empty() {
        let tasks: BTreeSet<_> = due.iter().flat_map(|&lock| search.judge(lock)).collect();
        due.clear();
        for task in tasks {
            if search.stuck_tasks[task] && !search.is_stuck(task) {
                search.stuck_tasks[task] = false;
                due.extend(snapshot.holds_in(&snapshot.tasks[task]).map(|hold| hold.lock));
                due.extend(snapshot.waits_in(&snapshot.tasks[task]).map(|wait| wait.lock));
                due.append(&mut dependents[task]);
            }
        }
    }
    let wait = |node| if let Node::Wait(wait) = node { Some(wait) } else { None };
    let cycles = search.graph().cycles().into_iter();
    cycles.map(|nodes| nodes.into_iter().filter_map(wait).collect()).collect()
}

/// Whether a waiter for `later` is served only after an earlier one for `earlier`, though no hold
/// may be in its own way.
pub(super) fn stands_behind(later: Access, earlier: Access) -> bool {
    matches!((later, earlier), (Read | Upgradable, Exclusive | Upgrade) | (Permits, Permits))
}

impl Search<'_> {
    fn is_stuck(&self, task: usize) -> bool {
        let waits = &self.snapshot.tasks[task].waits;
        let stuck = |&wait: &usize| self.stuck_waits[wait];
        let blocking = waits.iter().find(|&&wait| self.snapshot.waits[wait].entry.thread.blocks());
        match (self.proof, blocking) {
            (Proof::Loose { .. }, _) => waits.iter().any(stuck),
            (_, Some(wait)) => stuck(wait),
            _ => !waits.is_empty() && waits.iter().all(stuck),
        }
    }

    fn is_stuck_hold(&self, hold: usize) -> bool {
        self.bound[hold] && self.stuck_tasks[self.snapshot.holds[hold].task]
    }

    /// Frees the waits of `lock` that nothing stuck is in the way of, and returns their tasks.
    fn judge(&mut self, lock: usize) -> Vec<usize> {
        let (snapshot, mut held) = (self.snapshot, Held::default());
        let lock = &snapshot.locks[lock];
        for (&index, hold) in lock.holds.iter().zip(snapshot.holds_in(lock)) {
            match hold.entry.access() {
                _ if !self.is_stuck_hold(index) => held.by_others += hold.entry.facts.amount(),
                Exclusive => held.exclusive = true,
                access => {
                    held.upgradable |= access == Upgradable;
                    held.shares += hold.entry.facts.amount();
                }
            }
        }
        let (mut freed, mut first) = (Vec::new(), None::<usize>);
        for (&index, wait) in lock.waits.iter().zip(snapshot.waits_in(lock)) {
            let access = wait.entry.access();
            let behind =
                first.filter(|&first| stands_behind(access, snapshot.waits[first].entry.access()));
            let peer = self.proof.peer(snapshot, wait).filter(|&peer| self.stuck_tasks[peer]);
            self.obstacles[index] = (held.in_the_way(wait).map(Obstacle::Holds))
                .or(behind.map(Obstacle::Behind))
                .or(peer.map(Obstacle::Peer));
            if self.stuck_waits[index] && self.obstacles[index].is_none() {
                self.stuck_waits[index] = false;
                freed.push(wait.task);
            }
            let stays = self.stuck_waits[index] && self.stuck_tasks[wait.task];
            first = first
                .or((stays && matches!(access, Exclusive | Upgrade | Permits)).then_some(index));
        }
        freed
    }

    fn graph(&self) -> Graph<Node> {
        let mut graph = Graph::default();
        for (index, hold) in self.snapshot.holds.iter().enumerate() {
            if self.is_stuck_hold(index) {
                graph.add(Node::Holds(hold.lock, hold.entry.access()), Node::Task(hold.task));
            }
        }
        for (index, wait) in self.snapshot.waits.iter().enumerate() {
            let Some(obstacle) = self.obstacles[index].filter(|_| self.stuck_waits[index]) else {
                continue;
            };
            graph.add(Node::Task(wait.task), Node::Wait(index));
            match obstacle {
                Obstacle::Behind(first) => graph.add(Node::Wait(index), Node::Wait(first)),
                Obstacle::Peer(task) => graph.add(Node::Wait(index), Node::Task(task)),
                Obstacle::Holds(kinds) => kinds
                    .iter()
                    .for_each(|&kind| graph.add(Node::Wait(index), Node::Holds(wait.lock, kind))),
            }
        }
        graph
    }
}

/// What stuck tasks hold of one lock.
#[derive(Default)]
struct Held {
    exclusive: bool,
    upgradable: bool,
    /// Reads or permits.
    shares: u64,
    /// The same, in tasks that can go on.
    by_others: u64,
}

impl Held {
    fn in_the_way(&self, wait: &Waiter) -> Option<&'static [Access]> {
        const ALL: &[Access] = &[Exclusive, Read, ReadFirst, Upgradable, Permits];
        // Counting from the limit allows for a holder that has yet to record itself. The limit
        // dates from the last poll, so the holders that are known count as well.
        let full = self.shares > 0
            && self.by_others == 0
            && self.shares + wait.entry.facts.amount() > wait.progress.limit;
        match wait.entry.access() {
            _ if self.exclusive || full => Some(ALL),
            Exclusive | Upgrade if self.shares > 0 => Some(ALL),
            Upgradable if self.upgradable => Some(&[Upgradable]),
            _ => None,
        }
    }
}
