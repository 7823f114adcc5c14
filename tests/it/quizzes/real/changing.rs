//! Edits of questions reach a real Moodle whole, and its keys change only when that is asked for.

use serde_json::{Value, json};

use super::{QUIZ, ask, edit, pushed, slots};
use crate::support::{Moodle, Real, Route, Run, SVG, World};

/// What Moodle gives for each text, typed into the first question.
fn marks(id: u64, typed: &[&str]) -> Vec<f64> {
    let responses: Vec<_> = typed.iter().map(|typed| [[typed]]).collect();
    let all: Vec<Vec<f64>> =
        Real::php("marks.php", &[&id.to_string(), "en"], &json!([responses]).to_string());
    all[0].clone()
}

#[test]
#[ignore = "needs a real Moodle"]
fn units_hints_and_tags_are_edited() {
    let (World { course, .. }, id) = &pushed("---\nmod: quiz\n---\n## L\nHow long?\n\n= 2 ± 0 m");
    edit(course, " m", " km").ok("push");
    edit(course, " km", "").ok("push");
    let xml = |units: &[(&str, u32)], penalty: &str, tag: &str| {
        let unit = |(name, factor): &(&str, u32)| {
            format!("<unit><multiplier>{factor}</multiplier><unit_name>{name}</unit_name></unit>")
        };
        format!(
            "<quiz><question type='numerical'><name><text>L</text></name><questiontext format='html'><text>How long?</text></questiontext>\
             <answer fraction='100'><text>2</text><tolerance>0</tolerance></answer><units>{}</units>\
             <unitgradingtype>1</unitgradingtype><unitpenalty>{penalty}</unitpenalty><showunits>0</showunits>\
             <hint format='html'><text>Think {tag}</text></hint><tags><tag><text>{tag}</text></tag></tags></question></quiz>",
            units.iter().map(unit).collect::<String>()
        )
    };
    course.write("a/q.md", "---\nmod: quiz\nquestions: b.xml\n---\n");
    course.write("a/b.xml", xml(&[("m", 1), ("cm", 100)], "0.5", "easy")).ok("push");
    assert_eq!(marks(*id, &["2 m", "200 cm", "2", "2000 mm"]), [1.0, 1.0, 0.5, 0.0]);
    course.write("a/b.xml", xml(&[("m", 1), ("dm", 10), ("mm", 1000)], "0.25", "hard")).ok("push");
    assert_eq!(marks(*id, &["2 m", "200 cm", "2", "2000 mm"]), [1.0, 0.0, 0.75, 1.0]);
    assert_eq!(ask::<Value>("tags", *id), json!(["hard"]));
    assert_eq!(course.ok("push").stdout, "2 in sync\n");
}

#[test]
#[ignore = "needs a real Moodle"]
fn an_edit_that_the_form_cannot_take_is_not_called_pushed() {
    let xml = |more: &str| {
        format!(
            "<quiz><question type='essay'><name><text>E</text></name><questiontext><text>Write</text></questiontext><responseformat>editor</responseformat>{more}</question></quiz>"
        )
    };
    let (World { course, .. }, _) = &pushed("---\nmod: quiz\n---\n## E {type=essay}\nWrite");
    course
        .write("a/q.md", "---\nmod: quiz\nquestions: b.xml\n---\n")
        .write("a/b.xml", xml("<attachments>0</attachments>"))
        .ok("push");
    course
        .write("a/b.xml", xml("<responsefieldlines>7</responsefieldlines>"))
        .fails("push")
        .says("only 2, 3, 5");
    // The form drops these where nothing may be attached.
    course
        .write("a/b.xml", xml("<filetypeslist>.pdf</filetypeslist>"))
        .fails("push")
        .says("another `filetypeslist`");
    course.run("status").never("in sync            a/q.md");
}

#[test]
#[ignore = "needs a real Moodle"]
fn a_new_key_under_attempts_says_how_many_and_where_to_regrade() {
    let (World { course, ids, .. }, id) =
        &pushed("---\nmod: quiz\n---\n## A\nHow many?\n\n= 254\n\n## B\nHow fast?\n\n= `9.81`");
    Real::php::<bool>("quiz.php", &["attempt", &id.to_string(), &ids.student], "");
    edit(course, "254", "510").fails("push").prints("started (1 attempt)").prints("numerical: 510");
    course.ok("push --change-marking").says(&format!("report.php?id={id}&mode=overview"));
    edit(course, "`9.81`", "9.81 ± 2%").fails("push --change-marking").prints("stays a short answer");
    edit(course, "9.81 ± 2%", "`9.81`\n= `9.8`").ok("push --change-marking");
    edit(course, "`9.81`\n= `9.8`", "9.81 ± 2%").ok("adopt a/q.md new");
    course.ok("push").prints("created");
}

#[test]
#[ignore = "needs a real Moodle"]
fn review_sets_every_box() {
    let (World { course, .. }, id) =
        &pushed("---\nmod: quiz\ncloses: 2031-01-10 12:00\nreview: after closes\n---\n## A\n= 1");
    let boxes = || {
        let record: Value = Real::php("course.php", &["record", "quiz", &id.to_string()], "");
        let rows = [
            "attempt",
            "correctness",
            "marks",
            "specificfeedback",
            "generalfeedback",
            "rightanswer",
            "overallfeedback",
        ];
        // Moodle's bits for right after an attempt, while the quiz is open, and once it is closed.
        rows.map(|row| record[format!("review{row}")].as_str().unwrap().parse::<u32>().unwrap() & 0x1110)
    };
    assert_eq!(boxes(), [0x10; 7]);
    for (old, new, expected) in [
        ("after closes", "marks only", [0, 0, 0x1110, 0, 0, 0, 0]),
        ("marks only", "at once", [0x1110; 7]),
        ("at once", "never", [0; 7]),
    ] {
        edit(course, old, new).ok("push").prints("pushed (review");
        assert_eq!((boxes(), &*course.ok("push").stdout), (expected, "2 in sync\n"), "{new}");
    }
}

#[test]
#[ignore = "needs a real Moodle"]
fn files_of_questions_arrive_with_their_groups_and_images() {
    let (World { course, .. }, id) = &pushed("---\nmod: quiz\n---\n## A\n= 1");
    let gift =
        "$CATEGORY: x/Sums\n\n::S1::![x](net.svg) {#1}\n\n::S2::B {#2}\n\n$CATEGORY: x/Roots\n\n::R::C {#3}";
    course.write("a/b.gift", gift).write("a/c.txt", "It is {1:SA:=Paris}.");
    edit(course, "mod: quiz", "mod: quiz\nquestions: [{ file: b.gift, pick: 1 }, c.txt]").ok("push");
    assert_eq!(slots(*id), "A:1@1 random:1@1 random:1@1 It is ….:1@1");
    assert_eq!(ask::<Value>("files", *id), json!(["net.svg"]));
    assert_eq!(course.ok("push").stdout, "2 in sync\n");
    let unknown = "<quiz><question type='nosuchtype'><name><text>Odd</text></name><questiontext><text>?</text></questiontext></question></quiz>";
    edit(course, "c.txt", "c.txt, d.xml").write("a/d.xml", unknown).fails("push").says("`Odd` (nosuchtype)");
}

#[test]
#[ignore = "needs a real Moodle, and a released mdl as MDL_RELEASED_BINARY"]
fn after_an_upgrade_only_the_keys_that_were_pushed_wrongly_change() {
    let released = std::env::var_os("MDL_RELEASED_BINARY").expect("`MDL_RELEASED_BINARY` must name an mdl");
    let world = World::<Real>::new(Route::Forms, 0);
    let course = world
        .folder()
        .write("a/net.svg", SVG)
        .write("a/right.md", QUIZ.replace("`gateway`", "gateway").replace(" {type=description}", ""))
        .write("a/lesson.md", super::LESSON);
    course.write("mdl.toml", format!("language = 'en'\n{}", course.read("mdl.toml")));
    course.write(
        "a/wrong.md",
        "---\nmod: quiz\n---\n## Kilo\nHow many?\n\n= 1,000\n\n## G\nHow strong?\n\n= 9.81 ± 2%",
    );
    Run::of(&mut course.command_of(&released, "push"), "").exits(0);
    let status = course
        .run("status")
        .says("\"numerical: 1\", and the file \"numerical: 1000\"")
        .says("short answer: 9.81");
    assert_eq!(status.stdout.matches("in sync").count(), 3, "{}", status.stdout);
    course.ok("push");
    assert_eq!(marks(world.moodle.outline().pop().unwrap().id, &["1000", "1"]), [1.0, 0.0]);
}

#[test]
#[ignore = "needs a real Moodle"]
fn a_pull_says_that_it_leaves_out_the_tags_of_random_slots() {
    let (world, id) = pushed("---\nmod: quiz\n---\n## A\n= 1");
    Real::php::<bool>("quiz.php", &["draw", &id.to_string(), "easy"], "");
    let fresh = World::<Real>::checkout(&world.ids, world.route);
    fresh.ok(&format!("pull {} . --layout folders", world.ids.course)).prints("filtered by are not carried");
}

#[test]
#[ignore = "needs a real Moodle"]
fn a_quiz_with_a_group_is_asked_about_its_attempts() {
    let (World { course, .. }, id) = &pushed(
        "---\nmod: quiz\n---\n## G {pick=1}\n### A\nWhat is a third of 3?\n\n= 1\n### B\nHow many ends has a cable?\n\n= 2",
    );
    std::fs::rename(course.path("a/q.md"), course.path("a/test.md")).unwrap();
    course.write("a/test.md", course.read("a/test.md").replace("third of 3", "half of 2"));
    course.fails("push").says(&format!("mdl adopt a/test.md {id}"));
}

#[test]
#[ignore = "needs a real Moodle"]
fn false_may_come_first_in_capitals() {
    let answer = |share, word| format!("<answer fraction='{share}'><text>{word}</text></answer>");
    let (World { course, .. }, id) = &pushed("---\nmod: quiz\n---\n## A\n= 1");
    let question = format!(
        "<name><text>T</text></name><questiontext><text>So?</text></questiontext>{}{}",
        answer(100, "False"),
        answer(0, "True")
    );
    course.write("a/b.xml", format!("<quiz><question type='truefalse'>{question}</question></quiz>"));
    course.write("a/q.md", "---\nmod: quiz\nquestions: b.xml\n---\n").ok("push");
    assert_eq!(marks(*id, &["false", "true"]), [1.0, 0.0]);
}

#[test]
#[ignore = "needs a real Moodle"]
fn a_pull_keeps_the_signs_in_a_gap_and_what_students_review() {
    let source = "---\nmod: quiz\nreview: never\n---\n## T\nCompare 3 {{*<|>|=}} 5 and 7 {{<|*>|=}} 2.\n";
    let (World { ids, .. }, _) = &pushed(source);
    let other = World::<Real>::checkout(ids, Route::Forms);
    other.ok(&format!("pull {} new --layout folders", ids.course));
    let files = other.files("new");
    let quiz = files
        .values()
        .map(|bytes| String::from_utf8_lossy(bytes))
        .find(|text| text.contains("mod: quiz"))
        .unwrap();
    assert!(quiz.contains("review: never") && !quiz.contains("rightanswer"), "{quiz}");
    let read = other.ok("check new --json").json();
    let key = read["questions"][0]["key"].as_array().unwrap();
    assert_eq!(key.iter().map(|key| key["answer"].as_str().unwrap()).collect::<Vec<_>>(), ["<", ">"]);
}

#[test]
#[ignore = "needs a real Moodle"]
fn a_merged_question_can_be_reworded_and_a_second_right_choice_stays_single() {
    let text = "---\nmod: quiz\n---\n## A\nWhich is wet?\n\n= rain\n\n## B\nWhich is a metal?\n\n- [x] Tin\n- [ ] Lead\n- [ ] Neon\n";
    let (World { course, .. }, id) = &pushed(text);
    Real::php::<bool>("quiz.php", &["retype", &id.to_string(), "B", "<p>Which one is a metal?</p>"], "");
    edit(course, "is wet", "is so wet").ok("pull --merge");
    let merged = course.read("a/q.md");
    course
        .write("a/q.md", text.replace("is wet", "is very wet"))
        .fails("push --dry-run")
        .prints("would be held");
    course.write("a/q.md", text).fails("push");
    course.write("a/q.md", merged);
    edit(course, "a metal", "a true metal").ok("push");

    let latest = "SELECT max(id) FROM {question_answers} WHERE answer LIKE '%Lead%'";
    let sql = format!("UPDATE {{question_answers}} SET fraction = 1 WHERE id = ({latest})");
    Real::php::<bool>("term.php", &["run", &sql], "");
    course.ok("pull --only a/q.md");
    assert!(course.read("a/q.md").contains("- [ ] Lead {100%}"), "{}", course.read("a/q.md"));
}
