//! A course with a target: no file has an id, and a record in the course says which activity is which.

mod asking;
mod identity;
mod newer;
mod real;
mod reviewed;

use crate::fake::Fake;
use crate::support::{Change, Course, Moodle, Route, Row, SVG, World};

on_routes! {
    a_folder_becomes_the_course_and_no_file_is_changed: forms,
    a_renamed_and_moved_file_keeps_its_activity: forms,
    what_cannot_be_told_is_held_until_the_user_says: forms,
    a_removed_file_deletes_nothing_and_prune_hides_it: forms,
    an_order_that_a_colleague_has_changed_is_held: forms,
    a_fresh_clone_sends_only_changes_and_holds_an_edit: forms,
    a_lost_record_causes_no_duplicate_and_no_overwrite: forms,
    an_id_of_another_course_is_never_written_to: forms,
    migrate_takes_the_ids_out_of_the_files: forms,
    a_pulled_course_is_in_sync_and_links_by_files: forms,
    saves_go_to_the_target: forms,
}

const SUBNETS: &str =
    "# Subnets\n\nA mask splits an address into a network part and a host part. ![](net.svg)";
const ROUTES: &str =
    "# Routes\n\nA router picks the longest prefix that matches, see [masks](../1-one/1-subnets.md#top).";

fn settings(course: u64) -> String {
    format!("layout = 'folders'\nvisible = true\n[targets.main]\ncourse = {course}\n")
}

fn write_notes(course: &Course, id: u64) -> &Course {
    course
        .write("mdl.toml", settings(id))
        .write("1-one/1-subnets.md", SUBNETS)
        .write("1-one/net.svg", SVG)
        .write(
            "1-one/2-lab.md",
            "---\nmod: assign\nindent: 1\n---\n# Lab\n\nSplit it, then read [on](../2-two/).",
        )
        .write("2-two/1-routes.md", ROUTES)
}

fn pushed(world: &World<impl Moodle>) -> &Course {
    write_notes(&world.course, world.ids.course).ok("push").prints("5 created");
    &world.course
}

/// The names of what has one, indented, but for what was seeded and for the record.
pub fn drawn(rows: &[Row]) -> Vec<String> {
    let is_own = |row: &&Row| {
        !row.name.is_empty() && !row.name.ends_with(" one") && !row.name.starts_with("mdl record")
    };
    let line = |row: &Row| {
        format!("{}{}{}", " ".repeat(row.depth), row.name, if row.visible { "" } else { " (hidden)" })
    };
    rows.iter().filter(is_own).map(line).collect()
}

fn id(rows: &[Row], name: &str) -> u64 {
    rows.iter()
        .find(|row| row.name.split(" (").next() == Some(name))
        .unwrap_or_else(|| panic!("no {name} in {rows:?}"))
        .id
}

fn rename(course: &Course, from: &str, to: &str) {
    std::fs::create_dir_all(course.path(to).parent().unwrap()).unwrap();
    std::fs::rename(course.path(from), course.path(to)).unwrap();
}

/// A colleague's folder with the files as they are now, and a login of its own.
fn clone_of<M: Moodle>(world: &World<M>, has_state: bool) -> Course {
    let clone = World::<M>::checkout(&world.ids, world.route);
    let files = world.course.files("").into_iter().filter(|(name, _)| has_state || !name.starts_with(".mdl"));
    files.for_each(|(name, bytes)| _ = clone.write(&name, bytes));
    clone
}

fn a_folder_becomes_the_course_and_no_file_is_changed(world: &World<impl Moodle>) {
    let (World { moodle, ids, .. }, course) = (world, write_notes(&world.course, world.ids.course));
    let (files, seeded) = (course.files(""), moodle.outline());
    course.ok("push --dry-run").prints("1-one/2-lab.md: would be created (assign)").prints("5 to create");
    assert_eq!(moodle.outline(), seeded);
    course.ok("push").prints("5 created");
    let rows = moodle.outline();
    assert_eq!(drawn(&rows), ["One", " Subnets", "  Lab", "Two", " Routes"]);
    assert!(seeded.iter().filter(|row| row.depth > 0).all(|row| rows.contains(row)));
    let (subnets, routes) = (id(&rows, "Subnets"), moodle.holds("page", id(&rows, "Routes")).text("page"));
    assert!(routes.contains(&format!("{}/mod/page/view.php?id={subnets}#top", ids.url)), "{routes}");
    assert!(
        moodle
            .holds("assign", id(&rows, "Lab"))
            .text("intro")
            .contains(&format!("section.php?id={}", id(&rows, "Two")))
    );
    assert_eq!(moodle.holds("page", subnets).names("page"), ["net.svg"]);
    assert_eq!(course.ok("push").stdout, "5 in sync\n");
    assert!(course.files("").into_iter().filter(|(name, _)| !name.starts_with(".mdl")).eq(files));
}

#[test]
fn a_second_push_writes_nothing_from_any_clone() {
    let world = World::<Fake>::new(Route::Forms, 0);
    let (course, fresh) = (pushed(&world), World::<Fake>::checkout(&world.ids, Route::Forms));
    let time = world.moodle.site().clock;
    course.ok("push");
    write_notes(&fresh, world.ids.course).ok("push");
    assert_eq!(world.moodle.site().clock, time);
}

fn a_renamed_and_moved_file_keeps_its_activity(world: &World<impl Moodle>) {
    let (course, before) = (pushed(world), world.moodle.outline());
    rename(course, "2-two", "0-first");
    rename(course, "1-one/2-lab.md", "0-first/0-exercise.md");
    course.write("0-first/0-exercise.md", course.read("0-first/0-exercise.md").replace("../2-two/", "./"));
    course.append("0-first/1-routes.md", " Really.").ok("push --dry-run").prints("would be moved into");
    course.ok("push").prints("which was `1-one/2-lab.md`").never("created");
    let after = world.moodle.outline();
    assert_eq!(drawn(&after), ["First", "  Lab", " Routes", "One", " Subnets"]);
    for (old, new) in [("Lab", "Lab"), ("Routes", "Routes"), ("Two", "First")] {
        assert_eq!(id(&before, old), id(&after, new));
    }
}

fn what_cannot_be_told_is_held_until_the_user_says(world: &World<impl Moodle>) {
    let (course, before) = (pushed(world), world.moodle.outline());
    std::fs::remove_file(course.path("2-two/1-routes.md")).unwrap();
    for name in ["Static", "Dynamic"] {
        course.write(&format!("2-two/{name}.md"), ROUTES.replace("# Routes", &format!("# {name}")));
    }
    course.fails("push --prune").says("mdl adopt");
    assert_eq!(world.moodle.outline(), before);
    course.ok(&format!("adopt 2-two/Static.md {}", id(&before, "Routes")));
    course.ok("push").prints("1 created");
    assert_eq!(id(&world.moodle.outline(), "Static"), id(&before, "Routes"));
}

fn a_removed_file_deletes_nothing_and_prune_hides_it(world: &World<impl Moodle>) {
    let (course, before) = (pushed(world), world.moodle.outline());
    rename(course, "1-one/2-lab.md", "_old/lab.md");
    course.run("status").prints("its file is gone");
    course.ok("push").prints("1 removed");
    assert_eq!(world.moodle.outline(), before);
    course.ok("push --prune").prints("1 pruned");
    assert_eq!(drawn(&world.moodle.outline())[2], "  Lab (hidden)");
    rename(course, "_old/lab.md", "1-one/2-lab.md");
    course.ok("push");
    assert_eq!(world.moodle.outline(), before);
}

fn an_order_that_a_colleague_has_changed_is_held(world: &World<impl Moodle>) {
    let (course, moodle, rows) = (pushed(world), &world.moodle, world.moodle.outline());
    moodle.place(id(&rows, "Subnets"), id(&rows, "One"));
    moodle.place(id(&rows, "Routes"), id(&rows, "One"));
    course
        .append("1-one/1-subnets.md", " More.")
        .fails("push")
        .prints("another order")
        .prints("it stands in \"One\"");
    assert_eq!(drawn(&moodle.outline()), ["One", "  Lab", " Subnets", " Routes", "Two"]);
    assert!(moodle.holds("page", id(&rows, "Subnets")).text("page").contains("More."));
    course.ok("push --force");
    assert_eq!(moodle.outline(), rows);
}

fn a_fresh_clone_sends_only_changes_and_holds_an_edit<M: Moodle>(world: &World<M>) {
    pushed(world);
    let (moodle, subnets) = (&world.moodle, id(&world.moodle.outline(), "Subnets"));
    moodle.edit("page", subnets, Change::Text { area: "page", text: "<p>A colleague's</p>" });
    let fresh = World::<M>::checkout(&world.ids, world.route);
    write_notes(&fresh, world.ids.course)
        .append("2-two/1-routes.md", " More.")
        .append("1-one/1-subnets.md", " More.");
    fresh.fails("push").prints("1 held, 3 in sync, 1 pushed");
    assert_eq!(moodle.holds("page", subnets).text("page"), "<p>A colleague's</p>");
    fresh.ok("pull --only 1-one/1-subnets.md");
    assert!(fresh.read("1-one/1-subnets.md").contains("# Subnets\n\nA colleague's"));
    assert_eq!(fresh.ok("push").stdout, "5 in sync\n");
}

fn a_lost_record_causes_no_duplicate_and_no_overwrite<M: Moodle>(world: &World<M>) {
    pushed(world);
    let (moodle, rows) = (&world.moodle, world.moodle.outline());
    moodle.delete(id(&rows, "mdl record"));
    moodle.edit("page", id(&rows, "Routes"), Change::Text { area: "page", text: "<p>A colleague's</p>" });
    let fresh = World::<M>::checkout(&world.ids, world.route);
    write_notes(&fresh, world.ids.course).fails("push").prints("5 adopted, 1 held");
    assert_eq!(drawn(&moodle.outline()), drawn(&rows));
    assert_eq!(moodle.holds("page", id(&rows, "Routes")).text("page"), "<p>A colleague's</p>");
}

fn an_id_of_another_course_is_never_written_to(world: &World<impl Moodle>) {
    let course = world.course.module("a/b.md", "page", world.ids.page, "Text");
    let other = "[targets.other]\nbase_url = 'http://127.0.0.1:9'\ncourse = 5\n";
    let own = format!("[targets.main]\nbase_url = '{}'\ncourse = {}\n", world.ids.url, world.ids.course);
    course.write("mdl.toml", format!("{other}{own}")).fails("push").says("--target");
    course.module("a/b.md", "page", 987_654, "Text").fails("push --target main").says("987654");
    assert_eq!(world.held_page().text("page"), "");
}

fn migrate_takes_the_ids_out_of_the_files<M: Moodle>(world: &World<M>) {
    let World { course, moodle, ids, .. } = world;
    course.ok(&format!("pull {}", ids.course));
    let manifest = format!("---\nmod: page\nname: New\nsection: {}\n---\nText", ids.sections[1]);
    course.write("new.md", manifest).ok("push").prints("1 created");
    let before = moodle.outline();
    course.ok("migrate").prints("new.md: has no ids now");
    course.ok("check").says("`section` does not place this module");
    assert!(!course.read("new.md").contains("cmid"));
    let fresh = World::<M>::checkout(ids, world.route);
    course
        .files("")
        .iter()
        .filter(|(name, _)| !name.starts_with(".mdl"))
        .for_each(|(name, bytes)| _ = fresh.write(name, bytes));
    fresh.append("new.md", " more").ok("push").prints("8 in sync, 1 pushed\n");
    assert!(moodle.outline().into_iter().filter(|row| !row.name.starts_with("mdl record")).eq(before));
}

fn a_pulled_course_is_in_sync_and_links_by_files<M: Moodle>(world: &World<M>) {
    pushed(world);
    let (rows, fresh) = (world.moodle.outline(), World::<M>::checkout(&world.ids, world.route));
    fresh.ok(&format!("pull {} . --layout folders --markdown", world.ids.course));
    assert!(fresh.read("03-two/01-routes.md").contains("(../02-one/01-subnets.md#top)"));
    assert!(fresh.read("02-one/02-lab.md").contains("indent: 1"));
    fresh.ok("push").never("pushed").never("created");
    assert_eq!(world.moodle.outline(), rows);
}

fn saves_go_to_the_target(world: &World<impl Moodle>) {
    let (course, routes) = (pushed(world), id(&world.moodle.outline(), "Routes"));
    let watch = course.watch("--push");
    watch.shows("/", "in sync");
    course.append("2-two/1-routes.md", " Saved.");
    crate::support::eventually(|| {
        crate::support::contains(world.moodle.holds("page", routes).text("page"), "Saved.")
    });
}

on_routes! {
    show_reveals_what_it_is_given_with_its_section: forms,
}

fn show_reveals_what_it_is_given_with_its_section(world: &World<impl Moodle>) {
    let course = world.folder();
    course.write("mdl.toml", course.read("mdl.toml").replace("visible = true", ""));
    course
        .write("a/one.md", "1")
        .write("a/two.md", "2")
        .write("a/exam.md", "---\nvisible: false\n---\n3")
        .write("b/four.md", "---\nvisible: true\n---\n4");
    let shown = || {
        let rows = world.moodle.outline();
        ["A", "One", "Two", "Exam", "B", "Four", "Five", "C", "Six"]
            .into_iter()
            .filter(|name| rows.iter().any(|row| row.name == *name && row.visible))
            .collect::<Vec<_>>()
            .join(" ")
    };
    course.ok("push").says("--show` shows it").says("a hidden section still hides b/four.md");
    assert_eq!(shown(), "");
    course.ok("push --show a/one.md");
    course.ok("push").never("pushed");
    assert_eq!(shown(), "A One");
    course.ok("push --show");
    assert_eq!(shown(), "A One Two B Four");
    // What is created and shown in one push stays shown.
    course.write("a/five.md", "5").write("c/six.md", "6").ok("push --show --dry-run").never("hidden");
    course.ok("push --show");
    course.ok("push").never("hidden");
    assert_eq!(shown(), "A One Two B Four Five C Six");
}

#[test]
fn a_section_stays_hidden_if_what_is_to_stay_hidden_in_it_fails() {
    for has_target in [false, true] {
        let world = World::<Fake>::new(Route::Forms, 0);
        let World { course, ids, moodle, .. } = &world;
        let write = |section: bool, page: bool| {
            let [own, cmid] = match has_target {
                true => [String::new(), String::new()],
                false => [
                    format!("mod: $section\nsection: {}\n", ids.sections[1]),
                    format!("mod: page\ncmid: {}\n", ids.page),
                ],
            };
            course.write("part/index.md", format!("---\n{own}name: Part\nvisible: {section}\n---\nAbout"));
            course.write("part/a.md", format!("---\n{cmid}name: Secret\nvisible: {page}\n---\nText"))
        };
        has_target.then(|| world.folder());
        write(true, true).ok("push");
        let [section, page] = ["Part", "Secret"].map(|name| id(&moodle.outline(), name));
        write(false, true).ok("push");
        moodle.edit("page", page, Change::Visibility { visible: false });
        moodle.site().forms.refuses_hiding = true;
        write(true, false).fails("push").says("did not hide it");
        assert!(!moodle.holds("section", section).visible);
        moodle.site().forms.refuses_hiding = false;
        course.ok("push");
        assert!(moodle.holds("section", section).visible && !moodle.holds("page", page).visible);
    }
}
