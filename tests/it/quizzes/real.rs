//! Quizzes and lessons in a real Moodle, with a student who takes them.

mod changing;
mod set_up_in_moodle;

use serde::de::DeserializeOwned;
use serde_json::Value;

use super::{LESSON, MARKS, QUIZ, answer};
use crate::support::{Browser, Course, Moodle, Real, Route, SVG, Tab, World};

/// A course whose one activity is `source`, and that activity's id.
fn pushed(source: &str) -> (World<Real>, u64) {
    let world = World::<Real>::new(Route::Forms, 0);
    let settings =
        format!("layout = 'folders'\nvisible = true\n[targets.main]\ncourse = {}\n", world.ids.course);
    world.course.write("mdl.toml", settings).write("a/net.svg", SVG).write("a/q.md", source).ok("push");
    assert_eq!(world.course.ok("push").stdout, "2 in sync\n");
    let row = world.moodle.outline().pop().unwrap();
    assert!(row.visible);
    (world, row.id)
}

fn ask<T: DeserializeOwned>(what: &str, id: u64) -> T {
    Real::php("quiz.php", &[what, &id.to_string()], "")
}

fn slots(id: u64) -> String {
    let slots: Vec<(String, f64, u64)> = ask("slots", id);
    slots.iter().map(|(name, points, page)| format!("{name}:{points}@{page}")).collect::<Vec<_>>().join(" ")
}

fn bank(id: u64) -> String {
    ask::<Vec<(String, u64)>>("bank", id)
        .iter()
        .map(|(name, version)| format!("{name}{version}"))
        .collect::<Vec<_>>()
        .join(" ")
}

fn edit<'a>(course: &'a Course, from: &str, to: &str) -> &'a Course {
    assert!(course.read("a/q.md").contains(from), "{from}");
    course.write("a/q.md", course.read("a/q.md").replace(from, to))
}

/// Does `script`, and waits for the page that it leads to.
fn leave(tab: &Tab, script: &str) {
    tab.eval(&format!("window.isOld = true; setTimeout(() => {{ {script} }})"));
    tab.until("!window.isOld && document.readyState === 'complete'");
}

fn post(tab: &Tab, url: &str, fields: &str) {
    let inputs = format!(
        "Object.entries({{ sesskey: M.cfg.sesskey, {fields} }}).map(([name, value]) => Object.assign(document.createElement('input'), {{ name, value }}))"
    );
    leave(
        tab,
        &format!(
            "const form = Object.assign(document.createElement('form'), {{ action: '{url}', method: 'post' }}); form.append(...{inputs}); document.body.append(form); form.submit()"
        ),
    );
}

#[test]
#[ignore = "needs a real Moodle and Chromium"]
fn moodle_marks_as_the_preview_does_and_a_typo_is_fixed_in_place() {
    let (World { course, ids, .. }, id) = &pushed(QUIZ);
    let names =
        "Hosts Private Loopback Protocol Bits Ports Gaps Words".replace(' ', "1 ") + "1 A note1 Plan1";
    assert_eq!(bank(*id), names);
    let browser = Browser::start();
    let tab = browser.log_in(ids, &ids.student);
    for round in 0..MARKS.len() {
        post(
            &tab,
            &format!("{}/mod/quiz/startattempt.php", ids.url),
            &format!("cmid: {id}, _qf__mod_quiz_form_preflight_check_form: 1"),
        );
        tab.until("document.querySelector('.qtext img').naturalWidth === 30");
        if round == 0 {
            let watch = course.watch("--push");
            watch.shows("/p/a/q.md", "in sync");
            edit(course, "Answer all", "Answer each");
            watch.logs("a student is taking it");
        }
        answer(&tab, ".que .formulation", round);
        tab.eval(
            "{ const form = document.getElementById('responseform'), body = new FormData(form); body.set('finishattempt', 1);
               fetch(form.action, { method: 'post', body, redirect: 'manual' }).then(() => (window.isDone = true)) }",
        );
        tab.until("window.isDone === true");
    }
    let attempts: Vec<Value> = ask("marks", *id);
    for (attempt, marks) in attempts.iter().zip(MARKS) {
        assert_eq!(attempt["marks"].as_array().unwrap()[..marks.len()], marks);
    }
    assert_eq!(attempts.len(), MARKS.len());

    for words in [
        "hosts fit",
        "are private",
        "never leaves",
        "finds a MAC",
        "has a byte",
        "each service",
        "joins networks",
        "forwards frames",
        "counts nothing",
        "Plan a network",
    ] {
        edit(course, words, &format!("{words} too"));
    }
    edit(course, "Two addresses", "Both ends").ok("push").prints("pushed (intro, questions");
    assert_eq!(bank(*id), names.replace('1', "2"));
    assert_eq!(course.ok("push").stdout, "2 in sync\n");

    edit(course, "= ARP", "= RARP");
    edit(course, "{points=2}", "{points=5}");
    edit(course, "bits has", "bits are in").append("a/q.md", "\n## More\n= 1\n");
    course
        .fails("push")
        .prints("`More` cannot be added")
        .prints("of `Hosts` cannot be changed")
        .prints("--change-marking");
    assert!(bank(*id).contains("Protocol2 Bits3"));
    course.fails("push --force --change-marking").never("--change-marking");
    assert!(
        bank(*id).contains("Protocol3 Bits3")
            && !bank(*id).contains("More")
            && slots(*id).starts_with("Hosts:2@1")
    );
    edit(course, "grade: 20", "grade: 30").fails("push").says("would change their grades");
    assert_eq!(ask::<Vec<Value>>("marks", *id), attempts);
}

#[test]
#[ignore = "needs a real Moodle"]
fn questions_are_rearranged_with_no_duplicate_and_a_colleagues_edit_is_held() {
    let [a, b, c] = [
        "## A\nFirst words\n\n= 1\n",
        "## B\nSecond thing\n\n- [x] x\n- [ ] y\n",
        "## C\nThird one\n\n= z\n",
    ];
    let (World { course, .. }, id) = &pushed(&format!("---\nmod: quiz\n---\n{a}{b}{c}"));
    let write = |body: String| course.write("a/q.md", format!("---\nmod: quiz\nshuffle: true\n---\n{body}"));
    let more = "- [ ] 3\n- [ ] 4\n- [ ] 5\n- [ ] 6\n- [ ] 7 ![](net.svg)\n";
    write(format!("{c}\n---\n{}{b}{more}", a.replace("## A", "## Z {points=2,5}"))).ok("push");
    assert_eq!((&*slots(*id), &*bank(*id)), ("C:1@1 Z:2.5@2 B:1@2", "Z2 B2 C1"));

    let pool = |members: &[&str]| format!("## Some {{pick=2}}\n#{}", members.join("#"));
    write(pool(&[a, b, c])).ok("push");
    assert_eq!((&*slots(*id), &*bank(*id)), ("random:1@1 random:1@1", "A3 B3 C1"));
    write(format!("{b}{}", pool(&[c, a]))).ok("push");
    assert_eq!((&*slots(*id), &*course.ok("push").stdout), ("B:1@1 random:1@1 random:1@1", "2 in sync\n"));
    write(format!("{a}{b}")).ok("push");
    assert_eq!((&*slots(*id), &*bank(*id)), ("A:1@1 B:1@1", "A3 B3 C1"));

    Real::php::<bool>("quiz.php", &["retype", &id.to_string(), "A", "<p>A colleague's</p>"], "");
    let notes = "\n<!-- Too easy -->\n\n::: teacher\nAsk for a reason\n:::\n\n";
    write(format!("{a}{notes}{b}").replace("words", "word").replace("thing", "item"))
        .fails("push")
        .prints("`A` was edited in Moodle");
    assert_eq!(bank(*id), "A3 B4 C1");
    course.ok("pull --only a/q.md");
    assert!(course.read("a/q.md").contains("## A\nA colleague's\n\n= 1\n"), "{}", course.read("a/q.md"));
    assert!(course.read("a/q.md").contains(notes), "{}", course.read("a/q.md"));
    assert_eq!(course.ok("push").stdout, "2 in sync\n");
}

#[test]
#[ignore = "needs a real Moodle"]
fn what_was_written_in_markdown_is_pulled_as_markdown() {
    for (source, line) in [(QUIZ, "- [ ] 256 {50%}\n  > Two"), (LESSON, "- [ ] Two {jump=copper}")] {
        let (world, _) = pushed(source);
        let fresh = World::<Real>::checkout(&world.ids, world.route);
        fresh.ok(&format!("pull {} . --layout folders --markdown", world.ids.course));
        let (_, text) = fresh.files("02-a").into_iter().find(|(name, _)| name.starts_with("01-")).unwrap();
        assert!(
            String::from_utf8_lossy(&text).contains(line),
            "{:?}",
            fresh.files("02-a").values().map(|text| String::from_utf8_lossy(text)).collect::<Vec<_>>()
        );
        fresh.ok("push").never("pushed");
    }
}

#[test]
#[ignore = "needs a real Moodle"]
fn a_tidy_pull_changes_no_page_of_a_lesson_until_that_is_edited() {
    let page = |words: &str| {
        format!(
            "## Same\n\n<h2>On</h2><p class='MsoNormal'><span style='font-size:9pt'>{words} <b>bold</b></span></p>\n\n"
        )
    };
    let (world, id) = pushed(&format!("---\nmod: lesson\n---\n{}{}", page("First"), page("Second")));
    let fresh = World::<Real>::checkout(&world.ids, world.route);
    fresh.ok(&format!("pull {} . --layout folders --tidy", world.ids.course)).prints("without their");
    let name =
        format!("02-a/{}", fresh.files("02-a").into_keys().find(|name| name.starts_with("01-")).unwrap());
    let text = fresh.read(&name);
    assert!(text.contains("### On\n\nFirst **bold**") && !text.contains("Mso"), "{text}");
    fresh.ok("push").never("pushed");
    let pages = || ask::<Vec<(u64, String)>>("texts", id);
    let before = pages();
    fresh.write(&name, text.replace("Second", "Other")).ok("push").prints("pushed (questions");
    let after = pages();
    assert_eq!((&after[0], after[1].0), (&before[0], before[1].0));
    assert!(after[0].1.contains("Mso") && after[1].1.contains("Other <strong>"), "{after:?}");
}

#[test]
#[ignore = "needs a real Moodle and Chromium"]
fn a_student_walks_through_a_lesson_and_a_typo_is_fixed_in_place() {
    let (World { course, ids, .. }, id) = &pushed(LESSON);
    let pages = || ask::<(Vec<(u64, String)>, Vec<f64>)>("pages", *id);
    let browser = Browser::start();
    let tab = browser.log_in(ids, &ids.student);
    tab.go(&format!("{}/mod/lesson/view.php?id={id}", ids.url));
    let press = |words: &str| {
        leave(
            &tab,
            &format!(
                "[...document.querySelectorAll('#region-main :is(button, [type=submit])')].find((button) => (button.value + button.textContent).includes('{words}')).click()"
            ),
        )
    };
    let choose = |words: &str| {
        tab.eval(&format!("[...document.querySelectorAll('.answeroption')].find((option) => option.textContent.includes('{words}')).querySelector('input').click()"))
    };
    press("Straight to the test");
    choose("Two");
    press("Submit");
    tab.shows("Read it again.");
    press("Continue");
    tab.until("document.querySelector('.contents img').naturalWidth === 30");
    press("Continue");
    choose("Four");
    press("Submit");
    for (question, typed) in [("How many metres", "104"), ("first pair", "Blue")] {
        tab.shows(question);
        tab.eval(&format!("document.querySelector('[name=answer]').value = '{typed}'"));
        press("Submit");
    }
    tab.eval("for (const list of document.querySelectorAll('.answeroption select')) list.value = [...list.options].find((option) => option.text === (list.closest('.answeroption').textContent.includes('Orange') ? '1' : '3')).value");
    press("Submit");
    press("Continue");
    let before = pages();
    assert_eq!(before.1, [100.0]);

    edit(course, "How many pairs has it", "How many pairs are in it").ok("push").prints("pushed (questions");
    assert_eq!(pages(), before);
    edit(course, "## Length\nHow many metres may it have?\n\n= 100 ± 5\n", "## Glass\nLight.\n");
    course.fails("push --force").prints("`Length` cannot be removed");
    let titles: Vec<_> = pages().0.into_iter().map(|(_, title)| title).collect();
    assert_eq!(titles, ["Start", "Copper", "Test", "Length", "Glass", "Colour", "Pins"]);
}

#[test]
#[ignore = "needs a real Moodle"]
fn a_lesson_keeps_a_pair_whose_right_side_is_zero() {
    let world = World::<Real>::new(Route::Forms, 0);
    world
        .folder()
        .write("a/l.md", "---\nmod: lesson\n---\n## T\nPair them.\n\n- sin 0 -> 0\n- cos 0 -> 1")
        .ok("push");
    let sql = format!(
        "SELECT trim(response) FROM {{lesson_answers}} a JOIN {{course_modules}} m ON m.instance = a.lessonid WHERE m.id = {} AND answer LIKE '%sin 0%'",
        world.id_of("L")
    );
    assert_eq!(Real::php::<Vec<String>>("term.php", &["rows", &sql], ""), ["0"]);
    world.course.ok("status --full").never("changed");
}
