//! Barriers, groups, notifications and the counter.
#![cfg(not(loom))]

mod barrier;
mod counter;
mod group;
mod notify;
#[path = "../support/mod.rs"]
mod support;

use support::by_hand::{asleep, now, parked, woken};
