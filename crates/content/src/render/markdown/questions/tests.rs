use mdl_core::question::{check, fraction};
use proptest::prelude::*;

use super::*;

fn parsed(source: &str, is_lesson: bool) -> (Vec<Question>, Vec<Problem>) {
    read(source, is_lesson, None, &mut |markdown, _| markdown.trim().into())
}

/// Its type, its text, and each answer with its share, its feedback and its jump.
fn shown(question: &Question) -> String {
    let answer = |answer: &Element| {
        format!(
            " | {} {:.0}{}{}",
            answer.content(),
            100.0 * fraction(answer),
            answer.text_of("feedback"),
            answer.get("jump")
        )
    };
    format!("{}: {}{}", question.kind(), question.text(), question.answers().map(answer).collect::<String>())
}

#[test]
fn the_answers_say_which_type_a_question_is() {
    for (body, expected) in [
        ("Q\n\n- [ ] a {33%}\n  > no\n- [x] b\n  more", "multichoice: Q | a 33no | b\nmore 100"),
        ("Q\n- [x] a\n- [x] b\n- [ ] c", "multichoice: Q | a 50 | b 50 | c -50"),
        ("Q\n\n= False\n> yes", "truefalse: Q | true 0 | false 100yes"),
        ("Q\n\n= 3,14 ± 0,01\n= 3..4 {50%}", "numerical: Q | 3.14 100 | 3.5 50"),
        ("Q\n\n= `16`", "shortanswer: Q | 16 100"),
        (
            "- a -> b\n\n> quote\n\n```\n- [x] code\n```",
            "description: - a -> b\n\n> quote\n\n```\n- [x] code\n```",
        ),
        (
            "{{4}} `{{no}}` {{*a|b}} {{c|`d`}}",
            "cloze: {1:NUMERICAL:=4:0} `{{no}}` {1:MULTICHOICE_S:=a~b} {1:SHORTANSWER:=c~=d}",
        ),
        ("= 4", "numerical: T | 4 100"),
    ] {
        let (questions, problems) = parsed(&format!("Intro\n\n## T\n{body}\n"), false);
        assert_eq!(
            (
                shown(&questions[0]),
                problems
                    .iter()
                    .find(|problem| problem.message != "this has no answer, so students only read it")
            ),
            (expected.into(), None)
        );
    }
}

#[test]
fn an_answer_that_can_be_read_in_two_ways_is_refused() {
    for body in ["= 1,000", "It is {{12,500}}.", "{{a} and {{b}}", "- [x] a\n- [ ] b {50%"] {
        assert_eq!(parsed(&format!("## T\n{body}\n"), false).1.len(), 1, "{body}");
    }
    for body in ["= 0,125", "= 1,25", "= 3,1416", "{{a}} in {b, {c}}", "- [x] 50%\n- [ ] {1, 2}"] {
        assert_eq!(parsed(&format!("## T\n{body}\n"), false).1, [], "{body}");
    }
}

#[test]
fn a_slip_that_shows_an_answer_or_changes_a_mark_is_refused() {
    for question in [
        "T\nWhy?\n\n> Since",
        "T\n- a -> 1\n- b->2\n- c -> 3\n- d -> 4",
        "T\n- a -> 1\n- b - 2",
        "T\n- [ ] a\n  - [x] b",
        "T\n- [x] a\n  - [ ] b",
        "T {points=2\n= a",
        "T {2 points}\n= a",
        "T\n= True.",
    ] {
        assert_eq!(parsed(&format!("## {question}\n"), false).1.len(), 1, "{question}");
    }
    for question in [
        "T {type=description}\nRead:\n\n> This",
        "The set {1, 2}\n= `1 ± 5%`",
        "T {type=description}\n- `a->b`\n- c",
    ] {
        assert_eq!(parsed(&format!("## {question}\n"), false).1, [], "{question}");
    }
}

#[test]
fn points_pages_groups_and_general_feedback() {
    let source = "## A {points=1,5}\nQ\n\n- x -> 1\n- y -> 2\n\n> Why\n\n---\n\n## G {pick=1 points=2}\n### B {type=essay}\n### C\n= c\n## D {type=select}\n{{a}} {{b}} {{a}}\n\n- c";
    let (questions, problems) = parsed(source, false);
    let places: Vec<_> = questions
        .iter()
        .map(|question| (question.points(), question.starts_page(), question.pool()))
        .collect();
    assert_eq!(
        places,
        [(1.5, false, None), (2.0, true, Some(("G", 1))), (2.0, false, Some(("G", 1))), (1.0, false, None)]
    );
    assert_eq!(
        (questions[0].kind(), questions[0].xml.text_of("generalfeedback"), problems),
        ("matching", "Why", Vec::new())
    );
    assert_eq!((questions[3].text(), questions[3].xml.all("selectoption").count()), ("[[1]] [[2]] [[1]]", 3));
}

#[test]
fn a_lessons_buttons_and_answers_name_their_pages() {
    let (pages, problems) = parsed(
        "## Start\nHi\n\n- [Quiz me](#a-test)\n- [Bye](#end)\n## A test\nQ\n- [x] a\n- [ ] b {jump=start}",
        true,
    );
    assert_eq!(shown(&pages[0]), "content: Hi | Quiz me 0page:A test | Bye 0end");
    assert_eq!(
        (shown(&pages[1]), problems),
        ("multichoice: Q | a 100next | b 0page:Start".into(), Vec::new())
    );
    assert_eq!(parsed("## Start\n- [Go](#strat)", true).1[0].hint, "did you mean `start`?");
}

proptest! {
    #![proptest_config(mdl_core::canonical_html::samples::seeded())]

    #[test]
    fn no_text_breaks_the_reader(source in "(\n## |\n### |\n- \\[[x ]\\] |\n= |\n- |\n> |\n  |\n---\n|\n1\\. \\[x\\]|\n=|<b>|[0-9.,±]|\t|\r\n|\n\n| -> |\\{\\{|\\}\\}| \\{(pick=1|50%|type=select|jump=a)\\}|[é`$*|\\\\]|\\[a\\]\\(#a\\))*", is_lesson: bool) {
        let (questions, problems) = parsed(&source, is_lesson);
        let all = problems.into_iter().chain(questions.iter().flat_map(|question| check(question, is_lesson)));
        prop_assert!(all.into_iter().all(|problem| source.is_char_boundary(problem.offset)));
    }
}
