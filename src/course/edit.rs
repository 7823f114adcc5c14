//! Edits a manifest, above all to give a new module its `cmid`, leaving every other byte as it was.

use std::ops::Range;
use std::path::Path;
use std::sync::Arc;

use encoding_rs::{UTF_16BE, UTF_16LE};
use typst::syntax::{LinkedNode, SyntaxKind, ast};

use super::front_matter::{self, Split};
use super::{Manifest, ModuleId, Reading, Spec, Target};
use crate::diagnostic::Diagnostic;
use crate::disk::{Loader, MAX_SOURCE_BYTES, paths, text};

/// The bytes of the manifest's file, as it is now, with `cmid` added to the module `spec`.
pub fn with_cmid(manifest: &Manifest, spec: &Spec, cmid: ModuleId) -> Result<Vec<u8>, Diagnostic> {
    let path = &manifest.path;
    let bytes = Loader::default().bytes(path, MAX_SOURCE_BYTES)?;
    let (encoding, mark) = text::detect(&bytes);
    let raw = encoding.decode_without_bom_handling(&bytes[mark..]).0;
    let encode = |text: &str| -> Vec<u8> {
        let units = text.encode_utf16();
        let body = match encoding {
            little if little == UTF_16LE => units.flat_map(u16::to_le_bytes).collect(),
            big if big == UTF_16BE => units.flat_map(u16::to_be_bytes).collect(),
            other => other.encode(text).0.into_owned(),
        };
        [&bytes[..mark], &body].concat()
    };
    let edited = if paths::extension(path) == "typ" {
        in_typst(&raw, spec, cmid)
    } else {
        in_yaml(&raw, path, spec, cmid)
    };
    edited.filter(|_| encode(&raw) == bytes).map(|text| encode(&text)).ok_or_else(|| {
        Diagnostic::error(format!("cannot write a `cmid` into `{}` safely", paths::show(path)))
            .at(manifest.place(spec.at))
            .hint("create the activity in Moodle, and add its `cmid` beside `mod` yourself")
    })
}

/// `text`, a YAML or Markdown manifest, with the lines of top-level keys replaced or added.
/// `None` if the result would not be the same module.
pub fn with_keys(path: &Path, text: &str, spec: &Spec, entries: &[(&str, String)]) -> Option<String> {
    let end = match (&*paths::extension(path), front_matter::split(text)) {
        _ if !spec.inline.is_empty() => return None,
        ("md", Split::Parts { head, .. }) => head.len(),
        ("yaml" | "yml", _) => text.len(),
        _ => return None,
    };
    let mut head: Vec<String> = text[..end].lines().map(|line| format!("{line}\n")).collect();
    for (key, entry) in entries {
        let start = head.iter().position(|line| line.starts_with(&format!("{key}:"))).unwrap_or(head.len());
        let own = head[start..]
            .iter()
            .enumerate()
            .take_while(|(n, line)| *n == 0 || line.starts_with([' ', '-']))
            .count();
        head.splice(start..start + own, [entry.clone()]);
    }
    let edited = head.concat() + &text[end..];
    let Reading::Manifest(manifest) = Reading::of_text(path, &edited) else { return None };
    manifest
        .spec("")
        .is_some_and(|now| now.target == spec.target && now.diagnostics.is_empty())
        .then_some(edited)
}

/// Tries each place where the key could go, and takes the first that parses as it should.
fn in_yaml(raw: &str, path: &Path, spec: &Spec, cmid: ModuleId) -> Option<String> {
    let parse = |raw: &str| match Reading::of_text(path, &text::decode(raw.as_bytes()).ok()?.text) {
        Reading::Manifest(manifest) => Some(manifest),
        _ => None,
    };
    let before = parse(raw)?;
    let now = before
        .spec(&spec.inline)
        .filter(|now| (now.kind, &now.name, now.target) == (spec.kind, &spec.name, None))?;
    let summary = |manifest: &Manifest, new: Option<Target>| -> Vec<_> {
        let target =
            |other: &Arc<Spec>| if other.inline == spec.inline { new.or(other.target) } else { other.target };
        manifest
            .specs()
            .map(|other| (other.kind, target(other), other.name.clone(), other.diagnostics.len()))
            .collect()
    };
    let wanted = summary(&before, Some(Target::Module(cmid)));
    let line_end = if raw.contains("\r\n") {
        "\r\n"
    } else if raw.contains('\r') {
        "\r"
    } else {
        "\n"
    };
    let mod_line = before.place(now.at).line;
    let mut edits: Vec<(usize, String)> =
        raw.match_indices("cmid:").map(|(at, key)| (at + key.len(), format!(" {cmid}"))).collect();
    let (start, line) = lines(raw).nth(mod_line - 1).map(|range| (range.start, &raw[range]))?;
    for (at, _) in line.match_indices("mod") {
        let key = line[..at].trim_end_matches(['"', '\'']);
        edits
            .push((start + line.len(), format!("{line_end}{}cmid: {cmid}", " ".repeat(key.chars().count()))));
        let quote = &line[key.len()..at];
        edits.push((start + key.len(), format!("{quote}cmid{quote}: {cmid}, ")));
    }
    let mut candidates = edits.into_iter().map(|(at, text)| format!("{}{text}{}", &raw[..at], &raw[at..]));
    candidates.find(|edited| {
        parse(edited).is_some_and(|after| {
            after.diagnostics.len() == before.diagnostics.len() && summary(&after, None) == wanted
        })
    })
}

/// Each line without its end, whichever that is.
fn lines(raw: &str) -> impl Iterator<Item = Range<usize>> {
    let mut start = 0;
    std::iter::from_fn(move || {
        let rest = raw.get(start..)?;
        let end = start + rest.find(['\r', '\n']).unwrap_or(rest.len());
        Some(std::mem::replace(&mut start, end + if raw[end..].starts_with("\r\n") { 2 } else { 1 })..end)
    })
}

/// Only a dictionary that is written out in the call to `metadata` is sure to be the manifest.
fn in_typst(raw: &str, spec: &Spec, cmid: ModuleId) -> Option<String> {
    let root = typst::syntax::parse(raw);
    let mut ends = Vec::new();
    let mut stack = vec![LinkedNode::new(&root)];
    while let Some(node) = stack.pop() {
        stack.extend(node.children());
        let is_key = |node: &LinkedNode<'_>, key: &str| {
            node.cast::<ast::Named>().is_some_and(|named| named.name().as_str() == key)
        };
        let Some(dict) = node.parent().filter(|dict| is_key(&node, "mod") && dict.kind() == SyntaxKind::Dict)
        else {
            continue;
        };
        let call = dict.parent().and_then(LinkedNode::parent);
        let is_manifest = call.is_some_and(|call| {
            call.parent().is_some_and(|markup| markup.parent().is_none())
                && raw[call.range()].starts_with("metadata(")
                && raw[call.range().end..].trim_start().starts_with("<frontmatter>")
        });
        if is_manifest
            && !dict.children().any(|item| is_key(&item, "cmid") || item.kind() == SyntaxKind::Spread)
        {
            ends.push(node.range().end);
        }
    }
    let [end] = ends[..] else { return None };
    spec.inline.is_empty().then(|| format!("{}, cmid: {cmid}{}", &raw[..end], &raw[end..]))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::diagnostic::Place;

    fn edited(name: &str, bytes: &[u8], inline: &str) -> Option<Vec<u8>> {
        let dir = tempfile::tempdir().unwrap();
        let path = dir.path().join(name);
        std::fs::write(&path, bytes).unwrap();
        let text = text::decode(bytes).unwrap().text;
        let typst = || {
            Reading::of_metadata(&path, &text, &serde_json::json!({"mod": "page"}), Place::start_of(&path))
        };
        let reading = if name.ends_with("typ") { typst() } else { Reading::of_text(&path, &text) };
        let Reading::Manifest(manifest) = reading else { panic!("{reading:?}") };
        with_cmid(&manifest, manifest.spec(inline).unwrap(), ModuleId(7)).ok()
    }

    #[test]
    fn only_the_key_is_added() {
        let cases = [
            (
                "a.md",
                "",
                "---\r\nmod: page # mod\r\n---\r\ncmid: x",
                "---\r\nmod: page # mod\r\ncmid: 7\r\n---\r\ncmid: x",
            ),
            ("a.yml", "", "\u{feff}mod: page", "\u{feff}mod: page\ncmid: 7"),
            ("a.yml", "", "mod: page\ncmid: # new\n", "mod: page\ncmid: 7 # new\n"),
            (
                "a.yml",
                "children[1]",
                "children:\r- mod: page\r- mod: label\r",
                "children:\r- mod: page\r- mod: label\r  cmid: 7\r",
            ),
            (
                "a.yml",
                "children[1]",
                "children: [{mod: page}, {mod: label}]",
                "children: [{mod: page}, {cmid: 7, mod: label}]",
            ),
            (
                "a.typ",
                "",
                "#metadata((mod: \"page\")) <frontmatter>",
                "#metadata((mod: \"page\", cmid: 7)) <frontmatter>",
            ),
        ];
        for (name, inline, before, after) in cases {
            assert_eq!(
                edited(name, before.as_bytes(), inline)
                    .map(|bytes| String::from_utf8(bytes).unwrap())
                    .as_deref(),
                Some(after)
            );
        }
    }

    #[test]
    fn the_encoding_is_kept() {
        let utf16 = |text: &str| text.encode_utf16().flat_map(u16::to_le_bytes).collect::<Vec<_>>();
        assert_eq!(
            edited("a.yml", &utf16("\u{feff}mod: page\nname: Ü\n"), ""),
            Some(utf16("\u{feff}mod: page\ncmid: 7\nname: Ü\n"))
        );
        assert_eq!(
            edited("a.yml", b"mod: page\nname: \xdc\n", "").as_deref(),
            Some(&b"mod: page\ncmid: 7\nname: \xdc\n"[..])
        );
    }

    #[test]
    fn a_shared_or_computed_manifest_is_refused() {
        assert_eq!(edited("a.yml", b"children:\n- &a {mod: page}\n- *a\n", "children[1]"), None);
        assert_eq!(edited("a.typ", b"#let m = (mod: \"page\")\n#metadata(m)<frontmatter>", ""), None);
    }
}
