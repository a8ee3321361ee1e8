//! Stands in for `point.rs`, which documents each name, without the feature `explore`.

use crate::diagnostics::record::Site;
use std::task::{Context, Poll};

#[derive(Clone, Copy, Default)]
pub(super) struct Point {}

impl Point {
    #[inline(always)]
    pub(super) fn poll_once(&mut self, _: Site, _: &Context<'_>) -> Poll<()> {
        Poll::Ready(())
    }

    #[inline(always)]
    pub(super) fn poll_step(
        &mut self,
        _: Site,
        _: &Context<'_>,
        _: impl FnOnce() -> Option<bool>,
    ) -> Poll<()> {
        Poll::Ready(())
    }
}
