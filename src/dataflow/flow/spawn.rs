//! Where a flow's tasks run, and in what context.

use super::run::{Alive, Bell, Run, lock};
use super::typed::Flow;
use crate::wait::block_on;
use crate::wait::scheduler::Background;
use std::collections::VecDeque;
use std::pin::Pin;
use std::sync::{Arc, Mutex, Weak};
use std::task::{Context, Poll, Waker};
use std::thread;

/// One of the tasks of a [`Flow`], as [`spawn_with`](Flow::spawn_with) and
/// [`in_context`](Flow::in_context) get it.
pub type FlowTask = Pin<Box<dyn Future<Output = ()> + Send>>;

impl<T: Send + 'static> Flow<T> {
    /// Has `spawn` start the flow's tasks, in place of `tokio::spawn`. It applies to every stage
    /// that has not started, wherever in the chain it is called.
    ///
    /// `spawn` must let the task run to its end. Where dropping a handle cancels it, detach it.
    /// Workers are started as they are needed, so the flow's own tasks call it too.
    ///
    /// ```
    /// use futures::StreamExt;
    ///
    /// let doubled = syncbit::flow::from_iter(1..=3)
    ///     .then(2, |n| async move { n * 2 })
    ///     .spawn_with(|task| smol::spawn(task).detach());
    /// assert_eq!(smol::block_on(doubled.collect::<Vec<_>>()), [2, 4, 6]);
    /// ```
    pub fn spawn_with(mut self, spawn: impl FnMut(FlowTask) + Send + 'static) -> Self {
        let executor = Executor { spawn: Some(Box::new(spawn)), waiting: VecDeque::new() };
        self.spawner.executors.push(Arc::new(Mutex::new(executor)));
        self
    }

    /// Has `wrap` put each of the flow's tasks and threads in the caller's context, such as a
    /// task-local. It applies to every stage that has not started, wherever in the chain it is called.
    ///
    /// With the feature `tracing`, the span in which the source was made needs no such help. If
    /// there was none, it is the span of the first poll.
    ///
    /// ```
    /// # #[tokio::main] async fn main() {
    /// use futures::StreamExt;
    ///
    /// tokio::task_local!(static TENANT: &'static str);
    /// let mut paths = syncbit::flow::from_iter([7])
    ///     .map_blocking(2, |id| format!("{}/{id}", TENANT.get()))
    ///     .in_context(|task| TENANT.scope("acme", task));
    /// assert_eq!(paths.next().await.unwrap(), "acme/7");
    /// # }
    /// ```
    pub fn in_context<F, Fut>(mut self, wrap: F) -> Self
    where
        F: Fn(FlowTask) -> Fut + Send + Sync + 'static,
        Fut: Future<Output = ()> + Send + 'static,
    {
        self.spawner.contexts.push(Arc::new(move |task| Box::pin(wrap(task))));
        self
    }
}

/// What a stage's work runs on.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Host {
    Task,
    /// Not tokio's blocking pool: a worker that waited there for its next item would keep a paused
    /// clock from advancing, and could use up the pool.
    Thread,
    /// The thread of a blocking source.
    Reader,
}

#[derive(Clone)]
pub(super) struct Spawner {
    pub(super) run: Arc<Run>,
    /// Only the flow's own spawner has these. A task that owned its executor would never be freed.
    executors: Vec<Arc<Mutex<Executor>>>,
    executor: Option<Weak<Mutex<Executor>>>,
    contexts: Vec<Arc<dyn Fn(FlowTask) -> FlowTask + Send + Sync>>,
    runtime: Option<Background>,
    #[cfg(feature = "tracing")]
    span: tracing::Span,
}

/// The user's way to spawn. A task that finds it in use leaves its own to that caller.
struct Executor {
    spawn: Option<Box<dyn FnMut(FlowTask) + Send>>,
    waiting: VecDeque<FlowTask>,
}

impl Spawner {
    pub(super) fn new(run: Arc<Run>) -> Self {
        Self {
            run,
            executors: Vec::new(),
            executor: None,
            contexts: Vec::new(),
            runtime: None,
            #[cfg(feature = "tracing")]
            span: tracing::Span::current(),
        }
    }

    /// The spawner for stages that start now, in the caller's runtime and span.
    pub(super) fn here(&self) -> Self {
        let (executor, runtime) =
            (self.executors.last().map(Arc::downgrade), Background::current());
        let here = Self { executors: Vec::new(), executor, runtime, ..self.clone() };
        #[cfg(feature = "tracing")]
        let here = here.traced();
        here
    }

    #[cfg(feature = "tracing")]
    fn traced(mut self) -> Self {
        use tracing::{Instrument, Span, dispatcher, instrument, subscriber::NoSubscriber};

        let span = if self.span.is_none() { Span::current() } else { self.span.clone() };
        // A subscriber that is set for one thread would not reach the others.
        let of_span = Span::with_subscriber(&span, |(_, subscriber)| subscriber.clone());
        let subscriber = of_span.unwrap_or_else(|| dispatcher::get_default(Clone::clone));
        if !subscriber.is::<NoSubscriber>() {
            self.contexts.push(Arc::new(move |task| {
                let task = task.instrument(span.clone());
                Box::pin(instrument::WithSubscriber::with_subscriber(task, subscriber.clone()))
            }));
        }
        self
    }

    /// Starts a task that `bell` wakes. If it cannot, the task is lost, and the consumer gets the
    /// panic that says why: the caller is the consumer, or a task whose end it waits for.
    pub(super) fn spawn(
        &self,
        host: Host,
        bell: Arc<Bell>,
        work: impl Future<Output = ()> + Send + 'static,
    ) {
        let alive = self.run.enlist(bell.clone(), host == Host::Reader);
        let work: FlowTask = Box::pin(work);
        let work = self.run.guard(|| self.contexts.iter().fold(work, |work, wrap| wrap(work)));
        let task = Box::pin(Supervised { work: work.map(|work| (work, alive)), bell, waker: None });
        match (host, &self.executor, self.runtime.clone()) {
            (Host::Task, Some(executor), _) => self.spawn_on(executor, task),
            (Host::Task, None, Some(runtime)) => _ = self.run.guard(|| runtime.spawn(task)),
            (Host::Task, None, None) => _ = self.run.guard(|| panic!("{NOWHERE}")),
            (Host::Thread | Host::Reader, _, runtime) => {
                let run = move || match runtime {
                    Some(runtime) => runtime.enter(|| block_on(task)),
                    None => block_on(task),
                };
                let thread = thread::Builder::new().name("syncbit-flow".into());
                self.run.guard(|| thread.spawn(run).expect("a `Flow` could not start a thread"));
            }
        }
    }

    fn spawn_on(&self, executor: &Weak<Mutex<Executor>>, task: FlowTask) {
        let Some(executor) = &executor.upgrade() else { return };
        let mut state = lock(executor);
        state.waiting.push_back(task);
        let Some(mut spawn) = state.spawn.take() else { return };
        while let Some(task) = state.waiting.pop_front() {
            drop(state);
            self.run.guard(|| spawn(task));
            state = lock(executor);
        }
        state.spawn = Some(spawn);
    }
}

const NOWHERE: &str = "a `Flow` has nowhere to run: poll it in a tokio runtime, with syncbit's \
                       feature `tokio`, or give it an executor with `spawn_with`";

/// Keeps a task's bell set, and its panics from the executor. It counts as alive until its work has
/// been dropped.
struct Supervised {
    work: Option<(FlowTask, Alive)>,
    bell: Arc<Bell>,
    waker: Option<Arc<Waker>>,
}

impl Supervised {
    fn end(&mut self) {
        self.bell.set(None);
        if let Some((work, alive)) = self.work.take() {
            alive.run.discard(work);
        }
    }
}

impl Future for Supervised {
    type Output = ();

    fn poll(mut self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<()> {
        let Self { work: Some((work, alive)), bell, waker } = &mut *self else {
            return Poll::Ready(());
        };
        if !waker.as_ref().is_some_and(|waker| waker.will_wake(cx.waker())) {
            *waker = Some(Arc::new(cx.waker().clone()));
            bell.set(waker.clone());
        }
        alive.run.guard(|| work.as_mut().poll(cx)).unwrap_or(Poll::Ready(())).map(|()| self.end())
    }
}

impl Drop for Supervised {
    fn drop(&mut self) {
        self.end();
    }
}
