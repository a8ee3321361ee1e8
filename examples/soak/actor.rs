//! An actor's mailbox and its replies, in the soak.

use crate::dice::Dice;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use syncbit::{Mutex, mpsc, oneshot};

/// More than one block of items.
const CAPACITY: usize = 40;

type Call = oneshot::Sender<Arc<()>>;

pub struct Actor {
    tx: mpsc::Sender<Call>,
    /// Whichever task gets this is the actor for a moment.
    rx: Mutex<mpsc::Receiver<Call>>,
    /// Replies that nobody wanted, until the next turn of the actor.
    unwanted: (mpsc::UnboundedSender<Arc<()>>, Mutex<mpsc::UnboundedReceiver<Arc<()>>>),
    /// Every reply is a clone of this.
    reply: Arc<()>,
    sent: AtomicU64,
    received: AtomicU64,
}

impl Actor {
    pub fn new() -> Self {
        let ((tx, rx), (reject, rejected)) = (mpsc::channel(CAPACITY), mpsc::unbounded_channel());
        let (rx, unwanted) = (Mutex::new(rx), (reject, Mutex::new(rejected)));
        Self { tx, rx, unwanted, reply: Arc::new(()), sent: 0.into(), received: 0.into() }
    }

    /// One operation. It returns `None` if it was cancelled.
    pub async fn operate(&self, dice: &mut Dice) -> Option<()> {
        if dice.roll(2) == 0 { self.call(dice).await } else { self.serve(dice).await }
    }

    async fn call(&self, dice: &mut Dice) -> Option<()> {
        let (call, answer) = oneshot::channel();
        match dice.roll(8) {
            0 => {
                return dice.briefly(self.tx.closed()).await.map(|()| panic!("it is never closed"));
            }
            1 => _ = dice.briefly(self.tx.clone().reserve_owned()).await?.unwrap().send(call),
            2 => {
                let mut permits = dice.briefly(self.tx.reserve_many(3)).await?.unwrap();
                dice.maybe_panic();
                permits.next()?.send(call);
            }
            _ => dice.briefly(self.tx.send(call)).await?.unwrap(),
        }
        self.sent.fetch_add(1, Relaxed);
        dice.briefly(answer).await.map(drop)
    }

    async fn serve(&self, dice: &mut Dice) -> Option<()> {
        let (mut rx, mut calls) = (self.rx.try_lock().ok()?, Vec::new());
        match dice.roll(3) {
            0 => calls.extend(dice.briefly(rx.recv()).await?),
            1 => calls.extend(dice.briefly(std::future::poll_fn(|cx| rx.poll_recv(cx))).await?),
            _ => _ = dice.briefly(rx.recv_many(&mut calls, CAPACITY)).await?,
        }
        self.received.fetch_add(calls.len() as u64, Relaxed);
        drop(rx);
        for mut call in calls {
            dice.maybe_panic();
            dice.briefly(call.closed()).await;
            call.send(self.reply.clone()).or_else(|reply| self.unwanted.0.send(reply)).unwrap();
        }
        let mut unwanted = self.unwanted.1.try_lock().ok()?;
        dice.briefly(unwanted.recv_many(&mut Vec::new(), usize::MAX)).await.map(drop)
    }

    /// With every task gone, no call, slot or reply may be missing.
    pub fn audit(self) {
        let (rx, received) = (self.rx.into_inner(), self.received.into_inner());
        assert!(received > 0 && self.sent.into_inner() == received + rx.len() as u64);
        assert_eq!((rx.capacity() + rx.len(), rx.sender_strong_count()), (CAPACITY, 1));
        assert_eq!(Arc::strong_count(&self.reply), 1 + self.unwanted.1.into_inner().len());
    }
}
