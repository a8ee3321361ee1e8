//! What waits and guards write down as they go.
//!
//! Each wait that leaves its fast path, each guard and each channel has a slot in one table. A slot
//! holds copies and no pointer to a lock or future, so it can be read from any thread at any time.
//! Nothing is recorded on a simulated machine, whose processors share one thread.

mod claim;
mod clock;
mod context;
mod entry;
mod label;
mod mark;
mod misses;
mod nesting;
mod plate;
mod post;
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
pub(crate) use plate::{Asker, Plate};

pub(super) use clock::{HAS_CLOCK, Ticks, now};
pub(super) use context::{ThreadState, lock};
pub(super) use entry::{Access, Entry, Facts, Owner, Progress, Standing};
pub(super) use misses::last_miss;
pub(super) use nesting::{Nesting, on_inversion};
pub(super) use post::{Reading, read_posts};
pub(crate) use runtime::is_worker;
pub(super) use slot::{Key, Record};
pub(super) use switch::Switch;
pub(super) use table::{missed, scan};
pub(super) use totals::{clear_totals, totals};
