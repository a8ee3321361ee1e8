//! For each waiting operation: how to make it wait, and how to let it through.

use futures::FutureExt;
use std::sync::Arc;
use syncbit::mutex::{Fairness, lock_all};
use syncbit::rwlock::Policy;
use syncbit::{Barrier, Group, Latch, Mutex, Notify, RwLock, Semaphore, ShardedRwLock};
use syncbit::{RwLockUpgradableReadGuard, group, multiqueue, pipeline, team};

pub trait Case: 'static {
    /// What one waiter needs.
    type Seat;

    /// How many wakers outlast a dropped wait. As in tokio, a channel's only receiver keeps its own.
    const KEPT_WAKERS: usize;

    /// A primitive on which a wait from each of `n` seats is pending.
    fn blocked(n: usize) -> Scene<Self::Seat>;

    fn wait(seat: &mut Self::Seat) -> impl Future;
}

pub struct Scene<Seat> {
    pub seats: Vec<Seat>,
    /// Lets the first waiter through. Once its result is dropped, a further call
    /// lets the next through, if that has not happened already.
    pub release: Box<dyn FnMut()>,
    /// A call that changes nothing, and takes the primitive's internal lock if any such call does.
    pub touch: Arc<dyn Fn() + std::marker::Send + Sync>,
}

type Release = Box<dyn FnMut()>;

/// A scene in which every seat shares the primitive.
fn shared<P: std::marker::Send + Sync + 'static>(
    n: usize,
    primitive: P,
    block: impl FnOnce(Arc<P>) -> Release,
    touch: fn(&P) -> usize,
) -> Scene<Arc<P>> {
    let primitive = Arc::new(primitive);
    let (seats, release) = (vec![primitive.clone(); n], block(primitive.clone()));
    Scene { seats, release, touch: Arc::new(move || _ = touch(&primitive)) }
}

fn dropping<T: 'static>(held: T) -> Release {
    let mut held = Some(held);
    Box::new(move || drop(held.take()))
}

fn first_time(release: impl FnOnce() + 'static) -> Release {
    let mut release = Some(release);
    Box::new(move || release.take().map_or((), |release| release()))
}

fn held_mutex(n: usize, fairness: Fairness) -> Scene<Arc<Mutex<u32>>> {
    let hold = |lock: Arc<Mutex<_>>| dropping(lock.try_lock_owned().unwrap());
    shared(n, Mutex::with_fairness(0, fairness), hold, Mutex::waiters)
}

fn written(n: usize, policy: Policy) -> Scene<Arc<RwLock<()>>> {
    let hold = |lock: Arc<RwLock<_>>| dropping(lock.try_write_owned().unwrap());
    shared(n, RwLock::with_policy((), policy), hold, RwLock::waiters)
}

fn read(n: usize, lock: RwLock<()>) -> Scene<Arc<RwLock<()>>> {
    shared(n, lock, |lock| dropping(lock.try_read_owned().unwrap()), RwLock::waiters)
}

fn drained(n: usize, permits: u32) -> Scene<Arc<Semaphore>> {
    let hold = |sem: Arc<Semaphore>| dropping(sem.try_acquire_many_owned(permits).unwrap());
    shared(n, Semaphore::new(permits as usize), hold, Semaphore::waiters)
}

fn silent(n: usize) -> Scene<Arc<Notify>> {
    shared(n, Notify::new(), |notify| Box::new(move || notify.notify_one()), Notify::waiters)
}

fn one_short(n: usize) -> Scene<Arc<Barrier>> {
    let arrive = |barrier: Arc<Barrier>| first_time(move || std::mem::forget(barrier.arrive()));
    shared(n, Barrier::new(n + 1), arrive, Barrier::waiters)
}

fn full(n: usize) -> Scene<multiqueue::Sender<u32>> {
    let (tx, rx) = multiqueue::bounded(1);
    tx.try_send(0).unwrap();
    let release = Box::new(move || _ = rx.try_recv());
    let other = tx.clone();
    Scene {
        seats: vec![tx; n],
        release,
        touch: Arc::new(move || _ = other.reserve().now_or_never()),
    }
}

fn empty(n: usize) -> Scene<(multiqueue::Receiver<u32>, Vec<u32>)> {
    let (tx, rx) = multiqueue::bounded(1);
    let seats = (0..n).map(|_| (rx.clone(), Vec::with_capacity(8))).collect();
    let touch = Arc::new(move || _ = rx.is_empty().then(|| rx.recv().now_or_never()));
    Scene { seats, release: Box::new(move || _ = tx.try_send(1)), touch }
}

fn starved_stage(_: usize) -> Scene<pipeline::Stage<u32>> {
    let [mut first, second] = pipeline::chain(1, || 0);
    let monitor = first.monitor();
    let release = Box::new(move || first.try_acquire().map_or((), |slot| slot.pass_on()));
    Scene { seats: vec![second], release, touch: Arc::new(move || _ = format!("{monitor:?}")) }
}

macro_rules! cases {
    ($($name:ident($seat:ty) $(keeps $kept:literal)?: $blocked:expr, |$this:pat_param| $wait:expr;)*) => {$(
        pub struct $name;

        impl Case for $name {
            type Seat = $seat;

            const KEPT_WAKERS: usize = 0 $(+ $kept)?;

            fn blocked(n: usize) -> Scene<$seat> {
                ($blocked)(n)
            }

            fn wait($this: &mut $seat) -> impl Future {
                $wait
            }
        }
    )*};
}
pub(crate) use cases;

cases! {
    Lock(Arc<Mutex<u32>>): |n| held_mutex(n, Fairness::Fifo), |lock| lock.lock();
    LockOwned(Arc<Mutex<u32>>): |n| held_mutex(n, Fairness::Fifo), |lock| lock.clone().lock_owned();
    LockEventual(Arc<Mutex<u32>>): |n| held_mutex(n, Fairness::Eventual), |lock| lock.lock();
    Enqueue(Arc<Mutex<u32>>): |n| held_mutex(n, Fairness::Fifo), |lock| lock.enqueue();
    Apply(Arc<Mutex<u32>>): |n| held_mutex(n, Fairness::Fifo), |lock| lock.apply(|n| *n += 1);
    LockWhen(Arc<Mutex<u32>>): |n| {
        let meet = |lock: Arc<Mutex<u32>>| first_time(move || *lock.try_lock().unwrap() = 1);
        shared(n, Mutex::new(0), meet, Mutex::waiters)
    }, |lock| lock.lock_when(|n| *n == 1);
    LockAll(Arc<(Arc<Mutex<()>>, Mutex<()>)>): |n| {
        let hold = |locks: Arc<(Arc<Mutex<_>>, _)>| dropping(locks.0.clone().try_lock_owned().unwrap());
        shared(n, (Arc::default(), Mutex::new(())), hold, |locks| locks.0.waiters() + locks.1.waiters())
    }, |locks| lock_all((&*locks.0, &locks.1));

    Read(Arc<RwLock<()>>): |n| written(n, Policy::WriterFirst), |lock| lock.read();
    ReadOwned(Arc<RwLock<()>>): |n| written(n, Policy::WriterFirst), |lock| lock.clone().read_owned();
    ReadFifo(Arc<RwLock<()>>): |n| written(n, Policy::Fifo), |lock| lock.read();
    ReadFirst(Arc<RwLock<()>>): |n| written(n, Policy::ReaderFirst), |lock| lock.read();
    ReadCapped(Arc<RwLock<()>>): |n| read(n, RwLock::with_max_readers((), 1)), |lock| lock.read();
    Write(Arc<RwLock<()>>): |n| read(n, RwLock::new(())), |lock| lock.write();
    WriteOwned(Arc<RwLock<()>>): |n| written(n, Policy::WriterFirst), |lock| lock.clone().write_owned();
    WriteFifo(Arc<RwLock<()>>): |n| written(n, Policy::Fifo), |lock| lock.write();
    WriteLast(Arc<RwLock<()>>): |n| read(n, RwLock::with_policy((), Policy::ReaderFirst)), |lock| lock.write();
    UpgradableRead(Arc<RwLock<()>>): |n| written(n, Policy::WriterFirst), |lock| lock.upgradable_read();
    Upgrade(Arc<RwLock<()>>): |n| read(n, RwLock::new(())),
        |lock| RwLockUpgradableReadGuard::upgrade(lock.try_upgradable_read().unwrap());
    ShardedRead(Arc<ShardedRwLock<()>>): |n| {
        let hold = |lock: Arc<ShardedRwLock<_>>| dropping(lock.try_write_owned().unwrap());
        shared(n, ShardedRwLock::new(()), hold, ShardedRwLock::waiters)
    }, |lock| lock.read();
    ShardedWrite(Arc<ShardedRwLock<()>>): |n| {
        let hold = |lock: Arc<ShardedRwLock<_>>| dropping(lock.try_read_owned().unwrap());
        shared(n, ShardedRwLock::new(()), hold, ShardedRwLock::waiters)
    }, |lock| lock.write();

    Acquire(Arc<Semaphore>): |n| drained(n, 1), |sem| sem.acquire();
    AcquireManyOwned(Arc<Semaphore>): |n| drained(n, 3), |sem| sem.clone().acquire_many_owned(2);
    Notified(Arc<Notify>): silent, |notify| notify.notified();
    NotifiedOwned(Arc<Notify>): silent, |notify| notify.clone().notified_owned();
    BarrierWait(Arc<Barrier>): one_short, |barrier| barrier.wait();
    Arrive(Arc<Barrier>): one_short, |barrier| barrier.arrive();
    LatchWait(Arc<Latch>): |n| {
        shared(n, Latch::new(1), |latch| Box::new(move || latch.count_down()), Latch::waiters)
    }, |latch| latch.wait();
    Prolog(Arc<Group>): |n| {
        let hold = |group: Arc<Group>| dropping(futures::executor::block_on(group.prolog_owned()));
        shared(n, Group::new(), hold, Group::waiters)
    }, |group| group.prolog();
    GroupBarrier(group::OwnedMember): one_group, |member| member.barrier();

    Send(multiqueue::Sender<u32>): full, |tx| tx.send(1);
    SendN(multiqueue::Sender<u32>): full, |tx| tx.send_n(1, 1);
    Reserve(multiqueue::Sender<u32>): full, |tx| tx.reserve();
    Recv((multiqueue::Receiver<u32>, Vec<u32>)): empty, |(rx, _)| rx.recv();
    RecvIndexed((multiqueue::Receiver<u32>, Vec<u32>)): empty, |(rx, _)| rx.recv_indexed();
    RecvMany((multiqueue::Receiver<u32>, Vec<u32>)): empty, |(rx, items)| rx.recv_many(items, 4);

    StageAcquire(pipeline::Stage<u32>): starved_stage, |stage| stage.acquire();
    BatchAcquire(pipeline::Stage<u32>): starved_stage, |stage| stage.acquire_batch(4);
    TeamWait(team::Participant): |_| {
        let mut seats = team::barrier(2);
        let mut other = seats.pop().unwrap();
        let release = Box::new(move || _ = other.wait().now_or_never());
        Scene { seats, release, touch: Arc::new(|| {}) }
    }, |participant| participant.wait();
}

mod sharing;
pub use sharing::*;

/// A group of `n` seats and one more member, who leaves to release them.
fn one_group(n: usize) -> Scene<group::OwnedMember> {
    use futures::executor::block_on;
    let group = Arc::new(Group::new());
    let running = block_on(group.prolog());
    let mut prologs: Vec<_> = (0..=n).map(|_| Box::pin(group.clone().prolog_owned())).collect();
    assert!(prologs.iter_mut().all(|prolog| prolog.now_or_never().is_none()));
    drop(running);
    let mut seats: Vec<_> = prologs.into_iter().map(block_on).collect();
    let release = dropping(seats.pop());
    Scene { seats, release, touch: Arc::new(move || drop(group.prolog().now_or_never())) }
}
