//! Translates between a quiz's `review` and the boxes that say what students see of an attempt, and when.

use mdl_core::Setting;

use super::form::Form;
use super::settings::OTHER;

fn is_ticked(review: &str, row: &str, time: &str) -> bool {
    match (review, row, time) {
        // Moodle allows no other state for the first two. What a question is worth gives nothing away.
        (_, "attempt", "during") | (_, "maxmarks", _) => true,
        (_, "overallfeedback", "during") => false,
        ("after closes", ..) => time == "closed",
        ("marks only", ..) => row == "marks" && time != "during",
        _ => review == "at once",
    }
}

/// Each that the form has, with whether `review` ticks it.
fn boxes(form: &Form, review: &str) -> Vec<(String, bool)> {
    let all =
        Setting::review_boxes().map(|(row, time)| (format!("{row}{time}"), is_ticked(review, row, time)));
    all.filter(|(name, _)| form.widget(name).is_some()).collect()
}

/// A box that the form has switched off does nothing, and a save in Moodle clears it.
pub fn get(form: &Form) -> Option<String> {
    form.widget("rightansweropen")?;
    let locked = form.locked();
    let fits = |review: &str, may_differ: &dyn Fn(&str) -> bool| {
        boxes(form, review).iter().all(|(name, is_ticked)| {
            *is_ticked == (form.number(name).unwrap_or(0) != 0)
                || locked.contains(&**name) && may_differ(name)
        })
    };
    let exact = Setting::REVIEWS.iter().find(|review| fits(review, &|name| name.ends_with("during")));
    let near = || Setting::REVIEWS.iter().find(|review| fits(review, &|_| true));
    Some((*exact.or_else(near).unwrap_or(&OTHER)).into())
}

pub fn set(form: &mut Form, review: &str) {
    for (name, is_ticked) in boxes(form, review).iter().filter(|_| review != OTHER) {
        form.choose(name, &[if *is_ticked { "1" } else { "0" }]);
    }
}
