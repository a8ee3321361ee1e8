//! Stands in for `scheduler.rs` without the feature `tokio`.

#[inline]
pub(super) fn is_present() -> bool {
    false
}

pub(super) fn has_budget() -> bool {
    true
}

pub(super) fn spend() {}

pub(crate) fn has_other_workers() -> bool {
    false
}
