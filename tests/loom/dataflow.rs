//! Loom models of stages and teams. The buffers are loom's cells, so each access is checked.

use loom::cell::Cell;
use loom::future::block_on;
use loom::{model, thread};
use std::pin::pin;
use std::rc::Rc;
use std::task::{Context, Waker};
use syncbit::pipeline::{Shared, Stage, chain, fan_out, join, spread};
use syncbit::team::{Algorithm, Participant, barrier_with};

fn send(stage: &mut Stage<u32>, item: u32) {
    let mut slot = block_on(stage.acquire()).unwrap();
    *slot = item;
    slot.pass_on();
}

fn receive(stage: &mut Stage<u32>) -> Option<u32> {
    let slot = block_on(stage.acquire()).ok()?;
    let item = *slot;
    slot.pass_on();
    Some(item)
}

fn poll_once<F: Future>(future: F) -> Option<F::Output> {
    match pin!(future).poll(&mut Context::from_waker(Waker::noop())) {
        std::task::Poll::Ready(output) => Some(output),
        std::task::Poll::Pending => None,
    }
}

/// The publisher stays alive, so only its `pass_on` can wake the other stage.
#[test]
fn a_park_races_with_a_publish_in_both_directions() {
    for buffers in [1, 2] {
        model(move || {
            let [mut a, mut b] = chain(buffers, || 0);
            let first = thread::spawn(move || {
                (1..=2).for_each(|item| send(&mut a, item));
                a
            });
            (1..=2).for_each(|item| assert_eq!(receive(&mut b), Some(item)));
            first.join().unwrap();
        });
    }
}

#[test]
fn the_last_item_comes_before_closed_at_any_distance() {
    model(|| {
        let [mut a, mut b, mut c] = chain(2, || 0);
        let first = thread::spawn(move || send(&mut a, 1));
        let middle = thread::spawn(move || (receive(&mut b), b));
        assert_eq!([receive(&mut c), receive(&mut c)], [Some(1), None]);
        assert_eq!(middle.join().unwrap().0, Some(1));
        first.join().unwrap();
    });
}

#[test]
fn a_park_races_with_the_drop_of_a_later_stage() {
    model(|| {
        let [mut a, b, _c] = chain(1, || 0);
        send(&mut a, 1);
        let ending = thread::spawn(move || drop(b));
        assert_eq!(block_on(a.acquire()).unwrap_err().stage(), 1);
        ending.join().unwrap();
    });
}

#[test]
fn two_drops_race_and_the_earlier_limit_wins() {
    model(|| {
        let [mut a, mut b, mut c] = chain(2, || 0);
        (1..=2).for_each(|item| send(&mut a, item));
        receive(&mut b);
        let ending = [a, b].map(|stage| thread::spawn(move || drop(stage)));
        assert_eq!(receive(&mut c), Some(1));
        assert_eq!(block_on(c.acquire()).unwrap_err().stage(), 1);
        ending.into_iter().for_each(|thread| thread.join().unwrap());
    });
}

#[test]
fn a_cancel_races_with_a_publish() {
    model(|| {
        let [mut a, mut b] = chain(1, || 0);
        let first = thread::spawn(move || (send(&mut a, 1), a));
        drop(poll_once(b.acquire()));
        assert_eq!(receive(&mut b), Some(1));
        first.join().unwrap();
    });
}

#[test]
fn a_batch_races_with_a_publish_and_with_a_drop() {
    model(|| {
        let [mut a, mut b, c] = chain(2, || 0);
        let others = thread::spawn(move || {
            (1..=2).for_each(|item| send(&mut a, item));
            drop(c);
        });
        let mut expected = 1..;
        while let Ok(batch) = block_on(b.acquire_batch(2)) {
            assert!(batch.iter().all(|&item| Some(item) == expected.next()));
            batch.pass_on();
        }
        others.join().unwrap();
    });
}

#[test]
fn two_readers_park_on_one_counter_and_the_writer_waits_for_both() {
    model(|| {
        let (mut first, readers, mut last) = fan_out(2, 1, || 0);
        let read = |mut reader: Stage<u32, Shared>| {
            thread::spawn(move || {
                let slot = block_on(reader.acquire()).unwrap();
                assert_eq!(*slot, 1);
                slot.pass_on();
                reader
            })
        };
        let threads: Vec<_> = readers.into_iter().map(read).collect();
        send(&mut first, 1);
        send(&mut last, 2);
        let _readers: Vec<_> = threads.into_iter().map(|thread| thread.join().unwrap()).collect();
    });
}

#[test]
fn a_join_waits_on_each_producer_in_turn() {
    model(|| {
        let (left, right, mut both) = join(1, || 0, 1, || 0);
        let threads =
            [left, right].map(|mut stage| thread::spawn(move || (send(&mut stage, 1), stage)));
        assert_eq!(block_on(both.acquire()).unwrap().get(), (&1, &1));
        threads.into_iter().for_each(|thread| drop(thread.join().unwrap()));
    });
}

#[test]
fn a_worker_that_runs_out_first_does_not_cut_another_short() {
    model(|| {
        let (mut first, mut workers, mut last) = spread(2, 1, || 0);
        let mut idle = workers.pop().unwrap();
        let idle = thread::spawn(move || assert_eq!(receive(&mut idle), None));
        send(&mut first, 1);
        drop(first);
        assert_eq!(receive(&mut workers[0]), Some(1));
        assert_eq!([receive(&mut last), receive(&mut last)], [Some(1), None]);
        idle.join().unwrap();
    });
}

/// Runs `body` for each participant, on a thread of its own but for the last. It gives
/// back a participant that is not to be dropped until all have finished.
fn each_team(size: usize, body: fn(Participant, &[Cell<u32>]) -> Option<Participant>) {
    for &algorithm in Algorithm::ALL {
        let mut builder = loom::model::Builder::new();
        if size > 2 {
            builder.preemption_bound = builder.preemption_bound.map(|bound| bound / 2);
        }
        builder.check(move || {
            let cells: Rc<[Cell<u32>]> = (0..2 * size).map(|_| Cell::new(0)).collect();
            let mut team = barrier_with(size, algorithm);
            let own = team.pop().unwrap();
            let spawn = |participant| {
                let cells = Rc::clone(&cells);
                thread::spawn(move || body(participant, &cells))
            };
            let threads: Vec<_> = team.into_iter().map(spawn).collect();
            let _own = body(own, &cells);
            let _others: Vec<_> =
                threads.into_iter().map(|thread| thread.join().unwrap()).collect();
        });
    }
}

/// Writes a cell, waits, and reads everyone's. Odd and even rounds have their own cells.
fn exchange(participant: &mut Participant, cells: &[Cell<u32>], round: u32) {
    let cells = cells.chunks(participant.team_size()).nth(round as usize % 2).unwrap();
    cells[participant.index()].set(round);
    block_on(participant.wait()).unwrap();
    assert!(cells.iter().all(|cell| cell.get() == round));
}

#[test]
fn two_participants_see_each_others_writes_in_two_rounds() {
    each_team(2, |mut participant, cells| {
        (1..=2).for_each(|round| exchange(&mut participant, cells, round));
        Some(participant)
    });
}

#[test]
fn three_participants_see_each_others_writes_through_relays() {
    each_team(3, |mut participant, cells| {
        exchange(&mut participant, cells, 1);
        Some(participant)
    });
}

#[test]
fn a_round_stands_when_the_first_out_leaves() {
    each_team(2, |mut participant, cells| {
        exchange(&mut participant, cells, 1);
        None
    });
}

#[test]
fn a_wait_races_with_the_drop_of_one_who_never_arrives() {
    each_team(2, |mut participant, _| {
        (participant.index() == 1).then(move || {
            assert_eq!(block_on(participant.wait()).unwrap_err().stage(), 0);
            participant
        })
    });
}

#[test]
fn a_cancelled_wait_races_with_the_last_arrival() {
    each_team(2, |mut participant, cells| {
        cells[participant.index()].set(1);
        let cancels = participant.index() == 0;
        let early = if cancels { poll_once(participant.wait()) } else { None };
        early.unwrap_or_else(|| block_on(participant.wait())).unwrap();
        assert_eq!([cells[0].get(), cells[1].get()], [1, 1]);
        Some(participant)
    });
}
