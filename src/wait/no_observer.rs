//! Stands in for `observer.rs`, which documents each name, without the feature `diagnostics`.
//! Every type is empty, but for the line that a `Call` keeps for the simulator.

use crate::backend::Caller;
use std::panic::Location;
use std::task::{Context, Poll, Waker};

#[derive(Clone, Copy)]
pub(crate) struct Call(Caller);

impl Call {
    #[inline(always)]
    #[track_caller]
    pub(crate) fn here(_: &'static &'static str) -> Self {
        Self(Caller::at(Location::caller()))
    }

    #[inline(always)]
    pub(crate) fn site(self) -> Self {
        self
    }

    #[inline(always)]
    pub(crate) fn rename(&mut self, other: Self) {
        *self = other;
    }

    #[inline(always)]
    pub(crate) fn poll_start(&mut self, _: &Context<'_>) -> Poll<()> {
        self.0.note();
        Poll::Ready(())
    }

    #[inline(always)]
    pub(crate) fn poll_step(
        &mut self,
        cx: &Context<'_>,
        _: impl FnOnce() -> Option<bool>,
    ) -> Poll<()> {
        self.poll_start(cx)
    }
}

pub(crate) struct Act;

impl Act {
    #[inline(always)]
    pub(crate) fn here(_: &'static &'static str) -> Self {
        crate::backend::stop_point();
        Self
    }
}

#[derive(Clone, Copy)]
pub(crate) struct Want<'a>(std::marker::PhantomData<&'a ()>);

impl Want<'_> {
    pub(crate) const EVENT: Self = Self(std::marker::PhantomData);
    pub(crate) const TURN: Self = Self::EVENT;

    #[inline(always)]
    pub(crate) fn not_granted_by(self, _: u8) -> Self {
        self
    }
}

pub(crate) struct Label;

impl Label {
    pub(crate) const fn new() -> Self {
        Self
    }

    #[inline(always)]
    pub(crate) fn exclusive(&self) -> Want<'_> {
        Want::EVENT
    }

    #[inline(always)]
    pub(crate) fn shared(&self, _: u64, _: bool) -> Want<'_> {
        Want::EVENT
    }

    #[inline(always)]
    pub(crate) fn upgradable(&self) -> Want<'_> {
        Want::EVENT
    }

    #[inline(always)]
    pub(crate) fn upgrade(&self) -> Want<'_> {
        Want::EVENT
    }
}

pub(crate) struct Stock;

impl Stock {
    pub(crate) const fn new(_: usize) -> Self {
        Self
    }

    #[inline(always)]
    pub(crate) fn add(&self, _: usize) {}

    #[inline(always)]
    pub(crate) fn remove(&self, _: usize) {}

    #[inline(always)]
    pub(crate) fn permits(&self, _: usize) -> Want<'_> {
        Want::EVENT
    }
}

pub(crate) struct Mark;

impl Mark {
    #[inline(always)]
    pub(crate) fn new() -> Self {
        Self
    }

    #[inline(always)]
    pub(crate) fn polled<H>(
        &self,
        _: Call,
        _: *const impl Sized,
        _: usize,
        _: Option<&Waker>,
        _: Want<'_>,
    ) {
        let _ = std::marker::PhantomData::<H>;
    }

    #[inline(always)]
    pub(crate) fn queued(&self) {}

    #[inline(always)]
    pub(crate) fn signalled(&self, _: u8) {}

    #[inline(always)]
    pub(crate) fn end(&self) {}
}

#[derive(Clone, Copy)]
pub(crate) struct Origin;

impl Origin {
    #[inline(always)]
    pub(crate) fn here(_: &'static &'static str) -> Self {
        Self
    }

    #[inline(always)]
    pub(crate) fn awaited(_: Call, _: *const impl Sized, _: &Waker) -> Self {
        Self
    }

    #[inline(always)]
    pub(crate) fn handed_on(self) -> Self {
        self
    }
}

pub(crate) struct Claim;

impl Claim {
    pub(crate) const NONE: Self = Self;

    #[inline(always)]
    pub(crate) fn new(_: Want<'_>, _: Origin, _: bool) -> Self {
        Self
    }

    #[inline(always)]
    pub(crate) fn origin(&self) -> Origin {
        Origin
    }

    #[inline(always)]
    pub(crate) fn resize(&mut self, _: usize) {}

    #[inline(always)]
    pub(crate) fn end(&mut self, _: Want<'_>) {}
}

pub(crate) struct Blocking;

impl Blocking {
    #[inline(always)]
    pub(crate) fn enter(_: bool) -> Self {
        Self
    }
}
