//! What the names and attributes of a block, a span or a fence say about who may see it.

use mdl_base::diagnostic::nearest;
use mdl_base::pattern;

use super::Rules;

const TEACHERS: [&str; 3] = ["teacher", "teachers", "instructor"];
/// A name with one of these among its words is meant for them too.
const PEOPLE: [&str; 13] = [
    "lecturer",
    "lecturers",
    "tutor",
    "tutors",
    "staff",
    "lehrer",
    "lehrkraft",
    "lehrende",
    "dozent",
    "enseignant",
    "docente",
    "docent",
    "profesor",
];
/// As a whole name, also with `-only` or `-note` after it.
const SECRETS: [&str; 14] = [
    "ta",
    "tas",
    "private",
    "privat",
    "secret",
    "hidden",
    "hide",
    "comment",
    "draft",
    "internal",
    "confidential",
    "no-students",
    "not-for-students",
    "unpublished",
];
/// Words in their own right that are spelled nearly as a marker.
const NO_NEAR_MISS: [&str; 9] =
    ["instruction", "instructions", "constructor", "destructor", "teaser", "teach", "note", "nodes", "votes"];
/// What Quarto takes for a web page, and the other formats that it knows.
const HTML: [&str; 4] = ["html", "html4", "html5", "html:js"];
const OTHER_FORMATS: [&str; 17] = [
    "pdf",
    "latex",
    "beamer",
    "typst",
    "docx",
    "odt",
    "pptx",
    "revealjs",
    "epub",
    "markdown",
    "gfm",
    "commonmark",
    "ipynb",
    "jats",
    "asciidoc",
    "dashboard",
    "email",
];

#[derive(Debug, PartialEq)]
pub enum Meaning {
    /// It says nothing of who may see it.
    Nothing,
    /// It has a condition that holds.
    Shown,
    Withheld,
    /// It has this condition, which only the other tool can judge.
    Undecided(String),
    /// This looks like a wish to hide, and is none that mdl knows.
    NearMiss(String),
}

#[derive(Default)]
pub struct Marker {
    /// In lower case.
    names: Vec<String>,
    /// Whether those are Pandoc's classes, among which `hidden` and `notes` hide.
    has_classes: bool,
    pairs: Vec<(String, String)>,
    pub title: String,
}

impl Marker {
    /// `written` follows `:::`, as in `note Title`, `tip[Title]` or `{.a key=value} Title`.
    pub fn of_colons(written: &str) -> Self {
        let written = written.trim().trim_end_matches(':').trim();
        let (word, rest) = written.split_at(written.find([' ', '\t', '{', '[']).unwrap_or(written.len()));
        let list =
            rest.split_once('{').map(|(before, list)| (before, list.rsplit_once('}').unwrap_or((list, ""))));
        let (before, (list, after)) = list.unwrap_or((rest, ("", "")));
        let mut marker = Self::of_attributes(&format!("{word} {list}"));
        let ids = list.split([' ', ',']).chain([word]).filter_map(|word| word.strip_prefix('#'));
        marker.names.extend(ids.filter(|id| TEACHERS.contains(&&*name(id))).map(|id| format!("#{id}")));
        marker.title += format!("{before}{after}").trim().trim_matches(['[', ']']);
        marker
    }

    /// `list` stands between braces.
    pub fn of_attributes(list: &str) -> Self {
        let mut marker = Self { has_classes: true, ..Self::default() };
        for found in
            pattern!(r#"([\w-]+) *= *(?:["“]([^"”]*)["”]|'([^']*)'|([^\s,]*))|[^\s,]+"#).captures_iter(list)
        {
            let value = found.get(2).or(found.get(3)).or(found.get(4)).map_or("", |value| value.as_str());
            match found.get(1).map(|key| key.as_str().to_lowercase()).as_deref() {
                Some("class") => marker.names.extend(value.split_whitespace().map(name)),
                Some("title") => marker.title = value.into(),
                Some(key) => marker.pairs.push((key.into(), value.to_lowercase())),
                None if found[0].starts_with('#') => {}
                // A class that starts as a teacher's does has always hidden its block.
                None if TEACHERS
                    .iter()
                    .any(|own| found[0].strip_prefix('.').is_some_and(|class| class.starts_with(own))) =>
                {
                    marker.names.push(TEACHERS[0].into())
                }
                None => marker.names.extend(found[0].split('.').map(name)),
            }
        }
        marker
    }

    /// A callout or an admonition.
    pub fn of_box<'a>(names: impl IntoIterator<Item = &'a str>, title: &str) -> Self {
        Self { names: names.into_iter().map(name).collect(), title: title.trim().into(), ..Self::default() }
    }

    pub fn meaning(&self, rules: &Rules) -> Meaning {
        let has = |name: &str| self.names.iter().any(|own| own == name);
        let is_hidden = self.pairs.iter().any(|(key, value)| key == "visibility" && value == "hidden");
        if TEACHERS.into_iter().any(has) || self.has_classes && (has("hidden") || has("notes") || is_hidden) {
            return Meaning::Withheld;
        }
        if rules.hides_solutions && self.names.iter().any(|name| super::solutions::names_solution(name)) {
            return Meaning::Withheld;
        }
        if has("content-hidden") || has("content-visible") {
            return match self.holds(rules) {
                Ok(holds) if holds != has("content-hidden") => Meaning::Shown,
                Ok(_) => Meaning::Withheld,
                Err(condition) => Meaning::Undecided(condition),
            };
        }
        let is_wish = |name: &&String| {
            is_wish(name)
                || self.has_classes && is_near(name, "notes", 1)
                || ["only", "ifconfig"].contains(&&***name)
        };
        let condition = || self.pairs.iter().map(|(key, _)| key).find(|key| is_condition(key));
        let title = || Some(&self.title).filter(|title| speaks_of_teachers(title));
        self.names
            .iter()
            .find(is_wish)
            .or_else(condition)
            .or_else(title)
            .cloned()
            .map_or(Meaning::Nothing, Meaning::NearMiss)
    }

    /// Whether all of Quarto's conditions hold for a web page.
    fn holds(&self, rules: &Rules) -> Result<bool, String> {
        let one = |(key, value): &(String, String)| {
            let (is_when, subject) =
                (key.starts_with("when-"), key.split_once('-').map(|(_, subject)| subject));
            let is_true = match subject.filter(|_| is_condition(key)) {
                Some("format") if HTML.contains(&&**value) => Some(true),
                Some("format") if OTHER_FORMATS.contains(&&**value) => Some(false),
                Some("meta") => rules.switches.get(value).copied(),
                _ => None,
            };
            is_true.map(|is_true| is_true == is_when).ok_or_else(|| format!("{key}={value}"))
        };
        let is_style =
            |key: &str| ["id", "style", "width", "filename"].contains(&key) || key.starts_with("layout");
        // What is left of a condition that is mistyped, such as `when-profile"a"`.
        let broken = self
            .names
            .iter()
            .filter(|name| name.contains(['"', '\'']) || name.contains("-profile") || name.contains("-meta"));
        let all: Vec<_> = self
            .pairs
            .iter()
            .filter(|(key, _)| !is_style(key))
            .map(one)
            .chain(broken.cloned().map(Err))
            .collect();
        if all.contains(&Ok(false)) { Ok(false) } else { all.into_iter().try_fold(true, |_, holds| holds) }
    }
}

fn name(written: &str) -> String {
    let name = written.trim_matches(|c: char| !c.is_alphanumeric()).to_lowercase();
    name.strip_prefix("callout-").map_or(name.clone(), String::from)
}

fn is_condition(key: &str) -> bool {
    key.starts_with("when-") || key.starts_with("unless-")
}

fn is_near(name: &str, marker: &str, distance: usize) -> bool {
    name.len().abs_diff(marker.len()) <= distance
        && !NO_NEAR_MISS.contains(&name)
        && strsim::osa_distance(name, marker) <= distance
}

/// Whether a name, in lower case, speaks of teachers or is a misspelling of one that does.
pub fn names_teachers(name: &str) -> bool {
    let is_meant = |word: &str| {
        PEOPLE.contains(&word)
            || TEACHERS.iter().any(|own| word.contains(own))
            || !NO_NEAR_MISS.contains(&word) && nearest(word, TEACHERS).is_some()
    };
    is_meant(name) || name.split(['-', '_']).any(is_meant)
}

/// Whether a name, in lower case, looks like a wish to hide.
pub fn is_wish(name: &str) -> bool {
    let stem = ["-only", "-note", "-notes"].iter().find_map(|end| name.strip_suffix(end)).unwrap_or(name);
    names_teachers(name)
        || SECRETS.contains(&stem)
        || stem != name && ["speaker", "presenter"].contains(&stem)
        || ["te", "tea", "teac", "teach"].contains(&name)
        || is_near(stem, "hidden", 1)
        || ["content-hidden", "content-visible"].iter().any(|marker| is_near(name, marker, 3))
}

/// "Instructor" alone may stand above a name, and "Private" beside "Public".
fn speaks_of_teachers(title: &str) -> bool {
    let aside = title.rsplit_once(['(', '[']).map(|(_, aside)| aside);
    let title = title.trim_matches(|c: char| !c.is_alphanumeric()).to_lowercase();
    let whole = || {
        pattern!(
            r"^(teachers?|private notes?|(notes? |only )?(for|to) (the )?(teacher|instructor|lecturer|staff)s?|(teacher|instructor|lecturer|staff)s?(['’]s?)? notes?)$"
        )
    };
    aside.is_some_and(speaks_of_teachers)
        || bars_students(&title).is_some()
        || ["teacher", "instructor", "lecturer", "staff", "private"].iter().any(|word| title.contains(word))
            && whole().is_match(&title)
}

/// Where a text in lower case says in words that something is not for students.
pub fn bars_students(text: &str) -> Option<usize> {
    let words = || {
        pattern!(
            r"(for )?(teacher|instructor|lecturer|staff)s?[ -]only|only for (the )?(teacher|instructor)s|not for (the )?students|(do not|don['’]t) (show|give|share)( this)? (to|with) (the )?students|nur für lehr"
        )
    };
    ["only", "students", "lehr"]
        .iter()
        .any(|word| text.contains(word))
        .then(|| words().find(text))?
        .map(|found| found.start())
}
