//! What tokio can tell about the caller.

/// What changes whenever a worker parks, and after every few tasks that it runs: how often it has
/// parked and unparked, and how long it has been busy.
pub(crate) type Pulse = (u64, std::time::Duration);

#[cfg(feature = "tokio")]
mod imp {
    use super::Pulse;
    use std::cell::Cell;
    use std::hash::{Hash, Hasher};
    use std::pin::pin;
    use std::sync::{Arc, LazyLock};
    use std::task::{Context, Wake, Waker};
    use tokio::runtime::{Handle, RuntimeFlavor};

    pub(crate) struct Runtime(Handle);

    impl Runtime {
        pub(crate) fn current() -> Option<Self> {
            Handle::try_current().ok().map(Self)
        }

        pub(crate) fn is_multi_thread(&self) -> bool {
            self.0.runtime_flavor() != RuntimeFlavor::CurrentThread
        }

        /// One for each worker, or `None` for a worker that is parked or has no task to hold up.
        pub(crate) fn pulses(&self) -> Vec<Option<Pulse>> {
            let metrics = self.0.metrics();
            let pulse = |worker| {
                let count = metrics.worker_park_unpark_count(worker);
                (count.is_multiple_of(2) && metrics.num_alive_tasks() > 0)
                    .then(|| (count, metrics.worker_total_busy_duration(worker)))
            };
            (0..metrics.num_workers()).map(pulse).collect()
        }
    }

    /// Tokio shows the number in a task's id only to a hasher.
    struct Number(u64);

    impl Hasher for Number {
        #[inline]
        fn write(&mut self, bytes: &[u8]) {
            self.0 = bytes.iter().fold(self.0, |sum, &byte| sum.rotate_left(8) ^ u64::from(byte));
        }

        #[inline]
        fn write_u64(&mut self, number: u64) {
            self.0 ^= number;
        }

        #[inline]
        fn finish(&self) -> u64 {
            self.0
        }
    }

    /// The id of the running tokio task, or 0.
    #[inline]
    pub(crate) fn task_id() -> u64 {
        let mut number = Number(0);
        tokio::task::try_id().inspect(|id| id.hash(&mut number));
        number.finish()
    }

    /// Whether this thread has a runtime's tasks to run. Only there does a yield put off its
    /// wake-up: it does not in `spawn_blocking` or `block_in_place`.
    pub(crate) fn is_worker() -> bool {
        thread_local!(static WOKEN: Cell<bool> = const { Cell::new(false) });
        static PROBE: LazyLock<Waker> = LazyLock::new(|| Arc::new(Probe).into());
        struct Probe;
        impl Wake for Probe {
            fn wake(self: Arc<Self>) {
                WOKEN.set(true);
            }
        }
        Handle::try_current().is_ok() && {
            WOKEN.set(false);
            let _ = pin!(tokio::task::yield_now()).poll(&mut Context::from_waker(&PROBE));
            !WOKEN.get()
        }
    }
}

#[cfg(not(feature = "tokio"))]
mod imp {
    /// None is ever made.
    pub(crate) struct Runtime;

    impl Runtime {
        pub(crate) fn current() -> Option<Self> {
            None
        }

        pub(crate) fn is_multi_thread(&self) -> bool {
            false
        }

        pub(crate) fn pulses(&self) -> Vec<Option<super::Pulse>> {
            Vec::new()
        }
    }

    #[inline]
    pub(crate) fn task_id() -> u64 {
        0
    }

    pub(crate) fn is_worker() -> bool {
        false
    }
}

pub(crate) use imp::{Runtime, is_worker, task_id};
