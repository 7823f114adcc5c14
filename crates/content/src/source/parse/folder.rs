//! What a file of the folder layout means by its place, its heading and front matter that may be another tool's.

use std::sync::Arc;

use mdl_base::diagnostic::{Diagnostic, Severity, nearest};
use mdl_base::paths;
use mdl_core::{Attr, Kind};

use super::{Keys, Parser};
use crate::audience::{self, Audience};
use crate::source::Entry;
use crate::source::layout::{Role, name_from};
use crate::source::lead::Lead;
use crate::source::node::{Node, Position, Value};

/// Other tools use these for something else, so they count only beside `mod`, or with keys below them.
const AMBIGUOUS: [&str; 8] =
    ["course", "section", "children", "intro", "page", "summary", "content", "markdown"];
/// Without these, something could be published that is not meant to be.
const STRICT: [&str; 4] = ["draft", "visible", "published", "publish"];
/// Keys that only other kinds have.
const OF_OTHER_KINDS: [&str; 6] = ["counts_towards", "due", "closes", "grade", "attachments", "questions"];
/// Common keys of other tools that are spelled nearly as one of ours.
const NO_NEAR_MISS: [&str; 8] =
    ["solution", "uid", "image", "pages", "contents", "sections", "courses", "pdfs"];

pub struct Standing {
    pub role: Role,
    /// The words of the heading that its text starts with.
    pub heading: Option<String>,
    /// Whether that heading is a `##`, which in a quiz is a question.
    pub is_second_level: bool,
    /// Whether it has no text beyond that.
    pub is_blank: bool,
}

impl Parser<'_> {
    pub(super) fn content(&mut self, node: &Node, standing: Standing) {
        let (mut keys, role) = (self.keys(node), standing.role);
        let written = keys.raw("mod");
        if written.is_none() {
            keys.0.retain(|(key, _, value)| {
                !AMBIGUOUS.contains(&&**key) || matches!(value.value, Value::Map(_)) && key != "children"
            });
        }
        let word = written.and_then(Node::text).map(|word| word.trim().to_lowercase());
        let is_subsection = word.as_deref() == Some("subsection");
        let kind = match (written, role) {
            _ if is_subsection => Some(Kind::SECTION),
            (_, Role::Chapter) if written.is_none() || word.as_deref() == Some("chapter") => {
                Some(Kind::CHAPTER)
            }
            (Some(written), _) => self.kind(written),
            (None, Role::Top | Role::Section) => Some(Kind::SECTION),
            (None, _) => Some(Kind::PAGE),
        };
        let at = written.unwrap_or(node).at;
        let Some(kind) = kind.filter(|&kind| self.fits(kind, is_subsection, role, at)) else { return };
        self.is_lenient = true;
        let mut spec = self.module(kind, &keys, String::new(), at);
        self.is_lenient = false;
        let entries = if let Value::Map(entries) = &node.value { &entries[..] } else { &[] };
        let strict = entries.iter().filter(|(key, _)| {
            !self.problems.is_empty() && key.text().is_some_and(|key| STRICT.contains(&&*key))
        });
        let strict: Vec<_> =
            strict.flat_map(|(key, value)| [key.at, value.at]).map(|at| self.origin.place(at)).collect();
        for problem in self.problems.iter_mut().filter(|problem| problem.is_error()) {
            if problem.place.as_ref().is_some_and(|place| strict.contains(place)) {
                problem.severity = Severity::Leak;
            } else if written.is_none() && !problem.is_leak() {
                problem.severity = Severity::Warning;
            }
        }
        let now = chrono::Local::now().naive_local();
        for (key, doubt) in audience::keys::doubts(&keys.to_json(), &super::keys_of(kind), now) {
            let place =
                self.origin.place(keys.0.iter().find(|(own, ..)| *own == key).map_or(at, |(_, at, _)| *at));
            self.problems.retain(|problem| problem.is_error() || problem.place.as_ref() != Some(&place));
            self.problems.push(doubt.at(place));
        }
        spec.name = spec.name.map(|name| self.public_name(&name, &keys, "name"));
        let title = keys
            .get("title")
            .and_then(Node::text)
            .map(|title| self.public_name(&title, &keys, "title"))
            .filter(|title| !title.is_empty());
        let has_default_name = kind == Kind::SECTION
            && !is_subsection
            && keys.get("name").and_then(Node::text).is_some_and(|name| name.is_empty());
        let given = spec.name.take().or(has_default_name.then(String::new)).or(title);
        let is_own_text = spec.texts.iter().any(|(field, text)| {
            *field == kind.row().main
                && text.source.as_ref().is_some_and(|source| source.text == paths::file_name(self.path))
        });
        // The heading of the top section is mostly the course's, and a label shows no name.
        let heading = standing.heading.filter(|_| is_own_text && (role != Role::Top || given.is_some()));
        let heading = heading.filter(|_| !(standing.is_second_level && kind.row().has_questions));
        let stays = kind == Kind::LABEL
            || standing.is_blank && kind.row().required.contains(&Attr::Text(kind.row().main));
        let is_name =
            heading.as_ref().is_some_and(|heading| given.as_ref().is_none_or(|given| given == heading));
        spec.draft |=
            spec.wishes.reason.as_ref().is_some_and(|reason| reason.audience() == Audience::Teachers);
        spec.lead = if is_name && !stays { Lead::Heading } else { Lead::FrontMatter };
        spec.has_name_key = given.is_some();
        spec.name = given.or(heading).or_else(|| (role != Role::Top).then(|| self.name_by_path(role)));
        (spec.is_top, spec.is_subsection) =
            (role == Role::Top || role == Role::Section && spec.is_top, is_subsection);
        spec.diagnostics = std::mem::take(&mut self.problems);
        self.entries.push(Entry::Module { spec: Arc::new(spec), depth: 0 });
        self.inline_children(&keys);
    }

    /// `name`, the value of `key`, without what students never get.
    fn public_name(&mut self, name: &str, keys: &Keys<'_>, key: &str) -> String {
        let judged = audience::text::judge(name, &Default::default());
        for ((_, doubt), node) in
            judged.problems.iter().filter(|(_, doubt)| doubt.is_error()).zip(keys.raw(key))
        {
            self.problems.push(doubt.clone().at(self.origin.place(node.at)));
        }
        judged.public(name).trim().into()
    }

    /// Files under `children` have their own places already.
    fn inline_children(&mut self, keys: &Keys<'_>) {
        self.children(keys, "", 0);
        self.entries.retain(|entry| matches!(entry, Entry::Module { spec, .. } if spec.inline.is_empty() || !spec.kind.is_container()));
    }

    fn name_by_path(&self, role: Role) -> String {
        match role.is_index() {
            true if self.path.is_dir() => name_from(&paths::file_name(self.path)),
            true => name_from(&paths::file_name(paths::parent(self.path))),
            false => name_from(&self.path.file_stem().unwrap_or_default().to_string_lossy()),
        }
    }

    fn fits(&mut self, kind: Kind, is_subsection: bool, role: Role, at: Position) -> bool {
        let (message, hint) = match role {
            Role::Index if is_subsection => return true,
            _ if is_subsection => (
                "only the index of a folder in a section can be a subsection",
                "move it, as in `01-week/extra/index.md`",
            ),
            Role::Top | Role::Section if kind != Kind::SECTION => (
                "this file stands for a section, so it cannot be an activity",
                "give it another name than `index` or `README`, or move its folder into a section's",
            ),
            Role::Top | Role::Section => return true,
            _ if kind == Kind::SECTION => (
                "only the index of a folder at the top can be a section",
                "name it `index.md`, or write `mod: subsection` in a deeper folder's",
            ),
            Role::Chapter if kind != Kind::CHAPTER => {
                ("a book's folder holds only chapters", "remove `mod`, or move the file out of the folder")
            }
            _ => return true,
        };
        self.error(at, message, hint);
        false
    }

    pub(super) fn foreign_key(&mut self, key: &str, at: Position, known: &[&str]) {
        let hint = match nearest(key, known) {
            // Site generators have such a key for their navigation.
            _ if key == "group" => "did you mean `groups`? As `x-group`, it gets no warning".into(),
            _ if NO_NEAR_MISS.contains(&key) => return,
            Some(near) => format!("did you mean `{near}`?"),
            None if known.contains(&"questions") && mdl_base::pattern!("^(?:tries|duration|time|points|case|grademethod|(?:rightanswer|navmethod|preferredbehaviour).*)$").is_match(key) => {
                "it takes `attempts`, `timelimit`, `grade` and `review`, and Moodle's own names under `settings`".into()
            }
            None if OF_OTHER_KINDS.contains(&key) => {
                "this kind has no such key; is `mod` missing or wrong?".into()
            }
            None => return,
        };
        let is_draft = strsim::osa_distance(&key.to_lowercase(), "draft") <= 1;
        let warning = Diagnostic::warning(match is_draft {
            true => {
                format!("mdl takes the key `{key}` for a wish to keep this from students, if it is `true`")
            }
            false => format!("mdl ignores the key `{key}`"),
        });
        self.problems.push(warning.at(self.origin.place(at)).hint(hint));
    }
}
