//! Creates each new item exactly once.
//!
//! What is about to be sent is stored before the request. If the answer is lost, the next push finds the item by that.
//! New items get their ids before any update, so that links can form circles. One that links to an item with no id yet
//! is created hidden, and the write that gives it its links also shows it.

use std::collections::{HashMap, HashSet};

use async_trait::async_trait;
use futures_util::future::{OptionFuture, join};

use super::read::read_one;
use super::{Backend, Event, Identities, Push, Report, failure};
use crate::compare::says_nothing;
use crate::creation::{bases, with_blanks};
use crate::fingerprint::{self, merged};
use crate::{
    Action, Address, Area, Attr, Base, Binding, CourseId, Destination, Driver, Error, File, Item, Kind,
    Locator, RemoteId, Result, Syntax, Update, Value,
};

pub(super) struct Created {
    pub id: RemoteId,
    /// If not, an earlier push made it.
    pub is_new: bool,
    /// Whether all of it is sent.
    pub is_whole: bool,
}

/// A module or chapter that is about to be created.
pub(super) struct New<'a> {
    pub item: &'a Item,
    /// Whether it links to nothing that has yet to get its id.
    pub is_complete: bool,
    /// The item after it, if its uploads may start already.
    pub next: Option<&'a Item>,
}

pub(super) struct Place {
    pub course: CourseId,
    pub destination: Destination,
    /// Whether it is in a book that students cannot open.
    pub is_closed: bool,
}

/// Where one creation is noted: in the target's record, or in `.mdl/` and then in the manifest.
#[async_trait]
pub(super) trait Ledger: Send {
    /// Before the request. Gives the item if an earlier attempt has made it.
    async fn note_intent(&mut self, sent: &Item) -> Result<Option<RemoteId>>;

    /// Gives the item if the request has made it in spite of `error`.
    async fn recover(&mut self, error: Error) -> Result<RemoteId> {
        Err(error)
    }

    /// Before any further request.
    fn note_id(&mut self, sent: &Item, id: RemoteId) -> Result<()>;

    fn note_binding(&mut self, id: RemoteId, binding: &Binding) -> Result<()>;
}

impl Push<'_> {
    /// Gives the items that need no update, since they were created whole or could not be created.
    pub(super) async fn create_all(
        &mut self,
        actions: &[Action],
        report: Report<'_>,
    ) -> Result<HashSet<Address>> {
        let items: HashMap<_, _> = self.items.items.iter().map(|item| (&item.address, &**item)).collect();
        let new = actions.iter().filter(|action| matches!(action, Action::Create(_)));
        let new: Vec<_> = new.filter_map(|action| Some(items[action.address()?])).collect();
        let mut queue = new.into_iter().peekable();
        let (driver, mut finished) = (self.backend.driver, HashSet::new());
        let to_come = self.to_come();
        while let Some(item) = queue.next() {
            let (address, next) = (item.address.clone(), queue.peek().map(|next| self.resolve(next)));
            let is_complete = !self.resolve(item).links.iter().any(|link| to_come.contains(link));
            let next =
                next.filter(|next| !next.links.iter().any(|link| *link != address && to_come.contains(link)));
            let new = New { item, is_complete, next: next.as_ref() };
            let created = match &mut self.identities {
                Identities::Written(ids) => ids.create(new).await,
                Identities::Recorded(run) => run.create(new).await,
            };
            if created.as_ref().map_or(true, |created| created.is_whole) {
                finished.insert(address.clone());
            }
            report(match created {
                Ok(Created { id, is_new, .. }) => Event::Created { address, id, is_new },
                Err(error) => failure(driver, &address, error).await?,
            });
        }
        Ok(finished)
    }
}

/// The item of `new` has the ids that are known by now.
pub(super) async fn create(
    Backend { driver, .. }: Backend<'_>,
    New { item, is_complete, next }: New<'_>,
    place: Place,
    ledger: &mut dyn Ledger,
) -> Result<Created> {
    // A book is shown once it has its chapters.
    let may_show = place.is_closed || is_complete && item.kind != Kind::BOOK;
    let mut sent = first_write(item, may_show && item.visible() == Some(true));
    // The files of its texts wait for its next write, which would else copy them into a draft. Moodle rations those.
    let defers_files = !is_complete && sent.visible() != Some(true);
    sent.attrs.retain(|attr, _| !defers_files || !matches!(attr, Attr::Files(Area::Text(_))));
    let update = Update { destination: place.destination, kind: item.kind, attrs: sent.attrs.clone() };
    // Moodle serves one request of a login at a time, so after staging, no earlier attempt is still under way.
    let staged = driver.stage(&update).await?;
    if let Some(id) = ledger.note_intent(&sent).await? {
        return Ok(Created { id, is_new: false, is_whole: false });
    }
    let ahead = OptionFuture::from(next.map(|next| staged.upload_ahead(next)));
    let (id, stamp) = match join(staged.commit(), ahead).await.0 {
        Ok(committed) => (committed.id, committed.stamp),
        Err(error) => (ledger.recover(error).await?, None),
    };
    ledger.note_id(&sent, id)?;
    let mut binding =
        Binding { course: Some(place.course), bases: with_blanks(bases(&sent)), stamp, ..Binding::default() };
    note_values(driver, &sent, id, &mut binding).await;
    ledger.note_binding(id, &binding)?;
    let has_own_ids = item.kind.row().is_inline;
    let is_sent = |(attr, value)| sent.attrs.get(attr) == Some(value) || says_nothing(item, *attr);
    Ok(Created { id, is_new: true, is_whole: is_complete && !has_own_ids && item.attrs.iter().all(is_sent) })
}

/// What an item is created with. The rest follows in an update.
fn first_write(item: &Item, visible: bool) -> Item {
    let mut sent = item.clone();
    sent.set(
        Attr::Visible,
        Value::Flag(visible && !item.has(Attr::Questions) && !item.has_content(Attr::OVERRIDES)),
    );
    sent.attrs.retain(|&attr, _| !says_nothing(item, attr) && !is_later(item, attr));
    sent
}

/// Whether only an item that exists can be given it.
fn is_later(item: &Item, attr: Attr) -> bool {
    attr == Attr::Questions
        || attr == Attr::SHUFFLE
        || attr.is_availability()
        || attr == Attr::INDENT && item.kind != Kind::CHAPTER
        || attr.is(Syntax::has_own_pages)
        || item.awaits_id(attr)
}

/// Notes how Moodle shows the values that it may have cleaned, as it does with what is typed into a form and with photos.
/// The dates and grades that were left to it are noted too, so that a change there is known if the file takes one up.
async fn note_values(driver: &dyn Driver, sent: &Item, id: RemoteId, binding: &mut Binding) {
    let may_be_cleaned = |attr: &Attr| match attr {
        Attr::Files(area) => sent.known_files(*area).iter().any(File::may_be_altered),
        _ => attr.syntax().is_some(),
    };
    let cleaned: Vec<_> = sent.attrs.keys().copied().filter(may_be_cleaned).collect();
    let locator = Locator {
        course: binding.course,
        is_read_only: true,
        ..Item { id: Some(id), ..Item::new(sent.address.clone(), sent.kind) }.locator()
    };
    // If this fails, a setting that Moodle has cleaned is held.
    if (!cleaned.is_empty() || sent.kind.has_own_settings())
        && let Ok(found) = read_one(driver, locator).await
    {
        for attr in cleaned {
            let base = binding.base(attr).cloned().unwrap_or_default();
            binding.set(attr, Base { remote: merged(base.remote, fingerprint::found(&found, attr)), ..base });
        }
        let left = sent.kind.settings().filter(|setting| !setting.syntax.starts_empty()).map(Attr::Setting);
        for attr in left.filter(|attr| !is_later(sent, *attr) && found.has(*attr)) {
            binding.bases.entry(attr.to_string()).or_insert(Base::seen(&found, attr));
        }
        driver.release(&[id]).await;
    }
}
