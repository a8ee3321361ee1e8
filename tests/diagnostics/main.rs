//! What `diagnostics` says about waits, with the check of lock order off.
#![cfg(all(feature = "diagnostics", not(loom)))]

#[path = "../faults/allocator.rs"]
mod allocator;
mod cycles;
mod futurelocks;
mod healthy;
mod memory;
mod primitives;
mod reports;
mod scene;
#[path = "../support/mod.rs"]
mod support;
