//! `CombiningCounter` on real threads.

use crate::support::{on_tokio, panic_message, spawn_all, watchdog};
use proptest::prelude::*;
use std::sync::Arc;
use std::thread;
use syncbit::CombiningCounter;

proptest! {
    #[test]
    fn one_thread_sees_wrapping_arithmetic(
        start: u64,
        width in 1..200usize,
        steps: Vec<(bool, u64)>,
    ) {
        let (counter, mut model) = (CombiningCounter::new(start, width), start);
        for (add, amount) in steps {
            let before = if add { counter.fetch_add(amount) } else { counter.fetch_sub(amount) };
            prop_assert_eq!(before, model);
            model = if add { model.wrapping_add(amount) } else { model.wrapping_sub(amount) };
        }
        prop_assert_eq!(counter.load(), model);
    }
}

#[test]
fn concurrent_additions_get_adjoining_ranges_in_program_order() {
    const START: u64 = u64::MAX - 1_000;
    for width in [1, 4, 7, 64] {
        let counter = Arc::new(CombiningCounter::new(START, width));
        let add_many = |amount: u64| {
            let counter = Arc::clone(&counter);
            let add = move |_| (counter.fetch_add(amount).wrapping_sub(START), amount);
            thread::spawn(move || (0..20_000).map(add).collect::<Vec<_>>())
        };
        let threads: Vec<_> = (1..=8).map(add_many).collect();
        let ranges: Vec<_> = watchdog(|| threads.into_iter().map(|t| t.join().unwrap()).collect());
        assert!(ranges.iter().all(|ranges| ranges.is_sorted()));

        let mut ranges = ranges.concat();
        ranges.sort_unstable();
        let end = ranges.iter().try_fold(0, |end, &(from, len)| (from == end).then_some(end + len));
        assert_eq!(end, Some(counter.load().wrapping_sub(START)));
    }
}

#[test]
fn more_tasks_than_workers_cannot_hang_a_runtime() {
    for workers in [1, 4] {
        let counter = Arc::new(CombiningCounter::new(0, 16));
        let shared = Arc::clone(&counter);
        let task = move |_| {
            let counter = Arc::clone(&shared);
            async move {
                for _ in 0..100 {
                    counter.fetch_add(1);
                    tokio::task::yield_now().await;
                }
            }
        };
        on_tokio(workers, spawn_all(200, task));
        assert_eq!(counter.load(), 20_000);
    }
}

#[test]
fn the_width_is_checked() {
    let most = CombiningCounter::MAX_WIDTH;
    for width in [0, most + 1, usize::MAX] {
        let message = panic_message(|| CombiningCounter::new(0, width));
        assert_eq!(message, format!("`width` must be between 1 and 65536, but is {width}"));
    }
    let widest = CombiningCounter::new(1, most);
    assert_eq!(widest.fetch_add(2), 1);
    assert_eq!(format!("{widest:?}"), "CombiningCounter { value: 3, .. }");
}

#[test]
fn it_crosses_threads_and_panics() {
    fn shareable<T: Send + Sync + Unpin + std::panic::RefUnwindSafe>() {}
    shareable::<CombiningCounter>();
}
