//! Work that borrows its worker's state.

use super::pool::Work;

/// An async function of `&mut S` and `T` whose future is `Send`, which `AsyncFn` cannot say.
#[diagnostic::on_unimplemented(
    message = "`{Self}` cannot be the work of `then_with`",
    note = "write an `async fn` or an `async |state, item| …` whose future is `Send`",
    note = "the closure cannot borrow from what it captures: put that in the state"
)]
pub trait StatefulFn<'a, S: 'a, T, U, Borrow = &'a mut S>: Send + Sync + 'static {
    type Future: Future<Output = U> + Send;

    fn start(&self, state: &'a mut S, item: T) -> Self::Future;
}

impl<'a, S: 'a, T, U, F, Fut> StatefulFn<'a, S, T, U> for F
where
    F: Fn(&'a mut S, T) -> Fut + Send + Sync + 'static,
    Fut: Future<Output = U> + Send,
{
    type Future = Fut;

    fn start(&self, state: &'a mut S, item: T) -> Fut {
        self(state, item)
    }
}

pub(super) struct WithState<I, Made, S, U, F> {
    pub(super) init: I,
    /// The state in what `init` made, or the error to end with.
    pub(super) check: fn(Made) -> Result<S, U>,
    pub(super) f: F,
}

impl<T, I, Init, S, U, F> Work<T, U> for WithState<I, Init::Output, S, U, F>
where
    T: Send,
    S: Send + 'static,
    U: Send + 'static,
    I: Fn() -> Init + Send + Sync + 'static,
    Init: Future<Output: Send> + Send + 'static,
    F: for<'a> StatefulFn<'a, S, T, U>,
{
    type State = Option<S>;

    async fn run(&self, state: &mut Option<S>, item: T) -> U {
        // Work that panics or is cancelled takes the state with it, so no item gets a broken one.
        let mut taken = match state.take() {
            Some(taken) => taken,
            None => match (self.check)((self.init)().await) {
                Ok(made) => made,
                Err(error) => return error,
            },
        };
        let result = self.f.start(&mut taken, item).await;
        *state = Some(taken);
        result
    }
}
