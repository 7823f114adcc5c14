//! The rules by which Moodle's script disables a field while another has some value.
//!
//! A browser does not send a disabled field, and that is what Moodle and its plugins expect.

use std::collections::HashSet;

use serde_json::Value;

use super::form::{Control, Widget};
use super::page::leading_json;

#[derive(Clone, Default)]
pub struct Rules(Vec<Rule>);

#[derive(Clone)]
struct Rule {
    watched: String,
    condition: String,
    value: String,
    locks: Vec<String>,
}

impl Rules {
    /// Those of the form with this id. `None` if it has some that cannot be read.
    pub fn of(html: &str, id: &str) -> Option<Self> {
        let mut calls = html.split("M.form.initFormDependencies(").skip(1);
        let own = calls.find_map(|call| {
            call.split_once(',')?
                .1
                .trim_start()
                .strip_prefix(&format!("\"{id}\""))?
                .trim_start()
                .strip_prefix(',')
        });
        let Some(own) = own else { return Some(Self::default()) };
        let mut rules = Vec::new();
        for (watched, conditions) in entries(&leading_json(own)?) {
            for (condition, values) in entries(conditions) {
                for (value, effects) in entries(values) {
                    // One effect also hides the field, but both disable it.
                    let names = entries(effects).into_iter().flat_map(|(_, names)| entries(names));
                    let locks = names.filter_map(|(_, name)| name.as_str().map(str::to_owned)).collect();
                    rules.push(Rule { watched: watched.clone(), condition: condition.clone(), value, locks });
                }
            }
        }
        Some(Self(rules))
    }

    /// Makes `watched` no longer disable the fields that are `chosen`.
    pub fn drop_of(&mut self, watched: &str, chosen: impl Fn(&str) -> bool) {
        let own = self.0.iter_mut().filter(|rule| rule.watched == watched);
        own.for_each(|rule| rule.locks.retain(|name| !chosen(name)));
    }

    /// The names of the fields that are disabled.
    pub fn locked(&self, controls: &[Control]) -> HashSet<&str> {
        let holding = self.0.iter().filter(|rule| rule.holds(controls));
        holding.flat_map(|rule| &rule.locks).map(String::as_str).collect()
    }
}

impl Rule {
    fn holds(&self, controls: &[Control]) -> bool {
        let named: Vec<_> = controls.iter().filter(|control| control.name == self.watched).collect();
        // A checkbox may have a hidden twin with the value for when it is not ticked.
        let has_box = named.iter().any(|control| matches!(control.widget, Widget::Checkbox { .. }));
        let (twins, shown): (Vec<&Control>, Vec<_>) =
            named.into_iter().partition(|control| has_box && control.widget == Widget::Hidden);
        shown.into_iter().any(|control| {
            let is_ticked = matches!(
                control.widget,
                Widget::Checkbox { checked: true } | Widget::Radio { checked: true }
            );
            match (&*self.condition, &control.widget) {
                ("hide", _) => false,
                ("checked" | "notchecked", Widget::Radio { .. }) if control.values != [&*self.value] => false,
                ("checked", _) => is_ticked,
                ("notchecked", _) => !is_ticked,
                ("noitemselected", widget) => {
                    matches!(widget, Widget::List { .. }) && control.values.is_empty()
                }
                (_, Widget::Radio { checked: false }) => false,
                (_, Widget::Checkbox { checked: false }) => twins.iter().any(|twin| self.compares(twin)),
                _ => self.compares(control),
            }
        })
    }

    /// Moodle takes any condition that it does not know to mean "differs".
    fn compares(&self, control: &Control) -> bool {
        let listed: HashSet<_> = self.value.split('|').collect();
        let mut values: HashSet<_> = control.values.iter().map(String::as_str).collect();
        if values.is_empty() {
            values.insert("");
        }
        let is_equal = match control.widget {
            Widget::List { multiple: true, .. } => values == listed,
            _ => values.contains(&*self.value),
        };
        match &*self.condition {
            "eq" => is_equal,
            "in" => values.is_subset(&listed),
            _ => !is_equal,
        }
    }
}

/// PHP writes a map whose keys are 0, 1, … as a list.
fn entries(value: &Value) -> Vec<(String, &Value)> {
    match value {
        Value::Object(map) => map.iter().map(|(key, value)| (key.clone(), value)).collect(),
        Value::Array(list) => list.iter().enumerate().map(|(key, value)| (key.to_string(), value)).collect(),
        _ => Vec::new(),
    }
}
