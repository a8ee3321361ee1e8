//! The guides for users. They are files in the package's `docs`, beside those on performance and design.
//!
//! [Flows](crate::flow), debugging a hang and testing are with their modules.

/// A page's links to other pages are defined here first, so that they lead to modules and not to files.
macro_rules! pages {
    ($($name:ident: $file:literal),*) => {$(
        #[doc = "[migrating]: crate::manual::migrating\n[locks]: crate::manual::locks"]
        #[doc = "[channels]: crate::manual::channels\n[multiqueue]: crate::manual::multiqueue"]
        #[doc = "[guarantees]: crate::manual::guarantees\n[flows]: crate::flow\n"]
        #[doc = include_str!($file)]
        pub mod $name {}
    )*};
}

pages!(
    migrating: "../docs/migrating.md",
    locks: "../docs/locks.md",
    channels: "../docs/channels.md",
    multiqueue: "../docs/multiqueue.md",
    dataflow: "../docs/dataflow.md",
    guarantees: "../docs/guarantees.md"
);

/// Runs the code in the other pages, and the programs that must not compile, as tests.
#[cfg(doctest)]
mod tests {
    #[doc = include_str!("../README.md")]
    struct Readme;
    #[cfg(feature = "sim")]
    #[doc = include_str!("../docs/simulator.md")]
    struct Simulator;
    #[doc = include_str!("../tests/compile_fail/channel.md")]
    #[doc = include_str!("../tests/compile_fail/dataflow.md")]
    #[doc = include_str!("../tests/compile_fail/lock.md")]
    struct CompileFail;
}
