//! Stands in for `record`, which documents each name, without the feature `diagnostics`.
//! Every type is empty, but for the line that a `Site` keeps for the simulator.

use crate::backend::Caller;
use std::marker::PhantomData;
use std::task::Waker;

/// Declares empty types whose methods ignore their arguments.
macro_rules! empty {
    ($($name:ident { $([$($head:tt)*] ($($arguments:tt)*) $(-> $output:ty = $value:expr)?;)* })*) => {$(
        pub(crate) struct $name;

        impl $name {$(
            #[inline(always)]
            pub(crate) $($head)* ($($arguments)*) $(-> $output)? { $($value)? }
        )*}
    )*};
}

empty! {
    Label {
        [const fn new]() -> Self = Self;
        [fn event](&self) -> Want<'_> = Want::EVENT;
        [fn woke_nobody](&self, _: &'static &'static str);
        [fn exclusive](&self) -> Want<'_> = Want::EVENT;
        [fn shared](&self, _: u64, _: bool) -> Want<'_> = Want::EVENT;
        [fn upgradable](&self) -> Want<'_> = Want::EVENT;
        [fn upgrade](&self) -> Want<'_> = Want::EVENT;
    }
    Stock {
        [const fn new](_: usize) -> Self = Self;
        [fn add](&self, _: usize);
        [fn remove](&self, _: usize);
        [fn permits](&self, _: usize) -> Want<'_> = Want::EVENT;
    }
    Plate {
        [fn new<T>](_: &'static &'static str) -> Self = { _ = PhantomData::<T>; Self };
        [fn label](&self) -> &Label = &Label;
        [fn site](&self) -> Option<Site> = None;
        [fn item](&self) -> Want<'_> = Want::EVENT;
        [fn room](&self) -> Want<'_> = Want::EVENT;
        [fn count_senders](&self, _: i64);
        [fn sent](&self);
        [fn woke](&self);
        [fn received](&self, _: Option<&Waker>);
    }
    Asker {
        [fn here]() -> Self = Self;
        [fn reply](&self) -> Want<'static> = Want::EVENT;
    }
    Mark {
        [fn new]() -> Self = Self;
        [fn polled<H>](&self, _: Site, _: *const impl Sized, _: usize, _: Option<&Waker>, _: Want<'_>)
            -> () = _ = PhantomData::<H>;
        [fn queued](&self);
        [fn signalled](&self, _: u8);
        [fn end](&self);
    }
    Origin {
        [fn here](_: &'static &'static str) -> Self = Self;
        [fn awaited](_: Site, _: *const impl Sized, _: &Waker) -> Self = Self;
        [fn handed_on](self) -> Self = self;
    }
    Claim {
        [fn new](_: Want<'_>, _: Origin, _: bool) -> Self = Self;
        [fn origin](&self) -> Origin = Origin;
        [fn site](&self) -> Option<Site> = None;
        [fn resize](&mut self, _: usize);
        [fn end](&mut self, _: Want<'_>);
    }
    Blocking {
        [fn enter](_: bool) -> Self = Self;
    }
}

impl Claim {
    pub(crate) const NONE: Self = Self;
}

impl Copy for Origin {}

impl Clone for Origin {
    fn clone(&self) -> Self {
        *self
    }
}

#[derive(Clone, Copy)]
pub(crate) struct Site(Caller);

impl Site {
    #[inline(always)]
    #[track_caller]
    pub(crate) fn here(_: &'static &'static str) -> Self {
        Self(Caller::at(std::panic::Location::caller()))
    }

    #[inline(always)]
    pub(crate) fn caller(self) -> Caller {
        self.0
    }
}

#[derive(Clone, Copy)]
pub(crate) struct Want<'a>(PhantomData<&'a ()>);

impl Want<'_> {
    pub(crate) const EVENT: Self = Self(PhantomData);

    #[inline(always)]
    pub(crate) fn kept(self) -> Self {
        self
    }

    #[inline(always)]
    pub(crate) fn not_granted_by(self, _: u8) -> Self {
        self
    }
}
