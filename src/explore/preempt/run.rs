//! One run of a test, on a runtime with one worker, real time and real I/O.

use super::pauser::Pauser;
use super::plan::{Census, Plan, Visit};
use crate::explore::failure::{Fault, Limit};
use crate::explore::panics::Panics;
use crate::explore::trace::Trace;
use std::future::poll_fn;
use std::mem;
use std::pin::Pin;
use std::sync::Arc;
use std::sync::mpsc::{self, RecvTimeoutError};
use std::task::Poll;
use std::time::{Duration, Instant};
use tokio::runtime::{Builder, Runtime};

/// The time limit before any run has passed, and the least that it is after that.
const LIMITS: [Duration; 2] = [Duration::from_secs(10), Duration::from_secs(1)];
const TIMES_THE_LONGEST: u32 = 10;
/// The limit is counted in these, so that a process which is stopped for a while loses only one.
const SLICE: Duration = Duration::from_millis(10);
/// How long a run's threads get to end, and how long once one has been seen to stay for good.
const FAREWELLS: [Duration; 2] = [Duration::from_millis(500), Duration::from_millis(2)];

pub(in crate::explore) type Test = Pin<Box<dyn Future<Output = ()> + Send>>;

/// What all the runs of one search share.
pub(super) struct Runner<'a> {
    test: &'a mut dyn FnMut() -> Test,
    limit: Option<Duration>,
    longest_pass: Option<Duration>,
    has_stayer: bool,
}

pub(super) struct Run {
    pub(super) fault: Option<Fault>,
    pub(super) points: u64,
    pub(super) census: Census,
    pub(super) pauses: Vec<Visit>,
    pub(super) trace: Trace,
}

impl<'a> Runner<'a> {
    pub(super) fn new(test: &'a mut dyn FnMut() -> Test, limit: Option<Duration>) -> Self {
        Self { test, limit, longest_pass: None, has_stayer: false }
    }

    pub(super) fn run(&mut self, seed: u64, plan: Plan, quiet: bool) -> Run {
        let (panics, pauser) = (Panics::new(quiet), Pauser::new(plan));
        let (runtime, start) = (runtime(seed, &panics, &pauser), Instant::now());
        Panics::listen(Some(panics.clone()));
        let test = panics.contain(|| {
            let _context = runtime.enter();
            (self.test)()
        });
        Panics::listen(None);
        let (running, ended) = mpsc::channel::<()>();
        if let Some(mut test) = test {
            let (panics, pauser) = (panics.clone(), pauser.clone());
            runtime.spawn(async move {
                pauser.state().task();
                poll_fn(|cx| panics.contain(|| test.as_mut().poll(cx)).unwrap_or(Poll::Ready(())))
                    .await;
                drop(running);
            });
        }
        let fault = self.wait(&ended, &panics, &pauser);
        if fault.is_none() {
            self.longest_pass = self.longest_pass.max(Some(start.elapsed()));
        }
        pauser.state().is_over = true;
        // The tasks that are left may miss each other as they are dropped.
        panics.hush();
        let (start, farewell) = (Instant::now(), FAREWELLS[usize::from(self.has_stayer)]);
        runtime.shutdown_timeout(farewell);
        self.has_stayer |= start.elapsed() >= farewell;
        let state = &mut *pauser.state();
        let (census, pauses) = (mem::take(&mut state.census), state.pauses.clone());
        Run { fault, points: state.points, census, pauses, trace: mem::take(&mut state.trace) }
    }

    fn wait(&self, ended: &mpsc::Receiver<()>, panics: &Panics, pauser: &Pauser) -> Option<Fault> {
        let by_passes = self.longest_pass.map(|it| (it * TIMES_THE_LONGEST).max(LIMITS[1]));
        let limit = self.limit.or(by_passes).unwrap_or(LIMITS[0]);
        let (mut waited, mut points_halfway) = (Duration::ZERO, 0);
        while waited < limit {
            let has_ended = ended.recv_timeout(SLICE) != Err(RecvTimeoutError::Timeout);
            if has_ended || panics.first().is_some() {
                return panics.first().cloned().map(Fault::panic);
            }
            if waited <= limit / 2 {
                points_halfway = pauser.state().points;
            }
            waited += SLICE;
        }
        let (threads, points) = {
            let state = pauser.state();
            (state.threads.clone(), state.points)
        };
        Some(Fault::hang(threads.stalls(limit / 4), points == points_halfway, Limit::Time(limit)))
    }
}

#[cfg_attr(not(tokio_unstable), expect(unused_variables, reason = "only then can tokio be seeded"))]
fn runtime(seed: u64, panics: &Arc<Panics>, pauser: &Arc<Pauser>) -> Runtime {
    let (panics, [starts, ends, parks, unparks]) =
        (panics.clone(), [(); 4].map(|()| pauser.clone()));
    let mut builder = Builder::new_multi_thread();
    builder.worker_threads(1).enable_all();
    builder.on_thread_start(move || {
        Panics::listen(Some(panics.clone()));
        starts.adopt_thread();
    });
    builder.on_thread_park(move || parks.park_worker());
    builder.on_thread_unpark(move || unparks.unpark_worker());
    builder.thread_keep_alive(Duration::ZERO).on_thread_stop(move || ends.end_thread());
    #[cfg(tokio_unstable)]
    builder.rng_seed(tokio::runtime::RngSeed::from_bytes(&seed.to_le_bytes()));
    builder.build().expect("the system should have room for another runtime")
}
