//! What waits and guards write down as they go.
//!
//! Each wait that leaves its fast path, and each guard, has a slot in one table. A slot holds copies
//! and no pointer to a lock or future, so it can be read from any thread at any time. Nothing is
//! recorded on a simulated machine, whose processors share one thread.

mod claim;
mod context;
mod entry;
mod label;
mod mark;
mod nesting;
mod runtime;
mod slot;
mod switch;
mod table;
mod totals;

pub(crate) use claim::{Claim, Origin};
pub(crate) use context::Blocking;
pub(crate) use entry::Site;
pub(crate) use label::{Label, Stock, Want};
pub(crate) use mark::Mark;

pub(super) use context::{ThreadState, lock, now};
pub(super) use entry::{Access, Entry, Facts, Owner, Progress};
pub(super) use nesting::{Nesting, on_inversion};
pub(super) use slot::{Key, Record};
pub(super) use switch::Switch;
pub(super) use table::{missed, scan};
pub(super) use totals::{clear_totals, totals};
