//! What the fake's database holds: one course, its file areas, and drafts.

use std::collections::BTreeMap;

use super::{Asked, Hook};
use crate::support::{Change, Held, Seeded, sha1};

pub const COURSE: u64 = 2;
pub const TOKEN: &str = "0123456789abcdef0123456789abcdef";
pub const READ_TOKEN: &str = "fedcba9876543210fedcba9876543210";
pub const TEACHER: &str = "teacher";
pub const PASSWORD: &str = "Test-pass-1";

/// By path, with no leading slash.
pub type Files = BTreeMap<String, File>;

#[derive(Clone)]
pub struct File {
    /// Left empty for a very large file.
    pub bytes: Vec<u8>,
    pub size: u64,
    pub sha1: String,
    pub modified: u64,
}

impl File {
    pub fn new(bytes: impl Into<Vec<u8>>, modified: u64) -> Self {
        let bytes = bytes.into();
        Self { size: bytes.len() as u64, sha1: sha1(&bytes), bytes, modified }
    }
}

/// A module or a section. Texts and areas go by the keys of a manifest.
#[derive(Clone)]
pub struct Entry {
    pub kind: String,
    pub id: u64,
    /// The number of the section that it is, or is in.
    pub number: u64,
    pub name: String,
    pub visible: bool,
    pub indent: usize,
    /// By their names in the form.
    pub settings: BTreeMap<String, String>,
    pub texts: BTreeMap<String, (String, u8)>,
    pub files: BTreeMap<String, Files>,
    /// As JSON.
    pub restrictions: String,
    pub modified: u64,
}

impl Entry {
    pub fn new(kind: &str, id: u64, number: u64, name: &str) -> Self {
        let fields: &[&str] = match kind {
            "assign" => &["intro", "activity"],
            "page" => &["intro", "page"],
            "section" => &["summary"],
            _ => &["intro"],
        };
        let areas = fields.iter().chain(matches!(kind, "assign" | "folder" | "resource").then_some(&"files"));
        let texts = fields.iter().map(|field| (field.to_string(), (String::new(), 1))).collect();
        let files = areas.map(|area| (area.to_string(), Files::new())).collect();
        let settings = (kind == "url").then(|| ("externalurl".into(), String::new())).into_iter().collect();
        Self {
            kind: kind.into(),
            id,
            number,
            name: name.into(),
            visible: true,
            indent: 0,
            settings,
            texts,
            files,
            restrictions: String::new(),
            modified: 1,
        }
    }

    /// Moodle escapes a name for a listing, but leaves the entities that it has.
    pub fn shown_name(&self) -> String {
        html_escape::encode_text(&html_escape::decode_html_entities(&self.name)).into_owned()
    }

    pub fn held(&self) -> Held {
        let hashes =
            |files: &Files| files.iter().map(|(name, file)| (name.clone(), file.sha1.clone())).collect();
        let files = self.files.iter().map(|(area, files)| (area.clone(), hashes(files))).collect();
        Held {
            name: self.name.clone(),
            visible: self.visible,
            settings: self.settings.clone(),
            texts: self.texts.clone(),
            files,
        }
    }

    /// The area becomes the draft. As in Moodle, a file that stays the same keeps its time.
    pub fn save_files(&mut self, area: &str, mut draft: Files) {
        let is_flat = self.kind == "section" || (self.kind == "assign" && area == "files");
        draft.retain(|name, _| !is_flat || !name.contains('/'));
        let old = self.files.get_mut(area).unwrap();
        for (name, file) in &mut draft {
            file.modified =
                old.get(name).filter(|old| old.sha1 == file.sha1).map_or(file.modified, |old| old.modified);
        }
        *old = draft;
    }
}

pub struct Site {
    pub url: String,
    /// In the course's order.
    pub entries: Vec<Entry>,
    pub drafts: BTreeMap<u64, Files>,
    /// Seconds. It moves on with every change.
    pub clock: u64,
    /// PHP's `upload_max_filesize` and `post_max_size`.
    pub file_limit: u64,
    pub post_limit: u64,
    /// Whether `login/token.php` hands out the plugin's token. By default only an administrator can.
    pub grants_token: bool,
    /// A form that shows this text, and a save that holds it, are answered with HTTP 500.
    pub broken_text: Option<&'static str>,
    pub requests: Vec<Asked>,
    pub hook: Option<Hook>,
    pub forms: super::forms::Forms,
}

impl Site {
    pub fn seed(url: String, pages: usize) -> (Self, Seeded) {
        let section = |number| Entry::new("section", 11 + number, number, "");
        let mut entries = vec![section(0), section(1)];
        let kinds = [
            ("assign", "Assign"),
            ("folder", "Folder"),
            ("label", "Label"),
            ("page", "Page"),
            ("resource", "Resource"),
        ];
        entries.extend(
            kinds
                .into_iter()
                .zip(1..)
                .map(|((kind, title), id)| Entry::new(kind, id, 1, &format!("{title} one"))),
        );
        entries[6].save_files("files", [("old.txt".into(), File::new("old", 1))].into());
        let pages: Vec<_> = (100..).take(pages).collect();
        entries.extend(pages.iter().map(|&id| Entry::new("page", id, 1, &format!("Page {}", id - 100))));
        entries.push(section(2));
        let [token, read_token, teacher, student, password] =
            [TOKEN, READ_TOKEN, TEACHER, "student", PASSWORD].map(String::from);
        let (sections, [assign, folder, label, page, resource]) = (vec![11, 12, 13], [1, 2, 3, 4, 5]);
        let seeded = Seeded {
            url: url.clone(),
            course: COURSE,
            sections,
            assign,
            folder,
            label,
            page,
            resource,
            pages,
            token,
            read_token,
            teacher,
            student,
            password,
        };
        let (drafts, requests, hook, forms) = Default::default();
        (
            Self {
                url,
                entries,
                drafts,
                clock: 1_700_000_000,
                file_limit: 2 << 20,
                post_limit: 8 << 20,
                grants_token: false,
                broken_text: None,
                requests,
                hook,
                forms,
            },
            seeded,
        )
    }

    pub fn tick(&mut self) -> u64 {
        self.clock += 1;
        self.clock
    }

    pub fn breaks_on(&self, text: &str) -> bool {
        self.broken_text.is_some_and(|broken| text.contains(broken))
    }

    pub fn new_draft(&mut self, files: Files) -> u64 {
        let id = 5000 + self.drafts.len() as u64;
        self.drafts.insert(id, files);
        id
    }

    pub fn entry(&mut self, kind: &str, id: u64) -> Option<&mut Entry> {
        self.entries.iter_mut().find(|entry| entry.kind == kind && entry.id == id)
    }

    pub fn modules(&self) -> impl Iterator<Item = &Entry> {
        self.entries.iter().filter(|entry| entry.kind != "section")
    }

    pub fn edit(&mut self, kind: &str, id: u64, change: Change<'_>) {
        let now = self.tick();
        let entry = self.entry(kind, id).unwrap();
        entry.modified = now;
        match change {
            Change::Text { area, text } => _ = entry.texts.insert(area.into(), (text.into(), 1)),
            Change::File { area, name, content } => {
                _ = entry.files.get_mut(area).unwrap().insert(name.into(), File::new(content, now))
            }
            Change::Visibility { visible } => entry.visible = visible,
            Change::Name { rename } => entry.name = rename.into(),
            Change::Setting { setting, value } => _ = entry.settings.insert(setting.into(), value.into()),
            Change::Removal { area, remove } => _ = entry.files.get_mut(area).unwrap().remove(remove),
        }
    }
}

/// Moodle removes these from names without a word.
pub fn clean_name(name: &str) -> String {
    name.chars().filter(|&c| !c.is_control() && !"&<>\"`|':\\/".contains(c)).collect()
}
