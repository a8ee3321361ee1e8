//! The rows in which nearly every wait parks, on two workers.

#[path = "../parked/workloads.rs"]
mod workloads;

use crate::harness::{Row, timed};
use workloads::{ROWS, Workload, switch};

pub fn rows() -> Vec<Row> {
    let time = |workload: Workload| {
        move |ops: u64| timed(ops.next_multiple_of(16), workload(ops.next_multiple_of(16)))
    };
    let row = |&(name, [ours, theirs]): &(_, [Workload; 2])| {
        Row::new(format!("Parked: {name}"))
            .ours("sync", time(ours))
            .peer("tokio", time(theirs))
            .reference("a bare task switch", time(switch))
    };
    ROWS.iter().map(row).collect()
}
