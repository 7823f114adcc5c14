//! The kind `url`, and through it the settings of any kind.

use crate::forms::cmid;
use crate::support::{Change, Course, Moodle, World};

on_routes! {
    it_is_created_changed_held_restored_and_pulled: forms,
    the_plugin_says_that_it_cannot_write_it: reading,
}

fn it_is_created_changed_held_restored_and_pulled<M: Moodle>(world: &World<M>) {
    let World { course, moodle, ids, .. } = world;
    let head =
        format!("mod: url\nname: RFC\nsection: {}\nurl: https://a.test/?x=1&y=%C3%BC", ids.sections[2]);
    course.write("u.md", format!("---\n{head}\n---\nRead it.")).ok("push").prints("1 created");
    let id = cmid(&course.read("u.md"));
    let address = || moodle.holds("url", id).settings["externalurl"].clone();
    assert_eq!(
        (&*address(), &*moodle.holds("url", id).text("intro")),
        ("https://a.test/?x=1&y=%C3%BC", "Read it.")
    );
    assert_eq!(course.ok("push").stdout, "1 in sync\n");
    course.write("u.md", course.read("u.md").replace("a.test", "b.test")).ok("push").prints("pushed (url)");

    moodle.edit("url", id, Change::Setting { setting: "externalurl", value: "https://c.test/" });
    course.fails("push").prints("-https://c.test/\n+https://b.test/");
    let forced = course.ok("push --force").stdout;
    assert!(address().starts_with("https://b.test/"));
    course.ok(&format!("restore {}", forced.split("backup ").nth(1).unwrap().split(')').next().unwrap()));
    assert_eq!(address(), "https://c.test/");
    course.ok("pull --only u.md");
    assert!(course.read("u.md").contains("https://c.test/"));

    let fresh = World::<M>::checkout(ids, world.route);
    fresh.ok(&format!("pull {}", ids.course));
    assert!(fresh.read("02-new-section/01-rfc/module.yaml").contains("https://c.test/"));
    fresh.ok("push").never("pushed");
}

fn the_plugin_says_that_it_cannot_write_it(world: &World<impl Moodle>) {
    let course = world.page("Text").write("u.yaml", "mod: url\ncmid: 999999\nurl: https://a.test/");
    course.fails("push").prints("a.md: pushed").says("the plugin cannot write").says("route = \"forms\"");
}

#[test]
fn the_preview_links_to_it_and_takes_only_addresses() {
    let course = Course::with(&[("u.yaml", "mod: url\ncmid: 7\nurl: https://a.test/?q=\"<b>&x")]);
    course.watch("").shows("/m/7", r#"href="https://a.test/?q=&quot;&lt;b&gt;&amp;x""#);
    for wrong in ["a.test", "a.test:80/x", "JavaScript:alert(1)", "[a, b]"] {
        course
            .write("u.yaml", format!("mod: url\nurl: {wrong}"))
            .fails("check")
            .says("expected a web address for `url`");
    }
}
