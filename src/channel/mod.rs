//! Passing values between tasks.

pub mod broadcast;
pub mod mpsc;
pub mod multiqueue;
pub mod oneshot;
pub mod watch;
