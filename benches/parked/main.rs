//! Runs each workload whose waits park on one thread, for `.ci/instructions` to count.
//!
//! It prints the name of each row that contains its argument, and calls `measured` for ours and
//! then for tokio's.

mod workloads;

const OPS: u64 = 16_000;

#[inline(never)]
fn measured(runtime: &tokio::runtime::Runtime, workload: workloads::Workload) {
    runtime.block_on(runtime.spawn(workload(OPS))).unwrap();
}

fn main() {
    let filter = std::env::args().nth(1).unwrap_or_default();
    let runtime = tokio::runtime::Builder::new_current_thread().build().unwrap();
    let switch = ("A bare task switch", [workloads::switch as workloads::Workload; 2]);
    for (name, pair) in workloads::ROWS.iter().chain([&switch]) {
        if name.contains(&filter) {
            println!("{OPS} {name}");
            pair.iter().for_each(|&workload| measured(&runtime, workload));
        }
    }
}
