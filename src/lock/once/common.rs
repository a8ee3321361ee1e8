//! What `OnceCell` and `SetOnce` have in common.

/// Implements it for a cell whose field `once` is a `Once`.
macro_rules! common_methods {
    ($cell:ident) => {
        impl<T> $cell<T> {
            $crate::backend::const_fn! {
                /// Makes an empty cell.
                pub const fn new() -> Self {
                    Self::new_with(None)
                }
            }

            $crate::backend::const_fn! {
                /// The same as [`new`](Self::new).
                pub const fn const_new() -> Self {
                    Self::new_with(None)
                }
            }

            $crate::backend::const_fn! {
                /// Makes a cell that holds `value`, or an empty one for `None`.
                pub const fn new_with(value: Option<T>) -> Self {
                    Self { once: Once::new(value) }
                }
            }

            $crate::backend::const_fn! {
                /// Makes a cell that holds `value`.
                pub const fn const_new_with(value: T) -> Self {
                    Self::new_with(Some(value))
                }
            }

            /// Whether the cell has its value.
            #[inline]
            pub fn initialized(&self) -> bool {
                self.get().is_some()
            }

            /// The value, if there is one yet. What was done before it was stored is visible too.
            #[inline]
            pub fn get(&self) -> Option<&T> {
                self.once.get()
            }

            /// Consumes the cell, and returns its value if it has one.
            pub fn into_inner(self) -> Option<T> {
                self.once.into_inner()
            }
        }

        impl<T> Default for $cell<T> {
            fn default() -> Self {
                Self::new()
            }
        }

        impl<T> From<T> for $cell<T> {
            fn from(value: T) -> Self {
                Self::new_with(Some(value))
            }
        }

        impl<T: Clone> Clone for $cell<T> {
            fn clone(&self) -> Self {
                Self::new_with(self.get().cloned())
            }
        }

        impl<T: PartialEq> PartialEq for $cell<T> {
            fn eq(&self, other: &Self) -> bool {
                self.get() == other.get()
            }
        }

        impl<T: Eq> Eq for $cell<T> {}

        impl<T: ::std::fmt::Debug> ::std::fmt::Debug for $cell<T> {
            fn fmt(&self, f: &mut ::std::fmt::Formatter<'_>) -> ::std::fmt::Result {
                f.debug_struct(stringify!($cell)).field("value", &self.get()).finish()
            }
        }
    };
}
pub(super) use common_methods;
