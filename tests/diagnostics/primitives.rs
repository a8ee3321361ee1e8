//! Every kind of wait has its name and the caller's line.

use crate::scene::{Scene, leak};
use std::sync::Arc;
use std::time::Duration;
use syncbit::*;

const LONG: Duration = Duration::from_secs(3_600);

/// Starts each wait, in a task or a thread, and checks what is said of it.
macro_rules! check {
    ($($name:literal: $($how:ident $wait:expr),+;)*) => {{
        let (scene, mut expected) = (Scene::new(), Vec::new());
        $($(
            check!(@$how scene, $wait);
            expected.push($name);
        )+)*
        let stalls = scene.settled(expected.len());
        let waits = stalls.iter().flat_map(|stall| stall.waits());
        let holds = waits.clone().flat_map(|wait| wait.holders());
        waits.clone().for_each(|wait| assert_eq!(wait.location().file(), file!(), "{wait}"));
        holds.for_each(|hold| assert_eq!(hold.location().file(), file!(), "{hold}"));
        let mut names: Vec<_> = waits.map(|wait| wait.operation()).collect();
        names.sort_unstable();
        expected.sort_unstable();
        assert_eq!(names, expected);
    }};
    (@task $scene:ident, $wait:expr) => { $scene.spawn(async move { let _ = $wait.await; }) };
    (@thread $scene:ident, $wait:expr) => { std::thread::spawn(move || { let _ = $wait; }) };
}

/// One end of something whose other ends stay, and do nothing.
fn only<T, Rest>((end, rest): (T, Rest)) -> T {
    std::mem::forget(rest);
    end
}

fn second<Rest, T>((rest, end): (Rest, T)) -> T {
    only((end, rest))
}

#[test]
fn waits_for_locks_are_named() {
    let (mutex, lock) = leak((Arc::new(Mutex::new(())), Arc::new(RwLock::new(()))));
    let (sharded, permits) = leak((Arc::new(ShardedRwLock::new(())), Arc::new(Semaphore::new(1))));
    let (read, drained, free) = leak((RwLock::new(()), ShardedRwLock::new(()), Mutex::new(())));
    std::mem::forget((mutex.try_lock(), lock.try_write(), sharded.try_write()));
    std::mem::forget((permits.try_acquire(), read.try_read(), drained.try_read()));
    check! {
        "Mutex::lock": task mutex.lock(), task mutex.clone().lock_owned(), thread mutex.blocking_lock(),
            thread mutex.clone().blocking_lock_owned(), thread mutex.blocking_lock_timeout(LONG);
        "Mutex::apply": task mutex.apply(|()| ()), thread mutex.blocking_apply(|()| ());
        "Mutex::enqueue": task mutex.enqueue();
        "Mutex::lock_when": task free.lock_when(|()| false), thread mutex.blocking_lock_when(|()| true);
        "Mutex::lock_all": task mutex::lock_all([&**mutex]);
        "RwLock::read": task lock.read(), task lock.clone().read_owned(), thread lock.blocking_read();
        "RwLock::write": task lock.write(), task lock.clone().write_owned(), thread lock.blocking_write();
        "RwLock::upgradable_read": task lock.upgradable_read(), thread lock.blocking_upgradable_read();
        "RwLock::upgrade": task RwLockUpgradableReadGuard::upgrade(read.upgradable_read().await);
        "ShardedRwLock::read": task sharded.read(), thread sharded.blocking_read();
        "ShardedRwLock::write": task sharded.clone().write_owned(), thread drained.blocking_write();
        "Semaphore::acquire": task permits.acquire(), task permits.clone().acquire_owned(),
            thread permits.blocking_acquire();
    }
}

#[test]
fn waits_to_meet_are_named() {
    let (barrier, latch, notify, group) =
        leak((Barrier::new(9), Latch::new(1), Arc::new(Notify::new()), Group::new()));
    std::mem::forget(group.blocking_prolog());
    let member = |algorithm| {
        let mut team = team::barrier_with(2, algorithm);
        only((team.remove(0), team))
    };
    let stage = || {
        let [first, last] = pipeline::chain(1, || ());
        only((last, first))
    };
    check! {
        "Barrier::wait": task barrier.wait(), task barrier.arrive(), thread barrier.blocking_wait();
        "Latch::wait": task latch.wait(), thread latch.blocking_wait();
        "Notify::notified": task notify.notified(), task notify.clone().notified_owned(), thread notify.blocking_notified();
        "Group::prolog": task group.prolog(), thread group.blocking_prolog();
        "Participant::wait": task member(team::Algorithm::Barrier2).wait(),
            thread member(team::Algorithm::CombiningTree).blocking_wait();
        "Stage::acquire": task stage().acquire(), task stage().acquire_batch(2), thread stage().blocking_acquire();
    }
}

#[test]
fn waits_on_channels_are_named() {
    let (full, empty) = leak((only(multiqueue::bounded(1)), second(multiqueue::bounded::<u8>(1))));
    full.try_send(0).unwrap();
    let (tx, rx) = (leak(only(mpsc::channel(1))), || second(mpsc::channel::<u8>(1)));
    tx.try_send(0).unwrap();
    check! {
        "multiqueue::Sender::send": task full.send(1), task full.reserve(), task full.send_n(1, 2),
            thread full.blocking_send(1), thread full.blocking_send_timeout(1, LONG);
        "multiqueue::Receiver::recv": task empty.recv(), task empty.recv_many(&mut vec![], 2),
            thread empty.blocking_recv(), thread empty.blocking_recv_timeout(LONG);
        "mpsc::Sender::send": task tx.send(1), thread tx.blocking_send(1);
        "mpsc::Sender::reserve": task tx.reserve(), task tx.clone().reserve_owned(), task tx.send_timeout(1, LONG);
        "mpsc::Sender::closed": task tx.closed();
        "mpsc::Receiver::recv": task rx().recv(), task rx().recv_many(&mut vec![], 2), thread rx().blocking_recv(),
            task second(mpsc::unbounded_channel::<u8>()).recv();
        "oneshot::Receiver": task second(oneshot::channel::<u8>()), thread second(oneshot::channel::<u8>()).blocking_recv();
        "watch::Receiver::changed": task second(watch::channel(0)).changed();
        "watch::Receiver::wait_for": task second(watch::channel(0)).wait_for(|_| false);
        "watch::Sender::closed": task only(watch::channel(0)).closed();
        "broadcast::Receiver::recv": task second(broadcast::channel::<u8>(1)).recv(),
            thread second(broadcast::channel::<u8>(1)).blocking_recv();
        "broadcast::Sender::closed": task only(broadcast::channel::<u8>(1)).closed();
        "SetOnce::wait": task SetOnce::<u8>::new().wait();
        "oneshot::Sender::closed": task only(oneshot::channel::<u8>()).closed();
    }
}
