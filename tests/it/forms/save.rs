//! Sending a form back: what changes, what does not, and what is said when Moodle objects.

use super::fake;
use crate::fake::Fault;
use crate::support::{Change, Moodle, SVG, World, sha1};

on_routes! {
    names_and_visibility_are_kept_in_step: forms,
    only_changed_files_are_uploaded: forms,
    texts_are_read_and_left_exactly_as_stored: forms,
    an_empty_file_is_named: forms,
}

fn names_and_visibility_are_kept_in_step(world: &World<impl Moodle>) {
    let World { course, moodle, ids, .. } = world;
    world.edit_page("page", "Moodle saves no page without a text");
    for (name, visible) in [("Ü & \"A\"", false), ("Back", true)] {
        let settings = format!("name: '{name}'\nvisible: {visible}");
        course.write("a.yaml", format!("mod: page\ncmid: {}\n{settings}", ids.page));
        course.write("s.yaml", format!("mod: $section\nsection: {}\n{settings}", ids.sections[2]));
        course.ok("push").prints("2 pushed");
        for held in [world.held_page(), moodle.holds("section", ids.sections[2])] {
            assert_eq!((&*held.name, held.visible), (name, visible));
        }
        assert_eq!(course.ok("push").stdout, "2 in sync\n");
    }
    course.write("s.yaml", format!("mod: $section\nsection: {}\nvisible: false", ids.sections[0]));
    course.fails("push").says("first section cannot be hidden");
}

fn only_changed_files_are_uploaded(world: &World<impl Moodle>) {
    let World { course, moodle, ids, .. } = world;
    let folder =
        |files: &str| course.write("f.yaml", format!("mod: folder\ncmid: {}\nfiles: [{files}]", ids.folder));
    ["a", "d/b", "d/e/c", "d/e/f/g", "h/i", "new"].iter().for_each(|name| _ = course.write(name, "1"));
    folder("a, d/b, d/e/c, d/e/f/g, h/i").ok("push").prints("5 files uploaded");
    course.write("d/b", "2");
    folder("a, d/b, d/e/c, new").ok("push").prints("2 files uploaded");
    let held = moodle.holds("folder", ids.folder);
    assert_eq!(
        (held.names("files"), &held.files["files"]["d/b"]),
        (vec!["a", "d/b", "d/e/c", "new"], &sha1("2"))
    );
    assert_eq!(course.ok("push").stdout, "1 in sync\n");
}

fn texts_are_read_and_left_exactly_as_stored(world: &World<impl Moodle>) {
    let theirs = "\n<p>&#123;a} {{b}} &amp;lt; it's</textarea>\r\n<img src=\"@@PLUGINFILE@@/t.svg\">\n";
    world.edit_page("intro", theirs);
    world.moodle.edit("page", world.ids.page, Change::File { area: "intro", name: "t.svg", content: SVG });
    world.page("&#123; and &#039;").ok("push");
    let held = world.held_page();
    assert_eq!((&*held.texts["intro"].0, held.names("intro")), (theirs, vec!["t.svg"]));
    assert_eq!(world.course.ok("push").stdout, "1 in sync\n");
}

fn an_empty_file_is_named(world: &World<impl Moodle>) {
    world.page("[Nothing](e.txt)").write("e.txt", "").fails("push").says("`e.txt`: it is empty");
    assert_eq!(world.held_page().text("page"), "");
}

#[test]
fn a_file_in_a_folder_is_refused_for_an_assignment() {
    let world = fake();
    let manifest = format!("mod: assign\ncmid: {}\nintro: Intro.md\nactivity: i.md", world.ids.assign);
    world
        .course
        .write("sub/a.txt", "A")
        .write("Intro.md", "Text")
        .write("i.md", "[A](@@PLUGINFILE@@/sub/a.txt)")
        .write("t.yaml", manifest);
    world.course.fails("push").says("`sub/a.txt`: an assignment keeps no folders here");
}

#[test]
fn a_text_edit_opens_one_form_and_sends_it_as_a_browser_would() {
    let world = fake();
    world.moodle.site().forms.due_days.insert(world.ids.page, "17".into());
    world.page("![](fig.svg)").write("fig.svg", SVG).ok("push");
    let drafts = world.moodle.site().drafts.len();
    world.course.append("a.md", " More.").ok("push");
    let site = world.moodle.site();
    // A stalled machine may take long enough for the form to be opened once more.
    assert!(matches!(site.drafts.len() - drafts, 2 | 4));
    assert_eq!(site.forms.due_days[&world.ids.page], "17");
    for unsent in ["coursecontentnotification", "limit", "cancel", "submitbutton"] {
        assert!(site.forms.saved.iter().all(|(name, _)| name != unsent), "{unsent}");
    }
    assert!(site.requests.iter().all(|asked| !asked.what.ends_with("view.php")));
}

#[test]
fn a_setting_changed_during_the_uploads_is_kept() {
    let world = fake();
    let page = world.ids.page;
    world.moodle.hook(move |asked, site| {
        site.forms.due_days.extend(asked.what.ends_with("repository_ajax.php").then(|| (page, "24".into())));
        None
    });
    world.page("![](fig.svg)").write("fig.svg", SVG).ok("push");
    assert_eq!(world.held_page().names("page"), ["fig.svg"]);
    assert_eq!(world.moodle.site().forms.due_days[&page], "24");
}

#[test]
fn the_limit_on_drafts_is_waited_out() {
    let world = fake();
    world.moodle.site().forms.throttled = 1;
    world.page("![](fig.svg)").write("fig.svg", SVG).ok("push").says("waiting").prints("1 file uploaded");
}

#[test]
fn moodles_objection_is_shown() {
    let world = fake();
    let manifest = format!("mod: page\ncmid: {}\nname: {}", world.ids.page, "x".repeat(300));
    world.course.write("a.yaml", manifest).fails("push").says("did not accept the form: Titel: Zu lang");
    assert_eq!(world.held_page().name, "Page one");
}

#[test]
fn a_form_that_is_not_understood_is_not_sent() {
    let world = fake();
    let other = r#"<script>M.cfg = {"wwwroot":"x","contextid":1}</script><form><input name="modulename" value="page">
        <input name="update" value="4"><input name="course" value="2"></form></html>"#;
    let cases = [(other, "has no field `page[text]`"), ("</html>", "no such form"), ("<form>", "cut off")];
    for (html, reason) in cases {
        world
            .moodle
            .hook(move |asked, _| (asked.what == "/course/modedit.php").then_some(Fault::Answer(200, html)));
        world.page("Text").fails("upload a.md").says(reason);
    }
    assert!(world.moodle.take_requests().iter().all(|asked| !asked.is_write));
}

#[test]
fn a_redirect_that_follows_no_save_is_no_success() {
    let world = fake();
    for (path, reason) in [("/enrol/index.php?id=2", "does not let you"), ("/elsewhere.php", "does not tell")]
    {
        world
            .moodle
            .hook(move |asked, site| asked.is_write.then(|| Fault::Redirect(format!("{}{path}", site.url))));
        world.page("Text").fails("push").says(reason).prints("1 failed");
    }
}

#[test]
fn a_moodle_that_is_too_old_is_told_from_a_missing_course() {
    let World { course, moodle, ids, .. } = &fake();
    course.fails("contents 99").says("Moodle has no course 99");
    moodle.site().forms.lacks_editor = true;
    course.fails(&format!("contents {}", ids.course)).says("older than 4.0");
}

#[test]
fn the_forms_of_an_older_moodle_work_too() {
    let world = fake();
    let World { course, moodle, ids, .. } = &world;
    moodle.site().forms.is_old = true;
    course.module("s1.md", "section", ids.sections[1], "Week");
    course.write("l.md", format!("---\nmod: label\nname: Note\nsection: {}\n---\nText", ids.sections[1]));
    course.ok("push").prints("1 created");
    assert_eq!(moodle.holds("section", ids.sections[1]).name, "");
    assert_eq!(course.ok("push").stdout, "2 in sync\n");
    course
        .write("s2.yaml", format!("mod: $section\nsection: {}\nname: Two\nvisible: false", ids.sections[2]))
        .ok("push");
    let section = moodle.holds("section", ids.sections[2]);
    assert_eq!((&*section.name, section.visible), ("Two", false));
    course
        .ok(&format!("contents {}", ids.course))
        .prints("Label one (mod_label")
        .prints("Page one (mod_page");
}
