//! A save through mdl leaves alone what the files do not name, whichever way a course was reached.

use std::collections::BTreeMap;

use serde_json::Value;

use super::{empty, id, outline, record, set, write_lab};
use crate::support::{Course, Real, Route, World};

const DATES: &str = "opens: 2027-10-04 08:00\ncloses: 2027-10-11 08:00";
const QUESTION: &str = "\n\n## Sum\n\n1 + 1?\n\n- [x] 2\n- [ ] 3";

/// Each kind with keys and settings that are away from its defaults.
const KINDS: [(&str, &str, &str); 13] = [
    ("assign", "grade: 60\ncompletion: grade", "gradepass: 30, blindmarking: 1, teamsubmission: 1"),
    ("book", "completion: view", "numbering: 3, customtitles: 1"),
    ("choice", DATES, "'option[0]': Red, 'option[1]': Blue, allowupdate: 1, showresults: 2, publish: 1"),
    ("data", "", "approval: 1, comments: 1, maxentries: 3, assessed: 2, gradepass: 30"),
    ("feedback", DATES, "anonymous: 2, multiple_submit: 1, autonumbering: 1"),
    ("folder", "", "display: 1, showexpanded: 0"),
    ("forum", "grade: 60", "type: qanda, forcesubscribe: 3, gradepass_forum: 30, maxattachments: 2"),
    ("glossary", "", "displayformat: faq, allowcomments: 1, entbypage: 7, defaultapproval: 0"),
    ("lesson", "grade: 60\ntimelimit: 30 min", "gradepass: 30, progressbar: 1, retake: 1, usemaxgrade: 1"),
    (
        "quiz",
        "grade: 60\nattempts: 2\ncompletion: grade",
        "gradepass: 30, navmethod: sequential, rightansweropen: 0",
    ),
    ("url", "url: https://example.org/", "display: 6"),
    ("wiki", "", "defaultformat: creole, forceformat: 1"),
    ("workshop", "", "strategy: rubric, nattachments: 3, latesubmissions: 1, submissiongradepass: 30"),
];

fn write(course: &Course, kind: &str, keys: &str, text: &str) {
    let questions = if matches!(kind, "quiz" | "lesson") { QUESTION } else { "" };
    let path = if kind == "book" { "3/book/index.md".into() } else { format!("3/{kind}.md") };
    course.write(&path, format!("---\nmod: {kind}\n{keys}\n---\n# Own {kind}\n\n{text}{questions}"));
}

fn write_all(course: &Course, has_keys: bool, text: &str) {
    for (kind, keys, settings) in KINDS {
        // Moodle cannot create the one without these, nor change the others later.
        let has_keys = has_keys || matches!(kind, "choice" | "url" | "wiki");
        let keys = format!("{keys}\nsettings: {{ showdescription: 1, {settings} }}");
        write(course, kind, if has_keys { &keys } else { "" }, text);
    }
}

/// Every cell that the database has of each kind, but for ids, who saved it when, and the text.
fn cells(target: u64) -> BTreeMap<String, Value> {
    let rows = outline(target);
    let of_kind = |kind: &'static str| {
        let cmid = id(&rows, &format!("Own {kind}")).to_string();
        let cells: BTreeMap<String, Value> = Real::php("forms.php", &["rows", kind, &cmid], "");
        cells.into_iter().map(move |(key, value)| (format!("{kind}: {key}"), value))
    };
    let is_own = |key: &str| {
        [".intro", ".course", ".courseid", ".categoryid", ".userid"].iter().any(|end| key.ends_with(end))
    };
    KINDS.iter().flat_map(|(kind, ..)| of_kind(kind)).filter(|(key, _)| !is_own(key)).collect()
}

#[track_caller]
fn assert_same(ours: BTreeMap<String, Value>, theirs: BTreeMap<String, Value>) {
    let keys = ours.keys().chain(theirs.keys()).filter(|key| ours.get(*key) != theirs.get(*key));
    let differing: BTreeMap<_, _> = keys.map(|key| (key, (ours.get(key), theirs.get(key)))).collect();
    assert!(differing.is_empty() && !ours.is_empty(), "{differing:#?}");
}

#[test]
#[ignore = "needs a real Moodle"]
fn a_text_edit_changes_nothing_else_of_any_kind() {
    let world = World::<Real>::new(Route::Forms, 0);
    let (target, course) = (empty(&world, "topics"), &world.course);
    write_all(course, true, "Old");
    course.ok("push");
    // The form shows this pass grade as 30, so no file has to follow.
    Real::php::<bool>("course.php", &["pass", &target.to_string(), "29.5"], "");
    let mut before = cells(target);
    // A workshop's is rounded by any save.
    before.insert("workshop: grade_items.0.gradepass".into(), "30.00000".into());
    write_all(course, true, "New");
    course.ok("push").prints(&format!("{} pushed", KINDS.len()));
    assert_same(cells(target), before);
}

#[test]
#[ignore = "needs a real Moodle"]
fn a_course_made_in_two_pushes_equals_one_made_in_one() {
    let [in_one, in_two] = [&[true][..], &[false, true]].map(|pushes| {
        let world = World::<Real>::new(Route::Forms, 0);
        let target = empty(&world, "topics");
        for &has_keys in pushes {
            write_all(&world.course, has_keys, "Text");
            world.course.ok("push");
        }
        cells(target)
    });
    assert_same(in_two, in_one);
}

#[test]
#[ignore = "needs a real Moodle"]
fn a_quiz_that_gets_a_close_date_has_a_review_after_it() {
    const AFTER_CLOSE: u64 = 0x10;
    let world = World::<Real>::new(Route::Forms, 0);
    let (target, course) = (empty(&world, "topics"), &world.course);
    write(course, "quiz", "", "Text");
    course.ok("push");
    let quiz = id(&outline(target), "Own quiz");
    let review = |column: &str| record("quiz", quiz)[column].as_str().unwrap().parse::<u64>().unwrap();
    assert_ne!(review("reviewattempt") & AFTER_CLOSE, 0);

    // A save in a browser clears the boxes. The right answers were never shown.
    let instance = record("quiz", quiz)["instance"].as_str().unwrap().parse().unwrap();
    for row in
        "attempt correctness maxmarks marks specificfeedback generalfeedback overallfeedback".split(' ')
    {
        let column = format!("review{row}");
        set("quiz", instance, &column, &(review(&column) & !AFTER_CLOSE).to_string());
    }
    set("quiz", instance, "reviewrightanswer", "0");
    write(course, "quiz", "closes: 2027-10-11 08:00", "Text");
    course.ok("push");
    assert_eq!((review("reviewmarks") & AFTER_CLOSE, review("reviewrightanswer")), (AFTER_CLOSE, 0));
}

#[test]
#[ignore = "needs a real Moodle"]
fn the_records_page_counts_in_no_students_progress() {
    let world = World::<Real>::new(Route::Forms, 0);
    let (target, course) = (empty(&world, "topics"), &world.course);
    Real::php::<bool>("course.php", &["track", &target.to_string()], "");
    course.ok("push");
    let rows = outline(target);
    let completion = |name| record("page", id(&rows, name))["completion"].clone();
    assert_eq!([completion("Subnets"), completion("mdl record")], ["2", "0"]);

    set("course_modules", id(&rows, "mdl record"), "completion", "1");
    write_lab(course, "grade: 5");
    course.ok("push");
    assert_eq!(completion("mdl record"), "0");
}

#[test]
#[ignore = "needs a real Moodle"]
fn an_edit_of_a_choice_that_is_not_open_is_noticed() {
    let world = World::<Real>::new(Route::Forms, 0);
    let (target, course) = (empty(&world, "topics"), &world.course);
    course.write("3/choice.md", "---\nmod: choice\nsettings: { 'option[0]': Red }\n---\n# Vote\n\nOurs");
    course.ok("push");
    course.ok("status");
    let instance =
        record("choice", id(&outline(target), "Vote"))["instance"].as_str().unwrap().parse().unwrap();
    for (column, value) in [("intro", "Theirs"), ("timeopen", "4000000000"), ("timemodified", "3000000000")] {
        set("choice", instance, column, value);
    }
    course.run("status").prints("changed in Moodle  3/choice.md");
}
