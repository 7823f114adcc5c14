//! YAML to [`Node`]s. serde_yaml is archived upstream, so no other file names it.

use std::cell::Cell;
use std::fmt;
use std::path::Path;

use mdl_base::diagnostic::{Diagnostic, Place};
use serde::de::{self, DeserializeSeed, EnumAccess, MapAccess, SeqAccess, VariantAccess, Visitor};

use super::node::{Node, Position, Value};

/// Room for 20,000 inline modules.
pub const MAX_BYTES: usize = 2 << 20;
/// serde_yaml's own limit, which it checks only after a scan that is quadratic in the depth.
const MAX_DEPTH: usize = 128;
/// Limits on what aliases may expand to.
const MAX_NODES: usize = 500_000;
const MAX_EXPANDED_BYTES: usize = 16 << 20;
const TOO_MANY_NODES: &str = "repetition limit exceeded";

/// Parses `text`, which is the start or the whole of the file at `path`.
pub fn parse(path: &Path, text: &str) -> Result<Node, Diagnostic> {
    let at = |offset| Place::in_text(path, text, offset);
    if text.len() > MAX_BYTES {
        return Err(Diagnostic::error(format!(
            "the manifest is larger than the limit of {} MB",
            MAX_BYTES >> 20
        ))
        .at(at(0))
        .hint("split it, and list the parts under `children`"));
    }
    if let Some(offset) = too_deep_at(text) {
        return Err(explain("recursion limit exceeded", "").at(at(offset)));
    }
    run(text).map_err(|error| {
        let offset = error.location().map_or(0, |location| offset_at(text, &location));
        let place = at(offset);
        explain(&error.to_string(), &place.excerpt).at(place).or_no_break_space(path, text)
    })
}

/// Spells `text` as a YAML scalar on one line, in quotes where it needs them.
pub fn scalar(text: &str) -> String {
    let plain = text.starts_with(char::is_alphabetic)
        && text.chars().all(|c| c.is_alphanumeric() || " -_./()".contains(c))
        && serde_yaml::from_str::<serde_yaml::Value>(text).is_ok_and(|value| value.as_str() == Some(text));
    if plain {
        return text.into();
    }
    let escape = |c: char| match c {
        '"' | '\\' => format!("\\{c}"),
        _ if c.is_control() || matches!(c, '\u{2028}' | '\u{2029}' | '\u{feff}') => {
            format!("\\u{:04x}", c as u32)
        }
        _ => c.into(),
    };
    format!("\"{}\"", text.chars().map(escape).collect::<String>())
}

fn run(text: &str) -> Result<Node, serde_yaml::Error> {
    let reader = Reader { nodes: Cell::new(0), bytes: Cell::new(0) };
    (&reader).deserialize(serde_yaml::Deserializer::from_str(text))
}

fn offset_at(text: &str, location: &serde_yaml::Location) -> usize {
    let start: usize = text.split_inclusive('\n').take(location.line() - 1).map(str::len).sum();
    start + text[start..].chars().take(location.column() - 1).map(char::len_utf8).sum::<usize>()
}

/// Counts brackets without regard to quotes, so it leaves a wide margin over the real limit.
fn too_deep_at(text: &str) -> Option<usize> {
    let mut depth = 0usize;
    text.bytes().position(|byte| {
        match byte {
            b'[' | b'{' => depth += 1,
            b']' | b'}' => depth = depth.saturating_sub(1),
            _ => {}
        }
        depth > 4 * MAX_DEPTH
    })
}

fn explain(error: &str, line: &str) -> Diagnostic {
    let indent = &line[..line.len() - line.trim_start_matches([' ', '\t', '-']).len()];
    let (message, hint) = if error.contains("recursion limit") {
        (
            format!("the manifest nests deeper than the limit of {MAX_DEPTH} levels"),
            "move inner `children` into a file of their own",
        )
    } else if error.contains(TOO_MANY_NODES) {
        (
            format!(
                "aliases expand the manifest past the limit of {MAX_NODES} values or {} MB",
                MAX_EXPANDED_BYTES >> 20
            ),
            "use fewer aliases inside anchors",
        )
    } else if indent.contains('\t') || error.contains("tab character") {
        ("YAML does not allow tabs for indentation".into(), "indent with spaces")
    } else if error.contains("more than one document") {
        (
            "the file holds more than one YAML document".into(),
            "list several modules under `children`, with no `---` between them",
        )
    } else {
        let problem = error.split(" at line ").next().unwrap_or(error);
        (
            format!("invalid YAML: {problem}"),
            "check the indentation, and put quotes around text that holds `: `, `#` or a bracket",
        )
    };
    Diagnostic::error(message).hint(hint)
}

struct Reader {
    nodes: Cell<usize>,
    bytes: Cell<usize>,
}

impl Reader {
    fn next<E: de::Error>(&self) -> Result<Position, E> {
        let at = Position(self.nodes.replace(self.nodes.get() + 1));
        if at.0 > MAX_NODES || self.bytes.get() > MAX_EXPANDED_BYTES {
            return Err(E::custom(TOO_MANY_NODES));
        }
        Ok(at)
    }

    fn leaf<E: de::Error>(&self, value: Value) -> Result<Node, E> {
        Ok(Node { at: self.next()?, value })
    }
}

impl<'de> DeserializeSeed<'de> for &Reader {
    type Value = Node;

    fn deserialize<D: de::Deserializer<'de>>(self, deserializer: D) -> Result<Node, D::Error> {
        deserializer.deserialize_any(self)
    }
}

impl<'de> Visitor<'de> for &Reader {
    type Value = Node;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("a value of ordinary size")
    }

    fn visit_unit<E: de::Error>(self) -> Result<Node, E> {
        self.leaf(Value::Null)
    }

    fn visit_none<E: de::Error>(self) -> Result<Node, E> {
        self.leaf(Value::Null)
    }

    fn visit_bool<E: de::Error>(self, flag: bool) -> Result<Node, E> {
        self.leaf(Value::Bool(flag))
    }

    fn visit_i64<E: de::Error>(self, number: i64) -> Result<Node, E> {
        self.leaf(Value::Integer(number.into()))
    }

    fn visit_u64<E: de::Error>(self, number: u64) -> Result<Node, E> {
        self.leaf(Value::Integer(number.into()))
    }

    fn visit_f64<E: de::Error>(self, number: f64) -> Result<Node, E> {
        self.leaf(Value::Float(number))
    }

    fn visit_str<E: de::Error>(self, text: &str) -> Result<Node, E> {
        self.bytes.set(self.bytes.get() + text.len());
        self.leaf(Value::Text(text.into()))
    }

    fn visit_seq<A: SeqAccess<'de>>(self, mut access: A) -> Result<Node, A::Error> {
        let at = self.next()?;
        let mut items = Vec::new();
        while let Some(item) = access.next_element_seed(self)? {
            items.push(item);
        }
        Ok(Node { at, value: Value::List(items) })
    }

    fn visit_map<A: MapAccess<'de>>(self, mut access: A) -> Result<Node, A::Error> {
        let at = self.next()?;
        let (mut entries, mut merged) = (Vec::new(), Vec::new());
        while let Some((key, value)) = access.next_entry_seed(self, self)? {
            match (key.text().as_deref(), value.value) {
                (Some("<<"), Value::List(maps)) => merged.extend(maps.into_iter().map(|map| map.value)),
                (Some("<<"), map) => merged.push(map),
                (_, inner) => entries.push((key, Node { at: value.at, value: inner })),
            }
        }
        let mut taken: std::collections::HashSet<_> = entries.iter().map(|(key, _)| key.text()).collect();
        for map in merged {
            let Value::Map(defaults) = map else {
                return Err(de::Error::custom("`<<` needs keys and values to merge"));
            };
            entries.extend(defaults.into_iter().filter(|(key, _)| taken.insert(key.text())));
        }
        Ok(Node { at, value: Value::Map(entries) })
    }

    /// A tagged value, such as `!include x`. The tag means nothing here.
    fn visit_enum<A: EnumAccess<'de>>(self, access: A) -> Result<Node, A::Error> {
        access.variant::<String>()?.1.newtype_variant_seed(self)
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    fn error(text: &str) -> (String, usize) {
        let diagnostic = parse(Path::new("a.yaml"), text).unwrap_err();
        (diagnostic.message, diagnostic.place.unwrap().line)
    }

    #[test]
    fn a_key_wins_over_a_merged_one() {
        let node = parse(Path::new("a.yaml"), "- &a {x: 1, y: 2}\n- {<<: *a, x: 3}\n").unwrap();
        let Value::List(items) = node.value else { panic!() };
        let Value::Map(entries) = &items[1].value else { panic!() };
        let pairs: Vec<_> =
            entries.iter().map(|(key, value)| key.text().unwrap() + &value.text().unwrap()).collect();
        assert_eq!(pairs, ["x3", "y2"]);
    }

    #[test]
    fn tabs_are_named() {
        assert_eq!(error("intro:\n\tsource: a.md\n"), ("YAML does not allow tabs for indentation".into(), 2));
    }

    proptest! {
        #![proptest_config(mdl_core::canonical_html::samples::seeded())]

        #[test]
        fn a_written_scalar_reads_back(text in "(\\PC|[ :#\n\t\"'\\\\-])*|true|null|No|e3") {
            let Value::Map(entries) = parse(Path::new("a"), &format!("k: {}\n", scalar(&text))).unwrap().value else { panic!() };
            prop_assert_eq!(&entries[0].1.value, &Value::Text(text));
        }
    }
}
