//! Questions that vary, papers, and results.

mod paper;
mod real;

use serde_json::Value;

use crate::support::Course;

fn quiz(body: &str) -> Course {
    let course = Course::with(&[("mdl.toml", "layout = 'folders'")]);
    course.write("a/q.md", format!("---\nmod: quiz\nattempts: 1\n---\n{body}\n"));
    course
}

/// Each question's first right answer.
fn keys(course: &Course) -> Vec<String> {
    let result = course.ok("check --json").json();
    let key = |question: &Value| question["key"][0]["answer"].as_str().unwrap().to_owned();
    result["questions"].as_array().unwrap().iter().map(key).collect()
}

fn shown(code: &str, expression: &str, variants: usize) -> Vec<String> {
    keys(&quiz(&format!(
        "## T {{type=short variants={variants}}}\n```vary\n{code}\n```\nWhich is `@{{{expression}}}`?\n\n= is @{{{expression}}}"
    )))
    .iter()
    .map(|key| key["is ".len()..].into())
    .collect()
}

/// Attempts in Moodle rest on these. If this test fails, released courses get other numbers.
#[test]
fn the_draws_never_change() {
    let code = "let all = (random(1, 100), random(0, 1, step: 0.05), choice(\"a\", \"b\", \"c\"), normal(0, 1), ..sample(range(9), 2), ..shuffle((1, 2, 3, 4)))";
    let expected = ["26, 0.05, a, 0.17, 6, 4, 1, 3, 2, 4", "40, 0.25, b, -1.68, 7, 8, 2, 1, 4, 3"];
    assert_eq!(shown(code, "all", 2), expected);
    assert_eq!(shown(code, "all", 9)[..2], expected);
}

#[test]
fn a_function_draws_anew_at_each_call() {
    let rolls = shown("let roll() = random(1, 1000000)\nlet all = range(4).map(_ => roll())", "all", 5);
    let distinct: std::collections::HashSet<_> = rolls.iter().flat_map(|all| all.split(", ")).collect();
    assert_eq!(distinct.len(), 20, "{rolls:?}");
    let mut all = shown("let n = random(1, 6)\nrequire(n != 4)", "n", 5);
    all.sort();
    assert_eq!(all, ["1", "2", "3", "5", "6"]);
}

/// The statistics are those of printed tables.
#[test]
fn numbers_are_right_and_read_as_a_person_writes_them() {
    let cases = [
        ("0.1 + 0.2", "0.3"),
        ("round(1.005, 2)", "1.01"),
        ("round(-0.001, 2)", "0"),
        ("fixed(3.5, 2)", "3.50"),
        ("significant(123456, 2)", "120000"),
        ("6 / 3", "2"),
        ("1.5e-9", "1.5e-9"),
        ("round(sd((2, 4, 4, 4, 5, 5, 7, 9)), 4)", "2.1381"),
        ("quantile((1, 2, 3, 4), 0.25)", "1.75"),
        ("round(pnorm(1.96), 4)", "0.975"),
        ("round(qnorm(0.95, mean: 100, sd: 15), 2)", "124.67"),
        ("round(qt(0.975, 10), 3)", "2.228"),
        ("round(qchisq(0.95, 3), 3)", "7.815"),
        ("dbinom(2, 4, 0.5)", "0.375"),
        ("pbinom(1, 4, 0.5)", "0.3125"),
        ("qbinom(0.3125, 4, 0.5)", "1"),
    ];
    assert_eq!(
        shown("", &format!("({})", cases.map(|case| case.0).join(", ")), 1),
        [cases.map(|case| case.1).join(", ")]
    );
}

#[test]
fn a_variant_that_fails_is_named_with_its_values() {
    let with =
        |options: &str, code: &str, rest: &str| format!("## T {{{options}}}\n```vary\n{code}\n```\n{rest}");
    let draw = "let a = random(1, 3)";
    for (body, line, message) in [
        (with("variants=3", &format!("{draw}\nlet b = 1 / (a - 2)"), "= @{b}"), 8, "which has drawn 2"),
        (with("variants=3", draw, "\n- [x] @{a + 2}\n- [ ] @{a * 2}"), 11, "with a + 2 = 4, a * 2 = 4"),
        (with("variants=3", draw, "\n- [@{a == 1}] one\n- [@{a == 2}] two"), 5, "no right answer (variant"),
        (with("variants=4", draw, "= @{a}"), 6, "only 3 distinct variants"),
        (with("variants=2", &format!("{draw}\nrequire(a > 3)"), "= @{a}"), 8, "not met in"),
        (with("variants=2", draw, "Why @{a}?\n\n= @{b}"), 11, "unknown variable: b"),
        (with("variants=2", draw, "= @{a"), 9, "not closed"),
        (with("variants=2", draw, "= @{a}\n") + &with("variants=2", draw, "= @{a}"), 10, "has this title"),
        (with("variants=2", draw, "= @{a * calc.cos(90deg)} ± 1%"), 9, "rounding has left of 0"),
        (with("variants=2", "let a = choice(\"2e1\", \"ff\")", "= @{a}"), 5, "is read as"),
        (with("variants=2", draw, "Why @{a}?\n\n= a"), 11, "not the value"),
        (with("variants=x", draw, "= @{a}"), 5, "no number from 1"),
        (with("variants=2", "let a = read(\"../../secret\")", "= @{a}"), 7, "project root"),
        (with("variants=2", "while true {}", "= 1"), 7, "always true"),
        (
            with("variants=2", "let r = range(9999)\nfor a in r { for b in r { for c in r {} } }", "= 1"),
            6,
            "time limit",
        ),
        ("## T {variants=2}\n```vari\nlet a = 1\n```\n= 1".into(), 5, "no `vary` block"),
        ("## T\nlet a = 1\n\n= @{a}".into(), 8, "no `vary` block"),
        ("```vary\nlet a = 1\n```\n## T\n= 1".into(), 5, "belongs to no question"),
    ] {
        quiz(&body).fails("check").says(message).says(&format!("q.md:{line}:"));
    }
}

#[test]
fn many_kinds_of_exercise_can_be_written() {
    let course = Course::new();
    course.copy("examples/exam").write("01-exam/ideas.md", include_str!("ideas.md"));
    assert_eq!(keys(&course).len(), 82 + 65);
    course.ok("check --strict");
}

#[test]
fn the_preview_follows_what_a_block_reads_and_students_do_not_get_it() {
    let course = quiz(
        "## T {variants=2}\n```vary\nlet (word, key) = choice(csv(\"words.csv\"))\n```\nSay @{word}.\n\n= @{key}",
    );
    course.write("a/words.csv", "dog,Hund\ncat,Katze").ok("check --left-out").prints("a/words.csv: left out");
    let watch = course.watch("");
    let page = watch.shows("/p/a/q.md", "Say dog.");
    assert!(page.contains("Variant 2 of 2") && !page.contains("Question 2") && !page.contains("choice("));
    course.write("a/words.csv", "cow,Kuh\ncat,Katze");
    watch.shows("/p/a/q.md", "Say cow.");
}

#[test]
fn a_cell_that_is_a_number_counts_as_one() {
    let course = quiz(
        "## T\n```vary\nlet (a, b, c) = choice(csv(\"_d.csv\"))\n```\nAdd @{a} and @{b} for @{c}.\n\n= @{a + b}",
    );
    course.write("a/_d.csv", "9, 1.05E+01,007").ok("check --json").prints("19.5");
    course.watch("").shows("/p/a/q.md", "for 007.");
}
