//! What a crowd costs when it reaches one of this crate's primitives all at once.

use std::cell::Cell;
use syncbit::sim::{self, Machine};
use syncbit::{Barrier, Mutex, RwLock, Semaphore, multiqueue};

/// Cycles of work under a lock.
const HOLD: u64 = 100;

#[derive(Clone, Copy, Debug)]
pub enum Crowd {
    Mutex,
    Semaphore,
    Barrier,
    Writers,
    Senders,
}

impl Crowd {
    pub const ALL: [Self; 5] =
        [Self::Mutex, Self::Semaphore, Self::Barrier, Self::Writers, Self::Senders];

    pub fn name(self) -> &'static str {
        ["Mutex", "Semaphore of 4", "Barrier", "RwLock writers", "senders, channel of 4"]
            [self as usize]
    }

    /// The transactions that `n` processors need for one operation each.
    pub fn traffic(self, hardware_syncbits: bool, n: usize) -> f64 {
        let (mutex, rwlock) = (&Mutex::new(()), &RwLock::new(()));
        let (permits, barrier) = (&Semaphore::new(4), &Barrier::new(n));
        let ((sender, receiver), done) = (&multiqueue::bounded(4), &Cell::new(0));
        let program = |cpu| async move {
            // The last arrival and the receiver come late, so that the others have to park.
            if cpu == 0 && matches!(self, Self::Barrier | Self::Senders) {
                sim::work(10_000_000);
            }
            match self {
                Self::Mutex => hold(mutex.lock().await),
                Self::Semaphore => hold(permits.acquire().await.unwrap()),
                Self::Barrier => _ = barrier.wait().await,
                Self::Writers => hold(rwlock.write().await),
                Self::Senders if cpu > 0 => sender.send(()).await.unwrap(),
                Self::Senders => {
                    for _ in 1..n {
                        receiver.recv().await.unwrap();
                    }
                }
            }
            done.set(done.get() + 1);
        };
        let report = Machine::new(n).hardware_syncbits(hardware_syncbits).run(program).unwrap();
        assert_eq!(done.get(), n);
        report.transactions() as f64
    }
}

fn hold<G>(_guard: G) {
    sim::work(HOLD);
}
