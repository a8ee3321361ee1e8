//! The backend for real threads on real hardware.

use super::Local;
use std::cell::Cell;
use std::pin::Pin;
use std::sync::atomic::Ordering;
use std::sync::{Arc, Condvar, Mutex};
use std::task::{Context, Poll, Wake, Waker};
use std::time::{Duration, Instant};

pub(crate) use super::spinlock::SpinLock;
pub(crate) use std::hint::{spin_loop as relax_briefly, spin_loop as spin_hint};
pub(crate) use std::sync::atomic::{AtomicBool, AtomicU32, AtomicU64, AtomicUsize, fence};
pub(crate) use std::thread::{panicking, sleep, yield_now};

/// Shared memory whose accesses some protocol keeps apart. Loom checks that it does.
#[repr(transparent)]
pub(crate) struct UnsafeCell<T>(std::cell::UnsafeCell<T>);

impl<T> UnsafeCell<T> {
    #[inline]
    pub(crate) const fn new(value: T) -> Self {
        Self(std::cell::UnsafeCell::new(value))
    }

    #[inline]
    pub(crate) fn with<R>(&self, read: impl FnOnce(*const T) -> R) -> R {
        read(self.0.get())
    }

    #[inline]
    pub(crate) fn with_mut<R>(&self, write: impl FnOnce(*mut T) -> R) -> R {
        write(self.0.get())
    }
}

/// The word of a waiter's node. The simulator leaves it out when it says where a processor is stuck.
#[inline]
pub(crate) fn waiter_word(value: u32) -> std::sync::atomic::AtomicU32 {
    value.into()
}

/// Stands between a `SeqCst` write and a `SeqCst` read that must not pass it.
///
/// The language already orders them. Loom does not, so there this is a fence.
#[inline]
pub(crate) fn seq_cst_order() {}

/// Whether the caller runs on a real thread, where an executor's budget applies.
#[cfg(any(feature = "tokio", feature = "diagnostics"))]
#[inline]
pub(crate) fn is_native() -> bool {
    true
}

/// How many rounds to run of a spin that asks for `wanted`.
#[inline]
pub(crate) fn spin_rounds(wanted: u32) -> u32 {
    wanted
}

/// Marks a place where the simulator may unwind a processor whose run it is stopping.
///
/// Each poll of a wait is one, and so is each [`Act`](crate::wait::observer::Act). A loop that only
/// reads needs none. Any other function that writes or locks a queue, such as a handle's `clone`,
/// calls this first.
#[inline]
pub(crate) fn stop_point() {}

/// The word's place in an order that all threads agree on while it stays where it is.
#[inline]
#[cfg_attr(feature = "sim", expect(dead_code))]
pub(crate) fn rank(word: &AtomicU32) -> u64 {
    std::ptr::from_ref(word).addr() as u64
}

/// Gives access to the calling processor's own state.
#[inline]
pub(crate) fn with_local<R>(f: impl FnOnce(&Local) -> R) -> R {
    thread_local!(static LOCAL: Local = const { Local::new() });
    LOCAL.with(f)
}

/// A small number that differs between processors that started one after another.
#[inline]
pub(crate) fn processor_index() -> usize {
    static NEXT: AtomicUsize = AtomicUsize::new(0);
    thread_local!(static INDEX: usize = NEXT.fetch_add(1, Ordering::Relaxed));
    INDEX.with(|index| *index)
}

/// It leaves the thread's own park token alone, since an executor on the thread may need that.
#[derive(Default)]
struct Parker {
    /// Whether it has been woken, and whether its thread sleeps.
    state: Mutex<(bool, bool)>,
    changed: Condvar,
}

impl Parker {
    /// Sleeps until woken. Returns `false` at the deadline, even if wake-ups keep coming.
    fn park(&self, deadline: Option<Instant>) -> bool {
        let mut state = self.state.lock().expect(NO_PANIC);
        loop {
            let left = deadline.map(|at| at.saturating_duration_since(Instant::now()));
            if left == Some(Duration::ZERO) || state.0 {
                *state = (false, false);
                return left != Some(Duration::ZERO);
            }
            state.1 = true;
            state = match left {
                None => self.changed.wait(state).expect(NO_PANIC),
                Some(left) => self.changed.wait_timeout(state, left).expect(NO_PANIC).0,
            };
        }
    }
}

const NO_PANIC: &str = "nothing panics under a parker's lock";

impl Wake for Parker {
    fn wake(self: Arc<Self>) {
        self.wake_by_ref();
    }

    fn wake_by_ref(self: &Arc<Self>) {
        let (_, sleeps) =
            std::mem::replace(&mut *self.state.lock().expect(NO_PANIC), (true, false));
        if sleeps {
            self.changed.notify_one();
        }
    }
}

/// Polls `future` on this processor, sleeping in between, for at most `timeout`.
pub(crate) fn block_on<F: Future>(
    mut future: Pin<&mut F>,
    timeout: Option<Duration>,
) -> Option<F::Output> {
    // The parker is taken out while in use, so a nested call gets its own.
    thread_local!(static SPARE: Cell<Option<Arc<Parker>>> = const { Cell::new(None) });
    let parker = SPARE.try_with(Cell::take).ok().flatten().unwrap_or_default();
    let waker = Waker::from(Arc::clone(&parker));
    let mut poll = || future.as_mut().poll(&mut Context::from_waker(&waker));
    let mut polled = poll();
    if polled.is_pending() {
        // The clock is read only now, as some targets have none. A deadline too far off to
        // represent is no deadline.
        let deadline = timeout.and_then(|timeout| Instant::now().checked_add(timeout));
        let mut in_time = true;
        // The poll after the deadline takes a grant that came just before it.
        while polled.is_pending() && in_time {
            in_time = parker.park(deadline);
            polled = poll();
        }
    }
    // While the thread exits there is nowhere to keep it.
    let _ = SPARE.try_with(|spare| spare.set(Some(parker)));
    if let Poll::Ready(output) = polled { Some(output) } else { None }
}
