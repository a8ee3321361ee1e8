//! What a schedule is made of. Tasks are numbered as they first reach a point, and the test is 0.

use crate::diagnostics::record::Site;
use crate::wait::observer::Moment;
use std::time::Duration;

/// A task at a scheduling point.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) struct Step {
    pub(crate) task: usize,
    pub(crate) site: Site,
    pub(crate) moment: Moment,
    pub(crate) outcome: Outcome,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Outcome {
    Passed,
    /// The task does not go on, but is kept here for this long.
    Delayed(Duration),
    /// Its thread stops here, while the other tasks go on.
    Paused,
    /// The operation is dropped before it has completed.
    Cancelled,
}

/// One decision. The same moves give the same run.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) struct Move {
    pub(crate) task: usize,
    pub(crate) action: Action,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Action {
    /// It goes on without being held.
    Pass,
    Release,
    Delay(Duration),
}

/// Makes the decisions of one run.
pub(crate) trait Strategy {
    /// Whether a task that has come to a point passes it, while `others` could be released.
    fn passes(&mut self, step: Step, others: &[usize]) -> bool;

    /// Releases or delays one of the tasks that are `ready`, of which there is at least one.
    fn pick(&mut self, ready: &[usize]) -> Move;

    /// Has a task run next that has been passed over for long.
    fn favour(&mut self, task: usize);
}
