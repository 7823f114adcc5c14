//! Edits made in Moodle: status, holding, forcing, backups.

use crate::support::{Change, Moodle, Route, SVG, World, sha1};

on_routes! {
    each_state_is_told: plugin reading forms,
    an_edit_in_moodle_is_held_then_forced_then_restored: plugin reading forms,
    a_file_added_in_moodle_is_held_and_backed_up: plugin reading forms,
    what_a_colleague_pushed_is_in_sync: plugin reading forms,
    the_first_push_backs_up_what_it_replaces: plugin reading forms,
    what_cannot_be_read_is_unchecked_and_warned_of: plugin,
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
        .prints("(unchecked: intro)")
        .says("`activity` is left out of a.md")
        .says("MOODLE_READ_TOKEN");
    course.ok("push --dry-run").says("`activity` is left out of a.md");
    course.watch("--push").logs("`activity` is left out of a.md");
    course.ok("push");
    course.append("a.md", " two").ok("push").never("left out");
}

fn upload_is_unconditional_but_keeps_a_backup(world: &World<impl Moodle>) {
    world.page("Ours").ok("push");
    world.edit_page("page", "<p>Theirs</p>");
    assert_eq!(world.course.ok("upload a.md").stdout, "a.md: uploading...\n");
    assert_eq!(world.held_page().text("page"), "Ours");
    world.course.ok(&format!("restore {}", last_backup(world)));
    assert_eq!(world.held_page().text("page"), "<p>Theirs</p>");
}
