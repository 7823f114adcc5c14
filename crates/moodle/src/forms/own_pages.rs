//! The settings that Moodle has on other pages than an item's form: overrides, a rubric, and the gradebook's weights.

use mdl_core::term::{Overrides, Rubric};
use mdl_core::{Attr, Destination, Item, Kind, ModuleId, RemoteId, Setting, Syntax, Update, Value};

use super::edit::EditForm;
use super::{Forms, gradebook, overrides, questions, rubric};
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
    let Destination::Existing(RemoteId::Module(id)) = update.destination else {
        return gradebook::check_weights(forms, edit.course, update).await;
    };
    questions::refuse_regrading(forms, id, edit, update).await?;
    if let Some(Value::Line(value)) = update.attrs.get(&Attr::RUBRIC) {
        rubric::refuse_regrading(forms, id, edit, value).await?;
    }
    if let Some(attr) = update.attrs.keys().find(|attr| attr.syntax() == Some(Syntax::Category)) {
        let items = gradebook::read(&forms.session, edit.course).await?.items;
        let own: Vec<_> = items.iter().filter(|item| item.module == Some(id.0)).map(|item| item.id).collect();
        gradebook::refuse_regrading(forms, edit.course, &own, &format!("`{attr}`")).await?;
    }
    Ok(())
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
