//! Builds one module from its manifest.

use std::collections::{BTreeSet, HashSet};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use mdl_base::config::{BuildSettings, Dialect, Layout};
use mdl_base::diagnostic::Diagnostic;
use mdl_base::disk::{self, FileIndex, Loader};
use mdl_base::html;
use mdl_base::paths;
use mdl_content::audience::{Audience, Reason, Use};
use mdl_content::render::filters::languages;
use mdl_content::render::questions::QuestionSet;
use mdl_content::render::typst::Outputs;
use mdl_content::render::{self, Attachment, Attachments, Context, Linked, RichText, Trace};
use mdl_content::source::lead::Lead;
use mdl_content::source::{FileSpec, Generators, Manifest, Release, Spec, TextSpec, WrittenPath};
use mdl_core::{Address, Area, Field, Kind};

use super::documents::Documents;
use super::manifest_file::ManifestFile;
use super::pdf::Pdf;
use super::revealed::Revealed;
use super::{Key, Outline, checks, suspects};

pub struct Module {
    pub key: Key,
    pub address: Address,
    /// Whether the id in its manifest is the only one that it can have.
    has_own_id: bool,
    /// The links to the modules under `requires`, each with the least grade if it asks for one.
    pub requires: Option<Vec<(String, Option<String>)>>,
    /// As a line.
    pub rubric: Option<String>,
    pub manifest: Arc<Manifest>,
    pub spec: Arc<Spec>,
    /// Those that the manifest gives. After an error, a text is the last good one.
    pub texts: Vec<(Field, RichText)>,
    /// `None` if it leaves them to Moodle.
    pub questions: Option<QuestionSet>,
    /// The module's own files. `None` if the manifest leaves them out.
    pub files: Option<Vec<Attachment>>,
    pub pdf: Option<Pdf>,
    /// `None` unless its texts may use other tools' syntax.
    pub dialect: Option<Arc<Dialect>>,
    /// The languages that its name and texts have versions for.
    pub languages: Vec<String>,
    /// Whether only its manifest has been read so far.
    pub is_pending: bool,
    /// What its Typst documents import, include or list as `<dependencies>`.
    pub imports: Vec<PathBuf>,
    /// The files that its embeds and fences show to students.
    pub shown: Vec<PathBuf>,
    pub heading: Option<String>,
    /// It links to a Typst file that is not compiled yet, or has one for its PDF.
    pub awaits_link: bool,
    /// What students would get of it that has been private while mdl was watching.
    pub revealed: Revealed,
    /// The same of what its questions show only after an answer.
    pub given_away: Revealed,
    pub(super) audience: Audience,
    pub(super) fragments: super::audit::Fragments,
    pub diagnostics: Vec<Diagnostic>,
    /// Differs when anything about it does.
    pub version: u64,
}

/// What a module's build draws on besides its manifest.
pub struct Surroundings<'a> {
    pub settings: &'a BuildSettings,
    /// Links attach no file from outside this folder.
    pub boundary: &'a Path,
    pub outline: &'a Outline,
    pub generators: &'a Generators,
    /// Only a module with a Typst source needs them.
    pub documents: Option<&'a mut Documents>,
    pub loader: Loader,
    pub file_index: &'a FileIndex,
    /// Each real path that a link was looked up for, with the answer.
    pub lookups: Vec<(PathBuf, Option<Linked>)>,
    /// Each path whose verdict was asked for, with the answer.
    pub verdicts: Vec<(PathBuf, Option<Reason>)>,
    pub trace: Trace,
    /// The Typst documents asked for.
    pub compiled: Vec<PathBuf>,
}

impl Module {
    /// With nothing rendered.
    pub(super) fn pending(key: &Key, manifest_file: &ManifestFile, settings: &BuildSettings) -> Option<Self> {
        let manifest = manifest_file.manifest.clone()?;
        let spec = manifest.spec(&key.inline)?.clone();
        let mut diagnostics = spec.diagnostics.clone();
        diagnostics.extend(manifest_file.problems.iter().filter(|_| manifest_file.stale).cloned());
        diagnostics.extend(manifest_file.facts.doubt.clone());
        Some(Self {
            key: key.clone(),
            address: manifest_file.address(key, &settings.root),
            has_own_id: !settings.needs_target(),
            requires: None,
            rubric: None,
            texts: Vec::with_capacity(spec.texts.len()),
            manifest,
            spec,
            questions: None,
            files: None,
            pdf: None,
            dialect: settings.is_extended.then(|| settings.dialect.clone()),
            languages: Vec::new(),
            is_pending: true,
            imports: Vec::new(),
            shown: Vec::new(),
            heading: None,
            awaits_link: false,
            revealed: Revealed::default(),
            given_away: Revealed::default(),
            audience: Audience::Students,
            fragments: Default::default(),
            diagnostics,
            version: 0,
        })
    }

    pub(super) fn build(
        key: &Key,
        manifest_file: &ManifestFile,
        previous: Option<&Self>,
        around: &mut Surroundings<'_>,
    ) -> Option<Self> {
        let mut module = Self { is_pending: false, ..Self::pending(key, manifest_file, around.settings)? };
        let spec = module.spec.clone();
        let verdict = manifest_file.role.and_then(|_| around.outline.verdicts.of(&key.path));
        around.verdicts.push((key.path.to_path_buf(), around.outline.verdicts.of(&key.path).cloned()));
        module.audience =
            verdict.or(spec.wishes.reason.as_ref()).map_or(Audience::Students, Reason::audience);
        for &field in spec.kind.row().fields {
            let written = spec.texts.iter().find(|(other, _)| *other == field);
            // What a broken manifest would render as is not what its author means.
            let text = written
                .filter(|_| !manifest_file.stale)
                .and_then(|(_, text)| module.render(field, text, around));
            let failed = written.is_some() || spec.diagnostics.iter().any(Diagnostic::is_error);
            let last_good = || previous.filter(|_| failed)?.text(field).cloned();
            module.texts.extend(text.or_else(last_good).map(|text| (field, text)));
        }
        module.files = spec.files.as_ref().map(|files| module.list(files, around).into_vec());
        module.add_pdf(previous, around);
        if spec.kind.row().has_questions {
            let read = (!manifest_file.stale).then(|| module.read_questions(around));
            module.questions = read.unwrap_or_else(|| previous?.questions.clone());
        }
        module.requires = spec.requires.as_ref().map(|all| {
            all.iter()
                .filter_map(|own| Some((module.required(&own.path, around)?, own.least_grade.clone())))
                .collect()
        });
        module.refuse_private_documents(around);
        module.diagnostics.extend(checks::problems(&module, around.settings));
        module.diagnostics.extend(suspects::warning(&module, verdict, &around.settings.root));
        let mut trace = std::mem::take(&mut around.trace);
        module.rubric =
            trace.rubric.take().filter(|_| spec.kind == Kind::ASSIGN).map(|rubric| rubric.to_string());
        module.shown = std::mem::take(&mut trace.shown);
        if let (Some(dialect), Some(rules)) = (&mut module.dialect, &trace.rules)
            && dialect.rules != *rules
        {
            Arc::make_mut(dialect).rules = rules.clone();
        }
        module.diagnostics.extend(checks::nothing_public(&module, &trace));
        for source in
            module.written_in().filter(|path| paths::extension(path) == "typ").collect::<BTreeSet<_>>()
        {
            let parts =
                mdl_content::audience::typst::parts(&Loader::default().text(source).unwrap_or_default());
            trace.private.extend(parts.private);
            trace.public.push(parts.public);
        }
        module.revealed = Revealed::of(trace, previous.map(|previous| &previous.revealed));
        let questions = module.questions.as_ref().map_or(&[][..], |questions| &questions.list);
        module.given_away = Revealed::of_questions(questions, previous.map(|previous| &previous.given_away));
        module.awaits_link |=
            around.lookups.iter().flat_map(|(_, link)| link).any(|link| link.url == render::COMPILING);
        module.diagnostics.append(&mut around.loader.warnings);
        let mut seen = HashSet::new();
        module.diagnostics.retain(|diagnostic| seen.insert(diagnostic.clone()));
        let main = module.text(spec.kind.row().main).or(module.texts.first().map(|(_, text)| text));
        module.heading = main
            .and_then(|text| html::first_heading(text.html()))
            .filter(|heading| !heading.trim().is_empty());
        let texts = module.texts.iter().map(|(_, text)| text.html()).chain(spec.name.as_deref());
        module.languages = texts.flat_map(languages::named_in).collect::<BTreeSet<_>>().into_iter().collect();
        let withheld =
            module.texts.iter().flat_map(|(_, text)| &text.for_teachers).flat_map(|text| &text.files);
        module
            .imports
            .extend(withheld.filter_map(|file| Some(file.content.path()?.to_owned())).collect::<Vec<_>>());
        module.version = disk::hash(&(
            (spec.kind, spec.id, spec.course, &spec.name, spec.draft, spec.visible, spec.section, verdict),
            (
                &spec.settings,
                (&module.requires, &module.rubric),
                &spec.key,
                &module.texts,
                &module.files,
                &module.questions,
                &module.diagnostics,
            ),
        ));
        Some(module)
    }

    /// Stands in for a module whose file was saved while it was read, until that is read again.
    pub(super) fn unread(key: &Key, manifest_file: &ManifestFile, settings: &BuildSettings) -> Option<Self> {
        let mut module = Self::pending(key, manifest_file, settings)?;
        let error = Diagnostic::error("the file was saved while it was read").hint("try again");
        module.diagnostics.push(module.blame(error));
        Some(module)
    }

    pub fn text(&self, field: Field) -> Option<&RichText> {
        self.texts.iter().find(|(other, _)| *other == field).map(|(_, text)| text)
    }

    pub fn area(&self, area: Area) -> Option<&[Attachment]> {
        match area {
            Area::Files => self.files.as_deref(),
            Area::Text(field) => self.text(field).map(|text| &text.files[..]),
        }
    }

    pub fn sources(&self) -> impl Iterator<Item = &Path> {
        let of_questions =
            self.questions.iter().flat_map(|questions| &questions.sources).map(PathBuf::as_path);
        self.texts.iter().filter_map(|(_, text)| text.source.as_deref()).chain(of_questions)
    }

    /// The files of all its areas and questions.
    pub fn attachments(&self) -> impl Iterator<Item = &Attachment> {
        self.spec
            .kind
            .areas()
            .filter_map(|area| self.area(area))
            .flatten()
            .chain(self.questions.iter().flat_map(|questions| &questions.files))
    }

    /// Those of its attachments that are files on disk.
    pub fn attached_paths(&self) -> impl Iterator<Item = &Path> {
        self.attachments().filter_map(|file| file.content.path())
    }

    /// The files that it is written in: its sources and its manifest.
    pub fn written_in(&self) -> impl Iterator<Item = &Path> {
        self.sources().chain([&*self.key.path])
    }

    /// Points a problem that has no place of its own at the manifest.
    pub fn blame(&self, problem: Diagnostic) -> Diagnostic {
        problem.or_at(|| self.manifest.place(self.spec.at))
    }

    /// Whether a source has no content, as it has for a moment while some editors save.
    pub fn has_empty_source(&self) -> bool {
        // A manifest that gives settings may well have nothing below its front matter.
        let says_enough =
            !self.spec.settings.is_empty() || self.spec.lead == Lead::Heading || self.questions.is_some();
        let needs_text = |source: &Path| !says_enough || *source != *self.key.path;
        self.texts
            .iter()
            .any(|(_, text)| text.source.as_deref().is_some_and(needs_text) && text.text.trim().is_empty())
    }

    /// How much of the start of `source` is not published.
    pub fn lead(&self, source: &Path) -> Lead {
        if *source == *self.key.path { self.spec.lead } else { Lead::Yaml }
    }

    fn required(&mut self, written: &WrittenPath, around: &mut Surroundings<'_>) -> Option<String> {
        let real = paths::real(&around.loader.locate(self.manifest.dir(), &written.text));
        let link = around.outline.links.get(&real).cloned();
        around.lookups.push((real, link.clone()));
        let (message, hint) = match link {
            Some(link) if link.url == render::BROKEN => ("has errors", "`mdl check` lists them".into()),
            Some(Linked { absence: Some(hint), .. }) if around.settings.needs_target() => {
                ("is not pushed", hint)
            }
            Some(link) if !link.cannot_be_completed => return Some(link.url),
            _ => ("is no activity of this course", "write the path of its file, from this one".into()),
        };
        let error = Diagnostic::error(format!("`{}` {message}, so it cannot be required", written.text));
        self.diagnostics.push(error.at(self.manifest.place(written.at)).hint(hint));
        None
    }

    fn render(&mut self, field: Field, spec: &TextSpec, around: &mut Surroundings<'_>) -> Option<RichText> {
        let Some(source) = &spec.source else { return Some(RichText::empty()) };
        let files = self.list(&spec.attachments, around);
        let path = around.loader.locate(self.manifest.dir(), &source.text);
        let is_typst = paths::extension(&path) == "typ" && path.is_file();
        let compiled = if is_typst {
            around.compiled.push(path.clone());
            let compiled = around.documents.as_mut()?.get(&path, Outputs::HTML, around.settings)?;
            let listed = compiled.dependencies.iter().flat_map(|listed| listed.strings());
            self.imports.extend(listed.map(|written| around.loader.locate(self.manifest.dir(), written)));
            self.imports.extend(compiled.inputs.iter().cloned());
            Some(compiled)
        } else {
            None
        };
        let (manifest, id_prefix) = (self.manifest.clone(), self.id_prefix(field));
        let is_own = *path == *self.key.path;
        let rendered = self.in_context(&path, &id_prefix, around, |context| {
            (!is_own)
                .then(|| context.admit(&path, Use::Source, &|| manifest.place(source.at)))
                .transpose()?;
            match compiled {
                Some(compiled) => {
                    Ok(render::typst::rich_text(&path, &compiled, manifest.dir(), files, context))
                }
                None => render::text(&path, files, context).map(Some),
            }
        });
        rendered.unwrap_or_else(|error| {
            self.diagnostics.push(error.or_at(|| manifest.place(source.at)));
            None
        })
    }

    /// Those in its Markdown, and then those of the files under `questions`.
    fn read_questions(&mut self, around: &mut Surroundings<'_>) -> Option<QuestionSet> {
        let (spec, manifest) = (self.spec.clone(), self.manifest.clone());
        let own = self.key.inline.is_empty().then_some(&*self.key.path);
        let in_markdown = own.into_iter().chain(self.sources()).filter(|path| paths::language(path) == "md");
        let mut sources: Vec<_> = in_markdown.map(|path| (path.to_owned(), spec.at, None)).collect();
        sources.dedup();
        sources.extend(
            spec.questions
                .iter()
                .flatten()
                .map(|(file, pick)| (around.loader.locate(manifest.dir(), &file.text), file.at, *pick)),
        );
        let (mut set, mut files) = (QuestionSet::default(), Attachments::default());
        for (path, at, pick) in sources {
            let is_own = *path == *self.key.path;
            match self.in_context(&path, "", around, |context| {
                (!is_own).then(|| context.admit(&path, Use::Source, &|| manifest.place(at))).transpose()?;
                render::questions::read(&path, spec.kind == Kind::LESSON, pick, &mut files, context)
            }) {
                Ok(questions) => {
                    set.origins.extend(questions.iter().map(|(_, offset)| (set.sources.len(), *offset)));
                    set.list.extend(questions.into_iter().map(|(question, _)| question));
                }
                Err(error) => self.diagnostics.push(error.or_at(|| manifest.place(at))),
            }
            set.sources.push(path);
        }
        (spec.questions.is_some() || !set.list.is_empty()).then(|| QuestionSet {
            files: files.into_vec(),
            varies: around.trace.varies,
            ..set
        })
    }

    fn in_context<T>(
        &mut self,
        source: &Path,
        id_prefix: &str,
        around: &mut Surroundings<'_>,
        render: impl FnOnce(&mut Context<'_>) -> T,
    ) -> T {
        let mut address_of = |path: &Path| {
            let real = paths::real(path);
            let address = around.outline.links.get(&real).cloned();
            around.lookups.push((real, address.clone()));
            address
        };
        let mut verdict_of = |path: &Path| {
            let verdict = around.outline.verdicts.of(path).cloned();
            around.verdicts.push((path.into(), verdict.clone()));
            verdict
        };
        let is_plain = around.settings.layout == Layout::Folders && !self.spec.names_kind;
        render(&mut Context {
            loader: &mut around.loader,
            settings: around.settings,
            root: &around.settings.root,
            boundary: around.boundary,
            markdown: self.spec.markdown.unwrap_or(around.settings.markdown),
            id_prefix,
            is_folder_layout: around.settings.layout == Layout::Folders,
            lead: self.lead(source),
            has_questions: self.spec.kind.row().has_questions,
            hides_solutions: !self.spec.is_solutions()
                && self.spec.solutions.is_some_and(|own| own != Release::Shown),
            is_solutions: self.spec.is_solutions(),
            address_of: &mut address_of,
            problems: &mut self.diagnostics,
            dialect: around.settings.is_extended.then_some(&around.settings.dialect),
            comma: around.settings.dialect.comma,
            file_index: around.file_index,
            generators: around.generators,
            verdict_of: &mut verdict_of,
            audience: self.audience,
            reader: Audience::Students,
            may_be_quiz: (is_plain
                || self.spec.kind == Kind::ASSIGN && around.settings.layout == Layout::Folders)
                .then_some(is_plain && self.spec.wishes.suggests_quiz),
            trace: &mut around.trace,
            has_teacher_block: false,
            embedding: Vec::new(),
            embed_count: 0,
        })
    }

    /// A page's own text keeps its ids, so that `other.md#heading` works.
    pub fn id_prefix(&self, field: Field) -> String {
        match (self.spec.kind.row(), self.spec.id.filter(|_| self.has_own_id)) {
            (row, Some(id)) if row.is_inline => format!("{}-", id.slug()),
            (row, None) if row.is_inline => self.address.id_prefix(),
            (row, _) if row.main == field => String::new(),
            _ => format!("{field}-"),
        }
    }

    fn list(&mut self, specs: &[FileSpec], around: &mut Surroundings<'_>) -> Attachments {
        let mut files = Attachments::default();
        for spec in specs {
            let path = around.loader.locate(self.manifest.dir(), &spec.source.text);
            let manifest = self.manifest.clone();
            let place = || manifest.place(spec.source.at);
            let file =
                self.in_context(&path, "", around, |context| context.admit(&path, Use::Listed, &place));
            if let Err(error) = file.and_then(|file| files.list(&spec.name, file.into())) {
                self.diagnostics.push(error.at(place()));
            }
        }
        files
    }
}
