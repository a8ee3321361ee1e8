//! The one seam to hardware.
//!
//! Every atomic word, internal lock, shared cell, spin hint, thread park and
//! piece of per-thread state in the crate comes from here, so that a model
//! checker or a simulator can stand in for the processor. Each implementation
//! exports the same names.

mod caller;
mod local;
#[cfg(any(not(loom), test))]
mod spinlock;
mod waiting;

#[cfg_attr(not(loom), path = "native.rs")]
#[cfg_attr(loom, path = "loom.rs")]
mod imp;

#[cfg(all(feature = "sim", not(loom)))]
mod simulated;

#[cfg(not(all(feature = "sim", not(loom))))]
pub(crate) use imp::*;
#[cfg(all(feature = "sim", not(loom)))]
pub(crate) use simulated::*;

pub(crate) use caller::Caller;
pub(crate) use local::Local;
pub(crate) use std::sync::atomic::Ordering;
pub(crate) use waiting::{back_off, pause, relax};

/// A number that no other call in this process returns. It synchronizes nothing, so every
/// backend shares it.
pub(crate) fn unique_id() -> usize {
    static NEXT: std::sync::atomic::AtomicUsize = std::sync::atomic::AtomicUsize::new(0);
    NEXT.fetch_add(1, Ordering::Relaxed)
}

/// Declares a `const fn`, except under loom, whose atomics are made at run time.
macro_rules! const_fn {
    ($(#[$attr:meta])* $vis:vis const fn $($rest:tt)*) => {
        #[cfg(not(loom))]
        $(#[$attr])* $vis const fn $($rest)*
        #[cfg(loom)]
        $(#[$attr])* $vis fn $($rest)*
    };
}
pub(crate) use const_fn;
