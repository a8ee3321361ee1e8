//! The picture of a running graph.

use crate::{crash, feed, skip};
use syncbit::graph::Builder;
use syncbit::pipeline::chain;

#[test]
fn a_stalled_chain_shows_the_stage_that_holds_it_up() {
    let [mut a, mut b, c] = chain::<u8, 3>(2, || 0);
    feed(&mut a, [1, 2]);
    let dot = a.monitor().to_dot();
    for line in [
        r#"n0 [label="step\nfired 2" style=filled fillcolor=orange]"#,
        r#"n1 [label="step\nfired 0" style=filled fillcolor=palegreen]"#,
        r#"n0 -> n1 [label="buffers: 2"]"#,
        r#"n1 -> n2 [label="buffers: 0" color=red]"#,
        r#"n2 -> n0 [label="buffers: 0" color=red]"#,
    ] {
        assert!(dot.contains(line), "no {line} in {dot}");
    }

    skip(&mut b, 1);
    let monitor = c.monitor();
    drop(a);
    crash(b);
    let dot = monitor.to_dot();
    assert!(dot.contains("stage 0 (ended)") && dot.contains("stage 1 (panicked)"));
    assert!(dot.contains(r#"n1 -> n2 [label="buffers: 1"]"#));
}

#[test]
fn a_process_shows_its_own_token_and_names_are_escaped() {
    let mut builder = Builder::new();
    let process = builder.process("say \"hi\"\\\n");
    builder.node(process, "one");
    builder.node(process, "two");
    let mut graph = builder.build().unwrap();
    let mut process = graph.take(process);
    process.try_acquire().unwrap().pass_on();
    let expected = r#"digraph {
  rankdir=LR
  subgraph cluster_0 {
    label="say \"hi\"\\\n"
    n0 [label="one\nfired 1"]
    n1 [label="two\nfired 0" style=filled fillcolor=palegreen]
  }
  n0 -> n1 [label="1" style=dashed]
  n1 -> n0 [label="0" style=dashed]
}
"#;
    assert_eq!(graph.to_dot(), expected);
}
