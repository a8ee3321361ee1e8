//! Cells that are written once.

mod cell;
mod common;
mod error;
mod init;
mod raw;
mod set_once;

pub use cell::OnceCell;
pub use error::{SetError, SetOnceError};
pub use init::{GetOrInit, GetOrTryInit};
pub use set_once::{SetOnce, SetOnceWait};
