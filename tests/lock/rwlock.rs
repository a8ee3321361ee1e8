use crate::{asleep, now, parked, support, woken};
use std::collections::VecDeque;
use std::sync::Arc;
use syncbit::rwlock::Policy::{self, Fifo, ReaderFirst, WriterFirst};
use syncbit::{
    OwnedRwLockUpgradableReadGuard, RwLock, RwLockUpgradableReadGuard as Upgradable, ShardedRwLock,
};

const POLICIES: [Policy; 3] = [WriterFirst, Fifo, ReaderFirst];

#[test]
fn a_writer_is_woken_by_the_last_reader_to_leave() {
    for lock in POLICIES.map(|policy| RwLock::with_policy((), policy)) {
        let (a, b) = (now(lock.read()), now(lock.read()));
        let mut writer = parked(lock.write());
        assert_eq!((lock.readers(), lock.waiters(), lock.is_write_locked()), (2, 1, false));
        drop(a);
        asleep(&mut writer);
        drop(b);
        let _guard = woken(&mut writer);
        assert!(lock.is_locked() && lock.is_write_locked() && lock.try_read().is_err());
    }
}

#[test]
fn a_recursive_read_waits_behind_a_writer_unless_readers_come_first() {
    for policy in [WriterFirst, Fifo] {
        let lock = RwLock::with_policy((), policy);
        let _outer = now(lock.read());
        let writer = parked(lock.write());
        let mut inner = parked(lock.read());
        drop(writer);
        drop(woken(&mut inner));
    }
    let lock = RwLock::with_policy((), ReaderFirst);
    let _outer = now(lock.read());
    let _writer = parked(lock.write());
    drop(now(lock.read()));
}

/// The order in which waiters that came as `arrivals` get the lock.
fn service_order(policy: Policy, arrivals: &str) -> String {
    use futures::FutureExt;
    let lock = &RwLock::with_policy((), policy);
    let guard = now(lock.write());
    let wait = |name: char| match name.is_uppercase() {
        true => lock.write().map(move |_| name).boxed(),
        false => lock.read().map(move |_| name).boxed(),
    };
    let mut waiters: Vec<_> = arrivals.chars().map(|name| parked(wait(name))).collect();
    drop(guard);
    let next = || {
        waiters.iter().position(|waiter| waiter.is_woken()).map(|at| woken(&mut waiters.remove(at)))
    };
    std::iter::from_fn(next).collect()
}

#[test]
fn each_policy_has_its_order() {
    assert_eq!(service_order(WriterFirst, "aBcdEf"), "BEacdf");
    assert_eq!(service_order(Fifo, "aBcdEf"), "aBcdEf");
    assert_eq!(service_order(ReaderFirst, "aBcdEf"), "acdfBE");
}

#[test]
fn a_woken_writer_is_passed_by_no_reader_and_a_bounded_number_of_writers() {
    for (policy, bound) in [(WriterFirst, Policy::MAX_OVERTAKES as usize), (Fifo, 0)] {
        let lock = RwLock::with_policy((), policy);
        let guard = now(lock.write());
        let mut writer = parked(lock.write());
        drop(guard);
        assert!(lock.try_read().is_err());
        assert_eq!((0..1_000).take_while(|_| lock.try_write().is_ok()).count(), bound);
        drop(woken(&mut writer));
    }
}

#[test]
fn a_stream_of_writers_passes_a_parked_reader_a_bounded_number_of_times() {
    for newcomers_per_turn in [0, 1, 7, 1_000] {
        let lock = RwLock::new(0);
        let guard = now(lock.write());
        let mut reader = parked(lock.read());
        let mut writers = VecDeque::from([parked(lock.write()), parked(lock.write())]);
        drop(guard);
        for _ in 0..1_000 {
            (0..newcomers_per_turn).map_while(|_| lock.try_write().ok()).for_each(|mut n| *n += 1);
            if reader.is_woken() {
                break;
            }
            let mut guard = woken(&mut writers.pop_front().unwrap());
            writers.push_back(parked(lock.write()));
            *guard += 1;
        }
        assert!((1..=Policy::MAX_WRITES_AHEAD).contains(&*woken(&mut reader)));
        drop(woken(&mut writers[0]));
    }
}

#[test]
fn writers_that_give_up_do_not_hide_the_writes_that_passed_a_reader() {
    let lock = RwLock::new(());
    let mut holder = lock.try_write().ok();
    let mut reader = parked(lock.read());
    for _ in 0..Policy::MAX_WRITES_AHEAD {
        let _gives_up = parked(lock.write());
        drop(holder.take());
        holder = lock.try_write().ok();
        if reader.is_woken() {
            break;
        }
    }
    drop(woken(&mut reader));
}

#[test]
fn a_woken_reader_loses_a_bounded_number_of_races() {
    let lock = RwLock::new(());
    let mut newcomer = now(lock.write());
    let mut reader = parked(lock.read());
    for _ in 0..Policy::MAX_LOST_RACES {
        drop(newcomer);
        newcomer = lock.try_write().unwrap();
        assert!(reader.is_woken() && reader.poll().is_pending());
    }
    let mut writer = parked(lock.write());
    drop(newcomer);
    assert!(lock.try_write().is_err());
    asleep(&mut writer);
    drop(woken(&mut reader));
    drop(woken(&mut writer));
}

#[test]
fn an_upgrade_goes_before_a_waiting_writer() {
    for lock in POLICIES.map(|policy| RwLock::with_policy(0, policy)) {
        let (seen, reader) = (now(lock.upgradable_read()), now(lock.read()));
        assert!(lock.try_upgradable_read().is_err());
        let mut writer = parked(lock.write());
        let mut upgrade = parked(Upgradable::upgrade(Upgradable::try_upgrade(seen).unwrap_err()));
        drop(reader);
        asleep(&mut writer);
        *woken(&mut upgrade) = 1;
        assert_eq!(*woken(&mut writer), 1);
    }
}

#[test]
fn a_waiting_upgradable_reader_does_not_hold_up_readers() {
    let lock = RwLock::new(());
    let first = now(lock.upgradable_read());
    let mut second = parked(lock.upgradable_read());
    drop(now(lock.read()));
    let _still_reading = Upgradable::downgrade(first);
    drop(woken(&mut second));
    assert_eq!(lock.readers(), 1);
}

#[test]
fn an_upgrade_dropped_before_its_first_poll_releases_the_lock() {
    let lock = Arc::new(RwLock::new(()));
    let upgrade =
        OwnedRwLockUpgradableReadGuard::upgrade(now(lock.clone().upgradable_read_owned()));
    drop(now(lock.read()));
    drop(upgrade);
    assert!(!lock.is_locked());
    let seen = now(lock.clone().upgradable_read_owned());
    let _guard = OwnedRwLockUpgradableReadGuard::try_upgrade(seen).unwrap();
    assert!(lock.is_write_locked());
}

#[test]
fn a_downgrade_lets_waiting_readers_in_and_keeps_writers_out() {
    for lock in POLICIES.map(|policy| RwLock::with_policy((), policy)) {
        let guard = now(lock.write());
        let (mut reader, mut writer) = (parked(lock.read()), parked(lock.write()));
        let guard = guard.downgrade();
        drop(woken(&mut reader));
        asleep(&mut writer);
        drop(guard);
        drop(woken(&mut writer));
        assert!(!lock.is_locked());
    }
}

#[test]
fn the_cap_on_readers_counts_an_upgradable_one_and_is_served_in_order() {
    let lock = RwLock::with_max_readers((), 2);
    let (a, b) = (now(lock.read()), now(lock.upgradable_read()));
    let (mut c, mut d) = (parked(lock.read()), parked(lock.read()));
    drop(a);
    assert!(lock.try_read().is_err());
    asleep(&mut d);
    let c = woken(&mut c);
    drop(b);
    let _d = woken(&mut d);
    let mut upgradable = parked(lock.upgradable_read());
    drop(c);
    drop(woken(&mut upgradable));
}

#[test]
fn a_cap_of_zero_or_past_the_limit_is_refused() {
    let most = u32::MAX >> 3;
    assert!(RwLock::with_max_readers((), most).try_read().is_ok());
    assert!(support::panic_message(|| RwLock::with_max_readers((), 0)).contains("0 readers"));
    let message = support::panic_message(|| RwLock::with_max_readers((), most + 1));
    assert!(message.contains(&most.to_string()) && message.contains("max_reads"));
}

#[test]
fn a_sharded_writer_waits_for_readers_of_every_thread_wherever_they_leave() {
    let lock = ShardedRwLock::new(0);
    let read_elsewhere = |_| std::thread::scope(|s| s.spawn(|| now(lock.read())).join().unwrap());
    let readers: Vec<_> = (0..20).map(read_elsewhere).collect();
    let mut writer = parked(lock.write());
    let mut late = parked(lock.read());
    assert_eq!((lock.readers(), lock.waiters(), lock.is_write_locked()), (20, 2, false));
    for reader in readers {
        asleep(&mut writer);
        drop(reader);
    }
    *woken(&mut writer) = 1;
    let late = woken(&mut late);
    assert!(*late == 1 && lock.is_locked() && lock.try_write().is_err());
    drop(late);
    assert_eq!(format!("{lock:?}"), "ShardedRwLock { data: 1 }");
    assert!(!lock.is_locked());
}

#[test]
fn an_upgradable_reader_keeps_its_place_under_fifo_with_room_for_one() {
    let lock = RwLock::with_policy_and_max_readers((), Fifo, 1);
    for held in [true, false] {
        let holder = (held.then(|| lock.try_read()), (!held).then(|| lock.try_write()));
        let (mut upgradable, mut reader) = (parked(lock.upgradable_read()), parked(lock.read()));
        assert!(upgradable.poll().is_pending());
        drop(holder);
        let guard = woken(&mut upgradable);
        asleep(&mut reader);
        drop(guard);
        drop(woken(&mut reader));
    }
}

#[test]
fn a_writer_that_comes_between_two_batches_of_wake_ups_starves_no_reader() {
    use std::task::{Context, Wake, Waker};
    type Writer = tokio_test::task::Spawn<syncbit::rwlock::WriteOwned<u32>>;
    /// The first reader of each batch queues a writer as it is woken.
    struct Intruder(Arc<RwLock<u32>>, std::sync::Mutex<VecDeque<Writer>>);
    impl Wake for Intruder {
        fn wake(self: Arc<Self>) {
            let mut writer = tokio_test::task::spawn(self.0.clone().write_owned());
            assert!(writer.poll().is_pending());
            self.1.lock().unwrap().push_back(writer);
        }
    }
    let lock = Arc::new(RwLock::new(0));
    let guard = now(lock.write());
    let intruder = Arc::new(Intruder(lock.clone(), Default::default()));
    let wakers = [Waker::from(intruder.clone()), Waker::noop().clone()];
    let mut readers: Vec<_> = (0..330).map(|n| (Box::pin(lock.read()), n % 32 > 0)).collect();
    let mut serve = || {
        readers.retain_mut(|(read, quiet)| {
            read.as_mut().poll(&mut Context::from_waker(&wakers[usize::from(*quiet)])).is_pending()
        });
        readers.is_empty()
    };
    assert!(!serve());
    drop(guard);
    let mut writes = 0;
    while !serve() {
        let mut writer = intruder.1.lock().unwrap().pop_front().unwrap();
        if let std::task::Poll::Ready(_guard) = writer.poll() {
            writes += 1;
            intruder.clone().wake();
        } else {
            intruder.1.lock().unwrap().push_front(writer);
        }
        assert!(writes <= Policy::MAX_WRITES_AHEAD);
    }
}
