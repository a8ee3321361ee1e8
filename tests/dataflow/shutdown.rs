//! What the other stages see when one ends.

use crate::support::watchdog;
use crate::{closed, crash, drain, feed, is_waiting, skip};
use syncbit::graph::Builder;
use syncbit::pipeline::{chain, chain_of, fan_out, join, spread};
use tokio_test::task::spawn;
use tokio_test::{assert_pending, assert_ready_err};

#[test]
fn later_stages_drain_and_then_close_without_those_between_being_dropped() {
    let [mut a, mut b, mut c, mut d] = chain::<u32, 4>(4, || 0);
    feed(&mut a, 1..=3);
    drop(a);
    assert!(is_waiting(&mut d));
    for stage in [&mut b, &mut c, &mut d] {
        assert_eq!(drain(stage), [1, 2, 3]);
        let closed = closed(stage);
        assert_eq!((closed.stage(), closed.name(), closed.panicked()), (0, "stage 0", false));
        assert_eq!(closed.to_string(), "`stage 0` has ended");
    }
}

#[test]
fn earlier_stages_close_at_once_though_they_have_buffers() {
    let [mut a, mut b, c, mut d] = chain::<u32, 4>(4, || 0);
    feed(&mut a, 1..=2);
    skip(&mut b, 1);
    drop(c);
    assert_eq!([&mut a, &mut b, &mut d].map(|stage| closed(stage).stage()), [2; 3]);
}

#[test]
fn parked_stages_are_woken_at_any_distance_on_either_side() {
    for ending in 0..6 {
        let mut stages = chain_of(6, 1, || 0);
        // The only buffer waits before the stage that ends.
        stages[..ending].iter_mut().for_each(|stage| skip(stage, 1));
        let ended = stages.remove(ending);
        let mut waits: Vec<_> = stages.iter_mut().map(|stage| spawn(stage.acquire())).collect();
        waits.iter_mut().for_each(|wait| assert_pending!(wait.poll()));
        drop(ended);
        for mut wait in waits {
            assert!(wait.is_woken());
            assert_eq!(assert_ready_err!(wait.poll()).stage(), ending);
        }
    }
}

#[test]
fn a_panic_is_reported_on_both_sides_and_its_buffer_is_never_seen() {
    let [mut a, mut b, mut c] = chain::<u32, 3>(4, || 0);
    feed(&mut a, 1..=2);
    skip(&mut b, 1);
    *b.try_acquire().unwrap() = 99;
    crash(b);
    assert_eq!(drain(&mut c), [1]);
    for stage in [&mut a, &mut c] {
        assert_eq!(closed(stage).to_string(), "`stage 1` panicked");
    }
}

#[test]
fn a_stage_that_leaves_items_behind_is_the_cause_for_those_after_it() {
    let [mut a, mut b, mut c] = chain::<u32, 3>(4, || 0);
    feed(&mut a, 1..=3);
    drop(a);
    skip(&mut b, 2);
    crash(b);
    assert_eq!(drain(&mut c), [1, 2]);
    assert_eq!((closed(&mut c).stage(), closed(&mut c).panicked()), (1, true));
}

#[test]
fn the_first_cause_is_passed_along() {
    let (left, mut right, mut both) = join(2, || 0, 2, || 0);
    crash(left);
    let cause = closed(&mut both);
    drop(both);
    assert_eq!(closed(&mut right), cause);
    assert_eq!(cause.to_string(), "`left` panicked");
}

#[test]
fn a_held_slot_outlives_its_neighbours() {
    let [mut a, mut b, c] = chain::<String, 3>(1, String::new);
    feed(&mut a, ["kept".to_string()]);
    let mut slot = b.try_acquire().unwrap();
    drop((a, c));
    slot.push('!');
    assert_eq!(*slot, "kept!");
    slot.pass_on();
    closed(&mut b);
}

#[test]
fn when_a_reader_ends_the_others_let_the_last_stage_drain() {
    let (mut first, mut readers, mut last) = fan_out(2, 4, || 0);
    feed(&mut first, 1..=3);
    skip(&mut readers[1], 2);
    readers.pop();
    assert_eq!(closed(&mut first).name(), "reader 1");
    assert!(is_waiting(&mut last));
    skip(&mut readers[0], 3);
    assert_eq!(closed(&mut readers[0]).name(), "reader 1");
    assert_eq!(drain(&mut last), [1, 2]);
    assert_eq!(closed(&mut last).name(), "reader 1");
}

#[test]
fn when_a_producer_ends_the_other_can_still_pair_its_items() {
    let (mut left, mut right, mut both) = join(4, || 0, 1, || 0);
    feed(&mut left, 1..=2);
    drop(left);
    for n in 1..=2 {
        feed(&mut right, [n]);
        assert_eq!(both.try_acquire().unwrap().get(), (&n, &n));
        skip(&mut both, 1);
    }
    assert_eq!(closed(&mut both).name(), "left");
    feed(&mut right, [3]);
    assert_eq!(closed(&mut right).name(), "left");
}

#[test]
fn workers_that_finish_first_do_not_cut_the_others_short() {
    let (mut first, workers, mut last) = spread(3, 2, || 0);
    feed(&mut first, 0..5);
    drop(first);
    for mut worker in workers.into_iter().rev() {
        drain(&mut worker);
        assert_eq!(closed(&mut worker).name(), "first");
    }
    assert_eq!(drain(&mut last), [0, 1, 2, 3, 4]);
    assert_eq!(closed(&mut last).name(), "first");
}

#[test]
fn when_a_worker_ends_the_first_stage_closes_whichever_lane_it_is_at() {
    for (dealt, ending) in (0..=6).flat_map(|dealt| (0..3).map(move |ending| (dealt, ending))) {
        let (mut first, mut workers, mut last) = spread(3, 2, || 0);
        feed(&mut first, 0..dealt);
        crash(workers.remove(ending));
        assert_eq!(closed(&mut first).stage(), 1 + ending);
        workers.iter_mut().for_each(|worker| drop(drain(worker)));
        assert!(drain(&mut last).into_iter().eq(0..ending.min(dealt)));
        assert!(closed(&mut last).panicked());
    }
}

#[test]
fn a_client_gets_the_reply_of_a_server_that_has_ended() {
    let mut builder = Builder::new();
    let [client, server] = ["client", "server"].map(|name| builder.process(name));
    let [ask, hear] = ["ask", "hear"].map(|name| builder.node(client, name));
    let answer = builder.node(server, "answer");
    builder.edge(ask, answer, 0);
    builder.edge(answer, hear, 0);
    let mut graph = builder.build().unwrap();
    let mut client = graph.take(client);
    client.try_acquire().unwrap().pass_on();
    graph.take(server).try_acquire().unwrap().pass_on();
    client.try_acquire().unwrap().pass_on();
    assert_eq!(client.blocking_acquire().unwrap_err().stage(), server.index());
}

#[test]
fn a_long_chain_is_built_and_taken_apart_in_linear_time_on_a_small_stack() {
    let work = || {
        let mut stages = chain_of(50_000, 2, || 0);
        let mut first = stages.remove(0);
        feed(&mut first, [7]);
        drop(first);
        for mut stage in stages {
            assert_eq!(drain(&mut stage), [7]);
            assert_eq!(closed(&mut stage).stage(), 0);
        }
    };
    let small = std::thread::Builder::new().stack_size(128 * 1024);
    watchdog(move || small.spawn(work).unwrap().join().unwrap());
}

/// Ending its processes one by one would outlast the watchdog.
#[test]
fn a_graph_with_tokens_on_every_edge_is_dropped_in_one_pass() {
    watchdog(|| {
        let mut builder = syncbit::graph::Builder::new();
        let processes: Vec<_> = (0..50_000).map(|_| builder.process("p")).collect();
        let nodes: Vec<_> = processes.iter().map(|&process| builder.node(process, "n")).collect();
        for (at, &node) in nodes.iter().enumerate() {
            builder.edge(node, nodes[(at + 1) % nodes.len()], 1);
        }
        let mut kept = builder.build().unwrap().take(processes[7]);
        kept.blocking_acquire().unwrap().pass_on();
        assert_eq!(kept.blocking_acquire().unwrap_err().stage(), 6);
    });
}
