//! `syncbit::mpsc`, bounded and not.

mod adapters;
mod items;
mod parity;
mod sinks;
mod stress;
mod timeouts;
mod traits;
