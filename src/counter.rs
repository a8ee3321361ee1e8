//! Fetch-and-add over a software combining tree.
