//! Decides what each URL in a source means: an attachment, another module, or nothing of ours.

use std::path::{Path, PathBuf};

use mdl_base::diagnostic::{Diagnostic, Place, Severity, nearest};
use mdl_base::disk::Stamp;
use mdl_base::names::{self, PLUGINFILE};
use mdl_base::paths;

use super::markdown::extended::BY_NAME;
use super::{Attachments, Context, site_paths};
use crate::audience::Use;
use crate::source::{labels, looks_like_manifest};

/// Stands for the site's address, which a build does not know.
pub const WWWROOT: &str = "@@WWWROOT@@";
/// Starts a link to a module that only the preview has so far.
pub const UNPUBLISHED: &str = "@@UNPUBLISHED@@";

/// In place of the address of a file that may be a manifest. Attaching it would publish its source.
pub const BROKEN: &str = "@@BROKEN@@";
pub const COMPILING: &str = "@@COMPILING@@";

/// In place of the address of a note that does not exist. Only the link's text is left.
pub const NOWHERE: &str = "@@NOWHERE@@";

/// What a link to a module becomes.
#[derive(Debug, Clone, Default, PartialEq)]
pub struct Linked {
    pub url: String,
    /// Starts the ids of its headings.
    pub id_prefix: String,
    /// If no push would make the link work, the hint for that.
    pub absence: Option<String>,
    /// Whether it is a section or a chapter.
    pub cannot_be_completed: bool,
    /// Whether the file holds the answers of a quiz or lesson.
    pub has_answers: bool,
    /// Of an id: each file that has it, with its number or title there.
    pub labels: Vec<(PathBuf, String)>,
}

pub struct Linker<'a, 'c> {
    /// The folder of the source.
    pub dir: &'a Path,
    pub files: Attachments,
    pub context: &'a mut Context<'c>,
}

impl Linker<'_, '_> {
    /// The URL to write instead of `url`, if any.
    pub fn resolve(&mut self, url: &str, place: &dyn Fn() -> Place) -> Option<String> {
        let url = url.trim();
        let outcome = match url.strip_prefix(PLUGINFILE) {
            Some(name) => self.attachment(name, place),
            None if url.starts_with(BY_NAME) => self.wiki(&url[BY_NAME.len()..], place),
            None if is_relative(url) => self.relative(url, place),
            None if url.starts_with('/') && !url.starts_with("//") => self.root_relative(url, place),
            None if self.is_on_this_computer(url) => Err(only_on_this_computer(url)),
            None => Ok(None),
        };
        outcome.unwrap_or_else(|warning| {
            self.context.problems.push(warning.at(place()));
            None
        })
    }

    /// The file that a wiki link means: by its path from here or from the top, or else by its name.
    pub(super) fn by_name(&mut self, name: &str, place: &dyn Fn() -> Place) -> Option<PathBuf> {
        let (note, own) = (format!("{name}.md"), name.to_owned());
        let names = if is_file_name(name) || name.ends_with(".md") { [own, note] } else { [note, own] };
        for dir in [self.dir, self.context.root, self.context.boundary] {
            for name in &names {
                let path = self.context.loader.locate(dir, name.trim_start_matches('/'));
                if self.is_file(&path) {
                    return Some(path);
                }
            }
        }
        let found = self.context.file_index.find(self.context.root, self.dir, &names, self.context.loader);
        if let [one, other, ..] = &found[..] {
            let [one, other] = [one, other].map(|path| paths::relative(path, self.context.root));
            let error = Diagnostic::error(format!(
                "`{name}` may be `{one}` or `{other}`, and students may not be meant to get both"
            ));
            self.context.problems.push(error.at(place()).hint("write its folder before its name"));
            return None;
        }
        let path = found.into_iter().next().filter(|path| self.is_file(path))?;
        let refusal = self.context.refuse_by_name(name, &path);
        self.context.problems.extend(refusal.map(|error| error.at(place())));
        Some(path)
    }

    fn wiki(&mut self, url: &str, place: &dyn Fn() -> Place) -> Result<Option<String>, Diagnostic> {
        let (name, suffix) = url.split_at(url.find('#').unwrap_or(url.len()));
        let name = names::decode(name);
        let problem = match self.by_name(&name, place) {
            Some(path) => match self.module(&name, &path, suffix, place) {
                Some(address) => return Ok(Some(address)),
                // Attaching a note would publish its comments.
                None if paths::language(&path) == "md" && !paths::is_r_markdown(&path)
                    || looks_like_manifest(&path) =>
                {
                    Diagnostic::warning(format!("`{name}` is no part of the course, so this is no link"))
                        .hint("`mdl check --left-out` says why")
                }
                None => match self.attach(&paths::file_name(&path), &path, place) {
                    Ok(stored) => {
                        return Ok(Some(format!("{PLUGINFILE}{}{}", names::encode(&stored), ascii(suffix))));
                    }
                    Err(problem) => problem,
                },
            },
            None if is_file_name(&name) => loss(format!("no file is called `{name}`")).hint("check its name"),
            None => Diagnostic::warning(format!("no note is called `{name}`, so this is no link"))
                .hint("check its name, or write that note"),
        };
        self.context.problems.push(problem.at(place()));
        Ok(Some(NOWHERE.into()))
    }

    fn attachment(&mut self, written: &str, place: &dyn Fn() -> Place) -> Result<Option<String>, Diagnostic> {
        for (name, suffix) in readings(written) {
            let stored = match self.files.get(&names::stored_path(&name)) {
                Some(listed) => listed.name.clone(),
                None => {
                    let path = self.context.loader.locate(self.dir, &name);
                    if !self.is_file(&path) {
                        continue;
                    }
                    match self.listed_as(&path) {
                        Some(listed) => listed,
                        None => self.attach(&name, &path, place)?,
                    }
                }
            };
            // A reference that already works stays as its author wrote it.
            let as_written = &written[..written.len() - suffix.len()];
            let works = names::decode(as_written) == stored
                && !as_written.contains(|c: char| c.is_whitespace() || "#?()[]\\".contains(c));
            let stray_percent = as_written
                .split('%')
                .skip(1)
                .any(|rest| !rest.get(..2).is_some_and(|hex| hex.bytes().all(|b| b.is_ascii_hexdigit())));
            return Ok((!works || stray_percent)
                .then(|| format!("{PLUGINFILE}{}{}", names::encode(&stored), ascii(suffix))));
        }
        let hint = match nearest(&names::decode(written), self.files.names()) {
            Some(near) => format!("did you mean `{near}`?"),
            None => "put the file beside this one, or list it under `attachments`".into(),
        };
        Err(loss(format!("`{PLUGINFILE}{written}` matches no file")).hint(hint))
    }

    fn relative(&mut self, url: &str, place: &dyn Fn() -> Place) -> Result<Option<String>, Diagnostic> {
        for (name, suffix) in readings(url) {
            let path = self.context.loader.locate(self.dir, &name);
            if let Some(address) = self.module(&name, &path, suffix, place) {
                return Ok(Some(address));
            }
            if self.is_file(&path) {
                if self.listed_as(&path).is_none() && looks_like_manifest(&path) {
                    let warning = loss(format!(
                        "`{name}` is a manifest but no module of this course, so the link is dead"
                    ));
                    return Err(warning.hint(
                        "link to its address in Moodle, or list it under `attachments` to publish its source",
                    ));
                }
                if self.context.is_folder_layout
                    && crate::source::layout::is_text(&path)
                    && self.context.loader.text(&path).is_ok_and(|text| text.is_empty())
                {
                    return Err(Diagnostic::warning(format!(
                        "`{name}` has no text yet, so the link is dead"
                    )));
                }
                let stored = self.attach(&paths::file_name(&path), &path, place)?;
                return Ok(Some(format!("{PLUGINFILE}{}{}", names::encode(&stored), ascii(suffix))));
            }
        }
        let (name, suffix) = url.split_at(url.find(['?', '#']).unwrap_or(url.len()));
        let name = names::decode(name);
        for source in
            site_paths::texts(&name).into_iter().filter(|_| self.context.is_folder_layout).collect::<Vec<_>>()
        {
            let path = self.context.loader.locate(self.dir, &source);
            if let Some(address) = self.module(&source, &path, suffix, place) {
                return Ok(Some(address));
            }
        }
        if let Some(address) = self.by_permalink(&name, suffix, place) {
            return Ok(Some(address));
        }
        // A vault's ordinary links go by names too.
        if self.context.dialect.is_some()
            && self.context.root.join(".obsidian").is_dir()
            && self.by_name(&name, place).is_some()
        {
            return self.wiki(url, place);
        }
        if site_paths::is_relative_to_moodle_page(&name, url.contains('?')) {
            return Ok(None);
        }
        let path = self.context.loader.locate(self.dir, &name);
        let hint = match self.context.loader.file(&path) {
            Err(_) if name.starts_with("www.") => Some(format!("write `https://{url}` for a web address")),
            missing => missing.err().and_then(|error| error.hint),
        };
        // A link that is spelled as one to a folder has never attached a file.
        let severity = if name.ends_with('/') { Severity::Warning } else { Severity::Loss };
        Err(Diagnostic {
            hint,
            ..Diagnostic::new(severity, format!("the link to `{url}` leads to no file or module"))
        })
    }

    /// A link such as `/2020/editors/`, written for a site generator. It attaches a file only in the folder layout.
    fn root_relative(&mut self, url: &str, place: &dyn Fn() -> Place) -> Result<Option<String>, Diagnostic> {
        let (path, suffix) = url.split_at(url.find(['?', '#']).unwrap_or(url.len()));
        let name = names::decode(path);
        let mut tops = vec![self.context.root, self.context.boundary];
        tops.dedup();
        for top in tops {
            for source in site_paths::sources(&name) {
                let path = self.context.loader.locate(top, &source);
                if let Some(address) = self.module(&source, &path, suffix, place) {
                    return Ok(Some(address));
                }
            }
        }
        if let Some(address) = self.by_permalink(&name, suffix, place) {
            return Ok(Some(address));
        }
        for top in ["", "static"].into_iter().filter(|_| self.context.is_folder_layout).collect::<Vec<_>>() {
            let path = self.context.loader.locate(&self.context.root.join(top), name.trim_start_matches('/'));
            if self.is_file(&path) && !looks_like_manifest(&path) {
                let stored = self.attach(&paths::file_name(&path), &path, place)?;
                return Ok(Some(format!("{PLUGINFILE}{}{}", names::encode(&stored), ascii(suffix))));
            }
        }
        if self.is_on_this_computer(url) {
            Err(only_on_this_computer(url))
        } else if site_paths::is_moodles(&name) {
            Ok(None)
        } else {
            Err(Diagnostic::warning(format!(
                "`{url}` names no page of this course, so it leads into the Moodle site"
            ))
            .hint("write the path from this file, or a whole address with `https://`"))
        }
    }

    fn by_permalink(&mut self, name: &str, suffix: &str, place: &dyn Fn() -> Place) -> Option<String> {
        self.module(name, &labels::path_of_permalink(self.context.root, name), suffix, place)
    }

    /// The address of the module that `path` is the manifest or source of, with the fragment of `suffix`.
    fn module(&mut self, name: &str, path: &Path, suffix: &str, place: &dyn Fn() -> Place) -> Option<String> {
        let Linked { url: address, id_prefix, absence, .. } = (self.context.address_of)(path)?;
        if address == BROKEN {
            let error = Diagnostic::error(format!("`{name}` has errors, so its address is not known"));
            self.context.problems.push(error.at(place()).hint("`mdl check` lists them"));
        }
        if address == BROKEN || address == COMPILING {
            return Some("#".into());
        }
        if let Some(hint) = absence {
            let warning = Diagnostic::warning(format!(
                "`{name}` is not in Moodle yet, so this link works only in the preview"
            ));
            self.context.problems.push(warning.at(place()).hint(hint));
        }
        let fragment = suffix.find('#').map_or("", |hash| &suffix[hash..]);
        Some(address + &ascii(fragment).replacen('#', &format!("#{id_prefix}"), 1))
    }

    /// The name of the attachment that is this very file under its base name, if there is one.
    fn listed_as(&self, path: &Path) -> Option<String> {
        let file = self.files.get(&names::stored(&paths::file_name(path)))?;
        (file.content.path() == Some(path)).then(|| file.name.clone())
    }

    fn is_on_this_computer(&self, url: &str) -> bool {
        let has_drive =
            matches!(url.as_bytes(), [letter, b':', b'/' | b'\\' | b'%', ..] if letter.is_ascii_alphabetic());
        let from_top = || url.strip_prefix('/').filter(|rest| !rest.starts_with('/')).map(names::decode);
        let exists = |rest: String| {
            [self.context.boundary, self.dir, Path::new("/")].iter().any(|dir| dir.join(&rest).is_file())
        };
        has_drive || url.starts_with("file:") || from_top().is_some_and(exists)
    }

    pub(super) fn is_file(&mut self, path: &Path) -> bool {
        matches!(self.context.loader.look(path), Stamp::File { .. })
    }

    /// Attaches a file that no manifest lists.
    fn attach(&mut self, name: &str, path: &Path, place: &dyn Fn() -> Place) -> Result<String, Diagnostic> {
        let file = self.context.admit(path, Use::Linked, place)?;
        let content =
            if self.context.settings.fits_images { super::fit::fitted(file.into()) } else { file.into() };
        Ok(self.files.refer(name, content))
    }
}

/// The warning for a linked file that is not attached. A push would also remove Moodle's copy of it.
fn loss(message: String) -> Diagnostic {
    Diagnostic::new(Severity::Loss, message)
}

fn only_on_this_computer(url: &str) -> Diagnostic {
    Diagnostic::warning(format!("`{url}` leads to a file that only this computer has"))
        .hint("put the file into the course, and write its path from this file")
}

fn is_relative(url: &str) -> bool {
    let scheme = url.split_once(':').map(|(scheme, _)| scheme);
    let has_scheme = scheme.is_some_and(|scheme| {
        scheme.starts_with(|c: char| c.is_ascii_alphabetic())
            && scheme.chars().all(|c| c.is_ascii_alphanumeric() || "+-.".contains(c))
    });
    // `{` starts the placeholder of some Moodle filter, such as `{wwwroot}`.
    !url.is_empty() && !has_scheme && !url.starts_with(['/', '#', '?', '{']) && !url.starts_with("@@")
}

/// The file names that a URL can mean, each with its query and fragment: first as a browser
/// reads it, then as someone who typed a name with `#`, `?` or `%` in it meant it.
fn readings(url: &str) -> Vec<(String, &str)> {
    let (path, suffix) = url.split_at(url.find(['?', '#']).unwrap_or(url.len()));
    let mut readings = vec![
        (names::decode(path), suffix),
        (path.into(), suffix),
        (names::decode(url), ""),
        (url.into(), ""),
    ];
    let mut seen = Vec::new();
    readings.retain(|(name, _)| {
        !name.contains('\0') && !seen.contains(name) && {
            seen.push(name.clone());
            true
        }
    });
    readings
}

/// Makes a query and fragment safe to write anywhere, keeping what gives them their structure.
fn ascii(suffix: &str) -> String {
    let keep = |c: char| {
        if "?#=,%:+".contains(c) { c.to_string() } else { names::encode(c.encode_utf8(&mut [0; 4])) }
    };
    suffix.chars().map(keep).collect()
}

/// Whether a wiki link names a file of some kind, and not a note with a dot in its title.
fn is_file_name(name: &str) -> bool {
    paths::extension(name.as_ref()) != "md" && mime_guess::from_path(name).first().is_some()
}
