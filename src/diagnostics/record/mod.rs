//! What waits and guards write down as they go.
//!
//! Each wait that reaches a queue, and each guard, has a slot in one table. A slot holds copies
//! and no pointer to a lock or future, so it can be read from any thread at any time.

mod claim;
mod context;
mod entry;
mod label;
mod mark;
mod runtime;
mod slot;
mod table;

pub(crate) use claim::{Claim, Origin};
pub(crate) use context::Blocking;
pub(crate) use entry::Site;
pub(crate) use label::{Label, Stock, Want};
pub(crate) use mark::Mark;
