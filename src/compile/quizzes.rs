//! What there is to say about a quiz as a whole.

use std::collections::HashSet;

use mdl_base::diagnostic::Diagnostic;
use mdl_base::paths;
use mdl_core::Kind;
use mdl_core::question::key;
use serde_json::{Value, json};

use super::Module;

pub fn problems(module: &Module) -> Vec<Diagnostic> {
    let (spec, mut problems) = (&module.spec, Vec::new());
    if spec.setting("review") == Some("after closes")
        && spec.setting("closes").is_none_or(|date| date == "none")
    {
        let warning = Diagnostic::warning("with no `closes`, students never get their review");
        problems.push(warning.hint("add `closes`, or write `review: never`"));
    }
    let list = module.questions.as_ref().map_or(&[][..], |questions| &questions.list);
    let is_sound = !module.diagnostics.iter().any(Diagnostic::is_error);
    if spec.kind == Kind::QUIZ
        && is_sound
        && !list.is_empty()
        && list.iter().all(|question| question.kind() == "description")
    {
        let error = Diagnostic::error("this quiz has only descriptions, so no student can start it");
        problems.push(error.hint("give a question answers or `{type=essay}`, or make it a page"));
    }
    let (groups, mut seen) = (list.chunk_by(|a, b| a.pool() == b.pool()), HashSet::new());
    if let Some((name, _)) = groups.filter_map(|group| group[0].pool()).find(|(name, _)| !seen.insert(*name))
    {
        problems.push(Diagnostic::error(format!("two groups are called `{name}`")).hint("rename one"));
    }
    problems
}

/// Whether a student may read the right answers and then try again, as Moodle's defaults have it.
pub fn gives_answers_away(module: &Module) -> bool {
    let spec = &module.spec;
    spec.kind == Kind::QUIZ
        && spec.setting("attempts") != Some("1")
        && !spec
            .settings
            .iter()
            .any(|(setting, _)| setting.key == "review" || setting.form_name.starts_with("rightanswer"))
        && module.questions.iter().flat_map(|set| &set.list).any(|question| !key::keys(question).is_empty())
}

/// How each of its questions was understood.
pub fn understood(module: &Module) -> Vec<Value> {
    let Some(set) = &module.questions else { return Vec::new() };
    let one = |((question, &(source, _)), line): (
        (&mdl_core::question::Question, &(usize, usize)),
        Option<usize>,
    )| {
        let path = &set.sources[source];
        json!({
            "file": paths::show(path),
            "line": line,
            "title": question.name(),
            "type": key::type_in_words(question),
            "points": question.points(),
            "key": key::keys(question),
            "group": question.pool().map(|(name, pick)| json!({"name": name, "pick": pick})),
        })
    };
    set.list.iter().zip(&set.origins).zip(set.lines()).map(one).collect()
}
