//! Reads the files that a text's results, variables and citations come from.

use std::collections::HashMap;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, PoisonError};

use mdl_base::diagnostic::{Diagnostic, Place};
use mdl_base::disk::{self, Stamp};
use mdl_base::{paths, pattern};
use serde_json::Value;

use super::Context;
use super::markdown::extended::{Apparatus, Bibliography, Frozen, Macros};
use crate::audience::Reason;
use crate::audience::text::Rules;
use crate::source::{front_matter, labels, yaml};

/// The results of a long lecture have its figures of SVG in them.
const MAX_RESULTS_BYTES: u64 = 64 << 20;

impl Context<'_> {
    pub(super) fn apparatus(&mut self, path: &Path, file: &str, rules: &Rules) -> Apparatus {
        let is_pandoc = matches!(&*paths::extension(path), "qmd" | "rmd");
        let frozen = (is_pandoc && (file.contains("`{") || file.contains("`r ")))
            .then(|| self.frozen(path, file, rules))
            .flatten();
        let macros = self.macros(path, file, rules);
        if !["{{<", "@", "code-fold"].iter().any(|sign| file.contains(sign)) {
            return Apparatus { is_pandoc, frozen, macros, ..Apparatus::default() };
        }
        let meta = front_matter::keys(path, file).unwrap_or_default().0;
        let variables = file.contains("{{<").then(|| self.settings_above(path, "_variables.yml")).flatten();
        let bibliography = self.bibliography(path, &meta, file).unwrap_or_else(|problem| {
            self.problems.push(problem.into_warning().or_at(|| Place::start_of(path)));
            None
        });
        let (variables, elsewhere) = (variables.unwrap_or_default().1, self.ids_elsewhere(path, file));
        Apparatus { is_pandoc, frozen, meta, variables, bibliography, macros, elsewhere }
    }

    /// Those of the text itself, and of the files that it includes.
    fn macros(&mut self, path: &Path, file: &str, rules: &Rules) -> Macros {
        let mut macros = Macros::default();
        for include in pattern!(r"\{\{< *include +([^\s>]+)").captures_iter(file) {
            let own = self.loader.locate(paths::parent(path), &include[1]);
            let is_open = (self.verdict_of)(&own).is_none_or(|reason| reason == Reason::Underscore);
            let text = self
                .loader
                .text(&own)
                .ok()
                .filter(|_| is_open && paths::real(&own).starts_with(self.boundary));
            text.iter().for_each(|text| macros.add(text, rules));
        }
        macros.add(file, rules);
        macros
    }

    /// For each id that `file` refers to and only one other text has: the path to that, and its number or title there.
    fn ids_elsewhere(&mut self, path: &Path, file: &str) -> HashMap<String, (String, String)> {
        let one = |found: regex::Captures<'_>| {
            let id = format!("{}{}", found[1].to_lowercase(), &found[2]);
            let labels = (self.address_of)(&labels::path_of_id(self.root, &id))?.labels;
            let [(other, label)] = &labels[..] else { return None };
            (other != path).then(|| (id, (paths::relative(other, paths::parent(path)), label.clone())))
        };
        pattern!(r"\B@([a-zA-Z]{2,3})(-[\w-]*\w)").captures_iter(file).filter_map(one).collect()
    }

    /// The nearest file at `place`, in the folder of `path` or one above it.
    fn above(&mut self, path: &Path, place: impl Fn(&Path) -> PathBuf) -> Option<PathBuf> {
        let boundary = self.boundary;
        let mut places = path.ancestors().skip(1).take_while(|dir| dir.starts_with(boundary)).map(place);
        places.find(|own| matches!(self.loader.look(own), Stamp::File { .. }))
    }

    fn settings_above(&mut self, path: &Path, name: &str) -> Option<(PathBuf, Value)> {
        let path = self.above(path, |dir| dir.join(name))?;
        let value = yaml::parse(&path, &self.loader.text(&path).ok()?).ok()?.to_json();
        Some((path, value))
    }

    fn frozen(&mut self, path: &Path, file: &str, rules: &Rules) -> Option<(Arc<Frozen>, bool)> {
        let Some(results) = self.above(path, |dir| frozen_in(dir, path)) else {
            let project = self.settings_above(path, "_quarto.yml")?.1;
            let is_run = pattern!(r"(?m)^ *```+\{(?:r|python|julia)\b").find_iter(file).count()
                > file.matches("eval: false").count();
            if is_run && project["execute"].get("freeze").is_some_and(|own| *own != false) {
                let warning =
                    Diagnostic::warning("`_freeze/` has nothing for this file, so its cells have no results");
                self.problems.push(warning.at(Place::start_of(path)).hint("run `quarto render`"));
            }
            return None;
        };
        let figures = paths::relative(paths::parent(paths::parent(&results)), paths::parent(path));
        let bytes = self.loader.bytes(&results, MAX_RESULTS_BYTES).ok();
        let Some(frozen) = bytes.and_then(|bytes| read_frozen(&bytes, &figures, rules)) else {
            let warning = Diagnostic::warning(format!(
                "`{}` cannot be read, so the cells have no results",
                paths::show(&results)
            ));
            self.problems.push(warning.at(Place::start_of(path)).hint("run `quarto render`"));
            return None;
        };
        // The hash is of the source with the line ends of the computer that rendered it.
        let is_source = |text: &str| format!("{:x}", md5::compute(text)) == frozen.hash;
        let is_current = is_source(file) || is_source(&file.replace('\n', "\r\n"));
        Some((frozen, is_current))
    }

    fn bibliography(
        &mut self,
        path: &Path,
        meta: &Value,
        file: &str,
    ) -> Result<Option<Arc<Bibliography>>, Diagnostic> {
        let project = (file.contains("[@") || meta.get("bibliography").is_some())
            .then(|| self.settings_above(path, "_quarto.yml"))
            .flatten();
        let mut read = |key: &str| -> Result<Option<String>, Diagnostic> {
            let own = meta.get(key).map(|value| (path, value));
            let Some((from, value)) =
                own.or(project.as_ref().and_then(|(from, keys)| Some((&**from, keys.get(key)?))))
            else {
                return Ok(None);
            };
            let names = value
                .as_array()
                .map_or(std::slice::from_ref(value), Vec::as_slice)
                .iter()
                .filter_map(Value::as_str);
            let text = |name: &str| {
                let path = self.loader.locate(paths::parent(from), name);
                if !paths::real(&path).starts_with(paths::real(self.boundary)) {
                    return Err(Diagnostic::warning(format!(
                        "`{name}` lies outside the course, so nothing is cited"
                    )));
                }
                self.loader.text(&path)
            };
            Ok(Some(names.map(text).collect::<Result<Vec<_>, _>>()?.join("\n")))
        };
        let Some(entries) = read("bibliography")? else { return Ok(None) };
        let bibliography = Bibliography::new(&entries, read("csl")?.as_deref());
        let unread = |why| {
            Diagnostic::warning(format!("its bibliography cannot be read: {why}"))
                .hint("mdl reads BibTeX and BibLaTeX")
        };
        Ok(Some(bibliography.map_err(unread)?.into()))
    }
}

/// Remembers the last one, since a file is saved far more often than it is rendered.
fn read_frozen(json: &[u8], figures: &str, rules: &Rules) -> Option<Arc<Frozen>> {
    static LAST: Mutex<Option<(u64, Arc<Frozen>)>> = Mutex::new(None);
    let (last, key) =
        (|| LAST.lock().unwrap_or_else(PoisonError::into_inner), disk::hash(&(json, figures, rules)));
    if let Some((_, frozen)) = last().clone().filter(|(own, _)| *own == key) {
        return Some(frozen);
    }
    let json: Value = serde_json::from_slice(json).ok()?;
    let markdown = json["result"]["markdown"].as_str()?.replace("\r\n", "\n");
    let frozen = Arc::new(Frozen::new(&markdown, figures, json["hash"].as_str()?, rules));
    *last() = Some((key, frozen.clone()));
    Some(frozen)
}

/// Where a Quarto project in `dir` keeps the results of `path`.
fn frozen_in(dir: &Path, path: &Path) -> PathBuf {
    dir.join("_freeze")
        .join(path.strip_prefix(dir).unwrap_or(path).with_extension(""))
        .join("execute-results/html.json")
}

/// Whether some of what it shows is not typed in it.
pub fn has_results(path: &Path) -> bool {
    paths::extension(path) == "ipynb" || path.ancestors().skip(1).any(|dir| frozen_in(dir, path).is_file())
}
