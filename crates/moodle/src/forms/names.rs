//! The ids that a course has for what the files name: groups, graded activities and categories of the gradebook.

use chrono_tz::Tz;
use mdl_base::diagnostic::Diagnostic;
use mdl_base::notices;
use mdl_core::term::{Groups, Overrides};
use mdl_core::{Attr, CourseId, Syntax, Update, Value};
use serde_json::json;

use super::edit::EditForm;
use super::form::Form;
use super::gradebook::{self, Gradebook};
use super::restrictions::{Condition, Restrictions, required_grades};
use super::{Forms, settings, submit, zone};
use crate::reply::{list, name, number, unexpected};
use crate::{Error, Fault, Result};

/// Each part is read when it is first needed.
#[derive(Clone, Default)]
pub struct Names {
    /// That of the course's dates.
    pub zone: Option<Tz>,
    pub groups: Vec<(u64, String)>,
    pub gradebook: Gradebook,
}

/// What becomes of a group or a category that the course lacks.
#[derive(Clone, Copy, PartialEq)]
pub enum Missing {
    Create,
    /// For a dry run.
    Assume,
}

impl Names {
    pub fn group(&self, id: u64) -> Option<&str> {
        self.groups.iter().find(|(own, _)| *own == id).map(|(_, name)| &**name)
    }

    pub fn group_id(&self, name: &str) -> Result<u64> {
        only("group", name, self.groups.iter().filter(|(_, own)| own == name).map(|(id, _)| *id))
    }

    pub fn module_of(&self, item: u64) -> Option<u64> {
        self.gradebook
            .items
            .iter()
            .find(|own| own.id == item)?
            .module
            .filter(|&cm| self.item_of(cm) == Some(item))
    }

    pub fn item_of(&self, module: u64) -> Option<u64> {
        self.gradebook.items.iter().find(|own| own.module == Some(module)).map(|own| own.id)
    }

    /// Enough to read the restrictions of `edit`, and to fill `update` in.
    pub async fn read(forms: &Forms, edit: &EditForm, update: Option<(&Update, Missing)>) -> Result<Self> {
        let values = update.iter().flat_map(|(update, _)| &update.attrs).filter_map(|pair| match pair {
            (Attr::Setting(setting), Value::Line(value)) if !value.is_empty() => Some((*setting, &**value)),
            _ => None,
        });
        let (values, course, session): (Vec<_>, _, _) = (values.collect(), edit.course, &forms.session);
        let of = |syntax| values.iter().filter(move |(setting, _)| setting.syntax == syntax);
        let conditions = Restrictions::of_form(&edit.form).unwrap_or_default().0;
        let has = |such: &dyn Fn(&Condition) -> bool| conditions.iter().any(|(own, _)| such(own));
        let mut all = forms.names.lock().await;
        let known = all.entry(course).or_default();

        if of(Syntax::Window).next().is_some()
            || has(&|own| matches!(own, Condition::From(_) | Condition::Until(_)))
        {
            known.zone = match session.zones().map(|zones| zones.course).or(known.zone) {
                None => zone::of_user(session, course, None).await?,
                zone => zone,
            };
        }
        let mut groups: Vec<_> = of(Syntax::Groups).flat_map(|(_, value)| Groups::parse(value).0).collect();
        groups.extend(of(Syntax::Overrides).flat_map(|(_, value)| Overrides::parse(value).0.into_keys()));
        let lacks = |known: &Self, name: &str| known.groups.iter().all(|(_, own)| own != name);
        if groups.iter().any(|name| lacks(known, name))
            || has(
                &|own| matches!(own, Condition::Member(ids) if ids.iter().any(|id| known.group(*id).is_none())),
            )
        {
            known.groups = read_groups(forms, course).await?;
        }
        let categories = of(Syntax::Category)
            .filter(|(setting, name)| settings::category_id(&edit.form, setting, name).is_none());
        let categories: Vec<_> = categories.map(|(_, name)| *name).collect();
        let mut graded = of(Syntax::RequiredGrades).flat_map(|(_, value)| required_grades(value));
        if categories.iter().any(|name| !known.gradebook.has(name))
            || graded.any(|(cm, _)| known.item_of(cm).is_none())
            || has(&|own| matches!(own, Condition::Grade(item, _) if known.module_of(*item).is_none()))
        {
            known.gradebook = gradebook::read(session, course).await?;
        }

        let (mut names, creates) =
            (known.clone(), update.is_some_and(|(_, missing)| missing == Missing::Create));
        for group in groups {
            if !lacks(&names, &group) {
                continue;
            }
            let letters = |name: &str| name.to_lowercase().replace(|c: char| !c.is_alphanumeric(), "");
            let near = names.groups.iter().map(|(_, own)| own).find(|own| letters(own) == letters(&group));
            let warning = Diagnostic::warning(format!(
                "the group `{group}` {} created, with no members",
                if creates { "is" } else { "would be" }
            ));
            let near = near.map(|near| format!(", unless you meant `{near}`")).unwrap_or_default();
            notices::problem(&warning.hint(format!("add its members in Moodle{near}")));
            if creates {
                create_group(forms, course, &group).await?;
                known.groups = read_groups(forms, course).await?;
                names.groups.clone_from(&known.groups);
            } else {
                names.groups.push((0, group));
            }
        }
        for category in categories {
            if names.gradebook.has(category) {
            } else if creates {
                known.gradebook = gradebook::add_category(session, course, category).await?;
                names.gradebook.clone_from(&known.gradebook);
            } else {
                names
                    .gradebook
                    .categories
                    .push(gradebook::Category { name: category.into(), ..Default::default() });
            }
        }
        Ok(names)
    }
}

/// The one of `ids`, which are those of the things with that name.
pub fn only(what: &str, name: &str, ids: impl Iterator<Item = u64>) -> Result<u64> {
    match ids.collect::<Vec<_>>()[..] {
        [id] => Ok(id),
        [] => Err(Error::new(Fault::Refused, format!("the course has no {what} `{name}`"))
            .hint("check its name in Moodle")),
        _ => Err(Error::new(Fault::Refused, format!("the course has more than one {what} `{name}`"))
            .hint("rename one in Moodle")),
    }
}

pub async fn read_groups(forms: &Forms, course: CourseId) -> Result<Vec<(u64, String)>> {
    let groups = forms.session.call("core_group_get_course_groups", json!({"courseid": course})).await?;
    Ok(list(&groups).iter().filter_map(|group| Some((number(&group["id"])?, name(&group["name"])))).collect())
}

async fn create_group(forms: &Forms, course: CourseId, name: &str) -> Result<()> {
    const SCRIPT: &str = "/group/group.php";
    let page = forms.session.page(&format!("{SCRIPT}?courseid={course}")).await?;
    let mut form = Form::find(&page, "[name=enrolmentkey]").ok_or_else(|| unexpected("a new group"))?;
    form.set("name", name);
    submit::send_other(&forms.session, SCRIPT, &form, "submitbutton").await
}
