//! The commands of the Python tool, as scripts rely on them.

use crate::fake::Fake;
use crate::support::{Course, Moodle, Route, SVG, World};

fn course() -> Course {
    let list = "children:\n- week/a.md\n- children:\n  - {mod: label, cmid: 3, intro: {source: b.html, attachments: [Übung.svg]}}\n- c.typ";
    let typst = "#import \"lib.typ\": x\n#metadata((mod: \"assign\", cmid: 1))<frontmatter>\n#x";
    let page = "---\nmod: page\ncmid: 4\npage: {source: a.md, attachments: [../Übung.svg]}\n---\nText";
    Course::with(&[
        ("list.yaml", list),
        ("week/a.md", page),
        ("b.html", "B"),
        ("Übung.svg", SVG),
        ("c.typ", typst),
        ("lib.typ", "#let x = [X]"),
    ])
}

#[test]
fn a_dry_run_needs_no_moodle_and_names_inline_manifests() {
    let lines = ["week/a.md", "list.yaml:children[1].children[0]", "c.typ"]
        .map(|name| format!("{name}: performing a dry-run, upload is skipped\n"));
    assert_eq!(course().ok("upload ./list.yaml --no-verify --dry-run").stdout, lines.concat());
    course().fails("upload list.yaml --dry-run").says("base-url and token");
    course().run("upload").exits(2);
}

#[test]
fn dependencies_are_each_listed_once() {
    assert_eq!(
        course().ok("dependencies list.yaml --sort").stdout,
        "b.html\nc.typ\nlib.typ\nweek/../Übung.svg\nweek/a.md\n"
    );
}

#[test]
fn changes_pick_the_modules_made_of_those_files() {
    let course = course();
    let cases = [
        ("gone.md\n", ""),
        ("lib.typ\r\n", "c"),
        ("\u{feff}\"\\303\\234bung.svg\"", "wl"),
        ("./week/../b.html", "l"),
        ("list.yaml", "l"),
        ("", ""),
    ];
    for (changes, expected) in cases {
        let run =
            course.write("changes", changes).ok("upload list.yaml --no-verify --dry-run --changes changes");
        let chosen = run
            .stdout
            .lines()
            .filter(|line| !line.ends_with(": skipping because no modifications were found"));
        assert_eq!(chosen.map(|line| &line[..1]).collect::<String>(), expected, "{changes:?}");
    }
}

#[test]
fn flags_come_before_or_after_and_win_over_everything() {
    let (moodle, mut course) = (Fake::start(0), course());
    let ids = moodle.seeded();
    course
        .write(
            ".env",
            format!("MOODLE_BASE_URL={}/course/view.php?id=2\r\nMOODLE_TOKEN=\"{} \"", ids.url, ids.token),
        )
        .ok("module 4");
    course.env.insert("MOODLE_TOKEN", "wrong".into());
    course.fails("module 4");
    course.ok(&format!("--token {} module 4 --base-url {}/", ids.token, ids.url));
    moodle.site().entry("page", 4).unwrap().visible = false;
    assert_eq!(
        course.ok(&format!("module 4 --token {}", ids.token)).stdout,
        "Page one (mod_page, ID=4, in course 2) (hidden)\n"
    );
}

#[test]
fn names_are_listed_as_text() {
    let World { course, moodle, .. } = World::<Fake>::new(Route::Plugin, 0);
    moodle.site().entry("assign", 1).unwrap().name = "Q&A".into();
    course.ok("contents 2").prints("- Q&A (");
    assert_eq!(course.ok("contents 2 --json").json()[1]["modules"][0]["name"], "Q&A");
}

#[test]
fn upload_checks_everything_before_it_writes_anything() {
    let world = World::<Fake>::new(Route::Plugin, 0);
    world
        .page("Good")
        .module("b.md", "page", 3, "Wrong kind")
        .write("c.yaml", "mod: label\ncmid: 3\nintro: gone.md");
    for line in
        ["upload a.md b.md", "upload a.md c.yaml", "upload a.md missing.md", "upload a.md b.md --dry-run"]
    {
        assert_eq!(world.course.fails(line).stdout, "");
    }
    assert!(!world.moodle.take_requests().iter().any(|asked| asked.is_write));
}

#[test]
fn upload_always_sends_and_the_last_of_two_wins() {
    let world = World::<Fake>::new(Route::Plugin, 0);
    world.page("First").module("b.md", "page", 4, "Last").module("s.md", "section", 12, "No course given");
    for _ in 0..2 {
        assert_eq!(
            world.course.ok("upload a.md s.md b.md").stdout,
            "a.md: uploading...\ns.md: uploading...\nb.md: uploading...\n"
        );
        assert_eq!(world.moodle.take_requests().iter().filter(|asked| asked.is_write).count(), 2);
        assert_eq!(world.held_page().text("page"), "Last");
    }
}

#[test]
fn upload_works_where_no_state_can_be_written() {
    let world = World::<Fake>::new(Route::Plugin, 0);
    world.page("Text").write(".mdl", "in the way").ok("upload a.md").says("no backups");
    assert_eq!(world.held_page().text("page"), "Text");
}

#[test]
fn typst_root_may_be_relative_or_absolute() {
    let mut course = Course::with(&[
        ("../lib.typ", "#let x = [Shared]"),
        ("a.typ", "#import \"/lib.typ\": x\n#metadata((mod: \"page\"))<frontmatter>\n#x"),
    ]);
    course.fails("render a.typ");
    for root in ["..".into(), course.path("..").display().to_string()] {
        course.env.insert("TYPST_ROOT", root);
        course.ok("render a.typ").prints("Shared");
    }
}

#[test]
fn what_the_python_tool_lets_pass_passes() {
    let course = course();
    course.ok("--base-url unused --token a --token b upload list.yaml --no-verify --dry-run --dry-run");
    course.write("later.yaml", "mod: resource\ncmid: 5\nfile: built-later.pdf").write("changes", "b.html");
    course
        .ok("upload later.yaml list.yaml --no-verify --dry-run --changes changes")
        .prints("later.yaml: skipping");
    course
        .write("changes", "built-later.pdf")
        .fails("upload later.yaml --no-verify --dry-run --changes changes");
}

#[test]
fn a_typst_file_that_lists_its_own_pdf_is_not_its_description() {
    let sheet = "#metadata((mod: \"resource\", cmid: 5, file: \"out/sheet.pdf\"))<frontmatter>\n= Solutions";
    assert_eq!(
        Course::with(&[("sheet.typ", sheet), ("out/sheet.pdf", "x")]).ok("dependencies sheet.typ").stdout,
        "out/sheet.pdf\n"
    );
}
