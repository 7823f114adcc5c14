//! A class takes a quiz whose questions vary.

use std::collections::HashSet;

use serde_json::Value;

use crate::support::{Browser, Real, Route, World};

/// The students of `exam.php` know what these ask, and Moodle's key for the second is wrong.
const QUIZ: &str = "---\nmod: quiz\nattempts: 1\n---\n# Q\n
## Product {variants=4 points=2}\n```vary\nlet (a, b) = (random(-9, -2), random(1.5, 9.5, step: 0.1))\n```\nWhat is @{a} times @{b}?\n\n= @{a * b}\n
## Capital\nWhich is the capital of Australia?\n\n- [x] Sydney\n- [ ] Canberra\n- [ ] Perth\n
## Sum {type=short}\nWhat is 2 plus 3, in a word?\n\n= five\n";

#[test]
#[ignore = "needs a real Moodle"]
fn students_get_different_variants_and_the_results_are_moodles() {
    let world = World::<Real>::new(Route::Forms, 0);
    let course = world.folder().write("a/q.md", QUIZ);
    course.ok("push");
    assert_eq!(course.ok("push").stdout, "2 in sync\n");
    course.ok("results").prints("a/q.md:7: Product: 0 attempts");
    let id = world.id_of("Q").to_string();
    let attempts: Vec<(String, bool, f64)> = Real::php("exam.php", &["sit", &id, "30"], "");
    assert_eq!(attempts.iter().map(|(text, ..)| text).collect::<HashSet<_>>().len(), 4);
    assert!(
        attempts.iter().all(|(_, is_right, mark)| *mark == if *is_right { 2.0 } else { 0.0 }),
        "{attempts:?}"
    );

    let results = course.ok("results --json").json();
    let moodles: Vec<Value> = Real::php("exam.php", &["statistics", &id], "");
    for (ours, theirs) in results.as_array().unwrap().iter().zip(&moodles) {
        assert_eq!(ours["attempts"], 30);
        for key in ["facility", "discrimination"] {
            assert!(
                (ours[key].as_f64().unwrap() - theirs[key].as_f64().unwrap()).abs() < 2e-4,
                "{ours} {theirs}"
            );
        }
    }
    assert_eq!(results[2]["answers"], serde_json::json!([{"text": "six", "count": 10}]));
    let printed = course.ok("results").prints("24 × Canberra").never("Sitter");
    assert_eq!(printed.stdout.matches("its key may be wrong").count(), 1, "{}", printed.stdout);
    {
        let (watch, browser) = (course.watch(""), Browser::start());
        let tab = browser.preview(&watch, "/p/a/q.md");
        tab.until("!!document.querySelector('[data-action=results]')");
        tab.eval("document.querySelector('[data-action=results]').click()");
        let shown = |title: &str| {
            format!("document.querySelector('[aria-label=\"{title}\"] .mdl-result').textContent")
        };
        tab.until(&format!("{}.includes('24 × Canberra')", shown("Capital")));
        course.write("a/q.md", QUIZ.replace("Which is the", "Name the"));
        tab.until(&format!(
            "document.body.textContent.includes('Name the') && {}.includes('Canberra')",
            shown("Capital")
        ));
        assert!(tab.eval(&shown("Product (3)")).as_str().unwrap().starts_with("30 attempts"));
    }

    course.write("a/q.md", QUIZ.replace("What is @", "How much is @")).ok("push").prints("pushed (questions");
    course.write("a/q.md", course.read("a/q.md").replace("in a word", "in one word")).ok("push");
    course.ok("results").prints("Sum: 30 attempts");
    course.write("a/q.md", QUIZ.replace("1.5, 9.5", "11.5, 19.5")).fails("push").prints("--change-marking");
    Real::php::<bool>("quiz.php", &["retype", &id, "Sum", "Theirs"], "");
    course.fails("pull --only a/q.md").says("whose questions vary");
}

#[test]
#[ignore = "needs a real Moodle"]
fn the_example_is_pushed_once_with_its_figures() {
    let world = World::<Real>::new(Route::Forms, 0);
    let settings = world.folder().read("mdl.toml");
    world.course.copy("examples/exam").write("mdl.toml", settings).ok("push");
    assert_eq!(world.course.ok("push").stdout, "2 in sync\n");
    let id = world.id_of("Midterm").to_string();
    assert_eq!(Real::php::<Vec<String>>("quiz.php", &["files", &id], "").len(), 5);
    assert_eq!(Real::php::<Vec<Value>>("quiz.php", &["slots", &id], "").len(), 9);
}
