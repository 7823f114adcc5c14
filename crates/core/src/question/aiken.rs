//! Aiken: a line with the question, a lettered line for each choice, and `ANSWER: B`.

use super::{Element, Problem, Question, answer, name_from};

/// Whether a text is in this format rather than in GIFT.
pub fn is_meant(text: &str) -> bool {
    text.lines().any(|line| line.trim_start().starts_with("ANSWER:"))
}

pub fn read(text: &str) -> (Vec<Question>, Vec<Problem>) {
    let (mut questions, mut problems, mut open) = (Vec::new(), Vec::new(), None::<Question>);
    let rich = |text: &str| Element::rich(&html_escape::encode_text(text.trim()), "html");
    let unfinished = |question: Question| {
        Problem::new(
            question.xml.offset,
            "this question has no `ANSWER:` line",
            "a question is one line, and its choices start with `A.` or `A)`",
        )
    };
    let mut next = 0;
    for line in text.split_inclusive('\n') {
        let offset = next;
        next += line.len();
        let line = line.trim();
        let is_choice = matches!(line.as_bytes(), [b'A'..=b'Z', b'.' | b')', ..]);
        match (line.strip_prefix("ANSWER:"), &mut open) {
            _ if line.len() < 2 => {}
            (None, Some(question)) if is_choice => {
                if usize::from(line.as_bytes()[0] - b'A') != question.answers().count() {
                    problems.push(Problem::new(
                        offset,
                        "this letter is out of turn",
                        "letter the choices A, B, C",
                    ));
                }
                question.xml.children.push(answer(rich(&line[2..]), 0.0, rich("")).at(offset))
            }
            (Some(letter), Some(question)) => {
                let is_alone = !letter.trim().get(1..).is_some_and(names_more);
                let rank = letter
                    .trim()
                    .bytes()
                    .next()
                    .filter(|_| is_alone)
                    .and_then(|letter| letter.checked_sub(b'A'));
                let mut choices = question.xml.children.iter_mut().filter(|child| child.tag == "answer");
                match rank.and_then(|rank| choices.nth(rank.into())) {
                    Some(right) => {
                        right.set("fraction", "100");
                        questions.extend(open.take());
                    }
                    None => {
                        problems.push(Problem::new(
                            offset,
                            "this names none of the choices",
                            "write one letter, as a capital; Aiken has one right choice",
                        ));
                        open = None;
                    }
                }
            }
            (letter, None) if is_choice || letter.is_some() => {
                problems.push(Problem::new(
                    offset,
                    "this belongs to no question",
                    "put the question on the line before its choices",
                ));
            }
            _ => {
                let mut question = Question::new("multichoice", &name_from(rich(line).content()), rich(line));
                question.xml = question.xml.at(offset);
                question.xml.children.extend(super::choice_options(true));
                problems.extend(open.replace(question).map(unfinished));
            }
        }
    }
    problems.extend(open.map(unfinished));
    (questions, problems)
}

/// As the rest of `A, C`, `B or A` and `Augustus` does, and that of `A) Paris` does not.
fn names_more(rest: &str) -> bool {
    let mut words = rest.split(|c: char| !c.is_alphanumeric()).filter(|word| !word.is_empty());
    let is_letter = |word: &str| word.len() == 1 && word.contains(char::is_uppercase);
    rest.starts_with(char::is_alphanumeric)
        || words.clone().any(is_letter)
            && words.all(|word| is_letter(word) || word.len() <= 4 && !word.contains(char::is_uppercase))
}
