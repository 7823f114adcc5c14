//! The folder layout, with no Moodle: what counts as content, and how it is named, ordered and linked.

use crate::support::{Course, SVG};

fn folder(files: &[(&str, &str)]) -> Course {
    let course = Course::with(files);
    course.write("mdl.toml", "layout = 'folders'");
    course
}

#[track_caller]
fn in_order(page: &str, parts: &[&str]) {
    parts.iter().fold(page, |rest, part| {
        rest.split_once(part).unwrap_or_else(|| panic!("no {part:?} in:\n{rest}")).1
    });
}

#[test]
fn a_folder_of_notes_previews_as_it_is() {
    let course = Course::with(&[
        ("README.md", "Welcome, all."),
        ("week-10/late.md", "No heading."),
        ("week-2/index.md", "# Addressing\n\nWhat it is about."),
        ("week-2/01-subnets.md", "# All about subnets\n\nMasks."),
        ("week-2/02-deep/index.md", "---\ntitle: Deep dive\n---\n![](fig.svg)"),
        ("week-2/02-deep/fig.svg", SVG),
        ("week-2/03-slides.pdf", "%PDF"),
    ]);
    let watch = course.watch("");
    let page = watch.shows("/", "Late");
    let content = page.split_once("Welcome, all.").unwrap().1;
    in_order(
        content,
        &["Addressing", "What it is about.", "All about subnets", "Deep dive", "Slides", "Week 10", "Late"],
    );
    assert!(!course.path("mdl.toml").exists());
    course.write("mdl.toml", "layout = 'folders'");
    assert_eq!(course.ok("render week-2/01-subnets.md").stdout.trim(), "<p>Masks.</p>");
}

#[test]
fn init_adds_only_its_settings_to_a_folder_of_notes() {
    let course = Course::with(&[("01-a/b.md", "Text")]);
    course.ok("init");
    assert_eq!(course.files("").into_keys().collect::<Vec<_>>(), ["01-a/b.md", "mdl.toml"]);
    assert!(course.read("mdl.toml").contains("layout = \"folders\""));
}

#[test]
fn other_tools_front_matter_is_no_error_and_a_near_miss_is_a_warning() {
    let course = folder(&[
        ("a/jekyll.md", "---\nlayout: post\ntitle: One\nsection: Basics\npermalink: /x/\n---\nText"),
        ("a/hugo.md", "+++\ntitle = 'Two'\nweight = 3\n+++\nText"),
        ("a/obsidian.md", "---\naliases: [x]\ncssclasses:\n  - wide\n---\nText"),
    ]);
    course.ok("check").never("warning:");
    course.write("a/typo.md", "---\ndarft: true\n---\nText").ok("check").says("did you mean `draft`?");
    course.write("a/typo.md", "---\ndraft: maybe\n---\nText").fails("check").says("true or false");
}

#[test]
fn check_lists_what_is_left_out_and_why() {
    let course = folder(&[
        ("a/text.md", "[Sheet](sheet.pdf)"),
        ("a/sheet.pdf", "%PDF"),
        ("a/text (Kim's conflicted copy 2026-01-05).md", "Old"),
        ("LICENSE.md", "MIT"),
        ("_layouts/post.html", "<p>"),
        ("node_modules/x/README.md", "A package"),
    ]);
    let run = course.ok("check --left-out");
    let listed = run.stdout + &run.stderr;
    for (name, reason) in [
        ("sheet.pdf", "a text links to it"),
        ("conflicted copy", "a conflict copy"),
        ("LICENSE.md", "belongs to the repository"),
        ("_layouts", "starts with `_`"),
        ("node_modules", "a tool made it"),
    ] {
        assert!(listed.lines().any(|line| line.contains(name) && line.contains(reason)), "{name}: {listed}");
    }
}

#[test]
fn a_course_with_manifests_publishes_no_plain_text() {
    let course =
        Course::with(&[("a.md", "---\nmod: page\ncmid: 7\n---\nPublic"), ("answers.md", "# Answers\n\n42")]);
    assert!(!course.watch("").shows("/", "/m/7").contains("Answers"));
}

#[test]
fn the_preview_shows_dates_and_restrictions() {
    let course = folder(&[
        ("a/1-read.md", "---\ncompletion: view\n---\n# Read me\n\nText"),
        (
            "a/2-lab.md",
            "---\nmod: assign\ndue: week 2 fri 23:59\nrequires: [1-read.md]\n---\n# Lab\n\nDo it.",
        ),
    ]);
    course
        .append("mdl.toml", "\n[targets.a]\nbase_url = 'http://127.0.0.1:9'\ncourse = 2\nstart = 2026-09-07");
    let page = course.watch("").shows("/", "Friday, 18 September 2026, 11:59 PM");
    in_order(&page, &["Not available unless", "Read me", "is marked complete"]);
}

#[test]
fn wrong_dates_and_requirements_are_errors_with_a_place() {
    for (keys, message) in [
        ("due: next friday", "a/b.md:3:6"),
        ("due: 2026-02-30 08:00", "a/b.md:3:6"),
        ("opens: 2026-10-05\ndue: 2026-10-01", "`due` is before `opens`"),
        ("requires: [nothing.md]", "is no activity of this course"),
        ("completion: soon", "manual"),
    ] {
        folder(&[("a/b.md", &format!("---\nmod: assign\n{keys}\n---\nText"))]).fails("check").says(message);
    }
}

#[test]
fn a_folder_with_no_ids_is_the_same_course_for_every_command() {
    let course = Course::new();
    let watch = course.watch("");
    course.write("a/note.md", "# Note\n\nPlain").write("a/task.md", "---\nmod: assign\n---\nDo it");
    watch.shows("/p/a/note.md", "Plain");
    course.watch("").shows("/p/a/note.md", "Plain");
    course.ok("check").prints("3 modules");
    course.ok("render a/note.md").prints("Plain");
    course.module("b.md", "page", 7, "With an id");
    watch.shows("/p/a/note.md", "No such module");
    course.ok("check").prints("2 modules");
    std::fs::remove_file(course.path("b.md")).unwrap();
    watch.shows("/p/a/note.md", "Plain");
    course.ok("init");
    assert!(course.read("mdl.toml").contains("folders"));
}

#[test]
fn a_broken_file_stays_in_the_preview() {
    let course = folder(&[("a/sheet.typ", "= Sums\nAdd."), ("a/bad.md", "---\nname: [\n---\nText")]);
    let watch = course.watch("");
    watch.shows("/", "href=\"/p/a/bad.md\"");
    watch.shows("/p/a/sheet.typ", "Page 1 of the PDF");
    course.append("a/sheet.typ", " #nothing");
    let page = watch.shows("/p/a/sheet.typ", "unknown variable");
    assert!(page.contains("Page 1 of the PDF"), "{page}");
}
