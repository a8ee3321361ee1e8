//! A syncbit of simulated memory, for users' own algorithms.

use super::{Exit, LineState, Tag, World};
use std::fmt;
use std::panic::Location;
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::SeqCst;

/// A lock bit that the cache protocol knows about, with a hardware queue.
///
/// It is advisory: it guards no data, and anyone may unset it. Outside a machine
/// it is a spin lock with no queue.
///
/// # Examples
///
/// ```
/// use syncbit::sim::{self, Machine, Syncbit};
///
/// let bit = &Syncbit::new();
/// let report = Machine::new(100).run(|_| async move {
///     bit.qosb();
///     sim::work(500); // The line can travel meanwhile.
///     bit.lock();
///     bit.unset();
/// })?;
/// assert!(report.transactions() < 2 * 100);
/// # Ok::<(), sim::Error>(())
/// ```
#[derive(Default)]
pub struct Syncbit {
    set: AtomicBool,
    tag: Tag,
}

impl Syncbit {
    /// A syncbit that is unset.
    pub const fn new() -> Self {
        Self { set: AtomicBool::new(false), tag: Tag::new() }
    }

    fn try_set(&self) -> bool {
        !self.set.swap(true, SeqCst)
    }

    /// Test_and_Set: sets the bit and returns what it was, so `false` is success.
    ///
    /// While there is a queue it fails for all but the processor at the head,
    /// and for one that stands in the queue it does so with no transaction.
    #[must_use = "`true` means that the caller did not get the syncbit"]
    #[track_caller]
    pub fn test_and_set(&self) -> bool {
        let site = Location::caller();
        !World::with(|world| world.test_and_set(&self.tag, site, Exit::Soon, || self.try_set()))
            .unwrap_or_else(|| self.try_set())
    }

    /// Unset: clears the bit, and sends the line to the next processor in the queue.
    #[track_caller]
    pub fn unset(&self) {
        let site = Location::caller();
        World::with(|world| world.unset(&self.tag, site, Exit::Soon));
        self.set.store(false, SeqCst);
    }

    /// Queue_on_SyncBit: joins the queue, unless already in it, and does not wait.
    ///
    /// The processor then has to take the bit and unset it, or those behind it wait for ever.
    #[track_caller]
    pub fn qosb(&self) {
        let site = Location::caller();
        World::with(|world| world.qosb(&self.tag, site, Exit::Soon));
    }

    /// Repeats [`qosb`](Self::qosb) and [`test_and_set`](Self::test_and_set) until
    /// it has the bit. That is first come, first served, unless a fault strikes.
    ///
    /// It takes no steps while it stands in the queue, so a wait that cannot end
    /// is reported as a deadlock.
    #[track_caller]
    pub fn lock(&self) {
        let site = Location::caller();
        let attempt = || {
            World::with(|world| world.try_in_turn(&self.tag, site, Exit::AtOnce, || self.try_set()))
        };
        while !attempt().unwrap_or_else(|| self.try_set()) {
            if !World::exists() {
                std::thread::yield_now();
            }
        }
    }

    /// The state of the line in the calling processor's cache, which takes no
    /// step. Outside a machine it is `Invalid`.
    pub fn state(&self) -> LineState {
        World::line_state(&self.tag)
    }
}

impl fmt::Debug for Syncbit {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Syncbit").field("set", &self.set).finish()
    }
}
