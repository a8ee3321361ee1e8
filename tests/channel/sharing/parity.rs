//! Random programs, polled by hand, must see the same results, wake-ups, clones and drops as on
//! tokio.

use proptest::prelude::*;
use std::cell::RefCell;
use std::pin::Pin;
use std::rc::Rc;
use std::task::Poll;
use tokio_test::task::{Spawn, spawn};

type Log = Rc<RefCell<Vec<String>>>;

struct Item(usize, Log);

impl Clone for Item {
    fn clone(&self) -> Self {
        self.1.borrow_mut().push(format!("clone {}", self.0));
        Self(self.0, self.1.clone())
    }
}

impl Drop for Item {
    fn drop(&mut self) {
        self.1.borrow_mut().push(format!("drop {}", self.0));
    }
}

type Task = Spawn<Pin<Box<dyn Future<Output = String>>>>;

/// A receiver or sender, and the wait that may have borrowed it.
struct End<H> {
    wait: Option<Task>,
    handle: Rc<tokio::sync::Mutex<H>>,
}

impl<H: 'static> End<H> {
    fn new(handle: H) -> Self {
        Self { wait: None, handle: Rc::new(handle.into()) }
    }

    /// Cancels any wait first.
    fn get(&mut self) -> &mut H {
        self.wait = None;
        Rc::get_mut(&mut self.handle).unwrap().get_mut()
    }

    /// Polls the wait that there is, or else starts `wait`.
    fn poll(&mut self, wait: impl AsyncFnOnce(&mut H) -> String + 'static) -> String {
        let handle = self.handle.clone();
        let start = async move { wait(&mut handle.try_lock().unwrap()).await };
        let task = self.wait.get_or_insert_with(|| spawn(Box::pin(start)));
        let Poll::Ready(output) = task.poll() else { return "pending".into() };
        self.wait = None;
        output
    }

    fn is_woken(&self) -> bool {
        self.wait.as_ref().is_some_and(Task::is_woken)
    }
}

macro_rules! show {
    ($($value:expr),*) => { format!("{:?}", ($($value,)*)) };
}

/// Runs `$program`, in which each step is an operation and which handle to do it on.
macro_rules! run {
    ($program:expr, |$item:ident| $new:expr, |$tx:ident| { $($on_tx:tt)* }, |$rx:ident| { $($on_rx:tt)* }) => {{
        let log = Log::default();
        let $item = || Item(log.borrow().len(), log.clone());
        let (tx, rx) = $new;
        let (mut senders, mut receivers) = (vec![End::new(tx)], vec![End::new(rx)]);
        for &(op, which) in $program {
            let (tx_at, rx_at) = (which % senders.len().max(1), which % receivers.len().max(1));
            let result = match (op, senders.get_mut(tx_at), receivers.get_mut(rx_at)) {
                (0, Some(_), _) if which < 2 => show!(drop(senders.remove(tx_at))),
                (1, Some(tx), _) if which < 2 => {
                    let clone = End::new(tx.get().clone());
                    show!(senders.push(clone))
                }
                (2, _, Some(_)) => show!(drop(receivers.remove(rx_at))),
                (3, Some(tx), _) => show!(receivers.push(End::new(tx.get().subscribe()))),
                (4, Some(tx), _) => tx.poll(async |tx| show!(tx.closed().await)),
                (5..12, Some($tx), _) => match op - 5 { $($on_tx)* },
                (12.., _, Some($rx)) => match op - 12 { $($on_rx)* },
                _ => continue,
            };
            let woken = senders.iter().map(End::is_woken).chain(receivers.iter().map(End::is_woken));
            log.borrow_mut().push(show!(op, result, woken.collect::<Vec<_>>()));
        }
        drop((senders, receivers));
        log.take()
    }};
}

macro_rules! watch {
    ($channel:path, $program:expr) => {
        run!($program, |item| $channel(item()), |tx| {
            0 => show!(tx.get().send_replace(item()).0),
            1 => show!(tx.get().send_if_modified(|value| value.0 % 2 == 0)),
            2 => show!(tx.get().receiver_count(), tx.get().sender_count(), tx.get().is_closed()),
            3 => show!(Some(tx.get().borrow()).map(|value| (value.0, value.has_changed()))),
            _ => show!(tx.get().send(item()).map_err(|error| format!("{error} {error:?}"))),
        }, |rx| {
            0 => show!(rx.get().mark_changed()),
            1 => show!(rx.get().mark_unchanged()),
            2 => show!(rx.get().has_changed().map_err(|e| e.to_string()), rx.get().is_closed()),
            3 => show!(Some(rx.get().borrow()).map(|value| (value.0, value.has_changed()))),
            4 => show!(Some(rx.get().borrow_and_update()).map(|value| (value.0, value.has_changed()))),
            5..8 => rx.poll(async |rx| show!(rx.changed().await)),
            _ => rx.poll(async |rx| {
                let test = |value: &Item| value.clone().0 % 3 == 0;
                show!(rx.wait_for(test).await.map(|value| (value.0, value.has_changed())))
            }),
        })
    };
}

macro_rules! broadcast {
    ($channel:path, $capacity:expr, $program:expr) => {
        run!($program, |item| $channel($capacity), |tx| {
            0 => show!(tx.get().len(), tx.get().is_empty(), tx.get().receiver_count()),
            1 => show!(tx.get().downgrade().upgrade().map(|tx| (tx.strong_count(), tx.weak_count(), tx))),
            _ => show!(tx.get().send(item()).map_err(|error| error.to_string())),
        }, |rx| {
            0 => show!(rx.get().len(), rx.get().is_closed(), rx.get().sender_strong_count(), rx.get()),
            1 => show!(rx.get().resubscribe().is_empty()),
            2..5 => show!(rx.get().try_recv().map(|item: Item| item.0).map_err(|e| (e.to_string(), e))),
            _ => rx.poll(async |rx| show!(rx.recv().await.map(|item: Item| item.0).map_err(|e| (e.to_string(), e)))),
        })
    };
}

fn program() -> impl Strategy<Value = Vec<(u8, usize)>> {
    prop::collection::vec((0..22u8, 0..6usize), 0..120)
}

proptest! {
    #[test]
    fn watch_behaves_as_tokios(program in program()) {
        let theirs = watch!(tokio::sync::watch::channel, &program);
        prop_assert_eq!(watch!(syncbit::watch::channel, &program), theirs);
    }

    #[test]
    fn broadcast_behaves_as_tokios(capacity in 1..7usize, program in program()) {
        let theirs = broadcast!(tokio::sync::broadcast::channel, capacity, &program);
        prop_assert_eq!(broadcast!(syncbit::broadcast::channel, capacity, &program), theirs);
    }
}
