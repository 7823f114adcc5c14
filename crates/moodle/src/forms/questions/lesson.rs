//! Reads a lesson's pages from their forms, and makes it hold a list of pages.

use base64::prelude::*;
use mdl_base::names::PLUGINFILE;
use mdl_core::Format;
use mdl_core::question::names::{format_name, jump_names};
use mdl_core::question::{Element, Question, Questions, number, spell, typed};
use scraper::Html;

use super::super::draft;
use super::super::edit::DraftId;
use super::super::form::Form;
use super::super::page::selector;
use super::Activity;
use crate::reply::unexpected;
use crate::{Error, Fault, Result};

const EDIT: &str = "/mod/lesson/editpage.php";
const MARKER: &str = "[name='contents_editor[text]']";
/// With Moodle's number for each.
#[rustfmt::skip]
const TYPES: [(&str, &str); 10] = [
    ("shortanswer", "1"), ("truefalse", "2"), ("multichoice", "3"), ("matching", "5"), ("numerical", "8"),
    ("essay", "10"), ("content", "20"), ("endofbranch", "21"), ("cluster", "30"), ("endofcluster", "31"),
];
#[rustfmt::skip]
const JUMPS: [(&str, &str); 8] = [
    ("this", "0"), ("next", "-1"), ("end", "-9"), ("previous", "-40"), ("unseen question", "-50"),
    ("random question", "-60"), ("random content", "-70"), ("unseen in cluster", "-80"),
];
/// A matching page has these in place of its first two answers.
const VERDICTS: [&str; 2] = ["correctfeedback", "incorrectfeedback"];

/// In order.
async fn page_ids(activity: Activity<'_>) -> Result<Vec<u64>> {
    let html =
        activity.session.page(&format!("/mod/lesson/edit.php?id={}&mode=collapsed", activity.id)).await?;
    let document = Html::parse_document(&html);
    Ok(document
        .select(&selector("td > a[id^=lesson-]"))
        .filter_map(|link| link.attr("id")?.strip_prefix("lesson-")?.parse().ok())
        .collect())
}

async fn open(activity: Activity<'_>, page: u64) -> Result<Form> {
    activity.open(&format!("{EDIT}?id={}&pageid={page}&edit=1", activity.id), MARKER).await
}

/// The rows that the form has for answers, and whether one more is for all other answers.
fn rows(form: &Form) -> (usize, bool) {
    let has = |index: &usize| {
        ["answer_editor[{}]", "answer_editor[{}][text]"]
            .iter()
            .any(|name| form.widget(&name.replace("{}", &index.to_string())).is_some())
    };
    ((0..).take_while(has).count(), form.widget("enableotheranswers").is_some())
}

pub(super) async fn read(activity: Activity<'_>) -> Result<Questions> {
    let (ids, mut list) = (page_ids(activity).await?, Vec::new());
    for &id in &ids {
        list.push(Question { id: Some(id), ..read_page(activity, &open(activity, id).await?).await? });
    }
    let names = jump_names(&list);
    for part in
        list.iter_mut().flat_map(|page| &mut page.xml.children).filter(|part| part.attrs.contains_key("jump"))
    {
        let named = JUMPS.iter().find(|(_, number)| *number == part.get("jump")).map(|(name, _)| *name);
        let page = ids.iter().position(|id| id.to_string() == part.get("jump")).map(|index| &*names[index]);
        part.set("jump", named.or(page).unwrap_or("next"));
    }
    let is_attempted = !ids.is_empty() && super::attempts::has_lesson_attempts(activity).await?;
    Ok(Questions { is_attempted, ..Questions::of(list) })
}

/// The text of a field or an editor, with its files.
async fn text(activity: Activity<'_>, form: &Form, name: &str) -> Result<Element> {
    let Some(text) = form.value(&format!("{name}[text]")) else {
        return Ok(Element::rich(form.value(name).unwrap_or_default().trim(), "moodle_auto_format"));
    };
    let draft = form.number(&format!("{name}[itemid]")).unwrap_or_default();
    let address = regex::Regex::new(&format!(
        r#"https?://[^"'\s]*?/draftfile\.php(?:\?file=)?/[0-9]+/user/draft/{draft}/"#
    ))
    .expect("a number is no pattern");
    let format = Format(form.number(&format!("{name}[format]")).unwrap_or(1) as u8);
    let mut element = Element::rich(
        address.replace_all(text, PLUGINFILE).replace("\r\n", "\n").trim(),
        format_name(format),
    );
    if address.is_match(text) {
        let files = draft::files(activity.session, DraftId(draft)).await?;
        activity
            .forms
            .note_drafts(mdl_core::RemoteId::Module(activity.id), [(DraftId(draft), files.clone())]);
        for file in files {
            let mut bytes = Vec::new();
            let collect = |piece: &[u8]| {
                bytes.extend_from_slice(piece);
                Ok(())
            };
            activity.session.download(&file).await?.pieces(collect).await?;
            let (folder, name) = draft::split(&file.name);
            element.children.push(
                Element::leaf("file", BASE64_STANDARD.encode(bytes))
                    .attr("name", name)
                    .attr("path", folder)
                    .attr("encoding", "base64"),
            );
        }
    }
    Ok(element)
}

async fn read_page(activity: Activity<'_>, form: &Form) -> Result<Question> {
    let (kind, _) = *TYPES
        .iter()
        .find(|(_, number)| form.value("qtype") == Some(number))
        .ok_or_else(|| unexpected("a lesson's page"))?;
    let title = html_escape::decode_html_entities(form.value("title").unwrap_or_default());
    let mut page = Question::new(kind, title.trim(), text(activity, form, "contents_editor").await?);
    let is_on = |name: &str| u8::from(form.number(name).unwrap_or(0) != 0);
    page.xml.children.extend(match kind {
        "multichoice" => vec![Element::leaf("single", is_on("qoption") == 0)],
        "shortanswer" => vec![Element::leaf("regex", is_on("qoption"))],
        "content" => {
            vec![Element::leaf("layout", is_on("layout")), Element::leaf("display", is_on("display"))]
        }
        _ => Vec::new(),
    });
    let (count, has_others) = rows(form);
    for index in
        (0..count.max(1)).chain((has_others && is_on("enableotheranswers") == 1).then_some(count + 1))
    {
        let mut part = text(activity, form, &format!("answer_editor[{index}]")).await?.tagged("answer");
        let response = text(activity, form, &format!("response_editor[{index}]")).await?;
        if index > count {
            part.children[0].text = "*".into();
        } else if kind == "matching" && index >= VERDICTS.len() {
            let pair =
                part.tagged("subquestion").child(Element::with_text("answer", response.content().trim()));
            page.xml.children.extend(Some(pair).filter(|pair| !pair.content().is_empty()));
            continue;
        } else if part.content().is_empty() && count > 0 && kind != "matching" {
            continue;
        }
        let jump = form.value(&format!("jumpto[{index}]")).unwrap_or("0");
        part.set("jump", jump);
        if let Some(score) = form.value(&format!("score[{index}]")).filter(|_| kind != "content") {
            let score = number(score).unwrap_or(0.0);
            part = part
                .attr("score", spell(score))
                .attr("fraction", if score > 0.0 && kind != "matching" { "100" } else { "0" });
        }
        if matches!(kind, "multichoice" | "truefalse" | "shortanswer" | "numerical") {
            part.children.push(response.tagged("feedback"));
        }
        if kind == "numerical" {
            let (low, high) = part.content().split_once(':').unwrap_or((part.content(), part.content()));
            let range = number(low).zip(number(high));
            part.children[0].text = range.map_or(part.content().into(), |(low, high)| {
                if low == high { low.to_string() } else { spell((low + high) / 2.0) }
            });
            part.children
                .push(Element::leaf("tolerance", spell(range.map_or(0.0, |(low, high)| (high - low) / 2.0))));
        }
        page.xml.children.push(if kind == "matching" { part.tagged(VERDICTS[index]) } else { part });
    }
    Ok(page)
}

pub(super) async fn write(activity: Activity<'_>, list: &[Question]) -> Result<()> {
    let (mut order, names) = (page_ids(activity).await?, jump_names(list));
    let mut ids: Vec<_> = list.iter().map(|page| page.id).collect();
    let mut unfinished = Vec::new();
    for (index, page) in list.iter().enumerate().filter(|(_, page)| page.id.is_none()) {
        // A new page goes after the one before it, and a first one is moved later.
        let previous = ids[..index].iter().flatten().next_back().or(order.last()).copied();
        let kind = TYPES.iter().find(|(name, _)| *name == page.kind()).map_or("", |(_, number)| number);
        let first = if order.is_empty() { "&firstpage=1" } else { "" };
        let path = format!("{EDIT}?id={}&pageid={}&qtype={kind}{first}", activity.id, previous.unwrap_or(0));
        // Moodle adds a page that only structures the lesson as soon as its form is asked for.
        let is_whole = if matches!(page.kind(), "endofbranch" | "cluster" | "endofcluster") {
            activity.session.act(&path, &[]).await.map(|()| false)?
        } else {
            save(activity, activity.open(&path, MARKER).await?, page, &names, &ids).await?
        };
        let before = std::mem::replace(&mut order, page_ids(activity).await?);
        ids[index] =
            Some(*order.iter().find(|id| !before.contains(id)).ok_or_else(|| unexpected("a new page"))?);
        unfinished.extend((!is_whole).then_some(index));
    }
    let edited = (0..list.len()).filter(|&index| list[index].is_edited && list[index].id.is_some());
    for index in edited.chain(unfinished) {
        save(activity, open(activity, ids[index].unwrap_or_default()).await?, &list[index], &names, &ids)
            .await?;
    }
    let act = async |action: &str, page: u64, after: u64| {
        let fields = [
            ("id", activity.id.to_string()),
            ("action", action.into()),
            ("pageid", page.to_string()),
            ("after", after.to_string()),
        ];
        activity.session.act("/mod/lesson/lesson.php", &fields).await
    };
    for gone in order.extract_if(.., |id| !ids.contains(&Some(*id))).collect::<Vec<_>>() {
        act("delete", gone, 0).await?;
    }
    for (index, id) in ids.iter().flatten().enumerate() {
        if let Some(now) = order.iter().position(|other| other == id).filter(|&now| now > index) {
            act("moveit", *id, index.checked_sub(1).map_or(0, |before| order[before])).await?;
            order[index..=now].rotate_right(1);
        }
    }
    Ok(())
}

/// `names` and `ids` are those of all pages. Says whether every page that it jumps to has an id.
async fn save(
    activity: Activity<'_>,
    mut form: Form,
    page: &Question,
    names: &[String],
    ids: &[Option<u64>],
) -> Result<bool> {
    let (kind, (count, has_others), mut is_whole) = (page.kind(), rows(&form), true);
    form.set("title", page.xml.text_of("name"));
    activity.set_editor(&mut form, "contents_editor", page.xml.find("questiontext")).await?;
    form.choose("qoption", &[if !page.is_single() || page.xml.text_of("regex") == "1" { "1" } else { "0" }]);
    for part in ["layout", "display"].into_iter().filter_map(|name| page.xml.find(name)) {
        form.choose(&part.tag, &[part.content()]);
    }
    let (others, mut parts): (Vec<_>, Vec<_>) = page
        .answers()
        .map(Some)
        .partition(|answer| has_others && answer.is_some_and(|answer| answer.content() == "*"));
    if kind == "matching" {
        parts = VERDICTS
            .iter()
            .map(|tag| page.xml.find(tag))
            .chain(page.xml.all("subquestion").map(Some))
            .collect();
    }
    if parts.len() > count.max(1) {
        let error =
            Error::new(Fault::Refused, format!("`{}` has more answers than the lesson allows", page.name()));
        return Err(error.hint(format!("add `settings: {{ maxanswers: {} }}`", parts.len())));
    }
    parts.resize(count.max(1), None);
    form.choose("enableotheranswers", &[if others.is_empty() { "0" } else { "1" }]);
    for (index, part) in parts.into_iter().enumerate().chain(others.first().map(|other| (count + 1, *other)))
    {
        let range = part.and_then(typed::bounds).filter(|[low, high]| low != high);
        let range = range.map(|bounds| Element::leaf("", bounds.join(":")));
        let response = part.and_then(|part| part.find("feedback").or(part.find("answer")));
        for (name, text) in [
            (format!("answer_editor[{index}]"), range.as_ref().or(part)),
            (format!("response_editor[{index}]"), response),
        ] {
            if form.widget(&name).is_some() {
                // Moodle takes a pair's `0` for empty, and trims what it compares.
                let text = text.map_or("", Element::content);
                form.set(&name, if kind == "matching" && text == "0" { "0 " } else { text });
            } else if form.widget(&format!("{name}[text]")).is_some() {
                activity.set_editor(&mut form, &name, text).await?;
            }
        }
        let Some(part) = part.filter(|part| part.attrs.contains_key("jump")) else { continue };
        let named =
            JUMPS.iter().find(|(name, _)| *name == part.get("jump")).map(|(_, number)| number.to_string());
        let to_page = names.iter().position(|name| name == part.get("jump")).map(|index| ids[index]);
        is_whole &= to_page != Some(None);
        form.choose(
            &format!("jumpto[{index}]"),
            &[&named.or(to_page.flatten().map(|id| id.to_string())).unwrap_or("-1".into())],
        );
        form.choose(
            &format!("score[{index}]"),
            &[Some(part.get("score")).filter(|score| !score.is_empty()).unwrap_or("0")],
        );
    }
    activity.save(EDIT, &form, &page.name()).await.map(|()| is_whole)
}
