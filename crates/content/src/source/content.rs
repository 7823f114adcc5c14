//! Reads a file of the folder layout as a manifest, whether it has one or not.

use std::path::Path;
use std::sync::Arc;

use mdl_base::diagnostic::{Diagnostic, Place};
use mdl_base::paths;
use mdl_core::Kind;
use serde_json::json;

use super::front_matter::{self, Split};
use super::layout::{self, Role};
use super::lead::{self, Heading, Lead};
use super::node::{Node, Origin, Position, Value};
use super::parse::{self, Standing};
use super::{Reading, yaml};

impl Reading {
    /// A Markdown, HTML or YAML file. `body` is where an HTML page has its content.
    pub fn of_content(path: &Path, text: &str, body: &str, role: Role) -> Self {
        let mut standing = Standing { role, heading: None, is_second_level: false, is_blank: false };
        let mut look_at = |body: &str, heading: Option<Heading>| {
            standing.is_blank =
                body[heading.as_ref().map_or(0, |heading| heading.range.end)..].trim().is_empty();
            standing.is_second_level = heading.as_ref().is_some_and(|heading| heading.is_second_level);
            standing.heading = heading.map(|heading| heading.words);
        };
        let yaml = match &*paths::language(path) {
            "md" => {
                let Some(start) = Lead::FrontMatter.end_in_markdown(text) else {
                    return Self::Broken(vec![Self::unclosed(path, text)]);
                };
                look_at(&text[start..], lead::markdown_heading(&text[start..]));
                match (front_matter::split(text), lead::toml_front_matter(text)) {
                    (Split::Parts { head, .. }, _) => head,
                    (_, Some((toml, _))) => return of_toml(path, text, toml, standing),
                    // Published as content, a `draft: true` in it would be shown instead of obeyed.
                    _ => match (Self::of_text(path, text), front_matter::invalid(text)) {
                        (broken @ Self::Broken(_), _) => return broken,
                        (_, Some(head)) if yaml::parse(path, head).is_err() => head,
                        _ if front_matter::is_begun(text) => {
                            return Self::Broken(vec![Self::unclosed(path, text)]);
                        }
                        _ => "",
                    },
                }
            }
            "yaml" | "yml" => match Self::of_text(path, text) {
                Self::Other(_) if !role.is_index() => return Reading::LeftOut("it is no manifest"),
                _ => text,
            },
            _ if text.starts_with("---\n") => {
                return Reading::LeftOut("it is a template of a site generator");
            }
            _ => {
                look_at(body, lead::html_heading(body));
                ""
            }
        };
        let has_body = !standing.is_blank && paths::language(path) == "md";
        let origin = Origin::Yaml { path: path.into(), text: yaml.into(), spans: Default::default() };
        match yaml::parse(path, yaml) {
            Ok(node) if matches!(node.value, Value::Map(_) | Value::Null) => {
                let mut reading = of_node(path, &node, origin, standing);
                if let Self::Manifest(manifest) = &mut reading
                    && let Some(manifest) = Arc::get_mut(manifest).filter(|_| has_body && !yaml.is_empty())
                {
                    manifest.diagnostics.extend(manifest.unused_body(text, yaml.len()));
                }
                reading
            }
            Ok(_)
                if paths::language(path) == "md" && !matches!(Self::of_text(path, text), Self::Broken(_)) =>
            {
                Self::Broken(vec![Self::unclosed(path, text)])
            }
            Ok(_) => Self::of_text(path, text),
            Err(error) => Self::Broken(vec![error]),
        }
    }

    /// A Typst document, with its `<frontmatter>` if it has one.
    pub fn of_document(
        path: &Path,
        text: &str,
        metadata: Option<(&serde_json::Value, Place)>,
        role: Role,
    ) -> Self {
        let nothing = json!({});
        let (value, place) = metadata.unwrap_or((&nothing, Place::start_of(path)));
        of_json(
            path,
            text,
            value,
            place,
            Standing { role, heading: None, is_second_level: false, is_blank: false },
        )
    }

    /// A folder with no index, or a document.
    pub fn of_path(path: &Path, role: Role, page: Option<serde_json::Value>) -> Self {
        let kind = if paths::extension(path) == "h5p" { Kind::H5P } else { Kind::RESOURCE };
        let keys = if role == Role::Document {
            page.unwrap_or_else(|| json!({"mod": kind.name(), "file": paths::file_name(path)}))
        } else {
            json!({})
        };
        of_json(
            path,
            "",
            &keys,
            Place::start_of(path),
            Standing { role, heading: None, is_second_level: false, is_blank: true },
        )
    }
}

fn of_toml(path: &Path, text: &str, toml: &str, standing: Standing) -> Reading {
    match toml::from_str::<serde_json::Value>(toml) {
        Ok(value) => of_json(path, text, &value, Place::start_of(path), standing),
        Err(error) => {
            let place = Place::in_text(path, text, "+++\n".len() + error.span().map_or(0, |span| span.start));
            Reading::Broken(vec![
                Diagnostic::error(format!("invalid TOML: {}", error.message().trim())).at(place),
            ])
        }
    }
}

fn of_json(
    path: &Path,
    text: &str,
    value: &serde_json::Value,
    metadata: Place,
    standing: Standing,
) -> Reading {
    let mut words = Vec::new();
    let node = Node::from_json(value, &mut words);
    of_node(path, &node, Origin::Typst { path: path.into(), text: text.into(), words, metadata }, standing)
}

fn of_node(path: &Path, node: &Node, origin: Origin, standing: Standing) -> Reading {
    let is_plain = matches!(standing.role, Role::Text | Role::Index | Role::Chapter)
        && node.keys().all(|key| key != "mod");
    if is_plain && standing.is_blank && standing.heading.is_none() && layout::is_text(path) {
        return Reading::LeftOut("it has no text");
    }
    let empty = Node { at: Position::default(), value: Value::Map(Vec::new()) };
    let node = if node.value == Value::Null { &empty } else { node };
    Reading::Manifest(Arc::new(parse::manifest(path, node, origin, Some(standing))))
}
