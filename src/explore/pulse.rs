//! A beat in real time. A task that only yields reaches no point and never lets the runtime park,
//! so nothing on its own thread would notice that it goes on for ever.

use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::mpsc::{self, RecvTimeoutError};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::task::Waker;
use std::thread;
use std::time::Duration;

const PERIOD: Duration = Duration::from_millis(25);

/// Its thread ends when it is dropped.
pub(super) struct Pulse {
    shared: Arc<Shared>,
    _alive: mpsc::Sender<()>,
}

struct Shared {
    has_beaten: AtomicBool,
    waker: Mutex<Waker>,
}

impl Shared {
    fn waker(&self) -> MutexGuard<'_, Waker> {
        self.waker.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl Pulse {
    pub(super) fn start() -> Self {
        let waker = Mutex::new(Waker::noop().clone());
        let shared = Arc::new(Shared { has_beaten: AtomicBool::new(false), waker });
        let ((_alive, dropped), theirs) = (mpsc::channel(), shared.clone());
        thread::spawn(move || {
            while dropped.recv_timeout(PERIOD) == Err(RecvTimeoutError::Timeout) {
                theirs.has_beaten.store(true, Relaxed);
                theirs.waker().wake_by_ref();
            }
        });
        Self { shared, _alive }
    }

    /// Has each beat wake `waker`, which is a runtime's own.
    pub(super) fn wake(&self, waker: &Waker) {
        self.shared.waker().clone_from(waker);
    }

    /// Whether there has been a beat since the last call.
    pub(super) fn has_beaten(&self) -> bool {
        self.shared.has_beaten.load(Relaxed) && self.shared.has_beaten.swap(false, Relaxed)
    }
}
