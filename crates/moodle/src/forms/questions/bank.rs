//! A quiz's own question bank: export, import, new versions, and moves between its categories.

use md5::{Digest, Md5};
use mdl_base::diagnostic::{Diagnostic, some_of};
use mdl_core::question::{Element, Question, fraction, number, spell, typed, xml};
use scraper::Html;
use serde_json::json;

use super::super::form::{Control, Form, Widget};
use super::super::page::{self, selector, words};
use super::super::spare_drafts::Loan;
use super::{Activity, in_memory};
use crate::reply::unexpected;
use crate::{Error, Fault, Result};

const IMPORT: &str = "/question/bank/importquestions/import.php";
const EDIT: &str = "/question/bank/editquestion/question.php";
/// More would come near the upload limit that PHP has by default.
const IMPORT_BYTES: usize = 1_500_000;

pub struct Bank<'a> {
    activity: Activity<'a>,
    form: Form,
    /// The default one of the quiz.
    pub category: u64,
}

/// The questions of a category and of those below it, with its name.
pub async fn export(activity: Activity<'_>, category: u64) -> Result<(String, Vec<Question>)> {
    let path = format!(
        "/pluginfile.php?file=/{}/question/export/{category}/xml/withcategories/nocontexts/questions.xml",
        activity.uploads.context
    );
    let (mut name, mut questions) = (None, Vec::new());
    let exported = match activity.session.text(&path).await {
        Err(error) if error.code == "noquestions" => Vec::new(),
        text => parsed(&text?)?,
    };
    for question in exported {
        if let Some(own) = question.category() {
            // The categories above come first, and hold no questions here.
            name = if questions.is_empty() { Some(own) } else { name };
        } else {
            questions.push(question);
        }
    }
    Ok((html_escape::decode_html_entities(&name.unwrap_or_default()).into_owned(), questions))
}

/// One version, from any bank.
pub async fn export_one(activity: Activity<'_>, id: u64) -> Result<Question> {
    let query = [("cmid", activity.id.to_string()), ("id", id.to_string())];
    let reply = activity.session.script("/question/bank/exporttoxml/exportone.php", &query).await?;
    let question = parsed(&reply)?.into_iter().find(|question| question.kind() != "category");
    Ok(Question { id: Some(id), ..question.ok_or_else(|| unexpected("a question"))? })
}

fn parsed(text: &str) -> Result<Vec<Question>> {
    xml::read_with_categories(text).map_err(|_| unexpected("exported questions"))
}

impl<'a> Bank<'a> {
    /// Moodle makes the category when this form is first opened.
    pub async fn open(activity: Activity<'a>) -> Result<Self> {
        let form = activity.open(&format!("{IMPORT}?cmid={}", activity.id), "[name=newfile]").await?;
        let Some(Widget::List { options, .. }) = form.widget("category") else {
            return Err(unexpected("a question bank"));
        };
        let own = options.iter().filter_map(|option| {
            option.strip_suffix(&format!(",{}", activity.uploads.context))?.parse().ok()
        });
        Ok(Self { activity, category: own.min().ok_or_else(|| unexpected("a question bank"))?, form })
    }

    pub fn key(&self, category: u64) -> String {
        format!("{category},{}", self.activity.uploads.context)
    }

    /// Whether the category is the quiz's own, so that no other quiz draws from it.
    pub fn has(&self, category: u64) -> bool {
        matches!(self.form.widget("category"), Some(Widget::List { options, .. }) if options.contains(&self.key(category)))
    }

    /// Those of its default category.
    pub async fn questions(&self) -> Result<Vec<Question>> {
        // In any language, the list of categories has a number beside each that holds anything.
        let is_empty = |list: &Control| {
            let Widget::List { options, .. } = &list.widget else { return false };
            let own = format!(",{}", self.activity.uploads.context);
            let has_no_number = |label: &String| !label.is_empty() && !label.contains(char::is_numeric);
            (0..options.len()).all(|at| {
                !options[at].ends_with(&own) || list.option_labels.get(at).is_some_and(has_no_number)
            })
        };
        if self.form.controls().iter().any(|control| control.name == "category" && is_empty(control)) {
            return Ok(Vec::new());
        }
        Ok(export(self.activity, self.category).await?.1)
    }

    /// Gives the ids of the new questions, in order. `known` are those that the category has, before and after.
    pub async fn import(
        &self,
        category: u64,
        questions: &[&Question],
        known: &mut Vec<Question>,
    ) -> Result<Vec<u64>> {
        let with_points = |&question: &&Question| {
            let mut new = question.clone();
            new.xml.children.retain(|part| part.tag != "defaultgrade");
            new.xml.children.push(Element::leaf("defaultgrade", spell(question.points())));
            new
        };
        let (mut rest, mut complaint) = (questions.iter().map(with_points).peekable(), String::new());
        while rest.peek().is_some() {
            let mut bytes = 0;
            let mut batch = Vec::new();
            while let Some(question) = rest.next_if(|question| {
                bytes += question.xml.to_string().len();
                batch.is_empty() || bytes < IMPORT_BYTES
            }) {
                batch.push(question);
            }
            complaint += &self.import_file(category, &batch).await?;
        }
        let newest = known.iter().filter_map(|question| question.id).max();
        *known = export(self.activity, category).await?.1;
        let mut ids: Vec<_> =
            known.iter().filter_map(|question| question.id).filter(|&id| Some(id) > newest).collect();
        ids.sort_unstable();
        if ids.len() != questions.len() {
            let is_missing =
                |question: &&&Question| known.iter().all(|other| other.name() != question.name());
            let missing = questions
                .iter()
                .filter(is_missing)
                .map(|question| format!("`{}` ({})", question.name(), question.kind()));
            let error = Error::new(
                Fault::Refused,
                format!(
                    "Moodle did not import {}: {complaint}",
                    some_of(missing.collect::<Vec<_>>().into_iter(), 3)
                ),
            );
            return Err(self
                .activity
                .session
                .redact(error.hint("the site may lack a plugin for one's type")));
        }
        Ok(ids)
    }

    /// Gives what Moodle complains of.
    async fn import_file(&self, category: u64, batch: &[Question]) -> Result<String> {
        let text = xml::write(batch);
        let Activity { forms, session, .. } = self.activity;
        let (mut form, files) = (self.form.clone(), vec![in_memory("questions.xml".into(), text.into())]);
        let mut draft = Loan::of(forms, self.activity.uploads, &files).await?;
        form.set("newfile", &draft.id.0.to_string());
        ["catfromfile", "contextfromfile"].into_iter().for_each(|name| form.remove(name));
        form.choose("format", &["xml"]);
        form.set("category", &self.key(category));
        draft.note_sent();
        let reply = session.submit(IMPORT, &form.submission("submitbutton")).await?;
        draft.note_answered(true);
        if !reply.status.is_success() || page::failure(&reply.body).is_some() {
            let error = session.refusal(IMPORT, &reply).await;
            // It takes none of a file's questions if it cannot read one, and does not say which.
            let foreign = batch.iter().filter(|question| !question.is_editable());
            let foreign: Vec<_> =
                foreign.map(|question| format!("`{}` ({})", question.name(), question.kind())).collect();
            return Err(match foreign.is_empty() || error.is_general() {
                true => error,
                false => Error::new(
                    Fault::Refused,
                    format!("Moodle cannot import {}", some_of(foreign.into_iter(), 5)),
                )
                .hint("the site may lack the plugin for that type of question"),
            });
        }
        let document = Html::parse_document(&reply.body);
        Ok(document
            .select(&selector(".importerror, #region-main .alert-danger"))
            .map(words)
            .collect::<Vec<_>>()
            .join("; "))
    }

    pub async fn move_to(&self, category: u64, ids: &[u64]) -> Result<()> {
        let (activity, list) = (self.activity, ids.iter().map(u64::to_string).collect::<Vec<_>>().join(","));
        let arguments = json!({"newcontextid": activity.uploads.context, "newcategoryid": category, "questionids": list, "returnurl": format!("/question/edit.php?cmid={}", activity.id)});
        match activity.session.call("core_question_move_questions", arguments).await {
            // Before Moodle 5.0 a page does that.
            Err(error) if error.fault == Fault::Missing => {
                let fields = [
                    ("cmid", activity.id.to_string()),
                    ("category", self.key(category)),
                    ("confirm", format!("{:x}", Md5::digest(&list))),
                    ("movequestionsselected", list),
                    ("returnurl", format!("/mod/quiz/edit.php?cmid={}&filter=%7B%7D", activity.id)),
                ];
                activity.session.act("/question/bank/bulkmove/move.php", &fields).await
            }
            outcome => outcome.map(drop),
        }
    }
}

/// Saves `question` as the next version of the one with `id`.
pub async fn save_version(activity: Activity<'_>, id: u64, question: &Question) -> Result<()> {
    let opened =
        activity.open(&format!("{EDIT}?cmid={}&id={id}", activity.id), "[name='questiontext[text]']").await;
    let mut form = opened.map_err(|error| match error.fault {
        Fault::Denied => error.hint("you need to be an editing teacher, and Moodle 5 edits no question until its cron has run after the upgrade"),
        _ => error,
    })?;
    let xml = &question.xml;
    form.set("name", xml.text_of("name"));
    // Somebody has withdrawn it, and a new version has the status of the one before.
    if form.value("status") == Some("draft") {
        let warning = Diagnostic::warning(format!(
            "`{}` is a draft in Moodle, so students do not get this version",
            question.name()
        ));
        mdl_base::notices::problem(&warning.hint("set it to Ready in the quiz's question bank"));
    }
    // Most fields have the same name in the XML and in the form.
    for part in xml
        .children
        .iter()
        .filter(|part| !["name", "answer", "defaultgrade", "idnumber", "hidden"].contains(&&*part.tag))
    {
        let value = match part.content() {
            "true" => "1",
            "false" => "0",
            "" if part.tag == "shownumcorrect" => "1",
            value => value,
        };
        if form.value(&format!("{}[text]", part.tag)).is_some() {
            activity.set_editor(&mut form, &part.tag, Some(part)).await?;
        } else if part.children.is_empty() {
            choose(&mut form, &part.tag, value)
                .map_err(|error| error.hint(format!("correct it in `{}`", question.name())))?;
            form.choose(&format!("{}[filetypes]", part.tag), &[value]);
        }
        if let Some(bound) = part.tag.strip_suffix("wordlimit") {
            let is_on = number(value).is_some_and(|words| words > 0.0);
            form.choose(&format!("{bound}wordenabled"), &[if is_on { "1" } else { "0" }]);
        }
    }
    let rows = match question.kind() {
        "matching" => "subquestion",
        "gapselect" => "selectoption",
        _ => "answer",
    };
    let parts: Vec<_> = xml.all(rows).collect();
    if question.kind() == "truefalse" {
        for answer in &parts {
            activity
                .set_editor(
                    &mut form,
                    &format!("feedback{}", answer.content().to_lowercase()),
                    answer.find("feedback"),
                )
                .await?;
        }
        let is_true = parts
            .iter()
            .any(|answer| answer.content().eq_ignore_ascii_case("true") && fraction(answer) > 0.0);
        form.set("correctanswer", if is_true { "1" } else { "0" });
    } else if let Some(count) = form.number("noanswers").map(|shown| parts.len().max(shown as usize)) {
        form.set("noanswers", &count.to_string());
        for index in 0..count {
            set_row(activity, &mut form, question.kind(), index, parts.get(index).copied()).await?;
        }
    }
    let hints: Vec<_> = xml.all("hint").collect();
    if let Some(count) = form.number("numhints").map(|shown| hints.len().max(shown as usize)) {
        form.set("numhints", &count.to_string());
        for index in 0..count {
            activity.set_editor(&mut form, &format!("hint[{index}]"), hints.get(index).copied()).await?;
            for option in ["shownumcorrect", "clearwrong"] {
                let is_on = hints.get(index).is_some_and(|hint| hint.find(option).is_some());
                form.remove(&format!("hint{option}[{index}]"));
                is_on.then(|| form.set(&format!("hint{option}[{index}]"), "1"));
            }
        }
    }
    if question.kind() == "numerical" {
        set_units(&mut form, question);
    }
    if let Some(tags) = xml.find("tags") {
        let tags: Vec<_> = tags.all("tag").map(Element::content).collect();
        form.choose("tags[]", &tags);
    }
    if let Some(id) = xml.find("idnumber").filter(|id| !id.content().is_empty()) {
        form.choose("idnumber", &[id.content()]);
    }
    // Moodle asks before a cloze question gets other gaps.
    if question.kind() == "cloze" {
        form.set("confirm", "1");
    }
    activity.save(EDIT, &form, &question.name()).await
}

fn set_units(form: &mut Form, question: &Question) {
    let (units, xml): (Vec<_>, _) = (typed::units(question).collect(), &question.xml);
    let grading = Some(xml.text_of("unitgradingtype")).filter(|kind| matches!(*kind, "1" | "2"));
    // Moodle's numbers for units that are not used, are graded, and may be left out.
    let role =
        if units.is_empty() || xml.text_of("showunits") == "3" { "3" } else { grading.map_or("0", |_| "1") };
    form.choose("unitrole", &[role]);
    // Moodle keeps the old value of a field that is not sent.
    form.drop_rules_of("unitrole", |name| name.starts_with("unit[") || name.starts_with("multiplier["));
    if let Some(grading) = grading {
        form.choose("unitgradingtypes", &[grading]);
        form.choose(
            "multichoicedisplay",
            &[if typed::has_list_of_units(question) { xml.text_of("showunits") } else { "0" }],
        );
    }
    let count = units.len().max(form.number("nounits").unwrap_or(0) as usize);
    form.set("nounits", &count.to_string());
    for index in 0..count {
        let (name, multiplier) =
            units.get(index).map_or(("", String::new()), |(name, factor)| (name, factor.to_string()));
        form.set(&format!("unit[{index}]"), name);
        if index > 0 {
            form.set(&format!("multiplier[{index}]"), &multiplier);
        }
    }
}

/// A list takes only its own spelling of a number.
fn choose(form: &mut Form, name: &str, value: &str) -> Result<()> {
    let spelled = spelled(form, name, value);
    match form.widget(name) {
        Some(Widget::List { .. }) if value.is_empty() => {}
        Some(Widget::List { options, .. }) if !options.contains(&spelled) => {
            let message =
                format!("Moodle's form has no `{name}` of {value}, but only {}", options.join(", "));
            return Err(Error::new(Fault::Refused, message));
        }
        _ => form.choose(name, &[&spelled]),
    }
    Ok(())
}

fn spelled(form: &Form, list: &str, value: &str) -> String {
    let Some(Widget::List { options, .. }) = form.widget(list) else { return value.into() };
    let is_meant = |option: &&String| {
        number(option).zip(number(value)).is_some_and(|(option, value)| (option - value).abs() < 1e-5)
    };
    options.iter().find(is_meant).map_or(value, String::as_str).into()
}

/// With no `part`, the row is emptied.
async fn set_row(
    activity: Activity<'_>,
    form: &mut Form,
    kind: &str,
    index: usize,
    part: Option<&Element>,
) -> Result<()> {
    let text_of = |tag: &str| part.map_or("", |part| part.text_of(tag));
    let content = part.map_or("", Element::content);
    match kind {
        "matching" => {
            form.set(&format!("subanswers[{index}]"), text_of("answer"));
            return activity.set_editor(form, &format!("subquestions[{index}]"), part).await;
        }
        "gapselect" => {
            form.set(&format!("choices[{index}][answer]"), content);
            form.set(
                &format!("choices[{index}][choicegroup]"),
                Some(text_of("group")).filter(|group| !group.is_empty()).unwrap_or("1"),
            );
            return Ok(());
        }
        "multichoice" => activity.set_editor(form, &format!("answer[{index}]"), part).await?,
        _ => form.set(&format!("answer[{index}]"), content),
    }
    if kind == "numerical" {
        form.set(
            &format!("tolerance[{index}]"),
            Some(text_of("tolerance")).filter(|tolerance| !tolerance.is_empty()).unwrap_or("0"),
        );
    }
    // A row that the form has yet to show takes what the first one takes.
    let share = spelled(form, "fraction[0]", &part.map_or(0.0, fraction).to_string());
    if form.widget(&format!("fraction[{index}]")).is_some() {
        form.choose(&format!("fraction[{index}]"), &[&share]);
    } else {
        form.set(&format!("fraction[{index}]"), &share);
    }
    activity
        .set_editor(form, &format!("feedback[{index}]"), part.and_then(|part| part.find("feedback")))
        .await
}
