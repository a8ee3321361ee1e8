//! The check forgets locks that are gone, and the profile counts by line.

use crate::allocator::bytes;
use crate::support::{runtime, spawn_all};
use syncbit::Mutex;

#[test]
fn memory_stops_growing_while_new_locks_keep_coming() {
    static LASTING: Mutex<()> = Mutex::new(());
    let _alone = crate::alone();
    syncbit::diagnostics::start_profile();
    let live = |_| async { drop((LASTING.lock().await, Mutex::new(()).lock().await)) };
    let (runtime, before) = (runtime(0), bytes());
    // Keeping all 100,000 pairs of locks would take over 14 MB.
    for _ in 0..1_000 {
        runtime.block_on(spawn_all(100, live));
        assert!(bytes() - before < 8 << 20, "{} bytes", bytes() - before);
    }
}
