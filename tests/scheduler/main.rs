//! Every waiting operation on a real runtime, under the adapters that services use.
//!
//! `subjects` says how to run each operation, and `checks` what must hold for it. Where tokio has
//! the type, the same code runs on both.
#![cfg(all(feature = "tokio", not(loom)))]

mod adapters;
mod budget;
mod checks;
mod deadlines;
mod mpsc;
mod streams;
mod subjects;
#[path = "../support/mod.rs"]
mod support;

macro_rules! tests {
    ($subject:path: $($check:ident),*) => {$(
        #[test]
        fn $check() {
            for workers in [0, 2] {
                crate::support::watchdog(move || {
                    crate::support::runtime(workers).block_on(crate::checks::$check($subject, workers));
                });
            }
        }
    )*};
}

macro_rules! checks {
    ($subject:path: any) => {
        tests!($subject:
            a_wait_that_is_cancelled_in_any_way_can_be_retried,
            a_wait_completes_under_every_adapter,
            nothing_that_is_ready_is_pending_when_unconstrained
        );
    };
    ($subject:path: yields) => {
        tests!($subject:
            a_busy_task_lets_an_overdue_timer_through_under_every_adapter,
            a_busy_task_can_be_aborted_and_timed_out
        );
    };
    ($subject:path: never) => { tests!($subject: it_ignores_a_spent_budget); };
    // Tokio's own types hang in these two.
    ($subject:path: nests) => { tests!($subject: a_nested_executor_does_not_hang); };
    ($subject:path: lets_go) => { tests!($subject: a_yield_holds_nothing); };
}

macro_rules! suite {
    ($library:ident: $($subject:ident [$($kind:ident)*];)*) => {
        mod $library {$(
            mod $subject {
                $(checks!(crate::subjects::$library::$subject: $kind);)*
            }
        )*}
    };
}

suite! { theirs:
    lock [any yields];
    read [any yields];
    write [any yields];
    acquire [any yields];
    notified [any never];
    watch_changed [any yields];
    watch_wait_for [any yields];
    watch_closed [any yields];
    broadcast_recv [any yields];
    broadcast_closed [any never];
    get_or_try_init [any yields];
    get_or_init_when_full [never];
    set_once_wait [any never];
    barrier [any];
    mpsc_send [any yields];
    mpsc_recv [any yields];
    mpsc_reserve [any yields];
    mpsc_reserve_owned [any yields];
    mpsc_recv_many [any yields];
    mpsc_poll_recv [any yields];
    mpsc_closed [any];
    oneshot_recv [any yields];
    oneshot_closed [any yields];
}

suite! { ours:
    lock [any yields nests lets_go];
    lock_eventual [any yields nests lets_go];
    enqueue [any yields nests];
    apply [any yields nests lets_go];
    lock_when [any yields nests lets_go];
    lock_all [any yields nests lets_go];
    read [any yields nests lets_go];
    write [any yields nests lets_go];
    write_fifo [any yields nests lets_go];
    upgrade [any yields nests lets_go];
    sharded_read [any yields nests lets_go];
    sharded_write [any yields nests lets_go];
    acquire [any yields nests lets_go];
    notified [any never nests];
    watch_changed [any yields nests];
    watch_wait_for [any yields nests];
    watch_closed [any yields nests];
    watch_stream [any yields nests];
    watch_sink [yields nests];
    broadcast_recv [any yields nests];
    broadcast_closed [any never nests];
    broadcast_stream [any yields nests];
    broadcast_sink [yields nests];
    get_or_try_init [any yields nests lets_go];
    get_or_init_when_full [never nests];
    set_once_wait [any never nests];
    barrier [any yields nests];
    arrive [any yields nests];
    latch [any yields nests];
    prolog [any yields nests lets_go];
    group_barrier [any yields nests];
    send [any yields nests];
    send_n [any yields nests];
    reserve [any yields nests lets_go];
    sink [any yields nests];
    recv [any yields nests];
    recv_many [any yields nests];
    stream [any yields nests];
    mpsc_send [any yields nests];
    mpsc_recv [any yields nests];
    mpsc_reserve [any yields nests lets_go];
    mpsc_reserve_owned [any yields nests];
    mpsc_recv_many [any yields nests];
    mpsc_poll_recv [any yields nests];
    mpsc_closed [any yields nests];
    oneshot_recv [any yields nests];
    oneshot_closed [any yields nests];
    mpsc_sink [any yields nests];
    stage [any yields nests];
    batch [any yields nests];
    flow [any yields nests];
    process [any yields nests];
    team [any yields nests];
    combining_team [any yields nests];
}
