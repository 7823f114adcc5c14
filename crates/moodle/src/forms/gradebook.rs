//! The gradebook's setup: its categories with their weights, its items, and how many students have grades in those.

use mdl_base::diagnostic::count;
use mdl_core::question::{number, spell};
use mdl_core::term::Weight;
use mdl_core::{Attr, CourseId, Syntax, Update, Value};
use scraper::{ElementRef, Html};

use super::form::{Form, Widget};
use super::names::only;
use super::page::{selector, words};
use super::session::Session;
use super::{Forms, submit};
use crate::reply::unexpected;
use crate::{Error, Fault, Result};

const EXPORT_RETRIES: u64 = 5;
const SETUP: &str = "/grade/edit/tree/index.php";
const CATEGORY: &str = "/grade/edit/tree/category.php";

#[derive(Clone, Default)]
pub struct Gradebook {
    /// Without the course's own.
    pub categories: Vec<Category>,
    /// Without totals.
    pub items: Vec<GradeItem>,
}

#[derive(Clone, Default)]
pub struct Category {
    pub id: u64,
    pub name: String,
    /// The id of its total.
    pub item: u64,
    /// Unless Moodle works it out from the points.
    pub percent: Option<f64>,
    /// Whether it stands right in the course, and that lets it have a weight.
    pub takes_weight: bool,
}

#[derive(Clone)]
pub struct GradeItem {
    pub id: u64,
    pub module: Option<u64>,
    category: Option<u64>,
    maximum: Option<f64>,
}

impl Gradebook {
    pub fn has(&self, name: &str) -> bool {
        self.categories.iter().any(|own| own.name == name)
    }

    pub fn category(&self, name: &str) -> Result<&Category> {
        let named = || self.categories.iter().filter(|own| own.name == name);
        only("grade category", name, named().map(|own| own.id))?;
        named().next().ok_or_else(|| unexpected("the gradebook"))
    }
}

pub async fn read(session: &Session, course: CourseId) -> Result<Gradebook> {
    parse(&session.page(&format!("{SETUP}?id={course}")).await?).ok_or_else(|| unexpected("the gradebook"))
}

fn parse(page: &str) -> Option<Gradebook> {
    let page = Html::parse_document(page);
    let top = page.select(&selector("tr.coursecategory")).next()?.attr("data-category")?;
    let category = |row: ElementRef<'_>| {
        let weight = row.select(&selector("input[name^=weight_]")).next();
        // Only the Natural aggregation has the box. In a weighted mean, every category has its weight.
        let is_given = row.select(&selector("input.weightoverride")).all(|own| own.attr("checked").is_some());
        Some(Category {
            id: row.attr("data-category")?.trim_start_matches("cg").parse().ok()?,
            name: words(row.select(&selector(".rowtitle")).next()?),
            item: row.attr("data-itemid")?.parse().ok()?,
            percent: weight
                .filter(|_| is_given)
                .and_then(|own| number(&own.attr("value")?.replace(',', "."))),
            takes_weight: weight.is_some() && row.attr("data-parent-category") == Some(top),
        })
    };
    let item = |row: ElementRef<'_>| {
        let link = row.select(&selector("a.gradeitemheader")).next().and_then(|link| link.attr("href"));
        let module = link.and_then(|link| link.split_once(".php?id=")?.1.split('&').next()?.parse().ok());
        let category =
            row.attr("data-parent-category").and_then(|own| own.trim_start_matches("cg").parse().ok());
        let maximum = row
            .select(&selector(".column-range"))
            .next()
            .and_then(|cell| number(&words(cell).replace(',', ".")));
        Some(GradeItem { id: row.attr("data-itemid")?.parse().ok()?, module, category, maximum })
    };
    Some(Gradebook {
        categories: page
            .select(&selector("tr.category:not(.coursecategory)"))
            .map(category)
            .collect::<Option<_>>()?,
        items: page
            .select(&selector("tr.item:not(.categoryitem):not(.courseitem)"))
            .map(item)
            .collect::<Option<_>>()?,
    })
}

async fn category_form(session: &Session, course: CourseId, id: u64) -> Result<Form> {
    let page = session.page(&format!("{CATEGORY}?courseid={course}&id={id}")).await?;
    Form::find(&page, "[name=fullname]").ok_or_else(|| unexpected("a grade category"))
}

/// Gives the gradebook with it.
pub async fn add_category(session: &Session, course: CourseId, name: &str) -> Result<Gradebook> {
    let mut form = category_form(session, course, 0).await?;
    form.set("fullname", name);
    submit::send_other(session, CATEGORY, &form, "submitbutton").await?;
    read(session, course).await
}

pub async fn weights(session: &Session, course: CourseId) -> Result<Vec<(String, Weight)>> {
    let mut weights = Vec::new();
    for category in read(session, course).await?.categories {
        let drop_lowest = category_form(session, course, category.id).await?.number("droplow").unwrap_or(0);
        weights.push((
            category.name,
            Weight { percent: category.percent.filter(|_| category.takes_weight), drop_lowest },
        ));
    }
    Ok(weights)
}

fn wanted(update: &Update) -> Vec<(&str, Weight)> {
    let weights = update.attrs.iter().filter_map(|pair| match pair {
        (Attr::Setting(own), Value::Line(value)) if own.syntax == Syntax::Weight => {
            Some((own.form_name, Weight::parse(value)))
        }
        _ => None,
    });
    weights.collect()
}

/// Fails if Moodle would not keep the weights of `update`, or if they change grades that students have.
pub async fn check_weights(forms: &Forms, course: CourseId, update: &Update) -> Result<()> {
    let wanted = wanted(update);
    if wanted.is_empty() {
        return Ok(());
    }
    let gradebook = read(&forms.session, course).await?;
    let others = gradebook
        .categories
        .iter()
        .filter(|own| own.takes_weight && wanted.iter().all(|(name, _)| *name != own.name));
    let others: Vec<_> = others.filter_map(|own| Some((&*own.name, own.percent?))).collect();
    let total: f64 = others
        .iter()
        .map(|(_, percent)| *percent)
        .chain(wanted.iter().filter_map(|(_, own)| own.percent))
        .sum();
    if total > 100.01 {
        let named: Vec<_> =
            others.iter().map(|(name, percent)| format!("`{name}` ({})", spell(*percent))).collect();
        let message =
            format!("with {} in Moodle, the weights add up to {}", named.join(" and "), spell(total));
        return Err(
            Error::new(Fault::Refused, message).hint("give each category its weight under `[grades]`, or 0; rename a category in Moodle before you rename it here")
        );
    }
    let items: Vec<_> = gradebook.items.iter().map(|item| item.id).collect();
    refuse_regrading(forms, course, &items, "`[grades]`").await
}

pub async fn write_weights(session: &Session, course: CourseId, update: &Update) -> Result<()> {
    let wanted = wanted(update);
    if wanted.is_empty() {
        return Ok(());
    }
    let (mut gradebook, mut fields) =
        (read(session, course).await?, vec![("id".to_owned(), course.to_string())]);
    for &(name, weight) in &wanted {
        if !gradebook.has(name) {
            gradebook = add_category(session, course, name).await?;
        }
        let category = gradebook.category(name)?;
        let mut form = category_form(session, course, category.id).await?;
        if form.number("droplow").unwrap_or(0) != weight.drop_lowest {
            if form.widget("droplow") != Some(&Widget::Text) || form.locked().contains("droplow") {
                let error = Error::new(
                    Fault::Refused,
                    format!("Moodle does not let `{name}` drop its lowest grades"),
                );
                return Err(error.hint("give all its items the same `grade`, and see in Moodle that it does not keep the highest instead"));
            }
            form.set("droplow", &weight.drop_lowest.to_string());
            submit::send_other(session, CATEGORY, &form, "submitbutton").await?;
        }
        fields.push((
            format!("weightoverride_{}", category.item),
            u8::from(weight.percent.is_some()).to_string(),
        ));
        fields.extend(weight.percent.map(|percent| (format!("weight_{}", category.item), spell(percent))));
    }
    // All in one request, since Moodle scales weights that do not add up.
    let fields: Vec<_> = fields.iter().map(|(name, value)| (&**name, value.clone())).collect();
    session.script(SETUP, &fields).await?;
    let gradebook = read(session, course).await?;
    for (name, weight) in wanted {
        let now = Weight { percent: gradebook.category(name)?.percent, ..weight };
        if weight.percent.is_some() && now.to_string() != weight.to_string() {
            let has =
                now.percent.map_or("no weight".into(), |percent| format!("the weight {}", spell(percent)));
            return Err(Error::new(Fault::Refused, format!("Moodle has given `{name}` {has}"))
                .hint("weights have to add up to 100, and the course's aggregation has to be Natural or a weighted mean"));
        }
    }
    Ok(())
}

/// Moodle drops the lowest grades only while all items of a category have one maximum. Fails if giving it
/// `module` with this `maximum` would switch that on or off for students who have grades there.
pub async fn check_dropping(
    forms: &Forms,
    course: CourseId,
    module: Option<u64>,
    category: u64,
    maximum: f64,
) -> Result<()> {
    let gradebook = read(&forms.session, course).await?;
    let items: Vec<_> = gradebook.items.iter().filter(|item| item.category == Some(category)).collect();
    let others = items.iter().filter(|item| module.is_none() || item.module != module);
    let is_even = |all: Vec<f64>| all.windows(2).all(|two| two[0] == two[1]);
    let was_even = is_even(items.iter().filter_map(|item| item.maximum).collect());
    let Some(named) = gradebook.categories.iter().find(|own| own.id == category) else { return Ok(()) };
    // While they are uneven, the form does not tell whether any would be dropped.
    if was_even == is_even(others.filter_map(|item| item.maximum).chain([maximum]).collect())
        || was_even
            && category_form(&forms.session, course, category).await?.number("droplow").unwrap_or(0) == 0
    {
        return Ok(());
    }
    let what = format!("a `grade` that decides whether `{}` can drop its lowest grades", named.name);
    refuse_regrading(forms, course, &Vec::from_iter(items.iter().map(|item| item.id)), &what).await
}

/// Fails if students have a grade in any of `items`, unless the user has said that marking may change.
pub async fn refuse_regrading(forms: &Forms, course: CourseId, items: &[u64], what: &str) -> Result<()> {
    if items.is_empty() || forms.may_change_marking.load(std::sync::atomic::Ordering::Relaxed) {
        return Ok(());
    }
    let mut graded = graded_students(&forms.session, course, items).await;
    // Moodle refuses an export while another write has left the totals to be worked out.
    for attempt in 1..=EXPORT_RETRIES {
        if graded.as_ref().is_err_and(|error| !error.is_general()) {
            tokio::time::sleep(std::time::Duration::from_millis(200 * attempt)).await;
            graded = graded_students(&forms.session, course, items).await;
        }
    }
    let message = match graded {
        Ok(0) => return Ok(()),
        Ok(students) => {
            format!("{what} is held, since it would change the grades of {}", count(students, "student"))
        }
        Err(error) if error.is_general() => return Err(error),
        Err(_) => format!("{what} is held, since it may change grades and your login cannot export those"),
    };
    Err(Error::new(Fault::Refused, message).hint("`mdl push --change-marking` sends it"))
}

/// The export is only counted, and not kept.
async fn graded_students(session: &Session, course: CourseId, items: &[u64]) -> Result<usize> {
    let page = session.page(&format!("/grade/export/txt/index.php?id={course}&group=0")).await?;
    let mut form = Form::find(&page, "[name=separator]").ok_or_else(|| unexpected("the export of grades"))?;
    let names: Vec<_> = form.controls().iter().map(|control| control.name.clone()).collect();
    let is_own = |name: &String| items.iter().any(|item| *name == format!("itemids[{item}]"));
    for name in names.iter().filter(|name| name.starts_with("itemids[") || name.starts_with("display[")) {
        form.choose(name, &[if is_own(name) || name == "display[real]" { "1" } else { "0" }]);
    }
    ["export_feedback", "export_onlyactive"].iter().for_each(|name| form.choose(name, &["0"]));
    form.choose("separator", &["tab"]);
    let columns = names.into_iter().filter(is_own).collect::<std::collections::HashSet<_>>().len();
    let reply = session.submit("/grade/export/txt/export.php", &form.submission("submitbutton")).await?;
    if !reply.status.is_success() || !reply.body.lines().next().is_some_and(|head| head.contains('\t')) {
        return Err(unexpected("the export of grades"));
    }
    // The last column is the time of the export.
    let has_grade = |row: &&str| row.rsplit('\t').skip(1).take(columns).any(|grade| grade != "-");
    Ok(reply.body.lines().skip(1).filter(has_grade).count())
}
