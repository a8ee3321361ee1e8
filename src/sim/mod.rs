//! A simulated multiprocessor.
