//! The readers/writers lock without its data: the state word and the queue, put together.

use super::policy::Policy;
use super::state::{Access, CLOSED, DRAINING, GATE, QUEUED, READERS_WAIT, WAITING, WOKEN};
use super::state::{State, readers};
use super::waiters::{Ledger, Queue, Waiters};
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
            Self { state, queue: Queue::new(Ledger::NEW), label: Label::new() }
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

    pub(super) fn with_waiters<T>(&self, f: impl FnOnce(&mut Waiters<'_, '_>) -> T) -> T {
        self.queue.lock(|queue| f(&mut Waiters { state: &self.state, queue }))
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

    #[cold]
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
            if before & (QUEUED | DRAINING | READERS_WAIT) != 0 {
                self.after_reader_left(before);
            }
        }
        if access == Access::Upgradable || access == Access::Write && !self.state.release_to_idle()
        {
            // SAFETY: either access comes with the gate.
            unsafe { self.release_gate() };
        }
    }

    #[cold]
    fn after_reader_left(&self, before: u64) {
        let awaited = before & DRAINING != 0 || before & (QUEUED | WOKEN | GATE) == QUEUED;
        if (readers(before) == 1 && awaited) || readers(before) >= self.state.cap() {
            self.with_waiters(|waiters| waiters.grant_waiters());
        }
    }

    /// # Safety
    ///
    /// The caller has the gate, and gives it up.
    #[inline(never)]
    pub(super) unsafe fn release_gate(&self) {
        if !self.state.release_gate_quietly() {
            // SAFETY: the caller's promise.
            self.with_waiters(|waiters| unsafe { waiters.release_gate() });
        }
    }

    /// Turns the writer into a reader. Readers that came before every waiting writer join it.
    /// It may have overtaken, which nobody would find out at the gate, so it is the last to.
    ///
    /// # Safety
    ///
    /// The caller is the writer.
    pub(super) unsafe fn downgrade(&self) {
        self.state.count_writer_as_reader();
        if self.state.get() & WAITING == 0 {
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
