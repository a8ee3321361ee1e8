//! What `.ci/targets` runs on wasm32, which has no threads and no clock. A panic is a trap.

use futures::executor::LocalPool;
use futures::task::LocalSpawnExt;
use std::rc::Rc;
use std::time::Duration;
use syncbit::{Barrier, Mutex, RwLock, Semaphore, multiqueue};

/// Ten tasks meet, take turns at each lock, and send ten items each. Returns how many arrived.
#[unsafe(no_mangle)]
pub extern "C" fn run() -> u32 {
    let mut pool = LocalPool::new();
    let shared = Rc::new((Mutex::new(0), RwLock::new(0), Semaphore::new(2), Barrier::new(10)));
    let (sender, receiver) = multiqueue::bounded(1);
    for sender in vec![sender; 10] {
        let shared = Rc::clone(&shared);
        let task = async move {
            let (mutex, rwlock, permits, barrier) = &*shared;
            for _ in 0..10 {
                barrier.wait().await;
                let _permit = permits.acquire().await.unwrap();
                let (mut turns, mut writes) = (mutex.lock().await, rwlock.write().await);
                sender.send(1).await.unwrap();
                (*turns, *writes) = (*turns + 1, *writes + 1);
            }
        };
        pool.spawner().spawn_local(task).unwrap();
    }
    let mut arrived = 0;
    let receive = async {
        while let Ok(count) = receiver.recv().await {
            arrived += count;
        }
    };
    pool.run_until(receive);
    assert_eq!(*shared.0.blocking_lock_timeout(Duration::from_secs(1)).unwrap(), 100);
    assert_eq!(*shared.1.blocking_read(), 100);
    arrived
}
