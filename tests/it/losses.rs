//! Ways in which a push or a pull could lose someone's work, or publish what was withdrawn.

use crate::fake::site::Entry;
use crate::fake::{Fake, Fault};
use crate::support::{Change, Course, Moodle, Route, SVG, World, sha1};

on_routes! {
    a_deleted_file_is_backed_up_whoever_wrote_it: plugin reading forms,
    upload_from_a_fresh_checkout_backs_up_the_files_that_it_deletes: plugin forms,
    files_that_a_manifest_starts_to_list_are_held: reading forms,
    a_text_that_a_manifest_starts_to_give_is_held: reading forms,
    a_first_image_does_not_remove_a_colleagues: plugin reading forms,
    a_part_that_is_empty_or_ours_is_taken_over: reading forms,
    a_withdrawn_file_leaves_a_list_with_gaps_and_comments: reading forms,
    a_page_in_a_sections_folder_is_created_there: forms,
}

fn is_backed_up(course: &Course, content: &str) -> bool {
    course.files(".mdl/backups").values().any(|bytes| String::from_utf8_lossy(bytes).contains(content))
}

fn a_deleted_file_is_backed_up_whoever_wrote_it(world: &World<impl Moodle>) {
    let course = world.page("[Sheet](sheet.pdf)").write("sheet.pdf", "the only copy");
    course.ok("push");
    std::fs::remove_file(course.path("sheet.pdf")).unwrap();
    let pushed = world.page("No sheet.").ok("push").stdout;
    assert!(world.held_page().names("page").is_empty());
    course.ok(&format!("restore {}", pushed.split_once("backup ").unwrap().1.split(')').next().unwrap()));
    assert_eq!(world.held_page().files["page"]["sheet.pdf"], sha1("the only copy"));
    assert!(world.held_page().text("page").contains("sheet.pdf"));
}

fn upload_from_a_fresh_checkout_backs_up_the_files_that_it_deletes(world: &World<impl Moodle>) {
    let World { course, moodle, ids, .. } = world;
    moodle.edit("folder", ids.folder, Change::File { area: "files", name: "theirs.txt", content: "rubric" });
    course.write("f.yaml", format!("mod: folder\ncmid: {}\nfiles: [a.txt]", ids.folder)).write("a.txt", "1");
    course.ok("upload f.yaml");
    assert!(is_backed_up(course, "rubric"));
}

fn assignment<'w>(world: &'w World<impl Moodle>, keys: &str) -> &'w Course {
    world.course.write("a.md", format!("---\nmod: assign\ncmid: {}\n{keys}---\nTask\n", world.ids.assign))
}

fn files_that_a_manifest_starts_to_list_are_held(world: &World<impl Moodle>) {
    let World { course, moodle, ids, .. } = world;
    assignment(world, "").ok("push");
    moodle.edit("assign", ids.assign, Change::File { area: "files", name: "rubric.txt", content: "rubric" });
    assignment(world, "attachments: [data.csv]\n").write("data.csv", "1,2");
    for _ in 0..2 {
        course.fails("push").prints("a.md: held").prints("-rubric.txt");
    }
    assert_eq!(moodle.holds("assign", ids.assign).names("files"), ["rubric.txt"]);
    course.ok("push --force");
    assert!(is_backed_up(course, "rubric"));
}

fn a_text_that_a_manifest_starts_to_give_is_held(world: &World<impl Moodle>) {
    world.page("Ours").ok("push");
    world.edit_page("intro", "<p>Theirs</p>");
    let manifest = format!("---\nmod: page\ncmid: {}\nintro: i.html\npage: a.md\n---\nOurs", world.ids.page);
    world.course.write("a.md", manifest).write("i.html", "Mine").fails("push").prints("a.md: held");
    assert_eq!(world.held_page().text("intro"), "<p>Theirs</p>");
}

fn a_first_image_does_not_remove_a_colleagues(world: &World<impl Moodle>) {
    world.page("Ours").ok("push");
    world.moodle.edit("page", world.ids.page, Change::File { area: "page", name: "t.svg", content: SVG });
    world.page("Ours ![](fig.svg)").write("fig.svg", SVG).fails("push").prints("a.md: held");
    assert_eq!(world.held_page().names("page"), ["t.svg"]);
}

fn a_part_that_is_empty_or_ours_is_taken_over(world: &World<impl Moodle>) {
    world.course.write("a.csv", "1").write("b.csv", "2");
    for keys in ["", "attachments: [a.csv]\n", "", "attachments: [b.csv]\nname: Task\nvisible: false\n"] {
        assignment(world, keys).ok("push");
    }
    assert_eq!(world.moodle.holds("assign", world.ids.assign).names("files"), ["b.csv"]);
}

#[test]
fn a_setting_that_a_manifest_starts_to_give_is_held_if_a_colleague_changed_it() {
    let world = World::<Fake>::new(Route::Forms, 0);
    assignment(&world, "").ok("push");
    world.moodle.site().entry("assign", 1).unwrap().name = "Theirs".into();
    world.course.ok("push");
    assignment(&world, "name: Ours\n").fails("push").prints("a.md: held");
    assert_eq!(world.moodle.holds("assign", 1).name, "Theirs");
}

fn a_withdrawn_file_leaves_a_list_with_gaps_and_comments(world: &World<impl Moodle>) {
    let World { course, moodle, ids, .. } = world;
    let list = "attachments:\n  - task.txt\n\n# Only after the exam.\n  - solution.txt\n# Kept.\ntitle: x\n";
    assignment(world, list).write("task.txt", "1").write("solution.txt", "42").ok("push");
    moodle.edit("assign", ids.assign, Change::Removal { area: "files", remove: "solution.txt" });
    course.ok("pull --only a.md");
    assert!(course.read("a.md").contains("attachments:\n  - task.txt\n# Kept.\ntitle: x\n---\n"));
    course.write("task.txt", "2").ok("push");
    assert_eq!(moodle.holds("assign", ids.assign).names("files"), ["task.txt"]);
}

#[test]
fn a_pull_that_could_not_take_moodles_side_records_no_agreement() {
    let world = World::<Fake>::new(Route::Reading, 0);
    // Moodle's text still names the file, so the file beside the source is attached again.
    let course = world.page("[Key](key.txt)").write("key.txt", "42");
    course.ok("push");
    world.moodle.edit("page", 4, Change::Removal { area: "page", remove: "key.txt" });
    course.fails("pull --only a.md").says("page files");
    course.append("a.md", " More.").fails("push").prints("held");
    assert!(world.held_page().names("page").is_empty());
}

#[test]
fn a_pulled_text_that_would_not_go_back_whole_is_held() {
    let world = World::<Fake>::new(Route::Reading, 0);
    world.edit_page("page", "<html><head><style>p { color: red }</style></head><body>Text</body></html>");
    world.course.ok("pull 2").says("`page`");
    world.course.append("01-new-section/04-page-one/page.html", " ").fails("push").prints("held");
}

fn new_label(world: &World<Fake>) -> &Course {
    world.course.write("n.md", "---\nmod: label\nname: Note\nsection: 12\n---\nOurs")
}

fn failed_creation() -> World<Fake> {
    let world = World::<Fake>::new(Route::Forms, 0);
    world.moodle.hook(|asked, _| asked.is_write.then_some(Fault::Answer(503, "")));
    new_label(&world).fails("push");
    world.moodle.heal();
    world
}

fn add_label(world: &World<Fake>, name: &str) {
    let mut site = world.moodle.site();
    let last = site.entries.iter().rposition(|entry| entry.number == 1).unwrap();
    site.entries.insert(last + 1, Entry::new("label", 50, 1, name));
    site.edit("label", 50, Change::Text { area: "intro", text: "Theirs" });
}

fn labels(world: &World<Fake>) -> Vec<String> {
    let site = world.moodle.site();
    site.modules().filter(|module| module.kind == "label").map(|label| label.held().text("intro")).collect()
}

#[test]
fn a_retried_creation_does_not_take_a_colleagues_label() {
    let world = failed_creation();
    add_label(&world, "Theirs");
    world.course.ok("push").prints("1 created");
    assert_eq!(labels(&world), ["", "Theirs", "Ours"]);
}

#[test]
fn a_namesake_with_other_content_is_neither_taken_nor_doubled() {
    let world = failed_creation();
    add_label(&world, "Note");
    world.course.fails("push").says("module 50").says("--force");
    assert_eq!(labels(&world), ["", "Theirs"]);
    world.course.ok("push --force").prints("1 created");
    assert_eq!(labels(&world), ["", "Theirs", "Ours"]);
}

#[test]
fn an_edit_to_a_module_whose_creation_went_unanswered_is_not_overwritten() {
    let world = World::<Fake>::new(Route::Forms, 0);
    let mut is_down = false;
    world.moodle.hook(move |asked, _| {
        let fault = if is_down { Some(Fault::Dropped) } else { asked.is_write.then_some(Fault::ReplyLost) };
        is_down = fault.is_some();
        fault
    });
    new_label(&world).fails("push");
    world.moodle.heal();
    world.moodle.edit("label", 14, Change::Text { area: "intro", text: "Ours, improved" });
    world.course.fails("push");
    assert_eq!(labels(&world), ["", "Ours, improved"]);
}

fn a_page_in_a_sections_folder_is_created_there(world: &World<impl Moodle>) {
    let World { course, ids, .. } = world;
    course.ok(&format!("pull {}", ids.course));
    for (file, command) in [("one", "push"), ("two", "push 02-new-section/two.md")] {
        course
            .write(&format!("02-new-section/{file}.md"), format!("---\nmod: page\nname: {file}\n---\nText"));
        course.ok(command).prints("1 created");
    }
    let contents = course.ok(&format!("contents {} --json", ids.course)).json();
    assert_eq!(contents[2]["modules"].as_array().unwrap().len(), 2);
}

#[test]
fn a_page_is_not_previewed_in_another_section_than_it_would_be_created_in() {
    let course = Course::with(&[
        ("w/section.yaml", "mod: $section\nsection: 12\nname: Week"),
        ("w/a.md", "---\nmod: page\nname: Elsewhere\nsection: 13\n---\nText"),
    ]);
    assert!(!course.watch("").shows("/s/12", "Week").split("<main").nth(1).unwrap().contains("Elsewhere"));
}

/// A colleague acts just after mdl's write, before mdl has read back what it wrote.
fn after_the_write(world: &World<Fake>, kind: &'static str, id: u64, change: Change<'static>) {
    let (mut was_written, mut change) = (false, Some(change));
    world.moodle.hook(move |asked, site| {
        change.take_if(|_| was_written).into_iter().for_each(|change| site.edit(kind, id, change));
        was_written |= asked.is_write;
        None
    });
}

#[test]
fn an_edit_during_a_push_does_not_become_the_base() {
    for (kind, id, area) in [("label", 3, "intro"), ("page", 4, "page")] {
        let world = World::<Fake>::new(Route::Plugin, 0);
        after_the_write(&world, kind, id, Change::Text { area, text: "<p>Theirs</p>" });
        world.course.module("a.md", kind, id, "One").ok("push");
        world.course.module("a.md", kind, id, "Two").fails("push").prints("held");
        assert_eq!(world.moodle.holds(kind, id).text(area), "<p>Theirs</p>");
    }
}

#[test]
fn a_file_withdrawn_during_a_push_does_not_become_the_base() {
    for route in [Route::Plugin, Route::Reading, Route::Forms] {
        let world = World::<Fake>::new(route, 0);
        after_the_write(&world, "folder", 2, Change::Removal { area: "files", remove: "key.txt" });
        let course = world.course.write("f.yaml", "mod: folder\ncmid: 2\nfiles: [a.txt, key.txt]");
        course.write("a.txt", "1").write("key.txt", "42").ok("push");
        course.write("a.txt", "2").fails("push").prints("held");
    }
}

mod real {
    use super::*;
    use crate::support::Real;

    #[test]
    #[ignore = "needs a real Moodle"]
    fn instructions_that_locked_grades_hide_are_not_emptied() {
        let World { course, ids, moodle, .. } = &World::<Real>::new(Route::Reading, 0);
        let manifest = format!("mod: assign\ncmid: {}\nintro: intro.md\nactivity: steps.md", ids.assign);
        course.write("a.yaml", manifest).write("intro.md", "About").write("steps.md", "Steps").ok("push");
        Real::php::<bool>("course.php", &["lock", &ids.assign.to_string()], "");
        course.append("intro.md", " More.").fails("push").prints("held");
        assert!(moodle.holds("assign", ids.assign).text("activity").contains("Steps"));
        course.ok("push --force");
        let held = moodle.holds("assign", ids.assign);
        assert!(held.text("activity").contains("Steps") && held.text("intro").contains("More."));
    }
}
