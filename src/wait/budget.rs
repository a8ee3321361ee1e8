//! Tokio's cooperative budget, which makes a task that never waits still yield.
//!
//! An operation asks [`Budget::poll_start`] before it takes anything, so a yield holds nothing,
//! and calls [`charge`] as it completes.
//!
//! Tokio's own yield lets timers and sockets through, but under a nested executor it never ends. So
//! a task's first yield only wakes itself. If the same [`Spot`] is then polled with a fresh budget,
//! tokio is above it, and every second yield from there is tokio's own, which is the dearer one. An
//! operation that keeps coming back with no budget is under a nested executor, and goes ahead.

use super::scheduler::{self, TaskId, has_budget, is_unconstrained};
use std::cell::Cell;
use std::task::{Context, Poll, Waker};

pub(crate) use scheduler::spend as charge;

/// How often one operation wakes itself before it goes ahead with no budget. Adapters such as
/// `ready_chunks` and `buffer_unordered` poll several times before the task really yields.
const MAX_YIELDS: u8 = 32;
/// How many waits may complete on a spent budget before no more join a queue with it spent.
/// Futures of one task that hand a lock to each other would otherwise never yield.
const MAX_OVERDRAFT: u8 = 8;

/// A task may come back by way of other operations than the one that yielded.
const MAX_LOOKS: u8 = 16;

thread_local! {
    /// Waits that have completed with no budget, since one last had some.
    static OVERDRAFT: Cell<u8> = const { Cell::new(0) };
    /// How many more operations look whether they are the return of a task that has yielded.
    static LOOKS: Cell<u8> = const { Cell::new(0) };
    /// The latest spots, and which of them is the oldest. With more busy tasks than that,
    /// tokio polls its drivers about as often without being asked.
    static SPOTS: ([Cell<Option<Spot>>; 32], Cell<usize>) =
        const { ([const { Cell::new(None) }; 32], Cell::new(0)) };
}

/// Where a task ran out of budget.
#[derive(Clone, Copy)]
struct Spot {
    task: TaskId,
    waker: *const (),
    /// The depth of the stack. `FuturesUnordered` polls each future at one depth, with a waker of its
    /// own. A nested executor has both another depth and another waker.
    depth: usize,
    /// Whether tokio or a nested executor is above it, once that has shown.
    is_under_tokio: Option<bool>,
    /// All the spots of a task agree on this.
    phase: Phase,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Phase {
    /// The task has woken itself, or will at its next yield.
    WakesItself,
    /// It has come back from that.
    DriversAreDue,
    WaitsForDrivers,
}

/// Applies `change` to the spot where the task is polled with `waker`. If that is not known, it is
/// noted only if the task `yields` there.
#[inline(never)]
fn visit(waker: &Waker, yields: bool, change: fn(&mut Spot)) -> Option<Phase> {
    // A waker with no data wakes nobody.
    let task = scheduler::current_task().filter(|_| !waker.data().is_null());
    let (waker, depth) = (waker.data(), (&raw const task).addr());
    SPOTS.with(|(spots, oldest)| {
        let own = || {
            spots
                .iter()
                .filter_map(|cell| Some((cell, cell.get().filter(|it| Some(it.task) == task)?)))
        };
        let (cell, mut spot) = match own().find(|(_, it)| it.waker == waker || it.depth == depth) {
            Some((cell, spot)) => (cell, Spot { waker, depth, ..spot }),
            None if yields => {
                let spot = Spot {
                    task: task?,
                    waker,
                    depth,
                    is_under_tokio: None,
                    phase: Phase::WakesItself,
                };
                (&spots[oldest.replace((oldest.get() + 1) % spots.len())], spot)
            }
            None => return None,
        };
        change(&mut spot);
        cell.set(Some(spot));
        own().for_each(|(cell, other)| cell.set(Some(Spot { phase: spot.phase, ..other })));
        Some(spot.phase)
    })
}

impl Spot {
    fn run_out(&mut self) {
        let may_wait = self.is_under_tokio == Some(true) && self.phase != Phase::WakesItself;
        self.phase = if may_wait { Phase::WaitsForDrivers } else { Phase::WakesItself };
    }

    fn come_back(&mut self) {
        // A budget that never runs out shows nothing.
        self.is_under_tokio = self.is_under_tokio.or_else(|| (!is_unconstrained()).then_some(true));
        let has_waited = self.phase == Phase::WaitsForDrivers;
        self.phase = if has_waited { Phase::WakesItself } else { Phase::DriversAreDue };
    }
}

/// Forgets the overdraft of earlier tasks on this thread, which decides where a later one yields.
#[cfg(all(feature = "explore", not(loom)))]
pub(crate) fn reset() {
    OVERDRAFT.set(0);
}

/// Charges an operation that may have waited. It completes even with the budget spent, since a
/// yield would hold what it was given.
#[inline(always)]
pub(crate) fn charge_after_wait() {
    OVERDRAFT.set(if charge() { 0 } else { OVERDRAFT.get().saturating_add(1) });
}

/// One operation's yields.
#[derive(Default)]
pub(crate) struct Budget {
    /// How often it has woken itself.
    yields: u8,
}

impl Budget {
    /// Whether the operation may begin. With the budget spent it may if it is `exempt`: it would
    /// only join a queue, or it holds something already.
    #[inline(always)]
    pub(crate) fn poll_start(
        &mut self,
        cx: &Context<'_>,
        exempt: impl FnOnce() -> bool,
    ) -> Poll<()> {
        if self.is_clear() { Poll::Ready(()) } else { self.poll_late(cx.waker(), exempt()) }
    }

    /// The fast path of `poll_start`.
    #[inline(always)]
    pub(super) fn is_clear(&self) -> bool {
        self.yields == 0 && has_budget() && LOOKS.get() == 0
    }

    #[cold]
    #[inline(never)]
    fn poll_late(&mut self, waker: &Waker, exempt: bool) -> Poll<()> {
        if has_budget() {
            OVERDRAFT.set(0);
            let is_back = visit(waker, false, Spot::come_back).is_some();
            LOOKS.set(if is_back { 0 } else { LOOKS.get().saturating_sub(1) });
        } else if self.yields == MAX_YIELDS {
            visit(waker, false, |spot| _ = spot.is_under_tokio.get_or_insert(false));
        } else if !exempt || OVERDRAFT.get() >= MAX_OVERDRAFT {
            LOOKS.set(MAX_LOOKS);
            if visit(waker, true, Spot::run_out) == Some(Phase::WaitsForDrivers) {
                scheduler::wake_after_drivers(waker);
            } else {
                self.yields += 1;
                waker.wake_by_ref();
            }
            return Poll::Pending;
        }
        self.yields = 0;
        Poll::Ready(())
    }
}
