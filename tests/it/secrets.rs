//! A secret goes only to the site that it was given for.

use crate::fake::site::TOKEN;
use crate::fake::{Fake, Fault};
use crate::support::{Course, Moodle, Route, SVG, World};

/// The working directory is a course of `own`, and `../other` one of `other`.
fn two_courses(own: &Fake, other: &Fake) -> Course {
    let course = Course::new();
    course.write("mdl.toml", format!("base_url = '{}'", own.seeded().url)).module("a.md", "page", 4, "A");
    course.write("../other/mdl.toml", format!("base_url = '{}'", other.seeded().url));
    course.module("../other/b.md", "page", 4, "B");
    course
}

#[test]
fn a_secret_in_one_courses_env_file_is_not_sent_to_anothers_site() {
    for secret in [format!("MOODLE_TOKEN={TOKEN}"), "MOODLE_COOKIE=MoodleSession=abcdef".into()] {
        let (own, other) = (Fake::start(0), Fake::start(0));
        let course = two_courses(&own, &other);
        course.write(".env", &secret).fails("status ../other").says(".env").never(TOKEN);
        course.write("inner/mdl.toml", course.read("../other/mdl.toml")).module("inner/b.md", "page", 4, "B");
        course.fails("status inner");
        course.fails(&format!("status a.md --base-url {}", other.seeded().url));
        std::fs::remove_file(course.path("mdl.toml")).unwrap();
        course.fails("status ../other");
        assert!(other.take_requests().is_empty());
    }
}

#[test]
fn a_secret_that_was_given_with_an_address_goes_nowhere_else() {
    let (own, other) = (Fake::start(0), Fake::start(0));
    let mut course = two_courses(&own, &other);
    course.write(".env", format!("MOODLE_BASE_URL={}\nMOODLE_TOKEN={TOKEN}", own.seeded().url));
    course.write("../other/.env", format!("MOODLE_BASE_URL={}", other.seeded().url)).fails("status ../other");
    course.env.extend([("MOODLE_BASE_URL", own.seeded().url.clone()), ("MOODLE_TOKEN", TOKEN.into())]);
    course.fails(&format!("courses --base-url {}", other.seeded().url));
    assert!(other.take_requests().is_empty());
}

#[test]
fn a_secret_serves_the_courses_of_its_site_and_those_below_its_folder() {
    let site = Fake::start(0);
    let course = two_courses(&site, &site);
    course.write(".env", format!("MOODLE_TOKEN={TOKEN}")).ok("status");
    course.ok("status ../other");
    std::fs::create_dir(course.path("inner")).unwrap();
    for name in ["mdl.toml", "a.md"] {
        std::fs::rename(course.path(name), course.path("inner").join(name)).unwrap();
    }
    course.ok("status inner");
}

on_fake_routes! {
    no_secret_follows_a_redirect: plugin reading forms,
    a_file_that_a_reply_places_on_another_site_is_not_fetched: plugin reading forms,
}

/// A push of this reads a module, downloads its file for the backup, uploads another, and writes.
fn replacing_a_file(route: Route) -> World<Fake> {
    let world = World::<Fake>::new(route, 0);
    world.course.write("r.yaml", "mod: resource\ncmid: 5\nfile: a.svg").write("a.svg", SVG);
    world.moodle.take_requests();
    world
}

/// Redirects each request of a push in turn, and those after it.
fn no_secret_follows_a_redirect(route: Route) {
    let (world, other) = (replacing_a_file(route), Fake::start(0));
    world.course.ok("push");
    let requests = world.moodle.take_requests();
    assert!(requests.iter().any(|asked| asked.what.ends_with("txt")), "no download in {requests:?}");
    for (index, request) in requests.iter().enumerate() {
        let (world, to) = (replacing_a_file(route), format!("{}/my/", other.seeded().url));
        world.moodle.hook(move |_, site| (site.requests.len() > index).then(|| Fault::Redirect(to.clone())));
        let push = world.course.run("push");
        assert!(world.moodle.take_requests().len() > index, "nothing was redirected: {push:?}");
        assert!(other.take_requests().is_empty(), "the redirect of {request:?} was followed");
    }
}

fn a_file_that_a_reply_places_on_another_site_is_not_fetched(route: Route) {
    let (world, other) = (replacing_a_file(route), Fake::start(0));
    world.moodle.site().url = other.seeded().url.clone();
    let push = world.course.run("push");
    assert!(other.take_requests().is_empty(), "the file was fetched");
    push.exits(1).says("outside");
}
