//! Keeps the record in the course, as the plain text of a hidden page in the top section.
//!
//! A page needs no upload, both drivers can read and write it, and Moodle's backups carry it along.

use serde_json::{Value as Json, json};

use super::{CourseRecord, Node, Tree};
use crate::apply::read_one;
use crate::{
    Attr, CourseId, Destination, Driver, Error, Fault, Field, Format, Item, Kind, Locator, RemoteId, Result,
    Setting, Text, Update, Value,
};

const NAME_START: &str = "mdl record";
pub(crate) const NAME: &str = "mdl record (please keep it, hidden)";
const DESCRIPTION: &str = "<p>This course is edited from files with mdl. This page tells mdl which activity is which. \
    It holds no content and no secret. What you edit in Moodle is not overwritten unasked.</p>";

/// A record with the page that holds it.
pub(crate) type Stored = (RemoteId, CourseRecord);

pub fn is_record_page(node: &Node) -> bool {
    node.kind == Kind::PAGE && node.name.starts_with(NAME_START)
}

/// The course's own record, or else one that came with a copy. A page that holds no record is left alone.
pub(crate) async fn read(driver: &dyn Driver, course: CourseId, tree: &Tree) -> Result<Option<Stored>> {
    let mut copied = None;
    let mut pages: Vec<_> = tree.nodes().iter().filter(|node| is_record_page(node)).collect();
    pages.sort_by_key(|page| page.id);
    for page in pages {
        let locator =
            Locator { without_intro_files: true, ..Item::found(page.id, Kind::PAGE, course).locator() };
        let found = read_one(driver, locator).await?;
        let text = found.exact_text(Field::Page).ok_or_else(|| {
            Error::new(Fault::Denied, "these credentials cannot read mdl's record in the course")
                .hint("run `mdl login`, or set `MOODLE_READ_TOKEN`")
        })?;
        let json: Json = serde_json::from_str(&text.stored).unwrap_or_default();
        if json["version"].as_u64().is_some_and(|version| version > CourseRecord::VERSION) {
            return Err(Error::new(Fault::Refused, "the record in the course was written by a newer mdl")
                .hint("upgrade mdl"));
        }
        match serde_json::from_value::<CourseRecord>(json) {
            Ok(record) if record.is_of(&driver.base_url(), course) => {
                return Ok(Some((page.id, shareable(record))));
            }
            Ok(record) => copied = Some((page.id, shareable(record))),
            Err(_) => {}
        }
    }
    Ok(copied)
}

/// Creates the page if there is none. It gets its own name unless it is given one. Gives what the course then holds.
pub(crate) async fn write(
    driver: &dyn Driver,
    page: Option<&Node>,
    record: &CourseRecord,
    name: Option<String>,
) -> Result<Stored> {
    let record = shareable(record.clone());
    let mut json = json!(record);
    json["version"] = CourseRecord::VERSION.into();
    // Moodle's forms and filters change none of what is left.
    let escape = |text: String, c: char| text.replace(c, &format!("\\u{:04x}", u32::from(c)));
    let stored = "<>&'@".chars().fold(json.to_string(), escape);
    let text = Text { stored, format: Format::PLAIN, html: None };
    let mut attrs = vec![
        (Attr::Text(Field::Intro), Value::Text(Text::of_html(DESCRIPTION))),
        (Attr::Text(Field::Page), Value::Text(text)),
    ];
    if driver.abilities().sets_values {
        attrs.push((Attr::Name, Value::Line(name.unwrap_or(NAME.into()))));
    }
    if page.is_none_or(|page| page.visible && driver.abilities().sets_values) {
        attrs.push((Attr::Visible, Value::Flag(false)));
    }
    let destination = page.map_or(Destination::New { course: record.course, section_number: 0 }, |page| {
        Destination::Existing(page.id)
    });
    let plain = Update { destination, kind: Kind::PAGE, attrs: attrs.into_iter().collect() };
    // With the course's default completion, the hidden page would keep every student below 100%.
    let mut untracked = Update { attrs: plain.attrs.clone(), ..plain };
    if driver.abilities().sets_values {
        untracked.attrs.insert(Attr::Setting(&Setting::COMPLETION), Value::Line(Setting::NONE.into()));
    }
    let staged = match driver.stage(&untracked).await {
        // Moodle locks it once somebody has completed the page.
        Err(error) if error.fault == Fault::Refused => driver.stage(&plain).await?,
        staged => staged?,
    };
    Ok((staged.commit().await?.id, record))
}

/// Without what is only a clone's own.
fn shareable(mut record: CourseRecord) -> CourseRecord {
    record.entries.iter_mut().for_each(|entry| entry.bases.retain(|attr, _| !Setting::is_secret(attr)));
    for base in record.entries.iter_mut().flat_map(|entry| entry.bases.values_mut()) {
        *base = crate::Base {
            local: base.local.take(),
            remote: std::mem::take(&mut base.remote),
            questions: std::mem::take(&mut base.questions),
            kept: std::mem::take(&mut base.kept),
            ..Default::default()
        };
    }
    let (own_orders, own_files, own_prunings) = Default::default();
    CourseRecord { own_orders, own_files, own_prunings, is_ahead: false, ..record }
}
