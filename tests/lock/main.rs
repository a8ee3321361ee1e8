//! The locks: polled by hand, against models, and under threads.
//!
//! What holds alike for every waiting operation is in the `faults` suite.
#![cfg(not(loom))]

mod apply;
mod blocking;
mod guards;
mod model;
mod mutex;
mod once;
mod rwlock;
mod semaphore;
mod stress;
#[path = "../support/mod.rs"]
mod support;
mod traits;

use support::by_hand::{asleep, now, parked, ready, woken};
