//! Passing values between tasks.

pub mod mpsc;
pub mod broadcast;
pub mod multiqueue;
pub mod oneshot;
pub mod watch;
