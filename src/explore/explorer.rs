//! The search over seeds.

use super::failure::{Failure, FailureKind, Report, SEED_VARIABLE};
use super::pulse::Pulse;
use super::run::{Run, Runner};
use super::schedule::Priorities;
use super::shrink::shrink;
use std::ops::{Bound, RangeBounds, RangeInclusive};
use std::time::Duration;
use std::{env, thread};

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

/// The settings of a search. See the [module](super) for an example.
#[derive(Clone, Debug)]
#[must_use = "an explorer does nothing until it is run"]
pub struct Explorer {
    seeds: RangeInclusive<u64>,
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
        Self { seeds: 0..=999, step_limit: 100_000, max_delay: Duration::ZERO }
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
            Some((first, last)) if first <= last => Self { seeds: first..=last, ..self },
            _ => panic!("`seeds` is empty, but must hold at least one seed"),
        }
    }

    /// Sets how many steps one run may take before it is taken never to end.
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

    /// Lets the clock advance while a task is held, by up to `max` at a time, in whole milliseconds.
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
    /// If the environment variable `SYNCBIT_SEED` is set, only that seed is run, just once.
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
        assert!(
            tokio::runtime::Handle::try_current().is_err(),
            "an explorer makes its own runtimes: run it in a `#[test]`, and not a `#[tokio::test]`"
        );
        let (replay, mut summary) = (seed_to_replay(), Summary { seeds: 0, steps: 0 });
        let (pulse, step_limit) = (Pulse::start(), self.step_limit);
        let mut runner = Runner { test: &mut || Box::pin(test()), pulse, step_limit };
        for seed in replay.map_or(self.seeds.clone(), |seed| seed..=seed) {
            let run = runner.run(seed, Priorities::new(seed, self.max_delay), false);
            if run.fault.is_some() {
                return Err(self.report(replay.is_none().then_some(runner), seed, run));
            }
            summary = Summary { seeds: summary.seeds + 1, steps: summary.steps + run.steps };
        }
        Ok(summary)
    }

    /// With a `runner`, it first confirms and shrinks the failure.
    fn report(&self, runner: Option<Runner<'_, '_>>, seed: u64, mut run: Run) -> Failure {
        let (found_with, mut repeats) = (run.trace.switches(), true);
        if let Some(mut runner) = runner {
            let again = runner.run(seed, Priorities::new(seed, self.max_delay), true);
            // Real time has a say in where the limit falls.
            repeats =
                again.fails_like(&run) && again.moves.iter().zip(&run.moves).all(|(a, b)| a == b);
            let is_endless = run.fault.as_ref().is_some_and(|it| it.kind == FailureKind::StepLimit);
            if repeats && !is_endless {
                run = shrink(&mut runner, seed, run);
            }
        }
        Failure(Box::new(Report {
            seed,
            fault: run.fault.expect("the run has failed"),
            trace: run.trace,
            found_with,
            repeats,
            step_limit: self.step_limit,
            test: thread::current().name().filter(|&name| name != "main").map(String::from),
        }))
    }
}

#[track_caller]
fn seed_to_replay() -> Option<u64> {
    let text = env::var_os(SEED_VARIABLE).filter(|text| !text.is_empty())?;
    let seed = text.to_str().and_then(|text| text.trim().parse().ok());
    assert!(seed.is_some(), "{SEED_VARIABLE} is {text:?}, but must be a seed such as 17");
    seed
}

/// A search in which no seed failed.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Summary {
    seeds: u64,
    steps: u64,
}

impl Summary {
    /// How many seeds were run.
    pub fn seeds(&self) -> u64 {
        self.seeds
    }

    /// The [steps](Explorer::step_limit) of all runs. With none, there was nothing to vary.
    pub fn steps(&self) -> u64 {
        self.steps
    }
}
