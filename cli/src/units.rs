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

pub fn percent(share: f64) -> String {
    format!("{:.1}%", 100.0 * share)
}

pub fn whole_percent(share: f64) -> String {
    // Adding zero turns a negative zero into a plain one.
    format!("{}%", (100.0 * share).round() + 0.0)
}

/// To the second, with the two largest units: `45s`, `23m07s`, `4h10m`, `7,230h`.
pub fn duration(seconds: f64) -> String {
    match seconds.round() as u64 {
        s @ ..60 => format!("{s}s"),
        s @ ..3600 => format!("{}m{:02}s", s / 60, s % 60),
        s @ ..360_000 => format!("{}h{:02}m", s / 3600, s / 60 % 60),
        s => format!("{}h", count((s + 1800) / 3600)),
    }
}

/// The seconds in `90`, `90s`, `15m` or `1h30m`.
pub fn parse_duration(text: &str) -> Result<u32, String> {
    let part = |part: &str| {
        let digits = part.trim_end_matches(['h', 'm', 's']);
        let unit = match &part[digits.len()..] {
            "h" => 3600,
            "m" => 60,
            _ => 1,
        };
        digits.parse::<u32>().ok()?.checked_mul(unit)
    };
    let mut parts = text.split_inclusive(['h', 'm', 's']).map(part);
    let seconds = parts.try_fold(0u32, |sum, part| sum.checked_add(part?));
    let seconds = seconds.filter(|_| !text.is_empty());
    seconds.ok_or_else(|| "expected a time such as 90s, 15m or 1h30m".to_owned())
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
        assert_eq!(duration(7230.4 * 3600.0), "7,230h");
        assert_eq!(duration(59.6), "1m00s");
        assert_eq!(duration(15_000.0), "4h10m");
        assert_eq!(date_time(1_609_476_900), "2021-01-01 04:55:00");
    }

    #[test]
    fn a_duration_is_read_as_it_is_written() {
        for (text, seconds) in [("0", 0), ("90s", 90), ("23m07s", 1387), ("4h10m", 15_000)] {
            assert_eq!(parse_duration(text), Ok(seconds));
        }
        for text in ["", "m", "-1", "1.5h", "5 m", "1d", "9999999h", "5ms"] {
            assert!(parse_duration(text).is_err(), "{text}");
        }
    }
}
