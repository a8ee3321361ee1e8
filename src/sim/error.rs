//! Why a run could not finish.

use super::Report;
use std::fmt;
use std::panic::Location;
use std::path::Path;

/// What ended a run early.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum ErrorKind {
    /// Every unfinished processor was waiting, and none was left to end a wait.
    Deadlock,
    /// The run used up its [step limit](super::Machine::step_limit).
    StepLimit,
}

/// What a processor was doing when its run ended.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Activity {
    /// It was able to go on.
    Running,
    /// Its future was pending.
    Parked,
    /// It slept in a blocking call.
    Blocked,
    /// It spun on its copy of a [`Word`](super::Word).
    Spinning,
    /// It stood in the queue of a syncbit.
    Queued,
}

/// A processor that had not finished.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Stuck {
    pub(super) processor: usize,
    pub(super) activity: Activity,
    pub(super) clock: u64,
    pub(super) last_operation: Option<&'static Location<'static>>,
    pub(super) last_wait: Option<&'static Location<'static>>,
}

impl Stuck {
    /// Its number.
    pub fn processor(&self) -> usize {
        self.processor
    }

    /// What it was doing.
    pub fn activity(&self) -> Activity {
        self.activity
    }

    /// The code of its last operation on a word or a [`Syncbit`](super::Syncbit),
    /// which tells what kind of primitive it was using.
    pub fn last_operation(&self) -> Option<&'static Location<'static>> {
        self.last_operation
    }

    /// Where you called the waiting method, such as `lock` or `blocking_recv`, that it was in last.
    /// `try_` methods, streams and sinks leave no line of yours.
    pub fn last_wait(&self) -> Option<&'static Location<'static>> {
        self.last_wait
    }
}

/// Whether `location` is outside this crate's source.
fn is_users(location: &&Location<'_>) -> bool {
    let source = Path::new(file!()).ancestors().nth(2);
    source.is_some_and(|source| !Path::new(location.file()).starts_with(source))
}

impl fmt::Display for Stuck {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let activity = match self.activity {
            Activity::Running => "running",
            Activity::Parked => "parked",
            Activity::Blocked => "in a blocking call",
            Activity::Spinning => "spinning on a word",
            Activity::Queued => "queued for a syncbit",
        };
        write!(f, "processor {} is {activity} at cycle {}", self.processor, self.clock)?;
        let users = self.last_operation.filter(is_users).or(self.last_wait);
        users.or(self.last_operation).map_or(Ok(()), |location| write!(f, ", after {location}"))
    }
}

/// A run deadlocked or reached its step limit.
///
/// Both `Display` and `Debug` name the seed and each stuck processor, at your own line where
/// that is known.
#[derive(Clone, PartialEq, Eq)]
pub struct Error {
    pub(super) kind: ErrorKind,
    pub(super) stuck: Vec<Stuck>,
    pub(super) report: Box<Report>,
}

impl Error {
    /// What ended the run.
    pub fn kind(&self) -> ErrorKind {
        self.kind
    }

    /// The seed that replays it.
    pub fn seed(&self) -> u64 {
        self.report.seed()
    }

    /// The processors that had not finished, in order.
    pub fn stuck(&self) -> &[Stuck] {
        &self.stuck
    }

    /// The counts up to the moment at which it ended.
    pub fn report(&self) -> &Report {
        &self.report
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.kind {
            ErrorKind::Deadlock => write!(f, "deadlock")?,
            ErrorKind::StepLimit => write!(f, "step limit of {} reached", self.report.steps())?,
        }
        write!(f, " with seed {}", self.seed())?;
        self.stuck.iter().try_for_each(|stuck| write!(f, "\n  {stuck}"))
    }
}

// `unwrap` and `main` print this form, and a report of 1,024 processors would bury the cause.
impl fmt::Debug for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}

impl std::error::Error for Error {}
