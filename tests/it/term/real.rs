//! Moodle's own answers: who can open what, and what a total is.

use std::collections::BTreeMap;

use super::listed;
use crate::support::{Change, Course, Moodle, Real, Route, Row, World};

/// The example, with an empty course as its target.
fn example(world: &World<Real>) -> u64 {
    let id = empty(world);
    let course = world.course.copy("examples/term");
    edit(course, "mdl.toml", "course = 42", &format!("course = {id}"));
    id
}

fn empty(world: &World<Real>) -> u64 {
    Real::php("course.php", &["empty", &world.ids.teacher, &world.ids.student, "topics"], "")
}

fn edit(course: &Course, name: &str, old: &str, new: &str) {
    assert!(course.read(name).contains(old), "no {old} in {}", course.read(name));
    course.write(name, course.read(name).replace(old, new));
}

fn rows(sql: &str) -> Vec<String> {
    Real::php("term.php", &["rows", sql], "")
}

fn run(sql: &str) {
    Real::php::<bool>("term.php", &["run", sql], "");
}

fn id_of(course: u64, name: &str) -> u64 {
    let rows: Vec<Row> = Real::php("course.php", &["outline", &course.to_string()], "");
    rows.iter().find(|row| row.name == name).unwrap_or_else(|| panic!("no {name}")).id
}

fn total(world: &World<Real>, course: u64, grades: &[&str]) -> f64 {
    Real::php("term.php", &[&["total", &course.to_string(), &world.ids.student], grades].concat(), "")
}

fn assert_preview_is_moodle(world: &World<Real>, id: u64, times: &[&str]) {
    let (watch, zoned) =
        (world.course.watch(""), Vec::from_iter(times.iter().map(|time| format!("{time} Europe/Vienna"))));
    for group in ["", "Lab A", "Lab B"] {
        let id = id.to_string();
        let arguments: Vec<_> = ["open", &id, &world.ids.student, group]
            .into_iter()
            .chain(zoned.iter().map(String::as_str))
            .collect();
        for (time, in_moodle) in
            times.iter().zip(Real::php::<Vec<BTreeMap<String, bool>>>("term.php", &arguments, ""))
        {
            assert_eq!(listed(&watch, &format!("on={time}&group={group}")), in_moodle, "{time} {group}");
        }
    }
}

#[test]
#[ignore = "needs a real Moodle"]
fn the_example_is_what_the_preview_shows_this_year_and_next() {
    let world = World::<Real>::new(Route::Forms, 0);
    let (id, course) = (example(&world), &world.course);
    course.ok("push --dry-run").says("the group `Lab B` would be created");
    assert_eq!(rows(&format!("SELECT name FROM {{groups}} WHERE courseid = {id}")), [""; 0]);
    course.ok("push").prints("24 created");
    let writes =
        format!("SELECT count(*) FROM {{logstore_standard_log}} WHERE courseid = {id} AND crud <> 'r'");
    let before = rows(&writes);
    assert_eq!((course.ok("push").stdout, rows(&writes)), ("25 in sync\n".into(), before));
    let days = "09-06T07:59 09-06T08:00 09-18T12:00 09-20T23:58 09-20T23:59 10-19T14:30 11-01T09:00 11-08T08:00 11-15T09:00 12-10T23:58 12-10T23:59";
    let days: Vec<_> = days.split(' ').map(|day| format!("2027-{day}")).collect();
    assert_preview_is_moodle(&world, id, &Vec::from_iter(days.iter().map(String::as_str)));
    // Homework is (8 + 6) / 20 without the lowest, and the exams are (15 + 25) / 50.
    let grades = ["Homework 1=8", "Homework 2=2", "Homework 3=6", "Midterm=15", "Final project=25"];
    assert_eq!(total(&world, id, &grades), 0.7 * 40.0 + 0.8 * 60.0);

    let next = empty(&world);
    let target = format!(
        "[targets.next]\ncourse = {next}\nstart = 2028-09-04\nbreaks = ['2028-10-09..2028-10-15']\ntimezone = 'Europe/Vienna'"
    );
    course
        .write("mdl.toml", format!("target = 'next'\n{}\n{target}", course.read("mdl.toml")))
        .ok("push")
        .prints("24 created");
    assert_preview_is_moodle(&world, next, &["2028-09-18T23:58", "2028-10-09T09:00", "2028-10-16T23:59"]);
    assert_eq!(total(&world, next, &grades), 76.0);
}

/// The example without the weeks that have nothing but a summary.
fn pushed_in_short(world: &World<Real>) -> u64 {
    let id = example(world);
    for dir in [
        "03-spread",
        "04-plots",
        "05-chance",
        "06-conditions",
        "08-binomial",
        "09-normal",
        "11-intervals",
        "12-tests",
        "13-regression",
    ] {
        std::fs::remove_dir_all(world.course.path(dir)).unwrap();
    }
    world.course.ok("push");
    id
}

#[test]
#[ignore = "needs a real Moodle"]
fn a_pull_writes_the_term_and_a_copy_takes_new_dates() {
    let world = World::<Real>::new(Route::Forms, 0);
    let (id, other) = (pushed_in_short(&world), World::<Real>::checkout(&world.ids, Route::Forms));
    other.ok(&format!("pull {id} . --layout folders --markdown")).never("not carried").never("differs");
    let all: String = other
        .files("")
        .into_iter()
        .filter(|(name, _)| !name.starts_with('.'))
        .map(|(_, text)| String::from_utf8(text).unwrap())
        .collect();
    let parts = [
        "weight = 40, drop_lowest = 1",
        "groups: [Lab A]",
        "Lab B: { due: week 3 mon 23:59 }",
        ">= 70%",
        "counts_towards: Exams",
    ];
    for part in parts
        .into_iter()
        .chain(["available: week 2 mon 08:00", "| Report | Missing | Hard to follow | Clear |"])
    {
        assert!(all.contains(part), "no {part} in {all}");
    }
    other.ok("status").never("changed");

    let copy: u64 = Real::php("course.php", &["copy", &id.to_string(), &world.ids.teacher, "2028-09-11"], "");
    edit(
        &world.course,
        "mdl.toml",
        &format!("course = {id}\nstart = 2027-09-06"),
        &format!("course = {copy}\nstart = 2028-09-04"),
    );
    world.course.ok("push").never("created");
    world.course.ok("status").never("changed");
}

#[test]
#[ignore = "needs a real Moodle"]
fn a_colleagues_changes_are_held_and_so_is_what_changes_grades() {
    let world = World::<Real>::new(Route::Forms, 0);
    let (id, course) = (pushed_in_short(&world), &world.course);
    let [first, third, lab] = ["Homework 1", "Homework 3", "Lab A"].map(|name| id_of(id, name));
    let of_first = format!("assignid = (SELECT instance FROM {{course_modules}} WHERE id = {first})");
    let criteria = format!(
        "SELECT c.id FROM {{gradingform_rubric_criteria}} c JOIN {{grading_definitions}} d ON d.id = definitionid JOIN {{grading_areas}} a ON a.id = areaid JOIN {{context}} x ON x.id = contextid AND instanceid = {third}"
    );
    run(&format!("UPDATE {{assign_overrides}} SET duedate = duedate + 86400 WHERE {of_first}"));
    run(&format!(
        "UPDATE {{gradingform_rubric_levels}} SET definition = 'Lucid' WHERE definition = 'Clear' AND criterionid IN ({criteria})"
    ));
    run(&format!("UPDATE {{grade_categories}} SET droplow = 2 WHERE courseid = {id} AND droplow = 1"));
    let theirs = r#"{"type":"profile","sf":"city","op":"isempty"},{"type":"date","d":">=","t":1830000000}"#;
    run(&format!(
        "UPDATE {{course_modules}} SET availability = replace(replace(availability, '\"c\":[', '\"c\":[' || chr(32) || '{}' || ','), 'false]', 'true,true,false]') WHERE id = {lab}",
        theirs.replace(':', "' || chr(58) || '")
    ));
    edit(course, "01-data/lab-a.md", "groups: [Lab A]", "groups: [Lab A, Lab B]\navailable: week 2");
    let held = course.fails("push").prints("4 held").says("before the override for Lab B (2027-09-21 23:59)");
    ["Lucid", "drop_lowest = 2", "(overrides)", "(available)"]
        .into_iter()
        .fold(held, |run, part| run.prints(part));
    ["02-centre/homework.md", "10-samples/homework.md", "01-data/lab-a.md"]
        .iter()
        .for_each(|path| _ = course.ok(&format!("pull --only {path}")));
    assert!(
        course.read("02-centre/homework.md").contains("Lab B: { due: week 3 tue 23:59 }\n---")
            && course.read("02-centre/homework.md").contains("::: solution")
    );
    assert!(course.read("10-samples/homework.md").contains("| Lucid |"));
    course.fails("pull --only index.md").says("Homework = { weight = 40, drop_lowest = 2 }");
    course.ok("push --force");
    assert!(
        rows(&format!("SELECT availability FROM {{course_modules}} WHERE id = {lab}"))[0]
            .contains("\"sf\":\"city\"")
    );

    assert_eq!(Real::php::<f64>("term.php", &["mark", &third.to_string(), &world.ids.student], ""), 10.0);
    let levels =
        format!("SELECT id FROM {{gradingform_rubric_levels}} WHERE criterionid IN ({criteria}) ORDER BY id");
    let before = (rows(&levels), total(&world, id, &["Midterm=10"]));
    edit(course, "10-samples/homework.md", "Lucid", "Easy to follow");
    course.ok("push").prints("pushed (rubric");
    edit(course, "10-samples/homework.md", "| 3 | 5 |", "| 3 | 6 |");
    edit(course, "07-review/1-midterm.md", "Exams", "Homework");
    course.write(
        "mdl.toml",
        course.read("mdl.toml").replace("= 40, drop_lowest = 1", "= 70").replace("= 60", "= 30"),
    );
    for command in ["push --dry-run", "push", "push --force"] {
        assert_eq!(course.fails(command).stderr.matches("would change the grades of 1 student").count(), 3);
    }
    assert_eq!((rows(&levels), total(&world, id, &[])), before);
    course.ok("push --change-marking");
    let weights = format!(
        "SELECT aggregationcoef2 FROM {{grade_items}} WHERE courseid = {id} AND itemtype = 'category' ORDER BY 1"
    );
    assert_eq!((rows(&levels), rows(&weights)), (before.0, vec!["0.30000".to_owned(), "0.70000".into()]));

    edit(
        course,
        "02-centre/homework.md",
        "overrides:\n  Lab B: { due: week 3 tue 23:59 }",
        "overrides: none",
    );
    course.ok("push");
    assert_eq!(rows(&format!("SELECT id FROM {{assign_overrides}} WHERE {of_first}")), [""; 0]);
    Real::php::<bool>("course.php", &["later", &first.to_string(), &world.ids.student, "2027-12-01"], "");
    course
        .run("status")
        .says("the solutions of 02-centre/homework.md open on 2027-09-17 23:59")
        .says("the extension of");
}

#[test]
#[ignore = "needs a real Moodle"]
fn nothing_opens_in_a_section_whose_restriction_fails() {
    let world = World::<Real>::new(Route::Forms, 0);
    let (id, course) = (empty(&world), &world.course);
    course.write("mdl.toml", format!("layout = 'folders'\nvisible = true\n[targets.a]\ncourse = {id}"));
    course.write("1-old/a.md", "Text").write("3-open/d.md", "Open").ok("push");
    Real::php::<bool>("course.php", &["prohibit", &id.to_string(), "moodle/course:managegroups"], "");
    for (dir, name) in [("1-old", "b"), ("2-new", "c")] {
        course
            .write(&format!("{dir}/index.md"), "---\ngroups: [A]\n---")
            .write(&format!("{dir}/{name}.md"), format!("Secret {name}"));
    }
    for _ in 0..2 {
        course.fails("push");
        let open: Vec<BTreeMap<String, bool>> =
            Real::php("term.php", &["open", &id.to_string(), &world.ids.student, "", "now"], "");
        assert_eq!(Vec::from_iter(open[0].keys()), ["A", "D", "Old", "Open"]);
    }
    ["1-old", "2-new"]
        .iter()
        .for_each(|dir| _ = course.write(&format!("{dir}/index.md"), "---\navailable: 2001-01-01\n---"));
    course.ok("push");
    let open: Vec<BTreeMap<String, bool>> =
        Real::php("term.php", &["open", &id.to_string(), &world.ids.student, "", "now"], "");
    assert_eq!(Vec::from_iter(open[0].keys()), ["A", "B", "C", "D", "New", "Old", "Open"]);
}

#[test]
#[ignore = "needs a real Moodle"]
fn no_push_switches_dropping_off_or_opens_anything_unsaid() {
    let world = World::<Real>::new(Route::Forms, 0);
    let (id, course) = (empty(&world), &world.course);
    let settings = "layout = 'folders'\nvisible = true\nsolutions = 'after due'\ngrades.H = { weight = 100, drop_lowest = 1 }";
    let task = |keys: &str, text: &str| {
        format!("---\nmod: assign\ncounts_towards: H\ndue: 2020-01-01\n{keys}\n---\n{text}")
    };
    course.write("mdl.toml", format!("{settings}\n[targets.a]\ncourse = {id}")).write("index.md", "Hello");
    course.write("a/one.md", task("grade: 10", "Sums")).write("a/two.md", task("grade: 10", "Angles"));
    course.write("b/index.md", "---\navailable: 2049-01-01\n---").write("b/exam.md", "Exam").ok("push");
    assert_eq!(total(&world, id, &["One=4", "Two=10"]), 100.0);
    course
        .write("a/three.md", task("grade: 20", "Roots"))
        .fails("push")
        .says("drop its lowest")
        .says("drops no grade");
    assert_eq!(total(&world, id, &[]), 100.0);
    course.write("a/three.md", task("grade: 10", "Roots")).ok("push");
    course
        .write("a/four.md", "---\nmod: assign\nsettings: { gradecat: H }\n---\nPowers")
        .fails("push")
        .says("drop its lowest");
    std::fs::remove_file(course.path("a/four.md")).unwrap();

    course
        .write("b/index.md", "---\navailable: 2020-01-01\n---")
        .ok("push --dry-run")
        .prints("first time")
        .prints("b/exam.md");
    let open = || {
        Real::php::<Vec<BTreeMap<String, bool>>>(
            "term.php",
            &["open", &id.to_string(), &world.ids.student, "", "now"],
            "",
        )
        .remove(0)
    };
    world.moodle.edit("assign", id_of(id, "One"), Change::Visibility { visible: false });
    let solved = "\n\n::: solution\n4\n:::";
    course.append("a/one.md", solved).append("a/two.md", solved);
    course
        .write("a/three.md", task("grade: 10\nrequires: [one.md >= 90%]", "Roots") + solved)
        .run("push")
        .says("start hidden");
    assert_eq!(open().get("Two: Solutions"), None);
    course.run("push --show a/two.md a/three.md");
    assert_eq!(
        ["One", "Two", "Three"].map(|name| open().get(&format!("{name}: Solutions")) == Some(&true)),
        [false, true, false]
    );
}

#[test]
#[ignore = "needs a real Moodle"]
fn a_file_leaves_a_closed_section_only_with_its_own_restriction() {
    let world = World::<Real>::new(Route::Forms, 0);
    let (id, course) = (empty(&world), &world.course);
    course.write("mdl.toml", format!("layout = 'folders'\nvisible = true\n[targets.a]\ncourse = {id}"));
    course.write("1-open/a.md", "Text").write("2-closed/index.md", "---\navailable: 2049-01-01\n---");
    course.write("2-closed/exam.md", "The tasks of the exam").write("2-closed/b.md", "More").ok("push");
    Real::php::<bool>("course.php", &["prohibit", &id.to_string(), "moodle/course:managegroups"], "");
    std::fs::remove_file(course.path("2-closed/exam.md")).unwrap();
    let open = || {
        let student = ["open", &id.to_string(), &world.ids.student, "", "now"];
        Real::php::<Vec<BTreeMap<String, bool>>>("term.php", &student, "")[0].get("Exam").copied()
    };
    course.write("1-open/exam.md", "---\ngroups: [A]\n---\nThe tasks of the exam").fails("push");
    assert_eq!(open(), None);
    course.write("1-open/exam.md", "---\navailable: 2048-01-01\n---\nThe tasks of the exam");
    course.ok("push").prints("moved");
    assert_eq!(open(), Some(false));
    course.ok("push").never("moved");
}

#[test]
#[ignore = "needs a real Moodle"]
fn solutions_open_no_earlier_while_the_deadline_is_held() {
    let world = World::<Real>::new(Route::Forms, 0);
    let (id, course) = (empty(&world), &world.course);
    let task = "---\nmod: assign\ndue: 2049-01-01\nsolutions: after due\n---\nSums\n\n::: solution\n4\n:::";
    course.write("mdl.toml", format!("layout = 'folders'\nvisible = true\n[targets.a]\ncourse = {id}"));
    course.write("a/one.md", task).ok("push");
    run(&format!("UPDATE {{assign}} SET duedate = duedate + 86400 WHERE course = {id}"));
    course.write("a/one.md", task.replace("2049", "2020")).fails("push").says("does not have its tasks");
    let open: Vec<BTreeMap<String, bool>> =
        Real::php("term.php", &["open", &id.to_string(), &world.ids.student, "", "now"], "");
    assert_eq!(open[0].get("One: Solutions"), Some(&false));
    course.ok("push --force --show");
}

#[test]
#[ignore = "needs a real Moodle"]
fn an_edit_waits_for_the_restriction_that_covers_it() {
    let world = World::<Real>::new(Route::Forms, 0);
    let (id, course) = (empty(&world), &world.course);
    let dated =
        |year: u16, text: &str| format!("---\navailable: {year}-01-01\n---\nThe test of this week. {text}");
    let is_out = || {
        !rows(&format!("SELECT id FROM {{page}} WHERE course = {id} AND content LIKE '%SECRET%'")).is_empty()
    };
    course.write("mdl.toml", format!("layout = 'folders'\nvisible = true\n[targets.a]\ncourse = {id}"));
    course
        .write("a/test.md", dated(2020, ""))
        .write("b/index.md", dated(2020, ""))
        .write("b/p.md", "Notes")
        .ok("push");

    course.write("b/index.md", dated(2049, "")).write("b/p.md", "Notes SECRET").write("b/new.md", "SECRET");
    course.fails("push b/p.md b/new.md").says("can still open it");
    run(&format!("UPDATE {{course_modules}} SET availability = NULL WHERE id = {}", id_of(id, "Test")));
    course.write("a/test.md", dated(2049, "SECRET")).fails("push a/test.md");
    assert!(!is_out());
    course.ok("push --force");
    assert!(is_out());

    let watch = course.watch("--push");
    let date =
        || rows(&format!("SELECT availability FROM {{course_modules}} WHERE id = {}", id_of(id, "Test")));
    let before = date();
    course.write("a/test.md", dated(2048, "SECRET"));
    watch.shows("/p/a/test.md", "something that was private");
    course.write("a/test.md", dated(2050, "SECRET"));
    crate::support::eventually(|| {
        (date() != before).then_some(()).ok_or("the later date is not pushed".into())
    });
}

#[test]
#[ignore = "needs a real Moodle"]
fn marks_that_are_not_released_hold_the_rubric_and_older_weeks_date_nothing() {
    let world = World::<Real>::new(Route::Forms, 0);
    let (id, course) = (empty(&world), &world.course);
    let settings =
        format!("layout = 'folders'\nvisible = true\n[targets.a]\ncourse = {id}\nstart = 2048-09-07\n");
    let essay = "---\nmod: assign\ndue: week 5\nsettings: { markingworkflow: 1 }\n---\nWrite.\n\n\
        ::: rubric\n| Criterion | 0 | 5 |\n|---|---|---|\n| Method | None | Right |\n:::";
    course.write("mdl.toml", &settings).write("a/essay.md", essay).ok("push");
    Real::php::<f64>("term.php", &["mark", &id_of(id, "Essay").to_string(), &world.ids.student], "");
    edit(course, "a/essay.md", "| 5 |", "| 4 |");
    course.fails("push").says("have been marked by it");
    course.ok("push --change-marking");

    let other = World::<Real>::checkout(&world.ids, Route::Forms);
    other.write("mdl.toml", &settings).write("a/essay.md", course.read("a/essay.md")).ok("push");
    course.write("mdl.toml", format!("{settings}breaks = ['2048-09-14..2048-09-20']")).ok("push");
    other
        .write("a/lab.md", "---\navailable: week 4\n---\nLab")
        .fails("push")
        .says("lack dates that have been pushed");
}

#[test]
#[ignore = "needs a real Moodle"]
fn a_push_opens_early_only_what_its_own_file_or_show_asks_for() {
    let world = World::<Real>::new(Route::Forms, 0);
    let (id, course) = (empty(&world), &world.course);
    let start = chrono::Local::now().date_naive() - chrono::Days::new(2);
    let settings = "layout = 'folders'\nvisible = true\nweekly = true\nsolutions = 'after due'";
    course.write("mdl.toml", format!("{settings}\n[targets.a]\ncourse = {id}\nstart = {start}"));
    let task = "---\nmod: assign\ndue: 2049-01-01\n---\nSums\n\n::: solution\n4\n:::";
    course
        .write("1-a/task.md", task)
        .write("2-b/exam.md", "The tasks of the exam")
        .write("2-b/c.md", "Rules");
    course.write("3-c/d.md", "Later");
    run(&format!("UPDATE {{course}} SET startdate = {} WHERE id = {id}", chrono::Utc::now().timestamp()));
    edit(course, "mdl.toml", &start.to_string(), "2020-09-07");
    course.fails("push").says("so weeks would open early");
    edit(course, "mdl.toml", "2020-09-07", &start.to_string());
    course.ok("push");
    let open = || {
        let student = ["open", &id.to_string(), &world.ids.student, "", "now"];
        let all = Real::php::<Vec<BTreeMap<String, bool>>>("term.php", &student, "").remove(0);
        ["Task: Solutions", "Exam", "C"].map(|name| all.get(name) == Some(&true))
    };
    let rename = |from: &str, to: &str| std::fs::rename(course.path(from), course.path(to)).unwrap();
    rename("1-a", "_a");
    course.fails("push").says("would open at once").says("`3-c` opens on");
    assert_eq!(open(), [false; 3]);
    rename("_a", "1-a");
    rename("2-b/exam.md", "1-a/exam.md");
    course.write("1-a/task.md", task.replace("2049", "2020"));
    course.fails("push").says("would open at once").says("out of its closed section").never("not moved back");
    assert_eq!(open(), [false; 3]);
    course.ok("push --show");
    assert_eq!(open(), [true, true, false]);

    run(&format!("UPDATE {{course_sections}} SET availability = NULL WHERE course = {id} AND section = 2"));
    run(&format!("UPDATE {{course}} SET cacherev = cacherev + 9 WHERE id = {id}"));
    course.fails("pull --merge").says("a pull lifts none");
    assert!(!course.path("2-b/index.md").exists());
}

#[test]
#[ignore = "needs a real Moodle"]
fn a_renamed_category_takes_no_activity_before_it_has_its_weight() {
    let world = World::<Real>::new(Route::Forms, 0);
    let (id, course) = (empty(&world), &world.course);
    let write = |name: &str| {
        let settings =
            format!("layout = 'folders'\ngrades.{name} = {{ weight = 100 }}\n[targets.a]\ncourse = {id}");
        let task = format!("---\nmod: assign\ncounts_towards: {name}\n---\nSums");
        course.write("mdl.toml", settings).write("index.md", "Hello").write("a/one.md", task)
    };
    write("Homework").ok("push");
    write("Coursework").fails("push").says("stays in its grade category");
    assert_eq!(
        rows(&format!("SELECT fullname FROM {{grade_categories}} WHERE courseid = {id} AND depth = 2")),
        ["Homework"]
    );
}
