//! Deadlocks, step limits and panics: each ends the run, and leaves nothing behind.

use crate::support::panic_message;
use std::cell::{Cell, RefCell};
use std::future::pending;
use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::rc::Rc;
use std::sync::Arc;
use std::thread;
use syncbit::sim::{self, Activity, ErrorKind, Faults, Machine, Syncbit, Word};
use syncbit::{CombiningCounter, Mutex, multiqueue, pipeline};

struct OnDrop<F: FnMut()>(F);

impl<F: FnMut()> Drop for OnDrop<F> {
    fn drop(&mut self) {
        self.0();
    }
}

/// Panics without the noise of the panic hook.
fn crash() {
    resume_unwind(Box::new("crash"))
}

#[test]
fn a_deadlock_names_the_seed_and_what_each_stuck_processor_does() {
    let (lock, word, bit, alive) = (&Mutex::new(()), &Word::new(0), &Syncbit::new(), Rc::new(()));
    let program = |cpu| {
        let alive = Rc::clone(&alive);
        async move {
            let _alive = alive;
            sim::work(1_000 * cpu as u64);
            match cpu {
                0 => bit.lock(),
                1 => drop((lock.lock().await, lock.lock().await)),
                2 => drop(lock.blocking_lock()),
                3 => _ = word.spin_until(|value| value > 0),
                _ => bit.lock(),
            }
        }
    };
    let first_line = line!() - 8;
    let error = Machine::new(5).seed(42).run(program).unwrap_err();
    assert_eq!((error.kind(), error.seed()), (ErrorKind::Deadlock, 42));
    let stuck: Vec<_> = error.stuck().iter().map(|s| (s.processor(), s.activity())).collect();
    use Activity::{Blocked, Parked, Queued, Spinning};
    assert_eq!(stuck, [(1, Parked), (2, Blocked), (3, Spinning), (4, Queued)]);
    assert!(error.stuck()[0].last_operation().unwrap().file().contains("mutex"));
    assert_eq!(error.stuck()[2].last_operation().unwrap().file(), file!());
    let lines: Vec<_> = error.stuck().iter().map(|s| s.last_wait().map(|at| at.line())).collect();
    assert_eq!(lines, [Some(first_line + 1), Some(first_line + 2), None, None]);
    assert_eq!(error.to_string().matches(&format!(", after {}:", file!())).count(), 4, "{error}");
    assert!(error.to_string().starts_with("deadlock with seed 42\n  processor 1 is parked"));

    assert_eq!((Rc::strong_count(&alive), lock.waiters(), lock.is_locked()), (1, 0, false));
}

#[test]
fn the_step_limit_names_the_seed_and_each_unfinished_processor() {
    let program = |cpu| async move {
        (0..cpu as u64 * 1_000).for_each(sim::work);
    };
    let error = Machine::new(3).seed(5).step_limit(500).run(program).unwrap_err();
    let stuck: Vec<_> = error.stuck().iter().map(|s| (s.processor(), s.activity())).collect();
    assert_eq!(stuck, [(1, Activity::Running), (2, Activity::Running)]);
    assert!(format!("{error:?}").starts_with("step limit of 500 reached with seed 5\n"));
}

#[test]
fn a_limit_of_zero_runs_nothing_and_an_exact_limit_is_enough() {
    let word = &Word::new(0);
    let run = |limit| Machine::new(4).step_limit(limit).run(|_| async { _ = word.fetch_add(1) });
    assert_eq!((run(0).unwrap_err().stuck().len(), word.load()), (4, 0));
    let steps = run(u64::MAX).unwrap().steps();
    assert!(run(steps).is_ok() && run(steps - 1).is_err());
}

#[test]
fn stopping_at_any_step_leaves_the_primitives_usable() {
    let (lock, counter) = (&Mutex::new(0), &CombiningCounter::new(0, 8));
    let (token, added) = (&Arc::new(()), &Cell::new(0));
    let program = |cpu| async move {
        loop {
            let token = Arc::clone(token);
            match cpu % 4 {
                0 => *lock.lock().await += 1,
                1 => *lock.blocking_lock() += 1,
                2 => drop(lock.apply(|_| (sim::work(30), token)).await),
                _ => *lock.enqueue().await += 1,
            }
            counter.fetch_add(1);
            added.set(added.get() + 1);
        }
    };
    for limit in 0..600 {
        let machine = Machine::new(6).seed(limit).step_limit(limit).faults(Faults::all());
        assert_eq!(machine.run(program).unwrap_err().kind(), ErrorKind::StepLimit);
        assert_eq!((lock.is_locked(), lock.waiters()), (false, 0), "at step {limit}");
        assert_eq!((Arc::strong_count(token), counter.load()), (1, added.get()), "at step {limit}");
    }
}

#[test]
fn a_panic_reaches_the_caller_with_its_seed_after_the_others_are_unwound() {
    let (lock, dropped) = (&Mutex::new(()), &Cell::new(0));
    let program = |cpu| async move {
        let _count = OnDrop(|| dropped.set(dropped.get() + 1));
        sim::work(1_000 * cpu as u64);
        match cpu {
            0 => drop((lock.lock().await, pending::<()>().await)),
            1 => drop(lock.lock().await),
            2 => drop(lock.blocking_lock()),
            3 => panic!("out of {}", "cheese"),
            _ => unreachable!("the run is over"),
        }
    };
    let message = panic_message(|| Machine::new(5).seed(11).run(program));
    assert_eq!(message, "processor 3 panicked with seed 11: out of cheese");
    assert_eq!((dropped.get(), lock.is_locked(), thread::panicking()), (5, false, false));
}

#[test]
fn a_payload_that_is_not_text_arrives_unchanged() {
    let run = || Machine::new(2).run(|_| async { resume_unwind(Box::new(17u8)) });
    assert_eq!(catch_unwind(run).unwrap_err().downcast_ref(), Some(&17u8));
}

#[test]
fn a_panic_that_stopping_causes_does_not_hide_the_deadlock() {
    let program = |_| async {
        let _angry = OnDrop(crash);
        pending().await
    };
    assert_eq!(Machine::new(2).run(program).unwrap_err().kind(), ErrorKind::Deadlock);
}

#[test]
fn a_panic_outranks_the_deadlock_that_its_destructors_meet() {
    let lock = &Mutex::new(());
    let program = |cpu| async move {
        if cpu == 0 {
            return drop((lock.lock().await, pending::<()>().await));
        }
        sim::work(1_000);
        let _waits = OnDrop(|| drop(lock.blocking_lock()));
        crash()
    };
    assert_eq!(
        panic_message(|| Machine::new(2).run(program)),
        "processor 1 panicked with seed 0: crash"
    );
}

#[test]
fn a_destructor_may_wait_while_the_run_is_stopped() {
    let (lock, never) = (&Mutex::new(0), &Mutex::new(()));
    let _held = never.try_lock().unwrap();
    let program = |cpu| async move {
        let _hopeless = OnDrop(|| drop((cpu == 0).then(|| never.blocking_lock())));
        let _tidy = OnDrop(|| {
            let mut count = lock.blocking_lock();
            sim::work(5_000);
            *count += 1;
        });
        pending().await
    };
    assert_eq!(Machine::new(4).run(program).unwrap_err().stuck().len(), 4);
    assert_eq!((*lock.try_lock().unwrap(), never.waiters()), (4, 0));
}

#[test]
fn a_processor_that_catches_its_unwinding_is_unwound_again() {
    let catches = &Cell::new(0);
    let program = |_| async move {
        loop {
            if catches.get() < 3 && catch_unwind(|| sim::work(1)).is_err() {
                catches.set(catches.get() + 1);
            } else if catches.get() == 3 {
                sim::work(1);
            }
        }
    };
    assert!(Machine::new(1).step_limit(10).run(program).is_err());
    assert_eq!(catches.get(), 3);
}

#[test]
fn no_processor_sees_the_panic_of_another() {
    let trial = |machine: &Machine| {
        let (lock, misled) = (&Mutex::new(()), &RefCell::new(Vec::new()));
        let look = move |cpu| misled.borrow_mut().extend(thread::panicking().then_some(cpu));
        let program = |cpu: usize| async move {
            for _ in 0..4 {
                let guard = lock.lock().await;
                look(cpu);
                if cpu.is_multiple_of(2) {
                    // The release takes the syncbit, which the others fight over.
                    let crash_holding = || drop((guard, OnDrop(|| sim::work(500)), crash()));
                    assert!(catch_unwind(AssertUnwindSafe(crash_holding)).is_err());
                }
                lock.waiters();
                look(cpu);
            }
        };
        machine.run(program)?;
        assert_eq!(*misled.borrow(), [0usize; 0]);
        Ok(())
    };
    Machine::new(8).explore(0..20, trial).unwrap();
    Machine::new(8).faults(Faults::all()).explore(0..40, trial).unwrap();
}

#[test]
fn a_machine_runs_in_a_destructor_during_a_panic() {
    let outcome = Cell::new(None);
    let lock = &Mutex::new(());
    let deadlock = |_| async move { drop((lock.blocking_lock(), lock.blocking_lock())) };
    let run = || outcome.set(Machine::new(2).run(deadlock).err().map(|error| error.kind()));
    assert!(catch_unwind(AssertUnwindSafe(|| drop((OnDrop(run), crash())))).is_err());
    assert_eq!(outcome.get(), Some(ErrorKind::Deadlock));
}

#[test]
fn a_stage_does_not_take_the_panic_of_a_waiting_processor_for_its_own() {
    let ([first, mut second], done) = (pipeline::chain(1, || ()), &Word::new(0));
    let first = &Cell::new(Some(first));
    let program = |cpu| async move {
        if cpu == 0 {
            let waits = || _ = done.spin_until(|done| done == 1);
            return assert!(catch_unwind(|| drop((OnDrop(waits), crash()))).is_err());
        }
        sim::work(1_000);
        drop(first.take());
        done.store(1);
    };
    Machine::new(2).run(program).unwrap();
    assert!(!second.blocking_acquire().unwrap_err().panicked());
}

#[test]
fn a_parked_program_is_dropped_while_a_destructor_polls_for_what_it_holds() {
    let (lock, tidied) = (&Mutex::new(()), &Cell::new(false));
    let program = |cpu| async move {
        if cpu == 0 {
            return drop((lock.lock().await, pending::<()>().await));
        }
        sim::work(1_000);
        let _tidy = OnDrop(|| {
            while lock.is_locked() {}
            tidied.set(true);
        });
        loop {
            sim::work(1);
        }
    };
    assert!(Machine::new(2).step_limit(50).run(program).is_err() && tidied.get());
}

#[test]
fn a_destructor_that_is_running_when_the_run_stops_finishes() {
    let held = &Word::new(0);
    let program = |_| async move {
        loop {
            held.store(1);
            let _release = OnDrop(|| held.store(0));
            sim::work(1);
        }
    };
    for limit in 10..16 {
        assert!(Machine::new(1).step_limit(limit).run(program).is_err());
        assert_eq!(held.load(), 0);
    }
}

#[test]
fn a_long_operation_is_not_cut_short() {
    let ((tx, rx), item) = (multiqueue::bounded(2_000), Arc::new(()));
    while tx.try_send(Arc::clone(&item)).is_ok() {}
    let rx = &Cell::new(Some(rx));
    assert!(Machine::new(1).step_limit(10).run(|_| async move { drop(rx.take()) }).is_err());
    assert_eq!(Arc::strong_count(&item), 1);
}

#[test]
fn a_release_that_follows_a_run_of_looks_is_not_cut_short() {
    for limit in 1..1_100 {
        let (lock, other) = (&Mutex::new(()), &Mutex::new(()));
        let program = |_| async move {
            let _guard = lock.lock().await;
            assert!((0..1_050).all(|_| !other.is_locked()));
        };
        assert_eq!(Machine::new(1).step_limit(limit).run(program).is_ok(), limit >= 1_053);
        assert!(!lock.is_locked(), "at limit {limit}");
    }
}

#[test]
fn two_processors_may_wait_in_destructors_while_both_unwind() {
    for (seed, holder_panics) in (0..10).zip([false, true].into_iter().cycle()) {
        let lock = &Mutex::new(0);
        let program = |cpu: usize| async move {
            if cpu == 2 {
                let _guard = lock.lock().await;
                sim::work(5_000);
                return if holder_panics { crash() } else { pending().await };
            }
            let _tidy = OnDrop(|| *lock.blocking_lock() += 1);
            sim::work(500 + 100 * cpu as u64);
            crash();
        };
        let message = crate::support::panic_message(|| Machine::new(3).seed(seed).run(program));
        assert!(message.contains("crash"), "{message}");
        assert_eq!(*lock.try_lock().unwrap(), 2);
    }
}

#[test]
fn a_deadlock_on_a_latch_says_where_it_is() {
    let latch = &syncbit::Latch::new(1);
    let error = Machine::new(1).run(|_| latch.wait()).unwrap_err();
    assert!(error.stuck()[0].last_operation().is_some());
}

#[test]
fn a_run_that_is_stopped_inside_lock_when_leaves_the_mutex_free() {
    for limit in 1_000..1_040 {
        let mutex = &Mutex::new(());
        let run = Machine::new(1).step_limit(limit).run(|_| async move {
            while futures::FutureExt::now_or_never(mutex.lock_when(|()| false)).is_none() {}
        });
        assert_eq!(run.unwrap_err().kind(), ErrorKind::StepLimit);
        assert!(mutex.try_lock().is_ok(), "step limit {limit}");
    }
}
