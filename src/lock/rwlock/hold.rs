//! The three ways to hold a readers/writers lock, and the changes between them.

use super::raw::RawRwLock;
use super::state::Access;
use crate::lock::guard::{Hold, Mode};
use crate::wait::Handle;
use crate::wait::observer::Want;

macro_rules! modes {
    ($($mode:ident = $access:ident),*) => {$(
        pub(super) enum $mode {}

        impl<H: Handle<Raw = RawRwLock>> Mode<H> for $mode {
            #[inline]
            fn held(lock: &H) -> Want<'_> {
                lock.raw().want(Access::$access)
            }

            #[inline]
            unsafe fn release(lock: &H) {
                // SAFETY: the caller has this access, and gives it up.
                unsafe { lock.raw().release(Access::$access) };
            }
        }
    )*};
}
modes!(Reading = Read, Upgradable = Upgradable, Writing = Write);

/// Turns a write hold into a read hold, with no writer in between.
pub(super) fn downgrade<H: Handle<Raw = RawRwLock>>(hold: Hold<H, Writing>) -> Hold<H, Reading> {
    let (lock, origin) = hold.into_parts();
    // SAFETY: the hold was for writing.
    unsafe { lock.raw().downgrade() };
    // SAFETY: the downgrade leaves the lock held for reading.
    unsafe { Hold::new(lock, origin) }
}

/// Gives up the right to upgrade, and keeps the read.
pub(super) fn give_up_upgrade<H: Handle<Raw = RawRwLock>>(
    hold: Hold<H, Upgradable>,
) -> Hold<H, Reading> {
    let (lock, origin) = hold.into_parts();
    // SAFETY: an upgradable hold has the gate.
    unsafe { lock.raw().release_gate() };
    // SAFETY: an upgradable reader without the gate is a reader.
    unsafe { Hold::new(lock, origin) }
}
