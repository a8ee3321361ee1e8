//! Passing values between tasks.

pub mod multiqueue;
