//! Stepping aside, so that a task and the neighbour that it woke end up on two workers.
//!
//! Tokio keeps the task that was woken last on the waker's own worker, where no
//! other worker can take it. Stages that only ever wake each other would take turns
//! on one core, however long their work. A task that yields does go where an idle
//! worker can take it. So after waking a neighbour, a process yields once.
//!
//! That costs a system call, and gains nothing if the neighbour finishes before
//! another worker arrives. A process that comes back on the same worker therefore
//! lets twice as many wake-ups pass before it tries again. No clock is involved, and
//! it happens only inside a task of a multi-threaded tokio runtime.

use crate::backend;
use crate::wait::has_other_workers;

/// At most `2^MAX_DOUBLINGS - 1` wake-ups pass between two tries.
const MAX_DOUBLINGS: u8 = 10;

#[derive(Default)]
pub(crate) struct Aside {
    state: State,
    /// Wake-ups to let pass.
    skips: u16,
    doublings: u8,
}

#[derive(Clone, Copy, Default, PartialEq, Eq)]
enum State {
    #[default]
    Idle,
    Due,
    /// It has yielded on this processor.
    Left(usize),
}

impl Aside {
    /// Notes that the process has woken another. Returns whether a yield has become due.
    pub(crate) fn woke(&mut self) -> bool {
        if self.state != State::Idle {
            return false;
        }
        if self.skips > 0 {
            self.skips -= 1;
            return false;
        }
        self.state = State::Due;
        true
    }

    /// Whether to yield now. It is called again when the task is back.
    #[inline]
    pub(crate) fn must_yield(&mut self) -> bool {
        self.state != State::Idle && self.advance()
    }

    /// The process is about to park, which frees its worker anyway.
    #[inline]
    pub(crate) fn call_off(&mut self) {
        self.state = State::Idle;
    }

    #[cold]
    fn advance(&mut self) -> bool {
        let here = backend::processor_index();
        self.doublings = match std::mem::take(&mut self.state) {
            State::Due if has_other_workers() => {
                self.state = State::Left(here);
                return true;
            }
            State::Left(there) if there != here => self.doublings / 2,
            _ => MAX_DOUBLINGS.min(self.doublings + 1),
        };
        self.skips = (1 << self.doublings) - 1;
        false
    }
}
