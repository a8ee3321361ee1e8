//! The one seam to whatever watches waits and guards. Only a [`Director`] changes what they do.
//!
//! | Name | Lives in | Tells of |
//! |---|---|---|
//! | [`Call`] | a future | the operation's name and the user's line, and each poll |
//! | [`Act`] | a method that does not wait | the same, once |
//! | [`Label`], [`Stock`] | a lock, a semaphore | which lock it is, and each [`Want`] that it serves |
//! | [`Plate`], [`Asker`] | a channel, a `oneshot` | which channel it is, and who sends and receives |
//! | [`Mark`] | a waiter's node | joining a queue, being signalled, and leaving |
//! | [`Claim`] | a guard | a hold, and its [`Origin`] |
//! | [`Blocking`] | a `blocking_` call | that the thread is the waiter |

#[cfg(all(feature = "diagnostics", not(loom)))]
use crate::diagnostics::record;
#[cfg(any(not(feature = "diagnostics"), loom))]
#[path = "../diagnostics/no_record.rs"]
mod record;

pub(crate) use record::{Asker, Blocking, Claim, Label, Mark, Origin, Plate, Site, Stock, Want};

use crate::backend;
use std::cell::Cell;
use std::task::{Context, Poll, Waker, ready};

/// Decides whether a call may go on, and says so through the waker if it may not. It gets the
/// call's own notes, its site, and whether it resumes after a wait.
pub(crate) type Director = fn(&mut Notes, (Site, bool), &Waker) -> Poll<()>;
/// What a [`Director`] keeps in a call, from all zeros. A future has two bytes to spare.
pub(crate) type Notes = [u8; if cfg!(feature = "explore") { 2 } else { 0 }];

thread_local!(pub(crate) static DIRECTOR: Cell<Option<Director>> = const { Cell::new(None) });

/// One call of a waiting method. It is packed so that a future's flags fit in beside its notes.
#[derive(Clone, Copy)]
#[repr(C, packed(2))]
pub(crate) struct Call {
    site: Site,
    notes: Notes,
}

impl Call {
    /// The call of `name` that the nearest caller without `#[track_caller]` has made.
    #[inline(always)]
    #[track_caller]
    pub(crate) fn here(name: &'static &'static str) -> Self {
        Self { site: Site::here(name), notes: Notes::default() }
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
        self.site.caller().note();
        director().map_or(Poll::Ready(()), |it| it(&mut self.notes, (self.site, false), cx.waker()))
    }

    /// The same for an operation that may start again, and that knows how far it has got.
    /// `is_queued` is `None` until it has had to wait, and then false once it has been woken. A
    /// waiter that is still queued is never held, or two in one task would wake each other for ever.
    #[inline(always)]
    pub(crate) fn poll_step(
        &mut self,
        cx: &Context<'_>,
        is_queued: impl FnOnce() -> Option<bool>,
    ) -> Poll<()> {
        self.site.caller().note();
        if let Some(director) = director()
            && let is_queued @ (None | Some(false)) = is_queued()
        {
            ready!(director(&mut self.notes, (self.site, is_queued.is_some()), cx.waker()));
            self.notes = Notes::default();
        }
        Poll::Ready(())
    }
}

#[inline(always)]
fn director() -> Option<Director> {
    if cfg!(feature = "explore") { DIRECTOR.get() } else { None }
}

/// One call of a method that does not wait. It lasts until the method returns.
pub(crate) struct Act;

impl Act {
    #[inline(always)]
    pub(crate) fn here(_: &'static &'static str) -> Self {
        backend::stop_point();
        Self
    }
}
