//! The primitives under soak, one random operation on them, and the final audit.

use crate::actor::Actor;
use crate::dice::{Dice, OnDrop};
use crate::sharing::Sharing;
use std::pin::pin;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, AtomicUsize, Ordering::Relaxed};
use syncbit::mutex::{Fairness, lock_all};
use syncbit::rwlock::Policy;
use syncbit::{Barrier, CombiningCounter, Group, Latch, Mutex, Notify, RwLock, Semaphore};
use syncbit::{RwLockUpgradableReadGuard, ShardedRwLock, multiqueue, pipeline, team};

const PERMITS: usize = 16;
/// More room than all readers together can take.
const ALL: usize = 1 << 20;

type Room = AtomicUsize;

pub struct World {
    actor: Actor,
    sharing: Sharing,
    mutexes: [Mutex<Room>; 2],
    rwlocks: [RwLock<Room>; 3],
    sharded: ShardedRwLock<Room>,
    semaphore: (Semaphore, Room),
    /// One notification that is passed round.
    baton: (Notify, Room),
    group: (Group, Room),
    barrier: Barrier,
    never_open: Latch,
    channel: (multiqueue::Sender<Arc<()>>, multiqueue::Receiver<Arc<()>>),
    /// Every item is a clone of this.
    item: Arc<()>,
    sent: AtomicU64,
    received: AtomicU64,
    /// Each stage, with how many buffers it has passed on.
    stages: [Mutex<(pipeline::Stage<u64>, u64)>; 3],
    /// Each participant, and how many rounds each has passed.
    team: (Vec<Mutex<team::Participant>>, [AtomicU64; 3]),
    counter: (CombiningCounter, AtomicU64),
}

impl World {
    pub fn new() -> Self {
        let policies = [Policy::WriterFirst, Policy::Fifo, Policy::ReaderFirst];
        let world = Self {
            actor: Actor::new(),
            sharing: Sharing::new(),
            mutexes: [Fairness::Fifo, Fairness::Eventual]
                .map(|f| Mutex::with_fairness(0.into(), f)),
            rwlocks: policies.map(|policy| RwLock::with_policy(0.into(), policy)),
            sharded: ShardedRwLock::default(),
            semaphore: (Semaphore::new(PERMITS), 0.into()),
            baton: Default::default(),
            group: Default::default(),
            barrier: Barrier::new(4),
            never_open: Latch::new(1),
            channel: multiqueue::bounded(64),
            item: Arc::new(()),
            sent: 0.into(),
            received: 0.into(),
            stages: pipeline::chain(4, || 0).map(|stage| Mutex::new((stage, 0))),
            team: (team::barrier(3).into_iter().map(Mutex::new).collect(), Default::default()),
            counter: (CombiningCounter::new(0, 8), 0.into()),
        };
        world.baton.0.notify_one();
        world
    }

    /// One operation. It returns `None` if it was cancelled.
    pub async fn operate(&self, dice: &mut Dice) -> Option<()> {
        match dice.roll(7) {
            0 => self.on_mutex(dice).await,
            1 => self.on_rwlock(dice).await,
            2 => self.on_meeting(dice).await,
            3 => self.on_channel(dice).await,
            4 => self.actor.operate(dice).await,
            5 => self.sharing.operate(dice).await,
            _ => self.on_dataflow(dice).await,
        }
    }

    async fn on_mutex(&self, dice: &mut Dice) -> Option<()> {
        let first = dice.roll(2);
        let (lock, other) = (&self.mutexes[first], &self.mutexes[1 - first]);
        let guard = match dice.roll(16) {
            0 => dice.briefly(lock_all((lock, other))).await?.unwrap().0,
            1 => dice.briefly(lock.lock_when(|room| room.load(Relaxed) == 0)).await?,
            2..5 => dice.mostly(lock.enqueue()).await?,
            5..10 => dice.mostly(lock.lock()).await?,
            _ => {
                let mut theirs = dice.split();
                let job = lock.apply(move |room| (theirs.maybe_panic(), *room.get_mut()).1);
                return dice.mostly(job).await.map(|inside| assert_eq!(inside, 0));
            }
        };
        dice.occupy(&guard, 1, 1).await;
        Some(())
    }

    async fn on_rwlock(&self, dice: &mut Dice) -> Option<()> {
        macro_rules! inside {
            ($wait:expr, $need:expr) => {{
                let guard = dice.mostly($wait).await?;
                dice.occupy(&guard, $need, ALL).await;
                guard
            }};
        }
        match (self.rwlocks.get(dice.roll(4)), dice.roll(8)) {
            (Some(lock), 0) => {
                let read = inside!(lock.write(), ALL).downgrade();
                dice.occupy(&read, 1, ALL).await;
            }
            (Some(lock), 1) => {
                let read = inside!(lock.upgradable_read(), 1);
                drop(inside!(RwLockUpgradableReadGuard::upgrade(read), ALL));
            }
            (Some(lock), _) => drop(inside!(lock.read(), 1)),
            (None, 0) => drop(inside!(self.sharded.write(), ALL)),
            (None, _) => drop(inside!(self.sharded.read(), 1)),
        }
        Some(())
    }

    async fn on_meeting(&self, dice: &mut Dice) -> Option<()> {
        match dice.roll(8) {
            0 => {
                dice.mostly(self.baton.0.notified()).await?;
                let _pass = OnDrop(|| self.baton.0.notify_one());
                dice.occupy(&self.baton.1, 1, 1).await;
            }
            1 => {
                let mut member = dice.mostly(self.group.0.prolog()).await?;
                dice.occupy(&self.group.1, member.is_leader().into(), 1).await;
                dice.mostly(member.barrier()).await?;
            }
            2 => _ = dice.briefly(self.barrier.wait()).await?,
            3 => assert!(dice.briefly(self.never_open.wait()).await.is_none()),
            n => {
                let _permits = dice.mostly(self.semaphore.0.acquire_many(n as u32 - 3)).await?;
                dice.occupy(&self.semaphore.1, n - 3, PERMITS).await;
            }
        }
        Some(())
    }

    async fn on_channel(&self, dice: &mut Dice) -> Option<()> {
        let (tx, rx) = &self.channel;
        let (ledger, count) = match dice.roll(8) {
            0 => {
                (&self.sent, dice.briefly(tx.send_n(self.item.clone(), 4)).await?.map_or(0, |()| 4))
            }
            1 | 2 => {
                (&self.sent, dice.briefly(tx.send(self.item.clone())).await?.map_or(0, |()| 1))
            }
            3 => {
                let permit = dice.briefly(tx.reserve()).await?.unwrap();
                dice.maybe_panic();
                permit.send(self.item.clone());
                (&self.sent, 1)
            }
            4 => (&self.received, dice.briefly(rx.recv_many(&mut Vec::new(), 4)).await?),
            _ => (&self.received, dice.briefly(rx.recv()).await?.map_or(0, |_| 1)),
        };
        ledger.fetch_add(count as u64, Relaxed);
        Some(())
    }

    async fn on_dataflow(&self, dice: &mut Dice) -> Option<()> {
        let at = dice.roll(3);
        match dice.roll(4) {
            0 => {
                self.counter.0.fetch_add(1);
                self.counter.1.fetch_add(1, Relaxed);
            }
            1 => {
                let mut participant = self.team.0[at].try_lock().ok()?;
                dice.briefly(participant.wait()).await?.unwrap();
                let earlier_rounds = self.team.1[at].fetch_add(1, Relaxed);
                assert!(self.team.1.iter().all(|other| other.load(Relaxed) >= earlier_rounds));
            }
            _ => {
                let (stage, passed) = &mut *self.stages[at].try_lock().ok()?;
                let mut slot = dice.briefly(stage.acquire()).await?.unwrap();
                dice.maybe_panic();
                assert!(at == 0 || *slot == *passed * 3 + at as u64 - 1, "a buffer is out of turn");
                (*slot, *passed) = (*passed * 3 + at as u64, *passed + 1);
                slot.pass_on();
            }
        }
        Some(())
    }

    /// With every task gone, nothing may be held, waited for or missing.
    pub fn audit(self) {
        self.actor.audit();
        self.sharing.audit();
        assert!(self.mutexes.iter().all(|lock| lock.waiters() == 0 && lock.try_lock().is_ok()));
        assert!(self.rwlocks.iter().all(|lock| lock.waiters() == 0 && lock.try_write().is_ok()));
        assert!(self.sharded.waiters() == 0 && self.sharded.try_write().is_ok());
        assert_eq!(self.semaphore.0.available_permits(), PERMITS);
        let stored = [(); 2].map(|()| pin!(self.baton.0.notified()).enable());
        assert_eq!(stored, [true, false]);
        let (group, barrier) = (&self.group.0, &self.barrier);
        assert_eq!(
            [group.size(), group.waiters(), barrier.waiters(), self.never_open.waiters()],
            [0; 4]
        );
        let queued = std::iter::from_fn(|| self.channel.1.try_recv().ok()).count() as u64;
        assert_eq!(self.sent.into_inner(), self.received.into_inner() + queued);
        assert_eq!((Arc::strong_count(&self.item), self.channel.0.free_slots()), (1, 64));
        let [first, _, last] = self.stages.map(|stage| stage.into_inner().1);
        assert!(last > 0 && first - last <= 4);
        assert_eq!(self.counter.0.load(), self.counter.1.into_inner());
    }
}
