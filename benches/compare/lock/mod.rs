//! The rows for locks.

mod mutex;
mod rwlock;
mod semaphore;

use crate::harness::Row;

pub fn rows() -> Vec<Row> {
    [mutex::rows(), rwlock::rows(), semaphore::rows()].into_iter().flatten().collect()
}
