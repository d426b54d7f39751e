//! A value over time, in bounded memory however long the trace.

use damping_core::Time;

const MOST_STEPS: usize = 512;

/// The highest value in each step of time. When the steps get too many, they double in length.
#[derive(Clone, Debug)]
pub struct Series {
    start: Time,
    step_millis: u64,
    peaks: Vec<f32>,
    latest: f32,
}

impl Series {
    pub fn new(start: Time) -> Self {
        Self {
            start,
            step_millis: 1000,
            peaks: Vec::new(),
            latest: 0.0,
        }
    }

    /// The value is `value` from `now` on.
    pub fn record(&mut self, now: Time, value: f64) {
        let elapsed = now.millis_since(self.start);
        while elapsed / self.step_millis >= MOST_STEPS as u64 {
            self.peaks.resize(MOST_STEPS, self.latest);
            let pairs = self.peaks.chunks(2);
            self.peaks = pairs.map(|pair| pair[0].max(pair[1])).collect();
            self.step_millis *= 2;
        }
        let step = (elapsed / self.step_millis) as usize;
        self.peaks
            .resize(self.peaks.len().max(step + 1), self.latest);
        self.latest = value as f32;
        self.peaks[step] = self.peaks[step].max(self.latest);
    }

    /// When the step after the last recorded one begins.
    pub fn next_step(&self) -> Time {
        (self.start).plus_millis(self.peaks.len() as u64 * self.step_millis)
    }

    /// Minutes since `origin`, and the value then.
    pub fn points(&self, origin: Time) -> Vec<(f64, f64)> {
        let minutes = |step: u64| {
            let time = self.start.plus_millis(step * self.step_millis);
            time.since(origin).as_secs_f64() / 60.0
        };
        let steps = (0..).zip(&self.peaks);
        steps.map(|(step, &v)| (minutes(step), v.into())).collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_brief_peak_survives_a_long_trace() {
        let mut series = Series::new(Time::ZERO);
        for (second, value) in [(0, 1.0), (7, 9.0), (8, 2.0), (1_000_000, 3.0)] {
            series.record(Time::from_secs(second), value);
        }
        let values: Vec<f64> = series.points(Time::ZERO).iter().map(|p| p.1).collect();
        assert!(values.len() <= MOST_STEPS);
        assert_eq!((values[0], values[values.len() - 1]), (9.0, 3.0));
        assert!(
            values[1..values.len() - 1]
                .iter()
                .all(|&value| value == 2.0)
        );
    }
}
