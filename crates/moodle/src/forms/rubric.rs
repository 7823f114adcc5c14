//! An assignment's rubric. Criteria and levels keep their ids, since those are what students' marks refer to.

use mdl_core::question::{number, spell};
use mdl_core::term::{Criterion, Rubric};
use mdl_core::{ModuleId, Setting};

use super::edit::EditForm;
use super::form::Form;
use super::settings::OTHER;
use super::{Forms, gradebook, submit};
use crate::reply::unexpected;
use crate::{Error, Fault, Result};

const SCRIPT: &str = "/grade/grading/form/rubric/edit.php";
const CRITERIA: &str = "rubric[criteria]";
const REGRADE: &str = "rubric[regrade]";
/// Starts the id of a criterion or a level that Moodle has yet to store.
const NEW: &str = "NEWID";

/// A criterion with its id, and those of its levels.
type Stored = (String, Criterion, Vec<String>);

async fn open(forms: &Forms, edit: &EditForm) -> Result<Form> {
    let path =
        format!("/grade/grading/manage.php?contextid={}&component=mod_assign&area=submissions", edit.context);
    let page = forms.session.page(&path).await?;
    let area =
        page.split_once(&format!("{SCRIPT}?areaid=")).and_then(|(_, rest)| rest.split(['"', '&']).next());
    let area: u64 = area.and_then(|id| id.parse().ok()).ok_or_else(|| unexpected("a rubric"))?;
    let page = forms.session.page(&format!("{SCRIPT}?areaid={area}")).await?;
    Form::find(&page, "[name=saverubric]").ok_or_else(|| unexpected("a rubric"))
}

fn stored(form: &Form) -> Vec<Stored> {
    let ids = |start: &str, end: &str| {
        let ids = form
            .controls()
            .iter()
            .filter_map(|own| own.name.strip_prefix(start)?.strip_prefix('[')?.strip_suffix(end));
        ids.filter(|id| id.parse::<u64>().is_ok()).map(String::from).collect::<Vec<_>>()
    };
    let text = |name: String| form.value(&name).unwrap_or_default().replace('\r', "").trim().to_owned();
    let criterion = |id: String| {
        let start = format!("{CRITERIA}[{id}][levels]");
        let level = |id: String| {
            let points = number(&text(format!("{start}[{id}][score]")).replace(',', ".")).unwrap_or(0.0);
            ((points, text(format!("{start}[{id}][definition]"))), id)
        };
        let mut levels: Vec<_> = ids(&start, "][score]").into_iter().map(level).collect();
        levels.sort_by(|((a, _), _), ((b, _), _)| a.total_cmp(b));
        let (name, (levels, level_ids)) =
            (text(format!("{CRITERIA}[{id}][description]")), levels.into_iter().unzip());
        (id, Criterion { name, levels }, level_ids)
    };
    ids(CRITERIA, "][description]").into_iter().map(criterion).collect()
}

fn is_active(edit: &EditForm) -> bool {
    edit.form.value(Setting::RUBRIC.form_name) == Some("rubric")
}

/// `None` if the site has no rubrics.
pub async fn read(forms: &Forms, edit: &EditForm) -> Result<Option<String>> {
    if !is_active(edit) {
        let method = edit.form.value(Setting::RUBRIC.form_name);
        return Ok(method.map(|method| if method.is_empty() { "" } else { OTHER }.into()));
    }
    let criteria = stored(&open(forms, edit).await?).into_iter().map(|(_, criterion, _)| criterion);
    Ok(Some(Rubric(criteria.collect()).to_string()))
}

/// For each of `new`, the index of the one of `old` that it is: the one that is the same by some test, or else the one in its place.
fn paired<T>(old: &[T], new: &[T], tests: &[fn(&T, &T) -> bool]) -> Vec<Option<usize>> {
    let mut pairs = vec![None; new.len()];
    for is_same in tests {
        for (index, own) in new.iter().enumerate() {
            let is_free = |other: &usize| !pairs.contains(&Some(*other)) && is_same(&old[*other], own);
            pairs[index] = pairs[index].or((0..old.len()).find(is_free));
        }
    }
    for index in (0..new.len()).filter(|_| old.len() == new.len()) {
        pairs[index] = pairs[index].or(Some(index).filter(|index| !pairs.contains(&Some(*index))));
    }
    pairs
}

/// Whether two words of their names start alike.
fn is_renamed(old: &Criterion, new: &Criterion) -> bool {
    let starts = |name: &str| -> Vec<String> {
        let words = name.split(|c: char| !c.is_alphabetic()).filter(|word| word.chars().count() > 4);
        words.map(|word| word.to_lowercase().chars().take(5).collect()).collect()
    };
    starts(&old.name).iter().any(|own| starts(&new.name).contains(own))
}

/// The fields for `rubric`, and whether any mark would come out otherwise with it.
fn fields(old: &[Stored], rubric: &Rubric) -> (Vec<(String, String)>, bool) {
    let criteria: Vec<_> = old.iter().map(|(_, criterion, _)| criterion.clone()).collect();
    let pairs =
        paired(&criteria, &rubric.0, &[|a, b| a.name == b.name, is_renamed, |a, b| a.levels == b.levels]);
    let (mut fields, mut changes_marks) = (Vec::new(), old.len() != rubric.0.len());
    for (rank, (criterion, pair)) in rubric.0.iter().zip(pairs).enumerate() {
        let old = pair.map(|index| &old[index]);
        let start =
            format!("{CRITERIA}[{}]", old.map_or(format!("{NEW}{}", rank + 1), |(id, ..)| id.clone()));
        let (levels, ids) = old.map_or((&[][..], &[][..]), |(_, old, ids)| (&old.levels, ids));
        // With its name and all its words replaced, it is another criterion in the same place.
        changes_marks |= levels.len() != criterion.levels.len()
            || old.is_some_and(|(_, old, _)| old.name != criterion.name && old.levels != criterion.levels);
        fields.push((format!("{start}[description]"), criterion.name.clone()));
        fields.push((format!("{start}[sortorder]"), (rank + 1).to_string()));
        let pairs = paired(levels, &criterion.levels, &[|a, b| a == b, |a, b| a.1 == b.1, |a, b| a.0 == b.0]);
        for (rank, ((points, text), pair)) in criterion.levels.iter().zip(pairs).enumerate() {
            changes_marks |= pair.is_none_or(|index| levels[index].0 != *points);
            let id = pair.map_or(format!("{NEW}{rank}"), |index| ids[index].clone());
            fields.push((format!("{start}[levels][{id}][definition]"), text.clone()));
            fields.push((format!("{start}[levels][{id}][score]"), spell(*points)));
        }
    }
    (fields, changes_marks)
}

/// Fails if students have grades by other rules than `value`.
pub async fn refuse_regrading(forms: &Forms, id: ModuleId, edit: &EditForm, value: &str) -> Result<()> {
    if is_active(edit) && !fields(&stored(&open(forms, edit).await?), &Rubric::parse(value)).1 {
        return Ok(());
    }
    let items = gradebook::read(&forms.session, edit.course).await?.items;
    let own: Vec<_> = items.iter().filter(|item| item.module == Some(id.0)).map(|item| item.id).collect();
    gradebook::refuse_regrading(forms, edit.course, &own, "the rubric").await
}

/// The assignment's form has been saved with the rubric as its method.
pub async fn write(forms: &Forms, edit: &EditForm, rubric: &Rubric) -> Result<()> {
    let mut form = open(forms, edit).await?;
    let (fields, changes_marks) = fields(&stored(&form), rubric);
    let old: Vec<_> = form
        .controls()
        .iter()
        .map(|own| own.name.clone())
        .filter(|name| name.starts_with(CRITERIA))
        .collect();
    old.iter().for_each(|name| form.remove(name));
    fields.iter().for_each(|(name, value)| form.set(name, value));
    // With 1, Moodle asks the marker to look at each student's rubric again. With neither, it saves only if nobody is marked.
    let is_guarded = changes_marks && !forms.may_change_marking.load(std::sync::atomic::Ordering::Relaxed);
    if !is_guarded {
        form.set(REGRADE, if changes_marks { "1" } else { "0" });
    }
    if form.value("name") == Some("") {
        form.set("name", edit.name().unwrap_or("Rubric"));
    }
    let reply = forms.session.submit(SCRIPT, &form.submission("saverubric")).await?;
    // The gradebook lacks marks that are anonymous, or not yet released.
    if is_guarded && reply.body.contains(&format!("name=\"{REGRADE}\"")) {
        let error = Error::new(Fault::Refused, "the rubric is held, since students have been marked by it");
        return Err(error.hint("`mdl push --change-marking` sends it"));
    }
    submit::outcome_of_other(&forms.session, SCRIPT, reply, "saverubric").await
}

#[cfg(test)]
mod tests {
    use super::*;

    fn criterion(name: &str, levels: &[(f64, &str)]) -> Criterion {
        Criterion {
            name: name.into(),
            levels: levels.iter().map(|&(points, text)| (points, text.into())).collect(),
        }
    }

    #[test]
    fn words_and_order_change_no_mark_and_points_do() {
        let (method, report) = (
            criterion("Method", &[(0.0, "No"), (2.0, "Yes")]),
            criterion("Report", &[(0.0, "Bad"), (4.0, "Good")]),
        );
        let ids = |a: &str, b: &str| vec![a.to_owned(), b.into()];
        let old =
            [("1".into(), method.clone(), ids("11", "12")), ("2".into(), report.clone(), ids("21", "22"))];
        let (swapped, changes) =
            fields(&old, &Rubric(vec![report.clone(), criterion("Method", &[(0.0, "None"), (2.0, "Yes")])]));
        assert!(
            !changes
                && swapped.contains(&("rubric[criteria][1][levels][11][definition]".into(), "None".into()))
        );
        assert!(
            !fields(&old, &Rubric(vec![Criterion { name: "Way".into(), ..method.clone() }, report.clone()]))
                .1
        );
        for other in [
            criterion("Report", &[(0.0, "Bad"), (5.0, "Good")]),
            criterion("Style", &[(0.0, "Dull"), (4.0, "Fine")]),
        ] {
            assert!(fields(&old, &Rubric(vec![method.clone(), other])).1);
        }
        let reworded =
            ["Written report", "Methodology"].map(|name| criterion(name, &[(0.0, "a"), (1.0, "b")]));
        let described = ("rubric[criteria][2][description]".into(), "Written report".into());
        assert!(fields(&old, &Rubric(reworded.into())).0.contains(&described));
        assert!(fields(&old, &Rubric(vec![method])).1);
    }
}
