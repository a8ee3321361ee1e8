//! The search that pauses a task while the others run.

mod pauser;
mod plan;
mod run;

use super::explorer::{Explorer, Summary};
use super::failure::{Failure, FailureKind, Report};
use super::replay;
use plan::{Census, Plan};
use run::{Run, Runner, Test};
use std::collections::HashSet;
use std::time::{Duration, Instant};

/// How long the default search spends on runs with several pauses.
const TIME_FOR_CHANCE: Duration = Duration::from_secs(1);
/// Real time has a say in each run, so a failure gets this many tries to repeat.
const TRIES: usize = 3;

pub(super) fn search(
    explorer: &Explorer,
    replay: Option<u64>,
    test: &mut dyn FnMut() -> Test,
) -> Result<Summary, Failure> {
    let (mut runner, mut summary) = (Runner::new(test, explorer.time_limit), Summary::NONE);
    let (mut plain, mut tried, mut chance_began) = (None::<Census>, HashSet::new(), None);
    let (seeds, mut flukes) = (explorer.seeds_to_run(replay), Vec::new());
    if *seeds.start() != 0 && replay.is_none() && explorer.time_limit.is_none() {
        // This only measures the test.
        runner.run(0, Plan::of(0), true);
    }
    for seed in seeds {
        let plan = Plan::of(seed);
        let is_needless = plain.as_ref().is_some_and(|plain| match plan {
            Plan::ByChance(..) => {
                tried.is_empty()
                    || chance_began.get_or_insert_with(Instant::now).elapsed() > TIME_FOR_CHANCE
            }
            _ => !plan.target(plain).is_some_and(|visit| tried.insert(visit)),
        });
        if is_needless {
            continue;
        }
        let run = runner.run(seed, plan, false);
        if run.fault.is_some() {
            // A failure that was luck may have a later seed that causes it for certain.
            match report(replay.is_none().then_some(&mut runner), seed, run) {
                failure if failure.repeats() => return Err(failure),
                failure => flukes.push(failure),
            }
            if seed == 0 || flukes.len() == TRIES {
                break;
            }
            continue;
        }
        summary.add(run.points, run.points);
        if seed == 0 && explorer.seeds.is_none() {
            plain = Some(run.census);
        }
    }
    flukes.into_iter().next().map_or(Ok(summary), Err)
}

/// With a `runner`, it first confirms the failure, and leaves out the pauses that it does not need.
fn report(runner: Option<&mut Runner<'_>>, seed: u64, mut run: Run) -> Failure {
    let fault = run.fault.clone().expect("the run has failed");
    let (found_with, mut repeats) = (run.trace.switches(), true);
    if let Some(runner) = runner {
        let is_like =
            |other: &Run| other.fault.as_ref().is_some_and(|it| it.is_like(&fault, false));
        // A hang takes the whole time limit.
        let tries = if fault.kind == FailureKind::Panic { TRIES } else { TRIES - 1 };
        repeats = (0..tries).any(|_| is_like(&runner.run(seed, Plan::of(seed), true)));
        for spare in run.pauses.clone() {
            let rest: Vec<_> = run.pauses.iter().copied().filter(|&it| it != spare).collect();
            if repeats && !rest.is_empty() {
                run = Some(runner.run(seed, Plan::Exactly(rest), true))
                    .filter(is_like)
                    .unwrap_or(run);
            }
        }
    }
    let (fault, replay) = (run.fault.unwrap_or(fault), replay::Commands::here());
    Failure(Box::new(Report {
        seed,
        fault,
        trace: run.trace,
        found_with,
        repeats,
        is_preempted: true,
        replay,
    }))
}
