use crate::{asleep, now, parked, support, woken};
use std::pin::Pin;
use std::sync::{Arc, Mutex as StdMutex};
use syncbit::{Mutex, MutexGuard};

#[test]
fn a_releasing_holder_runs_closures_in_their_turn() {
    let log = Mutex::new(Vec::new());
    let guard = now(log.lock());
    let mut first = parked(log.apply(|log| log.push(1)));
    let mut second = parked(log.lock());
    let mut third = parked(log.apply(|log| log.clone()));
    drop(guard);
    asleep(&mut third);
    woken(&mut second).push(2);
    assert!(!log.is_locked());
    assert_eq!(woken(&mut third), [1, 2]);
    woken(&mut first);
}

#[test]
fn one_release_runs_a_bounded_number_of_closures() {
    let count = Mutex::new(0);
    let guard = now(count.lock());
    let draw = |n: &mut usize| std::mem::replace(n, *n + 1);
    let mut jobs: Vec<_> = (0..600).map(|_| parked(count.apply(draw))).collect();
    drop(guard);
    // 256 have run, and the next has been handed the lock.
    assert_eq!(jobs.iter().filter(|job| job.is_woken()).count(), 257);
    assert!(jobs.iter_mut().map(woken).eq(0..600));
}

#[test]
fn a_panic_reaches_the_caller_that_gave_the_closure() {
    let count = Mutex::new(0);
    assert_eq!(support::panic_message(|| now(count.apply(|_| panic!("at once")))), "at once");
    let guard = now(count.lock());
    let mut bad = parked(count.apply(|_| -> u32 { panic!("in line") }));
    let mut good = parked(count.apply(|n| *n + 1));
    drop(guard);
    assert_eq!(woken(&mut good), 1);
    assert_eq!(support::panic_message(|| woken(&mut bad)), "in line");
    assert!(!count.is_locked());
}

#[test]
fn a_dropped_closure_has_run_once_or_never_and_is_freed() {
    let (count, token) = (Mutex::new(0), Arc::new(()));
    let job = || {
        let token = token.clone();
        count.apply(move |n| (*n += 1, token))
    };
    drop(job());
    let guard = now(count.lock());
    drop(parked(job()));
    let ran = parked(job());
    drop(guard);
    drop(ran);
    assert_eq!((*now(count.lock()), Arc::strong_count(&token)), (1, 1));
}

#[test]
fn a_running_closure_may_drop_its_own_future_and_its_result_may_panic() {
    static COUNT: Mutex<u32> = Mutex::new(0);
    static OWN: StdMutex<Option<Pin<Box<dyn Future<Output = Bomb> + Send>>>> = StdMutex::new(None);
    struct Bomb;
    impl Drop for Bomb {
        fn drop(&mut self) {
            assert_eq!(COUNT.waiters(), 1);
            panic!("the result's destructor");
        }
    }
    support::watchdog(|| {
        let guard = now(COUNT.lock());
        let mut job = Box::pin(COUNT.apply(|n| {
            drop(OWN.lock().unwrap().take());
            *n += 1;
            Bomb
        }));
        drop(parked(job.as_mut()));
        *OWN.lock().unwrap() = Some(job);
        let mut next = parked(COUNT.apply(|n| *n));
        drop(guard);
        assert_eq!(woken(&mut next), 1);
    });
}

#[test]
fn a_mapped_guard_or_a_panicking_holder_leaves_the_closure_to_its_caller() {
    let count = Mutex::new(0);
    let releases: [fn(MutexGuard<'_, u32>); 2] = [
        |guard| drop(MutexGuard::map(guard, |n| n)),
        |guard| drop(support::panic_message(move || -> () { panic!("{guard}") })),
    ];
    for release in releases {
        let guard = now(count.lock());
        let mut job = parked(count.apply(|_| std::thread::panicking()));
        release(guard);
        assert!(count.is_locked());
        assert!(!woken(&mut job));
    }
}

#[test]
fn a_holder_that_sees_the_data_as_unsized_runs_a_forgotten_closure() {
    let mutex = Mutex::new(vec![1]);
    let erased: &Mutex<dyn std::fmt::Debug> = &mutex;
    let guard = now(erased.lock());
    std::mem::forget(parked(mutex.apply(|list| list.push(2))));
    drop(guard);
    assert_eq!(mutex.into_inner(), [1, 2]);
}

#[test]
fn closures_that_drop_guards_of_other_mutexes_do_not_nest() {
    const CHAIN: usize = 20_000;
    let locks: Vec<_> = (0..CHAIN).map(|_| std::sync::Arc::new(Mutex::new(0))).collect();
    let mut guards: Vec<_> = locks.iter().map(|lock| lock.clone().try_lock_owned().ok()).collect();
    let release_next = |at: usize| {
        let next = guards.get_mut(at + 1).and_then(Option::take);
        parked(locks[at].apply(move |count| (*count += 1, drop(next))))
    };
    let mut closures: Vec<_> = (0..CHAIN).map(release_next).collect();
    drop(guards);
    closures.iter_mut().for_each(|closure| _ = woken(closure));
    assert!(locks.iter().all(|lock| *lock.try_lock().unwrap() == 1));
}
