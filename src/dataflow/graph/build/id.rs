//! The names that a builder gives out.

use std::fmt;
use std::marker::PhantomData;

/// An index, and the graph that it belongs to.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(in crate::dataflow::graph) struct Id {
    /// The plan's number. It catches mix-ups between graphs;
    /// memory safety does not rest on it.
    pub(in crate::dataflow::graph) graph: usize,
    pub(in crate::dataflow::graph) index: usize,
}

impl Id {
    #[track_caller]
    pub(in crate::dataflow::graph) fn index_in(self, graph: usize) -> usize {
        assert!(self.graph == graph, "the process, node, pool or port belongs to another graph");
        self.index
    }
}

impl fmt::Debug for Id {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.index.fmt(f)
    }
}

/// Names a process, from [`Builder::process`](crate::graph::Builder::process).
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct ProcessId(pub(in crate::dataflow::graph) Id);

impl ProcessId {
    /// How many processes were added before it. [`Closed::stage`](crate::graph::Closed::stage)
    /// gives the same number.
    pub fn index(self) -> usize {
        self.0.index
    }
}

/// Names a node, from [`Builder::node`](crate::graph::Builder::node).
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct NodeId(pub(in crate::dataflow::graph) Id);

macro_rules! typed_id {
    ($(#[$doc:meta])* $name:ident) => {
        $(#[$doc])*
        pub struct $name<T>(pub(in crate::dataflow::graph) Id, pub(in crate::dataflow::graph) PhantomData<fn(T) -> T>);

        impl<T> Clone for $name<T> {
            fn clone(&self) -> Self {
                *self
            }
        }

        impl<T> Copy for $name<T> {}

        impl<T> fmt::Debug for $name<T> {
            fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                f.debug_tuple(stringify!($name)).field(&self.0).finish()
            }
        }
    };
}

typed_id! {
    /// Names a pool of buffers of type `T`, from [`Builder::pool`](crate::graph::Builder::pool).
    Pool
}
typed_id! {
    /// Gets a `&T` from a [`Firing`](crate::graph::Firing) of any node that uses the pool.
    ReadPort
}
typed_id! {
    /// Gets a `&mut T` from a [`Firing`](crate::graph::Firing) of any node that writes the pool.
    WritePort
}
