//! FRR as a router in the lab.
