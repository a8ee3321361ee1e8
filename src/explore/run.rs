//! One run of a test, on a runtime of its own.

use super::failure::{Fault, Limit, is_locked_up};
use super::panics::Panics;
use super::pulse::Pulse;
use super::referee::{self, Referee, Stop};
use super::schedule::{At, Move, Schedule, Strategy, with_schedule};
use super::trace::Trace;
use crate::diagnostics::Threads;
use std::future::poll_fn;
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
    /// The points at which no task is held, for the present seed.
    pub(super) exempt: Vec<At>,
}

pub(super) struct Run {
    pub(super) fault: Option<Fault>,
    pub(super) steps: u64,
    pub(super) moves: Vec<Move>,
    pub(super) trace: Trace,
    /// If there are any, tokio may not be able to produce this run.
    pub(super) overtaken: Vec<At>,
}

impl Runner<'_, '_> {
    /// Runs `seed`, and again for as long as it fails only with the help of an overtaken point.
    pub(super) fn run_faithfully<S: Strategy + 'static>(
        &mut self,
        seed: u64,
        strategy: impl Fn() -> S,
        quiet: bool,
    ) -> Run {
        self.exempt.clear();
        loop {
            let mut run = self.run(seed, strategy(), quiet);
            if run.fault.is_none() || run.overtaken.is_empty() {
                return run;
            }
            self.exempt.append(&mut run.overtaken);
        }
    }

    pub(super) fn run(&mut self, seed: u64, strategy: impl Strategy + 'static, quiet: bool) -> Run {
        let panics = Panics::new(quiet);
        let runtime = runtime(seed, panics.clone());
        crate::wait::budget::reset();
        Panics::listen(Some(panics.clone()));
        let (fault, steps, overtaken) = runtime.block_on(self.referee(Box::new(strategy), &panics));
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
            overtaken,
        }
    }

    async fn referee(
        &mut self,
        strategy: Box<dyn Strategy>,
        panics: &Panics,
    ) -> (Option<Fault>, u64, Vec<At>) {
        let (mut waits, root) =
            (Threads::default(), poll_fn(|cx| Poll::Ready(cx.waker().clone())).await);
        waits.add_this();
        let (waits, limit) = (&waits, self.step_limit);
        let wake_up = Arc::new(WakeUp { is_due: AtomicBool::new(true), root: root.clone() });
        let waker = Waker::from(wake_up.clone());
        self.pulse.wake(&root);
        Schedule::begin(
            strategy,
            (root, waker.clone()),
            limit.try_into().unwrap_or(!0),
            self.exempt.clone(),
        );
        let mut referee = Referee::new(&self.pulse, self.step_limit);

        let mut test = pin!(Some(async { (self.test)().await }));
        let mut fault = poll_fn(|cx| {
            let stop = referee.check();
            let mut has_ended = false;
            if stop.is_none() && panics.first().is_none() && wake_up.is_due.swap(false, SeqCst) {
                let test = test.as_mut().as_pin_mut().expect("it has not been dropped");
                let polled = panics.contain(|| test.poll(&mut Context::from_waker(&waker)));
                has_ended = polled == Some(Poll::Ready(()));
            }
            let fault = panics.first().cloned().map(Fault::panic);
            let fault = fault.or_else(|| Some(hang(stop?, waits, limit)));
            if fault.is_some() || has_ended {
                return Poll::Ready(fault);
            }
            referee.end_round(cx);
            Poll::Pending
        })
        .await;
        if fault.is_none() && Handle::current().metrics().num_alive_tasks() > 0 {
            fault = overtime(&mut referee, waits, limit).await;
        }
        let overtaken = with_schedule(Schedule::finish).unwrap_or_default();
        panics.contain(|| test.set(None));
        (fault, referee.steps(), overtaken)
    }
}

/// Runs the tasks that outlive the test for as long as some of them seem to be locked up, since a
/// timeout may yet free them. Their panics no longer count: the test has dropped what they used.
async fn overtime(referee: &mut Referee<'_>, waits: &Threads, limit: u64) -> Option<Fault> {
    let mut rounds = 0u64;
    poll_fn(|cx| {
        rounds += 1;
        if let Some(stop) = referee.check() {
            let fault = hang(stop, waits, limit);
            return Poll::Ready(fault.stalls.iter().any(is_locked_up).then_some(fault));
        } else if rounds.is_power_of_two() && !waits.stalls_at_rest().iter().any(is_locked_up) {
            return Poll::Ready(None);
        }
        referee.end_round(cx);
        Poll::Pending
    })
    .await
}

/// Explains a run that has been stopped. If tasks are still running, only old stalls count: a
/// younger one may be a grant whose task is held.
fn hang(stop: Stop, waits: &Threads, limit: u64) -> Fault {
    let mut stalls = waits.stalls_at_rest();
    if let Stop::Limit(age) = stop {
        stalls.retain(|stall| {
            stall
                .waits()
                .first()
                .is_some_and(|wait| wait.unpolled_for().unwrap_or(wait.age()) >= age)
        });
    }
    Fault::hang(stalls, matches!(stop, Stop::Idle), Limit::Steps(limit))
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
