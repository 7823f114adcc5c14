//! Edits a manifest, above all to give a new module its `cmid`, leaving every other byte as it was.

use std::path::Path;
use std::sync::Arc;

use mdl_base::diagnostic::Diagnostic;
use mdl_base::disk::{Loader, MAX_SOURCE_BYTES, text};
use mdl_base::paths;
use mdl_core::{ModuleId, RemoteId};
use typst_syntax::{LinkedNode, SyntaxKind, ast};

use super::front_matter::{self, Split};
use super::lead::Lead;
use super::node::{Position, Value};
use super::yaml_spans::Spans;
use super::{Manifest, Reading, Spec, yaml};

/// The bytes of the manifest's file, as it is now, with `cmid` added to the module `spec`.
pub fn with_cmid(manifest: &Manifest, spec: &Spec, cmid: ModuleId) -> Result<Vec<u8>, Diagnostic> {
    let path = &manifest.path;
    let bytes = Loader::default().bytes(path, MAX_SOURCE_BYTES)?;
    let (encoding, mark) = text::detect(&bytes);
    let raw = encoding.decode_without_bom_handling(&bytes[mark..]).0;
    let encode = |text: &str| text::encode(&bytes, text);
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

/// `text`, a YAML or Markdown manifest, with top-level keys replaced or added. An empty entry removes its key.
/// `None` if that would change another key, or the result would not be the same module.
pub fn with_keys(manifest: &Manifest, text: &str, spec: &Spec, entries: &[(&str, String)]) -> Option<String> {
    let path = &*manifest.path;
    let reread = |edited: String| {
        let reading = match manifest.role {
            Some(role) => Reading::of_content(path, &edited, "", role),
            None => Reading::of_text(path, &edited),
        };
        let Reading::Manifest(manifest) = reading else { return None };
        let is_same =
            |now: &Arc<Spec>| now.id == spec.id && !now.diagnostics.iter().any(Diagnostic::is_error);
        manifest.spec("").is_some_and(is_same).then_some(edited)
    };
    if manifest.role.is_some()
        && paths::language(path) == "md"
        && Lead::FrontMatter.end_in_markdown(text) == Some(0)
    {
        let head: String = entries.iter().map(|(_, entry)| &**entry).collect();
        return reread(format!("---\n{head}---\n{text}"));
    }
    let end = match (&*paths::language(path), front_matter::split(text)) {
        _ if !spec.inline.is_empty() => return None,
        ("md", Split::Parts { head, .. }) => head.len(),
        ("yaml" | "yml", _) => text.len(),
        _ => return None,
    };
    let other_keys = |head: &str| {
        let Value::Map(pairs) = yaml::parse(path, head).ok()?.value else { return None };
        let is_other = |name: &Option<String>| entries.iter().all(|(key, _)| name.as_deref() != Some(key));
        let named = pairs.into_iter().map(|(key, value)| (key.text(), value.without_positions()));
        Some(named.filter(|(name, _)| is_other(name)).collect::<Vec<_>>())
    };
    let (mut head, before) = (text[..end].to_owned(), other_keys(&text[..end])?);
    for (key, entry) in entries {
        head = with_key(&head, key, entry).filter(|edited| other_keys(edited).as_ref() == Some(&before))?;
    }
    reread(head + &text[end..])
}

fn with_key(yaml: &str, key: &str, entry: &str) -> Option<String> {
    let pairs = Spans::of(yaml).pairs;
    let top: Vec<_> = pairs.iter().filter(|pair| pair.map == Position(0) && !pair.is_in_braces).collect();
    let after_line = |offset: usize| yaml[offset..].find('\n').map_or(yaml.len(), |n| offset + n + 1);
    let (last, own) = (top.last()?, top.iter().find(|pair| pair.name == key));
    let indent = " ".repeat(last.key.start - line_start(yaml, last.key.start));
    let entry: String = entry.lines().flat_map(|line| [&*indent, line, "\n"]).collect();
    let (start, end) = match own {
        Some(own) => (line_start(yaml, own.key.start), after_line(own.end)),
        None => (after_line(last.end), after_line(last.end)),
    };
    let line_end = if start == 0 || yaml[..start].ends_with('\n') { "" } else { "\n" };
    Some([&yaml[..start], line_end, &keeping_comments(&yaml[start..end], &entry), &yaml[end..]].concat())
}

/// The lines of `new`, each as `old` has it if that says the same, and else with the comments that its key has there.
fn keeping_comments(old: &str, new: &str) -> String {
    let read = |line: &str| {
        Some(yaml::parse(Path::new(""), line.trim()).ok()?.to_json()).filter(|pair| pair.is_object())
    };
    let key = |line: &str| read(line)?.as_object()?.keys().next().cloned();
    let one = |line: &str| {
        let lines: Vec<_> = old.lines().collect();
        let Some(at) = lines.iter().position(|own| key(own).is_some() && key(own) == key(line)) else {
            return format!("{line}\n");
        };
        let (own, above) =
            (lines[at], lines[..at].iter().rev().take_while(|line| line.trim_start().starts_with('#')));
        let comment = own
            .match_indices(" #")
            .map(|(at, _)| own[..at].trim_end().len())
            .find(|&at| read(&own[..at]) == read(own));
        let indent = &own[..own.len() - own.trim_start().len()];
        let line = if read(own) == read(line) {
            own.into()
        } else {
            format!("{indent}{}{}", line.trim_start(), comment.map_or("", |at| &own[at..]))
        };
        lines[at - above.count()..at].iter().chain([&&*line]).flat_map(|line| [line, "\n"]).collect()
    };
    let (kept, value): (String, _) = (new.lines().map(one).collect(), |text: &str| {
        yaml::parse(Path::new(""), text).ok().map(|node| node.to_json())
    });
    if value(&kept) == value(new) { kept } else { new.into() }
}

fn line_start(text: &str, offset: usize) -> usize {
    text[..offset].rfind(['\r', '\n']).map_or(0, |end| end + 1)
}

/// `text`, a YAML or Markdown manifest, without the lines that hold only a `cmid`, `course` or `section` id.
/// With `top`, that section's id becomes the word for the first section.
pub fn without_ids(path: &Path, text: &str, top: Option<u64>) -> String {
    let end = match front_matter::split(text) {
        Split::Parts { head, .. } if paths::language(path) == "md" => head.len(),
        _ => text.len(),
    };
    let (pairs, mut edited) = (Spans::of(&text[..end]).pairs, text.to_owned());
    let kinds: Vec<_> = pairs.iter().filter(|pair| pair.name == "mod").collect();
    let mut ids: Vec<_> = pairs
        .iter()
        .filter(|pair| ["cmid", "course", "section"].contains(&&*pair.name) && !pair.is_in_braces)
        .collect();
    ids.sort_by_key(|pair| std::cmp::Reverse(pair.key.start));
    for pair in ids {
        let Some(kind) = kinds.iter().find(|kind| kind.map == pair.map) else { continue };
        let is_section = text[kind.key.end..kind.end].to_lowercase().contains("section");
        let number = text[pair.key.end..pair.end].trim_matches(|c: char| !c.is_ascii_digit()).parse().ok();
        let start = line_start(text, pair.key.start);
        let line_end = text[pair.end..].find('\n').map_or(text.len(), |n| pair.end + n + 1);
        if pair.name == "section" && is_section && top.is_some() && number == top {
            edited.replace_range(pair.key.start..pair.end, "section: top");
        } else if (pair.name != "section" || is_section) && text[start..pair.key.start].trim().is_empty() {
            // A comment on the line stays.
            let has_comment = !text[pair.end..line_end].trim().is_empty();
            edited.replace_range(if has_comment { pair.key.start..pair.end } else { start..line_end }, "");
        }
    }
    edited
}

/// Puts the key beside the module's `mod`, and checks that no other module has changed by it.
fn in_yaml(raw: &str, path: &Path, spec: &Spec, cmid: ModuleId) -> Option<String> {
    let parse = |raw: &str| match Reading::of_text(path, &text::decode(raw.as_bytes()).ok()?.text) {
        Reading::Manifest(manifest) => Some(manifest),
        _ => None,
    };
    let before = parse(raw)?;
    let now = before
        .spec(&spec.inline)
        .filter(|now| (now.kind, &now.name, now.id) == (spec.kind, &spec.name, None))?;
    let summary = |manifest: &Manifest, new: Option<RemoteId>| -> Vec<_> {
        let target =
            |other: &Arc<Spec>| if other.inline == spec.inline { new.or(other.id) } else { other.id };
        manifest
            .specs()
            .map(|other| (other.kind, target(other), other.name.clone(), other.diagnostics.len()))
            .collect()
    };
    let wanted = summary(&before, Some(RemoteId::Module(cmid)));
    let line_end = if raw.contains("\r\n") {
        "\r\n"
    } else if raw.contains('\r') {
        "\r"
    } else {
        "\n"
    };
    let pairs = Spans::of(raw).pairs;
    let kind = pairs.iter().find(|pair| pair.value == now.at)?;
    let (at, text) = match pairs.iter().find(|pair| pair.map == kind.map && pair.name == "cmid") {
        Some(empty) => (empty.key.end + raw[empty.key.end..].find(':')? + 1, format!(" {cmid}")),
        None if kind.is_in_braces => {
            (kind.key.start, format!("{}: {cmid}, ", raw[kind.key.clone()].replace("mod", "cmid")))
        }
        None => {
            let indent = " ".repeat(raw[line_start(raw, kind.key.start)..kind.key.start].chars().count());
            let end = raw[kind.end..].find(['\r', '\n']).map_or(raw.len(), |n| kind.end + n);
            (end, format!("{line_end}{indent}cmid: {cmid}"))
        }
    };
    let edited = [&raw[..at], &text, &raw[at..]].concat();
    let after = parse(&edited)?;
    (after.diagnostics.len() == before.diagnostics.len() && summary(&after, None) == wanted).then_some(edited)
}

/// Only a dictionary that is written out in the call to `metadata` is sure to be the manifest.
fn in_typst(raw: &str, spec: &Spec, cmid: ModuleId) -> Option<String> {
    let root = typst_syntax::parse(raw);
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
    use mdl_base::diagnostic::Place;
    use proptest::prelude::*;

    use super::*;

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

    /// An assignment whose `attachments` are spelled in one of many ways: the text before them, them, and the rest.
    fn manifests() -> impl Strategy<Value = [String; 3]> {
        let gap = "(\n|# c: \\[\n|  # - x\n){0,2}";
        let lists = format!(
            "(attachments|\"attachments\") ?:( a.txt| \\[a.txt,\n  'b #.txt' \\]| &l \\[\\]||\n(- ü.txt( # c)?\n{gap}){{0,2}}- b.txt|\n(  - \"a\"\n{gap}){{1,2}}  - >-\n    b.txt)( # c)?\n"
        );
        let before =
            format!("{gap}mod: assign\n(name: \"attachments: ü\"\n|x-a:\n  attachments: \\[x\\]\n)?{gap}");
        let after = format!("{gap}(title: \\|\n  attachments:\n  - x\n)?(draft: false\n)?");
        [before, lists, after]
            .map(|pattern| proptest::string::string_regex(&pattern.replace('.', "\\.")).unwrap())
    }

    proptest! {
        #![proptest_config(mdl_core::canonical_html::samples::seeded())]

        #[test]
        fn a_key_is_replaced_whole_and_no_other_byte_changes([before, list, after] in manifests()) {
            let (path, text) = (Path::new("a.yaml"), format!("{before}{list}{after}"));
            let Reading::Manifest(manifest) = Reading::of_text(path, &text) else { panic!("{text}") };
            let new = "attachments:\n  - new.txt\n";
            let edited = with_keys(&manifest, &text, manifest.spec("").unwrap(), &[("attachments", new.into())]);
            // That of the key's own line stays.
            let has_comment = list.lines().next().is_some_and(|line| line.ends_with(" # c"));
            let new = new.replace(':', if has_comment { ": # c" } else { ":" });
            // So does that line, if it says the same.
            let head = list.lines().next().filter(|line| line.trim_end_matches(" # c").ends_with(':'));
            let new = head.map_or(new, |head| format!("{head}\n  - new.txt\n"));
            prop_assert_eq!(edited, Some(format!("{before}{new}{after}")));
        }

        #[test]
        fn an_id_is_the_only_thing_added(parts in manifests(), line_end in "\n|\r\n") {
            let text = parts.concat().replace('\n', &line_end);
            let wanted = text.replace("mod: assign", &format!("mod: assign{line_end}cmid: 7"));
            prop_assert_eq!(edited("a.yaml", text.as_bytes(), ""), Some(wanted.into_bytes()));
        }
    }
}
