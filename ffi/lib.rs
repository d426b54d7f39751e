//! The C ABI of libdamping.
