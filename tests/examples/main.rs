//! The examples that read files.
#![cfg(not(loom))]

mod gzip;
mod indexer;
mod logs;
#[path = "../support/mod.rs"]
mod support;
