//! The future of [`Latch`](crate::Latch).

pub(crate) mod typed;

pub use typed::Wait;
