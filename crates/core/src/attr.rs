//! The attributes of a module or section. Each is compared by itself, but a text and its files are held together.

use std::fmt;

use serde::{Deserialize, Serialize};

use crate::{Setting, Syntax};

#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Attr {
    Name,
    Visible,
    Setting(&'static Setting),
    Text(Field),
    Files(Area),
    /// The questions of a quiz, or the pages of a lesson.
    Questions,
}

impl Attr {
    /// Whether it is `settings.visible`, which unlike [`Self::Visible`] holds in a hidden section too.
    pub fn is_availability(self) -> bool {
        matches!(self, Self::Setting(setting) if setting.is_field() && setting.form_name == "visible")
    }

    pub const INDENT: Self = Self::Setting(&Setting::INDENT);
    pub const SHUFFLE: Self = Self::Setting(&Setting::SHUFFLE);
    pub const REQUIRES: Self = Self::Setting(&Setting::REQUIRES);
    pub const REQUIRED_GRADES: Self = Self::Setting(&Setting::REQUIRED_GRADES);
    pub const AVAILABLE: Self = Self::Setting(&Setting::AVAILABLE);
    pub const OVERRIDES: Self = Self::Setting(&Setting::OVERRIDES);
    pub const RUBRIC: Self = Self::Setting(&Setting::RUBRIC);

    /// Whether it is a setting with such a syntax.
    pub fn is(self, such: fn(Syntax) -> bool) -> bool {
        self.syntax().is_some_and(such)
    }

    pub fn syntax(self) -> Option<Syntax> {
        if let Self::Setting(setting) = self { Some(setting.syntax) } else { None }
    }

    /// The area of a text or a set of files. `None` for a single value.
    pub fn area(self) -> Option<Area> {
        match self {
            Self::Text(field) => Some(Area::Text(field)),
            Self::Files(area) => Some(area),
            Self::Name | Self::Visible | Self::Setting(_) | Self::Questions => None,
        }
    }

    /// Whether the two are the same, or are a text and its attachments.
    pub fn goes_with(self, other: Self) -> bool {
        self == other || self.area().is_some_and(|area| other.area() == Some(area))
    }

    /// "page, page files".
    pub fn list(attrs: &[Self]) -> String {
        attrs.iter().map(Self::to_string).collect::<Vec<_>>().join(", ")
    }
}

/// Also the attribute's key in a stored record.
impl fmt::Display for Attr {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Name => f.write_str("name"),
            Self::Visible => f.write_str("visible"),
            Self::Questions => f.write_str("questions"),
            Self::Setting(setting) => f.write_str(setting.key),
            Self::Text(field) => field.fmt(f),
            Self::Files(Area::Files) => f.write_str("files"),
            Self::Files(Area::Text(field)) => write!(f, "{field} files"),
        }
    }
}

/// A rich text of a module or section.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Field {
    Intro,
    Activity,
    Page,
    Summary,
    Content,
}

impl Field {
    pub const ALL: [Self; 5] = [Self::Intro, Self::Activity, Self::Page, Self::Summary, Self::Content];

    /// Its key in a manifest.
    pub fn key(self) -> &'static str {
        self.names().0
    }

    /// The name of its editor in Moodle's form.
    pub fn form_name(self) -> &'static str {
        self.names().1
    }

    fn names(self) -> (&'static str, &'static str) {
        match self {
            Self::Intro => ("intro", "introeditor"),
            Self::Activity => ("activity", "activityeditor"),
            Self::Page => ("page", "page"),
            Self::Summary => ("summary", "summary_editor"),
            Self::Content => ("content", "content_editor"),
        }
    }
}

impl fmt::Display for Field {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.key())
    }
}

/// A set of files that Moodle replaces as a whole.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Area {
    /// The module's own files.
    Files,
    /// The attachments of a rich text.
    #[serde(untagged)]
    Text(Field),
}

impl Area {
    pub fn key(self) -> &'static str {
        match self {
            Self::Files => "files",
            Self::Text(field) => field.key(),
        }
    }
}

/// How Moodle reads a rich text. The numbers are Moodle's.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct Format(pub u8);

impl Format {
    pub const HTML: Self = Self(1);
    pub const PLAIN: Self = Self(2);
    pub const MARKDOWN: Self = Self(4);

    /// The extension of a source that is sent in this format.
    pub fn extension(self) -> &'static str {
        match self {
            Self::PLAIN => "txt",
            Self::MARKDOWN => "md",
            _ => "html",
        }
    }
}
