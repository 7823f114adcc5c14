//! Lets one push at a time write to a course.
//!
//! Moodle has no lock. A push puts its token into the name of the record's page, waits for longer than that took, and
//! has the turn if the token is still there. It renews the name while it works, so one that stays the same is a dead push's.

use std::pin::pin;
use std::sync::{Mutex, PoisonError};
use std::time::Duration;

use async_trait::async_trait;
use futures_util::future::{Either, select};

use crate::identity::storage::{self, NAME};
use crate::identity::{Change, CourseRecord, Node, Tree, is_record_page};
use crate::{CourseId, Driver, Error, Fault, RemoteId, Result};

const MARK: &str = " busy ";
const RENEWAL: Duration = Duration::from_secs(8);
/// A name that has not been renewed for so long is a dead push's.
const LEASE: Duration = Duration::from_secs(25);
/// The same by the time in the name, which is by another computer's clock.
const OLD: Duration = Duration::from_secs(600);
const POLL: Duration = Duration::from_secs(1);
const PATIENCE: Duration = Duration::from_secs(120);
const SHORTEST_WAIT: Duration = Duration::from_millis(200);
const UNUSED: &str = "unused page of mdl (it may be deleted)";

#[async_trait]
pub trait Clock: Send + Sync {
    /// Since 1970.
    fn now(&self) -> Duration;

    async fn sleep(&self, duration: Duration);

    /// Called when a push starts to wait for another.
    fn tell_waiting(&self) {}
}

pub struct Turn {
    /// Names the clone, which runs one push at a time.
    token: String,
    clock: Box<dyn Clock>,
    /// The record's page, while its name has the token, and when that was last renewed.
    held: Mutex<Option<(RemoteId, Duration)>>,
}

/// A turn that is asked for, and not yet sure.
pub(super) struct Claim {
    pub page: RemoteId,
    pub tree: Tree,
    pub is_new: bool,
    pub has_waited: bool,
    due: Duration,
}

impl Turn {
    pub fn new(token: String, clock: Box<dyn Clock>) -> Self {
        Self { token, clock, held: Mutex::default() }
    }

    fn held(&self) -> std::sync::MutexGuard<'_, Option<(RemoteId, Duration)>> {
        self.held.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub(super) fn page(&self) -> Option<RemoteId> {
        self.held().map(|(page, _)| page)
    }

    pub(super) fn name(&self) -> String {
        format!("{NAME}{MARK}{} {}", self.token, self.clock.now().as_secs())
    }

    /// The name of the record's page, if another push that may be alive has put its token there.
    fn rival<'a>(&self, tree: &'a Tree) -> Option<&'a str> {
        let is_rival = |page: &&Node| {
            holder(page)
                .is_some_and(|(token, at)| token != self.token && self.clock.now().saturating_sub(at) < OLD)
        };
        tree.nodes().iter().filter(|node| is_record_page(node)).find(is_rival).map(|page| &*page.name)
    }

    pub(super) fn is_another_at_work(&self, tree: &Tree) -> bool {
        self.rival(tree).is_some()
    }

    /// Gives the course as it is once no other push has the turn, when that was asked for, and whether it took waiting.
    pub(super) async fn wait(&self, driver: &dyn Driver, course: CourseId) -> Result<(Tree, Duration, bool)> {
        let (began, mut last) = (self.clock.now(), None::<(String, Duration)>);
        loop {
            let asked_at = self.clock.now();
            let tree = driver.tree(course, false).await?;
            let Some(name) = self.rival(&tree) else { return Ok((tree, asked_at, last.is_some())) };
            match &last {
                Some((old, since)) if old == name && asked_at.saturating_sub(*since) > LEASE => {
                    return Ok((tree, asked_at, true));
                }
                Some((old, _)) if old == name => {}
                _ if asked_at.saturating_sub(began) > PATIENCE => return Err(busy()),
                _ => {
                    last.is_none().then(|| self.clock.tell_waiting());
                    last = Some((name.into(), self.clock.now()));
                }
            }
            self.clock.sleep(POLL).await;
        }
    }

    /// `before` is the course as it was surveyed, in which `known` is the record's page. `None` if the site allows no claim.
    pub(super) async fn claim(
        &self,
        driver: &dyn Driver,
        empty: &CourseRecord,
        known: Option<RemoteId>,
        before: &Tree,
    ) -> Result<Option<Claim>> {
        let (tree, asked_at, has_waited) = self.wait(driver, empty.course).await?;
        let page = known.filter(|&page| tree.get(page).is_some()).or(first_new_page(before, &tree));
        let claimed = match page {
            Some(page) => self.rename(driver, empty.course, page, self.name()).await.map(|()| page),
            None => storage::write(driver, None, empty, Some(self.name())).await.map(|(page, _)| page),
        };
        let claimed = match claimed {
            Err(error) if page.is_some() && !error.is_general() => return Ok(None),
            claimed => claimed?,
        };
        let now = self.clock.now();
        *self.held() = Some((claimed, now));
        let due = now + (now.saturating_sub(asked_at) * 3 / 2).max(SHORTEST_WAIT);
        Ok(Some(Claim { page: claimed, tree, is_new: page.is_none(), has_waited, due }))
    }

    /// Gives the course as it is now, if the turn is this push's.
    pub(super) async fn confirm(
        &self,
        driver: &dyn Driver,
        course: CourseId,
        claim: &Claim,
    ) -> Result<Option<Tree>> {
        self.clock.sleep(claim.due.saturating_sub(self.clock.now())).await;
        let tree = driver.tree(course, false).await?;
        let is_second = claim.is_new && first_new_page(&claim.tree, &tree) != Some(claim.page);
        if !is_second && self.is_own(&tree, claim.page) {
            return Ok(Some(tree));
        }
        *self.held() = None;
        if is_second {
            self.rename(driver, course, claim.page, UNUSED.into()).await?;
        }
        Ok(None)
    }

    /// A name with no token is nobody's: someone may have saved the page's form.
    fn is_own(&self, tree: &Tree, page: RemoteId) -> bool {
        tree.get(page).and_then(holder).is_none_or(|(token, _)| token == self.token)
    }

    /// Does `work`, and meanwhile renews the turn if this push has it. It is given up if another has taken that.
    pub(crate) async fn during<T>(
        &self,
        driver: &dyn Driver,
        course: CourseId,
        work: impl Future<Output = T>,
    ) -> Result<T> {
        let renewals = async {
            loop {
                let since = self.held().map_or(self.clock.now(), |(_, at)| at);
                self.clock.sleep((since + RENEWAL).saturating_sub(self.clock.now())).await;
                let Some(page) = self.page() else { continue };
                if driver.tree(course, false).await.is_ok_and(|tree| !self.is_own(&tree, page)) {
                    *self.held() = None;
                    return busy();
                }
                self.rename(driver, course, page, self.name()).await.ok();
                self.held().iter_mut().for_each(|(_, at)| *at = self.clock.now());
            }
        };
        match select(pin!(work), pin!(renewals)).await {
            Either::Left((done, _)) => Ok(done),
            Either::Right((error, _)) => Err(error),
        }
    }

    /// `is_renamed` if the page has its own name back already. If this fails, the turn ends as a dead push's does.
    pub(crate) async fn end(&self, driver: &dyn Driver, course: CourseId, is_renamed: bool) {
        let held = self.held().take();
        if let Some((page, _)) = held.filter(|_| !is_renamed) {
            self.rename(driver, course, page, NAME.into()).await.ok();
        }
    }

    async fn rename(&self, driver: &dyn Driver, course: CourseId, id: RemoteId, name: String) -> Result<()> {
        driver.restructure(course, &Change::Rename { id, name }).await
    }
}

fn holder(page: &Node) -> Option<(&str, Duration)> {
    let (token, seconds) = page.name.split_once(MARK)?.1.split_once(' ')?;
    Some((token, Duration::from_secs(seconds.parse().ok()?)))
}

/// Of two first pushes at once, the one whose page is older goes first.
fn first_new_page(before: &Tree, now: &Tree) -> Option<RemoteId> {
    let new = now.nodes().iter().filter(|node| is_record_page(node) && before.get(node.id).is_none());
    new.map(|page| page.id).min()
}

fn busy() -> Error {
    Error::new(Fault::Transient, "another push is writing to this course").hint("push again when it is done")
}
