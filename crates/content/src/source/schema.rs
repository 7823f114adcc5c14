//! The JSON Schema of a manifest, from the tables that the parser goes by.

use mdl_core::{Kind, Listing, Setting, Syntax};
use serde_json::{Map, Value, json};

use super::parse::{FOREIGN_KEYS, keys_of};

pub fn manifest() -> Value {
    let kinds: Vec<_> = Kind::standard().chain([Kind::CHAPTER]).collect();
    let for_kind = |&kind: &Kind| {
        let foreign = FOREIGN_KEYS.into_iter().map(|key| (key.to_owned(), json!(true)));
        let keys: Map<_, _> =
            keys_of(kind).into_iter().map(|key| (key.to_owned(), value(kind, key))).chain(foreign).collect();
        let is_meant = json!({"properties": {"mod": {"const": kind.keyword()}}, "required": ["mod"]});
        json!({"if": is_meant, "then": {"properties": keys, "patternProperties": {"^x-": true}, "additionalProperties": false}})
    };
    let keywords: Vec<_> =
        kinds.iter().map(|kind| kind.keyword()).chain(["section".into(), "subsection".into()]).collect();
    // With no `mod`, a file of the folder layout is a page.
    let mut keys: Map<_, _> =
        keys_of(Kind::PAGE).into_iter().map(|key| (key.to_owned(), value(Kind::PAGE, key))).collect();
    keys["mod"] = json!({"description": "The kind of activity", "anyOf": [{"enum": keywords}, {"type": "string", "pattern": "^mod_"}]});
    json!({
        "$schema": "http://json-schema.org/draft-07/schema#",
        "title": "A manifest of mdl, or the front matter of a text",
        "type": "object",
        "properties": keys,
        "allOf": kinds.iter().map(for_kind).collect::<Vec<_>>(),
    })
}

fn value(kind: Kind, key: &str) -> Value {
    let (row, paths) =
        (kind.row(), json!({"type": ["string", "array", "null"], "items": {"type": "string"}}));
    let typed = |types: &[&str]| json!({"type": types});
    let (mut schema, description) = match key {
        "mod" => (typed(&["string"]), "The kind of activity"),
        "cmid" | "course" => {
            (typed(&["integer", "string", "null"]), "Its id in Moodle. A course with a target needs none.")
        }
        "section" => (typed(&["integer", "string", "null"]), "The id of a section in Moodle, or `top`"),
        "name" => (typed(&["string", "number", "null"]), "The title in Moodle"),
        "id" => (typed(&["string", "number"]), "A word that identifies it through any rename"),
        "draft" => (typed(&["boolean"]), "Preview it, and never push it"),
        "visible" => (typed(&["boolean"]), "Whether students see it"),
        "markdown" => (json!({"enum": ["html", "moodle"]}), "Who renders its Markdown"),
        "pdf" => (typed(&["string", "boolean"]), "A Typst file to publish as a PDF, or true for this one"),
        "settings" => (typed(&["object"]), "Any field of Moodle's form. `mdl settings KIND` lists them."),
        "children" => (
            json!({"type": ["array", "string", "null"], "items": {"anyOf": [{"type": "string"}, {"$ref": "#"}]}}),
            "Further manifests, in order",
        ),
        "solutions" => (
            json!({}),
            "When students get its `::: solution` blocks: `after due`, `after closes`, a date, `never` or `shown`",
        ),
        "opens" if kind.setting(key).is_none() => of_setting(&Setting::AVAILABLE, paths),
        "questions" => (
            json!({"type": ["string", "object", "array", "null"], "items": {"type": ["string", "object"]}}),
            "GIFT, Aiken, Cloze, Moodle XML or Markdown files, each perhaps as `{ file: bank.xml, pick: 1 }`",
        ),
        _ => match (
            row.files.filter(|files| files.key == key),
            kind.settings().find(|setting| setting.key == key),
        ) {
            (Some(files), _) if files.listing == Listing::Tree => {
                (typed(&["array", "object", "string", "null"]), "Paths, or a map of destination to source")
            }
            (Some(_), _) => (paths, "The files to publish"),
            (_, Some(setting)) => of_setting(setting, paths),
            _ => (
                json!({"type": ["string", "object", "null"], "properties": {"source": {"type": "string"}, "attachments": paths}, "additionalProperties": false}),
                "The file that holds this text",
            ),
        },
    };
    schema["description"] = description.into();
    schema
}

fn of_setting(setting: &Setting, paths: Value) -> (Value, &'static str) {
    let word = json!({"type": ["string", "number"]});
    match setting.syntax {
        Syntax::Line | Syntax::RequiredGrades | Syntax::Rubric | Syntax::Weight => (word, "One line of text"),
        Syntax::Window => {
            (word, "When students can open it, such as `week 3`, `week 3 .. week 9 fri` or `none`")
        }
        Syntax::Groups => (paths, "The groups whose members can open it, or `none`"),
        Syntax::Category => (word, "Its category under `[grades]` in mdl.toml, or `none`"),
        Syntax::Overrides => (
            json!({"type": ["object", "string"], "additionalProperties": {"type": "object"}}),
            "For each group its own dates, as in `Lab B: { due: week 5 mon }`, or `none`",
        ),
        Syntax::Url => (word, "A web address"),
        Syntax::Date => (word, "Such as `2026-10-05 08:00`, `week 5 fri 23:59` or `none`"),
        Syntax::Grade => (word, "The highest number of points, or `none`"),
        Syntax::Duration => (word, "Such as `45 min`, or `none`"),
        Syntax::Times => (word, "A number up to 10, or `unlimited`"),
        Syntax::Completion => (json!({"enum": Setting::COMPLETIONS}), "When it counts as done"),
        Syntax::Requires => {
            (paths, "The files of the activities to complete first, or as in `quiz.md >= 70%`")
        }
        Syntax::Indent => (json!({"enum": [0, 1]}), "Whether it is indented"),
        Syntax::Secret => (
            json!({"type": ["string", "integer", "object"], "properties": {"env": {"type": "string"}}, "additionalProperties": false}),
            "A word, `{ env: NAME }` to take it from a variable, or `none`",
        ),
        Syntax::Review => {
            (json!({"enum": Setting::REVIEWS}), "When students see their marks and the answers")
        }
        Syntax::Switch => (json!({"type": "boolean"}), "On or off"),
    }
}
