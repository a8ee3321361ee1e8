//! Shutdowns and batches whose cost, in the machine's steps, follows the size of the job.

use futures::FutureExt;
use std::cell::{Cell, RefCell};
use syncbit::sim::{self, Faults, Machine};
use syncbit::team::{Algorithm, barrier_with};
use syncbit::{multiqueue, pipeline};
use tokio_test::task::spawn;

/// `job` must take about four times the steps at four times the size.
#[track_caller]
fn assert_linear(job: impl Fn(usize)) {
    let job = &job;
    let steps = |size| Machine::new(1).run(|_| async move { job(size) }).unwrap().steps();
    let (small, large) = (steps(200), steps(800));
    assert!(large <= 5 * small, "{small} steps, and then {large}");
}

#[test]
fn stages_that_each_hold_an_item_are_dropped_in_either_order() {
    for backwards in [false, true] {
        assert_linear(|size| {
            let mut stages = pipeline::chain_of(size, size, || ());
            for (stage, items) in stages.iter_mut().zip((1..=size).rev()) {
                stage.try_acquire_batch(items).unwrap().pass_on();
            }
            if backwards {
                stages.reverse();
            }
        });
    }
}

#[test]
fn readers_at_different_places_are_dropped_in_order() {
    assert_linear(|size| {
        let (mut first, mut readers, _last) = pipeline::fan_out(size, size, || ());
        first.try_acquire_batch(size).unwrap().pass_on();
        for (reader, items) in readers.iter_mut().zip((1..=size).rev()) {
            reader.try_acquire_batch(items).unwrap().pass_on();
        }
        drop(readers);
    });
}

#[test]
fn the_last_of_a_team_is_dropped_while_the_rest_wait() {
    for algorithm in [Algorithm::Barrier2, Algorithm::Tree, Algorithm::CombiningTree] {
        assert_linear(|size| {
            let mut team = barrier_with(size, algorithm);
            let last = team.pop();
            let mut waits: Vec<_> = team.iter_mut().map(|member| spawn(member.wait())).collect();
            assert!(waits.iter_mut().all(|wait| wait.poll().is_pending()));
            drop(last);
            assert!(waits.into_iter().all(|wait| wait.now_or_never().unwrap().is_err()));
        });
    }
}

#[test]
fn a_batch_is_taken_while_an_item_is_kept_for_another_receiver() {
    assert_linear(|size| {
        let (tx, rx) = multiqueue::bounded(size);
        let mut starved = spawn(rx.recv());
        for _ in 0..5 {
            assert!(starved.poll().is_pending());
            tx.try_send(0).unwrap();
            _ = rx.try_recv();
        }
        (1..size).for_each(|n| tx.try_send(n).unwrap());
        assert_eq!(rx.recv_many(&mut Vec::new(), size).now_or_never(), Some(size - 1));
    });
}

#[test]
fn a_team_gets_one_verdict_when_a_member_that_has_arrived_is_dropped_as_the_others_arrive() {
    for &algorithm in Algorithm::ALL {
        let trial = |machine: &Machine| {
            let (team, passed) = (&RefCell::new(barrier_with(4, algorithm)), &Cell::new(0));
            machine.run(|cpu| async move {
                let mut member = team.borrow_mut().pop().unwrap();
                if cpu == 0 {
                    _ = member.wait().now_or_never();
                    return sim::work(sim::random() % 2_500);
                }
                sim::work(sim::random() % 6_000);
                let outcome = member.wait().await;
                passed.set(passed.get() + usize::from(outcome.is_ok()));
            })?;
            Ok(passed.get())
        };
        let mut verdicts = Machine::new(4).faults(Faults::all()).explore(0..300, trial).unwrap();
        verdicts.sort_unstable();
        verdicts.dedup();
        assert_eq!(verdicts, [0, 3], "{algorithm:?}");
    }
}
