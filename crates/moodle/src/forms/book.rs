//! What a chapter's form does not hold: a book's table of contents, and a chapter's place and visibility.

use mdl_core::identity::{Move, Node};
use mdl_core::{Destination, Kind, ModuleId, RemoteId};
use scraper::Html;

use super::edit::{self, EditForm};
use super::page::selector;
use super::session::Session;
use super::{Forms, submit};
use crate::reply::unexpected;
use crate::{Error, Result};

/// Higher than the number of any chapter. Moodle numbers them anew after each save.
const LAST_PAGE: &str = "1000000";

/// Read from the side of the form for a new chapter, which counts as no view of the book.
pub async fn chapters(session: &Session, book: ModuleId) -> Result<Vec<Node>> {
    let html =
        session.page(&edit::address(Destination::NewChapter { book, after: 1 }, Kind::CHAPTER)).await?;
    let document = Html::parse_document(&html);
    let links = selector(".book_toc a[href*='view.php'][href*='chapterid=']");
    let chapters = document.select(&links).map(|link| {
        let id = link.attr("href")?.split_once("chapterid=")?.1.split('&').next()?.parse().ok()?;
        let name = html_escape::decode_html_entities(link.attr("title")?);
        let is_dimmed = link
            .descendent_elements()
            .any(|element| element.value().classes().any(|class| class == "dimmed_text"));
        let node = Node::new(RemoteId::Chapter(book, id), Kind::CHAPTER, &name, Some(RemoteId::Module(book)));
        let around = link.ancestors().filter_map(|parent| parent.value().as_element());
        let lists = around.take_while(|element| element.classes().all(|class| class != "book_toc"));
        let is_indented = lists.filter(|element| element.name() == "ul").count() > 1;
        Some(Node { visible: !is_dimmed, is_indented, ..node })
    });
    // The form names the chapter before the new one. A theme may leave the table of contents out.
    let has_chapters = document.select(&selector("#fitem_id_details")).next().is_some();
    let chapters =
        chapters.collect::<Option<Vec<_>>>().filter(|chapters| !chapters.is_empty() || !has_chapters);
    chapters.ok_or_else(|| unexpected("a book's chapters"))
}

pub async fn set_visible(forms: &Forms, book: ModuleId, chapter: u64, visible: bool) -> Result<()> {
    // Moodle only toggles, and does so to the subchapters too.
    let _alone = forms.toggling.lock().await;
    let id = RemoteId::Chapter(book, chapter);
    let now = chapters(&forms.session, book).await?.into_iter().find(|node| node.id == id);
    if now.ok_or_else(|| Error::not_found(id))?.visible == visible {
        return Ok(());
    }
    forms
        .session
        .act("/mod/book/show.php", &[("id", book.to_string()), ("chapterid", chapter.to_string())])
        .await
}

/// Moodle's own arrows take subchapters along, so a chapter is saved as the first or the last instead.
pub async fn move_chapter(session: &Session, step: &Move) -> Result<()> {
    let (page, following) =
        if step.previous.is_none() { ("0", &[][..]) } else { (LAST_PAGE, &step.following[..]) };
    for node in std::iter::once(&step.node).chain(following) {
        let mut edit = EditForm::open(session, Destination::Existing(node.id), Kind::CHAPTER).await?;
        edit.form.set("pagenum", page);
        submit::send(session, &edit, Destination::Existing(node.id)).await?;
    }
    Ok(())
}
