//! What the default watchdog prints for a whole service, stuck or healthy. Each runs in a process of
//! its own, beside 50 idle receivers, with no code for diagnostics.
#![cfg(all(feature = "diagnostics", not(loom)))]

mod channels;
mod holds;
mod public;
mod quiet;
mod service;
mod workers;
