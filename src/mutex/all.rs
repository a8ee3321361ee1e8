//! Taking several mutexes at once, in the one order that every caller agrees on.

use super::acquire::Turn;
use super::raw::RawMutex;
use super::{Mutex, MutexGuard};
use crate::wait::budget::Charge;
use crate::wait::{Wait, debug_as_name, polled_after_completion};
use std::fmt;
use std::pin::Pin;
use std::task::{Context, Poll, ready};

/// Takes all of `mutexes`, with no deadlock whatever order callers name them in.
///
/// `mutexes` is a tuple of up to eight references, which may guard different
/// types, or an array, slice or `Vec` of references. The guards come back in the
/// same shape and order. The mutexes are taken one by one in order of address,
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
/// It waits its turn in each line, and holds the earlier mutexes meanwhile.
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
pub fn lock_all<'a, S: MutexSet<'a>>(mutexes: S) -> LockAll<'a, S> {
    let mut order = mutexes.entries();
    order.as_mut().sort_unstable_by_key(|entry| (entry.address(), entry.position));
    let held = Held { order, count: 0 };
    LockAll { wait: None, held, mutexes: Some(mutexes), charge: Charge::default() }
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
pub trait MutexSet<'a>: sealed::Entries<'a> {
    /// One guard for each mutex.
    type Guards;

    /// # Safety
    ///
    /// The caller holds each of the mutexes, and hands that over.
    #[doc(hidden)]
    unsafe fn into_guards(self) -> Self::Guards;
}

mod sealed {
    use super::{Mutex, RawMutex};

    /// A mutex of any type, and where the caller named it.
    pub struct Entry<'a> {
        pub(super) raw: &'a RawMutex,
        pub(super) position: usize,
    }

    crate::wait::debug_as_name!([] Entry<'_>);

    impl<'a> Entry<'a> {
        pub(super) fn new<T: ?Sized>((position, mutex): (usize, &'a Mutex<T>)) -> Self {
            Self { raw: &mutex.raw, position }
        }

        pub(super) fn address(&self) -> *const RawMutex {
            self.raw
        }
    }

    pub trait Entries<'a> {
        type List: AsMut<[Entry<'a>]>;

        fn entries(&self) -> Self::List;
    }
}
use sealed::{Entries, Entry};

impl<'a, T: ?Sized, const N: usize> Entries<'a> for [&'a Mutex<T>; N] {
    type List = [Entry<'a>; N];

    fn entries(&self) -> Self::List {
        std::array::from_fn(|position| Entry::new((position, self[position])))
    }
}

impl<'a, T: ?Sized, const N: usize> MutexSet<'a> for [&'a Mutex<T>; N] {
    type Guards = [MutexGuard<'a, T>; N];

    unsafe fn into_guards(self) -> Self::Guards {
        // SAFETY: the caller's promise.
        self.map(|mutex| unsafe { MutexGuard::new(mutex) })
    }
}

macro_rules! list_set {
    ($($list:ty),*) => {$(
        impl<'a, T: ?Sized> Entries<'a> for $list {
            type List = Vec<Entry<'a>>;

            fn entries(&self) -> Self::List {
                self.iter().copied().enumerate().map(Entry::new).collect()
            }
        }

        impl<'a, T: ?Sized> MutexSet<'a> for $list {
            type Guards = Vec<MutexGuard<'a, T>>;

            unsafe fn into_guards(self) -> Self::Guards {
                // SAFETY: the caller's promise.
                self.iter().map(|mutex| unsafe { MutexGuard::new(mutex) }).collect()
            }
        }
    )*};
}
list_set!(&[&'a Mutex<T>], Vec<&'a Mutex<T>>);

macro_rules! tuple_set {
    ($($len:literal: ($($index:tt $data:ident)*);)*) => {$(
        impl<'a, $($data: ?Sized),*> Entries<'a> for ($(&'a Mutex<$data>,)*) {
            type List = [Entry<'a>; $len];

            fn entries(&self) -> Self::List {
                [$(Entry::new(($index, self.$index))),*]
            }
        }

        impl<'a, $($data: ?Sized),*> MutexSet<'a> for ($(&'a Mutex<$data>,)*) {
            type Guards = ($(MutexGuard<'a, $data>,)*);

            unsafe fn into_guards(self) -> Self::Guards {
                // SAFETY: the caller's promise.
                unsafe { ($(MutexGuard::new(self.$index),)*) }
            }
        }
    )*};
}
tuple_set! {
    2: (0 A 1 B);
    3: (0 A 1 B 2 C);
    4: (0 A 1 B 2 C 3 D);
    5: (0 A 1 B 2 C 3 D 4 E);
    6: (0 A 1 B 2 C 3 D 4 E 5 F);
    7: (0 A 1 B 2 C 3 D 4 E 5 F 6 G);
    8: (0 A 1 B 2 C 3 D 4 E 5 F 6 G 7 H);
}

/// The mutexes by address, of which the first `count` are held.
struct Held<'a, S: MutexSet<'a>> {
    order: S::List,
    count: usize,
}

impl<'a, S: MutexSet<'a>> Drop for Held<'a, S> {
    fn drop(&mut self) {
        for entry in &self.order.as_mut()[..self.count] {
            // SAFETY: this one is held, and no guard was made for it.
            unsafe { entry.raw.unlock(None) };
        }
    }
}

pin_project_lite::pin_project! {
    /// The future of [`lock_all`].
    #[must_use = "futures do nothing unless you `.await` or poll them"]
    pub struct LockAll<'a, S: MutexSet<'a>> {
        #[pin]
        wait: Option<Wait<&'a RawMutex, Turn>>,
        held: Held<'a, S>,
        mutexes: Option<S>,
        charge: Charge,
    }
}

debug_as_name!(['a, S: MutexSet<'a>] LockAll<'a, S>);

impl<'a, S: MutexSet<'a>> Future for LockAll<'a, S> {
    type Output = Result<S::Guards, DuplicateMutex>;

    fn poll(self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<Self::Output> {
        let mut this = self.project();
        let (order, count) = (this.held.order.as_mut(), &mut this.held.count);
        if this.mutexes.is_none() {
            polled_after_completion();
        }
        if *count == 0
            && let Some([a, b]) = order.windows(2).find(|two| two[0].address() == two[1].address())
        {
            *this.mutexes = None;
            return Poll::Ready(Err(DuplicateMutex { first: a.position, second: b.position }));
        }
        while let Some(entry) = order.get(*count) {
            let Some(wait) = this.wait.as_mut().as_pin_mut() else {
                this.wait.set(Some(Wait::new(entry.raw, Turn::LOCK)));
                continue;
            };
            ready!(this.charge.step(wait.poll(cx)));
            *count += 1;
            this.wait.set(None);
        }
        ready!(this.charge.poll(cx));
        *count = 0;
        let mutexes = this.mutexes.take().unwrap_or_else(|| polled_after_completion());
        // SAFETY: each one is held, and with `count` at 0 only its guard releases it.
        Poll::Ready(Ok(unsafe { mutexes.into_guards() }))
    }
}
