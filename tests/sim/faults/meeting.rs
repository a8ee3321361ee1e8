//! Barriers, groups, events and the counter.

use super::{impatiently, one_in, pause, persistently, survives};
use std::cell::{Cell, RefCell};
use std::pin::pin;
use syncbit::team::{self, Algorithm};
use syncbit::{Barrier, CombiningCounter, Group, Latch, Notify, sim};

const CPUS: usize = 7;
const ROUNDS: usize = 4;

fn bump(count: &Cell<usize>) {
    count.set(count.get() + 1);
}

#[test]
fn barrier() {
    survives(CPUS, |machine| {
        let (barrier, arrivals, leaders) = (&Barrier::new(CPUS), &Cell::new(0), &Cell::new(0));
        let report = machine.run(|_| async move {
            for round in 1..=ROUNDS {
                pause();
                bump(arrivals);
                let arrival = if one_in(2) { barrier.arrive() } else { barrier.wait() };
                pause();
                if arrival.await.is_leader() {
                    bump(leaders);
                }
                assert!(arrivals.get() >= round * CPUS);
            }
        })?;
        assert_eq!(leaders.get(), ROUNDS);
        Ok(report)
    });
}

#[test]
fn barrier_with_withdrawals() {
    survives(CPUS, |machine| {
        // Those who withdraw are never enough to complete the round.
        let (barrier, settled) = (&Barrier::new(CPUS), &Cell::new(0));
        machine.run(|cpu| async move {
            for _ in 0..if cpu == 0 { 0 } else { ROUNDS } {
                let mut arrival = pin!(barrier.wait());
                assert!(futures::poll!(&mut arrival).is_pending());
                pause();
            }
            while cpu == 0 && settled.get() < CPUS - 1 {
                sim::work(500);
            }
            bump(settled);
            barrier.wait().await;
            assert_eq!(settled.get(), CPUS);
        })
    });
}

#[test]
fn team_barriers() {
    for &algorithm in Algorithm::ALL {
        survives(CPUS, |machine| {
            let (mut team, arrivals) = (team::barrier_with(CPUS, algorithm), &Cell::new(0));
            machine.run(|_| {
                let mut participant = team.pop().unwrap();
                async move {
                    for round in 1..=ROUNDS {
                        pause();
                        bump(arrivals);
                        persistently!(participant.wait()).unwrap();
                        assert!(arrivals.get() >= round * CPUS, "{algorithm:?}");
                    }
                    // One leaves, which the others must hear of.
                    assert!(participant.index() == 3 || participant.wait().await.is_err());
                }
            })
        });
    }
}

#[test]
fn group() {
    survives(CPUS, |machine| {
        let (group, inside) = (&Group::new(), &RefCell::new(Vec::new()));
        let report = machine.run(|_| async move {
            for _ in 0..ROUNDS {
                let mut member = persistently!(group.prolog());
                let (rank, size) = (member.rank(), member.size());
                assert!(!inside.borrow().contains(&rank) && member.is_leader() == (rank == 0));
                inside.borrow_mut().push(rank);
                if !one_in(4) {
                    persistently!(member.barrier());
                    // Everyone who is still in the group has come this far.
                    let present = inside.borrow().len();
                    assert!(present <= size && member.size() <= size);
                }
                pause();
                inside.borrow_mut().retain(|&other| other != rank);
            }
        })?;
        assert_eq!((group.size(), group.waiters()), (0, 0));
        Ok(report)
    });
}

#[test]
fn latch() {
    survives(CPUS, |machine| {
        let (latch, counted) = (&Latch::new(4), &Cell::new(0));
        machine.run(|cpu| async move {
            sim::work(sim::random() % 2_000);
            if cpu < 5 {
                bump(counted);
                latch.count_down();
            }
            persistently!(latch.wait());
            assert!(counted.get() >= 4 && latch.is_open());
        })
    });
}

#[test]
fn notify_one() {
    survives(CPUS, |machine| {
        // One notification goes round like a token. Losing it is a deadlock.
        let (notify, held) = (&Notify::new(), &Cell::new(false));
        notify.notify_one();
        machine.run(|_| async move {
            for _ in 0..ROUNDS {
                persistently!(notify.notified());
                assert!(!held.replace(true));
                pause();
                held.set(false);
                if one_in(2) { notify.notify_one() } else { notify.notify_last() }
            }
        })
    });
}

#[test]
fn notify_waiters() {
    survives(CPUS, |machine| {
        let (notify, turn) = (&Notify::new(), &Cell::new(0));
        machine.run(|cpu| async move {
            for mine in [cpu, CPUS + cpu] {
                loop {
                    let changed = notify.notified();
                    if turn.get() == mine {
                        break;
                    }
                    impatiently(changed).await;
                }
                bump(turn);
                notify.notify_waiters();
            }
        })
    });
}

#[test]
fn combining_counter() {
    // Too narrow, exact, and too wide.
    for width in [4, 16, 64] {
        survives(13, |machine| {
            let (counter, ranges) = (&CombiningCounter::new(0, width), &RefCell::new(Vec::new()));
            let highest = &Cell::new(0);
            let report = machine.run(|cpu| async move {
                for _ in 0..ROUNDS {
                    // An addition that starts after another has returned comes after it.
                    let (floor, amount) = (highest.get(), 1 + cpu as u64);
                    let before = counter.fetch_add(amount);
                    assert!(before >= floor);
                    highest.set(highest.get().max(before + amount));
                    ranges.borrow_mut().push((before, amount));
                }
            })?;
            let mut ranges = ranges.take();
            ranges.sort_unstable();
            let end = ranges.iter().try_fold(0, |end, &(at, len)| (at == end).then_some(at + len));
            assert_eq!(end, Some(counter.load()));
            Ok(report)
        });
    }
}
