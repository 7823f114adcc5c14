//! The `html` mode as a whole.

use crate::render::filters;

fn html(source: &str) -> String {
    super::render(source, super::Mode::Html, "m-", &mut |_| None).text
}

#[track_caller]
fn has(source: &str, part: &str) {
    let html = html(source);
    assert!(html.contains(part), "no {part:?} in {html:?}");
}

#[test]
fn formulas_arrive_intact_in_moodles_delimiters() {
    has(r"**$a*b*c$** \(\{x_1\}_2 < y\)", r"<strong>\(a*b*c\)</strong> \(\{x_1\}_2 &lt; y\)");
    has("$$\na \\\\\n- b\n=\nc\n$$", "<p>\\[\na \\\\\n- b\n=\nc\n\\]</p>");
    has("> \\[a\n> + b\\]", "\\[a\n+ b\\]");
    has("| a |\n|---|\n| $|x|$ |", r"\(|x|\)</td>");
    has(r"\\(a\_1\\), CO$_2$ and the $n$th", r"\(a_1\), CO\(_2\) and the \(n\)th");
}

#[test]
fn prices_code_and_escaped_brackets_are_no_formulas() {
    has(r"5$ or 6$, from $3 to $4, \$a\$, \[1\], \[sic\]", "5$ or 6$, from $3 to $4, $a$, [1], [sic]");
    has("`$a$` [b](c$d$)", "<code>$a$</code></span> <a href=\"c$d$\">");
    has("- $3\n- 4$", "<li>$3</li>");
}

#[test]
fn tables_alerts_tasks_and_images_bring_their_styles() {
    has(
        "a|b\n-|-:\nc|d",
        "<td style=\"border:1px solid #ced4da;padding:.375rem .75rem;text-align:right\">d</td>",
    );
    has("> [!WARNING]\n> Hot.", "<strong>Warning</strong></p>\n<p>Hot.</p>\n</div>");
    has("- [x] a", "<li style=\"list-style:none\"><input type=\"checkbox\" disabled checked");
    has("![a *b*](c)", "<img src=\"c\" alt=\"a b\" style=\"max-width:100%;height:auto\" />");
    has("<img src=a style='width:9px'>", "style='max-width:100%;height:auto;width:9px'");
}

#[test]
fn attribute_lists_apply_and_other_braces_stay() {
    has("![a](b){width=50% .c} [d](e){target=\"_blank\"}", "width=\"50%\" class=\"c\"");
    has("[d](e){target=\"_blank\"}.", "<a href=\"e\" target=\"_blank\">d</a>.");
    has("# [A](b) {#c .d}", "<h1 id=\"m-c\" class=\"d\"><a href=\"b\">A</a></h1>");
    has("# The set {a, b}", "<h1>The set {a, b}</h1>");
}

#[test]
fn a_space_in_an_address_is_pointed_out() {
    let notes = super::render("![a](b c.png)", super::Mode::Html, "", &mut |_| None).notes;
    assert_eq!(notes.iter().map(|note| &*note.hint).collect::<Vec<_>>(), ["write `%20` for the space"]);
}

#[test]
fn a_heading_can_be_linked_as_on_github() {
    has("[a](#größe-2)\n\n# Größe 2!\n# Other", "<h1 id=\"m-größe-2\">Größe 2!</h1>\n<h1>Other</h1>");
}

#[test]
fn footnotes_move_to_the_end_with_ids_of_their_own() {
    let html = html("[^b]: Second.\n\n[^c]: Unused.\n\nA[^a] b[^B]\n\n[^a]: First.\n\nEnd.");
    let at = |part| html.find(part).unwrap();
    assert!(at("End.") < at("<li id=\"m-fn-1\">") && at("First.") < at("Second."));
    assert!(html.contains("<sup id=\"m-fnref-2\"><a href=\"#m-fn-2\"") && !html.contains("Unused"));
}

#[test]
fn definitions_and_strikethrough_need_their_full_syntax() {
    has("Bit\n: a digit", "<dt>Bit</dt>");
    has("Well done\n:tada: ~a~ ~~b~~", "<p>Well done\n:tada: ~a~ <del>b</del></p>");
}

#[test]
fn markdown_is_read_in_an_element_that_asks_for_it() {
    has(
        "<div markdown=\"1\">\n    - [a]\n        - b\n</div>\n\n[a]: c",
        "<div>\n<ul>\n<li><a href=\"c\">a</a>\n<ul>",
    );
    has("<table><tr><td markdown=\"1\">*a*</td></tr></table>", "<td>\n<em>a</em>");
    has("> <div markdown=1>*a*</div>", "<blockquote>\n<div>\n<p><em>a</em></p>\n</div></blockquote>");
    has("<details markdown=1>\n  <summary>A</summary>\n  *b*\n</details>", "</summary>\n<p><em>b</em></p>");
    has("<div>*a*</div>", "<div>*a*</div>");
}

#[test]
fn code_is_coloured_if_its_language_is_known() {
    has("```c++\nreturn a < 1;\n```", "<span style=\"color:#cf222e\">return</span> a &lt; ");
    has("```nonesuch\nreturn <a>\n```", "<code data-language=\"nonesuch\">return &lt;a&gt;\n</code>");
}

#[test]
fn the_filters_change_nothing_but_the_formulas() {
    let shown = filters::apply(
        &html("$\\left\\{ a \\right.$ O(n) `f(n)`\n\n```c\nif (a) { get(\"http://a.org/$$\"); }\n```"),
        Default::default(),
    );
    assert_eq!(shown.matches("<math").count(), 1);
    assert!(!shown.contains("emoticon") && !shown.contains("<a ") && !shown.contains("&lt;"), "{shown}");
}
