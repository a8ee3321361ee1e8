//! `syncbit::mpsc`, bounded and not.

mod adapters;
mod items;
mod parity;
mod stress;
mod timeouts;
mod traits;
