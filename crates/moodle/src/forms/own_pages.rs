//! The settings that Moodle has on other pages than an item's form: overrides, a rubric, and the gradebook's weights.

use mdl_core::term::{Overrides, Rubric};
use mdl_core::{Attr, Destination, Item, Kind, ModuleId, RemoteId, Setting, Syntax, Update, Value};

use super::edit::EditForm;
use super::{Forms, gradebook, overrides, questions, rubric, settings};
use crate::Result;

pub async fn read(forms: &Forms, edit: &EditForm, found: &mut Item) -> Result<()> {
    let (kind, has) = (edit.kind, |attr| edit.kind.attrs().any(|own| own == attr));
    if kind == Kind::SECTION {
        for (category, weight) in gradebook::weights(&forms.session, edit.course).await? {
            found.set(Attr::Setting(Setting::weight(&category)), Value::Line(weight.to_string()));
        }
    }
    if let Some(RemoteId::Module(id)) = found.id.filter(|_| has(Attr::OVERRIDES)) {
        found.set(Attr::OVERRIDES, Value::Line(overrides::read(forms, id, edit).await?.to_string()));
    }
    if has(Attr::RUBRIC) {
        found.attrs.extend(rubric::read(forms, edit).await?.map(|value| (Attr::RUBRIC, Value::Line(value))));
    }
    Ok(())
}

/// Fails if `update` would change grades that students have.
pub async fn refuse_regrading(forms: &Forms, edit: &EditForm, update: &Update) -> Result<()> {
    check_dropping(forms, edit, update).await?;
    let Destination::Existing(RemoteId::Module(id)) = update.destination else {
        return gradebook::check_weights(forms, edit.course, update).await;
    };
    questions::refuse_regrading(forms, id, edit, update).await?;
    if let Some(Value::Line(value)) = update.attrs.get(&Attr::RUBRIC) {
        rubric::refuse_regrading(forms, id, edit, value).await?;
    }
    // A quiz with no attempts may have marks that were typed into the gradebook.
    let regrades = |attr: &&Attr| {
        matches!(attr, Attr::Setting(own) if own.form_name.starts_with("gradecat"))
            || questions::is_grade_of_existing_quiz(update, **attr)
    };
    if let Some(attr) = update.attrs.keys().find(regrades) {
        let items = gradebook::read(&forms.session, edit.course).await?.items;
        let own: Vec<_> = items.iter().filter(|item| item.module == Some(id.0)).map(|item| item.id).collect();
        gradebook::refuse_regrading(forms, edit.course, &own, &format!("`{attr}`")).await?;
    }
    Ok(())
}

async fn check_dropping(forms: &Forms, edit: &EditForm, update: &Update) -> Result<()> {
    let grade = edit.kind.settings().find(|own| own.syntax == Syntax::Grade);
    let category = edit.kind.settings().find(|own| own.syntax == Syntax::Category);
    let Some((grade, category)) = grade.zip(category) else { return Ok(()) };
    // Under `settings`, the category goes by its name in the form.
    let sent = |setting: &Setting| {
        update.attrs.iter().find_map(|pair| match pair {
            (Attr::Setting(own), Value::Line(line)) if own.form_name == setting.form_name => {
                Some(line.clone())
            }
            _ => None,
        })
    };
    let module = if let Destination::Existing(id) = update.destination { Some(id.number()) } else { None };
    if sent(category).is_none() && (module.is_none() || sent(grade).is_none()) {
        return Ok(());
    }
    let id = sent(category).map_or(edit.form.number(category.form_name), |name| {
        settings::category_id(&edit.form, category, &name).or(name.parse().ok())
    });
    let maximum = sent(grade)
        .or_else(|| settings::get(&edit.form, grade))
        .and_then(|own| if own == Setting::NONE { Some(0.0) } else { own.parse().ok() });
    match id.zip(maximum) {
        Some((id, maximum)) => gradebook::check_dropping(forms, edit.course, module, id, maximum).await,
        None => Ok(()),
    }
}

/// After the module's form has been saved.
pub async fn write(forms: &Forms, id: ModuleId, edit: &EditForm, update: &Update) -> Result<()> {
    let value = |attr| if let Value::Line(line) = update.attrs.get(&attr)? { Some(line) } else { None };
    if let Some(value) = value(Attr::OVERRIDES) {
        overrides::write(forms, id, edit, &Overrides::parse(value)).await?;
    }
    match value(Attr::RUBRIC).map(|value| Rubric::parse(value)).filter(|rubric| !rubric.0.is_empty()) {
        Some(wanted) => rubric::write(forms, edit, &wanted).await,
        None => Ok(()),
    }
}
