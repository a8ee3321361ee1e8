//! A stage with workers. They are started as the work needs them.

use super::feeder::feed;
use super::jobs::{Call, Job, Jobs, Offer};
use super::link::{Break, Link, Rate};
use super::meter::Meter;
use super::outlet::{Member, Order, Outlet};
use super::run::{Panic, catch, lock};
use super::spawn::{Host, Spawner};
use crate::wait::{Budget, budget};
use crossbeam_utils::CachePadded;
use std::future::poll_fn;
use std::pin::pin;
use std::sync::{Arc, Mutex, MutexGuard};
use std::task::{Context, Poll, ready};

/// Gets an item, its number and a test for unfinished items. Returns the last item with its key.
pub(super) type Keys<V> = Box<dyn FnMut(&V, u64, &dyn Fn(u64) -> bool) -> Option<u64> + Send>;

/// The kind of a stage that takes `T`, works on the `V` in it, and gives `U`.
pub(super) struct Kind<T, V, U> {
    pub(super) host: Host,
    pub(super) order: Order,
    pub(super) keys: Option<Keys<V>>,
    /// The value to work on, or the error to end with.
    pub(super) check: fn(T) -> Result<V, U>,
    pub(super) is_error: fn(&U) -> bool,
}

/// The user's work on one item. Each worker threads a state of its own through it.
pub(super) trait Work<V, U>: Send + Sync + 'static {
    type State: Default + Send;

    fn run(&self, state: &mut Self::State, item: V) -> impl Future<Output = U> + Send;
}

impl<V, U, F, Fut> Work<V, U> for F
where
    F: Fn(V) -> Fut + Send + Sync + 'static,
    Fut: Future<Output = U> + Send,
{
    type State = ();

    fn run(&self, (): &mut (), item: V) -> impl Future<Output = U> + Send {
        self(item)
    }
}

struct Pool<V, U, W> {
    jobs: CachePadded<Mutex<Jobs<V>>>,
    outlet: Arc<Outlet<U>>,
    work: W,
    is_error: fn(&U) -> bool,
    meter: Arc<Meter>,
    host: Host,
    spawner: Spawner,
}

impl<T: Send + 'static, V: Send + 'static, U: Send + 'static> Kind<T, V, U> {
    pub(super) fn start(
        self,
        input: Link<T>,
        (work, meter): (impl Work<V, U>, Arc<Meter>),
        (window, rate): (usize, Option<Rate>),
        spawner: &Spawner,
    ) -> Link<U> {
        let Self { host, order, mut keys, check, is_error } = self;
        let (member, output) = Outlet::open(&spawner.run, window, order);
        let jobs = Mutex::new(Jobs::new(meter.workers, window, keys.is_some(), rate)).into();
        let (outlet, bell) = (member.outlet.clone(), member.outlet.window.feeder.clone());
        let pool = Pool { jobs, outlet, work, is_error, meter, host, spawner: spawner.clone() };
        let pool = Closing(Arc::new(pool));
        let push = move |number, item| {
            let Closing(pool) = &pool;
            let value = check(item).map_err(Ok)?;
            let is_unfinished = |number| lock(&pool.jobs).is_unfinished(number);
            let after =
                catch(|| keys.as_mut().and_then(|keys| keys(&value, number, &is_unfinished)));
            let after = after.map_err(|panic| Err(Break::Panicked(panic)))?;
            let mut jobs = lock(&pool.jobs);
            jobs.push((number, value), after);
            pool.unlock_and_call(jobs);
            Ok(())
        };
        spawner.spawn(Host::Task, bell, feed(member, input, push));
        output
    }
}

/// A task's hold on the pool. When any task ends, no more jobs will come.
struct Closing<V, U, W>(Arc<Pool<V, U, W>>);

impl<V, U, W> Drop for Closing<V, U, W> {
    fn drop(&mut self) {
        let idle = lock(&self.0.jobs).close();
        idle.iter().for_each(|bell| bell.ring());
    }
}

impl<V: Send + 'static, U: Send + 'static, W: Work<V, U>> Pool<V, U, W> {
    fn unlock_and_call(self: &Arc<Self>, mut jobs: MutexGuard<'_, Jobs<V>>) {
        let call = jobs.call();
        drop(jobs);
        match call {
            Some(Call::Ring(bell)) => bell.ring(),
            Some(Call::Start(seat, bell)) => {
                let (member, pool) = (self.outlet.join(), Closing(self.clone()));
                let budget = Budget::default();
                let worker = Worker { member, pool, seat, last: None, wait: None, budget };
                self.spawner.spawn(self.host, bell, worker.work());
            }
            None => {}
        }
    }

    /// The result of a job, unless it is cancelled first.
    async fn attempt(
        &self,
        state: &mut W::State,
        (number, item): Job<V>,
    ) -> Option<Result<U, Panic>> {
        // The block puts the call of the closure, and the drop of a finished future, under `catch`.
        let mut work = pin!(Some(async { self.work.run(state, item).await }));
        let outcome = poll_fn(|cx| match work.as_mut().as_pin_mut() {
            Some(work) if self.outlet.wants(number) => catch(|| work.poll(cx))?.map(Ok).map(Some),
            _ => Poll::Ready(None),
        });
        let outcome = outcome.await;
        self.outlet.run.guard(|| work.set(None));
        outcome
    }
}

/// If it is lost, `member` cancels the jobs before `pool` calls the others to drop them.
struct Worker<V, U, W> {
    member: Member<U>,
    pool: Closing<V, U, W>,
    seat: usize,
    /// The job that it has just finished.
    last: Option<u64>,
    wait: Option<(u64, Rate)>,
    budget: Budget,
}

impl<V: Send + 'static, U: Send + 'static, W: Work<V, U>> Worker<V, U, W> {
    async fn work(mut self) {
        let (pool, mut state) = (self.pool.0.clone(), W::State::default());
        while let Some(job) = poll_fn(|cx| self.poll_job(cx)).await {
            let (number, busy) = (job.0, pool.meter.begin());
            self.last = Some(number);
            let Some(outcome) = pool.attempt(&mut state, job).await else { continue };
            busy.finish_item(|| pool.outlet.is_throttled());
            match outcome {
                _ if pool.outlet.is_stale() => pool.outlet.run.discard(outcome),
                Ok(result) if (pool.is_error)(&result) => pool.outlet.end_at(number, Ok(result)),
                Ok(result) => pool.outlet.push(number, result),
                Err(panic) => pool.outlet.end_at(number, Err(Break::Panicked(panic))),
            }
        }
        self.member.finish();
    }

    fn poll_job(&mut self, cx: &mut Context<'_>) -> Poll<Option<Job<V>>> {
        let pool = &self.pool.0;
        let is_exempt = |number| pool.outlet.is_exempt(number);
        ready!(self.budget.poll_start(cx, || false));
        loop {
            let waiting = self.wait.as_mut().filter(|wait| !is_exempt(wait.0));
            let has_waited =
                ready!(waiting.map_or(Poll::Ready(false), |wait| wait.1(cx).map(|()| true)));
            let mut jobs = lock(&pool.jobs);
            self.last.take().into_iter().for_each(|number| jobs.finish(number));
            let offer = jobs.take(self.seat, self.wait.take().map(|wait| wait.1), |number| {
                has_waited || is_exempt(number)
            });
            pool.unlock_and_call(jobs);
            match offer {
                Offer::Job(job) => {
                    budget::charge();
                    return Poll::Ready(Some(job));
                }
                Offer::Wait(number, rate) => self.wait = Some((number, rate)),
                Offer::Idle => return Poll::Pending,
                Offer::End => return Poll::Ready(None),
            }
        }
    }
}
