//! What is in Moodle and becomes private, what a save may send, and what the plan sets apart.

use crate::fake::Fake;
use crate::support::{Change, Moodle, Route, World, eventually};

on_routes! {
    a_live_page_that_becomes_private_is_named_until_prune_hides_it: forms,
    a_draft_does_not_show_along_with_its_section: forms,
    a_record_that_was_shown_is_hidden_again: forms,
    the_plan_sets_apart_what_students_will_see_for_the_first_time: forms,
    a_draft_with_a_written_id_is_named: forms reading,
}

fn is_visible(world: &World<impl Moodle>, name: &str) -> bool {
    world.moodle.outline().iter().find(|row| row.name == name).unwrap().visible
}

fn a_live_page_that_becomes_private_is_named_until_prune_hides_it(world: &World<impl Moodle>) {
    let course = world.folder().write("a/b.md", "Text").write("a/c.md", "Text").write("a/d.md", "Other");
    course.write("a/sheet.pdf", "%PDF").ok("push");
    course.write("a/b.md", "---\ndraft: true\n---\nText").write("a/c.md", "Text <!-- sheet.pdf -->");
    course.write("a/d.md", "::: techer\nOther\n:::");
    for command in ["status", "push", "push --dry-run", "push a/c.md", "status --json"] {
        let run = course
            .run(command)
            .prints("it is a draft, but module")
            .prints("it is held")
            .prints("named only where");
        assert_eq!(run.stdout.matches("is still visible to students").count(), 3, "{}", run.stdout);
    }
    course.run("push --prune").prints("3 pruned");
    assert_eq!(["B", "C", "D", "Sheet"].map(|name| is_visible(world, name)), [false, true, false, false]);
    course.run("status").never("still visible");
    course.write("a/b.md", "Text").write("a/d.md", "Other").ok("push");
    assert_eq!(["B", "D", "Sheet"].map(|name| is_visible(world, name)), [true, true, false]);
}

fn a_draft_does_not_show_along_with_its_section(world: &World<impl Moodle>) {
    let course = world.folder().write("a/index.md", "Sum").write("a/b.md", "Text").write("a/c.md", "Other");
    course.ok("push");
    course.write("a/index.md", "---\nvisible: false\n---\nSum").ok("push");
    course
        .write("a/index.md", "---\nvisible: true\n---\nSum")
        .write("a/b.md", "---\ndraft: true\n---\nText")
        .ok("push");
    assert_eq!(["A", "B", "C"].map(|name| is_visible(world, name)), [true, false, true]);
}

fn a_record_that_was_shown_is_hidden_again(world: &World<impl Moodle>) {
    let (course, name) = (world.folder(), "mdl record (please keep it, hidden)");
    course.write("a/b.md", "Text").ok("push");
    world.moodle.edit("page", world.id_of(name), Change::Visibility { visible: true });
    course.ok("status").prints("a push hides it again");
    course.ok("push").prints("hidden again");
    assert!(!is_visible(world, name));
    course.ok("push").never("record");
}

fn the_plan_sets_apart_what_students_will_see_for_the_first_time(world: &World<impl Moodle>) {
    let hidden = |visible: bool| format!("---\nvisible: {visible}\n---\nSum");
    let course =
        world.folder().write("a/b.md", "Text").write("a/e.md", "Same").write("z/index.md", hidden(false));
    course.write("z/y.md", "Later").write("z/x.md", hidden(false)).ok("push");
    course.ok("push --dry-run").never("first time");
    course
        .write("a/b.md", "[Data](d.csv)")
        .write("a/d.csv", "1")
        .write("a/c.md", "[More](m.csv)")
        .write("a/m.csv", "2");
    course.write("a/h.md", hidden(false)).write("a/e.md", "Edited").write("z/index.md", hidden(true));
    course.ok("push --dry-run").prints(
        "students will see for the first time:\n  a/b.md (the attachments d.csv)\n  a/c.md (page, with m.csv)\n  \
         z/index.md (section)\n  z/y.md (page)\n3 in sync",
    );
}

fn a_draft_with_a_written_id_is_named(world: &World<impl Moodle>) {
    let course = world.page("Text");
    course.ok("push");
    course.write("a.md", course.read("a.md").replace("mod:", "draft: true\nmod:"));
    course.ok("status").prints("still visible to students; hide it in Moodle");
    world.moodle.edit("page", world.ids.page, Change::Visibility { visible: false });
    course.ok("push").never("still visible");
}

#[test]
fn a_save_that_would_reveal_something_waits_for_a_push_on_command() {
    let saves = [
        ("Text\n\n> [!teacher]\n> It is SECRET", "Text\n\n> It is SECRET"),
        ("Text %%SECRET%%", "Text SECRET"),
        ("::: tip\nText\n:::", "::: tip\nText SECRET"),
        ("---\ndraft: true\n---\nText SECRET", "Text SECRET"),
        ("Text", "Text ![[_key]]"),
        ("Text %%SECRET.pdf%%", "Text [it](SECRET.pdf)"),
    ];
    for (before, after) in saves {
        let world = World::<Fake>::new(Route::Forms, 0);
        let course =
            world.folder().write("a/b.md", "Text").write("a/c.md", "Other").write("a/_key.md", "SECRET");
        course.ok("push");
        let mut watch = course.write("a/SECRET.pdf", "%PDF").write("a/b.md", before).watch("--push");
        watch.shows("/p/a/c.md", "in sync");
        let text = || world.moodle.holds("page", world.id_of("B")).text("page");
        course.write("a/b.md", after);
        watch.logs("a/b.md: not pushed");
        // A later save does not take it along.
        course.append("a/b.md", " More");
        eventually(|| {
            (watch.log().matches("a/b.md: not pushed").count() == 2).then_some(()).ok_or(watch.log())
        });
        assert_eq!(text(), "<p>Text</p>", "{after}");
        watch.press('p');
        eventually(|| crate::support::contains(text(), "SECRET"));
        course.write("a/b.md", course.read("a/b.md").replace("tip\n", "tip\n:::\n") + " Last");
        eventually(|| crate::support::contains(text(), "Last"));
    }
}
