//! An activity, and so its grades, goes only to the file that it is.

use super::{clone_of, drawn, id, rename};
use crate::fake::Fake;
use crate::support::{Change, Moodle, Route, World};

on_routes! {
    a_file_that_comes_back_is_no_move_in_moodle: forms,
    a_file_from_the_same_template_does_not_take_a_colleagues_activity: forms,
    next_years_exam_does_not_show_in_place_of_this_years: forms,
    an_activity_follows_its_text_when_another_takes_its_path: forms,
    the_course_of_other_files_is_refused: forms,
    an_id_that_was_copied_moves_no_activity: forms,
    a_hold_survives_a_pull: forms,
    a_copy_does_not_take_the_activity_of_a_corrected_file: forms,
    an_id_that_has_been_on_two_files_leads_home: forms,
    a_page_that_is_pulled_as_html_keeps_its_name: forms,
    renumbering_after_a_pull_keeps_each_activity: forms,
    renumbering_with_rewording_is_held: forms,
    a_template_in_common_does_not_make_it_the_same_course: forms,
    saves_that_swap_two_files_do_not_swap_their_activities: forms,
    a_colleagues_new_activity_is_pulled_to_its_own_path: forms,
    an_activity_with_no_text_is_not_doubled_when_the_record_is_lost: forms,
    a_renumbering_is_not_adopted_by_names_when_the_record_is_lost: forms,
}

fn task(name: &str, text: &str) -> String {
    format!("---\nmod: assign\n---\n# {name}\n\n{text}\n")
}

fn homework(number: u8) -> String {
    let text = format!(
        "Solve the exercises of sheet {number}. Hand in one PDF with your name on each page. Late work loses a tenth a day."
    );
    task(&format!("Homework {number}"), &text)
}

const ESSAY: &str = "Write two pages on why networks are built in layers, and cite three sources.";

fn a_file_from_the_same_template_does_not_take_a_colleagues_activity<M: Moodle>(world: &World<M>) {
    let ours = world.folder().write("01/notes.md", "Cables carry bits.");
    ours.ok("push");
    let others = [clone_of(world, true), clone_of(world, false)];
    ours.write("03/homework.md", homework(3)).ok("push");
    let third = world.id_of("Homework 3");
    let before = world.moodle.holds("assign", third);
    for (other, number) in others.iter().zip([4, 5]) {
        other.write(&format!("0{number}/homework.md"), homework(number)).run("push --prune");
        assert_eq!(world.moodle.holds("assign", third), before);
    }
    assert_ne!(world.id_of("Homework 4"), third);
}

fn next_years_exam_does_not_show_in_place_of_this_years(world: &World<impl Moodle>) {
    let exam =
        |year: u16| task(&format!("Exam {year}"), &format!("{ESSAY} Then split a network of {year} hosts."));
    let course = world.folder().write("a/2025-exam.md", exam(2025)).write("a/notes.md", "Cables carry bits.");
    course.write("mdl.toml", course.read("mdl.toml").replace("visible = true", "")).ok("push --show");
    let old = world.id_of("Exam 2025");
    let before = world.moodle.holds("assign", old);
    std::fs::remove_file(course.path("a/2025-exam.md")).unwrap();
    course.write("a/2026-exam.md", exam(2026)).run("push");
    assert_eq!(world.moodle.holds("assign", old), before);
    course.ok("adopt a/2026-exam.md new");
    course.ok("push");
    assert!(drawn(&world.moodle.outline()).contains(&" Exam 2026 (hidden)".into()));
}

fn an_activity_follows_its_text_when_another_takes_its_path(world: &World<impl Moodle>) {
    let course = world.folder().write("a/task-1.md", task("Essay", ESSAY));
    course.ok("push");
    let essay = world.id_of("Essay");
    course.write("a/task-2.md", task("Essay", &format!("{ESSAY} Use your own words.")));
    course.write("a/task-1.md", task("Debate", "Argue for or against a ban on phones.")).ok("push");
    assert_eq!(world.id_of("Essay"), essay);
    assert_ne!(world.id_of("Debate"), essay);
}

fn the_course_of_other_files_is_refused<M: Moodle>(world: &World<M>) {
    world
        .folder()
        .write("a/task.md", task("Task", ESSAY))
        .write("a/notes.md", "Cables carry bits.")
        .ok("push");
    let state = || (world.moodle.outline(), world.moodle.holds("assign", world.id_of("Task")));
    let (before, other) = (state(), clone_of(world, false));
    other
        .write("a/task.md", task("Task", "Paint a still life in oil."))
        .write("a/notes.md", "Mix warm colours.");
    for command in ["push", "push --force"] {
        other.fails(command).says("in common");
        assert_eq!(state(), before);
    }
}

fn an_id_that_was_copied_moves_no_activity(world: &World<impl Moodle>) {
    let write = |name: &str, id: &str, text: &str| {
        world.folder().write(
            &format!("a/{name}.md"),
            task(name, text).replace("assign\n", &format!("assign\nid: {id}\n")),
        )
    };
    write("Essay", "hw", ESSAY).ok("push");
    write("Debate", "hw", "Argue for or against a ban on phones.").ok("push");
    let before = world.moodle.outline();
    for id in ["essay", "hw", "other"] {
        write("Essay", id, ESSAY).ok("push");
        assert_eq!(world.moodle.outline(), before);
    }
}

fn lab(number: u8, what: &str) -> String {
    let rules = "Work in pairs. Hand in one PDF with your name on each page. Late work loses a tenth a day.";
    task(&format!("Lab {number}"), &format!("{what} {rules}"))
}

const LABS: [&str; 2] = ["Time a pendulum of two lengths.", "Roll a ball down the ramp."];

fn a_template_in_common_does_not_make_it_the_same_course<M: Moodle>(world: &World<M>) {
    let course = world.folder().write("a/index.md", "# Motion\n\nWelcome to physics.");
    course.write("a/lab-1.md", lab(1, LABS[0])).write("a/lab-2.md", lab(2, LABS[1])).ok("push");
    let (other, before) = (clone_of(world, false), world.moodle.outline());
    other.write("a/index.md", "# Atoms\n\nThis is chemistry.");
    other.write("a/lab-1.md", lab(1, "Titrate vinegar.")).write("a/lab-2.md", lab(2, "Grow salt crystals."));
    other.fails("push").says("kept from other files");
    assert_eq!(world.moodle.outline(), before);
}

fn saves_that_swap_two_files_do_not_swap_their_activities(world: &World<impl Moodle>) {
    let course = world.folder().write("a/lab-1.md", lab(1, LABS[0])).write("a/lab-2.md", lab(2, LABS[1]));
    course.ok("push");
    let (pendulum, watch) = (world.id_of("Lab 1"), course.watch("--push"));
    watch.shows("/", "in sync");
    course.write("a/lab-1.md", lab(1, LABS[1])).write("a/lab-2.md", lab(2, LABS[0]));
    watch.logs("lab-1.md: pushed");
    watch.logs("lab-2.md: pushed");
    assert!(world.moodle.holds("assign", pendulum).text("intro").contains("pendulum"));
}

fn a_colleagues_new_activity_is_pulled_to_its_own_path<M: Moodle>(world: &World<M>) {
    let ours = world.folder().write("a/notes.md", "Cables carry bits.");
    ours.ok("push");
    let other = clone_of(world, true);
    ours.write("a/04-lab.md", task("Speed of sound", ESSAY)).write("a/sheet.pdf", "%PDF").ok("push");
    other.ok(&format!("pull {}", world.ids.course)).prints("pushed from `a/sheet.pdf`");
    // As `git pull` would.
    other.write("a/04-lab.md", ours.read("a/04-lab.md")).write("a/sheet.pdf", "%PDF");
    other.run("push").never("created");
}

fn a_hold_survives_a_pull(world: &World<impl Moodle>) {
    let course = world.folder().write("a/task.md", task("Essay", ESSAY));
    course.ok("push");
    let before = world.moodle.outline();
    rename(course, "a/task.md", "a/paper.md");
    course.write("a/paper.md", task("Paper", &ESSAY.replace("two", "four"))).fails("push").says("mdl adopt");
    course.run(&format!("pull {} .", world.ids.course));
    course.fails("push").says("mdl adopt");
    let assignments = |rows: &[crate::support::Row]| rows.iter().filter(|row| row.kind == "assign").count();
    assert_eq!(assignments(&world.moodle.outline()), assignments(&before));
}

fn an_activity_with_no_text_is_not_doubled_when_the_record_is_lost<M: Moodle>(world: &World<M>) {
    world
        .folder()
        .write("a/task.md", task("Upload", ""))
        .write("a/notes.md", "Cables carry bits.")
        .ok("push");
    let rows = world.moodle.outline();
    world.moodle.delete(id(&rows, "mdl record"));
    world.moodle.edit("assign", id(&rows, "Upload"), Change::Name { rename: "Hand in here" });
    clone_of(world, false).run("push");
    assert_eq!(drawn(&world.moodle.outline()).len(), drawn(&rows).len());
}

#[test]
fn a_record_of_a_later_version_stops_the_push() {
    let world = World::<Fake>::new(Route::Forms, 0);
    let course = world.folder().write("a/b.md", "Text");
    course.ok("push");
    let page = id(&world.moodle.outline(), "mdl record");
    let text = world.moodle.holds("page", page).text("page").replace("\"version\":2", "\"version\":3");
    world.moodle.edit("page", page, Change::Text { area: "page", text: &text });
    course.append("a/b.md", " more").fails("push").says("newer mdl");
    assert_eq!(world.moodle.holds("page", page).text("page"), text);
}

const REWORDED: &str = "Let a sphere run along an incline.";

fn renumbering_after_a_pull_keeps_each_activity(world: &World<impl Moodle>) {
    let course = world.folder().write("a/lab1.md", lab(1, LABS[0])).write("a/lab2.md", lab(2, LABS[1]));
    course.ok("push");
    let graded = world.id_of("Lab 2");
    let text = world.moodle.holds("assign", graded).text("intro").replace(LABS[1], REWORDED);
    world.moodle.edit("assign", graded, Change::Text { area: "intro", text: &text });
    course.ok("pull --only a/lab2.md");
    course.write("a/lab3.md", course.read("a/lab2.md").replace("Lab 2", "Lab 3"));
    course.write("a/lab2.md", lab(2, "Weigh three kinds of metal.")).ok("push");
    assert_eq!(world.id_of("Lab 3"), graded);
}

fn renumbering_with_rewording_is_held(world: &World<impl Moodle>) {
    let course = world.folder().write("a/lab1.md", lab(1, LABS[0])).write("a/lab2.md", lab(2, LABS[1]));
    course.ok("push");
    let (graded, before) = (world.id_of("Lab 2"), drawn(&world.moodle.outline()));
    course.write("a/lab3.md", lab(3, REWORDED)).write("a/lab2.md", lab(2, "Weigh three kinds of metal."));
    course.fails("push").says(&format!("mdl adopt a/lab3.md {graded}"));
    assert!(world.moodle.holds("assign", graded).text("intro").contains(LABS[1]));
    assert_eq!(drawn(&world.moodle.outline()), before);
    course.ok(&format!("adopt a/lab3.md {graded}"));
    course.ok("push");
    assert_eq!(world.id_of("Lab 3"), graded);
}

fn an_id_that_has_been_on_two_files_leads_home(world: &World<impl Moodle>) {
    let with_id = |text: String| text.replace("mod: assign", "mod: assign\nid: lab-one");
    let course = world.folder().write("a/lab1.md", with_id(lab(1, LABS[0])));
    course.ok("push");
    course.write("a/lab2.md", with_id(lab(2, LABS[1]))).ok("push");
    course.write("a/lab1.md", lab(1, LABS[0])).ok("push");
    std::fs::remove_file(course.path("a/lab2.md")).unwrap();
    course.write("a/lab1.md", with_id(lab(1, LABS[0]))).ok("push");
    course.ok("push").never("pushed");
}

fn a_page_that_is_pulled_as_html_keeps_its_name(world: &World<impl Moodle>) {
    let course = world.folder().write("a/code.md", "# Lists\n\n```python\nx = [1]\n```");
    course.ok("push");
    let (id, text) = (
        world.id_of("Lists"),
        "<table><tr><td colspan='2' style='color:red'>x</td></tr></table><p><u>y</u></p>",
    );
    world.moodle.edit("page", id, Change::Text { area: "page", text });
    course.ok("pull --only a/code.md");
    course.ok("push").never("pushed");
    assert_eq!(world.id_of("Lists"), id);
}

fn a_file_that_comes_back_is_no_move_in_moodle(world: &World<impl Moodle>) {
    let course =
        world.folder().write("a/0-cables.md", "Copper is cheap.").write("a/1-radio.md", "Air is shared.");
    course.write("a/9-light.md", "Glass goes far.").ok("push");
    std::fs::remove_file(course.path("a/1-radio.md")).unwrap();
    course.write("a/5-sound.md", "Water carries it.").ok("push");
    course.write("a/1-radio.md", "Air is shared.").ok("push");
    assert_eq!(drawn(&world.moodle.outline()), ["A", " Cables", " Radio", " Sound", " Light"]);
}

fn a_renumbering_is_not_adopted_by_names_when_the_record_is_lost<M: Moodle>(world: &World<M>) {
    let course = world.folder().write("a/lab1.md", lab(1, LABS[0])).write("a/lab2.md", lab(2, LABS[1]));
    course.ok("push");
    let graded = world.id_of("Lab 2");
    world.moodle.delete(super::id(&world.moodle.outline(), "mdl record"));
    course.write("a/lab3.md", lab(3, LABS[1])).write("a/lab2.md", lab(2, "Weigh three kinds of metal."));
    clone_of(world, false).fails("push").says("mdl adopt a/lab3.md");
    course.ok("push");
    assert!(world.moodle.holds("assign", graded).text("intro").contains(LABS[1]));
    assert_eq!(world.id_of("Lab 3"), graded);
}

fn a_copy_does_not_take_the_activity_of_a_corrected_file(world: &World<impl Moodle>) {
    let text = "Connect the lamp to a source of 9 volts, and measure the current through it with each of the resistors.";
    let course = world.folder().write("a/lab2.md", task("Lab 2", text));
    course.ok("push");
    let before = world.id_of("Lab 2");
    course.write("a/lab3.md", task("Lab 3", text)).write("a/lab2.md", task("Lab 2", &text.replace('9', "5")));
    course.run("push");
    assert_eq!(world.id_of("Lab 2"), before);
}
