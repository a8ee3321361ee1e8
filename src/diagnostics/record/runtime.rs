//! What tokio can tell about the caller.

#[cfg(feature = "tokio")]
mod imp {
    use std::cell::Cell;
    use std::hash::{Hash, Hasher};
    use std::pin::pin;
    use std::sync::{Arc, LazyLock};
    use std::task::{Context, Wake, Waker};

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
        tokio::runtime::Handle::try_current().is_ok() && {
            WOKEN.set(false);
            let _ = pin!(tokio::task::yield_now()).poll(&mut Context::from_waker(&PROBE));
            !WOKEN.get()
        }
    }
}

#[cfg(not(feature = "tokio"))]
mod imp {
    #[inline]
    pub(crate) fn task_id() -> u64 {
        0
    }

    pub(crate) fn is_worker() -> bool {
        false
    }
}

pub(super) use imp::{is_worker, task_id};
