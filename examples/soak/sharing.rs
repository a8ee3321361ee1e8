//! `watch`, `broadcast` and the cells, in the soak.

use crate::dice::Dice;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, AtomicUsize, Ordering::Relaxed};
use syncbit::broadcast::{self, error::RecvError};
use syncbit::{Mutex, OnceCell, SetOnce, watch};

pub struct Sharing {
    /// Two numbers that are kept equal.
    watch: watch::Sender<[u64; 2]>,
    _watcher: watch::Receiver<[u64; 2]>,
    changes: AtomicU64,
    broadcast: broadcast::Sender<Arc<()>>,
    /// Each receiver, and how many values it has got or missed.
    listeners: [Mutex<(broadcast::Receiver<Arc<()>>, u64)>; 4],
    /// Every value is a clone of this.
    item: Arc<()>,
    sent: AtomicU64,
    /// Every attempt to fill it fails. With it is the room that attempts run in.
    never_made: (OnceCell<()>, AtomicUsize),
    never_set: SetOnce<()>,
}

impl Sharing {
    pub fn new() -> Self {
        let ((watch, _watcher), broadcast) = (watch::channel([0; 2]), broadcast::Sender::new(8));
        Self {
            watch,
            _watcher,
            changes: 0.into(),
            listeners: [(); 4].map(|()| Mutex::new((broadcast.subscribe(), 0))),
            broadcast,
            item: Arc::new(()),
            sent: 0.into(),
            never_made: Default::default(),
            never_set: SetOnce::new(),
        }
    }

    /// One operation. It returns `None` if it was cancelled.
    pub async fn operate(&self, dice: &mut Dice) -> Option<()> {
        match dice.roll(16) {
            0 => {
                let (mut theirs, (cell, room)) = (dice.split(), &self.never_made);
                let attempt = || async move {
                    theirs.occupy(room, 1, 1).await;
                    Err(())
                };
                dice.mostly(cell.get_or_try_init(attempt)).await?.unwrap_err();
            }
            1 => assert!(dice.briefly(self.never_set.wait()).await.is_none()),
            2 => assert!(dice.briefly(self.watch.closed()).await.is_none()),
            3 => assert!(dice.briefly(self.broadcast.closed()).await.is_none()),
            4..10 => self.on_watch(dice).await?,
            _ => self.on_broadcast(dice).await?,
        }
        Some(())
    }

    async fn on_watch(&self, dice: &mut Dice) -> Option<()> {
        let mut rx = self.watch.subscribe();
        let before = self.changes.load(Relaxed);
        let [first, second] = match dice.roll(4) {
            0 => {
                self.watch.send_modify(|pair| (dice.maybe_panic(), *pair = pair.map(|n| n + 1)).1);
                self.changes.fetch_add(1, Relaxed);
                *rx.borrow()
            }
            1 => *dice.briefly(rx.wait_for(|pair| pair[0] > before)).await?.unwrap(),
            2 => dice.briefly(rx.changed()).await.map(|_| *rx.borrow_and_update())?,
            _ => *rx.borrow(),
        };
        assert_eq!(first, second, "a value was torn");
        Some(())
    }

    async fn on_broadcast(&self, dice: &mut Dice) -> Option<()> {
        match dice.roll(6) {
            0 => {
                self.broadcast.send(self.item.clone()).unwrap();
                self.sent.fetch_add(1, Relaxed);
            }
            1 => drop(dice.briefly(self.broadcast.subscribe().recv()).await?),
            at => {
                let (rx, counted) = &mut *self.listeners[at - 2].try_lock().ok()?;
                *counted += match dice.briefly(rx.recv()).await? {
                    Err(RecvError::Lagged(missed)) => missed,
                    received => received.map(|_| 1).unwrap(),
                };
            }
        }
        Some(())
    }

    /// With every task gone, no change, value or turn may be missing.
    pub fn audit(self) {
        assert_eq!(self.watch.send_replace([0; 2]), [self.changes.into_inner(); 2]);
        assert_eq!((self.watch.receiver_count(), self.broadcast.receiver_count()), (1, 4));
        assert_eq!(Arc::strong_count(&self.item), 1 + self.broadcast.len());
        for (rx, counted) in self.listeners.map(Mutex::into_inner) {
            assert!(counted > 0 && counted + rx.len() as u64 == self.sent.load(Relaxed));
        }
        assert_eq!((Arc::strong_count(&self.item), self.never_made.0.set(())), (1, Ok(())));
    }
}
