//! Programs that put the papers' claims to the machine. Each returns what it counted,
//! and checks that the program gave the right result.

use std::cell::{Cell, RefCell};
use syncbit::pipeline::{self, Stage};
use syncbit::sim::{self, Latencies, Machine, Report, Syncbit, Transaction, Word};
use syncbit::team::{self, Algorithm};
use syncbit::{CombiningCounter, Mutex, RwLock, multiqueue};

/// Cycles of work in a critical section.
const HOLD: u64 = 100;

#[derive(Clone, Copy, Debug)]
pub enum Lock {
    TestAndSet,
    TestAndTestAndSet,
    Ticket,
    Qosb,
    Mutex,
}

/// The state of every kind of [`Lock`].
#[derive(Default)]
struct Locks {
    flag: Word,
    next_ticket: Word,
    serving: Word,
    syncbit: Syncbit,
    mutex: Mutex<()>,
}

impl Locks {
    async fn hold(&self, lock: Lock, section: impl FnOnce()) {
        match lock {
            Lock::TestAndSet => {
                while self.flag.swap(1) == 1 {}
                section();
                self.flag.store(0);
            }
            Lock::TestAndTestAndSet => {
                self.flag.spin_until(|flag| flag == 0);
                while self.flag.swap(1) == 1 {
                    self.flag.spin_until(|flag| flag == 0);
                }
                section();
                self.flag.store(0);
            }
            Lock::Ticket => {
                let ticket = self.next_ticket.fetch_add(1);
                self.serving.spin_until(|serving| serving == ticket);
                section();
                self.serving.store(ticket + 1);
            }
            Lock::Qosb => {
                self.syncbit.lock();
                section();
                self.syncbit.unset();
            }
            Lock::Mutex => {
                let _guard = self.mutex.lock().await;
                section();
            }
        }
    }
}

/// Processor `cpu` asks for the lock at `arrivals[cpu]`, and holds it for `hold` cycles.
/// Returns the order in which they got it.
pub fn grants(machine: &Machine, lock: Lock, arrivals: &[u64], hold: u64) -> (Vec<usize>, Report) {
    let (locks, order) = (&Locks::default(), &RefCell::new(Vec::new()));
    let program = |cpu: usize| async move {
        sim::work(arrivals[cpu]);
        let section = || {
            order.borrow_mut().push(cpu);
            sim::work(hold);
            assert_eq!(order.borrow().last(), Some(&cpu), "{lock:?} let another in");
        };
        locks.hold(lock, section).await;
    };
    let report = machine.run(program).unwrap();
    (order.take(), report)
}

/// The transactions that `n` contenders need to take a lock once each.
pub fn lock_traffic(lock: Lock, n: usize) -> f64 {
    grants(&Machine::new(n), lock, &vec![0; n], HOLD).1.transactions() as f64
}

/// The cycles until each of `n` processors has drawn a different number below `n`.
fn time_to_draw(machine: Machine, n: usize, draw: impl AsyncFn() -> u64) -> f64 {
    let (drawn, draw) = (&RefCell::new(Vec::new()), &draw);
    let program = |_| async move {
        let number = draw().await;
        drawn.borrow_mut().push(number);
    };
    let report = machine.run(program).unwrap();
    drawn.borrow_mut().sort_unstable();
    assert!(drawn.take().into_iter().eq(0..n as u64));
    report.cycles() as f64
}

/// The cycles until `n` simultaneous hardware fetch-and-adds have all returned.
pub fn fetch_add_time(combining: bool, n: usize) -> f64 {
    let word = Word::new(0);
    time_to_draw(Machine::new(n).combining(combining), n, async || word.fetch_add(1))
}

/// The same for the software tree, on a network that does not combine.
pub fn tree_time(n: usize) -> f64 {
    let counter = CombiningCounter::new(0, n);
    time_to_draw(Machine::new(n), n, async || counter.fetch_add(1))
}

/// The cycles until `n` receivers each have a copy of one multi-item.
pub fn receivers_time(combining: bool, n: usize) -> f64 {
    let (sender, receiver) = multiqueue::bounded(1);
    sender.try_send_n((), n).unwrap();
    let receive = async || receiver.recv_indexed().await.unwrap().1 as u64;
    time_to_draw(Machine::new(n).combining(combining), n, receive)
}

/// The cycles until `n` readers have been through an `RwLock`.
pub fn readers_time(combining: bool, n: usize) -> f64 {
    let lock = &RwLock::new(HOLD);
    let machine = Machine::new(n).combining(combining);
    let report = machine.run(|_| async move { sim::work(*lock.read().await) }).unwrap();
    assert!(lock.try_write().is_ok());
    report.cycles() as f64
}

/// The cycles from the last arrival at a barrier of `n` until all have left it.
pub fn release_time(release: fn(&Word, u64), n: usize) -> f64 {
    let (arrived, open, complete_at) = (&Word::new(0), &Word::new(0), &Cell::new(0));
    let program = |cpu| async move {
        // One comes late, when the others have settled down to spin.
        sim::work(if cpu == 0 { 100 * n as u64 } else { 0 });
        if arrived.fetch_add(1) + 1 == n as u64 {
            complete_at.set(sim::now());
            release(open, 1);
        }
        open.spin_until(|open| open == 1);
    };
    (Machine::new(n).run(program).unwrap().cycles() - complete_at.get()) as f64
}

/// The loads that miss the cache in one round of a team barrier.
pub fn remote_reads(algorithm: Algorithm, latencies: Latencies, n: usize) -> f64 {
    let reads_in = |rounds: usize| {
        let (mut team, arrivals) = (team::barrier_with(n, algorithm), &Cell::new(0));
        let mut team = team.iter_mut();
        let program = |_| {
            let participant = team.next().unwrap();
            async move {
                for round in 1..=rounds {
                    arrivals.set(arrivals.get() + 1);
                    participant.wait().await.unwrap();
                    assert!(arrivals.get() >= round * n);
                }
            }
        };
        let report = Machine::new(n).latencies(latencies).run(program).unwrap();
        report.total().transactions_of(Transaction::Read)
    };
    // The first round also fills the caches.
    (reads_in(3) - reads_in(1)) as f64 / 2.0
}

/// Passes `items` numbers from one stage to another, which `serve` in turn.
fn two_stages(buffers: usize, items: u64, serve: impl AsyncFn(&mut Stage<u64>, u64)) -> Report {
    let (mut stages, serve) = (pipeline::chain::<u64, 2>(buffers, || 0), &serve);
    let mut stages = stages.iter_mut();
    let program = |_| {
        let stage = stages.next().unwrap();
        async move {
            for item in 0..items {
                serve(stage, item).await;
            }
        }
    };
    Machine::new(2).run(program).unwrap()
}

/// Takes `cycles[0]` to produce `item` in a slot, or `cycles[1]` to consume it.
fn handle(mut slot: pipeline::Slot<'_, u64>, stage: usize, item: u64, cycles: [u64; 2]) {
    match stage {
        0 => *slot = item,
        _ => assert_eq!(*slot, item),
    }
    sim::work(cycles[stage]);
    slot.pass_on();
}

/// How often, for each token, a consumer loses its copy of the counter of a
/// producer that takes `cycles` for an item.
pub fn invalidations_per_token(cycles: usize) -> f64 {
    const TOKENS: u64 = 200;
    let cycles = [cycles as u64, 0];
    // A consumer that only polls touches nothing else, which tells us the counter's line.
    let polled = two_stages(8, 20, async |stage, item| {
        let index = stage.index();
        loop {
            if let Ok(slot) = stage.try_acquire() {
                break handle(slot, index, item, [500, 0]);
            }
        }
    });
    let counter = polled.hottest_lines()[0].first_use();

    let awaited = two_stages(8, TOKENS, async |stage, item| {
        let index = stage.index();
        handle(stage.acquire().await.unwrap(), index, item, cycles);
    });
    let line = awaited.hottest_lines().iter().find(|line| line.first_use() == counter);
    line.expect("the counter is a busy line").invalidations() as f64 / TOKENS as f64
}

/// The items that two stages with exponential service times pass in one mean service time.
pub fn throughput(buffers: usize) -> f64 {
    const ITEMS: u64 = 4_000;
    const MEAN: f64 = 100_000.0;
    let exponential = || (-MEAN * (1.0 - sim::random() as f64 / 2f64.powi(64)).ln()) as u64;
    let report = two_stages(buffers, ITEMS, async |stage, item| {
        let index = stage.index();
        handle(stage.acquire().await.unwrap(), index, item, [exponential(); 2]);
    });
    ITEMS as f64 * MEAN / report.cycles() as f64
}

/// The loads that miss the cache for each item, between two stages that keep half of their
/// `buffers` apart.
pub fn remote_reads_per_item(buffers: usize) -> f64 {
    const ITEMS: u64 = 1_000;
    let report = two_stages(buffers, ITEMS, async |stage, item| {
        let index = stage.index();
        sim::work(if (index, item) == (1, 0) { 500 * buffers as u64 } else { 0 });
        handle(stage.acquire().await.unwrap(), index, item, [1_000; 2]);
    });
    report.total().transactions_of(Transaction::Read) as f64 / ITEMS as f64
}
