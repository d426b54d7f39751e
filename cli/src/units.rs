//! Numbers, durations and dates as people read them.

use chrono::DateTime;

/// `1,234,567`.
pub fn count(number: u64) -> String {
    match number {
        ..1000 => number.to_string(),
        _ => format!("{},{:03}", count(number / 1000), number % 1000),
    }
}

/// `1 route`, `2 prefixes`.
pub fn plural(number: u64, noun: &str) -> String {
    let ending = match number {
        1 => "",
        _ if noun.ends_with('x') => "es",
        _ => "s",
    };
    format!("{} {noun}{ending}", count(number))
}

/// A sum of seconds, rounded up so that a little never looks like none.
pub fn seconds(seconds: f64) -> String {
    count(seconds.ceil() as u64)
}

pub fn percent(share: f64) -> String {
    format!("{:.1}%", 100.0 * share)
}

/// To the second, with the two largest units: `45s`, `23m07s`, `4h10m`.
pub fn duration(seconds: f64) -> String {
    match seconds.round() as u64 {
        s @ ..60 => format!("{s}s"),
        s @ ..3600 => format!("{}m{:02}s", s / 60, s % 60),
        s => format!("{}h{:02}m", s / 3600, s / 60 % 60),
    }
}

/// In UTC.
pub fn date_time(seconds: u64) -> String {
    let moment = DateTime::from_timestamp(seconds as i64, 0).unwrap_or_default();
    moment.naive_utc().to_string()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn spelling() {
        assert_eq!(count(1_059_080), "1,059,080");
        assert_eq!(seconds(0.001), "1");
        assert_eq!(duration(59.6), "1m00s");
        assert_eq!(duration(15_000.0), "4h10m");
        assert_eq!(date_time(1_609_476_900), "2021-01-01 04:55:00");
    }
}
