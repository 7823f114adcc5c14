//! A person says which activity a file is, with a key or a button.

use super::rename;
use crate::fake::Fake;
use crate::support::{Browser, Route, World};

/// With a file that is held since it may be the essay, and the essay's id.
fn in_doubt() -> (World<Fake>, u64) {
    let world = World::<Fake>::new(Route::Forms, 0);
    let task = |name: &str, pages: &str| {
        format!("---\nmod: assign\n---\n# {name}\n\nWrite {pages} pages on why networks are built in layers.")
    };
    let course = world.folder().write("a/task.md", task("Essay", "two"));
    course.ok("push");
    rename(course, "a/task.md", "a/paper.md");
    course.write("a/paper.md", task("Paper", "four")).fails("push").says("mdl adopt");
    let essay = world.id_of("Essay");
    (world, essay)
}

/// Whether "Paper" is the module `essay`, if there is one of that name.
fn is_paper(world: &World<Fake>, essay: u64) -> Option<bool> {
    let has_paper = world.moodle.site().modules().any(|module| module.name == "Paper");
    has_paper.then(|| world.id_of("Paper") == essay)
}

#[test]
#[cfg(target_os = "linux")]
#[ignore = "needs `script`, for a terminal"]
fn one_key_settles_it_in_a_terminal() {
    use std::io::Write;

    for (key, outcome) in [("1", Some(true)), ("n", Some(false)), ("2", None)] {
        let (world, essay) = in_doubt();
        let push = format!("'{}' push", env!("CARGO_BIN_EXE_mdl"));
        let mut script = world.course.command_of("script".as_ref(), "--quiet --return /dev/null --command");
        let mut child = script.arg(push).spawn().unwrap();
        // What is typed before the question is dropped, so the key is pressed until it counts.
        let status = crate::support::eventually(|| {
            child.stdin.as_mut().unwrap().write_all(key.as_bytes()).ok();
            std::thread::sleep(std::time::Duration::from_millis(500));
            child.try_wait().unwrap().ok_or("it still runs".into())
        });
        assert_eq!((is_paper(&world, essay), status.success()), (outcome, outcome.is_some()), "{key}");
    }
}

#[test]
#[ignore = "needs Chromium"]
fn a_button_settles_it_in_the_preview() {
    let browser = Browser::start();
    for (button, is_essay) in [("[data-activity]", true), (":not([data-activity])", false)] {
        let (world, essay) = in_doubt();
        let mut watch = world.course.watch("");
        let tab = browser.preview(&watch, "/p/a/paper.md");
        tab.shows("Which activity is it?");
        tab.click(&format!("[data-action=adopt]{button}"));
        tab.until("!document.querySelector('[data-action=adopt]')");
        assert_eq!(is_paper(&world, essay), None);
        watch.press('p');
        watch.logs(if is_essay { "a/paper.md: pushed" } else { "a/paper.md: created" });
        assert_eq!(is_paper(&world, essay), Some(is_essay));
    }
}
