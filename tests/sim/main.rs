//! The simulated machine, and the primitives on it.
#![cfg(all(feature = "sim", not(loom)))]

#[path = "../support/mod.rs"]
mod support;

#[path = "../../examples/hardware/crowds.rs"]
#[expect(dead_code, reason = "only the example prints names")]
mod crowds;
#[path = "../../examples/hardware/experiments.rs"]
mod experiments;

mod claims;
mod faults;
mod machine;
mod memory;
mod outside;
mod runaway;
mod scaling;
mod stopping;

use syncbit::sim::{Latencies, Machine};

/// A machine with no jitter, on which a test can script who goes when.
fn scripted(processors: usize) -> Machine {
    Machine::new(processors).latencies(Latencies::new().jitter(0))
}
