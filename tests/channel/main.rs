//! The channels, through their public API.
#![cfg(not(loom))]

mod multiqueue;
#[path = "../support/mod.rs"]
mod support;
