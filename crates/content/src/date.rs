//! A manifest's dates: on the calendar, or counted from a target's start. They have no time zone.
//!
//! Moodle's form takes them as they are, in the teacher's zone, so daylight saving moves none.

use std::fmt;

use chrono::{Datelike, Month, NaiveDate, NaiveDateTime, NaiveTime, Weekday};
use mdl_base::config::Calendar;
use mdl_base::pattern;

/// The years that Moodle's form offers.
const YEARS: std::ops::RangeInclusive<i32> = 1900..=2050;
const WEEKS: std::ops::RangeInclusive<i64> = -520..=520;
const END_OF_DAY: NaiveTime = NaiveTime::from_hms_opt(23, 59, 0).unwrap();

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Date {
    Fixed(NaiveDateTime),
    /// Week 1 is the seven days from the start on.
    InWeek(i64, Weekday, NaiveTime),
    StartOfWeek(i64),
    EndOfWeek(i64),
}

impl Date {
    /// Stands between dates of which the latest counts. Which that is may depend on the calendar.
    pub const OR_LATER: &str = " or, if later, ";

    /// With no time, a deadline is at the end of its day or week, and any other date at the start.
    pub fn parse(text: &str, is_deadline: bool) -> Option<Self> {
        if let [only] = Self::readings(text, is_deadline)[..] { Some(only) } else { None }
    }

    /// `05/10/2026` has two.
    pub fn readings(text: &str, is_deadline: bool) -> Vec<Self> {
        let text = text.to_lowercase().replace(',', " ").split_whitespace().collect::<Vec<_>>().join(" ");
        let clock =
            pattern!(r"^(.+?)(?: at | |t)(?:(\d\d?):(\d\d)(?::00)?|(\d\d?)(?::(\d\d))? ?([ap])\.?m\.?)$");
        let (day, time) = match clock.captures(&text) {
            Some(found) => {
                let number = |a, b| {
                    found.get(a).or(found.get(b)).map_or(Some(0), |own| own.as_str().parse::<u32>().ok())
                };
                let hour = match found.get(6).map(|half| half.as_str() == "p") {
                    Some(is_pm) => number(2, 4)
                        .filter(|hour| (1..=12).contains(hour))
                        .map(|hour| hour % 12 + 12 * u32::from(is_pm)),
                    None => number(2, 4),
                };
                let time = hour
                    .zip(number(3, 5))
                    .and_then(|(hour, minute)| NaiveTime::from_hms_opt(hour, minute, 0));
                let Some(time) = time else { return Vec::new() };
                (found.get(1).map_or("", |day| day.as_str()), Some(time))
            }
            None => (&*text, None),
        };
        let at = time.unwrap_or(if is_deadline { END_OF_DAY } else { NaiveTime::MIN });
        let Some(rest) = day.strip_prefix("week ") else {
            return days(day).into_iter().map(|day| Self::Fixed(day.and_time(at))).collect();
        };
        let (week, day) = rest.split_once(' ').unwrap_or((rest, if is_deadline { "end" } else { "start" }));
        let date = week.parse().ok().filter(|week| WEEKS.contains(week)).and_then(|week| match (day, time) {
            ("start", None) => Some(Self::StartOfWeek(week)),
            ("end", None) => Some(Self::EndOfWeek(week)),
            _ => Some(Self::InWeek(week, day.parse().ok()?, at)),
        });
        date.into_iter().collect()
    }

    /// `date` in weeks, if the calendar counts its week.
    pub fn counted(date: NaiveDateTime, calendar: &Calendar) -> Self {
        calendar
            .week_of(date.date())
            .map_or(Self::Fixed(date), |week| Self::InWeek(week, date.weekday(), date.time()))
    }

    /// `None` if it takes a start and there is none.
    pub fn on(self, calendar: &Calendar) -> Option<NaiveDateTime> {
        let (week, day, time) = match self {
            Self::Fixed(date) => return Some(date),
            Self::InWeek(week, day, time) => (week, day.days_since(calendar.start?.weekday()), time),
            Self::StartOfWeek(week) => (week, 0, NaiveTime::MIN),
            Self::EndOfWeek(week) => (week, 6, END_OF_DAY),
        };
        Some(calendar.day(7 * (week - 1) + i64::from(day))?.and_time(time))
    }

    /// Of a date as a [`super::Spec`] has it.
    pub fn resolve(spelled: &str, calendar: &Calendar) -> Option<NaiveDateTime> {
        let all = spelled.split(Self::OR_LATER).map(|date| Self::parse(date, false)?.on(calendar));
        all.collect::<Option<Vec<_>>>()?.into_iter().max()
    }
}

/// The days that `text` may mean. A weekday before it has to be the right one.
fn days(text: &str) -> Vec<NaiveDate> {
    let parts = text.split([' ', '.', '/', '-']).filter(|part| !["", "of"].contains(part));
    let mut parts: Vec<_> = parts.collect();
    let weekday = parts.first().and_then(|first| first.parse::<Weekday>().ok());
    parts.drain(..usize::from(weekday.is_some()));
    let [a, b, c] = parts[..] else { return Vec::new() };
    let name = |part: &str| {
        Some(part.replace("sept", "sep").replace("sepe", "septe").parse::<Month>().ok()?.number_from_month())
    };
    let orders = match () {
        () if a.len() == 4 && name(a).is_none() && a.parse::<u32>().is_ok() => vec![[a, b, c]],
        () if name(a).is_some() => vec![[c, a, b]],
        () if name(b).is_some() || text.contains('.') => vec![[c, b, a]],
        () => vec![[c, b, a], [c, a, b]],
    };
    let day = |[year, month, day]: [&str; 3]| {
        let day = ["st", "nd", "rd", "th"].iter().find_map(|end| day.strip_suffix(end)).unwrap_or(day);
        let year = year.parse().ok().filter(|year| YEARS.contains(year))?;
        NaiveDate::from_ymd_opt(year, name(month).or(month.parse().ok())?, day.parse().ok()?)
    };
    let mut days: Vec<_> = orders
        .into_iter()
        .filter_map(day)
        .filter(|day| weekday.is_none_or(|own| own == day.weekday()))
        .collect();
    days.dedup();
    days
}

impl fmt::Display for Date {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Fixed(date) => date.format(mdl_core::Setting::DATE_FORMAT).fmt(f),
            Self::InWeek(week, day, time) => {
                write!(f, "week {week} {} {}", day.to_string().to_lowercase(), time.format("%H:%M"))
            }
            Self::StartOfWeek(week) => write!(f, "week {week}"),
            Self::EndOfWeek(week) => write!(f, "week {week} end"),
        }
    }
}

#[cfg(test)]
mod tests {
    use mdl_base::config::Break;

    use super::*;

    fn calendar(start: &str, breaks: &[(&str, &str)]) -> Calendar {
        let breaks = breaks
            .iter()
            .map(|(first, last)| Break { first: first.parse().unwrap(), last: last.parse().unwrap() });
        Calendar { start: start.parse().ok(), breaks: breaks.collect() }
    }

    fn assert_deadlines(calendar: &Calendar, cases: &[(&str, &str)]) {
        for (text, expected) in cases {
            let spelled = Date::parse(text, true).unwrap_or_else(|| panic!("{text}")).to_string();
            let date = Date::resolve(&spelled, calendar).unwrap();
            assert_eq!(Date::Fixed(date).to_string(), *expected, "{text}");
            assert_eq!(Date::resolve(&Date::counted(date, calendar).to_string(), calendar), Some(date));
        }
    }

    #[test]
    fn weeks_count_from_any_weekday_and_keep_their_time() {
        let cases = [
            ("week 1 wed", "2026-09-09 23:59"),
            ("Week 1 Tuesday, 8:00", "2026-09-15 08:00"),
            ("week 0 mon 12:00", "2026-09-07 12:00"),
            ("week 9 fri 23:59", "2026-11-06 23:59"),
            ("week 2", "2026-09-22 23:59"),
        ];
        assert_deadlines(&calendar("2026-09-09", &[]), &cases);
    }

    #[test]
    fn a_break_shifts_later_weeks_and_a_holiday_none() {
        let breaks = [
            ("2025-10-27", "2025-11-09"),
            ("2026-10-26", "2026-11-08"),
            ("2026-11-26", "2026-11-27"),
            ("2026-12-07", "2026-12-11"),
        ];
        let cases = [
            ("week 7", "2026-10-25 23:59"),
            ("week 8 mon 8:00", "2026-11-09 08:00"),
            ("week 11 fri", "2026-12-04 23:59"),
            ("week 12 mon", "2026-12-14 23:59"),
            ("2026-10-28", "2026-10-28 23:59"),
        ];
        assert_deadlines(&calendar("2026-09-07", &breaks), &cases);
    }

    #[test]
    fn any_spelling_with_one_reading_is_a_date() {
        let days = [
            "5 Oct 2026",
            "05.10.2026",
            "5. 10. 2026",
            "2026/10/05",
            "October 5th, 2026",
            "Mon, 5 Oct 2026",
            "Mon 05/10/2026",
        ];
        for time in ["20:00", "8:00 pm", "at 8pm", "8 P.M."] {
            let texts = days.map(|day| format!("{day} {time}"));
            assert_deadlines(
                &Calendar::default(),
                &texts.each_ref().map(|text| (&**text, "2026-10-05 20:00")),
            );
        }
        let others = [
            ("2026-10-05T08:00:00", "2026-10-05 08:00"),
            ("13/10/2026 12:05 am", "2026-10-13 00:05"),
            ("10/13/2026", "2026-10-13 23:59"),
            ("July 4 2026", "2026-07-04 23:59"),
            ("1 Sept 2026", "2026-09-01 23:59"),
            ("1 September 2026", "2026-09-01 23:59"),
        ];
        assert_deadlines(&Calendar::default(), &others);
    }

    #[test]
    fn what_is_not_clear_is_no_date() {
        let texts = "week 5 08:00; 2026-02-30; 05/10/2026; 2026-10-05 08:00 +02:00; 2026-10-05 24:00; 26-10-05; \
            Tue 5 Oct 2026; 5 Oct; 5 Oct 2026 13 pm; 5 Oct 2026 8";
        assert_eq!(texts.split("; ").find(|text| Date::parse(text, false).is_some()), None);
        assert_eq!(Date::readings("05/10/2026", false).len(), 2);
    }
}
