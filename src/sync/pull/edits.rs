//! The changes to a module's sources, files and manifest that make them say what Moodle holds.

use std::collections::{BTreeMap, BTreeSet, HashSet};
use std::path::{Path, PathBuf};

use mdl_base::config::{BuildSettings, MarkdownMode};
use mdl_base::diagnostic::Diagnostic;
use mdl_base::disk::{self, Loader};
use mdl_base::names::{self, PLUGINFILE};
use mdl_base::paths;
use mdl_content::audience::text;
use mdl_content::render;
use mdl_content::render::markdown::extended::html_comments;
use mdl_content::source::layout::Role;
use mdl_content::source::lead::{self, Lead};
use mdl_content::source::yaml::scalar;
use mdl_content::source::{edit, never_a_manifest};
use mdl_core::term::Rubric;
use mdl_core::{Area, Attr, Comparison, Field, Format, Item, Kind, OwnFiles, Text, question};

use super::convert::{private_parts, standing_alone, start_of_questions, with_body};
use super::questions_in_place::Quiz;
use super::source_text::TypedLinks;
use super::unpack::{files_entry, text_entry};
use super::values::Spelling;
use crate::compile::{Build, Module};
use crate::sync::Syncer;
use crate::sync::wanted::sha1_of;

/// All that is to be written. Nothing is, until it is clear that all of it can be.
pub struct Edits<'a> {
    module: &'a Module,
    /// These stay as they are; see [`shared_files`].
    pub shared: HashSet<&'a Path>,
    course: &'a Build,
    syncer: &'a Syncer,
    comparison: &'a Comparison,
    pub texts: BTreeMap<PathBuf, String>,
    /// Each place in the course, with the download that goes there.
    pub files: BTreeMap<PathBuf, PathBuf>,
    /// Keys of the manifest, with their new YAML.
    keys: Vec<(&'static str, String)>,
}

impl<'a> Edits<'a> {
    pub fn new(
        course: &'a Build,
        module: &'a Module,
        syncer: &'a Syncer,
        comparison: &'a Comparison,
    ) -> Self {
        let (texts, files, keys) = Default::default();
        Self { module, shared: shared_files(course, module), course, syncer, comparison, texts, files, keys }
    }

    /// Takes the name, the visibility and the settings among `attrs`. Call it after [`Self::area`].
    pub fn values(&mut self, found: &Item, attrs: &[Attr]) -> Result<(), Diagnostic> {
        let (module, spec) = (self.module, &self.module.spec);
        let path_of = |id| {
            let other = self
                .course
                .modules
                .iter()
                .find(|other| self.syncer.id_of(other) == Some(id) && other.key.inline.is_empty())?;
            Some(paths::relative(&other.key.path, module.manifest.dir()))
        };
        let counts_weeks = |key: &str| spec.setting(key).is_none_or(|date| date.contains("week"));
        for &attr in attrs {
            let calendar =
                if counts_weeks(&attr.to_string()) { self.syncer.calendar() } else { Default::default() };
            let spelling = Spelling { calendar: &calendar, path_of: &path_of };
            match attr {
                Attr::Name if spec.lead == Lead::Heading => {
                    self.rename_heading(&found.title())?;
                    self.keys.extend(spelling.entry(found, attr).filter(|_| spec.has_name_key));
                }
                Attr::Setting(setting) if setting.is_field() => {}
                Attr::Setting(setting) if setting.syntax == mdl_core::Syntax::Weight => {
                    let entry = |attr: &Attr| match attr {
                        Attr::Setting(own) if own.syntax == setting.syntax => {
                            Some(format!("`{} = {{ {} }}`", own.form_name, found.line(*attr)?))
                        }
                        _ => None,
                    };
                    let entries = Vec::from_iter(attrs.iter().filter_map(entry)).join(" and ");
                    return Err(Diagnostic::error("a pull does not change mdl.toml")
                        .hint(format!("write {entries} under `[grades]`")));
                }
                _ if attr == Attr::RUBRIC => {
                    self.rubric(&Rubric::parse(found.line(attr).unwrap_or_default()))?
                }
                _ if attr == Attr::REQUIRED_GRADES && attrs.contains(&Attr::REQUIRES) => {}
                // A password is written only into a file that holds it already.
                Attr::Setting(setting) if setting.syntax == mdl_core::Syntax::Secret => {
                    let own = spec
                        .setting(setting.key)
                        .filter(|own| mdl_content::source::variable_in(own).is_none());
                    let word = own
                        .and(found.line(attr))
                        .map(|word| if word.is_empty() { "none".into() } else { scalar(word) });
                    self.keys.extend(word.map(|word| (setting.key, format!("{}: {word}\n", setting.key))));
                }
                Attr::Questions => self.questions(found)?,
                _ => self.keys.extend(spelling.entry(found, attr)),
            }
        }
        let is_taken = |setting| attrs.contains(&Attr::Setting(setting));
        let fields = spec.settings.iter().filter(|(setting, _)| setting.is_field());
        if fields.clone().any(|(setting, _)| is_taken(setting)) {
            let values = fields.map(|(setting, own)| {
                (
                    setting.form_name,
                    found
                        .line(Attr::Setting(setting))
                        .filter(|_| is_taken(setting))
                        .unwrap_or(own)
                        .to_owned(),
                )
            });
            self.keys.push(("settings", super::values::fields_entry(values)));
        }
        Ok(())
    }

    fn rubric(&mut self, new: &Rubric) -> Result<(), Diagnostic> {
        let path = &*self.module.key.path;
        let mut file = self.texts.get(path).cloned().map_or_else(|| Loader::default().text(path), Ok)?;
        let judged = text::judge(&file, &text::Rules { reads_rubric: true, ..Default::default() });
        let block = if new.0.is_empty() { String::new() } else { text::rubric::to_markdown(new) };
        if let Some(own) = judged.withheld.iter().find(|own| own.form == text::Form::Rubric) {
            file.replace_range(own.range.clone(), &block);
            self.texts.insert(path.into(), file);
        }
        Ok(())
    }

    /// Edits the questions in its own Markdown, and says whether it could. See [`question::taken`] for `overwrites`.
    pub fn questions_in_place(&mut self, found: &Item, overwrites: bool) -> Result<bool, Diagnostic> {
        let (module, dialect) = (self.module, self.module.dialect.as_deref());
        if module.questions.as_ref().is_some_and(|questions| questions.varies) {
            let error = Diagnostic::error("a pull does not write into a quiz whose questions vary");
            return Err(
                error.hint("`mdl diff` shows Moodle's edit; make it in the file, and push with `--force`")
            );
        }
        let sources = module.questions.as_ref().map_or(&[][..], |questions| &questions.sources);
        let ([path], Some((ours, theirs))) =
            (sources, self.comparison.wanted.questions().zip(found.questions()))
        else {
            return Ok(false);
        };
        let base = self.comparison.base(Attr::Questions).map(|base| &*base.questions);
        let taken = base
            .or(overwrites.then_some(&[]))
            .and_then(|base| question::taken(ours, base, theirs, overwrites));
        let Some(taken) = taken.filter(|_| paths::language(path) == "md" && !self.shared.contains(&**path))
        else {
            return Ok(false);
        };
        let file = self.texts.get(path).cloned().map_or_else(|| Loader::default().text(path), Ok)?;
        let start = render::body(path, &file, module.lead(path))?.start;
        let (head, text) = file.split_at(start + start_of_questions(&file[start..], dialect));
        let quiz = Quiz {
            text,
            dialect,
            is_lesson: found.kind == Kind::LESSON,
            ours: &ours.list,
            theirs: &theirs.list,
        };
        let edited = quiz
            .with(&taken)
            .filter(|_| !text.is_empty())
            .map(|text| (path.clone(), format!("{head}{text}")));
        Ok(edited.map(|(path, text)| self.texts.insert(path, text)).is_some())
    }

    /// Where they cannot be edited in place, they replace those in its own Markdown, or else go into a new XML file.
    fn questions(&mut self, found: &Item) -> Result<(), Diagnostic> {
        if self.questions_in_place(found, true)? {
            return Ok(());
        }
        let (module, list) = (self.module, found.questions().map_or(&[][..], |questions| &questions.list));
        let is_markdown = |path: &&Path| paths::language(path) == "md";
        let stem = module.key.path.file_stem().unwrap_or_default().to_string_lossy();
        let mut written = super::questions::as_markdown(list, found.kind == Kind::LESSON, "")
            .filter(|written| written.files.is_empty());
        let own: BTreeSet<_> = module.written_in().filter(is_markdown).collect();
        let is_listed = module.spec.questions.as_ref().is_some_and(|files| !files.is_empty());
        for path in own {
            let mut text = self.texts.get(path).cloned().map_or_else(|| Loader::default().text(path), Ok)?;
            let start = render::body(path, &text, module.lead(path))?.start;
            let replaced =
                text.split_off(start + start_of_questions(&text[start..], module.dialect.as_deref()));
            // Moodle never had these, so they stay in the file, above the questions.
            let dialect = module.dialect.as_deref();
            for own in private_parts(&replaced, dialect) {
                text = format!("{}\n\n{}\n", text.trim_end(), standing_alone(own, dialect));
            }
            if let Some(written) = written.take_if(|_| !is_listed) {
                self.texts.insert(path.into(), format!("{}\n\n{}", text.trim_end(), written.markdown));
                return Ok(());
            }
            self.texts.insert(path.into(), text);
        }
        let path = self.free(module.manifest.dir(), &format!("{stem}.xml"));
        self.keys.push((
            "questions",
            format!("questions: {}\n", scalar(&paths::relative(&path, module.manifest.dir()))),
        ));
        self.texts.insert(path, mdl_core::question::xml::write(list));
        Ok(())
    }

    fn rename_heading(&mut self, name: &str) -> Result<(), Diagnostic> {
        let path = self.module.key.path.to_path_buf();
        let mut text = self.texts.get(&path).cloned().map_or_else(|| Loader::default().text(&path), Ok)?;
        let start = render::body(&path, &text, Lead::FrontMatter)?.start;
        let (heading, line) = if paths::language(&path) == "md" {
            let escaped: String = name
                .chars()
                .flat_map(|c| "\\`*_[]<>&#{}~".contains(c).then_some('\\').into_iter().chain([c]))
                .collect();
            (lead::markdown_heading(&text[start..]), format!("# {escaped}\n\n"))
        } else {
            (lead::html_heading(&text[start..]), format!("<h1>{}</h1>\n", html_escape::encode_text(name)))
        };
        heading.iter().for_each(|heading| {
            text.replace_range(start + heading.range.start..start + heading.range.end, &line)
        });
        self.texts.insert(path, text);
        Ok(())
    }

    /// Takes an area's files, which are `downloads` by their names in Moodle, and with `has_text` its text.
    pub fn area(
        &mut self,
        found: &Item,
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
            let is_document =
                |known: &Path| *known == *module.key.path && module.manifest.role == Some(Role::Document);
            let reused = known.filter(|known| is_same || is_document(known) || !self.shared.contains(known));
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
            let OwnFiles { key, listing, .. } = found.kind.row().files.expect("the kind has the area");
            // Without the key, files that a manifest cannot list are left to Moodle.
            self.keys
                .extend((!same_names).then(|| (key, files_entry(key, listing, &placed).unwrap_or_default())));
            return Ok(());
        };
        // A link by path would still lead to the shared file, so then the text is taken as well.
        let stored = found.text(field).filter(|_| has_text || is_moved);
        let mode = module.spec.markdown.unwrap_or(settings.markdown);
        let path = match (&stored, source) {
            (Some(stored), _) => self.text(field, stored, source, mode, !is_moved)?,
            (None, source) => source.map_or_else(|| self.free(dir, &format!("{field}.html")), Path::to_owned),
        };
        // Files that the text refers to and that lie beside it are attached without being listed.
        let text = stored
            .map(|text| text.stored.clone())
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
        // The heading names it only as long as it is in its text.
        if source != Some(&path) && module.spec.lead == Lead::Heading && !module.spec.has_name_key {
            let is_renamed =
                self.comparison.changes.get(&Attr::Name).is_some_and(|side| *side != mdl_core::Side::Here);
            let name = module.spec.name.clone().filter(|_| !is_renamed).unwrap_or(found.title());
            self.keys.push(("name", format!("name: {}\n", scalar(&name))));
        }
        if source != Some(&path) || !is_covered || is_moved {
            let entry = text_entry(field, &paths::relative(&path, dir), &placed, module.spec.names_kind);
            self.keys.push((field.key(), entry));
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
        stored: &Text,
        source: Option<&Path>,
        mode: MarkdownMode,
        reuses: bool,
    ) -> Result<PathBuf, Diagnostic> {
        let html = || stored.as_html().to_owned();
        let file = source.map(|path| Loader::default().text(path)).transpose()?.unwrap_or_default();
        // Where comments are not sent, Moodle never had them, so they stay in the file.
        let with_comments = || {
            let comments =
                html_comments(&file).filter(|_| self.module.dialect.is_some()).map(|range| &file[range]);
            comments.fold(html(), |html, own| {
                if html.contains(own) { html } else { format!("{}\n{own}\n", html.trim_end()) }
            })
        };
        let lead = source.map_or(Lead::Yaml, |source| self.module.lead(source));
        let head =
            source.and_then(|source| render::body(source, &file, lead).ok()).map_or(0, |body| body.start);
        let links = TypedLinks::of(self.module, field, self.syncer, reuses);
        let has_questions =
            self.module.questions.is_some() && source.is_some_and(|source| paths::language(source) == "md");
        let end = if has_questions {
            head + start_of_questions(&file[head..], self.module.dialect.as_deref())
        } else {
            file.len()
        };
        let with_head = |body: String| with_body(&file, head..end, &body);
        let (typed, id_prefix) = (&file[head..end], self.syncer.id_prefix(self.module, field));
        let in_place = || {
            let merged = links.in_place(
                typed,
                self.comparison.wanted.text(field).filter(|_| reuses)?,
                stored,
                &id_prefix,
            )?;
            (merged.overlaps == 0).then_some(merged.text)
        };
        let text = match (source.map(paths::language).as_deref(), stored.format, mode) {
            _ if source.is_some_and(|source| self.shared.contains(source)) => None,
            (Some("ipynb"), ..) => None,
            // Converted whole, it would have its results typed into it.
            _ if source.is_some_and(render::has_results) => in_place().map(with_head),
            (Some("md"), _, MarkdownMode::Moodle) => links.in_markdown(stored).map(with_head),
            (Some("md"), _, MarkdownMode::Html) => {
                in_place().or_else(|| links.converted(stored, typed, &id_prefix)).map(with_head)
            }
            (Some("txt"), Format::PLAIN, _) => Some(stored.stored.clone()),
            (None | Some("typ" | "txt"), ..) => None,
            _ if lead == Lead::Heading => Some(with_head(with_comments())),
            _ => Some(with_comments()),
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
    pub fn apply(mut self, root: &Path, copies: &Path) -> Result<Vec<PathBuf>, Diagnostic> {
        let manifest = self.module.key.path.to_path_buf();
        let mut refusal = None;
        if !self.keys.is_empty() {
            let text = self.texts.get(&manifest).cloned().or_else(|| Loader::default().text(&manifest).ok());
            match text
                .and_then(|text| edit::with_keys(&self.module.manifest, &text, &self.module.spec, &self.keys))
            {
                Some(edited) => drop(self.texts.insert(manifest, edited)),
                // A folder with no index gets one.
                None if manifest.is_dir() => {
                    let head: String = self.keys.iter().map(|(_, entry)| entry.as_str()).collect();
                    self.texts.insert(manifest.join("index.yaml"), head);
                }
                None => refusal = Some(self.keys.iter().map(|(_, entry)| entry.as_str()).collect::<String>()),
            }
        }
        if refusal.is_some() {
            self.texts.retain(|path, _| !path.exists());
            self.files.retain(|path, _| !path.exists());
        }
        // In the folder layout, a file that nothing uses would become an activity.
        let is_put_aside = refusal.is_some() && self.module.manifest.role.is_some();
        if is_put_aside {
            let aside = |path: PathBuf| copies.join("from-moodle").join(paths::file_name(&path));
            self.texts = self.texts.into_iter().map(|(path, text)| (aside(path), text)).collect();
            self.files = self.files.into_iter().map(|(path, download)| (aside(path), download)).collect();
        }
        for path in self.texts.keys().chain(self.files.keys()).filter(|path| path.exists()) {
            // A merge writes in two steps, and the first copy is the author's.
            let kept = copies.join(names::safe_path(&paths::relative(path, root)));
            if !kept.exists() {
                copy(path, &kept)?;
            }
        }
        for (path, text) in &self.texts {
            match std::fs::read(path) {
                Ok(old) => disk::replace(path, &disk::text::encode_like(&old, text)),
                Err(_) => disk::create(path, text.as_bytes()),
            }?;
        }
        for (path, download) in &self.files {
            copy(download, path).and_then(|()| never_a_manifest(path))?;
        }
        refusal.map_or(Ok(self.texts.into_keys().chain(self.files.into_keys()).collect()), |entries| {
            let place = if is_put_aside {
                format!("in `{}`", paths::show(&copies.join("from-moodle")))
            } else {
                "beside it".into()
            };
            let error = Diagnostic::error(format!(
                "this manifest cannot be rewritten safely, so Moodle's side was saved {place}"
            ));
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
    let others =
        course.modules.iter().filter(|other| other.key != own.key && !other.spec.is_solutions()).flat_map(
            |other| {
                let manifest = other.key.inline.is_empty().then_some(&*other.key.path);
                other
                    .attached_paths()
                    .chain(other.sources())
                    .chain(other.imports.iter().map(PathBuf::as_path))
                    .chain(manifest)
            },
        );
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
