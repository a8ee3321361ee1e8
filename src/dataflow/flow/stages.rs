//! The stages that run the user's closures.

use super::inline::never;
use super::keys::by_key;
use super::meter::Meter;
use super::outlet::Order;
use super::pool::{Kind, Work};
use super::spawn::Host;
use super::stateful::{StatefulFn, WithState};
use super::typed::Flow;
use super::window::default_window;
use crate::dataflow::count::check_count;
use std::future;
use std::hash::Hash;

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

    /// Turns each item into any number of others. It runs as [`map`](Self::map) does, and takes
    /// from the iterator only as there is room.
    ///
    /// ```
    /// # #[tokio::main] async fn main() {
    /// use futures::StreamExt;
    ///
    /// let pages = syncbit::flow::from_iter([vec![1, 2], vec![], vec![3]]);
    /// assert_eq!(pages.flat_map_iter(|rows| rows).collect::<Vec<_>>().await, [1, 2, 3]);
    /// # }
    /// ```
    #[track_caller]
    pub fn flat_map_iter<I, F>(self, mut f: F) -> Flow<I::Item>
    where
        I: IntoIterator<Item: Send + 'static, IntoIter: Send + 'static>,
        F: FnMut(T) -> I + Send + 'static,
    {
        self.expand("flat_map_iter", never, move |item| f(item).into_iter())
    }

    /// Awaits `f` for each item, on `workers` tasks, and keeps the order of the items.
    ///
    /// A free worker takes the next item, so a slow one holds up no other worker until the stage's
    /// [`window`](Self::window) is full. A worker's task is started when there is work for it.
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
    /// let found = syncbit::flow::from_iter([2, 0]).then(4, move |id| {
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
        self.pooled("then", workers, Self::plain(Host::Task, Order::Kept), f)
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
        self.pooled("then_unordered", workers, Self::plain(Host::Task, Order::Any), f)
    }

    /// Like [`then_unordered`](Self::then_unordered), but items with equal keys are worked on one
    /// at a time, and keep their order.
    ///
    /// An item that waits for its key takes no worker. So a slow key holds up no other, until its
    /// backlog fills the stage's [`window`](Self::window).
    ///
    /// # Panics
    ///
    /// If `workers` is 0 or above 2^20.
    #[track_caller]
    pub fn then_by_key<K, U, G, F, Fut>(self, workers: usize, key: G, f: F) -> Flow<U>
    where
        K: Hash + Eq + Send + 'static,
        U: Send + 'static,
        G: FnMut(&T) -> K + Send + 'static,
        F: Fn(T) -> Fut + Send + Sync + 'static,
        Fut: Future<Output = U> + Send + 'static,
    {
        let kind = Kind { keys: Some(by_key(key)), ..Self::plain(Host::Task, Order::Any) };
        self.pooled("then_by_key", workers, kind, f)
    }

    /// Like [`then`](Self::then), but each worker has a state of its own, such as a connection.
    ///
    /// A worker awaits `init` as part of its first item, for a rate limit too, and drops the state
    /// when the stage ends.
    ///
    /// `f` is an `async fn`, or an async closure that captures nothing: put what it needs in the state.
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
    ///
    /// let numbered = syncbit::flow::from_iter(["a", "b"]).then_with(1, async || 0, async |seen, name| {
    ///     *seen += 1;
    ///     format!("{seen}. {name}")
    /// });
    /// assert_eq!(numbered.collect::<Vec<_>>().await, ["1. a", "2. b"]);
    /// # }
    /// ```
    #[track_caller]
    pub fn then_with<S, U, I, Init, F>(self, workers: usize, init: I, f: F) -> Flow<U>
    where
        S: Send + 'static,
        U: Send + 'static,
        I: Fn() -> Init + Send + Sync + 'static,
        Init: Future<Output = S> + Send + 'static,
        F: AsyncFn(&mut S, T) -> U + for<'a> StatefulFn<'a, S, T, U>,
    {
        let work = WithState { init, check: Ok, f };
        self.pooled("then_with", workers, Self::plain(Host::Task, Order::Kept), work)
    }

    /// Calls `f` for each item, on `workers` threads of its own, and keeps the order of the items.
    /// It is for work that blocks or computes for long.
    ///
    /// The threads can use the tokio runtime that polled the flow first, and end with the stage.
    /// A paused clock does not wait for them.
    ///
    /// # Panics
    ///
    /// If `workers` is 0 or above 2^20. Polling the flow panics if a thread cannot be started.
    #[track_caller]
    pub fn map_blocking<U, F>(self, workers: usize, f: F) -> Flow<U>
    where
        U: Send + 'static,
        F: Fn(T) -> U + Send + Sync + 'static,
    {
        self.pooled("map_blocking", workers, Self::plain(Host::Thread, Order::Kept), move |item| {
            future::ready(f(item))
        })
    }

    /// A stage that does not look for errors.
    fn plain<U>(host: Host, order: Order) -> Kind<T, T, U> {
        Kind { host, order, keys: None, check: Ok, is_error: never }
    }

    #[track_caller]
    pub(super) fn pooled<V: Send + 'static, U: Send + 'static>(
        self,
        name: &'static str,
        workers: usize,
        kind: Kind<T, V, U>,
        work: impl Work<V, U>,
    ) -> Flow<U> {
        check_count("workers", workers, MAX_WORKERS);
        let meter = Meter::new(name, workers);
        self.add(Some(meter.clone()), move |input, settings, spawner| {
            let window = settings.window.take().unwrap_or(default_window(workers));
            kind.start(input, (work, meter), (window, settings.rate.take()), spawner)
        })
    }
}
