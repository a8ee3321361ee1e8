//! Macros that give each wait a public, named future.

/// Declares a public future that wraps another, `inner`, and converts its output. A second
/// parameter of the conversion gets the origin for a guard.
macro_rules! named_future {
    (
        $(#[$attr:meta])*
        $name:ident $(<$($lt:lifetime)? $(,)? $($param:ident $(: ?$sized:ident)?),*>)?
            ($inner:ty) -> $output:ty = |$value:pat_param $(, $origin:ident)?| $convert:expr
    ) => {
        $(#[$attr])*
        #[must_use = "futures do nothing unless you `.await` or poll them"]
        pub struct $name $(<$($lt,)? $($param $(: ?$sized)?),*>)? {
            inner: $inner,
        }

        impl $(<$($lt,)? $($param $(: ?$sized)?),*>)? ::std::future::Future
            for $name $(<$($lt,)? $($param),*>)?
        {
            type Output = $output;

            #[inline(always)]
            fn poll(
                self: ::std::pin::Pin<&mut Self>,
                cx: &mut ::std::task::Context<'_>,
            ) -> ::std::task::Poll<$output> {
                let inner = self.project();
                $(let $origin = inner.origin(cx);)?
                ::std::future::Future::poll(inner, cx).map(|$value| $convert)
            }
        }

        impl $(<$($lt,)? $($param $(: ?$sized)?),*>)? $name $(<$($lt,)? $($param),*>)? {
            #[inline]
            fn project(self: ::std::pin::Pin<&mut Self>) -> ::std::pin::Pin<&mut $inner> {
                // SAFETY: `inner` is the only field, is never moved out, and decides
                // whether the wrapper is `Unpin`.
                unsafe { self.map_unchecked_mut(|this| &mut this.inner) }
            }
        }

        $crate::wait::debug_as_name!(
            [$($($lt,)? $($param $(: ?$sized)?),*)?] $name $(<$($lt,)? $($param),*>)?
        );
    };
}
pub(crate) use named_future;

/// Implements `Debug` for a type that has nothing to show but its name.
macro_rules! debug_as_name {
    ([$($generics:tt)*] $name:ident $($arguments:tt)*) => {
        impl<$($generics)*> ::std::fmt::Debug for $name $($arguments)* {
            fn fmt(&self, f: &mut ::std::fmt::Formatter<'_>) -> ::std::fmt::Result {
                f.debug_struct(stringify!($name)).finish_non_exhaustive()
            }
        }
    };
}
pub(crate) use debug_as_name;
