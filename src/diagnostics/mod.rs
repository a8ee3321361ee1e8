//! Explains why a service is stuck or slow. It needs the feature `diagnostics`.
//!
//! With the feature on, every wait and every guard notes its task and the caller's file and line.
//! Your code needs no annotation.
//!
//! | To | Use |
//! |---|---|
//! | explain each long wait now, from any thread | [`stalls`] |
//! | be told of each new one | [`Watchdog`] |
//! | draw who waits for whom | [`to_dot`] |
//! | find a lock inversion before it hangs | [`check_lock_order`] |
//! | find the lock that costs the most | [`start_profile`] and [`profile`] |
//!
#![doc = include_str!("../../docs/debugging.md")]

mod analysis;
mod order;
mod profile;
pub(crate) mod record;
mod report;
mod watchdog;

pub use order::{Inversion, check_lock_order, inversions};
pub use profile::{Profile, SiteProfile, profile, start_profile, stop_profile};
pub use report::{Hold, Resource, Stall, StallKind, Task, Wait, to_dot};
pub use watchdog::Watchdog;

use analysis::{Analysis, Scope};
use std::time::Duration;

/// Explains each wait in the process that is at least `age` old, oldest first.
///
/// A cycle is one [`StallKind::Deadlock`]. A grant that nobody polls is one
/// [`StallKind::Futurelock`], with those who wait behind it. Every other wait is a stall of its own.
///
/// It needs no runtime and takes none of your locks, so any thread can call it while every worker
/// is stuck. Ages are in real time, also where tokio's clock is paused. See
/// [what cannot be known](self#what-cannot-be-known).
///
/// # Examples
///
/// ```
/// use std::time::Duration;
/// use syncbit::diagnostics::{StallKind, stalls};
///
/// static LOCK: syncbit::Mutex<()> = syncbit::Mutex::new(());
/// std::thread::spawn(|| (LOCK.blocking_lock(), LOCK.blocking_lock()));
///
/// let stall = loop {
///     match stalls(Duration::from_millis(10)).pop() {
///         Some(stall) => break stall,
///         None => std::thread::yield_now(),
///     }
/// };
/// assert_eq!(stall.kind(), StallKind::Deadlock);
/// println!("{stall}");
/// ```
pub fn stalls(age: Duration) -> Vec<Stall> {
    Analysis::new(Scope::OlderThan(age)).stalls(|_| true)
}

/// How many waits and holds have gone unrecorded, because 262,144 others were in progress.
///
/// [`stalls`] misses what those are part of. Guards that are leaked count as in progress for ever.
pub fn unrecorded() -> u64 {
    record::missed()
}

/// The waits and holds that one thread makes from now on, apart from all others in the process.
#[derive(Clone, Copy)]
pub(crate) struct ThisThread(u64);

#[cfg_attr(not(feature = "explore"), expect(dead_code))]
impl ThisThread {
    /// Ends any earlier scope of the calling thread.
    pub(crate) fn begin() -> Self {
        Self(record::ThreadState::renumber().number())
    }

    /// Explains every wait, whatever its age. No task of the thread may be ready to run, or a
    /// grant that is about to be polled looks like a futurelock.
    pub(crate) fn stalls(self) -> Vec<Stall> {
        Analysis::new(Scope::IdleThread(self.0)).stalls(|_| true)
    }
}
