//! The tasks of one run, and which of them are held.
//!
//! A task is held and released as a whole. All the branches of its `select!` then go on in one
//! poll, in their own order, as they would without an explorer.
//!
//! A branch that is no point cannot be held, so it may win against a held one that tokio would have
//! found ready. The points that have lost like that are noted as *overtaken*.

use super::step::{Action, Move, Outcome, Step, Strategy};
use crate::diagnostics::record::Site;
use crate::wait::observer::{DIRECTOR, Moment};
use std::cell::RefCell;
use std::collections::HashMap;
use std::mem;
use std::task::Waker;
use tokio::task::Id;
use tokio::time::Instant;

/// How many moves a ready task can be passed over for. Another may be spinning until it has run.
const PATIENCE: usize = 1_000;

/// A scheduling point.
pub(crate) type At = (Site, Moment);

thread_local!(static CURRENT: RefCell<Option<Schedule>> = const { RefCell::new(None) });

/// Calls `f` if an explorer is running a test on this thread.
#[inline]
pub(crate) fn with_schedule<R>(f: impl FnOnce(&mut Schedule) -> R) -> Option<R> {
    CURRENT.try_with(|current| current.try_borrow_mut().ok()?.as_mut().map(f)).ok()?
}

pub(crate) struct Schedule {
    strategy: Box<dyn Strategy>,
    /// Wakes whoever calls `decide`.
    referee: Waker,
    test: Waker,
    numbers: HashMap<Option<Id>, usize>,
    tasks: Vec<Task>,
    /// The tasks that can be released, longest held first.
    ready: Vec<usize>,
    /// The other held tasks, and when they will be ready.
    delayed: Vec<(Instant, usize)>,
    /// Whether a task has come to a point since this was last cleared.
    pub(crate) has_news: bool,
    phase: bool,
    is_probing: bool,
    /// From this many moves on, no task passes a point without being held.
    max_moves: usize,
    /// The points at which no task is held.
    exempt: Vec<At>,
    overtaken: Vec<At>,
    /// Whether the test has ended, so that what it drops says nothing.
    is_over: bool,
    pub(crate) moves: Vec<Move>,
    pub(crate) trace: Vec<Step>,
}

#[derive(Default)]
struct Task {
    id: Option<Id>,
    /// Where it is held, and since which move.
    held: Option<(Step, usize)>,
    /// Every point at which it is held, or was until a release after which it has passed none.
    points: Vec<At>,
    /// A timeout that fires during a delay is meant to win.
    is_delayed: bool,
    wakers: Vec<Waker>,
    /// The first of its wakers that has been probed.
    trusted: Option<Waker>,
    releases: u8,
}

impl Task {
    fn release(&mut self) -> Vec<Waker> {
        (self.held, self.releases) = (None, self.releases.wrapping_add(1));
        mem::take(&mut self.wakers)
    }
}

impl Schedule {
    /// Makes a schedule this thread's, until `end`.
    pub(crate) fn begin(
        strategy: Box<dyn Strategy>,
        wakers: (Waker, Waker),
        max_moves: usize,
        exempt: Vec<At>,
    ) {
        DIRECTOR.set(Some(&super::gate::HOLDING));
        CURRENT.set(Some(Self {
            strategy,
            referee: wakers.0,
            test: wakers.1,
            numbers: HashMap::from([(None, 0)]),
            tasks: vec![Task::default()],
            ready: Vec::new(),
            delayed: Vec::new(),
            has_news: false,
            phase: false,
            is_probing: false,
            max_moves,
            exempt,
            overtaken: Vec::new(),
            is_over: false,
            moves: Vec::new(),
            trace: Vec::new(),
        }));
    }

    pub(crate) fn end() -> Option<Self> {
        DIRECTOR.set(None);
        CURRENT.take()
    }

    /// Whether tokio is known to get its thread back if a poll with `waker` is pending.
    pub(super) fn trusts(&mut self, at: At, waker: &Waker) -> bool {
        let task = self.step(at).task;
        self.tasks[task].trusted.iter().chain([&self.test]).any(|known| known.will_wake(waker))
    }

    pub(super) fn trust(&mut self, at: At, waker: &Waker) {
        let task = self.step(at).task;
        self.tasks[task].trusted.get_or_insert_with(|| waker.clone());
    }

    /// Lets the current task pass after all, since it is under a nested executor.
    pub(super) fn let_go(&mut self, at: At) {
        let step = self.step(at);
        self.ready.retain(|&task| task != step.task);
        self.tasks[step.task].release().into_iter().for_each(Waker::wake);
        self.tasks[step.task].points.clear();
        self.pass(step);
    }

    fn pass(&mut self, step: Step) {
        self.moves.push(Move { task: step.task, action: Action::Pass });
        self.trace.push(step);
    }

    pub(super) fn pass_if_exempt(&mut self, at: At) -> bool {
        let step = self.exempt.contains(&at).then(|| self.step(at));
        step.inspect(|&step| self.pass(step)).is_some()
    }

    /// An operation is dropped that was held when its task had been released this often.
    pub(super) fn note_dropped(&mut self, site: Site, releases: u8) {
        let current = self.numbers.get(&tokio::task::try_id()).map(|&task| &self.tasks[task]);
        let has_point = |task: &&Task| task.points.iter().any(|at| at.0 == site);
        let is_held =
            |task: &&Task| task.releases == releases && !task.is_delayed && has_point(task);
        // A receiver keeps its wait, and may have moved to another task since.
        let is_released = current.is_some_and(|task| task.releases == releases.wrapping_add(1));
        if let Some(task) =
            self.tasks.iter().find(is_held).filter(|_| !is_released && !self.is_over)
        {
            self.overtaken.extend(task.points.iter().filter(|at| at.0 == site));
        }
    }

    pub(super) fn note_cancelled(&mut self, site: Site) {
        if !self.is_over && !std::thread::panicking() {
            let step = self.step((site, Moment::Before));
            self.trace.push(Step { outcome: Outcome::Cancelled, ..step });
        }
    }

    /// A stream has no future to drop, so it shows that it was overtaken only by not coming back.
    fn note_unpassed(&mut self, task: usize) {
        let task = &mut self.tasks[task];
        if task.held.is_none() {
            let is_delayed = mem::take(&mut task.is_delayed);
            self.overtaken.extend(task.points.drain(..).filter(|_| !is_delayed));
        }
    }

    pub(crate) fn has_overtaken(&self) -> bool {
        !self.overtaken.is_empty()
    }

    /// Ends the part of the run that counts, and returns the points that were overtaken in it.
    pub(crate) fn finish(&mut self) -> Vec<At> {
        self.is_over = true;
        (0..self.tasks.len()).for_each(|task| self.note_unpassed(task));
        mem::take(&mut self.overtaken)
    }

    /// The current task at a point.
    fn step(&mut self, (site, moment): At) -> Step {
        let id = tokio::task::try_id();
        let task = *self.numbers.entry(id).or_insert_with(|| {
            self.tasks.push(Task { id, ..Task::default() });
            self.tasks.len() - 1
        });
        Step { task, site, moment, outcome: Outcome::Passed }
    }

    /// Lets the current task pass, or holds it and returns how often it has been released.
    pub(super) fn arrive(&mut self, at: At, waker: &Waker) -> Option<u8> {
        let step = self.step(at);
        self.note_unpassed(step.task);
        if self.tasks[step.task].held.is_none() {
            let may_pass = self.moves.len() < self.max_moves && self.starved().is_none();
            if self.strategy.passes(step, &self.ready) && may_pass {
                self.pass(step);
                return None;
            }
            self.tasks[step.task].held = Some((step, self.moves.len()));
            self.ready.push(step.task);
            self.has_news = true;
            self.referee.wake_by_ref();
        }
        let task = &mut self.tasks[step.task];
        task.points.extend((!task.points.contains(&at)).then_some(at));
        if !task.wakers.last().is_some_and(|last| last.will_wake(waker)) {
            task.wakers.push(waker.clone());
        }
        Some(task.releases)
    }

    pub(super) fn pass_if_released(&mut self, at: At, releases: u8) -> bool {
        let step = self.step(at);
        let is_released = self.tasks[step.task].releases != releases;
        if is_released {
            self.trace.push(step);
            let task = &mut self.tasks[step.task];
            task.points.retain(|_| task.held.is_some());
        }
        is_released
    }

    /// Sees that a task is spawned which flips the `phase`, and returns what that is now.
    pub(super) fn probe(&mut self) -> bool {
        self.has_news = true;
        if !mem::replace(&mut self.is_probing, true) {
            let flip = |it: &mut Self| (it.phase, it.is_probing) = (!it.phase, false);
            tokio::spawn(async move { with_schedule(flip) });
        }
        self.phase
    }

    pub(super) fn phase(&self) -> bool {
        self.phase
    }

    fn starved(&self) -> Option<usize> {
        let task = *self.ready.first()?;
        self.tasks[task].held.filter(|(_, since)| self.moves.len() - since > PATIENCE).map(|_| task)
    }

    /// Makes the tasks ready whose delay is over, and says when the next will be.
    pub(crate) fn end_delays(&mut self, now: Instant) -> Option<Instant> {
        self.ready
            .extend(self.delayed.extract_if(.., |(end, _)| *end <= now).map(|(_, task)| task));
        self.delayed.iter().map(|&(end, _)| end).min()
    }

    pub(crate) fn has_ready(&self) -> bool {
        !self.ready.is_empty()
    }

    /// Makes a move for one of the ready tasks, and returns the wakers to wake.
    pub(crate) fn decide(&mut self, now: Instant) -> Vec<Waker> {
        if let Some(task) = self.starved() {
            self.strategy.favour(task);
        }
        let next = self.strategy.pick(&self.ready);
        self.moves.push(next);
        self.ready.retain(|&task| task != next.task);
        let task = &mut self.tasks[next.task];
        if let Action::Delay(delay) = next.action {
            self.delayed.push((now + delay, next.task));
            self.trace.extend(
                task.held.map(|(step, _)| Step { outcome: Outcome::Delayed(delay), ..step }),
            );
            task.is_delayed = true;
            return Vec::new();
        }
        task.release()
    }

    pub(crate) fn wake_referee(&self) {
        self.referee.wake_by_ref();
    }

    /// Where each ready task is held.
    pub(crate) fn held(&self) -> Vec<Step> {
        self.ready.iter().filter_map(|&task| Some(self.tasks[task].held?.0)).collect()
    }

    /// Tokio's id for each task.
    pub(crate) fn ids(&self) -> Vec<Option<Id>> {
        self.tasks.iter().map(|task| task.id).collect()
    }
}
