//! What a module says, in a form that is the same for Moodle and for the files.
//!
//! Each text, name and file that a person writes holds a mark, which is a word that nobody has written before.

use std::collections::{BTreeMap, BTreeSet};
use std::fmt;
use std::sync::LazyLock;

use regex::Regex;

use crate::fake::site::{Entry, Site};
use crate::support::Route;

/// Hands out the marks.
#[derive(Default)]
pub struct Marks(usize);

impl Marks {
    pub fn fresh(&mut self) -> String {
        self.0 += 1;
        format!("mark{}x", self.0)
    }
}

pub fn marks_in(text: &str) -> impl Iterator<Item = &str> {
    static MARK: LazyLock<Regex> = LazyLock::new(|| Regex::new("mark[0-9]+x").unwrap());
    MARK.find_iter(text).map(|found| found.as_str())
}

/// Something that a manifest can manage or leave to Moodle. Texts and areas are named as in the fake.
#[derive(Debug, Clone, PartialEq, Eq, PartialOrd, Ord)]
pub enum Part {
    Name,
    Visible,
    Text(String),
    Files(String),
}

impl Part {
    /// The parts that people edit. Moodle deletes the files of empty instructions, and the plugin cannot
    /// store those of a section, so nobody attaches any there.
    pub fn all_of(kind: &str) -> Vec<Self> {
        let entry = Entry::new(kind, 0, 0, "");
        let areas = entry.files.into_keys().filter(|area| area != "activity" && area != "summary");
        let settings = [Self::Name].into_iter().chain((kind != "section").then_some(Self::Visible));
        settings.chain(entry.texts.into_keys().map(Self::Text)).chain(areas.map(Self::Files)).collect()
    }

    pub fn is_settable(&self, route: Route) -> bool {
        route == Route::Forms || !matches!(self, Self::Name | Self::Visible)
    }

    /// This follows the table in `docs/connecting.md`.
    pub fn is_readable(&self, kind: &str, route: Route) -> bool {
        match self {
            _ if route != Route::Plugin => true,
            Self::Name | Self::Visible => true,
            _ if kind == "assign" => false,
            Self::Text(field) => field != "intro" || kind == "label",
            Self::Files(area) => area != "intro",
        }
    }
}

/// A setting, a text or one file.
#[derive(Debug, Clone, PartialEq, Eq, PartialOrd, Ord)]
pub struct Slot {
    pub part: Part,
    pub file: Option<String>,
}

impl Slot {
    pub fn of(part: Part) -> Self {
        Self { part, file: None }
    }

    pub fn file(area: &str, name: &str) -> Self {
        Self { part: Part::Files(area.into()), file: Some(name.into()) }
    }
}

impl fmt::Display for Slot {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match &self.part {
            Part::Name => write!(f, "name"),
            Part::Visible => write!(f, "visible"),
            Part::Text(field) => write!(f, "text `{field}`"),
            Part::Files(_) => write!(f, "file `{}`", self.file.as_deref().unwrap_or_default()),
        }
    }
}

/// The value of a text is its marks, so its markup makes no difference.
#[derive(Debug, Clone, Default, PartialEq)]
pub struct Content(pub BTreeMap<Slot, String>);

impl Content {
    /// The value of an empty text and of a missing file is empty.
    pub fn get(&self, slot: &Slot) -> &str {
        self.0.get(slot).map_or("", String::as_str)
    }

    pub fn set_text(&mut self, field: &str, text: &str) {
        self.0.insert(Slot::of(Part::Text(field.into())), marks_in(text).collect::<Vec<_>>().join(" "));
    }

    pub fn differences<'a>(&'a self, other: &'a Self) -> BTreeSet<&'a Slot> {
        self.0.keys().chain(other.0.keys()).filter(|slot| self.get(slot) != other.get(slot)).collect()
    }
}

/// A module or section in Moodle.
#[derive(Debug, Clone, PartialEq)]
pub struct Published {
    pub kind: String,
    pub modified: u64,
    /// A push on command has sent a link to a missing file as it was typed.
    pub has_dead_link: bool,
    pub content: Content,
}

/// By id. In the fake, no module has the id of a section.
pub type PublishedCourse = BTreeMap<u64, Published>;

pub fn published(site: &Site) -> PublishedCourse {
    let read = |entry: &Entry| {
        let mut content = Content::default();
        content.0.insert(Slot::of(Part::Name), entry.name.clone());
        content.0.insert(Slot::of(Part::Visible), entry.visible.to_string());
        for (field, (text, _)) in &entry.texts {
            content.set_text(field, text);
        }
        for (area, files) in &entry.files {
            for (name, file) in files {
                content.0.insert(Slot::file(area, name), String::from_utf8_lossy(&file.bytes).into());
            }
        }
        let has_dead_link = entry.texts.iter().any(|(field, (text, _))| {
            text.contains(&format!("href=\"{field}-")) || text.contains(&format!("]({field}-"))
        });
        (entry.id, Published { kind: entry.kind.clone(), modified: entry.modified, has_dead_link, content })
    };
    site.entries.iter().map(read).collect()
}

/// One of a few names, so that an area stays small and people replace each other's files.
pub fn file_name(area: &str, random: &mut fastrand::Rng) -> String {
    format!("{area}-{}.txt", random.char('a'..='d'))
}
