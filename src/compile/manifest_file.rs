//! One file that may be a manifest. While it is broken, its last good reading stands in for it.

use std::collections::HashSet;
use std::path::{Path, PathBuf};
use std::sync::{Arc, OnceLock};

use mdl_base::config::BuildSettings;
use mdl_base::diagnostic::{Diagnostic, Place};
use mdl_base::disk::{Loader, MAX_SOURCE_BYTES};
use mdl_base::html;
use mdl_base::paths;
use mdl_content::render::conflict_markers;
use mdl_content::render::typst::{Compiled, Outputs};
use mdl_content::source::layout::{self, Role};
use mdl_content::source::notebook;
use mdl_content::source::{Entry, Facts, Manifest, Reading, Release, WrittenPath, front_matter};
use mdl_core::{Address, Kind, RemoteId, SectionId};

use super::Key;
use super::documents::Documents;

/// How much of a file that cannot be read whole is searched for a manifest's keys.
const PEEK_BYTES: u64 = 4096;

#[derive(Default)]
pub struct ManifestFile {
    /// The path with symlinks resolved, which tells whether a file is reached twice.
    pub identity: PathBuf,
    pub manifest: Option<Arc<Manifest>>,
    /// Whether `manifest` is an earlier one, kept because of `problems`.
    pub stale: bool,
    /// Reported wherever the file is part of the course.
    pub problems: Vec<Diagnostic>,
    /// Why it is no manifest. Reported only if someone names it as one.
    pub objections: Vec<Diagnostic>,
    pub shape: Vec<OutlineEntry>,
    pub has_children: bool,
    /// A Typst file whose first compile has yet to tell what it is.
    pub is_compiling: bool,
    /// In the folder layout.
    pub role: Option<Role>,
    /// Whether it is a folder that stands for its missing index.
    pub is_folder: bool,
    /// Why it is no content of that layout.
    pub left_out: Option<&'static str>,
    /// In that layout. They are of the text as it is now, even while `manifest` is an earlier one.
    pub facts: Facts,
    names: OnceLock<Names>,
}

/// What a file is called. Every outline needs these for every file.
pub struct Names {
    /// From the working directory.
    pub shown: PathBuf,
    /// Of its own module.
    address: Address,
    preview_path: String,
}

/// All that the outline needs to know of one of a manifest's entries.
#[derive(Debug, PartialEq)]
pub enum OutlineEntry {
    Module {
        inline: String,
        depth: usize,
        kind: Kind,
        target: Option<RemoteId>,
        draft: bool,
        section: Option<SectionId>,
        sources: Vec<PathBuf>,
        attachments: Vec<PathBuf>,
        requires: Vec<PathBuf>,
        /// Differs when another of the values does that a course's structure rests on.
        version: u64,
    },
    File {
        path: Arc<Path>,
        written: String,
        depth: usize,
    },
}

impl ManifestFile {
    /// Whether students get it as it is. A notebook that is a page is a text.
    pub fn is_document(&self) -> bool {
        self.role == Some(Role::Document)
            && !matches!(self.shape.first(), Some(OutlineEntry::Module { kind: Kind::PAGE, .. }))
    }

    /// `title` is that in a site's navigation. Only a Typst file needs `documents`.
    pub fn load(
        path: &Path,
        role: Option<Role>,
        title: Option<&str>,
        previous: Option<&Self>,
        documents: Option<&mut Documents>,
        settings: &BuildSettings,
        loader: &mut Loader,
    ) -> Self {
        let earlier = previous.and_then(|manifest_file| manifest_file.manifest.clone());
        let is_folder = role.is_some() && path.is_dir();
        let mut facts = Facts::default();
        let (reading, unfinished) = match (&*paths::extension(path), role) {
            (_, Some(role)) if role == Role::Document || is_folder => {
                (Reading::of_path(path, role, as_page(path, settings, &mut facts, loader)), false)
            }
            ("typ", _) => {
                facts = role
                    .and_then(|_| Some(Facts::of(path, &Loader::default().text(path).ok()?, false)))
                    .unwrap_or_default();
                read_typst(path, role, documents.expect("it is a Typst file"), settings, loader)
            }
            (_, Some(role)) => (read_content(path, role, settings, &mut facts, loader), false),
            ("md" | "yaml" | "yml", _) => read_text(path, loader),
            _ => (Reading::other(path, "a manifest is a .yaml, .yml, .md or .typ file"), false),
        };
        let is_compiling = matches!(&reading, Reading::Other(objections) if objections.is_empty());
        let mut manifest_file =
            Self { identity: paths::real(path), is_compiling, role, is_folder, facts, ..Self::default() };
        match reading {
            Reading::Manifest(mut manifest) => {
                title
                    .zip(Arc::get_mut(&mut manifest))
                    .into_iter()
                    .for_each(|(title, own)| own.entitle(title));
                if let Some(own) = Arc::get_mut(&mut manifest).filter(|_| manifest_file.facts.has_solutions) {
                    own.add_solutions(settings);
                }
                manifest_file.stale =
                    earlier.as_ref().is_some_and(|earlier| loses_modules(earlier, &manifest));
                manifest_file.problems = std::mem::take(&mut loader.warnings);
                manifest_file.problems.extend(manifest.diagnostics.iter().cloned());
                if manifest_file.stale {
                    manifest_file
                        .problems
                        .extend(manifest.specs().flat_map(|spec| spec.diagnostics.iter().cloned()));
                }
                manifest_file.manifest = if manifest_file.stale { earlier } else { Some(manifest) };
            }
            Reading::LeftOut(reason) => manifest_file.left_out = Some(reason),
            Reading::Other(objections) if earlier.is_none() || !unfinished => {
                manifest_file.problems =
                    loader.warnings.drain(..).filter(|_| paths::extension(path) == "typ").collect();
                manifest_file.objections = objections
            }
            Reading::Broken(problems) | Reading::Other(problems) => {
                (manifest_file.stale, manifest_file.manifest, manifest_file.problems) =
                    (earlier.is_some(), earlier, problems);
            }
        }
        if let Some(manifest) = &manifest_file.manifest {
            manifest_file.shape =
                manifest.entries.iter().map(|entry| outline_entry(manifest, entry, loader)).collect();
            manifest_file.has_children = manifest.has_children;
        }
        manifest_file
    }

    /// What the module `key` is called from `root`, the course folder. An index goes by its folder.
    pub fn address(&self, key: &Key, root: &Path) -> Address {
        match &*key.inline {
            "" => self.names(&key.path, root).address.clone(),
            inline => self.address_at(&key.path, inline, root),
        }
    }

    pub fn preview_path(&self, key: &Key, root: &Path) -> String {
        match &*key.inline {
            "" => self.names(&key.path, root).preview_path.clone(),
            _ => self.address(key, root).preview_path(),
        }
    }

    fn address_at(&self, path: &Path, inline: &str, root: &Path) -> Address {
        let is_index = self.role.is_some_and(Role::is_index) && !self.is_folder;
        let path = if is_index { paths::parent(path) } else { path };
        Address::new(&super::label(&paths::relative(path, root), inline))
    }

    /// `path` is where the file was loaded from.
    pub fn names(&self, path: &Path, root: &Path) -> &Names {
        self.names.get_or_init(|| {
            let address = self.address_at(path, "", root);
            Names { shown: paths::show(path).into(), preview_path: address.preview_path(), address }
        })
    }

    /// Whether the outline comes out the same with either.
    pub fn has_same_outline(&self, other: &Self) -> bool {
        self.identity == other.identity
            && (self.is_compiling, self.left_out) == (other.is_compiling, other.left_out)
            && self.shape == other.shape
            && (&self.facts, self.stale) == (&other.facts, other.stale)
            && (self.has_children, self.manifest.is_some()) == (other.has_children, other.manifest.is_some())
            && (&self.problems, &self.objections) == (&other.problems, &other.objections)
    }
}

/// Also says whether the file looks like one in the middle of an edit, should it be no manifest.
fn read_text(path: &Path, loader: &mut Loader) -> (Reading, bool) {
    match loader.text(path) {
        Ok(text) => {
            let reading = conflicted(path, &text).unwrap_or_else(|| Reading::of_text(path, &text));
            let still_has_keys = paths::extension(path) != "md"
                || front_matter::split(&text) != front_matter::Split::Whole
                || front_matter::mentions_manifest_keys(&text);
            (reading, text.trim().is_empty() || still_has_keys)
        }
        Err(error) if !path.is_file() => (Reading::Other(vec![error]), false),
        Err(error) => {
            let problems = vec![error.or_at(|| Place::start_of(path))];
            (
                if peek(path).is_none_or(|head| front_matter::mentions_manifest_keys(&head)) {
                    Reading::Broken(problems)
                } else {
                    Reading::Other(problems)
                },
                true,
            )
        }
    }
}

fn read_content(
    path: &Path,
    role: Role,
    settings: &BuildSettings,
    facts: &mut Facts,
    loader: &mut Loader,
) -> Reading {
    let hides_solutions = Release::by_default(settings) != Release::Shown;
    match loader.text(path).inspect(|text| *facts = Facts::of(path, text, hides_solutions)) {
        Ok(text) => match conflicted(path, &text) {
            Some(Reading::Broken(problems) | Reading::Other(problems)) if layout::is_text(path) => {
                Reading::Broken(problems)
            }
            Some(Reading::Broken(problems)) => Reading::Broken(problems),
            _ => {
                let is_html = paths::extension(path).starts_with("htm");
                Reading::of_content(path, &text, if is_html { &text[html::body(&text)] } else { "" }, role)
            }
        },
        Err(_) if !path.is_file() => Reading::LeftOut("it is no file"),
        Err(error) if layout::is_text(path) => Reading::Broken(vec![error.or_at(|| Place::start_of(path))]),
        Err(_) => read_text(path, loader).0,
    }
}

/// The reading of a file with git's conflict markers. Those below intact front matter are an error of the text.
fn conflicted(path: &Path, text: &str) -> Option<Reading> {
    let head = match (&*paths::language(path), front_matter::split(text)) {
        ("md", front_matter::Split::Parts { head, .. }) => head,
        _ => text,
    };
    let problems = vec![conflict_markers::refuse(path, head).err()?];
    let before_code = head.split("\n```").next().unwrap_or_default();
    let is_meant = front_matter::mentions_manifest_keys(before_code);
    Some(if is_meant { Reading::Broken(problems) } else { Reading::Other(problems) })
}

fn peek(path: &Path) -> Option<String> {
    let mut head = Vec::new();
    std::io::Read::read_to_end(
        &mut std::io::Read::take(std::fs::File::open(path).ok()?, PEEK_BYTES),
        &mut head,
    )
    .ok()?;
    Some(String::from_utf8_lossy(&head).replace(['\0', '\u{feff}'], ""))
}

fn read_typst(
    path: &Path,
    role: Option<Role>,
    documents: &mut Documents,
    settings: &BuildSettings,
    loader: &mut Loader,
) -> (Reading, bool) {
    // The compile has recorded the file, and its result is the reason to load the manifest file again.
    let text = |path: &Path| {
        let mut aside = Loader::default();
        aside.bytes(path, MAX_SOURCE_BYTES).and_then(|bytes| aside.decode(path, &bytes)).unwrap_or_default()
    };
    if !path.is_file() {
        return (Reading::Other(loader.file(path).err().into_iter().collect()), false);
    }
    // An error in a PDF takes a second compile to judge, and the module stays meanwhile.
    let (own, waiting) = (text(path), || (Reading::Other(Vec::new()), true));
    // A document with no manifest is a PDF. Only a compile can tell whether a template gives it one.
    let is_plain = role == Some(Role::Text) && !own.contains("<frontmatter>");
    let mut paged = None;
    if is_plain {
        let Some(compiled) = documents.get(path, Outputs::PDF, settings) else { return waiting() };
        if compiled.paged.as_ref().is_some_and(|paged| paged.pdf.is_some() && !paged.has_frontmatter) {
            loader.warnings.extend(compiled.unlabelled.clone());
            return (as_pdf(path, &own, &compiled, documents), own.trim().is_empty());
        }
        paged = Some(compiled);
    }
    let Some(compiled) = documents.get(path, Outputs::HTML, settings) else { return waiting() };
    loader.warnings.extend(compiled.unlabelled.clone().filter(|_| documents.readers(path).next().is_none()));
    let has_no_manifest =
        compiled.frontmatter.iter().all(|metadata| documents.is_inherited(path, &compiled, metadata));
    if let Some(paged) = paged.filter(|_| has_no_manifest) {
        return (as_pdf(path, &own, &paged, documents), true);
    }
    if compiled.html.is_none() {
        // An included file may not compile alone, so its errors are reported through the including document.
        let is_meant = |text: &str| ["<frontmatter>", "cmid:", "mod:"].iter().any(|mark| text.contains(mark));
        let imports =
            compiled.inputs.iter().filter(|input| *input != path && paths::extension(input) == "typ");
        let meant = documents.readers(path).next().is_none()
            && (role.is_some() || is_meant(&own) || imports.into_iter().any(|input| is_meant(&text(input))));
        let problems = compiled.diagnostics.clone();
        return (if meant { Reading::Broken(problems) } else { Reading::Other(problems) }, true);
    }
    let mut found =
        compiled.frontmatter.iter().filter(|metadata| !documents.is_inherited(path, &compiled, metadata));
    let is_empty = compiled.html.as_ref().is_some_and(|html| html.trim().is_empty());
    let reading = match (found.next(), found.next(), role) {
        (None, _, Some(_)) if documents.readers(path).next().is_some() => {
            Reading::LeftOut("another document uses it")
        }
        (None, _, Some(_)) if is_empty => Reading::LeftOut("it has no text"),
        (only, None, Some(role)) => {
            Reading::of_document(path, &own, only.map(|only| (&only.value, only.place.clone())), role)
        }
        (Some(only), None, _) => Reading::of_metadata(path, &own, &only.value, only.place.clone()),
        (Some(_), Some(second), _) => Reading::Broken(vec![
            Diagnostic::error("the document has more than one `<frontmatter>`")
                .at(second.place.clone())
                .hint("keep one, and list the others under `children`"),
        ]),
        (None, ..) => Reading::other(path, "add `#metadata((mod: \"page\", cmid: 12))<frontmatter>`"),
    };
    (reading, own.trim().is_empty())
}

fn as_pdf(path: &Path, text: &str, compiled: &Compiled, documents: &Documents) -> Reading {
    match compiled.paged.as_ref().filter(|paged| paged.pdf.is_some()) {
        _ if documents.readers(path).next().is_some() => Reading::LeftOut("another document uses it"),
        Some(paged) if paged.is_blank => Reading::LeftOut("it has no text"),
        Some(paged) => {
            let keys = serde_json::json!({"mod": "resource", "pdf": true, "title": paged.title});
            Reading::of_document(path, text, Some((&keys, Place::start_of(path))), Role::Text)
        }
        None => Reading::Broken(compiled.paged_problems().to_vec()),
    }
}

/// Whether errors in `new` take away a module, or its id, that `earlier` had.
fn loses_modules(earlier: &Manifest, new: &Manifest) -> bool {
    let has_errors = new
        .diagnostics
        .iter()
        .chain(new.specs().flat_map(|spec| &spec.diagnostics))
        .any(Diagnostic::is_error);
    let targets =
        |manifest: &Manifest| manifest.specs().filter_map(|spec| spec.id).collect::<HashSet<_>>().len();
    has_errors && (new.entries.len() < earlier.entries.len() || targets(new) < targets(earlier))
}

fn outline_entry(manifest: &Manifest, entry: &Entry, loader: &mut Loader) -> OutlineEntry {
    let dir = manifest.dir();
    let mut locate = |written: &WrittenPath| loader.locate(dir, &written.text);
    match entry {
        Entry::File { path, depth } => {
            OutlineEntry::File { path: locate(path).into(), written: path.text.clone(), depth: *depth }
        }
        Entry::Module { spec, depth } => OutlineEntry::Module {
            inline: spec.inline.clone(),
            depth: *depth,
            kind: spec.kind,
            target: spec.id,
            draft: spec.draft,
            section: spec.section,
            sources: spec
                .texts
                .iter()
                .filter_map(|(_, text)| text.source.as_ref())
                .chain(spec.questions.iter().flatten().map(|(file, _)| file))
                .chain(&spec.pdf)
                .map(&mut locate)
                .collect(),
            attachments: spec.attachments().map(|file| locate(&file.source)).collect(),
            requires: spec.requires.iter().flatten().map(|own| locate(&own.path)).collect(),
            version: mdl_base::disk::hash(&(
                &spec.key,
                (
                    spec.visible,
                    &spec.wishes,
                    spec.names_kind,
                    spec.diagnostics.iter().any(Diagnostic::is_leak),
                ),
                spec.is_top,
                spec.is_subsection,
                ["completion", "grade", "available"].map(|key| spec.setting(key)),
                spec.requires.iter().flatten().map(|own| &own.least_grade).collect::<Vec<_>>(),
            )),
        },
    }
}

/// The keys of a notebook that is a page.
fn as_page(
    path: &Path,
    settings: &BuildSettings,
    facts: &mut Facts,
    loader: &mut Loader,
) -> Option<serde_json::Value> {
    let bytes =
        (paths::extension(path) == "ipynb").then(|| loader.bytes(path, notebook::MAX_BYTES).ok())??;
    let json = serde_json::from_slice(&bytes).ok()?;
    notebook::keys(path, &json, settings.notebooks_are_pages)
        .inspect(|_| *facts = Facts::of_notebook(path, &json))
}
