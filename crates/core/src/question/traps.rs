//! Finds answers that Moodle takes, and then marks or shows otherwise than their author expects.

use std::sync::LazyLock;

use regex::Regex;

use super::marking::{self, Comma};
use super::typed::{PRECISION, bounds};
use super::{Element, Problem, Question, cloze, fraction, number};

static STAR_IN_CODE: LazyLock<Regex> = LazyLock::new(|| {
    Regex::new(r" \*[ .]|\w\*in(?:nen)?\b|[0-9)]\*[\w(]|\w\*[0-9(]|\(\*|\b\w\*\w\b|\(\w\*\w|(?:^|[^\\])\*\*")
        .expect("a constant")
});
static ABOUT_OTHER_CHOICES: LazyLock<Regex> = LazyLock::new(|| {
    let words = r"(?i:\b(?:all|none|both|neither|any) of the (?:above|below)\b|\b(?:oben ?genannten|obigen|ci-dessus|anteriores)\b)";
    Regex::new(&format!(
        r"{words}|(?:^|>)(?:[A-Ha-h][.)] )?(?:[Bb]oth |[Nn]either )?\(?[A-Da-d]\)? (?:and|nor) \(?[A-Da-d]\b"
    ))
    .expect("a constant")
});

pub fn traps(question: &Question, is_lesson: bool) -> Vec<Problem> {
    let gaps = if question.kind() == "cloze" { cloze::gaps(question.text()) } else { Vec::new() };
    let of_gaps = gaps.iter().flat_map(|gap| traps(&gap.question, false));
    let is_idle = |gap: &&cloze::Gap| {
        let is_unmarked = |answer: &Element| {
            fraction(answer) == 0.0 && answer.text_of("feedback").is_empty() && answer.content() != "*"
        };
        gap.question.kind() == "shortanswer"
            && !question.text()[gap.range.clone()].contains("%0%")
            && gap.question.answers().any(is_unmarked)
    };
    let idle = gaps.iter().find(is_idle).map(|_| {
        Problem::warning(
            0,
            "an answer to type in a gap has no `=`, so it is wrong",
            "write `~=` before another right one",
        )
    });
    let has_extra = is_lesson && question.xml.all("subquestion").any(|pair| pair.content().trim().is_empty());
    let extra = has_extra.then(|| {
        Problem::warning(
            0,
            "a lesson does not offer a right side that has no left one",
            "remove it, or ask it in a quiz",
        )
    });
    let is_title = |answer: &Element| {
        fraction(answer) > 0.0 && super::key::words(answer.content()).eq_ignore_ascii_case(&question.name())
    };
    let telling = (is_lesson && question.answers().any(is_title)).then(|| {
        Problem::warning(
            0,
            "students see a lesson's titles, and this one is its answer",
            "give it another title",
        )
    });
    let of_gaps = of_gaps.chain(idle).chain(extra).chain(telling).chain(of_pairs(question));
    let own = question.answers().filter_map(|answer| {
        let problem = match question.kind() {
            "numerical" => of_number(answer, is_lesson).or_else(|| overtaken(question, answer)),
            "shortanswer" => of_text(answer.content(), is_lesson)
                .or_else(|| overtaken(question, answer))
                .or_else(|| untypeable(question, answer)),
            "multichoice" => of_choice(question, answer, is_lesson).or_else(|| contradicted(answer)),
            "truefalse" => contradicted(answer),
            _ => None,
        };
        Some(problem?.at(answer.offset))
    });
    own.chain(of_gaps.map(|problem| problem.at(question.xml.offset))).collect()
}

fn of_pairs(question: &Question) -> Option<Problem> {
    let pairs: Vec<_> = question.xml.all("subquestion").collect();
    let plain = |pair: &Element| pair.text_of("answer").to_lowercase().replace([' ', '.'], "");
    let is_twin = |own: &Element, other: &Element| {
        own.text_of("answer") != other.text_of("answer")
            && plain(own) == plain(other)
            && plain(own).chars().filter(|c| c.is_alphabetic()).count() > 3
    };
    if pairs.iter().any(|own| pairs.iter().any(|other| is_twin(own, other))) {
        let message =
            "two right sides differ only in capitals, spaces or dots, and are two choices in Moodle";
        return Some(Problem::warning(0, message, "spell them alike"));
    }
    let has_arrow = |pair: &&Element| pair.content().contains(" -&gt; ") && !pair.content().contains("<code");
    pairs.iter().any(has_arrow).then(|| {
        Problem::warning(
            0,
            "the left side of a pair has an arrow",
            "give each pair its own line, or put the arrow in backticks",
        )
    })
}

/// What the Markdown reader finds by itself, for the formats of other tools.
pub fn of_imported(question: &Question) -> Option<Problem> {
    static TOLERANCE: LazyLock<Regex> = LazyLock::new(|| {
        Regex::new(r"^-?[0-9]+[.,][0-9]+:[0-9.,]+$|^[0-9]+:0[.,]|^[0-9.]+\.\.[0-9.]+$").expect("a constant")
    });
    static NOTE: LazyLock<Regex> = LazyLock::new(|| {
        Regex::new(r"(?i)(?:[(\[]|// ?)(?:correct|right|richtig)(?: answer)?[)\]]?$|[✓✔]")
            .expect("a constant")
    });
    let mut answers = question.answers();
    let problem = match question.kind() {
        "shortanswer" if question.answers().any(|own| TOLERANCE.is_match(own.content())) => {
            Some(Problem::warning(
                0,
                "students have to type this answer letter by letter",
                "start a number with `#`, as in `{#9.81:0.1}`",
            ))
        }
        "shortanswer"
            if question.answers().any(|own| own.content().contains('|') || own.content().contains("; ")) =>
        {
            Some(Problem::warning(
                0,
                "students have to type all of this as one answer",
                "start each answer with `=`",
            ))
        }
        "multichoice" if question.answers().any(|own| NOTE.is_match(own.content())) => {
            Some(Problem::warning(0, "students see the note in this choice", "remove it"))
        }
        "shortanswer" => answers.find_map(contradicted),
        "multichoice" if !question.is_single() && question.answers().all(|own| fraction(own) >= 0.0) => {
            answers.any(|own| fraction(own) == 0.0).then(|| {
                let hint = "give each wrong one a share such as `~%-50%`";
                Problem::warning(0, "ticking every choice earns all the points", hint)
            })
        }
        _ => None,
    };
    Some(problem?.at(question.xml.offset))
}

/// An answer whose feedback starts with the opposite verdict.
fn contradicted(answer: &Element) -> Option<Problem> {
    static VERDICT: LazyLock<Regex> = LazyLock::new(|| {
        let (wrong, right) = (
            "no|not quite|wrong|incorrect|nein|leider|falsch",
            "correct|right|exactly|well done|genau|richtig",
        );
        Regex::new(&format!(r"(?i)^(?:<[^>]*>|\s)*(?:({wrong})|{right}) ?[,.!:<]")).expect("a constant")
    });
    let calls_it_wrong = VERDICT.captures(answer.text_of("feedback"))?.get(1).map(|word| word.as_str());
    let hint = "move the mark or the feedback; in GIFT, true or false has that of the wrong answer first";
    // "No" may answer the question, and not judge the student.
    let is_reply = |word: &str| {
        ["no", "nein", "falsch"].contains(&&*word.to_lowercase()) && {
            let own = super::key::words(answer.content()).to_lowercase();
            ["no", "nein", "false", "falsch"]
                .contains(&own.split(|c: char| !c.is_alphabetic()).next().unwrap_or_default())
        }
    };
    match calls_it_wrong {
        Some(word) if fraction(answer) == 1.0 && !is_reply(word) => Some(Problem::warning(
            0,
            "this answer gets all the points, and its feedback calls it wrong",
            hint,
        )),
        None if fraction(answer) <= 0.0 => {
            Some(Problem::warning(0, "this answer gets no points, and its feedback calls it right", hint))
        }
        _ => None,
    }
}

pub fn star_is_wildcard() -> Problem {
    Problem::warning(0, "a `*` in this answer stands for anything", "in a quiz, write `\\*` for a star")
}

fn of_number(answer: &Element, is_lesson: bool) -> Option<Problem> {
    if is_lesson {
        let message = "Moodle's form rounds this number, so an edit of its page in Moodle, or a pull, changes what is right";
        let is_rounded = bounds(answer)?.iter().filter_map(|bound| number(bound)).any(is_rounded_in_lesson);
        return is_rounded
            .then(|| Problem::warning(0, message, "ask for it in a smaller unit, or in a quiz"));
    }
    let key = number(answer.content())?.abs();
    let tolerance = number(answer.text_of("tolerance")).unwrap_or(0.0);
    let digits = answer.content().replace(['-', '.'], "").trim_matches('0').len();
    if key > 0.0 && key < 1e4 * PRECISION * PRECISION {
        let message = "Moodle cannot tell numbers this small apart, and may take 0 for right";
        Some(Problem::warning(0, message, "ask for it in a smaller unit, or without its power of ten"))
    } else if digits > 14 && tolerance < 10.0 * PRECISION * key {
        let hint = "round it and give it a tolerance, or put it in backticks to have it typed so";
        Some(Problem::warning(0, "Moodle compares only 14 digits of this number", hint))
    } else if digits > 9 && key.fract() != 0.0 && tolerance == 0.0 {
        Some(Problem::warning(
            0,
            "students have to type every digit of this number",
            "give it a tolerance, as in `± 0.001`",
        ))
    } else {
        None
    }
}

/// The form shows as many decimals as PHP's spelling has characters, which below 0.0001 is as in `1.0E-7`.
fn is_rounded_in_lesson(value: f64) -> bool {
    let spelled = format!("{value:E}");
    let decimals = spelled.len() + if spelled.contains('.') { 0 } else { ".0".len() };
    value.abs() < 1e-4 && number(&format!("{value:.decimals$}")) != Some(value)
}

fn of_text(text: &str, is_lesson: bool) -> Option<Problem> {
    if is_lesson && (text.contains("\\*") || text.replace("< ", "").contains('<')) {
        let message = "a lesson cannot compare an answer with `\\*`, or with a `<` that no space follows";
        return Some(Problem::new(0, message, "make it a choice, or ask it in a quiz"));
    }
    if text.contains('\n') {
        return Some(Problem::new(
            0,
            "an answer to type has only one line",
            "mark each answer, and its feedback, as such",
        ));
    }
    STAR_IN_CODE.is_match(text).then(star_is_wildcard)
}

/// A word processor puts in signs that a keyboard lacks.
fn untypeable(question: &Question, answer: &Element) -> Option<Problem> {
    let on_keyboard = |sign| match sign {
        '’' | '‘' | '´' => '\'',
        '“' | '”' | '„' => '"',
        '–' | '—' | '−' => '-',
        '\u{a0}' | '\u{202f}' | '\u{2009}' => ' ',
        _ => sign,
    };
    let typed: String = answer.content().chars().map(on_keyboard).collect();
    let message = "this answer has a curly quote, a long dash or a special space, which students do not type";
    (fraction(answer) > 0.0 && question.answers().all(|other| other.content() != typed))
        .then(|| Problem::warning(0, message, format!("write `{typed}`, or add that as another answer")))
}

fn of_choice(question: &Question, choice: &Element, is_lesson: bool) -> Option<Problem> {
    let is_shuffled = is_lesson || matches!(question.xml.text_of("shuffleanswers"), "1" | "true");
    let hint = if is_lesson {
        "word it as in `All of these`"
    } else {
        "add `{shuffle=false}` to the title, or word it as in `All of these`"
    };
    (is_shuffled && ABOUT_OTHER_CHOICES.is_match(choice.content())).then(|| {
        Problem::warning(0, "this choice speaks of the places of others, and they are shuffled", hint)
    })
}

/// The first answer that fits counts.
fn overtaken(question: &Question, answer: &Element) -> Option<Problem> {
    question.answers().nth(1)?;
    let typed = [vec![answer.content().replace("\\*", "*")]];
    let marked = marking::mark(question, &typed, Comma::Thousands)?;
    let first = marked.answers.first()?;
    let is_unreachable = question.kind() == "shortanswer" && !answer.content().contains('*');
    let hint = match first.content().to_lowercase() == answer.content().to_lowercase()
        && first.content() != answer.content()
    {
        true => "capitals count only with `{case=true}` after the title",
        false => "put this one first",
    };
    (fraction(first) < fraction(answer) || is_unreachable && fraction(first) > fraction(answer))
        .then(|| Problem::new(0, "an answer above fits this one too, and gets other points", hint))
}
