//! A seed that has failed, and its report.

use super::panics::Panic;
use super::trace::Trace;
use crate::diagnostics::Stall;
use std::fmt;

/// The environment variable that names the one seed to run.
pub(super) const SEED_VARIABLE: &str = "SYNCBIT_SEED";
const MAX_STALLS: usize = 8;

/// How a run failed.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum FailureKind {
    /// The test or one of its tasks panicked, even if the panic was caught.
    Panic,
    /// Tasks wait for each other or for a future that nobody polls, or nothing is left to wake the
    /// test. A timer that is more than a year away counts as nothing.
    Deadlock,
    /// The test had not ended at the [step limit](super::Explorer::step_limit).
    StepLimit,
}

/// What went wrong in one run.
#[derive(Clone)]
pub(super) struct Fault {
    pub(super) kind: FailureKind,
    pub(super) panic: Option<Panic>,
    pub(super) stalls: Vec<Stall>,
}

impl Fault {
    pub(super) fn panic(panic: Panic) -> Self {
        Self { kind: FailureKind::Panic, panic: Some(panic), stalls: Vec::new() }
    }

    pub(super) fn is_like(&self, other: &Self) -> bool {
        let place = |fault: &Self| fault.panic.as_ref().and_then(|panic| panic.location.clone());
        self.kind == other.kind && place(self) == place(other)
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
    pub(super) step_limit: u64,
    /// The name of the thread, which the test harness makes that of the test.
    pub(super) test: Option<String>,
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

    /// For a hang, the waits on this crate's primitives that were stuck.
    pub fn stalls(&self) -> &[Stall] {
        &self.0.fault.stalls
    }

    fn write_cause(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match (&self.0.fault.panic, self.kind()) {
            (Some(Panic { location, message }), _) => {
                let at = location.as_ref().map_or(String::new(), |at| format!(" at {at}"));
                write!(f, "a panic{at}:\n{}", indent(message))?;
            }
            (None, FailureKind::StepLimit) => write!(
                f,
                "the test had not ended after {} steps (see `Explorer::step_limit`)",
                self.0.step_limit
            )?,
            (None, _) if self.stalls().is_empty() => f.write_str(
                "a deadlock, in which no task waits on a syncbit primitive: it may wait on one of \
                 tokio's, or on a thread, for which the paused clock does not wait",
            )?,
            (None, _) => f.write_str("a deadlock")?,
        }
        let (shown, rest) = self.stalls().split_at(self.stalls().len().min(MAX_STALLS));
        shown.iter().try_for_each(|stall| write!(f, "\n{}", indent(&stall.to_string())))?;
        if rest.is_empty() { Ok(()) } else { write!(f, "\n  and {} more waits", rest.len()) }
    }
}

fn indent(text: &str) -> String {
    format!("  {}", text.replace('\n', "\n  "))
}

impl fmt::Display for Failure {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Report { seed, trace, found_with, repeats, test, .. } = &*self.0;
        write!(f, "seed {seed} failed with ")?;
        self.write_cause(f)?;
        write!(f, "\ntrace (task switches: {}", trace.switches())?;
        if *found_with > trace.switches() {
            write!(f, ", shrunk from {found_with}")?;
        }
        f.write_str("):")?;
        trace.write(f, !self.stalls().is_empty())?;
        let command = test.as_ref().map_or(String::new(), |test| format!(" cargo test {test}"));
        write!(f, "\nreplay with `{SEED_VARIABLE}={seed}{command}`, or `.seeds({seed}..={seed})`")?;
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
