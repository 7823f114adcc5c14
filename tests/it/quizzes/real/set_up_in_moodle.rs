//! A push leaves what a quiz or lesson has in Moodle beyond its file.

use serde_json::{Value, json};

use super::{ask, bank, edit, pushed, slots};
use crate::support::{Real, World};

fn quiz(keys: &str, names: &str) -> String {
    let question = |name: char| match name {
        '-' => "---\n\n".into(),
        _ => format!("## {name}\nWord{name} other{name}\n\n= x{name}\n\n"),
    };
    format!("---\nmod: quiz\n{keys}\n---\n{}", names.chars().map(question).collect::<String>())
}

#[test]
#[ignore = "needs a real Moodle"]
fn the_grade_of_a_quiz_with_no_attempts_is_changed() {
    let (World { course, .. }, id) = &pushed(&quiz("grade: 20", "A"));
    edit(course, "grade: 20", "grade: 30").ok("push");
    let record: Value = Real::php("course.php", &["record", "quiz", &id.to_string()], "");
    assert_eq!(record["grade"], "30.00000");
    assert_eq!(course.ok("push").stdout, "2 in sync\n");
}

#[test]
#[ignore = "needs a real Moodle"]
fn headings_are_not_disturbed() {
    let (World { course, .. }, id) = &pushed(&quiz("", "AB-CD"));
    Real::php::<Value>("quiz.php", &["heading", &id.to_string(), "2"], "");
    for (names, reason) in [("B-CDA", "another order"), ("AB", "the last question under one")] {
        course.write("a/q.md", quiz("", names)).fails("push").says(reason);
        assert_eq!(slots(*id), "A:1@1 B:1@1 C:1@2 D:1@2");
    }
    course.write("a/q.md", quiz("", "AEB-CF")).ok("push");
    assert_eq!(slots(*id), "A:1@1 E:1@1 B:1@1 C:1@2 F:1@2");
}

#[test]
#[ignore = "needs a real Moodle"]
fn random_slots_and_their_shared_categories_stay_as_they_are() {
    let (world, id) = &pushed(&quiz("", "A"));
    ask::<bool>("draw", *id);
    let (course, before) = (&world.course, slots(*id));
    course.ok("pull --only a/q.md");
    assert_eq!(before, "A:1@1 random:2@2 random:3@3 random:4@4 random:5@5");
    let path = format!("a/{}", course.files("a").into_keys().find(|name| name.ends_with(".xml")).unwrap());
    let text = course.read(&path).replace("otherA", "anotherA");
    course.write(&path, &text).ok("push").prints("pushed (questions");
    assert_eq!((slots(*id), bank(*id)), (before.clone(), "A2".into()));
    let others = text.split_inclusive("</question>").filter(|question| !question.contains("Algebra 2"));
    course.write(&path, others.collect::<String>()).fails("push").says("other quizzes may use");
    assert_eq!((slots(*id), bank(*id)), (before, "A2".into()));
}

#[test]
#[ignore = "needs a real Moodle"]
fn an_edit_in_xml_keeps_and_sets_the_options() {
    let (World { course, .. }, id) = &pushed("---\nmod: quiz\n---\nText");
    let question = |kind: &str, text: &str, rest: &str| {
        format!(
            "<question type='{kind}'><name><text>{kind}</text></name>\
            <questiontext format='html'><text>{text} of {kind}</text></questiontext>{rest}</question>"
        )
    };
    let answers = ["50'><text>a", "50'><text>b", "0'><text>c"]
        .map(|rest| format!("<answer fraction='{rest}</text></answer>"));
    course.write("a/q.md", "---\nmod: quiz\nquestions: q.xml\n---\nText");
    for (text, limit) in [("Old words", ""), ("New words", "50")] {
        let choice = question(
            "multichoice",
            text,
            &format!("<single>false</single><shownumcorrect/>{}", answers.concat()),
        );
        let essay = question("essay", text, &format!("<maxwordlimit>{limit}</maxwordlimit>"));
        course.write("a/q.xml", format!("<quiz>{choice}{essay}</quiz>")).ok("push");
    }
    assert_eq!(bank(*id), "multichoice2 essay2");
    assert_eq!(ask::<Value>("options", *id), json!({"shownumcorrect": 1, "maxwordlimit": 50}));
}

#[test]
#[ignore = "needs a real Moodle"]
fn a_lesson_keeps_a_page_with_answers_that_the_teacher_does_not_see() {
    for has_groups in [false, true] {
        let (World { course, ids, .. }, id) = &pushed(&quiz("", "ABC").replace("quiz", "lesson"));
        let remove =
            |name: char| edit(course, &format!("## {name}\nWord{name} other{name}\n\n= x{name}\n"), "");
        has_groups.then(|| ask::<bool>("separate", *id));
        remove('B').ok("push");
        let teacher = if has_groups { &ids.teacher } else { "" };
        Real::php::<bool>("quiz.php", &["unseen", &id.to_string(), &ids.student, teacher], "");
        remove('C').fails("push").prints("`C` cannot be removed");
        assert_eq!(ask::<Vec<(u64, String)>>("texts", *id).len(), 2);
    }
}
