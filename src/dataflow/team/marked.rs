//! The barriers that are marked graphs.
//!
//! A participant is a process, and a wait fires its nodes for one round. The first
//! of them, its *arrival*, has no in-edge, and a token-free path leads from every
//! arrival to the last node of everyone's round.
//!
//! Counters are 64 bits wide and one to a node. The paper's narrow counters and
//! shared counters save memory, but a counter takes a cache line either way.

use super::verdict::name;
use crate::dataflow::after_wake::YieldAfterWake;
use crate::dataflow::graph::build::Plan;
use crate::dataflow::graph::run::{Runner, Runners, TokenWait};
use crate::wait::observer::Call;
use pin_project_lite::pin_project;
use std::pin::Pin;
use std::task::{Context, Poll, ready};

/// Lamport's Barrier1, or Barrier3 when it is `unrolled` twice.
pub(super) fn all_to_all(size: usize, unrolled: usize) -> Vec<Marked> {
    let mut plan = processes(size);
    for _ in 0..unrolled {
        let arrivals = layer(&mut plan, size, "arrive");
        for (own, leave) in layer(&mut plan, size, "leave").into_iter().enumerate() {
            // Tasks tend to run in turn, so the one before is the likeliest to come last.
            for back in 1..size {
                plan.edge(None, arrivals[(own + size - back) % size], leave, 0);
            }
        }
    }
    members(plan, size, unrolled)
}

/// A tree with up to `arity` children to a parent. With one level it is Lamport's Barrier2.
pub(super) fn tree(size: usize, arity: usize) -> Vec<Marked> {
    let mut plan = processes(size);
    let parent = |child: usize| (child - 1) / arity;
    // The node at which each knows that its whole subtree has arrived.
    let mut gathered = layer(&mut plan, size, "arrive");
    for (inner, node) in gathered.iter_mut().enumerate().take((size - 1).div_ceil(arity)) {
        *node = plan.node(inner, "gather");
    }
    let mut released = vec![gathered[0]];
    for child in 1..size {
        released.push(plan.node(child, "leave"));
        plan.edge(None, gathered[child], gathered[parent(child)], 0);
        plan.edge(None, released[parent(child)], released[child], 0);
    }
    members(plan, size, 1)
}

/// The butterfly, or dissemination if `size` is no power of two.
pub(super) fn butterfly(size: usize) -> Vec<Marked> {
    let mut plan = processes(size);
    let mut heard = layer(&mut plan, size, "arrive");
    for span in (0..).map(|step| 1 << step).take_while(|&span| span < size) {
        let next = layer(&mut plan, size, "hear");
        for (own, &node) in next.iter().enumerate() {
            let partner =
                if size.is_power_of_two() { own ^ span } else { (own + size - span) % size };
            plan.edge(None, heard[partner], node, 0);
        }
        heard = next;
    }
    members(plan, size, 1)
}

fn processes(size: usize) -> Plan {
    let mut plan = Plan::default();
    for index in 0..size {
        plan.process(&name(index));
    }
    plan
}

/// Adds a node to every process.
fn layer(plan: &mut Plan, size: usize, name: &str) -> Vec<usize> {
    (0..size).map(|process| plan.node(process, name)).collect()
}

fn members(plan: Plan, size: usize, unrolled: usize) -> Vec<Marked> {
    let graph = plan.build().expect("a barrier is a live graph within the limits");
    let mut runners = Runners::new(graph);
    let member = |runner: Runner<()>| {
        let progress = Progress { per_round: runner.node_count() / unrolled, fired: 0 };
        Marked { runner, progress }
    };
    (0..size).map(|_| member(runners.next(|_| ()))).collect()
}

pub(super) struct Marked {
    runner: Runner<()>,
    progress: Progress,
}

/// How many of the nodes of the current round have fired.
struct Progress {
    fired: usize,
    per_round: usize,
}

impl Marked {
    /// Starts the next round, or goes on with one that was left unfinished.
    #[inline]
    pub(super) fn round(&mut self) -> Round<'_> {
        Round { turn: TokenWait::new(&mut self.runner), progress: &mut self.progress }
    }

    /// How many rounds everyone has reached.
    pub(super) fn rounds_reached(&self) -> u64 {
        self.runner.fewest_starts(self.runner.node_count() / self.progress.per_round)
    }
}

pin_project! {
    pub(super) struct Round<'a> {
        #[pin]
        turn: TokenWait<'a, ()>,
        progress: &'a mut Progress,
    }
}

impl Round<'_> {
    /// Resolves to `true` as the round ends, and to `false` if a participant has left.
    #[inline]
    pub(super) fn poll(
        self: Pin<&mut Self>,
        cx: &mut Context<'_>,
        call: Call,
        is_task: bool,
    ) -> Poll<bool> {
        let mut this = self.project();
        while this.progress.fired < this.progress.per_round {
            let open = this.turn.as_mut().runner().is_ready()
                || ready!(this.turn.as_mut().poll(cx, call, is_task));
            let runner = this.turn.as_mut().runner();
            if !open {
                return Poll::Ready(false);
            }
            // SAFETY: the turn has just been granted, and there are no buffers.
            unsafe { runner.fire(1) };
            this.progress.fired += 1;
        }
        this.progress.fired = 0;
        Poll::Ready(true)
    }

    pub(super) fn after_wake(self: Pin<&mut Self>) -> &mut YieldAfterWake {
        &mut self.project().turn.runner().after_wake
    }
}
