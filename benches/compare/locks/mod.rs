//! The rows for locks and barriers.

mod drive;
mod meeting;
mod mutex;
mod rwlock;

use crate::harness::Row;

pub fn rows() -> Vec<Row> {
    [mutex::rows(), rwlock::rows(), meeting::rows()].into_iter().flatten().collect()
}
