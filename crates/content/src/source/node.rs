//! A manifest's data before it has a meaning, with the way back to each value's line.

use std::path::PathBuf;
use std::sync::OnceLock;

use mdl_base::diagnostic::Place;

use super::yaml_spans::Spans;

/// Counts a document's keys and values in reading order.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Default)]
pub struct Position(pub usize);

#[derive(Debug, Clone, PartialEq)]
pub struct Node {
    pub at: Position,
    pub value: Value,
}

#[derive(Debug, Clone, PartialEq)]
pub enum Value {
    Null,
    Bool(bool),
    Integer(i128),
    Float(f64),
    Text(String),
    List(Vec<Node>),
    /// Keys and values in order, repeated keys included.
    Map(Vec<(Node, Node)>),
}

impl Node {
    /// What kind of value this is, for "expected ..., found ...".
    pub fn describe(&self) -> &'static str {
        match self.value {
            Value::Null => "nothing",
            Value::Bool(_) => "true or false",
            Value::Integer(_) | Value::Float(_) => "a number",
            Value::Text(_) => "text",
            Value::List(_) => "a list",
            Value::Map(_) => "keys and values",
        }
    }

    /// The value as text. A whole number counts, since a file or a module may be called `2024`.
    pub fn text(&self) -> Option<String> {
        match &self.value {
            Value::Text(text) => Some(text.clone()),
            Value::Integer(number) => Some(number.to_string()),
            _ => None,
        }
    }

    /// For comparing values that stand in different places.
    pub fn without_positions(self) -> Self {
        let value = match self.value {
            Value::List(items) => Value::List(items.into_iter().map(Self::without_positions).collect()),
            Value::Map(pairs) => Value::Map(
                pairs
                    .into_iter()
                    .map(|(key, value)| (key.without_positions(), value.without_positions()))
                    .collect(),
            ),
            scalar => scalar,
        };
        Self { at: Position::default(), value }
    }

    pub fn keys(&self) -> impl Iterator<Item = String> {
        let entries = if let Value::Map(entries) = &self.value { &entries[..] } else { &[] };
        entries.iter().filter_map(|(key, _)| key.text())
    }

    /// Of a key that is repeated, the last value counts.
    pub fn to_json(&self) -> serde_json::Value {
        match &self.value {
            Value::Null => serde_json::Value::Null,
            Value::Bool(flag) => (*flag).into(),
            Value::Integer(number) => {
                i64::try_from(*number).map_or_else(|_| number.to_string().into(), Into::into)
            }
            Value::Float(number) => (*number).into(),
            Value::Text(text) => text.clone().into(),
            Value::List(items) => items.iter().map(Self::to_json).collect(),
            Value::Map(entries) => {
                entries.iter().filter_map(|(key, value)| Some((key.text()?, value.to_json()))).collect()
            }
        }
    }

    /// Converts Typst metadata. `words` gains each node's spelling, by position.
    pub fn from_json(json: &serde_json::Value, words: &mut Vec<String>) -> Self {
        use serde_json::Value as Json;
        let at = Position(words.len());
        words.push(if json.is_string() || json.is_number() { json.to_string() } else { String::new() });
        let value = match json {
            Json::Null => Value::Null,
            Json::Bool(flag) => Value::Bool(*flag),
            Json::Number(n) => {
                n.as_i128().map_or(Value::Float(n.as_f64().unwrap_or_default()), Value::Integer)
            }
            Json::String(text) => Value::Text(text.clone()),
            Json::Array(items) => {
                Value::List(items.iter().map(|item| Self::from_json(item, words)).collect())
            }
            Json::Object(entries) => {
                let entry = |(key, value): (&String, _)| {
                    let at = Position(words.len());
                    words.push(format!("{key}:"));
                    (Self { at, value: Value::Text(key.clone()) }, Self::from_json(value, words))
                };
                Value::Map(entries.iter().map(entry).collect())
            }
        };
        Self { at, value }
    }
}

/// Where a manifest's nodes came from.
#[derive(Debug)]
pub enum Origin {
    /// `text` is the file up to the end of its YAML, so that lines count from the file's start.
    Yaml { path: PathBuf, text: String, spans: OnceLock<Box<Spans>> },
    /// Typst computes its values, so they have no position. Their spelling is looked for instead.
    Typst { path: PathBuf, text: String, words: Vec<String>, metadata: Place },
}

impl Origin {
    pub fn place(&self, at: Position) -> Place {
        match self {
            Self::Yaml { path, text, spans } => {
                Place::in_text(path, text, spans.get_or_init(|| Spans::of(text).into()).start(at))
            }
            Self::Typst { path, text, words, metadata } => {
                let word = words.get(at.0).filter(|word| !word.is_empty());
                match word.and_then(|word| text.find(word)) {
                    Some(offset) => Place::in_text(path, text, offset),
                    None if metadata.path == *path => metadata.clone(),
                    None => Place::in_text(path, text, text.find("mod:").unwrap_or(0)),
                }
            }
        }
    }
}
