//! Each expectation is what Moodle 4.5 makes of the source, but for line breaks between tags.

use super::render;

#[track_caller]
fn shows(source: &str, expected: &str) {
    assert_eq!(
        render(source).html.replace(">\n", ">").replace("\n<", "<").replace("\n<", "<").trim(),
        expected
    );
}

#[test]
fn a_list_needs_a_blank_line_and_a_full_stop() {
    shows("Pack:\n- rope", "<p>Pack:\n- rope</p>");
    shows("1) rope", "<p>1) rope</p>");
    shows("Pack:\n\n3. rope", "<p>Pack:</p><ol start=\"3\"><li>rope</li></ol>");
}

#[test]
fn a_level_of_a_list_takes_up_to_four_spaces() {
    shows("- a\n  - b\n    - c", "<ul><li>a<ul><li>b</li><li>c</li></ul></li></ul>");
    shows("1. a\n\t- b", "<ol><li>a<ul><li>b</li></ul></li></ol>");
}

#[test]
fn only_items_beside_a_blank_line_hold_blocks() {
    shows("- # a\n- b\n\n- # c", "<ul><li># a</li><li><p>b</p></li><li><h1>c</h1></li></ul>");
}

#[test]
fn a_fence_starts_in_the_first_column_and_names_one_word() {
    shows("```py\r\na < b\r\n```", "<pre><code class=\"py\">a &lt; b</code></pre>");
    shows("```c#\na\n```", "<p><code>c#\na</code></p>");
    shows("- a\n\n    ~~~\n    b\n    ~~~", "<ul><li><p>a</p><pre><code>b</code></pre></li></ul>");
}

#[test]
fn headings_take_attributes_and_need_no_space() {
    shows("##Aims ## {#aims .x}\nPlan\n===", "<h2 id=\"aims\" class=\"x\">Aims</h2><h1>Plan</h1>");
}

#[test]
fn stars_work_inside_words_and_underscores_do_not() {
    shows("a*b*c d_e_f ***g* h**", "<p>a<em>b</em>c d_e_f <strong><em>g</em> h</strong></p>");
}

#[test]
fn links_and_images_come_in_each_form() {
    shows(
        "[*a*](u(1) \"t\") ![b][R]\n<http://c.d> [r]\n\n[r]: <v> (w)",
        "<p><a href=\"u(1)\" title=\"t\"><em>a</em></a> <img src=\"v\" alt=\"b\" title=\"w\" />\
         <a href=\"http://c.d\">http://c.d</a> <a href=\"v\" title=\"w\">r</a></p>",
    );
}

#[test]
fn an_element_is_raw_unless_it_asks_for_markdown() {
    shows("a <div>\n\n*b*\n\n</div> *c*", "<p>a</p><div>\n*b*</div><p><em>c</em></p>");
    shows("<div markdown=\"1\">*a*</div>", "<div><p><em>a</em></p></div>");
    shows("<!-- *a*\n\n# b -->", "<!-- *a*\n\n# b -->");
    shows("<div>a", "<p>&lt;</p><p>div>a</p>");
}

#[test]
fn a_pipe_in_code_parts_no_cells() {
    shows(
        "a | b\n--|--:\n`|` | c",
        "<table><thead><tr>  <th>a</th>  <th align=\"right\">b</th></tr></thead>\
         <tbody><tr>  <td><code>|</code></td>  <td align=\"right\">c</td></tr></tbody></table>",
    );
}

#[test]
fn terms_and_abbreviations_are_defined() {
    shows(
        "RAM\n: fast\n\n*[RAM]: memory",
        "<dl><dt><abbr title=\"memory\">RAM</abbr></dt><dd>fast</dd></dl>",
    );
}

#[test]
fn footnotes_are_numbered_as_they_are_cited() {
    let html = render("[^z]: Last.\n[^y]: First.\n[^x]: Unused.\n\nA[^y] b[^z] c[^none]").html;
    assert!(html.find("First.").unwrap() < html.find("Last.").unwrap());
    assert!(html.contains("href=\"#fn:z\" class=\"footnote-ref\" role=\"doc-noteref\">2</a></sup> c[^none]"));
    assert!(!html.contains("Unused"));
}
