//! The rows for channels.

mod broadcast;
mod mpsc;
mod multiqueue;
mod oneshot;
mod watch;

use crate::harness::Row;

pub fn rows() -> Vec<Row> {
    [multiqueue::rows(), mpsc::rows(), oneshot::rows(), watch::rows(), broadcast::rows()]
        .into_iter()
        .flatten()
        .collect()
}
