//! Reads and changes what stands where in a course, as Moodle's course editor does.

use mdl_core::identity::{Change, Move, Node, Tree};
use mdl_core::{Attr, CourseId, Destination, Driver, Kind, ModuleId, RemoteId, SectionId, Update};
use serde_json::{Value, json};

use super::session::Session;
use super::{Forms, book, course};
use crate::reply::{list, name, number, unexpected};
use crate::{Error, Fault, Result};

const UPDATE: &str = "core_courseformat_update_course";

pub async fn tree(forms: &Forms, course: CourseId, with_chapters: bool) -> Result<Tree> {
    let (session, state) = (&forms.session, course::state(&forms.session, course).await?);
    if let (Some(limit), Ok(mut limits)) = (state["course"].get("maxbytes"), forms.upload_limits.lock()) {
        limits.insert(course, number(limit));
    }
    let mut nodes = nodes(&state)?;
    for node in nodes.clone().iter().filter(|node| with_chapters && node.kind == Kind::BOOK) {
        nodes.extend(book::chapters(session, ModuleId(node.id.number())).await?);
    }
    let listed = nodes.iter().filter(|node| node.parent.is_none()).count() as u64;
    let mut tree = Tree::new(nodes);
    // The top section is not counted.
    tree.lacks_sections = number(&state["course"]["numsections"]).is_some_and(|last| listed <= last);
    Ok(tree)
}

fn nodes(state: &Value) -> Result<Vec<Node>> {
    let (mut nodes, state) = (Vec::new(), State::new(state));
    // A subsection is listed among the sections too.
    for section in state.sections.iter().filter(|section| section["component"].is_null()) {
        state.add(section, None, &mut nodes).ok_or_else(|| unexpected("a course"))?;
    }
    Ok(nodes)
}

/// The item, if it is hidden and its section is too.
pub fn in_hidden_section(state: &Value, id: RemoteId) -> Result<Option<Node>> {
    let tree = Tree::new(nodes(state)?);
    Ok(tree.get(id).filter(|node| tree.is_in_hidden_section(node)).cloned())
}

/// Moodle forgets how a module was before its section was hidden only when the module's own visibility changes.
/// One request shows and hides it, so nothing can come between. The section hides it from the course page meanwhile.
pub async fn keep_hidden(session: &Session, course: CourseId, id: RemoteId) -> Result<()> {
    let Some(node) = in_hidden_section(&course::state(session, course).await?, id)? else { return Ok(()) };
    // For a subsection's module, Moodle carries out `cm_show` and then fails.
    let actions =
        if node.kind == Kind::SECTION { ["section_show", "section_hide"] } else { ["cm_show", "cm_hide"] };
    let calls =
        actions.map(|action| (UPDATE, json!({"action": action, "courseid": course, "ids": [id.number()]})));
    let Err(error) = session.http.retry(|| session.call_all(&calls)).await else { return Ok(()) };
    let [_, (function, hide)] = calls;
    session.call(function, hide).await.ok();
    Err(explain(error, "hide it"))
}

struct State<'a> {
    sections: &'a [Value],
    modules: std::collections::HashMap<Option<u64>, &'a Value>,
}

impl<'a> State<'a> {
    fn new(state: &'a Value) -> Self {
        Self { sections: list(&state["section"]), modules: course::modules_by_id(state) }
    }

    /// `holder` is a subsection's parent and module.
    fn add(
        &self,
        section: &Value,
        holder: Option<(RemoteId, ModuleId)>,
        nodes: &mut Vec<Node>,
    ) -> Option<()> {
        let id = RemoteId::Section(SectionId(number(&section["id"])?));
        let has_own_name = section["rawtitle"].as_str().is_some_and(|title| !title.trim().is_empty());
        let title = if has_own_name { name(&section["title"]) } else { String::new() };
        nodes.push(Node {
            visible: number(&section["visible"]) != Some(0),
            is_restricted: section["hasrestrictions"] == true,
            number: number(&section["number"])?,
            has_summary: number(&section["hassummary"]) != Some(0),
            module: holder.map(|(_, module)| module),
            ..Node::new(id, Kind::SECTION, &title, holder.map(|(parent, _)| parent))
        });
        for cmid in list(&section["cmlist"]) {
            let (module, cmid) = (self.modules.get(&number(cmid))?, ModuleId(number(cmid)?));
            let inner = number(&module["delegatesectionid"]).filter(|_| holder.is_none());
            if let Some(inner) = inner
                .and_then(|inner| self.sections.iter().find(|section| number(&section["id"]) == Some(inner)))
            {
                self.add(inner, Some((id, cmid)), nodes)?;
            } else if let Some(kind) = course::modname(module).and_then(Kind::named) {
                let node = Node::new(RemoteId::Module(cmid), kind, &name(&module["name"]), Some(id));
                nodes.push(Node {
                    visible: number(&module["visible"]) != Some(0),
                    is_restricted: module["hascmrestrictions"] == true,
                    ..node
                });
            }
        }
        Some(())
    }
}

pub async fn change(forms: &Forms, course: CourseId, change: &Change) -> Result<()> {
    let session = &forms.session;
    match change {
        Change::AddSection => {
            course::refuse_without_sections(forms, course).await?;
            session
                .call_once(UPDATE, json!({"action": "section_add", "courseid": course, "ids": []}))
                .await
                .map(drop)
        }
        Change::AddSubsection { section_number, name } => {
            let update = Update {
                destination: Destination::New { course, section_number: *section_number },
                kind: Kind::named("subsection").expect("it is a plugin's name"),
                attrs: [
                    (Attr::Name, mdl_core::Value::Line(name.clone())),
                    (Attr::Visible, mdl_core::Value::Flag(false)),
                ]
                .into(),
            };
            let added = async { forms.stage(&update).await?.commit().await.map(drop) };
            added.await.map_err(|error| match error.fault {
                Fault::Missing => Error::new(Fault::Refused, "this site makes no subsections").hint(
                    "ask an administrator to enable the activity Subsection, or remove `mod: subsection`",
                ),
                _ => error,
            })
        }
        Change::Rename { id, name } => {
            let arguments = json!({"component": "core_course", "itemtype": "activityname", "itemid": id.number(), "value": name});
            session.call("core_update_inplace_editable", arguments).await.map(drop)
        }
        Change::Move(step) if step.node.kind == Kind::CHAPTER => book::move_chapter(session, step).await,
        Change::Move(Move { node, parent, previous, following }) => {
            let own_id = |node: &Node| node.module.map_or(node.id.number(), |module| module.0);
            let mut arguments = json!({"courseid": course, "ids": [own_id(node)]});
            arguments["action"] = if parent.is_some() { "cm_move" } else { "section_move_after" }.into();
            arguments["targetsectionid"] =
                json!(parent.or(previous.as_ref().map(|node| node.id)).map(RemoteId::number));
            if let Some(next) = following.first().filter(|_| parent.is_some()) {
                arguments["targetcmid"] = own_id(next).into();
            }
            session.call(UPDATE, arguments).await.map(drop).map_err(|error| explain(error, "move it"))
        }
    }
}

/// Fails if the course's format shows no indents.
pub async fn set_indent(session: &Session, course: CourseId, id: RemoteId, indent: &str) -> Result<()> {
    let action = if indent == "0" { "cm_moveleft" } else { "cm_moveright" };
    let arguments = json!({"action": action, "courseid": course, "ids": [id.number()]});
    let updates = session.call(UPDATE, arguments).await.map_err(|error| explain(error, "indent it"))?;
    let updates: Value =
        updates.as_str().and_then(|updates| serde_json::from_str(updates).ok()).unwrap_or_default();
    if indent != "0" && list(&updates).iter().any(|update| number(&update["fields"]["indent"]) == Some(0)) {
        return Err(
            Error::new(Fault::Refused, "the course's format shows no indents").hint("remove `indent`")
        );
    }
    Ok(())
}

fn explain(error: Error, action: &str) -> Error {
    if error.is_general() {
        return error;
    }
    Error { message: format!("Moodle did not {action}: {error}"), ..error }
        .hint("the course's format or your rights may not allow it; do it in Moodle")
}
