mod counter;

use crate::{Data, once, poll, race, spawn};
use loom::future::block_on;
use std::rc::Rc;
use syncbit::{Barrier, Group, Latch, Notify};

type Meeting = (Barrier, [Data; 3], Data);

fn meeting<const N: usize>() -> Meeting {
    (Barrier::new(N), Default::default(), Data::default())
}

/// Writes its own cell, and reads those of the first `N` after the barrier.
fn meet<const ME: usize, const N: usize>((barrier, cells, leaders): &Meeting) {
    cells[ME].bump();
    if barrier.blocking_wait().is_leader() {
        leaders.bump();
    }
    assert!(cells[..N].iter().all(|cell| cell.get() == 1));
}

fn had_leaders<const COUNT: u32>((barrier, _, leaders): &Meeting) {
    assert_eq!((barrier.waiters(), leaders.get()), (0, COUNT));
}

#[test]
fn the_last_arrival_races_with_parking() {
    race(meeting::<3>, [meet::<0, 3>, meet::<1, 3>, meet::<2, 3>], had_leaders::<1>);
}

#[test]
fn rounds_follow_each_other() {
    fn again((barrier, _, leaders): &Meeting) {
        barrier.blocking_wait();
        if block_on(barrier.arrive()).is_leader() {
            leaders.bump();
        }
    }
    race(
        meeting::<2>,
        [|m| (meet::<0, 2>(m), again(m)).1, |m| (meet::<1, 2>(m), again(m)).1],
        had_leaders::<2>,
    );
}

#[test]
fn the_last_arrival_races_with_a_withdrawal() {
    loom::model(|| {
        let barrier = Rc::new(Barrier::new(2));
        let mut first = Box::pin(barrier.wait());
        assert!(poll(first.as_mut()).is_pending());
        let theirs = Rc::clone(&barrier);
        let second = loom::thread::spawn(move || {
            let mut second = Box::pin(theirs.wait());
            let leads = poll(second.as_mut()).map(|passed| passed.is_leader());
            (leads, theirs.waiters())
        });
        drop(first);
        // Either the round completed with both, or the second is alone in it.
        let (leads, waiting) = second.join().unwrap();
        assert_eq!(leads.map(|leads| assert!(leads)).is_ready(), waiting == 0);
        assert_eq!(barrier.waiters(), 0);
    });
}

#[test]
fn a_latch_opens_for_waiters_that_race_with_it() {
    type Gate = (Latch, [Data; 2]);
    fn count<const ME: usize>((latch, cells): &Gate) {
        cells[ME].bump();
        latch.count_down();
        once(latch.wait());
    }
    let wait: fn(&Gate) = |(latch, cells)| {
        latch.blocking_wait();
        assert!(cells.iter().all(|cell| cell.get() == 1));
    };
    let gate = || (Latch::new(2), Default::default());
    race(gate, [wait, count::<0>, count::<1>], |(latch, _)| assert_eq!(latch.waiters(), 0));
}

type Signal = (Notify, Data);

fn listen((notify, data): &Signal) {
    notify.blocking_notified();
    assert_eq!(data.get(), 1);
}

fn nothing_stored((notify, _): &Signal) {
    assert!(once(notify.notified()).is_none());
}

#[test]
fn a_notification_races_with_parking_and_cancel() {
    let notify: fn(&Signal) = |(notify, data)| (data.bump(), notify.notify_one()).1;
    let pass_on: fn(&Signal) =
        |(notify, _)| _ = once(notify.notified()).map(|()| notify.notify_last());
    race(Signal::default, [notify, listen], nothing_stored);
    race(Signal::default, [notify, listen, pass_on], nothing_stored);
}

#[test]
fn a_notification_that_merges_with_a_stored_one_is_seen_with_it() {
    use loom::sync::atomic::{AtomicBool, Ordering::Relaxed};
    loom::model(|| {
        let signal = Rc::new((Notify::new(), AtomicBool::new(false)));
        signal.0.notify_one();
        let second =
            spawn(&signal, |(notify, news)| (news.store(true, Relaxed), notify.notify_one()).1);
        signal.0.blocking_notified();
        let seen = signal.1.load(Relaxed);
        second.join().unwrap();
        assert!(seen || once(signal.0.notified()).is_some());
    });
}

#[test]
fn a_waiter_that_misses_a_broadcast_sees_the_condition_behind_it() {
    use loom::sync::atomic::{AtomicBool, Ordering::Relaxed};
    type Flag = (Notify, AtomicBool);
    let set: fn(&Flag) = |(notify, flag)| (flag.store(true, Relaxed), notify.notify_waiters()).1;
    let wait: fn(&Flag) = |(notify, flag)| {
        let changed = notify.notified();
        if !flag.load(Relaxed) {
            block_on(changed);
        }
        assert!(flag.load(Relaxed));
    };
    race(Flag::default, [set, wait], |(notify, _)| assert_eq!(notify.waiters(), 0));
}

#[test]
fn a_notification_is_stored_when_the_only_waiter_leaves_meanwhile() {
    loom::model(|| {
        let signal = Rc::new(Signal::default());
        let mut leaving = Box::pin(signal.0.notified());
        assert!(poll(leaving.as_mut()).is_pending());
        let notifier = spawn(&signal, |(notify, data)| (data.bump(), notify.notify_one()).1);
        drop(leaving);
        listen(&signal);
        notifier.join().unwrap();
    });
}

#[test]
fn a_broadcast_races_with_parking_and_a_single_notification() {
    loom::model(|| {
        let signal = Rc::new(Signal::default());
        let (mut early, late) = (Box::pin(signal.0.notified()), signal.0.notified());
        assert!(poll(early.as_mut()).is_pending());
        let all = spawn(&signal, |(notify, data)| (data.bump(), notify.notify_waiters()).1);
        block_on(late);
        assert_eq!(signal.1.get(), 1);
        // The broadcast has happened, so this one must be stored and not spent on `early`.
        signal.0.notify_one();
        assert!(poll(early.as_mut()).is_ready());
        assert!(once(signal.0.notified()).is_some());
        all.join().unwrap();
    });
}

#[test]
fn a_broadcast_reaches_a_waiter_through_a_notifier_that_helps_it() {
    loom::model(|| {
        let signal = Rc::new(Signal::default());
        let (mut first, mut second) =
            (Box::pin(signal.0.notified()), Box::pin(signal.0.notified()));
        assert!(poll(first.as_mut()).is_pending() && poll(second.as_mut()).is_pending());
        let all = spawn(&signal, |(notify, data)| (data.bump(), notify.notify_waiters()).1);
        let one = spawn(&signal, |(notify, _)| notify.notify_one());
        block_on(second);
        assert_eq!(signal.1.get(), 1);
        all.join().unwrap();
        one.join().unwrap();
    });
}

type Batches = (Group, Data);

/// Each group's leader writes, and after the barrier each member reads.
fn batch((group, data): &Batches) {
    let mut member = group.blocking_prolog();
    if member.is_leader() {
        data.bump();
    }
    member.blocking_barrier();
    assert!(data.get() > 0);
}

fn idle((group, _): &Batches) {
    assert_eq!((group.size(), group.waiters()), (0, 0));
    assert!(once(group.prolog()).unwrap().is_leader());
}

#[test]
fn the_last_epilog_races_with_prologs() {
    race(Batches::default, [batch; 3], idle);
}

#[test]
fn a_cancelled_prolog_races_with_the_forming_of_its_group() {
    let cancel: fn(&Batches) = |(group, data)| {
        once(group.prolog()).filter(|member| member.is_leader()).inspect(|_| data.bump());
    };
    race(Batches::default, [batch, cancel, batch], idle);
}

/// Runs `first` and `second` as the two members of one group.
fn two_members(first: fn(Member, &Data), second: fn(Member, &Data)) {
    loom::model(move || {
        let (group, data) = (std::sync::Arc::new(Group::new()), Rc::new(Data::default()));
        let running = group.blocking_prolog();
        let mut prologs = [(); 2].map(|()| Box::pin(group.clone().prolog_owned()));
        assert!(prologs.iter_mut().all(|prolog| poll(prolog.as_mut()).is_pending()));
        drop(running);
        let ([a, b], theirs) = (prologs.map(block_on), Rc::clone(&data));
        let other = loom::thread::spawn(move || second(b, &theirs));
        first(a, &data);
        other.join().unwrap();
        assert_eq!(group.size(), 0);
    });
}
type Member = syncbit::group::OwnedMember;

#[test]
fn a_barrier_races_with_a_member_that_leaves() {
    two_members(
        |mut member, data| (member.blocking_barrier(), assert_eq!(data.get(), 1)).1,
        |member, data| (data.bump(), member.epilog()).1,
    );
}

#[test]
fn a_retried_barrier_races_with_the_last_arrival_and_stays_in_step() {
    two_members(
        |mut member, data| {
            once(member.barrier()).unwrap_or_else(|| member.blocking_barrier());
            data.bump();
            member.blocking_barrier();
        },
        |mut member, data| {
            data.bump();
            member.blocking_barrier();
            member.blocking_barrier();
            assert_eq!(data.get(), 2);
        },
    );
}
