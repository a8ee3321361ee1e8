use crate::{asleep, now, parked, support, woken};
use futures::task::{ArcWake, waker};
use std::sync::{Arc, Mutex};
use std::task::Context;
use syncbit::Group;
use syncbit::group::Member;

fn group_of<const N: usize>(group: &Group) -> [Member<'_>; N] {
    let running = now(group.prolog());
    let prologs = [(); N].map(|()| parked(group.prolog()));
    running.epilog();
    prologs.map(|mut prolog| woken(&mut prolog))
}

#[test]
fn those_who_came_during_a_group_enter_together_and_nobody_joins_late() {
    let group = Group::new();
    let [a, b, c] = group_of(&group);
    assert_eq!(
        [&a, &b, &c].map(|m| (m.rank(), m.is_leader())),
        [(0, true), (1, false), (2, false)]
    );
    let mut late = parked(group.prolog());
    assert_eq!((c.size(), group.waiters()), (3, 1));
    drop((a, b));
    assert_eq!((c.size(), c.rank()), (1, 2));
    asleep(&mut late);
    c.epilog();
    let late = woken(&mut late);
    assert_eq!((late.size(), late.is_leader()), (1, true));
}

#[test]
fn a_cancelled_would_be_leader_leaves_no_hole() {
    let group = Group::new();
    let running = now(group.prolog());
    let [queued, granted, mut a, mut b] = [(); 4].map(|()| parked(group.prolog()));
    drop(queued);
    running.epilog();
    drop(granted);
    let members = [woken(&mut a), woken(&mut b)];
    assert_eq!(members.each_ref().map(|m| (m.rank(), m.size())), [(0, 2), (1, 2)]);
    drop(members);
    assert!(now(group.prolog()).is_leader());
}

#[test]
fn prologs_cancelled_or_made_between_wake_batches_count_in_the_right_group() {
    static GROUP: Group = Group::new();
    struct Early(Mutex<Vec<tokio_test::task::Spawn<syncbit::group::Prolog<'static>>>>);
    impl ArcWake for Early {
        fn wake_by_ref(early: &Arc<Self>) {
            *early.0.lock().unwrap() = vec![parked(GROUP.prolog())];
        }
    }
    support::watchdog(|| {
        let running = now(GROUP.prolog());
        let (early, mut first) = (Arc::new(Early(Mutex::default())), Box::pin(GROUP.prolog()));
        assert!(first.as_mut().poll(&mut Context::from_waker(&waker(early.clone()))).is_pending());
        early.0.lock().unwrap().extend((0..100).map(|_| parked(GROUP.prolog())));
        running.epilog();
        assert_eq!((GROUP.size(), GROUP.waiters()), (1, 1));
        drop(first);
        assert!(woken(&mut early.0.lock().unwrap()[0]).is_leader());
    });
}

#[test]
fn the_barrier_waits_only_for_those_still_in_the_group() {
    let group = Group::new();
    let [mut a, mut b, c] = group_of(&group);
    let (mut a, mut b) = (parked(a.barrier()), parked(b.barrier()));
    c.epilog();
    woken(&mut a);
    woken(&mut b);
}

#[test]
fn a_cancelled_barrier_is_withdrawn_or_else_reported_by_the_retry() {
    let group = Group::new();
    let [mut a, mut b] = group_of(&group);
    // More rounds than the phase has values.
    for _ in 0..200 {
        drop(parked(a.barrier()));
        let unseen = parked(b.barrier());
        now(a.barrier());
        drop(unseen);
        now(b.barrier());
    }
    let _still_in_step = parked(b.barrier());
}

#[test]
fn a_forgotten_barrier_wait_arrives_once_and_leaves_with_its_member() {
    let group = Group::new();
    let [mut a, mut b, mut c] = group_of(&group);
    std::mem::forget(parked(a.barrier()));
    std::mem::forget(parked(a.barrier()));
    let mut b = parked(b.barrier());
    a.epilog();
    asleep(&mut b);
    now(c.barrier());
    woken(&mut b);
}
