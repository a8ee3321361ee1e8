//! The backend with the feature `sim`: the simulated machine on one of its
//! processors, and `native.rs`, which documents each name, everywhere else.
//!
//! Values and lock bits stay in real atomics, with the orderings that the caller
//! gave, so a primitive is as sound as ever if a real thread shares it.
//!
//! To stop a run, the machine may unwind a processor at a `stop_point`, in `block_on`, or in a loop
//! that only reads. A use of a queue or a node is no mere read, so it never cuts into one.

use super::{Local, Ordering, imp as native};
use crate::sim::{Access, Exit, Tag, World};
use std::panic::Location;
use std::pin::Pin;
use std::time::Duration;

pub(crate) use native::{UnsafeCell, fence, seq_cst_order, spin_rounds};

macro_rules! atomic {
    ($name:ident, $int:ty) => {
        pub(crate) struct $name {
            value: native::$name,
            tag: Tag,
            /// A word may be freed while a store to it is returning. That is sound only if
            /// `&self` covers nothing but atomics, so there must be no padding.
            _fill: [native::AtomicU32; 2 - size_of::<$int>() / 4],
        }

        const _: () = assert!(size_of::<$name>() == 16);

        #[allow(dead_code, reason = "not every width needs every operation")]
        impl $name {
            #[inline]
            pub(crate) const fn new(value: $int) -> Self {
                let _fill = [const { native::AtomicU32::new(0) }; 2 - size_of::<$int>() / 4];
                Self { value: native::$name::new(value), tag: Tag::new(), _fill }
            }

            atomic!(@methods
                Load load() -> $int;
                Store store(value: $int) -> ();
                Exchange swap(value: $int) -> $int;
                Add fetch_add(value: $int) -> $int;
                Add fetch_sub(value: $int) -> $int;
                Exchange fetch_or(value: $int) -> $int;
                Exchange fetch_and(value: $int) -> $int;
            );

            #[inline]
            #[track_caller]
            pub(crate) fn compare_exchange(
                &self,
                current: $int,
                new: $int,
                success: Ordering,
                failure: Ordering,
            ) -> Result<$int, $int> {
                announce(&self.tag, Access::Exchange);
                self.value.compare_exchange(current, new, success, failure)
            }

            /// It never fails spuriously, which would not replay.
            #[inline]
            #[track_caller]
            pub(crate) fn compare_exchange_weak(
                &self,
                current: $int,
                new: $int,
                success: Ordering,
                failure: Ordering,
            ) -> Result<$int, $int> {
                self.compare_exchange(current, new, success, failure)
            }

            #[inline]
            #[track_caller]
            pub(crate) fn fetch_update(
                &self,
                set: Ordering,
                fetch: Ordering,
                mut update: impl FnMut($int) -> Option<$int>,
            ) -> Result<$int, $int> {
                let mut seen = self.load(fetch);
                while let Some(new) = update(seen) {
                    match self.compare_exchange(seen, new, set, fetch) {
                        Ok(old) => return Ok(old),
                        Err(now) => seen = now,
                    }
                }
                Err(seen)
            }
        }
    };
    (@methods $($access:ident $method:ident($($arg:ident: $int:ty)?) -> $output:ty;)*) => {$(
        #[inline]
        #[track_caller]
        pub(crate) fn $method(&self, $($arg: $int,)? order: Ordering) -> $output {
            announce(&self.tag, Access::$access);
            self.value.$method($($arg,)? order)
        }
    )*};
}

atomic!(AtomicU32, u32);
atomic!(AtomicU64, u64);
atomic!(AtomicUsize, usize);

pub(crate) fn waiter_word(value: u32) -> AtomicU32 {
    AtomicU32 { value: native::waiter_word(value), tag: Tag::of_queue(), ..AtomicU32::new(0) }
}

/// Waits for the processor's turn, and charges it for the operation that follows.
#[inline]
#[track_caller]
fn announce(tag: &Tag, access: Access) {
    let site = Location::caller();
    World::with(|world| {
        world.note_progress(matches!(access, Access::Load) && !tag.is_of_queue());
        world.access(tag, access, site, Exit::Never);
    });
}

pub(crate) struct SpinLock {
    bit: native::SpinLock,
    tag: Tag,
}

impl SpinLock {
    pub(crate) const fn new() -> Self {
        Self { bit: native::SpinLock::new(), tag: Tag::of_queue() }
    }

    #[inline]
    #[track_caller]
    pub(crate) fn lock(&self) {
        let site = Location::caller();
        let in_machine = |world: &World| {
            world.note_progress(false);
            world.take_spin_lock(|| match world.has_hardware_syncbits() {
                true => {
                    world.lock_syncbit(&self.tag, site, || self.bit.try_lock(), native::yield_now)
                }
                false => self.bit.lock_observed(|writes| {
                    let access = if writes { Access::Exchange } else { Access::Load };
                    world.access(&self.tag, access, site, Exit::Never);
                }),
            });
        };
        World::with(in_machine).unwrap_or_else(|| self.bit.lock());
    }

    /// # Safety
    ///
    /// The caller holds the lock.
    #[inline]
    #[track_caller]
    pub(crate) unsafe fn unlock(&self) {
        let site = Location::caller();
        // SAFETY: the caller holds the lock.
        let clear = || unsafe { self.bit.unlock() };
        World::with(|world| world.release_spin_lock(&self.tag, site, clear)).unwrap_or_else(clear);
    }
}

#[cfg(any(feature = "tokio", feature = "diagnostics"))]
#[inline]
pub(crate) fn is_native() -> bool {
    !World::exists() && native::is_native()
}

#[inline]
pub(crate) fn spin_hint() {
    World::with(World::pause).unwrap_or_else(native::spin_hint);
}

pub(crate) fn relax_briefly() {
    World::with(|world| world.relax(16)).unwrap_or_else(native::relax_briefly);
}

pub(crate) fn yield_now() {
    World::with(World::yield_now).unwrap_or_else(native::yield_now);
}

pub(crate) fn sleep(time: Duration) {
    World::with(|world| world.sleep_for(time)).unwrap_or_else(|| native::sleep(time));
}

#[inline]
pub(crate) fn stop_point() {
    World::with(|world| world.leave_if_due(Exit::Soon)).unwrap_or_else(native::stop_point);
}

/// Not the address, which a replay does not repeat. Real threads must use this order too.
pub(crate) fn rank(word: &AtomicU32) -> u64 {
    word.tag.id()
}

pub(crate) fn panicking() -> bool {
    World::with(World::panicking).unwrap_or_else(native::panicking)
}

#[inline]
pub(crate) fn with_local<R>(f: impl FnOnce(&Local) -> R) -> R {
    if !World::exists() {
        return native::with_local(f);
    }
    World::with(|world| f(world.local(Local::new))).expect("a machine")
}

#[inline]
pub(crate) fn processor_index() -> usize {
    World::with(World::processor).unwrap_or_else(native::processor_index)
}

pub(crate) fn block_on<F: Future>(
    mut future: Pin<&mut F>,
    timeout: Option<Duration>,
) -> Option<F::Output> {
    World::with(|world| world.block_on(future.as_mut(), timeout))
        .unwrap_or_else(|| native::block_on(future, timeout))
}
