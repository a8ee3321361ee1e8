//! Running programs on a machine.

use super::error::Error;
use super::machine::Machine;
use super::report::Report;
use super::world::{self, Ending, Program, World};
use std::any::Any;
use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};

impl Machine {
    /// Runs the future `program(cpu)` on each processor `cpu`, until all have finished.
    ///
    /// The futures may borrow, and need not be `Send`. They are all made, and
    /// `program` is dropped, before the machine starts. The timeout of a blocking
    /// call counts one cycle as a nanosecond.
    ///
    /// # Processors share one thread
    ///
    /// A processor can be switched out in the middle of a poll, so all of them see the same
    /// thread-locals. Task-locals and entered tracing spans get mixed up between them.
    ///
    /// <div class="warning">
    ///
    /// Do not use a scoped thread-local, such as one of `scoped-tls`, around an operation of this
    /// crate. Its scopes no longer nest, so a processor can read a reference whose scope has ended.
    /// That is undefined behaviour, although your code has no `unsafe`.
    ///
    /// </div>
    ///
    /// To test a service that uses any of these, use the feature `explore`.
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
