//! What the tasks of a run did, as text.

use super::schedule::Step;
use std::fmt::{self, Formatter};
use tokio::task::Id;

/// The most lines that are printed of what was done, and of what was not.
const MAX_LINES: [usize; 2] = [30, 5];

#[derive(Clone)]
pub(super) struct Trace {
    pub(super) steps: Vec<Step>,
    /// Where tasks that could have run were held as the run ended.
    pub(super) held: Vec<Step>,
    pub(super) ids: Vec<Option<Id>>,
}

impl Trace {
    pub(super) fn switches(&self) -> usize {
        self.steps.chunk_by(|a, b| a.task == b.task).count().saturating_sub(1)
    }

    /// Tasks go by tokio's ids where `diagnostics` names them too. Otherwise they go by their
    /// numbers, which a replay repeats.
    pub(super) fn write(&self, f: &mut Formatter<'_>, by_id: bool) -> fmt::Result {
        let line = |f: &mut Formatter<'_>, step: &Step, note: &str| {
            let task = match self.ids[step.task] {
                None => "the test".into(),
                Some(id) if by_id => format!("task {id}"),
                Some(_) => format!("task {}", step.task),
            };
            write!(f, "\n  {task:9} {} at {}{note}", step.site.name, step.site.location)
        };
        let runs: Vec<_> = self.steps.chunk_by(Step::eq).collect();
        let (earlier, shown) = runs.split_at(runs.len().saturating_sub(MAX_LINES[0]));
        if !earlier.is_empty() {
            write!(
                f,
                "\n  ({} earlier steps)",
                earlier.iter().map(|run| run.len()).sum::<usize>()
            )?;
        }
        for run in shown {
            let note = match (run[0].delay, run[0].resumes) {
                (Some(delay), true) => format!(", woken, but delayed for {delay:?}"),
                (Some(delay), false) => format!(", delayed for {delay:?}"),
                (None, true) => ", resumed".into(),
                (None, false) => String::new(),
            };
            let times =
                if run.len() > 1 { format!(", {} times", run.len()) } else { String::new() };
            line(f, &run[0], &(note + &times))?;
        }
        self.held.iter().take(MAX_LINES[1]).try_for_each(|step| line(f, step, ", not yet run"))
    }
}
