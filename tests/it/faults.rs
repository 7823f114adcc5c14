//! A Moodle, a network or a state folder that misbehaves.

use std::time::{Duration, Instant};

use crate::fake::site::TOKEN;
use crate::fake::{Fake, Fault};
use crate::support::{Change, Moodle, Route, SVG, World, eventually};

on_fake_routes! {
    passing_faults_are_retried_at_every_step: reading forms,
    a_busy_site_is_left_alone_for_as_long_as_it_asks: reading forms,
    a_time_out_is_retried: reading forms,
    an_upload_that_collides_with_another_is_sent_again: reading forms,
    a_full_disk_is_named_and_nothing_is_saved: reading forms,
    an_edit_during_the_upload_is_not_overwritten: reading forms,
    damaged_and_newer_state_is_reported_and_kept: reading forms,
    two_processes_push_each_change_once: reading forms,
    saves_wait_out_an_outage_and_only_the_newest_is_sent: reading forms,
    a_moodle_that_hangs_does_not_hold_up_the_preview: reading forms,
    a_write_that_always_fails_is_named_and_stops_no_other: plugin reading forms,
}

fn world() -> World<Fake> {
    World::new(Route::Reading, 0)
}

fn passing_faults_are_retried_at_every_step(route: Route) {
    for fault in [Fault::Answer(503, ""), Fault::Answer(429, ""), Fault::Dropped, Fault::ReplyLost] {
        let world = World::<Fake>::new(route, 0);
        let mut seen = std::collections::HashSet::new();
        world
            .moodle
            .hook(move |asked, _| seen.insert((asked.what.clone(), asked.is_write)).then(|| fault.clone()));
        world.page("![](fig.svg)").write("fig.svg", SVG).ok("push").prints("1 pushed");
        assert_eq!(world.held_page().names("page"), ["fig.svg"]);
    }
}

fn a_busy_site_is_left_alone_for_as_long_as_it_asks(route: Route) {
    let world = World::<Fake>::new(route, 0);
    // That is longer than all the pauses between attempts together.
    let mut since = None;
    world.moodle.hook(move |_, _| match since {
        None => since.replace(Instant::now()).is_none().then(|| Fault::Busy("5".into())),
        Some(since) => (since.elapsed() < Duration::from_secs(5)).then_some(Fault::Answer(403, "")),
    });
    world.page("Text").ok("push").prints("1 pushed").says("asks to wait 5 s");

    let later = chrono::DateTime::from_timestamp(world.moodle.site().clock as i64 + 600, 0).unwrap();
    for until in ["600".to_owned(), later.format("%a, %d %b %Y %H:%M:%S GMT").to_string()] {
        world.moodle.hook(move |_, _| Some(Fault::Busy(until.clone())));
        world.moodle.take_requests();
        world.page("Other").fails("push").says("try again in 10 minutes");
        assert_eq!(world.moodle.take_requests().len(), 1);
    }
}

fn a_time_out_is_retried(route: Route) {
    let mut world = World::<Fake>::new(route, 0);
    world.course.env.insert("MDL_TIMEOUT_SECONDS", "1".into());
    let mut stall = Some(Fault::Delay(Duration::from_secs(3600)));
    world.moodle.hook(move |_, _| stall.take());
    world.page("Text").ok("push").prints("1 pushed");
}

const NOT_STORED: [&str; 2] = [
    r#"{"error": "Datei kann nicht angelegt werden", "errorcode": "storedfilecannotcreatefile"}"#,
    r#"{"error": "Ordner kann nicht angelegt werden", "errorcode": "storedfilecannotcreatefiledirs"}"#,
];

fn an_upload_that_collides_with_another_is_sent_again(route: Route) {
    for answer in NOT_STORED {
        let world = World::<Fake>::new(route, 0);
        let mut collision = Some(Fault::Answer(200, answer));
        world.moodle.hook(move |asked, _| collision.take_if(|_| asked.is_upload()));
        world.page("![](a.svg)").write("a.svg", SVG).ok("push").prints("1 pushed");
        assert_eq!(world.held_page().names("page"), ["a.svg"]);
    }
}

fn a_full_disk_is_named_and_nothing_is_saved(route: Route) {
    let world = World::<Fake>::new(route, 0);
    world.moodle.hook(|asked, _| asked.is_upload().then_some(Fault::Answer(200, NOT_STORED[0])));
    let before = world.held_page();
    world.page("![](a.svg)").write("a.svg", SVG).fails("push").says("`a.svg`").says("no room left");
    assert_eq!(world.held_page(), before);
}

#[test]
fn a_refusal_is_not_retried() {
    let world = world();
    world.moodle.hook(|asked, _| {
        asked.is_write.then_some(Fault::Answer(
            200,
            r#"{"exception":"x","errorcode":"nopermissions","message":"Nein"}"#,
        ))
    });
    world.page("Text").fails("push").says("editing teacher");
    assert_eq!(world.moodle.take_requests().iter().filter(|asked| asked.is_write).count(), 1);
}

#[test]
fn a_write_with_an_unknown_outcome_is_not_recorded_as_done() {
    let world = World::<Fake>::new(Route::Plugin, 0);
    let course = world.course.module("a.md", "assign", 1, "One");
    course.ok("push");
    // The connection breaks after the write, and stays down. The token cannot read an assignment.
    let mut is_down = false;
    world.moodle.hook(move |asked, _| {
        let fault = if is_down { Some(Fault::Dropped) } else { asked.is_write.then_some(Fault::ReplyLost) };
        is_down = fault.is_some();
        fault
    });
    course.module("a.md", "assign", 1, "Two").fails("push");
    world.moodle.heal();
    course.module("a.md", "assign", 1, "One").ok("push").prints("1 pushed");
    assert_eq!(world.moodle.holds("assign", 1).text("intro"), "One");
}

fn an_edit_during_the_upload_is_not_overwritten(route: Route) {
    let world = World::<Fake>::new(route, 0);
    world.page("One").ok("push");
    world.moodle.hook(|asked, site| {
        if asked.is_upload() {
            site.edit("page", 4, Change::Text { area: "page", text: "Theirs" });
        }
        None
    });
    world.page("![](fig.svg)").write("fig.svg", SVG).fails("push").prints("held");
    assert_eq!(world.held_page().text("page"), "Theirs");
}

#[test]
fn each_odd_answer_gets_a_sentence_and_a_next_step() {
    let answers = [
        (Fault::Answer(200, "<html><body>Welcome to our school</body></html>"), "HTML page"),
        (Fault::Answer(503, "<h1>Site is under maintenance</h1>"), "maintenance mode"),
        (
            Fault::Answer(200, r#"{"exception":"x","errorcode":"sitemaintenance","message":"Wartung"}"#),
            "maintenance mode",
        ),
        (
            Fault::Answer(200, r#"{"exception":"x","errorcode":"invalidtoken","message":"Nein"}"#),
            "has expired",
        ),
        (
            Fault::Answer(
                200,
                "<EXCEPTION><ERRORCODE>accessexception</ERRORCODE><MESSAGE>Nein</MESSAGE></EXCEPTION>",
            ),
            "Nein (accessexception)",
        ),
        (
            Fault::Answer(
                200,
                r#"{"exception":"x","errorcode":"invalidparameter","message":"x"} 0123456789abcdef0123456789abcdef"#,
            ),
            "error: ",
        ),
    ];
    for (fault, sentence) in answers {
        let world = world();
        world.moodle.hook(move |_, _| Some(fault.clone()));
        let run = world.course.fails("courses").says(sentence).says("hint: ").never("<").never(TOKEN);
        assert_eq!(run.stderr.lines().count(), 2, "{}", run.stderr);
    }
}

#[test]
fn php_warnings_before_the_json_are_skipped() {
    let world = world();
    world.moodle.hook(|_, _| {
        Some(Fault::Warning(
            "<br />\n<b>Warning</b>: Undefined array key \"a\" in <b>/lib.php</b> on line <b>3</b><br />\n",
        ))
    });
    world.page("![](fig.svg)").write("fig.svg", SVG).ok("push").prints("1 pushed");
}

#[test]
fn no_secret_follows_a_redirect_or_reaches_a_log_or_the_course() {
    let (mut world, other) = (world(), Fake::start(0));
    world.course.env.insert("RUST_LOG", "trace".into());
    world
        .page("![](fig.svg)")
        .write("fig.svg", SVG)
        .ok("push")
        .says("DEBUG")
        .never(TOKEN)
        .never(&world.ids.read_token);
    assert!(world.course.files("").values().all(|bytes| !String::from_utf8_lossy(bytes).contains(TOKEN)));
    let to = format!("{}/webservice/rest/server.php", other.seeded().url);
    world.moodle.hook(move |_, _| Some(Fault::Redirect(to.clone())));
    world.course.fails("courses").says("redirect").says(&other.seeded().url).never(TOKEN);
    assert!(other.take_requests().is_empty());
}

#[test]
fn a_proxy_is_used_and_plain_http_is_warned_of() {
    let mut world = world();
    let proxy = world.ids.url.trim_end_matches("/lms").to_owned();
    world.course.env.extend([("MOODLE_BASE_URL", "http://moodle.invalid/lms".into()), ("HTTP_PROXY", proxy)]);
    world.course.ok("courses").prints("Networks").says("plain http");
}

fn damaged_and_newer_state_is_reported_and_kept(route: Route) {
    let world = World::<Fake>::new(route, 0);
    let course = world.page("One");
    course.ok("push");
    let state = format!(
        ".mdl/{}",
        course.files(".mdl").into_keys().find(|name| name.ends_with("module-4.json")).unwrap()
    );
    course.write(&state, r#"{"version": 99}"#).append("a.md", " two").fails("push").says("newer mdl");
    assert_eq!(
        (course.read(&state), world.held_page().text("page")),
        (r#"{"version": 99}"#.into(), "One".into())
    );
    course.write(&state, "{oops").ok("push").says("damaged").prints("backup");
    assert_eq!(course.read(&state.replace(".json", ".damaged")), "{oops");
}

fn two_processes_push_each_change_once(route: Route) {
    let world = World::<Fake>::new(route, 20);
    world.ids.pages.iter().for_each(|&id| _ = world.course.module(&format!("{id}.md"), "page", id, "Text"));
    let children = [(); 2].map(|()| world.course.command("push").spawn().unwrap());
    assert!(children.into_iter().all(|child| child.wait_with_output().unwrap().status.success()));
    assert_eq!(world.moodle.take_requests().iter().filter(|asked| asked.is_write).count(), 20);
}

fn saves_wait_out_an_outage_and_only_the_newest_is_sent(route: Route) {
    let world = World::<Fake>::new(route, 0);
    let watch = world.page("Start").watch("--push");
    watch.shows("/m/4", "never pushed");
    world.moodle.hook(|_, _| Some(Fault::Answer(503, "")));
    world.page("Older");
    watch.shows("/m/4", "Cannot push");
    world.page("Newest");
    watch.shows("/m/4", "Newest");
    watch.shows("/m/4", "1 save waiting");
    world.moodle.heal();
    world.page_becomes("Newest");
    assert_eq!(world.moodle.take_requests().iter().filter(|asked| asked.is_write).count(), 1);
}

fn a_moodle_that_hangs_does_not_hold_up_the_preview(route: Route) {
    let mut world = World::<Fake>::new(route, 0);
    world.course.env.insert("MDL_TIMEOUT_SECONDS", "3600".into());
    world.moodle.hook(|_, _| Some(Fault::Delay(Duration::from_secs(3600))));
    let watch = world.page("One").watch("--push");
    eventually(|| {
        world
            .moodle
            .take_requests()
            .iter()
            .any(|asked| asked.what.starts_with("core_") || asked.what.starts_with("/course/"))
            .then_some(())
            .ok_or("no request".into())
    });
    world.page("Two");
    watch.shows("/m/4", "Two");
}

fn a_write_that_always_fails_is_named_and_stops_no_other(route: Route) {
    let world = World::<Fake>::new(route, 0);
    world.moodle.site().broken_text = Some("Poison");
    let course = world.page("Poison").module("b.md", "label", 3, "Fine");
    course.fails("push").prints("1 failed, 1 pushed").says("HTTP 500").says("a.md:2:");
    assert_eq!(world.moodle.holds("label", 3).text("intro"), "Fine");
}

#[test]
fn a_form_that_cannot_be_opened_is_named_and_stops_no_other() {
    let world = World::<Fake>::new(Route::Forms, 0);
    world.moodle.site().broken_text = Some("Poison");
    world.edit_page("page", "Poison");
    let course = world.page("Ours").module("b.md", "label", 3, "Fine");
    course.fails("push").prints("1 failed, 1 pushed").says("HTTP 500").says("a.md:2:");
    course.fails("status").prints("in sync").says("a.md:2:");
    let fresh = World::<Fake>::checkout(&world.ids, Route::Forms);
    fresh.fails("pull 2").prints("skipped Page one").prints("resource-one/module.yaml: pulled");
}

#[test]
fn a_creation_that_always_fails_is_named_and_stops_no_other() {
    let world = World::<Fake>::new(Route::Forms, 0);
    world.moodle.site().broken_text = Some("Poison");
    for name in ["Poison", "Safe"] {
        world
            .course
            .write(&format!("{name}.md"), format!("---\nmod: page\nname: A\nsection: 12\n---\n{name}"));
    }
    world.course.fails("push").prints("1 created, 1 failed").says("Poison.md:2:");
}
