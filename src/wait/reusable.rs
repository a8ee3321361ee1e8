//! The wait of a stream or sink, which has no future to keep its node in.

use super::observer::Call;
use super::{Operation, Primitive, Wait};
use std::pin::Pin;
use std::sync::Arc;
use std::task::{Context, Poll};

/// A wait on `P` that is allocated on first use, and starts afresh each time that it has resolved.
pub(crate) struct Reusable<P: Primitive, O: Operation<Raw = P::Raw>>(Option<Boxed<P, O>>);

type Boxed<P, O> = Pin<Box<Wait<Arc<P>, O>>>;

impl<P: Primitive, O: Operation<Raw = P::Raw>> Reusable<P, O> {
    pub(crate) const fn new() -> Self {
        Self(None)
    }

    /// What it waits on, once it has been polled.
    pub(crate) fn primitive(&self) -> Option<&P> {
        self.0.as_ref()?.handle().map(Arc::as_ref)
    }

    /// `primitive` and `operation` count on the first call only.
    #[inline(always)]
    #[track_caller]
    pub(crate) fn poll<R>(
        &mut self,
        cx: &Context<'_>,
        primitive: &Arc<P>,
        operation: impl FnOnce() -> O,
        finish: impl FnOnce(O::Output) -> R,
    ) -> Poll<R> {
        let call = Call::here(const { &O::NAME });
        let allocate = || Box::pin(Wait::new_in(call, Arc::clone(primitive), operation()));
        self.0.get_or_insert_with(allocate).as_mut().poll_next(cx, finish)
    }

    /// Like [`Self::poll`], for an operation that holds nothing and may differ from call to call.
    #[inline(always)]
    #[track_caller]
    pub(crate) fn poll_as<R>(
        &mut self,
        cx: &Context<'_>,
        primitive: &Arc<P>,
        operation: O,
        finish: impl FnOnce(O::Output) -> R,
    ) -> Poll<R> {
        let wait = match &mut self.0 {
            Some(wait) => {
                *wait.as_mut().operation() = operation;
                wait
            }
            none => none.insert(Box::pin(Wait::new(Arc::clone(primitive), operation))),
        };
        wait.as_mut().poll_next(cx, finish)
    }
}
