//! Auto traits, variance and sizes. What must not compile is in `src/unsound.rs`.

use std::cell::Cell;
use std::marker::PhantomData;
use std::panic::{RefUnwindSafe, UnwindSafe};
use std::rc::Rc;
use syncbit::*;

/// Each constant is `true` where its bound holds, and otherwise falls back to `No`.
struct Has<T: ?Sized>(PhantomData<T>);
trait No {
    const SEND: bool = false;
    const SYNC: bool = false;
    const UNPIN: bool = false;
}
impl<T: ?Sized> No for Has<T> {}
impl<T: Send> Has<T> {
    const SEND: bool = true;
}
impl<T: Sync> Has<T> {
    const SYNC: bool = true;
}
impl<T: Unpin> Has<T> {
    const UNPIN: bool = true;
}

/// `s` for `Send`, `y` for `Sync` and `u` for `Unpin`, with `-` for each that is missing.
macro_rules! traits {
    ($type:ty) => {
        [(Has::<$type>::SEND, 's'), (Has::<$type>::SYNC, 'y'), (Has::<$type>::UNPIN, 'u')]
            .map(|(has, letter)| if has { letter } else { '-' })
            .iter()
            .collect::<String>()
    };
}

/// Checks each type with a `T` that is `Send + Sync`, only `Send`, only `Sync`, and neither.
macro_rules! matrix {
    ($($expected:literal: $($type:ty),+;)*) => {$($({
        let found = [
            { type T = u8; traits!($type) },
            { type T = Cell<u8>; traits!($type) },
            { type T = std::sync::MutexGuard<'static, u8>; traits!($type) },
            { type T = Rc<u8>; traits!($type) },
        ];
        assert_eq!(found.join(" "), $expected, "{}", stringify!($type));
    })+)*};
}

#[test]
fn types_with_data_are_as_shareable_as_their_data_allows() {
    matrix! {
        "syu syu --u --u": Mutex<T>;
        "syu s-u --u --u": RwLock<T>, ShardedRwLock<T>, MutexGuard<'_, T>, OwnedMutexGuard<T>,
            OwnedMappedMutexGuard<T, u8>, OwnedMappedMutexGuard<u8, T>, mutex::Ticket<'_, T>;
        "syu s-u -yu --u": MappedMutexGuard<'_, T>;
        "syu --u s-u --u": RwLockReadGuard<'_, T>, OwnedRwLockReadGuard<u8, T>;
        "syu --u --u --u": RwLockWriteGuard<'_, T>, RwLockMappedWriteGuard<'_, T>,
            RwLockUpgradableReadGuard<'_, T>, OwnedRwLockReadGuard<T, u8>, OwnedRwLockWriteGuard<T>,
            OwnedRwLockMappedWriteGuard<T, u8>, OwnedRwLockMappedWriteGuard<u8, T>,
            OwnedRwLockUpgradableReadGuard<T>, ShardedReadGuard<'_, T>, ShardedWriteGuard<'_, T>,
            OwnedShardedReadGuard<T>, OwnedShardedWriteGuard<T>;
        "sy- sy- --- ---": mutex::Lock<'_, T>, mutex::LockOwned<T>, mutex::LockAll<[&Mutex<T>; 2]>,
            mutex::Apply<'_, T, fn(&mut T), ()>;
        "sy- s-- --- ---": mutex::LockWhen<'_, T, fn(&T) -> bool>;
        "sy- --- --- ---": rwlock::Read<'_, T>, rwlock::ReadOwned<T>, rwlock::Write<'_, T>,
            rwlock::WriteOwned<T>, rwlock::UpgradableRead<'_, T>, rwlock::UpgradableReadOwned<T>,
            rwlock::Upgrade<'_, T>, rwlock::UpgradeOwned<T>, rwlock::ShardedRead<'_, T>,
            rwlock::ShardedReadOwned<T>, rwlock::ShardedWrite<'_, T>, rwlock::ShardedWriteOwned<T>;
    }
}

#[test]
fn types_without_data_are_shareable() {
    macro_rules! all {
        ($expected:literal: $($type:ty),+) => {$(
            assert_eq!(traits!($type), $expected, "{}", stringify!($type));
        )+};
    }
    all!("syu": Semaphore, SemaphorePermit<'_>, OwnedSemaphorePermit, Barrier, BarrierWaitResult,
        Notify, Latch, Group, group::Member<'_>, group::OwnedMember, TryLockError, TimeoutError,
        AcquireError, TryAcquireError, mutex::DuplicateMutex, mutex::Fairness, rwlock::Policy);
    all!("sy-": semaphore::Acquire<'_>, semaphore::AcquireOwned, barrier::Wait<'_>, latch::Wait<'_>,
        syncbit::futures::Notified<'_>, syncbit::futures::OwnedNotified, group::Prolog<'_>,
        group::PrologOwned, group::Barrier<'_>);

    fn unwind_safe<T: UnwindSafe + RefUnwindSafe>() {}
    unwind_safe::<(Semaphore, Barrier, Notify, Latch, Group)>();
}

/// This compiles only if read guards are covariant, and futures over a `dyn` are `Send`.
#[test]
fn read_guards_shorten_and_tasks_over_trait_objects_are_send() {
    fn shorten<'a>(guard: RwLockReadGuard<'a, &'static str>) -> RwLockReadGuard<'a, &'a str> {
        guard
    }
    fn send<F: Future + Send>(future: F) -> F::Output {
        crate::now(future)
    }
    type Shown = dyn std::fmt::Display + Send + Sync;
    let (mutex, lock) = (Mutex::new(1), RwLock::new("a"));
    let (erased, erased_lock): (&Mutex<Shown>, &RwLock<Shown>) = (&mutex, &lock);
    let text = send(async {
        let other = Mutex::new(2);
        let (one, two) = mutex::lock_all((erased, &other)).await.unwrap();
        format!("{one}{two}{}{}", erased_lock.read().await, shorten(lock.read().await))
    });
    assert_eq!(text, "12aa");
}

#[cfg(not(feature = "sim"))]
#[test]
fn a_mutex_takes_at_most_32_bytes() {
    let label = if cfg!(feature = "diagnostics") { 8 } else { 0 };
    assert!(size_of::<Mutex<()>>() <= 32 + label);
}

#[test]
fn waits_that_take_closures_can_be_joined_in_a_spawned_task() {
    crate::support::on_tokio(0, async {
        let task = tokio::spawn(async {
            let mutex = syncbit::Mutex::new(0);
            let (guard, ()) = tokio::join!(mutex.lock_when(|n| *n == 1), mutex.apply(|n| *n += 1));
            *guard
        });
        assert_eq!(task.await.unwrap(), 1);
    });
}
