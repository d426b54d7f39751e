//! The policy-dispute signature of LRFD (Duan et al., section 6.2).
