//! Barriers for a fixed team.
