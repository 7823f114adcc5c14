//! Finds before any write what Moodle would refuse: a setting that its form does not take, or a file over its limit.

use mdl_core::question::Element;
use mdl_core::{Attr, CourseId, Destination, Item, Kind, Plan, Result, Step, Update, Value};
use mdl_moodle::over_limit;

use super::selection::Selection;
use super::{Status, Syncer};

/// Fails the status of each item whose step Moodle would refuse.
pub(super) async fn add(
    syncer: &Syncer,
    selection: &Selection<'_>,
    plan: &Plan,
    statuses: &mut [Status],
) -> Result<()> {
    for ((step, item), &index) in plan.steps.iter().zip(&selection.wanted.items).zip(&selection.indices) {
        let item = if let Step::Update { comparison, .. } = step { &*comparison.wanted } else { item };
        let course = selection.survey.as_ref().map(|survey| survey.course()).or(item.course);
        let (destination, found, sent) = match step {
            Step::Update { comparison, decision } => (
                Some(Destination::Existing(comparison.id())),
                Some(&*comparison.found),
                decision.send.clone(),
            ),
            Step::Add | Step::Create { .. } => {
                let destination = course.map(|course| Destination::New { course, section_number: 0 });
                (destination, None, item.attrs.keys().copied().collect())
            }
            _ => continue,
        };
        let checked = async {
            let course = found.and_then(|found| found.course).or(course);
            check_uploads(syncer, course, item, found, &sent).await?;
            let Some(destination) = destination else { return Ok(()) };
            let settings =
                item.attrs.iter().filter(|(attr, _)| attr.syntax().is_some() && sent.contains(attr));
            let attrs = settings.map(|(attr, value)| (*attr, value.clone())).collect();
            syncer.site.check(&Update { destination, kind: item.kind, attrs }).await
        };
        match checked.await {
            Err(error) if error.is_general() => return Err(error),
            Err(error) => {
                (statuses[index].creation, statuses[index].comparison) = (None, None);
                statuses[index].fail(selection.modules[index], error.into());
            }
            Ok(()) => {}
        }
    }
    Ok(())
}

/// Fails if `sent` of `item` takes an upload that is too large. What `found` has already is not uploaded again.
pub(super) async fn check_uploads(
    syncer: &Syncer,
    course: Option<CourseId>,
    item: &Item,
    found: Option<&Item>,
    sent: &[Attr],
) -> Result<()> {
    let largest = sent.iter().flat_map(|&attr| uploads(item, found, attr)).max_by_key(|(_, size)| *size);
    let Some((name, size)) = largest else { return Ok(()) };
    match syncer.site.upload_limit(course).await? {
        Some(limit) if size > limit => Err(over_limit(&name, size, Some(limit))),
        _ => Ok(()),
    }
}

/// The name and size of each.
fn uploads(item: &Item, found: Option<&Item>, attr: Attr) -> Vec<(String, u64)> {
    match (attr, &item.attrs[&attr]) {
        (Attr::Files(area), Value::Files(files)) => {
            let present = found.map_or(&[][..], |found| found.known_files(area));
            let new = files.iter().filter(|file| !present.iter().any(|old| file.could_be(old)));
            new.map(|file| (file.name.clone(), file.size)).collect()
        }
        (_, Value::Questions(questions)) if found.is_none() => {
            let of_question = |question: &mdl_core::question::Question| match item.kind {
                // A quiz's question is uploaded as XML that holds its files.
                Kind::QUIZ => vec![(question.name(), question.xml.to_string().len() as u64)],
                _ => embedded_files(&question.xml),
            };
            questions.list.iter().flat_map(of_question).collect()
        }
        _ => Vec::new(),
    }
}

fn embedded_files(part: &Element) -> Vec<(String, u64)> {
    if part.tag == "file" {
        let base64 = part.text.trim_end_matches('=').len() as u64;
        return vec![(part.get("name").into(), base64 * 3 / 4)];
    }
    part.children.iter().flat_map(embedded_files).collect()
}
