//! Process marked graphs.
