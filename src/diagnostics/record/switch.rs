//! What is recorded only on request.

use std::sync::atomic::{AtomicU8, Ordering::Relaxed};

static ON: AtomicU8 = AtomicU8::new(0);

#[derive(Clone, Copy)]
pub(crate) enum Switch {
    Profile = 1,
    Order = 2,
}

impl Switch {
    #[inline(always)]
    pub(super) fn any() -> bool {
        ON.load(Relaxed) != 0
    }

    pub(super) fn is_on(self) -> bool {
        ON.load(Relaxed) & self as u8 != 0
    }

    pub(crate) fn set(self, on: bool) {
        match on {
            true => ON.fetch_or(self as u8, Relaxed),
            false => ON.fetch_and(!(self as u8), Relaxed),
        };
    }
}
