//! The `moodle` mode as a whole, and what holds for any input in both modes.

use proptest::prelude::*;

use super::*;
use crate::render::filters;

/// Each warning's line and message.
fn warnings(source: &str) -> Vec<(usize, String)> {
    let notes = render(source, Mode::Moodle, "", &mut |_| None).notes;
    notes.into_iter().map(|note| (source[..note.offset].matches('\n').count() + 1, note.message)).collect()
}

#[test]
fn damage_is_reported_once_at_its_line() {
    for (source, line, words) in [
        ("Pack:\n- rope\n- tent", 2, "runs this list"),
        ("1) rope\n2) tent", 1, "`1)`"),
        ("- a\n  - b\n    - c", 3, "another level"),
        ("a\n\n```c#\n*b*\n```", 3, "what follows the fence"),
        ("- a\n  ```\n  b\n  ```", 2, "at this indent"),
        ("- ## a", 1, "heading"),
        ("- a\n---", 2, "makes a heading"),
        ("| a |\n|---|\n| b |\ntext", 1, "table"),
        ("<details>\n\n*a*\n\n- b\n\n</details>", 3, "inside an HTML element"),
        ("a\n\n<div>b", 3, "no end"),
        ("![a](b c.png)", 1, "space"),
        ("a\n~~b~~", 2, "tildes"),
        ("- [x] a", 1, "boxes"),
        ("> [!TIP]\n> a", 1, "alert"),
        ("a\\\nb", 1, "breaks no line"),
        ("a \\~ b", 1, "shows this backslash"),
        ("| a |\n|---|\n| `\\|` |", 3, "shows this backslash"),
        ("a\n\n[b](http://c.org/08-ohm)", 3, "breaks the link"),
        ("a\n$b$", 2, "single dollars"),
        ("a \\(b\\)", 1, "not typeset"),
        ("a \\\\(b\\\\)", 1, "doubled"),
        ("$$a*b*c$$", 1, "as Markdown"),
        ("$$\na\n=\nb\n$$", 1, "as Markdown"),
        ("$$\\{a\\}$$", 1, "removes a backslash"),
        ("$$a$$ {}\n\n{ *b* }", 3, "between this `{`"),
        ("a\n\nCall `f(n)`.", 3, "emoticon"),
    ] {
        let found = warnings(source);
        assert!(
            matches!(&found[..], [(at, message)] if *at == line && message.contains(words)),
            "{source:?}: {found:?}"
        );
    }
}

#[test]
fn what_moodle_shows_as_meant_gets_no_warning() {
    for source in [
        "From $3 to $4, or $5-$6, in $HOME/$USER. See \\[1\\] :-)",
        "$$x_1 + \\frac{a}{b} \\\\\\\\ c$$ and \\\\(y\\\\)",
        "<div>\\[ a*b*c \\\\ \\]</div>",
        "```sh\r\necho $a$ f(n)\r\n```\r\n",
        "1. a\n  - b\n2. c\n\n    ```\n    d\n    ```",
        "> a\n\n> b\n\n***c***",
    ] {
        assert_eq!(warnings(source), [], "{source:?}");
    }
}

#[test]
fn a_problem_on_every_line_is_summed_up() {
    let found = warnings(&"$a$\n".repeat(30));
    assert_eq!(found.len(), 5);
    assert!(found[4].1.ends_with("(and 25 more like it below)"));
}

const LINKS: &str = "\t\n[a](one\\_1.pdf \"t\") ![b](<two 2.png>) `[c](code)` [d][r]\r\n\n[r]: three&amp;3\n\n\
                     > <img\n> src='four'>\n\n<video poster=five>\n</video>\n\n```\n![e](code)\n```\n";

#[test]
fn every_url_outside_code_is_offered_once_at_its_line() {
    for mode in [Mode::Moodle, Mode::Html] {
        let mut seen = Vec::new();
        let output = render(LINKS, mode, "", &mut |link| {
            seen.push((LINKS[..link.offset].matches('\n').count() + 1, link.url.to_owned()));
            Some("NEW".into())
        });
        seen.sort();
        let expected = [(2, "one_1.pdf"), (2, "two 2.png"), (4, "three&3"), (7, "four"), (9, "five")];
        assert_eq!(seen, expected.map(|(line, url)| (line, url.to_owned())));
        assert_eq!(output.text.matches("NEW").count(), 5);
    }
}

#[test]
fn only_the_urls_change_and_warnings_keep_their_place() {
    let source = "![a](<b c.png>)\t[d](e)\r\n~~f~~";
    let output = render(source, Mode::Moodle, "", &mut |link| {
        (link.url != "e").then(|| "@@PLUGINFILE@@/b%20c.png".into())
    });
    assert_eq!(output.text, "![a](<@@PLUGINFILE@@/b%20c.png>)\t[d](e)\r\n~~f~~");
    assert!(output.html.contains("<img src=\"@@PLUGINFILE@@/b%20c.png\""));
    assert_eq!(output.notes.iter().map(|note| note.offset).collect::<Vec<_>>(), [source.find('~').unwrap()]);
}

#[test]
fn endless_nesting_ends_in_a_warning() {
    for source in [
        ">".repeat(5000) + " a",
        "<div markdown=1>".repeat(500) + &"</div>".repeat(500),
        "<!-- ".repeat(5000),
    ] {
        assert!(warnings(&source).iter().any(|(_, message)| message.contains("nested too deeply")));
    }
}

fn any_markdown() -> impl Strategy<Value = String> {
    #[rustfmt::skip]
    let pieces = [
        "\n", "\n", "\n\n", "\r\n", "\r", " ", "  ", "    ", "\t", "a", "é", "\u{a0}", "\x1a", "\0", "- ", "1. ", "> ", ": ", "#", "=",
        "---", "|", "|-|", "*", "**", "_", "~~", "`", "```", "\\", "$", "$$", "\\(", "\\)", "\\[", "\\]", "[", "]", "![", "](",
        "(", ")", "[a]", "[a]: ", "[^a]", "[^a]: ", "*[a]: ", "[ ] ", "<", ">", "<div", "<p", "</div>", "</p>", " markdown=1",
        " src=", "<!--", "-->", "<svg>", "</svg>", "\"", "'", "{", "}", " {#a}", "&", "&amp;", ":-)", "http://a.b",
    ];
    prop::collection::vec(prop::sample::select(pieces.to_vec()), 0..40).prop_map(|pieces| pieces.concat())
}

proptest! {
    #![proptest_config(mdl_core::canonical_html::samples::seeded())]

    #[test]
    fn any_source_is_sent_as_it_is(source in any_markdown()) {
        let output = render(&source, Mode::Moodle, "", &mut |_| None);
        prop_assert_eq!(&output.text, &source);
        prop_assert!(!filters::apply(&output.html, Default::default()).contains('\x1a'));
    }

    #[test]
    fn every_offset_lies_in_the_source(source in any_markdown()) {
        for mode in [Mode::Moodle, Mode::Html] {
            let mut offsets = Vec::new();
            let output = render(&source, mode, "p-", &mut |link| {
                offsets.push(link.offset);
                Some("new".into())
            });
            offsets.extend(output.notes.iter().map(|note| note.offset));
            prop_assert!(offsets.iter().all(|&offset| source.is_char_boundary(offset)));
        }
    }
}
