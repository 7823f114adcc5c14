//! What the filters do, and that protected HTML escapes it.

use proptest::prelude::*;

use super::*;

fn apply(html: &str) -> String {
    super::apply(html, MathJax::Two)
}

#[test]
fn a_command_is_judged_by_the_sites_version() {
    let is_unknown = |version| super::apply(r"\(\textcolor{blue}{a}\)", version).contains("<mtext>textcolor");
    assert_eq!([MathJax::Two, MathJax::Three].map(is_unknown), [true, false]);
}

#[test]
fn formulas_are_typeset_outside_code() {
    let shown = apply(r"<p>\(a&lt;b\) $c$ $$d<br>e$$<br>\[f\]</p><code>\(g\)</code>");
    assert_eq!(shown.matches("<math>").count(), 1);
    assert_eq!(shown.matches("<math display=\"block\">").count(), 2);
    assert!(
        shown.contains("</span> $c$ <span")
            && shown.contains("</span><br><span")
            && shown.contains(r"<code>\(g\)</code>")
    );
}

#[test]
fn a_formula_needs_plain_delimiters_and_no_tag_inside() {
    for html in ["&#92;(a&#92;)", "$$a<em>b</em>$$"] {
        assert_eq!(apply(html), html);
    }
    assert_eq!(apply("$$a$$ &#92;(b&#92;)").matches("<math").count(), 2);
}

#[test]
fn macros_hold_for_later_formulas() {
    assert!(apply(r"\(\newcommand{\sq}[1]{#1^2}\) \(\sq{y}\)").contains("<msup><mi>y</mi><mn>2</mn></msup>"));
}

#[test]
fn a_formula_beyond_the_preview_shows_as_text() {
    assert!(apply(r"\(\left &lt;b&gt;\)").ends_with(r">\(\left &lt;b&gt;\)</span>"));
    for tex in ["{".repeat(5000), "\\sqrt".repeat(1000), r"\def\a{\a\a}\a".into()] {
        assert!(apply(&format!("\\({tex}\\)")).contains("untypeset"));
    }
}

#[test]
fn tags_between_braces_become_text_once_there_is_maths() {
    assert_eq!(apply("{<b>a</b>}"), "{<b>a</b>}");
    assert_eq!(apply("$$ {<b>a</b>}"), "$$ {&lt;b&gt;a&lt;/b&gt;}");
}

#[test]
fn addresses_are_linked_without_the_punctuation_after_them() {
    assert_eq!(
        apply("(www.a.org/b?c=d)."),
        "(<a href=\"http://www.a.org/b?c=d\" class=\"_blanktarget\">www.a.org/b?c=d</a>)."
    );
    assert!(apply("<code>https://a.org/b.png</code>").contains("<img"));
    for html in [
        "http://localhost/a",
        "<a href=\"x\">http://a.org</a>",
        "<span class=\"nolink\">http://a.org :-)</span>",
    ] {
        assert_eq!(apply(html), html);
    }
}

#[test]
fn emoticons_appear_in_inline_code_but_not_in_blocks_or_formulas() {
    assert_eq!(apply(r"<code>f(n)</code><pre>f(n)</pre>\(f(n)\)").matches("emoticon").count(), 1);
}

#[test]
fn links_to_media_become_players() {
    assert!(apply("<a href=\"a.MP4?b\">c</a>").contains("<video controls"));
    assert!(apply("<a href=\"a.mp3\">c</a>").contains("<audio controls"));
    assert!(apply("https://youtu.be/abc").contains("mediaplugin-remote"));
    for html in ["<a class=\"nomediaplugin\" href=\"a.mp4\">b</a>", "<a href=\"a.mp4\"><b>c</b></a>"] {
        assert_eq!(apply(html), html);
    }
}

#[test]
fn protection_spares_what_is_meant_for_the_filters() {
    let html = r"<style>a{b:c}</style><p>{mlang de}Ja{mlang} :-) http://a.org \(\frac{f(n)}{2}\)</p>";
    assert_eq!(protect(html), html);
}

#[test]
fn protection_reaches_attributes_and_mathml() {
    assert_eq!(
        protect("<img alt=\"f(n)\"><math><mtext>(y)</mtext></math>"),
        "<img alt=\"f(n&#41;\"><math><mtext>(y&#41;</mtext></math>"
    );
}

#[test]
fn an_attachments_name_is_protected_as_a_url() {
    assert_eq!(
        protect("<img src=\"@@PLUGINFILE@@/08-ohm.png\">"),
        "<img src=\"@@PLUGINFILE@@/08-%6Fhm.png\">"
    );
}

proptest! {
    #![proptest_config(mdl_core::canonical_html::samples::seeded())]

    #[test]
    fn protected_code_reads_the_same_after_the_filters(
        code in r"(\{|\}|<span>a</span>|:-\)|\(n\)|http://a\.b|www\.a\.b|\$|\\|\(|\)|&amp;|-|é| )*",
    ) {
        let html = format!("<p>$$ {{</p><code>{code}</code><pre>{code}</pre>}}");
        let shown = apply(&protect(&html)).replace("<span class=\"nolink\">", "").replace("</code></span>", "</code>");
        prop_assert_eq!(html_escape::decode_html_entities(&shown), html_escape::decode_html_entities(&html));
    }
}
