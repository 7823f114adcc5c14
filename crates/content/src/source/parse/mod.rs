//! Gives a manifest's keys their meaning, and reports every one that has none.

mod folder;
mod settings;
mod term;

use std::collections::HashSet;
use std::path::Path;
use std::sync::Arc;

pub use folder::Standing;
use mdl_base::config::MarkdownMode;
use mdl_base::diagnostic::{Diagnostic, nearest, suggest};
use mdl_base::paths;
use mdl_core::{CourseId, Field, Kind, Listing, SectionId};
pub use settings::variable_in;

use super::lead::Lead;
use super::manifest::{Entry, FileSpec, Manifest, Spec, TextSpec, WrittenPath};
use super::node::{Node, Origin, Position, Value};
use crate::audience;

/// Keys that other tools put in front matter.
pub const FOREIGN_KEYS: [&str; 4] = ["title", "tags", "date", "author"];
const COMMON_KEYS: [&str; 11] =
    ["mod", "course", "section", "name", "draft", "visible", "markdown", "children", "id", "settings", "pdf"];

/// Every key that a manifest of `kind` may have.
pub fn keys_of(kind: Kind) -> Vec<&'static str> {
    let (row, mut known) = (kind.row(), COMMON_KEYS.to_vec());
    known.extend((kind != Kind::SECTION && kind != Kind::CHAPTER).then_some("cmid"));
    known.extend(row.fields.iter().map(|field| field.key()).chain(row.files.map(|files| files.key)));
    known.extend(kind.settings().filter(|setting| setting.has_key()).map(|setting| setting.key));
    known.extend(term::opens_is_available(kind).then_some("opens"));
    known.push("solutions");
    known.extend(row.has_questions.then_some("questions"));
    known
}

/// Tells manifests from workflow files, site configurations and the like.
pub fn is_manifest(node: &Node) -> bool {
    let keys: Vec<_> = node.keys().map(|key| key.to_lowercase()).collect();
    let has = |wanted: &str| keys.iter().any(|key| key == wanted);
    // Other tools have `children` too, so it must list manifests.
    let lists_manifests = || {
        let Value::Map(entries) = &node.value else { return false };
        let children = entries.iter().filter(|(key, _)| key.text().as_deref() == Some("children"));
        let mut children = children.flat_map(|(_, value)| items(value)).peekable();
        (keys.len() == 1 && children.peek().is_none())
            || children.any(|child| {
                child.text().is_some_and(|path| super::may_be_manifest(Path::new(&path)))
                    || is_manifest(child)
                    || child.keys().any(|key| keys.len() == 1 && nearest(&key, ["mod"]).is_some())
            })
    };
    has("mod") || has("cmid") || (has("children") && lists_manifests())
}

/// With a `standing`, it is a file of the folder layout.
pub fn manifest(path: &Path, node: &Node, origin: Origin, standing: Option<Standing>) -> Manifest {
    let role = standing.as_ref().map(|standing| standing.role);
    let mut parser =
        Parser { path, origin: &origin, entries: Vec::new(), problems: Vec::new(), is_lenient: false };
    match standing {
        Some(standing) => parser.content(node, standing),
        None => parser.entry(node, String::new(), 0),
    }
    let Parser { entries, problems, .. } = parser;
    let has_children = role.is_none() && node.keys().any(|key| key == "children");
    Manifest { path: path.into(), entries, diagnostics: problems, has_children, role, origin }
}

struct Parser<'a> {
    path: &'a Path,
    origin: &'a Origin,
    entries: Vec<Entry>,
    problems: Vec<Diagnostic>,
    /// Whether keys that other tools may have put there are allowed.
    is_lenient: bool,
}

/// The keys of a map, with the position of each and its value.
struct Keys<'n>(Vec<(String, Position, &'n Node)>);

impl<'n> Keys<'n> {
    fn raw(&self, key: &str) -> Option<&'n Node> {
        self.0.iter().find(|(name, ..)| name == key).map(|&(.., value)| value)
    }

    fn to_json(&self) -> serde_json::Value {
        let plain = self.0.iter().filter(|(key, ..)| key != "children");
        plain.map(|(key, _, value)| (key.clone(), value.to_json())).collect()
    }

    /// A key with nothing after it counts as left out.
    fn get(&self, key: &str) -> Option<&'n Node> {
        self.raw(key).filter(|node| node.value != Value::Null)
    }
}

/// One value stands for a list of one, and nothing for an empty list.
fn items(node: &Node) -> &[Node] {
    match &node.value {
        Value::List(items) => items,
        Value::Null => &[],
        _ => std::slice::from_ref(node),
    }
}

impl Parser<'_> {
    fn entry(&mut self, node: &Node, inline: String, depth: usize) {
        let earlier = self.problems.len();
        let keys = self.keys(node);
        if let Some(value) = keys.raw("mod") {
            if let Some(kind) = self.kind(value) {
                let mut spec = self.module(kind, &keys, inline.clone(), value.at);
                spec.diagnostics = self.problems.split_off(earlier);
                self.entries.push(Entry::Module { spec: Arc::new(spec), depth });
            }
        } else if keys.raw("children").is_some() && keys.raw("cmid").is_none() {
            self.only(&keys, &["children", "mod"], &FOREIGN_KEYS);
        } else if let Some((key, at, _)) =
            keys.0.iter().find(|(key, ..)| nearest(key, ["mod", "children"]).is_some() && key != "children")
        {
            self.error(*at, format!("unknown key `{key}`"), suggest(key, &["mod", "children"]));
        } else {
            self.error(node.at, "`mod` is missing", "say what this is, such as `mod: page`");
        }
        self.children(&keys, &inline, depth);
    }

    fn children(&mut self, keys: &Keys<'_>, inline: &str, depth: usize) {
        let dot = if inline.is_empty() { "" } else { "." };
        for (index, child) in keys.get("children").map_or(&[][..], items).iter().enumerate() {
            if matches!(child.value, Value::Map(_)) {
                self.entry(child, format!("{inline}{dot}children[{index}]"), depth + 1);
            } else if let Some(path) = self.path(child) {
                self.entries.push(Entry::File { path, depth: depth + 1 });
            }
        }
    }

    fn kind(&mut self, node: &Node) -> Option<Kind> {
        let keywords = Kind::standard().map(Kind::keyword).collect::<Vec<_>>();
        let keywords: Vec<_> = keywords.iter().map(String::as_str).collect();
        let Some(word) = node.text() else {
            return self.wrong_type(node, "a kind of module", &suggest("", &keywords));
        };
        let name = word.trim().trim_start_matches('$').to_lowercase();
        // Only with its prefix can a plugin's name be told from a misspelling.
        let kind = match name.strip_prefix("mod_") {
            Some(plugin) => Kind::named(plugin)
                .filter(|&kind| !["section", "chapter", "subsection"].contains(&kind.name())),
            None => Kind::standard().find(|kind| kind.name() == name),
        };
        if kind.is_none() {
            let hint = match suggest(&word, &keywords) {
                _ if matches!(&*name, "chapter" | "subsection") => {
                    "it takes `layout = \"folders\"`, and a folder of its own".into()
                }
                hint if hint.starts_with("expected") => format!("{hint}, or `mod_` and the name of a plugin"),
                hint => hint,
            };
            self.error(node.at, format!("unknown kind of module `{word}`"), hint);
        }
        kind
    }

    fn module(&mut self, kind: Kind, keys: &Keys<'_>, inline: String, at: Position) -> Spec {
        let row = kind.row();
        self.only(keys, &keys_of(kind), &FOREIGN_KEYS);
        let pdf = keys.get("pdf").and_then(|node| self.pdf(node, kind, keys));

        let mut texts: Vec<_> = row
            .fields
            .iter()
            .filter_map(|&field| Some((field, self.rich_text(field, keys.get(field.key())?)?)))
            .collect();
        let files = row.files.and_then(|files| self.own_files(keys.raw(files.key)?, files.listing));
        // A Typst file that lists its own PDF is that PDF's source, and may hold more than students should see.
        let own_pdf = paths::file_name(&self.path.with_extension("pdf"));
        let lists_own_pdf = paths::extension(self.path) == "typ"
            && (files.iter().flatten().any(|file| paths::file_name(file.source.text.as_ref()) == own_pdf)
                || kind == Kind::RESOURCE
                    && pdf.as_ref().is_some_and(|pdf| pdf.text == paths::file_name(self.path)));
        // A field that is emptied on purpose names no source, so the file can still be the main text.
        let names_a_source =
            lists_own_pdf || texts.iter().any(|(field, text)| text.source.is_some() || *field == row.main);
        if inline.is_empty() && !names_a_source && keys.get(row.main.key()).is_none() {
            texts.extend(
                self.own_text(at)
                    .map(|source| (row.main, TextSpec { source: Some(source), attachments: Vec::new() })),
            );
            texts.sort_by_key(|(field, _)| *field);
        }
        let is_top =
            kind == Kind::SECTION && keys.get("section").and_then(Node::text).as_deref() == Some("top");
        let mut id =
            |key| keys.get(key).filter(|_| !is_top || key != "section").and_then(|node| self.id(key, node));
        let (target, course) = (id(kind.id_key()).map(|id| kind.id(id)), id("course").map(CourseId));
        let section = if kind == Kind::SECTION { None } else { id("section").map(SectionId) };
        Spec {
            inline,
            at,
            kind,
            id: target,
            course,
            section,
            key: keys.get("id").and_then(|node| {
                node.text().or_else(|| self.wrong_type(node, "text for `id`", "put it in quotes"))
            }),
            is_top,
            is_subsection: false,
            name: keys.get("name").and_then(|node| self.name(node)),
            has_name_key: keys.get("name").is_some(),
            lead: Lead::Yaml,
            names_kind: keys.raw("mod").is_some(),
            wishes: audience::keys::wishes(&keys.to_json(), chrono::Local::now().naive_local()),
            draft: keys.get("draft").and_then(|node| self.flag(node)).unwrap_or(false),
            visible: keys.get("visible").and_then(|node| self.flag(node)),
            markdown: keys.get("markdown").and_then(|node| self.markdown(node)),
            settings: self.settings(kind, keys),
            requires: keys
                .raw("requires")
                .map(|list| items(list).iter().filter_map(|item| self.requirement(item)).collect()),
            solutions: keys.raw("solutions").and_then(|node| self.release(node, kind)),
            texts,
            questions: keys
                .raw("questions")
                .filter(|_| row.has_questions)
                .map(|list| items(list).iter().filter_map(|item| self.question_file(item)).collect()),
            files,
            pdf,
            diagnostics: Vec::new(),
        }
    }

    /// A Typst file, or `true` for the manifest's own.
    fn pdf(&mut self, node: &Node, kind: Kind, keys: &Keys<'_>) -> Option<WrittenPath> {
        let source = match node.value {
            Value::Bool(false) => return None,
            Value::Bool(true) => WrittenPath { text: paths::file_name(self.path), at: node.at },
            _ => self.path(node)?,
        };
        let is_typst = paths::extension(source.text.as_ref()) == "typ";
        let is_own_text = matches!(node.value, Value::Bool(true))
            && paths::language(self.path) == "md"
            && !kind.row().has_questions;
        let only_file = kind.row().files.filter(|files| files.listing == Listing::One);
        match only_file {
            // Site generators have such a key too.
            _ if !is_typst && self.is_lenient && keys.raw("mod").is_none() => None,
            _ if !is_typst && !is_own_text => self.wrong_type(
                node,
                "a Typst file for `pdf`",
                "write `pdf: sheet.typ`, or `pdf: true` in the Typst file itself",
            ),
            Some(files) if kind != Kind::RESOURCE || keys.get(files.key).is_some() => {
                self.error(
                    node.at,
                    format!("it can have only one file, under `{}` or `pdf`", files.key),
                    "use `mod: folder` for several",
                );
                None
            }
            _ => Some(source),
        }
    }

    /// The manifest itself as a source, if it is a kind of file that has a body.
    fn own_text(&self, at: Position) -> Option<WrittenPath> {
        (super::layout::is_text(self.path) && !self.path.is_dir())
            .then(|| WrittenPath { text: paths::file_name(self.path), at })
    }

    fn rich_text(&mut self, field: Field, node: &Node) -> Option<TextSpec> {
        if !matches!(node.value, Value::Map(_)) {
            let source =
                if node.text().is_some_and(|text| text.is_empty()) { None } else { Some(self.path(node)?) };
            return Some(TextSpec { source, attachments: Vec::new() });
        }
        let earlier = self.problems.len();
        let keys = self.keys(node);
        let was_lenient = std::mem::take(&mut self.is_lenient);
        self.only(&keys, &["source", "attachments"], &[]);
        self.is_lenient = was_lenient;
        let attachments = keys.get("attachments").map(|list| self.flat_files(list)).unwrap_or_default();
        let source = match keys.get("source") {
            Some(source) => Some(self.path(source)?),
            None => self.own_text(node.at),
        };
        if source.is_none() && self.problems.len() == earlier {
            self.error(
                node.at,
                format!("`{field}` has no `source`"),
                "name the file that holds the text, such as `source: text.md`",
            );
        }
        source.is_some().then_some(TextSpec { source, attachments })
    }

    fn own_files(&mut self, node: &Node, listing: Listing) -> Option<Vec<FileSpec>> {
        match (listing, &node.value) {
            (Listing::One, Value::Null) => None,
            (Listing::One, Value::List(files)) if files.len() != 1 => {
                self.wrong_type(node, "one file", "use `mod: folder` for several files")
            }
            (Listing::One | Listing::Flat, _) => Some(self.flat_files(node)),
            (Listing::Tree, Value::Map(_)) => {
                let pairs = self.keys(node).0;
                Some(
                    pairs
                        .into_iter()
                        .filter_map(|(name, at, source)| self.tree_file(name, at, source))
                        .collect(),
                )
            }
            (Listing::Tree, _) => Some(
                items(node)
                    .iter()
                    .filter_map(|item| self.tree_file(item.text().unwrap_or_default(), item.at, item))
                    .collect(),
            ),
        }
    }

    fn flat_files(&mut self, node: &Node) -> Vec<FileSpec> {
        let file = |source: WrittenPath| FileSpec {
            name: source.text.rsplit(['/', '\\']).next().unwrap_or_default().into(),
            source,
        };
        items(node).iter().filter_map(|item| self.path(item)).map(file).collect()
    }

    fn tree_file(&mut self, name: String, at: Position, source: &Node) -> Option<FileSpec> {
        let source = self.path(source)?;
        if name.split(['/', '\\']).any(|part| part == "..") {
            let base = paths::file_name(Path::new(&name.replace('\\', "/")));
            let hint =
                format!("write `files` as a map of destination to source, such as `{base}: {}`", source.text);
            self.error(at, format!("the destination `{name}` has `..` in it"), hint);
            return None;
        }
        Some(FileSpec { name, source })
    }

    fn question_file(&mut self, node: &Node) -> Option<(WrittenPath, Option<usize>)> {
        if !matches!(node.value, Value::Map(_)) {
            return Some((self.path(node)?, None));
        }
        let keys = self.keys(node);
        let pick = keys.get("pick").and_then(|pick| pick.text()?.parse().ok()).filter(|&pick| pick > 0);
        match keys.get("file").filter(|_| keys.0.len() == 1 + usize::from(pick.is_some())) {
            Some(file) => Some((self.path(file)?, pick)),
            None => {
                self.wrong_type(node, "a file, and how many to pick", "write `{ file: bank.xml, pick: 1 }`")
            }
        }
    }

    fn path(&mut self, node: &Node) -> Option<WrittenPath> {
        match node.text() {
            Some(text) if !text.trim().is_empty() && !text.contains(['\n', '\0']) => {
                Some(WrittenPath { text, at: node.at })
            }
            _ => self.wrong_type(node, "a file name", "write a path relative to this manifest, on one line"),
        }
    }

    fn id(&mut self, key: &str, node: &Node) -> Option<u64> {
        let id = node.text().and_then(|text| text.trim().parse().ok()).filter(|&id| id > 0);
        let page = match key {
            "course" => "course/view.php",
            "section" => "course/editsection.php",
            _ => "mod/page/view.php",
        };
        id.or_else(|| {
            self.wrong_type(
                node,
                &format!("a positive whole number for `{key}`"),
                &format!("it is the number in addresses such as `{page}?id=12`"),
            )
        })
    }

    fn name(&mut self, node: &Node) -> Option<String> {
        let name = node.text().or_else(|| self.wrong_type(node, "text for `name`", "put it in quotes"))?;
        Some(name.trim().to_owned()).filter(|name| !name.is_empty())
    }

    fn flag(&mut self, node: &Node) -> Option<bool> {
        match (&node.value, node.text().map(|text| text.to_lowercase()).as_deref()) {
            (Value::Bool(flag), _) => Some(*flag),
            (_, Some("true" | "yes" | "on")) => Some(true),
            (_, Some("false" | "no" | "off")) => Some(false),
            _ => self.wrong_type(node, "true or false", "write `true` or `false`"),
        }
    }

    fn markdown(&mut self, node: &Node) -> Option<MarkdownMode> {
        match node.text().map(|text| text.to_lowercase()).as_deref() {
            Some("moodle") => Some(MarkdownMode::Moodle),
            Some("html") => Some(MarkdownMode::Html),
            _ => self.wrong_type(
                node,
                "`moodle` or `html`",
                "`html` renders Markdown here, `moodle` leaves it to Moodle",
            ),
        }
    }

    fn keys<'n>(&mut self, node: &'n Node) -> Keys<'n> {
        let Value::Map(entries) = &node.value else { return Keys(Vec::new()) };
        let (mut keys, mut seen) = (Vec::new(), HashSet::new());
        for (key, value) in entries {
            match key.text() {
                Some(name) if seen.insert(name.clone()) => keys.push((name, key.at, value)),
                Some(name) => {
                    self.error(key.at, format!("the key `{name}` is repeated"), "keep one of the two")
                }
                None => self.error(
                    key.at,
                    format!("expected a key, found {}", key.describe()),
                    "put the key in quotes",
                ),
            }
        }
        Keys(keys)
    }

    /// Reports keys that are neither `known` nor `ignored`. Keys from `x-` on are a place for anchors.
    fn only(&mut self, keys: &Keys<'_>, known: &[&str], ignored: &[&str]) {
        for (key, at, _) in &keys.0 {
            if !known.contains(&key.as_str()) && !ignored.contains(&key.as_str()) && !key.starts_with("x-") {
                match self.is_lenient {
                    true => self.foreign_key(key, *at, known),
                    false => self.error(*at, format!("unknown key `{key}`"), suggest(key, known)),
                }
            }
        }
    }

    fn wrong_type<T>(&mut self, node: &Node, expected: &str, hint: &str) -> Option<T> {
        let found = node
            .text()
            .filter(|text| text.len() < 60)
            .map_or(node.describe().into(), |text| format!("`{}`", text.trim_end()));
        self.error(node.at, format!("expected {expected}, found {found}"), hint);
        None
    }

    fn error(&mut self, at: Position, message: impl Into<String>, hint: impl Into<String>) {
        self.problems.push(Diagnostic::error(message).at(self.origin.place(at)).hint(hint));
    }
}
