//! The readers/writers lock without its data: the state word and the queue, put together.

use super::overtaking::{Turns, Waiters};
use super::policy::Policy;
use super::queue::{Place, Queue};
use super::state::{Access, CLOSED, DRAINING, GATE, QUEUED, READERS_WAIT, WAITING, WOKEN};
use super::state::{State, readers};
use crate::backend::const_fn;
use crate::wait::Primitive;
use crate::wait::observer::{Label, Want};

pub(crate) struct RawRwLock {
    pub(super) state: State,
    pub(super) queue: Queue,
    pub(super) label: Label,
}

impl Primitive for RawRwLock {
    type Raw = Self;

    #[inline]
    fn raw(&self) -> &Self {
        self
    }
}

impl RawRwLock {
    const_fn! {
        pub(super) const fn new(policy: Policy, max_readers: u32) -> Self {
            let state = State::new(policy, max_readers);
            Self { state, queue: Queue::new(Turns::NEW), label: Label::new() }
        }
    }

    /// `access`, as diagnostics see it.
    #[inline(always)]
    pub(super) fn want(&self, access: Access) -> Want<'_> {
        match access {
            Access::Read => {
                self.label.shared(self.state.cap(), self.state.policy == Policy::ReaderFirst)
            }
            Access::Upgradable => self.label.upgradable(),
            Access::Write => self.label.exclusive(),
        }
    }

    #[inline(never)]
    pub(super) fn with_waiters<T>(&self, f: impl FnOnce(&mut Waiters<'_, '_>) -> T) -> T {
        self.queue.lock(|queue| f(&mut Waiters { state: &self.state, queue }))
    }

    #[inline(always)]
    pub(super) fn is_fifo(&self) -> bool {
        self.state.policy == Policy::Fifo
    }

    /// Takes a cancelled waiter out. Returns whether it had been granted its access.
    pub(super) fn cancel(&self, place: &Place<'_>, access: Access, has_gate: bool) -> bool {
        match self.is_fifo() {
            true => self.cancel_in_order(place),
            false => self.with_waiters(|waiters| waiters.cancel(place, access, has_gate)),
        }
    }

    pub(super) fn readers(&self) -> usize {
        readers(self.state.get()).min(self.state.cap()) as usize
    }

    pub(super) fn is_locked(&self) -> bool {
        let state = self.state.get();
        state & GATE != 0 || readers(state) > 0
    }

    pub(super) fn is_write_locked(&self) -> bool {
        let state = self.state.get();
        state & CLOSED != 0 && readers(state) == 0
    }

    pub(super) fn waiters(&self) -> usize {
        if self.state.get() & WAITING == 0 { 0 } else { self.with_waiters(|waiters| waiters.len()) }
    }

    /// A hint that a newcomer would have to wait for `access`.
    pub(super) fn is_busy(&self, access: Access) -> bool {
        let state = self.state.get();
        match access {
            Access::Read => !self.state.admits_reader(state),
            _ => self.state.taken_and_passed(state, access).is_none(),
        }
    }

    /// The reader's fetch-and-increment.
    #[inline]
    pub(super) fn enter(&self) -> bool {
        self.state.enter() || self.back_out()
    }

    #[inline]
    fn back_out(&self) -> bool {
        // SAFETY: a reader that was refused is counted all the same.
        unsafe { self.release(Access::Read) };
        false
    }

    /// Gets `access` with no wait. A reader that fails is never counted, so it cannot make
    /// a writer fail.
    #[inline]
    pub(super) fn try_acquire(&self, access: Access) -> bool {
        match access {
            Access::Read => self.state.try_enter(),
            Access::Write if self.state.take_idle() => true,
            _ => self.state.take_and_pass_gate(access),
        }
    }

    /// # Safety
    ///
    /// The caller has `access`, and gives it up.
    #[inline]
    pub(super) unsafe fn release(&self, access: Access) {
        if access != Access::Write {
            let before = self.state.leave();
            if before & (QUEUED | DRAINING | READERS_WAIT) != 0 && self.may_admit_after(before) {
                self.after_reader_left();
            }
        }
        if access == Access::Upgradable || access == Access::Write && !self.state.release_to_idle()
        {
            // SAFETY: either access comes with the gate.
            unsafe { self.release_gate() };
        }
    }

    /// Whether a waiter may go once a reader has left the state `before`.
    #[inline(always)]
    fn may_admit_after(&self, before: u64) -> bool {
        let awaited = || before & DRAINING != 0 || before & (QUEUED | WOKEN | GATE) == QUEUED;
        (readers(before) == 1 && awaited()) || readers(before) >= self.state.cap()
    }

    #[cold]
    fn after_reader_left(&self) {
        match self.is_fifo() {
            true => self.release_in_order(false),
            false => self.with_waiters(|waiters| waiters.grant_waiters()),
        }
    }

    /// # Safety
    ///
    /// The caller has the gate, and gives it up.
    #[inline(never)]
    pub(super) unsafe fn release_gate(&self) {
        match (self.state.release_gate_quietly(), self.is_fifo()) {
            (true, _) => {}
            (false, true) => self.release_in_order(true),
            // SAFETY: the caller has the gate.
            (false, false) => self.with_waiters(|waiters| unsafe { waiters.release_gate() }),
        }
    }

    /// Turns the writer into a reader. Readers that came before every waiting writer join it.
    /// Waiters cannot tell that this writer overtook them, so from now on they are served in order.
    ///
    /// # Safety
    ///
    /// The caller is the writer.
    pub(super) unsafe fn downgrade(&self) {
        self.state.count_writer_as_reader();
        if self.is_fifo() || self.state.get() & WAITING == 0 {
            // SAFETY: a writer has the gate.
            return unsafe { self.release_gate() };
        }
        self.with_waiters(|waiters| {
            waiters.serve_in_order();
            // SAFETY: as above.
            unsafe { waiters.release_gate() };
        });
    }

    /// Turns the upgradable reader into a writer that has yet to pass the gate.
    ///
    /// # Safety
    ///
    /// The caller is the upgradable reader.
    pub(super) unsafe fn begin_upgrade(&self) {
        self.state.close_to_write();
        // SAFETY: an upgradable reader is counted as a reader.
        unsafe { self.release(Access::Read) };
    }
}
