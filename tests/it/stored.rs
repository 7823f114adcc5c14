//! What a released mdl has stored must open in every later one. These are version 1, spelled out.

use crate::fake::Fake;
use crate::support::{Course, Moodle, Route, SVG, World, sha1};

fn slug(url: &str) -> String {
    format!("{}-{}", url.trim_start_matches("http://").replace([':', '/'], "-"), &sha1(url)[..8])
}

#[test]
fn state_of_version_1_tells_who_changed_what() {
    let world = World::<Fake>::new(Route::Reading, 0);
    let text = format!("text:{}", sha1("1\0Base\0"));
    let files = format!("files:{}", sha1(format!("{} fig.svg\0", sha1(SVG))));
    let record = format!(
        r#"{{"version": 1, "course": 2, "saved_at": null, "resent": ["intro"], "parts": {{
            "page": {{"local": "{text}", "remote": ["{text}"], "ours": true}},
            "page files": {{"local": "{files}", "remote": ["{files}"], "ours": true}}}}}}"#
    );
    let course = world
        .course
        .write(&format!(".mdl/sites/{}/module-4.json", slug(&world.ids.url)), record)
        .write("fig.svg", SVG);
    course
        .write("a.yaml", "mod: page\ncmid: 4\npage: {source: a.html, attachments: fig.svg}")
        .write("a.html", "Base");
    world.moodle.edit(
        "page",
        4,
        crate::support::Change::File { area: "page", name: "fig.svg", content: SVG },
    );
    world.edit_page("page", "Theirs");
    course.ok("status").prints("changed in Moodle");
    world.edit_page("page", "Base");
    course.write("a.html", "Ours").ok("push").prints("a.yaml: pushed (page)");
}

#[test]
fn a_backup_of_version_1_is_restored() {
    let world = World::<Fake>::new(Route::Reading, 0);
    let index = format!(
        r#"{{"version": 1, "site": "{}", "time": "2026-01-02T03:04:05Z", "target": {{"module": 2}}, "kind": "folder", "course": 2,
            "manifest": "a.yaml", "title": "Folder one", "name": null, "visible": null, "texts": {{"intro": 4}},
            "files": {{"intro": {{"a?.svg": "intro-files/a_.svg"}}, "files": {{"x/b.txt": "files-files/x/b.txt"}}}}}}"#,
        world.ids.url
    );
    for (name, content) in [
        ("backup.json", &*index),
        ("intro.md", "*Old*"),
        ("intro-files/a_.svg", SVG),
        ("files-files/x/b.txt", "b"),
    ] {
        world.course.write(&format!(".mdl/backups/old/{name}"), content);
    }
    world.course.ok("restore old");
    let held = world.moodle.holds("folder", 2);
    assert_eq!(
        (&held.texts["intro"], held.names("intro"), held.names("files")),
        (&("*Old*".into(), 4), vec!["a?.svg"], vec!["x/b.txt"])
    );
}

#[test]
fn a_login_of_version_1_connects() {
    let (moodle, course) = (Fake::start(0), Course::new());
    let ids = moodle.seeded();
    let login = format!(
        r#"{{"version": 1, "site": "{}", "token": "{}", "read_token": "{}", "cookie": null, "route": "plugin"}}"#,
        ids.url, ids.token, ids.read_token
    );
    course
        .write(&format!("../home/.config/mdl/logins/{}.json", slug(&ids.url)), login)
        .ok("doctor")
        .prints("every text, exactly");
}
