//! Faults that libraries of this kind have shipped, ruled out for every waiting operation.
//!
//! `cases` says how to make each operation wait and how to let it through. `checks`
//! has the faults. The table below runs each check on each case that it can touch.
#![cfg(not(loom))]

mod allocator;
mod cases;
mod checks;
#[cfg(feature = "tokio")]
mod flow;
mod mpsc;
#[path = "../support/mod.rs"]
mod support;
mod wakers;

use cases::*;
use mpsc::*;

macro_rules! tests {
    ($case:ident: $($(#[$attr:meta])* $check:ident),*) => {$(
        #[test]
        $(#[$attr])*
        fn $check() {
            crate::support::watchdog(crate::checks::$check::<crate::$case>);
        }
    )*};
}

macro_rules! checks {
    ($case:ident: any) => {
        tests!($case:
            an_unpolled_wait_has_no_effect,
            a_cancelled_wait_can_be_retried,
            the_latest_waker_is_the_one_woken,
            repeated_polls_neither_complete_nor_wake,
            cancelled_waits_leave_no_waker_and_no_memory,
            a_waker_may_call_the_primitive,
            a_panic_in_a_wakers_clone_or_drop_leaves_it_usable,
            a_forgotten_wait_leaves_no_dangling_pointer,
            #[cfg(feature = "tokio")] a_spent_budget_cannot_hang_a_nested_executor
        );
    };
    // Several can wait at once.
    ($case:ident: many) => {
        tests!($case:
            dropping_a_granted_wait_passes_it_on,
            more_waiters_than_a_wake_batch_are_all_served,
            a_panicking_waker_does_not_stop_the_others
        );
    };
    // They are served in order, and one may leave.
    ($case:ident: line) => {
        tests!($case: waiters_keep_their_order_when_one_leaves_or_changes_waker);
    };
    // A grant that the caller never saw is still there for a retry.
    ($case:ident: kept) => {
        tests!($case: a_grant_dropped_unseen_is_there_for_a_retry);
    };
    // It yields to a spent budget at once, or only when it has overdrawn it.
    ($case:ident: yields) => {
        checks!($case: overdraws);
        tests!($case: #[cfg(feature = "tokio")] cancelling_at_the_budget_yield_loses_nothing);
    };
    ($case:ident: overdraws) => {
        tests!($case: #[cfg(feature = "tokio")] a_task_that_never_waits_still_yields);
    };
    ($case:ident: once) => { tests!($case: a_poll_after_completion_panics); };
    ($case:ident: lean) => { tests!($case: a_wait_allocates_nothing); };
}

macro_rules! suite {
    ($($module:ident: $case:ident [$($kind:ident)*];)*) => {$(
        mod $module {
            $(checks!($case: $kind);)*
        }
    )*};
}

suite! {
    lock: Lock [any many line kept once lean yields];
    lock_owned: LockOwned [any many line kept once lean yields];
    lock_eventual: LockEventual [any many line kept once lean yields];
    enqueue: Enqueue [any many line kept once overdraws];
    apply: Apply [any many line kept once lean yields];
    lock_when: LockWhen [any many line kept once lean yields];
    lock_all: LockAll [any many line kept once lean yields];
    read: Read [any many line kept once lean yields];
    read_owned: ReadOwned [any many line kept once lean yields];
    read_fifo: ReadFifo [any many line kept once lean yields];
    read_first: ReadFirst [any many line kept once lean yields];
    read_capped: ReadCapped [any many line kept once lean yields];
    write: Write [any many line kept once lean yields];
    write_owned: WriteOwned [any many line kept once lean yields];
    write_fifo: WriteFifo [any many line kept once lean yields];
    write_last: WriteLast [any many line kept once lean yields];
    upgradable_read: UpgradableRead [any many line kept once lean yields];
    upgrade: Upgrade [any kept once lean overdraws];
    sharded_read: ShardedRead [any many line kept once lean yields];
    sharded_write: ShardedWrite [any many line kept once lean yields];
    acquire: Acquire [any many line kept once lean yields];
    acquire_many_owned: AcquireManyOwned [any many line kept once lean yields];
    notified: Notified [any many line kept lean];
    notified_owned: NotifiedOwned [any many line kept lean];
    barrier: BarrierWait [any many once lean yields];
    arrive: Arrive [any many once lean overdraws];
    latch: LatchWait [any many line kept once lean yields];
    get_or_init: GetOrInit [any many line kept once lean yields];
    get_or_try_init: GetOrTryInit [any many line kept once lean yields];
    set_once_wait: SetOnceWait [any many line kept once lean];
    watch_changed: WatchChanged [any many line kept once lean yields];
    watch_wait_for: WatchWaitFor [any many line kept once lean yields];
    watch_closed: WatchClosed [any many line kept once lean yields];
    broadcast_recv: BroadcastRecv [any many line kept once lean yields];
    broadcast_closed: BroadcastClosed [any many line kept once lean];
    prolog: Prolog [any many line kept once lean yields];
    group_barrier: GroupBarrier [any many kept once lean yields];
    send: Send [any many line kept once lean yields];
    send_n: SendN [any many line kept once lean yields];
    reserve: Reserve [any many line kept once lean yields];
    recv: Recv [any many line kept once lean yields];
    recv_indexed: RecvIndexed [any many line kept once lean yields];
    recv_many: RecvMany [any many line kept once lean yields];
    mpsc_send: MpscSend [any many line kept once lean yields];
    mpsc_reserve: MpscReserve [any many line kept once lean yields];
    mpsc_reserve_many: MpscReserveMany [any many line kept once lean yields];
    mpsc_reserve_owned: MpscReserveOwned [any many line kept once lean yields];
    mpsc_closed: MpscClosed [any many line kept once lean yields];
    mpsc_recv: MpscRecv [any kept once lean yields];
    mpsc_recv_many: MpscRecvMany [any kept once lean yields];
    mpsc_recv_unbounded: MpscRecvUnbounded [any kept once lean yields];
    oneshot_recv: OneshotRecv [any once yields];
    oneshot_closed: OneshotClosed [any kept once lean yields];
    stage: StageAcquire [any kept once lean yields];
    batch: BatchAcquire [any kept once lean yields];
    team: TeamWait [any kept once lean yields];
}

#[test]
fn a_wait_that_is_overtaken_again_and_again_ends_its_poll_and_wakes_itself() {
    let (tx, mut rx) = syncbit::multiqueue::bounded(1);
    let thief = rx.clone();
    let probe = wakers::Probe::with_hook(move |used| {
        if used == wakers::Use::Clone {
            tx.try_send(()).unwrap();
            thief.try_recv().unwrap();
        }
    });
    support::watchdog(move || {
        assert!(probe.poll(std::pin::pin!(futures::StreamExt::next(&mut rx))).is_pending());
        assert!(probe.is_woken());
    });
}

#[test]
fn a_broadcast_beside_a_slow_clone_allocates_outside_its_spin_lock() {
    /// Its clone sends, and so finds its own slot held.
    struct Item(syncbit::broadcast::Sender<Item>);
    impl Clone for Item {
        fn clone(&self) -> Self {
            let (tx, (called, calls)) = (self.0.clone(), std::sync::mpsc::sync_channel(1));
            allocator::on_next(move || called.send(tx.len()).unwrap());
            assert!(self.0.send(Self(self.0.clone())).is_ok() && calls.try_recv() == Ok(1));
            Self(self.0.clone())
        }
    }
    support::watchdog(|| {
        let (tx, mut rx) = syncbit::broadcast::channel(1);
        assert!(tx.send(Item(tx.clone())).is_ok() && rx.try_recv().is_ok() && rx.len() == 1);
    });
}
