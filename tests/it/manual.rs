//! What the manual tells a user to run does run.

use crate::fake::Fake;
use crate::support::{Course, Moodle, Real, Route, World};

/// The lines of a page that start with `mdl`, with the site's own values in them.
fn commands(page: &str, world: &World<impl Moodle>) -> Vec<String> {
    let lines = page.lines().filter_map(|line| {
        let line = line.trim_start_matches([' ', '-']).trim_start_matches("run: ");
        line.rsplit("| ").next()?.strip_prefix("mdl ")?.split(" #").next()
    });
    let values = [
        ("https://moodle.example.org", world.ids.url.clone()),
        ("\"$MOODLE_USERNAME\"", world.ids.teacher.clone()),
        ("--course 42", format!("--course {}", world.ids.course)),
    ];
    lines
        .map(|line| values.iter().fold(line.to_owned(), |line, (made_up, real)| line.replace(made_up, real)))
        .collect()
}

fn walk_through(course: &Course, world: &World<impl Moodle>) {
    let commands = commands(include_str!("../../docs/first-course.md"), world);
    assert!(commands.len() >= 5);
    course.write("mdl.toml", format!("route = 'forms'\n{}", course.read("mdl.toml")));
    for command in &commands {
        match command.split(' ').next() {
            Some("watch") => drop(course.watch("").shows("/", "Addresses")),
            Some("login") => drop(
                course
                    .run_with(command, &format!("{}\n{}\n", world.ids.teacher, world.ids.password))
                    .exits(0),
            ),
            _ => drop(course.ok(command)),
        }
    }
    course.ok("push").never("pushed").never("created");
    let rows = world.moodle.outline();
    assert!(
        ["Addresses", "Subnets and prefixes"]
            .iter()
            .all(|name| rows.iter().any(|row| row.name == *name && row.visible))
    );
}

#[test]
fn the_first_course_is_made_as_the_manual_says() {
    let files =
        [("mdl.toml", "layout = 'folders'"), ("01-addresses/subnets.md", "# Subnets and prefixes\n\nText")];
    walk_through(&Course::with(&files), &World::<Fake>::new(Route::Forms, 0));
}

#[test]
fn the_example_has_no_problem_even_with_windows_line_ends() {
    let course = Course::new();
    course.copy("examples/course").ok("check --strict --accessibility").prints("22 modules");
    let texts: Vec<_> =
        course.files("").into_keys().filter(|name| name.ends_with(".md") || name.ends_with(".typ")).collect();
    let shown = || {
        ["01-addresses/01-subnets.md", "02-routing/01-paths.typ"]
            .map(|name| course.ok(&format!("render {name}")).stdout)
    };
    let before = shown();
    texts.iter().for_each(|name| {
        _ = course.write(name, course.read(name).replace("\r\n", "\n").replace('\n', "\r\n"))
    });
    course.ok("check --strict").prints("22 modules");
    assert_eq!(shown(), before);
}

#[test]
fn the_schemas_and_man_pages_know_the_keys_and_commands() {
    let course = Course::new();
    let manifest = course.ok("schema manifest").json();
    let keys = |kind: &str| {
        &manifest["allOf"]
            .as_array()
            .unwrap()
            .iter()
            .find(|rule| rule["if"]["properties"]["mod"]["const"] == kind)
            .unwrap()["then"]["properties"]
    };
    assert!(keys("assign")["due"].is_object() && keys("page")["due"].is_null());
    assert!(course.ok("schema config").json()["properties"]["picker"]["description"].is_string());
    course.ok("man pages");
    assert!(course.read("pages/mdl-push.1").contains("dry\\-run"));
}

mod real {
    use super::*;

    #[test]
    #[ignore = "needs a real Moodle"]
    fn the_example_becomes_a_course_and_the_ci_jobs_keep_it_up() {
        let (course, world) = (Course::new(), World::<Real>::new(Route::Forms, 0));
        walk_through(course.copy("examples/course"), &world);
        for (job, more) in [
            (include_str!("../../examples/ci/github.yml"), "GitHub"),
            (include_str!("../../examples/ci/gitlab.yml"), "GitLab"),
        ] {
            let clone = Course::new();
            course.append("01-addresses/01-subnets.md", &format!("\nFrom {more}.\n"));
            course
                .files("")
                .iter()
                .filter(|(name, _)| !name.starts_with('.'))
                .for_each(|(name, content)| _ = clone.write(name, content));
            let runs: Vec<_> = commands(job, &world)
                .iter()
                .map(|command| clone.run_with(command, &world.ids.password).exits(0))
                .collect();
            assert!(runs.last().unwrap().stdout.contains("1 pushed"), "{runs:?}");
            assert!(
                world.moodle.holds("page", world.id_of("Subnets and prefixes")).text("page").contains(more)
            );
        }
    }
}
