//! What a stage may do with its buffers, as a type.

use crate::dataflow::graph::run::{Cursors, PoolCursor};

/// How a [`Stage`](super::Stage) reaches buffers of type `T`: [`Exclusive`], [`Shared`]
/// or [`Joined`]. The trait is sealed.
pub trait Access<T>: sealed::Sealed<T> {
    /// Where each node of the stage stands in its pools.
    #[doc(hidden)]
    type Rings: Cursors;
}

/// The stage has each buffer to itself, and gets `&mut T`.
#[derive(Debug)]
pub enum Exclusive {}

/// Other stages read the buffer at the same time, so the stage gets `&T`.
#[derive(Debug)]
pub enum Shared {}

/// The stage has one buffer from each of two pools to itself.
#[derive(Debug)]
pub enum Joined {}

impl<T> Access<T> for Exclusive {
    type Rings = PoolCursor<T>;
}

impl<T: Sync> Access<T> for Shared {
    type Rings = PoolCursor<T>;
}

impl<L, R> Access<(L, R)> for Joined {
    type Rings = (PoolCursor<L>, PoolCursor<R>);
}

mod sealed {
    pub trait Sealed<T> {}

    impl<T> Sealed<T> for super::Exclusive {}
    impl<T: Sync> Sealed<T> for super::Shared {}
    impl<L, R> Sealed<(L, R)> for super::Joined {}
}
