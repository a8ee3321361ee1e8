//! The members and futures of [`Group`](crate::Group).

mod barrier;
mod member;
mod raw;
pub(crate) mod typed;

pub use member::{Barrier, Member, OwnedMember};
pub use typed::{Prolog, PrologOwned};
