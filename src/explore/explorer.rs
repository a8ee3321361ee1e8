//! The search over seeds.

use super::failure::{Failure, FailureKind, Report};
use super::pulse::Pulse;
use super::run::{Run, Runner};
use super::schedule::Priorities;
use super::shrink::shrink;
use super::{preempt, replay};
use std::io::Write;
use std::ops::{Bound, RangeBounds, RangeInclusive};
use std::time::Duration;

/// Runs `test` under 1,000 seeds, as [`Explorer::run`] does, and panics with the report if one fails.
///
/// ```
/// # /*
/// #[test]
/// # */
/// fn the_message_arrives() {
///     syncbit::explore::check(|| async {
///         let (tx, rx) = syncbit::multiqueue::bounded(1);
///         tokio::spawn(async move { tx.send(7).await });
///         assert_eq!(rx.recv().await, Ok(7));
///     });
/// }
/// # the_message_arrives();
/// ```
#[track_caller]
pub fn check<F: Future<Output = ()>>(test: impl FnMut() -> F) {
    if let Err(failure) = Explorer::new().run(test) {
        panic!("{failure}");
    }
}

/// Runs `test` as [`Explorer::run_preempting`] does, and panics with the report if it fails.
///
/// ```
/// syncbit::explore::check_preempting(|| async {
///     let done = std::sync::Arc::new(syncbit::Notify::new());
///     let finished = done.clone().notified_owned(); // After the spawn, this would be a race.
///     tokio::spawn(async move { done.notify_waiters() });
///     finished.await;
/// });
/// ```
#[track_caller]
pub fn check_preempting<F: Future<Output = ()> + Send + 'static>(test: impl FnMut() -> F) {
    if let Err(failure) = Explorer::new().run_preempting(test) {
        panic!("{failure}");
    }
}

/// The settings of a search. See the [module](super) for an example.
#[derive(Clone, Debug)]
#[must_use = "an explorer does nothing until it is run"]
pub struct Explorer {
    pub(super) seeds: Option<RangeInclusive<u64>>,
    pub(super) time_limit: Option<Duration>,
    step_limit: u64,
    max_delay: Duration,
}

impl Default for Explorer {
    fn default() -> Self {
        Self::new()
    }
}

impl Explorer {
    /// A search of the seeds `0..1000`, with a limit of 100,000 steps and no delays.
    pub fn new() -> Self {
        Self { seeds: None, time_limit: None, step_limit: 100_000, max_delay: Duration::ZERO }
    }

    /// Sets the seeds. What a seed does depends on no other, but may change with the crate's version.
    ///
    /// # Panics
    ///
    /// If the range is empty, since that search could not fail.
    #[track_caller]
    pub fn seeds(self, seeds: impl RangeBounds<u64>) -> Self {
        let closed = |bound, open, step: fn(u64, u64) -> Option<u64>| match bound {
            Bound::Included(&seed) => Some(seed),
            Bound::Excluded(&seed) => step(seed, 1),
            Bound::Unbounded => Some(open),
        };
        let first = closed(seeds.start_bound(), 0, u64::checked_add);
        let last = closed(seeds.end_bound(), u64::MAX, u64::checked_sub);
        match first.zip(last) {
            Some((first, last)) if first <= last => Self { seeds: Some(first..=last), ..self },
            _ => panic!("`seeds` is empty, but must hold at least one seed"),
        }
    }

    /// Sets how many steps one run of [`run`](Self::run) may take before it is taken never to end.
    ///
    /// A step is a task's passing of a scheduling point, or an advance of the clock. Each 25 ms of
    /// real time with neither counts as 1,000 steps.
    ///
    /// # Panics
    ///
    /// If `steps` is 0.
    #[track_caller]
    pub fn step_limit(self, steps: u64) -> Self {
        assert!(steps > 0, "the limit on `steps` is 0, but must be at least 1");
        Self { step_limit: steps, ..self }
    }

    /// Sets how long one run of [`run_preempting`](Self::run_preempting) may take before it is taken
    /// never to end. By default that is ten times the longest run that has passed, and at least
    /// 1 s, or 10 s until one has.
    ///
    /// # Panics
    ///
    /// If `limit` is 0.
    #[track_caller]
    pub fn time_limit(self, limit: Duration) -> Self {
        assert!(!limit.is_zero(), "the time `limit` is 0, but must be more");
        Self { time_limit: Some(limit), ..self }
    }

    /// Lets the paused clock advance while a task is held, by up to `max` at a time, in whole milliseconds.
    ///
    /// Timeouts then fire at awkward moments, as they do on a loaded machine, which shows code that
    /// is not safe to cancel. Choose a `max` above the timeouts in question. Delays can add up, so
    /// the test must allow for any timeout to fire. By default, operations take no time.
    pub fn delay_up_to(self, max: Duration) -> Self {
        Self { max_delay: max, ..self }
    }

    /// Calls `test` for each seed in a new runtime, and runs its future to the end. Tasks that are
    /// left then are dropped. The future need not be `Send`.
    ///
    /// If the environment variable `SYNCBIT_SEED` is set, only that seed is run, and a failure is
    /// neither confirmed nor shrunk. A search that meets no point warns of that on standard error.
    ///
    /// The first call adds a panic hook in front of the current one, to see the panics of detached
    /// tasks. It leaves other threads' panics alone. A hook that you set later must call it.
    ///
    /// # Errors
    ///
    /// The first seed that fails. `test` is then called again, to see whether the failure repeats,
    /// and up to 400 more times to shrink its trace. So it must make all of its state afresh.
    ///
    /// # Panics
    ///
    /// Inside a tokio runtime, and if `SYNCBIT_SEED` is not a number.
    #[track_caller]
    pub fn run<F: Future<Output = ()>>(
        &self,
        mut test: impl FnMut() -> F,
    ) -> Result<Summary, Failure> {
        let (replay, mut summary) = (begin(), Summary::NONE);
        let (pulse, step_limit) = (Pulse::start(), self.step_limit);
        let mut runner =
            Runner { test: &mut || Box::pin(test()), pulse, step_limit, exempt: Vec::new() };
        for seed in self.seeds_to_run(replay) {
            let run = runner.run_faithfully(seed, || Priorities::new(seed, self.max_delay), false);
            if run.fault.is_some() {
                return Err(self.report(replay.is_none().then_some(runner), seed, run));
            }
            summary.add(run.steps, run.moves.len() as u64);
        }
        Ok(summary.warn_if_idle())
    }

    /// Runs `test` as a task on a real runtime, and in each run pauses a task at another point while
    /// the others go on. That finds races between two steps with no `.await` between them. The test
    /// may use sockets, files, blocking threads and the real clock.
    ///
    /// There is a point before and after each operation of this crate, awaited or not, and around the
    /// drop of a guard or sender. It tries one pause at each point, and then several at once. Unless
    /// you have set the [`seeds`](Self::seeds), it skips those that would repeat a run, and spends
    /// about a second on several pauses. `SYNCBIT_SEED` and panics are handled as in [`run`](Self::run).
    ///
    /// # Errors
    ///
    /// The first seed that fails, with the pauses that it needs. `test` must make all of its state
    /// afresh. If the seeds do not start at 0, it is also called once to measure its length.
    ///
    /// # Panics
    ///
    /// Inside a tokio runtime, and if `SYNCBIT_SEED` is not a number.
    ///
    /// # Examples
    ///
    /// ```
    /// use std::sync::{Arc, OnceLock};
    ///
    /// let outcome = syncbit::explore::Explorer::new().run_preempting(|| async {
    ///     let (answer, (tx, rx)) = (Arc::new(OnceLock::new()), syncbit::oneshot::channel());
    ///     let theirs = answer.clone();
    ///     tokio::spawn(async move { (tx.send("ready"), theirs.set(42)) });
    ///     rx.await.unwrap();
    ///     assert!(answer.get().is_some());
    /// });
    /// assert!(outcome.unwrap_err().to_string().contains("is paused just after `send`"));
    /// ```
    #[track_caller]
    pub fn run_preempting<F: Future<Output = ()> + Send + 'static>(
        &self,
        mut test: impl FnMut() -> F,
    ) -> Result<Summary, Failure> {
        Ok(preempt::search(self, begin(), &mut || Box::pin(test()))?.warn_if_idle())
    }

    pub(super) fn seeds_to_run(&self, replay: Option<u64>) -> RangeInclusive<u64> {
        replay.map(|seed| seed..=seed).or(self.seeds.clone()).unwrap_or(0..=999)
    }

    /// With a `runner`, it first confirms and shrinks the failure.
    fn report(&self, runner: Option<Runner<'_, '_>>, seed: u64, mut run: Run) -> Failure {
        let fault = run.fault.clone().expect("the run has failed");
        let (found_with, mut repeats) = (run.trace.switches(), true);
        if let Some(mut runner) = runner {
            let is_like =
                |run: &Run, exact| run.fault.as_ref().is_some_and(|it| it.is_like(&fault, exact));
            let again = runner.run(seed, Priorities::new(seed, self.max_delay), true);
            // Real time has a say in where the limit falls.
            repeats =
                is_like(&again, false) && again.moves.iter().zip(&run.moves).all(|(a, b)| a == b);
            if repeats && fault.kind != FailureKind::StepLimit {
                let exact = is_like(&again, true);
                run = shrink(&mut runner, seed, run, |other| is_like(other, exact));
            }
        }
        let (fault, replay) = (run.fault.unwrap_or(fault), replay::Commands::here());
        Failure(Box::new(Report {
            seed,
            fault,
            trace: run.trace,
            found_with,
            repeats,
            is_preempted: false,
            replay,
        }))
    }
}

/// Returns the seed to replay, if there is one.
#[track_caller]
fn begin() -> Option<u64> {
    assert!(
        tokio::runtime::Handle::try_current().is_err(),
        "an explorer makes its own runtimes: run it in a `#[test]`, and not a `#[tokio::test]`"
    );
    replay::seed()
}

/// A search in which no seed failed.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Summary {
    seeds: u64,
    steps: u64,
    points: u64,
}

impl Summary {
    pub(super) const NONE: Self = Self { seeds: 0, steps: 0, points: 0 };

    pub(super) fn add(&mut self, steps: u64, points: u64) {
        *self =
            Self { seeds: self.seeds + 1, steps: self.steps + steps, points: self.points + points };
    }

    /// The harness hides what a passing test prints with `eprintln!`, but not this.
    #[track_caller]
    fn warn_if_idle(self) -> Self {
        let at = std::panic::Location::caller();
        if self.points == 0 {
            let _ = writeln!(
                std::io::stderr(),
                "syncbit: warning: the search at {at} varied nothing, because the test met no scheduling \
                 point. It may use `tokio::sync` where `syncbit::sync` is meant."
            );
        }
        self
    }

    /// How many seeds were run.
    pub fn seeds(&self) -> u64 {
        self.seeds
    }

    /// The [steps](Explorer::step_limit) of all runs, or their points when preempting. With none, there was nothing to vary.
    pub fn steps(&self) -> u64 {
        self.steps
    }
}
