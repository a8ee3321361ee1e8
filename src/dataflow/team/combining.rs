//! The combining-tree barrier.
//!
//! Who carries an arrival upward depends on who comes last, so this is no marked
//! graph. It borrows a graph's counter for the release, which the last arrival of
//! each round publishes. Nobody waits on the way up, so a cancelled wait owes nothing.
//!
//! Invariant: a node is below its `expected` between arrivals, and is 0 again before
//! the release of its round, which every arrival of the next round follows.
//!
//! Orderings: the `AcqRel` additions to a node pair with each other, so the last
//! arrival has seen all that the others wrote, and the release hands that on.

use crate::backend::AtomicU32;
use crate::backend::Ordering::{AcqRel, Relaxed};
use crate::dataflow::after_wake::YieldAfterWake;
use crate::dataflow::graph::run::{Cause, Counter, Sleep};
use crate::dataflow::spins;
use crate::wait::SpinHistory;
use crate::wait::observer::Call;
use crossbeam_utils::CachePadded;
use pin_project_lite::pin_project;
use std::pin::Pin;
use std::sync::Arc;
use std::task::{Context, Poll, ready};

const FAN_IN: usize = 4;

struct TreeNode {
    arrived: AtomicU32,
    expected: u32,
    parent: Option<usize>,
}

struct Tree {
    /// The leaves come first, and the root last.
    nodes: Box<[CachePadded<TreeNode>]>,
    /// Counts the rounds that are complete.
    release: Counter,
    size: usize,
}

impl Tree {
    /// Counts an arrival at `leaf`. Returns whether it was the last of the round.
    fn arrive(&self, leaf: usize) -> bool {
        let mut next = Some(leaf);
        while let Some(node) = next.map(|index| &self.nodes[index]) {
            if node.arrived.fetch_add(1, AcqRel) + 1 < node.expected {
                return false;
            }
            node.arrived.store(0, Relaxed);
            next = node.parent;
        }
        true
    }
}

pub(super) fn tree(size: usize) -> Vec<Combining> {
    let mut nodes = Vec::new();
    let mut below = size;
    while below > 1 || nodes.is_empty() {
        let level = below.div_ceil(FAN_IN);
        let above = nodes.len() + level;
        nodes.extend((0..level).map(|index| {
            CachePadded::new(TreeNode {
                arrived: AtomicU32::new(0),
                expected: FAN_IN.min(below - index * FAN_IN) as u32,
                parent: (level > 1).then_some(above + index / FAN_IN),
            })
        }));
        below = level;
    }
    let tree = Arc::new(Tree { nodes: nodes.into(), release: Counter::new(0), size });
    let member =
        |index| Combining { tree: Arc::clone(&tree), index, progress: Progress::default() };
    (0..size).map(member).collect()
}

pub(super) struct Combining {
    tree: Arc<Tree>,
    index: usize,
    progress: Progress,
}

#[derive(Default)]
struct Progress {
    /// The rounds that this participant has left; wraps.
    rounds: u64,
    arrived: bool,
    spins: SpinHistory,
    after_wake: YieldAfterWake,
}

impl Combining {
    /// Starts the next round, or goes on with one that was left unfinished.
    #[inline]
    pub(super) fn round(&mut self) -> Round<'_> {
        let Self { tree, index, progress } = self;
        Round { tree, leaf: *index / FAN_IN, progress, sleep: None }
    }

    /// How many rounds everyone has reached.
    pub(super) fn rounds_reached(&self) -> u64 {
        self.tree.release.fired()
    }
}

impl Drop for Combining {
    fn drop(&mut self) {
        if self.tree.release.stop(Cause { process: self.index as u32, panicked: false }) {
            self.tree.release.wake_all();
        }
    }
}

pin_project! {
    pub(super) struct Round<'a> {
        tree: &'a Tree,
        leaf: usize,
        progress: &'a mut Progress,
        #[pin]
        sleep: Option<Sleep<'a>>,
    }
}

impl Round<'_> {
    pub(super) fn after_wake(self: Pin<&mut Self>) -> &mut YieldAfterWake {
        &mut self.project().progress.after_wake
    }

    /// Resolves to `true` as the round ends, and to `false` if a participant has left.
    #[inline]
    pub(super) fn poll(
        self: Pin<&mut Self>,
        cx: &mut Context<'_>,
        call: Call,
        is_task: bool,
    ) -> Poll<bool> {
        let mut this = self.project();
        let (release, progress) = (&this.tree.release, this.progress);
        let (round, next) = (progress.rounds, progress.rounds.wrapping_add(1));
        if !std::mem::replace(&mut progress.arrived, true) && this.tree.arrive(*this.leaf) {
            // In a larger team, each wake-up pushes the one before to another worker.
            if release.publish(next).is_some_and(|found| found.woke) && this.tree.size == 2 {
                progress.after_wake.woke();
            }
        }
        let released = || release.fired() != round;
        loop {
            if let Some(sleep) = this.sleep.as_mut().as_pin_mut() {
                ready!(sleep.poll(cx));
                this.sleep.set(None);
            }
            if released() {
                break;
            } else if release.is_stopped() {
                return Poll::Ready(false);
            } else if !spins::process(1, is_task).until(&progress.spins, released) {
                this.sleep.set(Some(release.sleep(call, round, release)));
            }
        }
        (progress.rounds, progress.arrived) = (next, false);
        Poll::Ready(true)
    }
}
