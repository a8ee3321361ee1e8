//! The one seam to whatever watches waits and guards. It changes nothing that they do.
//!
//! | Name | Lives in | Tells of |
//! |---|---|---|
//! | [`Call`] | a future | the operation's name and the user's line, and each poll |
//! | [`Label`], [`Stock`] | a lock, a semaphore | which lock it is, and each [`Want`] that it serves |
//! | [`Mark`] | a waiter's node | joining a queue, being signalled, and leaving |
//! | [`Claim`] | a guard | a hold, and its [`Origin`] |
//! | [`Blocking`] | a `blocking_` call | that the thread is the waiter |

pub(crate) use crate::diagnostics::record::{Blocking, Claim, Label, Mark, Origin, Stock, Want};

use crate::diagnostics::record::Site;
use std::task::{Context, Poll};

/// One call of a waiting method.
#[derive(Clone, Copy)]
pub(crate) struct Call {
    site: Site,
}

impl Call {
    /// The call of `name` that the nearest caller without `#[track_caller]` has made.
    #[inline(always)]
    #[track_caller]
    pub(crate) fn here(name: &'static &'static str) -> Self {
        Self { site: Site::here(name) }
    }

    #[inline(always)]
    pub(crate) fn site(self) -> Site {
        self.site
    }

    /// Comes first in each poll of the operation, which does nothing until this is ready.
    #[inline(always)]
    pub(crate) fn poll_start(&mut self, _: &Context<'_>) -> Poll<()> {
        Poll::Ready(())
    }
}
