//! Loom models of `CombiningCounter`.
//!
//! Loom cannot bound two threads that spin at once, so the simulator covers larger teams.

use loom::cell::Cell;
use loom::thread;
use std::rc::Rc;
use syncbit::CombiningCounter;

/// Two threads, `apart` places from each other, each add twice. The results must be
/// those of some serial order.
fn two_threads(width: usize, apart: usize) {
    // It takes three preemptions for the threads to meet twice, in opposite roles.
    let mut model = loom::model::Builder::new();
    model.preemption_bound = model.preemption_bound.map(|bound| bound.max(4));
    model.check(move || {
        // Threads get their places in the order of their first additions.
        let take_place = || _ = CombiningCounter::new(0, 1).fetch_add(0);
        take_place();
        (1..apart).for_each(|_| thread::spawn(take_place).join().unwrap());

        let counter = Rc::new(CombiningCounter::new(0, width));
        let adder = |amounts: [u64; 2]| {
            let counter = Rc::clone(&counter);
            move || amounts.map(|amount| (counter.fetch_add(amount), amount))
        };
        let other = thread::spawn(adder([4, 8]));
        let mut ranges = [adder([1, 2])(), other.join().unwrap()].concat();
        ranges.sort_unstable();
        let end = ranges.iter().try_fold(0, |end, &(from, len)| (from == end).then_some(end + len));
        assert_eq!((end, counter.load()), (Some(15), 15), "{ranges:?}");
    });
}

#[test]
fn two_requests_combine_at_a_leaf_and_use_it_again() {
    two_threads(4, 1);
}

#[test]
fn two_requests_combine_above_their_leaves() {
    two_threads(8, 2);
}

#[test]
fn an_addition_publishes_earlier_writes_to_later_additions_and_loads() {
    loom::model(|| {
        let shared = Rc::new((CombiningCounter::new(0, 4), [Cell::new(0), Cell::new(0)]));
        let arrive = |me: usize| {
            let shared = Rc::clone(&shared);
            move || {
                let (counter, cells) = &*shared;
                cells[me].set(1);
                if counter.fetch_add(1) == 1 || counter.load() == 2 {
                    assert_eq!(cells[1 - me].get(), 1);
                }
            }
        };
        let other = thread::spawn(arrive(1));
        arrive(0)();
        other.join().unwrap();
    });
}
