//! No push undoes a newer one.

use std::process::Command;

use super::{clone_of, drawn};
use crate::fake::Fake;
use crate::support::{Change, Course, Moodle, Route, Run, World, eventually};

on_routes! {
    old_files_do_not_undo_a_renumbering_that_only_attachments_tell: forms,
    a_colleagues_word_does_not_vanish: forms,
    older_files_do_not_show_a_hidden_exam: forms,
    git_tells_a_revert_from_an_old_checkout: forms,
    an_editors_old_copy_does_not_undo_what_git_has_brought: forms,
    no_pull_writes_into_a_file_that_another_clone_has_moved: forms,
    two_pushes_at_once_create_each_file_once: forms,
    an_edit_does_not_bring_back_what_a_colleague_has_withdrawn: forms,
    backing_out_of_a_conflict_undoes_nothing: forms,
    an_editors_old_copy_does_not_drop_a_new_paragraph: forms,
    attachments_that_two_add_at_once_are_held: forms,
    a_merge_keeps_the_edit_of_a_clone_that_has_never_pushed: forms,
    backing_out_of_a_pull_undoes_nothing: forms,
    an_edit_of_files_from_before_a_pull_undoes_nothing: forms,
    a_commit_of_ones_own_does_not_stand_for_a_push_that_was_not_committed: forms,
    an_old_clone_does_not_prune_what_has_come_back: forms,
    a_save_can_be_undone: forms,
    ones_own_push_in_between_lets_no_old_copy_through: forms,
    a_deletion_does_not_prune_what_a_colleague_has_edited_since: forms,
    a_stash_does_not_undo_a_merge_that_was_pushed: forms,
    older_files_do_not_show_what_another_file_has_taken_back: forms,
    ci_does_not_undo_a_merge_that_is_not_shared_yet: forms,
    no_clone_repeats_a_push_that_was_taken_back_in_moodle: forms,
    older_files_do_not_bring_back_what_was_deleted: forms,
}

const RULES: &str = "# Rules\n\nCalculators are allowed. Bring a pen.";
const OLDER: &str = "your files are older than what was pushed";

fn text(world: &World<impl Moodle>) -> String {
    world.moodle.holds("page", world.id_of("Rules")).text("page")
}

pub(super) fn git(course: &Course, line: &str) {
    let mut command = Command::new("git");
    command.current_dir(course.path("")).env("GIT_CONFIG_GLOBAL", course.path("none"));
    let output =
        command.args(["-c", "user.name=A", "-c", "user.email=a@a.test"]).args(line.split(' ')).output();
    assert!(output.as_ref().unwrap().status.success(), "git {line}: {output:?}");
}

fn a_colleagues_word_does_not_vanish<M: Moodle>(world: &World<M>) {
    let ours = world.folder().write("a/rules.md", RULES);
    ours.ok("push");
    let others = [clone_of(world, true), clone_of(world, false)];
    ours.write("a/rules.md", RULES.replace("are", "are not")).ok("push");
    for other in &others {
        other.append("a/rules.md", " Do not be late.").fails("push").prints("lack an edit that was pushed");
        assert!(text(world).contains("are not allowed"));
    }
    others[0].write("a/rules.md", RULES.replace("are", "are not") + " Do not be late.").ok("push");
    assert!(text(world).contains("are not allowed. Bring a pen. Do not be late."));
}

fn older_files_do_not_show_a_hidden_exam<M: Moodle>(world: &World<M>) {
    let exam = |visible: bool| format!("---\nvisible: {visible}\n---\n# Exam\n\nSplit a network.");
    let ours = world.folder().write("a/exam.md", exam(true));
    ours.ok("push");
    let others = [clone_of(world, true), clone_of(world, false)];
    ours.write("a/exam.md", exam(false)).ok("push");
    let is_visible = || world.moodle.holds("page", world.id_of("Exam")).visible;
    for other in others.iter().chain(&others) {
        other.run("push").prints(OLDER);
        assert!(!is_visible());
    }
    others[1].ok("push --force");
    assert!(is_visible());
}

/// Each push is from a folder with no `.mdl/`, as in CI.
fn git_tells_a_revert_from_an_old_checkout(world: &World<impl Moodle>) {
    let course = world.folder().write("a/rules.md", RULES);
    let push = |steps: &[&str]| {
        steps.iter().for_each(|line| git(course, line));
        std::fs::remove_dir_all(course.path(".mdl")).ok();
        course.run("push")
    };
    push(&["init -b main", "add .", "commit -m one"]).exits(0);
    course.write("a/rules.md", RULES.replace("are", "are not"));
    push(&["commit -am two"]).exits(0);
    push(&["checkout HEAD~1"]).prints(OLDER);
    assert!(text(world).contains("are not allowed"));
    push(&["checkout main", "revert --no-edit HEAD"]).exits(0);
    assert!(text(world).contains("are allowed"));
    push(&["checkout HEAD~1"]).prints(OLDER);
    assert!(text(world).contains("are allowed"));
}

fn an_editors_old_copy_does_not_undo_what_git_has_brought<M: Moodle>(world: &World<M>) {
    let ours = world.folder().write("a/rules.md", RULES);
    ["init -b main", "add .", "commit -m one"].iter().for_each(|line| git(ours, line));
    ours.ok("push");
    let other = clone_of(world, true);
    for clone in [ours, &other] {
        git(clone.write("a/rules.md", RULES.replace("are", "are not")), "commit -am two");
    }
    ours.ok("push");
    for (round, old) in
        [RULES, RULES, &format!("{RULES} Do not be late."), &RULES.replace("pen", "ruler")].iter().enumerate()
    {
        if round == 3 {
            git(&other, "checkout a");
            other.ok("push");
        }
        other.write("a/rules.md", old).fails("push").says("a commit goes back");
        assert!(text(world).contains("are not allowed"));
    }
    git(&other, "commit -am three");
    other.ok("push");
    assert!(text(world).contains("are allowed"));
}

fn no_pull_writes_into_a_file_that_another_clone_has_moved<M: Moodle>(world: &World<M>) {
    let ours = world.folder().write("a/1.md", RULES);
    ours.ok("push");
    let other = clone_of(world, true);
    std::fs::remove_file(ours.path("a/1.md")).unwrap();
    ours.write("a/2.md", format!("{RULES} Be quiet.")).ok("push");
    for pull in ["pull --merge a/1.md", "pull --only a/1.md"] {
        other.fails(pull).says("is `a/2.md` now");
        assert_eq!(other.read("a/1.md"), RULES);
    }
}

fn two_pushes_at_once_create_each_file_once<M: Moodle>(world: &World<M>) {
    world.folder().write("a/rules.md", RULES).ok("push");
    let clones = [clone_of(world, true), clone_of(world, true)];
    for (clone, (folder, text)) in
        clones.iter().zip([("b", "Cables carry bits."), ("c", "Mix warm colours.")])
    {
        clone.write("a/shared.md", "Both have this one.").write(&format!("{folder}/{folder}1.md"), text);
    }
    let mut commands = clones.each_ref().map(|clone| clone.command("push"));
    std::thread::scope(|scope| {
        for command in &mut commands {
            scope.spawn(|| Run::of(command, "").exits(0));
        }
    });
    let mut rows = drawn(&world.moodle.outline());
    rows.sort();
    assert_eq!(rows, [" B1", " C1", " Rules", " Shared", "A", "B", "C"]);
}

fn a_merge_keeps_the_edit_of_a_clone_that_has_never_pushed<M: Moodle>(world: &World<M>) {
    let ours = world.folder().write("a/rules.md", RULES);
    ours.ok("push");
    let others = [(); 3].map(|()| clone_of(world, false));
    others[0].ok("status");
    ours.write("a/rules.md", RULES.replace("are", "are not")).ok("push");
    others.iter().for_each(|other| _ = other.append("a/rules.md", "\n\nMine.\n"));
    others[1].fails("push");
    for (other, code) in others.iter().zip([0, 1, 1]) {
        other.run("pull --merge").exits(code);
        let merged = other.read("a/rules.md");
        assert!(merged.contains("Mine.") && merged.contains("are not"), "{merged}");
    }
}

fn an_edit_of_files_from_before_a_pull_undoes_nothing(world: &World<impl Moodle>) {
    let course = world.folder().write("a/rules.md", RULES);
    course.ok("push");
    for command in ["pull --merge", "pull --only a/rules.md"] {
        let theirs = text(world).replace("are", "are not");
        world.moodle.edit("page", world.id_of("Rules"), Change::Text { area: "page", text: &theirs });
        course.ok(command);
        let pulled = course.read("a/rules.md");
        course.write("a/rules.md", RULES.replace("pen", "ruler")).fails("push");
        assert_eq!(text(world), theirs);
        course.write("a/rules.md", pulled.replace("pen", "ruler")).ok("push");
        course.write("a/rules.md", RULES).fails("push");
        course.ok("push --force");
    }
}

fn a_commit_of_ones_own_does_not_stand_for_a_push_that_was_not_committed<M: Moodle>(world: &World<M>) {
    let rules =
        |visible: bool, end: &str| format!("---\nvisible: {visible}\n---\n{RULES}\n\nIt takes an hour.{end}");
    let ours = world.folder().write("a/rules.md", rules(true, ""));
    ["init -b main", "add .", "commit -m one"].iter().for_each(|line| git(ours, line));
    ours.ok("push");
    let other = clone_of(world, false);
    ours.write("a/rules.md", rules(false, "").replace("pen.", "pen. No phones.")).ok("push");
    other.write("a/rules.md", rules(true, " Be quiet.").replace("a pen.", "two pens"));
    git(&other, "commit -am two");
    other.fails("push").prints("lack an edit that was pushed");
    assert!(text(world).contains("No phones."));
}

fn an_old_clone_does_not_prune_what_has_come_back<M: Moodle>(world: &World<M>) {
    let ours = world.folder().write("a/rules.md", RULES).write("a/other.md", "Cables carry bits.");
    ours.ok("push");
    let remove = |course: &Course| std::fs::remove_file(course.path("a/rules.md")).unwrap();
    let is_visible = || world.moodle.holds("page", world.id_of("Rules")).visible;
    remove(ours);
    ours.ok("push --prune").prints("1 pruned");
    clone_of(world, true).write("a/rules.md", RULES).ok("push");
    ours.ok("push --prune").prints("is left alone");
    assert!(is_visible());
    ours.write("a/rules.md", RULES).ok("push");
    remove(ours);
    ours.ok("push --prune");
    assert!(!is_visible());
}

fn a_save_can_be_undone(world: &World<impl Moodle>) {
    let course = world.folder().write("a/rules.md", RULES);
    course.ok("push");
    let watch = course.watch("--push");
    watch.shows("/", "in sync");
    for (typed, is_there) in [" Oops.", "", " Oops.", ""].into_iter().zip([true, false].into_iter().cycle()) {
        course.write("a/rules.md", format!("{RULES}{typed}"));
        eventually(|| (text(world).contains("Oops") == is_there).then_some(()).ok_or_else(|| watch.log()));
    }
}

fn backing_out_of_a_pull_undoes_nothing(world: &World<impl Moodle>) {
    let course = world.folder().write("a/rules.md", RULES);
    course.ok("push");
    for (command, ours, word) in [
        ("pull --merge", "pen", "pencil"),
        ("pull --only a/rules.md", "pen", "ruler"),
        ("pull --merge", "map", "book"),
    ] {
        let theirs = text(world).replace("pen", word);
        world.moodle.edit("page", world.id_of("Rules"), Change::Text { area: "page", text: &theirs });
        course.write("a/rules.md", RULES.replace("pen", ours)).run(command);
        course.run("push");
        course.write("a/rules.md", RULES).fails("push");
        assert_eq!(text(world), theirs);
        course.ok("push --force");
    }
}

#[test]
fn a_pull_keeps_an_embed_or_says_that_it_is_gone() {
    let world = World::<Fake>::new(Route::Forms, 0);
    let course = world.folder().write("a/_rules.md", "Bring a pen.");
    course.write("a/exam.md", "# Exam\n\nIn room one.\n\n![[_rules]]\n\nGood luck.\n").ok("push");
    let edit = |old: &str, new: &str| {
        let id = world.id_of("Exam");
        let text = world.moodle.holds("page", id).text("page").replace(old, new);
        world.moodle.edit("page", id, Change::Text { area: "page", text: &text });
    };
    edit("room one", "room two");
    course.ok("pull --merge").never("no longer follows");
    assert_eq!(course.read("a/exam.md"), "# Exam\n\nIn room two.\n\n![[_rules]]\n\nGood luck.\n");
    edit("a pen", "a ruler");
    course.ok("pull --merge").says("in place of `a/_rules.md`");
}

fn no_clone_repeats_a_push_that_was_taken_back_in_moodle<M: Moodle>(world: &World<M>) {
    let model = |visible: bool, text: &str| format!("---\nvisible: {visible}\n---\n# Rules\n\n{text}");
    let ours = world.folder().write("a/rules.md", model(false, "Bring a pen."));
    ours.ok("push");
    let (others, old) = ([clone_of(world, true), clone_of(world, true), clone_of(world, true)], text(world));
    let released = model(true, "Bring a pen. The answer is the number of hosts.");
    ours.write("a/rules.md", &released).ok("push");
    let id = world.id_of("Rules");
    world.moodle.edit("page", id, Change::Visibility { visible: false });
    world.moodle.edit("page", id, Change::Text { area: "page", text: &old });
    // One has pulled, one has also edited, and one pushes its older files first.
    others[0].write("a/rules.md", &released).fails("push");
    others[1].write("a/rules.md", released.replace("Bring", "Please bring")).fails("push");
    others[2].ok("push");
    others[2].write("a/rules.md", &released).fails("push");
    ours.run("push");
    assert_eq!((world.moodle.holds("page", id).visible, text(world)), (false, old));
}

fn older_files_do_not_bring_back_what_was_deleted<M: Moodle>(world: &World<M>) {
    let ours = world.folder().write("a/rules.md", RULES).write("a/lab.md", "# Lab\n\nTime a pendulum.");
    ours.ok("push");
    let other = clone_of(world, false);
    world.moodle.delete(world.id_of("Lab"));
    std::fs::remove_file(ours.path("a/lab.md")).unwrap();
    ours.ok("push");
    other.fails("push").says("deleted in Moodle");
    assert!(world.moodle.outline().iter().all(|row| row.name != "Lab"));
    other.ok("push --force").prints("created");
}

fn ci_does_not_undo_a_merge_that_is_not_shared_yet<M: Moodle>(world: &World<M>) {
    let course = world.folder().write("a/rules.md", RULES);
    course.ok("push");
    let edited = format!("{}<p>Room four is booked.</p>", text(world));
    world.moodle.edit("page", world.id_of("Rules"), Change::Text { area: "page", text: &edited });
    course.write("a/rules.md", RULES.replace("are", "of any kind with no network are"));
    ["init -b main", "add .", "commit -m one"].iter().for_each(|line| git(course, line));
    let ci = clone_of(world, false);
    course.ok("pull --merge");
    course.ok("push");
    ci.run("push").prints(OLDER);
    ci.write("a/rules.md", ci.read("a/rules.md").replace("pen", "pencil"));
    git(&ci, "commit -am two");
    std::fs::remove_dir_all(ci.path(".mdl")).unwrap();
    ci.fails("push");
    assert!(text(world).contains("Room four"));
}

fn a_stash_does_not_undo_a_merge_that_was_pushed(world: &World<impl Moodle>) {
    let old = format!("{RULES}\n\nWe meet in room one, at nine.");
    let course = world.folder().write("a/rules.md", &old);
    ["init -b main", "add .", "commit -m one"].iter().for_each(|line| git(course, line));
    course.ok("push");
    let edited = text(world).replace("room one", "room two");
    world.moodle.edit("page", world.id_of("Rules"), Change::Text { area: "page", text: &edited });
    course.write("a/rules.md", old.replace("pen", "pencil")).ok("pull --merge");
    course.ok("push");
    for stashed in [old.clone(), old.replace("are", "are not")] {
        course.write("a/rules.md", stashed).run("push");
        assert!(text(world).contains("room two"));
    }
}

fn older_files_do_not_show_what_another_file_has_taken_back<M: Moodle>(world: &World<M>) {
    let course = world.folder().write("a/rules.md", RULES).write("a/key.pdf", "%PDF");
    ["init -b main", "add .", "commit -m one"].iter().for_each(|line| git(course, line));
    course.ok("push");
    let other = clone_of(world, false);
    course.write(".mdlignore", "a/key.pdf");
    ["add .", "commit -m two"].iter().for_each(|line| git(course, line));
    course.ok("push --prune").prints("1 pruned");
    other.run("push");
    assert!(!world.moodle.outline().iter().any(|row| row.name == "Key" && row.visible));
}

fn old_files_do_not_undo_a_renumbering_that_only_attachments_tell<M: Moodle>(world: &World<M>) {
    let ours = world.folder();
    let write = |week: usize, sheet: &str| {
        let text = format!(
            "---\nmod: assign\nattachments: [sheet.pdf]\n---\n# Homework {week}\n\nSolve the attached sheet."
        );
        ours.write(&format!("week{week}/hw.md"), text).write(&format!("week{week}/sheet.pdf"), sheet);
    };
    ["sums", "sets", "graphs"].iter().enumerate().for_each(|(index, sheet)| write(index + 1, sheet));
    ["init -b main", "add .", "commit -m one"].iter().for_each(|line| git(ours, line));
    ours.ok("push");
    let (other, sets) = (clone_of(world, true), world.id_of("Homework 2"));
    ["sums", "logic", "sets", "graphs"].iter().enumerate().for_each(|(index, sheet)| write(index + 1, sheet));
    ["add .", "commit -m two"].iter().for_each(|line| git(ours, line));
    ours.ok("push");
    let before = world.moodle.outline();
    assert_eq!(world.id_of("Homework 3"), sets);
    other.run("push --prune");
    assert_eq!(drawn(&world.moodle.outline()), drawn(&before));
}

fn a_deletion_does_not_prune_what_a_colleague_has_edited_since<M: Moodle>(world: &World<M>) {
    let ours = world.folder().write("a/rules.md", RULES).write("a/other.md", "Other");
    ours.ok("push");
    let other = clone_of(world, true);
    ours.append("a/rules.md", " Do not be late.").ok("push");
    std::fs::remove_file(other.path("a/rules.md")).unwrap();
    let is_visible = || world.moodle.holds("page", world.id_of("Rules")).visible;
    for _ in 0..2 {
        other.fails("push --prune").prints("another clone has pushed an edit of it");
        assert!(is_visible());
    }
    other.ok("push --prune --force");
    assert!(!is_visible());
}

fn an_editors_old_copy_does_not_drop_a_new_paragraph<M: Moodle>(world: &World<M>) {
    let ours = world.folder().write("a/rules.md", RULES);
    ["init -b main", "add .", "commit -m one"].iter().for_each(|line| git(ours, line));
    ours.ok("push");
    let other = clone_of(world, true);
    for clone in [ours, &other] {
        git(clone.append("a/rules.md", "\n\nCorrection: no phones."), "commit -am two");
    }
    ours.ok("push");
    other
        .write("a/rules.md", RULES.replace("Calculators", "Rulers"))
        .fails("push")
        .says("a commit goes back");
    assert!(text(world).contains("no phones"));
}

fn attachments_that_two_add_at_once_are_held<M: Moodle>(world: &World<M>) {
    let task = |key: &str| format!("---\nmod: assign\n{key}\n---\n# Lab\n\nPlot the data.");
    let ours = world.folder().write("a/lab.md", task("")).write("a/a.csv", "1").write("a/b.csv", "22");
    ["init -b main", "add .", "commit -m one"].iter().for_each(|line| git(ours, line));
    ours.ok("push");
    let others = [clone_of(world, true), clone_of(world, false)];
    git(ours.write("a/lab.md", task("attachments: [a.csv]")), "commit -am two");
    ours.ok("push");
    for other in &others {
        git(other.write("a/lab.md", task("attachments: [b.csv]")), "commit -am other");
        other.fails("push a/lab.md");
        assert_eq!(world.moodle.holds("assign", world.id_of("Lab")).names("files"), ["a.csv"]);
    }
}

fn backing_out_of_a_conflict_undoes_nothing(world: &World<impl Moodle>) {
    let page =
        |room: u8, thing: &str| format!("# Rules\n\nWe meet in room {room} today.\n\nBring a {thing}.\n");
    let course = world.folder().write("a/rules.md", page(12, "pen"));
    course.ok("push");
    let theirs = text(world).replace("12", "14");
    world.moodle.edit("page", world.id_of("Rules"), Change::Text { area: "page", text: &theirs });
    course.write("a/rules.md", page(13, "pen")).fails("pull --merge");
    course.write("a/rules.md", page(13, "ruler")).fails("push");
    assert!(text(world).contains("room 14"));
    course.write("a/rules.md", page(14, "ruler")).ok("push");
}

fn an_edit_does_not_bring_back_what_a_colleague_has_withdrawn<M: Moodle>(world: &World<M>) {
    let ours = world.folder().write("a/rules.md", RULES);
    ours.ok("push");
    let (other, slip) = (clone_of(world, true), format!("{RULES}\n\nThe answer is 42."));
    ours.write("a/rules.md", &slip).ok("push");
    ours.write("a/rules.md", RULES).ok("push");
    other.write("a/rules.md", slip.replace("Calculators", "Rulers")).fails("push");
    assert!(!text(world).contains("42"));
    other.write("a/rules.md", RULES).ok("push");
}

fn ones_own_push_in_between_lets_no_old_copy_through<M: Moodle>(world: &World<M>) {
    let old = format!("{RULES}\n\nWe meet in room one, at nine.");
    let ours = world.folder().write("a/rules.md", &old);
    ["init -b main", "add .", "commit -m one"].iter().for_each(|line| git(ours, line));
    ours.ok("push");
    let (other, theirs) = (clone_of(world, true), old.replace("room one", "room two"));
    [ours, &other].iter().for_each(|clone| git(clone.write("a/rules.md", &theirs), "commit -am two"));
    other.ok("push");
    git(ours.write("a/rules.md", theirs.replace("pen", "ruler")), "commit -am three");
    ours.ok("push");
    // One's own edit can be taken back without a commit.
    ours.write("a/rules.md", &theirs).ok("push");
    git(ours, "commit -am back");
    for copy in [old.clone(), old.replace("are", "are not")] {
        ours.write("a/rules.md", copy).fails("push");
        assert!(text(world).contains("room two"));
    }
    git(ours.write("a/rules.md", &old), "commit -am four");
    ours.ok("push");
    assert!(text(world).contains("room one"));
}
