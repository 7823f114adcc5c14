//! `[targets.NAME]`: the courses in Moodle that the files can feed, and the choice among them.

use std::collections::BTreeMap;
use std::num::NonZeroU64;

use chrono::NaiveDate;
use chrono_tz::Tz;
use mdl_core::CourseId;
use serde::{Deserialize, Deserializer};

use super::{Break, Calendar, SiteUrl};
use crate::diagnostic::{Diagnostic, suggest};

/// A target as `mdl.toml` has it.
#[derive(Debug, Deserialize, schemars::JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Written {
    #[schemars(with = "Option<String>")]
    pub(super) base_url: Option<SiteUrl>,
    course: NonZeroU64,
    #[serde(default, deserialize_with = "day")]
    #[schemars(with = "Option<String>")]
    start: Option<NaiveDate>,
    #[serde(default, deserialize_with = "zone")]
    #[schemars(with = "Option<String>")]
    timezone: Option<Tz>,
    /// The weeks that `week N` does not count, each as in "2026-10-26..2026-11-08".
    #[serde(default)]
    #[schemars(with = "Vec<String>")]
    breaks: Vec<Break>,
}

#[derive(Debug, Clone, PartialEq)]
pub struct Target {
    pub name: String,
    /// Its own, if it names one.
    pub site: Option<SiteUrl>,
    pub course: CourseId,
    pub calendar: Calendar,
    pub timezone: Option<Tz>,
    /// Whether hand-written ids are those of its site.
    pub has_written_ids: bool,
}

/// With or without quotes.
pub(super) fn text<'de, D: Deserializer<'de>>(deserializer: D) -> Result<String, D::Error> {
    Ok(match toml::Value::deserialize(deserializer)? {
        toml::Value::String(text) => text,
        other => other.to_string(),
    })
}

fn day<'de, D: Deserializer<'de>>(deserializer: D) -> Result<Option<NaiveDate>, D::Error> {
    text(deserializer)?
        .parse()
        .map(Some)
        .map_err(|_| serde::de::Error::custom("expected a day, such as 2026-09-07"))
}

fn zone<'de, D: Deserializer<'de>>(deserializer: D) -> Result<Option<Tz>, D::Error> {
    let name = String::deserialize(deserializer)?;
    name.parse().map(Some).map_err(|_| {
        let nearest = crate::diagnostic::nearest(&name, chrono_tz::TZ_VARIANTS.map(Tz::name));
        serde::de::Error::custom(format!(
            "expected a time zone, such as \"{}\"",
            nearest.unwrap_or("Europe/Vienna")
        ))
    })
}

/// `name` is the one asked for, and `site` the course's own `base_url`.
pub fn choose(
    targets: &BTreeMap<String, Written>,
    name: Option<&str>,
    site: Option<&SiteUrl>,
) -> Result<Option<Target>, Diagnostic> {
    let names: Vec<_> = targets.keys().map(String::as_str).collect();
    let (name, written) = match (name, &names[..]) {
        (None, []) => return Ok(None),
        (Some(name), []) => {
            return Err(Diagnostic::error(format!(
                "there is no target `{name}`, since mdl.toml has no targets"
            ))
            .hint("`mdl init --course ID --target NAME` adds one"));
        }
        (Some(name), _) | (None, &[name]) => targets.get_key_value(name).ok_or_else(|| {
            Diagnostic::error(format!("mdl.toml has no target `{name}`")).hint(suggest(name, &names))
        })?,
        (None, _) => {
            return Err(Diagnostic::error(format!(
                "it is not clear which target is meant: {}",
                names.join(", ")
            ))
            .hint("name one with `--target`, with `MDL_TARGET`, or as `target` in mdl.toml"));
        }
    };
    let has_written_ids = match site {
        Some(site) => written.base_url.as_ref().is_none_or(|own| own == site),
        None => targets.values().all(|other| other.base_url == written.base_url),
    };
    let (site, course) = (written.base_url.clone(), CourseId(written.course.get()));
    Ok(Some(Target {
        name: name.clone(),
        site,
        course,
        calendar: Calendar { start: written.start, breaks: Calendar::joined(written.breaks.clone()) },
        timezone: written.timezone,
        has_written_ids,
    }))
}
