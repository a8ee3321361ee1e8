//! Describing a machine, and running programs on it.

use super::world::{self, Ending, Program};
use super::{Error, Faults, Latencies, Report, World};
use std::any::Any;
use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};

/// The description of a multiprocessor. Each [`run`](Self::run) starts with empty caches.
#[derive(Clone, Debug)]
#[must_use = "a machine does nothing until it is run"]
pub struct Machine {
    pub(super) processors: usize,
    pub(super) seed: u64,
    pub(super) combining: bool,
    pub(super) latencies: Latencies,
    pub(super) faults: Faults,
    pub(super) step_limit: u64,
    pub(super) stack_size: usize,
}

impl Machine {
    /// The most processors that a machine can have.
    pub const MAX_PROCESSORS: usize = 16_384;

    /// A machine with seed 0, no combining and no faults.
    ///
    /// # Panics
    ///
    /// If `processors` is 0 or more than [`Self::MAX_PROCESSORS`].
    #[track_caller]
    pub fn new(processors: usize) -> Self {
        let most = Self::MAX_PROCESSORS;
        assert!(
            (1..=most).contains(&processors),
            "`processors` must be between 1 and {most}, but is {processors}"
        );
        Self {
            processors,
            seed: 0,
            combining: false,
            latencies: Latencies::new(),
            faults: Faults::none(),
            step_limit: 5_000_000 + 50_000 * processors as u64,
            stack_size: 1 << 20,
        }
    }

    /// Sets the seed, which decides the jitter, the faults and [`random`](super::random()).
    pub fn seed(self, seed: u64) -> Self {
        Self { seed, ..self }
    }

    /// Puts a combining network between the processors and memory.
    ///
    /// Loads and fetch-and-adds that wait for the same line then merge, and are
    /// served as one. Stores and compare-and-swaps never merge. In return, every
    /// transaction crosses log₂ `processors` switches each way.
    pub fn combining(self, combining: bool) -> Self {
        Self { combining, ..self }
    }

    /// Sets what events cost.
    pub fn latencies(self, latencies: Latencies) -> Self {
        Self { latencies, ..self }
    }

    /// Sets the faults to inject.
    pub fn faults(self, faults: Faults) -> Self {
        Self { faults, ..self }
    }

    /// Sets how many steps all processors together may take, which ends a livelock.
    ///
    /// A step is a shared-memory operation, a poll or a call of [`work`](super::work).
    /// The default is 5 million, and 50,000 more for each processor. With 0, nothing runs.
    pub fn step_limit(self, steps: u64) -> Self {
        Self { step_limit: steps, ..self }
    }

    /// Sets the size of each processor's stack. The default is 1 MiB, of which
    /// only the pages in use take memory. An overflow ends the process.
    ///
    /// # Panics
    ///
    /// If `bytes` is less than 64 KiB or more than 1 GiB.
    #[track_caller]
    pub fn stack_size(self, bytes: usize) -> Self {
        assert!(
            (1 << 16..=1 << 30).contains(&bytes),
            "the `bytes` of a stack must be between 64 KiB and 1 GiB, but are {bytes}"
        );
        Self { stack_size: bytes, ..self }
    }

    /// Runs the future `program(cpu)` on each processor `cpu`, until all have finished.
    ///
    /// The futures may borrow, and need not be `Send`. They are all made, and
    /// `program` is dropped, before the machine starts. The timeout of a blocking
    /// call counts one cycle as a nanosecond.
    ///
    /// # Errors
    ///
    /// On a deadlock, and at the [step limit](Self::step_limit). Every processor
    /// has been stopped by then: its future is dropped where it is pending, and
    /// one that never gets there is unwound.
    ///
    /// # Panics
    ///
    /// If a processor panics, the others are stopped and the panic goes on here,
    /// with the seed added to its message. `run` also panics on a processor of
    /// another machine, and if there is no memory for the stacks.
    ///
    /// A processor that can be neither finished nor unwound aborts the process,
    /// with the seed. That takes a destructor that waits for ever *while its
    /// processor unwinds*, or an endless loop that catches every panic.
    ///
    /// # Examples
    ///
    /// ```
    /// use syncbit::sim::{Machine, Transaction, Word};
    ///
    /// let tickets = &Word::new(0);
    /// let report = Machine::new(8).run(|_| async move { _ = tickets.fetch_add(1) })?;
    /// assert_eq!(tickets.load(), 8);
    /// assert_eq!(report.total().transactions_of(Transaction::FetchAdd), 8);
    /// # Ok::<(), syncbit::sim::Error>(())
    /// ```
    #[track_caller]
    pub fn run<F>(&self, program: impl FnMut(usize) -> F) -> Result<Report, Error>
    where
        F: Future<Output = ()>,
    {
        assert!(!World::exists(), "`Machine::run` was called on a processor of another machine");
        let programs = (0..self.processors).map(program).map(|f| Box::pin(f) as Program<'_>);
        match world::run(self, programs.collect()) {
            Ok(report) => Ok(report),
            Err(Ending::Stuck(error)) => Err(error),
            Err(Ending::Panic(cpu, payload)) => self.raise(&format!("processor {cpu}"), payload),
        }
    }

    /// Calls `trial` with this machine under each of `seeds`, and collects the results.
    ///
    /// A trial makes fresh state, runs the machine, and checks the outcome.
    ///
    /// # Errors
    ///
    /// The first error, whose [`seed`](Error::seed) replays it. Later seeds are not tried.
    ///
    /// # Panics
    ///
    /// If a trial panics, with the seed added to the message.
    ///
    /// # Examples
    ///
    /// ```
    /// use syncbit::Mutex;
    /// use syncbit::sim::{Faults, Machine};
    ///
    /// Machine::new(4).faults(Faults::all()).explore(0..100, |machine| {
    ///     let count = &Mutex::new(0);
    ///     machine.run(|_| async move { *count.lock().await += 1 })?;
    ///     assert_eq!(*count.try_lock().unwrap(), 4);
    ///     Ok(())
    /// })?;
    /// # Ok::<(), syncbit::sim::Error>(())
    /// ```
    #[track_caller]
    pub fn explore<T>(
        &self,
        seeds: impl IntoIterator<Item = u64>,
        mut trial: impl FnMut(&Self) -> Result<T, Error>,
    ) -> Result<Vec<T>, Error> {
        let mut results = Vec::new();
        for machine in seeds.into_iter().map(|seed| self.clone().seed(seed)) {
            match catch_unwind(AssertUnwindSafe(|| trial(&machine))) {
                Ok(result) => results.push(result?),
                Err(payload) => machine.raise("the trial", payload),
            }
        }
        Ok(results)
    }

    /// Lets a panic go on, and sees that it names the seed once.
    #[track_caller]
    fn raise(&self, culprit: &str, payload: Box<dyn Any + Send>) -> ! {
        let label = format!("panicked with seed {}:", self.seed);
        let text = payload.downcast_ref::<String>().map(String::as_str);
        match text.or_else(|| payload.downcast_ref::<&str>().copied()) {
            Some(text) if text.contains(&label) => {}
            Some(text) => panic!("{culprit} {label} {text}"),
            // The caller may be waiting to downcast it.
            None => eprintln!("{culprit} {label} its payload is not text"),
        }
        resume_unwind(payload)
    }
}
