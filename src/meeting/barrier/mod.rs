//! The future of [`Barrier`](crate::Barrier).

pub(crate) mod firm;
mod raw;
pub(crate) mod typed;

pub use typed::Wait;
