//! The futures of [`Semaphore`].

pub(crate) mod error;
pub(crate) mod permit;
mod raw;
pub(crate) mod typed;

pub use typed::{Acquire, AcquireOwned};

use error::{AcquireError, TryAcquireError};
use typed::Semaphore;
