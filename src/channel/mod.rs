//! Passing values between tasks.

pub mod multiqueue;
pub mod oneshot;
