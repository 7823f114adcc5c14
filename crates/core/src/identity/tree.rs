//! A course's structure in Moodle: what stands in what, and in which order.

use std::collections::HashMap;

use crate::{Kind, ModuleId, RemoteId, SectionInfo};

#[derive(Debug, Clone, Default)]
pub struct Tree {
    /// Those with the same parent are in their order. The first is the top section.
    nodes: Vec<Node>,
    by_id: HashMap<RemoteId, usize>,
    /// Whether the course has sections that Moodle does not list for this user.
    pub lacks_sections: bool,
}

#[derive(Debug, Clone, PartialEq)]
pub struct Node {
    pub id: RemoteId,
    pub kind: Kind,
    /// As students read it. Empty for a section with its default name.
    pub name: String,
    /// `None` for a section that is no subsection.
    pub parent: Option<RemoteId>,
    pub visible: bool,
    /// Whether it has a restriction. Moodle tells that only of what is visible.
    pub is_restricted: bool,
    /// Of a section.
    pub number: u64,
    pub has_summary: bool,
    /// Whether it is a subchapter.
    pub is_indented: bool,
    /// The module that stands for a subsection in its parent.
    pub module: Option<ModuleId>,
}

#[derive(Debug, Clone, PartialEq)]
#[expect(clippy::large_enum_variant, reason = "each lives for one request")]
pub enum Change {
    /// Adds a blank one at the end.
    AddSection,
    /// Adds a hidden one at the end of the section with this number.
    AddSubsection {
        section_number: u64,
        name: String,
    },
    Move(Move),
    /// Of a module. Nothing else of it is saved.
    Rename {
        id: RemoteId,
        name: String,
    },
}

#[derive(Debug, Clone, PartialEq)]
pub struct Move {
    pub node: Node,
    pub parent: Option<RemoteId>,
    /// What will stand just before it, and all that will stand after it.
    pub previous: Option<Node>,
    pub following: Vec<Node>,
}

impl Node {
    pub fn new(id: RemoteId, kind: Kind, name: &str, parent: Option<RemoteId>) -> Self {
        Self {
            id,
            kind,
            name: name.into(),
            parent,
            visible: true,
            is_restricted: false,
            number: 0,
            has_summary: false,
            is_indented: false,
            module: None,
        }
    }
}

impl Tree {
    pub fn new(nodes: Vec<Node>) -> Self {
        Self {
            by_id: nodes.iter().enumerate().map(|(index, node)| (node.id, index)).collect(),
            nodes,
            lacks_sections: false,
        }
    }

    /// Such a listing tells neither subsections nor default names.
    pub(crate) fn of_contents(sections: &[SectionInfo]) -> Self {
        let mut nodes = Vec::new();
        for section in sections {
            let id = RemoteId::Section(section.id);
            let node = Node::new(id, Kind::SECTION, &section.name, None);
            nodes.push(Node { visible: section.visible, number: section.number, has_summary: true, ..node });
            nodes.extend(section.modules.iter().filter_map(|module| {
                let node = Node::new(
                    RemoteId::Module(module.id),
                    Kind::named(&module.modname)?,
                    &module.name,
                    Some(id),
                );
                Some(Node { visible: module.visible, ..node })
            }));
        }
        Self::new(nodes)
    }

    pub fn nodes(&self) -> &[Node] {
        &self.nodes
    }

    pub fn get(&self, id: RemoteId) -> Option<&Node> {
        self.by_id.get(&id).map(|&index| &self.nodes[index])
    }

    pub fn top(&self) -> Option<RemoteId> {
        self.nodes.first().map(|node| node.id)
    }

    pub fn children(&self, parent: Option<RemoteId>) -> impl Iterator<Item = &Node> {
        self.nodes.iter().filter(move |node| node.parent == parent)
    }

    /// Whether it is a section that nobody has used, as those of a new course are.
    pub fn is_blank(&self, node: &Node) -> bool {
        node.parent.is_none()
            && Some(node.id) != self.top()
            && node.name.is_empty()
            && !node.has_summary
            && self.children(Some(node.id)).next().is_none()
    }

    /// Whether it is hidden, in a section that is hidden too.
    pub fn is_in_hidden_section(&self, node: &Node) -> bool {
        let parent = node.parent.and_then(|parent| self.get(parent));
        !node.visible && parent.is_some_and(|parent| parent.kind == Kind::SECTION && !parent.visible)
    }

    /// With no `next`, it goes to the end.
    pub(crate) fn insert(&mut self, node: Node, next: Option<RemoteId>) {
        let at = next.and_then(|next| self.by_id.get(&next).copied()).unwrap_or(self.nodes.len());
        self.nodes.insert(at, node);
        self.by_id.extend(self.nodes.iter().enumerate().skip(at).map(|(index, node)| (node.id, index)));
    }

    pub(crate) fn set_visible(&mut self, id: RemoteId, visible: bool) {
        if let Some(&index) = self.by_id.get(&id) {
            self.nodes[index].visible = visible;
        }
    }

    /// Anything of the kind that is created later has a higher id.
    pub(crate) fn highest_id(&self, kind: Kind) -> u64 {
        self.nodes.iter().filter(|node| node.kind == kind).map(|node| node.id.number()).max().unwrap_or(0)
    }
}
