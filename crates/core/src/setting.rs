//! The single values of a module or section, beyond its name and visibility.

use std::cmp::Ordering;
use std::collections::HashMap;
use std::hash::{Hash, Hasher};
use std::sync::{LazyLock, Mutex, PoisonError};

/// Starts the key of a setting that goes by its name in Moodle's form.
const FIELD_PREFIX: &str = "settings.";
/// The same of one that goes by the name of a category of the gradebook.
const WEIGHT_PREFIX: &str = "grades.";

/// Two settings with the same key are the same.
#[derive(Debug)]
pub struct Setting {
    /// The key in a manifest, in a record and in a backup.
    pub key: &'static str,
    pub form_name: &'static str,
    pub syntax: Syntax,
}

/// What a setting's value looks like. It is always one line.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub enum Syntax {
    /// Sent as it is.
    Line,
    /// An address with its scheme, or a path on the site.
    Url,
    /// `2026-10-05 08:00` as the teacher's Moodle shows it, or `none`.
    Date,
    /// The highest number of points, or `none`.
    Grade,
    /// One of [`Setting::COMPLETIONS`].
    Completion,
    /// The ids of the modules to complete first, in ascending order with spaces between them.
    Requires,
    /// `0` or `1`.
    Indent,
    /// Seconds, or `none`.
    Duration,
    /// How often something is allowed, or `0` for no limit.
    Times,
    /// `0` or `1`.
    Switch,
    /// Sent as it is, and never shown. Empty for none.
    Secret,
    /// One of [`Setting::REVIEWS`].
    Review,
    /// The same as [`Self::Requires`] of the modules to have a grade in, each as in `12>=70` with the least share.
    RequiredGrades,
    /// The name of a category of the gradebook.
    Category,
    // [`crate::term`] has a type of each of these names.
    Window,
    Groups,
    Overrides,
    Rubric,
    Weight,
}

impl Syntax {
    /// Whether it is a part of an item's restrictions.
    pub fn restricts(self) -> bool {
        matches!(self, Self::Requires | Self::RequiredGrades | Self::Window | Self::Groups)
    }

    /// Whether Moodle has it on other pages than the item's form.
    pub fn has_own_pages(self) -> bool {
        matches!(self, Self::Overrides | Self::Rubric | Self::Weight)
    }

    /// Whether it is empty in every new item, so that any other value is somebody's choice.
    pub fn starts_empty(self) -> bool {
        self.has_own_pages()
            || matches!(self, Self::RequiredGrades | Self::Window | Self::Groups | Self::Category)
    }
}

impl Setting {
    /// How a date on the calendar is written, in a manifest and in a record.
    pub const DATE_FORMAT: &str = "%Y-%m-%d %H:%M";
    pub const NONE: &str = "none";
    pub const COMPLETIONS: [&str; 6] = ["none", "manual", "view", "submit", "grade", "pass"];
    pub const REVIEWS: [&str; 4] = ["at once", "never", "marks only", "after closes"];

    pub const COMPLETION: Self =
        Self { key: "completion", form_name: "completion", syntax: Syntax::Completion };
    pub const REQUIRES: Self = Self::restriction("requires", Syntax::Requires);
    pub const AVAILABLE: Self = Self::restriction("available", Syntax::Window);
    pub const GROUPS: Self = Self::restriction("groups", Syntax::Groups);
    pub const REQUIRED_GRADES: Self = Self::restriction("required grades", Syntax::RequiredGrades);
    pub const OVERRIDES: Self = Self { key: "overrides", form_name: "overrides", syntax: Syntax::Overrides };
    pub const RUBRIC: Self =
        Self { key: "rubric", form_name: "advancedgradingmethod_submissions", syntax: Syntax::Rubric };
    pub const COUNTS_TOWARDS: Self = Self::category("gradecat");
    /// Only a chapter's form has this field. For a module, it is part of the course page.
    pub const INDENT: Self = Self { key: "indent", form_name: "subchapter", syntax: Syntax::Indent };

    /// No form has this field. It is part of a quiz's list of questions.
    pub const SHUFFLE: Self = Self { key: "shuffle", form_name: "shufflequestions", syntax: Syntax::Switch };

    /// The boxes that a quiz's `review` stands for: what students see, and when. A box's name is the two joined.
    pub fn review_boxes() -> impl Iterator<Item = (&'static str, &'static str)> {
        let rows = [
            "attempt",
            "correctness",
            "maxmarks",
            "marks",
            "specificfeedback",
            "generalfeedback",
            "rightanswer",
            "overallfeedback",
        ];
        rows.into_iter().flat_map(|row| ["during", "immediately", "open", "closed"].map(|time| (row, time)))
    }

    pub(crate) const fn date(key: &'static str, form_name: &'static str) -> Self {
        Self { key, form_name, syntax: Syntax::Date }
    }

    pub(crate) const fn grade(form_name: &'static str) -> Self {
        Self { key: "grade", form_name, syntax: Syntax::Grade }
    }

    pub(crate) const fn category(form_name: &'static str) -> Self {
        Self { key: "counts_towards", form_name, syntax: Syntax::Category }
    }

    const fn restriction(key: &'static str, syntax: Syntax) -> Self {
        Self { key, form_name: "availabilityconditionsjson", syntax }
    }

    /// Any field of Moodle's form, by its name there.
    pub fn field(name: &str, syntax: Syntax) -> &'static Self {
        Self::named(FIELD_PREFIX, name, syntax)
    }

    /// The gradebook has no item of its own, so its categories are settings of the top section.
    pub fn weight(category: &str) -> &'static Self {
        Self::named(WEIGHT_PREFIX, category, Syntax::Weight)
    }

    fn named(prefix: &str, name: &str, syntax: Syntax) -> &'static Self {
        type Known = HashMap<(String, Syntax), &'static Setting>;
        static KNOWN: LazyLock<Mutex<Known>> = LazyLock::new(Mutex::default);
        let mut known = KNOWN.lock().unwrap_or_else(PoisonError::into_inner);
        known.entry((name.into(), syntax)).or_insert_with(|| {
            let key: &str = format!("{prefix}{name}").leak();
            Box::leak(Box::new(Self { key, form_name: &key[prefix.len()..], syntax }))
        })
    }

    pub(crate) fn named_with_key(key: &str) -> Option<&'static Self> {
        let field = key.strip_prefix(FIELD_PREFIX).map(|name| Self::field(name, Syntax::Line));
        field.or_else(|| key.strip_prefix(WEIGHT_PREFIX).map(Self::weight))
    }

    /// If not, a manifest gives it as a part of `requires`, or of its text.
    pub fn has_key(&self) -> bool {
        !matches!(self.syntax, Syntax::RequiredGrades | Syntax::Rubric)
    }

    /// Whether a course reset, a bulk edit or the gradebook can change it without Moodle noting a time for that.
    pub fn changes_unannounced(&self) -> bool {
        let fields = [
            "completion",
            "group",
            "gradepass",
            "gradecat",
            "cmidnumber",
            "forcesubscribe",
            "visible",
            "availability",
        ];
        self.syntax == Syntax::Date
            || self.syntax.starts_empty()
            || fields.iter().chain(&["time", "date"]).any(|name| self.form_name.contains(name))
    }

    /// Whether the attribute with this key holds a password. A fingerprint of that could be guessed.
    pub fn is_secret(key: &str) -> bool {
        key.ends_with("password") && !key.ends_with("usepassword")
    }

    /// Whether it was made by [`Self::field`].
    pub fn is_field(&self) -> bool {
        self.key.starts_with(FIELD_PREFIX)
    }
}

impl PartialEq for Setting {
    fn eq(&self, other: &Self) -> bool {
        self.key == other.key
    }
}

impl Eq for Setting {}

impl Ord for Setting {
    fn cmp(&self, other: &Self) -> Ordering {
        self.key.cmp(other.key)
    }
}

impl PartialOrd for Setting {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl Hash for Setting {
    fn hash<H: Hasher>(&self, state: &mut H) {
        self.key.hash(state);
    }
}
