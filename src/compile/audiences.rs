//! Gathers what [`mdl_content::audience`] needs to know of a course's files.

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use mdl_base::diagnostic::{Diagnostic, Place};
use mdl_base::paths;
use mdl_content::audience::{self, Audience, File, Reason, Standing, Verdicts};
use mdl_content::source::Generators;
use mdl_content::source::layout::{self, Role};

use super::manifest_file::{ManifestFile, OutlineEntry};
use super::outline::{Listed, ManifestFiles, Outline};
use super::private_notes::PrivateNotes;
use super::{Key, suspects};
use mdl_content::render::print::is_printed;

pub struct Folder<'a> {
    pub root: &'a Path,
    pub boundary: &'a Path,
    pub content: &'a [(Arc<Path>, Role)],
    pub manifests: &'a ManifestFiles,
    pub generators: &'a Generators,
    pub notes: &'a PrivateNotes,
}

impl Folder<'_> {
    pub fn verdicts(&self) -> Verdicts {
        let other = |path, dir, standing, reason, mentions| File {
            path,
            real: path,
            dir,
            standing,
            reason,
            covers_folder: false,
            is_declared: false,
            holds: None,
            mentions,
            uses: Vec::new(),
        };
        let notes =
            self.notes.all().filter(|(path, _)| !self.manifests.contains_key(*path)).map(|(path, note)| {
                let (standing, reason) = match PrivateNotes::is_navigation(path) {
                    true => (Standing::Navigation, None),
                    false => (Standing::Note, note.reason.clone()),
                };
                File {
                    holds: note.holds.clone(),
                    ..other(path, paths::parent(path), standing, reason, &note.mentions)
                }
            });
        let navigation = self.generators.navigation.iter();
        let navigation =
            navigation.map(|(dir, mentions)| other(Path::new(""), dir, Standing::Navigation, None, mentions));
        // A document that gives way to its source may still be named as private.
        let (none, made) = (Default::default(), self.notes.namesakes.iter().map(|(made, _)| &**made));
        let made: BTreeSet<_> = made.filter(|made| !self.manifests.contains_key(*made)).collect();
        let made =
            made.into_iter().map(|path| other(path, paths::parent(path), Standing::Document, None, &none));
        let content = self.content.iter().map(|(path, role)| self.file(path, *role));
        Verdicts::of_course(
            self.root,
            &content.chain(notes).chain(navigation).chain(made).collect::<Vec<_>>(),
        )
    }

    fn file<'a>(&'a self, path: &'a Arc<Path>, role: Role) -> File<'a> {
        let file = &self.manifests[path];
        let spec = file.manifest.as_ref().and_then(|manifest| manifest.spec(""));
        let wishes = spec.map(|spec| &spec.wishes).unwrap_or(&file.facts.wishes);
        let dir = if file.is_folder { path } else { paths::parent(path) };
        let is_meant =
            role != Role::Document && (wishes.is_declared || spec.is_some_and(|spec| spec.names_kind));
        let by_path = (role == Role::Document).then(|| {
            let is_private = audience::has_underscore(&file.identity, self.root);
            audience::of_path(path, &file.identity, self.boundary)
                .or(is_private.then_some(Reason::Underscore))
                .or_else(|| (paths::extension(path) == "pdf" && is_printed(path)).then_some(Reason::Printed))
        });
        // A README that a site leaves out is still the index of a folder that it has.
        let by_site = match self.generators.reason(
            path,
            file.is_folder,
            is_meant || file.is_folder || role == Role::Top,
        ) {
            Some(Reason::ExcludedBy(_))
                if role.is_index()
                    && role != Role::Top
                    && path.file_stem().is_some_and(|stem| stem.eq_ignore_ascii_case("readme")) =>
            {
                self.generators.reason(dir, true, is_meant)
            }
            reason => reason,
        };
        let is_ahead = wishes.is_dated_ahead && self.generators.is_in_hugo_site(path);
        let reasons = [
            by_site,
            by_path.flatten(),
            is_ahead.then_some(Reason::OutOfDate),
            wishes.reason.clone(),
            is_unclear(file).then_some(Reason::Unclear),
        ];
        let uses = file.shape.iter().filter_map(|entry| match entry {
            OutlineEntry::Module { sources, attachments, requires, .. } => {
                Some(sources.iter().chain(attachments).chain(requires))
            }
            OutlineEntry::File { .. } => None,
        });
        File {
            path,
            real: &file.identity,
            dir,
            standing: match role {
                Role::Top => Standing::Top,
                Role::Section | Role::Index => Standing::Index,
                _ if file.is_document() => Standing::Document,
                Role::Text | Role::Chapter | Role::Document => Standing::Text,
            },
            reason: reasons.into_iter().flatten().max_by_key(Reason::audience),
            covers_folder: role.is_index() && (role != Role::Top || wishes.cascades)
                || role == Role::Text && dir != self.root && self.is_meant_as_index(path),
            is_declared: wishes.is_declared,
            holds: file
                .facts
                .holds
                .clone()
                .or((is_unread(file) && paths::extension(path) == "typ").then_some(Reason::Unclear))
                .or(spec.filter(|spec| spec.kind.row().has_questions).map(|_| Reason::Answers))
                .or_else(|| self.notes.get(path)?.holds.clone()),
            mentions: &file.facts.mentions,
            uses: uses.flatten().map(PathBuf::as_path).collect(),
        }
    }

    /// Whether it is named nearly as an index, as `00-index.md` or Obsidian's folder note is, in a folder that has none.
    fn is_meant_as_index(&self, path: &Path) -> bool {
        let stem = path.file_stem().unwrap_or_default().to_string_lossy().to_lowercase();
        let word = stem.trim_matches(|c: char| !c.is_alphabetic());
        let is_index = |(other, role): &(Arc<Path>, Role)| {
            role.is_index() && layout::is_text(other) && other.parent() == path.parent()
        };
        let folder = paths::file_name(paths::parent(path)).to_lowercase();
        let is_folder_note =
            self.root.join(".obsidian").is_dir() && folder.trim_matches(|c: char| !c.is_alphabetic()) == word;
        (is_folder_note || ["index", "readme"].iter().any(|index| strsim::osa_distance(word, index) <= 1))
            && !self.content.iter().any(is_index)
    }

    /// Warns of what is left out although nothing in the file itself asks for that.
    pub fn warnings(&self, verdicts: &Verdicts) -> Vec<Diagnostic> {
        let warning = |(path, role): &(Arc<Path>, Role)| {
            let hint = match (verdicts.of(path)?, role) {
                (Reason::Outside | Reason::Dot, Role::Document) => {
                    "to publish it, name it under `file` in a manifest with `mod: resource`"
                }
                (_, Role::Document) => return None,
                (reason @ Reason::PartOf(_), _) if !self.is_source(path) => {
                    let warning =
                        Diagnostic::warning(format!("`{}` is hidden, since {reason}", paths::show(path)));
                    let hint =
                        "start its name with `_` if it is only a part, or write `visible: true` or `false`";
                    return Some(warning.at(Place::start_of(path)).hint(hint));
                }
                (Reason::NamedIn(_), _)
                    if self.manifests[path].manifest.is_some() && !self.is_source(path) =>
                {
                    "write `draft: true` in its front matter if it is private, and `draft: false` if it is not"
                }
                _ => return None,
            };
            let message = format!("`{}` is not pushed, since {}", paths::show(path), verdicts.of(path)?);
            Some(Diagnostic::warning(message).at(Place::start_of(path)).hint(hint))
        };
        self.content.iter().filter_map(warning).chain(self.generators.problems.iter().cloned()).collect()
    }

    /// Warns of a new document that students would get, though what it may have been made from is kept from them.
    pub fn namesakes(&self, outline: &Outline) -> Vec<Diagnostic> {
        let warning = |(made, source): &(PathBuf, PathBuf)| {
            let (path, file) = self.manifests.get_key_value(&**made)?;
            let key = Key { path: path.clone(), inline: String::new() };
            let is_kept = !self.manifests.contains_key(&**source)
                || matches!(outline.verdicts.of(source), Some(Reason::ExcludedBy(_) | Reason::Ignored));
            let is_sent = outline.by_key.contains_key(&key) && outline.verdicts.of(made).is_none();
            let why = format!("since it has the name of `{}`", paths::show(source));
            (is_kept && is_sent)
                .then(|| suspects::unless_pushed(made, &file.address(&key, self.root), &why, self.root))?
        };
        let of_companion = |(path, other): &(PathBuf, String)| {
            let (path, file) = self.manifests.get_key_value(&**path)?;
            let key = Key { path: path.clone(), inline: String::new() };
            let why = format!("since it seems to go with `{other}`");
            let warning = suspects::unless_pushed(path, &file.address(&key, self.root), &why, self.root)?;
            let message =
                format!("`{}` may be private {why}, so a push asks before it creates it", paths::show(path));
            outline.by_key.contains_key(&key).then_some(Diagnostic { message, ..warning })
        };
        let companions = outline.verdicts.companions.iter().filter_map(of_companion);
        self.notes.namesakes.iter().filter_map(warning).chain(companions).collect()
    }

    fn is_source(&self, path: &Path) -> bool {
        let others =
            self.manifests.iter().filter(|(own, _)| ***own != *path).flat_map(|(_, file)| &file.shape);
        others.into_iter().any(|entry| matches!(entry, OutlineEntry::Module { sources, .. } if sources.iter().any(|source| source == path)))
    }
}

fn is_unread(file: &ManifestFile) -> bool {
    (file.stale || file.shape.is_empty()) && file.problems.iter().any(Diagnostic::is_error)
}

/// Whether its front matter cannot be read, or has a wish that is not met.
fn is_unclear(file: &ManifestFile) -> bool {
    let specs = file.manifest.iter().flat_map(|manifest| manifest.specs());
    file.facts.has_stray_key
        || is_unread(file) && paths::extension(&file.identity) != "typ"
        || specs.flat_map(|spec| &spec.diagnostics).any(Diagnostic::is_leak)
}

/// Each manifest and source has the audience of its module, if that is narrower than the students.
pub fn of_manifests(manifests: &ManifestFiles) -> Verdicts {
    let reasons = manifests.iter().filter_map(|(path, file)| {
        let reason = file.manifest.as_ref()?.spec("")?.wishes.reason.clone()?;
        (reason.audience() > Audience::Students)
            .then(|| [(path.to_path_buf(), reason.clone()), (file.identity.clone(), reason)])
    });
    Verdicts::of_files(reasons.flatten())
}

/// Holds what another file's doubt reaches, and leaves out a private chapter's subchapters and a folder that has only what is private. `files` are those of `listed`.
pub fn apply(listed: &mut [Listed], files: &[&ManifestFile]) {
    let (mut inside, mut chapter) = (vec![None; listed.len()], None::<(Option<usize>, Reason)>);
    for (own, file) in listed.iter_mut().zip(files).filter(|(_, file)| file.role == Some(Role::Chapter)) {
        let spec = file.manifest.as_ref().and_then(|manifest| manifest.spec(""));
        if spec.and_then(|spec| spec.setting("indent")) != Some("1") {
            let reason = own.reason.clone().filter(|reason| reason.audience() == Audience::Teachers);
            chapter = reason.map(|reason| (own.parent, Reason::Under(own.label(), reason.into())));
        } else if let Some((_, reason)) = chapter.as_ref().filter(|(book, _)| *book == own.parent) {
            own.reason = Some(reason.clone())
                .filter(|_| !spec.is_some_and(|spec| spec.wishes.is_declared))
                .or(own.reason.take());
        }
    }
    for own in listed.iter_mut() {
        let reason = own.reason.as_ref();
        if let Some(reason) =
            reason.filter(|reason| reason.audience() == Audience::Unknown && **reason != Reason::Unclear)
        {
            let error =
                Diagnostic::error(format!("mdl cannot tell whether this is for students, since {reason}"));
            own.clash.get_or_insert(
                error
                    .at(Place::start_of(&own.key.path))
                    .hint("correct that file; `mdl check` lists its errors"),
            );
        }
        // A section whose pages are drafts is on its way to students, and one whose files are private is not.
        let private =
            reason.filter(|reason| reason.audience() == Audience::Teachers && **reason != Reason::Draft);
        if let Some(all) = own.parent.map(|parent| &mut inside[parent]) {
            *all = Some(all.take().unwrap_or(private.cloned()).filter(|_| private.is_some()));
        }
    }
    for ((own, file), all) in listed.iter_mut().zip(files).zip(inside) {
        if file.is_folder && file.role == Some(Role::Section) && all.flatten().is_some() {
            own.reason.get_or_insert(Reason::HoldsOnlyPrivate);
        }
    }
}
