//! What a colleague does in Moodle.

use mdl_core::{Attr, Destination, Kind, Update};

use crate::content::{Chance, Content, Part};
use crate::moodle::{Actor, Moodle};
use crate::store::Manifests;

/// Gives what the journal does not tell.
pub fn act(moodle: &mut Moodle, chance: &mut Chance, manifests: &Manifests) -> Option<String> {
    let id = chance.pick(moodle.modules.keys().copied())?;
    match chance.random.u8(..20) {
        0 => return moodle.modules.remove(&id).map(|_| format!("the colleague deletes module {id}")),
        1..5 => {
            let new = chance.pick(manifests.values().filter(|manifest| manifest.id.is_none()))?;
            add_namesake(moodle, chance, new.kind, new.content[&Attr::Name].clone());
        }
        // This stands for a setting that mdl does not know.
        5 => moodle.save(Actor::Colleague, id, Content::new()),
        _ => edit(moodle, chance, id),
    }
    None
}

/// Gets in the way of an update whose files are being uploaded.
pub fn interrupt(moodle: &mut Moodle, chance: &mut Chance, update: &Update) {
    match update.destination {
        _ if chance.one_in(3) => {}
        Destination::New { .. } => {
            add_namesake(moodle, chance, update.kind, Part::of_value(&update.attrs[&Attr::Name]))
        }
        Destination::NewChapter { .. } => unreachable!("there are no books"),
        Destination::Existing(id) if chance.one_in(20) => drop(moodle.modules.remove(&id.number())),
        Destination::Existing(id) => edit(moodle, chance, id.number()),
    }
}

fn edit(moodle: &mut Moodle, chance: &mut Chance, id: u64) {
    if let Some((&attr, old)) = moodle.modules.get(&id).and_then(|module| chance.pick(&module.content)) {
        let new = chance.edited(attr, old);
        moodle.save(Actor::Colleague, id, [(attr, new)].into());
    }
}

fn add_namesake(moodle: &mut Moodle, chance: &mut Chance, kind: Kind, name: Part) {
    let text = Attr::Text(kind.row().main);
    moodle.create(Actor::Colleague, kind, [(Attr::Name, name), (text, chance.written(text))].into());
}
