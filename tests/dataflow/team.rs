//! Every barrier algorithm, polled by hand.

use crate::crash;
use crate::support::panic_message;
use proptest::prelude::*;
use std::task::Poll;
use std::time::Duration;
use syncbit::team::{self, Algorithm, Closed, Participant, barrier_with};
use tokio_test::task::{Spawn, spawn};
use tokio_test::{assert_pending, assert_ready_err};

type Outcome = Option<Result<(), Closed>>;

fn each_team(sizes: &[usize], test: impl Fn(Vec<Participant>)) {
    for &algorithm in Algorithm::ALL {
        for &size in sizes {
            println!("{algorithm:?} of {size}");
            test(barrier_with(size, algorithm));
        }
    }
}

/// Waits that are polled once, and after that only when they have been woken.
#[derive(Default)]
struct Waits<'a>(Vec<(Spawn<team::Wait<'a>>, Outcome)>);

impl<'a> Waits<'a> {
    fn of(participants: impl IntoIterator<Item = &'a mut Participant>) -> Self {
        let mut waits = Self::default();
        participants.into_iter().for_each(|participant| waits.start(participant));
        waits
    }

    fn start(&mut self, participant: &'a mut Participant) {
        self.0.push((spawn(participant.wait()), None));
        self.poll(self.0.len() - 1);
        self.settle();
    }

    fn poll(&mut self, index: usize) {
        if let Poll::Ready(outcome) = self.0[index].0.poll() {
            self.0[index].1 = Some(outcome);
        }
    }

    fn settle(&mut self) {
        while let Some(due) = self.0.iter().position(|(wait, end)| end.is_none() && wait.is_woken())
        {
            self.poll(due);
        }
    }

    fn all(&mut self, test: impl Fn(&Outcome) -> bool) -> bool {
        self.settle();
        self.0.iter().all(|(_, outcome)| test(outcome))
    }
}

const PASSED: Outcome = Some(Ok(()));

#[test]
fn nobody_passes_until_the_last_arrives_whoever_that_is() {
    each_team(&[1, 2, 3, 4, 5, 6, 7, 8, 16, 17, 40], |mut team| {
        for _ in 0..team.len() + 2 {
            team.rotate_left(1);
            let (last, others) = team.split_last_mut().unwrap();
            let mut waits = Waits::of(others);
            assert!(waits.all(Option::is_none));
            waits.start(last);
            assert!(waits.all(|outcome| *outcome == PASSED));
        }
    });
}

#[test]
fn a_cancelled_wait_does_not_arrive_twice() {
    each_team(&[2], |mut team| {
        for _ in 0..4 {
            drop(team[1].wait());
            assert_pending!(spawn(team[0].wait()).poll());
            assert!(team[0].blocking_wait_timeout(Duration::ZERO).is_err());
            assert!(Waits::of(&mut team).all(|outcome| *outcome == PASSED));
            team.reverse();
        }
    });
}

#[test]
fn a_dropped_participant_gives_everyone_an_error_for_good() {
    for (leaver, waiting) in (0..5).flat_map(|leaver| (0..5).map(move |waiting| (leaver, waiting)))
    {
        each_team(&[5], |mut team| {
            assert!(Waits::of(&mut team).all(|outcome| *outcome == PASSED));
            let leaving = team.remove(leaver);
            let mut waits = Waits::of(&mut team[..waiting]);
            crash(leaving);
            let is_cause = |closed: &Closed| closed.stage() == leaver && closed.panicked();
            assert!(waits.all(|outcome| matches!(outcome, Some(Err(closed)) if is_cause(closed))));
            drop(waits);
            while let Some(mut participant) = team.pop() {
                for _ in 0..2 {
                    assert!(is_cause(&assert_ready_err!(spawn(participant.wait()).poll())));
                }
            }
        });
    }
}

#[test]
fn a_round_that_all_reached_succeeds_though_one_leaves_without_finishing_it() {
    for leaver in 0..5 {
        each_team(&[5], |mut team| {
            let mut leaving = team.remove(leaver);
            assert_pending!(spawn(leaving.wait()).poll());
            let mut waits = Waits::of(&mut team);
            drop(leaving);
            assert!(waits.all(|outcome| *outcome == PASSED));
            drop(waits);
            assert!(Waits::of(&mut team).all(|outcome| matches!(outcome, Some(Err(_)))));
        });
    }
}

#[test]
fn polling_again_after_a_round_panics_and_does_not_arrive() {
    each_team(&[1], |mut team| {
        let mut wait = spawn(team[0].wait());
        assert!(wait.poll().is_ready());
        assert!(panic_message(|| wait.poll()).contains("after it had completed"));
    });
}

#[test]
fn sizes_are_checked() {
    for &algorithm in Algorithm::ALL {
        let limit = algorithm.max_size();
        for size in [0, limit + 1] {
            let expected = format!("`size` is {size}, but must be 1 to {limit} for {algorithm:?}");
            assert_eq!(panic_message(|| barrier_with(size, algorithm)), expected);
        }
    }
    let places = team::barrier(3).into_iter().map(|member| (member.index(), member.team_size()));
    assert!(places.eq([(0, 3), (1, 3), (2, 3)]));
}

proptest! {
    #![proptest_config(ProptestConfig {
        rng_seed: proptest::test_runner::RngSeed::Fixed(4),
        failure_persistence: None,
        ..ProptestConfig::default()
    })]

    /// Every wait is polled once and dropped.
    #[test]
    fn rounds_match_a_count_of_arrivals_under_constant_cancelling(
        algorithm in proptest::sample::select(Algorithm::ALL),
        size in 1..10usize,
        schedule in proptest::collection::vec(0..2520usize, 0..300),
    ) {
        let mut team = barrier_with(size, algorithm);
        let (mut arrived, mut passed) = (vec![0; size], vec![0; size]);
        let mut step = |who: usize| {
            arrived[who] = passed[who] + 1;
            if let Poll::Ready(outcome) = spawn(team[who].wait()).poll() {
                passed[who] += 1;
                assert!(outcome.is_ok() && arrived.iter().all(|&rounds| rounds >= passed[who]));
            }
            *passed.iter().min().unwrap()
        };
        let before = schedule.iter().map(|who| step(who % size)).last().unwrap_or(0);
        // No relay has more than ten steps.
        let after = (0..10 * size).map(|who| step(who % size)).last().unwrap();
        prop_assert!(after > before);
    }
}
