use crate::{Data, once, one_after_another, race};
use std::cell::{Cell, RefCell};
use std::rc::Rc;
use syncbit::broadcast::error::{RecvError, TryRecvError};
use syncbit::broadcast::{Receiver, Sender, WeakSender};

/// Its clone and its drop write to it, so loom checks that they take turns.
struct Item {
    number: u32,
    uses: Data,
    alive: Rc<()>,
}

impl Clone for Item {
    fn clone(&self) -> Self {
        self.uses.bump();
        Self { number: self.number, uses: Data::default(), alive: Rc::clone(&self.alive) }
    }
}

impl Drop for Item {
    fn drop(&mut self) {
        self.uses.bump();
    }
}

/// A channel with two handles of each kind, and data beside it.
struct Scene {
    senders: [RefCell<Option<Sender<Item>>>; 2],
    receivers: [RefCell<Option<Receiver<Item>>>; 2],
    weak: Cell<Option<WeakSender<Item>>>,
    data: [Data; 2],
    alive: Rc<()>,
}

impl Scene {
    fn tx(&self) -> std::cell::Ref<'_, Sender<Item>> {
        std::cell::Ref::map(self.senders[0].borrow(), |tx| tx.as_ref().unwrap())
    }

    fn rx(&self, which: usize) -> std::cell::RefMut<'_, Receiver<Item>> {
        std::cell::RefMut::map(self.receivers[which].borrow_mut(), |rx| rx.as_mut().unwrap())
    }

    fn send(&self, number: u32) {
        let item = Item { number, uses: Data::default(), alive: Rc::clone(&self.alive) };
        assert!(self.tx().send(item).is_ok());
    }
}

/// It has room for one value, and `SENT` have been sent, numbered from 0.
fn scene<const SENT: u32>() -> Scene {
    let tx = Sender::new(1);
    let scene = Scene {
        receivers: [tx.subscribe(), tx.subscribe()].map(Some).map(RefCell::new),
        weak: Cell::new(Some(tx.downgrade())),
        senders: [tx.clone(), tx].map(Some).map(RefCell::new),
        data: Default::default(),
        alive: Rc::new(()),
    };
    (0..SENT).for_each(|number| scene.send(number));
    scene
}

fn send<const NUMBER: u32>(scene: &Scene) {
    scene.send(NUMBER);
}

/// Receives up to the value `LAST`. Each must come in order, or be reported missed.
fn receive<const WHICH: usize, const LAST: u32>(scene: &Scene) {
    let mut next = 0;
    while next <= LAST {
        match scene.rx(WHICH).blocking_recv() {
            Ok(item) => {
                assert_eq!(item.number, next);
                next += 1;
            }
            Err(RecvError::Lagged(missed)) => next += missed as u32,
            Err(RecvError::Closed) => panic!("it is open"),
        }
    }
}

fn leave<const WHICH: usize>(scene: &Scene) {
    scene.data[WHICH].bump();
    drop(scene.receivers[WHICH].take());
}

fn keeps<const COUNT: usize>(scene: &Scene) {
    assert_eq!((scene.tx().len(), Rc::strong_count(&scene.alive) - 1), (COUNT, COUNT));
}

#[test]
fn a_send_races_with_parking_and_cancelling() {
    race(scene::<0>, [send::<0>, receive::<0, 0>], keeps::<1>);
    race(scene::<0>, [send::<0>, |scene| drop(scene.rx(0).try_recv())], keeps::<1>);
    let cancel: fn(&Scene) = |scene| {
        drop(once(scene.rx(1).recv()));
        leave::<1>(scene);
    };
    race(scene::<0>, [send::<0>, receive::<0, 0>, cancel], keeps::<0>);
}

#[test]
fn receivers_take_turns_and_the_last_drops_the_value() {
    race(scene::<1>, [receive::<0, 0>, receive::<1, 0>], keeps::<0>);
    race(scene::<1>, [receive::<0, 0>, leave::<1>], keeps::<0>);
    race(scene::<1>, [leave::<0>, leave::<1>], keeps::<0>);
}

#[test]
fn a_send_evicts_a_value_that_is_being_received() {
    let alone = || {
        let scene = scene::<1>();
        leave::<1>(&scene);
        scene
    };
    let send_two: fn(&Scene) = |scene| (1..=2).for_each(|number| scene.send(number));
    let first: fn(&Scene) = |scene| {
        let got = scene.rx(0).try_recv().map(|item| item.number);
        assert!(matches!(got, Ok(0) | Err(TryRecvError::Lagged(_))));
    };
    let then_last: fn(&Scene) = |scene| {
        keeps::<1>(scene);
        let mut rx = scene.rx(0);
        let last = rx.try_recv().or_else(|_| rx.try_recv());
        assert!(last.is_ok_and(|item| item.number > 0) && rx.is_empty());
    };
    race(alone, [send::<1>, first], then_last);
    race(alone, [first, send::<1>], then_last);
    race(scene::<1>, [first, send_two], then_last);
    race(scene::<1>, [first, |s| (s.send(1), leave::<1>(s)).1], then_last);
    race(scene::<1>, [first, |s| (s.send(1), receive::<1, 1>(s)).1], then_last);
}

#[test]
fn a_send_evicts_a_value_only_after_its_last_clone() {
    loom::model(|| {
        let scene = Rc::new(scene::<1>());
        let theirs = Rc::clone(&scene);
        one_after_another(move || receive::<0, 0>(&theirs), || scene.send(1));
        keeps::<1>(&scene);
    });
}

#[test]
fn a_deferred_value_reaches_a_receiver_that_was_up_to_date() {
    let one_ahead = || {
        let scene = scene::<1>();
        receive::<1, 0>(&scene);
        scene
    };
    let lagging: fn(&Scene) = |scene| drop(scene.rx(0).try_recv());
    let ahead: fn(&Scene) = |scene| assert_eq!(scene.rx(1).blocking_recv().unwrap().number, 1);
    race(one_ahead, [lagging, send::<1>, ahead], keeps::<1>);
}

#[test]
fn a_subscription_races_with_a_send() {
    let join: fn(&Scene) = |scene| {
        let mut rx = scene.tx().subscribe();
        assert!(matches!(rx.try_recv(), Ok(_) | Err(TryRecvError::Empty)));
    };
    race(scene::<0>, [|s| (s.send(0), leave::<0>(s), leave::<1>(s)).2, join], keeps::<0>);
}

#[test]
fn whoever_sees_a_send_sees_what_was_done_before_it() {
    let look: fn(&Scene) = |scene| assert!(scene.rx(0).is_empty() || scene.data[0].get() == 1);
    race(scene::<0>, [|scene| (scene.data[0].bump(), scene.send(0)).1, look], keeps::<1>);
}

fn hang_up<const WHICH: usize>(scene: &Scene) {
    scene.data[WHICH].bump();
    drop(scene.senders[WHICH].take());
}

fn sees_both(scene: &Scene) {
    assert_eq!(scene.data.each_ref().map(Data::get), [1, 1]);
}

#[test]
fn the_close_follows_the_last_value_and_all_that_the_senders_did() {
    let wait: fn(&Scene) = |scene| {
        assert!(scene.rx(0).blocking_recv().is_ok());
        assert!(matches!(scene.rx(0).blocking_recv(), Err(RecvError::Closed)));
        sees_both(scene);
    };
    race(scene::<0>, [|s| (s.send(0), hang_up::<0>(s)).1, hang_up::<1>, wait], sees_both);
}

#[test]
fn whoever_finds_the_handles_gone_sees_what_their_owners_did() {
    let close: fn(&Scene) = |scene| (hang_up::<0>(scene), hang_up::<1>(scene)).1;
    let looks: [fn(&Scene); 2] = [
        |scene| {
            if scene.rx(0).is_closed() {
                sees_both(scene);
            }
        },
        |scene| scene.weak.take().unwrap().upgrade().map_or_else(|| sees_both(scene), drop),
    ];
    looks.into_iter().for_each(|look| race(scene::<0>, [close, look], sees_both));
    let forget: fn(&Scene) = |scene| (scene.data[0].bump(), drop(scene.weak.take())).1;
    let look: fn(&Scene) = |s| assert!(s.tx().weak_count() == 1 || s.data[0].get() == 1);
    race(scene::<0>, [forget, look], keeps::<0>);
}

#[test]
fn the_last_receiver_races_with_a_wait_for_it() {
    let wait: fn(&Scene) = |scene| (scene.tx().blocking_closed(), sees_both(scene)).1;
    race(scene::<1>, [leave::<0>, leave::<1>, wait], keeps::<0>);
}
