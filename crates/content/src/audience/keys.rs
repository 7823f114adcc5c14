//! What front matter says about who may see a file, in mdl's words or another tool's.

use std::collections::BTreeMap;

use chrono::{DateTime, NaiveDate, NaiveDateTime};
use mdl_base::diagnostic::Diagnostic;
use mdl_base::pattern;
use serde_json::Value;

use super::text::Rules;
use super::{Reason, foreign_keys};
use crate::date::Date;
use crate::release::Release;

/// In lower case. Where mdl cannot honour one of these, ignoring it would show students too much.
const RESTRICTING: [&str; 20] = [
    "draft",
    "visible",
    "published",
    "publish",
    "password",
    "opens",
    "closes",
    "available",
    "groups",
    "overrides",
    "solutions",
    "requires",
    "timelimit",
    "attempts",
    "review",
    "publishdate",
    "expirydate",
    "headless",
    "cascade",
    "execute",
];
/// Quarto shows no code in these unless it is asked to.
const WITHOUT_ECHO: [&str; 4] = ["revealjs", "beamer", "pptx", "dashboard"];

#[derive(Debug, Clone, Default, PartialEq, Hash)]
pub struct Wishes {
    pub reason: Option<Reason>,
    /// Whether that holds for all files below, even at the top of the course.
    pub cascades: bool,
    /// Whether a key says that it is meant for Moodle.
    pub is_declared: bool,
    /// Whether its `date` has yet to come, which keeps it out of a Hugo site.
    pub is_dated_ahead: bool,
    /// Whether it has a key that only a quiz would have.
    pub suggests_quiz: bool,
}

pub(super) fn may_restrict(key: &str) -> bool {
    RESTRICTING.contains(&key) || ["mod", "echo"].contains(&key)
}

pub fn flag(value: &Value) -> Option<bool> {
    match (value, &*word(value)) {
        (Value::Bool(flag), _) => Some(*flag),
        (_, "true" | "yes" | "on" | "y" | "1") => Some(true),
        (_, "false" | "no" | "off" | "n" | "0") => Some(false),
        _ => None,
    }
}

pub(super) fn word(value: &Value) -> String {
    match value {
        Value::String(text) => text.trim().to_lowercase(),
        Value::Number(number) => number.to_string(),
        // TOML's dates come as a map of one entry.
        Value::Object(map) if map.keys().any(|key| key.starts_with("$__toml")) => {
            map.values().map(word).collect()
        }
        _ => String::new(),
    }
}

pub(super) fn time(value: &Value) -> Option<NaiveDateTime> {
    let text = word(value).replacen(' ', "t", 1);
    let exact =
        DateTime::parse_from_rfc3339(&text).map(|time| time.with_timezone(&chrono::Local).naive_local());
    let local = || {
        ["%Y-%m-%dt%H:%M:%S", "%Y-%m-%dt%H:%M"]
            .iter()
            .find_map(|form| NaiveDateTime::parse_and_remainder(&text, form).ok())
    };
    let day = || NaiveDate::parse_and_remainder(&text, "%Y-%m-%d").ok().map(|(day, _)| day.into());
    exact.ok().or_else(|| local().map(|(time, _)| time)).or_else(day)
}

/// Whether `value` would keep something from students under `key`, one of [`RESTRICTING`].
pub fn restricts(key: &str, value: &Value) -> bool {
    let (word, list) = (word(value), value.as_array().map_or(&[][..], Vec::as_slice));
    let is_date = word.starts_with("week")
        || word.contains(|c: char| c.is_ascii_digit()) && !word.contains("://") && !word.ends_with(".pdf");
    match key {
        "draft" | "headless" => flag(value) == Some(true),
        "visible" | "published" | "publish" => flag(value) == Some(false),
        "password" => word != "none" && *value != "" && *value != false,
        "opens" | "closes" | "publishdate" | "expirydate" | "timelimit" | "attempts" => is_date,
        "review" => ["never", "marks only", "after closes"].contains(&&*word),
        "available" => is_date || flag(value) == Some(false),
        "groups" => {
            list.iter().any(|group| !self::word(group).is_empty()) || !word.is_empty() && word != "none"
        }
        "overrides" => {
            value.as_object().is_some_and(|groups| groups.values().any(Value::is_object))
                || pattern!(r"\b(?:due|opens|closes|timelimit|attempts)\b").is_match(&value.to_string())
        }
        "solutions" => {
            word.starts_with("after")
                || flag(value) == Some(false)
                || ["never", "none", "hidden"].iter().any(|own| strsim::osa_distance(&word, own) <= 1)
                || word.starts_with("week")
                || !Date::readings(&word, false).is_empty()
                || time(value).is_some()
        }
        "requires" => list.iter().chain([value]).any(|path| self::word(path).contains(".md")),
        "cascade" => list.iter().chain([value]).any(|keys| wishes(keys, NaiveDateTime::MIN).reason.is_some()),
        "execute" => value.get("echo").or(value.get("include")).and_then(flag) == Some(false),
        _ => false,
    }
}

/// Such a key counts as `draft: true`, and gets the warning of any near miss.
fn is_misspelt_draft(key: &str, value: &Value) -> bool {
    strsim::osa_distance(&key.to_lowercase(), "draft") <= 1 && restricts("draft", value)
}

fn get<'a>(keys: &'a Value, name: &str) -> Option<&'a Value> {
    keys.as_object()?.iter().find(|(key, _)| key.eq_ignore_ascii_case(name)).map(|(_, value)| value)
}

pub fn wishes(keys: &Value, now: NaiveDateTime) -> Wishes {
    let says = |key: &str| get(keys, key).is_some_and(|value| restricts(key, value));
    let first_time = |names: &[&str]| names.iter().find_map(|name| time(get(keys, name)?));
    let is_not_rendered = ["build", "_build"]
        .iter()
        .filter_map(|name| get(keys, name)?.get("render"))
        .any(|render| flag(render) == Some(false) || ["never", "link"].contains(&&*word(render)));
    let is_draft = ["draft", "published", "publish", "headless"].into_iter().any(says)
        || is_not_rendered
        || keys.as_object().into_iter().flatten().any(|(key, value)| is_misspelt_draft(key, value))
        || get(keys, "dg-publish").and_then(flag) == Some(false);
    let is_out_of_date = |keys: &Value| {
        let first_time = |names: &[&str]| names.iter().find_map(|name| time(get(keys, name)?));
        first_time(&["publishDate", "pubdate", "published", "publish"]).is_some_and(|time| time > now)
            || first_time(&["expiryDate", "unpublishdate"]).is_some_and(|time| time < now)
    };
    let cascaded = get(keys, "cascade")
        .into_iter()
        .flat_map(|all| all.as_array().map_or(std::slice::from_ref(all), Vec::as_slice));
    let cascaded = cascaded.filter_map(|keys| wishes(keys, now).reason).max_by_key(Reason::audience);
    let own = match () {
        () if is_draft => Some(Reason::Draft),
        () if is_out_of_date(keys) => Some(Reason::OutOfDate),
        () if says("visible") || restricts("visible", &keys["settings"]["visible"]) => Some(Reason::Hidden),
        () if ["opens", "password", "available", "groups"].into_iter().any(says)
            || get(keys, "requires").is_some_and(|paths| *paths != Value::Array(Vec::new())) =>
        {
            Some(Reason::Restricted)
        }
        () => None,
    };
    Wishes {
        cascades: cascaded.is_some(),
        reason: own.into_iter().chain(cascaded).max_by_key(Reason::audience),
        is_declared: ["draft", "visible", "published", "publish"]
            .iter()
            .any(|key| get(keys, key).and_then(flag).is_some())
            || get(keys, "cmid").is_some(),
        suggests_quiz: keys.as_object().into_iter().flatten().any(|(key, value)| {
            ["attempts", "timelimit", "shuffle"].contains(&&**key)
                || word(value) == "quiz" && !["title", "name"].contains(&&**key)
                || word(value) == "lesson" && strsim::osa_distance(&key.to_lowercase(), "mod") <= 1
        }),
        is_dated_ahead: first_time(&["date"]).is_some_and(|time| time > now),
    }
}

/// The keys that look like a wish to hide or restrict and do neither, each with its error. mdl honours those that are `known`.
pub fn doubts(keys: &Value, known: &[&str], now: NaiveDateTime) -> Vec<(String, Diagnostic)> {
    let is_settled =
        ["draft", "visible", "published", "publish", "dg-publish"].iter().any(|key| keys.get(key).is_some());
    let say_which = "write `draft: true` to keep it out of Moodle, `visible: false` to hide it there, or `draft: false` to send it";
    let doubt = |written: &str, value: &Value| {
        let (key, leak) = (written.to_lowercase(), |message: String, hint: &str| {
            Some(Diagnostic::leak(message).hint(hint))
        });
        let is_near = |own: &&str| {
            let allowed = if own.len() < 8 { 1 } else { 2 };
            let plain = key.replace(['_', '-'], "");
            // Site generators have such a key for their navigation, with a slug.
            let is_common = key == "group"
                && value.as_str().is_some_and(|own| !own.contains(|c: char| c.is_uppercase() || c == ' '));
            strsim::osa_distance(&plain, own) <= allowed && restricts(own, value) && !is_common
        };
        match &*key {
            "password" if known.contains(&written) && value.is_null() => leak(
                "`password` is empty, so the quiz would have none".into(),
                "write it in quotes, or `password: none`",
            ),
            "available" | "groups" | "overrides" | "solutions"
                if value.is_null() && known.contains(&written) =>
            {
                leak(format!("`{written}` has no value"), "give it one, or remove it")
            }
            "draft" | "visible" if value.is_null() => {
                leak(format!("`{written}` has no value"), "write `true` or `false`")
            }
            _ if known.contains(&written) => nested(value)
                .filter(|_| key == "settings")
                .filter(|inner| !["visible", "password", "available"].contains(&&**inner))
                .and_then(|inner| {
                    leak(
                        format!("`{inner}` is indented below `{written}`, so it keeps nothing from students"),
                        "remove its indent",
                    )
                }),
            "published" | "publish"
                if (flag(value).is_none() || word(value) == "on") && time(value).is_none() =>
            {
                leak(
                    format!("mdl cannot tell whether `{written}` keeps this from students"),
                    "write `true` or `false`",
                )
            }
            "publishdate" | "expirydate" if time(value).is_none() && !word(value).is_empty() => {
                leak(format!("mdl cannot read the date of `{written}`"), "write it as in `2027-01-11`")
            }
            "published" | "publish" | "publishdate" | "expirydate" | "headless" | "children" => None,
            _ if is_misspelt_draft(written, value) => None,
            "cascade" => doubts(value, &["draft", "visible"], now).pop().map(|(_, problem)| problem),
            "execute" if value.is_null() || restricts(&key, value) => None,
            _ if RESTRICTING.contains(&&*key) && key == written && restricts(&key, value) => leak(
                format!("mdl cannot honour `{key}` here, so students would get this without it"),
                "remove it, and set the restriction in Moodle; `visible: false` hides this until then",
            ),
            _ if let Some(own) = RESTRICTING.into_iter().filter(|own| *own != written).find(is_near) => leak(
                format!("mdl does not know the key `{written}`, so it restricts nothing"),
                &format!("did you mean `{own}`?"),
            ),
            _ if foreign_keys::is_password(written, value) => leak(
                format!("mdl does not know the key `{written}`, so it restricts nothing"),
                "did you mean `password`?",
            ),
            _ if is_settled => None,
            _ if foreign_keys::asks_to_hide(written, value, now) => {
                leak(format!("`{written}` keeps nothing from students"), say_which)
            }
            _ => nested(value).and_then(|inner| {
                leak(
                    format!("`{inner}` is indented below `{written}`, so it keeps nothing from students"),
                    "remove its indent",
                )
            }),
        }
    };
    let all = keys.as_object().into_iter().flatten();
    all.filter_map(|(key, value)| Some((key.clone(), doubt(key, value)?))).collect()
}

/// A key that would restrict if it stood at the top.
fn nested(value: &Value) -> Option<String> {
    let counts = |key: &str, value: &Value| {
        ["draft", "visible", "published", "publish", "password", "opens", "available", "publishdate"]
            .contains(&key)
            && restricts(key, value)
    };
    match value {
        Value::Object(keys) => keys.iter().find_map(|(key, value)| {
            counts(&key.to_lowercase(), value).then(|| key.clone()).or_else(|| nested(value))
        }),
        Value::Array(items) => items.iter().find_map(nested),
        Value::String(text) => {
            // After `>`, the lines have become one.
            let folded =
                pattern!(r"(?:draft: true|visible: false)\n$").find(text).map(|last| last.as_str().trim());
            text.lines().skip(1).chain(folded).filter_map(|line| line.split_once(':')).find_map(
                |(key, value)| counts(&key.trim().to_lowercase(), &value.into()).then(|| key.trim().into()),
            )
        }
        _ => None,
    }
}

/// `rules`, those of its project, with what a text's or a folder's own keys say about its blocks.
pub fn rules(keys: &Value, mut rules: Rules) -> Rules {
    let formats: Vec<_> = match &keys["format"] {
        Value::Object(formats) => formats.keys().cloned().collect(),
        format => format.as_str().map(String::from).into_iter().collect(),
    };
    if !formats.is_empty()
        && formats.iter().all(|format| WITHOUT_ECHO.iter().any(|own| format.ends_with(own)))
    {
        rules.hides_cells = true;
    }
    let mut options = Vec::new();
    cell_options(keys, 0, &mut options);
    rules.hides_cells = options.into_iter().reduce(|a, b| a || b).unwrap_or(rules.hides_cells);
    if let Some(release) =
        keys.get("solutions").filter(|own| restricts("solutions", own) || word(own) == "shown")
    {
        rules.hides_solutions = Release::parse(&word(release)) != Some(Release::Shown);
    }
    rules.hides_outputs |= ["output", "include"].iter().any(|key| flag(&keys["execute"][key]) == Some(false));
    rules.reads_rubric = word(&keys["mod"]) == "assign";
    rules.has_percent_comments |= ["jupytext", "kernelspec"].iter().any(|key| keys.get(key).is_some());
    switches(keys, "", &mut rules.switches);
    rules
}

/// Whether each `echo` and `include` hides, wherever it stands, but for those of formats other than a web page.
fn cell_options(keys: &Value, depth: usize, found: &mut Vec<bool>) {
    let has_html = keys.get("html").is_some();
    for (key, value) in keys.as_object().into_iter().flatten().filter(|(key, _)| !has_html || *key == "html")
    {
        let is_near = |own: &str| strsim::osa_distance(&key.to_lowercase(), own) <= 1;
        match flag(value) {
            Some(is_on) if is_near("echo") => found.push(!is_on),
            Some(false) if is_near("include") => found.push(true),
            None if key == "echo" => found.push(word(value) != "fenced"),
            // `echo:false`, which YAML reads as text.
            None if key == "execute" && value.is_string() => found.push(true),
            _ if depth < 3 && key != "params" => cell_options(value, depth + 1, found),
            _ => {}
        }
    }
}

fn switches(keys: &Value, prefix: &str, found: &mut BTreeMap<String, bool>) {
    for (key, value) in keys.as_object().into_iter().flatten() {
        let path = format!("{prefix}{}", key.to_lowercase());
        match value {
            Value::Bool(flag) => drop(found.insert(path, *flag)),
            _ => switches(value, &(path + "."), found),
        }
    }
}
