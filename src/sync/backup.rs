//! Saves what is about to be overwritten under `.mdl/backups/`, and puts it back.

use std::collections::BTreeMap;
use std::io::Write;
use std::path::{Path, PathBuf};

use chrono::{DateTime, Local as LocalTime, Utc};
use mdl_core::{Area, CourseId, Field, Format, Kind, RemoteId};
use serde::{Deserialize, Serialize};

use super::local::{Local, Part, settings};
use super::{Session, state};
use crate::compile::Placed;
use crate::config::{Route, STATE_DIR};
use crate::diagnostic::Diagnostic;
use crate::disk::{self, Loader};
use crate::moodle::{self, Fault, Remote, RemoteFile, Site, Stored, Text, Wanted};
use crate::names;
use crate::paths;
use crate::render::{Attachment, Content};

const INDEX: &str = "backup.json";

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
    /// Each is in a file such as `intro.html`.
    texts: BTreeMap<Field, Format>,
    /// For each area, the names in Moodle and the paths in the backup's folder.
    files: BTreeMap<Area, BTreeMap<String, String>>,
}

impl Backup {
    pub fn id(&self) -> String {
        paths::file_name(&self.dir)
    }

    pub fn parts(&self) -> Vec<Part> {
        settings(self.name.as_ref(), self.visible)
            .chain(self.texts.keys().copied().map(Part::Text))
            .chain(self.files.keys().copied().map(Part::Files))
            .collect()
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

impl Session {
    /// Saves `parts` of `remote`, as far as they can be read and hold anything. Gives the folder.
    pub(super) async fn back_up(
        &self,
        manifest: &str,
        remote: &mut Remote,
        parts: &[Part],
        downloads: bool,
    ) -> moodle::Result<Option<PathBuf>> {
        if downloads && parts.iter().any(|part| matches!(part, Part::Text(_))) {
            self.site.inspect(remote).await?;
        }
        let (time, folder) = (Utc::now(), self.store.top.join("backups"));
        let id =
            format!("{}-{}", time.with_timezone(&LocalTime).format("%Y%m%d-%H%M%S"), remote.target.slug());
        let dir = folder.join(names::unique(&id, |id| folder.join(id).exists()));
        let mut backup = Backup {
            dir: dir.clone(),
            site: self.site.url().to_string(),
            time,
            target: remote.target,
            kind: remote.kind,
            course: remote.course,
            manifest: manifest.into(),
            title: remote.title(),
            name: parts.contains(&Part::Name).then(|| remote.name.clone()),
            visible: remote.visible.filter(|_| parts.contains(&Part::Visible)),
            texts: BTreeMap::new(),
            files: BTreeMap::new(),
        };
        for &field in remote.kind.row().fields.iter().filter(|&&field| parts.contains(&Part::Text(field))) {
            if let Some(stored) = remote
                .texts
                .get(&field)
                .and_then(Text::stored)
                .filter(|stored| !stored.text.trim().is_empty())
            {
                disk::replace(&dir.join(text_file(field, stored.format)), stored.text.as_bytes())?;
                backup.texts.insert(field, stored.format);
            }
        }
        // A text is only whole with the files that it shows.
        let is_needed = |area: &Area| {
            parts.contains(&Part::Files(*area))
                || matches!(area, Area::Text(field) if backup.texts.contains_key(field))
        };
        for area in remote.kind.areas().filter(is_needed).filter(|_| downloads).collect::<Vec<_>>() {
            let saved = save_area(&*self.site, remote, area, &dir, &format!("{}-files", area.key())).await?;
            backup.files.extend((!saved.is_empty()).then_some((area, saved)));
        }
        if backup.parts().is_empty() {
            return Ok(None);
        }
        // Putting the backup back also takes away what the push added. A form refuses a module with no content.
        for &part in parts {
            match part {
                Part::Files(area)
                    if remote.files.get(&area).is_some_and(Vec::is_empty)
                        && (remote.kind, area) != (Kind::RESOURCE, Area::Files) =>
                {
                    backup.files.insert(area, BTreeMap::new());
                }
                Part::Text(field)
                    if remote.kind != Kind::LABEL
                        && field != Field::Page
                        && !backup.texts.contains_key(&field)
                        && remote.texts.contains_key(&field) =>
                {
                    disk::replace(&dir.join(text_file(field, Format::HTML)), b"")?;
                    backup.texts.insert(field, Format::HTML);
                }
                _ => {}
            }
        }
        state::write(&dir.join(INDEX), &backup)?;
        Ok(Some(dir))
    }

    /// Puts a backup back. What that overwrites is saved in turn; the result is that folder.
    /// A text that the plugin demands and that cannot be read comes from `item`, the target's manifest.
    pub async fn restore(
        &self,
        backup: &Backup,
        item: Option<Placed<'_>>,
    ) -> moodle::Result<Option<PathBuf>> {
        let _lock = self.store.lock().await?;
        let is_plugin = self.site.route() == Route::Plugin;
        let mut local = Local {
            name: backup.name.clone().filter(|_| !is_plugin),
            visible: backup.visible.filter(|_| !is_plugin),
            ..Local::new(backup.kind)
        };
        for (&field, &format) in &backup.texts {
            let path = backup.dir.join(text_file(field, format));
            local.texts.insert(
                field,
                Stored {
                    text: std::fs::read_to_string(&path)
                        .map_err(|error| Diagnostic::io("read", &path, &error))?,
                    format,
                },
            );
        }
        // The plugin can neither replace nor remove the files that Moodle shows in a section.
        for (&area, files) in backup.files.iter().filter(|_| !(is_plugin && backup.kind == Kind::SECTION)) {
            let file = |(name, path): (&String, &String)| {
                Content::of_file(&backup.dir.join(names::safe_path(path)), &mut Loader::default())
                    .map(|content| Attachment { name: name.clone(), content })
            };
            local.files.insert(
                area,
                self.hashes.uploads(&files.iter().map(file).collect::<Result<Vec<_>, _>>()?).await?,
            );
        }
        let wanted = Wanted { target: backup.target, kind: backup.kind, course: Some(backup.course) };
        let mut remote = self.site.read(&[wanted]).await?.remove(0)?;
        let parts: Vec<_> = local.parts().collect();
        let saved = self.back_up(&backup.manifest, &mut remote, &parts, true).await?;
        let ours =
            if let Some(item) = item { self.prepare(item).await.ok().map(|(ours, ..)| ours) } else { None };
        for &field in backup
            .kind
            .row()
            .fields
            .iter()
            .filter(|field| !remote.texts.contains_key(field) && !backup.texts.contains_key(field))
        {
            let text = ours.as_ref().and_then(|ours| ours.texts.get(&field)).cloned();
            let fate = if text.is_some() { "is sent as your manifest has it" } else { "is sent empty" };
            crate::terminal::diagnostic(&Diagnostic::warning(format!(
                "`{field}` cannot be read with this token, and {fate}"
            )));
            local.texts.extend(text.map(|text| (field, text)));
        }
        let update = self.update(&local, &mut remote, &parts).await?;
        // Times count seconds, so they may not show that Moodle no longer holds what we pushed.
        if let Some(mut record) = self.store.load(backup.target)? {
            record
                .parts
                .values_mut()
                .for_each(|base| base.remote.retain(|print| !super::print::is_passing(print)));
            self.store.save(backup.target, &record)?;
        }
        self.site.stage(&update).await?.commit().await?;
        Ok(saved)
    }
}

fn text_file(field: Field, format: Format) -> String {
    format!("{field}.{}", format.extension())
}

/// Downloads an area into the folder `inside` of `dir`. Gives each name in Moodle with its path from `dir`.
pub(super) async fn save_area(
    site: &dyn Site,
    remote: &Remote,
    area: Area,
    dir: &Path,
    inside: &str,
) -> moodle::Result<BTreeMap<String, String>> {
    let (mut saved, mut taken) = (BTreeMap::new(), std::collections::HashSet::new());
    for file in remote.known_files(area) {
        // Names that differ only in case are one file on many disks.
        let path = names::unique(&format!("{inside}/{}", names::safe_path(&file.name)), |path| {
            taken.contains(&path.to_lowercase())
        });
        taken.insert(path.to_lowercase());
        match save(site, file, &dir.join(&path)).await {
            Ok(()) => saved.insert(file.name.clone(), path),
            // A text can mention a file that is not there.
            Err(error) if error.fault == Fault::Missing && !remote.files.contains_key(&area) => continue,
            Err(error) => return Err(error),
        };
    }
    Ok(saved)
}

async fn save(site: &dyn Site, file: &RemoteFile, path: &Path) -> moodle::Result<()> {
    let failed = |error| moodle::Error::from(Diagnostic::io("write", path, &error));
    let download = site.download(file).await?;
    std::fs::create_dir_all(paths::parent(path)).map_err(failed)?;
    let mut out = std::fs::File::create(path).map_err(failed)?;
    if let Err(error) = download.pieces(|piece| out.write_all(piece).map_err(failed)).await {
        std::fs::remove_file(path).ok();
        return Err(error);
    }
    out.sync_data().map_err(failed)
}
