//! The channels, through their public API.
#![cfg(not(loom))]

mod mpsc;
mod multiqueue;
mod oneshot;
mod sharing;
#[path = "../support/mod.rs"]
mod support;
