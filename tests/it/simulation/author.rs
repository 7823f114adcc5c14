//! What the author does to the files of a clone. Each action says what it did.

use std::collections::BTreeMap;
use std::fs;

use fastrand::Rng;
use serde_yaml::{Mapping, Value};

use super::SECTION;
use super::content::{Marks, Part, PublishedCourse, Slot, file_name};
use super::folder::{Folder, Module, beside};
use crate::support::{Course, Route};

pub struct Author<'a> {
    pub course: &'a Course,
    pub route: Route,
    pub random: &'a mut Rng,
    pub marks: &'a mut Marks,
}

impl Author<'_> {
    /// Writes a manifest that manages only the main text, and a folder's files. Without an id, a push creates the module.
    pub fn add(&mut self, kind: &str, id: Option<u64>) -> String {
        let mark = self.marks.fresh();
        let (manifest, head) = match id {
            _ if kind == "section" => {
                ("week/section.yaml".into(), format!("mod: $section\nsection: {SECTION}"))
            }
            Some(id) => (format!("week/{kind}-{id}/module.yaml"), format!("mod: {kind}\ncmid: {id}")),
            None => (
                format!("week/new-{}/module.yaml", mark.trim_start_matches("mark")),
                format!("mod: {kind}\nsection: {SECTION}\nname: {mark}"),
            ),
        };
        let mut yaml = serde_yaml::from_str(&format!("{head}\ncourse: 2")).unwrap();
        self.write_text(&manifest, &mut yaml, main_text(kind), BTreeMap::new());
        if kind == "folder" {
            let files =
                ('a'..='b').map(|letter| (format!("files-{letter}.txt"), self.marks.fresh())).collect();
            self.write_list(&manifest, &mut yaml, files);
        }
        self.write_manifest(&manifest, &yaml);
        manifest
    }

    /// Changes one part. If the manifest has left it to Moodle so far, it now manages it.
    pub fn edit(&mut self, module: &Module) -> String {
        let mut parts = Part::all_of(&module.kind);
        parts.retain(|part| part.is_settable(self.route));
        let (manifest, mut yaml) = (&module.manifest, module.yaml.clone());
        let done = match self.random.choice(parts).unwrap() {
            Part::Name => {
                let name = self.marks.fresh();
                yaml.insert("name".into(), name.clone().into());
                format!("sets the name to {name}")
            }
            Part::Visible => {
                let visible =
                    yaml.get("visible").and_then(Value::as_bool).map_or(self.random.bool(), |was| !was);
                yaml.insert("visible".into(), visible.into());
                format!("sets visible to {visible}")
            }
            Part::Text(field) => self.write_text(manifest, &mut yaml, &field, module.files(&field)),
            Part::Files(area) => self.edit_files(module, &mut yaml, &area),
        };
        self.write_manifest(manifest, &yaml);
        done
    }

    fn edit_files(&mut self, module: &Module, yaml: &mut Mapping, area: &str) -> String {
        let mut files = module.files(area);
        let path_of = |name: &str| &module.paths[&Slot::file(area, name)];
        let chosen = self.random.choice(files.keys()).cloned();
        let is_single = module.kind == "resource" && area == "files";
        match (chosen, self.random.usize(..8)) {
            (Some(name), 0) => {
                let mark = self.marks.fresh();
                self.course.write(path_of(&name), &mark);
                return format!("writes {mark} into {name}");
            }
            (Some(name), 1) if area != "files" => {
                fs::remove_file(self.course.path(path_of(&name))).unwrap();
                return format!("deletes {name} and still refers to it");
            }
            (Some(name), choice) if choice < 4 || is_single => {
                fs::remove_file(self.course.path(path_of(&name))).unwrap();
                files.remove(&name);
                if is_single {
                    files.insert(file_name(area, self.random), self.marks.fresh());
                }
            }
            _ => {
                for _ in 0..if is_single { 1 } else { 2 } {
                    files.insert(file_name(area, self.random), self.marks.fresh());
                }
            }
        }
        if area == "files" {
            self.write_list(&module.manifest, yaml, files)
        } else {
            self.write_text(&module.manifest, yaml, area, files)
        }
    }

    /// Takes a key out of the manifest, so that the author can later start to manage its part again.
    pub fn stop_managing(&mut self, module: &Module) -> String {
        let optional = ["name", "visible", "intro", "activity", "attachments", "files", "file"];
        let is_needed = |key: &str| key == main_text(&module.kind) || (key == "name" && module.id.is_none());
        let keys: Vec<_> =
            optional.into_iter().filter(|key| module.yaml.contains_key(key) && !is_needed(key)).collect();
        let Some(key) = self.random.choice(keys) else { return self.edit(module) };
        let mut yaml = module.yaml.clone();
        yaml.shift_remove(key);
        self.write_manifest(&module.manifest, &yaml);
        format!("takes `{key}` out of the manifest")
    }

    /// Mends references to missing files, and deletes unused files and the modules that Moodle no longer has.
    pub fn tidy(&mut self, moodle: &PublishedCourse) -> String {
        let is_wanted = |module: &&Module| module.id.is_none_or(|id| moodle.contains_key(&id));
        for module in Folder::read(self.course).modules.iter().filter(|module| !module.broken.is_empty()) {
            let mut yaml = module.yaml.clone();
            for part in &module.broken {
                match part {
                    Part::Files(area) if area != "files" => {
                        self.write_text(&module.manifest, &mut yaml, area, module.files(area))
                    }
                    _ => self.write_list(&module.manifest, &mut yaml, module.files("files")),
                };
            }
            self.write_manifest(&module.manifest, &yaml);
        }
        let Folder { mut files, modules } = Folder::read(self.course);
        let used: Vec<_> = modules
            .iter()
            .filter(is_wanted)
            .flat_map(|module| module.paths.values().chain([&module.manifest]))
            .collect();
        files.retain(|path, _| path.starts_with(".mdl/") || path == "mdl.toml" || used.contains(&path));
        Folder { files, modules }.write(self.course);
        "tidies the folder".into()
    }

    /// Writes a new text. Each of its files is either linked to or listed.
    fn write_text(
        &mut self,
        manifest: &str,
        yaml: &mut Mapping,
        field: &str,
        files: BTreeMap<String, String>,
    ) -> String {
        let (mark, is_html) = (self.marks.fresh(), self.random.usize(..5) == 0);
        let source = format!("{field}.{}", if is_html { "html" } else { "md" });
        let mut text = if is_html { format!("<p>{mark}</p>\n") } else { format!("{mark}\n") };
        let mut listed = Vec::new();
        for (name, content) in &files {
            self.course.write(&beside(manifest, name), content);
            match (self.random.bool(), is_html) {
                (true, _) => listed.push(name.as_str()),
                (false, true) => text += &format!("<p><a href=\"{name}\">A file</a></p>\n"),
                (false, false) => text += &format!("\n[A file]({name})\n"),
            }
        }
        self.course.write(&beside(manifest, &source), text);
        let done =
            format!("writes {mark} into {source}, with the files {files:?} of which {listed:?} are listed");
        let entry = if listed.is_empty() {
            source.into()
        } else {
            Mapping::from_iter([("source".into(), source.into()), ("attachments".into(), listed.into())])
                .into()
        };
        yaml.insert(field.into(), entry);
        done
    }

    /// Writes the module's own files and lists them.
    fn write_list(&mut self, manifest: &str, yaml: &mut Mapping, files: BTreeMap<String, String>) -> String {
        files.iter().for_each(|(name, content)| _ = self.course.write(&beside(manifest, name), content));
        let names: Vec<_> = files.keys().map(String::as_str).collect();
        match yaml["mod"].as_str().unwrap() {
            "assign" => yaml.insert("attachments".into(), names.into()),
            "folder" => yaml.insert("files".into(), names.into()),
            _ => yaml.insert("file".into(), names[0].into()),
        };
        format!("lists the files {files:?}")
    }

    /// Indents most lists, and puts blank lines and comments before some of their items.
    fn write_manifest(&mut self, manifest: &str, yaml: &Mapping) {
        let (mut text, indent) = (String::new(), self.random.choice(["", "  ", "  ", "  "]).unwrap());
        for line in serde_yaml::to_string(yaml).unwrap().lines() {
            if line.trim_start().starts_with("- ") {
                if self.random.usize(..if text.ends_with(":\n") { 10 } else { 2 }) == 0 {
                    text += self.random.choice(["\n", "\n", "# A comment.\n", "  # A comment.\n"]).unwrap();
                }
                text += indent;
            }
            text += &format!("{line}\n");
        }
        self.course.write(manifest, text);
    }
}

pub fn main_text(kind: &str) -> &'static str {
    match kind {
        "page" => "page",
        "section" => "summary",
        _ => "intro",
    }
}
