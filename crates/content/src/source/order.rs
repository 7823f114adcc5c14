//! The order and the titles that a site's navigation gives its pages.

use std::collections::HashMap;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use mdl_base::disk::{Loader, Stamp};
use mdl_base::{names, paths, pattern};
use serde_json::Value;

use super::layout::{self, Role};
use super::{Entry, Manifest, yaml};

#[derive(Debug, Default, PartialEq)]
pub struct Order {
    /// Each file without its extension, since a navigation may name the page that is made of it. A folder has its first page's.
    ranks: HashMap<PathBuf, usize>,
    titles: HashMap<PathBuf, String>,
}

impl Order {
    /// From the first of the files that `root` has.
    pub fn read(root: &Path, loader: &mut Loader) -> Self {
        let mut order = Self::default();
        for name in
            ["_quarto.yml", "_quarto.yaml", "mkdocs.yml", "mkdocs.yaml", "../mkdocs.yml", "SUMMARY.md"]
        {
            let path = paths::join(root, name.as_ref());
            let is_there = matches!(loader.look(&path), Stamp::File { .. });
            let Some(text) = is_there.then(|| loader.text(&path).ok()).flatten() else { continue };
            if name == "SUMMARY.md" {
                for link in pattern!(r"\[([^\]]+)\]\(<?([^)#>]+)").captures_iter(&text) {
                    order.add(root, &names::decode(&link[2]), Some(&link[1]));
                }
            } else if let Ok(keys) = yaml::parse(&path, &text).map(|node| node.to_json()) {
                let (site, book) = (&keys["website"], &keys["book"]);
                let lists =
                    [&site["sidebar"], &site["navbar"]["left"], &book["chapters"], &book["appendices"]];
                lists.into_iter().for_each(|list| order.add_all(root, list, None));
                let pages =
                    paths::join(paths::parent(&path), keys["docs_dir"].as_str().unwrap_or("docs").as_ref());
                order.add_all(if pages.is_dir() { &pages } else { root }, &keys["nav"], None);
            }
            break;
        }
        order
    }

    fn add(&mut self, dir: &Path, file: &str, title: Option<&str>) {
        let (path, rank) = (paths::join(dir, file.trim().trim_start_matches('/').as_ref()), self.ranks.len());
        let own = path.with_extension("");
        self.titles.extend(title.map(|title| (own.clone(), title.trim().into())));
        own.ancestors().for_each(|part| _ = self.ranks.entry(part.into()).or_insert(rank));
    }

    /// Quarto has a page's title beside it, and MkDocs as its key.
    fn add_all(&mut self, dir: &Path, value: &Value, title: Option<&str>) {
        match value {
            Value::String(file) if !file.contains("://") => self.add(dir, file, title),
            Value::Array(items) => {
                let first = self.ranks.len();
                items.iter().for_each(|item| self.add_all(dir, item, None));
                // A group of pages that is a folder of its own gives that its title.
                let is_new =
                    |(path, rank): &(&PathBuf, &usize)| **rank >= first && path.parent() == Some(dir);
                if let (Some(title), [(folder, _)]) =
                    (title, &Vec::from_iter(self.ranks.iter().filter(is_new))[..])
                    && folder.is_dir()
                {
                    self.titles.insert(folder.to_path_buf(), title.into());
                }
            }
            Value::Object(keys) => {
                let of = |names: &[&str]| names.iter().find_map(|name| keys.get(*name));
                let (page, inner) = (of(&["href", "file"]), of(&["contents", "chapters", "menu"]));
                let title = of(&["text", "section", "part"]).and_then(Value::as_str);
                page.into_iter().chain(inner).for_each(|own| self.add_all(dir, own, title));
                if page.or(inner).is_none() && keys.len() == 1 {
                    keys.iter().for_each(|(title, own)| self.add_all(dir, own, Some(title)));
                }
            }
            _ => {}
        }
    }

    /// An index takes that of its folder, if it has one.
    pub fn title(&self, path: &Path) -> Option<&str> {
        if self.titles.is_empty() {
            return None;
        }
        let of_folder = layout::index_rank(path).and_then(|_| self.titles.get(paths::parent(path)));
        of_folder.or(self.titles.get(path)).or(self.titles.get(&path.with_extension(""))).map(String::as_str)
    }

    /// Files stay in their folders, each index first. What is not listed follows, in the order that it had.
    pub fn sort(&self, root: &Path, files: &mut [(Arc<Path>, Role)]) {
        if self.ranks.is_empty() {
            return;
        }
        let mut seen = HashMap::<PathBuf, usize>::new();
        files.sort_by_cached_key(|(path, role)| {
            let own = match role.is_index() {
                true if path.is_dir() => path.to_path_buf(),
                true => paths::parent(path).into(),
                false => path.with_extension(""),
            };
            let inside: Vec<_> = own.ancestors().take_while(|part| *part != root).collect();
            let place = |part: &&Path| {
                let next = seen.len();
                (
                    self.ranks.get(*part).copied().unwrap_or(usize::MAX),
                    *seen.entry(part.into()).or_insert(next),
                )
            };
            let is_in_section = inside.len() > 1 || *role == Role::Section;
            (is_in_section, inside.iter().rev().map(place).collect::<Vec<_>>())
        });
    }
}

impl Manifest {
    pub fn entitle(&mut self, title: &str) {
        if let Some(Entry::Module { spec, .. }) = self.entries.first_mut()
            && let Some(spec) = Arc::get_mut(spec).filter(|spec| !spec.is_top)
        {
            (spec.name, spec.has_name_key) = (Some(title.into()), true);
        }
    }
}
