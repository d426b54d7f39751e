//! The C ABI of the export pacers.
