//! Pipelines over reused buffers.
