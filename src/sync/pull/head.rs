//! The front matter of a file that is pulled into the folder layout: what differs from a new item of its kind.

use mdl_core::identity::Node;
use mdl_core::{Attr, Item, Kind, Setting, Syntax};
use mdl_moodle::forms::OTHER;
use mdl_moodle::{FormField, FormSummary};

use super::values::{Spelling, fields_entry};

/// The kinds whose form and files are all there is to them. A forum's posts are the students'.
const COMPLETE: [&str; 15] = [
    "assign",
    "book",
    "chapter",
    "choice",
    "folder",
    "forum",
    "h5pactivity",
    "label",
    "lesson",
    "quiz",
    "page",
    "resource",
    "scorm",
    "section",
    "url",
];
/// Parts of the names of fields that hold a secret, or the id of something in one course or site.
const NOT_CARRIED: [&str; 5] = ["password", "secret", "resourcekey", "competenc", "typeid"];

/// `blank` is the form for a new one. `notes` gains what the file cannot say.
pub fn of(
    found: &Item,
    (node, is_in_hidden_section): (&Node, bool),
    form: &FormSummary,
    blank: Option<&FormSummary>,
    spelling: Spelling<'_>,
    notes: &mut Vec<String>,
) -> String {
    let kind = found.kind;
    let keyword = match kind {
        Kind::CHAPTER => "chapter".into(),
        _ if node.module.is_some() => "subsection".into(),
        _ => kind.keyword(),
    };
    let mut yaml = format!("mod: {keyword}\n");
    let mut values =
        Vec::from_iter((kind == Kind::SECTION || !found.title().is_empty()).then_some(Attr::Name));
    values.extend((found.visible() == Some(false)).then_some(Attr::Visible));
    let mut keyed = Vec::new();
    for setting in kind.settings().filter(|setting| setting.syntax != Syntax::Secret) {
        let Some(value) = found.line(Attr::Setting(setting)) else { continue };
        let default = blank
            .iter()
            .flat_map(|blank| &blank.settings)
            .find(|(other, _)| *other == setting)
            .map(|(_, value)| &**value);
        let is_set = match setting.syntax {
            Syntax::Indent | Syntax::Switch => value != "0",
            Syntax::Requires => !value.is_empty() || found.has_content(Attr::REQUIRED_GRADES),
            Syntax::RequiredGrades => false,
            _ if setting.syntax.starts_empty() => !value.is_empty(),
            // Another course may have other defaults.
            Syntax::Date | Syntax::Completion => {
                value != Setting::NONE || default.is_some_and(|default| default != value)
            }
            _ => Some(value) != default,
        };
        match value {
            OTHER if matches!(setting.syntax, Syntax::Completion | Syntax::Review) => continue,
            OTHER if setting.syntax == Syntax::Rubric => {
                notes.push("its marking guide is not carried".into())
            }
            OTHER if setting.syntax == Syntax::Grade => continue,
            _ if is_set => values.push(Attr::Setting(setting)),
            _ => {}
        }
        keyed.push(setting);
    }
    for (key, entry) in values.into_iter().filter_map(|attr| spelling.entry(found, attr)) {
        notes.extend(entry.is_empty().then(|| format!("`{key}` is not carried")));
        yaml += &entry;
    }
    let is_review_box =
        |name: &str| Setting::review_boxes().any(|(row, time)| name.strip_prefix(row) == Some(time));
    let has_own_key = |field: &FormField| {
        keyed.iter().any(|setting| match field.setting.form_name.strip_prefix(setting.form_name) {
            _ if setting.syntax == Syntax::Review => is_review_box(field.setting.form_name),
            Some(rest) if setting.syntax == Syntax::Completion => rest != "expected",
            rest => rest.is_some_and(|rest| rest.is_empty() || rest.starts_with('[')),
        })
    };
    // Students reach such an activity only by a link to it.
    let is_unlisted = form.is_stealthy || is_in_hidden_section && found.visible() == Some(true);
    let can_be_unlisted = !(kind.row().has_questions || kind.is_container() || kind == Kind::LABEL);
    let differs = |field: &&FormField| {
        if Attr::Setting(field.setting).is_availability() {
            return is_unlisted && can_be_unlisted;
        }
        let default =
            blank.iter().flat_map(|blank| &blank.fields).find(|other| other.setting == field.setting);
        // A form has some fields only once it is saved, and those cannot be given to a new one.
        !field.is_locked
            && !has_own_key(field)
            && default.is_some_and(|default| {
                // mdl gives a new lesson another number of tries than Moodle does.
                kind == Kind::LESSON && field.setting.form_name == "maxattempts" && field.value != "0"
                    || default.value != field.value
                    || default.is_locked && !field.value.is_empty()
            })
    };
    let (left, carried): (Vec<_>, Vec<_>) = form
        .fields
        .iter()
        .filter(differs)
        .partition(|field| NOT_CARRIED.iter().any(|part| field.setting.form_name.contains(part)));
    let value = |field: &FormField| {
        if field.setting.syntax == Syntax::Date {
            spelling.date(&field.value)
        } else {
            field.name().unwrap_or(&field.value).into()
        }
    };
    yaml += &fields_entry(carried.into_iter().map(|field| (field.setting.form_name, value(field))));
    let is_set = |field: &&FormField| !matches!(&*field.value, "" | "0");
    notes.extend(
        left.into_iter().filter(is_set).map(|field| format!("`{}` is not carried", field.setting.form_name)),
    );
    let others = [
        (form.has_other_restrictions, "a restriction is not carried"),
        (form.has_other_text, "a text in its settings is not carried"),
        (
            is_unlisted && !can_be_unlisted && kind.name() != "chapter" && kind != Kind::LABEL,
            "that only a link leads to it is not carried",
        ),
        (
            !COMPLETE.contains(&kind.name()),
            "only its description and settings are carried, not what is in it",
        ),
    ];
    notes.extend(others.into_iter().filter(|(holds, _)| *holds).map(|(_, note)| note.into()));
    yaml
}
