//! The stages that end a flow at its first error.

use super::keys::by_key;
use super::outlet::Order;
use super::pool::Kind;
use super::spawn::Host;
use super::stateful::{StatefulFn, WithState};
use super::typed::Flow;
use std::future;
use std::hash::Hash;

/// These work on the `Ok` values, and [end the flow](Flow#errors) with its first `Err`. For a flow
/// of plain items, put `.map(Ok)` before them.
impl<T: Send + 'static, E: Send + 'static> Flow<Result<T, E>> {
    /// Like [`map`](Self::map), for work that can fail.
    #[track_caller]
    pub fn try_map<U, F>(self, mut f: F) -> Flow<Result<U, E>>
    where
        U: Send + 'static,
        F: FnMut(T) -> Result<U, E> + Send + 'static,
    {
        self.inline("try_map", Result::is_err, move |item| Some(item.and_then(&mut f)))
    }

    /// Like [`filter`](Self::filter). For a test that can fail, use
    /// [`try_filter_map`](Self::try_filter_map).
    #[track_caller]
    pub fn try_filter<F>(self, mut keep: F) -> Self
    where
        F: FnMut(&T) -> bool + Send + 'static,
    {
        self.inline("try_filter", Result::is_err, move |item| {
            item.as_ref().map_or(true, &mut keep).then_some(item)
        })
    }

    /// Like [`filter_map`](Self::filter_map), for work that can fail.
    #[track_caller]
    pub fn try_filter_map<U, F>(self, mut f: F) -> Flow<Result<U, E>>
    where
        U: Send + 'static,
        F: FnMut(T) -> Result<Option<U>, E> + Send + 'static,
    {
        self.inline("try_filter_map", Result::is_err, move |item| item.and_then(&mut f).transpose())
    }

    /// Like [`flat_map_iter`](Self::flat_map_iter), for work that can fail.
    #[track_caller]
    pub fn try_flat_map_iter<I, F>(self, mut f: F) -> Flow<Result<I::Item, E>>
    where
        I: IntoIterator<Item: Send + 'static, IntoIter: Send + 'static>,
        F: FnMut(T) -> Result<I, E> + Send + 'static,
    {
        self.expand("try_flat_map_iter", Result::is_err, move |item| {
            let (items, error) = match item.and_then(&mut f) {
                Ok(items) => (Some(items.into_iter()), None),
                Err(error) => (None, Some(error)),
            };
            items.into_iter().flatten().map(Ok).chain(error.map(Err))
        })
    }

    /// Like [`then`](Self::then), for work that can fail.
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
    /// let halves = syncbit::flow::from_iter([8, 6, 5, 4])
    ///     .map(Ok)
    ///     .try_then(4, |n| async move { if n % 2 == 0 { Ok(n / 2) } else { Err("odd") } });
    /// assert_eq!(halves.collect::<Vec<_>>().await, [Ok(4), Ok(3), Err("odd")]);
    /// # }
    /// ```
    #[track_caller]
    pub fn try_then<U, F, Fut>(self, workers: usize, f: F) -> Flow<Result<U, E>>
    where
        U: Send + 'static,
        F: Fn(T) -> Fut + Send + Sync + 'static,
        Fut: Future<Output = Result<U, E>> + Send + 'static,
    {
        self.pooled("try_then", workers, Self::fallible(Host::Task, Order::Kept), f)
    }

    /// Like [`then_unordered`](Self::then_unordered), for work that can fail.
    ///
    /// An error still waits for the results of all earlier items. Those of later items may come
    /// before it, if they were ready.
    ///
    /// # Panics
    ///
    /// If `workers` is 0 or above 2^20.
    #[track_caller]
    pub fn try_then_unordered<U, F, Fut>(self, workers: usize, f: F) -> Flow<Result<U, E>>
    where
        U: Send + 'static,
        F: Fn(T) -> Fut + Send + Sync + 'static,
        Fut: Future<Output = Result<U, E>> + Send + 'static,
    {
        self.pooled("try_then_unordered", workers, Self::fallible(Host::Task, Order::Any), f)
    }

    /// Like [`then_by_key`](Self::then_by_key), for work that can fail. An error comes as in
    /// [`try_then_unordered`](Self::try_then_unordered), and no later item of its key is started.
    ///
    /// # Panics
    ///
    /// If `workers` is 0 or above 2^20.
    #[track_caller]
    pub fn try_then_by_key<K, U, G, F, Fut>(
        self,
        workers: usize,
        key: G,
        f: F,
    ) -> Flow<Result<U, E>>
    where
        K: Hash + Eq + Send + 'static,
        U: Send + 'static,
        G: FnMut(&T) -> K + Send + 'static,
        F: Fn(T) -> Fut + Send + Sync + 'static,
        Fut: Future<Output = Result<U, E>> + Send + 'static,
    {
        let kind = Kind { keys: Some(by_key(key)), ..Self::fallible(Host::Task, Order::Any) };
        self.pooled("try_then_by_key", workers, kind, f)
    }

    /// Like [`then_with`](Self::then_with), for work that can fail. An error of `init` takes the place
    /// of the item for which the worker was started.
    ///
    /// # Panics
    ///
    /// If `workers` is 0 or above 2^20.
    #[track_caller]
    pub fn try_then_with<S, U, I, Init, F>(
        self,
        workers: usize,
        init: I,
        f: F,
    ) -> Flow<Result<U, E>>
    where
        S: Send + 'static,
        U: Send + 'static,
        I: Fn() -> Init + Send + Sync + 'static,
        Init: Future<Output = Result<S, E>> + Send + 'static,
        F: AsyncFn(&mut S, T) -> Result<U, E> + for<'a> StatefulFn<'a, S, T, Result<U, E>>,
    {
        let work = WithState { init, check: |made: Result<S, E>| made.map_err(Err), f };
        self.pooled("try_then_with", workers, Self::fallible(Host::Task, Order::Kept), work)
    }

    /// Like [`map_blocking`](Self::map_blocking), for work that can fail. An error comes out once
    /// the calls that were running have returned.
    ///
    /// # Panics
    ///
    /// As for `map_blocking`.
    #[track_caller]
    pub fn try_map_blocking<U, F>(self, workers: usize, f: F) -> Flow<Result<U, E>>
    where
        U: Send + 'static,
        F: Fn(T) -> Result<U, E> + Send + Sync + 'static,
    {
        self.pooled(
            "try_map_blocking",
            workers,
            Self::fallible(Host::Thread, Order::Kept),
            move |item| future::ready(f(item)),
        )
    }

    fn fallible<U>(host: Host, order: Order) -> Kind<Result<T, E>, T, Result<U, E>> {
        Kind { host, order, keys: None, check: |item| item.map_err(Err), is_error: Result::is_err }
    }
}
