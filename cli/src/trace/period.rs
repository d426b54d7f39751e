//! `--since` and `--until`.

use anyhow::{Result, ensure};
use chrono::{DateTime, NaiveDate, NaiveDateTime, NaiveTime};

use super::event::Timestamp;

/// The part of a trace that counts. The default is all of it.
#[derive(Clone, Copy, Debug, Default, clap::Args)]
pub struct Period {
    /// Start at this time in UTC, such as 2021-01-01T05:00; earlier updates only fill the table
    #[arg(long, value_name = "TIME", value_parser = parse_time)]
    pub since: Option<Timestamp>,

    /// Stop just before this time
    #[arg(long, value_name = "TIME", value_parser = parse_time)]
    pub until: Option<Timestamp>,
}

impl Period {
    pub(super) fn check(self) -> Result<()> {
        if let (Some(since), Some(until)) = (self.since, self.until) {
            ensure!(
                since < until,
                "--since {since} is not before --until {until}"
            );
        }
        Ok(())
    }

    pub(super) fn starts_after(self, time: Timestamp) -> bool {
        self.since.is_some_and(|since| time < since)
    }

    pub(super) fn has_ended_by(self, time: Timestamp) -> bool {
        self.until.is_some_and(|until| time >= until)
    }

    /// What is left of the first and last moment of a trace.
    pub(super) fn clip(
        self,
        (start, end): (Timestamp, Timestamp),
    ) -> Option<(Timestamp, Timestamp)> {
        let start = self.since.map_or(start, |since| since.max(start));
        let end = self.until.map_or(end, |until| until.min(end));
        (start <= end).then_some((start, end))
    }

    /// As on the command line.
    pub(super) fn options(self) -> impl Iterator<Item = String> {
        let since = self.since.map(|time| format!("--since {time}"));
        let until = self.until.map(|time| format!("--until {time}"));
        since.into_iter().chain(until)
    }
}

fn parse_time(text: &str) -> Result<Timestamp, &'static str> {
    let text = text.trim();
    let utc = text
        .trim_end_matches("UTC")
        .trim_end_matches('Z')
        .trim_end();
    let utc = utc.replacen(' ', "T", 1);
    // The last form is that of the collectors' file names.
    let forms = ["%Y-%m-%dT%H:%M:%S", "%Y-%m-%dT%H:%M", "%Y%m%d.%H%M"];
    let days = ["%Y-%m-%d", "%Y%m%d"]
        .into_iter()
        .filter(|_| matches!(utc.len(), 8 | 10));
    let moments = forms
        .iter()
        .map(|form| NaiveDateTime::parse_from_str(&utc, form));
    let midnights =
        days.map(|form| Ok(NaiveDate::parse_from_str(&utc, form)?.and_time(NaiveTime::MIN)));
    let seconds = (moments.chain(midnights).find_map(Result::ok))
        .map(|time| time.and_utc().timestamp())
        .or_else(|| Some(DateTime::parse_from_rfc3339(text).ok()?.timestamp()))
        // A shorter number is more likely a year or an hour.
        .or_else(|| text.parse().ok().filter(|_| text.len() > 8));
    let seconds = seconds.and_then(|seconds| u32::try_from(seconds).ok());
    seconds
        .map(|seconds| Timestamp::new(seconds, 0))
        .ok_or("expected a time in UTC such as 2021-01-01T05:00, a date, or seconds since 1970")
}
