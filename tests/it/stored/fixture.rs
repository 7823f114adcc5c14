//! A fixture is a course folder, its user's home and the fake's database, as a released mdl left them.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use serde::{Deserialize, Serialize};

use crate::fake::site::{Entry, File};
use crate::fake::{FOLDER, Fake};
use crate::support::{Course, Moodle};

/// Stored file names and fingerprints depend on the site's address, so it cannot have the fake's random port.
/// No such host exists: mdl reaches the fake as its proxy.
pub const SITE: &str = "http://moodle.invalid/lms";

const HOME: &str = "../home";

/// A course folder with no access but its stored login, and the Moodle at [`SITE`].
pub struct Setup {
    pub course: Course,
    pub moodle: Fake,
}

/// It is one file, since git would leave out a loose `.mdl/`, which ignores itself.
#[derive(Serialize, Deserialize)]
struct Fixture {
    clock: u64,
    sessions: Vec<String>,
    course: BTreeMap<String, String>,
    home: BTreeMap<String, String>,
    moodle: Vec<SavedEntry>,
}

#[derive(Serialize, Deserialize)]
struct SavedEntry {
    kind: String,
    id: u64,
    number: u64,
    name: String,
    visible: bool,
    modified: u64,
    /// Each with its format.
    texts: BTreeMap<String, (String, u8)>,
    /// By `area/name`, each with its time.
    #[serde(default, skip_serializing_if = "BTreeMap::is_empty")]
    files: BTreeMap<String, (String, u64)>,
}

impl Setup {
    pub fn empty() -> Self {
        let (moodle, mut course) = (Fake::start(1), Course::new());
        course.env.insert("http_proxy", moodle.seeded().url.trim_end_matches(FOLDER).into());
        moodle.site().url = SITE.into();
        Self { course, moodle }
    }

    /// `name` is like `0.3.0/pushed-forms`.
    pub fn open(name: &str) -> Self {
        let fixture: Fixture = toml::from_str(&std::fs::read_to_string(path(name)).unwrap()).unwrap();
        let setup = Self::empty();
        for (name, content) in fixture.course {
            setup.course.write(&name, content);
        }
        for (name, content) in fixture.home {
            setup.course.write(&format!("{HOME}/{name}"), content);
        }
        let mut site = setup.moodle.site();
        site.clock = fixture.clock;
        site.forms.sessions.extend(fixture.sessions);
        site.entries = fixture.moodle.into_iter().map(Entry::from).collect();
        drop(site);
        setup
    }

    /// Refuses to replace a fixture, since only its release can write it again.
    pub fn save(&self, name: &str) {
        let texts = |dir| {
            let files = self.course.files(dir).into_iter();
            files.map(|(name, bytes)| (name, String::from_utf8(bytes).unwrap())).collect()
        };
        let site = self.moodle.site();
        let fixture = Fixture {
            clock: site.clock,
            sessions: site.forms.sessions.iter().cloned().collect(),
            course: texts(""),
            home: texts(HOME),
            moodle: site.entries.iter().map(SavedEntry::from).collect(),
        };
        let path = path(name);
        assert!(!path.exists(), "{} exists", path.display());
        std::fs::create_dir_all(path.parent().unwrap()).unwrap();
        let heading = "# Recorded by tests/it/stored/record.rs. Do not edit.\n";
        std::fs::write(path, heading.to_owned() + &toml::to_string(&fixture).unwrap()).unwrap();
    }
}

fn path(name: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join(format!("tests/fixtures/{name}.toml"))
}

impl From<&Entry> for SavedEntry {
    fn from(entry: &Entry) -> Self {
        let mut files = BTreeMap::new();
        for (area, held) in &entry.files {
            for (name, file) in held {
                let content = String::from_utf8(file.bytes.clone()).unwrap();
                files.insert(format!("{area}/{name}"), (content, file.modified));
            }
        }
        let Entry { kind, id, number, name, visible, modified, texts, .. } = entry.clone();
        Self { kind, id, number, name, visible, modified, texts, files }
    }
}

impl From<SavedEntry> for Entry {
    fn from(saved: SavedEntry) -> Self {
        let mut entry = Entry::new(&saved.kind, saved.id, saved.number, &saved.name);
        (entry.visible, entry.modified, entry.texts) = (saved.visible, saved.modified, saved.texts);
        for (path, (content, modified)) in saved.files {
            let (area, name) = path.split_once('/').unwrap();
            entry.files.get_mut(area).unwrap().insert(name.into(), File::new(content, modified));
        }
        entry
    }
}
