//! The examples that read files.
#![cfg(not(loom))]

mod gzip;
mod indexer;
#[path = "../support/mod.rs"]
mod support;
