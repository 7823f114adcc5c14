//! A quiz's slots: which question or random pick stands where, as its editing page shows and changes that.

use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use mdl_core::question::number;
use scraper::{ElementRef, Html};
use serde_json::Value;
use url::Url;

use super::super::page::{leading_json, selector, words};
use super::Activity;
use crate::reply::{self, unexpected};
use crate::{Error, Fault, Result};

const EDIT: &str = "/mod/quiz/edit.php";

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Filling {
    /// The id of a version.
    Question(u64),
    /// The id of the category to pick from.
    Random(u64),
}

#[derive(Debug, Clone)]
pub struct Slot {
    pub id: u64,
    pub filling: Filling,
    /// Whether it draws by more than its category, as by tags.
    pub is_filtered: bool,
    pub points: f64,
    pub page: usize,
    /// How many of the quiz's headings stand before it.
    pub heading: usize,
}

pub struct Slots {
    pub list: Vec<Slot>,
    pub is_attempted: bool,
    pub attempts: Option<usize>,
    pub is_shuffled: bool,
    /// The quiz's own id, which is not that of its module.
    quiz: u64,
    /// The ids of the quiz's headings. There is always one.
    sections: Vec<u64>,
    /// Whether a change was sent since these were read.
    is_outdated: AtomicBool,
}

fn parameter(slot: ElementRef<'_>, link: &str, name: &str) -> Option<String> {
    let url = Url::parse(slot.select(&selector(link)).next()?.attr("href")?).ok()?;
    url.query_pairs().find(|(key, _)| key == name).map(|(_, value)| value.into_owned())
}

fn slot(element: ElementRef<'_>, page: usize, heading: usize) -> Option<Slot> {
    let filter = parameter(element, "a.mod_quiz_random_qbank_link", "filter");
    let filter: Option<Value> = filter.map(|filter| serde_json::from_str(&filter)).transpose().ok()?;
    let conditions = filter.iter().filter_map(Value::as_object).flatten();
    let is_filtered = conditions
        .into_iter()
        .any(|(name, own)| name != "category" && !reply::list(&own["values"]).is_empty());
    let filling = match filter {
        Some(filter) => Filling::Random(reply::number(&filter["category"]["values"][0])?),
        None => Filling::Question(
            parameter(element, "a[href*='editquestion/question.php'], a[href*='preview.php']", "id")?
                .parse()
                .ok()?,
        ),
    };
    let points =
        element.select(&selector(".instancemaxmark")).next().and_then(|points| number(&words(points)));
    Some(Slot {
        id: element.attr("id")?.strip_prefix("slot-")?.parse().ok()?,
        filling,
        is_filtered,
        points: points.unwrap_or(0.0),
        page,
        heading,
    })
}

impl Slots {
    pub(super) async fn read(activity: Activity<'_>) -> Result<Self> {
        Self::of_page(&activity.session.page(&format!("{EDIT}?cmid={}", activity.id)).await?).ok_or_else(
            || {
                unexpected("a quiz").hint(
                    "mdl cannot read a question whose type the site lacks, or one that you may not edit",
                )
            },
        )
    }

    fn of_page(html: &str) -> Option<Self> {
        let document = Html::parse_document(html);
        let (mut list, mut page, mut heading) = (Vec::new(), 0, 0);
        for element in document.select(&selector("li.section[id^=section-], li.pagenumber, li.slot")) {
            let is = |name| element.value().classes().any(|class| class == name);
            if is("slot") {
                list.push(slot(element, page, heading)?);
            } else if is("pagenumber") {
                page += 1;
            } else {
                heading += 1;
            }
        }
        let has = |css: &str| document.select(&selector(css)).next().is_some();
        let sections = document
            .select(&selector("li.section[id^=section-]"))
            .map(|section| section.attr("id")?.strip_prefix("section-")?.parse().ok())
            .collect::<Option<Vec<_>>>();
        Some(Self {
            // Moodle offers to remove a question only while nobody has started.
            is_attempted: !list.is_empty() && !has("li.slot a[href*='remove=']"),
            attempts: document.select(&selector(".statusdisplay a[href*='report.php']")).find_map(|link| {
                words(link).split(|c: char| !c.is_ascii_digit()).find_map(|digits| digits.parse().ok())
            }),
            is_shuffled: has("input[data-action=shuffle_questions][checked]"),
            quiz: reply::number(&leading_json(html.split_once("init_resource_toolbox(")?.1)?["quizid"])?,
            sections: sections.filter(|sections| !sections.is_empty())?,
            is_outdated: AtomicBool::new(false),
            list,
        })
    }

    /// Reads them again if a change was sent.
    pub(super) async fn current(self, activity: Activity<'_>) -> Result<Self> {
        if self.is_outdated.load(Relaxed) { Self::read(activity).await } else { Ok(self) }
    }

    pub fn starts_page(&self, index: usize) -> bool {
        index == 0 || self.list[index - 1].page != self.list[index].page
    }

    /// Fails if the quiz has several headings, and keeping only the slots `kept`, in that order, would disturb them.
    pub(super) fn refuse_disturbing_headings(&self, kept: &[u64]) -> Result<()> {
        let left: Vec<_> = self.list.iter().filter(|slot| kept.contains(&slot.id)).collect();
        let reason = match left.chunk_by(|a, b| a.heading == b.heading).count() {
            _ if self.sections.len() == 1 => return Ok(()),
            _ if !left.iter().map(|slot| &slot.id).eq(kept) => "its questions cannot be put in another order",
            headings if headings < self.sections.len() => "the last question under one cannot be removed",
            _ => return Ok(()),
        };
        Err(Error::new(Fault::Refused, format!("the quiz has section headings in Moodle, so {reason}"))
            .hint("make that change in Moodle too, or remove the headings there"))
    }

    pub(super) async fn set_grade(activity: Activity<'_>, grade: &str) -> Result<()> {
        let fields =
            [("cmid", activity.id.to_string()), ("savechanges", "1".into()), ("maxgrade", grade.into())];
        activity.session.act(EDIT, &fields).await
    }

    async fn change(&self, activity: Activity<'_>, class: &str, fields: &[(&str, String)]) -> Result<()> {
        self.is_outdated.store(true, Relaxed);
        let own = [("quizid", self.quiz.to_string()), ("class", class.into())];
        let reply = activity.session.script("/mod/quiz/edit_rest.php", &[&own, fields].concat()).await?;
        match serde_json::from_str::<Value>(&reply).map_err(|_| unexpected("a quiz"))?["error"].as_str() {
            Some(message) => Err(activity
                .session
                .redact(Error::new(Fault::Refused, format!("Moodle did not change the quiz: {message}")))),
            None => Ok(()),
        }
    }

    pub(super) async fn set_shuffled(&self, activity: Activity<'_>, shuffles: &str) -> Result<()> {
        for section in &self.sections {
            let fields = [
                ("field", "updateshufflequestions".into()),
                ("id", section.to_string()),
                ("newshuffle", shuffles.into()),
            ];
            self.change(activity, "section", &fields).await?;
        }
        Ok(())
    }

    pub(super) async fn remove(&self, activity: Activity<'_>, slots: &[u64]) -> Result<()> {
        let ids = slots.iter().map(u64::to_string).collect::<Vec<_>>().join(",");
        self.change(activity, "resource", &[("field", "deletemultiple".into()), ("ids", ids)]).await
    }

    pub(super) async fn set_points(&self, activity: Activity<'_>, slot: u64, points: f64) -> Result<()> {
        let fields =
            [("field", "updatemaxmark".into()), ("id", slot.to_string()), ("maxmark", points.to_string())];
        self.change(activity, "resource", &fields).await
    }

    /// Puts the slots with these ids in that order.
    pub(super) async fn reorder(&mut self, activity: Activity<'_>, order: &[u64]) -> Result<()> {
        if self.list.iter().map(|slot| &slot.id).eq(order) {
            return Ok(());
        }
        // On one page, a move changes no page's number.
        self.repaginate(activity, 0).await?;
        for (index, id) in order.iter().enumerate() {
            let now = self.list.iter().position(|slot| slot.id == *id).ok_or_else(|| unexpected("a quiz"))?;
            if now == index {
                continue;
            }
            let (previous, page) =
                index.checked_sub(1).map_or((0, 1), |before| (order[before], self.list[before].page));
            let place = [
                ("previousid", previous.to_string()),
                ("page", page.to_string()),
                ("sectionId", self.sections[0].to_string()),
            ];
            self.change(
                activity,
                "resource",
                &[&[("field", "move".into()), ("id", id.to_string())][..], &place].concat(),
            )
            .await?;
            self.list[index..=now].rotate_right(1);
            if self.sections.len() > 1 {
                *self = Self::read(activity).await?;
            }
        }
        Ok(())
    }

    /// `starts` says of each slot whether it starts a page. One that follows a heading always does.
    pub(super) async fn paginate(&mut self, activity: Activity<'_>, mut starts: Vec<bool>) -> Result<()> {
        for (starts, pair) in starts.iter_mut().skip(1).zip(self.list.windows(2)) {
            *starts |= pair[0].heading != pair[1].heading;
        }
        let wrong = |slots: &Self| {
            (1..starts.len()).filter(|&index| slots.starts_page(index) != starts[index]).collect::<Vec<_>>()
        };
        let breaks = starts.iter().skip(1).filter(|starts| **starts).count();
        let fewest = breaks.min(starts.len().saturating_sub(breaks + 1));
        if wrong(self).len() > fewest + 2 {
            self.repaginate(activity, usize::from(fewest != breaks)).await?;
        }
        for index in wrong(self) {
            // These are Moodle's numbers for splitting and joining two pages.
            let value = if starts[index] { "2" } else { "1" };
            let fields = [
                ("field", "updatepagebreak".into()),
                ("id", self.list[index].id.to_string()),
                ("value", value.into()),
            ];
            self.change(activity, "resource", &fields).await?;
        }
        Ok(())
    }

    async fn repaginate(&mut self, activity: Activity<'_>, per_page: usize) -> Result<()> {
        let fields = [
            ("cmid", activity.id.to_string()),
            ("repaginate", "1".into()),
            ("questionsperpage", per_page.to_string()),
        ];
        activity.session.act(EDIT, &fields).await?;
        *self = Self::read(activity).await?;
        Ok(())
    }
}

/// Adds the questions with these ids at the end: on that `page`, which is the last, or else as the quiz's layout has it.
pub(super) async fn add(activity: Activity<'_>, questions: &[u64], page: Option<usize>) -> Result<()> {
    // PHP reads no more than 1,000 fields by default.
    for some in questions.chunks(500) {
        let names: Vec<_> = some.iter().map(|id| format!("q{id}")).collect();
        let mut fields = vec![("cmid", activity.id.to_string()), ("add", "1".into())];
        fields.extend(page.map(|page| ("addonpage", page.to_string())));
        fields.extend(names.iter().map(|name| (&**name, "1".into())));
        activity.session.act(EDIT, &fields).await?;
    }
    Ok(())
}
