//! The tasks of a stage: one that takes its items, and the workers that share them.

use super::control::{Control, UPCOMING};
use super::link::{End, IsLast, Link, catch, never};
use super::meter::Meter;
use super::outlet::{Numbered, Order, Outlet, Shared};
use super::spawn::{Host, Spawner};
use crate::multiqueue::{Receiver, Sender, bounded_without_spinning};
use std::future::poll_fn;
use std::pin::pin;
use std::sync::Arc;

/// The window of a stage for which the user has set none. Quick items need this many to a task
/// switch. Row: "Flow, two ordered steps of 4 workers".
pub(super) fn default_window(workers: usize) -> usize {
    128 + 32 * workers
}

/// Polls `input` in a task of its own, up to `window` items ahead of the link that it returns.
pub(super) fn run_ahead<T: Send + 'static>(
    input: Link<T>,
    window: usize,
    host: Host,
    spawner: &mut Spawner,
) -> Link<T> {
    let shared = Shared::new(Control::new(1, input.control.clone()), window);
    let (items, queue) = bounded_without_spinning(window);
    let output = Outlet::link(shared.clone(), queue, Order::Any);
    spawner.spawn(host, Task::new(&shared, 0, items).feed(input, never));
    output
}

/// A stage with workers, from `T` to `U`.
pub(super) struct Pool<T, U> {
    pub(super) host: Host,
    pub(super) order: Order,
    pub(super) is_last: (IsLast<T>, IsLast<U>),
}

impl<T: Send + 'static, U: Send + 'static> Pool<T, U> {
    pub(super) fn start<F: Future<Output = U> + Send + 'static>(
        self,
        input: Link<T>,
        (work, meter): (impl Fn(T) -> F + Send + Sync + 'static, Arc<Meter>),
        window: usize,
        spawner: &mut Spawner,
    ) -> Link<U> {
        let shared = Shared::new(Control::new(1 + meter.workers, input.control.clone()), window);
        let ((items, jobs), (results, queue)) =
            (bounded_without_spinning(window), bounded_without_spinning(window));
        let (output, work) = (Outlet::link(shared.clone(), queue, self.order), Arc::new(work));
        spawner.spawn(Host::Task, Task::new(&shared, 0, items).feed(input, self.is_last.0));
        for index in 1..=meter.workers {
            let task = Task::new(&shared, index, results.clone());
            let worker = task.work(jobs.clone(), work.clone(), meter.clone(), self.is_last.1);
            spawner.spawn(self.host, worker);
        }
        output
    }
}

/// One task of a stage whose results are `U`. It sends `T`.
struct Task<T, U> {
    shared: Arc<Shared<U>>,
    index: usize,
    output: Sender<Numbered<T>>,
    is_done: bool,
}

impl<T, U> Task<T, U> {
    fn new(shared: &Arc<Shared<U>>, index: usize, output: Sender<Numbered<T>>) -> Self {
        Self { shared: Arc::clone(shared), index, output, is_done: false }
    }

    /// Numbers the items of `input`, and queues them as the window allows.
    async fn feed(mut self, mut input: Link<T>, is_last: IsLast<T>) {
        let Shared { control, window, .. } = &*self.shared;
        let mut room = 0;
        for number in 0.. {
            if room == 0 {
                let permit = control.run(self.index, UPCOMING, pin!(window.acquire())).await;
                let Some(Ok(permit)) = permit else { break };
                permit.forget();
                room = 1 + window.forget_permits(usize::MAX);
            }
            room -= 1;
            let next = control.run(self.index, UPCOMING, pin!(poll_fn(|cx| input.poll(cx)))).await;
            let item = match next {
                Some(Ok(item)) => item,
                Some(Err(end)) => {
                    self.shared.end_at(number, Err(end));
                    break;
                }
                None => break,
            };
            if is_last(&item) {
                input.close();
                room += 1;
            }
            if self.output.send((number, item)).await.is_err() {
                break;
            }
        }
        self.is_done = true;
    }
}

impl<U> Task<U, U> {
    /// Works on one job after another. Jobs are taken in order, so when one fails, all the
    /// earlier ones are in hand already and an idle worker can leave.
    async fn work<T, F: Future<Output = U>>(
        mut self,
        jobs: Receiver<Numbered<T>>,
        work: Arc<impl Fn(T) -> F>,
        meter: Arc<Meter>,
        is_last: IsLast<U>,
    ) {
        let control = &self.shared.control;
        loop {
            let job = control.run(self.index, UPCOMING, pin!(jobs.recv())).await;
            let Some(Ok((number, item))) = job else { break };
            let busy = meter.begin();
            let outcome = match catch(|| work(item)) {
                Ok(future) => control.run(self.index, number, pin!(caught(future))).await,
                Err(panic) => Some(Err(panic)),
            };
            let Some(outcome) = outcome else { break };
            busy.finish();
            let result = match outcome {
                Ok(result) if !is_last(&result) => result,
                last => {
                    self.shared.end_at(number, last);
                    control.cut(number);
                    break;
                }
            };
            if self.output.send((number, result)).await.is_err() {
                break;
            }
        }
        self.is_done = true;
    }
}

async fn caught<F: Future>(future: F) -> Result<F::Output, End> {
    let mut future = pin!(future);
    poll_fn(|cx| catch(|| future.as_mut().poll(cx))?.map(Ok)).await
}

/// This runs before `output` closes, so the outlet knows of a loss when it sees the end.
impl<T, U> Drop for Task<T, U> {
    fn drop(&mut self) {
        if !self.is_done {
            self.shared.control.cut(0);
        }
    }
}
