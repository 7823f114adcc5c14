//! Writes a new `mdl.toml`, or adds a target to the end of one.

use std::path::Path;

use chrono::NaiveDate;
use mdl_core::CourseId;
use mdl_core::term::Weight;

use super::{FILE_NAME, SiteUrl, file};
use crate::diagnostic::Diagnostic;
use crate::disk::{self, Loader};

pub struct NewTarget {
    pub name: Option<String>,
    pub site: SiteUrl,
    pub course: CourseId,
    pub start: Option<NaiveDate>,
}

impl NewTarget {
    /// `site` is the file's own `base_url`.
    fn to_toml(&self, name: &str, site: Option<&SiteUrl>) -> String {
        let is_bare = name.chars().all(|c| c.is_ascii_alphanumeric() || "-_".contains(c));
        let own_site =
            (site != Some(&self.site)).then(|| format!("base_url = {}\n", quoted(&self.site.to_string())));
        let start = self.start.map(|start| format!("start = {start}\n"));
        let name = if is_bare { name.into() } else { quoted(name) };
        format!(
            "\n[targets.{name}]\n{}course = {}\n{}",
            own_site.unwrap_or_default(),
            self.course,
            start.unwrap_or_default()
        )
    }
}

fn quoted(text: &str) -> String {
    toml::Value::from(text).to_string()
}

/// For a course in the folder layout.
pub fn write_new(
    dir: &Path,
    name: Option<String>,
    starts_visible: bool,
    target: Option<&NewTarget>,
    is_pulled: bool,
) -> Result<(), Diagnostic> {
    let mut text: String = name.iter().map(|name| format!("name = {}\n", quoted(name))).collect();
    text.extend(target.map(|target| format!("base_url = {}\n", quoted(&target.site.to_string()))));
    text += "\n# Folders are sections, and files are activities.\nlayout = \"folders\"\n";
    text += &format!(
        "\n# Whether students see new sections and activities at once.\nvisible = {starts_visible}\n"
    );
    if !is_pulled {
        text += "\n# Notebooks are pages with their outputs, and large pictures are scaled down for Moodle.\nnotebooks = \"pages\"\nimages = \"fit\"\n";
    }
    text.extend(
        target.map(|target| target.to_toml(target.name.as_deref().unwrap_or("main"), Some(&target.site))),
    );
    disk::create(&dir.join(FILE_NAME), text.trim_start().as_bytes())
}

/// For a file that has no `[grades]`.
pub fn add_grades(dir: &Path, categories: &[(String, Weight)]) -> Result<(), Diagnostic> {
    let path = dir.join(FILE_NAME);
    let lines: String =
        categories.iter().map(|(name, weight)| format!("{} = {{ {weight} }}\n", quoted(name))).collect();
    disk::replace(&path, format!("{}\n[grades]\n{lines}", Loader::default().text(&path)?).as_bytes())
}

/// Gives the target's name. What the file has stays as it is, and so does the target that commands take by default.
pub fn add_target(dir: &Path, target: &NewTarget, starts_visible: bool) -> Result<String, Diagnostic> {
    let (path, mut loader) = (dir.join(FILE_NAME), Loader::default());
    let (settings, mut text) =
        (file::read(&path, &mut loader)?, if path.exists() { loader.text(&path)? } else { String::new() });
    let name = target.name.clone().unwrap_or(if settings.targets.is_empty() {
        "main".into()
    } else {
        format!("course-{}", target.course)
    });
    if settings.targets.contains_key(&name) {
        return Err(Diagnostic::error(format!("mdl.toml has a target `{name}` already"))
            .hint("choose another name with `--target`"));
    }
    if let (None, [only]) = (&settings.target, &settings.targets.keys().collect::<Vec<_>>()[..]) {
        text = format!("target = {}\n{text}", quoted(only));
    }
    if starts_visible && !settings.visible {
        let has_key = text.lines().any(|line| line == "visible = false");
        text = if has_key {
            text.replacen("visible = false", "visible = true", 1)
        } else {
            format!("visible = true\n{text}")
        };
    }
    let text = format!("{}\n{}", text.trim_end(), target.to_toml(&name, settings.base_url.as_ref()));
    if toml::from_str::<file::File>(&text).is_err() {
        return Err(Diagnostic::error("the target cannot be added to mdl.toml safely")
            .hint(format!("add it yourself:{}", target.to_toml(&name, None))));
    }
    if path.exists() {
        disk::replace(&path, text.as_bytes())
    } else {
        disk::create(&path, text.trim_start().as_bytes())
    }
    .map(|()| name)
}
