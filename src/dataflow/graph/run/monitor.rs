//! A running graph as Graphviz DOT.

use super::counter::lead;
use super::net::Net;
use crate::dataflow::graph::build::Role;
use std::fmt::{self, Write};
use std::sync::Arc;

/// A view of a running graph. It keeps no process open and no buffer alive.
#[derive(Clone)]
pub struct Monitor {
    pub(super) net: Arc<Net>,
}

impl Monitor {
    pub(super) fn new(net: Arc<Net>) -> Self {
        Self { net }
    }

    /// The graph and its current marking, in Graphviz's DOT language.
    ///
    /// Each process is a box, each node shows how often it has fired, and each edge
    /// shows its tokens. The next node of a process is green if it has its tokens, so
    /// that the graph is waiting for that process. Otherwise it is orange, and the
    /// edges that it waits on are red.
    ///
    /// The counters are read one after another, so the marking is exact only while
    /// nothing fires, as in a stall.
    ///
    /// ```
    /// let [mut first, _second] = syncbit::pipeline::chain::<u8, 2>(4, || 0);
    /// first.try_acquire()?.pass_on();
    /// assert!(first.monitor().to_dot().contains(r#"n1 -> n0 [label="buffers: 3"]"#));
    /// # Ok::<(), syncbit::pipeline::TryAcquireError>(())
    /// ```
    pub fn to_dot(&self) -> String {
        crate::backend::stop_point();
        let mut dot = String::new();
        self.write_dot(&mut dot).expect("writing to a string cannot fail");
        dot
    }

    fn write_dot(&self, dot: &mut String) -> fmt::Result {
        let Net { counters, graph, names, start } = &*self.net;
        let fired: Vec<u64> =
            counters.iter().map(|node| node.fired().wrapping_sub(*start)).collect();
        let marking = |from: usize, to: usize, tokens: u32| {
            (lead(fired[from], fired[to]) + i64::from(tokens)).max(0)
        };
        let mut is_next = vec![false; graph.nodes];

        writeln!(dot, "digraph {{\n  rankdir=LR")?;
        for (index, (process, nodes)) in names.processes.iter().enumerate() {
            let ended = counters[nodes[0]].shutdown(|state| state.ended);
            let note =
                ended.map_or("", |panicked| if panicked { " (panicked)" } else { " (ended)" });
            writeln!(
                dot,
                "  subgraph cluster_{index} {{\n    label=\"{}{note}\"",
                Escaped(&process.name)
            )?;
            let behind = nodes.iter().find(|&&node| fired[node] != fired[nodes[0]]);
            is_next[*behind.unwrap_or(&nodes[0])] = ended.is_none();
            for &node in nodes {
                let ready =
                    self.net.sources(node).all(|(from, tokens)| marking(from, node, tokens) > 0);
                let style = match (is_next[node], ready) {
                    (false, _) => "",
                    (true, true) => " style=filled fillcolor=palegreen",
                    (true, false) => " style=filled fillcolor=orange",
                };
                let name = Escaped(&names.nodes[node].1);
                writeln!(dot, "    n{node} [label=\"{name}\\nfired {}\"{style}]", fired[node])?;
            }
            writeln!(dot, "  }}")?;
        }
        for edge in &graph.edges {
            let (from, to) = (edge.from as usize, edge.to as usize);
            let tokens = marking(from, to, edge.tokens);
            let (label, style) = match edge.role {
                Role::Process if from == to => continue,
                Role::Process => (tokens.to_string(), " style=dashed"),
                Role::Plain => (tokens.to_string(), ""),
                Role::Pool(pool) => (format!("{}: {tokens}", names.pools[pool as usize].0), ""),
            };
            let colour = if tokens == 0 && is_next[to] { " color=red" } else { "" };
            writeln!(dot, "  n{from} -> n{to} [label=\"{}\"{style}{colour}]", Escaped(&label))?;
        }
        writeln!(dot, "}}")
    }
}

impl fmt::Debug for Monitor {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Monitor").field("nodes", &self.net.graph.nodes).finish_non_exhaustive()
    }
}

/// Text for the inside of a quoted DOT label.
struct Escaped<'a>(&'a str);

impl fmt::Display for Escaped<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.chars().try_for_each(|c| match c {
            '"' | '\\' => write!(f, "\\{c}"),
            '&' => f.write_str("&amp;"),
            '\n' => f.write_str("\\n"),
            c if c.is_control() => f.write_char(' '),
            c => f.write_char(c),
        })
    }
}
