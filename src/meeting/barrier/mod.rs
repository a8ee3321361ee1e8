//! The future of [`Barrier`](crate::Barrier).

mod raw;
pub(crate) mod typed;

pub use typed::Wait;
