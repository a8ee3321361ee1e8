//! Where a flow's items come from.

use super::feeder::run_ahead;
use super::link::{Break, Link, Origin, Pace};
use super::meter::Meter;
use super::run::{Run, Stopped};
use super::spawn::Host;
use super::typed::Flow;
use super::window::default_window;
use futures_core::Stream;
use std::sync::Arc;
use std::task::{Context, Poll};

/// A [`Flow`] of the items of an iterator, which may be endless.
///
/// The iterator runs in a task. For one that blocks, use [`from_blocking_iter`].
#[track_caller]
pub fn from_iter<I>(items: I) -> Flow<I::Item>
where
    I: IntoIterator<Item: Send + 'static, IntoIter: Send + 'static>,
{
    let mut items = items.into_iter();
    source("from_iter", move |_| Poll::Ready(items.next()))
}

/// A [`Flow`] of the items of an iterator that blocks, such as the lines of a file. It runs on a
/// thread of its own, as the workers of [`Flow::map_blocking`] do.
#[track_caller]
pub fn from_blocking_iter<I>(items: I) -> Flow<I::Item>
where
    I: IntoIterator<Item: Send + 'static, IntoIter: Send + 'static>,
{
    let mut items = items.into_iter();
    let flow = source("from_blocking_iter", move |_| Poll::Ready(items.next()));
    flow.add(None, |input, settings, spawner| {
        run_ahead(input, settings.window.take().unwrap_or(default_window(1)), Host::Reader, spawner)
    })
}

/// A [`Flow`] of the items of a stream, which may be endless.
///
/// ```
/// # #[tokio::main] async fn main() {
/// use futures::StreamExt;
///
/// let (tx, rx) = syncbit::multiqueue::bounded(8);
/// let mut lengths = syncbit::flow::from_stream(rx).map(str::len);
/// tx.send("four").await.unwrap();
/// assert_eq!(lengths.next().await, Some(4));
/// # }
/// ```
#[track_caller]
pub fn from_stream<S>(stream: S) -> Flow<S::Item>
where
    S: Stream<Item: Send + 'static> + Send + 'static,
{
    let mut stream = Box::pin(stream);
    source("from_stream", move |cx| stream.as_mut().poll_next(cx))
}

#[track_caller]
fn source<T: Send + 'static>(
    name: &'static str,
    mut poll: impl FnMut(&mut Context<'_>) -> Poll<Option<T>> + Send + 'static,
) -> Flow<T> {
    let meter = Meter::new(name, 1);
    let (timer, run) = (meter.clone(), Arc::<Run>::default());
    let (mut pace, mut asked) = (Pace::default(), None);
    let link = Link::new(Origin { run: run.clone(), window: None }, move |cx| {
        let next = pace.poll(cx, |cx| {
            match run.stopped() {
                Some(Stopped::AsAsked) => return Poll::Ready(Err(Break::Finished)),
                Some(Stopped::Lost) => return Poll::Ready(Err(Break::Lost)),
                None if run.has_failed_fast() => return Poll::Ready(Err(Break::Finished)),
                None => {}
            }
            let busy = asked.take().unwrap_or_else(|| timer.begin());
            let Poll::Ready(next) = poll(cx) else {
                asked = Some(busy);
                return Poll::Pending;
            };
            Poll::Ready(next.inspect(|_| busy.finish()).ok_or(Break::Finished))
        });
        next.map_err(|end| (run.source_has_ended(), end).1)
    });
    Flow::new(link, meter)
}
