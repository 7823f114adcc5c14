//! What a file's text says about who may see it and the files that it names, whatever else is wrong with it.

use std::path::Path;

use super::front_matter;
use crate::audience::keys::{self, Wishes};
use crate::audience::text::{self, Rules};
use crate::audience::{Mentions, Reason};
use crate::paths;

#[derive(Debug, Clone, Default, PartialEq)]
pub struct Facts {
    pub wishes: Wishes,
    pub has_stray_key: bool,
    pub mentions: Mentions,
    /// [`Reason::Blocks`] if it has blocks for teachers, and [`Reason::Unclear`] if it is held for a doubt.
    pub holds: Option<Reason>,
}

impl Facts {
    pub fn of(path: &Path, text: &str) -> Self {
        let mentions = match &*paths::language(path) {
            "md" => return Self::of_markdown(path, text),
            "typ" => Mentions::with_comments(text, &[("//", "\n"), ("/*", "*/")]),
            "yaml" | "yml" => Mentions::of_yaml(text),
            _ => Mentions::with_comments(text, &[("<!--", "-->")]),
        };
        Self { mentions, ..Self::default() }
    }

    fn of_markdown(path: &Path, text: &str) -> Self {
        let (own, start) = front_matter::keys(path, text).unwrap_or_default();
        let (head, body) = text.split_at(start);
        // Whether the course is MyST's is not known here, and a name after a `%` is hardly meant for students.
        let judged =
            text::judge(body, &keys::rules(&own, Rules { has_percent_comments: true, ..Rules::default() }));
        Self {
            wishes: keys::wishes(&own, chrono::Local::now().naive_local()),
            has_stray_key: judged.has_stray_key,
            mentions: Mentions::of_markdown(head, body, &judged),
            holds: if judged.is_doubtful() {
                Some(Reason::Unclear)
            } else {
                judged.has_private_block(body).then_some(Reason::Blocks)
            },
        }
    }
}
