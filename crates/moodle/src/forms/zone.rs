//! Moodle's forms have dates in the time zone of the user's profile. This finds that zone, and turns them into the course's.

use chrono::{DateTime, Datelike, NaiveDateTime, Offset, TimeDelta, TimeZone, Utc};
use chrono_tz::{TZ_VARIANTS, Tz};
use mdl_core::CourseId;
use serde_json::json;

use super::session::Session;
use crate::Result;
use crate::reply::list;

/// Weekly, so that zones which change their clocks on different Sundays differ.
const PROBES: i64 = 106;

#[derive(Debug, Clone, Copy)]
pub struct Zones {
    pub user: Tz,
    pub course: Tz,
}

impl Zones {
    pub fn to_course(self, date: NaiveDateTime) -> NaiveDateTime {
        convert(date, self.user, self.course)
    }

    pub fn to_user(self, date: NaiveDateTime) -> NaiveDateTime {
        convert(date, self.course, self.user)
    }
}

/// As PHP has it: of a time that comes twice the first, and for one that is skipped, the hour after.
pub fn moment(date: NaiveDateTime, zone: Tz) -> Option<DateTime<Tz>> {
    [date, date + TimeDelta::hours(1)].iter().find_map(|date| zone.from_local_datetime(date).earliest())
}

fn convert(date: NaiveDateTime, from: Tz, to: Tz) -> NaiveDateTime {
    moment(date, from).filter(|_| from != to).map_or(date, |moment| moment.with_timezone(&to).naive_local())
}

/// `None` if Moodle's pages name none. `likely` is taken if its clocks go the same way.
pub async fn of_user(session: &Session, course: CourseId, likely: Option<Tz>) -> Result<Option<Tz>> {
    let Some(name) = session.zone_name().await? else { return Ok(None) };
    if let Ok(zone) = name.parse() {
        return Ok(Some(zone));
    }
    // The name is in the user's language, so Moodle is asked how the clocks go.
    let first = Utc.with_ymd_and_hms(Utc::now().year(), 1, 1, 12, 0, 0).unwrap();
    let moments: Vec<_> = (0..PROBES).map(|week| first + TimeDelta::weeks(week)).collect();
    let asked =
        moments.iter().map(|at| json!({"timestamp": at.timestamp(), "format": "%z", "type": "gregorian"}));
    let arguments =
        json!({"contextlevel": "course", "instanceid": course, "timestamps": asked.collect::<Vec<_>>()});
    let answer = session.call("core_get_user_dates", arguments).await?;
    let offsets: Vec<_> =
        list(&answer["dates"]).iter().filter_map(|offset| offset.as_str()?.parse().ok()).collect();
    let fits = |zone: &Tz| {
        moments.iter().map(|at| at.with_timezone(zone).offset().fix()).eq(offsets.iter().copied())
    };
    let fitting = TZ_VARIANTS.into_iter().filter(fits);
    Ok(likely.filter(fits).or_else(|| fitting.min_by_key(|zone| strsim::levenshtein(zone.name(), &name))))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_date_is_the_same_moment_also_between_the_two_changes_of_the_clocks() {
        let zones = Zones { user: Tz::America__New_York, course: Tz::Europe__Vienna };
        for (course, user) in
            [("2026-10-05T08:00:00", "2026-10-05T02:00:00"), ("2026-10-28T03:00:00", "2026-10-27T22:00:00")]
        {
            let [course, user] = [course, user].map(|date| date.parse().unwrap());
            assert_eq!((zones.to_user(course), zones.to_course(user)), (user, course));
        }
    }
}
