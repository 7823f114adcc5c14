//! Takes Moodle's side of one module: rewrites its sources, files and manifest, and keeps a copy of each.

use std::collections::{BTreeMap, HashSet};
use std::path::{Path, PathBuf};

use mdl_core::{Area, Field, Format};

use super::convert::{self, Earlier};
use super::unpack::{files_entry, text_entry};
use crate::compile::{Build, Module, Placed};
use crate::config::{BuildSettings, MarkdownMode};
use crate::diagnostic::Diagnostic;
use crate::disk::{self, Loader};
use crate::moodle::{self, Remote, Stored, Text};
use crate::names::{self, PLUGINFILE};
use crate::paths;
use crate::render::{Link, WWWROOT, stored_to_html};
use crate::source::front_matter::{self, Split};
use crate::source::{edit, never_a_manifest, yaml};
use crate::sync::backup::save_area;
use crate::sync::local::sha1_of;
use crate::sync::survey::Depth;
use crate::sync::{Part, Session};

/// All that is to be written. Nothing is, until it is clear that all of it can be.
struct Edits<'a> {
    module: &'a Module,
    /// These stay as they are; see [`shared_files`].
    shared: HashSet<&'a Path>,
    site: String,
    texts: BTreeMap<PathBuf, String>,
    /// Each place in the course, with the download that goes there.
    files: BTreeMap<PathBuf, PathBuf>,
    /// Keys of the manifest, with their new YAML.
    keys: Vec<(&'static str, String)>,
}

pub struct Taken {
    pub written: Vec<PathBuf>,
    /// The folder with copies of the files that were overwritten.
    pub copies: PathBuf,
}

impl Session {
    /// `None` if the two sides agree. `build` builds the whole course.
    pub async fn take_theirs(
        &self,
        item: Placed<'_>,
        settings: &BuildSettings,
        build: impl Fn() -> Build,
    ) -> moodle::Result<Option<Taken>> {
        let _lock = self.store.lock().await?;
        let status = self.survey(&[item], Depth::Full).await?.remove(0);
        let Some(compared) = status.compared else {
            return Err(status
                .error
                .unwrap_or_else(|| {
                    Diagnostic::error(format!("`{}` is a draft, or not in Moodle yet", status.label))
                })
                .into());
        };
        if compared.plan.writes.is_empty() {
            return Ok(self.remember(&compared).map(|()| None)?);
        }
        let (parts, mut remote) = (&compared.plan.writes, compared.observed.remote);
        if let Some(part) = parts.iter().find(|part| compared.plan.unchecked.contains(part)) {
            let error =
                Diagnostic::error(format!("these credentials cannot read `{part}` of {}", remote.target));
            return Err(error.hint("run `mdl login`, or set `MOODLE_READ_TOKEN`").into());
        }
        self.site.inspect(&mut remote).await?;
        let staging = tempfile::tempdir_in(&self.store.top)
            .map_err(|error| Diagnostic::io("write", &self.store.top, &error))?;
        let course = build();
        let mut edits = Edits {
            module: item.module,
            shared: shared_files(&course, item.module),
            site: self.site.url().to_string(),
            texts: BTreeMap::new(),
            files: BTreeMap::new(),
            keys: Vec::new(),
        };
        edits.keys.extend(
            parts
                .contains(&Part::Name)
                .then(|| ("name", format!("name: {}\n", yaml::scalar(&remote.title())))),
        );
        edits.keys.extend(
            remote
                .visible
                .filter(|_| parts.contains(&Part::Visible))
                .map(|visible| ("visible", format!("visible: {visible}\n"))),
        );
        for area in remote.kind.areas() {
            let has_text = matches!(area, Area::Text(field) if parts.contains(&Part::Text(field)));
            if has_text || parts.contains(&Part::Files(area)) {
                let downloads = save_area(&*self.site, &remote, area, staging.path(), area.key()).await?;
                edits.area(
                    &remote,
                    area,
                    has_text,
                    downloads.into_iter().map(|(name, path)| (name, staging.path().join(path))).collect(),
                    settings,
                )?;
            }
        }
        let id = format!("{}-{}-local", chrono::Local::now().format("%Y%m%d-%H%M%S"), remote.target.slug());
        let backups = self.store.top.join("backups");
        let copies = backups.join(names::unique(&id, |id| backups.join(id).exists()));
        let written = edits.apply(&settings.root, &copies)?;
        if let Some(item) = build().find(&item.module.key) {
            let untaken = self.adopt(item, remote).await?;
            if !untaken.is_empty() {
                return Err(super::not_taken(item, &untaken).into());
            }
        }
        Ok(Some(Taken { written, copies }))
    }
}

impl Edits<'_> {
    fn area(
        &mut self,
        remote: &Remote,
        area: Area,
        has_text: bool,
        downloads: BTreeMap<String, PathBuf>,
        settings: &BuildSettings,
    ) -> Result<(), Diagnostic> {
        let (module, dir) = (self.module, self.module.manifest.dir());
        let ours = module.area(area).unwrap_or_default();
        let source = if let Area::Text(field) = area {
            module.text(field).and_then(|text| text.source.as_deref())
        } else {
            None
        };
        let (mut placed, mut is_moved) = (BTreeMap::new(), false);
        for (name, download) in downloads {
            let known = ours.iter().find(|file| file.name == name).and_then(|file| file.content.path());
            let is_same = known.is_some_and(|known| same_content(known, &download));
            let reused = known.filter(|known| is_same || !self.shared.contains(known));
            is_moved |= known != reused;
            let path =
                reused.map_or_else(|| self.free(source.map_or(dir, paths::parent), &name), Path::to_owned);
            placed.insert(name, paths::relative(&path, dir));
            self.files.extend((!is_same).then_some((path, download)));
        }
        let same_names = !is_moved
            && placed.len() == ours.len()
            && ours.iter().all(|file| placed.contains_key(&file.name));
        let Area::Text(field) = area else {
            let mdl_core::OwnFiles { key, listing, .. } =
                remote.kind.row().files.expect("the kind has the area");
            // Without the key, files that a manifest cannot list are left to Moodle.
            self.keys
                .extend((!same_names).then(|| (key, files_entry(key, listing, &placed).unwrap_or_default())));
            return Ok(());
        };
        // A link by path would still lead to the shared file, so then the text is taken as well.
        let stored = remote.texts.get(&field).and_then(Text::stored).filter(|_| has_text || is_moved);
        let mode = module.spec.markdown.unwrap_or(settings.markdown);
        let path = match (&stored, source) {
            (Some(stored), _) => self.text(field, stored, source, mode, !is_moved)?,
            (None, source) => source.map_or_else(|| self.free(dir, &format!("{field}.html")), Path::to_owned),
        };
        // Files that the text refers to and that lie beside it are attached without being listed.
        let text = stored
            .map(|stored| stored.text)
            .or(module.text(field).map(|text| text.text.clone()))
            .unwrap_or_default();
        let is_implied = |name: &String| {
            text.contains(&format!("{PLUGINFILE}{}", names::encode(name)))
                && dir.join(&placed[name]) == paths::parent(&path).join(name)
        };
        let mut listed = module
            .spec
            .texts
            .iter()
            .filter(|(other, _)| *other == field)
            .flat_map(|(_, text)| &text.attachments);
        let is_covered = listed.all(|file| placed.contains_key(&names::stored(&file.name)))
            && placed.keys().all(|name| {
                is_implied(name)
                    || ours.iter().any(|file| file.name == *name) && self.still_attaches(&path, field, name)
            });
        if source != Some(&path) || !is_covered || is_moved {
            self.keys.push((field.key(), text_entry(field, &paths::relative(&path, dir), &placed)));
        }
        Ok(())
    }

    /// Whether a file that was attached before is still listed, or linked to by its path.
    fn still_attaches(&self, source: &Path, field: Field, name: &str) -> bool {
        let mut listed = self
            .module
            .spec
            .texts
            .iter()
            .filter(|(other, _)| *other == field)
            .flat_map(|(_, text)| &text.attachments);
        let is_linked = |text: &String| {
            text.contains(name) && !text.contains(&format!("{PLUGINFILE}{}", names::encode(name)))
        };
        listed.any(|file| names::stored(&file.name) == name) || self.texts.get(source).is_none_or(is_linked)
    }

    /// Gives the file that will hold the text: its source if that can say the same, else a new one.
    fn text(
        &mut self,
        field: Field,
        stored: &Stored,
        source: Option<&Path>,
        mode: MarkdownMode,
        reuses: bool,
    ) -> Result<PathBuf, Diagnostic> {
        let html = || stored_to_html(&stored.text, stored.format);
        let file = source.map(|path| Loader::default().text(path)).transpose()?.unwrap_or_default();
        let head = if let Split::Parts { body, .. } = front_matter::split(&file) { body } else { 0 };
        let links = self
            .module
            .text(field)
            .into_iter()
            .flat_map(|text| &text.links)
            .filter(|(_, sent)| reuses || !sent.starts_with(PLUGINFILE));
        let links: Vec<_> = links
            .map(|(typed, sent)| (typed.replace(' ', "%20"), sent.replace(WWWROOT, &self.site)))
            .collect();
        let text = match (source.map(paths::extension).as_deref(), stored.format, mode) {
            _ if source.is_some_and(|source| self.shared.contains(source)) => None,
            (Some("md"), Format::MARKDOWN, MarkdownMode::Moodle) => {
                // Links go back to how they were typed.
                let typed = links.iter().fold(stored.text.clone(), |text, (typed, sent)| {
                    text.replace(&format!("]({sent})"), &format!("](\0{typed})"))
                });
                Some(format!("{}{}", &file[..head], typed.replace("](\0", "](")))
            }
            (Some("md"), _, MarkdownMode::Html) => {
                let mut resolve = |link: Link<'_>| {
                    links
                        .iter()
                        .find(|(typed, _)| *typed == link.url.replace(' ', "%20"))
                        .map(|(_, sent)| sent.clone())
                };
                let earlier = Earlier {
                    source: &file[head..],
                    id_prefix: &self.module.id_prefix(field),
                    resolve: &mut resolve,
                };
                convert::to_markdown(&html(), Some(earlier)).map(|body| format!("{}{body}", &file[..head]))
            }
            (Some("txt"), Format::PLAIN, _) => Some(stored.text.clone()),
            (None | Some("md" | "typ" | "txt"), ..) => None,
            _ => Some(html()),
        };
        let (path, text) = source.map(Path::to_owned).zip(text).unwrap_or_else(|| {
            let name = source.map_or(field.key().into(), paths::file_name);
            let name = Path::new(&name).with_extension("html");
            (
                self.free(source.map_or(self.module.manifest.dir(), paths::parent), &name.to_string_lossy()),
                html(),
            )
        });
        self.texts.insert(path.clone(), text);
        Ok(path)
    }

    /// A place for `name` in `dir`, or in a new folder there if the name is taken.
    fn free(&self, dir: &Path, name: &str) -> PathBuf {
        let name = names::safe_path(name);
        let is_taken = |path: &Path| {
            path.symlink_metadata().is_ok() || self.files.contains_key(path) || self.texts.contains_key(path)
        };
        if is_taken(&dir.join(&name)) {
            dir.join(names::unique("from-moodle", |folder| is_taken(&dir.join(folder).join(&name))))
                .join(name)
        } else {
            dir.join(name)
        }
    }

    /// Gives the files that it wrote.
    fn apply(mut self, root: &Path, copies: &Path) -> Result<Vec<PathBuf>, Diagnostic> {
        let manifest = self.module.key.path.to_path_buf();
        let mut refusal = None;
        if !self.keys.is_empty() {
            let text =
                self.texts.get(&manifest).cloned().map_or_else(|| Loader::default().text(&manifest), Ok)?;
            match edit::with_keys(&manifest, &text, &self.module.spec, &self.keys) {
                Some(edited) => drop(self.texts.insert(manifest, edited)),
                None => refusal = Some(self.keys.iter().map(|(_, entry)| entry.as_str()).collect::<String>()),
            }
        }
        if refusal.is_some() {
            self.texts.retain(|path, _| !path.exists());
            self.files.retain(|path, _| !path.exists());
        }
        for path in self.texts.keys().chain(self.files.keys()).filter(|path| path.exists()) {
            copy(path, &copies.join(names::safe_path(&paths::relative(path, root))))?;
        }
        for (path, text) in &self.texts {
            if path.exists() {
                disk::replace(path, text.as_bytes())
            } else {
                disk::create(path, text.as_bytes())
            }?;
        }
        for (path, download) in &self.files {
            copy(download, path).and_then(|()| never_a_manifest(path))?;
        }
        refusal.map_or(Ok(self.texts.into_keys().chain(self.files.into_keys()).collect()), |entries| {
            let error = Diagnostic::error(
                "this manifest cannot be rewritten safely, so Moodle's side was saved beside it",
            );
            Err(self.module.blame(error.hint(format!(
                "merge it into your source and run `mdl push --force`, or make the manifest say:\n{}",
                entries.trim_end()
            ))))
        })
    }
}

/// The files that cannot follow Moodle's side of `own`: those that other modules use, and those
/// that it both attaches and is written in.
fn shared_files<'a>(course: &'a Build, own: &'a Module) -> HashSet<&'a Path> {
    let others = course.modules.iter().filter(|other| other.key != own.key).flat_map(|other| {
        let manifest = other.key.inline.is_empty().then_some(&*other.key.path);
        other
            .attached_paths()
            .chain(other.sources())
            .chain(other.imports.iter().map(PathBuf::as_path))
            .chain(manifest)
    });
    others.chain(own.written_in().filter(|path| own.attached_paths().any(|file| file == *path))).collect()
}

fn same_content(a: &Path, b: &Path) -> bool {
    matches!((sha1_of(a), sha1_of(b)), (Ok(a), Ok(b)) if a == b)
}

fn copy(from: &Path, to: &Path) -> Result<(), Diagnostic> {
    std::fs::create_dir_all(paths::parent(to))
        .and_then(|()| std::fs::copy(from, to))
        .map(drop)
        .map_err(|error| Diagnostic::io("write", to, &error))
}
