//! Pushing from `mdl watch`, and how many requests pushing takes.

use std::io::Write;

use crate::fake::Fake;
use crate::support::{Moodle, Route, SVG, Watch, World, eventually, sha1};

on_fake_routes! {
    a_burst_of_saves_is_one_push: plugin forms,
    broken_empty_draft_and_deleted_modules_are_not_sent: reading forms,
    a_module_that_loses_content_is_held: reading forms,
    two_manifests_with_one_target_are_shown_and_not_sent: reading forms,
    many_changes_at_once_wait_for_a_yes: reading forms,
    an_edit_in_moodle_is_held: reading forms,
    it_is_off_until_a_key_or_the_settings_say_so: reading forms,
    compiling_at_the_start_is_no_save: reading forms,
    a_file_that_is_still_being_written_waits: reading forms,
    a_moved_image_and_a_changed_id_wait_for_a_command: reading forms,
    a_save_goes_out_once_its_rival_is_gone: reading forms,
    a_save_is_pushed_after_another_mdl_has_pushed: reading forms,
    saves_during_the_first_compiles_are_pushed_and_never_attach_a_source: reading forms,
    a_missing_linked_file_holds_the_module: reading forms,
    an_id_that_appears_while_watching_needs_a_push_on_command: reading forms,
    an_id_that_was_pushed_before_is_new_in_another_file: reading forms,
    saves_go_out_after_a_rename_and_after_a_push_from_another_terminal: reading forms,
}

/// With `a.md` pushed, `--push` running, and the first look at Moodle done.
fn watching(route: Route, pages: usize) -> (World<Fake>, Watch) {
    let world = World::<Fake>::new(route, pages);
    world.ids.pages.iter().for_each(|&id| _ = world.course.module(&format!("{id}.md"), "page", id, "Start"));
    world.page("Start ![](fig.svg)").write("fig.svg", SVG).module("z.md", "label", 3, "Start").ok("push");
    let watch = world.course.watch("--push");
    watch.shows("/m/4", "in sync");
    watch.shows("/", "data-theme");
    world.moodle.take_requests();
    (world, watch)
}

/// Pushes go out in order, so once this save has arrived, earlier ones have had their turn.
fn flush(world: &World<Fake>, mark: &str) {
    world.course.module("z.md", "label", 3, mark);
    eventually(|| crate::support::contains(world.moodle.holds("label", 3).text("intro"), mark));
}

fn writes(world: &World<Fake>) -> usize {
    world.moodle.take_requests().iter().filter(|asked| asked.is_write).count()
}

#[test]
fn a_text_edit_takes_three_requests_at_most_and_no_upload() {
    for route in [Route::Plugin, Route::Reading] {
        let (world, watch) = watching(route, 0);
        world.page("Edited ![](fig.svg)");
        watch.logs("a.md: pushed");
        let requests = world.moodle.take_requests();
        assert!(
            requests.len() <= 3 && !requests.iter().any(|asked| asked.what.contains("upload")),
            "{requests:?}"
        );
    }
}

#[test]
fn a_hundred_pages_upload_in_205_requests_and_then_push_in_six() {
    for route in [Route::Plugin, Route::Reading] {
        let world = World::<Fake>::new(route, 100);
        let names: Vec<_> = world.ids.pages.iter().map(|id| format!("{id}.md")).collect();
        world.ids.pages.iter().for_each(|&id| {
            _ = world.course.module(&format!("{id}.md"), "page", id, "![](a.svg) ![](b.svg)")
        });
        world.course.write("a.svg", SVG).write("b.svg", SVG).ok(&format!("upload {}", names.join(" ")));
        assert!(world.moodle.take_requests().len() <= 205);
        crate::push::six_kinds(&world);
        world.course.ok("push");
        world.moodle.take_requests();
        assert_eq!(world.course.ok("push").stdout, "106 in sync\n");
        let requests = world.moodle.take_requests();
        assert!(requests.len() <= 6 && !requests.iter().any(|asked| asked.is_write), "{requests:?}");
    }
}

fn a_burst_of_saves_is_one_push(route: Route) {
    let (world, watch) = watching(route, 0);
    (0..30).for_each(|n| _ = world.page(&format!("Save {n} ![](fig.svg)")));
    watch.logs("a.md: pushed");
    world.page_becomes("Save 29");
    assert_eq!(writes(&world), 1);
}

fn broken_empty_draft_and_deleted_modules_are_not_sent(route: Route) {
    let (world, watch) = watching(route, 4);
    world
        .course
        .write("100.md", "---\nmod: page\ncmid: 100\npgae: x\n---\nBroken")
        .module("101.md", "page", 101, "");
    world
        .course
        .write("102.md", "---\nmod: page\ncmid: 102\ndraft: true\n---\nDraft")
        .write("new.md", "---\nmod: page\nname: New\nsection: 12\n---\nNew");
    std::fs::remove_file(world.course.path("103.md")).unwrap();
    watch.logs("100.md: not pushed, since it has errors");
    watch.logs("101.md: not pushed, since a source is empty");
    flush(&world, "Flushed");
    assert_eq!(writes(&world), 1);
}

fn a_module_that_loses_content_is_held(route: Route) {
    let (world, watch) = watching(route, 1);
    std::fs::remove_file(world.course.path("100.md")).unwrap();
    world.course.write(
        "b.typ",
        "#metadata((mod: \"page\", cmid: 100))<frontmatter>\n$cancel(x) overline(y)$ #repeat[.]",
    );
    watch.logs("b.typ: not pushed, since some of its content would be missing");
    assert_eq!(writes(&world), 0);
}

fn two_manifests_with_one_target_are_shown_and_not_sent(route: Route) {
    let (world, watch) = watching(route, 0);
    world.course.module("b.md", "page", 4, "Rival");
    watch.shows("/p/b.md", "Rival");
    assert!(watch.shows("/p/a.md", "have the same target").contains("Start"));
    flush(&world, "Flushed");
    assert_eq!(writes(&world), 1);
    world.course.fails("push").says("`a.md` and `b.md`");
}

fn many_changes_at_once_wait_for_a_yes(route: Route) {
    let (world, mut watch) = watching(route, 8);
    world
        .ids
        .pages
        .iter()
        .for_each(|&id| _ = world.course.module(&format!("{id}.md"), "page", id, "Other branch"));
    watch.shows("/", "8 modules changed at once");
    flush(&world, "Flushed");
    assert_eq!(writes(&world), 1);
    watch.press('y');
    watch.logs("107.md: pushed");
    assert_eq!(writes(&world), 8);
}

fn an_edit_in_moodle_is_held(route: Route) {
    let (world, watch) = watching(route, 0);
    world.edit_page("page", "Theirs");
    world.page("Ours");
    watch.shows("/m/4", "Overwrite Moodle");
    assert_eq!(world.held_page().text("page"), "Theirs");
}

fn it_is_off_until_a_key_or_the_settings_say_so(route: Route) {
    let world = World::<Fake>::new(route, 0);
    let mut watch = world.page("One").module("z.md", "label", 3, "Start").watch("");
    watch.shows("/", "Push on save is off");
    world.page("Two");
    watch.shows("/m/4", "Two");
    watch.press('p');
    watch.logs("z.md: pushed");
    world.page_becomes("Two");
    world.page("Three");
    watch.shows("/m/4", "changed here");
    world.course.write("mdl.toml", "push = true");
    watch.shows("/", "Push on save is on");
    flush(&world, "Flushed");
    assert_eq!(world.held_page().text("page"), "Two");
}

fn compiling_at_the_start_is_no_save(route: Route) {
    let world = World::<Fake>::new(route, 0);
    world
        .course
        .write("a.typ", "#metadata((mod: \"page\", cmid: 4))<frontmatter>\nOwn")
        .write("b.typ", "Named")
        .module("z.md", "label", 3, "Start");
    let watch = world.course.write("b.yaml", "mod: assign\ncmid: 1\nintro: b.typ").watch("--push");
    watch.shows("/m/4", "Own");
    watch.shows("/m/1", "Named");
    flush(&world, "Flushed");
    assert_eq!(writes(&world), 1);
    world.course.append("a.typ", " edit");
    world.page_becomes("Own edit");
}

fn a_file_that_is_still_being_written_waits(route: Route) {
    let (world, watch) = watching(route, 0);
    let mut file = std::fs::File::create(world.course.path("fig.svg")).unwrap();
    file.write_all(&SVG.as_bytes()[..20]).unwrap();
    watch.logs("rebuilt a.md");
    flush(&world, "Flushed");
    // macOS does not tell which files are open.
    if cfg!(target_os = "macos") {
        return;
    }
    assert_eq!(world.held_page().files["page"]["fig.svg"], sha1(SVG));
    file.write_all(b" and the rest").unwrap();
    drop(file);
    watch.logs("a.md: pushed");
    assert_eq!(world.held_page().files["page"]["fig.svg"], sha1(world.course.read("fig.svg")));
}

fn a_moved_image_and_a_changed_id_wait_for_a_command(route: Route) {
    let (world, watch) = watching(route, 1);
    std::fs::remove_file(world.course.path("fig.svg")).unwrap();
    world.course.module("z.md", "assign", 1, "Meant for another");
    watch.logs("a.md: not pushed, since some of its content would be missing");
    watch.logs("z.md: not pushed, since its id");
    assert_eq!(writes(&world), 0);
}

fn a_save_goes_out_once_its_rival_is_gone(route: Route) {
    let (world, watch) = watching(route, 0);
    world.page("Edited").module("b.md", "page", 4, "Rival");
    watch.logs("a.md: not pushed");
    std::fs::remove_file(world.course.path("b.md")).unwrap();
    world.page_becomes("Edited");
}

fn a_save_is_pushed_after_another_mdl_has_pushed(route: Route) {
    let (world, watch) = watching(route, 0);
    world.page("One");
    watch.logs("a.md: pushed");
    world.page("");
    watch.logs("a.md: not pushed");
    world.course.ok("push");
    world.page("One");
    world.page_becomes("One");
}

fn saves_during_the_first_compiles_are_pushed_and_never_attach_a_source(route: Route) {
    let world = World::<Fake>::new(route, 4);
    let slow = |id: u64, text| {
        format!(
            "#metadata((mod: \"page\", cmid: {id}))<frontmatter>\n{text} #range(30000).fold(0, (a, b) => a + b)"
        )
    };
    world.ids.pages.iter().for_each(|&id| _ = world.course.write(&format!("{id}.typ"), slow(id, "Start")));
    let watch = world.page("Start").watch("--push");
    world.page("[Saved](100.typ)").write("100.typ", slow(100, "Saved"));
    world.page_becomes("view.php?id=100");
    watch.logs("100.typ: pushed");
    assert!(world.moodle.holds("page", 100).text("page").contains("Saved"));
    assert!(!world.moodle.take_requests().iter().any(|asked| asked.is_upload()));
}

fn a_missing_linked_file_holds_the_module(route: Route) {
    let (world, watch) = watching(route, 0);
    world.course.write("sheet.pdf", "Sheet");
    world.page("[Sheet](sheet.pdf)");
    watch.logs("a.md: pushed");
    std::fs::remove_file(world.course.path("sheet.pdf")).unwrap();
    watch.logs("a.md: not pushed, since some of its content would be missing");
    assert_eq!(world.held_page().names("page"), ["sheet.pdf"]);
}

fn an_id_that_appears_while_watching_needs_a_push_on_command(route: Route) {
    let (world, mut watch) = watching(route, 0);
    world.course.module("new.md", "assign", 1, "Half typed");
    watch.logs("new.md: not pushed, since its id");
    world.course.write("list.yaml", "children: [{mod: folder, cmid: 2, intro: z.txt}]").write("z.txt", "Z");
    watch.logs("list.yaml:children[0]: not pushed, since its id");
    assert_eq!(writes(&world), 0);
    watch.press('p');
    watch.logs("new.md: pushed");
    world.course.append("new.md", ", then meant");
    eventually(|| crate::support::contains(world.moodle.holds("assign", 1).text("intro"), "then meant"));
}

fn an_id_that_was_pushed_before_is_new_in_another_file(route: Route) {
    let (world, watch) = watching(route, 0);
    std::fs::remove_file(world.course.path("a.md")).unwrap();
    watch.logs("a.md left the preview");
    world.course.module("new.md", "page", 4, "Meant for 42");
    watch.logs("new.md: not pushed, since its id");
    assert_eq!(writes(&world), 0);
}

fn saves_go_out_after_a_rename_and_after_a_push_from_another_terminal(route: Route) {
    let (world, watch) = watching(route, 0);
    std::fs::rename(world.course.path("a.md"), world.course.path("b.md")).unwrap();
    watch.shows("/p/b.md", "in sync");
    world.course.append("b.md", " renamed");
    world.page_becomes("renamed");
    world.course.module("new.md", "assign", 1, "One");
    watch.logs("new.md: not pushed");
    world.course.ok("push new.md");
    world.course.append("new.md", " two");
    watch.logs("new.md: pushed");
}
