use crate::{Data, once, poll, race, spawn};
use loom::future::block_on;
use std::rc::Rc;
use syncbit::rwlock::Policy;
use syncbit::{RwLock, RwLockUpgradableReadGuard as Upgradable, ShardedRwLock};

type Lock = RwLock<Data>;

fn each_policy<const N: usize>(threads: [fn(&Lock); N], check: fn(&Lock)) {
    for policy in [Policy::WriterFirst, Policy::Fifo, Policy::ReaderFirst] {
        race(move || RwLock::with_policy(Data::default(), policy), threads, check);
    }
}

fn read(lock: &Lock) {
    lock.blocking_read().get();
}

fn write(lock: &Lock) {
    lock.blocking_write().bump();
}

fn upgrade(lock: &Lock) {
    let seen = lock.blocking_upgradable_read();
    let before = seen.get();
    let data = Upgradable::blocking_upgrade(seen);
    assert_eq!(data.get(), before, "a writer slipped into the upgrade");
    data.bump();
}

fn ends_at<const COUNT: u32>(lock: &Lock) {
    assert_eq!((lock.waiters(), lock.is_locked()), (0, false));
    assert_eq!(lock.try_read().unwrap().get(), COUNT);
    assert!(lock.try_write().is_ok());
}

#[test]
fn release_races_with_parking() {
    each_policy([write, read, read], ends_at::<1>);
    each_policy([write, write, read], ends_at::<2>);
    each_policy([write, write, write], ends_at::<3>);
}

#[test]
fn a_writer_that_comes_back_races_with_those_it_woke() {
    let twice: fn(&Lock) = |lock| (0..2).for_each(|_| write(lock));
    each_policy([twice, read], ends_at::<2>);
    each_policy([twice, twice], ends_at::<4>);
    each_policy([twice, write, read], ends_at::<3>);
}

#[test]
fn cancel_races_with_grant() {
    each_policy([read, |lock| drop(once(lock.write())), read], ends_at::<0>);
    each_policy([write, |lock| drop(once(lock.write())), write], ends_at::<2>);
    each_policy([write, |lock| drop(once(lock.read())), write], ends_at::<2>);
}

#[test]
fn try_forms_race_with_waiters() {
    let try_read: fn(&Lock) = |lock| drop(lock.try_read().inspect(|data| _ = data.get()));
    let try_write: fn(&Lock) = |lock| drop(lock.try_write().inspect(|data| _ = data.get()));
    let try_upgrade: fn(&Lock) = |lock| {
        if let Ok(Ok(data)) = lock.try_upgradable_read().map(Upgradable::try_upgrade) {
            data.0.with_mut(|_| ());
        }
    };
    each_policy([write, try_read, try_write], ends_at::<1>);
    each_policy([write, try_upgrade, read], ends_at::<1>);
    each_policy([try_upgrade, read], ends_at::<0>);
    each_policy(
        [write, |lock| _ = lock.try_upgradable_read().map(|data| data.get())],
        ends_at::<1>,
    );
}

#[test]
fn upgrade_races_with_writers_and_readers() {
    each_policy([upgrade, write, read], ends_at::<2>);
    each_policy([upgrade, upgrade], ends_at::<2>);
    let cancelled: fn(&Lock) = |l| drop(once(Upgradable::upgrade(l.blocking_upgradable_read())));
    each_policy([cancelled, write, read], ends_at::<1>);
}

#[test]
fn downgrade_races_with_writers_and_readers() {
    let downgrade: fn(&Lock) = |lock| {
        let data = lock.blocking_write();
        data.bump();
        let written = data.get();
        assert_eq!(data.downgrade().get(), written);
    };
    each_policy([downgrade, write, read], ends_at::<2>);
}

#[test]
fn a_cap_of_one_makes_readers_exclusive() {
    let bump: fn(&Lock) = |lock| lock.blocking_read().bump();
    for policy in [Policy::WriterFirst, Policy::Fifo, Policy::ReaderFirst] {
        let capped = move || RwLock::with_policy_and_max_readers(Data::default(), policy, 1);
        [bump, write, |lock| lock.blocking_upgradable_read().bump()]
            .into_iter()
            .for_each(|third| race(capped, [bump, bump, third], ends_at::<3>));
    }
}

#[test]
fn a_woken_writer_races_with_a_newcomer_while_a_reader_waits() {
    loom::model(|| {
        let lock = Rc::new(Lock::default());
        let guard = lock.try_write().unwrap();
        let (mut writer, mut reader) = (Box::pin(lock.write()), Box::pin(lock.read()));
        assert!(poll(writer.as_mut()).is_pending() && poll(reader.as_mut()).is_pending());
        drop(guard);
        let newcomer = spawn(&lock, write);
        block_on(writer).bump();
        assert!(block_on(reader).get() >= 1);
        newcomer.join().unwrap();
        ends_at::<2>(&lock);
    });
}

#[test]
fn striped_readers_race_with_writers() {
    type Sharded = ShardedRwLock<Data>;
    let read: fn(&Sharded) = |lock| _ = lock.blocking_read().get();
    let write: fn(&Sharded) = |lock| lock.blocking_write().bump();
    let idle: fn(&Sharded) = |lock| assert!(lock.waiters() == 0 && lock.try_write().is_ok());
    race(Sharded::default, [write, read, read], idle);
    race(Sharded::default, [write, write, read], idle);
    race(Sharded::default, [read, |lock| drop(once(lock.write())), write], idle);
    race(Sharded::default, [read, |lock| _ = lock.try_write().map(|data| data.bump())], idle);
}

#[test]
fn readers_whose_turn_it_is_get_in_before_a_new_writer_can_close_the_lock() {
    loom::model(|| {
        let lock = Rc::new(Lock::default());
        let guard = lock.try_write().unwrap();
        let mut reader = Box::pin(lock.read());
        assert!(poll(reader.as_mut()).is_pending());
        let newcomer = spawn(&lock, write);
        let guard = guard.downgrade();
        assert!(poll(reader.as_mut()).is_ready());
        drop(guard);
        newcomer.join().unwrap();
    });
}

#[test]
fn a_try_read_that_fails_does_not_make_a_try_write_fail() {
    loom::model(|| {
        let lock = Rc::new(syncbit::sync::RwLock::new(()));
        let theirs = Rc::clone(&lock);
        let reader = loom::thread::spawn(move || theirs.try_read().is_ok());
        let has_written = (0..2).all(|_| lock.try_write().is_ok());
        assert!(reader.join().unwrap() || has_written);
    });
}
