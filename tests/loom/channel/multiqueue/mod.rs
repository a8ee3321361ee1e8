//! The channel under loom. Each item carries a loom cell, so a missing ordering fails a model.
//!
//! Loom cannot bound two threads that spin at once on a third, so most models have two threads.

mod closing;
mod copies;
mod waiting;

use loom::cell::Cell;
use std::pin::Pin;
use std::sync::Arc;
use std::task::{Context, Waker};
use syncbit::multiqueue::Receiver;

/// A number that is written when it is made and dropped, and read when it is cloned.
struct Item {
    number: Cell<u32>,
    /// Loom reports this if it leaks.
    _alive: loom::alloc::Track<()>,
}

// SAFETY: it is only read while shared, and loom checks that.
unsafe impl Sync for Item {}

fn item(number: u32) -> Item {
    let item = Item { number: Cell::new(0), _alive: loom::alloc::Track::new(()) };
    item.number.set(number);
    item
}

impl Item {
    fn get(&self) -> u32 {
        self.number.get()
    }
}

impl Clone for Item {
    fn clone(&self) -> Self {
        item(self.get())
    }
}

impl Drop for Item {
    fn drop(&mut self) {
        self.number.set(u32::MAX);
    }
}

/// A flag outside the channel, which only the channel's orderings protect. Clones share it.
#[derive(Clone)]
struct Note(Arc<Item>);

impl Note {
    fn new() -> Self {
        Self(Arc::new(item(0)))
    }

    fn write(&self) {
        self.0.number.set(1);
    }

    fn assert_written(&self) {
        assert_eq!(self.0.get(), 1);
    }
}

/// Polls `future` once, and expects it to wait.
fn parked<F: Future>(future: F) -> Pin<Box<F>> {
    let mut future = Box::pin(future);
    assert!(is_pending(future.as_mut()));
    future
}

fn is_pending<F: Future>(future: Pin<&mut F>) -> bool {
    future.poll(&mut Context::from_waker(Waker::noop())).is_pending()
}

fn recv(rx: &Receiver<Item>) -> Option<u32> {
    rx.blocking_recv().ok().map(|item| item.get())
}

fn try_recv(rx: &Receiver<Item>) -> Option<(u32, usize)> {
    rx.try_recv_indexed().ok().map(|(item, index)| (item.get(), index))
}

/// Runs `f` on another thread with its own handle, which lives until the thread is joined.
fn spawn_with<H: Clone + 'static, R: 'static>(
    handle: &H,
    f: impl FnOnce(&H) -> R + 'static,
) -> impl FnOnce() -> R + 'static {
    let handle = handle.clone();
    let thread = loom::thread::spawn(move || (f(&handle), handle));
    move || thread.join().unwrap().0
}
