//! What is in Moodle and becomes private, what a save may send, and what the plan sets apart.

use crate::fake::Fake;
use crate::support::{Change, Course, Moodle, Route, Watch, World, eventually};

on_routes! {
    a_live_page_that_becomes_private_is_named_until_prune_hides_it: forms,
    what_no_push_can_replace_is_named_too: forms,
    a_pull_keeps_what_keeps_a_file_private: forms,
    a_pull_makes_no_public_copy_of_a_file_that_is_private_now: forms,
    a_folder_that_comes_back_is_shown_as_the_plan_says: forms,
    a_draft_does_not_show_along_with_its_section: forms,
    a_record_that_was_shown_is_hidden_again: forms,
    the_plan_sets_apart_what_students_will_see_for_the_first_time: forms,
    a_file_that_was_private_or_attached_does_not_become_an_activity_unasked: forms,
    a_copy_of_a_private_file_is_not_created_unasked: forms,
    attachments_that_the_file_no_longer_names_are_named: forms,
    what_a_colleague_has_hidden_is_not_embedded: forms,
    show_leaves_what_somebody_has_hidden: forms,
    a_pull_of_a_document_leaves_no_copy_to_publish: forms,
    a_merge_does_not_show_a_folder: forms,
    a_new_version_of_a_file_stays_in_its_hidden_activity: forms,
    a_pull_neither_copies_a_broken_file_nor_forgets_a_hiding: forms,
    what_may_go_with_something_private_is_not_created_unasked: forms,
    an_edit_of_a_hidden_file_waits_while_moodle_shows_it: forms,
    what_would_show_along_with_a_section_is_named: forms,
    a_merge_does_not_show_edits_of_a_hidden_file: forms,
    an_edit_goes_out_only_with_the_hiding_that_covers_it: forms,
    a_private_text_that_is_renamed_is_not_created_unasked: forms,
    pruning_forgets_no_hiding_and_a_dropped_part_is_held: forms,
    a_draft_with_a_written_id_is_named: forms reading,
}

fn is_visible(world: &World<impl Moodle>, name: &str) -> bool {
    world.moodle.outline().iter().find(|row| row.name == name).unwrap().visible
}

fn a_live_page_that_becomes_private_is_named_until_prune_hides_it(world: &World<impl Moodle>) {
    let course = world.folder().write("a/b.md", "Text").write("a/c.md", "Text").write("a/d.md", "Other");
    course.write("a/sheet.pdf", "%PDF").ok("push");
    course.write("a/b.md", "---\ndraft: true\n---\nText").write("a/c.md", "Text <!-- sheet.pdf -->");
    course.write("a/d.md", "::: techer\nOther\n:::");
    for command in ["status", "push", "push --dry-run", "push a/c.md", "status --json"] {
        let run = course
            .run(command)
            .prints("it is a draft, but module")
            .prints("it is held")
            .prints("named only where");
        assert_eq!(run.stdout.matches("is still visible to students").count(), 3, "{}", run.stdout);
    }
    course.run("push --prune").prints("3 pruned");
    assert_eq!(["B", "C", "D", "Sheet"].map(|name| is_visible(world, name)), [false, true, false, false]);
    course.run("status").never("still visible");
    course.write("a/b.md", "Text").write("a/d.md", "Other").ok("push");
    assert_eq!(["B", "D", "Sheet"].map(|name| is_visible(world, name)), [true, true, false]);
}

fn a_file_that_was_private_or_attached_does_not_become_an_activity_unasked(world: &World<impl Moodle>) {
    let course = world.folder().write("a/b.md", "Text <!-- [x](k.pdf) -->").write("a/k.pdf", "%PDF 1");
    course.write("a/c.md", "---\nvisible: false\n---\nSee [this](../b/m.pdf).").write("b/m.pdf", "%PDF 2");
    course.write("b/d.md", "Other").ok("push");
    let before = world.moodle.outline();
    course.write("a/b.md", "Text").write("a/c.md", "---\nvisible: false\n---\nSee this.");
    course.fails("push").says("mdl adopt a/k.pdf new").says("mdl adopt b/m.pdf new");
    assert_eq!(world.moodle.outline(), before);
    std::fs::rename(course.path("a/k.pdf"), course.path("a/final.pdf")).unwrap();
    course.fails("push").says("mdl adopt a/final.pdf new");
    course.ok("adopt a/final.pdf new");
    course.run("push").prints("1 created");
}

#[test]
fn a_draft_or_an_empty_file_is_published_once_it_is_ready() {
    let world = World::<Fake>::new(Route::Forms, 0);
    let course = world.folder().write("a/b.md", "---\ndraft: true\n---\nText").write("a/c.md", "");
    course.write("a/d.md", "[Soon](c.md)").ok("push");
    course.write("a/b.md", "Text").write("a/c.md", "More").ok("push").prints("2 created");
}

fn what_a_colleague_has_hidden_is_not_embedded(world: &World<impl Moodle>) {
    let course = world.folder().write("a/b.md", "SECRET").write("a/c.md", "Other");
    course.ok("push");
    world.moodle.edit("page", world.id_of("B"), Change::Visibility { visible: false });
    course.append("a/c.md", "\n\n![[b]]").fails("push").says("hidden or restricted in Moodle");
    assert!(!world.moodle.holds("page", world.id_of("C")).text("page").contains("SECRET"));
    world.moodle.edit("page", world.id_of("B"), Change::Visibility { visible: true });
    course.ok("push");
}

fn what_no_push_can_replace_is_named_too(world: &World<impl Moodle>) {
    let task = |line: &str| format!("---\nmod: assign\n{line}\n---\nTask");
    let course = world.folder().write("a/index.md", "Sum").write("a/b.md", "Text").write("a/c.md", "Other");
    course.write("a/t.md", task("attachments: [k.pdf]")).write("a/k.pdf", "%PDF").ok("push");
    course.write("a/b.md", "::: teacher\nText\n:::").write("a/t.md", task("# attachments: [k.pdf]"));
    course.write("a/c.md", "---\nvisible: false\n---\n```py file=no.py\n```");
    std::fs::rename(course.path("a/index.md"), course.path("a/_notes.md")).unwrap();
    let run =
        course.run("status").prints("`attachments: []` removes them").prints("`a/_notes.md` is private");
    assert_eq!(run.stdout.matches("still visible to students").count(), 4, "{}", run.stdout);
    course.write("a/t.md", task("attachments: [] # k.pdf")).write("a/index.md", "# A").run("push --prune");
    assert_eq!(["B", "C"].map(|name| is_visible(world, name)), [false, false]);
    assert!(world.moodle.holds("assign", world.id_of("T")).files.values().all(|files| files.is_empty()));
    course.run("status").never("still visible");
}

fn a_pull_keeps_what_keeps_a_file_private(world: &World<impl Moodle>) {
    let code = "Text\n\n```python\na = 1\n### BEGIN SOLUTION\nSECRET\n### END SOLUTION\n```\n";
    let course = world.folder().write("a/b.html", "<p>Text</p>\n<!-- <a href=\"k.pdf\">Key</a> -->");
    course.write("a/c.md", code).write("a/k.pdf", "%PDF").ok("push");
    for (name, file) in [("B", "a/b.html"), ("C", "a/c.md")] {
        let id = world.id_of(name);
        let text =
            world.moodle.holds("page", id).text("page").replace("Text", "Theirs").replace(">1<", ">2<");
        world.moodle.edit("page", id, Change::Text { area: "page", text: &text });
        course.ok(&format!("pull --only {file}"));
    }
    assert!(course.read("a/b.html").contains("<!-- <a href") && course.read("a/c.md").contains("SECRET"));
    assert_eq!(course.ok("push").stdout, "3 in sync\n");
}

fn a_pull_makes_no_public_copy_of_a_file_that_is_private_now(world: &World<impl Moodle>) {
    let course = world.folder().write("a/b.md", "Text").write("a/c.md", "Other").write("a/d.md", "More");
    course.write("a/e.md", "Stays").write("_old/x.md", "Note").ok("push");
    std::fs::rename(course.path("a/b.md"), course.path("a/_b.md")).unwrap();
    std::fs::rename(course.path("a/d.md"), course.path("_old/d.md")).unwrap();
    let run = course.write(".mdlignore", "c.md").run(&format!("pull {} .", world.ids.course));
    assert_eq!(run.stdout.matches("it is left out").count(), 3, "{}{}", run.stdout, run.stderr);
    assert_eq!(course.ok("status").stdout.matches("is still visible to students").count(), 3);
}

fn a_folder_that_comes_back_is_shown_as_the_plan_says(world: &World<impl Moodle>) {
    let course = world.folder().write("a/b.md", "Text").write("z/y.md", "Other");
    course.ok("push");
    std::fs::rename(course.path("a"), course.path("_a")).unwrap();
    course.ok("push --prune");
    std::fs::rename(course.path("_a"), course.path("a")).unwrap();
    course.ok("push --dry-run").prints("for the first time").prints("a/b.md (page)");
    course.ok("push");
    assert_eq!(["A", "B"].map(|name| is_visible(world, name)), [true, true]);
}

fn a_draft_does_not_show_along_with_its_section(world: &World<impl Moodle>) {
    let course = world.folder().write("a/index.md", "Sum").write("a/b.md", "Text").write("a/c.md", "Other");
    course.ok("push");
    course.write("a/index.md", "---\nvisible: false\n---\nSum").ok("push");
    course
        .write("a/index.md", "---\nvisible: true\n---\nSum")
        .write("a/b.md", "---\ndraft: true\n---\nText")
        .ok("push");
    assert_eq!(["A", "B", "C"].map(|name| is_visible(world, name)), [true, false, true]);
}

fn a_record_that_was_shown_is_hidden_again(world: &World<impl Moodle>) {
    let (course, name) = (world.folder(), "mdl record (please keep it, hidden)");
    course.write("a/b.md", "Text").ok("push");
    world.moodle.edit("page", world.id_of(name), Change::Visibility { visible: true });
    course.ok("status").prints("a push hides it again");
    course.ok("push").prints("hidden again");
    assert!(!is_visible(world, name));
    course.ok("push").never("record");
}

fn the_plan_sets_apart_what_students_will_see_for_the_first_time(world: &World<impl Moodle>) {
    let hidden = |visible: bool| format!("---\nvisible: {visible}\n---\nSum");
    let course =
        world.folder().write("a/b.md", "Text").write("a/e.md", "Same").write("z/index.md", hidden(false));
    course.write("z/y.md", "Later").write("z/x.md", hidden(false)).ok("push");
    course.ok("push --dry-run").never("first time");
    course
        .write("a/b.md", "[Data](d.csv)")
        .write("a/d.csv", "1")
        .write("a/c.md", "[More](m.csv)")
        .write("a/m.csv", "2");
    course.write("a/h.md", hidden(false)).write("a/e.md", "Edited").write("z/index.md", hidden(true));
    course.ok("push --dry-run").prints(
        "students will see for the first time:\n  a/b.md (the attachments d.csv)\n  a/c.md (page, with m.csv)\n  \
         z/index.md (section)\n  z/y.md (page)\n3 in sync",
    );
}

fn a_draft_with_a_written_id_is_named(world: &World<impl Moodle>) {
    let course = world.page("Text");
    course.ok("push");
    course.write("a.md", course.read("a.md").replace("mod:", "draft: true\nmod:"));
    course.ok("status").prints("still visible to students; hide it in Moodle");
    world.moodle.edit("page", world.ids.page, Change::Visibility { visible: false });
    course.ok("push").never("still visible");
}

#[test]
fn a_save_that_would_reveal_something_waits_for_a_push_on_command() {
    let saves = [
        ("Text\n\n> [!teacher]\n> It is SECRET", "Text\n\n> It is SECRET"),
        ("Text %%SECRET%%", "Text SECRET"),
        ("::: tip\nText\n:::", "::: tip\nText SECRET"),
        ("---\ndraft: true\n---\nText SECRET", "Text SECRET"),
        ("Text", "Text ![[_key]]"),
        ("Text %%SECRET.pdf%%", "Text [it](SECRET.pdf)"),
    ];
    for (before, after) in saves {
        let world = World::<Fake>::new(Route::Forms, 0);
        let course =
            world.folder().write("a/b.md", "Text").write("a/c.md", "Other").write("a/_key.md", "SECRET");
        course.ok("push");
        let mut watch = course.write("a/SECRET.pdf", "%PDF").write("a/b.md", before).watch("--push");
        watch.shows("/p/a/c.md", "in sync");
        let text = || world.moodle.holds("page", world.id_of("B")).text("page");
        course.write("a/b.md", after);
        watch.logs("a/b.md: not pushed");
        // A later save does not take it along.
        course.append("a/b.md", " More");
        eventually(|| {
            (watch.log().matches("a/b.md: not pushed").count() == 2).then_some(()).ok_or(watch.log())
        });
        assert_eq!(text(), "<p>Text</p>", "{after}");
        watch.press('p');
        eventually(|| crate::support::contains(text(), "SECRET"));
        course.write("a/b.md", course.read("a/b.md").replace("tip\n", "tip\n:::\n") + " Last");
        eventually(|| crate::support::contains(text(), "Last"));
    }
}

#[test]
fn a_save_waits_after_a_time_in_private_or_with_a_copy_of_a_private_file() {
    let detours: [fn(&Course, &Watch); 3] = [
        |course, watch| {
            course.write("a/b.md", "---\ndraft: true\n---\nText [it](sheet.pdf) SECRET");
            watch.logs("it is a draft");
            course.write("a/b.md", "Text [it](sheet.pdf) SECRET");
        },
        |course, watch| {
            std::fs::rename(course.path("a/b.md"), course.path("a/_b.md")).unwrap();
            course.append("a/_b.md", " SECRET").append("a/c.md", " More");
            watch.logs("a/c.md: pushed");
            std::fs::rename(course.path("a/_b.md"), course.path("a/b.md")).unwrap();
        },
        |course, _| _ = course.write("a/sheet.pdf", course.read("a/_key.pdf")),
    ];
    for detour in detours {
        let world = World::<Fake>::new(Route::Forms, 0);
        let course = world.folder().write("a/b.md", "Text [it](sheet.pdf)").write("a/c.md", "Other");
        course.write("a/sheet.pdf", "%PDF 1 %%EOF").write("a/_key.pdf", "%PDF SECRET %%EOF").ok("push");
        let watch = course.watch("--push");
        watch.shows("/p/a/b.md", "in sync");
        detour(course, &watch);
        watch.logs("a/b.md: not pushed, since students would get something that was private");
    }
}

#[test]
fn a_save_waits_if_it_embeds_what_was_a_draft() {
    let world = World::<Fake>::new(Route::Forms, 0);
    let course = world.folder().write("a/b.md", "Text").write("a/next.md", "---\ndraft: true\n---\nSECRET");
    course.ok("push");
    let watch = course.watch("--push");
    watch.shows("/p/a/b.md", "in sync");
    course.write("a/next.md", "SECRET").write("a/b.md", "Text ![[next]]");
    watch.logs("a/b.md: not pushed, since students would get something that was private");
}

#[test]
fn a_save_waits_if_it_uncovers_part_of_a_file_or_a_typst_comment() {
    let typst = "#metadata((mod: \"page\")) <frontmatter>\nText\n";
    let saves = [
        ("a/b.md", "![[_p#Task]]".into(), "a/_p.md", "## Task\nText\n\nSECRET".into()),
        ("a/b.md", "```py file=_g.py lines=1\n```".into(), "a/_g.py", "SECRET".into()),
        ("a/b.typ", format!("{typst}// SECRET"), "a/b.typ", format!("{typst}SECRET")),
        ("a/b.typ", format!("{typst}#if false [SECRET]"), "a/b.typ", format!("{typst}SECRET")),
    ];
    for (page, before, saved, after) in saves {
        let world = World::<Fake>::new(Route::Forms, 0);
        let course =
            world.folder().write("a/_p.md", "## Task\nText\n\n## Key\nSECRET").write("a/c.md", "Other");
        course.write("a/_g.py", "Text\nSECRET").write(page, before).ok("push");
        let mut watch = course.watch("--push");
        watch.shows(&format!("/p/{page}"), "in sync");
        let text = || world.moodle.holds("page", world.id_of("B")).text("page");
        course.write(saved, after);
        watch.logs(&format!("{page}: not pushed"));
        assert!(!text().contains("SECRET"));
        watch.press('p');
        eventually(|| crate::support::contains(text(), "SECRET"));
    }
}

fn a_copy_of_a_private_file_is_not_created_unasked(world: &World<impl Moodle>) {
    let course =
        world.folder().write("a/b.md", "Text <!-- scheme.md -->").write("a/scheme.md", "One mark each");
    course
        .write("a/_final.pdf", "%PDF 1")
        .write("a/slides.pdf", "%PDF 2")
        .write("_site/slides.pdf", "%PDF 2");
    course.write("a/Copy of _final.pdf", "%PDF 1").write("b/scheme2.md", "One mark each");
    course.fails("push").says("mdl adopt b/scheme2.md new").says("`a/Copy of _final.pdf` is held");
    let names: Vec<_> = world.moodle.outline().into_iter().map(|row| row.name.to_lowercase()).collect();
    assert!(names.contains(&"slides".into()), "{names:?}");
    assert!(!names.iter().any(|name| name.contains("final") || name.contains("scheme")), "{names:?}");
}

fn attachments_that_the_file_no_longer_names_are_named(world: &World<impl Moodle>) {
    let task = |keys: &str| format!("---\nmod: assign\n{keys}\n---\nSum it.");
    let course = world.folder().write("a/b.md", task("attachments: [data.csv]")).write("a/data.csv", "1");
    course.ok("push");
    std::fs::rename(course.path("a/data.csv"), course.path("a/_data.csv")).unwrap();
    course.write("a/b.md", task("")).ok("status").prints("`attachments: []` removes them");
    course.write("a/b.md", task("attachments: []")).ok("push");
    course.write("a/b.md", task("")).ok("status").never("still visible");
}

#[test]
fn a_comment_that_is_read_as_none_is_an_error() {
    let course = crate::support::Course::new();
    course.module("a.md", "page", 1, "Sum it. %% It is 4.2 %%").fails("check").says("not read as one");
    course.module("a.md", "page", 1, "for %%i in (x) do echo %%i, or `%% so %%`").ok("check");
    let course = crate::support::Course::with(&[
        ("mdl.toml", "layout = 'folders'"),
        ("a/b.md", "---\nmod: page\npage: _b.html\n---\n"),
    ]);
    course.write("a/_b.html", "<p>Sum it. %% It is 4.2 %%</p>").fails("check").says("not read as one");
}

fn show_leaves_what_somebody_has_hidden(world: &World<impl Moodle>) {
    let course = world.folder();
    course.write("mdl.toml", course.read("mdl.toml").replace("visible = true", ""));
    course.write("a/one.md", "First").write("a/two.md", "Second").write("a/three.md", "Third");
    course.write("a/mid.md", "---\nvisible: false\n---\nSoon").write("a/mid.pdf", "%PDF").ok("push --show");
    course.write("a/one.md", "---\nvisible: false\n---\nFirst").ok("push");
    world.moodle.edit("page", world.id_of("Three"), Change::Visibility { visible: false });
    std::fs::rename(course.path("a/mid.md"), course.path("a/exam.md")).unwrap();
    course.write("a/one.md", "First").write("a/two.md", "![[three]]").write("a/four.md", "Fourth");
    course.fails("push --show a").says("what somebody has hidden").says("hidden or restricted in Moodle");
    let shown = || ["One", "Three", "Mid", "Four"].map(|name| is_visible(world, name));
    assert_eq!(shown(), [false, false, false, true]);
    course.ok("push --show a/one.md");
    assert_eq!(shown(), [true, false, false, true]);
}

fn what_may_go_with_something_private_is_not_created_unasked(world: &World<impl Moodle>) {
    let course =
        world.folder().write("w/index.md", "---\ndraft: true\n---\nSoon").write("w/paper.pdf", "%PDF 1");
    course.write("a/notes.md", "Read").ok("push");
    std::fs::rename(course.path("w/index.md"), course.path("w/overview.md")).unwrap();
    course
        .write("a/exam.md", "---\nvisible: false\n---\n[A](part.md), [paper](resit.pdf), [notes](notes.md)");
    course.write("a/part.md", "Split it").write("a/resit.pdf", "%PDF 2").write("a/resit.docx", "PK");
    course.write("a/sheet.md", "Sum\n\n::: teacher\n7\n:::").write("a/export/sheet.pdf", "%PDF 3");
    course.write("a/resit.typ", "Paper").write("a/exam-v2.pdf", "%PDF 4").write("a/resit-v2.pdf", "%PDF 5");
    course.fails("push").says("seems to go with `a/exam.md`");
    let rows = world.moodle.outline().into_iter().filter(|row| row.visible);
    let names: Vec<_> = rows
        .map(|row| row.name)
        .filter(|name| ["Notes", "Exam v2", "Part", "Resit", "Resit v2", "Sheet", "Paper"].contains(&&**name))
        .collect();
    assert_eq!(names, ["Notes", "Sheet"]);
    ["a/part.md", "w"].iter().for_each(|path| drop(course.ok(&format!("adopt {path} new"))));
    course.run("push");
    assert_eq!(["Part", "Paper"].map(|name| is_visible(world, name)), [true; 2]);
}

fn an_edit_of_a_hidden_file_waits_while_moodle_shows_it(world: &World<impl Moodle>) {
    let course = world.folder().write("a/test.md", "---\nvisible: false\n---\nTask");
    course.ok("push");
    world.moodle.edit("page", world.id_of("Test"), Change::Visibility { visible: true });
    course.append("a/test.md", " SECRET").fails("push");
    assert!(!world.moodle.holds("page", world.id_of("Test")).text("page").contains("SECRET"));
    course.write("a/test.md", "---\nvisible: true\n---\nTask two").ok("push").prints("pushed");
}

fn pruning_forgets_no_hiding_and_a_dropped_part_is_held(world: &World<impl Moodle>) {
    let hidden = "#metadata((visible: false))<frontmatter>\nExam\n";
    let course = world.folder().write("a/b.md", "Text").write("a/q1.typ", "Sum");
    course.write("a/exam.typ", format!("{hidden}#include \"q1.typ\"")).ok("push");
    world.moodle.edit("page", world.id_of("B"), Change::Visibility { visible: false });
    std::fs::rename(course.path("a/b.md"), course.path("a/_b.md")).unwrap();
    course.ok("push --prune");
    std::fs::rename(course.path("a/_b.md"), course.path("a/b.md")).unwrap();
    course.write("a/exam.typ", hidden).run("push");
    course.run("push --show");
    assert!(!world.moodle.outline().iter().any(|row| ["B", "Q1"].contains(&&*row.name) && row.visible));
}

fn an_edit_goes_out_only_with_the_hiding_that_covers_it(world: &World<impl Moodle>) {
    const HIDDEN: &str = "---\nvisible: false\n---";
    let course = world.folder().write("a/one.md", "Cables carry bits.").write("b/two.md", "Radio is shared.");
    course.write("b/three.md", "Light is fast in glass.").write("exam/index.md", HIDDEN).ok("push");
    let has_secret = |name| world.moodle.holds("page", world.id_of(name)).text("page").contains("SECRET");
    course.write("a/index.md", HIDDEN).append("a/one.md", " SECRET");
    course.fails("push a/one.md").says("students can still open it");
    assert!(!has_secret("One"));
    let watch = course.watch("--push");
    std::fs::remove_file(course.path("b/two.md")).unwrap();
    course.write("exam/two.md", "Radio is shared. SECRET");
    watch.shows("/p/exam/two.md", "Students can still open this");
    watch.logs("exam/two.md: failed");
    assert!(!has_secret("Two"));
    drop(watch);
    course.ok("push");
    assert!(["One", "Two"].into_iter().all(has_secret));
    let outline = ["A (hidden)", " One", "B", " Three", "Exam (hidden)", " Two"];
    let drawn = crate::targets::drawn(&world.moodle.outline());
    // Only a real Moodle marks what stands in a hidden section.
    assert!(
        drawn.len() == outline.len() && drawn.iter().zip(outline).all(|(row, start)| row.starts_with(start)),
        "{drawn:?}"
    );
}

fn a_private_text_that_is_renamed_is_not_created_unasked(world: &World<impl Moodle>) {
    let course = world.folder().write("a/b.md", "Text\n\n::: teacher\n[Rubric](rubric.md)\n:::");
    course.write("a/rubric.md", "One mark each").ok("push");
    std::fs::rename(course.path("a/rubric.md"), course.path("a/rubric20.md")).unwrap();
    course.fails("push").says("mdl adopt a/rubric20.md new");
}

fn what_would_show_along_with_a_section_is_named(world: &World<impl Moodle>) {
    let course = world.folder().write("a/one.md", "Cables carry bits.").write("a/two.md", "Radio is shared.");
    course.write("a/three.md", "Light is fast in glass.").ok("push");
    course.write("a/index.md", "---\nvisible: false\n---").ok("push");
    course.write("a/one.md", "---\ndraft: true\n---\nCables carry bits.").ok("push").prints("shows again if");
    std::fs::rename(course.path("a/two.md"), course.path("a/_two.md")).unwrap();
    course
        .write("a/index.md", "---\nvisible: true\n---")
        .ok("push --dry-run")
        .prints("(\"Two\") (has no file in that section");
}

fn a_merge_does_not_show_edits_of_a_hidden_file(world: &World<impl Moodle>) {
    let course = world.folder().write("a/exam.md", "---\nvisible: false\n---\nTask");
    course.ok("push");
    world.moodle.edit("page", world.id_of("Exam"), Change::Visibility { visible: true });
    course.append("a/exam.md", " SECRET").fails("pull --merge").says("somebody has shown it");
    course.fails("push");
    assert!(!world.moodle.holds("page", world.id_of("Exam")).text("page").contains("SECRET"));
}

fn a_pull_neither_copies_a_broken_file_nor_forgets_a_hiding(world: &World<impl Moodle>) {
    let (course, pull) = (world.folder().write("a/b.md", "Text"), format!("pull {} .", world.ids.course));
    course.ok("push");
    course.write("a/b.md", "---\ndraft: true\ntitle: a: b\n---\nText").fails(&pull).says("a second time");
    assert!(!course.path("a/b-2.md").exists());
    world.moodle.edit("page", world.id_of("Page one"), Change::Visibility { visible: false });
    let pulled = course.write("a/b.md", "Text").ok(&pull);
    let path = pulled.stdout.lines().find_map(|line| line.split_once("page-one.md")).unwrap().0.to_owned()
        + "page-one.md";
    course.write(&path, course.read(&path).replace("visible: false\n", "")).run("push --show");
    assert!(!is_visible(world, "Page one"));
}

fn a_pull_of_a_document_leaves_no_copy_to_publish(world: &World<impl Moodle>) {
    let course = world.folder().write("a/exam.pdf", "%PDF 1");
    course.ok("push");
    let (id, before) = (world.id_of("Exam"), world.moodle.outline().len());
    world.moodle.edit("resource", id, Change::File { area: "files", name: "exam.pdf", content: "%PDF 22" });
    course.ok("pull --merge");
    assert_eq!(course.read("a/exam.pdf"), "%PDF 22");
    world.moodle.edit(
        "resource",
        id,
        Change::File { area: "files", name: "exam-v2.pdf", content: "%PDF 333" },
    );
    world.moodle.edit("resource", id, Change::Removal { area: "files", remove: "exam.pdf" });
    course.fails("pull --merge").says(".mdl/backups");
    course.run("push");
    assert_eq!(world.moodle.outline().len(), before);
}

fn a_merge_does_not_show_a_folder(world: &World<impl Moodle>) {
    let course =
        world.folder().write("a/index.md", "---\nvisible: false\n---\n# Exams").write("a/paper.md", "Tasks");
    course.ok("push");
    world.moodle.edit("section", world.id_of("Exams"), Change::Visibility { visible: true });
    course.fails("pull --merge").says("visible: true");
    course.run("push");
    assert!(!is_visible(world, "Paper"));
}

fn a_new_version_of_a_file_stays_in_its_hidden_activity(world: &World<impl Moodle>) {
    let manifest = |name: &str| format!("---\nmod: resource\nfile: {name}\n---\n# Mock");
    let course = world.folder().write("a/mock.md", manifest("paper.pdf")).write("a/paper.pdf", "%PDF 1");
    course.ok("push");
    let (id, before) = (world.id_of("Mock"), world.moodle.outline().len());
    world.moodle.edit("resource", id, Change::Visibility { visible: false });
    course
        .write("a/mock.md", manifest("v2.pdf"))
        .write("a/v2.pdf", "%PDF 22")
        .fails("push")
        .says("a/paper.pdf");
    assert_eq!((world.id_of("Mock"), world.moodle.outline().len()), (id, before));
    assert!(!is_visible(world, "Mock"));
    course
        .write("a/_key.pdf", "%PDF key")
        .write("a/v2.pdf", "%PDF key")
        .run("push --dry-run")
        .says("the very bytes");
}

#[test]
fn a_pull_says_that_it_brings_back_what_was_taken_back() {
    let world = World::<Fake>::new(Route::Forms, 0);
    let answer = "The answer is forty two.";
    let course = world.folder().write("a/n.md", format!("Task\n\n{answer}"));
    course.ok("push");
    let text = format!("<p>Hard task</p><p>{answer}</p>");
    world.moodle.edit("page", world.id_of("N"), Change::Text { area: "page", text: &text });
    course.write("a/n.md", format!("Task\n\n::: teacher\n{answer}\n:::"));
    course.fails("pull --only a/n.md").says("words that this file keeps private");
}
