//! The one seam to whatever watches waits and guards. Only an explorer changes what they do.
//!
//! | Name | Lives in | Tells of |
//! |---|---|---|
//! | [`Call`] | a future | the operation's name and the user's line, and each poll |
//! | [`Label`], [`Stock`] | a lock, a semaphore | which lock it is, and each [`Want`] that it serves |
//! | [`Mark`] | a waiter's node | joining a queue, being signalled, and leaving |
//! | [`Claim`] | a guard | a hold, and its [`Origin`] |
//! | [`Blocking`] | a `blocking_` call | that the thread is the waiter |

pub(crate) use crate::diagnostics::record::{Blocking, Claim, Label, Mark, Origin, Stock, Want};

use super::point::Point;
use crate::backend::Caller;
use crate::diagnostics::record::Site;
use std::task::{Context, Poll};

/// One call of a waiting method. It is packed so that a future's flags fit in beside its point.
#[derive(Clone, Copy)]
#[repr(C, packed(2))]
pub(crate) struct Call {
    site: Site,
    point: Point,
}

impl Call {
    /// The call of `name` that the nearest caller without `#[track_caller]` has made.
    #[inline(always)]
    #[track_caller]
    pub(crate) fn here(name: &'static &'static str) -> Self {
        Self { site: Site::here(name), point: Point::default() }
    }

    #[inline(always)]
    pub(crate) fn site(self) -> Site {
        self.site
    }

    /// Takes the name and line of `other`. A task that has been held at this call stays held.
    #[inline(always)]
    pub(crate) fn rename(&mut self, other: Self) {
        self.site = other.site;
    }

    /// Comes first in each poll of the operation, which does nothing until this is ready.
    #[inline(always)]
    pub(crate) fn poll_start(&mut self, cx: &Context<'_>) -> Poll<()> {
        Caller::at(self.site.location).note();
        self.point.poll_once(self.site, cx)
    }

    /// The same for an operation that may start again, and that knows how far it has got.
    /// `is_queued` is `None` until it has had to wait, and then false once it has been woken.
    #[inline(always)]
    pub(crate) fn poll_step(
        &mut self,
        cx: &Context<'_>,
        is_queued: impl FnOnce() -> Option<bool>,
    ) -> Poll<()> {
        Caller::at(self.site.location).note();
        self.point.poll_step(self.site, cx, is_queued)
    }
}
