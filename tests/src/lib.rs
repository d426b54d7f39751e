//! A lab of real daemons on loopback.
