//! The stages that end a flow at its first error.

use super::outlet::Order;
use super::pool::Pool;
use super::spawn::Host;
use super::typed::Flow;
use std::future;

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
    /// let halves = syncbit::pipeline::from_iter([8, 6, 5, 4])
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
        let pool = Self::pool(Host::Task, Order::Kept);
        self.pooled("try_then", workers, pool, move |item| flatten(item.map(&f)))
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
        let pool = Self::pool(Host::Task, Order::Any);
        self.pooled("try_then_unordered", workers, pool, move |item| flatten(item.map(&f)))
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
        let pool = Self::pool(Host::Thread, Order::Kept);
        self.pooled("try_map_blocking", workers, pool, move |item| future::ready(item.and_then(&f)))
    }

    fn pool<U>(host: Host, order: Order) -> Pool<Result<T, E>, Result<U, E>> {
        Pool { host, order, is_last: (Result::is_err, Result::is_err) }
    }
}

async fn flatten<U, E>(work: Result<impl Future<Output = Result<U, E>>, E>) -> Result<U, E> {
    work?.await
}
