//! Tokio's cooperative budget, which makes a task that never waits still yield.
//!
//! An operation asks [`Budget::poll_start`] before it takes anything, so a yield holds nothing,
//! and calls [`charge`] as it completes.
//!
//! A task yields in tokio's own way where its waker is tokio's, and that lets timers and sockets
//! through. Any other waker may belong to a nested executor, under which that yield would never end,
//! so it is woken at once. Such a task gets a second budget, and then yields until tokio has polled
//! its drivers. An operation that has yielded too often is under a nested executor, and goes ahead.

use super::clock::Timestamp;
use super::scheduler::{self, DriverWatch, FULL_BUDGET, TaskId};
use crate::backend;
use std::cell::Cell;
use std::task::{Context, Poll};

/// How often one operation is pending for the budget before it goes ahead without. Adapters such
/// as `ready_chunks` and `buffer_unordered` poll several times before the task really yields.
const MAX_YIELDS: u8 = 32;
/// The same while it waits for the drivers, which tokio polls at least once in 61 turns by default.
const MAX_YIELDS_FOR_DRIVERS: u8 = 128;
/// How many operations may complete on a spent budget before no more join a queue with it spent.
/// Futures of one task that hand a lock to each other would otherwise never yield.
const MAX_OVERDRAFT: u8 = 8;
/// Operations between two looks at the clock: a third of a budget. It is prime, so that no short
/// loop hides every look under `unconstrained`.
const OPERATIONS_PER_LOOK: u8 = 43;
/// Beside other workers, quick operations are charged by time, and a budget lasts 100 µs.
const NANOS_PER_UNIT: u32 = 100_000 / FULL_BUDGET as u32;

/// What a thread knows about the tasks that it runs.
struct Account {
    /// Operations until the next look, where they are charged by time.
    prepaid: Cell<u8>,
    /// The same where each is charged. That look only finds out whether this is a worker.
    until_look: Cell<u8>,
    paid_until: Cell<Option<Timestamp>>,
    /// Whether the task of `spent` has used two budgets, and must wait for the drivers.
    overdue: Cell<bool>,
    spent: Cell<Option<Spent>>,
    /// Whether operations have been charged since then.
    ran_on: Cell<bool>,
    /// Operations that have completed with no budget, since one was last charged.
    overdraft: Cell<u8>,
}

/// The first task to run out of budget. It counts until the drivers are polled.
#[derive(Clone, Copy)]
struct Spent {
    watch: DriverWatch,
    task: Option<TaskId>,
}

thread_local! {
    static ACCOUNT: Account = const {
        Account {
            prepaid: Cell::new(0),
            until_look: Cell::new(0),
            paid_until: Cell::new(None),
            overdue: Cell::new(false),
            spent: Cell::new(None),
            ran_on: Cell::new(false),
            overdraft: Cell::new(0),
        }
    };
}

impl Account {
    fn spent(&self) -> Option<Spent> {
        let spent = self.spent.get().filter(|spent| spent.watch.is_running());
        self.overdue.set(self.overdue.get() && spent.is_some());
        spent
    }

    /// Notes that the current task has found its budget spent.
    fn run_out(&self, overdraft: u8) {
        let task = scheduler::current_task();
        let first = || {
            self.ran_on.set(false);
            Spent { watch: DriverWatch::start(), task }
        };
        let spent = self.spent().unwrap_or_else(first);
        self.overdue.set(self.overdue.get() || self.ran_on.get() && spent.task == task);
        self.overdraft.set(self.overdraft.get().saturating_add(overdraft));
        self.spent.set(Some(spent));
    }

    fn is_overdue(&self) -> bool {
        self.overdue.get()
            && self.spent().is_some_and(|spent| spent.task == scheduler::current_task())
            && !scheduler::is_unconstrained()
    }

    fn may_overdraw(&self) -> bool {
        self.overdraft.get() < MAX_OVERDRAFT
    }

    /// Charges an operation that was not prepaid. Off a worker nothing carries over from one to
    /// the next, so a test yields at the same places each time that it runs.
    #[inline(never)]
    fn pay(&self) {
        self.overdraft.set(0);
        self.ran_on.set(true);
        match self.until_look.get() {
            0 => self.look(),
            left => {
                self.until_look.set(left - 1);
                scheduler::spend();
            }
        }
    }

    #[cold]
    fn look(&self) {
        scheduler::check_still_worker();
        let (Some(now), Some(paid)) = (Timestamp::now(), self.paid_until.get()) else {
            self.paid_until.set(Timestamp::now());
            self.until_look.set(u8::MAX);
            return scheduler::spend();
        };
        let units = now.nanos_since(paid) / NANOS_PER_UNIT;
        let by_time = units < OPERATIONS_PER_LOOK.into();
        let owed = 0..units.min(OPERATIONS_PER_LOOK.into());
        owed.take_while(|_| scheduler::has_budget()).for_each(|_| scheduler::spend());
        self.paid_until.set(Some(if by_time { paid.after(units * NANOS_PER_UNIT) } else { now }));
        self.prepaid.set(OPERATIONS_PER_LOOK - 1);
    }
}

/// Forgets how earlier tasks on this thread ran out of budget, which decides where a later one yields.
#[cfg(all(feature = "explore", not(loom)))]
pub(crate) fn reset() {
    ACCOUNT.with(|account| {
        account.spent.set(None);
        account.overdue.set(false);
        account.overdraft.set(0);
    });
}

/// Charges an operation that completes in the poll in which it started.
#[inline(always)]
pub(crate) fn charge() {
    if scheduler::is_present() {
        ACCOUNT.with(|account| match account.prepaid.get() {
            0 => account.pay(),
            left => account.prepaid.set(left - 1),
        });
    }
}

/// Charges an operation that may have waited. It completes even with the budget spent, since a
/// yield would hold what it was given.
pub(crate) fn charge_after_wait() {
    if is_available() { charge() } else { ACCOUNT.with(|account| account.run_out(1)) }
}

/// Whether the task may go on without yielding.
#[inline]
fn is_available() -> bool {
    !scheduler::is_present() || scheduler::has_budget() && !ACCOUNT.with(Account::is_overdue)
}

/// One operation's yields.
#[derive(Default)]
pub(crate) struct Budget {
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
        backend::stop_point();
        if self.is_clear() { Poll::Ready(()) } else { self.poll_late(cx, exempt()) }
    }

    /// The fast path of `poll_start`.
    #[inline(always)]
    pub(super) fn is_clear(&self) -> bool {
        !scheduler::is_present()
            || self.yields == 0
                && scheduler::has_budget()
                && !ACCOUNT.with(|account| account.overdue.get())
    }

    #[cold]
    #[inline(never)]
    fn poll_late(&mut self, cx: &Context<'_>, exempt: bool) -> Poll<()> {
        let exempt = exempt && ACCOUNT.with(Account::may_overdraw);
        let most = if scheduler::has_budget() { MAX_YIELDS_FOR_DRIVERS } else { MAX_YIELDS };
        if exempt || self.yields >= most || is_available() {
            self.yields = 0;
            return Poll::Ready(());
        }
        self.yields += 1;
        if !scheduler::yield_now(cx.waker()) {
            ACCOUNT.with(|account| account.run_out(0));
        }
        Poll::Pending
    }
}
