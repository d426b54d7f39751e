//! Damping of received routes, in both BIRDs, over real BGP sessions.

mod undamped;
