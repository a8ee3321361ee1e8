//! The task that takes a stage's items, as its window allows.

use super::link::{Break, Link};
use super::outlet::{Member, Order, Outlet};
use super::spawn::{Host, Spawner};
use super::window::default_window;
use std::future::poll_fn;
use std::task::{Poll, ready};

/// Numbers the items of `input` and gives them to `take`, which may end the stage in their place.
///
/// It asks for an item only when it has the room, so it never leaves a source in the middle of one.
pub(super) async fn feed<T, U>(
    mut member: Member<U>,
    mut input: Link<T>,
    mut take: impl FnMut(u64, T) -> Result<(), Result<U, Break>>,
) {
    let (outlet, mut number, mut has_room) = (member.outlet.clone(), 0, false);
    poll_fn(|cx| {
        while outlet.wants(number) {
            has_room = has_room || outlet.window.try_take();
            if !has_room && !input.is_stale() {
                input.poll_without_room(cx);
                return Poll::Pending;
            }
            match ready!(input.poll(cx)).map_err(Err).and_then(|item| take(number, item)) {
                Ok(()) => (number, has_room) = (number + 1, false),
                Err(Err(Break::Flush)) => outlet.flush(number),
                Err(last) => outlet.end_at(number, last),
            }
        }
        Poll::Ready(())
    })
    .await;
    member.finish();
}

/// Polls `input` in a task of its own, up to `window` items ahead of the link that it returns.
pub(super) fn run_ahead<T: Send + 'static>(
    input: Link<T>,
    window: usize,
    host: Host,
    spawner: &Spawner,
) -> Link<T> {
    let (member, output) = Outlet::open(&spawner.run, window, Order::Any);
    let (outlet, bell) = (member.outlet.clone(), member.outlet.window.feeder.clone());
    let push = move |number, item| {
        outlet.push(number, item);
        Ok(())
    };
    spawner.spawn(host, bell, feed(member, input, push));
    output
}

/// Gives the last stages a task, so that none runs in the consumer's. What waits in its queue
/// keeps its room in the window before them, so the bound that the user set there holds.
pub(super) fn keep_from_consumer<T: Send + 'static>(
    mut input: Link<T>,
    spawner: &Spawner,
) -> Link<T> {
    if input.is_queue {
        return input;
    }
    let Some(window) = input.origin.window.clone() else {
        return run_ahead(input, default_window(1), Host::Task, spawner);
    };
    let lent = Link::new(input.origin.clone(), move |cx| {
        let (next, loan) = window.lend(|| input.poll(cx));
        next.map_ok(|item| (item, loan))
    });
    let mut queue = run_ahead(lent, default_window(1), Host::Task, spawner);
    let mut output = Link::new(queue.origin.clone(), move |cx| queue.poll(cx).map_ok(|it| it.0));
    output.is_queue = true;
    output
}
