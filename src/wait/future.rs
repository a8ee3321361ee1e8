//! The future behind every wait.
//!
//! The fast path is inlined and never touches the node, which is not even
//! initialized until the operation has to queue.

use super::node::Node;
use super::place::Line;
use super::{Handle, Operation, Place, Spin, Step, budget};
use crate::backend;
use std::cell::UnsafeCell;
use std::marker::PhantomPinned;
use std::mem::MaybeUninit;
use std::pin::Pin;
use std::task::{Context, Poll, Waker};

type NodeOf<O> = Node<<<O as Operation>::Queue as Line>::Request>;

#[derive(Clone, Copy, PartialEq, Eq)]
enum Stage {
    /// Nothing has happened.
    Fresh,
    /// The operation has had an effect that `cancel` undoes. There is no node yet.
    Begun,
    /// The node is initialized, and `cancel` is owed.
    Waiting,
    /// The operation has its grant, and `give_back` is owed.
    Granted,
}

/// Runs the operation `O` on the state machine behind `H`. It resolves to the
/// handle, for a guard to keep, and the operation's output.
pub(crate) struct Wait<H: Handle, O: Operation<Raw = H::Raw>> {
    /// `None` once the future has resolved.
    handle: Option<H>,
    operation: O,
    stage: Stage,
    /// Whether the task has been through the scheduler during this wait.
    yielded: bool,
    /// A spin that is due before parking.
    spin: Option<Spin>,
    node: UnsafeCell<MaybeUninit<NodeOf<O>>>,
    /// Lists point to the node. This also stops the compiler from treating a
    /// `&mut` to the future as exclusive.
    _pinned: PhantomPinned,
}

// SAFETY: the node's links are used under the queue's syncbit, from any thread.
// Its request is a copy of data that the `Sync` queue behind `H` already shares.
unsafe impl<H: Handle + Send, O: Operation<Raw = H::Raw> + Send> Send for Wait<H, O> {}
// SAFETY: `&Wait` reaches the handle and the operation, and never the node.
unsafe impl<H: Handle + Sync, O: Operation<Raw = H::Raw> + Sync> Sync for Wait<H, O> {}

impl<H: Handle, O: Operation<Raw = H::Raw>> Wait<H, O> {
    #[inline]
    pub(crate) fn new(handle: H, operation: O) -> Self {
        Self::at(Stage::Fresh, handle, operation)
    }

    /// A wait whose operation has already had an effect. It skips `try_now`, and
    /// calls `cancel` even if it is never polled.
    #[inline]
    pub(crate) fn begun(handle: H, operation: O) -> Self {
        Self::at(Stage::Begun, handle, operation)
    }

    #[inline]
    fn at(stage: Stage, handle: H, operation: O) -> Self {
        Self {
            handle: Some(handle),
            operation,
            stage,
            yielded: false,
            spin: None,
            node: UnsafeCell::new(MaybeUninit::uninit()),
            _pinned: PhantomPinned,
        }
    }

    /// The handle, until the future resolves.
    #[inline]
    pub(crate) fn handle(&self) -> Option<&H> {
        self.handle.as_ref()
    }

    #[inline]
    pub(crate) fn operation(self: Pin<&mut Self>) -> &mut O {
        // SAFETY: only the node is pinned.
        unsafe { &mut self.get_unchecked_mut().operation }
    }

    /// Takes the grant or a place in line now, with no waker and no spin on the
    /// node. Returns whether the operation has its grant.
    pub(crate) fn enter(self: Pin<&mut Self>) -> bool {
        backend::stop_point();
        // SAFETY: nothing below moves the node.
        let this = unsafe { self.get_unchecked_mut() };
        if this.try_now() {
            this.stage = Stage::Granted;
        }
        this.drive(None)
    }

    /// Resolves a wait for which `enter` returned `true`, with no charge.
    pub(crate) fn finish_entered(self: Pin<&mut Self>) -> (H, O::Output) {
        assert!(self.stage == Stage::Granted);
        // SAFETY: `finish` does not move the node.
        unsafe { self.get_unchecked_mut() }.finish()
    }

    #[inline]
    fn try_now(&mut self) -> bool {
        let Some(handle) = &self.handle else { polled_after_completion() };
        self.stage == Stage::Fresh && self.operation.try_now(handle.raw())
    }

    #[inline]
    fn finish(&mut self) -> (H, O::Output) {
        let Some(handle) = self.handle.take() else { polled_after_completion() };
        let output = self.operation.finish(handle.raw());
        (handle, output)
    }

    /// Returns whether the future may resolve in this poll.
    #[cold]
    #[inline(never)]
    fn poll_slow(&mut self, cx: &Context<'_>) -> bool {
        if !self.drive(Some(cx.waker())) {
            self.yielded = true;
            return false;
        }
        self.yielded || !O::CHARGED || budget::charge() || self.yield_granted(cx)
    }

    #[cold]
    fn yield_granted(&mut self, cx: &Context<'_>) -> bool {
        self.stage = Stage::Granted;
        self.yielded = true;
        budget::yield_now::<()>(cx).is_ready()
    }

    /// Advances the operation as far as it goes. Returns whether it has its grant.
    fn drive(&mut self, waker: Option<&Waker>) -> bool {
        if self.stage == Stage::Granted {
            return true;
        }
        let mut due = self.start_waiting();
        let Some(handle) = &self.handle else { polled_after_completion() };
        let raw = handle.raw();
        // SAFETY: the stage is `Waiting`, and every caller has `self` pinned.
        let place = unsafe { place::<O>(raw, &self.node) };
        if !due && place.node.is_linked() {
            self.operation.catch_up(raw);
        }
        let mut parked = false;
        loop {
            let signal = place.node.take_signal();
            if due || signal.is_some() {
                match self.operation.advance(raw, &place, signal) {
                    Step::Granted => break,
                    Step::Queued(spin) => self.spin = spin,
                }
                (due, parked) = (false, false);
            }
            let Some(waker) = waker.filter(|_| !parked) else { return false };
            let signalled = || place.node.signalled().is_some();
            if !self.spin.take().is_some_and(|spin| spin.until(signalled)) {
                Line::park(&place, waker);
                parked = true;
            }
        }
        self.stage = Stage::Granted;
        drop(Vacate(place));
        true
    }

    /// Initializes the node. Returns `false` if that was done before.
    fn start_waiting(&mut self) -> bool {
        let first = self.stage != Stage::Waiting;
        if first {
            // SAFETY: before `Waiting` nothing points to the node.
            unsafe { self.node.get().write(MaybeUninit::new(Node::new())) };
            self.stage = Stage::Waiting;
        }
        first
    }

    #[cold]
    #[inline(never)]
    fn abandon(&mut self) {
        if self.stage == Stage::Begun {
            self.start_waiting();
        }
        let Some(handle) = &self.handle else { return };
        match self.stage {
            Stage::Fresh | Stage::Begun => {}
            Stage::Granted => self.operation.give_back(handle.raw()),
            Stage::Waiting => {
                // SAFETY: the stage is `Waiting`, and the future is being dropped in place.
                let place = Vacate(unsafe { place::<O>(handle.raw(), &self.node) });
                self.operation.cancel(handle.raw(), &place.0);
            }
        }
    }
}

/// # Safety
///
/// `raw` and `node` belong to one [`Wait`], which is pinned and `Waiting`.
unsafe fn place<'a, O: Operation>(
    raw: &'a O::Raw,
    node: &'a UnsafeCell<MaybeUninit<NodeOf<O>>>,
) -> Place<'a, O::Queue> {
    // SAFETY: `Waiting` says that the node is initialized. The handle always gives
    // the same queue, and both ways out of `Waiting` go through `Vacate`.
    unsafe { Place::new(O::queue(raw), (*node.get()).assume_init_ref()) }
}

/// Ends the use of a node, whatever the operation did or left undone.
struct Vacate<'a, Q: Line>(Place<'a, Q>);

impl<Q: Line> Drop for Vacate<'_, Q> {
    fn drop(&mut self) {
        Q::vacate(&self.0);
        self.0.node.reset();
    }
}

impl<H: Handle, O: Operation<Raw = H::Raw>> Future for Wait<H, O> {
    type Output = (H, O::Output);

    #[inline(always)]
    fn poll(self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<Self::Output> {
        backend::stop_point();
        // SAFETY: nothing below moves the node.
        let this = unsafe { self.get_unchecked_mut() };
        let ready = if this.try_now() {
            !O::CHARGED || budget::charge() || this.yield_granted(cx)
        } else {
            this.poll_slow(cx)
        };
        if ready { Poll::Ready(this.finish()) } else { Poll::Pending }
    }
}

impl<H: Handle, O: Operation<Raw = H::Raw>> Drop for Wait<H, O> {
    #[inline]
    fn drop(&mut self) {
        if self.handle.is_some() {
            self.abandon();
        }
    }
}

#[cold]
pub(crate) fn polled_after_completion() -> ! {
    panic!("a syncbit future was polled after it had completed")
}
