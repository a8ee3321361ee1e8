//! Passing values between tasks.

pub mod broadcast;
mod event;
pub mod mpsc;
pub mod multiqueue;
pub mod oneshot;
pub mod watch;
