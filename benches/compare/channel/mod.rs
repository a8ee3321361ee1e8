//! The rows for channels.

mod mpsc;
mod multiqueue;
mod oneshot;

use crate::harness::Row;

pub fn rows() -> Vec<Row> {
    [multiqueue::rows(), mpsc::rows(), oneshot::rows()].into_iter().flatten().collect()
}
