//! Every conversion of a guard leaves the lock held once, and then free.

use crate::{now, support};
use std::sync::Arc;
use syncbit::*;

type Pair = (u8, u8);

#[test]
fn mapped_mutex_guards_hold_the_lock_and_reach_their_part() {
    let mutex = Arc::new(Mutex::new(((0, 0), 0)));
    let guard = MutexGuard::try_map(now(mutex.lock()), |_| None::<&mut u8>).unwrap_err();
    assert!(std::ptr::eq(MutexGuard::mutex(&guard), &*mutex));
    let pair = MutexGuard::map(guard, |data: &mut (Pair, u8)| &mut data.0);
    let mut part = MappedMutexGuard::map(pair, |pair| &mut pair.0);
    *part = 1;
    assert!(mutex.is_locked() && part.to_string() == "1");
    drop(part);

    let guard = now(mutex.clone().lock_owned());
    assert!(Arc::ptr_eq(OwnedMutexGuard::mutex(&guard), &mutex));
    let pair = OwnedMutexGuard::map(guard, |data| &mut data.0);
    *OwnedMappedMutexGuard::try_map(pair, |pair| Some(&mut pair.1)).unwrap() = 2;
    assert_eq!(*Arc::into_inner(mutex).unwrap().try_lock().unwrap(), ((1, 2), 0));
}

#[test]
fn borrowed_rwlock_guards_map_and_downgrade() {
    let lock = RwLock::<Pair>::default();
    let whole = RwLockWriteGuard::into_mapped(now(lock.write()));
    *RwLockMappedWriteGuard::map(whole, |pair| &mut pair.0) = 1;
    *RwLockWriteGuard::map(now(lock.write()), |pair| &mut pair.1) = 2;

    let guard =
        RwLockWriteGuard::try_downgrade_map(now(lock.write()), |_| None::<&u8>).unwrap_err();
    assert!(lock.is_write_locked());
    let first = RwLockWriteGuard::downgrade_map(guard, |pair| &pair.0);
    let second = RwLockReadGuard::map(now(lock.read()), |pair| &pair.1);
    assert_eq!((*first, *second, lock.readers()), (1, 2, 2));
    drop((first, second));
    assert!(!lock.is_locked());
}

#[test]
fn owned_rwlock_guards_map_and_downgrade() {
    let lock = Arc::new(RwLock::<Pair>::default());
    let write = || now(lock.clone().write_owned());
    let whole = OwnedRwLockWriteGuard::into_mapped(write());
    assert!(Arc::ptr_eq(OwnedRwLockMappedWriteGuard::rwlock(&whole), &lock));
    *OwnedRwLockMappedWriteGuard::map(whole, |pair| &mut pair.0) = 1;
    *OwnedRwLockWriteGuard::map(write(), |pair| &mut pair.1) = 2;

    let first = OwnedRwLockReadGuard::map(write().downgrade(), |pair| &pair.0);
    assert!(Arc::ptr_eq(OwnedRwLockReadGuard::rwlock(&first), &lock));
    assert_eq!((*first, now(lock.read()).1, lock.try_write().is_err()), (1, 2, true));
    drop(first);
    assert_eq!((lock.is_locked(), Arc::strong_count(&lock)), (false, 1));
}

#[test]
fn a_panic_while_mapping_releases_the_lock() {
    let (mutex, lock) = (Mutex::new(0), RwLock::new(0));
    support::panic_message(|| MutexGuard::map(now(mutex.lock()), |_| -> &mut u8 { panic!("a") }));
    support::panic_message(|| {
        RwLockWriteGuard::downgrade_map(now(lock.write()), |_| -> &u8 { panic!("b") })
    });
    assert!(!mutex.is_locked() && !lock.is_locked());
}

#[test]
fn an_owned_guard_can_be_the_last_owner_of_unsized_data() {
    let token = Arc::new(());
    let lock: Arc<RwLock<[Arc<()>]>> = Arc::new(RwLock::new([token.clone()]));
    let guard = OwnedRwLockWriteGuard::downgrade_map(now(lock.write_owned()), |all| &all[0]);
    assert_eq!(Arc::strong_count(&guard), 2);
    drop(guard);
    assert_eq!(Arc::strong_count(&token), 1);
}
