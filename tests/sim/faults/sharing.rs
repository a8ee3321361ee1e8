//! `watch`, `broadcast` and the cells.

use super::{impatiently, one_in, pause, persistently, survives};
use std::cell::Cell;
use std::sync::Arc;
use syncbit::broadcast::{self, error::RecvError};
use syncbit::{OnceCell, SetOnce, sim, watch};

const SENDERS: usize = 2;
const ITEMS: usize = 12;

#[test]
fn watch() {
    survives(SENDERS + 5, |machine| {
        let tx = &watch::Sender::new([0; 2]);
        let receivers = &[(); 5].map(|()| Cell::new(Some(tx.subscribe())));
        machine.run(|cpu| async move {
            let Some(mut rx) = receivers.get(cpu).and_then(Cell::take) else {
                for _ in 0..ITEMS {
                    tx.send_modify(|[first, second]| _ = (*first += 1, pause(), *second += 1));
                    pause();
                }
                return persistently!(tx.closed());
            };
            let mut last = 0;
            while last < SENDERS * ITEMS {
                let pair = if cpu % 2 == 0 {
                    persistently!(rx.wait_for(|pair| pair[0] > last)).unwrap()
                } else {
                    persistently!(rx.changed()).unwrap();
                    rx.borrow_and_update()
                };
                let first = pair[0];
                pause();
                assert!(first > last && first == pair[1]);
                last = first;
            }
        })
    });
}

/// Cycles for each of 200 borrows by each of `processors`, which do nothing else.
fn cycles_per_borrow(processors: usize) -> u64 {
    let rx = &watch::channel(1).1;
    let read = |_| async move { assert_eq!((0..200).map(|_| *rx.borrow()).sum::<u32>(), 200) };
    sim::Machine::new(processors).run(read).unwrap();
    sim::Machine::new(processors).run(read).unwrap().cycles() / 200
}

#[test]
fn watch_readers_do_not_slow_each_other() {
    let (alone, together) = (cycles_per_borrow(1), cycles_per_borrow(16));
    assert!(together <= 2 * alone, "{alone} cycles alone, and {together} together");
}

/// It takes a while to clone, and checks that no other clone of it is running.
struct Item(usize, usize, Cell<bool>, Arc<()>);

impl Clone for Item {
    fn clone(&self) -> Self {
        assert!(!self.2.replace(true));
        pause();
        self.2.set(false);
        Self(self.0, self.1, Cell::new(false), Arc::clone(&self.3))
    }
}

#[test]
fn broadcast() {
    for capacity in [1, 4, 32] {
        survives(SENDERS + 4, |machine| {
            let (tx, alive) = (broadcast::Sender::new(capacity), &Arc::new(()));
            let receivers = &[(); 4].map(|()| Cell::new(Some(tx.subscribe())));
            let (senders, _weak) =
                (&[tx.clone(), tx.clone()].map(Some).map(Cell::new), tx.downgrade());
            drop(tx);
            let report = machine.run(|cpu| async move {
                let Some(mut rx) = receivers.get(cpu).and_then(Cell::take) else {
                    let (sender, tx) = (cpu % 2, senders[cpu % 2].take().unwrap());
                    for n in 0..ITEMS {
                        assert!(tx.send(Item(sender, n, false.into(), Arc::clone(alive))).is_ok());
                        pause();
                    }
                    return;
                };
                let (mut next, mut counted) = ([0; SENDERS], 0);
                while cpu != 0 || !one_in(6) {
                    match persistently!(rx.recv()) {
                        Ok(Item(sender, n, ..)) => {
                            assert!(n >= next[sender]);
                            (next[sender], counted) = (n + 1, counted + 1);
                        }
                        Err(RecvError::Lagged(missed)) if capacity < 32 => {
                            counted += missed as usize
                        }
                        Err(error) => {
                            return assert_eq!(
                                (error, counted),
                                (RecvError::Closed, SENDERS * ITEMS)
                            );
                        }
                    }
                }
            })?;
            assert_eq!(Arc::strong_count(alive), 1);
            Ok(report)
        });
    }
}

#[test]
fn once() {
    survives(6, |machine| {
        let (cell, copy, busy) = (&OnceCell::new(), &SetOnce::new(), &Cell::new(false));
        let winners = &Cell::new(0);
        let report = machine.run(|cpu| async move {
            let attempt = async || {
                assert!(!busy.replace(true));
                pause();
                busy.set(false);
                if one_in(8) { Ok(cpu) } else { Err(()) }
            };
            if cpu < 4 {
                while !matches!(impatiently(cell.get_or_try_init(attempt)).await, Some(Ok(_))) {}
                let won = copy.set(*cell.get().unwrap()).is_ok();
                winners.set(winners.get() + u32::from(won));
            }
            assert_eq!(Some(persistently!(copy.wait())), cell.get());
        })?;
        assert_eq!(winners.get(), 1);
        Ok(report)
    });
}
