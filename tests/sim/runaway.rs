//! Endless loops that never wait. Wherever in the loop the step limit falls, the machine
//! has to unwind each processor between two operations, and leave the primitive whole.

use futures::FutureExt;
use syncbit::sim::{self, ErrorKind, Machine, Syncbit, Word};
use syncbit::{CombiningCounter, Mutex, multiqueue};

/// Stops a loop of `round` at many places, on one processor and on three. Each time, `check`
/// must pass, and one more round must work natively.
fn stop(round: impl AsyncFn(), check: impl Fn()) {
    let round = &round;
    for (processors, limit) in (100..116).map(|n| (1, n)).chain((100..108).map(|n| (3, n))) {
        let program = |_| async move {
            loop {
                round().await;
            }
        };
        let machine = Machine::new(processors).seed(limit).step_limit(limit);
        assert_eq!(machine.run(program).unwrap_err().kind(), ErrorKind::StepLimit);
        check();
        assert_eq!(round().now_or_never(), Some(()), "stuck after step {limit}");
    }
}

#[test]
fn raw_operations_and_the_counter() {
    let (word, bit, counter) = (Word::new(0), Syncbit::new(), CombiningCounter::new(0, 8));
    stop(async || sim::work(1), || {});
    stop(async || _ = word.fetch_add(1), || {});
    stop(async || _ = bit.test_and_set(), || {});
    stop(async || assert_eq!(counter.fetch_add(2) % 2, 0), || {});
}

#[test]
fn polling() {
    let (lock, (_tx, rx)) = (Mutex::new(()), multiqueue::bounded::<()>(1));
    let _guard = lock.try_lock().unwrap();
    stop(async || assert!(lock.is_locked()), || {});
    stop(async || assert!(lock.try_lock().is_err() && rx.try_recv().is_err()), || {});
}

#[test]
fn blocking_calls() {
    let lock = Mutex::new(());
    stop(async || drop(lock.blocking_lock()), || assert!(!lock.is_locked()));
}
