//! An assignment's `::: rubric`, which leaves its text and goes to Moodle as its rubric.

use mdl_base::diagnostic::{Diagnostic, Severity};
use mdl_base::pattern;
use mdl_core::question::{number, spell};
use mdl_core::term::{Criterion, Rubric};
use pulldown_cmark::{Event, Options, Parser, Tag, TagEnd};

use super::{Form, Judged};

const HINT: &str =
    "give it one table, with the points of each level in its head and a row for each criterion";

/// `prose` is the text with its code and what is private overwritten.
pub(super) fn find(text: &str, prose: &str, judged: &mut Judged) {
    let blocks = pattern!(r"(?mi)^:::+ *\{?\.?rubric\}? *\n((?s:.*?))^:::+ *$").captures_iter(prose);
    for (whole, body) in blocks.filter_map(|found| Some((found.get_match().range(), found.get(1)?.range()))) {
        let is_public = |(at, _): &(usize, char)| {
            !judged.withheld.iter().any(|own| own.range.contains(&(body.start + at)))
        };
        let public: String = text[body.clone()].char_indices().filter(is_public).map(|(_, c)| c).collect();
        let problem = match read(&public) {
            Some(Ok(rubric)) if judged.rubric.is_none() => {
                judged.rubric = Some(rubric);
                judged.withhold(whole.clone(), whole.start..whole.start, Form::Rubric);
                continue;
            }
            Some(Ok(_)) => "an assignment has only one rubric".into(),
            Some(Err(problem)) => problem,
            None => {
                judged.warn(
                    Severity::Warning,
                    whole.start,
                    "this is shown as a box, and is no rubric in Moodle",
                    HINT,
                );
                continue;
            }
        };
        judged.problems.push((whole.start, Diagnostic::error(problem).hint(HINT)));
    }
}

/// `None` unless it is a table with points in its head.
fn read(markdown: &str) -> Option<Result<Rubric, String>> {
    let (mut rows, mut is_in_table) = (Vec::<Vec<String>>::new(), false);
    for event in Parser::new_ext(markdown, Options::ENABLE_TABLES) {
        match event {
            Event::Start(Tag::Table(_)) if rows.is_empty() => is_in_table = true,
            _ if !is_in_table => return None,
            Event::End(TagEnd::Table) => is_in_table = false,
            Event::Start(Tag::TableHead | Tag::TableRow) => rows.push(Vec::new()),
            Event::Start(Tag::TableCell) => rows.last_mut()?.push(String::new()),
            Event::InlineHtml(tag) if tag.starts_with("<br") => rows.last_mut()?.last_mut()?.push('\n'),
            Event::Text(words) | Event::Code(words) | Event::InlineHtml(words) => {
                *rows.last_mut()?.last_mut()? += &words
            }
            _ => {}
        }
    }
    let (head, rows) = rows.split_first()?;
    let points = |cell: &String| {
        number(
            &pattern!(r"^(-?[0-9]+(?:[.,][0-9]{1,2})?)(?: *\pL+\.?)?$").captures(cell.trim())?[1]
                .replace(',', "."),
        )
    };
    let head: Vec<_> = head.iter().skip(1).map(points).collect::<Option<_>>()?;
    let criterion = |row: &Vec<String>| {
        let level = |(cell, &points): (&String, &f64)| match pattern!(r"(?s)^(.*?) *\{(-?[0-9.]+)\}$")
            .captures(cell.trim())
        {
            Some(own) => Some((number(&own[2])?, own[1].to_owned())),
            None => Some((points, cell.trim().to_owned())).filter(|(_, text)| !text.is_empty()),
        };
        let (name, mut levels) =
            (row[0].trim().to_owned(), Vec::from_iter(row[1..].iter().zip(&head).filter_map(level)));
        levels.sort_by(|a, b| a.0.total_cmp(&b.0));
        match () {
            () if name.is_empty() => Err("a row of this rubric has no criterion".into()),
            () if levels.len() < 2 => {
                Err(format!("`{name}` has fewer than two levels, which Moodle refuses"))
            }
            () => Ok(Criterion { name, levels }),
        }
    };
    let criteria = rows.iter().map(criterion).collect::<Result<Vec<_>, _>>();
    Some(criteria.and_then(|all| {
        if all.is_empty() { Err("this rubric has no criterion".into()) } else { Ok(Rubric(all)) }
    }))
}

/// The block that reads as `rubric`.
pub fn to_markdown(rubric: &Rubric) -> String {
    let widest = rubric.0.iter().map(|own| &own.levels).rev().max_by_key(|levels| levels.len());
    let head: Vec<_> = widest.into_iter().flatten().map(|(points, _)| points.round()).collect();
    let escaped = |text: &str| pattern!(r"[\\|*_`\[<&%]|\{$").replace_all(text, r"\$0").replace('\n', "<br>");
    let row =
        |first: String, cells: Vec<String>| format!("| {} |\n", [vec![first], cells].concat().join(" | "));
    let criterion = |own: &Criterion| {
        let cell = |(rank, usual): (usize, &f64)| match own.levels.get(rank) {
            Some((points, text)) if points == usual && !text.ends_with('}') => escaped(text),
            Some((points, text)) => format!("{} {{{}}}", escaped(text), spell(*points)),
            None => String::new(),
        };
        row(escaped(&own.name), head.iter().enumerate().map(cell).collect())
    };
    let rows: String = rubric.0.iter().map(criterion).collect();
    let top = row("Criterion".into(), head.iter().copied().map(spell).collect());
    format!("::: rubric\n{top}{}|\n{rows}:::", "|---".repeat(head.len() + 1))
}

#[cfg(test)]
mod tests {
    use super::super::{Rules, judge};
    use super::*;

    #[test]
    fn a_rubric_reads_back_from_its_block() {
        let rubric = Rubric::parse(
            r#"[{"name":"A | *b*","levels":[[0,"100%% no"],[1.5,"x {2}"],[4,"two\nlines <b>"]]},{"name":"C","levels":[[0,"`d`"],[7,"e_f_"]]}]"#,
        );
        let judged = judge(&to_markdown(&rubric), &Rules { reads_rubric: true, ..Rules::default() });
        assert_eq!((judged.rubric, judged.problems.len()), (Some(rubric), 0));
    }
}
