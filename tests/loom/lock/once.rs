use crate::{Data, once, race};
use loom::future::block_on;
use std::future::pending;
use syncbit::{OnceCell, SetOnce};

/// The data counts attempts.
type Cell = (OnceCell<u32>, Data);

fn init((cell, attempts): &Cell) {
    let made = block_on(cell.get_or_init(async || (attempts.bump(), attempts.get()).1));
    assert_eq!(*made, attempts.get());
}

fn fail((cell, attempts): &Cell) {
    let _ = block_on(cell.get_or_try_init(async || {
        attempts.bump();
        Err(())
    }));
}

fn is_full((cell, _): &Cell) {
    assert!(cell.initialized());
}

#[test]
fn one_caller_makes_the_value_and_all_see_it() {
    race(Cell::default, [init; 2], |(cell, _)| assert_eq!(cell.get(), Some(&1)));
    race(Cell::default, [init; 3], |(cell, _)| assert_eq!(cell.get(), Some(&1)));
}

#[test]
fn a_failed_or_cancelled_attempt_passes_the_turn_on() {
    race(Cell::default, [fail, init], is_full);
    race(Cell::default, [fail, |(cell, _)| _ = once(cell.get_or_init(pending)), init], is_full);
}

#[test]
fn a_refused_set_sees_the_value_or_an_attempt() {
    let set: fn(&Cell) = |(cell, attempts)| {
        if cell.set(0).is_err_and(|error| error.is_already_init_err()) {
            assert_eq!((attempts.get(), cell.get()), (1, Some(&1)));
        }
    };
    race(Cell::default, [init, set], is_full);
}

#[test]
fn set_races_with_waiting_and_with_another_set() {
    type Cell = (SetOnce<u32>, Data);
    let set: fn(&Cell) = |(cell, data)| (data.bump(), cell.set(1).unwrap()).1;
    let wait: fn(&Cell) = |(cell, data)| assert_eq!(*cell.blocking_wait(), data.get());
    race(Cell::default, [set, wait], wait);
    race(Cell::default, [set, wait, |(cell, _)| _ = once(cell.wait())], wait);
    let compete: fn(&Cell) = |(cell, winners)| {
        cell.set(1).into_iter().for_each(|()| winners.bump());
        assert!(cell.initialized());
    };
    race(Cell::default, [compete; 2], wait);
}
