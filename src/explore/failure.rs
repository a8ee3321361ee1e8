//! A seed that has failed, and its report.

use super::panics::Panic;
use super::replay;
use super::trace::Trace;
use crate::diagnostics::{Stall, StallKind, Summary, sort_by_cause};
use std::fmt;
use std::time::Duration;

/// How a run failed.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum FailureKind {
    /// The test or one of its tasks panicked, even if the panic was caught.
    Panic,
    /// Tasks wait for each other or for a future that nobody polls, or nothing is left to wake the
    /// test. A timer that is more than a year away counts as nothing.
    Deadlock,
    /// The test had not ended at the [step limit](super::Explorer::step_limit), or was still
    /// running at the [time limit](super::Explorer::time_limit).
    StepLimit,
}

/// What ends a run that does not end by itself.
#[derive(Clone, Copy)]
pub(super) enum Limit {
    Steps(u64),
    Time(Duration),
}

/// What went wrong in one run.
#[derive(Clone)]
pub(super) struct Fault {
    pub(super) kind: FailureKind,
    cause: Result<Panic, Limit>,
    /// The likeliest cause is first.
    pub(super) stalls: Vec<Stall>,
    /// The same as text, which also has a blocked worker that holds up no wait.
    explanation: String,
}

pub(super) fn is_locked_up(stall: &Stall) -> bool {
    matches!(stall.kind(), StallKind::Deadlock | StallKind::Futurelock)
}

impl Fault {
    pub(super) fn panic(panic: Panic) -> Self {
        Self {
            kind: FailureKind::Panic,
            cause: Ok(panic),
            stalls: Vec::new(),
            explanation: String::new(),
        }
    }

    pub(super) fn hang(mut stalls: Vec<Stall>, is_idle: bool, limit: Limit) -> Self {
        let is_cycle = |stall| is_locked_up(stall) || !stall.possible_cycle().is_empty();
        let is_deadlock = is_idle || stalls.iter().any(is_cycle);
        let kind = if is_deadlock { FailureKind::Deadlock } else { FailureKind::StepLimit };
        sort_by_cause(&mut stalls);
        let explanation = Summary::new(&stalls).to_string();
        stalls.retain(|stall| !stall.waits().is_empty());
        Self { kind, cause: Err(limit), stalls, explanation }
    }

    /// Whether it is the same panic, or a hang with the same cause. Unless it is `exact`, the numbers
    /// in a message may differ, as ports, addresses and times do.
    pub(super) fn is_like(&self, other: &Self, exact: bool) -> bool {
        let signature = |fault: &Self| {
            let panic = fault.cause.as_ref().ok().map(|Panic { location, message }| {
                let words = message.split(|c: char| !c.is_alphanumeric());
                let plain = words.filter(|word| !word.contains(|c: char| c.is_ascii_digit()));
                (location.clone(), if exact { message.clone() } else { plain.collect() })
            });
            (fault.kind, panic, fault.stalls.first().map(Stall::shape))
        };
        signature(self) == signature(other)
    }
}

/// The first seed under which a test failed.
///
/// `Display` and `Debug` both give the whole report: the cause, a trace, and the way to replay it.
#[derive(Clone)]
pub struct Failure(pub(super) Box<Report>);

#[derive(Clone)]
pub(super) struct Report {
    pub(super) seed: u64,
    pub(super) fault: Fault,
    pub(super) trace: Trace,
    /// The task switches before the trace was shrunk.
    pub(super) found_with: usize,
    pub(super) repeats: bool,
    pub(super) is_preempted: bool,
    pub(super) replay: replay::Commands,
}

impl Failure {
    /// The seed that replays it.
    pub fn seed(&self) -> u64 {
        self.0.seed
    }

    /// How the run failed.
    pub fn kind(&self) -> FailureKind {
        self.0.fault.kind
    }

    /// Whether the seed failed in the same way when it was run again. If not, something in the test
    /// is not decided by the seed. A replay by `SYNCBIT_SEED` runs only once, and says `true`.
    pub fn repeats(&self) -> bool {
        self.0.repeats
    }

    /// How often the trace goes from one task to another, once it has been shrunk.
    pub fn task_switches(&self) -> usize {
        self.0.trace.switches()
    }

    /// For a hang, the waits on this crate's primitives that were stuck, the likeliest cause first.
    pub fn stalls(&self) -> &[Stall] {
        &self.0.fault.stalls
    }

    fn write_cause(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Fault { kind, cause, explanation, .. } = &self.0.fault;
        match (cause, kind) {
            (Ok(Panic { location, message }), _) => {
                let at = location.as_ref().map_or(String::new(), |at| format!(" at {at}"));
                write!(f, "a panic{at}:\n{}", indent(message))
            }
            (Err(Limit::Time(limit)), _) => {
                let what = if *kind == FailureKind::Deadlock { "a deadlock: " } else { "" };
                write!(
                    f,
                    "{what}the test had not ended after {limit:.1?} (see `Explorer::time_limit`)"
                )
            }
            (Err(Limit::Steps(limit)), FailureKind::StepLimit) => {
                write!(f, "the test had not ended after {limit} steps (see `Explorer::step_limit`)")
            }
            _ if explanation.is_empty() => f.write_str(
                "a deadlock, in which no task waits on a syncbit primitive: it may wait on one of \
                 tokio's, or on a thread, for which only `run_preempting` waits",
            ),
            _ => f.write_str("a deadlock"),
        }?;
        explanation.lines().try_for_each(|line| write!(f, "\n  {line}"))
    }
}

fn indent(text: &str) -> String {
    format!("  {}", text.replace('\n', "\n  "))
}

impl fmt::Display for Failure {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Report { seed, trace, found_with, repeats, is_preempted, replay, .. } = &*self.0;
        let by_id = !self.stalls().is_empty();
        write!(f, "seed {seed} failed with ")?;
        self.write_cause(f)?;
        match trace.pauses(by_id).join(", and ") {
            _ if !is_preempted => {}
            pauses if pauses.is_empty() => f.write_str("\nit fails with no pause at all")?,
            pauses => write!(f, "\nit fails when {pauses}")?,
        }
        write!(f, "\ntrace (task switches: {}", trace.switches())?;
        if *found_with > trace.switches() {
            write!(f, ", shrunk from {found_with}")?;
        }
        f.write_str("):")?;
        trace.write(f, by_id)?;
        replay.write(f, *seed)?;
        if !repeats {
            f.write_str(
                "\nthe failure did not repeat when the seed was run again. The usual causes are an \
                 unbiased `select!`, the order of a `HashMap`, random numbers, the real clock, \
                 threads, addresses, and state that outlives a run, such as a `static`",
            )?;
        }
        if !cfg!(tokio_unstable) {
            f.write_str(
                "\nnote: the seed does not decide the branch of an unbiased `select!`, unless you \
                 build with RUSTFLAGS=\"--cfg tokio_unstable\"",
            )?;
        }
        Ok(())
    }
}

// `unwrap` prints this form.
impl fmt::Debug for Failure {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}

impl std::error::Error for Failure {}
