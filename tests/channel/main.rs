//! The channels, through their public API.
#![cfg(not(loom))]

mod mpsc;
mod multiqueue;
mod oneshot;
#[path = "../support/mod.rs"]
mod support;
