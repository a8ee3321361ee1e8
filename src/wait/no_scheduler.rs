//! Stands in for `scheduler.rs`, which documents each name, without the feature `tokio`.

pub(super) type TaskId = ();

pub(super) const FULL_BUDGET: u8 = 128;

#[inline]
pub(super) fn is_present() -> bool {
    false
}

#[inline]
pub(super) fn has_budget() -> bool {
    true
}

pub(super) fn spend() {}

pub(super) fn is_unconstrained() -> bool {
    true
}

pub(super) fn without_budget<T>(mut f: impl FnMut() -> T) -> T {
    f()
}

pub(super) fn current_task() -> Option<TaskId> {
    None
}

pub(super) fn yield_now(waker: &std::task::Waker) -> bool {
    // Unchecked: mutants are built with the feature `tokio`.
    waker.wake_by_ref();
    false
}

pub(super) fn is_task(_: &std::task::Waker) -> bool {
    false
}

#[derive(Clone, Copy)]
pub(super) struct DriverWatch;

impl DriverWatch {
    pub(super) fn start() -> Self {
        Self
    }

    pub(super) fn is_running(self) -> bool {
        false
    }
}

#[inline]
pub(super) fn has_other_workers() -> bool {
    false
}

pub(super) fn check_still_worker() {}

pub(super) fn wake_idle_task() {}

pub(crate) enum Background {}

impl Background {
    pub(crate) fn current() -> Option<Self> {
        None
    }

    #[cfg(not(loom))]
    pub(crate) fn spawn(self, _: impl Future<Output = ()> + Send + 'static) {}

    #[cfg(not(loom))]
    pub(crate) fn enter(self, _: impl FnOnce()) {}

    pub(crate) fn has_workers(&self) -> bool {
        match *self {}
    }

    pub(crate) fn repeat(self, _: impl FnMut() -> bool + Send + 'static) {
        match self {}
    }
}
