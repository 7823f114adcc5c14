//! Ordinary input that must not reach students damaged while `check` says nothing.

use crate::fake::Fake;
use crate::support::{Course, Route, SVG, World};

const POINTER: &str = "version https://git-lfs.github.com/spec/v1\n\
                       oid sha256:4d7a214614ab2935c943f9e0ff69d22eadbb8f32b1258daaa5e2ca24d17e2393\nsize 12345\n";
const CONFLICT: &str = "<<<<<<< HEAD\nMonday\n=======\nTuesday\n>>>>>>> main\n";
const TYPST: &str = "#metadata((mod: \"page\", cmid: 1))<frontmatter>\n";

/// A course whose page `a.md` has this body.
fn page(mode: &str, body: &str) -> Course {
    let course = Course::with(&[("mdl.toml", &format!("markdown = '{mode}'"))]);
    course.module("a.md", "page", 1, body);
    course
}

/// A course whose one page has the source `name`.
fn source(name: &str, text: &str) -> Course {
    Course::with(&[("a.yaml", &format!("mod: page\ncmid: 1\npage: {name}")), (name, text)])
}

#[track_caller]
fn renders(body: &str, part: &str) {
    let course = page("html", body);
    course.ok("render a.md").prints(part);
    course.ok("check --strict");
}

#[test]
fn a_git_lfs_pointer_is_an_error_however_it_is_attached() {
    for course in [
        page("html", "![](x.png)"),
        page("moodle", "[x](@@PLUGINFILE@@/x.png)"),
        source("b.html", "<img src=x.png>"),
        source("b.typ", "#image(\"x.png\")"),
        source("b.typ", "#link(\"x.png\")[x]"),
        source("b.typ", "#metadata(\"x.png\")<attachments>"),
        source("b.html", POINTER),
        Course::with(&[("a.yaml", "mod: resource\ncmid: 1\nfile: x.png")]),
        Course::with(&[("a.yaml", "mod: folder\ncmid: 1\nfiles: [x.png]")]),
    ] {
        course.write("x.png", POINTER).fails("check").says("is a Git LFS pointer").says("git lfs pull");
    }
    page("html", "[x](x.txt)").write("x.txt", format!("A pointer:\n{POINTER}")).ok("check --strict");
}

#[test]
fn a_row_with_more_cells_than_the_header_gets_a_warning() {
    let table = "| a | b |\n|---|---|\n";
    page("html", &format!("{table}| 1 | `x|y` lost |"))
        .fails("check --strict")
        .says("more cells")
        .says("a.md:7:");
    page("html", "> a | b\n> -|-\n> 1 | 2 | 3").fails("check --strict").says("more cells");
    renders(&format!("{table}| 1 | `x\\|y` |\n| 1 |\n| $|x|$ | 2 | |\n1 | 2\n\nEnd"), "x|y");
}

#[test]
fn text_that_looks_like_a_tag_gets_a_warning() {
    for mode in ["html", "moodle"] {
        for body in ["a List<String> here", "a List<Object> here", "run cat <file-name>", "<div>Vec<T></div>"]
        {
            page(mode, body).fails("check --strict").says("for an HTML tag").says("a.md:5:");
        }
    }
    renders(
        "`List<String>` <kbd>a</kbd><BR><my-box>b</my-box> <nolink>c</nolink> <svg><path d=\"M0\"/></svg> $a<x>b$",
        "<my-box>",
    );
}

#[test]
fn a_maths_environment_needs_no_dollars() {
    let align = "\\begin{align*}\na &= b_1 \\\\\n- c &= d_1\n\\end{align*}";
    renders(&format!("So\n{align}\nholds."), &format!("\\[{}\\]", align.replace('&', "&amp;")));
    let nested = r"\begin{matrix}\begin{matrix}a\end{matrix}\\b\end{matrix}";
    renders(nested, &format!("<p>\\[{nested}\\]</p>"));
    renders(&format!("$${nested}$$"), &format!("<p>\\[{nested}\\]</p>"));
    renders(
        r"\begin{itemize} a \end{itemize} \begin{align}",
        r"<p>\begin{itemize} a \end{itemize} \begin{align}",
    );
    page("moodle", align).fails("check --strict").says("does not typeset an environment");
}

#[test]
fn githubs_forms_of_maths_are_formulas() {
    renders("```math\na < b \\\\\nc\n```", "<p>\\[\na &lt; b \\\\\nc\n\\]</p>");
    renders(r"So $`a_1 * \$ * b_1`$ holds.", r"<p>So \(a_1 * \$ * b_1\) holds.</p>");
    renders("Type $`a` or `$b`.", "<code>a</code>");
    page("moodle", "```math\na\n```").fails("check --strict").says("`math` fence");
    page("moodle", "$`a`$").fails("check --strict").says("single dollars");
}

#[test]
fn emphasis_can_end_in_punctuation_before_a_cjk_letter() {
    renders("**注意：**这是**重点**", "<p><strong>注意：</strong>这是<strong>重点</strong></p>");
    renders("これは*「大事」*です ~~旧。~~新", "これは<em>「大事」</em>です <del>旧。</del>新");
    renders(
        "**스크립트(script)**는 **$x$**的",
        r"<strong>스크립트(script)</strong>는 <strong>\(x\)</strong>的",
    );
    renders(
        "**Note:**this \\*这 `：**这`",
        "<p>**Note:**this *这 <span class=\"nolink\"><code>：**这</code>",
    );
    page("html", "**注意：**这是[a](gone.pdf)").ok("check").says("a.md:5:10");
}

#[test]
fn a_link_from_the_root_leads_to_the_page_that_it_names() {
    for (url, file) in [
        ("/2020/editors/", "2020/editors.md"),
        ("/2020/editors/", "_2020/editors.md"),
        ("/2020/editors", "2020/editors/index.md"),
        ("/2020/editors/", "2020/editors/README.md"),
        ("/2020/editors.html", "2020/editors.md"),
        ("/2020/editors.md", "2020/editors.md"),
        ("/course/2020/editors/", "2020/editors.md"),
    ] {
        let course = page("html", &format!("[next]({url}#vim)"));
        course.write("../.git/HEAD", "").module(file, "page", 2, "## Vim {#vim}");
        course.ok("render a.md").prints("/mod/page/view.php?id=2#vim");
        course.ok("check --strict");
    }
}

#[test]
fn another_link_from_the_root_gets_a_warning_unless_it_is_moodles() {
    for url in ["/2020/editors/", "/files/slides.pdf", "/private/"] {
        let course = page("html", &format!("[next]({url})"));
        course.write("private.md", "Answers").fails("check --strict").says("leads into the Moodle site");
        course.ok("render a.md").prints(&format!("href=\"{url}\""));
    }
    page("html", "[a](/a.pdf)").write("a.pdf", "PDF").ok("render a.md").prints("href=\"/a.pdf\"");
    renders(
        "[a](/) [b](/my/) [c](/course/view.php?id=2) [d](/pluginfile.php/1/a.png) [e](//a.test/b) \
         [f](../forum/view.php?id=3) [g](../../my/courses.php)",
        "href=\"/my/\"",
    );
}

#[test]
fn conflict_markers_are_an_error_in_every_source() {
    let diff3 = CONFLICT.replace("=======", "||||||| base\nSunday\n=======").replace('\n', "\r\n");
    let longer = CONFLICT
        .replace("<<<<<<<", "<<<<<<<<<")
        .replace("=======", "=========")
        .replace(">>>>>>>", ">>>>>>>>>");
    for text in [CONFLICT, &diff3, &longer, "<<<<<<< HEAD\nMonday\n"] {
        let including = source("b.typ", "#include \"c.typ\"");
        including.write("c.typ", text);
        let others = ["b.md", "b.html", "b.txt", "b.typ"].map(|name| source(name, text));
        for course in [page("html", text), page("moodle", text), including].into_iter().chain(others) {
            course.fails("check").says("has git's conflict markers");
        }
    }
    let from_code = "```\n<<<<<<< HEAD\na\n```\n=======\nb\n\n>>>>>>> main\n";
    page("html", from_code).fails("check").says("conflict markers").says("a.md:6:1");
}

#[test]
fn conflict_markers_are_an_error_in_every_manifest() {
    let both = |ours: &str| CONFLICT.replace("Monday", ours).replace("Tuesday", &ours.replace('1', "2"));
    for (name, text) in [
        ("a.yaml", format!("mod: page\n{}", both("cmid: 1"))),
        ("a.md", format!("---\nmod: page\n{}---\nText", both("cmid: 1"))),
        ("a.md", both("---\nmod: page\ncmid: 1\n---\nText")),
        ("a.typ", both(TYPST)),
        ("a.typ", format!("{TYPST}{CONFLICT}")),
    ] {
        Course::with(&[(name, &text)]).fails("check").says(&format!("`{name}` has git's conflict markers"));
    }
}

#[test]
fn conflict_markers_may_be_shown_as_code() {
    let (fence, pre) = (format!("```\n{CONFLICT}```\n"), format!("<pre>\n{CONFLICT}</pre>\n"));
    let in_element = format!("<details markdown=\"1\">\n{fence}</details>\n");
    for text in [&fence, &pre, &in_element, "Heading\n=======\n\n>>>>>>> a deep quote\n"] {
        page("html", text).ok("check");
        page("moodle", text).ok("check");
    }
    source("b.html", &pre).ok("check");
    source("b.typ", &fence).ok("check");
    page("html", "Text").write("notes.md", CONFLICT).ok("check");
}

#[test]
fn a_typo_is_found_among_many_files() {
    let course = page("html", "[a](slides-7x.pdf) [b](zlides-250.pdf) [c](SLIDES-31.PDF)");
    (0..400).for_each(|n| _ = course.write(&format!("slides-{n}.pdf"), "PDF"));
    course.ok("check").says("did you mean `slides-7").says("did you mean `slides-250.pdf`?");
}

#[test]
fn a_link_that_attaches_nothing_holds_the_module_on_save() {
    for (name, link) in [
        ("b.md", "[a](gone.pdf)"),
        ("b.md", "[a](Makefile)"),
        ("b.md", "[a](example.php)"),
        ("b.md", "[a](@@PLUGINFILE@@/gone.pdf)"),
        ("b.html", "<a href=.hidden.svg>a</a>"),
        ("b.html", "<a href=../outside.svg>a</a>"),
        ("b.typ", "#link(\"gone.pdf\")[a]"),
    ] {
        let world = World::<Fake>::new(Route::Plugin, 0);
        let course = &world.course;
        course.write(".hidden.svg", SVG).write("../outside.svg", SVG).write(name, "First");
        course.write("a.yaml", format!("mod: page\ncmid: {}\npage: {name}", world.ids.page)).ok("push");
        let watch = course.watch("--push");
        course.write(name, "Second");
        world.page_becomes("Second");
        course.write(name, format!("Third {link}"));
        watch.logs("some of its content would be missing");
        assert!(world.held_page().text("page").contains("Second"), "{link}");
    }
}

#[test]
fn a_no_break_space_after_a_marker_gets_a_warning() {
    for mode in ["moodle", "html"] {
        let course = Course::with(&[("mdl.toml", &format!("markdown = '{mode}'"))]);
        let body = "##\u{a0}Title\n\n-\u{a0}a\n1.\u{a0}b\n\nAt\u{a0}noon.\n\n```\n#\u{a0}code\n```\n";
        let said = course.module("a.md", "page", 4, body).ok("check").says("a.md:5:1").stderr;
        assert_eq!(said.matches("a no-break space follows").count(), 3, "{said}");
    }
}

#[test]
fn an_ignore_file_that_cannot_be_read_whole_gets_a_warning() {
    let course = Course::new();
    course.module("a.md", "page", 4, "Text");
    for list in [&b"\xff\xfeb\0\n\0"[..], b"Entw\xfcrfe/\n", b"b.md\rc.md\r"] {
        course.write(".mdlignore", list).ok("check").says("`.mdlignore` may not leave out all that it names");
    }
    course.write(".mdlignore", "Entwürfe/\r\n").ok("check --strict");
}
