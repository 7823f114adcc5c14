//! `mdl pull --merge`.

use crate::fake::Fake;
use crate::support::{Change, Moodle, Route, SVG, World};

on_routes! {
    edits_of_different_paragraphs_are_merged: plugin reading forms,
    an_overlap_is_marked_and_cannot_be_pushed: reading forms,
    a_word_that_a_colleague_changed_is_all_that_changes: forms,
    edits_of_different_settings_are_merged: forms,
    an_image_that_a_colleague_added_comes_along: reading forms,
}

const SOURCE: &str = "## Aims\n\nFirst __point__, [see](https://a.test).\n\nSecond point.\n\n```python\nx = 1\n\ny = 2\n```\n\nThird point.\n";

fn pushed(world: &World<impl Moodle>) {
    world.page(SOURCE).write("mdl.toml", "markdown = 'html'").ok("push");
}

fn replace_in_moodle(world: &World<impl Moodle>, old: &str, new: &str) {
    world.edit_page("page", &world.held_page().text("page").replace(old, new));
}

fn edits_of_different_paragraphs_are_merged(world: &World<impl Moodle>) {
    pushed(world);
    replace_in_moodle(world, "Second point.", "Second <em>idea</em>.");
    let ours = SOURCE.replace("First", "Our first").replace("Third point.\n", "Third point.\n\nFourth.\n");
    let course = world.page(&ours);
    course.fails("push").says("mdl pull --merge");
    if world.route == Route::Plugin {
        // The token alone cannot tell whether the description was edited too.
        course.fails("pull --merge").says("cannot read `intro`");
        assert!(course.read("a.md").ends_with(&ours));
        return;
    }
    course.ok("pull --merge").prints("a.md: merged Moodle's side, and wrote a.md");
    let merged = course.read("a.md");
    assert!(merged.ends_with(&ours.replace("Second point.", "Second *idea*.")), "{merged}");
    assert!(course.files(".mdl/backups").values().any(|copy| copy.ends_with(ours.as_bytes())));
    course.ok("push").prints("backup");
    let text = world.held_page().text("page");
    assert!(["Our first", "<em>idea</em>", "Fourth"].iter().all(|part| text.contains(part)), "{text}");
    assert_eq!(course.ok("pull --merge a.md").stdout, "nothing to merge\n");
}

fn a_word_that_a_colleague_changed_is_all_that_changes(world: &World<impl Moodle>) {
    let source =
        "The mean $\\bar x_i$ is __small__,[^a] see [this][b]. %%ask%%\n\n::: note\nA small box.\n:::\n\n\
        ::: teacher\nSECRET\n:::\n\n[^a]: A note.\n\n[b]: https://a.test\n"
            .replace('\n', "\r\n");
    let course = world.folder().write("a/b.md", &source);
    course.ok("push");
    let (id, mut expected) = (world.id_of("B"), source);
    for (command, old, new) in
        [("pull --merge", "mean", "average"), ("pull --only a/b.md", "small box", "large box")]
    {
        let text = world.moodle.holds("page", id).text("page").replace(old, new);
        world.moodle.edit("page", id, Change::Text { area: "page", text: &text });
        course.ok(command);
        expected = expected.replace(old, new);
        assert_eq!(course.read("a/b.md"), expected);
    }
    assert_eq!(course.ok("push").stdout, "2 in sync\n");
}

fn edits_of_different_settings_are_merged(world: &World<impl Moodle>) {
    let source = "---\nmod: assign\nname: Lab # short\nvisible: true\n---\nSplit it.\n";
    let course = world.folder().write("a/b.md", source);
    course.ok("push");
    world.moodle.edit("assign", world.id_of("Lab"), Change::Name { rename: "Task" });
    let ours = source.replace("true", "false");
    course.write("a/b.md", &ours).ok("pull --merge");
    assert_eq!(course.read("a/b.md"), ours.replace("Lab", "Task"));
    course.ok("push").prints("pushed (visible");
}

fn an_overlap_is_marked_and_cannot_be_pushed(world: &World<impl Moodle>) {
    pushed(world);
    replace_in_moodle(world, "Second", "Their second");
    let course = world.page(&SOURCE.replace("Second", "Our second"));
    course.fails("pull --merge a.md").says("both sides changed `page` in 1 place").says("a.md:9:1");
    let marked = "<<<<<<< here\nOur second point.\n=======\nTheir second point.\n>>>>>>> Moodle";
    assert!(
        course.read("a.md").ends_with(&SOURCE.replace("Second point.", marked)),
        "{}",
        course.read("a.md")
    );
    course.fails("push --force");
    assert!(world.held_page().text("page").contains("Their second"));
    world.page(&SOURCE.replace("Second", "Agreed")).ok("push");
    assert!(world.held_page().text("page").contains("Agreed"));
}

fn an_image_that_a_colleague_added_comes_along(world: &World<impl Moodle>) {
    pushed(world);
    world.moodle.edit("page", world.ids.page, Change::File { area: "page", name: "new.svg", content: SVG });
    replace_in_moodle(world, "Third point.", r#"<img src="@@PLUGINFILE@@/new.svg" alt="New">"#);
    let course = world.page(&SOURCE.replace("First", "Our first"));
    course.ok("pull --merge");
    assert_eq!(course.read("new.svg"), SVG);
    course.ok("push");
    assert_eq!(world.held_page().names("page"), ["new.svg"]);
    assert!(world.held_page().text("page").contains("Our first"));
}

#[test]
fn each_kind_of_source_is_merged_as_it_was_typed() {
    let cases = [
        ("a.html", "<div>\n  <p>One</p>\n  <p CLASS=x>Two</p>\n  <p>Three</p>\n</div>\n", 1),
        ("a.md", "One [a](fig.svg)\n\n* Two\n\nThree\n", 4),
        ("a.txt", "One\n\nTwo\n\nThree\n", 2),
    ];
    for (name, source, format) in cases {
        let world = World::<Fake>::new(Route::Forms, 0);
        let course =
            world.course.write("a.yaml", format!("mod: page\ncmid: 4\npage: {name}")).write("fig.svg", SVG);
        course.write(name, source).ok("push");
        let theirs =
            world.held_page().text("page").replace("Three", "Drei").replace("CLASS=x", "class=\"x\"") + "\n";
        world.moodle.site().entry("page", 4).unwrap().texts.insert("page".into(), (theirs, format));
        course.write(name, source.replace("One", "Uno")).ok("pull --merge");
        assert_eq!(course.read(name), source.replace("One", "Uno").replace("Three", "Drei"));
        course.ok("push").prints("1 pushed");
    }
}

#[test]
fn what_cannot_be_merged_is_named_and_stays_held() {
    let world = World::<Fake>::new(Route::Forms, 0);
    let manifest = |name: &str| format!("mod: page\ncmid: 4\nname: {name}\nintro: i.html\npage: a.typ");
    let course =
        world.course.write("a.yaml", manifest("Old")).write("a.typ", "One\n\nTwo").write("i.html", "Intro");
    course.ok("push");
    world.edit_page("intro", "Their intro");
    replace_in_moodle(&world, "Two", "Zwei");
    world.moodle.site().entry("page", 4).unwrap().name = "Theirs".into();
    course.write("a.yaml", manifest("Ours")).write("a.typ", "Uno\n\nTwo");
    course.fails("pull --merge").says("`name, page` changed on both sides, and cannot be merged");
    assert_eq!([course.read("i.html"), course.read("a.typ")], ["Their intro", "Uno\n\nTwo"]);
    course.fails("push").prints("held");
}

#[test]
fn a_merge_does_not_let_a_withdrawn_file_be_published_again() {
    let world = World::<Fake>::new(Route::Forms, 0);
    let course =
        world.course.write("a.yaml", "mod: page\ncmid: 4\npage: {source: a.html, attachments: key.txt}");
    course.write("a.html", "<p>One</p>\n<p>Two</p>\n").write("key.txt", "Answers").ok("push");
    world.moodle.edit("page", 4, Change::Removal { area: "page", remove: "key.txt" });
    replace_in_moodle(&world, "Two", "Zwei");
    course.write("a.html", "<p>Uno</p>\n<p>Two</p>\n").fails("pull --merge").says("`page files`");
    course.fails("push");
    assert!(world.held_page().names("page").is_empty());
}

#[test]
fn a_merge_that_is_undone_is_in_dispute_again_and_line_ends_are_kept() {
    let world = World::<Fake>::new(Route::Forms, 0);
    pushed(&world);
    replace_in_moodle(&world, "Second", "Their second");
    let course = world.page(&SOURCE.replace("First", "Our first"));
    let ours = course.read("a.md").replace('\n', "\r\n");
    for _ in 0..2 {
        course.write("a.md", &ours).fails("push").prints("held");
        course.ok("pull --merge");
        assert_eq!(course.read("a.md"), ours.replace("Second", "Their second"));
    }
    course.ok("push");
}
