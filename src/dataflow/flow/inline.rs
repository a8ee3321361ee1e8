//! Stages that run in the task that takes their items.

use super::link::{Break, Link, Next, Pace, Rate};
use super::meter::Meter;
use super::typed::Flow;
use std::sync::atomic::Ordering::Relaxed;
use std::task::{Context, Poll, ready};

/// The test for an error, in a stage that does not look for errors.
pub(super) fn never<T>(_: &T) -> bool {
    false
}

impl<T: Send + 'static> Flow<T> {
    /// Adds a stage that gives one item at most for each.
    #[track_caller]
    pub(super) fn inline<U: Send + 'static>(
        self,
        name: &'static str,
        is_error: fn(&U) -> bool,
        mut f: impl FnMut(T) -> Option<U> + Send + 'static,
    ) -> Flow<U> {
        let meter = Meter::new(name, 1);
        self.add(Some(meter.clone()), move |input, settings, _| {
            until_error(limited(input, settings.rate.take()), is_error, move |input, cx| {
                loop {
                    let item = ready!(input.poll(cx))?;
                    let (busy, result) = (meter.begin(), f(item));
                    busy.finish();
                    if let Some(result) = result {
                        return Poll::Ready(Ok(result));
                    }
                }
            })
        })
    }

    /// Adds a stage that gives any number of items for each.
    #[track_caller]
    pub(super) fn expand<I: Iterator<Item: Send + 'static> + Send + 'static>(
        self,
        name: &'static str,
        is_error: fn(&I::Item) -> bool,
        mut f: impl FnMut(T) -> I + Send + 'static,
    ) -> Flow<I::Item> {
        let (meter, mut pace, mut rest) = (Meter::new(name, 1), Pace::default(), None::<I>);
        self.add(Some(meter.clone()), move |input, settings, _| {
            until_error(limited(input, settings.rate.take()), is_error, move |input, cx| {
                loop {
                    if input.is_stale() {
                        input.origin.run.discard(rest.take());
                    }
                    let Some(items) = &mut rest else {
                        let item = ready!(input.poll(cx))?;
                        let _busy = meter.begin();
                        rest = Some(f(item));
                        continue;
                    };
                    match ready!(pace.poll(cx, |_| Poll::Ready((meter.begin(), items.next())))) {
                        (_, Some(item)) => return Poll::Ready(Ok(item)),
                        (busy, None) => (rest, ()) = (None, busy.finish()),
                    }
                }
            })
        })
    }
}

/// A link that ends after the first error that `step` gives.
fn until_error<T: 'static, U: Send + 'static>(
    mut input: Link<T>,
    is_error: fn(&U) -> bool,
    mut step: impl FnMut(&mut Link<T>, &mut Context<'_>) -> Next<U> + Send + 'static,
) -> Link<U> {
    let mut after_flush = None;
    Link::new(input.origin.clone(), move |cx| {
        if let Some(error) = after_flush.take() {
            return Poll::Ready(Ok(error));
        }
        let result = ready!(step(&mut input, cx))?;
        if is_error(&result) {
            input.close();
            if input.origin.run.fails_fast.load(Relaxed) {
                after_flush = Some(result);
                return Poll::Ready(Err(Break::Flush));
            }
        }
        Poll::Ready(Ok(result))
    })
}

/// Holds each item of `input` back until `rate` lets it through. Waiting before the item has come
/// would delay the end too.
pub(super) fn limited<T: Send + 'static>(mut input: Link<T>, rate: Option<Rate>) -> Link<T> {
    let Some(mut rate) = rate else { return input };
    let mut held = None;
    Link::new(input.origin.clone(), move |cx| {
        if input.is_stale() {
            input.origin.run.discard(held.take());
        }
        if held.is_none() {
            held = Some(ready!(input.poll(cx))?);
        }
        if !input.is_flushed {
            ready!(rate(cx));
        }
        Poll::Ready(held.take().ok_or(Break::Finished))
    })
}
