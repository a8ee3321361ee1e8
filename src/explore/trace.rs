//! What the tasks of a run did, as text.

use super::schedule::{Outcome, Step};
use crate::diagnostics::Line;
use crate::wait::observer::Moment;
use std::fmt::{self, Formatter};
use tokio::task::Id;

/// The most lines that are printed of what was done, and of what was not.
const MAX_LINES: [usize; 2] = [30, 5];

#[derive(Clone, Default)]
pub(super) struct Trace {
    pub(super) steps: Vec<Step>,
    /// Where tasks that could have run were held as the run ended.
    pub(super) held: Vec<Step>,
    pub(super) ids: Vec<Option<Id>>,
}

impl Trace {
    pub(super) fn switches(&self) -> usize {
        let steps = self.steps.iter().filter(|step| step.outcome != Outcome::Cancelled);
        steps.clone().zip(steps.skip(1)).filter(|(a, b)| a.task != b.task).count()
    }

    /// Tasks go by tokio's ids where `diagnostics` names them too. Otherwise they go by their
    /// numbers, which a replay repeats.
    fn task(&self, step: &Step, by_id: bool) -> String {
        match self.ids[step.task] {
            Some(id) if by_id => format!("task {id}"),
            _ if step.task == 0 => "the test".into(),
            _ => format!("task {}", step.task),
        }
    }

    /// Each pause as a clause, such as "task 3 is paused just after `send` at src/rpc.rs:41:9".
    pub(super) fn pauses(&self, by_id: bool) -> Vec<String> {
        let clause = |step: &Step| {
            let (task, name) = (self.task(step, by_id), *step.site.name);
            let method = name
                .rsplit_once("::")
                .map(|it| it.1)
                .filter(|it| it.starts_with(char::is_lowercase));
            let what = match (step.moment, method) {
                (Moment::BeforeDrop | Moment::AfterDrop, Some(method))
                    if !name.starts_with("oneshot") =>
                {
                    format!("it drops what it got from `{method}`")
                }
                (Moment::BeforeDrop | Moment::AfterDrop, _) => {
                    "it drops an end of the channel made".into()
                }
                (Moment::Resumed, _) => format!("it is woken in `{}`", method.unwrap_or(name)),
                _ => format!("`{}`", method.unwrap_or(name)),
            };
            let side = if matches!(step.moment, Moment::Before | Moment::BeforeDrop) {
                "before"
            } else {
                "after"
            };
            format!("{task} is paused just {side} {what} at {}", Line(step.site.location))
        };
        self.steps.iter().filter(|step| step.outcome == Outcome::Paused).map(clause).collect()
    }

    pub(super) fn write(&self, f: &mut Formatter<'_>, by_id: bool) -> fmt::Result {
        let line = |f: &mut Formatter<'_>, step: &Step, note: &str| {
            let (task, line) = (self.task(step, by_id), Line(step.site.location));
            write!(f, "\n  {task:9} {} at {line}{note}", step.site.name)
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
            let times =
                if run.len() > 1 { format!(", {} times", run.len()) } else { String::new() };
            line(f, &run[0], &(note(&run[0]) + &times))?;
        }
        self.held.iter().take(MAX_LINES[1]).try_for_each(|step| line(f, step, ", not yet run"))
    }
}

fn note(step: &Step) -> String {
    match (step.outcome, step.moment) {
        (Outcome::Delayed(delay), Moment::Resumed) => format!(", woken, but delayed for {delay:?}"),
        (Outcome::Delayed(delay), _) => format!(", delayed for {delay:?}"),
        (Outcome::Cancelled, _) => ", cancelled".into(),
        (Outcome::Paused, Moment::Before) => ", paused before it".into(),
        (Outcome::Paused, Moment::Resumed) => ", woken, but paused".into(),
        (Outcome::Paused, Moment::After) => ", paused after it".into(),
        (Outcome::Paused, Moment::BeforeDrop) => ", paused before the drop".into(),
        (Outcome::Paused, Moment::AfterDrop) => ", paused after the drop".into(),
        (Outcome::Passed, Moment::Resumed) => ", resumed".into(),
        (Outcome::Passed, Moment::AfterDrop) => ", dropped".into(),
        (Outcome::Passed, _) => String::new(),
    }
}
