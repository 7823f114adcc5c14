//! A colleague and an author change one module: each attribute is decided by itself.

use crate::support::{Change, Moodle, Route, World};

on_routes! {
    hiding_in_moodle_and_editing_here_are_both_kept: forms,
    edits_of_two_texts_are_both_kept: reading forms,
    a_held_text_does_not_hold_the_others: reading forms,
    force_means_the_same_whatever_else_is_sent: reading forms,
    pull_only_leaves_what_only_the_author_changed: reading forms,
    an_edit_that_cannot_be_sent_back_holds_the_module: plugin,
}

/// Pushes a page with a description and a text.
fn pushed_page(world: &World<impl Moodle>) {
    let manifest = format!("mod: page\ncmid: {}\nintro: i.html\npage: p.html\n", world.ids.page);
    let visible = if world.route == Route::Forms { "visible: true\n" } else { "" };
    world
        .course
        .write("a.yaml", manifest + visible)
        .write("i.html", "Intro")
        .write("p.html", "Text")
        .ok("push");
}

fn texts(world: &World<impl Moodle>) -> [String; 2] {
    ["intro", "page"].map(|field| world.held_page().text(field))
}

fn hide_page(world: &World<impl Moodle>) {
    world.moodle.edit("page", world.ids.page, Change::Visibility { visible: false });
}

fn hiding_in_moodle_and_editing_here_are_both_kept(world: &World<impl Moodle>) {
    pushed_page(world);
    hide_page(world);
    let course = world.course.write("p.html", "Ours");
    course.ok("status").prints("changed here");
    course.ok("push --dry-run").prints("would be pushed (page); would keep Moodle's side (visible)");
    course.ok("push").prints("a.yaml: pushed (page); kept Moodle's side (visible)");
    course.ok("push").prints("1 kept");
    course.write("p.html", "Ours again").ok("push");
    assert_eq!((world.held_page().visible, &*texts(world)[1]), (false, "Ours again"));
    course.ok("pull --only a.yaml");
    assert!(course.read("a.yaml").contains("visible: false"));
    assert_eq!(course.ok("push").stdout, "1 in sync\n");
}

fn edits_of_two_texts_are_both_kept(world: &World<impl Moodle>) {
    pushed_page(world);
    world.edit_page("intro", "Theirs");
    world.course.write("p.html", "Ours").ok("push");
    assert_eq!(texts(world), ["Theirs", "Ours"]);
    // What was kept is still not the author's to overwrite.
    world.course.write("i.html", "Late").fails("push").prints("held (changed in both)");
    assert_eq!(texts(world), ["Theirs", "Ours"]);
}

fn a_held_text_does_not_hold_the_others(world: &World<impl Moodle>) {
    pushed_page(world);
    world.edit_page("page", "Theirs");
    let course = world.course.write("i.html", "New intro").write("p.html", "Ours");
    course.ok("diff").prints("(page)").never("(intro)");
    course.fails("push").prints("a.yaml: held (changed in both); pushed (intro)");
    assert_eq!(texts(world), ["New intro", "Theirs"]);
}

fn force_means_the_same_whatever_else_is_sent(world: &World<impl Moodle>) {
    pushed_page(world);
    for text in ["Text", "Ours"] {
        world.edit_page("intro", "Their intro");
        world.course.write("p.html", text).ok("push --force").prints("backup");
        assert_eq!(texts(world), ["Intro", text]);
    }
}

fn pull_only_leaves_what_only_the_author_changed(world: &World<impl Moodle>) {
    pushed_page(world);
    world.edit_page("page", "Theirs");
    let course = world.course.write("i.html", "New intro").write("p.html", "Ours");
    course.ok("pull --only a.yaml");
    assert_eq!([course.read("i.html"), course.read("p.html")], ["New intro", "Theirs"]);
    course.ok("push").prints("pushed (intro)");
}

fn an_edit_that_cannot_be_sent_back_holds_the_module(world: &World<impl Moodle>) {
    pushed_page(world);
    world.edit_page("page", "Theirs");
    world.course.write("i.html", "New intro").fails("push").prints("held");
    assert_eq!(texts(world), ["Intro", "Theirs"]);
}

#[test]
fn a_pull_says_so_if_a_link_that_is_dead_in_moodle_finds_its_file_here() {
    let world = World::<crate::fake::Fake>::new(Route::Forms, 0);
    pushed_page(&world);
    world.edit_page("page", r#"<a href="a.txt">Theirs</a>"#);
    world.course.write("a.txt", "Private").fails("pull --only a.yaml").says("still differs");
    world.course.fails("push").prints("held");
    assert!(world.held_page().names("page").is_empty());
}

#[test]
fn a_text_that_was_sent_empty_is_sent_again_when_the_manifest_gives_it() {
    let world = World::<crate::fake::Fake>::new(Route::Plugin, 0);
    pushed_page(&world);
    let (course, manifest) = (&world.course, world.course.read("a.yaml"));
    course.write("a.yaml", manifest.replace("intro: i.html\n", "")).write("p.html", "New");
    course.ok("push").prints("intro sent empty");
    course.write("a.yaml", manifest).ok("push");
    assert_eq!(texts(&world), ["Intro", "New"]);
}
