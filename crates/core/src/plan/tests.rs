use proptest::prelude::*;

use super::*;
use crate::{Area, Comparison, CourseId, Creation, Field, File, Location, SectionId, State, Text, Value};

const PAGE: Attr = Attr::Text(Field::Page);
const FIGURES: Attr = Attr::Files(Area::Text(Field::Page));
const TEXTS_ONLY: Abilities =
    Abilities { creates: false, sets_values: false, sends_every_text: true, ..Abilities::ALL };

fn page(attrs: &[(Attr, Value)]) -> Item {
    let item = Item::found(Kind::PAGE.id(1), Kind::PAGE, CourseId(2));
    Item { address: Address::new("a.md"), attrs: attrs.iter().cloned().collect(), ..item }
}

fn text(html: &str) -> (Attr, Value) {
    (PAGE, Value::Text(Text::of_html(html)))
}

fn name(name: &str) -> (Attr, Value) {
    (Attr::Name, Value::Line(name.into()))
}

fn visible(visible: bool) -> (Attr, Value) {
    (Attr::Visible, Value::Flag(visible))
}

fn figure(sha1: &str) -> (Attr, Value) {
    let (name, location) = ("a.svg".into(), Location::Url(String::new()));
    let file = File { name, size: sha1.len() as u64, sha1: Some(sha1.into()), modified: 0, location };
    (FIGURES, Value::Files(vec![file]))
}

/// Compares after both sides have agreed on `base`.
fn compare(base: &[(Attr, Value)], wanted: &[(Attr, Value)], found: &[(Attr, Value)]) -> Comparison {
    compare_with(&Abilities::ALL, base, wanted, found)
}

fn compare_with(
    abilities: &'static Abilities,
    base: &[(Attr, Value)],
    wanted: &[(Attr, Value)],
    found: &[(Attr, Value)],
) -> Comparison {
    let binding = Comparison::new(page(base).into(), None, page(base).into(), abilities).agreed();
    Comparison::new(page(wanted).into(), Some(binding), page(found).into(), abilities)
}

/// What is sent, held and kept.
fn decide(comparison: &Comparison, mode: PushMode) -> [Vec<Attr>; 3] {
    let Decision { send, hold, keep, .. } = Decision::new(comparison, mode);
    [send, hold, keep]
}

#[test]
fn each_pair_of_edits_has_its_state() {
    let cases = [
        ("a", "a\r\n", State::InSync),
        ("b", "a", State::ChangedHere),
        ("a", "b", State::ChangedInMoodle),
        ("b", "c", State::ChangedInBoth),
        ("b", "b", State::InSync),
    ];
    for (ours, theirs, state) in cases {
        assert_eq!(compare(&[text("a")], &[text(ours)], &[text(theirs)]).state(), state, "{ours} {theirs}");
    }
}

#[test]
fn edits_of_different_attributes_are_no_dispute() {
    let comparison =
        compare(&[text("a"), visible(true)], &[text("b"), visible(true)], &[text("a"), visible(false)]);
    assert_eq!(decide(&comparison, PushMode::Careful), [vec![PAGE], vec![], vec![Attr::Visible]]);
}

#[test]
fn force_sends_all_that_differs() {
    let comparison = compare(
        &[name("a"), text("a"), visible(true)],
        &[name("b"), text("b"), visible(true)],
        &[name("a"), text("c"), visible(false)],
    );
    assert_eq!(decide(&comparison, PushMode::Careful), [[Attr::Name], [PAGE], [Attr::Visible]]);
    assert_eq!(decide(&comparison, PushMode::Force), [vec![Attr::Name, Attr::Visible, PAGE], vec![], vec![]]);
}

#[test]
fn a_text_and_its_attachments_are_in_dispute_together() {
    let comparison =
        compare(&[text("a"), figure("1")], &[text("b"), figure("1")], &[text("a"), figure("22")]);
    assert_eq!(decide(&comparison, PushMode::Careful), [vec![], vec![PAGE, FIGURES], vec![]]);
}

#[test]
fn nothing_is_revealed_while_something_is_held() {
    let comparison =
        compare(&[text("a"), visible(false)], &[text("b"), visible(true)], &[text("c"), visible(false)]);
    assert_eq!(decide(&comparison, PushMode::Careful), [vec![], vec![Attr::Visible, PAGE], vec![]]);
}

#[test]
fn an_edit_that_could_only_be_sent_back_as_html_holds_the_item() {
    let intro = |html: &str| (Attr::Text(Field::Intro), Value::Text(Text::of_html(html)));
    let rendered = (PAGE, Value::Rendered(Text::of_html("c")));
    let (base, wanted) = ([intro("a"), text("a")], [intro("b"), text("a")]);
    assert_eq!(
        compare_with(&TEXTS_ONLY, &base, &wanted, &[intro("a"), text("c")]).state(),
        State::ChangedHere
    );
    let comparison = compare_with(&TEXTS_ONLY, &base, &wanted, &[intro("a"), rendered]);
    assert_eq!(
        (comparison.state(), decide(&comparison, PushMode::Careful)[0].len()),
        (State::ChangedInBoth, 0)
    );
}

#[test]
fn an_edit_that_does_not_show_is_still_sent() {
    let shown = [(PAGE, Value::Rendered(Text::of_html("a")))];
    assert_eq!(compare(&[text("a")], &[text("a<!-- note -->")], &shown).state(), State::ChangedHere);
}

#[test]
fn what_cannot_be_read_is_unchecked_and_never_taken_for_equal() {
    let comparison = Comparison::new(page(&[text("a")]).into(), None, page(&[]).into(), &TEXTS_ONLY);
    assert_eq!((comparison.state(), comparison.unchecked), (State::NeverPushed, vec![PAGE]));
}

#[test]
fn a_hidden_item_waits_for_the_new_ones_that_it_links_to() {
    let new =
        Item { address: Address::new("b.md"), id: None, section: Some(SectionId(3)), ..page(&[name("B")]) };
    let links = [new.address.clone(), Address::new("draft.md")].into();
    let wanted = [Item { links, ..page(&[visible(true)]) }, new].into_iter().collect();
    let found: Course = [page(&[visible(false)])].into_iter().collect();
    let steps = super::steps(
        &wanted,
        None,
        &Found::now(Record::default(), found.clone()),
        &Abilities::ALL,
        PushMode::Careful,
    );
    let [Step::Update { decision, .. }, Step::Create { section: SectionId(3) }] = &steps[..] else {
        panic!("{steps:?}")
    };
    assert_eq!(decision.waits_for, [Address::new("b.md")]);
    let steps = super::steps(
        &wanted,
        None,
        &Found::now(Record::default(), found.clone()),
        &TEXTS_ONLY,
        PushMode::Careful,
    );
    assert!(matches!(steps[1], Step::Hold(Obstacle::CannotCreate)));
}

#[test]
fn a_text_that_students_see_waits_for_the_new_items_that_it_links_to() {
    let new =
        Item { address: Address::new("b.md"), id: None, section: Some(SectionId(3)), ..page(&[name("B")]) };
    let wanted =
        [Item { links: [new.address.clone()].into(), ..page(&[text("b")]) }, new].into_iter().collect();
    for is_visible in [true, false] {
        let found: Course = [page(&[text("a"), visible(is_visible)])].into_iter().collect();
        let steps = super::steps(
            &wanted,
            None,
            &Found::now(Record::default(), found.clone()),
            &Abilities::ALL,
            PushMode::Careful,
        );
        let Step::Update { decision, .. } = &steps[0] else { panic!("{steps:?}") };
        assert_eq!(decision.waits_for.len(), usize::from(is_visible));
    }
}

#[test]
fn a_namesake_with_content_that_was_never_sent_is_not_adopted() {
    let new = Item { id: None, section: Some(SectionId(3)), ..page(&[name("A")]) };
    let creation = Creation {
        slot: None,
        has_ended: false,
        manifest: "a.md".into(),
        course: CourseId(2),
        section: SectionId(3),
        kind: Kind::PAGE,
        name: "A".into(),
        before: Vec::new(),
        sent: crate::creation::bases(&new),
        cmid: None,
    };
    let step = |html| {
        let unclaimed = [page(&[name("A"), text(html)])].into_iter().collect();
        new_item(&new, std::slice::from_ref(&creation), &unclaimed, &Abilities::ALL, PushMode::Careful)
    };
    assert!(matches!(step(""), Step::Adopt { .. }));
    assert!(matches!(step("Theirs"), Step::Hold(Obstacle::Resembles(_))));
}

proptest! {
    #![proptest_config(crate::canonical_html::samples::seeded())]

    /// `base` is `None` where the item is known but its manifest has not given the text before.
    #[test]
    fn only_a_text_that_nobody_else_changed_is_sent_unasked(
        base in proptest::option::of("[abc]?"), ours in "[abc]?", theirs in "[abc]?"
    ) {
        let agreed: Vec<_> = base.iter().map(|base| text(base)).collect();
        let comparison = compare(&agreed, &[text(&ours)], &[text(&theirs)]);
        let [send, hold, _] = decide(&comparison, PushMode::Careful);
        let is_edited = theirs != base.unwrap_or_default();
        prop_assert_eq!((!send.is_empty(), !hold.is_empty()), (ours != theirs && !is_edited, ours != theirs && is_edited));
        // mdl wrote none of these texts, so each is backed up before it is replaced.
        prop_assert_eq!(comparison.foreign.is_empty(), ours == theirs);
        let again = Comparison::new(comparison.wanted.clone(), Some(comparison.agreed()), comparison.found.clone(), &Abilities::ALL);
        prop_assert_eq!(again.changes, comparison.changes);
    }
}
