//! Explains why a service is stuck or slow. It needs the feature `diagnostics`.
//!
//! With the feature on, every wait and every guard notes its task and the caller's file and line.
//! Your code needs no annotation.
//!
//! | To | Use |
//! |---|---|
//! | be told when something is stuck | [`Watchdog`] |
//! | ask what is stuck now, from any thread | [`report()`] |
//! | list every long wait, as data | [`stalls`] |
//! | draw who waits for whom | [`to_dot`] |
//! | find a lock inversion before it hangs | [`check_lock_order`] |
//! | find the lock that costs the most | [`start_profile`] and [`profile`] |
//!
#![doc = include_str!("../../docs/debugging.md")]

mod analysis;
mod environment;
mod order;
mod profile;
pub(crate) mod record;
mod report;
mod watchdog;

pub use order::{Inversion, check_lock_order, inversions};
pub use profile::{Profile, SiteProfile, profile, start_profile, stop_profile};
pub use report::{Hold, Resource, Stall, StallKind, Task, Wait, to_dot};
pub use watchdog::Watchdog;

#[cfg_attr(not(feature = "explore"), expect(unused_imports))]
pub(crate) use report::{Line, Summary, sort_by_cause};

use analysis::{Analysis, Scope};
use std::time::Duration;

/// Says in a few lines what has been stuck for `age`. It is empty if nothing has.
///
/// Faults come first, waits at one line are folded into a count, and [idle](Stall::is_idle) ones are
/// left out. The text is for people, and may change from one version to the next.
///
/// Like [`stalls`], it works from any thread. While a tokio worker is busy with one task, it watches
/// that for `age`, but at least 0.1 s and at most 1 s, to see whether it is blocked. It does not
/// wait on a worker, so from async code call it in `spawn_blocking`.
///
/// ```
/// assert_eq!(syncbit::diagnostics::report(std::time::Duration::from_secs(10)), "");
/// ```
pub fn report(age: Duration) -> String {
    report::Summary::new(&Analysis::new(Scope::thorough(age)).troubles()).to_string()
}

/// Explains each wait in the process that is at least `age` old, oldest first.
///
/// Waits that have one [cause](StallKind) are one stall, which may include younger ones. Every other
/// wait is a stall of its own, idle ones too. If a long wait suggests that a worker is blocked, it
/// watches the workers as [`report()`] does.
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
    Analysis::new(Scope::older_than(age)).stalls(|_| true)
}

/// How many waits and holds have gone unrecorded, because at least 262,144 others were in progress.
///
/// [`stalls`] misses what those are part of. Guards that are leaked count as in progress for ever.
pub fn unrecorded() -> u64 {
    record::missed()
}

/// The waits and holds that some threads make, apart from all others in the process.
#[derive(Clone, Default)]
pub(crate) struct Threads(Vec<u64>);

#[cfg_attr(not(feature = "explore"), expect(dead_code))]
impl Threads {
    /// Adds the calling thread from now on, which takes it out of any earlier set.
    pub(crate) fn add_this(&mut self) {
        self.0.push(record::ThreadState::renumber().number());
    }

    /// Explains every wait, whatever its age. No task of the threads may be ready to run, or a
    /// grant that is about to be polled looks like a futurelock.
    pub(crate) fn stalls_at_rest(&self) -> Vec<Stall> {
        Analysis::new(Scope { threads: Some(&self.0), ..Scope::AT_REST }).all()
    }

    /// A blocked worker among these may have no wait.
    pub(crate) fn stalls(&self, age: Duration) -> Vec<Stall> {
        Analysis::new(Scope { threads: Some(&self.0), ..Scope::thorough(age) }).all()
    }
}
