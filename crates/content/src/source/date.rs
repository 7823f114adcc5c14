//! A manifest's dates: on the calendar, or counted from a target's start. They have no time zone.
//!
//! Moodle's form takes them as they are, in the teacher's zone, so daylight saving moves none.

use std::fmt;

use chrono::{Datelike, NaiveDate, NaiveDateTime, NaiveTime, TimeDelta, Weekday};

/// The years that Moodle's form offers.
const YEARS: std::ops::RangeInclusive<i32> = 1900..=2050;
const WEEKS: std::ops::RangeInclusive<i64> = -520..=520;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Date {
    Fixed(NaiveDateTime),
    /// Week 1 is the seven days from the start on.
    InWeek(i64, Weekday, NaiveTime),
}

impl Date {
    /// With no time, a deadline is at the end of its day, and any other date at the start.
    pub fn parse(text: &str, is_deadline: bool) -> Option<Self> {
        let text = text.to_lowercase().replace(',', " ");
        let time = |words: &[&str]| match words {
            [] if is_deadline => NaiveTime::from_hms_opt(23, 59, 0),
            [] => Some(NaiveTime::MIN),
            [time] => {
                ["%H:%M", "%H:%M:00"].iter().find_map(|format| NaiveTime::parse_from_str(time, format).ok())
            }
            _ => None,
        };
        let fixed = |day: &str, rest: &[&str]| {
            let day = day.parse::<NaiveDate>().ok().filter(|day| YEARS.contains(&day.year()))?;
            Some(Self::Fixed(day.and_time(time(rest)?)))
        };
        match text.split_whitespace().collect::<Vec<_>>()[..] {
            ["week", week, day, ref rest @ ..] => Some(Self::InWeek(
                week.parse().ok().filter(|week| WEEKS.contains(week))?,
                day.parse().ok()?,
                time(rest)?,
            )),
            [both] if both.contains('t') => both.split_once('t').and_then(|(day, time)| fixed(day, &[time])),
            [day, ref rest @ ..] => fixed(day, rest),
            [] => None,
        }
    }

    /// `date`, counted from `start` if it lies in the year after that, or in the week before.
    pub fn counted_from(date: NaiveDateTime, start: NaiveDate) -> Self {
        let week = (date.date() - start).num_days().div_euclid(7) + 1;
        if (0..=53).contains(&week) {
            Self::InWeek(week, date.weekday(), date.time())
        } else {
            Self::Fixed(date)
        }
    }

    /// `None` if it takes a start and there is none.
    pub fn on_calendar(self, start: Option<NaiveDate>) -> Option<NaiveDateTime> {
        match self {
            Self::Fixed(date) => Some(date),
            Self::InWeek(week, day, time) => {
                let days = 7 * (week - 1) + i64::from(day.days_since(start?.weekday()));
                Some(start?.checked_add_signed(TimeDelta::days(days))?.and_time(time))
            }
        }
    }
}

impl fmt::Display for Date {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Fixed(date) => date.format(mdl_core::Setting::DATE_FORMAT).fmt(f),
            Self::InWeek(week, day, time) => {
                write!(f, "week {week} {} {}", day.to_string().to_lowercase(), time.format("%H:%M"))
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn weeks_count_from_any_weekday_and_keep_their_time() {
        let wednesday = "2026-09-09".parse().unwrap();
        let cases = [
            ("week 1 wed", "2026-09-09 23:59"),
            ("Week 1 Tuesday, 8:00", "2026-09-15 08:00"),
            ("week 0 mon 12:00", "2026-09-07 12:00"),
            ("week 9 fri 23:59", "2026-11-06 23:59"),
            ("2026-10-05T08:00:00", "2026-10-05 08:00"),
        ];
        for (text, expected) in cases {
            let date = Date::parse(text, true).unwrap().on_calendar(Some(wednesday)).unwrap();
            assert_eq!(Date::Fixed(date).to_string(), expected);
            let written = Date::counted_from(date, wednesday).to_string();
            assert_eq!(Date::parse(&written, false).unwrap().on_calendar(Some(wednesday)), Some(date));
        }
    }

    #[test]
    fn what_is_not_clear_is_no_date() {
        for text in
            ["week 5", "2026-02-30", "05.10.2026", "2026-10-05 08:00 +02:00", "2026-10-05 24:00", "26-10-05"]
        {
            assert_eq!(Date::parse(text, false), None, "{text}");
        }
    }
}
