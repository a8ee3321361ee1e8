//! Programs that would be unsound, and so must not compile. Each follows a twin that
//! differs only in the unsound part, and does compile.
//!
//! A guard over a `Cell` cannot be shared:
//!
//! ```
//! let lock = syncbit::Mutex::new(0);
//! let guard = lock.blocking_lock();
//! std::thread::scope(|scope| drop(scope.spawn(|| drop(&guard))));
//! ```
//! ```compile_fail,E0277
//! let lock = syncbit::Mutex::new(std::cell::Cell::new(0));
//! let guard = lock.blocking_lock();
//! std::thread::scope(|scope| drop(scope.spawn(|| drop(&guard))));
//! ```
//!
//! Nor can a readers/writers lock over one:
//!
//! ```
//! let lock = syncbit::RwLock::new(0);
//! std::thread::scope(|scope| drop(scope.spawn(|| drop(lock.blocking_read()))));
//! ```
//! ```compile_fail,E0277
//! let lock = syncbit::RwLock::new(std::cell::Cell::new(0));
//! std::thread::scope(|scope| drop(scope.spawn(|| drop(lock.blocking_read()))));
//! ```
//!
//! A guard that is mapped to an `Rc` cannot be sent:
//!
//! ```
//! let lock = syncbit::Mutex::new((0, std::rc::Rc::new(0)));
//! let part = syncbit::MutexGuard::map(lock.blocking_lock(), |pair| &mut pair.0);
//! std::thread::scope(|scope| drop(scope.spawn(move || drop(part))));
//! ```
//! ```compile_fail,E0277
//! let lock = syncbit::Mutex::new((0, std::rc::Rc::new(0)));
//! let part = syncbit::MutexGuard::map(lock.blocking_lock(), |pair| &mut pair.1);
//! std::thread::scope(|scope| drop(scope.spawn(move || drop(part))));
//! ```
//!
//! A mapped write guard cannot be downgraded:
//!
//! ```
//! let lock = syncbit::RwLock::new(0);
//! let _read = lock.blocking_write().downgrade();
//! ```
//! ```compile_fail,E0599
//! let lock = syncbit::RwLock::new(0);
//! let _read = syncbit::RwLockWriteGuard::into_mapped(lock.blocking_write()).downgrade();
//! ```
//!
//! A guard that can write cannot shorten the lifetimes in its data:
//!
//! ```
//! use syncbit::RwLockReadGuard as Guard;
//! fn shorten<'a>(guard: Guard<'a, &'static str>) -> Guard<'a, &'a str> { guard }
//! ```
//! ```compile_fail
//! use syncbit::RwLockWriteGuard as Guard;
//! fn shorten<'a>(guard: Guard<'a, &'static str>) -> Guard<'a, &'a str> { guard }
//! ```
//! ```compile_fail
//! use syncbit::RwLockMappedWriteGuard as Guard;
//! fn shorten<'a>(guard: Guard<'a, &'static str>) -> Guard<'a, &'a str> { guard }
//! ```
//! ```compile_fail
//! use syncbit::RwLockUpgradableReadGuard as Guard;
//! fn shorten<'a>(guard: Guard<'a, &'static str>) -> Guard<'a, &'a str> { guard }
//! ```
//! ```compile_fail
//! use syncbit::MutexGuard as Guard;
//! fn shorten<'a>(guard: Guard<'a, &'static str>) -> Guard<'a, &'a str> { guard }
//! ```
//! ```compile_fail
//! use syncbit::MappedMutexGuard as Guard;
//! fn shorten<'a>(guard: Guard<'a, &'static str>) -> Guard<'a, &'a str> { guard }
//! ```
//! ```compile_fail
//! type Guard<'a, T> = syncbit::OwnedMappedMutexGuard<(), T>;
//! fn shorten<'a>(guard: Guard<'a, &'static str>) -> Guard<'a, &'a str> { guard }
//! ```
//!
//! A closure for `apply` can neither borrow, nor hold or return what is not `Send`:
//!
//! ```
//! let (lock, step) = (syncbit::Mutex::new(0), 1);
//! lock.blocking_apply(move |n| std::sync::Arc::new(*n + step));
//! ```
//! ```compile_fail,E0373
//! let (lock, step) = (syncbit::Mutex::new(0), 1);
//! std::mem::forget(lock.apply(|n| std::sync::Arc::new(*n + step)));
//! ```
//! ```compile_fail,E0277
//! let (lock, step) = (syncbit::Mutex::new(0), std::rc::Rc::new(1));
//! std::mem::forget(lock.apply(move |n| std::sync::Arc::new(*n + *step)));
//! ```
//! ```compile_fail,E0277
//! let (lock, step) = (syncbit::Mutex::new(0), 1);
//! std::mem::forget(lock.apply(move |n| std::rc::Rc::new(*n + step)));
//! ```
//!
//! A wait cannot outlive its lock, even as it is dropped:
//!
//! ```
//! let lock = syncbit::Mutex::new(0);
//! let _wait = syncbit::mutex::lock_all([&lock]);
//! ```
//! ```compile_fail,E0597
//! let _wait;
//! let lock = syncbit::Mutex::new(0);
//! _wait = syncbit::mutex::lock_all([&lock]);
//! ```
//!
//! A member cannot be at its barrier twice:
//!
//! ```
//! let group = syncbit::Group::new();
//! let mut member = group.blocking_prolog();
//! drop(member.barrier());
//! drop(member.barrier());
//! ```
//! ```compile_fail,E0499
//! let group = syncbit::Group::new();
//! let mut member = group.blocking_prolog();
//! drop((member.barrier(), member.barrier()));
//! ```
