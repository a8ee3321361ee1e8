//! The stages that run the user's closures.

use super::link::{IsLast, Link, never};
use super::meter::Meter;
use super::outlet::Order;
use super::pool::{Pool, default_window};
use super::spawn::Host;
use super::typed::Flow;
use crate::dataflow::count::check_count;
use std::future;
use std::task::{Poll, ready};

const MAX_WORKERS: usize = 1 << 20;

impl<T: Send + 'static> Flow<T> {
    /// Turns each item into another, one at a time.
    ///
    /// It is for quick work, and shares a task with the `map`s and filters next to it. For slow
    /// work, use [`map_blocking`](Self::map_blocking).
    #[track_caller]
    pub fn map<U, F>(self, mut f: F) -> Flow<U>
    where
        U: Send + 'static,
        F: FnMut(T) -> U + Send + 'static,
    {
        self.inline("map", never, move |item| Some(f(item)))
    }

    /// Keeps the items for which `keep` is true. It runs as [`map`](Self::map) does.
    #[track_caller]
    pub fn filter<F>(self, mut keep: F) -> Self
    where
        F: FnMut(&T) -> bool + Send + 'static,
    {
        self.inline("filter", never, move |item| keep(&item).then_some(item))
    }

    /// Keeps what `f` returns in a `Some`. It runs as [`map`](Self::map) does.
    #[track_caller]
    pub fn filter_map<U, F>(self, f: F) -> Flow<U>
    where
        U: Send + 'static,
        F: FnMut(T) -> Option<U> + Send + 'static,
    {
        self.inline("filter_map", never, f)
    }

    /// Awaits `f` for each item, on `workers` tasks, and keeps the order of the items.
    ///
    /// A free worker takes the next item, so a slow one holds up no other worker until the stage's
    /// [`window`](Self::window) is full.
    ///
    /// # Panics
    ///
    /// If `workers` is 0 or above 2^20.
    ///
    /// # Examples
    ///
    /// ```
    /// # #[tokio::main] async fn main() {
    /// use futures::StreamExt;
    /// use std::sync::Arc;
    ///
    /// let names = Arc::new(syncbit::RwLock::new(["ash", "elm", "oak"]));
    /// let found = syncbit::pipeline::from_iter([2, 0]).then(4, move |id| {
    ///     let names = names.clone();
    ///     async move { names.read().await[id] }
    /// });
    /// assert_eq!(found.collect::<Vec<_>>().await, ["oak", "ash"]);
    /// # }
    /// ```
    #[track_caller]
    pub fn then<U, F, Fut>(self, workers: usize, f: F) -> Flow<U>
    where
        U: Send + 'static,
        F: Fn(T) -> Fut + Send + Sync + 'static,
        Fut: Future<Output = U> + Send + 'static,
    {
        let pool = Pool { host: Host::Task, order: Order::Kept, is_last: (never, never) };
        self.pooled("then", workers, pool, f)
    }

    /// Like [`then`](Self::then), but gives each result as soon as it is ready.
    ///
    /// # Panics
    ///
    /// If `workers` is 0 or above 2^20.
    #[track_caller]
    pub fn then_unordered<U, F, Fut>(self, workers: usize, f: F) -> Flow<U>
    where
        U: Send + 'static,
        F: Fn(T) -> Fut + Send + Sync + 'static,
        Fut: Future<Output = U> + Send + 'static,
    {
        let pool = Pool { host: Host::Task, order: Order::Any, is_last: (never, never) };
        self.pooled("then_unordered", workers, pool, f)
    }

    /// Calls `f` for each item, on `workers` threads of its own, and keeps the order of the items.
    /// It is for work that blocks or computes for long.
    ///
    /// The threads can use the tokio runtime that polled the flow first, and end with the stage.
    /// A paused clock does not wait for them.
    ///
    /// # Panics
    ///
    /// If `workers` is 0 or above 2^20. The flow's first poll panics if a thread cannot be started.
    #[track_caller]
    pub fn map_blocking<U, F>(self, workers: usize, f: F) -> Flow<U>
    where
        U: Send + 'static,
        F: Fn(T) -> U + Send + Sync + 'static,
    {
        let pool = Pool { host: Host::Thread, order: Order::Kept, is_last: (never, never) };
        self.pooled("map_blocking", workers, pool, move |item| future::ready(f(item)))
    }

    /// Adds a stage that runs in the task that takes its items.
    #[track_caller]
    pub(super) fn inline<U: Send + 'static>(
        self,
        name: &'static str,
        is_last: IsLast<U>,
        mut f: impl FnMut(T) -> Option<U> + Send + 'static,
    ) -> Flow<U> {
        let meter = Meter::new(name, 1);
        self.add(Some(meter.clone()), move |mut input, _, _| {
            Link::new(input.control.clone(), move |cx| {
                loop {
                    let item = ready!(input.poll(cx))?;
                    let (busy, result) = (meter.begin(), f(item));
                    busy.finish();
                    if let Some(result) = result {
                        if is_last(&result) {
                            input.close();
                        }
                        return Poll::Ready(Ok(result));
                    }
                }
            })
        })
    }

    #[track_caller]
    pub(super) fn pooled<U: Send + 'static, Fut: Future<Output = U> + Send + 'static>(
        self,
        name: &'static str,
        workers: usize,
        pool: Pool<T, U>,
        f: impl Fn(T) -> Fut + Send + Sync + 'static,
    ) -> Flow<U> {
        check_count("workers", workers, MAX_WORKERS);
        let meter = Meter::new(name, workers);
        self.add(Some(meter.clone()), move |input, window, spawner| {
            pool.start(input, (f, meter), window.unwrap_or(default_window(workers)), spawner)
        })
    }
}
