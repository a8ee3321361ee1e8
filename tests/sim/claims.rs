//! The papers' claims, as growth that comes out of the simulation.

use crate::crowds::Crowd;
use crate::experiments::*;
use syncbit::sim::{self, Latencies, Machine, Word};
use syncbit::team::Algorithm;

/// The `k` for which `measure` grows like `n` to the `k`, from `small` to `large`.
fn exponent(measure: impl Fn(usize) -> f64, small: usize, large: usize) -> f64 {
    (measure(large) / measure(small)).ln() / (large as f64 / small as f64).ln()
}

#[track_caller]
fn assert_near(measured: f64, claimed: f64, tolerance: f64) {
    assert!((measured - claimed).abs() <= tolerance, "{measured} is not {claimed} ± {tolerance}");
}

/// A logarithm gains as much from 64 to 1,024 as from 4 to 64. A square root gains four
/// times as much, and a line sixteen times.
#[track_caller]
fn assert_logarithmic(measure: impl Fn(usize) -> f64) {
    let times @ [small, medium, large] = [4, 64, 1024].map(measure);
    assert!(small < large && large - medium < 2.0 * (medium - small), "{times:?}");
}

#[test]
fn locks_that_spin_on_one_word_make_quadratic_traffic() {
    for lock in [Lock::TestAndSet, Lock::TestAndTestAndSet, Lock::Ticket] {
        assert_near(exponent(|n| lock_traffic(lock, n), 32, 128), 2.0, 0.2);
    }
}

#[test]
fn qosb_and_the_mutex_make_linear_traffic() {
    for lock in [Lock::Qosb, Lock::Mutex] {
        assert_near(exponent(|n| lock_traffic(lock, n), 32, 1024), 1.0, 0.05);
    }
}

#[test]
fn a_crowd_makes_near_linear_traffic_with_either_internal_lock() {
    for (crowd, hardware) in
        Crowd::ALL.into_iter().flat_map(|crowd| [(crowd, true), (crowd, false)])
    {
        let growth = exponent(|n| crowd.traffic(hardware, n), 64, 1024);
        assert!(growth <= 1.3, "{crowd:?}, hardware syncbits {hardware}: N to the {growth}");
    }
}

#[test]
fn cached_counts_spread_one_read_of_a_counter_over_many_items() {
    let reads = remote_reads_per_item(64);
    assert!(reads > 0.0 && reads < 0.2, "{reads} for each item");
}

#[test]
fn qosb_and_the_mutex_grant_in_the_order_of_arrival() {
    const N: usize = 24;
    let trial = |machine: &Machine| {
        let order = &std::cell::RefCell::new(Vec::new());
        machine.run(|cpu| async move {
            sim::work(sim::random() % 1_000_000);
            order.borrow_mut().push(cpu);
        })?;
        let mut arrivals = [0; N];
        order.borrow().iter().zip(0..).for_each(|(&cpu, place)| arrivals[cpu] = place * 500);

        let granted = |lock| grants(machine, lock, &arrivals, 3_000).0;
        assert_eq!(granted(Lock::Qosb), *order.borrow());
        assert_eq!(granted(Lock::Mutex), *order.borrow());
        assert_ne!(granted(Lock::TestAndTestAndSet), *order.borrow());
        Ok(())
    };
    Machine::new(N).explore(0..10, trial).unwrap();
}

#[test]
fn fetch_and_add_is_linear_without_combining() {
    assert_near(exponent(|n| fetch_add_time(false, n), 16, 1024), 1.0, 0.05);
}

#[test]
fn fetch_and_add_is_logarithmic_with_a_combining_network() {
    assert_logarithmic(|n| fetch_add_time(true, n));
}

#[test]
fn fetch_and_add_is_logarithmic_with_the_software_tree() {
    assert_logarithmic(tree_time);
    assert!(tree_time(8) > fetch_add_time(false, 8) && tree_time(64) < fetch_add_time(false, 64));
}

#[test]
fn readers_finish_in_logarithmic_time_only_with_combining() {
    assert_logarithmic(|n| readers_time(true, n));
    assert_near(exponent(|n| readers_time(false, n), 64, 512), 1.0, 0.1);
}

#[test]
fn receivers_of_a_multi_item_finish_in_logarithmic_time_only_with_combining() {
    assert_logarithmic(|n| receivers_time(true, n));
    assert_near(exponent(|n| receivers_time(false, n), 64, 512), 1.0, 0.1);
}

#[test]
fn notify_releases_a_barrier_in_constant_time_and_a_write_in_linear_time() {
    assert!(release_time(Word::notify, 4) < release_time(Word::store, 4));
    assert_near(exponent(|n| release_time(Word::notify, n), 16, 512), 0.0, 0.1);
    assert_near(exponent(|n| release_time(Word::store, n), 16, 512), 1.0, 0.05);
}

#[test]
fn barrier1_makes_about_p_squared_remote_reads() {
    for p in [8, 16, 64] {
        assert_near(
            remote_reads(Algorithm::Barrier1, Latencies::new(), p) / (p * p) as f64,
            1.0,
            0.2,
        );
    }
}

#[test]
fn barrier2_makes_about_2p_remote_reads_while_it_spins_and_stays_linear_when_it_parks() {
    let each = |latencies, p| remote_reads(Algorithm::Barrier2, latencies, p) / p as f64;
    let (usual, quick) = (Latencies::new(), Latencies::new().transfer(1).jitter(1));
    for (latencies, p) in [(usual, 8), (usual, 16), (quick, 64)] {
        assert_near(each(latencies, p), 2.0, 0.3);
    }
    // Here nearly everyone parks, which takes more reads. Lamport's processes never do.
    assert_near(exponent(|p| remote_reads(Algorithm::Barrier2, usual, p), 512, 1024), 1.0, 0.15);
}

#[test]
fn a_waiting_stage_loses_the_counter_at_most_once_for_each_token() {
    for cycles in [0, 100, 1_000, 100_000] {
        let invalidations = invalidations_per_token(cycles);
        assert!(invalidations > 0.0 && invalidations <= 1.0, "{invalidations} at {cycles} cycles");
    }
}

#[test]
fn many_buffers_approach_twice_the_throughput_of_one() {
    let rates @ [one, .., many] = [1, 2, 8, 64].map(throughput);
    assert!(rates.is_sorted(), "{rates:?}");
    assert_near(many / one, 2.0, 0.15);
}
