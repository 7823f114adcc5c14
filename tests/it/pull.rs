//! `mdl pull`.

use crate::fake::Fake;
use crate::fake::site::{Entry, File};
use crate::push::six_kinds;
use crate::support::{Change, Moodle, Route, SVG, World};

on_routes! {
    a_pulled_course_pushes_as_a_no_op: plugin reading forms,
    text_is_kept_exactly_and_local_edits_survive: reading forms,
    markdown_is_made_only_where_nothing_is_lost: reading forms,
    only_takes_moodles_side: plugin reading forms,
    only_keeps_the_markdown_that_still_holds: reading forms,
    only_follows_a_folders_files: plugin forms,
}

const PAGE: &str = "01-new-section/04-page-one";

fn a_pulled_course_pushes_as_a_no_op<M: Moodle>(world: &World<M>) {
    six_kinds(world);
    world.course.ok("push");
    let fresh = World::<M>::checkout(&world.ids, world.route);
    fresh.ok(&format!("pull {} copy", world.ids.course));
    assert_eq!(fresh.ok("status copy").stdout.lines().filter(|line| line.starts_with("in sync")).count(), 8);
    assert_eq!(fresh.ok("push copy").stdout, "8 in sync\n");
    fresh.ok("check --strict copy");
    assert_eq!(fresh.read(&format!("copy/{PAGE}/page-files/fig.svg")), SVG);
    assert_eq!(fresh.read("copy/01-new-section/02-folder-one/files/data/a.csv"), "1,2");
    let page = fresh.watch("copy").get("/");
    // The test sites are in English or Arabic.
    let general = if page.contains("00-عام") { "00-عام" } else { "00-general" };
    let order: Vec<_> = [general, "Assign one", "Folder one", "Page one", "Resource one"]
        .iter()
        .map(|name| page.find(name).unwrap())
        .collect();
    assert!(order.is_sorted());
}

fn text_is_kept_exactly_and_local_edits_survive(world: &World<impl Moodle>) {
    let text = "<p dir=ltr>Tabs\tand  <b>bold\r\n<a href=\"notes.pdf\">dead</a>";
    world.edit_page("page", text);
    let (pull, source) = (format!("pull {}", world.ids.course), format!("{PAGE}/page.html"));
    world.course.ok(&pull);
    assert_eq!(world.course.read(&source), text);
    assert_eq!(world.course.ok("push").stdout, "8 in sync\n");
    world.course.write(&source, "<p>Mine</p>").ok(&pull).prints("skipped Page one");
    assert_eq!(world.course.read(&source), "<p>Mine</p>");
    world.course.ok("push").prints("7 in sync, 1 pushed").prints("backup");
}

fn markdown_is_made_only_where_nothing_is_lost(world: &World<impl Moodle>) {
    world.edit_page("page", "<h2>Ports</h2><p>Use <em>443</em>.</p><p style=\"color: red\">Not 23.</p>");
    world.course.ok(&format!("pull {} --markdown", world.ids.course));
    assert_eq!(
        world.course.read(&format!("{PAGE}/page.md")),
        "## Ports\n\nUse *443*.\n\n<p style=\"color: red\">Not 23.</p>\n"
    );
    assert_eq!(world.course.ok("push").stdout, "8 in sync\n");
}

fn only_takes_moodles_side(world: &World<impl Moodle>) {
    let course = world.page("Ours");
    course.ok("push");
    world.moodle.edit("page", world.ids.page, Change::File { area: "page", name: "new.svg", content: SVG });
    world.edit_page("page", "<p>Theirs <img src=\"@@PLUGINFILE@@/new.svg\"></p>");
    course.append("a.md", " and unpushed").ok("pull --only a.md");
    course.ok("render a.md").prints("Theirs <img src=\"@@PLUGINFILE@@/new.svg\"");
    assert_eq!(course.read("new.svg"), SVG);
    assert_eq!(course.ok("push").stdout, "1 in sync\n");
    assert!(course.files(".mdl/backups").values().any(|bytes| bytes.ends_with(b"Ours and unpushed")));
}

fn only_keeps_the_markdown_that_still_holds(world: &World<impl Moodle>) {
    let course = world
        .page("A __bold__ start.\n\n![](img/fig.svg)\n\nOld end.\n")
        .write("img/fig.svg", SVG)
        .write("mdl.toml", "markdown = 'html'");
    course.ok("push");
    let before = course.read("a.md");
    world.edit_page("page", &world.held_page().text("page").replace("Old end.", "New <em>end</em>."));
    course.ok("pull --only a.md");
    assert_eq!(course.read("a.md"), before.replace("Old end.", "New *end*."));
    assert_eq!(course.ok("push").stdout, "1 in sync\n");
}

fn only_follows_a_folders_files(world: &World<impl Moodle>) {
    let World { course, moodle, ids, .. } = world;
    course
        .write("f.yaml", format!("# Ours\nmod: folder\nfiles:\n- ours.txt\ncmid: {}\n", ids.folder))
        .write("ours.txt", "1")
        .ok("push");
    moodle.edit("folder", ids.folder, Change::File { area: "files", name: "theirs.txt", content: "2" });
    course.ok("pull --only f.yaml");
    assert_eq!(
        course.read("f.yaml"),
        format!(
            "# Ours\nmod: folder\nfiles:\n  ours.txt: ours.txt\n  theirs.txt: theirs.txt\ncmid: {}\n",
            ids.folder
        )
    );
    assert_eq!((course.read("theirs.txt"), course.ok("push").stdout), ("2".into(), "1 in sync\n".into()));
}

#[test]
fn only_never_overwrites_a_typst_source() {
    let world = World::<Fake>::new(Route::Reading, 0);
    let source = "#metadata((mod: \"page\", cmid: 4))<frontmatter>\nOurs";
    world.course.write("a.typ", source).ok("push");
    world.edit_page("page", "<p>Theirs</p>");
    world.course.fails("pull --only a.typ").says("page: a.html");
    assert_eq!(
        (world.course.read("a.typ"), world.course.read("a.html")),
        (source.into(), "<p>Theirs</p>".into())
    );
}

#[test]
fn no_name_from_the_server_leads_out_of_the_folder() {
    let World { course, moodle, .. } = World::<Fake>::new(Route::Reading, 0);
    let names = ["../../../out.txt", "/etc/out.txt", "..\\out.txt", ".git/config", "A.txt", "a.txt"];
    moodle
        .site()
        .entry("folder", 2)
        .unwrap()
        .files
        .insert("files".into(), names.map(|name| (name.into(), File::new(name, 1))).into());
    moodle.site().entry("page", 4).unwrap().name = "../../out\u{1b}[2J".into();
    moodle.site().entry("section", 12).unwrap().name = "/..".into();
    moodle.site().entries.push(Entry::new("forum", 9, 1, "News"));
    course.run("pull 2 deep/er").prints("skipped News (mod_forum, ID=9)").never("\u{1b}");
    let written = course.files("..");
    assert!(
        written.keys().all(|path| path.starts_with("course/deep/er/") && !path.contains("/.git/")),
        "{:?}",
        written.keys()
    );
    assert!(written.values().any(|bytes| bytes == b"../../../out.txt"));
}

#[test]
fn a_pulled_attachment_is_never_a_module() {
    let World { course, moodle, .. } = World::<Fake>::new(Route::Reading, 0);
    let files = [
        ("a [1].typ", "#metadata((mod: \"page\", cmid: 4))<frontmatter>"),
        ("x/b.yaml", "mod: oops"),
        ("mdl.toml", ""),
    ];
    files
        .into_iter()
        .for_each(|(name, content)| moodle.edit("folder", 2, Change::File { area: "files", name, content }));
    course.ok("pull 2");
    course.ok("check --strict").prints("8 modules");
}

#[test]
fn more_access_after_a_pull_makes_no_conflict_and_no_write() {
    let mut world = World::<Fake>::new(Route::Plugin, 0);
    world.moodle.site().entry("label", 3).unwrap().texts.insert("intro".into(), ("*Markdown*".into(), 4));
    world.course.ok("pull 2");
    world.course.env.insert("MOODLE_READ_TOKEN", world.ids.read_token.clone());
    assert_eq!(world.course.ok("push").stdout, "8 in sync\n");
    world.course.env.remove("MOODLE_TOKEN");
    world
        .course
        .run_with("login", &format!("teacher\n{}\n", world.ids.password))
        .exits(0)
        .prints("form route");
    assert_eq!(world.course.ok("push").stdout, "8 in sync\n");
}

#[test]
fn sending_files_leaves_a_text_in_its_stored_format() {
    let World { course, moodle, .. } = World::<Fake>::new(Route::Reading, 0);
    moodle.site().entry("resource", 5).unwrap().texts.insert("intro".into(), ("One\nTwo".into(), 0));
    course.ok("pull 2");
    course.write("01-new-section/05-resource-one/files/old.txt", "new").ok("push").prints("1 pushed");
    assert_eq!(moodle.holds("resource", 5).texts["intro"], ("One\nTwo".into(), 0));
}

#[test]
fn only_keeps_typed_links_and_leaves_a_shared_file_alone() {
    let world = World::<Fake>::new(Route::Reading, 0);
    let course = world.page("[Label](b.md) ![](fig.svg)\n\nOld\n").module("b.md", "label", 3, "![](fig.svg)");
    course.write("fig.svg", SVG).write("mdl.toml", "markdown = 'html'").ok("push");
    world.edit_page("page", &world.held_page().text("page").replace("Old", "New"));
    course.ok("pull --only a.md");
    assert!(course.read("a.md").ends_with("[Label](b.md) ![](fig.svg)\n\nNew\n"), "{}", course.read("a.md"));
    world.moodle.edit("page", 4, Change::File { area: "page", name: "fig.svg", content: "theirs" });
    course.ok("pull --only a.md");
    assert_eq!([course.read("fig.svg"), course.read("from-moodle/fig.svg")], [SVG, "theirs"]);
    assert_eq!(course.ok("push").stdout, "2 in sync\n");
    course.ok("dependencies a.md").prints("from-moodle/fig.svg").never("\nfig.svg");
}

#[test]
fn only_overwrites_neither_the_manifest_nor_a_library_with_an_attachment() {
    let World { course, moodle, .. } = World::<Fake>::new(Route::Reading, 0);
    course
        .write("a.md", "---\nmod: assign\ncmid: 1\nattachments: [a.md, lib.typ]\n---\nTask")
        .write("lib.typ", "#let x = 1");
    course
        .write("b.typ", "#import \"lib.typ\": x\n#metadata((mod: \"page\", cmid: 4))<frontmatter>\n#x")
        .ok("push");
    ["a.md", "lib.typ"]
        .into_iter()
        .for_each(|name| moodle.edit("assign", 1, Change::File { area: "files", name, content: "theirs" }));
    course.ok("pull --only a.md");
    assert_eq!([course.read("from-moodle/a.md"), course.read("lib.typ")], ["theirs", "#let x = 1"]);
    assert_eq!(course.ok("push").stdout, "2 in sync\n");
}
