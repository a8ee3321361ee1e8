//! Items whose `clone` or `drop` panics, stalls or uses the channel.

use super::{drain, now, parked};
use crate::support::{panic_message, watchdog};
use std::sync::atomic::{AtomicIsize, AtomicUsize, Ordering::SeqCst};
use std::sync::{Arc, Barrier};
use std::thread;
use syncbit::multiqueue::bounded;

/// Called with the number of calls before it.
type Hook = Box<dyn Fn(usize) + Send + Sync>;

/// What a family of items does, and how many of them live.
struct Script {
    on_clone: Hook,
    on_drop: Hook,
    clones: AtomicUsize,
    drops: AtomicUsize,
    alive: AtomicIsize,
}

struct Item(Arc<Script>);

fn script(
    on_clone: impl Fn(usize) + Send + Sync + 'static,
    on_drop: impl Fn(usize) + Send + Sync + 'static,
) -> Arc<Script> {
    let (on_clone, on_drop) = (Box::new(on_clone), Box::new(on_drop));
    Arc::new(Script { on_clone, on_drop, clones: 0.into(), drops: 0.into(), alive: 0.into() })
}

fn item(script: &Arc<Script>) -> Item {
    script.alive.fetch_add(1, SeqCst);
    Item(script.clone())
}

impl Clone for Item {
    fn clone(&self) -> Self {
        (self.0.on_clone)(self.0.clones.fetch_add(1, SeqCst));
        item(&self.0)
    }
}

impl Drop for Item {
    fn drop(&mut self) {
        self.0.alive.fetch_sub(1, SeqCst);
        (self.0.on_drop)(self.0.drops.fetch_add(1, SeqCst));
    }
}

fn panic_at(bad: usize) -> impl Fn(usize) {
    move |call| assert!(call != bad, "scripted panic")
}

#[test]
fn a_panicking_clone_costs_one_copy_and_the_others_are_served() {
    let (script, (tx, rx)) = (script(panic_at(1), drop), bounded(1));
    let [mut first, mut second, mut third] = [(); 3].map(|()| parked(rx.recv_indexed()));
    tx.try_send_n(item(&script), 3).unwrap();
    let index = |poll: std::task::Poll<Result<(Item, usize), _>>| poll.map_ok(|(_, index)| index);
    assert_eq!(index(first.poll()), Ok(0).into());
    assert_eq!(panic_message(|| second.poll()), "scripted panic");
    assert_eq!(index(third.poll()), Ok(2).into());
    assert_eq!((script.alive.load(SeqCst), tx.free_slots()), (0, 1));
}

#[test]
fn a_panicking_clone_in_a_batch_keeps_the_values_before_it() {
    let (script, (tx, rx)) = (script(panic_at(2), drop), bounded(1));
    tx.try_send_n(item(&script), 5).unwrap();
    let (sender, mut batch) = (parked(tx.reserve()), Vec::new());
    panic_message(|| now(rx.recv_many(&mut batch, 9)));
    assert_eq!((batch.len(), script.alive.load(SeqCst), sender.is_woken()), (2, 2, true));
}

#[test]
fn panicking_drops_do_not_stop_the_last_receiver_dropping_the_rest() {
    let script = script(drop, |call| assert!(call % 2 == 0, "drop {call}"));
    let (tx, rx) = bounded(5);
    (1..=5).for_each(|copies| tx.try_send_n(item(&script), copies % 3 + 1).unwrap());
    let sender = parked(tx.reserve());
    assert_eq!(panic_message(|| drop(rx)), "drop 1");
    assert!(sender.is_woken());
    drop(sender);
    drop(tx);
    assert_eq!((script.alive.load(SeqCst), script.drops.load(SeqCst)), (0, 5));
}

#[test]
fn a_panicking_drop_during_another_panic_does_not_abort() {
    let (script, (tx, rx)) = (script(drop, panic_at(0)), bounded(1));
    tx.try_send(item(&script)).unwrap();
    let message = panic_message(move || {
        let _rx = rx;
        panic!("first")
    });
    assert_eq!((message.as_str(), script.alive.load(SeqCst)), ("first", 0));
}

#[test]
fn a_cancelled_send_whose_value_panics_still_passes_its_wake_on() {
    let (script, (tx, rx)) = (script(drop, panic_at(0)), bounded(1));
    let permit = tx.try_reserve().unwrap();
    let (first, second) = (parked(tx.send(item(&script))), parked(tx.reserve()));
    drop(permit);
    panic_message(|| drop(first));
    assert!(second.is_woken() && rx.is_empty());
}

#[test]
fn a_stalled_clone_holds_up_nobody_while_the_ring_goes_round() {
    watchdog(|| {
        let gate = Arc::new(Barrier::new(2));
        let stall = gate.clone();
        // The first clone stalls, and its receiver is left to drop the original, which panics.
        let stalling = script(
            move |call| (0..2).filter(|_| call == 0).for_each(|_| _ = stall.wait()),
            panic_at(1),
        );
        let (plain, (tx, rx)) = (script(drop, drop), bounded(1));
        tx.try_send_n(item(&stalling), 2).unwrap();
        thread::scope(|scope| {
            let slow = scope.spawn(|| rx.try_recv_indexed().map(|(_, index)| index));
            gate.wait();
            assert_eq!(rx.try_recv_indexed().map(|(_, index)| index), Ok(1));
            for copies in 1..10 {
                tx.try_send_n(item(&plain), copies).unwrap();
                assert_eq!(drain(&rx).len(), copies);
            }
            gate.wait();
            assert_eq!(slow.join().unwrap(), Ok(0));
        });
        assert_eq!([&stalling, &plain].map(|script| script.alive.load(SeqCst)), [0, 0]);
    });
}

#[test]
fn a_clone_may_receive_and_send_on_its_own_channel() {
    watchdog(|| {
        let (tx, rx) = bounded::<Item>(1);
        let (plain, inner_tx, inner_rx) = (script(drop, drop), tx.clone(), rx.clone());
        let reentrant = script(
            move |call| {
                if call == 0 {
                    inner_rx.blocking_recv().unwrap();
                    inner_tx.blocking_send_n(item(&plain), 3).unwrap();
                }
            },
            drop,
        );
        tx.try_send_n(item(&reentrant), 2).unwrap();
        assert_eq!(drain(&rx).len(), 4);
        assert_eq!(reentrant.alive.load(SeqCst), 0);
    });
}

#[test]
fn a_drop_may_use_the_channel_that_discards_it() {
    watchdog(|| {
        let (tx, rx) = bounded::<Item>(3);
        let (plain, inner) = (script(drop, drop), tx.clone());
        let reentrant = script(drop, move |_| assert!(inner.blocking_send(item(&plain)).is_err()));
        (1..=3).for_each(|copies| tx.try_send_n(item(&reentrant), copies).unwrap());
        drop(rx);
        assert_eq!(reentrant.drops.load(SeqCst), 3);
    });
}

#[test]
fn a_chain_of_channels_each_queued_in_the_next_can_be_dropped() {
    type Link = Box<dyn std::any::Any + Send + Sync>;
    for copies in [1, 2] {
        let wrap = move |link: Link, _| -> Link {
            let ends = syncbit::multiqueue::bounded(1);
            ends.0.try_send_n(std::sync::Arc::new(link), copies).unwrap();
            Box::new(ends)
        };
        crate::support::watchdog(move || drop((0..1_000).fold(Box::new(()) as Link, wrap)));
    }
}
