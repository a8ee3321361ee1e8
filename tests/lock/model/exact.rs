//! Primitives whose model says exactly who is granted and woken, and when.

use super::{Pair, Waiting, explore};
use futures::FutureExt;
use std::collections::{HashMap, VecDeque};
use std::sync::Arc;
use syncbit::rwlock::Policy;
use syncbit::{Barrier, Group, Latch, Mutex, Notify, RwLock, Semaphore};

/// Who waits, in order, and who has been granted what and has yet to see it.
#[derive(Default)]
struct Line {
    waiting: VecDeque<usize>,
    granted: HashMap<usize, usize>,
}

impl Line {
    fn grant_all(&mut self, value: usize) {
        self.granted.extend(self.waiting.drain(..).map(|id| (id, value)));
    }

    /// Takes `id` out, and returns its grant if it had one.
    fn remove(&mut self, id: usize) -> Option<usize> {
        self.waiting.retain(|other| *other != id);
        self.granted.remove(&id)
    }

    fn check(&self, pending: &[(usize, bool)], waiters: usize) {
        pending.iter().for_each(|(id, woken)| assert_eq!(*woken, self.granted.contains_key(id)));
        assert_eq!(waiters, self.waiting.len());
    }
}

fn holding<F: Future + 'static>(future: F) -> Waiting {
    Box::pin(future.map(|held| (0, Box::new(held) as _)))
}

/// A pool of units, served in order. Every first-come, first-served lock is one.
struct Pool<L> {
    lock: Arc<L>,
    /// The wait of each kind, and how many units it needs.
    wait: fn(Arc<L>, u8) -> (Waiting, usize),
    waiters: Option<fn(&L) -> usize>,
    free: usize,
    needs: HashMap<usize, usize>,
    line: Line,
}

impl<L> Pool<L> {
    fn new(
        lock: L,
        free: usize,
        waiters: Option<fn(&L) -> usize>,
        wait: fn(Arc<L>, u8) -> (Waiting, usize),
    ) -> Self {
        Self {
            lock: Arc::new(lock),
            wait,
            waiters,
            free,
            needs: HashMap::new(),
            line: Line::default(),
        }
    }

    fn serve(&mut self) {
        while let Some(&id) = self.line.waiting.front().filter(|id| self.needs[id] <= self.free) {
            self.free -= self.needs[&id];
            self.line.remove(id);
            self.line.granted.insert(id, 0);
        }
    }
}

impl<L> Pair for Pool<L> {
    fn create(&mut self, id: usize, kind: u8) -> Waiting {
        let (future, needs) = (self.wait)(self.lock.clone(), kind);
        self.needs.insert(id, needs);
        future
    }
    fn arrive(&mut self, id: usize, _: u8) {
        self.line.waiting.push_back(id);
        self.serve();
    }
    fn polled(&mut self, id: usize, result: Option<usize>) {
        assert_eq!(result, self.line.granted.remove(&id));
    }
    fn cancel(&mut self, id: usize) {
        self.free += self.line.remove(id).map_or(0, |_| self.needs[&id]);
        self.serve();
    }
    fn release(&mut self, id: usize) {
        self.free += self.needs[&id];
        self.serve();
    }
    fn check(&self, pending: &[(usize, bool)]) {
        self.line.check(pending, self.waiters.map_or(self.line.waiting.len(), |of| of(&self.lock)));
    }
}

#[test]
fn a_mutex_is_a_pool_of_one() {
    explore(|| {
        Pool::new(Mutex::new(()), 1, Some(Mutex::waiters), |lock, _| {
            (holding(lock.lock_owned()), 1)
        })
    });
}

#[test]
fn a_semaphore_is_a_pool() {
    explore(|| {
        Pool::new(Semaphore::new(4), 4, Some(Semaphore::waiters), |sem, kind| {
            (holding(sem.acquire_many_owned(1 + u32::from(kind) % 3)), 1 + usize::from(kind) % 3)
        })
    });
}

#[test]
fn a_fifo_rwlock_is_a_pool_of_which_a_writer_needs_all() {
    // A woken writer counts as a waiter until it runs, so that count is not compared.
    fn pool<const CAP: usize>() -> Pool<RwLock<()>> {
        let lock = RwLock::with_policy_and_max_readers((), Policy::Fifo, CAP as u32);
        Pool::new(lock, CAP, None, |lock, kind| match kind % 3 {
            0 => (holding(lock.write_owned()), CAP),
            _ => (holding(lock.read_owned()), 1),
        })
    }
    explore(pool::<999>);
    explore(pool::<2>);
}

#[derive(Default)]
struct Signals {
    notify: Arc<Notify>,
    line: Line,
    stored: bool,
    /// Futures that have not been polled, and whether a broadcast came since they were made.
    fresh: HashMap<usize, bool>,
}

/// How a notification came: to the first waiter, to the last (1), or to all.
const FIRST: usize = 0;
const ALL: usize = 2;

impl Signals {
    fn notify(&mut self, how: usize) {
        let line = &mut self.line;
        match if how == FIRST { line.waiting.pop_front() } else { line.waiting.pop_back() } {
            Some(id) => _ = line.granted.insert(id, how),
            None => self.stored = true,
        }
    }
}

impl Pair for Signals {
    fn create(&mut self, id: usize, _: u8) -> Waiting {
        self.fresh.insert(id, false);
        holding(self.notify.clone().notified_owned())
    }
    fn arrive(&mut self, id: usize, _: u8) {
        match self.fresh[&id] || std::mem::take(&mut self.stored) {
            true => _ = self.line.granted.insert(id, ALL),
            false => self.line.waiting.push_back(id),
        }
    }
    fn polled(&mut self, id: usize, result: Option<usize>) {
        assert_eq!(result.is_some(), self.line.granted.remove(&id).is_some());
    }
    fn cancel(&mut self, id: usize) {
        self.line.remove(id).filter(|how| *how != ALL).into_iter().for_each(|how| self.notify(how));
    }
    fn release(&mut self, _: usize) {}
    fn act(&mut self, kind: u8) {
        let how = usize::from(kind) / 5;
        [Notify::notify_one, Notify::notify_last, Notify::notify_waiters][how](&self.notify);
        if how != ALL {
            return self.notify(how);
        }
        self.line.grant_all(ALL);
        self.fresh.values_mut().for_each(|seen| *seen = true);
    }
    fn check(&self, pending: &[(usize, bool)]) {
        self.line.check(pending, self.notify.waiters());
    }
}

#[test]
fn notify_follows_its_model() {
    explore(Signals::default);
}

/// A barrier of three, and with it a latch of three that `act` counts down.
struct Meeting {
    real: Arc<(Barrier, Latch)>,
    lines: [Line; 2],
    counted: usize,
}

impl Pair for Meeting {
    fn create(&mut self, id: usize, _: u8) -> Waiting {
        let real = self.real.clone();
        match id % 2 {
            0 => {
                Box::pin(async move { (real.0.wait().await.is_leader().into(), Box::new(()) as _) })
            }
            _ => holding(async move { real.1.wait().await }),
        }
    }
    fn arrive(&mut self, id: usize, _: u8) {
        let line = &mut self.lines[id % 2];
        line.waiting.push_back(id);
        if [line.waiting.len(), self.counted][id % 2] >= 3 {
            line.grant_all(0);
            line.granted.insert(id, 1 - id % 2);
        }
    }
    fn polled(&mut self, id: usize, result: Option<usize>) {
        assert_eq!(result, self.lines[id % 2].granted.remove(&id));
    }
    fn cancel(&mut self, id: usize) {
        self.lines[id % 2].remove(id);
    }
    fn release(&mut self, _: usize) {}
    fn act(&mut self, _: u8) {
        self.real.1.count_down();
        self.counted += 1;
        if self.counted == 3 {
            self.lines[1].grant_all(0);
        }
    }
    fn check(&self, pending: &[(usize, bool)]) {
        let (even, odd): (Vec<_>, Vec<_>) = pending.iter().partition(|(id, _)| id % 2 == 0);
        self.lines[0].check(&even, self.real.0.waiters());
        self.lines[1].check(&odd, self.real.1.waiters());
    }
}

#[test]
fn barrier_and_latch_follow_their_models() {
    let real = || Arc::new((Barrier::new(3), Latch::new(3)));
    explore(|| Meeting { real: real(), lines: Default::default(), counted: 0 });
}

#[derive(Default)]
struct Batches {
    group: Arc<Group>,
    line: Line,
    size: usize,
    next_rank: usize,
}

impl Batches {
    fn form(&mut self) {
        if self.size == 0 {
            (self.size, self.next_rank) = (self.line.waiting.len(), 0);
            self.line.grant_all(0);
        }
    }
}

impl Pair for Batches {
    fn create(&mut self, _: usize, _: u8) -> Waiting {
        Box::pin(
            self.group.clone().prolog_owned().map(|member| (member.rank(), Box::new(member) as _)),
        )
    }
    fn arrive(&mut self, id: usize, _: u8) {
        self.line.waiting.push_back(id);
        self.form();
    }
    fn polled(&mut self, id: usize, result: Option<usize>) {
        assert_eq!(result, self.line.granted.remove(&id).map(|_| self.next_rank));
        self.next_rank += usize::from(result.is_some());
    }
    fn cancel(&mut self, id: usize) {
        self.line.remove(id).into_iter().for_each(|_| self.release(id));
    }
    fn release(&mut self, _: usize) {
        self.size -= 1;
        self.form();
    }
    fn check(&self, pending: &[(usize, bool)]) {
        self.line.check(pending, self.group.waiters());
        assert_eq!(self.group.size(), self.size);
    }
}

#[test]
fn group_follows_its_model() {
    explore(Batches::default);
}
