//! Many tasks on more workers than cores, with waits cancelled all the time.

use crate::support::{on_tokio, spawn_all};
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use syncbit::mutex::{Fairness, lock_all};
use syncbit::rwlock::Policy;
use syncbit::*;
use tokio::task::yield_now;

const TASKS: usize = 16;
const TURNS: usize = 1_500;

/// Runs `turn(shared, number)` for each number below `TASKS * TURNS`, and sums the results.
macro_rules! hammer {
    ($shared:ident, |$turn:pat_param| $body:expr) => {{
        let shared = $shared.clone();
        let sums = on_tokio(
            4,
            spawn_all(TASKS, move |task| {
                let $shared = shared.clone();
                async move {
                    let mut sum = 0usize;
                    for $turn in task * TURNS..(task + 1) * TURNS {
                        sum += $body;
                    }
                    sum
                }
            }),
        );
        sums.into_iter().sum::<usize>()
    }};
}

/// On some turns, gives up `future` if it is not ready after one trip through the scheduler.
async fn impatient<F: Future>(turn: usize, future: F) -> Option<F::Output> {
    if !turn.is_multiple_of(7) {
        return Some(future.await);
    }
    tokio::select! { biased; () = yield_now() => None, output = future => Some(output) }
}

/// Adds one in two steps, so that an overlap loses a count.
async fn slow_bump(count: &mut usize, turn: usize) -> usize {
    let before = *count;
    if turn.is_multiple_of(5) {
        yield_now().await;
    }
    *count = before + 1;
    1
}

#[test]
fn every_way_into_a_mutex_excludes_the_others() {
    for fairness in [Fairness::Fifo, Fairness::Eventual] {
        let locks = Arc::new([0, 0].map(|n| Mutex::with_fairness(n, fairness)));
        let bumps = hammer!(locks, |turn| {
            let (lock, other) = (&locks[turn / 4 % 2], &locks[1 - turn / 4 % 2]);
            let guard = match turn % 4 {
                0 => impatient(turn, lock.lock()).await,
                1 => impatient(turn, lock.enqueue()).await,
                2 => impatient(turn, lock_all((lock, other))).await.map(|both| both.unwrap().0),
                _ => {
                    lock.apply(|n| *n += 1).await;
                    impatient(turn, lock.apply(|n| *n)).await;
                    None
                }
            };
            match guard {
                Some(mut guard) => slow_bump(&mut guard, turn).await,
                None => usize::from(turn % 4 == 3),
            }
        });
        assert_eq!(locks.iter().map(|lock| *lock.try_lock().unwrap()).sum::<usize>(), bumps);
    }
}

#[test]
fn conditions_make_a_bounded_buffer() {
    let stock = Arc::new(Mutex::new(0));
    let moves = hammer!(stock, |turn| {
        match (turn / TURNS) % 2 {
            0 => *stock.lock_when(|n| *n < 3).await += 1,
            _ => *stock.lock_when(|n| *n > 0).await -= 1,
        }
        1
    });
    assert_eq!((moves, *stock.try_lock().unwrap()), (TASKS * TURNS, 0));
}

/// One turn on a lock around two counts that writers keep equal.
macro_rules! read_or_write {
    ($turn:expr, $write:expr, $read:expr) => {
        if $turn.is_multiple_of(3) {
            match impatient($turn, $write).await {
                Some(mut pair) => {
                    slow_bump(&mut pair[0], 1).await & slow_bump(&mut pair[1], $turn).await
                }
                None => 0,
            }
        } else {
            if let Some(pair) = impatient($turn, $read).await {
                let first = pair[0];
                slow_bump(&mut 0, $turn).await;
                assert_eq!(first, pair[1]);
            }
            0
        }
    };
}

#[test]
fn readers_never_see_a_write_in_progress() {
    let policies = [Policy::WriterFirst, Policy::Fifo, Policy::ReaderFirst];
    let locks = policies.map(|policy| RwLock::with_policy([0; 2], policy));
    for lock in locks.into_iter().chain([RwLock::with_max_readers([0; 2], 2)]).map(Arc::new) {
        let writes = hammer!(lock, |turn| match turn % 4 {
            0 => {
                let upgrade = async {
                    RwLockUpgradableReadGuard::upgrade(lock.upgradable_read().await).await
                };
                read_or_write!(turn, upgrade, async { lock.write().await.downgrade() })
            }
            _ => read_or_write!(turn, lock.write(), lock.read()),
        });
        assert_eq!(*lock.try_write().unwrap(), [writes; 2]);
    }
    let lock = Arc::new(ShardedRwLock::new([0; 2]));
    let writes = hammer!(lock, |turn| read_or_write!(turn, lock.write(), lock.read()));
    assert_eq!(*lock.try_write().unwrap(), [writes; 2]);
}

#[test]
fn a_semaphore_never_lends_more_than_it_has() {
    let pool = Arc::new((Semaphore::new(5), AtomicUsize::new(0)));
    let served =
        hammer!(pool, |turn| match impatient(turn, pool.0.acquire_many(turn as u32 % 4)).await {
            Some(permit) => {
                let n = permit.as_ref().unwrap().num_permits();
                assert!(pool.1.fetch_add(n, Relaxed) + n <= 5);
                slow_bump(&mut 0, turn).await;
                pool.1.fetch_sub(n, Relaxed);
                1
            }
            None => 0,
        });
    assert!(served > 0 && pool.0.available_permits() == 5);
}

#[test]
fn a_barrier_keeps_tasks_in_step_with_one_leader_a_round() {
    let meeting = Arc::new((Barrier::new(TASKS), AtomicUsize::new(0)));
    let leaders = hammer!(meeting, |turn| {
        meeting.1.fetch_add(1, Relaxed);
        let passed = if turn % 2 == 0 { meeting.0.wait().await } else { meeting.0.arrive().await };
        let rounds_begun = meeting.1.load(Relaxed) / TASKS;
        assert_eq!(rounds_begun, turn % TURNS + 1);
        usize::from(passed.is_leader())
    });
    assert_eq!(leaders, TURNS);
}

#[test]
fn latches_open_for_everyone() {
    let latches: Arc<[Latch]> = (0..TURNS).map(|_| Latch::new(TASKS / 2)).collect();
    let open = hammer!(latches, |turn| {
        let latch = &latches[turn % TURNS];
        latch.count_down();
        impatient(turn, latch.wait()).await;
        latch.wait().await;
        usize::from(latch.is_open())
    });
    assert_eq!(open, TASKS * TURNS);
}

#[test]
fn one_notification_passed_round_is_never_lost_or_doubled() {
    let baton = Arc::new((Notify::new(), AtomicUsize::new(0)));
    baton.0.notify_one();
    let held = hammer!(baton, |turn| match impatient(turn, baton.0.notified()).await {
        Some(()) => {
            let mut count = baton.1.load(Relaxed);
            slow_bump(&mut count, turn).await;
            baton.1.store(count, Relaxed);
            if turn % 2 == 0 {
                baton.0.notify_one()
            } else {
                baton.0.notify_last()
            }
            1
        }
        None => 0,
    });
    assert_eq!(baton.1.load(Relaxed), held);
}

#[test]
fn each_group_has_ranks_without_gaps_and_ends_before_the_next() {
    let batches = Arc::new((Group::new(), std::sync::Mutex::new(Vec::new())));
    let members = hammer!(batches, |turn| match impatient(turn, batches.0.prolog()).await {
        Some(mut member) => {
            batches.1.lock().unwrap().push(member.rank());
            if impatient(turn + 1, member.barrier()).await.is_none() {
                member.barrier().await;
            }
            if member.is_leader() {
                let mut ranks = std::mem::take(&mut *batches.1.lock().unwrap());
                ranks.sort_unstable();
                assert!(ranks.iter().copied().eq(0..ranks.len()) && ranks.len() >= member.size());
            }
            1
        }
        None => 0,
    });
    assert!(members > 0 && batches.0.size() == 0 && batches.1.lock().unwrap().is_empty());
}
