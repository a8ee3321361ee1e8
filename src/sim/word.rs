//! A word of simulated memory, for users' own algorithms.

use super::{Access, Exit, LineState, Tag, World};
use std::fmt;
use std::panic::Location;
use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::SeqCst;

/// A shared 64-bit word, alone in its cache line.
///
/// Each operation is a step of the machine. Outside a machine a word is a
/// sequentially consistent atomic. Arithmetic wraps.
///
/// # Examples
///
/// A ticket lock:
///
/// ```
/// use syncbit::sim::{self, Machine, Word};
///
/// let (next, serving) = (&Word::new(0), &Word::new(0));
/// Machine::new(16).run(|_| async move {
///     let ticket = next.fetch_add(1);
///     serving.spin_until(|now| now == ticket);
///     sim::work(50);
///     serving.store(ticket + 1);
/// })?;
/// assert_eq!(serving.load(), 16);
/// # Ok::<(), sim::Error>(())
/// ```
#[derive(Default)]
pub struct Word {
    value: AtomicU64,
    tag: Tag,
}

impl Word {
    /// A word that is in nobody's cache.
    pub const fn new(value: u64) -> Self {
        Self { value: AtomicU64::new(value), tag: Tag::new() }
    }

    #[track_caller]
    fn access(&self, access: Access) -> &AtomicU64 {
        let site = Location::caller();
        World::with(|world| world.access(&self.tag, access, site, Exit::Soon));
        &self.value
    }

    /// Reads the word, and keeps a shared copy.
    #[track_caller]
    pub fn load(&self) -> u64 {
        self.access(Access::Load).load(SeqCst)
    }

    /// Writes the word, and invalidates every other copy.
    #[track_caller]
    pub fn store(&self, value: u64) {
        self.access(Access::Store).store(value, SeqCst);
    }

    /// The paper's Notify: writes the word by one broadcast that updates the
    /// shared copies, so that nobody has to read it again.
    #[track_caller]
    pub fn notify(&self, value: u64) {
        self.access(Access::Notify).store(value, SeqCst);
    }

    /// Writes the word, and returns what it held.
    #[track_caller]
    pub fn swap(&self, value: u64) -> u64 {
        self.access(Access::Exchange).swap(value, SeqCst)
    }

    /// Writes `new` if the word holds `current`, and returns what it held.
    ///
    /// # Errors
    ///
    /// If it held something else. The other copies are invalidated all the same.
    #[track_caller]
    pub fn compare_exchange(&self, current: u64, new: u64) -> Result<u64, u64> {
        self.access(Access::Exchange).compare_exchange(current, new, SeqCst, SeqCst)
    }

    /// Adds to the word, and returns what it held. A combining network merges these.
    #[track_caller]
    pub fn fetch_add(&self, amount: u64) -> u64 {
        self.access(Access::Add).fetch_add(amount, SeqCst)
    }

    /// Subtracts from the word, and returns what it held. A combining network merges these.
    #[track_caller]
    pub fn fetch_sub(&self, amount: u64) -> u64 {
        self.fetch_add(amount.wrapping_neg())
    }

    /// Loads the word until `done` accepts its value, and returns that value.
    ///
    /// This makes the transactions that a loop of loads makes. But it takes no
    /// steps while the cached copy stays the same, so it is far quicker to
    /// simulate, and a wait that cannot end is reported as a deadlock.
    #[track_caller]
    pub fn spin_until(&self, mut done: impl FnMut(u64) -> bool) -> u64 {
        let site = Location::caller();
        loop {
            let value = self.load();
            if done(value) {
                return value;
            }
            // `done` may have let other processors run.
            let unchanged = || self.value.load(SeqCst) == value;
            World::with(|world| world.watch(&self.tag, site, unchanged))
                .unwrap_or_else(std::thread::yield_now);
        }
    }

    /// The state of the line in the calling processor's cache, which takes no
    /// step. Outside a machine it is `Invalid`.
    pub fn state(&self) -> LineState {
        World::line_state(&self.tag)
    }
}

impl fmt::Debug for Word {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Word").field(&self.value).finish()
    }
}
