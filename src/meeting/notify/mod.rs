//! Waking tasks without passing them any data.

mod notified;
mod raw;
mod typed;

pub use notified::{Notified, OwnedNotified};
pub use typed::Notify;
