//! GIFT, read as Moodle's import reads it.

use std::sync::LazyLock;

use regex::Regex;

use super::marking::Comma;
use super::measure::Measure;
use super::{Element, Problem, Question, answer, name_from, number, pair};

/// What a backslash takes the meaning from. While a question is split up, each stands as a private character.
const ESCAPED: [char; 7] = [':', '#', '=', '{', '}', '~', 'n'];
const FIRST_PRIVATE: u32 = 0xF_0000;
const AUTO: &str = "moodle_auto_format";

static NOTE_AFTER_ANSWERS: LazyLock<Regex> = LazyLock::new(|| {
    Regex::new(r"^\s*(?://|/ |#|(?i:answer|solution|lösung|feedback|explanation|rückmeldung) ?:)")
        .expect("a constant")
});
static ON_ONE_LINE: LazyLock<Regex> =
    LazyLock::new(|| Regex::new(r" =\w.* ~\w| ~\w.* =\w").expect("a constant"));
static IN_OTHER_BRACKETS: LazyLock<Regex> =
    LazyLock::new(|| Regex::new(r"[(\[] ?[=~][^()\[\]]* [=~][^()\[\]]*[)\]]").expect("a constant"));

/// `comma` is that of the course's language. A category stands as in Moodle XML.
pub fn read(text: &str, comma: Option<Comma>) -> (Vec<Question>, Vec<Problem>) {
    let (mut questions, mut problems) = (Vec::new(), Vec::new());
    let (mut block, mut comments, mut start, mut offset) = (String::new(), String::new(), 0, 0);
    for line in text.split_inclusive('\n').chain([""]) {
        let trimmed = line.trim();
        if trimmed.starts_with("//") {
            comments += trimmed;
            block += if block.is_empty() { "" } else { " \n" };
        } else if let Some(path) = trimmed.strip_prefix("$CATEGORY:").filter(|_| block.is_empty()) {
            let category = Element::new("question").attr("type", "category").at(offset);
            questions.push(category.child(Element::with_text("category", path.trim())).into());
        } else if !trimmed.is_empty() {
            start = if block.is_empty() { offset } else { start };
            if block.ends_with(":\n")
                && !block.ends_with("::\n")
                && !block.contains('{')
                && line.starts_with("  ")
            {
                let hint = "write code in a Markdown question, or as `[html]` in `<pre>` with `\\n` for each line end";
                problems.push(Problem::warning(offset, "GIFT drops the indent of this line", hint));
            }
            block += &format!("{trimmed}\n");
        } else {
            if !block.is_empty() {
                match question(&hide_escapes(block.trim()), &comments) {
                    Ok(mut question) => {
                        problems.extend(read_numbers(&mut question, comma).map(|problem| problem.at(start)));
                        if question.kind() == "description" && question.text().ends_with('?') {
                            let hint = "put its answers between `{` and `}`, with no blank line; `{}` makes it an essay";
                            problems.push(Problem::warning(
                                start,
                                "this asks something, and students cannot answer it",
                                hint,
                            ));
                        }
                        question.xml.walk(&mut |element| element.offset = start);
                        questions.push(question);
                    }
                    Err((message, hint)) => problems.push(Problem::new(start, message, hint)),
                }
            }
            (block, comments) = Default::default();
        }
        offset += line.len();
    }
    (questions, problems)
}

fn hide_escapes(text: &str) -> String {
    let (mut hidden, mut characters) = (String::new(), text.chars().peekable());
    while let Some(character) = characters.next() {
        let next = characters.next_if(|next| character == '\\' && (*next == '\\' || ESCAPED.contains(next)));
        let rank = next.and_then(|next| ESCAPED.iter().position(|escaped| *escaped == next));
        hidden.push(rank.and_then(|rank| char::from_u32(FIRST_PRIVATE + rank as u32)).unwrap_or(character));
    }
    hidden
}

fn plain(text: &str) -> String {
    let shown = |character: char| match ESCAPED.get(u32::from(character).wrapping_sub(FIRST_PRIVATE) as usize)
    {
        Some('n') => '\n',
        other => *other.unwrap_or(&character),
    };
    text.chars().map(shown).collect::<String>().trim().into()
}

/// It may name its format, as in `[html]`.
fn rich(text: &str, default: &str) -> Element {
    let formats =
        [("[html]", "html"), ("[markdown]", "markdown"), ("[plain]", "plain_text"), ("[moodle]", AUTO)];
    let named = formats.iter().find_map(|(mark, format)| Some((text.strip_prefix(mark)?, *format)));
    let (text, format) = named.unwrap_or((text, default));
    Element::rich(&plain(text), format)
}

type Failure = (&'static str, &'static str);

fn question(block: &str, comments: &str) -> Result<Question, Failure> {
    let (name, rest) = match block.strip_prefix("::") {
        Some(rest) => {
            rest.split_once("::").map_or((None, rest), |(name, rest)| (Some(plain(name)), rest.trim()))
        }
        None => (None, block),
    };
    let (text, answers) = match (rest.find('{'), rest.find('}')) {
        _ if rest.contains("\n::") || rest.contains("$CATEGORY:") => {
            return Err((
                "another question or a category starts within this one",
                "put a blank line before it",
            ));
        }
        (None, None) if has_loose_answers(rest) => {
            return Err((
                "these answers stand in no braces, so students would see them",
                "put them between `{` and `}`, or start a description with `[markdown]`",
            ));
        }
        (None, None) => (rest.to_owned(), None),
        (Some(start), Some(end))
            if start < end && has_other_answers(&rest[start + 1..end], &rest[end + 1..]) =>
        {
            return Err((
                "this question has braces beside those of its answers",
                "put a blank line between two questions; write `\\{` and `\\}` for braces in a text",
            ));
        }
        (Some(_), Some(end)) if NOTE_AFTER_ANSWERS.is_match(&rest[end + 1..]) => {
            return Err((
                "students would see this note after the answers",
                "a comment has a line of its own, and feedback goes before the `}`, after `####`",
            ));
        }
        (Some(start), Some(end)) if start < end => {
            let blank = if rest.ends_with('}') { "" } else { "_____" };
            ([&rest[..start], blank, &rest[end + 1..]].concat(), Some(rest[start + 1..end].trim()))
        }
        _ => {
            return Err((
                "this question's braces do not match",
                "put its answers between `{` and `}`, with no blank line; write `\\{` for a brace in the text",
            ));
        }
    };
    let text = rich(&text, AUTO);
    let format = text.get("format").to_owned();
    let (answers, feedback) = answers.map_or((None, ""), |answers| {
        answers
            .rsplit_once("####")
            .map_or((Some(answers), ""), |(answers, feedback)| (Some(answers.trim()), feedback))
    });
    let (kind, parts) = answers.map_or(Ok(("description", Vec::new())), |answers| typed(answers, &format))?;
    let name = name.filter(|name| !name.is_empty()).unwrap_or_else(|| name_from(text.content()));
    let mut question = Question::new(kind, &name, text);
    question.xml.children.push(rich(feedback, &format).tagged("generalfeedback"));
    question.xml.children.extend(parts);
    let noted = |mark: &'static str| {
        comments.split(mark).skip(1).filter_map(|rest| Some(rest.split_once(']')?.0.trim()))
    };
    question.xml.children.extend(noted("[id:").next().map(|id| Element::leaf("idnumber", id)));
    let tags =
        noted("[tag:").fold(Element::new("tags"), |tags, tag| tags.child(Element::with_text("tag", tag)));
    question.xml.children.extend(Some(tags).filter(|tags| !tags.children.is_empty()));
    Ok(question)
}

/// Whether a text with no braces has answers, or a list that may be choices.
fn has_loose_answers(text: &str) -> bool {
    let is_choice = |line: &&str| matches!(line.as_bytes(), [b'-' | b'+' | b'*', ..] | [b'a'..=b'h' | b'A'..=b'H', b')' | b'.' | b'-', ..]);
    !text.starts_with("[markdown]")
        && (text.lines().any(|line| line.starts_with(['=', '~']) || line.starts_with("Feedback:"))
            || ON_ONE_LINE.is_match(text)
            || IN_OTHER_BRACKETS.is_match(text)
            || text.lines().filter(is_choice).count() > 1)
}

/// Moodle takes the first braces for the answers, and shows the rest.
fn has_other_answers(inside: &str, after: &str) -> bool {
    inside.contains('{') || after.contains(['{', '}'])
}

/// The type that the text between the braces stands for, and that type's elements.
fn typed(text: &str, format: &str) -> Result<(&'static str, Vec<Element>), Failure> {
    let with_feedback = |text: &str, percent: f64| {
        let (text, feedback) = text.split_once('#').unwrap_or((text, ""));
        answer(rich(text.trim(), format), percent, rich(feedback.trim(), format))
    };
    let weighted = |text: &str, default: f64| {
        let weight = text.trim().strip_prefix('%').and_then(|rest| rest.split_once('%'));
        let is_weight =
            |digits: &str| digits.trim_start_matches('-').starts_with(|c: char| c.is_ascii_digit());
        let weight = weight
            .filter(|(digits, _)| is_weight(digits))
            .and_then(|(digits, rest)| Some((rest, number(digits)?)));
        let (text, percent) = weight.unwrap_or((text.trim(), default));
        with_feedback(text, percent)
    };
    let listed = |text: &str, separator: char| -> Vec<String> {
        let pieces =
            text.split(separator).enumerate().filter(|(rank, piece)| *rank > 0 || !piece.trim().is_empty());
        pieces.map(|(_, piece)| piece.trim().to_owned()).collect()
    };
    let mut verdict = text.splitn(3, '#').map(str::trim);
    Ok(match (text.strip_prefix('#'), verdict.next().unwrap_or_default()) {
        _ if text.is_empty() => ("essay", vec![Element::leaf("responseformat", "editor")]),
        _ if is_ordering(text) => {
            return Err((
                "mdl cannot read an ordering question in GIFT",
                "export it from Moodle as Moodle XML, which goes through unchanged",
            ));
        }
        (None, _) if has_loose_sign(text) => {
            return Err((
                "a sign in these answers may be text, and GIFT takes it for the start of another answer or of feedback",
                "write `\\=`, `\\~` or `\\#` for the sign; start a number with `#`, as in `{#9.81:0.1}`",
            ));
        }
        (Some(numbers), _) => {
            let (numbers, otherwise) =
                numbers.split_once('~').map_or((numbers, None), |(numbers, rest)| (numbers, Some(rest)));
            if otherwise.is_some_and(|rest| !rest.trim_start().starts_with('#') && !rest.trim().is_empty()) {
                return Err(("Moodle drops a number after `~`", "write it after `=`, as in `=%50%5:0`"));
            }
            let answers = listed(numbers, '=').into_iter().map(|text| weighted(&text, 100.0));
            let feedback = otherwise
                .map(|rest| format!("*#{}", rest.split_once('#').map_or("", |(_, feedback)| feedback)));
            ("numerical", answers.chain(feedback.map(|text| with_feedback(&text, 0.0))).collect())
        }
        _ if text.matches(" => ").count() > 1
            || text.contains(" ~") && text.matches(" -> ").count() > 2 && text.matches('=').count() > 1 =>
        {
            return Err((
                "these are not read as pairs, so students would see them",
                "write each as `=left -> right`",
            ));
        }
        _ if text.contains('~')
            && (text.contains("=%")
                || text.contains("%~") && text.matches('%').count() > 1 && text.contains("\n%")) =>
        {
            return Err((
                "students would see a share after `=`, and get all the points",
                "write it after `~`, as in `~%50%Sydney`",
            ));
        }
        _ if text.contains('~') && has_unmarked_line(text) => return Err(UNMARKED),
        _ if text.contains('~') => {
            let choice = |text: &String| {
                text.strip_prefix('=').map_or_else(|| weighted(text, 0.0), |text| with_feedback(text, 100.0))
            };
            (
                "multichoice",
                super::choice_options(text.contains('='))
                    .into_iter()
                    .chain(listed(&text.replace('=', "~="), '~').iter().map(choice))
                    .collect(),
            )
        }
        _ if text.contains('=') && text.contains("->") => {
            let one = |text: &String| {
                text.split_once("->").map(|(stem, answer)| pair(rich(stem, format), &plain(answer)))
            };
            let pairs = listed(text, '=').iter().map(one).collect::<Option<Vec<_>>>();
            let pairs =
                pairs.ok_or(("a pair of this question has no `->`", "write each as `=left -> right`"))?;
            ("matching", [vec![Element::leaf("shuffleanswers", true)], pairs].concat())
        }
        (_, word @ ("T" | "TRUE" | "F" | "FALSE")) => {
            let (wrong, right) = (verdict.next().unwrap_or_default(), verdict.next().unwrap_or_default());
            let side = |name: &str| {
                let (percent, feedback) =
                    if name[..1].eq_ignore_ascii_case(&word[..1]) { (100.0, right) } else { (0.0, wrong) };
                answer(Element::rich(name, AUTO), percent, rich(feedback, format))
            };
            ("truefalse", vec![Element::leaf("penalty", 1), side("true"), side("false")])
        }
        (_, word)
            if ["t", "f", "true", "false", "ture", "flase", "fasle", "wahr", "falsch"]
                .contains(&word.to_lowercase().trim_end_matches(['.', '!'])) =>
        {
            return Err((
                "students would have to type this word",
                "write `{TRUE}` or `{FALSE}`, or put `=` before a word to type",
            ));
        }
        _ if text.contains('=')
            && (text.matches(" -").count() > 1 && !text.contains(" - ") || has_unmarked_line(text)) =>
        {
            return Err(UNMARKED);
        }
        _ => ("shortanswer", listed(text, '=').iter().map(|text| weighted(text, 100.0)).collect()),
    })
}

const UNMARKED: Failure = (
    "an answer of this question seems to lack its mark, and would be a part of the one before",
    "start a wrong one with `~` and a right one with `=`; if it is a part, join the lines, or write `\\n`",
);

/// Whether a line follows a short answer with no feedback, and starts as an answer would, but with no mark.
fn has_unmarked_line(text: &str) -> bool {
    let lines: Vec<_> = text.lines().map(str::trim).filter(|line| !line.is_empty()).collect();
    let is_answer =
        |line: &str| line.starts_with(['=', '~']) && !line.contains(['#', '<']) && line.len() < 60;
    let is_unmarked =
        |line: &str| line.starts_with(|c: char| c.is_uppercase() || c.is_ascii_digit() || c == '-');
    lines.windows(2).any(|two| is_answer(two[0]) && is_unmarked(two[1]))
}

/// Whether a `=`, `~` or `#` between the braces seems to be a part of an answer or of its feedback.
fn has_loose_sign(text: &str) -> bool {
    static SURE: LazyLock<Regex> = LazyLock::new(|| {
        Regex::new(r"==|[<>!+*/]=|=#|[A-Za-z]#(?:\s*(?:[=~]|$))|^-?[0-9.,]+:[0-9.,]+$").expect("a constant")
    });
    let signs = |line: &str| line.trim_start().matches(['=', '~']).count();
    let has_line_each = text.lines().filter(|line| line.trim_start().starts_with(['=', '~'])).count() > 1;
    let is_spaced = text.starts_with("= ") || text.starts_with("~ ");
    let has_several_right = text.contains('~') && text.matches('=').count() > 1;
    SURE.is_match(&text.replace("->", "").replace(">=", if text.contains("</") { "" } else { ">=" }))
        || has_line_each && text.lines().any(|line| signs(line) > 1)
        || text.replace("= ->", "").contains(" = ") && (!is_spaced || has_several_right)
}

/// Such a question has `>` and its options on the first line, and an item on each of the others.
fn is_ordering(text: &str) -> bool {
    text.starts_with('>') && text.contains('\n')
}

/// Gives each answer that is `1..5` or `3:2` its middle and its tolerance.
fn read_numbers(question: &mut Question, comma: Option<Comma>) -> Option<Problem> {
    let (is_numerical, mut problem) = (question.kind() == "numerical", None);
    for answer in question.xml.children.iter_mut().filter(|part| is_numerical && part.tag == "answer") {
        // Its `#` says that it is a number, as a tolerance would.
        let text = answer.content().replace(':', "±");
        let text = if text.contains('±') || text.contains("..") { text } else { text + "±0" };
        match Measure::of(&text, comma).filter(|measure| measure.unit.is_empty()) {
            _ if answer.content() == "*" => answer.children.push(Element::leaf("tolerance", 0)),
            Some(measure) => {
                *answer = measure.put_into(answer.clone());
                problem = problem.or(measure.doubt);
            }
            None => {
                let hint = "write `3.14`, `3.14:0.01` or `1..5`";
                return Some(Problem::new(0, "an answer of this question is no number", hint));
            }
        }
    }
    problem
}
