//! Stands in for `scheduler.rs`, which documents each name, without the feature `tokio`.

pub(super) type TaskId = u8;

pub(super) fn current_task() -> Option<TaskId> {
    None
}

#[inline(always)]
pub(crate) fn has_budget() -> bool {
    true
}

pub(crate) use {has_budget as spend, has_budget as is_unconstrained};

pub(super) fn without_budget<T>(mut f: impl FnMut() -> T) -> T {
    f()
}

pub(super) fn wake_after_drivers(_: &std::task::Waker) {}

pub(crate) fn has_other_workers() -> bool {
    false
}

pub(crate) fn yields_to_let_all_run() -> u8 {
    1
}

#[derive(Clone)]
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
