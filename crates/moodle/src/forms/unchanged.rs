//! Makes a save leave alone what pressing Save in a browser would change unasked.

use mdl_core::{Attr, Destination, Kind, Update};

use super::form::Form;

const HAS_CLOSE_DATE: &str = "timeclose[enabled]";

/// `form` is `before` with `update` filled in.
pub fn protect(before: &Form, form: &mut Form, update: &Update) {
    if update.kind == Kind::QUIZ {
        keep_review_after_closing(before, form, update);
    }
    let is_about_grades = ["grade", "scale", "assessed"].iter().any(|part| names(update, part));
    // A workshop takes an empty pass grade for 0.
    if matches!(update.destination, Destination::Existing(_))
        && !is_about_grades
        && update.kind.name() != "workshop"
    {
        keep_pass_grades(form);
    }
}

fn names(update: &Update, part: &str) -> bool {
    update.attrs.keys().any(|attr| matches!(attr, Attr::Setting(setting) if setting.form_name.contains(part)))
}

/// With no close date the form disables the boxes for a review after it, and a save clears them.
fn keep_review_after_closing(before: &Form, form: &mut Form, update: &Update) {
    form.drop_rules_of(HAS_CLOSE_DATE, |name| name.ends_with("closed"));
    let is_on = |form: &Form, name: &str| form.number(name).is_some_and(|value| value != 0);
    let rows: Vec<_> =
        before.controls().iter().filter_map(|control| control.name.strip_suffix("closed")).collect();
    let is_cleared = |row: &&str| {
        let name = format!("{row}closed");
        !is_on(before, &name) && !names(update, &name)
    };
    // If such a save has cleared them, students keep the review that they have had.
    if is_on(form, HAS_CLOSE_DATE) && !is_on(before, HAS_CLOSE_DATE) && rows.iter().all(is_cleared) {
        for row in rows.iter().filter(|row| is_on(before, &format!("{row}open"))) {
            form.choose(&format!("{row}closed"), &["1"]);
        }
    }
}

/// The form has a pass grade rounded to the gradebook's decimals. Moodle takes an empty one for unchanged,
/// and refuses that where passing completes the activity.
fn keep_pass_grades(form: &mut Form) {
    let names: Vec<_> = form.controls().iter().map(|control| control.name.clone()).collect();
    if form.number("completionpassgrade") != Some(1) {
        let own = names.iter().filter(|name| name.contains("gradepass"));
        own.for_each(|name| form.choose(name, &[""]));
    }
}
