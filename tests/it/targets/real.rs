//! What only a real Moodle has: books, subsections, settings, time zones, course formats and copies.

mod graded;
mod hiding;
mod refusals;
mod saving;

use serde_json::{Value, json};

use super::{drawn, id, rename, settings, write_notes};
use crate::support::{Change, Course, Moodle, Real, Route, Row, World};

/// An empty course of the world's teacher, with the notes as its folder.
fn empty(world: &World<Real>, format: &str) -> u64 {
    let id = Real::php("course.php", &["empty", &world.ids.teacher, &world.ids.student, format], "");
    write_notes(&world.course, id);
    id
}

fn outline(course: u64) -> Vec<Row> {
    Real::php("course.php", &["outline", &course.to_string()], "")
}

fn record(kind: &str, cmid: u64) -> Value {
    Real::php("course.php", &["record", kind, &cmid.to_string()], "")
}

/// Changes one cell of the database.
fn set(table: &str, id: u64, column: &str, value: &str) {
    Real::php::<bool>("course.php", &["set", table, &id.to_string(), column, value], "");
}

fn write_lab(course: &Course, keys: &str) {
    course.write("1-one/2-lab.md", format!("---\nmod: assign\n{keys}\n---\n# Lab\n\nSplit it."));
}

#[test]
#[ignore = "needs a real Moodle"]
fn books_and_subsections_are_created_and_rearranged() {
    for format in ["topics", "weeks"] {
        let world = World::<Real>::new(Route::Forms, 0);
        let (target, course) = (empty(&world, format), &world.course);
        course
            .write("2-two/2-book/index.md", "---\nmod: book\n---\n# Handbook")
            .write("2-two/2-book/1-a.md", "# Cables\n\nCopper and glass, see [plugs](2-b.md).")
            .write("2-two/2-book/2-b.md", "---\nindent: 1\n---\n# Plugs\n\nEight pins.")
            .write("2-two/2-book/3-c.md", "---\nvisible: false\n---\n# Answers\n\nAll of them.")
            .write("2-two/3-extra/index.md", "---\nmod: subsection\n---\n# Extra")
            .write("2-two/3-extra/talk.md", "---\nmod: forum\n---\n# Talk\n\nAsk here.")
            .ok("push");
        let start = [" Announcements", "One", " Subnets", "  Lab", "Two"];
        let rest = [" Routes", " Handbook", "  Cables", "   Plugs", "  Answers (hidden)", " Extra", "  Talk"];
        let before = outline(target);
        assert_eq!(drawn(&before), [&start[..], &rest].concat());
        rename(course, "2-two/2-book/3-c.md", "2-two/2-book/0-c.md");
        rename(course, "2-two/3-extra", "2-two/0-extra");
        course.ok("push").never("created");
        let rest = [" Extra", "  Talk", " Routes", " Handbook", "  Answers (hidden)", "  Cables", "   Plugs"];
        assert_eq!(drawn(&outline(target)), [&start[..], &rest].concat());
        assert_eq!(course.ok("push").stdout, "11 in sync\n");
    }
}

#[test]
#[ignore = "needs a real Moodle"]
fn a_restriction_that_a_colleague_gave_a_new_section_is_held() {
    let world = World::<Real>::new(Route::Forms, 0);
    let (target, course) = (empty(&world, "topics"), &world.course);
    for name in ["Ours", "Theirs"] {
        course.write(&format!("{name}.md"), format!("---\ncompletion: manual\n---\n# {name}\n\nText"));
    }
    course.ok("push");
    let rows = outline(target);
    let condition = json!({"type": "completion", "cm": id(&rows, "Theirs"), "e": 1});
    let value = json!({"op": "&", "c": [condition], "showc": [true]}).to_string();
    world.moodle.edit(
        "section",
        id(&rows, "Two"),
        Change::Setting { setting: "availability", value: &value },
    );
    for section in ["1-one", "2-two"] {
        course.write(&format!("{section}/index.md"), "---\nrequires: [../Ours.md]\n---\n");
    }
    let push = course.fails("push");
    push.prints("1-one/index.md: pushed (requires)").prints("2-two/index.md: held (changed in both)");
}

#[test]
#[ignore = "needs a real Moodle"]
fn an_assignment_that_is_to_get_a_rubric_is_created_by_one_push() {
    let world = World::<Real>::new(Route::Forms, 0);
    empty(&world, "topics");
    write_lab(&world.course, "settings: { advancedgradingmethod_submissions: rubric }");
    world.course.ok("push").prints("5 created");
}

#[test]
#[ignore = "needs a real Moodle"]
fn a_label_is_created_and_edited_on_the_sites_front_page() {
    let World { course, ids, .. } = &mut World::<Real>::new(Route::Forms, 0);
    let section: u64 = Real::php("course.php", &["front", &ids.teacher], "");
    course.write("a.md", format!("---\nmod: label\nname: Note\ncourse: 1\nsection: {section}\n---\nText"));
    course.ok("push").prints("1 created");
    course.env.insert("RUST_LOG", "debug".into());
    let log = course.append("a.md", " More.").ok("push").prints("1 pushed").stderr;
    // A save that is not recognised is followed by a second look at the form.
    assert_eq!(log.matches("/course/modedit.php").count(), 2, "{log}");
}

#[test]
#[ignore = "needs a real Moodle"]
fn settings_reach_the_database_in_the_teachers_time() {
    let world = World::<Real>::new(Route::Forms, 0);
    let (target, course) = (empty(&world, "topics"), &world.course);
    Real::php::<bool>("course.php", &["zone", &world.ids.teacher, "Europe/Vienna"], "");
    course
        .run_with(&format!("login --username {} --password-stdin", world.ids.teacher), &world.ids.password)
        .exits(0);
    course.write("1-one/0-first.md", "---\ncompletion: view\n---\nRead this first.");
    let dates = "opens: week 1 mon 08:00\ndue: week 10 mon 08:00\ncloses: none";
    write_lab(
        course,
        &format!(
            "{dates}\ngrade: 20\ncompletion: submit\nrequires: [0-first.md]\nsettings: {{ blindmarking: 1 }}"
        ),
    );
    course.ok("push");
    let (rows, time) = (outline(target), |text: &str| {
        text.parse::<chrono::DateTime<chrono::Utc>>().unwrap().timestamp().to_string()
    });
    let lab = record("assign", id(&rows, "Lab"));
    // Summer time ends between the two.
    assert_eq!(lab["allowsubmissionsfromdate"], time("2027-09-06T06:00:00Z"));
    assert_eq!(lab["duedate"], time("2027-11-08T07:00:00Z"));
    for (field, value) in
        [("cutoffdate", "0"), ("grade", "20"), ("completionsubmit", "1"), ("blindmarking", "1")]
    {
        assert_eq!(lab[field], value, "{field}");
    }
    assert!(lab["availability"].as_str().unwrap().contains(&format!("\"cm\":{}", id(&rows, "First"))));
    assert_eq!(course.ok("push").stdout, "6 in sync\n");

    course.ok("settings assign").prints("blindmarking");
    write_lab(course, "settings: { blindmarkin: 1 }");
    course.fails("push").says("did you mean `blindmarking`?");
    write_lab(course, "settings: { blindmarking: 7 }");
    // The test sites are in English or Arabic.
    let (said, choices) =
        (course.fails("push").stderr, ["it takes 0 (No), 1 (Yes)", "it takes 0 (لا), 1 (نعم)"]);
    assert!(choices.iter().any(|choices| said.contains(choices)), "{said}");
}

#[test]
#[ignore = "needs a real Moodle"]
fn a_copy_with_a_new_start_gets_no_duplicate_and_new_dates() {
    let world = World::<Real>::new(Route::Forms, 0);
    let (first, course) = (empty(&world, "topics"), &world.course);
    write_lab(course, "due: week 2 fri 12:00");
    course.ok("push");
    let copy: u64 =
        Real::php("course.php", &["copy", &first.to_string(), &world.ids.teacher, "2028-09-04"], "");
    let (original, copied) = (outline(first), outline(copy));
    course
        .write("mdl.toml", format!("{}[targets.next]\ncourse = {copy}\nstart = 2028-09-11", settings(first)));
    course.append("2-two/1-routes.md", " New this year.").ok("push --target next").never("created");
    assert_eq!((outline(first), outline(copy)), (original.clone(), copied.clone()));
    let due =
        |rows: &[Row]| record("assign", id(rows, "Lab"))["duedate"].as_str().unwrap().parse::<i64>().unwrap();
    assert_eq!(due(&copied) - due(&original), 53 * 7 * 24 * 3600);
    let routes = record("page", id(&copied, "Routes"))["content"].to_string();
    assert!(routes.contains("New this year.") && routes.contains(&format!("id={}#", id(&copied, "Subnets"))));
    assert_eq!(course.ok("push --target next").stdout, "5 in sync\n");
}

#[test]
#[ignore = "needs a real Moodle"]
fn a_book_in_the_top_section_is_pulled_as_one() {
    let world = World::<Real>::new(Route::Forms, 0);
    let course = world.folder().write("00-start/index.md", "---\nmod: $section\nsection: top\n---\nHello");
    course
        .write("00-start/book/index.md", "---\nmod: book\n---\n# Rules")
        .write("00-start/book/one.md", "Be kind")
        .ok("push");
    let rows = world.moodle.outline();
    assert_eq!(rows.iter().take_while(|row| row.name != "Rules").filter(|row| row.depth == 0).count(), 1);
    let fresh = World::<Real>::checkout(&world.ids, Route::Forms);
    fresh.ok(&format!("pull {} . --layout folders", world.ids.course));
    fresh.ok("push").never("pushed").never("created");
    course.write("index.md", "A second top").fails("push").says("top section");
}

#[test]
#[ignore = "needs a real Moodle"]
fn an_activity_in_a_hidden_section_is_reachable_only_if_it_says_so() {
    let world = World::<Real>::new(Route::Forms, 0);
    let course = world
        .folder()
        .write("a/index.md", "---\nvisible: false\n---\nStore")
        .write("a/shut.md", "---\nvisible: true\n---\nText");
    course.write("a/open.md", "---\nsettings: { visible: 1 }\n---\nText").ok("push");
    assert_eq!(
        ["Open", "Shut"].map(|name| world.moodle.holds("page", world.id_of(name)).visible),
        [true, false]
    );
    course.ok("push").never("pushed");
    let fresh = World::<Real>::checkout(&world.ids, Route::Forms);
    fresh.ok(&format!("pull {} . --layout folders", world.ids.course));
    assert_eq!(
        fresh
            .files("")
            .values()
            .filter(|text| String::from_utf8_lossy(text).contains("\n  visible: 1\n"))
            .count(),
        1
    );
}
