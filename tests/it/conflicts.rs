//! Edits made in Moodle: status, holding, forcing, backups.

use crate::fake::Fake;
use crate::support::{Change, Course, Moodle, Route, SVG, World, sha1};

on_routes! {
    each_state_is_told: plugin reading forms,
    an_edit_in_moodle_is_held_then_forced_then_restored: plugin reading forms,
    a_file_added_in_moodle_is_held_and_backed_up: plugin reading forms,
    what_a_colleague_pushed_is_in_sync: plugin reading forms,
    the_first_push_backs_up_what_it_replaces: plugin reading forms,
    what_cannot_be_read_is_unchecked_and_warned_of: plugin,
    restoring_keeps_an_unreadable_text_and_removes_added_files: plugin,
    a_text_that_was_only_respelled_is_no_conflict_but_is_backed_up: reading forms,
    the_folder_above_a_course_stands_for_it: reading,
    upload_is_unconditional_but_keeps_a_backup: reading forms,
}

fn states(world: &World<impl Moodle>) -> Vec<String> {
    let json = world.course.run("status --json").json();
    json.as_array().unwrap().iter().map(|module| module["state"].as_str().unwrap().to_owned()).collect()
}

/// The id of the newest backup.
fn last_backup(world: &World<impl Moodle>) -> String {
    world.course.ok("restore").stdout.lines().last().unwrap().split(' ').next().unwrap().into()
}

fn each_state_is_told(world: &World<impl Moodle>) {
    let World { course, moodle, ids, .. } = world;
    world.page("One").module("b.md", "label", ids.label, "One").module(
        "c.md",
        "section",
        ids.sections[1],
        "One",
    );
    course
        .write("d.md", "---\nmod: page\ndraft: true\n---\nLater")
        .write("e.yaml", "mod: page\ncmid: 7\npage: gone.md");
    assert_eq!(states(world), ["never pushed", "never pushed", "never pushed", "draft", "error"]);
    course.ok("push a.md b.md c.md d.md");
    assert_eq!(states(world)[..3], ["in sync"; 3]);
    course.append("a.md", " two").append("b.md", " two");
    moodle.edit("label", ids.label, Change::Text { area: "intro", text: "<p>Theirs</p>" });
    moodle.edit("section", ids.sections[1], Change::Text { area: "summary", text: "<p>Theirs</p>" });
    assert_eq!(states(world)[..3], ["changed here", "changed in both", "changed in Moodle"]);
    course.ok("diff b.md").prints("-<p>Theirs</p>\n+<p>One two</p>");
}

fn an_edit_in_moodle_is_held_then_forced_then_restored(world: &World<impl Moodle>) {
    let course = world.page("Ours").module("b.md", "label", world.ids.label, "Label");
    course.ok("push");
    world.edit_page("page", "<p>Theirs</p>");
    course.append("a.md", " again").append("b.md", " again");
    course.fails("push --dry-run").prints("a.md: would be held");
    course.fails("push").prints("a.md: held").prints("-<p>Theirs</p>").prints("b.md: pushed");
    assert_eq!(world.held_page().text("page"), "<p>Theirs</p>");

    course.ok("push --force");
    assert_eq!(world.held_page().text("page"), "Ours again");
    course.ok(&format!("restore {}", last_backup(world)));
    assert_eq!(world.held_page().text("page"), "<p>Theirs</p>");
    assert_eq!(states(world), ["changed in Moodle", "in sync"]);
}

fn a_file_added_in_moodle_is_held_and_backed_up(world: &World<impl Moodle>) {
    let World { course, moodle, ids, .. } = world;
    course
        .write("f.yaml", format!("mod: folder\ncmid: {}\nfiles: [ours.txt]", ids.folder))
        .write("ours.txt", "1")
        .ok("push");
    moodle.edit("folder", ids.folder, Change::File { area: "files", name: "theirs.txt", content: "theirs" });
    course.write("ours.txt", "2").fails("push").prints("-theirs.txt");
    course.ok("push --force");
    assert_eq!(moodle.holds("folder", ids.folder).names("files"), ["ours.txt"]);
    course.ok(&format!("restore {}", last_backup(world)));
    assert_eq!(moodle.holds("folder", ids.folder).files["files"]["theirs.txt"], sha1("theirs"));
}

fn what_a_colleague_pushed_is_in_sync<M: Moodle>(world: &World<M>) {
    world.page("One").write("fig.svg", SVG).ok("push");
    // Makes sure that the colleague's push is not within the second of ours.
    world.edit_page("intro", "");
    let colleague = World::<M>::checkout(&world.ids, world.route);
    colleague
        .module("a.md", "page", world.ids.page, "Two ![](fig.svg)")
        .write("fig.svg", SVG)
        .ok("upload a.md");
    assert_eq!(world.page("Two ![](fig.svg)").ok("push").stdout, "1 in sync\n");
}

fn the_first_push_backs_up_what_it_replaces(world: &World<impl Moodle>) {
    world.edit_page("page", "<p>Years of work</p>");
    world.page("New").ok("push").prints("backup");
    world.page("Newer").ok("push").never("backup");
    let saved = world.course.files(".mdl/backups");
    assert!(
        saved.values().any(|bytes| String::from_utf8_lossy(bytes).contains("<p>Years of work</p>")),
        "{:?}",
        saved.keys()
    );
}

fn what_cannot_be_read_is_unchecked_and_warned_of(world: &World<impl Moodle>) {
    assert_eq!(world.route, Route::Plugin);
    let course = world.course.module("a.md", "assign", world.ids.assign, "Task");
    course
        .ok("status")
        .prints("(unchecked: intro, activity)")
        .says("`activity` is left out of a.md")
        .says("MOODLE_READ_TOKEN");
    course.ok("push --dry-run").says("`activity` is left out of a.md");
    course.watch("--push").logs("`activity` is left out of a.md");
    course.ok("push");
    course.append("a.md", " two").ok("push").prints("activity sent empty").never("left out");
}

fn upload_is_unconditional_but_keeps_a_backup(world: &World<impl Moodle>) {
    world.page("Ours").ok("push");
    world.edit_page("page", "<p>Theirs</p>");
    assert_eq!(world.course.ok("upload a.md").stdout, "a.md: uploading...\n");
    assert_eq!(world.held_page().text("page"), "Ours");
    world.course.ok(&format!("restore {}", last_backup(world)));
    assert_eq!(world.held_page().text("page"), "<p>Theirs</p>");
}

fn restoring_keeps_an_unreadable_text_and_removes_added_files(world: &World<impl Moodle>) {
    let World { course, moodle, ids, .. } = world;
    world.edit_page("page", "<p>Theirs</p>");
    course.write("a.yaml", format!("mod: page\ncmid: {}\nintro: i.html\npage: p.md", ids.page));
    course.write("i.html", "Intro").write("p.md", "![](fig.svg)").write("fig.svg", SVG).ok("push");
    course.ok(&format!("restore {}", last_backup(world))).says("`intro` cannot be read");
    let page = moodle.holds("page", ids.page);
    assert_eq!(
        (page.text("intro"), page.text("page"), page.names("page")),
        ("Intro".into(), "<p>Theirs</p>".into(), vec![])
    );
}

fn a_text_that_was_only_respelled_is_no_conflict_but_is_backed_up(world: &World<impl Moodle>) {
    let course = world.course.write("a.yaml", format!("mod: page\ncmid: {}\npage: a.html", world.ids.page));
    course.write("a.html", "<p style='margin:0'>One\ntwo</p>").ok("push");
    world.edit_page("page", "<p style=\"margin: 0;\">One two</p>");
    course.write("a.html", "<p>Three</p>").ok("push").prints("backup");
}

fn the_folder_above_a_course_stands_for_it(world: &World<impl Moodle>) {
    let course =
        world.course.module("net/a.md", "page", world.ids.page, "Ours").write("README.md", "# Notes");
    course.ok("push net");
    world.edit_page("page", "<p>Theirs</p>");
    course.fails("push").prints("net/a.md: held");
    assert!(!course.path(".mdl").exists());
    course.write("net/mdl.toml", "").module("b.md", "label", world.ids.label, "Other");
    course.ok("push").says("`net` is a course of its own");
    assert_eq!(world.held_page().text("page"), "<p>Theirs</p>");
}

#[test]
fn a_look_through_the_plugin_does_not_forget_name_and_visibility() {
    let world = World::<Fake>::new(Route::Forms, 0);
    let course = world
        .course
        .write("a.yaml", "mod: page\ncmid: 4\nname: Exam\nvisible: true\npage: a.html")
        .write("a.html", "Text");
    course.ok("push");
    course.write("mdl.toml", "route = 'plugin'").ok(&format!("status --token {}", world.ids.token));
    world.moodle.site().entry("page", 4).unwrap().visible = false;
    course.write("mdl.toml", "").fails("push").prints("held");
}

#[test]
fn state_that_was_kept_in_a_folder_below_still_counts() {
    let world = World::<Fake>::new(Route::Reading, 0);
    let course =
        world.course.module("x/y/z/a.md", "page", 4, "Ours").module("other/b.md", "label", 3, "Ours");
    course.ok("push x/y/z");
    world.edit_page("page", "<p>Theirs</p>");
    course.fails("push").prints("x/y/z/a.md: held");
}

#[test]
fn a_course_does_not_follow_the_login_to_another_site() {
    let (first, second, course) = (Fake::start(0), Fake::start(0), Course::new());
    let log_in =
        |site: &Fake| course.run_with(&format!("login {}", site.seeded().url), &site.seeded().token).exits(0);
    log_in(&first);
    course.module("a.md", "page", 4, "Text").ok("push");
    course.ok("logout");
    log_in(&second);
    course.fails("push").says("only been used with another site");
}

/// With Moodle's own editor, in Chromium.
mod real {
    use super::*;
    use crate::support::{Browser, Real};

    #[test]
    #[ignore = "needs a real Moodle and Chromium"]
    fn saving_the_form_is_no_conflict_but_an_edit_in_it_is() {
        let (world, browser) = (World::<Real>::new(Route::Reading, 0), Browser::start());
        let body = "## Aims\n\nIt halves\nthe `net` at $x$.\n\n- [ ] a\n\n| a |\n|---|\n| b |\n\n> [!TIP]\n> ![](fig.svg)\n\n```python\nx = {1}\n```\n";
        let course = world.page(body).write("fig.svg", SVG).write("mdl.toml", "markdown = 'html'");
        course.ok("push");
        let tab = browser.log_in(&world.ids, &world.ids.teacher);
        let save = |word: &str| {
            tab.go(&format!("{}/course/modedit.php?update={}", world.ids.url, world.ids.page));
            tab.until("!!window.tinymce?.get('id_page')?.initialized");
            tab.eval(&format!("const editor = tinymce.get('id_page'); editor.setContent(editor.getContent().replace('halves', '{word}')); editor.save()"));
            tab.click("[name=submitbutton2]");
            tab.until("location.pathname.endsWith('/course/view.php')");
        };
        let pushed = world.held_page().text("page");
        save("halves");
        assert_ne!(world.held_page().text("page"), pushed);
        assert_eq!(course.ok("diff").stdout, "");
        save("doubles");
        let held = course.fails("push").prints("-<p>It doubles");
        assert_eq!(held.stdout.lines().filter(|line| line.starts_with("-<")).count(), 1, "{}", held.stdout);
        course.ok("push --force");
        assert_eq!(world.held_page().text("page"), pushed);
        course.ok(&format!("restore {}", last_backup(&world)));
        world.page_becomes("doubles");
        course.ok("pull --only a.md");
        assert!(
            course.read("a.md").ends_with(&body[body.find("- [ ]").unwrap()..]),
            "{}",
            course.read("a.md")
        );
    }
}
