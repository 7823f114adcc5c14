//! What a push puts into Moodle.

use crate::support::{Change, Moodle, Route, SVG, World, sha1};

on_routes! {
    all_six_kinds_arrive: plugin reading forms,
    only_what_changed_is_sent: plugin reading forms,
    removing_the_last_attachment_removes_it_from_moodle: plugin reading forms,
    a_large_folder_arrives_whole: plugin forms,
    a_refused_file_is_named_and_the_module_left_alone: plugin forms,
    odd_file_names_match_their_references: plugin forms,
    type_and_course_are_checked_before_writing: plugin forms,
    what_a_manifest_omits_is_kept: reading forms,
    links_between_modules_become_addresses: plugin forms,
    a_save_is_pushed: plugin forms,
    courses_and_their_contents_are_listed: plugin forms,
}

/// One module of each kind, with every source format.
pub fn six_kinds(world: &World<impl Moodle>) {
    let World { course, ids, .. } = world;
    course
        .write("fig.svg", SVG)
        .write("task.html", "<p>Task</p>")
        .write("steps.txt", "One & two")
        .write("data/a.csv", "1,2");
    course.write(
        "assign.yaml",
        format!(
            "mod: assign\ncmid: {}\nintro: task.html\nactivity: steps.txt\nattachments: [data/a.csv]",
            ids.assign
        ),
    );
    course.write(
        "folder.yaml",
        format!("mod: folder\ncmid: {}\nintro: ''\nfiles: [data/a.csv, fig.svg]", ids.folder),
    );
    course.write(
        "label.typ",
        format!("#metadata((mod: \"label\", cmid: {}))<frontmatter>\n*Typst* #image(\"fig.svg\")", ids.label),
    );
    course.write("resource.yaml", format!("mod: resource\ncmid: {}\nfile: data/a.csv", ids.resource));
    course.module("section.md", "section", ids.sections[1], "Week ![](fig.svg)");
    world.page("*Page* ![](fig.svg)");
}

fn all_six_kinds_arrive(world: &World<impl Moodle>) {
    let World { course, moodle, ids, .. } = world;
    six_kinds(world);
    course.ok("push --dry-run").prints("6 to push");
    assert_eq!(world.held_page().text("page"), "");
    course.ok("push").prints("6 pushed");

    let page = world.held_page();
    assert_eq!((page.text("page"), page.texts["page"].1), ("*Page* ![](@@PLUGINFILE@@/fig.svg)".into(), 4));
    assert_eq!(page.files["page"]["fig.svg"], sha1(SVG));
    let assign = moodle.holds("assign", ids.assign);
    assert_eq!((assign.text("intro"), assign.texts["intro"].1), ("<p>Task</p>".into(), 1));
    assert_eq!((assign.text("activity"), assign.texts["activity"].1), ("One & two".into(), 2));
    assert_eq!(assign.names("files"), ["a.csv"]);
    assert_eq!(moodle.holds("folder", ids.folder).names("files"), ["data/a.csv", "fig.svg"]);
    assert_eq!(moodle.holds("resource", ids.resource).names("files"), ["a.csv"]);
    let label = moodle.holds("label", ids.label);
    assert!(
        label.text("intro").contains("<strong>Typst</strong>") && label.names("intro") == ["fig.svg"],
        "{label:?}"
    );
    let section = moodle.holds("section", ids.sections[1]);
    let image =
        if world.route == Route::Forms { "@@PLUGINFILE@@/fig.svg" } else { "data:image/svg+xml;base64," };
    assert!(section.text("summary").contains(image), "{section:?}");

    assert_eq!(course.ok("push").stdout, "6 in sync\n");
}

fn only_what_changed_is_sent(world: &World<impl Moodle>) {
    let course = world.page("![](fig.svg)").write("fig.svg", SVG);
    course.ok("push").prints("1 file uploaded");
    course
        .append("a.md", " More.")
        .write("fig.svg", SVG)
        .ok("push")
        .prints("a.md: pushed (page")
        .never("uploaded");
    assert_eq!(world.held_page().names("page"), ["fig.svg"]);
    let same_size = SVG.replace("20", "21");
    course.write("fig.svg", &same_size).ok("push").prints("a.md: pushed (page files; 1 file uploaded");
    assert_eq!(world.held_page().files["page"]["fig.svg"], sha1(same_size));
}

fn removing_the_last_attachment_removes_it_from_moodle(world: &World<impl Moodle>) {
    let assign = |list: &str| {
        world.course.write("b.yaml", format!("mod: assign\ncmid: {}\nattachments: {list}", world.ids.assign))
    };
    world.page("![](fig.svg)").write("fig.svg", SVG);
    assign("[fig.svg]").ok("push");
    assert_eq!(world.moodle.holds("assign", world.ids.assign).names("files"), ["fig.svg"]);
    world.page("Text.");
    assign("[]").ok("push");
    assert!(world.held_page().names("page").is_empty());
    assert!(world.moodle.holds("assign", world.ids.assign).names("files").is_empty());
}

fn a_large_folder_arrives_whole(world: &World<impl Moodle>) {
    let names: Vec<_> = (0..250).map(|n| format!("{}/{n}.txt", n % 2)).collect();
    names.iter().for_each(|name| _ = world.course.write(name, name));
    // Together these are over `post_max_size`.
    let large: Vec<_> = (0..5).map(|n| format!("{n}.bin")).collect();
    large.iter().for_each(|name| _ = world.course.write(name, vec![b'x'; 1_900_000]));
    world
        .course
        .write(
            "f.yaml",
            format!(
                "mod: folder\ncmid: {}\nfiles: [{}, {}]",
                world.ids.folder,
                names.join(", "),
                large.join(", ")
            ),
        )
        .ok("push");
    let held = world.moodle.holds("folder", world.ids.folder);
    assert_eq!(held.files["files"].len(), 255);
    assert!(names.iter().all(|name| held.files["files"][name] == sha1(name)));
}

fn a_refused_file_is_named_and_the_module_left_alone(world: &World<impl Moodle>) {
    world.page("![](fig.svg)").write("fig.svg", SVG).ok("push");
    let before = world.held_page();
    for size in [3_000_000, 9_000_000] {
        world
            .page("![](fig.svg) [Film](film.bin)")
            .write("film.bin", vec![0; size])
            .fails("push")
            .says("`film.bin`");
        assert_eq!(world.held_page(), before);
    }
}

fn odd_file_names_match_their_references(world: &World<impl Moodle>) {
    // Windows allows no colon in a name.
    let questions = if cfg!(windows) { "Q&A it's.svg" } else { "Q&A: it's.svg" };
    for name in [questions, "50% #1.svg", "U\u{308}bung.svg", "a/fig.svg", "b/fig.svg"] {
        world.course.write(name, format!("{SVG}<!-- {name} -->"));
    }
    world
        .page(&format!(
            "![](<{questions}>) ![](50%25%20%231.svg) ![](Übung.svg) ![](a/fig.svg) ![](b/fig.svg)"
        ))
        .ok("push");
    let page = world.held_page();
    assert_eq!(page.names("page"), ["50% #1.svg", "QA its.svg", "fig-2.svg", "fig.svg", "Übung.svg"]);
    for reference in ["50%25%20%231.svg", "QA%20its.svg", "fig-2.svg", "fig.svg", "%C3%9Cbung.svg"] {
        assert!(
            page.text("page").contains(&format!("@@PLUGINFILE@@/{reference}")),
            "{reference} in {page:?}"
        );
    }
    world.course.ok("push").prints("1 in sync");
}

fn type_and_course_are_checked_before_writing(world: &World<impl Moodle>) {
    let World { course, ids, .. } = world;
    course.module("b.md", "page", ids.label, "Wrong kind").module("c.md", "page", 99_999_999, "Missing");
    course.write("d.md", format!("---\nmod: assign\ncmid: {}\ncourse: 99999\n---\nWrong course", ids.assign));
    let run = world.page("Fine").fails("push").prints("3 failed, 1 pushed");
    run.says("but is mod_label")
        .says("no module 99999999")
        .says("is supposed to be in course 99999")
        .says("d.md:2:");
    assert_eq!(world.moodle.holds("label", ids.label).text("intro"), "");
    assert_eq!(world.moodle.holds("assign", ids.assign).text("intro"), "");
}

fn what_a_manifest_omits_is_kept(world: &World<impl Moodle>) {
    let World { course, moodle, ids, .. } = world;
    world.edit_page("intro", "<p>Written in Moodle</p>");
    moodle.edit("assign", ids.assign, Change::File { area: "files", name: "theirs.txt", content: "x" });
    moodle.edit("assign", ids.assign, Change::Text { area: "activity", text: "<p>Steps</p>" });
    world.page("Ours").module("b.md", "assign", ids.assign, "Task").ok("push").never("warning");
    assert_eq!(world.held_page().text("intro"), "<p>Written in Moodle</p>");
    let assign = moodle.holds("assign", ids.assign);
    assert_eq!((assign.text("activity"), assign.names("files")), ("<p>Steps</p>".into(), vec!["theirs.txt"]));

    course.write("a.md", format!("---\nmod: page\ncmid: {}\nintro: ''\n---\nOurs", ids.page));
    course.fails("push").prints("held");
    course.ok("push --force").prints("backup");
    assert_eq!(world.held_page().text("intro"), "");
}

fn links_between_modules_become_addresses(world: &World<impl Moodle>) {
    world
        .page("[Task](tasks/b.md#top)")
        .module("tasks/b.md", "assign", world.ids.assign, "Task")
        .ok("push a.md");
    assert_eq!(
        world.held_page().text("page"),
        format!("[Task]({}/mod/assign/view.php?id={}#top)", world.ids.url, world.ids.assign)
    );
    assert_eq!(world.moodle.holds("assign", world.ids.assign).text("intro"), "");
}

fn a_save_is_pushed(world: &World<impl Moodle>) {
    let watch = world.page("First").module("b.md", "label", world.ids.label, "Never saved").watch("--push");
    world.page("Second");
    world.page_becomes("Second");
    watch.shows(&format!("/m/{}", world.ids.page), "in sync");
    assert_eq!(world.moodle.holds("label", world.ids.label).text("intro"), "");
}

fn courses_and_their_contents_are_listed(world: &World<impl Moodle>) {
    let World { course, ids, .. } = world;
    assert_eq!(course.ok("courses").stdout, format!("- Networks & Systems (ID={})\n", ids.course));
    assert_eq!(course.ok("courses --filter enrolled --json").json()[0]["id"], ids.course);
    let contents = course.ok(&format!("contents {}", ids.course));
    // The test sites are in English or Arabic.
    let general = if contents.stdout.is_ascii() { "General" } else { "عام" };
    contents
        .prints(&format!("- 0: {general} (ID={})\n- 1: ", ids.sections[0]))
        .prints(&format!("\n  - Page one (mod_page, ID={})\n", ids.page));
    assert_eq!(
        course.ok(&format!("module {}", ids.assign)).stdout,
        format!("Assign one (mod_assign, ID={}, in course {})\n", ids.assign, ids.course)
    );
    assert_eq!(course.ok(&format!("module {} --json", ids.assign)).json()["mod"], "assign");
}
