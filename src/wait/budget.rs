//! Tokio's cooperative budget, which makes a task that never waits still yield.
//!
//! An operation asks [`Budget::poll_start`] before it takes anything, so a yield holds nothing,
//! and calls [`charge`] as it completes.
//!
//! Tokio's own yield lets timers and sockets through, but under a nested executor it never ends. So
//! a task's first yield only wakes itself. If the same [`Spot`] is polled with a fresh budget, tokio
//! is above it, and later yields from there are tokio's own. An operation that keeps coming back with
//! none is under a nested executor, and goes ahead.

use super::scheduler::{self, TaskId, has_budget};
use std::cell::Cell;
use std::task::{Context, Poll, Waker};

pub(crate) use scheduler::spend as charge;

/// How often one operation wakes itself before it goes ahead with no budget. Adapters such as
/// `ready_chunks` and `buffer_unordered` poll several times before the task really yields.
const MAX_YIELDS: u8 = 32;
/// How many waits may complete on a spent budget before no more join a queue with it spent.
/// Futures of one task that hand a lock to each other would otherwise never yield.
const MAX_OVERDRAFT: u8 = 8;

thread_local! {
    /// Waits that have completed with no budget, since one last had some.
    static OVERDRAFT: Cell<u8> = const { Cell::new(0) };
    /// Whether a task has woken itself, so that the next operation with a budget may be its return.
    static HAS_YIELDED: Cell<bool> = const { Cell::new(false) };
    /// The tasks that ran out of budget last, and which of those is the oldest. With more of them,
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
    above: Option<Executor>,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Executor {
    Tokio,
    Nested,
}

/// Notes that the task is polled with `waker`, and what that has `shown`, if it is the first to show
/// anything there. Returns what is known to be above it.
#[inline(never)]
fn visit(waker: &Waker, shown: Option<Executor>) -> Option<Executor> {
    // A waker with no data wakes nobody.
    let task = scheduler::current_task().filter(|_| !waker.data().is_null())?;
    let (waker, depth) = (waker.data(), (&raw const task).addr());
    SPOTS.with(|(spots, oldest)| {
        let own = spots.iter().find(|spot| spot.get().is_some_and(|spot| spot.task == task));
        let before = own.and_then(Cell::get).filter(|it| it.waker == waker || it.depth == depth);
        let above = match before {
            Some(before) => before.above.or(shown),
            None if shown.is_none() => None,
            None => return None,
        };
        let cell = own.unwrap_or_else(|| &spots[oldest.replace((oldest.get() + 1) % spots.len())]);
        cell.set(Some(Spot { task, waker, depth, above }));
        above
    })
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
    if has_budget() {
        charge();
        OVERDRAFT.set(0);
    } else {
        OVERDRAFT.set(OVERDRAFT.get().saturating_add(1));
    }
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
        self.yields == 0 && has_budget() && !HAS_YIELDED.get()
    }

    #[cold]
    #[inline(never)]
    fn poll_late(&mut self, waker: &Waker, exempt: bool) -> Poll<()> {
        if has_budget() {
            HAS_YIELDED.set(false);
            OVERDRAFT.set(0);
            if !scheduler::is_unconstrained() {
                visit(waker, Some(Executor::Tokio));
            }
        } else if self.yields == MAX_YIELDS {
            visit(waker, Some(Executor::Nested));
        } else if !exempt || OVERDRAFT.get() >= MAX_OVERDRAFT {
            if visit(waker, None) == Some(Executor::Tokio) {
                scheduler::wake_after_drivers(waker);
            } else {
                self.yields += 1;
                HAS_YIELDED.set(true);
                waker.wake_by_ref();
            }
            return Poll::Pending;
        }
        self.yields = 0;
        Poll::Ready(())
    }
}
