//! Puts a course's modules in order by following `children`, and gives each its address.

use std::ffi::OsStr;
use std::path::{Component, Path, PathBuf};
use std::sync::{Arc, OnceLock};

use mdl_base::config::{BuildSettings, Term};
use mdl_base::diagnostic::{Diagnostic, Place};
use mdl_base::paths;
use mdl_content::audience::{Audience, Reason, Verdicts};
use mdl_content::render::{BROKEN, COMPILING, Linked, UNPUBLISHED, WWWROOT};
use mdl_content::source::layout::{LeftOut, Role};
use mdl_content::source::{Entry, may_be_manifest};
use mdl_core::{Address, Kind, RemoteId, SectionId};
use rustc_hash::{FxHashMap, FxHashSet};

use super::folders::Content;
use super::manifest_file::{ManifestFile, OutlineEntry};
use super::{Key, Scope, audiences, relations};

/// Limits the walk, since repeated `children` entries can make it grow exponentially.
const MAX_STEPS: usize = 1_000_000;

#[derive(Default)]
pub struct Outline {
    /// The course folder.
    pub root: PathBuf,
    pub listed: Vec<Listed>,
    /// Those that belong to no one module.
    pub problems: Vec<Diagnostic>,
    pub by_key: FxHashMap<Key, usize>,
    /// Filled when it is first needed.
    pub(super) by_id: OnceLock<FxHashMap<String, usize>>,
    /// By preview address. A module also answers to that of its path.
    pub by_address: FxHashMap<String, usize>,
    /// What a link to each manifest or source becomes, by real path.
    pub(super) links: FxHashMap<PathBuf, Linked>,
    /// The files that are meant as manifests and whose modules are not known.
    pub unreadable: Vec<Address>,
    /// In the folder layout.
    pub left_out: Vec<LeftOut>,
    pub verdicts: Verdicts,
    pub term: Arc<Term>,
}

pub struct Listed {
    pub key: Key,
    /// The manifest's path as the command line and `children` spell it.
    pub written: PathBuf,
    /// Its page in the preview.
    pub address: String,
    /// The index of the section or book that it stands in.
    pub parent: Option<usize>,
    /// The `$section` above or before it in `children`, or else of its folder. A new module goes there.
    pub parent_section: Option<RemoteId>,
    /// In the folder layout: why it is not simply for students.
    pub reason: Option<Reason>,
    /// The week that a section opens in, if each has its own.
    pub week: Option<usize>,
    /// The error if another file holds it, such as a manifest with the same target.
    pub clash: Option<Diagnostic>,
}

impl Listed {
    /// What commands call the module.
    pub fn label(&self) -> String {
        super::label(&paths::with_slashes(&self.written), &self.key.inline)
    }
}

pub type ManifestFiles = FxHashMap<Arc<Path>, ManifestFile>;

/// `found` are the course's files, and `manifests` has them and all that they list.
pub fn assemble(
    settings: &BuildSettings,
    scope: &Scope,
    found: &[Arc<Path>],
    manifests: &ManifestFiles,
) -> Outline {
    let (Scope::Course(chosen) | Scope::Named(chosen)) = scope;
    let absolute: Vec<Arc<Path>> = chosen.iter().map(|path| paths::absolute(path).into()).collect();
    let is_named = matches!(scope, Scope::Named(_));
    let selection =
        if is_named { Vec::new() } else { absolute.iter().map(|path| paths::real(path)).collect() };
    let verdicts = audiences::of_manifests(manifests);
    let mut walk = Walk { selection, repeats: is_named, ..Walk::new(settings, manifests, verdicts) };
    let files = chosen.iter().zip(&absolute).filter(|(_, path)| manifests.contains_key(*path));
    if is_named {
        files
            .clone()
            .for_each(|(written, path)| walk.manifest(path, &manifests[path], Some(plain(written)), true));
        walk.repeats = false;
    }
    let candidates: Vec<_> = found.iter().chain(files.clone().map(|(_, path)| path)).collect();
    for path in roots(&candidates, manifests) {
        walk.manifest(path, &manifests[path], None, false);
    }
    for (_, path) in files.filter(|(_, path)| !walk.used.contains(&manifests[*path].identity)) {
        walk.outline.problems.extend(manifests[path].objections.iter().cloned());
    }
    walk.finish(!is_named)
}

/// The outline of the folder layout, in which `content` has the order and the parents.
pub fn of_folders(
    settings: &BuildSettings,
    content: &Content<'_>,
    manifests: &ManifestFiles,
    verdicts: Verdicts,
) -> Outline {
    let mut walk = Walk::new(settings, manifests, verdicts);
    let mut containers = FxHashMap::default();
    let mut last_dir = None;
    for &(path, file, ref parent) in &content.entries {
        let first = walk.outline.listed.len();
        walk.manifest(path, file, None, true);
        let own = walk.outline.listed.get(first).filter(|listed| listed.key.inline.is_empty()).map(|_| first);
        let holds_others =
            matches!(file.shape.first(), Some(OutlineEntry::Module { kind, .. }) if kind.is_container());
        containers.extend(file.role.is_some_and(Role::is_index).then_some((path.as_os_str(), own)));
        let parent = parent.as_ref().map(|parent| containers.get(parent.as_os_str()).copied().flatten());
        for (index, listed) in walk.outline.listed.iter_mut().enumerate().skip(first) {
            listed.parent = if index > first && holds_others { own } else { parent.flatten() };
            if parent == Some(None) {
                let error =
                    Diagnostic::error("the index of its folder has errors, so its place is not known");
                listed.clash = Some(error.at(Place::start_of(path)).hint("`mdl check` lists them"));
            }
        }
        walk.outline.add_names(path, file);
        // A link to a folder leads to its index, or else to the first thing in it.
        let dir = Some(paths::parent(path).as_os_str());
        if dir != last_dir
            && let Some(link) = walk.outline.links.get(&file.identity).cloned()
        {
            last_dir = dir;
            for dir in path.ancestors().skip(1).take_while(|dir| dir.starts_with(&settings.root)) {
                if walk.outline.links.contains_key(dir) {
                    break;
                }
                walk.outline.links.extend([(dir.into(), link.clone()), (paths::real(dir), link.clone())]);
            }
        }
    }
    // A link to a document attaches it, and so takes it out of the course.
    for file in manifests.values().filter(|file| file.is_document()) {
        walk.outline.links.remove(&file.identity);
    }
    (walk.folder_sections, walk.placed) = Default::default();
    audiences::apply(&mut walk.outline.listed, &walk.files);
    Outline { left_out: content.left_out.clone(), ..walk.finish(true) }
}

/// Manifests that no other lists come first. The rest are only left over if they list each other.
fn roots<'a>(candidates: &[&'a Arc<Path>], manifests: &ManifestFiles) -> Vec<&'a Arc<Path>> {
    let steps = manifests.values().flat_map(|manifest_file| &manifest_file.shape);
    let children: FxHashSet<_> = steps
        .filter_map(|entry| {
            if let OutlineEntry::File { path, .. } = entry { Some(&manifests[path].identity) } else { None }
        })
        .collect();
    let has_list = candidates.iter().any(|path| manifests[*path].has_children);
    let mut roots = candidates.to_vec();
    roots.sort_by_cached_key(|path| {
        let manifest_file = &manifests[*path];
        let is_section =
            matches!(manifest_file.shape.first(), Some(OutlineEntry::Module { kind: Kind::SECTION, .. }));
        (children.contains(&manifest_file.identity), has_list && !manifest_file.has_children && !is_section)
    });
    roots
}

/// Without `.` parts, as the Python tool prints paths.
fn plain(path: &Path) -> PathBuf {
    path.components().filter(|part| *part != Component::CurDir).collect()
}

struct Walk<'a> {
    settings: &'a BuildSettings,
    manifests: &'a ManifestFiles,
    selection: Vec<PathBuf>,
    repeats: bool,
    visited: FxHashSet<&'a OsStr>,
    /// The selected files that turned out to be part of a module.
    used: FxHashSet<PathBuf>,
    claims: FxHashMap<RemoteId, Vec<Key>>,
    /// The sections that have a folder to themselves.
    folder_sections: FxHashMap<&'a Path, Section>,
    /// The modules that name their section.
    placed: Vec<(usize, SectionId)>,
    steps: usize,
    outline: Outline,
    /// That of each listed module.
    files: Vec<&'a ManifestFile>,
}

/// A manifest whose entries are being walked.
struct Frame<'a> {
    path: &'a Arc<Path>,
    file: &'a ManifestFile,
    written: PathBuf,
    next: usize,
    depth: usize,
    shown: bool,
}

/// The last section on the way, and how deep it stood.
#[derive(Clone, Copy)]
struct Section {
    index: Option<usize>,
    target: Option<RemoteId>,
    depth: usize,
}

impl<'a> Walk<'a> {
    fn new(settings: &'a BuildSettings, manifests: &'a ManifestFiles, verdicts: Verdicts) -> Self {
        let (selection, used, claims, folder_sections) = Default::default();
        let count = manifests.len();
        let outline = Outline {
            root: settings.root.clone(),
            listed: Vec::with_capacity(count),
            by_key: FxHashMap::with_capacity_and_hasher(count, Default::default()),
            by_address: FxHashMap::with_capacity_and_hasher(count, Default::default()),
            links: FxHashMap::with_capacity_and_hasher(count, Default::default()),
            verdicts,
            term: settings.term.clone(),
            ..Outline::default()
        };
        Self {
            settings,
            manifests,
            selection,
            repeats: false,
            visited: FxHashSet::with_capacity_and_hasher(count, Default::default()),
            used,
            claims,
            folder_sections,
            placed: Vec::new(),
            steps: 0,
            outline,
            files: Vec::new(),
        }
    }

    /// `written` is how the command line spells `path`, if it does.
    fn manifest(
        &mut self,
        path: &'a Arc<Path>,
        file: &'a ManifestFile,
        written: Option<PathBuf>,
        shown: bool,
    ) {
        let written = written.unwrap_or_else(|| file.names(path, &self.settings.root).shown.clone());
        let mut stack = Vec::with_capacity(1);
        let mut section: Option<Section> = None;
        self.enter(&mut stack, Frame { path, file, written, next: 0, depth: 0, shown });
        while let Some(frame) = stack.last_mut() {
            let Some(entry) = frame.file.shape.get(frame.next).filter(|_| self.steps < MAX_STEPS) else {
                stack.pop();
                continue;
            };
            (frame.next, self.steps) = (frame.next + 1, self.steps + 1);
            let (OutlineEntry::Module { depth, .. } | OutlineEntry::File { depth, .. }) = entry;
            let depth = frame.depth + depth;
            section = section.filter(|section| depth >= section.depth);
            match entry {
                OutlineEntry::Module { kind, target, inline, .. } => {
                    let index = self.module(frame, entry, section);
                    if *kind == Kind::SECTION {
                        section = Some(Section { index, target: *target, depth });
                        // Where one list has several sections, its folder belongs to none of them.
                        let dir = paths::parent(frame.path);
                        let owns_folder = depth == 0 || (inline.is_empty() && dir != paths::parent(path));
                        self.folder_sections
                            .extend(section.filter(|_| owns_folder).map(|section| (dir, section)));
                    }
                }
                OutlineEntry::File { path, written, .. } => {
                    let written = plain(&paths::parent(&frame.written).join(written.replace('\\', "/")));
                    let (place, shown) = (self.place_of(frame), frame.shown);
                    let child = &self.manifests[path];
                    if stack.iter().any(|open| open.file.identity == child.identity) {
                        let error = Diagnostic::error(format!(
                            "`children` form a cycle: `{}` leads back to itself",
                            paths::show(path)
                        ));
                        self.outline
                            .problems
                            .extend(shown.then(|| error.at(place()).hint("remove this entry")));
                        continue;
                    }
                    self.outline.problems.extend(
                        child.objections.iter().filter(|_| shown).map(|error| error.clone().or_at(&place)),
                    );
                    self.enter(&mut stack, Frame { path, file: child, written, next: 0, depth, shown });
                }
            }
        }
    }

    /// Where the entry that `frame` has just passed is written.
    fn place_of(&self, frame: &Frame<'_>) -> impl Fn() -> Place + use<> {
        let (manifest, index) =
            (frame.file.manifest.clone().expect("only a manifest has entries"), frame.next - 1);
        move || match &manifest.entries[index] {
            Entry::File { path, .. } => manifest.place(path.at),
            Entry::Module { spec, .. } => manifest.place(spec.at),
        }
    }

    fn enter(&mut self, stack: &mut Vec<Frame<'a>>, mut frame: Frame<'a>) {
        let manifest_file = frame.file;
        if !self.visited.insert(manifest_file.identity.as_os_str()) && !self.repeats {
            return;
        }
        frame.shown |= self
            .selection
            .iter()
            .any(|chosen| frame.path.starts_with(chosen) || manifest_file.identity.starts_with(chosen));
        if frame.shown {
            self.outline.problems.extend(manifest_file.problems.iter().cloned());
        }
        stack.push(frame);
    }

    /// Gives the module's index, if it is among those asked for.
    fn module(&mut self, frame: &Frame<'a>, entry: &OutlineEntry, section: Option<Section>) -> Option<usize> {
        let OutlineEntry::Module {
            inline, kind, target, draft, sources, attachments, section: named, ..
        } = entry
        else {
            return None;
        };
        let key = Key { path: frame.path.clone(), inline: inline.clone() };
        let (identity, root) = (&frame.file.identity, &self.settings.root);
        let by_path = frame.file.preview_path(&key, root);
        let needs_target = self.settings.needs_target();
        let cannot_be_completed = [Kind::SECTION, Kind::CHAPTER].contains(kind);
        let reason = frame.file.role.and_then(|_| self.outline.verdicts.of(frame.path)).cloned();
        let link = match target {
            Some(target) if !needs_target => Linked {
                url: format!("{WWWROOT}{}", target.url_path(*kind)),
                cannot_be_completed,
                has_answers: kind.row().has_questions,
                ..Linked::default()
            },
            _ => Linked {
                url: [UNPUBLISHED, &by_path].concat(),
                id_prefix: if needs_target && kind.row().is_inline {
                    frame.file.address(&key, root).id_prefix()
                } else {
                    String::new()
                },
                cannot_be_completed,
                has_answers: kind.row().has_questions,
                labels: Vec::new(),
                absence: if needs_target {
                    let private = reason.as_ref().filter(|reason| reason.audience() == Audience::Teachers);
                    private.or(draft.then_some(&Reason::Draft)).map(Reason::to_string)
                } else {
                    Some("give that module its `cmid`".into())
                },
            },
        };
        let is_own = |path: &&PathBuf| ***path == **frame.path;
        let own = sources.iter().any(|path| is_own(&path)).then_some(identity);
        let others: Vec<_> =
            sources.iter().filter(|path| !is_own(path)).map(|path| paths::real(path)).collect();
        let mut add_link = |file: &PathBuf, link: Linked| {
            let has_answers = link.has_answers;
            self.outline.links.entry(file.clone()).or_insert(link).has_answers |= has_answers;
        };
        others.iter().for_each(|file| add_link(file, link.clone()));
        if own.is_some() || inline.is_empty() {
            add_link(identity, link);
        }
        if let Some(target) = target.filter(|_| !draft) {
            self.claims.entry(target).or_default().push(key.clone());
        }
        let chosen: Vec<_> = others
            .iter()
            .chain(own)
            .chain(attachments)
            .filter(|file| self.selection.contains(file))
            .cloned()
            .collect();
        if !frame.shown && chosen.is_empty() {
            return None;
        }
        self.used.extend(chosen);
        let index = self.outline.listed.len();
        self.placed.extend(named.map(|id| (index, id)));
        let by_id = target
            .map(|target| format!("/{}/{}", if *kind == Kind::SECTION { "s" } else { "m" }, target.number()));
        let by_id = by_id.filter(|address| !self.outline.by_address.contains_key(address));
        let address = by_id.as_ref().unwrap_or(&by_path).clone();
        self.outline.by_address.extend(by_id.into_iter().chain([by_path]).map(|address| (address, index)));
        self.files.push(frame.file);
        self.outline.by_key.insert(key.clone(), index);
        let section = section.filter(|_| *kind != Kind::SECTION);
        let (parent_section, parent) =
            (section.and_then(|section| section.target), section.and_then(|section| section.index));
        self.outline.listed.push(Listed {
            key,
            written: frame.written.clone(),
            address,
            parent,
            parent_section,
            reason,
            week: None,
            clash: None,
        });
        Some(index)
    }

    fn finish(mut self, report_clashes: bool) -> Outline {
        if self.steps >= MAX_STEPS {
            self.outline.problems.push(
                Diagnostic::error(format!("`children` list more than {MAX_STEPS} entries in all"))
                    .hint("list each manifest once"),
            );
        }
        for (path, file) in self
            .manifests
            .iter()
            .filter(|(_, file)| file.is_compiling || file.problems.iter().any(Diagnostic::is_error))
        {
            let key = Key { path: path.clone(), inline: String::new() };
            self.outline.unreadable.push(file.address(&key, &self.settings.root));
        }
        let has_no_module =
            |file: &&ManifestFile| file.manifest.is_none() || file.role.is_some() && file.shape.is_empty();
        for file in self
            .manifests
            .values()
            .filter(has_no_module)
            .filter(|file| file.is_compiling || file.problems.iter().any(Diagnostic::is_error))
        {
            let url = if file.is_compiling { COMPILING } else { BROKEN }.into();
            self.outline.links.entry(file.identity.clone()).or_insert(Linked { url, ..Linked::default() });
        }
        // A module that no section lists belongs to the section whose folder it lies in.
        for listed in self.outline.listed.iter_mut().filter(|_| !self.folder_sections.is_empty()) {
            let nearest = listed.key.path.ancestors().find_map(|dir| self.folder_sections.get(dir));
            let is_section = |entry: &OutlineEntry| matches!(entry, OutlineEntry::Module { inline, kind: Kind::SECTION, .. } if *inline == listed.key.inline);
            if let (Some(section), None, None) = (nearest, listed.parent, listed.parent_section)
                && !self.manifests[&listed.key.path].shape.iter().any(is_section)
            {
                (listed.parent, listed.parent_section) = (section.index, section.target);
            }
        }
        for (index, id) in std::mem::take(&mut self.placed) {
            self.outline.listed[index].parent = self.outline.by_address.get(&format!("/s/{id}")).copied();
        }
        super::term::complete(&mut self.outline, &self.files, self.settings);
        relations::refuse_second_top(&mut self.outline, &self.files);
        let warnings =
            relations::warnings(&self.outline, &self.files, self.manifests, self.settings.needs_target());
        self.outline.problems.extend(warnings);
        for (target, keys) in self.claims.iter().filter(|(_, keys)| report_clashes && keys.len() > 1) {
            let labels: Vec<_> = keys.iter().take(5).map(Key::label).collect();
            let error = Diagnostic::error(format!(
                "`{}` have the same target, {target}, so neither is pushed",
                labels.join("` and `")
            ));
            for (key, &index) in keys.iter().filter_map(|key| Some((key, self.outline.by_key.get(key)?))) {
                let place = self.manifests[&key.path]
                    .manifest
                    .as_ref()
                    .and_then(|manifest| Some(manifest.place(manifest.spec(&key.inline)?.at)));
                self.outline.listed[index].clash = Some(Diagnostic {
                    place,
                    ..error.clone().hint("remove the id from a copy, change it, or mark one `draft: true`")
                });
            }
        }
        self.outline
    }
}

/// The files that `scope` names and that have to be read as manifests.
pub fn named_files(scope: &Scope) -> Vec<Arc<Path>> {
    let (Scope::Course(chosen) | Scope::Named(chosen)) = scope;
    let is_named =
        |path: &PathBuf| matches!(scope, Scope::Named(_)) || may_be_manifest(path) || path.is_file();
    chosen.iter().map(|path| paths::absolute(path)).filter(is_named).map(Into::into).collect()
}
