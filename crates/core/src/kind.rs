//! The table of kinds: what each has, and what a manifest and Moodle's form call it.

use std::collections::HashSet;
use std::fmt;
use std::sync::{LazyLock, Mutex, PoisonError};

use serde::{Deserialize, Deserializer, Serialize};

use crate::{Area, Attr, Field, ModuleId, RemoteId, SectionId, Setting, Syntax};

/// What most kinds have in common. It is also the row of any kind that the table lacks.
const ACTIVITY: Row = Row {
    name: "",
    title: "Activity",
    fields: &[Field::Intro],
    main: Field::Intro,
    files: None,
    settings: &[],
    required: &[],
    without_folders: &[],
    is_inline: false,
    has_questions: false,
};

const OPENS: Setting = Setting::date("opens", "timeopen");
const CLOSES: Setting = Setting::date("closes", "timeclose");
const TIME_LIMIT: Setting = Setting { key: "timelimit", form_name: "timelimit", syntax: Syntax::Duration };
const PACKAGE: Option<OwnFiles> =
    Some(OwnFiles { key: "file", form_name: "packagefile", listing: Listing::One });
/// The activities that come with some version of Moodle and that have no row.
const OTHER_STANDARD: [&str; 10] =
    ["bigbluebuttonbn", "chat", "data", "glossary", "imscp", "lti", "qbank", "survey", "wiki", "workshop"];

const TABLE: &[Row] = &[
    Row {
        name: "assign",
        title: "Assignment",
        fields: &[Field::Intro, Field::Activity],
        files: Some(OwnFiles { key: "attachments", form_name: "introattachments", listing: Listing::Flat }),
        settings: &[
            Setting::date("opens", "allowsubmissionsfromdate"),
            Setting::date("due", "duedate"),
            Setting::date("closes", "cutoffdate"),
            Setting::grade("grade"),
            Setting::COUNTS_TOWARDS,
            Setting::OVERRIDES,
            Setting::RUBRIC,
        ],
        without_folders: &[Area::Text(Field::Activity), Area::Files],
        ..ACTIVITY
    },
    Row { name: "book", title: "Book", ..ACTIVITY },
    Row {
        name: "chapter",
        title: "Chapter",
        fields: &[Field::Content],
        main: Field::Content,
        required: &[Attr::Text(Field::Content)],
        ..ACTIVITY
    },
    Row { name: "choice", title: "Choice", settings: &[OPENS, CLOSES], ..ACTIVITY },
    Row { name: "feedback", title: "Feedback", settings: &[OPENS, CLOSES], ..ACTIVITY },
    Row {
        name: "folder",
        title: "Folder",
        files: Some(OwnFiles { key: "files", form_name: "files", listing: Listing::Tree }),
        ..ACTIVITY
    },
    Row {
        name: "forum",
        title: "Forum",
        settings: &[
            Setting::date("due", "duedate"),
            Setting::date("closes", "cutoffdate"),
            Setting::grade("grade_forum"),
            Setting::category("gradecat_forum"),
        ],
        ..ACTIVITY
    },
    Row {
        name: "h5pactivity",
        title: "H5P",
        files: PACKAGE,
        settings: &[Setting::grade("grade"), Setting::COUNTS_TOWARDS],
        required: &[Attr::Files(Area::Files)],
        ..ACTIVITY
    },
    Row {
        name: "lesson",
        title: "Lesson",
        settings: &[
            Setting::date("opens", "available"),
            Setting::date("closes", "deadline"),
            TIME_LIMIT,
            Setting::grade("grade"),
            Setting::COUNTS_TOWARDS,
            Setting::OVERRIDES,
        ],
        has_questions: true,
        ..ACTIVITY
    },
    Row { name: "label", title: "Label", required: &[Attr::Text(Field::Intro)], is_inline: true, ..ACTIVITY },
    Row {
        name: "page",
        title: "Page",
        fields: &[Field::Intro, Field::Page],
        main: Field::Page,
        required: &[Attr::Text(Field::Page)],
        ..ACTIVITY
    },
    Row {
        name: "quiz",
        title: "Quiz",
        settings: &[
            OPENS,
            CLOSES,
            TIME_LIMIT,
            Setting { key: "attempts", form_name: "attempts", syntax: Syntax::Times },
            Setting::grade("grade"),
            Setting::SHUFFLE,
            Setting::COUNTS_TOWARDS,
            Setting::OVERRIDES,
            Setting { key: "password", form_name: "quizpassword", syntax: Syntax::Secret },
            Setting { key: "review", form_name: "review", syntax: Syntax::Review },
        ],
        has_questions: true,
        ..ACTIVITY
    },
    Row {
        name: "resource",
        title: "File",
        files: Some(OwnFiles { key: "file", form_name: "files", listing: Listing::One }),
        required: &[Attr::Files(Area::Files)],
        ..ACTIVITY
    },
    Row {
        name: "scorm",
        title: "SCORM package",
        files: PACKAGE,
        settings: &[OPENS, CLOSES, Setting::grade("maxgrade"), Setting::COUNTS_TOWARDS],
        required: &[Attr::Files(Area::Files)],
        ..ACTIVITY
    },
    Row {
        name: "section",
        title: "Section",
        fields: &[Field::Summary],
        main: Field::Summary,
        is_inline: true,
        ..ACTIVITY
    },
    Row {
        name: "url",
        title: "URL",
        settings: &[Setting { key: "url", form_name: "externalurl", syntax: Syntax::Url }],
        ..ACTIVITY
    },
];

pub struct Row {
    name: &'static str,
    /// What a teacher calls it.
    pub title: &'static str,
    pub fields: &'static [Field],
    /// The field that a self-contained `.md` or `.typ` file fills.
    pub main: Field,
    pub files: Option<OwnFiles>,
    /// Those that [`Kind::settings`] does not give every kind.
    settings: &'static [Setting],
    /// Moodle's form refuses to save these empty.
    pub required: &'static [Attr],
    /// Moodle's form deletes the subfolders of these areas.
    pub without_folders: &'static [Area],
    /// Whether its text stands on the course page.
    pub is_inline: bool,
    /// Whether it has [`Attr::Questions`]. Each `##` in its Markdown is then one of those.
    pub has_questions: bool,
}

/// The files that belong to a module rather than to one of its texts.
#[derive(Debug, Clone, Copy)]
pub struct OwnFiles {
    /// The key in a manifest.
    pub key: &'static str,
    pub form_name: &'static str,
    pub listing: Listing,
}

/// How a manifest lists a module's own files.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Listing {
    One,
    /// Several, each under its base name.
    Flat,
    /// Several, with their paths.
    Tree,
}

/// A section, a book's chapter, or any activity by Moodle's name for it.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize)]
pub struct Kind(&'static str);

impl Kind {
    // A kind needs a constant only if some code treats it specially.
    pub const ASSIGN: Self = Self("assign");
    pub const BOOK: Self = Self("book");
    pub const CHAPTER: Self = Self("chapter");
    pub const H5P: Self = Self("h5pactivity");
    pub const FOLDER: Self = Self("folder");
    pub const LABEL: Self = Self("label");
    pub const LESSON: Self = Self("lesson");
    pub const QUIZ: Self = Self("quiz");
    pub const PAGE: Self = Self("page");
    pub const RESOURCE: Self = Self("resource");
    pub const SECTION: Self = Self("section");
    pub const URL: Self = Self("url");

    /// The kinds that a manifest can name as they are: the section, and the activities that come with Moodle.
    pub fn standard() -> impl Iterator<Item = Self> {
        TABLE.iter().map(|row| row.name).chain(OTHER_STANDARD).map(Self).filter(|kind| *kind != Self::CHAPTER)
    }

    /// `None` if no plugin could have that name.
    pub fn named(name: &str) -> Option<Self> {
        static OTHERS: LazyLock<Mutex<HashSet<&str>>> = LazyLock::new(Mutex::default);
        if let Some(row) = TABLE.iter().find(|row| row.name == name) {
            return Some(Self(row.name));
        }
        let is_allowed = |c: char| c.is_ascii_lowercase() || c.is_ascii_digit();
        if !name.starts_with(|c: char| c.is_ascii_lowercase()) || !name.chars().all(is_allowed) {
            return None;
        }
        let mut others = OTHERS.lock().unwrap_or_else(PoisonError::into_inner);
        let name = others.get(name).copied().unwrap_or_else(|| name.to_owned().leak());
        others.insert(name);
        Some(Self(name))
    }

    pub fn name(self) -> &'static str {
        self.0
    }

    pub fn row(self) -> &'static Row {
        TABLE.iter().find(|row| row.name == self.0).unwrap_or(&ACTIVITY)
    }

    /// Whether other items stand in it.
    pub fn is_container(self) -> bool {
        self == Self::SECTION || self == Self::BOOK
    }

    /// Whether students can leave something in it, or be graded in it.
    pub fn can_hold_work(self) -> bool {
        ![Self::PAGE, Self::LABEL, Self::URL, Self::RESOURCE, Self::FOLDER, Self::CHAPTER].contains(&self)
            && !self.is_container()
    }

    /// All but those that go by their names in Moodle.
    pub fn settings(self) -> impl Iterator<Item = &'static Setting> {
        const COMMON: &[Setting] = &[
            Setting::COMPLETION,
            Setting::REQUIRES,
            Setting::REQUIRED_GRADES,
            Setting::AVAILABLE,
            Setting::GROUPS,
            Setting::INDENT,
        ];
        let common = match self {
            Self::SECTION => &COMMON[1..5],
            Self::CHAPTER => &COMMON[5..],
            _ => COMMON,
        };
        self.row().settings.iter().chain(common)
    }

    pub(crate) fn has_own_settings(self) -> bool {
        !self.row().settings.is_empty()
    }

    /// The setting with this [`Setting::key`].
    pub fn setting(self, key: &str) -> Option<&'static Setting> {
        self.settings().find(|setting| setting.key == key).or_else(|| Setting::named_with_key(key))
    }

    /// The value of `mod` in a manifest.
    pub fn keyword(self) -> String {
        match self {
            Self::SECTION => "$section".into(),
            _ if Self::standard().any(|kind| kind == self) => self.0.into(),
            _ => format!("mod_{self}"),
        }
    }

    /// The manifest key that holds the id.
    pub fn id_key(self) -> &'static str {
        if self == Self::SECTION { "section" } else { "cmid" }
    }

    pub fn id(self, id: u64) -> RemoteId {
        if self == Self::SECTION { RemoteId::Section(SectionId(id)) } else { RemoteId::Module(ModuleId(id)) }
    }

    pub fn areas(self) -> impl Iterator<Item = Area> {
        let row = self.row();
        row.fields.iter().map(|&field| Area::Text(field)).chain(row.files.map(|_| Area::Files))
    }

    /// All but its questions, and the settings that go by their names in Moodle's form.
    pub fn attrs(self) -> impl Iterator<Item = Attr> {
        let row = self.row();
        let values = [Attr::Name, Attr::Visible].into_iter().chain(self.settings().map(Attr::Setting));
        values.chain(row.fields.iter().copied().map(Attr::Text)).chain(self.areas().map(Attr::Files))
    }
}

impl fmt::Display for Kind {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.0)
    }
}

impl<'de> Deserialize<'de> for Kind {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let name = String::deserialize(deserializer)?;
        Self::named(&name).ok_or_else(|| serde::de::Error::custom(format!("unknown kind `{name}`")))
    }
}
