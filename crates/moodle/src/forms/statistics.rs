//! Reads a quiz's statistics report, which has totals and no student's name.

use mdl_core::ModuleId;
use scraper::{ElementRef, Html};

use super::page::{selector, words};
use super::session::Session;
use crate::{QuestionTotals, ResponseTotal, Result};

/// With a single attempt, the table lacks the facility and the deviation.
const ALL_COLUMNS: usize = 12;
const NAME: usize = 3;

struct Row {
    totals: QuestionTotals,
    /// The query of the page with its responses, or with the questions of a random slot.
    link: Option<String>,
    is_summary: bool,
}

/// Of the attempts that count for the grade. Each version of a question that was drawn at random has a row of its own.
pub async fn read(session: &Session, quiz: ModuleId) -> Result<Vec<QuestionTotals>> {
    let report = format!("/mod/quiz/report.php?id={quiz}&mode=statistics&group=0");
    // Moodle keeps the figures for an hour after an attempt, unless its button says otherwise.
    session.act(&report, &[("recalculate", "1".into())]).await?;
    let (mut found, mut slot) = (Vec::<Row>::new(), None);
    for row in rows(&session.page(&report).await?) {
        match row.link.as_ref().filter(|_| row.is_summary) {
            None => {
                slot = row.totals.discrimination;
                found.push(row);
            }
            Some(link) => {
                let drawn = rows(&session.page(&format!("{report}&{link}")).await?);
                let drawn = drawn
                    .into_iter()
                    .filter(|own| own.link.as_ref().is_some_and(|link| link.starts_with("qid=")));
                for own in drawn {
                    // Several slots may draw from one group.
                    if found.iter().all(|old| old.link != own.link) {
                        found.push(Row {
                            totals: QuestionTotals { discrimination_of_slot: slot, ..own.totals },
                            ..own
                        });
                    }
                }
            }
        }
    }
    for row in &mut found {
        if let Some(link) = row.link.as_ref().filter(|_| row.totals.facility != Some(1.0)) {
            // Moodle fails on a question whose newest version nobody has answered.
            match session.page(&format!("{report}&{link}")).await {
                Ok(page) => row.totals.responses = responses(&page),
                Err(error) if error.is_general() => return Err(error),
                Err(_) => {}
            }
        }
    }
    Ok(found.into_iter().map(|row| row.totals).collect())
}

/// `12.50%` or `12,50%` as 0.125.
fn share(cell: &str) -> Option<f64> {
    let digits = cell.replace(',', ".").replace(|c: char| !c.is_ascii_digit() && !".-".contains(c), "");
    format!("{digits}e-2").parse().ok()
}

fn rows(page: &str) -> Vec<Row> {
    let one = |row: ElementRef<'_>| {
        let cells: Vec<_> = row.child_elements().collect();
        let texts: Vec<_> = cells.iter().map(|cell| words(*cell)).collect();
        let link = cells.get(NAME)?.select(&selector("a[href]")).find_map(|link| {
            let mut query = link.attr("href")?.split(['?', '&']);
            query.rfind(|part| part.starts_with("qid=") || part.starts_with("slot=")).map(String::from)
        });
        let is_summary = row.value().classes().any(|class| class == "quiz_statistics-summaryrow");
        let totals = QuestionTotals {
            name: texts[NAME].clone(),
            attempts: if is_summary { 0 } else { texts.get(NAME + 1)?.parse().ok()? },
            facility: texts.get(NAME + 2).filter(|_| texts.len() == ALL_COLUMNS).and_then(|cell| share(cell)),
            discrimination: share(&texts[texts.len() - 2]),
            ..QuestionTotals::default()
        };
        Some(Row { totals, link, is_summary })
    };
    Html::parse_document(page).select(&selector("#questionstatistics > tbody > tr")).filter_map(one).collect()
}

fn responses(page: &str) -> Vec<ResponseTotal> {
    let mut first = String::new();
    let one = |row: ElementRef<'_>| {
        let cells: Vec<_> = row.child_elements().map(words).collect();
        let [labels @ .., credit, count, _frequency] = &cells[..] else { return None };
        // Moodle leaves a cell empty that repeats the one above.
        labels
            .first()
            .filter(|label| !label.is_empty())
            .into_iter()
            .for_each(|label| first.clone_from(label));
        let text = labels.last().filter(|text| !text.is_empty())?.clone();
        Some(ResponseTotal { part: first.clone(), text, credit: share(credit)?, count: count.parse().ok()? })
    };
    Html::parse_document(page)
        .select(&selector(".quizresponseanalysis > tbody > tr"))
        .filter_map(one)
        .collect()
}
