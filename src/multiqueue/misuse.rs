//! Unsound programs that must not compile, each beside a twin that does.

/// Receivers on several threads clone a multi-item at once, so it must be `Sync`.
///
/// ```compile_fail,E0277
/// let (tx, _rx) = syncbit::multiqueue::bounded(1);
/// drop(tx.send_n(std::cell::Cell::new(0), 2));
/// ```
/// ```compile_fail,E0277
/// let (tx, _rx) = syncbit::multiqueue::bounded(1);
/// tx.try_reserve().unwrap().send_n(std::cell::Cell::new(0), 2);
/// ```
/// ```
/// let (tx, _rx) = syncbit::multiqueue::bounded(1);
/// drop(tx.send(std::cell::Cell::new(0)));
/// tx.try_reserve().unwrap().send(std::cell::Cell::new(0));
/// ```
struct SharedCopies;

/// Neither end, nor a future, takes an `Rc` to another thread.
///
/// ```compile_fail,E0277
/// let (tx, _rx) = syncbit::multiqueue::bounded::<std::rc::Rc<u8>>(1);
/// std::thread::spawn(move || drop(tx));
/// ```
/// ```compile_fail,E0277
/// let (_tx, rx) = syncbit::multiqueue::bounded::<std::rc::Rc<u8>>(1);
/// std::thread::scope(|scope| drop(scope.spawn(|| rx.len())));
/// ```
/// ```compile_fail,E0277
/// let (_tx, rx) = syncbit::multiqueue::bounded::<std::rc::Rc<u8>>(1);
/// let future = rx.recv();
/// std::thread::scope(|scope| drop(scope.spawn(move || drop(future))));
/// ```
/// ```
/// let (tx, rx) = syncbit::multiqueue::bounded::<std::sync::Arc<u8>>(1);
/// std::thread::spawn(move || drop(tx));
/// std::thread::scope(|scope| drop(scope.spawn(|| rx.len())));
/// let future = rx.recv();
/// std::thread::scope(|scope| drop(scope.spawn(move || drop(future))));
/// ```
struct Threads;

/// A sender is invariant, or it could send a short borrow to a receiver of long ones.
///
/// ```compile_fail,E0597
/// let (tx, _rx) = syncbit::multiqueue::bounded::<&'static u8>(1);
/// let local = 0;
/// tx.try_send(&local).unwrap();
/// ```
/// ```
/// let (tx, _rx) = syncbit::multiqueue::bounded::<&'static u8>(1);
/// tx.try_send(&0).unwrap();
/// ```
struct Variance;

/// A queued borrow outlives the receiver that drops it.
///
/// ```compile_fail,E0597
/// let (tx, _rx) = syncbit::multiqueue::bounded(1);
/// let local = 0;
/// tx.try_send(&local).unwrap();
/// ```
/// ```
/// let local = 0;
/// let (tx, _rx) = syncbit::multiqueue::bounded(1);
/// tx.try_send(&local).unwrap();
/// ```
struct DropOrder;

/// A future holds its place in line, so it cannot be moved once it is polled.
///
/// ```compile_fail,E0277
/// let (tx, _rx) = syncbit::multiqueue::bounded(1);
/// let _ = std::pin::Pin::new(&mut tx.send(0));
/// ```
/// ```compile_fail,E0277
/// let (_tx, rx) = syncbit::multiqueue::bounded::<u8>(1);
/// let _ = std::pin::Pin::new(&mut rx.recv());
/// ```
/// ```
/// let (tx, rx) = syncbit::multiqueue::bounded::<u8>(1);
/// let _ = std::pin::Pin::new(&mut Box::pin(tx.send(0)));
/// let _ = std::pin::Pin::new(&mut Box::pin(rx.recv()));
/// ```
struct Pinning;

/// A permit does not outlive its sender, whose drop forgets reservations.
///
/// ```compile_fail,E0505
/// let (tx, _rx) = syncbit::multiqueue::bounded(1);
/// let permit = tx.try_reserve().unwrap();
/// drop(tx);
/// permit.send(0);
/// ```
/// ```
/// let (tx, _rx) = syncbit::multiqueue::bounded(1);
/// let permit = tx.try_reserve().unwrap();
/// permit.send(0);
/// drop(tx);
/// ```
struct Permits;
