//! Reaching buffers from a firing, and the misuses that are caught as they happen.

use crate::support::panic_message;
use syncbit::graph::{Builder, Graph, ProcessId, ReadPort, TryAcquireError, WritePort};

struct Fixture {
    graph: Graph,
    processes: [ProcessId; 2],
    /// Written by the first process, and read by the second.
    number: (WritePort<u32>, ReadPort<u32>),
    /// The first process's alone.
    text: WritePort<String>,
}

fn fixture() -> Fixture {
    let mut builder = Builder::new();
    let processes = ["a", "b"].map(|name| builder.process(name));
    let [a, b] = processes.map(|process| builder.node(process, "n"));
    let (numbers, texts) = (builder.pool("n", 2, || 0), builder.pool("t", 1, String::new));
    builder.carry(numbers, a, b, 0);
    builder.carry(numbers, b, a, 2);
    builder.carry(texts, a, a, 1);
    let number = (builder.writes(a, numbers), builder.reads(b, numbers));
    let text = builder.writes(a, texts);
    Fixture { graph: builder.build().unwrap(), processes, number, text }
}

#[test]
fn one_firing_holds_buffers_of_several_pools_at_once() {
    let Fixture { mut graph, processes, number: (write, read), text } = fixture();
    let [mut a, mut b] = processes.map(|process| graph.take(process));
    for length in 1..5 {
        let mut firing = a.try_acquire().unwrap();
        let (number, text) = firing.get((write, text));
        text.push('x');
        *number = text.len() as u32;
        assert_eq!(*firing.get(read), length);
        firing.pass_on();
        let mut firing = b.try_acquire().unwrap();
        assert_eq!(*firing.get(read), length);
        firing.pass_on();
    }
}

#[test]
fn a_pool_cannot_be_borrowed_twice_at_once() {
    let Fixture { mut graph, processes, number: (write, read), text } = fixture();
    let mut a = graph.take(processes[0]);
    let mut firing = a.try_acquire().unwrap();
    let twice = "two of the ports belong to the same pool";
    assert_eq!(panic_message(|| _ = firing.get((write, write))), twice);
    assert_eq!(panic_message(|| _ = firing.get(((read, text), write))), twice);
}

#[test]
fn a_port_gives_a_node_no_more_than_it_asked_for() {
    let Fixture { mut graph, processes, number: (write, _), text } = fixture();
    let [mut a, mut b] = processes.map(|process| graph.take(process));
    a.try_acquire().unwrap().pass_on();
    let mut firing = b.try_acquire().unwrap();
    assert!(panic_message(|| _ = firing.get(write)).contains("may only read"));
    assert!(panic_message(|| _ = firing.get(text)).contains("does not use"));
}

#[test]
fn names_from_another_graph_are_refused() {
    let (mut ours, theirs) = (fixture(), fixture());
    let mut a = ours.graph.take(ours.processes[0]);
    let messages = [
        panic_message(|| _ = a.try_acquire().unwrap().get(theirs.text)),
        panic_message(|| ours.graph.take(theirs.processes[1])),
        panic_message(|| Builder::new().node(theirs.processes[0], "n")),
    ];
    assert!(messages.iter().all(|message| message.contains("another graph")));
}

#[test]
fn a_process_is_taken_once_and_ends_if_it_never_is() {
    let Fixture { mut graph, processes, .. } = fixture();
    let mut b = graph.take(processes[1]);
    assert!(panic_message(|| graph.take(processes[1])).contains("taken already"));
    assert_eq!(b.try_acquire().unwrap_err(), TryAcquireError::NotReady);
    drop(graph);
    assert_eq!(b.try_acquire().unwrap_err().to_string(), "`a` has ended");
}
