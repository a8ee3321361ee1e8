//! The one seam to whatever watches waits and guards. Only a [`Director`] changes what they do.
//!
//! | Name | Lives in | Tells of |
//! |---|---|---|
//! | [`Call`] | a future | the operation's name and the user's line, and each poll |
//! | [`Act`] | a method that does not wait, or a drop | the same, as it begins and ends |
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

/// Steers the operations of one thread.
#[cfg_attr(not(all(feature = "explore", not(loom))), allow(dead_code))]
pub(crate) struct Director {
    /// Decides whether a call may go on, and says so through the waker if it may not.
    pub(crate) poll: fn(&mut Notes, (Site, Moment), &Waker) -> Poll<()>,
    /// The thread is at a moment at which it cannot be made to return `Pending`.
    pub(crate) pass: fn(Site, Moment),
    /// A call that has been polled is dropped. The flag says whether it had begun to wait.
    pub(crate) cancel: fn(Notes, Site, bool),
}

/// Where in an operation a thread is. No internal lock is held at any of these.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Moment {
    Before,
    /// It has waited, and has been woken.
    Resumed,
    After,
    /// Around the drop of what the operation gave: a guard, or an end of a channel.
    BeforeDrop,
    AfterDrop,
}

/// What a [`Director`] keeps in a call, from all zeros. A future has two bytes to spare.
pub(crate) type Notes = [u8; if cfg!(feature = "explore") { 2 } else { 0 }];

thread_local!(pub(crate) static DIRECTOR: Cell<Option<&'static Director>> = const { Cell::new(None) });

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
        director().map_or(Poll::Ready(()), |it| {
            (it.poll)(&mut self.notes, (self.site, Moment::Before), cx.waker())
        })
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
            let moment = if is_queued.is_some() { Moment::Resumed } else { Moment::Before };
            ready!((director.poll)(&mut self.notes, (self.site, moment), cx.waker()));
            self.notes = Notes::default();
        }
        Poll::Ready(())
    }

    /// The operation completes, and has had its whole effect once the result is dropped.
    #[inline(always)]
    pub(crate) fn complete(self) -> Act {
        Act::until(self.site, Moment::After)
    }

    /// Nobody polls the call any longer, whether or not it has completed.
    #[inline(always)]
    pub(crate) fn abandon(self, is_waiting: bool) {
        if (is_waiting || { self.notes } != Notes::default())
            && let Some(director) = director()
        {
            (director.cancel)(self.notes, self.site, is_waiting);
        }
    }
}

const HAS_DIRECTORS: bool = cfg!(feature = "explore");

#[inline(always)]
fn director() -> Option<&'static Director> {
    if HAS_DIRECTORS { DIRECTOR.get() } else { None }
}

/// A step that does not wait. It lasts until this is dropped.
pub(crate) struct Act([Option<(Site, Moment)>; HAS_DIRECTORS as usize]);

impl Act {
    /// The call of `name` that the nearest caller without `#[track_caller]` has made.
    #[inline(always)]
    #[track_caller]
    pub(crate) fn here(name: &'static &'static str) -> Self {
        backend::stop_point();
        let site = Site::here(name);
        director().inspect(|it| (it.pass)(site, Moment::Before));
        Self::until(site, Moment::After)
    }

    /// The drop of what was made at `site`.
    #[inline(always)]
    pub(crate) fn dropping(site: impl FnOnce() -> Option<Site>) -> Self {
        let site =
            director().and_then(|it| site().inspect(|&site| (it.pass)(site, Moment::BeforeDrop)));
        Self([site.map(|site| (site, Moment::AfterDrop)); HAS_DIRECTORS as usize])
    }

    #[inline(always)]
    fn until(site: Site, end: Moment) -> Self {
        Self([Some((site, end)); HAS_DIRECTORS as usize])
    }
}

#[cfg(feature = "explore")]
impl Drop for Act {
    #[inline(always)]
    fn drop(&mut self) {
        director().zip(self.0[0]).inspect(|&(it, (site, end))| (it.pass)(site, end));
    }
}
