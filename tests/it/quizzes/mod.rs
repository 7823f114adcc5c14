//! Quizzes and lessons: their errors, their preview, and that their answers stay private.

mod generator;
mod marks;
mod reading;
mod real;

use serde_json::{Value, json};

use crate::support::{Browser, Course, SVG, Tab};

const QUIZ: &str = include_str!("every-type.md");
const LESSON: &str = include_str!("lesson.md");

/// For each question that takes one, a right, a partly right and a wrong response, by the words that a student sees.
fn responses() -> Value {
    json!([
        [["254"], ["256"], ["none"]],
        [["10.0.0.1", "192.168"], ["10.0.0.1"], ["192.168", "8.8.8.8"]],
        [["true"], ["true"], ["false"]],
        [["arp"], ["Address Resolution Protocol"], ["DNS"]],
        [["8"], ["9.5"], ["10"]],
        [{"SSH": "22", "DNS": "53", "HTTPS": "443"}, {"SSH": "22", "DNS": "80", "HTTPS": "443"}, {"SSH": "53", "DNS": "22", "HTTPS": "80"}],
        [["65534", "Gateway", "TCP"], ["65536", "router", "UDP"], ["1", "hub", "UDP"]],
        [["switch", "router"], ["switch", "hub"], ["router", "switch"]],
    ])
}

const MARKS: [[&str; 8]; 3] = [
    ["2.00", "1.00", "1.00", "1.00", "1.00", "1.00", "3.00", "1.00"],
    ["1.00", "0.50", "1.00", "0.50", "0.25", "0.67", "1.00", "0.50"],
    ["0.00"; 8],
];

/// Answers the questions that the CSS selector finds, in Moodle or in the preview.
fn answer(tab: &Tab, questions: &str, round: usize) {
    tab.eval(&format!(
        "{}.forEach((rounds, index) => {{
            const [question, given] = [document.querySelectorAll('{questions}')[index], rounds[{round}]];
            const all = [...question.querySelectorAll('input:is([type=radio], [type=checkbox], [type=text], :not([type])), select')];
            const inputs = all.filter((input) => !input.name.includes('flagged') && input.value !== '-1');
            inputs.forEach((input, rank) => {{
                const row = input.closest('tr, .mdl-pair, .mdl-choice, .r0, .r1') ?? input;
                const has = (words) => row.textContent.toLowerCase().includes(words.toLowerCase());
                const value = Array.isArray(given) ? given[rank] : given[Object.keys(given).find(has)];
                if (input.type === 'radio' || input.type === 'checkbox') input.checked = given.some(has);
                else input.value = input.options ? [...input.options].find((option) => option.text === value).value : value;
            }});
            inputs.forEach((input) => input.dispatchEvent(new Event('input', {{ bubbles: true }})));
        }})",
        responses()
    ));
}

fn folder(files: &[(&str, &str)]) -> Course {
    let course = Course::with(files);
    course.write("mdl.toml", "layout = 'folders'").write("a/net.svg", SVG);
    course
}

#[test]
fn check_names_the_line_and_column_of_a_wrong_question() {
    folder(&[("a/q.md", QUIZ), ("a/l.md", LESSON)]).ok("check").never("warning:");
    for (body, message, place) in [
        ("- [ ] a\n- [ ] b", "no right answer", "q.md:4:1"),
        ("- [x] a\n- [ ] a", "`a` is there twice", "q.md:6:1"),
        ("- [x] a\n- [ ] b {-15%}", "the nearest that it takes is -14.28571%", "q.md:6:1"),
        ("- [x] a {pints=2}\n- [ ] b", "unknown option `pints`", "q.md:5:10"),
        ("= 4\n\nMore text", "comes after the answers", "q.md:7:1"),
    ] {
        folder(&[("a/q.md", &format!("---\nmod: quiz\n---\n## T\n{body}\n"))])
            .fails("check")
            .says(message)
            .says(place);
    }
    let course = folder(&[
        ("a/q.md", "---\nmod: quiz\nquestions: [b.gift]\n---\n"),
        ("a/b.gift", "Fine {T}\n\n::B::Open {=a ~%-15%b}"),
    ]);
    course.fails("check").says("b.gift:3:1");
}

#[test]
fn a_file_of_questions_may_hold_more_media_than_a_text_may_have_words() {
    let audio = format!("<file name='a.mp3' path='/' encoding='base64'>{}</file>", "AAAA".repeat(5 << 20));
    let question =
        format!("<name><text>Listen</text></name><questiontext><text>Now</text>{audio}</questiontext>");
    let xml = format!("<quiz><question type='essay'>{question}</question></quiz>");
    folder(&[("a/q.yaml", "mod: quiz\nquestions: q.xml"), ("a/q.xml", &xml)]).ok("check");
}

#[test]
fn a_task_list_in_a_page_is_no_question() {
    let course = folder(&[("a/p.md", "Text\n\n## To do\n- [ ] a\n- [ ] a")]);
    course.ok("render a/p.md").prints("To do");
}

#[test]
fn the_source_of_a_quiz_is_never_attached_or_sent() {
    let course =
        folder(&[("a/q.md", &QUIZ.replace("grade: 20", "questions: b.gift")), ("a/b.gift", "Secret {T}")]);
    course.ok("render a/q.md").prints("Answer all").never("254");
    course.write("a/p.md", "[One](q.md) [two](b.gift)").ok("render a/p.md").never("PLUGINFILE");
    for page in [
        "[One](@@PLUGINFILE@@/b.gift)",
        "---\nmod: folder\nfiles: [q.md]\n---\n",
        "---\nmod: resource\nfile: b.gift\n---\n",
    ] {
        course.write("a/p.md", page).fails("check").says("holds answers");
    }
}

#[test]
fn a_type_that_mdl_does_not_know_is_named_in_the_preview() {
    let stack = "<quiz><question type='stack'><name><text>S</text></name><questiontext><text>Derive</text></questiontext></question></quiz>";
    let course = folder(&[("a/q.yaml", "mod: quiz\nquestions: s.xml"), ("a/s.xml", stack)]);
    course.watch("").shows("/p/a/q.yaml", "cannot run a question of the type <code>stack</code>");
}

#[test]
#[ignore = "needs Chromium"]
fn the_preview_marks_a_quiz_and_keeps_answers_over_a_save() {
    let (course, browser) = (folder(&[("a/q.md", QUIZ)]), Browser::start());
    let watch = course.watch("");
    let tab = browser.preview(&watch, "/p/a/q.md");
    for (round, marks) in MARKS.iter().enumerate() {
        answer(&tab, ".mdl-formulation", round);
        course.write("a/q.md", QUIZ.replace("How many bits", &format!("Round {round}: how many bits")));
        tab.shows(&format!("Round {round}"));
        assert_eq!(tab.eval("document.querySelectorAll('.mdl-mark').length"), 0);
        tab.click("[data-quiz=mark]");
        tab.until(&format!(
            "[...document.querySelectorAll('.mdl-mark')].map((mark) => mark.textContent).join() === '{}'",
            marks.join(",")
        ));
    }
}

#[test]
#[ignore = "needs Chromium"]
fn a_save_replaces_only_the_questions_that_it_changes() {
    let (course, browser) = (folder(&[]), Browser::start());
    let save = |round: usize, questions: &str| {
        let question = |name: char| {
            let text = if name.is_uppercase() {
                "Edited <template data-same=\"1\"></template>"
            } else {
                "![](net.svg)"
            };
            format!("## {}\n{text}\n\n- [x] Yes\n- [ ] No\n\n", name.to_lowercase())
        };
        let questions: String = questions.chars().map(question).collect();
        course.write("a/q.md", format!("---\nmod: quiz\n---\nRound {round}\n\n{questions}"));
    };
    save(0, "abc");
    let watch = course.watch("");
    let tab = browser.preview(&watch, "/p/a/q.md");
    tab.eval("window.c = () => document.querySelector('[aria-label=c] img'); c().isOld = true");
    let is_as_reloaded = "fetch(location).then((reply) => reply.text()).then((html) => new DOMParser()
        .parseFromString(html, 'text/html').querySelector('.mdl-quiz').isEqualNode(document.querySelector('.mdl-quiz')))";
    for (round, questions) in ["aBc", "daBc", "cBad", "cad", "acaad", "efgc", "c"].iter().enumerate() {
        save(round + 1, questions);
        tab.shows(&format!("Round {}", round + 1));
        assert_eq!([tab.eval(is_as_reloaded), tab.eval("c().isOld")], [true, true], "{questions}");
    }
    course.write("a/net.svg", SVG.replace("30", "77"));
    tab.until("c().naturalWidth === 77");
    // A tab that has lost a piece gets the whole page again.
    tab.eval("document.querySelector('.mdl-question').remove()");
    save(9, "c");
    tab.shows("Round 9");
    assert_eq!(tab.eval(is_as_reloaded), true);
}

#[test]
#[ignore = "needs Chromium"]
fn a_lesson_can_be_walked_through() {
    let (course, browser) = (folder(&[("a/l.md", LESSON)]), Browser::start());
    let watch = course.watch("");
    let tab = browser.preview(&watch, "/p/a/l.md");
    let is_at =
        |title: &str| tab.until(&format!("document.querySelector('.mdl-open h2').textContent === '{title}'"));
    tab.click(".mdl-open [data-quiz]:last-child:not(:first-child)");
    is_at("Test");
    for (choice, feedback, next) in [(1, "Read it again.", "Copper"), (0, "Score 1", "Length")] {
        tab.click(&format!(".mdl-open input[value='{choice}']"));
        tab.click(".mdl-open [data-quiz=mark]");
        tab.shows(feedback);
        tab.click(".mdl-open .mdl-verdict button");
        is_at(next);
        tab.eval("document.querySelector('.mdl-open .mdl-buttons button')?.click()");
    }
}
