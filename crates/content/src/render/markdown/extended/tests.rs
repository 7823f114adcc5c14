use proptest::prelude::*;

use super::*;
use crate::render::markdown::{self, Mode};

const CODE: &str = "import os\ndef f():\n    # [start:body]\n    return '~~~'\n    # [end:body]\n";

fn expanded(source: &str, language: &str, audience: Audience) -> Expanded {
    let dialect = Dialect { language: language.into(), ..Dialect::default() };
    Expanded::of(source, &dialect, audience, &mut |name| {
        if name == "a.py" { Ok((CODE.into(), Vec::new())) } else { Err(Diagnostic::error("none")) }
    })
}

/// Without styles and line ends.
fn html_in(source: &str, language: &str) -> String {
    let text = expanded(source, language, Audience::Students).text;
    let html = markdown::render(&text, Mode::Extended { breaks_lines: false }, "", &mut |_| None).text;
    regex::Regex::new(r#" (style|role)="[^"]*"|\n|</?nolink>"#).unwrap().replace_all(&html, "").into()
}

fn html(source: &str) -> String {
    html_in(source, "en")
}

fn notes(source: &str) -> Vec<(Severity, usize)> {
    expanded(source, "en", Audience::Students)
        .notes
        .iter()
        .map(|(offset, note)| (note.severity, *offset))
        .collect()
}

#[test]
fn every_tools_box_is_the_same_box() {
    for source in [
        "> [!tip] A *title*\n> Text\n\nAfter",
        "!!! tip \"A *title*\"\n    Text\nAfter",
        "!!! tip inline end \"A *title*\"\n\n\tText\n\nAfter",
        ":::tip[A *title*]\nText\n:::\nAfter",
        ":::tip A *title*\n\nText\n\n:::\n\nAfter",
        "::: {.callout-tip title=\"A *title*\"}\nText\n:::\nAfter",
        "::: {.callout-tip}\n## A *title*\nText\n:::\nAfter",
    ] {
        assert_eq!(
            html(source),
            "<div><p><strong>A <em>title</em></strong></p><p>Text</p></div><p>After</p>",
            "{source}"
        );
    }
    for source in
        ["> [!TIP]-\n> Text", "??? tip\n    Text", "::: {.callout-tip collapse=\"true\"}\nText\n:::"]
    {
        assert_eq!(
            html_in(source, "de-AT"),
            "<details><summary><strong>Tipp</strong></summary><p>Text</p></details>"
        );
    }
    assert_eq!(html("::: {.wide}\nText\n:::"), "<div><p>Text</p></div>");
}

#[test]
fn boxes_nest_in_each_other_and_in_lists() {
    assert_eq!(
        html(
            "- a\n\n    !!! note \"\"\n        ???+ bug\n            ```\n            <!-- x -->\n\n            :::\n            ```\n- b"
        ),
        "<ul><li><p>a</p><div><details open><summary><strong>Bug</strong></summary>\
         <pre><code>&lt;!-- x --&gt;:::</code></pre></details></div></li><li><p>b</p></li></ul>"
    );
}

#[test]
fn what_is_for_teachers_never_reaches_students() {
    for source in [
        "a %%SECRET%% b",
        "a\n%%\n# SECRET\n\n```\n%% SECRET\n```\n%%\nb",
        "a <!-- `SECRET` --> b",
        "a\n\n<div>\n<!-- SECRET -->\n</div>\n\nb",
        "!!! note\n\n    a %%SECRET%%\n\n    <!--\n\n    SECRET --> b",
        "a\n::: teacher\nSECRET\n::: tip\nSECRET\n:::\nSECRET\n:::\nb",
        "a\n\n::: {.content-hidden when-x}\nSECRET\n:::\nb",
        "a\n> [!Teacher]- SECRET\n> SECRET\nSECRET\n\nb",
        "- a\n- > [!teacher]\n  > SECRET\n- b",
        "> [!tip]\n> a\n> > [!teacher]\n> > SECRET\n>\n> b",
        "a\n\n??? teacher \"SECRET\"\n\n    SECRET ![](SECRET.png)\n\nb",
        "a\n\n<div>\n> [!teacher]\n> SECRET\n\nb",
        "a {% comment %}SECRET{% endcomment %} b",
    ] {
        let shown = html(source);
        assert!(
            !shown.contains("SECRET") && shown.contains(">a") && shown.contains("b<"),
            "{source}: {shown}"
        );
        assert_eq!(notes(source), [], "{source}");
    }
    assert!(expanded("::: teacher\nSECRET\n:::", "en", Audience::Teachers).text.contains("SECRET"));
    assert_eq!(
        (html("a %% SECRET\n\nSECRET"), notes("a %% SECRET")),
        ("<p>a</p>".into(), vec![(Severity::Leak, 2)])
    );
    for doubtful in
        ["::: teachr\nSECRET\n:::", "a\n\n      ::: teacher\n      SECRET", "- ::: teacher\n  SECRET"]
    {
        assert!(notes(doubtful).iter().any(|(severity, _)| *severity == Severity::Leak), "{doubtful}");
    }
}

#[test]
fn code_and_formulas_stay_as_they_are() {
    let source = "`%%a%% [[b]] ==c==` $x ==y== z$ a==b and c==d [[1]](u) \\[[e]]\n\n```\n::: teacher\n<!-- f -->\n{% g %}\n```\n\n    %% [[h]]\n";
    assert_eq!((&*expanded(source, "en", Audience::Students).text, notes(source)), (source, vec![]));
}

#[test]
fn wiki_links_and_marks_become_markdown() {
    assert_eq!(
        html("[[a b]] ==[[c#The end|*d*]] e== [[#f]] ![[g.png|300]] ![h|20](i.png) ^block-1"),
        "<p><a href=\"@@BY-NAME@@a%20b\">a b</a> <mark><a href=\"@@BY-NAME@@c#the-end\"><em>d</em></a> e</mark> <a href=\"#f\">f</a> \
         <img src=\"@@BY-NAME@@g.png\" alt=\"\" width=\"300\" /> <img src=\"i.png\" alt=\"h\" width=\"20\" /><span id=\"block-1\"></span></p>"
    );
    assert_eq!(html("# A b\n## A b"), "<h1 id=\"a-b\">A b</h1><h2 id=\"a-b-1\">A b</h2>");
    assert_eq!(notes("%%x%% {% raw %}a{% endraw %} {% b %} {{< c >}}"), [(Severity::Warning, 29)]);
}

#[test]
fn a_fence_takes_its_code_from_a_file() {
    for source in [
        "- ```text file=a.py part=body\n  ```",
        "- ```text file=\"a.py\" lines=4\n  ```",
        "- ```text\n  --8<-- \"a.py:body\"\n  ```",
    ] {
        assert_eq!(
            html(source),
            "<ul><li><pre><code data-language=\"text\">return '~~~'</code></pre></li></ul>"
        );
    }
    for wrong in ["b.py", "a.py lines=4-9", "a.py part=head"] {
        assert_eq!(notes(&format!("```text file={wrong}\n```")), [(Severity::Error, 0)]);
    }
}

#[test]
fn a_diagram_is_a_picture_or_else_code_with_a_warning() {
    for (language, good, bad) in [
        ("mermaid", "graph LR\n A[Tür] --> B", "no such kind"),
        ("dot", "digraph { A [label=\"Tür\"]; A -> B }", "digraph {}"),
    ] {
        let drawn =
            expanded(&format!("```{language} alt=\"A to B\"\n{good}\n```\n*b*"), "en", Audience::Students);
        assert!(String::from_utf8_lossy(&drawn.diagrams[0].1).contains("Tür"));
        assert!(html(&drawn.text).ends_with(".svg\" alt=\"A to B\"></p><p><em>b</em></p>"), "{}", drawn.text);
        let source = format!("```{language}\n{bad}\n```");
        assert_eq!(
            (html(&source).starts_with("<pre>"), notes(&source)),
            (true, vec![(Severity::Warning, 0)]),
            "{language}"
        );
    }
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 2000, ..mdl_core::canonical_html::samples::seeded() })]

    #[test]
    fn any_source_expands(source in r"(\n|\n\n|> |    |- |%%|<!--|-->|:::|::: tip|::: teacher|!!! note|\[!tip\]|\[!teacher\]|\[\[|\]\]|!|==|```|`|\$|é| \^abcd|\|){0,24}") {
        let expanded = expanded(&source, "en", Audience::Students);
        for range in expanded.withheld.iter().chain(&expanded.boxes) {
            prop_assert!(source.get(range.clone()).is_some());
        }
        prop_assert!(expanded.notes.iter().all(|(offset, _)| source.is_char_boundary(*offset)));
        prop_assert!(!html(&source).contains(kinds::MARK));
    }
}

#[test]
fn pandocs_lettered_items_are_a_list_that_holds_blocks() {
    let html = |source: &str| {
        let apparatus = Apparatus { is_pandoc: true, ..Apparatus::default() };
        let none: Include<'_> = &mut |_| Err(Diagnostic::error("none"));
        let text =
            Expanded::of_document(source, &apparatus, &Dialect::default(), Audience::Students, none).text;
        markdown::render(&text, Mode::Extended { breaks_lines: false }, "", &mut |_| None)
            .text
            .replace('\n', "")
    };
    assert_eq!(
        html("(a) One\n    i. Inner\n(b) Two"),
        r#"<ol type="a" start="1"><li>One<ol type="i" start="1"><li>Inner</li></ol></li><li>Two</li></ol>"#
    );
    assert!(html("a. One\n\nText\n\nb. Two").ends_with(r#"<ol type="a" start="2"><li>Two</li></ol>"#));
    let task = html(
        "1. Task\n    a. One\n\n       ```{r}\n       #| echo: false\n       SECRET\n       ```\n\n       More\n    b. Two",
    );
    assert!(
        task.contains("<p>More</p>") && task.contains("<p>Two</p>") && !task.contains("SECRET"),
        "{task}"
    );
    for text in ["See\na. b", "p. 3 has it", "```\n\na. code\n```", "    a. code"] {
        assert_eq!(
            html(text),
            markdown::render(text, Mode::Extended { breaks_lines: false }, "", &mut |_| None)
                .text
                .replace('\n', "")
        );
    }
}
