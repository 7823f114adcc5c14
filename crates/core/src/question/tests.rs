use proptest::prelude::*;

use super::marking::{self, Comma, Marked};
use super::*;
use crate::canonical_html::samples::seeded;

fn quiz(text: &str) -> Questions {
    let (list, problems) = gift::read(text, None);
    assert_eq!(problems, []);
    Questions::of(list)
}

/// As Moodle would hold it.
fn found(text: &str) -> Questions {
    Questions::of(
        quiz(text)
            .list
            .into_iter()
            .zip(1..)
            .map(|(question, id)| Question { id: Some(id), ..question })
            .collect(),
    )
}

fn share(question: &str, response: &[&[&str]]) -> f64 {
    let response: Vec<Vec<String>> =
        response.iter().map(|values| values.iter().map(|&value| value.into()).collect()).collect();
    (mark(&quiz(question).list[0], &response).unwrap().fraction * 100.0).round()
}

#[test]
fn choices_from_gift_and_aiken_are_shuffled_as_by_moodles_import() {
    for (list, _) in [gift::read("Q {=a ~b}", None), aiken::read("Which?\nA. a\nB. b\nANSWER: A")] {
        let options = ["shuffleanswers", "showstandardinstruction"].map(|name| list[0].xml.text_of(name));
        assert_eq!(options, ["true", "0"]);
    }
}

#[test]
fn an_ordering_question_in_gift_is_not_taken_for_a_short_answer() {
    let (list, problems) = gift::read("Sort {>2 ALL\nOne\nTwo\n}\n\nWhich sign? {>}", None);
    assert_eq!((list.len(), list[0].kind(), problems.len()), (1, "shortanswer", 1));
}

#[test]
fn gift_has_its_types_escapes_and_feedback() {
    let list = quiz("// [tag:x]\n::A\\: b::[html]1 \\= {~2#no =1####Why} here\n\nText only\n\n{}\n\nPi {#3..3,2}\n\nSo {F#a#b}").list;
    assert_eq!(
        list.iter().map(Question::kind).collect::<Vec<_>>(),
        ["multichoice", "description", "essay", "numerical", "truefalse"]
    );
    assert_eq!(
        (&*list[0].name(), list[0].text(), list[0].xml.text_of("generalfeedback")),
        ("A: b", "1 = _____ here", "Why")
    );
    let answer = |index: usize| list[index].answers().next().unwrap();
    assert_eq!((answer(3).content(), answer(3).text_of("tolerance")), ("3.1", "0.1"));
    assert_eq!((answer(4).get("fraction"), answer(4).text_of("feedback")), ("0", "a"));
    assert_eq!(
        gift::read("Fine {T}\n\nOpen {=a\n\n~b}", None)
            .1
            .iter()
            .map(|problem| problem.offset)
            .collect::<Vec<_>>(),
        [10, 20]
    );
}

#[test]
fn aiken_names_the_line_of_a_wrong_letter() {
    let (list, problems) =
        aiken::read("Is 1 < 2?\nA. no\nB) yes\nANSWER: B\n\nNext\nA. x\nB. y\nANSWER: C\n");
    assert_eq!(
        (list[0].text(), list[0].answers().map(fraction).collect::<Vec<_>>()),
        ("Is 1 &lt; 2?", vec![0.0, 1.0])
    );
    assert_eq!((list.len(), problems[0].offset), (1, 49));
}

#[test]
fn responses_get_moodles_marks() {
    assert_eq!(share("?{~%50%a ~%50%b ~%-100%c}", &[&["0"]]), 50.0);
    assert_eq!(share("?{~%50%a ~%50%b ~%-100%c}", &[&["0", "2"]]), 0.0);
    assert_eq!(share("?{=a ~%-50%b}", &[&["1"]]), -50.0);
    assert_eq!(share("?{=Rome =%50%Rom*a}", &[&[" romania "]]), 50.0);
    assert_eq!(share("?{#0.3:0.1}", &[&["0,4"]]), 100.0);
    assert_eq!(share("?{#1200}", &[&["1,200.0"]]), 100.0);
    assert_eq!(share("?{=a->1 =b->2 =c->3 =->4}", &[&["1"], &["4"], &[]]), 33.0);
    let cloze =
        Question::new("cloze", "", Element::rich("{3:SA:=a\\}~%50%b} {:MR:=x~=y~z} {\\(x\\)}", "html"));
    assert_eq!(cloze.points(), 4.0);
    assert_eq!(mark(&cloze, &[vec!["A}".into()], vec!["0".into()]]).unwrap().fraction, 0.875);
}

#[test]
fn what_moodle_refuses_is_found() {
    let messages = |text| {
        check(&quiz(text).list[0], false).into_iter().map(|problem| problem.message).collect::<Vec<_>>()
    };
    assert_eq!(messages("?{=a ~%-14.28571%b}"), [""; 0]);
    assert_eq!(messages("?{=a ~%-15%b}"), ["Moodle refuses a share of -15%"]);
    assert_eq!(messages("?{~a ~a}"), ["this question has no right answer", "the answer `a` is there twice"]);
}

const BEFORE: &str =
    "::A::How many hosts fit {=254 ~256}\n\n::B::Which port has DNS {=53 ~35}\n\n::C::Is it so {T}";

/// The result's names, each with its id and a `*` if it is edited, and then what is held.
fn merged(wanted: &str, in_moodle: &str, is_attempted: bool) -> String {
    let base = agreed(&quiz(BEFORE), &[], &found(BEFORE), &[]);
    let merge =
        Merge::new(&quiz(wanted), &base, &Questions { is_attempted, ..found(in_moodle) }, false, false);
    let show = |new: &Question| {
        format!("{}{}{}", new.name(), new.id.unwrap_or(0), if new.is_edited { "*" } else { "" })
    };
    merge.result.iter().map(show).chain(merge.reasons()).collect::<Vec<_>>().join(" ")
}

fn reversed(text: &str) -> String {
    text.rsplit("\n\n").collect::<Vec<_>>().join("\n\n")
}

#[test]
fn a_new_title_or_order_keeps_each_question() {
    assert_eq!(merged(BEFORE, BEFORE, false), "A1 B2 C3");
    assert_eq!(merged(&reversed(&BEFORE.replace("::A::", "::Hosts::")), BEFORE, false), "C3 B2 Hosts1*");
    assert_eq!(
        merged(&BEFORE.replace("::B::", "::X::").replace("::A::", "::B::"), BEFORE, false),
        "B1* X2* C3"
    );
    assert_eq!(
        merged(&BEFORE.replace("::C::Is it so {T}", "::D::Other words {}"), BEFORE, false),
        "A1 B2 D0"
    );
}

#[test]
fn a_colleagues_changes_are_held_and_the_rest_is_sent() {
    let ours = BEFORE.replace("hosts", "machines").replace("DNS", "the DNS");
    assert_eq!(merged(&ours, &BEFORE.replace("DNS", "dns"), false), "A1* B2 C3 `B` was edited in Moodle");
    assert_eq!(
        merged(BEFORE, &format!("{BEFORE}\n\n::D::New {{}}"), false),
        "A1 B2 C3 D4 `D` was added or edited in Moodle"
    );
    assert_eq!(merged(BEFORE, &reversed(BEFORE), false), "C1 B2 A3 the order was changed in Moodle");
    assert_eq!(
        merged(BEFORE, BEFORE.rsplit_once("\n\n").unwrap().0, false),
        "A1 B2 `C` was removed in Moodle"
    );
}

#[test]
fn variants_get_a_new_title_together_or_not_at_all() {
    let variants = |title: &str, second: &str| {
        let mut all = found(&format!("::{title} (1)::Twice 2 {{#4}}\n\n::{title} (2)::{second} {{#6}}"));
        for own in &mut all.list {
            own.xml.set("pool", title);
            own.xml.set("pick", "1");
        }
        all
    };
    let (old, new) = (variants("Old", "Twice 3"), variants("New", "Twice 3"));
    let base = agreed(&old, &[], &old, &[]);
    let sends = |found: &Questions| Merge::new(&new, &base, found, false, false).has_news;
    assert!(sends(&old));
    assert!(!sends(&variants("Old", "What is double three?")));
    assert!(!sends(&Questions { is_attempted: true, ..old.clone() }));
}

#[test]
fn a_lessons_page_that_may_be_another_is_not_doubled() {
    let wanted = quiz(&BEFORE.replace("::C::Is it so", "::D::Do other words hold here"));
    let base = agreed(&quiz(BEFORE), &[], &found(BEFORE), &[]);
    let merge = Merge::new(&wanted, &base, &Questions { is_attempted: true, ..found(BEFORE) }, true, false);
    assert_eq!(merge.result.len(), 3);
    assert!(merge.reasons().any(|reason| reason.contains("may be `C`")));
}

#[test]
fn after_an_attempt_only_words_change() {
    assert_eq!(merged(&BEFORE.replace("~256", "~256 hosts"), BEFORE, true), "A1* B2 C3");
    assert_eq!(merged(&BEFORE.replace("hosts fit", "hosts fit into 1 net"), BEFORE, true), "A1* B2 C3");
    assert!(
        merged(&BEFORE.replace("=254 ~256", "~256 =254"), BEFORE, true)
            .contains("`A` keeps its choices in their places")
    );
    let edits = [
        ("=254 ~256", "~254 =256"),
        ("=254", "=510"),
        ("=254", "=-254"),
        ("How many hosts fit", "What is the largest byte less one"),
    ];
    for marking in edits.map(|(old, new)| BEFORE.replace(old, new)) {
        assert!(
            merged(&marking, BEFORE, true)
                .starts_with("A1 B2 C3 students have started, so `A` keeps what counts as right")
        );
    }
    assert_eq!(
        merged(&reversed(BEFORE), BEFORE, true),
        "A1 B2 C3 students have started, so the order cannot be changed"
    );
    let fewer = merged(&BEFORE.replace("::C::Is it so {T}", "::D::Other words {}"), BEFORE, true);
    assert_eq!(
        fewer,
        "A1 B2 C3 students have started, so `D` cannot be added students have started, so `C` cannot be removed"
    );
}

#[test]
fn a_choice_or_a_gap_that_is_moved_and_reworded_has_moved() {
    let moved = merged(&BEFORE.replace("=254 ~256", "~256 hosts =254 hosts"), BEFORE, true);
    assert!(moved.contains("`A` keeps its choices in their places"), "{moved}");
    let list = |text: &str| quiz(text).list.remove(0);
    assert!(change::moves_choices(&list("Which? {~Lisbon =Madrid}"), &list("Which? {=Madird ~Lisbonn}")));
    for (old, new) in [
        ("Is 8 over 3? {T}", "Is 3 over 8? {T}"),
        ("4 times 7? {#28}", "-4 times 7? {#28}"),
        ("Which? {=a ~Perth}", "Which? {=a ~Canberra}"),
    ] {
        assert!(change::changes_marking(&list(new), &list(old)), "{new}");
    }
    let before = list("Which? {~Sodium =Copper}");
    assert!(change::asks_the_same(&list("Which? {=Sodium ~Copper}"), &before));
    assert!(!change::asks_the_same(&list("Which? {=Sodium ~Boron}"), &before));
    assert!(!change::moves_choices(&list("Which? {=Madrid ~Lisbon}"), &list("Which? {=Madird ~Lisbonn}")));
    assert!(change::moves_answers(&list("Which? {=%0%ADP =ATP}"), &list("Which? {=ATP}")));
    assert!(!change::moves_answers(&list("Which? {=ATP =%0%ADP}"), &list("Which? {=ATP}")));
    let gaps = |text: &str| Question::new("cloze", "T", Element::rich(text, "html"));
    assert!(change::moves_choices(
        &gaps("you {1:SA:=are}, I {1:SA:=am}"),
        &gaps("I {1:SA:=am}, you {1:SA:=are}")
    ));
    let before = gaps("Spain has {1:SA:=Madrid}, and Italy has {1:SA:=Rome}");
    assert!(change::moves_choices(&gaps("Italy has {1:SA:=Rome}, and Spain has {1:SA:=Madrid}"), &before));
    assert!(!change::moves_choices(&gaps("Spain has {1:SA:=Rome}, and Italy has {1:SA:=Madrid}"), &before));
}

#[test]
fn a_switch_that_only_moodle_has_on_is_a_difference() {
    let ours = quiz("Which? {=colour}").list.remove(0);
    let with = |value| Question::from(ours.xml.clone().child(Element::leaf("regex", value)));
    assert!(carries(&ours, &with(0)) && !carries(&ours, &with(1)));
}

#[test]
fn a_typo_is_no_change_of_marking() {
    let changes = |old: &str, new: &str| change::changes_marking(&quiz(new).list[0], &quiz(old).list[0]);
    assert!(!changes("Whcih is it? {=A router ~swtich}", "Which is it? {=A <b>router</b>. ~switch}"));
    assert!(changes("Which? {=Ethane ~Water}", "Which? {=Ethene ~Water}"));
    assert!(changes(r"What is $$6 \times 3$$? {#18}", r"What is $$6 \div 3$$? {#18}"));
    assert!(changes("Which? {=TCP ~IP}", "Which? {=TCQ ~IP}"));
    assert!(changes("It will {=increase ~stay}", "It will {=decrease ~stay}"));
    assert!(changes("A loop is a cycle {T}", "A loop is not a cycle {T}"));
    assert!(changes("What is 7 / 2? {#3}", "What is 7 // 2? {#3}"));
    assert!(changes("Is 7 a prime? {T}", "Is 11 a prime? {T}"));
    assert!(changes("Match {=a -> 53 =b -> 80 =c -> 22}", "Match {=a -> 53 =b -> 443 =c -> 22}"));
}

/// Reads `text` in every format, and does with the questions what a push and a preview do.
fn exercise(text: &str) {
    let (list, problems) = gift::read(text, None);
    let (others, more) = aiken::read(text);
    assert!(problems.iter().chain(&more).all(|problem| text.is_char_boundary(problem.offset)));
    let cloze = Question::new("cloze", "", Element::rich(text, "html"));
    for question in list.iter().chain(&others).chain(&xml::read(text).unwrap_or_default()).chain([&cloze]) {
        check(question, false);
        mark(question, &[vec!["0".into()], vec![text.into()]]);
        let again = xml::read(&xml::write([question])).unwrap();
        assert!(
            again.len() == 1
                && again[0].kind() == question.kind()
                && again[0].answers().count() == question.answers().count()
        );
    }
}

proptest! {
    #![proptest_config(seeded())]

    #[test]
    fn no_text_breaks_a_parser(text in "(::|\\{|\\}|\\{1:(SA|MR|NM):|[=~#%\\\\:*é ]|->|\\.\\.|T|50|\n|\n\n|A\\. |ANSWER: A|\\[html\\]|\\[\\[1\\]\\]|//)*") {
        exercise(&text);
    }

    #[test]
    fn no_xml_breaks_its_parser(text in "<quiz>(<question type='(cloze|matching|numerical)'>|</question>|<answer fraction='1'>|</answer>|<text>|</text>|&(lt|#x0|é|);|<!\\[CDATA\\[|\\]\\]>|<!--|-->|[é<>])*</quiz>") {
        exercise(&text);
    }

    #[test]
    fn any_text_comes_back_from_xml(text in "[a-zé<>&\\]\"' \n]{0,20}") {
        let question = Question::new("essay", "n", Element::rich(text.trim(), "html"));
        let again = xml::read(&xml::write([&question])).unwrap();
        prop_assert_eq!(again[0].text(), text.trim());
    }

    #[test]
    fn an_escaped_answer_is_right_in_its_gap(text in "[a-z}~#&<=;\\\\]{1,8}") {
        let question = Question::new("cloze", "", Element::rich(&format!("{{1:SA:={}}}", cloze::escape(&text)), "html"));
        prop_assert_eq!(mark(&question, &[vec![text]]).unwrap().fraction, 1.0);
    }
}

fn mark(question: &Question, response: &marking::Response) -> Option<Marked> {
    marking::mark(question, response, Comma::Decimal)
}

#[test]
fn in_english_a_comma_separates_thousands() {
    let share = |typed: &str| {
        marking::mark(&quiz("?{#1500}").list[0], &[vec![typed.into()]], Comma::Thousands).unwrap().fraction
    };
    assert_eq!([share("1,500"), share("1500,0")], [1.0, 0.0]);
}

#[test]
fn an_edit_does_not_bring_back_a_question_that_was_removed() {
    let of = |text: &str| Questions::of(gift::read(text, None).0);
    let (before, found) = (
        of("::A:: One? {T}\n\n::B:: Two? {T}\n\n::C:: Three? {T}"),
        of("::A:: One? {T}\n\n::C:: Three? {T}"),
    );
    let (mut base, edited) =
        (agreed(&before, &[], &before, &[]), of("::A:: One? {T}\n\n::B:: Two now? {T}\n\n::C:: Three? {T}"));
    for _ in 0..2 {
        let merge = Merge::new(&edited, &base, &found, false, false);
        assert_eq!((merge.result.len(), merge.disputes.len()), (2, 1));
        base = agreed(&edited, &base, &found, &merge.result);
    }
    assert_eq!(Merge::new(&edited, &base, &found, false, true).result.len(), 3);
    let added = of("::A:: One? {T}\n\n::C:: Three? {T}\n\n::D:: Four? {T}");
    assert_eq!(Merge::new(&added, &base, &found, false, false).result.len(), 3);
}

#[test]
fn a_lessons_catch_all_keeps_its_attempts() {
    let of = |text: &str| Questions { may_change_marking: true, ..Questions::of(gift::read(text, None).0) };
    for (old, new) in [
        ("A pet? {=cat =*}", "Any pet? {=cat =*}"),
        ("Capital? {=Lima =%0%*}", "Capital? {=Lima =City =%0%*}"),
    ] {
        let found = Questions { is_attempted: true, ..of(&format!("::A:: {old}")) };
        let merge =
            Merge::new(&of(&format!("::A:: {new}")), &agreed(&found, &[], &found, &[]), &found, true, false);
        assert!(merge.obstacles[0].contains("its `*`"), "{new}");
    }
}
