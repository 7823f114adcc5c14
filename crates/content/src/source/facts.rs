//! What a file's text says about who may see it and the files that it names, whatever else is wrong with it.

use std::path::Path;

use mdl_base::diagnostic::{Diagnostic, Place};
use mdl_base::paths;

use super::notebook;
use super::{front_matter, yaml};
use crate::audience::contents::{Hidden, hidden_of_cell};
use crate::audience::keys::{self, Wishes};
use crate::audience::text::{self, Rules};
use crate::audience::{Mentions, Reason, typst};

#[derive(Debug, Clone, Default, PartialEq)]
pub struct Facts {
    pub wishes: Wishes,
    pub has_stray_key: bool,
    /// The error for that, where rendering gives none.
    pub doubt: Option<Diagnostic>,
    pub mentions: Mentions,
    /// [`Reason::Blocks`] if it has blocks for teachers, and [`Reason::Unclear`] if it is held for a doubt.
    pub holds: Option<Reason>,
    /// Whether it has some that it keeps out of its text.
    pub has_solutions: bool,
    /// See [`super::labels::labels`].
    pub labels: Vec<(String, String)>,
    pub permalink: Option<String>,
}

impl Facts {
    /// `hides_solutions` holds unless the file says otherwise.
    pub fn of(path: &Path, text: &str, hides_solutions: bool) -> Self {
        match &*paths::language(path) {
            "md" => Self::of_markdown(path, text, hides_solutions),
            "typ" => Self::of_typst(path, text),
            "yaml" | "yml" => {
                let keys = ["draft", "visible"]
                    .iter()
                    .any(|key| text.contains(key))
                    .then(|| yaml::parse(path, text).ok());
                let wishes = keys
                    .flatten()
                    .map(|keys| keys::wishes(&keys.to_json(), chrono::Local::now().naive_local()));
                Self {
                    mentions: Mentions::of_yaml(text),
                    wishes: wishes.unwrap_or_default(),
                    ..Self::default()
                }
            }
            _ => Self { mentions: Mentions::of_html(text), ..Self::default() },
        }
    }

    /// Of one that is a page. A cell that is left out counts as a comment.
    pub fn of_notebook(path: &Path, json: &serde_json::Value) -> Self {
        let rules = keys::rules(&notebook::head(json).0, Rules::default());
        let one = |cell: &serde_json::Value| {
            let source = notebook::text_of(&cell["source"]);
            match cell["cell_type"].as_str() {
                _ if hidden_of_cell(cell, &rules).contains(&Hidden::Input) => {
                    format!("<!--\n{}\n-->\n\n", source.replace("--", ""))
                }
                Some("markdown") => source + "\n\n",
                _ => String::new(),
            }
        };
        let text: String = json["cells"].as_array().into_iter().flatten().map(one).collect();
        Self { mentions: Self::of_markdown(path, &text, false).mentions, ..Self::default() }
    }

    fn of_typst(path: &Path, text: &str) -> Self {
        let parts = typst::parts(text);
        let doubt = parts.stray_key.map(|at| {
            Diagnostic::leak("this is no front matter, so it keeps nothing from students")
                .at(Place::in_text(path, text, at))
                .hint("write `#metadata((draft: true)) <frontmatter>`, or start the file's name with `_`")
        });
        let foreign = parts.foreign_mark.map(|at| {
            Diagnostic::leak("this hides nothing in Typst, so students would see it")
                .at(Place::in_text(path, text, at))
                .hint("write a comment as `// …` or `/* … */`, and `#hide[…]` with no space; put a backslash before this if it is text")
        });
        let doubt = doubt.or(foreign);
        Self {
            has_stray_key: doubt.is_some(),
            doubt,
            mentions: Mentions::of_parts(&parts.public, &parts.private),
            ..Self::default()
        }
    }

    pub fn of_markdown(path: &Path, text: &str, hides_solutions: bool) -> Self {
        let (own, start) = front_matter::keys(path, text).unwrap_or_default();
        let (head, body) = text.split_at(start);
        // Whether the course is MyST's is not known here, and a name after a `%` is hardly meant for students.
        let rules =
            keys::rules(&own, Rules { has_percent_comments: true, hides_solutions, ..Rules::default() });
        let judged = text::judge(body, &Rules { reads_rubric: false, ..rules.clone() });
        Self {
            wishes: keys::wishes(&own, chrono::Local::now().naive_local()),
            has_stray_key: judged.has_stray_key,
            doubt: None,
            labels: match body.contains("{#") || body.contains("label:") {
                true => super::labels::labels(&judged.public(body)),
                false => Vec::new(),
            },
            permalink: own["permalink"].as_str().map(String::from),
            has_solutions: !text::solutions(body, &rules).is_empty(),
            mentions: Mentions::of_markdown(head, body, &judged),
            holds: if judged.is_doubtful() {
                Some(Reason::Unclear)
            } else {
                judged.has_private_block(body).then_some(Reason::Blocks)
            },
        }
    }
}
