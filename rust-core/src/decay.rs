//! Exponential decay, for every penalty and frequency in the crate.

/// What is left of `penalty` after `millis`, given its half-life in seconds.
#[inline]
pub(crate) fn decay(penalty: f64, millis: u64, half_time: u32) -> f64 {
    match millis {
        0 => penalty,
        _ => penalty * (millis as f64 / (-1000.0 * f64::from(half_time))).exp2(),
    }
}
