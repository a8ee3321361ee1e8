//! Scheduling, replay, options and reports.

use crate::scripted;
use crate::support::panic_message;
use std::cell::{Cell, RefCell};
use std::collections::HashSet;
use std::future::poll_fn;
use std::rc::Rc;
use std::task::Poll;
use std::time::Duration;
use syncbit::Mutex;
use syncbit::sim::{self, ErrorKind, Faults, Latencies, Machine, Report, Transaction, Word};
use tokio_test::{assert_pending, assert_ready, task};

/// The order in which processors got a lock, and the report. `litter` disturbs the heap.
pub fn contend(machine: &Machine, litter: usize) -> (Vec<usize>, Report) {
    let order = Mutex::new(Vec::new());
    let shared = &order;
    let report = machine.run(|cpu| async move {
        for round in 0..3 {
            let _litter = vec![vec![0u8; 72]; litter * (cpu + round) % 5];
            Box::pin(shared.lock()).await.push(cpu);
        }
    });
    (order.into_inner(), report.unwrap())
}

#[test]
fn a_seed_replays_exactly_wherever_the_allocator_puts_things() {
    for seed in 0..10 {
        let machine = Machine::new(8).seed(seed).faults(Faults::all());
        assert_eq!(contend(&machine, 0), contend(&machine, 3));
    }
}

#[test]
fn lock_all_replays_wherever_its_mutexes_lie() {
    let run = |places: [usize; 3]| {
        let memory = [const { Mutex::new(()) }; 3];
        let locks = places.map(|place| &memory[place]);
        let program = |cpu: usize| async move {
            drop(syncbit::mutex::lock_all([locks[cpu], locks[(cpu + 1) % 3]]).await);
        };
        Machine::new(3).run(program).unwrap()
    };
    assert_eq!(run([0, 1, 2]), run([2, 1, 0]));
}

#[test]
fn different_seeds_explore_different_schedules() {
    let orders = Machine::new(8).explore(0..20, |machine| Ok(contend(machine, 0).0)).unwrap();
    assert_eq!(HashSet::<_>::from_iter(orders).len(), 20);
    let orders = scripted(8).explore(0..5, |machine| Ok(contend(machine, 0).0)).unwrap();
    assert_eq!(HashSet::<_>::from_iter(orders).len(), 1);
}

#[test]
fn a_lock_that_is_used_again_starts_with_empty_caches() {
    static LOCK: Mutex<u32> = Mutex::new(0);
    let run = |cpus| Machine::new(cpus).run(|_| async { *LOCK.lock().await += 1 }).unwrap();
    let first = run(16);
    run(3);
    *LOCK.blocking_lock() += 1;
    assert_eq!(run(16), first);
    assert_eq!(*LOCK.blocking_lock(), 36);
}

#[test]
fn processors_interleave_between_a_load_and_a_store() {
    let sums = Machine::new(2).faults(Faults::none().stalls(0.2, 100)).explore(0..50, |machine| {
        let word = &Word::new(0);
        machine.run(|_| async move { word.store(word.load() + 1) })?;
        Ok(word.load())
    });
    assert_eq!(HashSet::<_>::from_iter(sums.unwrap()), HashSet::from([1, 2]));
}

#[test]
fn a_thousand_processors_each_take_a_lock_in_few_steps() {
    let total = &Mutex::new(0);
    let report = Machine::new(1024).run(|cpu| async move { *total.lock().await += cpu }).unwrap();
    assert_eq!(*total.try_lock().unwrap(), (0..1024).sum());
    assert!(report.steps() < 100 * 1024, "{report}");
}

#[test]
fn programs_may_borrow_and_need_not_be_send() {
    let log = Rc::new(RefCell::new(Vec::new()));
    let delays = [300, 100, 200];
    let program = |cpu: usize| {
        let (log, delay) = (Rc::clone(&log), &delays[cpu]);
        async move {
            sim::work(*delay);
            log.borrow_mut().push(cpu);
        }
    };
    Machine::new(3).run(program).unwrap();
    assert_eq!(*log.borrow(), [1, 2, 0]);
}

#[test]
fn futures_polled_with_tokio_test_work_on_a_processor() {
    let lock = &Mutex::new(0);
    let program = |cpu| async move {
        if cpu == 0 {
            let _guard = lock.lock().await;
            return sim::work(20_000);
        }
        sim::work(1_000);
        let mut waiting = task::spawn(lock.lock());
        assert_pending!(waiting.poll());
        while !waiting.is_woken() {
            sim::work(100);
        }
        assert!(sim::now() > 20_000);
        *assert_ready!(waiting.poll()) += 1;
    };
    Machine::new(4).run(program).unwrap();
    assert_eq!(*lock.try_lock().unwrap(), 3);
}

#[test]
fn a_blocking_call_parks_only_its_processor_and_times_out_in_cycles() {
    let lock = &Mutex::new(());
    let program = |cpu| async move {
        sim::work(cpu as u64 * 100);
        if cpu == 0 {
            let _guard = lock.blocking_lock();
            return sim::work(7_200_000_000_000);
        }
        assert!(lock.blocking_lock_timeout(Duration::from_secs(3_600)).is_err());
        assert_eq!(sim::now() / 1_000_000_000, 3_600);
        assert!(lock.blocking_lock_timeout(Duration::ZERO).is_err());
        assert!(lock.blocking_lock_timeout(Duration::MAX).is_ok());
        assert_eq!(sim::now() / 1_000_000_000, 7_200);
    };
    let report = Machine::new(2).run(program).unwrap();
    assert_eq!(report.processors()[1].parks(), 2);
}

#[test]
fn a_blocking_call_does_not_use_up_the_wake_up_of_its_program() {
    let (lock, polls) = (&Mutex::new(()), &Cell::new(0));
    let _held = lock.try_lock().unwrap();
    let program = |_| {
        poll_fn(move |cx| {
            if polls.replace(polls.get() + 1) == 1 {
                return Poll::Ready(());
            }
            cx.waker().wake_by_ref();
            assert!(lock.blocking_lock_timeout(Duration::from_micros(50)).is_err());
            Poll::Pending
        })
    };
    Machine::new(1).run(program).unwrap();
}

#[test]
fn each_processor_has_a_spin_history_of_its_own() {
    // Spins that keep failing are skipped, which shows in how long a first poll takes.
    let first_poll = |lock: &Mutex<()>| {
        let start = sim::now();
        assert_pending!(task::spawn(lock.lock()).poll());
        sim::now() - start
    };
    let program = |cpu| async move {
        sim::work(cpu as u64 * 1_000_000);
        let lock = Mutex::new(());
        let _held = lock.lock().await;
        let times: Vec<u64> = (0..20).map(|_| first_poll(&lock)).collect();
        assert!(times[0] > 2 * times[1..].iter().min().unwrap(), "{times:?}");
    };
    scripted(3).run(program).unwrap();
}

#[test]
fn the_report_sums_its_processors_and_names_the_hottest_line() {
    let (hot, cold) = (&Word::new(0), &Word::new(0));
    let hot_line = line!() + 2;
    let program = |cpu| async move {
        hot.fetch_add(1);
        if cpu == 2 {
            sim::work(1_000);
            cold.store(1);
        }
    };
    let report = Machine::new(4).seed(9).run(program).unwrap();
    let each: Vec<_> = report.processors().iter().map(|counts| counts.transactions()).collect();
    assert_eq!((each, report.transactions()), (vec![1, 1, 2, 1], 5));
    assert_eq!(report.total().transactions_of(Transaction::Write), 1);
    assert_eq!(report.cycles(), report.processors()[2].cycles());
    assert!(report.processors()[0].cycles() < 1_000 && report.cycles() > 1_000);

    let [hot, cold] = report.hottest_lines() else { panic!("{report}") };
    assert_eq!((hot.transactions(), hot.invalidations(), cold.transactions()), (4, 3, 1));
    assert_eq!((hot.first_use().file(), hot.first_use().line()), (file!(), hot_line));
    let text = report.to_string();
    assert!(
        text.contains("seed 9") && text.contains("5 transactions, 1 Write, 4 FetchAdd"),
        "{text}"
    );
}

#[test]
fn latencies_set_the_clock() {
    let latencies = Latencies::new().hit(3).transfer(50).switch(7).wake(400).jitter(0);
    let word = &Word::new(0);
    let timed_load = || {
        let start = sim::now();
        word.load();
        sim::now() - start
    };
    for (combining, network) in [(false, 0), (true, 2 * 3 * 7)] {
        let machine = Machine::new(8).latencies(latencies).combining(combining);
        let program = |cpu| async move {
            if cpu == 0 {
                assert_eq!([timed_load(), timed_load()], [3 + 50 + network, 3]);
            }
        };
        machine.run(program).unwrap();
    }

    let (sender, receiver) = futures::channel::oneshot::channel();
    let (sender, receiver) = (&Cell::new(Some(sender)), &Cell::new(Some(receiver)));
    let program = |cpu| async move {
        if cpu == 0 {
            sim::work(1_000);
            sender.take().unwrap().send(sim::now()).unwrap();
        } else {
            assert_eq!(receiver.take().unwrap().await.unwrap() + 400, sim::now());
        }
    };
    let report = Machine::new(2).latencies(latencies).run(program).unwrap();
    assert_eq!(report.total().transactions_of(Transaction::Wake), 1);
}

#[test]
fn the_clock_saturates() {
    let lock = &Mutex::new(0);
    let program = |_| async move {
        sim::work(u64::MAX);
        *lock.lock().await += 1;
    };
    assert_eq!(Machine::new(4).faults(Faults::all()).run(program).unwrap().cycles(), u64::MAX);
    assert_eq!(*lock.try_lock().unwrap(), 4);
}

#[test]
fn a_spurious_wake_up_polls_again_and_does_not_hide_a_deadlock() {
    let polls = &Cell::new(0);
    let never = |_| {
        poll_fn(move |_| {
            polls.set(polls.get() + 1);
            Poll::Pending
        })
    };
    let error = Machine::new(1).faults(Faults::none().spurious_wakes(1.0)).run(never).unwrap_err();
    assert_eq!((error.kind(), polls.get()), (ErrorKind::Deadlock, 2));
    assert_eq!(error.report().total().faults(), 1);
}

#[test]
fn a_stall_delays_a_processor() {
    let cycles = |faults| {
        let program = |_| async { (0..10).for_each(|_| sim::work(1)) };
        Machine::new(1).faults(faults).run(program).unwrap().cycles()
    };
    assert!(cycles(Faults::none()) < 200 && cycles(Faults::none().stalls(1.0, 10_000)) > 10_000);
}

#[test]
fn explore_stops_at_the_first_seed_that_fails() {
    let mut tried = Vec::new();
    let error = Machine::new(1).explore(5..100, |machine| {
        let report = machine.run(|_| async {})?;
        tried.push(report.seed());
        machine.run(|_| {
            futures::future::poll_fn(|_| match report.seed() {
                8 => Poll::Pending,
                _ => Poll::Ready(()),
            })
        })
    });
    assert_eq!((error.unwrap_err().seed(), tried), (8, vec![5, 6, 7, 8]));
}

#[test]
fn explore_adds_the_seed_to_a_panic_once() {
    let check = |machine: &Machine| {
        assert!(machine.run(|_| async {})?.seed() != 4, "wrong total");
        Ok(())
    };
    let message = panic_message(|| Machine::new(1).explore(0..9, check));
    assert_eq!(message, "the trial panicked with seed 4: wrong total");
    let crash = |machine: &Machine| machine.run(|_| async { panic!("boom") });
    let message = panic_message(|| Machine::new(1).explore(3..9, crash));
    assert_eq!(message, "processor 0 panicked with seed 3: boom");
}

#[test]
fn bad_arguments_are_refused_by_name() {
    let refusals = [
        (panic_message(|| Machine::new(0)), "`processors` must be between 1 and 16384"),
        (panic_message(|| Machine::new(Machine::MAX_PROCESSORS + 1)), "but is 16385"),
        (panic_message(|| Machine::new(1).stack_size(100)), "between 64 KiB and 1 GiB"),
        (panic_message(|| Latencies::new().hit(0)), "at least 1"),
        (panic_message(|| Faults::none().stalls(1.5, 1)), "between 0 and 1, but is 1.5"),
        (panic_message(|| Faults::none().ignored_hints(f64::NAN)), "but is NaN"),
        (panic_message(sim::now), "outside a processor"),
        (panic_message(sim::random), "outside a processor"),
        (
            panic_message(|| scripted(1).run(|_| async { drop(scripted(1).run(|_| async {})) })),
            "on a processor of another machine",
        ),
    ];
    for (message, cause) in refusals {
        assert!(message.contains(cause), "{message}");
    }
}

#[test]
fn the_largest_machine_runs_on_the_smallest_stacks() {
    let arrivals = &Word::new(0);
    let machine = Machine::new(Machine::MAX_PROCESSORS).stack_size(1 << 16);
    machine.run(|_| async move { _ = arrivals.fetch_add(1) }).unwrap();
    assert_eq!(arrivals.load(), Machine::MAX_PROCESSORS as u64);
}

#[test]
fn public_types_cross_threads() {
    fn shareable<T: Send + Sync + Unpin + 'static>() {}
    shareable::<(Machine, Report, sim::Error, Word, sim::Syncbit)>();
}
