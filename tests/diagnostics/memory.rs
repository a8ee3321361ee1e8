//! The records of locks, channels and tasks that are gone take no memory.

use crate::allocator::bytes;
use crate::scene::Scene;
use crate::support::spawn_all;
use std::time::Duration;
use syncbit::Mutex;

#[test]
fn a_million_short_lived_locks_and_tasks_leave_nothing_behind() {
    // All of it runs on this thread, whose allocations are counted.
    let scene = Scene::with_workers(0);
    let live = |task| async move {
        let lock = Mutex::new(());
        let _channel = (task % 10 == 0).then(|| syncbit::mpsc::channel::<u8>(1));
        let _held = lock.try_lock();
        assert!(futures::poll!(std::pin::pin!(lock.lock())).is_pending());
    };
    let before = bytes();
    (0..10_000).for_each(|_| drop(scene.runtime().block_on(spawn_all(100, live))));
    assert!(bytes() - before < 1 << 20, "{} bytes", bytes() - before);
    assert_eq!((scene.stalls(Duration::ZERO).len(), syncbit::diagnostics::unrecorded()), (0, 0));
}
