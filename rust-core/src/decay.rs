//! Exponential decay, for every penalty and frequency in the crate.

use std::f64::consts::LN_2;

/// Up to this many half-lives, the series below is as exact as an `f64`.
const SHORT: f64 = 1.0 / 128.0;

/// What is left of `penalty` after `millis`, given its half-life in seconds.
#[inline(always)]
pub(crate) fn decay(penalty: f64, millis: u64, half_time: u32) -> f64 {
    // Neighbours that share a change, and the events of one burst, have the same time.
    if millis == 0 {
        return penalty;
    }
    let half_lives = millis as f64 / (1000.0 * f64::from(half_time));
    if half_lives >= SHORT {
        return penalty * (-half_lives).exp2();
    }
    // The events of a storm are seconds apart. A few terms of e^x then cost far less than the call.
    let x = -LN_2 * half_lives;
    let coefficients = [1.0 / 24.0, 1.0 / 6.0, 0.5, 1.0, 1.0];
    penalty
        * coefficients
            .into_iter()
            .fold(1.0 / 120.0, |sum, next| sum * x + next)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_series_agrees_with_the_exponential() {
        for millis in (0..8000).step_by(7) {
            let exact = (millis as f64 / -900_000.0).exp2();
            assert!(
                (decay(1.0, millis, 900) - exact).abs() <= f64::EPSILON,
                "{millis}"
            );
        }
        assert_eq!(
            [0, 900_000].map(|millis| decay(3000.0, millis, 900)),
            [3000.0, 1500.0]
        );
    }
}
