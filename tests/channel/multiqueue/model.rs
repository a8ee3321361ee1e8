//! Random sequences of operations, polled by hand and checked against a sequential model for
//! results, order and wake-ups.

use super::fairness::PATIENCE;
use futures::FutureExt;
use futures::future::LocalBoxFuture;
use proptest::prelude::*;
use proptest::test_runner::{Config, RngSeed};
use std::collections::VecDeque;
use std::sync::Arc;
use std::task::Poll;
use syncbit::multiqueue::{Permit, Receiver, Sender, bounded};
use tokio_test::task::{Spawn, spawn};

#[derive(Clone, Copy, Debug)]
enum Call {
    Send(usize),
    Reserve,
    Recv,
    RecvMany(usize),
}

#[derive(Clone, Copy, Debug)]
enum Action {
    Start(Call),
    /// Polls once, and cancels if that is not enough.
    Try(Call),
    Poll(usize),
    PollWoken,
    NewWaker(usize),
    Cancel(usize),
    /// Sends this many copies with a permit. 0 gives the permit up.
    Redeem(usize),
    Close,
}

enum Outcome<'a> {
    Sent,
    Reserved(Permit<'a, Arc<u32>>),
    One(Arc<u32>, usize),
    Many(Vec<Arc<u32>>),
    Closed,
}

struct Waiter<'a> {
    call: Call,
    value: u32,
    task: Spawn<LocalBoxFuture<'a, Outcome<'a>>>,
    losses: usize,
}

impl Call {
    fn sends(self) -> bool {
        matches!(self, Self::Send(_) | Self::Reserve)
    }
}

struct World<'a> {
    tx: &'a Sender<Arc<u32>>,
    rx: &'a Receiver<Arc<u32>>,
    /// The model: each item with the indices that it has left.
    queue: VecDeque<(u32, std::ops::Range<usize>)>,
    closed: bool,
    permits: Vec<Permit<'a, Arc<u32>>>,
    /// In the order they came.
    waiters: Vec<Waiter<'a>>,
    values: Vec<Arc<u32>>,
}

impl<'a> World<'a> {
    fn fresh_value(&mut self) -> Arc<u32> {
        let value = Arc::new(self.values.len() as u32);
        self.values.push(value.clone());
        value
    }

    /// Free slots for senders, or copies for receivers.
    fn on_offer(&self, senders: bool) -> usize {
        match senders {
            true => self.tx.capacity() - self.queue.len() - self.permits.len(),
            false => self.queue.iter().map(|(_, left)| left.len()).sum(),
        }
    }

    /// Whether one end has nothing more to wait for.
    fn ended(&self, senders: bool) -> bool {
        self.closed && (senders || self.permits.is_empty())
    }

    fn line(&self, senders: bool) -> impl Iterator<Item = &Waiter<'a>> {
        self.waiters.iter().filter(move |waiter| waiter.call.sends() == senders)
    }

    /// 1 if something may be being kept at that end.
    fn kept(&self, senders: bool) -> usize {
        self.line(senders).any(|waiter| waiter.losses >= PATIENCE).into()
    }

    fn take(&mut self) -> (u32, usize) {
        let (value, left) = self.queue.front_mut().expect("the model is empty");
        let taken = (*value, left.next().unwrap());
        if left.start == left.end {
            self.queue.pop_front();
        }
        taken
    }

    fn start(&mut self, call: Call) -> Option<usize> {
        let (tx, rx, item) = (self.tx, self.rx, self.fresh_value());
        let value = *item;
        let future = async move {
            match call {
                Call::Send(1) => tx.send(item).await.ok().map(|()| Outcome::Sent),
                Call::Send(copies) => tx.send_n(item, copies).await.ok().map(|()| Outcome::Sent),
                Call::Reserve => tx.reserve().await.ok().map(Outcome::Reserved),
                Call::Recv => rx.recv_indexed().await.ok().map(|(v, i)| Outcome::One(v, i)),
                Call::RecvMany(limit) => {
                    let mut batch = Vec::new();
                    (rx.recv_many(&mut batch, limit).await > 0).then_some(Outcome::Many(batch))
                }
            }
            .unwrap_or(Outcome::Closed)
        };
        self.waiters.push(Waiter { call, value, task: spawn(future.boxed_local()), losses: 0 });
        let index = self.waiters.len() - 1;
        (!self.poll(index, true)).then_some(index)
    }

    /// Returns whether the call completed.
    fn poll(&mut self, index: usize, first: bool) -> bool {
        let Waiter { call, value, .. } = self.waiters[index];
        let (on_offer, kept) = (self.on_offer(call.sends()), self.kept(call.sends()));
        let woken = self.waiters[index].task.is_woken();
        // A new reservation leaves a slot for each sender that has been woken.
        let ahead = self.line(true).filter(|waiter| waiter.task.is_woken()).count();
        let ahead = if first && matches!(call, Call::Reserve) { ahead } else { 0 };
        let Poll::Ready(outcome) = self.waiters[index].task.poll() else {
            assert!(!self.ended(call.sends()), "{call:?} waits on a closed channel");
            assert!(!(first || woken) || on_offer <= kept + ahead, "{call:?} waits for nothing");
            self.waiters[index].losses += usize::from(woken);
            return false;
        };
        assert!(first || woken, "{call:?} completed without a wake-up");
        self.waiters.remove(index);
        let admitted = !self.closed && on_offer > ahead;
        match (outcome, call) {
            (Outcome::Closed, _) => {
                assert!(self.ended(call.sends()) && (call.sends() || on_offer == 0))
            }
            (Outcome::Sent, Call::Send(copies)) if admitted => {
                self.queue.push_back((value, 0..copies))
            }
            (Outcome::Reserved(permit), _) if admitted => self.permits.push(permit),
            (Outcome::One(value, index), _) => assert_eq!((*value, index), self.take()),
            (Outcome::Many(batch), Call::RecvMany(limit)) => {
                assert!((limit.min(on_offer - kept.min(on_offer))..=limit).contains(&batch.len()));
                batch.iter().for_each(|value| assert_eq!(**value, self.take().0));
            }
            _ => panic!("{call:?} was admitted to a full or closed channel"),
        }
        true
    }

    fn apply(&mut self, action: Action) {
        let count = self.waiters.len();
        match action {
            Action::Start(call) => _ = self.start(call),
            Action::Try(call) => _ = self.start(call).map(|index| self.waiters.remove(index)),
            Action::Poll(pick) if count > 0 => _ = self.poll(pick % count, false),
            Action::PollWoken => {
                let woken = self.waiters.iter().position(|waiter| waiter.task.is_woken());
                _ = woken.map(|index| self.poll(index, false));
            }
            Action::NewWaker(pick) if count > 0 && !self.waiters[pick % count].task.is_woken() => {
                let Waiter { call, value, mut task, losses } = self.waiters.remove(pick % count);
                let future = std::mem::replace(&mut *task, std::future::pending().boxed_local());
                self.waiters
                    .insert(pick % count, Waiter { call, value, task: spawn(future), losses });
                self.poll(pick % count, false);
            }
            Action::Cancel(pick) if count > 0 => _ = self.waiters.remove(pick % count),
            Action::Redeem(copies) if !self.permits.is_empty() => {
                let item = self.fresh_value();
                self.queue.extend((copies > 0).then_some((*item, 0..copies)));
                self.permits.remove(0).send_n(item, copies);
            }
            Action::Close => {
                self.rx.close();
                self.closed = true;
            }
            _ => {}
        }
    }

    fn check(&self) {
        assert_eq!((self.rx.len(), self.tx.free_slots()), (self.queue.len(), self.on_offer(true)));
        for senders in [true, false] {
            let waiting = self.line(senders).count();
            let woken = self.line(senders).filter(|waiter| waiter.task.is_woken()).count();
            let due =
                if self.ended(senders) { waiting } else { self.on_offer(senders).min(waiting) };
            assert!(woken >= due, "{woken} are woken, and {due} should be");
            let mut from_first_asleep =
                self.line(senders).skip_while(|w| w.losses > 0 || w.task.is_woken());
            assert!(
                from_first_asleep.all(|w| w.losses > 0 || !w.task.is_woken()),
                "woken out of turn"
            );
        }
    }
}

fn action() -> impl Strategy<Value = Action> {
    let call = || {
        prop_oneof![
            4 => Just(Call::Send(1)),
            1 => (2..5usize).prop_map(Call::Send),
            1 => Just(Call::Reserve),
            5 => Just(Call::Recv),
            1 => (1..6usize).prop_map(Call::RecvMany),
        ]
    };
    prop_oneof![
        40 => call().prop_map(Action::Start),
        300 => call().prop_map(Action::Try),
        30 => any::<usize>().prop_map(Action::Poll),
        80 => Just(Action::PollWoken),
        10 => any::<usize>().prop_map(Action::NewWaker),
        10 => any::<usize>().prop_map(Action::Cancel),
        50 => (0..3usize).prop_map(Action::Redeem),
        1 => Just(Action::Close),
    ]
}

proptest! {
    #![proptest_config(Config {
        cases: 400,
        rng_seed: RngSeed::Fixed(1991),
        failure_persistence: None,
        ..Config::default()
    })]

    #[test]
    fn any_sequence_of_calls_polls_and_drops_matches_the_model(
        capacity in prop_oneof![Just(1), 1..6usize],
        actions in prop::collection::vec(action(), 0..400),
    ) {
        let (tx, rx) = bounded(capacity);
        let mut world = World {
            tx: &tx,
            rx: &rx,
            queue: VecDeque::new(),
            closed: false,
            permits: Vec::new(),
            waiters: Vec::new(),
            values: Vec::new(),
        };
        for action in actions {
            world.apply(action);
            world.check();
        }
        let values = std::mem::take(&mut world.values);
        drop(world);
        drop(rx);
        prop_assert!(values.iter().all(|value| Arc::strong_count(value) == 1));
    }
}
