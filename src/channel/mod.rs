//! Passing values between tasks.

pub mod mpsc;
pub mod multiqueue;
pub mod oneshot;
