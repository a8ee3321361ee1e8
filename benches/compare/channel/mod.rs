//! The rows for channels.

mod multiqueue;

use crate::harness::Row;

pub fn rows() -> Vec<Row> {
    [multiqueue::rows()].into_iter().flatten().collect()
}
