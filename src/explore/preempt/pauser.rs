//! Pausing a task between two steps, as a second worker or the operating system may.
//!
//! The task calls `block_in_place`, so its worker goes on with the other tasks on another thread.
//! No stack is switched, and nothing that is ready is ever `Pending`.
//!
//! The task then finishes its poll on the old thread, which ends after that. The worker is kept
//! parked meanwhile, so that the two do not race and the run can be repeated.

use super::plan::{Census, Plan, Visit};
use crate::diagnostics::Threads;
use crate::diagnostics::record::{Site, is_worker};
use crate::explore::schedule::{Outcome, Step};
use crate::explore::trace::Trace;
use crate::wait::observer::{DIRECTOR, Director, Moment};
use std::cell::OnceCell;
use std::collections::{HashMap, VecDeque};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::task::Poll;
use std::thread::{self, ThreadId};
use std::time::{Duration, Instant};
use tokio::runtime::{Handle, RuntimeFlavor};
use tokio::task::{self, Id};

/// How long the worker must stay parked for a pause to end. It parks before it looks at its sockets.
const QUIET: Duration = Duration::from_micros(500);
/// The longest pause. The others may be spinning, or waiting for a std lock that the task holds.
const MAX_PAUSE: Duration = Duration::from_millis(20);
/// The trace keeps at least this many of the latest steps, and every pause.
const MAX_STEPS: usize = 10_000;

thread_local!(static CURRENT: OnceCell<Arc<Pauser>> = const { OnceCell::new() });

static PAUSING: Director = Director {
    poll: |notes, (site, moment), _| {
        if std::mem::replace(&mut notes[0], 1) == 0 {
            with_pauser(|pauser| pauser.visit(site, moment));
        }
        Poll::Ready(())
    },
    pass: |site, moment| with_pauser(|pauser| pauser.visit(site, moment)),
    cancel: |_, site, is_waiting| {
        if is_waiting {
            with_pauser(|pauser| pauser.state().note(site, Moment::Before, Outcome::Cancelled));
        }
    },
};

fn with_pauser(f: impl FnOnce(&Pauser)) {
    let _ =
        CURRENT.try_with(|pauser| pauser.get().filter(|_| !thread::panicking()).map(|it| f(it)));
}

/// What the threads of one run share.
pub(super) struct Pauser(Mutex<State>);

pub(super) struct State {
    plan: Plan,
    numbers: HashMap<Option<Id>, usize>,
    /// The pauses in progress, which end in the order in which they began.
    paused: VecDeque<Visit>,
    is_parked: bool,
    /// The threads that have lost their worker, and are running.
    resumed: Vec<ThreadId>,
    /// When the worker last parked, or a task last came to a point or left one.
    last_move: Instant,
    pub(super) is_over: bool,
    pub(super) census: Census,
    pub(super) pauses: Vec<Visit>,
    pub(super) points: u64,
    pub(super) trace: Trace,
    pub(super) threads: Threads,
}

impl State {
    /// Numbers the calling task, unless it has a number.
    pub(super) fn task(&mut self) -> usize {
        let (id, ids) = (task::try_id(), &mut self.trace.ids);
        *self.numbers.entry(id).or_insert_with(|| (ids.len(), ids.push(id)).0)
    }

    fn is_quiet(&self) -> bool {
        self.is_parked && self.resumed.is_empty() && self.last_move.elapsed() >= QUIET
    }

    /// Returns whether the caller was among the `resumed`.
    fn stop_running(&mut self) -> bool {
        self.resumed.extract_if(.., |id| *id == thread::current().id()).count() > 0
    }

    fn note(&mut self, site: Site, moment: Moment, outcome: Outcome) {
        if self.is_over {
            return;
        }
        let (task, steps) = (self.task(), &mut self.trace.steps);
        if steps.len() == 2 * MAX_STEPS {
            steps.extract_if(..MAX_STEPS, |step| step.outcome != Outcome::Paused).for_each(drop);
        }
        steps.push(Step { task, site, moment, outcome });
    }
}

impl Pauser {
    pub(super) fn new(plan: Plan) -> Arc<Self> {
        Arc::new(Self(Mutex::new(State {
            plan,
            numbers: HashMap::new(),
            paused: VecDeque::new(),
            is_parked: false,
            resumed: Vec::new(),
            last_move: Instant::now(),
            is_over: false,
            census: Census::default(),
            pauses: Vec::new(),
            points: 0,
            trace: Trace::default(),
            threads: Threads::default(),
        })))
    }

    pub(super) fn state(&self) -> MutexGuard<'_, State> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Takes charge of a new thread of the runtime.
    pub(super) fn adopt_thread(self: &Arc<Self>) {
        self.state().threads.add_this();
        CURRENT.with(|current| _ = current.set(self.clone()));
        DIRECTOR.set(Some(&PAUSING));
    }

    pub(super) fn end_thread(&self) {
        self.state().stop_running();
    }

    pub(super) fn park_worker(&self) {
        let mut state = self.state();
        (state.is_parked, state.last_move) = (true, Instant::now());
    }

    pub(super) fn unpark_worker(&self) {
        self.state().is_parked = false;
        self.wait_until(|state| state.resumed.is_empty());
    }

    fn visit(&self, site: Site, moment: Moment) {
        let mut guard = self.state();
        let state = &mut *guard;
        if state.is_over {
            return;
        }
        let visit = state.census.add((site, moment));
        (state.points, state.last_move) = (state.points + 1, Instant::now());
        let pauses = state.plan.pauses_at(visit, &state.census, state.pauses.len());
        if pauses {
            state.note(site, moment, Outcome::Paused);
            state.pauses.push(visit);
            state.paused.push_back(visit);
            let had_resumed = state.stop_running();
            drop(guard);
            // A blocking thread has no worker to hand over, and a runtime of the test's own may not.
            let has_workers = |it: Handle| it.runtime_flavor() == RuntimeFlavor::MultiThread;
            let hands_over = is_worker() && Handle::try_current().is_ok_and(has_workers);
            let pause = || self.wait_until(|it| it.is_quiet() && it.paused.front() == Some(&visit));
            if hands_over {
                task::block_in_place(pause)
            } else {
                pause()
            }
            // The worker comes back if no other thread has taken it up yet.
            let has_lost_worker = had_resumed || hands_over && !is_worker();
            guard = self.state();
            guard.resumed.extend(has_lost_worker.then(|| thread::current().id()));
            guard.paused.retain(|&other| other != visit);
            guard.last_move = Instant::now();
        }
        if !matches!(moment, Moment::After | Moment::BeforeDrop) {
            guard.note(site, moment, Outcome::Passed);
        }
    }

    fn wait_until(&self, is_due: impl Fn(&State) -> bool) {
        let (start, is_due) = (Instant::now(), |state: &State| state.is_over || is_due(state));
        while !is_due(&self.state()) && start.elapsed() < MAX_PAUSE {
            thread::sleep(QUIET / 4);
        }
    }
}
