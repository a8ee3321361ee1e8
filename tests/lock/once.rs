//! `OnceCell` and `SetOnce`.

use crate::support::{on_tokio, panic_message, spawn_all};
use crate::{asleep, now, parked, woken};
use std::cell::RefCell;
use std::future::{Pending, pending};
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering::SeqCst};
use std::time::Duration;

/// The tests that run on both libraries.
macro_rules! both {
    ($($test:item)*) => {
        mod ours {
            use {super::*, syncbit as sync};
            $(#[test] $test)*
        }
        mod theirs {
            use {super::*, tokio::sync};
            $(#[test] $test)*
        }
    };
}

struct OnDrop<F: Fn()>(F);

impl<F: Fn()> Drop for OnDrop<F> {
    fn drop(&mut self) {
        self.0();
    }
}

both! {
    fn an_attempt_that_panics_is_dropped_before_the_next_begins() {
        let (cell, resource) = (sync::OnceCell::<u8>::new(), Arc::new(()));
        let held = Arc::clone(&resource);
        let attempt = std::future::poll_fn(move |_| panic!("{held:?}"));
        let mut first = tokio_test::task::spawn(cell.get_or_init(|| attempt));
        panic_message(|| first.poll());
        assert_eq!(Arc::strong_count(&resource), 1);
    }

    fn attempts_run_in_the_order_that_they_came() {
        let cell = sync::OnceCell::new();
        let first = parked(cell.get_or_init(pending));
        let mut failing = parked(cell.get_or_try_init(async || Err("no")));
        let [mut third, mut last] = [3, 4].map(|n| parked(cell.get_or_init(move || async move { n })));
        drop(first);
        assert_eq!(cell.set(9), Err(sync::SetError::InitializingError(9)));
        asleep(&mut third);
        assert_eq!(woken(&mut failing), Err("no"));
        asleep(&mut last);
        assert_eq!((woken(&mut third), woken(&mut last)), (&3, &3));
        assert_eq!(cell.set(9), Err(sync::SetError::AlreadyInitializedError(9)));
    }

    fn a_panic_passes_the_turn_on_though_its_future_is_kept() {
        let cell = sync::OnceCell::new();
        let first = parked(cell.get_or_init(pending));
        let mut at_once = parked(cell.get_or_init(|| -> Pending<u8> { panic!("at once") }));
        let mut later = parked(cell.get_or_init(async || panic!("later")));
        let mut last = parked(cell.get_or_init(async || 1));
        drop(first);
        assert_eq!(panic_message(|| at_once.poll()), "at once");
        assert_eq!(panic_message(|| later.poll()), "later");
        assert_eq!(woken(&mut last), &1);
    }

    fn a_cancelled_attempt_is_gone_before_the_next_may_begin() {
        let (cell, refused) = (sync::OnceCell::new(), RefCell::new(None));
        drop(parked(cell.get_or_init(async || {
            let _cleanup = OnDrop(|| _ = refused.replace(cell.set(1).err()));
            pending().await
        })));
        assert!(refused.take().unwrap().is_initializing_err());
        assert_eq!(cell.set(2), Ok(()));
    }

    fn a_cell_that_is_emptied_can_be_filled_again() {
        let (item, mut cell) = (Arc::new(1), sync::OnceCell::new());
        assert_eq!((cell.take(), cell.get_mut().cloned()), (None, None));
        for _ in 0..2 {
            now(cell.get_or_init(async || Arc::new(0)));
            *cell.get_mut().unwrap() = item.clone();
            assert_eq!((cell.clone() == cell, cell.take(), cell.get()), (true, Some(item.clone()), None));
        }
        drop((sync::OnceCell::from(item.clone()), sync::SetOnce::from(item.clone())));
        assert_eq!(Arc::strong_count(&item), 1);
    }

    fn cells_and_errors_print_alike() {
        static CELL: sync::OnceCell<u8> = sync::OnceCell::const_new_with(1);
        static SET: sync::SetOnce<u8> = sync::SetOnce::const_new();
        assert_eq!(format!("{CELL:?} {SET:?}"), "OnceCell { value: Some(1) } SetOnce { value: None }");
        let (full, busy) = (CELL.set(2).unwrap_err(), sync::SetError::InitializingError(2));
        assert_eq!(format!("{full} {busy} {busy:?}"), "AlreadyInitializedError InitializingError InitializingError(2)");
        let late = SET.set(1).and(SET.set(2)).unwrap_err();
        assert_eq!(format!("{late} {late:?}"), "SetOnceError SetOnceError(2)");
    }

    fn many_tasks_make_and_set_one_value() {
        on_tokio(2, async {
            for _ in 0..200 {
                let shared = Arc::new((sync::OnceCell::new(), sync::SetOnce::new(), AtomicUsize::new(0)));
                let won = spawn_all(8, |task| {
                    let shared = shared.clone();
                    async move {
                        let (cell, copy, attempts) = &*shared;
                        let attempt = || async {
                            tokio::task::yield_now().await;
                            if attempts.fetch_add(1, SeqCst) < 3 { Err(()) } else { Ok(task) }
                        };
                        let won = cell.get_or_try_init(attempt).await.is_ok_and(|&n| copy.set(n).is_ok());
                        assert_eq!(Some(copy.wait().await), cell.get());
                        usize::from(won)
                    }
                });
                assert_eq!((won.await.iter().sum(), shared.2.load(SeqCst)), (1usize, 4));
            }
        });
    }
}

#[test]
fn a_blocking_wait_times_out_or_gets_the_value() {
    crate::support::watchdog(|| {
        let cell = syncbit::SetOnce::new();
        assert!(cell.blocking_wait_timeout(Duration::from_millis(1)).is_err());
        std::thread::scope(|scope| {
            scope.spawn(|| cell.set(1));
            assert_eq!(cell.blocking_wait(), &1);
        });
        assert_eq!(cell.blocking_wait_timeout(Duration::ZERO), Ok(&1));
    });
}
