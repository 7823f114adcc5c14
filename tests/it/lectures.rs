//! Notes with their results, references and citations, and what every student needs of them.

mod real;

use base64::prelude::*;
use serde_json::json;

use crate::fake::Fake;
use crate::support::{Course, Moodle, Route, SVG, World};

const FROZEN: &str = "_freeze/a/n/execute-results/html.json";

fn folder(files: &[(&str, &str)]) -> Course {
    let course = Course::with(files);
    course.write("mdl.toml", "layout = 'folders'");
    course
}

/// As Quarto's engines write a cell.
fn cell(code: &str, output: &str) -> String {
    let code =
        if code.is_empty() { String::new() } else { format!("```{{.python .cell-code}}\n{code}\n```\n\n") };
    format!("::: {{.cell}}\n{code}::: {{.cell-output .cell-output-stdout}}\n```\n{output}\n```\n:::\n:::\n\n")
}

fn freeze(course: &Course, markdown: &str) {
    let hash = format!("{:x}", md5::compute(course.read("a/n.qmd").replace('\n', "\r\n")));
    course.write(FROZEN, json!({"hash": hash, "result": {"markdown": markdown}}).to_string());
}

#[test]
fn frozen_results_follow_their_cells_and_stay_as_private() {
    let solved = "x = 1 # SOLUTION\nprint(x)";
    let source = format!(
        "# N\n\n```{{python}}\n#| code-fold: true\nprint(1)\n```\n\nPlot:\n\n```{{python}}\n#| echo: false\nSECRET()\n```\n\n\
         ::: teacher\n```{{python}}\nprint(2)\n```\n:::\n\n```{{python}}\n{solved}\n```\n\n```{{python}}\nprint(3)\n```\n\nSee @fig-a.\n"
    );
    let course = folder(&[
        ("a/n.qmd", &source),
        ("_freeze/a/n/figure-html/p.svg", SVG),
        ("_freeze/a/n/figure-html/key.svg", SVG),
    ]);
    let figure = |name: &str| {
        format!(
            "::: {{.cell-output-display}}\n![Sales](n_files/figure-html/{name}.svg){{#fig-{} fig-alt='Bars'}}\n:::\n:::\n\n",
            if name == "p" { "a" } else { "b" }
        )
    };
    let frozen = [
        cell("print(1)", "ONE"),
        format!("Plot:\n\n::: {{.cell}}\n{}", figure("p")),
        format!(
            "::: teacher\n{}{}:::\n\n",
            cell("print(2)", "SECRET").trim_end().trim_end_matches(':'),
            figure("key")
        ),
        cell(solved, "SECRET"),
        cell("print(3)", "THREE"),
    ];
    freeze(&course, &frozen.concat());
    let shown = course.ok("render a/n.qmd").never("SECRET").never("key.svg").never("#|").never("warning");
    [
        "<details><summary>Code",
        "ONE",
        "THREE",
        "p.svg\" alt=\"Bars\"",
        "Figure 1:</strong> Sales",
        "href=\"#fig-a\">Figure 1",
    ]
    .into_iter()
    .fold(shown, |run, part| run.prints(part));

    let watch = course.watch("");
    course.write("a/n.qmd", source.replace("print(3)", "print(4)").replace("Plot:", "New.\n\nPlot:"));
    let page = watch.shows("/p/a/n.qmd", "New.");
    assert!(page.contains("ONE") && page.contains("p.svg") && !page.contains("THREE"));
    course.ok("check").says("has no results, since it has changed").says("a/n.qmd:28:");
    freeze(&course, &[&frozen[..4].concat(), &*cell("print(4)", "FOUR")].concat());
    watch.shows("/p/a/n.qmd", "FOUR");
    for option in
        ["include: false", "output: false", "ouptut: false", "output: no # later", "tags: [remove-cell]"]
    {
        course.write("a/n.qmd", source.replace("code-fold: true", option)).ok("render a/n.qmd").never("ONE");
    }
}

#[test]
fn a_notebook_is_a_page_only_when_asked_and_without_what_is_hidden() {
    let code = |source: &str, tags: &[&str], outputs| json!({"cell_type": "code", "source": source, "metadata": {"tags": tags}, "outputs": outputs});
    let printed = |text: &str| json!([{"output_type": "stream", "text": [text]}]);
    let shown = |data| json!([{"output_type": "display_data", "data": data}]);
    let notebook = json!({"nbformat": 4, "nbformat_minor": 5, "metadata": {"widgets": {"state": "SECRET"}}, "cells": [
        {"cell_type": "markdown", "source": ["# Sums\n", "Text <!-- SECRET -->"], "metadata": {}},
        code("print(1)", &[], printed("\u{1b}[1mONE")),
        code("SECRET", &["remove-input"], shown(json!({"image/png": BASE64_STANDARD.encode("PNG")}))),
        code("SECRET", &["remove_cell"], printed("SECRET")),
        code("SECRET", &["solution"], printed("SECRET")),
        code("two()", &["remove-output"], printed("SECRET")),
        code("# BEGIN SOLUTION\nSECRET\n# END SOLUTION\nthree()", &[], printed("SECRET")),
        code("plot()", &[], shown(json!({"text/html": "<script>draw()</script>", "text/plain": "A PLOT"}))),
    ]});
    let world = World::<Fake>::new(Route::Forms, 0);
    let course = world.folder().write("a/n.ipynb", notebook.to_string());
    course.fails("check").says("holds solutions");
    course
        .write("mdl.toml", format!("notebooks = 'pages'\n{}", course.read("mdl.toml")))
        .ok("push")
        .says("cell 8 needs a script");
    let held = world.moodle.holds("page", world.id_of("Sums"));
    assert!(
        ["Text", ">ONE", "<img", "two", "three", "A PLOT"]
            .iter()
            .all(|part| held.text("page").contains(part)),
        "{held:?}"
    );
    assert!(
        !held.text("page").contains("SECRET")
            && !held.text("page").contains("draw")
            && held.names("page").len() == 2
    );
    let watch = course.watch("");
    let page = watch.get("/p/a/n.ipynb");
    let attached =
        watch.get(page.split('"').find(|own| own.starts_with("/f/") && own.ends_with("n.ipynb")).unwrap());
    assert!(attached.contains("three()") && !attached.contains("SECRET"), "{attached}");
    for (key, value) in [("visble", false), ("hidden", true)] {
        let mut slip = notebook.clone();
        slip["metadata"][key] = value.into();
        course.write("a/n.ipynb", slip.to_string()).fails("check").says(key);
    }
    let mut draft = notebook;
    draft["metadata"]["draft"] = true.into();
    course.write("a/n.ipynb", draft.to_string()).write("a/b.md", "Text").ok("status").prints("still visible");
}

#[test]
fn a_notebook_that_is_a_page_links_and_is_linked_as_a_text() {
    let cell = |source: &str, tags: &[&str]| json!({"cell_type": "markdown", "source": source, "metadata": {"tags": tags}});
    let cells = [
        cell("# Sums\n[Data](data.pdf) <!-- [Old](old.pdf) -->", &[]),
        cell("[Mine](mine.pdf)", &["remove-cell"]),
    ];
    let world = World::<Fake>::new(Route::Forms, 0);
    let course =
        world.folder().write("a/n.ipynb", json!({"metadata": {"mod": "page"}, "cells": cells}).to_string());
    ["data", "old", "mine"]
        .iter()
        .for_each(|name| _ = course.write(&format!("a/{name}.pdf"), format!("%PDF {name}")));
    course.write("a/text.md", "See [the sums](n.ipynb).").ok("push").prints("3 created");
    let text = world.moodle.holds("page", world.id_of("Text")).text("page");
    assert!(text.contains(&format!("view.php?id={}", world.id_of("Sums"))), "{text}");
    assert_eq!(world.moodle.holds("page", world.id_of("Sums")).names("page"), ["data.pdf", "n.ipynb"]);
    world.moodle.edit(
        "page",
        world.id_of("Sums"),
        crate::support::Change::Text { area: "page", text: "<p>Theirs</p>" },
    );
    let own = course.read("a/n.ipynb").replace("Data", "Figures");
    course.write("a/n.ipynb", &own).fails("pull --merge").says("does not write into a notebook");
    assert_eq!(course.read("a/n.ipynb"), own);
}

#[test]
fn things_are_numbered_and_cited() {
    let text = "---\nauthor: Kim\nbibliography: _refs.bib\n---\n# N\n\n## Start {#sec-start}\n\n$$\na = b\n$$ {#eq-one}\n\n| a |\n|---|\n| 1 |\n\n: Sums {#tbl-sums}\n\n\
        ::: {#thm-big name=\"Big\"}\nIt holds.\n:::\n\nBy @eq-one, [@tbl-sums], @thm-big and @sec-start, not `@eq-one` or kim@eq-one.org.\n\n\
        {{< meta author >}} in {{< var room.name >}} follows @lee [see @lee, p. 3].\n";
    let book = "@book{lee, author={Lee, Ada}, title={On Sums}, year=2001, publisher={Hill}}\n@book{other, author={No, One}, title={Unread}, year=1999}";
    let course =
        folder(&[("a/n.qmd", text), ("a/_refs.bib", book), ("_variables.yml", "room: { name: B12 }")]);
    let shown = course.ok("render a/n.qmd").never("warning").never("Unread").never("{#");
    let parts = [
        "\\tag{1}",
        "Table 1:</strong> Sums",
        "Theorem 1:</strong> Big",
        ">Equation 1</a>, <a href=\"#tbl-sums\">Table 1</a>,",
        "#sec-start\">Start",
        "<code>@eq-one</code></span> or kim@eq-one.org",
        "Kim in B12 follows Lee (2001) see (Lee 2001, 3).",
        "References</h2>",
        "On Sums",
    ];
    parts.into_iter().fold(shown, |run, part| run.prints(part));
    course.ok("check --strict");
    course
        .append("a/n.qmd", "\n@fig-none [@nobody]")
        .ok("check")
        .says("id `fig-none`")
        .says("has no `nobody`");
}

#[test]
fn a_large_picture_is_scaled_down_only_when_asked() {
    let world = World::<Fake>::new(Route::Forms, 0);
    let mut jpeg = std::io::Cursor::new(Vec::new());
    image::RgbImage::new(3200, 32).write_to(&mut jpeg, image::ImageFormat::Jpeg).unwrap();
    let photo = [&jpeg.get_ref()[..2], b"\xff\xfe\0\x0aLOCATION", &jpeg.get_ref()[2..]].concat();
    let course = world.folder().write("a/n.md", "![A hill](hill.jpg)").write("a/hill.jpg", &photo);
    let sent = || {
        course.ok("push");
        let held = world.moodle.holds("page", world.id_of("N"));
        held.files["page"]["hill.jpg"].clone()
    };
    let before = sent();
    course.write("mdl.toml", format!("images = 'fit'\n{}", course.read("mdl.toml")));
    assert_ne!(sent(), before);
    course.ok("push").never("pushed");
    let watch = course.watch("");
    let page = watch.get("/p/a/n.md");
    let shown = watch.get(page.split('"').find(|own| own.ends_with("/hill.jpg")).unwrap());
    assert!(!shown.contains("LOCATION") && shown.contains("\0\x10\x06\x40"), "it is 16 by 1600");
    assert_eq!(std::fs::read(course.path("a/hill.jpg")).unwrap(), photo);
}

#[test]
fn barriers_are_named_and_mdls_own_html_has_none() {
    for (text, problem) in [
        ("![a.svg](a.svg)", "file's name"),
        ("See [here](https://example.org).", "does not say where"),
        ("| | |\n|---|---|\n| 1 | 2 |", "no headers"),
        ("<span style=\"color:#aaa\">pale</span>", "contrast"),
        ("<video src=\"https://example.org/a.mp4\"></video>", "no captions"),
        ("<iframe src=\"https://example.org\"></iframe>", "no title"),
    ] {
        folder(&[("a/n.md", &format!("# N\n\n{text}")), ("a/a.svg", SVG)])
            .ok("check --accessibility")
            .says(problem)
            .says("n.md:");
    }
    let boxes = ["note", "tip", "warning", "danger", "example", "quote"]
        .map(|kind| format!("> [!{kind}]\n> Text\n\n"))
        .concat();
    let text = format!(
        "# N\n\n{boxes}```python\n# Sum\ndef f(a): return \"b\" + 1\n```\n\n| a |\n|---|\n| 1[^n] |\n\n[^n]: Note"
    );
    folder(&[("a/n.md", &text)]).ok("check --accessibility --strict");
}

#[test]
fn links_are_tried_only_when_asked_and_dead_is_not_unreachable() {
    let world = World::<Fake>::new(Route::Forms, 0);
    let closed = std::net::TcpListener::bind("127.0.0.1:0").unwrap().local_addr().unwrap();
    let url = &world.ids.url;
    let course = folder(&[(
        "a/n.md",
        &format!("[a]({url}/login/index.php) [b]({url}/gone)\n\n[c](http://localhost:{}/)", closed.port()),
    )]);
    course.ok("check --strict");
    course.ok("check --links").says("/gone` is dead").says("is unreachable").prints("2 warnings");
}

#[test]
fn what_was_private_when_it_was_frozen_goes_to_no_other_cell() {
    for (lead, code) in [("", ""), ("Result:\n\n", ""), ("", "print(x)")] {
        let source = if code.is_empty() { "#| echo: false\nplot()" } else { code };
        let public = format!("{lead}```{{python}}\n{source}\n```\n\n");
        let course = folder(&[("a/n.qmd", &format!("# N\n\n:::: teacher\n{public}::::\n\n{public}"))]);
        let cells = [cell(code, "SECRET"), cell(code, "PUBLIC")];
        freeze(&course, &format!("# N\n\n:::: teacher\n{lead}{}::::\n\n{lead}{}", cells[0], cells[1]));
        course.ok("render a/n.qmd").never("SECRET").prints("PUBLIC");
        course.write("a/n.qmd", format!("# N\n\n::: note\nText\n:::\n\n{public}"));
        course.ok("render a/n.qmd").never("SECRET");
    }
}

#[test]
fn references_and_permalinks_lead_to_other_texts_that_students_have() {
    let course = folder(&[
        ("a/n.qmd", "# N\n\nSee @fig-b, @sec-start, @fig-key and [the rules](/info/rules/)."),
        ("b/plots.qmd", "# P\n\n## Start here {#sec-start}\n\n![A](a.svg){#fig-a}\n\n![B](a.svg){#fig-b}"),
        ("b/key.qmd", "---\ndraft: true\n---\n![B](a.svg){#fig-key}"),
        ("b/a.svg", SVG),
        ("b/x.md", "---\npermalink: /info/rules\n---\nRules"),
    ]);
    course.ok("check").says("id `fig-key`").prints("1 warning");
    let watch = course.watch("");
    let page = watch.get("/p/a/n.qmd");
    for part in ["plots.qmd#fig-b\">Figure 2 (Plots)<", ">Start here</a>", "/p/b/x.md\">the rules"] {
        assert!(page.contains(part), "no {part} in {page}");
    }
    course.write("b/plots.qmd", "# P\n\n![B](a.svg){#fig-b}");
    watch.shows("/p/a/n.qmd", "Figure 1 (Plots)");
}

#[test]
fn macros_tables_layouts_and_inline_code_come_through() {
    let text = "{{< include _m.qmd >}}\n\\newcommand{\\R}{\\mathbb{R}}\n\n::: teacher\n\\def\\key{SECRET}\n:::\n\n\
        It is $\\norm{x} \\in \\R \\key$, with `r mean(x)` in all.\n\n\
        +---+-----+\n| a | b   |\n+===+=====+\n| 1 | two |\n|   | too |\n+---+-----+\n\n\
        Name  Size\n----  ----\nAda   3\n\n\
        ::: {layout-ncol=2}\n![Left](a.svg){#fig-l}\n\n![Right](a.svg){#fig-r}\n:::\n";
    let hidden = "::: {.hidden}\n$$\n\\newcommand{\\norm}[1]{\\lVert #1 \\rVert}\n$$\n:::";
    let course = folder(&[("a/n.qmd", text), ("a/_m.qmd", hidden), ("a/a.svg", SVG)]);
    freeze(&course, &text.replace("`r mean(x)`", "4.5"));
    let shown = course.ok("render a/n.qmd").never("SECRET").never("newcommand").never("warning").never(":::");
    assert_eq!(shown.stdout.matches("flex:1 1 47%").count(), 2);
    let parts = [
        "\\lVert {x} \\rVert \\in \\mathbb{R} \\key",
        "with 4.5 in all",
        ">two too</td>",
        ">Size</th>",
        ">Ada</td>",
    ];
    parts.into_iter().fold(shown, |run, part| run.prints(part));
}

#[test]
fn r_markdown_and_a_navigation_count_only_when_asked() {
    let course = folder(&[
        ("a/one.md", "One"),
        ("a/two.Rmd", "Two\n\n```{r echo=FALSE}\nSECRET\n```"),
        ("a/rest.md", "Rest"),
        ("b/first.md", "First"),
    ]);
    let names = |wanted: &[&str]| {
        let page = scraper::Html::parse_document(&course.watch("").get("/"));
        let links = scraper::Selector::parse("main .mdl-row a").unwrap();
        let all: Vec<String> = page.select(&links).map(|own| own.text().collect()).collect();
        assert_eq!(all, wanted);
    };
    let sidebar = "website:\n  sidebar:\n    contents:\n      - section: Basics\n        contents: [b/first.html]\n      \
        - { href: a/two.Rmd, text: Second }\n      - a/one.md";
    course.write("_quarto.yml", sidebar);
    names(&["A", "One", "Rest", "B", "First"]);
    course.write("mdl.toml", "layout = 'folders'\norder = 'navigation'\nnotebooks = 'pages'");
    names(&["Basics", "First", "A", "Second", "One", "Rest"]);
    course.ok("render a/two.Rmd").prints("Two").never("SECRET");
    std::fs::remove_file(course.path("_quarto.yml")).unwrap();
    course.write("SUMMARY.md", "- [Last](a/rest.md)\n- [Start](b/first.md)");
    names(&["A", "Last", "One", "Two", "B", "Start"]);
    course.write("mkdocs.yml", "nav:\n  - Part:\n    - Begin: b/first.md\n  - a/two.Rmd");
    names(&["Part", "Begin", "A", "Two", "One", "Rest"]);
}

#[test]
fn no_slip_in_a_notebook_shows_a_cell() {
    let cell = |kind: &str, source: &str, tag: &str| {
        let outputs =
            json!([{"output_type": "stream", "text": if source.contains("run") { "SECRET" } else { "" }}]);
        json!({"cell_type": kind, "source": source, "metadata": {"tags": [tag]}, "outputs": outputs})
    };
    let (code, raw) = (|source| cell("code", source, "a"), |source| cell("raw", source, "a"));
    let failed = json!({"cell_type": "code", "source": "f()", "outputs": [{"output_type": "error", "traceback": ["SECRET"]}]});
    for cells in [
        vec![raw("# BEGIN SOLUTION"), cell("markdown", "SECRET", "a"), raw("# END SOLUTION")],
        vec![code("# BEGIN SOLUTION"), code("SECRET"), code("# END SOLUTION")],
        vec![
            cell("code", "# BEGIN SOLUTION", "solution"),
            code("SECRET"),
            cell("code", "# END SOLUTION", "solution"),
        ],
        vec![code("# HIDDEN\nSECRET"), failed],
        vec![code("SECRET"), raw("---\ndraft: true\n---")],
        ["soluton", "techer", "remvoe-cell"].map(|tag| cell("code", "SECRET", tag)).into(),
        ["#| output: flase\nrun", "#| ouput: false\nrun", "#| tags: [remove-cell]\nrun SECRET"]
            .map(code)
            .into(),
        vec![raw("---\nexecute:\n  output: false\n---"), code("run")],
    ] {
        let notebook = json!({"metadata": {"mod": "page"}, "cells": cells}).to_string();
        let course = Course::with(&[("mdl.toml", "layout = 'folders'"), ("a/n.ipynb", &notebook)]);
        if course.run("check").code == Some(0) {
            course.ok("render a/n.ipynb").never("SECRET");
            let watch = course.watch("");
            let page = watch.get("/p/a/n.ipynb?on=2027-01-01");
            let copy = page.split('"').find(|own| own.starts_with("/f/") && own.ends_with("n.ipynb"));
            assert!(copy.is_none_or(|copy| !watch.get(copy).contains("SECRET")), "{notebook}");
        }
    }
}

#[test]
fn results_do_not_go_to_a_cell_that_looks_the_same() {
    let course = Course::with(&[("mdl.toml", "layout = 'folders'")]);
    let (own, mean) = ("```{python}\nf()\n```\n", "The mean is `r mean(a)` here.\n");
    course.write("a/n.qmd", format!("{own}\n{own}\n{mean}"));
    freeze(&course, &format!("{}\n{}\nThe mean is 178 here.\n", cell("f()", "SECRET"), cell("f()", "TWO")));
    course.ok("render a/n.qmd").prints("TWO").prints("178");
    course
        .write("a/n.qmd", format!("::: teacher\n{own}:::\n\n{own}\n{mean}\n{}", mean.replace("(a)", "(b)")));
    course.ok("render a/n.qmd").never("SECRET").never("178").says("quarto render");
}
