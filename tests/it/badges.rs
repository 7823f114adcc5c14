//! The preview says what is so in Moodle and in the files, whatever Moodle does.

use std::time::Duration;

use crate::fake::{Fake, Fault};
use crate::support::{Route, World};

fn pushed() -> World<Fake> {
    let world = World::<Fake>::new(Route::Forms, 0);
    world.folder().write("a/1.md", "Cables").write("a/2.md", "Radio").ok("push");
    world
}

#[test]
fn while_moodle_hangs_that_is_said_and_a_save_is_not_in_sync() {
    let world = pushed();
    let watch = world.course.watch("--push");
    watch.shows("/p/a/2.md", "in sync");
    world.moodle.hook(|_, _| Some(Fault::Delay(Duration::from_secs(600))));
    world.course.append("a/1.md", " carry bits");
    watch.shows("/", "Moodle is slow to answer");
    watch.logs("Moodle has not answered for 7 seconds");
    world.course.append("a/2.md", " waves");
    let page = watch.shows("/p/a/2.md", "Radio waves");
    assert!(page.contains(">changed here<") && !page.contains("in sync"), "{page}");
}

#[test]
fn an_outage_is_forgotten_when_it_is_over() {
    let world = pushed();
    let mut watch = world.course.watch("");
    watch.shows("/p/a/1.md", "in sync");
    world.moodle.hook(|_, _| Some(Fault::Answer(503, "Down")));
    watch.press('p');
    watch.shows("/", "Cannot push");
    watch.shows("/last-push", "1 failed");
    world.moodle.heal();
    watch.drops("/", "Cannot push");
}

#[test]
fn hidden_means_hidden_in_moodle_and_another_terminals_push_shows() {
    let world = pushed();
    let watch = world.course.watch("");
    watch.shows("/p/a/1.md", "in sync");
    world.course.write("a/1.md", "---\nvisible: false\n---\nCables");
    assert!(!watch.shows("/p/a/1.md", "visible until you push").contains("hidden from students"));
    world.course.ok("push");
    watch.shows("/p/a/1.md", "hidden from students");
    watch.shows("/p/a/1.md", "in sync");
}

#[test]
fn the_problems_include_a_dead_link_to_a_heading_and_a_refused_upload() {
    let world = pushed();
    let mut watch = world.course.append("a/1.md", " [there](2.md#nowhere)").watch("");
    watch.shows("/problems", "has no heading");
    world.moodle.site().file_limit = 10;
    world.course.write("a/big.pdf", [b'x'; 100]).append("a/2.md", " [big](big.pdf)");
    watch.shows("/p/a/2.md", "big.pdf");
    watch.press('p');
    watch.shows("/problems", "big.pdf");
    world.course.write("a/2.md", "Radio");
    std::fs::remove_file(world.course.path("a/big.pdf")).unwrap();
    watch.drops("/problems", "big.pdf");
}

#[test]
fn a_page_that_is_renamed_to_be_private_is_a_problem_while_students_see_it() {
    let world = pushed();
    let watch = world.course.watch("");
    watch.shows("/p/a/1.md", "in sync");
    std::fs::rename(world.course.path("a/1.md"), world.course.path("a/_1.md")).unwrap();
    watch.shows("/problems", "still visible to students");
    watch.logs("still visible to students");
    world.course.ok("push --prune");
    watch.drops("/problems", "still visible to students");
}
