//! A waker that counts its uses, and can run any code when it is used.

use std::pin::Pin;
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering::SeqCst};
use std::task::{Context, Poll, RawWaker, RawWakerVTable, Waker};

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Use {
    Clone,
    Wake,
    Drop,
}

struct Inner {
    wakes: AtomicUsize,
    hook: Box<dyn Fn(Use) + Send + Sync>,
}

pub struct Probe(Arc<Inner>);

impl Probe {
    pub fn new() -> Self {
        Self::with_hook(|_| {})
    }

    pub fn with_hook(hook: impl Fn(Use) + Send + Sync + 'static) -> Self {
        Self(Arc::new(Inner { wakes: AtomicUsize::new(0), hook: Box::new(hook) }))
    }

    /// Panics, without a message, each time it is used in this way.
    pub fn panicking_on(fatal: Use) -> Self {
        Self::with_hook(move |used| {
            if used == fatal {
                std::panic::resume_unwind(Box::new(used));
            }
        })
    }

    pub fn poll<F: Future + ?Sized>(&self, future: Pin<&mut F>) -> Poll<F::Output> {
        self.0.wakes.store(0, SeqCst);
        // SAFETY: the waker borrows `self`'s count, so it is never dropped.
        let waker = unsafe { Waker::new(Arc::as_ptr(&self.0).cast(), &VTABLE) };
        future.poll(&mut Context::from_waker(&std::mem::ManuallyDrop::new(waker)))
    }

    /// Whether it was woken since its last poll began.
    pub fn is_woken(&self) -> bool {
        self.0.wakes.load(SeqCst) > 0
    }

    /// How many clones of the waker exist.
    pub fn clones(&self) -> usize {
        Arc::strong_count(&self.0) - 1
    }
}

static VTABLE: RawWakerVTable = RawWakerVTable::new(
    |data| {
        (inner(data).hook)(Use::Clone);
        // SAFETY: `data` is a live `Arc<Inner>`.
        unsafe { Arc::increment_strong_count(data.cast::<Inner>()) };
        RawWaker::new(data, &VTABLE)
    },
    |data| wake(&owned(data)),
    |data| wake(inner(data)),
    |data| (owned(data).hook)(Use::Drop),
);

fn wake(inner: &Inner) {
    inner.wakes.fetch_add(1, SeqCst);
    (inner.hook)(Use::Wake);
}

fn inner<'a>(data: *const ()) -> &'a Inner {
    // SAFETY: only the table calls this, with the data of a live waker.
    unsafe { &*data.cast() }
}

fn owned(data: *const ()) -> Arc<Inner> {
    // SAFETY: only the table calls this, with the data of a clone that is being used up.
    unsafe { Arc::from_raw(data.cast()) }
}
