//! Stalls as a Graphviz graph.

use super::line::Line;
use super::stall::{Hold, Stall, StallKind};
use std::collections::{BTreeSet, HashSet};
use std::fmt::Display;

/// Draws `stalls` in Graphviz's DOT language.
///
/// A solid arrow leads from a task to what it waits for, and a dashed one from a lock to a holder,
/// or to a task that was handed it and does not poll. The waits of anything but
/// [`StallKind::Waiting`] are red.
///
/// ```
/// use syncbit::diagnostics::{stalls, to_dot};
///
/// let graph = to_dot(&stalls(std::time::Duration::from_secs(1)));
/// assert!(graph.starts_with("digraph"));
/// ```
pub fn to_dot(stalls: &[Stall]) -> String {
    let mut lines = BTreeSet::new();
    let (mut names, mut drawn) = (std::collections::HashMap::new(), HashSet::new());
    let mut arrow = |hold: &Hold, holds: bool, note: String, colour: &str| {
        // A task's text names its thread, which may differ from one guard to the next.
        let task = names.entry(hold.task().clone()).or_insert_with(|| quote(hold.task()));
        let resource = quote(hold.resource().unique_name());
        let label = quote(format!("{}{note}\n{}", hold.operation(), Line(hold.location())));
        lines.insert(format!("{resource} [shape=box]"));
        lines.insert(match holds {
            true => format!("{resource} -> {task} [label={label}, color={colour}, style=dashed]"),
            false => format!("{task} -> {resource} [label={label}, color={colour}]"),
        });
    };
    for stall in stalls {
        let colour = if stall.kind == StallKind::Waiting { "black" } else { "red" };
        for wait in &stall.waits {
            let note =
                if wait.granted { ", not polled".into() } else { format!(", {:.1?}", wait.age()) };
            arrow(&wait.request, wait.granted, note, colour);
            if drawn.insert(wait.resource()) {
                wait.holders.iter().for_each(|hold| arrow(hold, true, String::new(), "black"));
            }
        }
    }
    let body: String = lines.iter().map(|line| format!("    {line};\n")).collect();
    format!("digraph stalls {{\n{body}}}\n")
}

fn quote(text: impl Display) -> String {
    let text = text.to_string().replace('\\', "\\\\").replace('"', "\\\"").replace('\n', "\\n");
    format!("\"{text}\"")
}
