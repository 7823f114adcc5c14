//! What a colleague does in Moodle. Each action says what it did.

use fastrand::Rng;

use super::author::main_text;
use super::content::{Marks, Part, file_name};
use super::folder::Module;
use crate::fake::site::{Entry, File, Site};

pub struct Colleague<'a> {
    pub site: &'a mut Site,
    pub random: &'a mut Rng,
    pub marks: &'a mut Marks,
}

impl Colleague<'_> {
    /// Changes one part. The areas that `module` manages get a larger share, since files can conflict in more ways.
    pub fn edit(&mut self, id: u64, module: &Module) -> String {
        let (now, mark) = (self.site.tick(), self.marks.fresh());
        let entry = self.site.entries.iter_mut().find(|entry| entry.id == id).unwrap();
        let areas: Vec<_> =
            module.parts.iter().filter(|part| matches!(part, Part::Files(_))).cloned().collect();
        let part = self.random.choice([Part::all_of(&entry.kind), areas.clone(), areas].concat()).unwrap();
        // Hiding a module on the course page does not save its form.
        if part != Part::Visible {
            entry.modified = now;
        }
        match part {
            Part::Name => {
                entry.name.clone_from(&mark);
                format!("sets the name to {mark}")
            }
            Part::Visible => {
                entry.visible = !entry.visible;
                format!("sets visible to {}", entry.visible)
            }
            Part::Text(field) => write_text(entry, &field, &mark),
            Part::Files(area) => {
                let files = entry.files.get_mut(&area).unwrap();
                let can_remove = entry.kind != "resource" || area != "files" || files.len() > 1;
                // The end of a list is where an edit of a manifest goes wrong most easily.
                let chosen = self.random.choice(files.keys().chain(files.keys().last()).collect::<Vec<_>>());
                let done = match chosen.cloned() {
                    Some(name) if can_remove && self.random.usize(..3) > 0 => {
                        files.remove(&name);
                        format!("withdraws {name}")
                    }
                    _ => {
                        let name = file_name(&area, self.random);
                        files.insert(name.clone(), File::new(mark.clone(), now));
                        format!("attaches {name} with {mark}")
                    }
                };
                if area != "files" && self.random.bool() {
                    return format!("{done}, and {}", write_text(entry, &area, &self.marks.fresh()));
                }
                done
            }
        }
    }

    /// Adds a module to the end of the course, and gives its id.
    pub fn add(&mut self, kind: &str, name: Option<&str>) -> (u64, String) {
        let name = name.map_or_else(|| self.marks.fresh(), String::from);
        let id = self.site.entries.iter().map(|entry| entry.id).max().unwrap() + 1;
        let mut entry = Entry { modified: self.site.tick(), ..Entry::new(kind, id, 1, &name) };
        let text = write_text(&mut entry, main_text(kind), &self.marks.fresh());
        self.site.entries.push(entry);
        (id, format!("adds a {kind} named {name}, and {text}"))
    }

    pub fn delete(&mut self, id: u64) -> String {
        self.site.tick();
        self.site.entries.retain(|entry| entry.id != id);
        "deletes it".into()
    }
}

/// The new text links to every file of its area.
fn write_text(entry: &mut Entry, field: &str, mark: &str) -> String {
    let link = |name| format!("<p><a href=\"@@PLUGINFILE@@/{name}\">A file</a></p>");
    let links: Vec<_> = entry.files[field].keys().map(link).collect();
    entry.texts.insert(field.into(), (format!("<p>{mark}</p>{}", links.concat()), 1));
    format!("writes {mark} into `{field}`")
}
