//! `syncbit::sync` in the place of `tokio::sync`. Each file is compiled once for each of them.
#![cfg(all(feature = "time", not(loom)))]
#![allow(clippy::duplicate_mod, reason = "one body runs on both libraries")]

#[path = "../support/mod.rs"]
mod support;

macro_rules! on_both {
    ($($library:ident: $sync:path;)*) => {$(
        #[path = "."]
        mod $library {
            use $sync as sync;

            mod behaviour;
            mod methods;
            mod stack;
        }
    )*};
}

on_both! {
    theirs: tokio::sync;
    ours: syncbit::sync;
}
