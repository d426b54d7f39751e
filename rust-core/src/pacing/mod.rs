//! Export pacing: send a change now, later or rewritten.
