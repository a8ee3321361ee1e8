//! Locks that let newcomers pass. Their model says what may not happen: an overlap,
//! a mutex's waiters out of order, or a free lock with every waiter asleep.

use super::{Pair, Waiting, explore};
use futures::FutureExt;
use std::collections::HashMap;
use std::sync::Arc;
use syncbit::mutex::Fairness;
use syncbit::rwlock::Policy;
use syncbit::{Mutex, OwnedRwLockUpgradableReadGuard as Upgradable, RwLock, ShardedRwLock};

const READ: usize = 0;
const UPGRADABLE: usize = 1;
const WRITE: usize = 2;

fn giving<F: Future + 'static>(access: usize, future: F) -> (Waiting, bool) {
    (Box::pin(future.map(move |guard| (access, Box::new(guard) as _))), access == WRITE)
}

struct Rules<L> {
    lock: Arc<L>,
    /// The wait of each kind, and whether it is a writer.
    wait: fn(Arc<L>, u8) -> (Waiting, bool),
    is_idle: fn(&L) -> bool,
    cap: usize,
    writers: Vec<usize>,
    /// Writers that have had to wait, in order.
    parked: Vec<usize>,
    holders: HashMap<usize, usize>,
}

impl<L> Rules<L> {
    fn new(
        lock: L,
        cap: usize,
        is_idle: fn(&L) -> bool,
        wait: fn(Arc<L>, u8) -> (Waiting, bool),
    ) -> Self {
        let (writers, parked, holders) = Default::default();
        Self { lock: Arc::new(lock), wait, is_idle, cap, writers, parked, holders }
    }

    fn count(&self, access: usize) -> usize {
        self.holders.values().filter(|held| **held == access).count()
    }
}

impl<L> Pair for Rules<L> {
    fn create(&mut self, id: usize, kind: u8) -> Waiting {
        let (future, is_writer) = (self.wait)(self.lock.clone(), kind);
        self.writers.extend(is_writer.then_some(id));
        future
    }
    fn arrive(&mut self, _: usize, _: u8) {}
    fn polled(&mut self, id: usize, result: Option<usize>) {
        let place = self.parked.iter().position(|other| *other == id);
        match result {
            Some(access) => {
                // Beside readers, a newcomer can pass the line and then still have to wait.
                assert!(self.cap > 1 || place.is_none_or(|place| place == 0));
                self.cancel(id);
                self.holders.insert(id, access);
            }
            None if place.is_none() && self.writers.contains(&id) => self.parked.push(id),
            None => {}
        }
    }
    fn cancel(&mut self, id: usize) {
        self.parked.retain(|other| *other != id);
    }
    fn release(&mut self, id: usize) {
        self.holders.remove(&id);
    }
    fn check(&self, pending: &[(usize, bool)]) {
        assert!(self.count(WRITE) == 0 || self.holders.len() == 1);
        assert!(self.count(UPGRADABLE) <= 1 && self.holders.len() <= self.cap);
        if self.holders.is_empty() {
            assert!(pending.is_empty() || pending.iter().any(|(_, woken)| *woken));
            assert!(!pending.is_empty() || (self.is_idle)(&self.lock));
        }
    }
}

#[test]
fn an_eventually_fair_mutex_keeps_the_rules() {
    let is_idle = |lock: &Mutex<()>| !lock.is_locked() && lock.waiters() == 0;
    explore(|| {
        Rules::new(Mutex::with_fairness((), Fairness::Eventual), 1, is_idle, |lock, _| {
            giving(WRITE, lock.lock_owned())
        })
    });
}

#[test]
fn each_rwlock_policy_keeps_the_rules() {
    fn rules(lock: RwLock<()>, cap: usize) -> Rules<RwLock<()>> {
        Rules::new(
            lock,
            cap,
            |lock| !lock.is_locked() && lock.waiters() == 0,
            |lock, kind| match kind % 6 {
                0 => giving(WRITE, lock.write_owned()),
                1 => giving(UPGRADABLE, lock.upgradable_read_owned()),
                2 => giving(WRITE, lock.upgradable_read_owned().then(Upgradable::upgrade)),
                3 => giving(READ, lock.write_owned().map(|guard| guard.downgrade())),
                _ => giving(READ, lock.read_owned()),
            },
        )
    }
    for policy in [Policy::WriterFirst, Policy::Fifo, Policy::ReaderFirst] {
        explore(|| rules(RwLock::with_policy((), policy), usize::MAX));
        explore(|| rules(RwLock::with_policy_and_max_readers((), policy, 2), 2));
    }
}

#[test]
fn the_sharded_lock_keeps_the_rules() {
    let is_idle = |lock: &ShardedRwLock<()>| !lock.is_locked() && lock.waiters() == 0;
    explore(|| {
        Rules::new(ShardedRwLock::new(()), usize::MAX, is_idle, |lock, kind| match kind % 3 {
            0 => giving(WRITE, lock.write_owned()),
            _ => giving(READ, lock.read_owned()),
        })
    });
}
