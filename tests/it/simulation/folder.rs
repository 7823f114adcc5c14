//! Reads a course folder as `docs/manifests.md` describes it, with none of mdl's code.

use std::collections::{BTreeMap, BTreeSet};
use std::fs;
use std::sync::LazyLock;

use regex::Regex;
use serde_yaml::{Mapping, Value};

use super::content::{Content, Part, Slot, marks_in};
use crate::support::Course;

pub const BACKUPS: &str = ".mdl/backups/";

/// Every file of a clone at one moment, `.mdl/` included.
#[derive(Clone)]
pub struct Folder {
    pub files: BTreeMap<String, String>,
    pub modules: Vec<Module>,
}

/// A manifest and what it refers to.
#[derive(Clone)]
pub struct Module {
    pub manifest: String,
    pub yaml: Mapping,
    pub kind: String,
    pub id: Option<u64>,
    /// The parts that the manifest manages.
    pub parts: BTreeSet<Part>,
    pub content: Content,
    /// The file that holds each slot.
    pub paths: BTreeMap<Slot, String>,
    /// The parts that refer to a file that is not there.
    pub broken: BTreeSet<Part>,
}

impl Folder {
    pub fn read(course: &Course) -> Self {
        let text = |(path, bytes): (String, Vec<u8>)| (path, String::from_utf8_lossy(&bytes).into_owned());
        let files: BTreeMap<_, _> = course.files("").into_iter().map(text).collect();
        let manifests = files.keys().filter(|path| path.ends_with(".yaml") && !is_hidden(path));
        Self { modules: manifests.map(|path| Module::read(path, &files)).collect(), files }
    }

    /// Makes the course's folder hold these files and no others.
    pub fn write(&self, course: &Course) {
        fs::remove_dir_all(course.path("")).unwrap();
        self.files.iter().for_each(|(path, text)| _ = course.write(path, text));
    }

    pub fn module(&self, id: u64) -> Option<&Module> {
        self.modules.iter().find(|module| module.id == Some(id))
    }

    pub fn without_id(&self) -> usize {
        self.modules.iter().filter(|module| module.id.is_none()).count()
    }

    /// The files that git would share.
    pub fn shared(&self) -> impl Iterator<Item = (&String, &String)> {
        self.files.iter().filter(|(path, _)| !is_hidden(path))
    }

    pub fn marks(&self) -> BTreeSet<&str> {
        self.shared().flat_map(|(_, text)| marks_in(text)).collect()
    }

    /// The names of the backups, whether they are complete or not.
    pub fn backups(&self) -> BTreeSet<&str> {
        self.files.keys().filter_map(|path| path.strip_prefix(BACKUPS)?.split('/').next()).collect()
    }

    pub fn can_restore(&self, backup: &str) -> bool {
        self.files.contains_key(&format!("{BACKUPS}{backup}/backup.json"))
    }

    pub fn backup_files(&self, backup: &str) -> impl Iterator<Item = (&String, &String)> {
        let prefix = format!("{BACKUPS}{backup}/");
        self.files.iter().filter(move |(path, _)| path.starts_with(&prefix))
    }

    /// The marks in the backups that can be restored, and in the copies that a pull made.
    pub fn saved_marks(&self) -> BTreeSet<&str> {
        let usable =
            self.backups().into_iter().filter(|name| self.can_restore(name) || name.contains("-local"));
        usable.flat_map(|name| self.backup_files(name)).flat_map(|(_, text)| marks_in(text)).collect()
    }
}

impl Module {
    fn read(manifest: &str, files: &BTreeMap<String, String>) -> Self {
        let yaml: Mapping = serde_yaml::from_str(&files[manifest])
            .unwrap_or_else(|error| panic!("{manifest}: {error}\n{}", files[manifest]));
        let kind = yaml["mod"].as_str().unwrap().trim_start_matches('$');
        let mut module = Self {
            manifest: manifest.into(),
            yaml: yaml.clone(),
            kind: kind.into(),
            id: yaml.get(if kind == "section" { "section" } else { "cmid" }).and_then(Value::as_u64),
            parts: BTreeSet::new(),
            content: Content::default(),
            paths: BTreeMap::new(),
            broken: BTreeSet::new(),
        };
        for (key, value) in &yaml {
            match key.as_str().unwrap() {
                "name" => module.read_setting(Part::Name, value.as_str().unwrap().into()),
                "visible" => module.read_setting(Part::Visible, value.as_bool().unwrap().to_string()),
                field @ ("intro" | "page" | "activity" | "summary") => module.read_text(field, value, files),
                "attachments" | "files" | "file" => {
                    module.parts.insert(Part::Files("files".into()));
                    for path in listed(value) {
                        module.read_file("files", beside(manifest, path), files);
                    }
                }
                _ => {}
            }
        }
        module
    }

    fn read_setting(&mut self, part: Part, value: String) {
        self.parts.insert(part.clone());
        self.content.0.insert(Slot::of(part), value);
    }

    fn read_text(&mut self, field: &str, value: &Value, files: &BTreeMap<String, String>) {
        static LINK: LazyLock<Regex> =
            LazyLock::new(|| Regex::new(r#"(?:\]\(|href=")(?:@@PLUGINFILE@@/)?([^)"]+)"#).unwrap());
        let part = Part::Text(field.into());
        self.parts.insert(part.clone());
        let source = beside(&self.manifest, value.get("source").unwrap_or(value).as_str().unwrap());
        let text = files.get(&source).map_or("", String::as_str);
        self.content.set_text(field, text);
        for path in value.get("attachments").map(listed).unwrap_or_default() {
            self.read_file(field, beside(&self.manifest, path), files);
        }
        for link in LINK.captures_iter(text) {
            if !self.paths.contains_key(&Slot::file(field, base_name(&link[1]))) {
                self.read_file(field, beside(&source, &link[1]), files);
            }
        }
        self.paths.insert(Slot::of(part), source);
    }

    fn read_file(&mut self, area: &str, path: String, files: &BTreeMap<String, String>) {
        let slot = Slot::file(area, base_name(&path));
        let Some(content) = files.get(&path) else {
            self.broken.insert(slot.part);
            return;
        };
        self.parts.insert(slot.part.clone());
        self.content.0.insert(slot.clone(), content.clone());
        self.paths.insert(slot, path);
    }

    /// The names and contents of the files in an area.
    pub fn files(&self, area: &str) -> BTreeMap<String, String> {
        let inside = self.content.0.iter().filter(|(slot, _)| slot.part == Part::Files(area.into()));
        inside.filter_map(|(slot, content)| Some((slot.file.clone()?, content.clone()))).collect()
    }
}

/// The paths in a list, a map of destination to source, or a single name.
fn listed(value: &Value) -> Vec<&str> {
    match value {
        Value::Sequence(items) => items.iter().filter_map(Value::as_str).collect(),
        Value::Mapping(pairs) => pairs.values().filter_map(Value::as_str).collect(),
        _ => value.as_str().into_iter().collect(),
    }
}

fn is_hidden(path: &str) -> bool {
    path.starts_with('.') || path.contains("/.")
}

fn base_name(path: &str) -> &str {
    path.rsplit('/').next().unwrap()
}

/// The path of `name` in the folder of `file`.
pub fn beside(file: &str, name: &str) -> String {
    format!("{}{name}", file.strip_suffix(base_name(file)).unwrap())
}
