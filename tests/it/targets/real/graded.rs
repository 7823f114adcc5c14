//! Quizzes keep their identity and their source, and dates their meaning.

use serde_json::Value;

use super::super::{clone_of, rename};
use super::record;
use crate::support::{Course, Moodle, Real, Route, World};

fn quiz(name: &str, topics: &[&str]) -> String {
    let question = |topic: &&str| {
        format!(
            "## {topic}\n\nWhich statement about {topic} is true?\n\n- [x] {topic} works\n- [ ] {topic} never does\n\n"
        )
    };
    let instructions = "Answer each question on your own. You have one attempt, and no time limit.";
    format!(
        "---\nmod: quiz\n---\n# {name}\n\n{instructions}\n\n{}",
        topics.iter().map(question).collect::<String>()
    )
}

const TOPICS: [&str; 6] = ["routing", "switching", "bridging", "tunnelling", "masking", "caching"];

fn questions(id: u64) -> Value {
    Real::php("quiz.php", &["bank", &id.to_string()], "")
}

fn quizzes(world: &World<Real>) -> usize {
    world.moodle.outline().iter().filter(|row| row.kind == "quiz").count()
}

#[test]
#[ignore = "needs a real Moodle"]
fn a_quiz_is_known_by_its_questions() {
    let world = World::<Real>::new(Route::Forms, 0);
    let course = world.folder().write("a/03-quiz.md", quiz("Quiz", &TOPICS)).write("a/notes.md", "Cables.");
    course.ok("push");
    let (id, before) = (world.id_of("Quiz"), questions(world.id_of("Quiz")));

    rename(course, "a/03-quiz.md", "_old.md");
    course
        .write("a/04-quiz.md", quiz("Quiz", &["painting", "drawing", "carving"]))
        .fails("push")
        .says("mdl adopt");
    assert_eq!(questions(id), before);

    std::fs::remove_file(course.path("a/04-quiz.md")).unwrap();
    let edited = course.read("_old.md").replace("# Quiz", "# Test").replacen("is true", "holds", 5);
    course.write("b/test.md", edited).fails("push").says(&format!("{id}"));
    assert_eq!(quizzes(&world), 1);
}

#[test]
#[ignore = "needs a real Moodle"]
fn a_pull_changes_only_the_question_that_a_colleague_has_changed() {
    for command in ["pull --merge", "pull --only a/q.md"] {
        let world = World::<Real>::new(Route::Forms, 0);
        let private =
            "::: teacher\nMost get this wrong.\n:::\n\n<!--\n## Old\n\nWhy?\n\n= 4\n-->\n\n## switching";
        let source = quiz("Quiz", &TOPICS[..3])
            .replace("## switching", private)
            .replace("about routing", "about $\\bar x_i$");
        let course = world.folder().write("a/q.md", source.replace('\n', "\r\n"));
        course.ok("push");
        let id = world.id_of("Quiz").to_string();
        Real::php::<bool>(
            "quiz.php",
            &["retype", &id, "bridging", "<p>Which claim about bridging is true?</p>"],
            "",
        );
        let ours = if command.contains("merge") {
            source.replace("switching never", "switching seldom")
        } else {
            source
        };
        course.write("a/q.md", ours.replace('\n', "\r\n")).ok(command);
        let merged = ours.replace("statement about bridging", "claim about bridging");
        assert_eq!(course.read("a/q.md"), merged.replace('\n', "\r\n"));
        course.ok("push");
        assert_eq!(course.ok("push").stdout, "2 in sync\n");
    }
}

fn write_task<'a>(course: &'a Course, name: &str, due: &str) -> &'a Course {
    course.write(
        &format!("a/{name}.md"),
        format!("---\nmod: assign\ndue: {due}\n---\nThe {name} of this week."),
    )
}

#[test]
#[ignore = "needs a real Moodle"]
fn dates_mean_the_same_whoever_pushes() {
    let world = World::<Real>::new(Route::Forms, 0);
    let World { ids, .. } = &world;
    let travel = |zone| Real::php::<bool>("course.php", &["zone", &ids.teacher, zone], "");
    travel("Europe/Vienna");
    world
        .course
        .run_with(&format!("login --username {} --password-stdin", ids.teacher), &ids.password)
        .exits(0);
    write_task(world.folder(), "lab", "2027-10-04 08:00").ok("push");
    travel("America/New_York");
    write_task(&clone_of(&world, false), "essay", "2027-11-01 08:00")
        .ok("push")
        .prints("1 created, 2 in sync");
    for (name, moment) in [("Lab", "2027-10-04T06:00:00Z"), ("Essay", "2027-11-01T07:00:00Z")] {
        let moment = moment.parse::<chrono::DateTime<chrono::Utc>>().unwrap().timestamp();
        assert_eq!(record("assign", world.id_of(name))["duedate"], moment.to_string());
    }
}

#[test]
#[ignore = "needs a real Moodle"]
fn a_deadline_that_moves_past_an_override_or_extension_says_so() {
    let world = World::<Real>::new(Route::Forms, 0);
    let closing =
        |date: &str| quiz("Quiz", &TOPICS[..1]).replace("quiz\n", &format!("quiz\ncloses: {date}\n"));
    let write = |date| write_task(world.folder(), "lab", date).write("a/q.md", closing(date));
    write("2027-10-04 08:00").ok("push");
    for name in ["Lab", "Quiz"] {
        let id = world.id_of(name).to_string();
        Real::php::<bool>("course.php", &["later", &id, &world.ids.student, "2027-10-10"], "");
    }
    write("2027-10-06 08:00").ok("push").never("moves past").never("cannot be read");
    for command in ["push --dry-run", "push"] {
        write("2027-10-20 08:00")
            .ok(command)
            .says("`due` of a/lab.md moves past the override for Late Lab (2027-10-10")
            .says("the extension of ")
            .says("`closes` of a/q.md moves past the override for Late Quiz (2027-10-10");
    }
}

/// The fake has no books or quizzes, so no fixture can hold them.
#[test]
#[ignore = "needs a real Moodle, and a released mdl as MDL_RELEASED_BINARY"]
fn upgrade_from_a_record_of_version_1() {
    let released = std::env::var_os("MDL_RELEASED_BINARY").expect("`MDL_RELEASED_BINARY` must name an mdl");
    let world = World::<Real>::new(Route::Forms, 0);
    let course = write_task(world.folder(), "lab", "2027-10-04 08:00").write("a/q.md", quiz("Quiz", &TOPICS));
    course
        .write("a/book/index.md", "---\nmod: book\n---\n# Handbook")
        .write("a/book/1.md", "# Cables\n\nCopper.");
    let old_push = || course.command_of(&released, "push");
    crate::support::Run::of(&mut old_push(), "").exits(0).prints("5 created");
    let (before, fresh) = (super::drawn(&world.moodle.outline()), clone_of(&world, false));
    for clone in [course, &fresh] {
        assert_eq!(clone.ok("status").stdout.matches("in sync").count(), 5);
    }
    rename(&fresh, "a/q.md", "a/r.md");
    fresh.append("a/book/1.md", " And glass.").ok("push").prints("1 pushed, 1 renamed");
    assert_eq!(super::drawn(&world.moodle.outline()), before);
    crate::support::Run::of(&mut old_push(), "").exits(1).says("newer mdl");
}

#[test]
#[ignore = "needs a real Moodle"]
fn an_activity_with_students_work_is_not_rewritten_unasked() {
    let world = World::<Real>::new(Route::Forms, 0);
    let task = |text: &str| format!("---\nmod: assign\n---\n# Lab\n\n{text}");
    let course =
        world.folder().write("a/q.md", quiz("Quiz", &TOPICS)).write("a/lab.md", task("Time a pendulum."));
    course.ok("push");
    course
        .write("a/q.md", quiz("Quiz", &["painting", "carving"]))
        .write("a/lab.md", task("Weigh three metals."));
    course.ok("push").prints("2 pushed");
    Real::php::<bool>("quiz.php", &["attempt", &world.id_of("Quiz").to_string(), &world.ids.student], "");
    Real::php::<bool>("course.php", &["grade", &world.id_of("Lab").to_string(), &world.ids.student], "");
    course
        .write("a/q.md", quiz("Quiz", &["singing", "dancing"]))
        .write("a/lab.md", task("Roll balls down ramps."));
    course.fails("push").says("mdl adopt a/lab.md");
    assert!(world.moodle.holds("assign", world.id_of("Lab")).text("intro").contains("metals"));
    course.ok(&format!("adopt a/lab.md {}", world.id_of("Lab")));
    course.run("push").prints("a/lab.md: pushed");
}

#[test]
#[ignore = "needs a real Moodle"]
fn an_assignment_that_had_no_dates_takes_a_due_date_months_away() {
    let world = World::<Real>::new(Route::Forms, 0);
    let course = world.folder().write("a/lab.md", "---\nmod: assign\n---\nTime a pendulum.");
    course.ok("push");
    let due = chrono::Local::now().date_naive() + chrono::Days::new(90);
    course
        .write("a/lab.md", format!("---\nmod: assign\ndue: {due}\n---\nTime a pendulum."))
        .ok("push")
        .prints("pushed (due");
    course.ok("status --full").never("changed");
}

#[test]
#[ignore = "needs a real Moodle"]
fn a_colleagues_points_stay_held_after_a_push_that_has_added_a_question() {
    let world = World::<Real>::new(Route::Forms, 0);
    let course = world.folder().write("a/q.md", quiz("Quiz", &TOPICS[..3]));
    course.ok("push");
    let id = world.id_of("Quiz").to_string();
    Real::php::<bool>("quiz.php", &["points", &id, "4"], "");
    course.write("a/q.md", quiz("Quiz", &TOPICS[..4]));
    for _ in 0..2 {
        course.fails("push").prints("were changed in Moodle");
        let slots: Vec<(String, f64, u64)> = Real::php("quiz.php", &["slots", &id], "");
        assert_eq!((slots.len(), slots[0].1), (4, 4.0));
    }
    course.ok("pull --merge");
    assert!(course.read("a/q.md").contains("points=4"));
    assert_eq!(course.ok("push").stdout, "2 in sync\n");
}

#[test]
#[ignore = "needs a real Moodle"]
fn a_templates_second_use_at_one_path_gets_no_grade() {
    let world = World::<Real>::new(Route::Forms, 0);
    let essay = |name: &str, topic: &str| {
        let rules = "Write two pages in your own words, cite three sources, and hand in one PDF with your name on each page. \
            Late work loses a tenth a day, unless you have asked before the deadline.";
        format!("---\nmod: assign\n---\n# Essay on {name}\n\nTopic: {topic}. {rules}")
    };
    let course = world.folder().write("a/essay.md", essay("privacy", "cookies and tracking"));
    course.ok("push");
    Real::php::<bool>(
        "course.php",
        &["grade", &world.id_of("Essay on privacy").to_string(), &world.ids.student],
        "",
    );
    course
        .write("a/essay.md", essay("censorship", "national firewalls"))
        .fails("push")
        .says("mdl adopt a/essay.md");
    course.write("a/essay.md", essay("privacy", "cookies and trackers")).ok("push");
    course.write("a/essay.md", essay("data", "cookies and trackers")).ok("push").prints("pushed (name)");
}

#[test]
#[ignore = "needs a real Moodle"]
fn a_fresh_clone_does_not_undo_a_question_after_a_push_that_was_partly_held() {
    let world = World::<Real>::new(Route::Forms, 0);
    let course = world.folder().write("a/q.md", quiz("Quiz", &TOPICS[..3]));
    course.ok("push");
    let (other, fresh) = (clone_of(&world, true), clone_of(&world, false));
    course
        .write("a/q.md", quiz("Quiz", &TOPICS[..4]).replace("bridging works", "bridging works well"))
        .ok("push");
    let reworded = quiz("Quiz", &TOPICS[..3]).replacen("is true", "is right", 1);
    other.write("a/q.md", &reworded).fails("push");
    fresh.write("a/q.md", &reworded).fails("push");
    let slots: Vec<Value> = Real::php("quiz.php", &["slots", &world.id_of("Quiz").to_string()], "");
    assert_eq!(slots.len(), 4);
}

#[test]
#[ignore = "needs a real Moodle"]
fn an_id_that_is_renumbered_with_its_lab_moves_no_grade() {
    let world = World::<Real>::new(Route::Forms, 0);
    let lab =
        |number: u8, text: &str| format!("---\nmod: assign\nid: lab-{number}\n---\n# Lab {number}\n\n{text}");
    let course = world.folder().write("a/lab1.md", lab(1, "Time a pendulum of two lengths."));
    course.ok("push");
    let graded = world.id_of("Lab 1");
    Real::php::<bool>("course.php", &["grade", &graded.to_string(), &world.ids.student], "");
    course
        .write("a/lab1.md", lab(1, "Weigh three metals."))
        .write("a/lab2.md", lab(2, "Time a pendulum of two lengths."));
    course.fails("push").says(&format!("mdl adopt a/lab2.md {graded}"));
    course.ok(&format!("adopt a/lab2.md {graded}"));
    course.ok("push");
    assert_eq!(world.id_of("Lab 2"), graded);
}

#[test]
#[ignore = "needs a real Moodle"]
fn a_grade_does_not_go_to_another_sheet_behind_the_same_link() {
    let world = World::<Real>::new(Route::Forms, 0);
    let course = world.folder().write("a/hw.md", "---\nmod: assign\n---\nSolve the [sheet](sheet.pdf).");
    course.write("a/sheet.pdf", "%PDF 1").ok("push");
    course.write("a/sheet.pdf", "%PDF 2").ok("push");
    Real::php::<bool>("course.php", &["grade", &world.id_of("Hw").to_string(), &world.ids.student], "");
    course.write("a/sheet.pdf", "%PDF 3").fails("push").says("mdl adopt a/hw.md");
    course.ok(&format!("adopt a/hw.md {}", world.id_of("Hw")));
    course.ok("push").prints("1 pushed");
}

#[test]
#[ignore = "needs a real Moodle"]
fn a_first_due_date_does_not_replace_a_colleagues() {
    let world = World::<Real>::new(Route::Forms, 0);
    let task = |key: &str| format!("---\nmod: assign\n{key}\n---\nTime a pendulum.");
    let course = world.folder().write("a/lab.md", task("")).write("a/two.md", task("") + " Twice over.");
    course.ok("push");
    let others = [clone_of(&world, true), clone_of(&world, false)];
    course.write("a/lab.md", task("due: 2040-01-22")).ok("push");
    let sql = format!(
        "UPDATE {{assign}} SET duedate = 2211000000, gradingduedate = 0 WHERE id = (SELECT instance FROM {{course_modules}} WHERE id = {})",
        world.id_of("Two")
    );
    Real::php::<bool>("term.php", &["run", &sql], "");
    for other in &others {
        other.ok("status --full");
        other
            .write("a/lab.md", task("due: 2040-01-15"))
            .write("a/two.md", task("due: 2040-01-15") + " Twice over.");
        other.fails("push").prints("2 held");
    }
    others[0].write("a/lab.md", task("due: 2040-01-22")).ok("push a/lab.md");
    others[0].write("a/lab.md", task("due: 2040-01-23")).ok("push a/lab.md").prints("pushed (due");
}

#[test]
#[ignore = "needs a real Moodle"]
fn a_row_of_renumbered_ids_moves_no_grade() {
    let world = World::<Real>::new(Route::Forms, 0);
    let texts = ["Weigh three metals.", "Time a pendulum of two lengths.", "Roll balls down ramps."];
    let write = |texts: &[&str]| {
        for (number, text) in (1..).zip(texts) {
            let lab = format!("---\nmod: assign\nid: lab-{number}\n---\n# Lab {number}\n\n{text}");
            world.course.write(&format!("a/lab{number}.md"), lab);
        }
    };
    let course = world.folder();
    write(&texts[1..]);
    course.ok("push");
    let graded = world.id_of("Lab 1");
    Real::php::<bool>("course.php", &["grade", &graded.to_string(), &world.ids.student], "");
    write(&texts);
    course.fails("push").says("mdl adopt");
    assert!(world.moodle.holds("assign", graded).text("intro").contains("pendulum"));
}

#[test]
#[ignore = "needs a real Moodle"]
fn an_edit_does_not_bring_back_a_key_that_a_colleague_has_withdrawn() {
    let world = World::<Real>::new(Route::Forms, 0);
    let quiz = |[first, second]: [bool; 2], text: &str| {
        format!(
            "---\nmod: quiz\n---\n## A\nIs it so?\n\n= {first}\n\n## B\nIs it so?\n\n= {second}\n\n## C\n{text}\n\n= 4"
        )
    };
    let course = world.folder().write("a/q.md", quiz([true, false], "Sum?"));
    course.ok("push");
    let other = clone_of(&world, true);
    course.write("a/q.md", quiz([false, false], "Sum?")).ok("push");
    course.write("a/q.md", quiz([true, false], "Sum?")).ok("push");
    other.write("a/q.md", quiz([false, false], "The sum?")).fails("push");
    assert_eq!(course.ok("push").stdout, "2 in sync\n");
}
