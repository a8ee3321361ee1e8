//! One run of a test, on a runtime of its own.

use super::failure::{FailureKind, Fault};
use super::panics::Panics;
use super::pulse::Pulse;
use super::referee::{self, Referee, Stop};
use super::schedule::{Move, Schedule, Strategy};
use super::trace::Trace;
use crate::diagnostics::{Stall, StallKind, ThisThread};
use std::future::poll_fn;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::pin::{Pin, pin};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::SeqCst};
use std::task::{Context, Poll, Wake, Waker};
use tokio::runtime::{Builder, Handle, Runtime};

type Test<'a> = Pin<Box<dyn Future<Output = ()> + 'a>>;

/// What all the runs of one search share.
pub(super) struct Runner<'a, 't> {
    pub(super) test: &'a mut dyn FnMut() -> Test<'t>,
    pub(super) pulse: Pulse,
    pub(super) step_limit: u64,
}

pub(super) struct Run {
    pub(super) fault: Option<Fault>,
    pub(super) steps: u64,
    pub(super) moves: Vec<Move>,
    pub(super) trace: Trace,
}

impl Run {
    pub(super) fn fails_like(&self, other: &Self) -> bool {
        self.fault.as_ref().zip(other.fault.as_ref()).is_some_and(|(a, b)| a.is_like(b))
    }
}

impl Runner<'_, '_> {
    pub(super) fn run(&mut self, seed: u64, strategy: impl Strategy + 'static, quiet: bool) -> Run {
        let panics = Panics::new(quiet);
        let runtime = runtime(seed, panics.clone());
        crate::wait::budget::reset();
        Panics::listen(Some(panics.clone()));
        let (fault, steps) = runtime.block_on(self.referee(Box::new(strategy), &panics));
        let schedule = Schedule::end().expect("the run has begun");
        // A blocking task that is stuck must not hang the search.
        runtime.shutdown_background();
        Panics::listen(None);
        let (held, ids) = (schedule.held(), schedule.ids());
        Run {
            fault,
            steps,
            moves: schedule.moves,
            trace: Trace { steps: schedule.trace, held, ids },
        }
    }

    async fn referee(
        &mut self,
        strategy: Box<dyn Strategy>,
        panics: &Panics,
    ) -> (Option<Fault>, u64) {
        let (waits, root) =
            (ThisThread::begin(), poll_fn(|cx| Poll::Ready(cx.waker().clone())).await);
        let wake_up = Arc::new(WakeUp { is_due: AtomicBool::new(true), root: root.clone() });
        let waker = Waker::from(wake_up.clone());
        self.pulse.wake(&root);
        Schedule::begin(strategy, (root, waker.clone()), self.step_limit.try_into().unwrap_or(!0));
        let mut referee = Referee::new(&self.pulse, self.step_limit);

        let mut test = pin!(Some(async { (self.test)().await }));
        let mut fault = poll_fn(|cx| {
            let stop = referee.check();
            let mut has_ended = false;
            if stop.is_none() && panics.first().is_none() && wake_up.is_due.swap(false, SeqCst) {
                let test = test.as_mut().as_pin_mut().expect("it has not been dropped");
                let polled = contain(panics, || test.poll(&mut Context::from_waker(&waker)));
                has_ended = polled == Some(Poll::Ready(()));
            }
            let fault = panics.first().cloned().map(Fault::panic);
            let fault = fault.or_else(|| Some(hang(stop?, waits)));
            if fault.is_some() || has_ended {
                return Poll::Ready(fault);
            }
            referee.end_round(cx);
            Poll::Pending
        })
        .await;
        if fault.is_none() && Handle::current().metrics().num_alive_tasks() > 0 {
            fault = overtime(&mut referee, waits).await;
        }
        contain(panics, || test.set(None));
        (fault, referee.steps())
    }
}

/// Runs the tasks that outlive the test for as long as some of them seem to be locked up, since a
/// timeout may yet free them. Their panics no longer count: the test has dropped what they used.
async fn overtime(referee: &mut Referee<'_>, waits: ThisThread) -> Option<Fault> {
    let mut rounds = 0u64;
    poll_fn(|cx| {
        rounds += 1;
        if let Some(stop) = referee.check() {
            let fault = hang(stop, waits);
            return Poll::Ready(fault.stalls.iter().any(is_locked_up).then_some(fault));
        } else if rounds.is_power_of_two() && !waits.stalls().iter().any(is_locked_up) {
            return Poll::Ready(None);
        }
        referee.end_round(cx);
        Poll::Pending
    })
    .await
}

fn is_locked_up(stall: &Stall) -> bool {
    matches!(stall.kind(), StallKind::Deadlock | StallKind::Futurelock)
}

/// Explains a run that has been stopped. If tasks are still running, only old stalls count: a
/// younger one may be a grant whose task is held.
fn hang(stop: Stop, waits: ThisThread) -> Fault {
    let mut stalls = waits.stalls();
    if let Stop::Limit(age) = stop {
        stalls.retain(|stall| {
            stall
                .waits()
                .first()
                .is_some_and(|wait| wait.unpolled_for().unwrap_or(wait.age()) >= age)
        });
    }
    let is_cycle = |stall| is_locked_up(stall) || !stall.possible_cycle().is_empty();
    let is_deadlock = matches!(stop, Stop::Idle) || stalls.iter().any(is_cycle);
    stalls.sort_by_key(|stall| !is_locked_up(stall));
    let kind = if is_deadlock { FailureKind::Deadlock } else { FailureKind::StepLimit };
    Fault { kind, panic: None, stalls }
}

/// Notes a panic in `f` that the hook has not heard of, as with `resume_unwind`.
fn contain<R>(panics: &Panics, f: impl FnOnce() -> R) -> Option<R> {
    catch_unwind(AssertUnwindSafe(f)).map_err(|payload| panics.note(&*payload, None)).ok()
}

#[cfg_attr(not(tokio_unstable), expect(unused_variables, reason = "only then can tokio be seeded"))]
fn runtime(seed: u64, panics: Arc<Panics>) -> Runtime {
    let mut builder = Builder::new_current_thread();
    builder.enable_time().start_paused(true).on_thread_unpark(referee::on_unpark);
    builder.on_thread_start(move || Panics::listen(Some(panics.clone())));
    #[cfg(tokio_unstable)]
    builder.rng_seed(tokio::runtime::RngSeed::from_bytes(&seed.to_le_bytes()));
    builder.build().expect("a runtime with only a timer needs nothing that can fail")
}

/// The test's waker. The referee shares its task, and must not have it polled for nothing.
struct WakeUp {
    is_due: AtomicBool,
    root: Waker,
}

impl Wake for WakeUp {
    fn wake(self: Arc<Self>) {
        self.is_due.store(true, SeqCst);
        self.root.wake_by_ref();
    }
}
