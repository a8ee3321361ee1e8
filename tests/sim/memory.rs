//! The cache protocol, the queue of a syncbit, and the combining network.

use crate::scripted;
use std::cell::RefCell;
use syncbit::sim::LineState::{Invalid, Locked, Modified, Shadow, Shared, Sticky};
use syncbit::sim::Transaction::{
    Breakdown, Exchange, FetchAdd, HandOff, Notify, Qosb, Read, TestAndSet, Unset, Write,
};
use syncbit::sim::{self, Faults, Machine, Report, Syncbit, Transaction, Word};

/// Runs each action on its processor, in order, after the one before has settled.
fn script(processors: usize, actions: &[(usize, &dyn Fn())]) -> Report {
    let program = |cpu| async move {
        for (turn, (_, action)) in actions.iter().enumerate().filter(|(_, (who, _))| *who == cpu) {
            sim::work(1_000 * (turn as u64 + 1) - sim::now());
            action();
        }
    };
    scripted(processors).run(program).unwrap()
}

fn kinds(report: &Report) -> Vec<(Transaction, u64)> {
    let counts = Transaction::ALL.iter().map(|&kind| (kind, report.total().transactions_of(kind)));
    counts.filter(|&(_, count)| count > 0).collect()
}

#[test]
fn readers_share_a_line_and_a_writer_invalidates_them() {
    let word = Word::new(0);
    let report = script(
        3,
        &[
            (0, &|| assert_eq!((word.state(), word.load(), word.state()), (Invalid, 0, Shared))),
            (1, &|| assert_eq!((word.load(), word.load()), (0, 0))),
            (2, &|| word.store(1)),
            (2, &|| assert_eq!((word.swap(2), word.load(), word.state()), (1, 2, Modified))),
            (0, &|| assert_eq!((word.state(), word.load()), (Invalid, 2))),
            (2, &|| assert_eq!(word.state(), Shared)),
        ],
    );
    assert_eq!(kinds(&report), [(Read, 3), (Write, 1)]);
    let lost: Vec<_> = report.processors().iter().map(|counts| counts.invalidations()).collect();
    assert_eq!(lost, [1, 1, 0]);
}

#[test]
fn a_failed_compare_exchange_takes_the_line_too() {
    let word = Word::new(7);
    let report = script(
        2,
        &[
            (0, &|| assert_eq!(word.compare_exchange(7, 8), Ok(7))),
            (1, &|| assert_eq!(word.compare_exchange(7, 9), Err(8))),
            (0, &|| assert_eq!((word.state(), word.fetch_sub(9), word.load()), (Invalid, 8, !0))),
        ],
    );
    assert_eq!(kinds(&report), [(FetchAdd, 1), (Exchange, 2)]);
}

#[test]
fn notify_updates_the_shared_copies() {
    let word = Word::new(0);
    let report = script(
        3,
        &[
            (0, &|| assert_eq!(word.load(), 0)),
            (1, &|| assert_eq!(word.spin_until(|value| value > 0), 5)),
            (2, &|| word.notify(5)),
            (0, &|| assert_eq!((word.state(), word.load()), (Shared, 5))),
        ],
    );
    assert_eq!((kinds(&report), report.total().invalidations()), (vec![(Read, 2), (Notify, 1)], 0));
    assert!(report.processors()[1].cycles() >= report.processors()[2].cycles());
}

#[test]
fn spin_until_makes_the_transactions_of_a_loop_of_loads() {
    let run = |wait: fn(&Word)| {
        let word = Word::new(0);
        let (wait, add) = (|| wait(&word), || _ = word.fetch_add(1));
        script(3, &[(0, &wait), (1, &wait), (2, &add), (2, &add), (2, &add)])
    };
    let quick = run(|word| _ = word.spin_until(|value| value == 3));
    let slow = run(|word| while word.load() != 3 {});
    assert_eq!(kinds(&quick), kinds(&slow));
    assert!(quick.steps() * 10 < slow.steps());
}

#[test]
fn spin_until_sees_a_write_made_while_its_condition_runs() {
    let word = &Word::new(0);
    let program = |cpu| async move {
        if cpu == 0 {
            sim::work(500);
            return word.notify(1);
        }
        word.spin_until(|value| {
            sim::work(1_000);
            value == 1
        });
    };
    scripted(2).run(program).unwrap();
}

#[test]
fn accesses_to_one_line_take_turns_and_those_to_many_do_not() {
    let words = &[const { Word::new(0) }; 32];
    let cycles = |line: fn(usize) -> usize| {
        scripted(32).run(|cpu| async move { words[line(cpu)].store(1) }).unwrap().cycles()
    };
    assert_eq!(cycles(|_| 0) - cycles(|cpu| cpu), 31 * 20);
}

#[test]
fn the_network_merges_loads_and_additions_but_nothing_else() {
    let merged = |combining, operation: fn(&Word)| {
        let word = &Word::new(0);
        let machine = Machine::new(64).combining(combining);
        let report = machine.run(|_| async move { operation(word) }).unwrap();
        assert_eq!(report.transactions() + report.total().combined(), 64);
        report.total().combined()
    };
    assert!(merged(true, |word| _ = word.load()) > 60);
    assert!(merged(true, |word| _ = word.fetch_add(1)) > 60);
    assert_eq!(merged(true, |word| _ = word.compare_exchange(0, 1)), 0);
    assert_eq!(merged(true, |word| word.store(1)), 0);
    assert_eq!(merged(false, |word| _ = word.fetch_add(1)), 0);
}

#[test]
fn additions_do_not_merge_across_a_compare_exchange() {
    let word = &Word::new(0);
    let program = |cpu: usize| async move {
        _ = if cpu.is_multiple_of(2) { Ok(word.fetch_add(1)) } else { word.compare_exchange(0, 0) };
    };
    assert_eq!(scripted(16).combining(true).run(program).unwrap().total().combined(), 0);
}

#[test]
fn qosb_moves_a_line_through_shadow_sticky_and_locked() {
    let bit = Syncbit::new();
    let queue = || {
        bit.qosb();
        bit.qosb();
        assert_eq!((bit.state(), bit.test_and_set()), (Shadow, true));
    };
    let report = script(
        4,
        &[
            (0, &|| assert_eq!((bit.test_and_set(), bit.state()), (false, Locked))),
            (1, &queue),
            (2, &queue),
            (0, &|| bit.unset()),
            // The bit is unset, but only the head of the queue can have it.
            (3, &|| assert_eq!((bit.test_and_set(), bit.state()), (true, Invalid))),
            (2, &|| assert_eq!((bit.test_and_set(), bit.state()), (true, Shadow))),
            (1, &|| assert_eq!((bit.state(), bit.test_and_set()), (Sticky, false))),
            (3, &|| bit.unset()),
            (2, &|| assert_eq!((bit.test_and_set(), bit.test_and_set()), (false, true))),
            (2, &|| bit.unset()),
            (2, &|| assert_eq!(bit.state(), Modified)),
        ],
    );
    assert_eq!(kinds(&report), [(TestAndSet, 2), (Unset, 1), (Qosb, 2), (HandOff, 2)]);
}

#[test]
fn a_prefetched_line_is_a_shadow_until_it_arrives() {
    let bit = Syncbit::new();
    let prefetch = || {
        bit.qosb();
        assert!(bit.test_and_set());
    };
    script(1, &[(0, &prefetch), (0, &|| assert!(!bit.test_and_set()))]);
}

/// The order in which processors that come one after another get a syncbit.
fn grants(faults: Faults) -> (Vec<usize>, Report) {
    let (bit, order) = (&Syncbit::new(), &RefCell::new(Vec::new()));
    let program = |cpu| async move {
        sim::work(100 * cpu as u64);
        bit.lock();
        order.borrow_mut().push(cpu);
        sim::work(2_000);
        assert_eq!(order.borrow().last(), Some(&cpu));
        bit.unset();
    };
    let report = Machine::new(12).faults(faults).run(program).unwrap();
    (order.take(), report)
}

#[test]
fn a_queue_that_breaks_down_loses_its_order_and_nobody() {
    assert!(grants(Faults::none()).0.is_sorted());
    let (order, report) = grants(Faults::none().queue_breakdown(1.0));
    assert!(order.len() == 12 && !order.is_sorted(), "{order:?}");
    assert_eq!(report.total().transactions_of(Breakdown), 11);
}

#[test]
fn ignored_hints_leave_test_and_set_to_spin_over_the_interconnect() {
    let (order, report) = grants(Faults::none().ignored_hints(1.0));
    assert_eq!((order.len(), report.total().transactions_of(Qosb)), (12, 0));
    assert!(report.total().transactions_of(TestAndSet) > 100, "{report}");
}
