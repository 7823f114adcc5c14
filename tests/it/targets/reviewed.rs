//! The preview tells what a push would do, and its buttons do only that.

use super::{SUBNETS, id, pushed, rename};
use crate::fake::Fake;
use crate::support::{Browser, Change, Moodle, Route, World};

const PUSH: &str = "dialog [data-action=push-all]";

fn has(world: &World<Fake>, name: &str) -> bool {
    world.moodle.outline().iter().any(|row| row.name == name)
}

#[test]
#[ignore = "needs Chromium"]
fn the_button_pushes_only_the_plan_that_was_shown() {
    let (world, browser) = (World::<Fake>::new(Route::Forms, 0), Browser::start());
    let course = pushed(&world).write("planned.md", "# Planned\n\nText");
    let watch = course.watch("");
    let tab = browser.preview(&watch, "/");
    tab.click("[data-action=plan]");
    tab.shows("planned.md would be created");
    course.write("exam.md", "# Exam\n\nQuestions");
    watch.shows("/", "Exam");
    tab.click(PUSH);
    tab.shows("Nothing was pushed");
    tab.shows("exam.md would be created");

    // The same files, with other words.
    course.write("exam.md", "# Exam\n\nAnswers");
    watch.shows("/p/exam.md", "Answers");
    tab.click(PUSH);
    tab.until("document.querySelector('dialog').open");
    assert!(!has(&world, "Exam") && !has(&world, "Planned"));
    tab.click(PUSH);
    watch.logs("planned.md: created");
    assert!(has(&world, "Exam"));
}

#[test]
#[ignore = "needs Chromium"]
fn the_plan_has_errors_and_losses_and_a_button_for_what_nobody_disputes() {
    let (world, browser) = (World::<Fake>::new(Route::Forms, 0), Browser::start());
    let (course, subnets) = (pushed(&world), world.id_of("Subnets"));
    world.moodle.edit("page", subnets, Change::Text { area: "page", text: "<p>Theirs</p>" });
    let text = course.read("1-one/1-subnets.md");
    course.write("1-one/1-subnets.md", format!("---\nname: Masks\n---\n{text} Ours"));
    course.write("broken.md", "::: teacher\nNot closed");
    let watch = course.watch("");
    let tab = browser.preview(&watch, "/");
    tab.click("[data-action=plan]");
    tab.shows("broken.md would not be sent");
    tab.click(PUSH);
    watch.logs("pushed (name");
    assert_eq!(world.moodle.holds("page", subnets).text("page"), "<p>Theirs</p>");

    course.append("2-two/1-routes.md", "![](missing.png)");
    watch.shows("/problems", "missing.png");
    tab.click("[data-action=plan]");
    tab.shows("would be pushed (page), but the link to missing.png");
}

#[test]
#[ignore = "needs Chromium"]
fn the_button_overwrites_only_the_edit_that_the_diff_showed() {
    let (world, browser) = (World::<Fake>::new(Route::Forms, 0), Browser::start());
    let (course, subnets) = (pushed(&world), world.id_of("Subnets"));
    let edit = |text| world.moodle.edit("page", subnets, Change::Text { area: "page", text });
    edit("<p>First edit</p>");
    let watch = course.watch("");
    let tab = browser.preview(&watch, "/p/1-one/1-subnets.md");
    tab.shows("Overwrite Moodle");
    tab.click("[data-action=diff]");
    tab.shows("First edit");
    edit("<p>Second edit</p>");
    tab.eval("window.confirm = () => true; document.querySelector('dialog').close()");
    tab.click("[data-action=force]");
    watch.logs("not overwritten, since it was edited in Moodle again");
    assert_eq!(world.moodle.holds("page", subnets).text("page"), "<p>Second edit</p>");
    tab.click("[data-action=force]");
    watch.logs("1-subnets.md: pushed");
}

#[test]
#[ignore = "needs Chromium"]
fn a_plan_to_overwrite_covers_no_edit_that_came_after_it() {
    let (world, browser) = (World::<Fake>::new(Route::Forms, 0), Browser::start());
    let (course, subnets) = (pushed(&world), world.id_of("Subnets"));
    let edit = |text| world.moodle.edit("page", subnets, Change::Text { area: "page", text });
    edit("<p>First edit</p>");
    rename(course, "1-one/1-subnets.md", "1-one/3-subnets.md");
    world.moodle.edit("page", subnets, Change::Visibility { visible: false });
    course.write("1-one/3-subnets.md", format!("---\nvisible: true\n---\n{SUBNETS} Ours"));
    let watch = course.watch("");
    let tab = browser.preview(&watch, "/p/1-one/3-subnets.md");
    tab.shows("Overwrite Moodle");
    tab.eval("window.confirm = () => true");
    tab.click("[data-action=force]");
    tab.shows("would be pushed");
    edit("<p>Second edit</p>");
    tab.click("dialog[open] button[data-action]");
    tab.shows("it was edited in Moodle again");
    assert_eq!(world.moodle.holds("page", subnets).text("page"), "<p>Second edit</p>");
}

#[test]
fn what_stands_elsewhere_is_not_called_in_sync() {
    let world = World::<Fake>::new(Route::Forms, 0);
    let (course, rows) = (pushed(&world), world.moodle.outline());
    let mut watch = course.watch("");
    watch.shows("/p/1-one/1-subnets.md", "in sync");
    world.moodle.place(id(&rows, "Routes"), id(&rows, "One"));
    watch.press('r');
    assert!(watch.shows("/p/2-two/1-routes.md", "in Moodle it stands in").contains(">changed in Moodle<"));
    rename(course, "1-one/2-lab.md", "2-two/2-lab.md");
    assert!(watch.shows("/p/2-two/2-lab.md", "would be moved into").contains(">changed here<"));
    watch.press('p');
    watch.drops("/p/2-two/2-lab.md", "would be moved");
}

#[test]
#[ignore = "needs Chromium"]
fn a_save_that_links_to_a_new_file_goes_out_once_that_is_created() {
    let (world, browser) = (World::<Fake>::new(Route::Forms, 0), Browser::start());
    let course = pushed(&world).write("new.md", "# New\n\nText");
    let watch = course.watch("--push");
    watch.shows("/p/new.md", "Create in Moodle");
    course.append("2-two/1-routes.md", " [Next](../new.md)");
    watch.logs("links to `new.md`, which is not in Moodle yet");
    let tab = browser.preview(&watch, "/p/new.md");
    tab.click("[data-action=push]");
    tab.click("dialog[open] [data-action=push]");
    watch.logs("1-routes.md: pushed");
    let link = format!("view.php?id={}", world.id_of("New"));
    assert!(world.moodle.holds("page", world.id_of("Routes")).text("page").contains(&link));
}

#[test]
fn a_section_whose_form_has_no_description_is_pushed() {
    let world = World::<Fake>::new(Route::Forms, 0);
    world.moodle.site().forms.lacks_summaries = true;
    let course = pushed(&world);
    assert_eq!(course.ok("push").stdout, "5 in sync\n");
    course.write("1-one/index.md", "# First").ok("push").prints("pushed (name");
    course.write("1-one/index.md", "# First\n\nText").fails("push").says("has no `summary`");
}
