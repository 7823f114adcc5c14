//! Recognises the answers of questions where no question holds them.

use mdl_base::pattern;

use super::text::without_code;

const TICK: &str = r"^[ \t>]*(?:[-*+]|[0-9]+[.)])? *\[ *[xX*✓] *\](?:[^(\[:]|$)";
/// Answers as other tools and people write them.
const FOREIGN: &str = r"^[ \t>]*(?:[-*+] *\([xX*]\) |[*_]*(?:(?:(?:Correct|Right|Model|Sample|Expected) [aA]|A)nswer|ANSWER|Solution|(?:Richtige )?Antwort|(?:Musterl|L)ösung|Réponse|Respuesta|Solución)[*_]* ?:[*_ ]*[^\s_*.…{])";

/// The first line of a quiz's text that gives an answer away. Its formulas have to be masked.
pub fn first_in(text: &str) -> Option<usize> {
    lines(text).find_map(|(at, line)| {
        // `== 42` has a sign too many. `==marked==`, `=> so` and an underline are no answers.
        let is_typed = line.trim_start().strip_prefix('=').is_some_and(|rest| {
            let rest = rest.strip_prefix("= ").filter(|rest| !rest.contains("==")).unwrap_or(rest);
            !rest.trim().is_empty() && !rest.starts_with(['=', '>'])
        });
        (is_typed
            || line.contains([':', '(']) && pattern!(FOREIGN).is_match(&line)
            || line.contains(['x', 'X', '*', '✓']) && line.contains('[') && pattern!(TICK).is_match(&line))
        .then_some(at)
    })
}

/// The same of a text that is no question at all, so that gaps and pairs count too.
pub fn first_outside_questions(text: &str) -> Option<usize> {
    let is_pair = |line: &str| {
        line.trim_start().starts_with(['-', '*', '+']) && (line.contains(" -> ") || line.contains(" → "))
    };
    let lines: Vec<_> = lines(text).collect();
    let gap = lines
        .iter()
        .find(|(_, line)| line.contains("{{") && pattern!(r"\{\{[^\s<%{][^\n]*\}\}").is_match(line));
    let pairs = lines.windows(2).find(|two| two.iter().all(|(_, line)| is_pair(line))).map(|two| &two[0]);
    let title = lines.iter().find(|(_, line)| {
        line.ends_with('}') && pattern!(r"\{[^{}]*\b(?:points=[0-9]|type=essay)").is_match(line)
    });
    gap.into_iter().chain(pairs).chain(title).map(|(at, _)| *at).chain(first_in(text)).min()
}

/// Where a text that is not marked as a quiz reads as one. With `has_quiz_keys`, any answer does.
pub fn reads_as_quiz(text: &str, has_quiz_keys: bool) -> Option<usize> {
    if !text.contains("## ") || !["[x]", "[X]", "\n= ", "{{", " -> "].iter().any(|mark| text.contains(mark)) {
        return None;
    }
    if has_quiz_keys || text.contains("{points=") {
        return first_outside_questions(text);
    }
    let lines: Vec<_> = lines(text).filter(|(_, line)| !line.trim().is_empty()).collect();
    let is_choice = |line: &str| {
        ["- [", "* [", "+ ["].iter().any(|start| line.starts_with(start)) && line.get(4..6) == Some("] ")
    };
    let answers_question = |(index, (at, line)): (usize, &(usize, String))| {
        let after = &lines[index + 1..];
        let choices: Vec<_> =
            after.iter().take_while(|(_, line)| is_choice(line) || line.starts_with(' ')).collect();
        let has = |mark: &[&str]| {
            choices.iter().any(|(_, line)| mark.iter().any(|mark| line.get(2..5) == Some(mark)))
        };
        let is_answered = has(&["[x]", "[X]"]) && has(&["[ ]"])
            || after.first().is_some_and(|(_, line)| line.starts_with("= "));
        (is_answered && text[..*at + line.len()].contains("## ")).then(|| after[0].0)
    };
    // A list of things to do follows a heading or a colon.
    let asks = |line: &str| {
        line.trim_end().ends_with(['?', '.']) && !is_choice(line) && !line.starts_with(' ')
            || pattern!(r"^(?i:which|what|select|choose|pick|mark)\b").is_match(line)
    };
    let gap = lines.iter().find(|(_, line)| {
        line.contains("{{") && pattern!(r"\{\{(\*[^{}|]+\||[^{}]+\|\*)[^{}]+\}\}").is_match(line)
    });
    let asked = lines.iter().enumerate().filter(|(_, (_, line))| asks(line));
    asked.filter_map(answers_question).chain(gap.map(|(at, _)| *at)).min()
}

/// Without code.
fn lines(text: &str) -> impl Iterator<Item = (usize, String)> {
    let (masked, mut at) = (without_code(text), 0);
    std::iter::from_fn(move || {
        let line = masked[at..].split_inclusive('\n').next()?;
        at += line.len();
        Some((at - line.len(), line.trim_end_matches('\n').to_owned()))
    })
}
