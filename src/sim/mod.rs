//! A deterministic multiprocessor that runs this crate's primitives, and your
//! code over them, unchanged.
//!
//! ```
//! use syncbit::{Mutex, sim};
//!
//! let total = Mutex::new(0);
//! let total = &total;
//! let machine = sim::Machine::new(64).seed(7);
//! let report = machine.run(|cpu| async move { *total.lock().await += cpu })?;
//! assert_eq!(*total.try_lock().unwrap(), (0..64).sum());
//! println!("{} transactions in {} cycles", report.transactions(), report.cycles());
//! # Ok::<(), sim::Error>(())
//! ```
//!
//! Each processor of a [`Machine`] runs one future. Processors take turns at
//! every shared-memory operation, in the order of their clocks, and a seed
//! decides the jitter on those clocks. So a seed replays exactly, and
//! [`Machine::explore`] searches many schedules. Outside a run, everything works
//! natively.
//!
//! The memory system is that of Goodman, Vernon and Woest, *Efficient
//! Synchronization Primitives for Large-Scale Cache-Coherent Multiprocessors*.
//! [`Word`] and [`Syncbit`] expose it, for trying algorithms of your own.
//!
//! # Limits
//!
//! - Memory is sequentially consistent. Use loom to check orderings.
//! - The machine sees this crate's primitives, [`Word`], [`Syncbit`] and [`work`].
//!   Other code takes no time and is never interrupted. Each word has a line of
//!   its own, so there is no false sharing.
//! - All processors share the calling thread and its thread-locals. Whatever
//!   blocks that thread blocks them all: do not hold a `std::sync::Mutex` across
//!   a simulated operation, and do not start a runtime on a processor.
//! - **Do not use a primitive inside the scope of a scoped thread-local**, such as one of
//!   `scoped-tls`. Processors leave such scopes out of order, which can leave that
//!   crate with a dangling reference. This holds for any stackful coroutine.
//! - Stopping a run may unwind its processors, so it needs `panic = "unwind"`.
//! - The machine does not wait for real threads or timers. If only they could
//!   wake a processor, the run ends as a deadlock.

mod error;
mod machine;
mod memory;
mod options;
mod report;
mod running;
mod syncbit;
mod word;
mod world;

pub use error::{Activity, Error, ErrorKind, Stuck};
pub use machine::Machine;
pub use memory::LineState;
pub use options::{Faults, Latencies};
pub use report::{Counts, HotLine, Report, Transaction};
pub use syncbit::Syncbit;
pub use word::Word;

pub(crate) use memory::{Access, Tag};
pub(crate) use world::{Exit, World};

/// Keeps the calling processor busy for `cycles`, while the others run.
///
/// Outside a machine it does nothing.
pub fn work(cycles: u64) {
    World::with(|world| world.work(cycles));
}

/// The calling processor's clock, in cycles since the run began.
///
/// # Panics
///
/// Outside a machine.
#[track_caller]
pub fn now() -> u64 {
    World::with(World::now).expect("`sim::now` was called outside a processor's future")
}

/// The next of a sequence of uniform random numbers that the machine's seed decides.
///
/// # Panics
///
/// Outside a machine.
#[track_caller]
pub fn random() -> u64 {
    World::with(World::random).expect("`sim::random` was called outside a processor's future")
}
