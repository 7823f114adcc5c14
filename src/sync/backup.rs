//! Saves what is about to be overwritten under `.mdl/backups/`, and puts it back.

use std::collections::BTreeMap;
use std::io::Write;
use std::path::{Path, PathBuf};

use chrono::{DateTime, Local as LocalTime, Utc};
use mdl_base::config::STATE_DIR;
use mdl_base::diagnostic::Diagnostic;
use mdl_base::disk::{self, Loader};
use mdl_base::names;
use mdl_base::notices;
use mdl_base::paths;
use mdl_content::render::{Attachment, Content, stored_text};
use mdl_core::question::{Questions, xml};
use mdl_core::{
    Address, Area, Attr, CourseId, Error, Fault, Field, File, Format, Item, Kind, Locator, RemoteId, Result,
    Value, apply,
};
use mdl_moodle::Site;
use serde::{Deserialize, Serialize};

use super::store::DiskStore;
use super::{Syncer, diff, state, wanted};
use crate::compile::{Build, Placed};

const INDEX: &str = "backup.json";
const QUESTIONS: &str = "questions.xml";

/// A backup's `backup.json`. It is written last, so a folder without one is incomplete.
#[derive(Debug, Serialize, Deserialize)]
pub struct Backup {
    #[serde(skip)]
    pub dir: PathBuf,
    pub site: String,
    pub time: DateTime<Utc>,
    pub target: RemoteId,
    pub kind: Kind,
    pub course: CourseId,
    /// The manifest that was pushed over it.
    pub manifest: String,
    /// Its name in Moodle at the time.
    pub title: String,
    name: Option<String>,
    visible: Option<bool>,
    /// By their keys in a manifest.
    #[serde(default, skip_serializing_if = "BTreeMap::is_empty")]
    settings: BTreeMap<String, String>,
    /// Each is in a file such as `intro.html`.
    texts: BTreeMap<Field, Format>,
    /// For each area, the names in Moodle and the paths in the backup's folder.
    files: BTreeMap<Area, BTreeMap<String, String>>,
    /// Whether it has a `questions.xml`.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    has_questions: bool,
}

impl Backup {
    pub fn id(&self) -> String {
        paths::file_name(&self.dir)
    }

    pub fn attrs(&self) -> Vec<Attr> {
        let has = |attr: &Attr| match attr {
            Attr::Name => self.name.is_some(),
            Attr::Visible => self.visible.is_some(),
            Attr::Setting(setting) => self.settings.contains_key(setting.key),
            Attr::Text(field) => self.texts.contains_key(field),
            Attr::Files(area) => self.files.contains_key(area),
            Attr::Questions => self.has_questions,
        };
        let fields = self
            .settings
            .keys()
            .filter_map(|key| self.kind.setting(key))
            .filter(|setting| self.kind.settings().all(|own| own != *setting));
        let mut attrs: Vec<_> =
            self.kind.attrs().chain([Attr::Questions]).filter(has).chain(fields.map(Attr::Setting)).collect();
        attrs.sort();
        attrs
    }

    /// What restoring it would change in Moodle.
    pub async fn diff(&self, syncer: &Syncer) -> Result<String, Diagnostic> {
        let saved = self.load(syncer).await?;
        let locator = Locator { without_intro_files: false, ..saved.locator() };
        let mut found = apply::read_one(&*syncer.site, locator).await?;
        syncer.site.inspect(&mut found).await?;
        let mut out = String::new();
        for attr in self.attrs() {
            let sides = diff::sides(syncer, &mut found, &saved, attr).await?;
            if sides.as_ref().is_none_or(|(theirs, ours)| theirs != ours) {
                out += &format!("--- Moodle: {} ({attr})\n+++ backup: {}\n", self.target, self.id());
                out += &diff::lines(sides);
            }
        }
        Ok(out)
    }

    /// The backup as a wanted item.
    async fn load(&self, syncer: &Syncer) -> Result<Item, Diagnostic> {
        if self.site != syncer.site.url().to_string() {
            let error = Diagnostic::error(format!(
                "the backup is from {}, not from {}",
                self.site,
                syncer.site.url()
            ));
            return Err(error.hint("name that site with `--base-url`"));
        }
        let mut item = Item {
            address: Address::new(&self.manifest),
            ..Item::found(self.target, self.kind, self.course)
        };
        for attr in self.attrs() {
            let value = match attr {
                Attr::Name => Value::Line(self.name.clone().unwrap_or_default()),
                Attr::Visible => Value::Flag(self.visible == Some(true)),
                Attr::Setting(setting) => Value::Line(self.settings[setting.key].clone()),
                Attr::Text(field) => {
                    let path = self.dir.join(text_file(field, self.texts[&field]));
                    let text = std::fs::read_to_string(&path)
                        .map_err(|error| Diagnostic::io("read", &path, &error))?;
                    Value::Text(stored_text(text, self.texts[&field]))
                }
                Attr::Questions => {
                    let list = xml::read(&Loader::default().text(&self.dir.join(QUESTIONS))?);
                    Value::Questions(
                        Questions::of(list.map_err(|problem| Diagnostic::error(problem.message))?).into(),
                    )
                }
                Attr::Files(area) => {
                    let file = |(name, path): (&String, &String)| {
                        Content::of_backup(&self.dir.join(names::safe_path(path)), &mut Loader::default())
                            .map(|content| Attachment { name: name.clone(), content })
                    };
                    let files = self.files[&area].iter().map(file).collect::<Result<Vec<_>, _>>()?;
                    Value::Files(syncer.hashes.files(&files).await?)
                }
            };
            item.set(attr, value);
        }
        Ok(item)
    }
}

/// The course's backups, oldest first, and what is wrong with those that cannot be read.
pub fn list(root: &Path) -> (Vec<Backup>, Vec<Diagnostic>) {
    let (mut backups, mut problems) = (Vec::new(), Vec::new());
    for entry in std::fs::read_dir(root.join(STATE_DIR).join("backups")).into_iter().flatten().flatten() {
        match state::read::<Backup>(&entry.path().join(INDEX)) {
            Ok(backup) => backups.extend(backup.map(|backup| Backup { dir: entry.path(), ..backup })),
            Err(problem) => problems.push(problem),
        }
    }
    backups.sort_by_key(|backup| backup.time);
    (backups, problems)
}

/// Saves `attrs` of `found`, as far as they can be read and hold anything. Gives the backup's name.
pub(super) async fn make(
    syncer: &Syncer,
    manifest: String,
    found: &Item,
    attrs: &[Attr],
    with_files: bool,
) -> Result<Option<String>> {
    let (time, id, kind) = (Utc::now(), found.locator().id, found.kind);
    let dir = new_folder(syncer, time, &id.slug());
    let line = |attr| found.line(attr).filter(|_| attrs.contains(&attr)).map(String::from);
    let settings = attrs.iter().filter(|attr| attr.syntax().is_some());
    let mut backup = Backup {
        dir: dir.clone(),
        site: syncer.site.base_url(),
        time,
        target: id,
        kind,
        course: found.course.expect("a found item has a course"),
        manifest,
        title: found.title(),
        name: line(Attr::Name),
        visible: found.visible().filter(|_| attrs.contains(&Attr::Visible)),
        settings: settings.filter_map(|&attr| Some((attr.to_string(), line(attr)?))).collect(),
        texts: BTreeMap::new(),
        files: BTreeMap::new(),
        has_questions: attrs.contains(&Attr::Questions) && found.has_content(Attr::Questions),
    };
    if let Some(questions) = found.questions().filter(|_| backup.has_questions) {
        disk::replace(&dir.join(QUESTIONS), xml::write(&questions.list).as_bytes())?;
    }
    for &field in kind.row().fields.iter().filter(|&&field| attrs.contains(&Attr::Text(field))) {
        if let Some(text) = found.text(field).filter(|_| found.has_content(Attr::Text(field))) {
            disk::replace(&dir.join(text_file(field, text.format)), text.stored.as_bytes())?;
            backup.texts.insert(field, text.format);
        }
    }
    // A text is only whole with the files that it shows.
    let is_needed = |area: &Area| {
        attrs.contains(&Attr::Files(*area))
            || matches!(area, Area::Text(field) if backup.texts.contains_key(field))
    };
    for area in kind.areas().filter(is_needed).filter(|_| with_files).collect::<Vec<_>>() {
        let saved = save_area(&*syncer.site, found, area, &dir, &format!("{}-files", area.key())).await?;
        backup.files.extend((!saved.is_empty()).then_some((area, saved)));
    }
    if backup.attrs().is_empty() {
        return Ok(None);
    }
    // Putting the backup back also takes away what the push added, unless Moodle's form requires it.
    let is_empty =
        |&&attr: &&Attr| found.has(attr) && !found.has_content(attr) && !kind.row().required.contains(&attr);
    for &attr in attrs.iter().filter(is_empty) {
        match attr {
            Attr::Files(area) => drop(backup.files.insert(area, BTreeMap::new())),
            Attr::Text(field) => {
                disk::replace(&dir.join(text_file(field, Format::HTML)), b"")?;
                backup.texts.insert(field, Format::HTML);
            }
            _ => {}
        }
    }
    state::write(&dir.join(INDEX), &backup)?;
    Ok(Some(backup.id()))
}

/// A free path under `.mdl/backups/` whose name is the time and then `subject`.
pub fn new_folder(syncer: &Syncer, time: DateTime<Utc>, subject: &str) -> PathBuf {
    let folder = syncer.folder.top.join("backups");
    let name = format!("{}-{subject}", time.with_timezone(&LocalTime).format("%Y%m%d-%H%M%S"));
    folder.join(names::unique(&name, |name| folder.join(name).exists()))
}

pub fn find<'a>(backups: &'a [Backup], id: &str) -> Result<&'a Backup, Diagnostic> {
    let backup = backups.iter().find(|backup| backup.id() == id);
    backup.ok_or_else(|| {
        Diagnostic::error(format!("there is no backup `{id}`")).hint("`mdl restore` lists them")
    })
}

/// [`restore`] for the module of `build` that the backup is of, which it also gives.
pub async fn restore_in<'a>(
    syncer: &Syncer,
    backup: &Backup,
    build: &'a Build,
) -> Result<(Option<Placed<'a>>, Option<String>), Diagnostic> {
    let saved = backup.load(syncer).await?;
    syncer.survey(build).await?;
    let item = build
        .items()
        .find(|item| syncer.id_of(item.module) == Some(backup.target) && !item.module.spec.draft);
    let replaced = restore(syncer, saved, item).await?;
    syncer.site.tidy().await;
    Ok((item, replaced))
}

/// Puts a backup back, and gives the name of the backup of what that overwrites.
/// A text that has to be sent too and cannot be read comes from `own`, the module with the same id.
async fn restore(syncer: &Syncer, saved: Item, own: Option<Placed<'_>>) -> Result<Option<String>> {
    let _lock = syncer.folder.lock().await?;
    let own = match own.filter(|own| own.error().is_none()) {
        Some(own) => wanted::resolved(syncer, own).await.ok(),
        None => None,
    };
    let restored = apply::restore(DiskStore::new(syncer, &[]).backend(), saved, own.as_ref()).await?;
    for field in restored.unread {
        let is_given = own.as_ref().is_some_and(|own| own.has(Attr::Text(field)));
        let fate = if is_given { "is sent as your manifest has it" } else { "is sent empty" };
        notices::problem(&Diagnostic::warning(format!(
            "`{field}` cannot be read with this token, and {fate}"
        )));
    }
    Ok(restored.backup)
}

fn text_file(field: Field, format: Format) -> String {
    format!("{field}.{}", format.extension())
}

/// Downloads an area into the folder `inside` of `dir`. Gives each name in Moodle with its path from `dir`.
pub(super) async fn save_area(
    site: &dyn Site,
    found: &Item,
    area: Area,
    dir: &Path,
    inside: &str,
) -> Result<BTreeMap<String, String>> {
    let (mut saved, mut taken) = (BTreeMap::new(), std::collections::HashSet::new());
    for file in found.known_files(area) {
        // Names that differ only in case are one file on many disks.
        let path = names::unique(&format!("{inside}/{}", names::safe_path(&file.name)), |path| {
            taken.contains(&path.to_lowercase())
        });
        taken.insert(path.to_lowercase());
        match save(site, file, &dir.join(&path)).await {
            Ok(()) => saved.insert(file.name.clone(), path),
            // A text can mention a file that is not there.
            Err(error) if error.fault == Fault::Missing && found.files(area).is_none() => continue,
            Err(error) => return Err(error),
        };
    }
    Ok(saved)
}

async fn save(site: &dyn Site, file: &File, path: &Path) -> Result<()> {
    let failed = |error| Error::from(Diagnostic::io("write", path, &error));
    let download = site.download(file).await?;
    std::fs::create_dir_all(paths::parent(path)).map_err(failed)?;
    let mut out = std::fs::File::create(path).map_err(failed)?;
    if let Err(error) = download.pieces(|piece| out.write_all(piece).map_err(failed)).await {
        std::fs::remove_file(path).ok();
        return Err(error);
    }
    out.sync_data().map_err(failed)
}
