//! Getting a login, and what happens when it runs out.

use super::fake;
use crate::fake::forms::{COOKIE, SESSKEY};
use crate::fake::site::{PASSWORD, TEACHER};
use crate::fake::{Fake, Fault};
use crate::support::{Course, Moodle};

fn log_in(course: &Course, url: &str, password: &str) -> crate::support::Run {
    course.run_with(&format!("login {url} --username {TEACHER} --password-stdin"), password)
}

fn without_web_services() -> Fake {
    let moodle = Fake::start(0);
    moodle.hook(|asked, _| (asked.what == "/login/token.php").then_some(Fault::Answer(403, "")));
    moodle
}

#[test]
fn a_password_is_enough_and_is_not_stored() {
    let (moodle, course) = (without_web_services(), Course::new());
    log_in(&course, &moodle.seeded().url, "n0t-this").exits(1).says("is wrong (Moodle says: Falsch)");
    log_in(&course, &moodle.seeded().url, PASSWORD).exits(0).prints("form route");
    course.ok("courses").prints("Networks");
    let stored = String::from_utf8(course.files("../home").into_values().flatten().collect()).unwrap();
    assert!(stored.contains(COOKIE) && !stored.contains(PASSWORD), "{stored}");
}

#[test]
fn single_sign_on_gets_no_password_and_leads_to_the_browser() {
    let (moodle, provider) = (Fake::start(0), Fake::start(0));
    let elsewhere = format!("{}/login/index.php", provider.seeded().url);
    moodle.hook(move |asked, _| match &*asked.what {
        "/login/index.php" => Some(Fault::Redirect(elsewhere.clone())),
        _ => Some(Fault::Answer(403, "")),
    });
    log_in(&Course::new(), &moodle.seeded().url, PASSWORD).exits(1).says("mdl login --browser");
    assert!(provider.take_requests().is_empty());
}

#[test]
fn a_second_factor_is_no_login_yet() {
    let moodle = Fake::start(0);
    moodle.hook(|asked, site| {
        (asked.what == "/user/preferences.php")
            .then(|| Fault::Redirect(format!("{}/admin/tool/mfa/auth.php", site.url)))
    });
    log_in(&Course::new(), &moodle.seeded().url, PASSWORD)
        .exits(1)
        .says("/admin/tool/mfa/")
        .says("--browser");
}

#[test]
fn a_pasted_cookie_works() {
    let (moodle, mut course) = (Fake::start(0), Course::new());
    let url = moodle.seeded().url.clone();
    moodle.site().forms.sessions.insert("pasted".into());
    course.fails(&format!("login {url} --cookie pasted")).says("name=value");
    course.fails(&format!("login {url} --cookie {COOKIE}=stale")).says("expired").never("stale");
    course.env.extend([("MOODLE_BASE_URL", url), ("MOODLE_COOKIE", format!("{COOKIE}=pasted"))]);
    course.ok("courses").prints("Networks");
    course.env.clear();
    course.ok(&format!("login {} --cookie {COOKIE}=pasted", moodle.seeded().url));
    course.ok("courses").prints("Networks");
}

#[test]
fn a_login_that_ends_just_before_saving_is_no_success() {
    let world = fake();
    world.moodle.hook(|asked, site| {
        site.forms.sessions.retain(|_| !asked.is_write);
        None
    });
    world.page("Text").fails("push").says("has expired").says("mdl login").never("1 pushed");
    world.moodle.heal();
    log_in(&world.course, "", PASSWORD).exits(0);
    world.course.ok("push").prints("1 pushed");
}

#[test]
fn watch_keeps_a_save_until_a_new_login() {
    let world = fake();
    let watch = world.page("First").watch("--push");
    world.page("Second");
    world.page_becomes("Second");
    world.moodle.site().forms.sessions.clear();
    world.page("Third");
    watch.logs("has expired");
    watch.shows(&format!("/m/{}", world.ids.page), "Third");
    assert_eq!(world.held_page().text("page"), "Second");
    log_in(&world.course, "", PASSWORD).exits(0);
    world.page_becomes("Third");
}

#[test]
fn no_secret_is_logged_or_quoted() {
    let mut world = fake();
    world.course.env.insert("RUST_LOG", "trace".into());
    log_in(&world.course, "", PASSWORD).exits(0).says("request").never(PASSWORD).never("s3ss10n");
    let quoting = r#"<div data-rel="fatalerror"><p class="errormessage">Bad: s3ss10n2 k3yOfTh3Day</p></div>"#;
    world.moodle.hook(move |asked, _| asked.is_write.then_some(Fault::Answer(404, quoting)));
    world.page("Text").fails("push").says("Bad: [secret] [secret]").never("s3ss10n").never(SESSKEY);
}

#[test]
fn a_browser_that_cannot_start_is_explained() {
    let (moodle, mut course) = (Fake::start(0), Course::new());
    course.env.insert("MDL_BROWSER", "no-such-browser".into());
    course
        .fails(&format!("login {} --browser", moodle.seeded().url))
        .says("no-such-browser")
        .says("--cookie");
}

#[cfg(unix)]
#[test]
#[ignore = "needs Chromium"]
fn the_cookie_is_taken_from_a_browser_once_the_user_is_in() {
    use std::os::unix::fs::PermissionsExt;

    const USER: &str = r#"<form method="post"><input name="logintoken" value="once"><input name="username" value="teacher">
        <input name="password" value="Test-pass-1"></form><script>navigator.webdriver || document.forms[0].submit()</script>"#;
    let (moodle, mut course) = (Fake::start(0), Course::new());
    let mut first = Some(Fault::Answer(200, USER));
    moodle.hook(move |asked, _| first.take_if(|_| asked.what == "/login/index.php"));
    let chromium = headless_chrome::browser::default_executable().unwrap();
    let script = format!(
        "#!/bin/sh\necho \"$1\" > profile\nexec '{}' --headless --no-sandbox \"$@\"",
        chromium.display()
    );
    std::fs::set_permissions(
        course.write("browser", script).path("browser"),
        PermissionsExt::from_mode(0o755),
    )
    .unwrap();
    course.env.insert("MDL_BROWSER", course.path("browser").display().to_string());

    course.ok(&format!("login {} --browser", moodle.seeded().url)).prints("form route");
    course.ok("courses").prints("Networks");
    let profile = course.read("profile");
    assert!(!std::path::Path::new(profile.trim().strip_prefix("--user-data-dir=").unwrap()).exists());
}
