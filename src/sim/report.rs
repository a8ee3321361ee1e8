//! What a run counted.

use std::fmt;
use std::panic::Location;

/// A kind of operation over the interconnect.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Transaction {
    /// A load that missed the cache.
    Read,
    /// A store to a line that the processor did not own.
    Write,
    /// A fetch-and-add or fetch-and-subtract on such a line.
    FetchAdd,
    /// Any other read-modify-write on such a line, a failed compare-and-swap included.
    Exchange,
    /// A broadcast that updated the shared copies of a line.
    Notify,
    /// A Test_and_Set that the processor's cache could not answer.
    TestAndSet,
    /// An Unset by a processor that did not have the line.
    Unset,
    /// A request for a place in a syncbit's queue.
    Qosb,
    /// The move of a line to the head of its queue.
    HandOff,
    /// The broadcast that destroys a queue.
    Breakdown,
    /// A call of another processor's waker.
    Wake,
}

impl Transaction {
    /// Every kind.
    pub const ALL: &[Self] = &[
        Self::Read,
        Self::Write,
        Self::FetchAdd,
        Self::Exchange,
        Self::Notify,
        Self::TestAndSet,
        Self::Unset,
        Self::Qosb,
        Self::HandOff,
        Self::Breakdown,
        Self::Wake,
    ];
}

/// The counts of one processor, or their sums.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Counts {
    pub(super) cycles: u64,
    pub(super) transactions: [u64; Transaction::ALL.len()],
    pub(super) invalidations: u64,
    pub(super) combined: u64,
    pub(super) parks: u64,
    pub(super) faults: u64,
}

impl Counts {
    /// When the processor finished, or for a total, when the last one did.
    pub fn cycles(&self) -> u64 {
        self.cycles
    }

    /// Transactions of all kinds. A request that was combined is not one.
    pub fn transactions(&self) -> u64 {
        self.transactions.iter().sum()
    }

    /// Transactions of one kind.
    pub fn transactions_of(&self, kind: Transaction) -> u64 {
        self.transactions[kind as usize]
    }

    /// Copies of a word that were lost to another processor's write.
    pub fn invalidations(&self) -> u64 {
        self.invalidations
    }

    /// Requests that the network merged into another.
    pub fn combined(&self) -> u64 {
        self.combined
    }

    /// Times that a future was pending and its processor slept.
    pub fn parks(&self) -> u64 {
        self.parks
    }

    /// [`Faults`](super::Faults) that struck.
    pub fn faults(&self) -> u64 {
        self.faults
    }

    fn plus(mut self, other: &Self) -> Self {
        self.cycles = self.cycles.max(other.cycles);
        self.transactions.iter_mut().zip(other.transactions).for_each(|(sum, more)| *sum += more);
        self.invalidations += other.invalidations;
        self.combined += other.combined;
        self.parks += other.parks;
        self.faults += other.faults;
        self
    }
}

/// One of the busiest lines of memory.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct HotLine {
    pub(super) first_use: &'static Location<'static>,
    pub(super) transactions: u64,
    pub(super) invalidations: u64,
}

impl HotLine {
    /// The code that touched the line first, which tells what it holds.
    pub fn first_use(&self) -> &'static Location<'static> {
        self.first_use
    }

    /// The transactions that it served.
    pub fn transactions(&self) -> u64 {
        self.transactions
    }

    /// The copies of it that were invalidated.
    pub fn invalidations(&self) -> u64 {
        self.invalidations
    }
}

/// The counts of one run. A replay gives an equal report, and `Display` gives a summary.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Report {
    seed: u64,
    steps: u64,
    total: Counts,
    processors: Vec<Counts>,
    hottest_lines: Vec<HotLine>,
}

impl Report {
    pub(super) fn new(
        seed: u64,
        steps: u64,
        processors: Vec<Counts>,
        hottest_lines: Vec<HotLine>,
    ) -> Self {
        let total = processors.iter().fold(Counts::default(), Counts::plus);
        Self { seed, steps, total, processors, hottest_lines }
    }

    /// The seed that replays the run.
    pub fn seed(&self) -> u64 {
        self.seed
    }

    /// How much of the [step limit](super::Machine::step_limit) the run used.
    pub fn steps(&self) -> u64 {
        self.steps
    }

    /// When the last processor finished.
    pub fn cycles(&self) -> u64 {
        self.total.cycles()
    }

    /// All transactions over the interconnect.
    pub fn transactions(&self) -> u64 {
        self.total.transactions()
    }

    /// The sums over all processors.
    pub fn total(&self) -> &Counts {
        &self.total
    }

    /// The counts of each processor, by its number.
    pub fn processors(&self) -> &[Counts] {
        &self.processors
    }

    /// The 16 lines that served the most transactions, busiest first.
    pub fn hottest_lines(&self) -> &[HotLine] {
        &self.hottest_lines
    }
}

impl fmt::Display for Report {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { seed, steps, total, processors, hottest_lines } = self;
        let Counts { cycles, invalidations, combined, parks, faults, .. } = total;
        writeln!(
            f,
            "{} processors, seed {seed}: {cycles} cycles, {steps} steps",
            processors.len()
        )?;
        write!(f, "{} transactions", total.transactions())?;
        for &kind in Transaction::ALL.iter().filter(|&&kind| total.transactions_of(kind) > 0) {
            write!(f, ", {} {kind:?}", total.transactions_of(kind))?;
        }
        write!(f, "\n{invalidations} invalidations, {combined} combined requests, ")?;
        write!(f, "{parks} parks, {faults} faults")?;
        for HotLine { first_use, transactions, .. } in hottest_lines.iter().take(3) {
            write!(f, "\n{transactions} transactions on the line first used at {first_use}")?;
        }
        Ok(())
    }
}
