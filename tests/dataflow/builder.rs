//! The graphs that `build` refuses, and what it says.

use syncbit::graph::BuildErrorKind::*;
use syncbit::graph::{BuildError, Builder, MAX_NODES, MAX_TOKENS, NodeId};

/// One process for each letter, each with a node named `n`.
fn nodes<const N: usize>() -> (Builder, [NodeId; N]) {
    let mut builder = Builder::new();
    let nodes = std::array::from_fn(|index| {
        let process = builder.process(&char::from(b'a' + index as u8).to_string());
        builder.node(process, "n")
    });
    (builder, nodes)
}

/// A pool of `buffers` on `edges`. Each node reads (`r`), writes (`w`) or does neither.
fn pool<const N: usize>(
    roles: &[u8; N],
    buffers: usize,
    edges: &[(usize, usize, usize)],
) -> Result<(), BuildError> {
    let (mut builder, nodes) = nodes::<N>();
    let pool = builder.pool("p", buffers, || 0);
    for (index, role) in roles.iter().enumerate() {
        builder.edge(nodes[index], nodes[(index + 1) % N], 100);
        match role {
            b'r' => _ = builder.reads(nodes[index], pool),
            b'w' => _ = builder.writes(nodes[index], pool),
            _ => {}
        }
    }
    edges
        .iter()
        .for_each(|&(from, to, tokens)| builder.carry(pool, nodes[from], nodes[to], tokens));
    builder.build().map(drop)
}

const DIAMOND: &[(usize, usize, usize)] = &[(0, 1, 0), (0, 2, 0), (1, 3, 0), (2, 3, 0), (3, 0, 2)];

#[test]
fn a_cycle_with_no_token_is_named() {
    let (mut builder, [a, b, c, d]) = nodes();
    for (from, to, tokens) in [(a, b, 1), (b, c, 0), (c, d, 0), (d, b, 0), (d, a, 0)] {
        builder.edge(from, to, tokens);
    }
    let error = builder.build().unwrap_err();
    assert_eq!(error.kind(), TokenFreeCycle);
    assert_eq!(
        error.to_string(),
        "the cycle d.n -> b.n -> c.n -> d.n holds no token, so it can never fire"
    );
}

#[test]
fn a_cycle_may_run_through_a_process() {
    let mut builder = Builder::new();
    let process = builder.process("p");
    let [first, second] = ["first", "second"].map(|name| builder.node(process, name));
    builder.edge(second, first, 0);
    assert_eq!(builder.build().unwrap_err().nodes(), ["p.first", "p.second", "p.first"]);
}

#[test]
fn a_long_cycle_is_cut_short_in_the_message_only() {
    let (mut builder, nodes) = nodes::<26>();
    (0..26).for_each(|index| builder.edge(nodes[index], nodes[(index + 1) % 26], 0));
    let error = builder.build().unwrap_err();
    assert_eq!(error.nodes().len(), 27);
    assert!(error.to_string().contains("f.n -> (15 more) -> v.n"), "{error}");
}

#[test]
fn a_missing_path_is_named_in_either_direction() {
    for (edge, missing) in [([0, 1], ["b.n", "a.n"]), ([1, 0], ["a.n", "b.n"])] {
        let (mut builder, nodes) = nodes::<2>();
        builder.edge(nodes[edge[0]], nodes[edge[1]], 1);
        let error = builder.build().unwrap_err();
        assert_eq!(error.kind(), NotStronglyConnected);
        assert_eq!(error.nodes(), missing);
    }
}

#[test]
fn the_cycles_of_a_pool_must_each_hold_its_buffers() {
    let fork = |tokens| pool(b"wrr", 2, &[(0, 1, 0), (1, 0, 2), (0, 2, 0), (2, 0, tokens)]);
    assert_eq!(fork(2), Ok(()));
    for tokens in [1, 3, 4] {
        let error = fork(tokens).unwrap_err();
        assert_eq!(error.kind(), UnequalCycles);
        assert_eq!(error.nodes(), ["a.n", "c.n", "a.n"]);
        assert!(error.to_string().ends_with(&format!("a.n -> c.n -> a.n holds {tokens}")));
    }
    assert_eq!(pool(b"ww", 2, &[(0, 1, 0), (1, 0, 3)]).unwrap_err().kind(), UnequalCycles);
}

#[test]
fn the_buffers_may_start_at_several_places() {
    assert_eq!(pool(b"rwr", 2, &[(1, 0, 1), (0, 1, 1), (1, 2, 2), (2, 1, 0)]), Ok(()));
}

#[test]
fn a_writer_beside_another_user_is_refused() {
    for roles in [b"wwrw", b"wrww", b"wwww", b"rwrr", b"-wr-"] {
        let error = pool(roles, 2, DIAMOND).unwrap_err();
        assert_eq!(error.kind(), OverlappingAccess);
        assert!(["b.n", "c.n"].iter().all(|node| error.nodes().contains(&node.to_string())));
    }
    assert_eq!(
        pool(b"wwrw", 2, DIAMOND).unwrap_err().to_string(),
        "b.n could write a buffer of pool `p` while c.n reads it: the pool's edges put neither \
         before the other"
    );
}

#[test]
fn readers_may_run_side_by_side_and_a_writer_beside_a_bystander() {
    for roles in [b"wrrw", b"wrrr", b"rrrw", b"rrrr", b"ww-w", b"-w-r", b"----"] {
        assert_eq!(pool(roles, 2, DIAMOND), Ok(()));
    }
}

/// Every pool on five nodes in which all edges but one lead forward, against a plain closure.
#[test]
fn overlap_is_reported_exactly_where_a_writer_and_a_user_are_unordered() {
    let pairs = [(1, 2), (1, 3), (1, 4), (2, 3), (2, 4), (3, 4)];
    for chosen in 0..1 << pairs.len() {
        let mut edges = vec![(0, 1, 0), (0, 2, 0), (0, 3, 0), (0, 4, 0)];
        edges.extend((1..5).map(|from| (from, 0, 1)));
        let mut before = [[false; 5]; 5];
        for (_, &(from, to)) in pairs.iter().enumerate().filter(|(bit, _)| chosen >> bit & 1 == 1) {
            edges.push((from, to, 0));
            before[from][to] = true;
            (1..from).for_each(|first| before[first][to] |= before[first][from]);
        }
        for code in 0..81 {
            let role = |node: u32| b"-rw"[code / 3usize.pow(node) % 3];
            let roles = [b'w', role(0), role(1), role(2), role(3)];
            let clash = pairs.iter().any(|&(a, b)| {
                let pair = [roles[a], roles[b]];
                pair.contains(&b'w') && !pair.contains(&b'-') && !before[a][b]
            });
            let refusal = pool(&roles, 1, &edges).err().map(|error| error.kind());
            assert_eq!(refusal, clash.then_some(OverlappingAccess), "{roles:?} {edges:?}");
        }
    }
}

#[test]
fn a_node_that_the_buffers_do_not_pass_is_refused() {
    let error = pool(b"wwr", 1, &[(0, 1, 0), (1, 0, 1)]).unwrap_err();
    assert_eq!(error.to_string(), "no edges of pool `p` carry a buffer from a.n to c.n");
    assert_eq!(pool(b"wr", 1, &[(0, 1, 0)]).unwrap_err().nodes(), ["b.n", "a.n"]);
    assert_eq!(pool(b"w", 1, &[]).unwrap_err().kind(), OutsidePool);
}

#[test]
fn empty_parts_are_refused() {
    assert_eq!(Builder::new().build().unwrap_err().to_string(), "the graph has no process");
    let mut builder = Builder::new();
    builder.process("idle");
    assert_eq!(builder.build().unwrap_err().to_string(), "process `idle` has no node");
    assert_eq!(pool(b"w", 0, &[(0, 0, 1)]).unwrap_err().kind(), Empty);
}

#[test]
fn sizes_past_a_limit_are_refused_with_the_limit() {
    let with_tokens = |tokens| {
        let (mut builder, [a]) = nodes();
        builder.edge(a, a, tokens);
        builder.build()
    };
    assert!(with_tokens(MAX_TOKENS).is_ok());
    let (mut huge_pool, [_]) = nodes();
    huge_pool.pool("p", MAX_TOKENS + 1, || -> u8 { unreachable!("a buffer was made") });
    let mut many_nodes = Builder::new();
    let process = many_nodes.process("p");
    (0..=MAX_NODES).for_each(|_| _ = many_nodes.node(process, ""));

    let results = [with_tokens(MAX_TOKENS + 1), huge_pool.build(), many_nodes.build()];
    for (result, limit) in results.into_iter().zip([MAX_TOKENS, MAX_TOKENS, MAX_NODES]) {
        let error = result.unwrap_err();
        assert!(error.kind() == TooLarge && error.to_string().ends_with(&limit.to_string()));
    }
}

#[test]
fn a_graph_with_astronomically_many_cycles_builds() {
    crate::support::watchdog(|| {
        let mut builder = Builder::new();
        let (process, pool) = (builder.process("p"), builder.pool("p", 2, || 0));
        let first = builder.node(process, "first");
        let mut top = first;
        for _ in 0..3_333 {
            let [left, right, bottom] = ["l", "r", "b"].map(|name| builder.node(process, name));
            for side in [left, right] {
                builder.reads(side, pool);
                builder.carry(pool, top, side, 0);
                builder.carry(pool, side, bottom, 0);
            }
            builder.writes(bottom, pool);
            top = bottom;
        }
        builder.carry(pool, top, first, 2);
        assert!(builder.build().is_ok());
    });
}

#[test]
fn a_name_from_a_builder_that_is_gone_is_refused() {
    let stale = syncbit::graph::Builder::new().process("old");
    let mut builder = syncbit::graph::Builder::new();
    builder.process("new");
    assert!(crate::support::panic_message(|| builder.node(stale, "node")).contains("another"));
}
