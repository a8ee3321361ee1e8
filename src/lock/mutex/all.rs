//! Taking several mutexes at once, in the one order that every caller agrees on.

use super::acquire::Acquire;
use super::guard::MutexGuard;
use super::raw::RawMutex;
use super::typed::Mutex;
use crate::wait::observer::{Call, Claim, Origin};
use crate::wait::{Budget, Handle, Wait, budget, debug_as_name, polled_after_completion};
use std::fmt;
use std::pin::Pin;
use std::ptr::NonNull;
use std::task::{Context, Poll, ready};

/// Takes all of `mutexes`, with no deadlock whatever order callers name them in.
///
/// `mutexes` is a tuple of up to eight references, which may guard different
/// types, or an array, slice or `Vec` of references. The guards come back in the
/// same shape and order. The mutexes are taken one by one in a global order,
/// so the promise covers callers that hold none of them already.
///
/// # Errors
///
/// [`DuplicateMutex`], at once and with nothing taken, if a mutex is named twice.
///
/// # Cancel safety
///
/// Dropping the future releases the mutexes that it has taken so far.
///
/// # Fairness
///
/// It waits its turn in each queue, and holds the earlier mutexes meanwhile.
///
/// # Panics
///
/// The future panics if it is polled after it has completed.
///
/// # Examples
///
/// ```
/// use syncbit::{Mutex, mutex};
///
/// async fn transfer(from: &Mutex<u32>, to: &Mutex<u32>) -> Result<(), mutex::DuplicateMutex> {
///     let (mut from, mut to) = mutex::lock_all((from, to)).await?;
///     *to += std::mem::take(&mut *from);
///     Ok(())
/// }
///
/// # tokio_test::block_on(async {
/// let (a, b) = (Mutex::new(3), Mutex::new(4));
/// assert!(transfer(&a, &b).await.is_ok());
/// assert!(transfer(&b, &b).await.is_err());
/// assert_eq!(b.into_inner(), 7);
/// # });
/// ```
#[track_caller]
pub fn lock_all<S: MutexSet>(mutexes: S) -> LockAll<S> {
    let mut order = mutexes.entries();
    order.as_mut().sort_unstable_by_key(|entry| (entry.borrowed().raw().rank(), entry.position));
    let held = Held { order, count: 0 };
    let call = Call::here(&"Mutex::lock_all");
    LockAll { wait: None, call, held, mutexes: Some(mutexes), budget: Budget::default() }
}

/// [`lock_all`] was given the same mutex twice.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct DuplicateMutex {
    first: usize,
    second: usize,
}

impl fmt::Display for DuplicateMutex {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { first, second } = self;
        write!(f, "lock_all was given the same mutex twice, at positions {first} and {second}")
    }
}

impl std::error::Error for DuplicateMutex {}

/// Mutexes that [`lock_all`] can take. This trait cannot be implemented outside the crate.
pub trait MutexSet: sealed::Entries {
    /// One guard for each mutex.
    type Guards;

    /// # Safety
    ///
    /// The caller holds each of the mutexes, and hands that over.
    #[doc(hidden)]
    unsafe fn into_guards(self, taken: Taken) -> Self::Guards;
}

mod sealed {
    use super::{Claim, Handle, Mutex, NonNull, Origin, RawMutex};

    /// A mutex of any type, and where the caller named it.
    ///
    /// It has no lifetime, because a lifetime on these traits would stop the compiler
    /// from proving that a task is `Send`. It lives only inside a `LockAll`, whose
    /// type keeps the mutex borrowed.
    pub struct Entry {
        pub(super) address: NonNull<RawMutex>,
        pub(super) position: usize,
        pub(super) claim: Claim,
    }

    // SAFETY: it stands for a `&RawMutex`, which is `Send` and `Sync`.
    unsafe impl Send for Entry {}
    // SAFETY: as for `Send`.
    unsafe impl Sync for Entry {}

    crate::wait::debug_as_name!([] Entry);

    impl Entry {
        pub(super) fn new<T: ?Sized>((position, mutex): (usize, &Mutex<T>)) -> Self {
            Self { address: NonNull::from(&mutex.raw), position, claim: Claim::NONE }
        }

        pub(super) fn borrowed(&self) -> Borrowed {
            Borrowed(self.address)
        }

        /// The `LockAll` is about to release the mutex, or to hand it to a guard.
        pub(super) fn end_claim(&mut self) {
            self.claim.end(self.borrowed().raw().label.exclusive());
        }
    }

    pub(super) struct Borrowed(NonNull<RawMutex>);

    // SAFETY: as for `Entry`.
    unsafe impl Send for Borrowed {}
    // SAFETY: as for `Entry`.
    unsafe impl Sync for Borrowed {}

    // SAFETY: the mutex stays borrowed for as long as the `LockAll` lives.
    unsafe impl Handle for Borrowed {
        type Raw = RawMutex;

        fn raw(&self) -> &RawMutex {
            // SAFETY: as above.
            unsafe { self.0.as_ref() }
        }
    }

    /// Where the mutexes were taken.
    pub struct Taken(pub(super) Origin);

    crate::wait::debug_as_name!([] Taken);

    pub trait Entries {
        type List: AsMut<[Entry]>;

        fn entries(&self) -> Self::List;
    }
}
use sealed::{Borrowed, Entries, Entry, Taken};

impl<T: ?Sized, const N: usize> Entries for [&Mutex<T>; N] {
    type List = [Entry; N];

    fn entries(&self) -> Self::List {
        std::array::from_fn(|position| Entry::new((position, self[position])))
    }
}

impl<'a, T: ?Sized, const N: usize> MutexSet for [&'a Mutex<T>; N] {
    type Guards = [MutexGuard<'a, T>; N];

    unsafe fn into_guards(self, Taken(origin): Taken) -> Self::Guards {
        // SAFETY: the caller has locked each mutex, and gives it to its guard.
        self.map(|mutex| unsafe { MutexGuard::new(mutex, origin) })
    }
}

macro_rules! list_set {
    ($($list:ty),*) => {$(
        impl<'a, T: ?Sized> Entries for $list {
            type List = Vec<Entry>;

            fn entries(&self) -> Self::List {
                self.iter().copied().enumerate().map(Entry::new).collect()
            }
        }

        impl<'a, T: ?Sized> MutexSet for $list {
            type Guards = Vec<MutexGuard<'a, T>>;

            unsafe fn into_guards(self, Taken(origin): Taken) -> Self::Guards {
                // SAFETY: the caller has locked each mutex, and gives it to its guard.
                self.iter().map(|mutex| unsafe { MutexGuard::new(mutex, origin) }).collect()
            }
        }
    )*};
}
list_set!(&[&'a Mutex<T>], Vec<&'a Mutex<T>>);

macro_rules! tuple_set {
    ($($len:literal: ($($index:tt $lt:lifetime $data:ident)*);)*) => {$(
        impl<$($lt,)* $($data: ?Sized),*> Entries for ($(&$lt Mutex<$data>,)*) {
            type List = [Entry; $len];

            fn entries(&self) -> Self::List {
                [$(Entry::new(($index, self.$index))),*]
            }
        }

        impl<$($lt,)* $($data: ?Sized),*> MutexSet for ($(&$lt Mutex<$data>,)*) {
            type Guards = ($(MutexGuard<$lt, $data>,)*);

            unsafe fn into_guards(self, Taken(origin): Taken) -> Self::Guards {
                // SAFETY: the caller has locked each mutex, and gives it to its guard.
                unsafe { ($(MutexGuard::new(self.$index, origin),)*) }
            }
        }
    )*};
}
tuple_set! {
    2: (0 'a A 1 'b B);
    3: (0 'a A 1 'b B 2 'c C);
    4: (0 'a A 1 'b B 2 'c C 3 'd D);
    5: (0 'a A 1 'b B 2 'c C 3 'd D 4 'e E);
    6: (0 'a A 1 'b B 2 'c C 3 'd D 4 'e E 5 'f F);
    7: (0 'a A 1 'b B 2 'c C 3 'd D 4 'e E 5 'f F 6 'g G);
    8: (0 'a A 1 'b B 2 'c C 3 'd D 4 'e E 5 'f F 6 'g G 7 'h H);
}

/// The mutexes by rank, of which the first `count` are held.
struct Held<S: MutexSet> {
    order: S::List,
    count: usize,
}

impl<S: MutexSet> Drop for Held<S> {
    fn drop(&mut self) {
        for entry in &mut self.order.as_mut()[..self.count] {
            entry.end_claim();
            // SAFETY: this one is held, and no guard was made for it.
            unsafe { entry.borrowed().raw().unlock(None) };
        }
    }
}

pin_project_lite::pin_project! {
    /// The future of [`lock_all`].
    #[must_use = "futures do nothing unless you `.await` or poll them"]
    pub struct LockAll<S: MutexSet> {
        #[pin]
        wait: Option<Wait<Borrowed, Acquire<false>>>,
        call: Call,
        held: Held<S>,
        mutexes: Option<S>,
        budget: Budget,
    }
}

debug_as_name!([S: MutexSet] LockAll<S>);

impl<S: MutexSet> Future for LockAll<S> {
    type Output = Result<S::Guards, DuplicateMutex>;

    fn poll(self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<Self::Output> {
        let mut this = self.project();
        let (order, count) = (this.held.order.as_mut(), &mut this.held.count);
        if this.mutexes.is_none() {
            polled_after_completion();
        }
        ready!(this.call.poll_start(cx));
        let origin = Origin::awaited(this.call.site(), &*this.wait, cx.waker());
        if *count == 0 && this.wait.is_none() {
            let busy = |first: &Entry| first.borrowed().raw().state().is_locked();
            ready!(this.budget.poll_start(cx, || order.first().is_some_and(busy)));
            if let Some([a, b]) = order.windows(2).find(|two| two[0].address == two[1].address) {
                budget::charge();
                *this.mutexes = None;
                return Poll::Ready(Err(DuplicateMutex { first: a.position, second: b.position }));
            }
        }
        while let Some(entry) = order.get_mut(*count) {
            let Some(wait) = this.wait.as_mut().as_pin_mut() else {
                this.wait.set(Some(Wait::new_in(*this.call, entry.borrowed(), Acquire)));
                continue;
            };
            ready!(wait.poll(cx));
            entry.claim = Claim::new(entry.borrowed().raw().label.exclusive(), origin, false);
            *count += 1;
            this.wait.set(None);
        }
        budget::charge_after_wait();
        order.iter_mut().for_each(Entry::end_claim);
        *count = 0;
        let mutexes = this.mutexes.take().unwrap_or_else(|| polled_after_completion());
        // SAFETY: each one is held, and with `count` at 0 only its guard releases it.
        Poll::Ready(Ok(unsafe { mutexes.into_guards(Taken(origin.handed_on())) }))
    }
}
