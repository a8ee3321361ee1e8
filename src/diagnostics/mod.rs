//! Explains the waits of a live process.

#![allow(dead_code)]

pub(crate) mod record;
