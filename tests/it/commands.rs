//! `check`, `render`, `call`, `completions`, `login`, `logout` and `doctor`.

#[cfg(unix)]
use std::os::unix::fs::PermissionsExt;

use base64::prelude::*;
use serde_json::json;

use crate::fake::Fake;
use crate::support::{Course, Moodle, Route, SVG, World};

on_routes! {
    render_prints_what_is_sent: plugin,
    doctor_checks_each_target: plugin reading forms,
    a_token_or_an_apps_link_is_stored_and_forgotten: plugin,
}

#[test]
fn check_reports_everything_in_one_run() {
    let course = Course::with(&[
        ("a.yaml", "mod: page\ncmdi: 1\npage: gone.md"),
        ("b.md", "---\nmod: page\n---\n[x](dead.md)"),
    ]);
    assert_eq!(course.fails("check").stdout, "2 modules, 2 errors, 1 warning\n");
    course.ok("check b.md").says("b.md:4:");
    course.fails("check b.md --strict");
    let first = &course.fails("check --json").json()["diagnostics"][0];
    let expected = json!({ "severity": "error", "message": "unknown key `cmdi`", "hint": "did you mean `cmid`?", "file": "a.yaml", "line": 2, "column": 1 });
    assert_eq!(*first, expected);
    Course::new().fails("check").says("found no manifest");
}

#[test]
fn render_picks_a_field_and_obeys_the_markdown_mode() {
    let course = Course::with(&[
        ("a.yaml", "mod: page\nintro: i.txt\npage: p.md"),
        ("i.txt", "<i>\n"),
        ("p.md", "*p*\n"),
    ]);
    assert_eq!(
        ["a.yaml", "a.yaml --field intro", "i.txt"].map(|what| course.ok(&format!("render {what}")).stdout),
        ["*p*\n", "<i>\n", "<i>\n"]
    );
    course.fails("render a.yaml --field summary").says("it gives `intro`, `page`");
    course.write("mdl.toml", "markdown = 'html'").ok("render a.yaml").prints("<em>p</em>");
    course.append("a.yaml", "\nmarkdown: moodle").ok("render a.yaml").prints("*p*");
}

fn render_prints_what_is_sent(world: &World<impl Moodle>) {
    let id = world.ids.sections[1];
    let course =
        world.page("Page").module("s.md", "section", id, "![](fig.svg) [Page](a.md)").write("fig.svg", SVG);
    course.ok("push");
    assert_eq!(course.ok("render s.md").stdout.trim_end(), world.moodle.holds("section", id).text("summary"));
}

#[test]
fn call_takes_nested_keys_and_json() {
    let course = World::<Fake>::new(Route::Plugin, 0);
    let reply = course
        .course
        .run_with("call local_echo a.0.b=x=y c[d]=2 --json", r#"{"e": [{"f": true}], "g": null}"#)
        .exits(0)
        .json();
    assert_eq!(reply, json!({ "a[0][b]": "x=y", "c[d]": "2", "e[0][f]": "1" }));
    course.course.fails("call core_webservice_get_site_info").says("accessexception");
    course.course.run("call local_echo novalue").exits(2);
}

#[test]
fn completions_know_the_commands() {
    for shell in ["bash", "zsh", "fish", "powershell"] {
        Course::new().ok(&format!("completions {shell}")).prints("dependencies").never("typst-worker");
    }
}

fn doctor_checks_each_target(world: &World<impl Moodle>) {
    let before = world.held_page();
    let run = world.page("Text").ok("doctor").prints("1 of 1 module found");
    assert_eq!(run.stderr.contains("ask an administrator"), world.route == Route::Plugin);
    world.course.module("b.md", "page", world.ids.label, "Text").fails("doctor").says("but is mod_label");
    assert_eq!(world.held_page(), before);
}

fn a_token_or_an_apps_link_is_stored_and_forgotten(world: &World<impl Moodle>) {
    let (course, ids) = (Course::new(), &world.ids);
    let login = format!("login {}/my/", ids.url);
    course.run_with(&login, &"0".repeat(32)).exits(1).says("token is wrong");
    course.run_with(&login, &format!(" {}\r\n", ids.token)).exits(0).prints("plugin route").never(&ids.token);
    let link = format!(
        "moodlemobile://token={}",
        BASE64_STANDARD.encode(format!("signature:::{}:::private", ids.read_token))
    );
    course.run_with(&login, &link).exits(0).prints("read texts back exactly");
    course.ok("doctor").prints("every text, exactly");
    let stored = course.path("../home").join(course.files("../home").into_keys().next().unwrap());
    assert!(stored.parent().unwrap().ends_with("mdl/logins"), "{stored:?}");
    #[cfg(unix)]
    assert_eq!(stored.metadata().unwrap().permissions().mode() & 0o777, 0o600);
    assert!(course.files("").is_empty());
    course.ok("logout");
    course.fails("courses").says("mdl login");
}

#[test]
fn a_password_gets_the_plugins_token_where_there_is_one_and_is_not_stored() {
    let (moodle, course) = (Fake::start(0), Course::new());
    let ids = moodle.seeded();
    moodle.site().grants_token = true;
    course.run_with(&format!("login {}", ids.url), "teacher\nwrong\n").exits(1).says("password is wrong");
    course
        .run_with(&format!("login {}", ids.url), &format!("teacher\n{}\n", ids.password))
        .exits(0)
        .prints("plugin route");
    assert!(course.files("..").values().all(|bytes| !String::from_utf8_lossy(bytes).contains(&ids.password)));
    course.ok("courses").prints("Networks");
}
