//! An HTML form: its controls, and what a browser would send for them.

use std::collections::HashSet;
use std::sync::LazyLock;

use regex::{Captures, Regex};
use scraper::{ElementRef, Html, Selector};

use super::page::{selector, words};
use super::rules::Rules;
use super::zone::Zones;

const DESCRIPTION: &str = "introeditor[text]";

#[derive(Clone)]
pub struct Form {
    controls: Vec<Control>,
    rules: Rules,
    /// Whether the site has made an activity's description a required field.
    requires_description: bool,
    /// What Moodle found wrong with the values it was sent.
    pub complaints: Vec<String>,
    /// If its dates are to be read and set in another time zone than it has them in.
    pub zones: Option<Zones>,
}

#[derive(Clone)]
pub struct Control {
    pub name: String,
    pub widget: Widget,
    /// One, except in a list, where it is those that are selected.
    pub values: Vec<String>,
    pub disabled: bool,
    /// What the page calls it, and each option of a list.
    pub label: String,
    pub option_labels: Vec<String>,
}

#[derive(Clone, PartialEq)]
pub enum Widget {
    Hidden,
    Text,
    Checkbox { checked: bool },
    Radio { checked: bool },
    List { options: Vec<String>, multiple: bool },
    Submit,
}

impl Form {
    /// The first form of the page with a control that matches the CSS selector `marker`.
    pub fn find(html: &str, marker: &str) -> Option<Self> {
        let document = Html::parse_document(&protect_texts(html));
        let marker = selector(marker);
        let form = document.select(&selector("form")).find(|form| form.select(&marker).next().is_some())?;
        Some(Self {
            controls: form.select(&selector("input, select, textarea, button")).filter_map(control).collect(),
            rules: form.attr("id").map_or(Some(Rules::default()), |id| Rules::of(html, id))?,
            requires_description: form
                .select(&selector("#fitem_id_introeditor .col-form-label .text-danger"))
                .next()
                .is_some(),
            zones: None,
            complaints: form
                .select(&selector(".invalid-feedback, span.error"))
                .filter_map(complaint)
                .collect(),
        })
    }

    /// The value that PHP would see, which is the last of that name.
    pub fn value(&self, name: &str) -> Option<&str> {
        let mut named = self.controls.iter().filter(|control| control.name == name && control.is_on());
        named.next_back()?.values.last().map(String::as_str)
    }

    pub fn number(&self, name: &str) -> Option<u64> {
        self.value(name)?.parse().ok()
    }

    /// The control of that name that a user could operate, or else the hidden one.
    pub fn widget(&self, name: &str) -> Option<&Widget> {
        self.controls
            .iter()
            .rfind(|control| control.name == name && !control.disabled)
            .map(|control| &control.widget)
    }

    /// The values of a list, each with its label.
    pub fn choices(&self, name: &str) -> Vec<(&str, &str)> {
        let control = self.controls.iter().rfind(|control| control.name == name);
        let Some(Control { widget: Widget::List { options, .. }, option_labels, .. }) = control else {
            return Vec::new();
        };
        options.iter().zip(option_labels).map(|(value, label)| (&**value, &**label)).collect()
    }

    /// Makes `value` the only one for `name`.
    pub fn set(&mut self, name: &str, value: &str) {
        let is_box = matches!(self.widget(name), Some(Widget::Checkbox { .. }));
        let widget = if is_box { Widget::Checkbox { checked: true } } else { Widget::Text };
        self.remove(name);
        self.controls.push(Control {
            name: name.into(),
            widget,
            values: vec![value.into()],
            disabled: false,
            label: String::new(),
            option_labels: Vec::new(),
        });
    }

    /// Operates the controls of that name as a user would, so that they have `values`. A box is ticked by `1`.
    pub fn choose(&mut self, name: &str, values: &[&str]) {
        for control in self.controls.iter_mut().filter(|control| control.name == name && !control.disabled) {
            match &mut control.widget {
                Widget::Checkbox { checked } => *checked = values == ["1"],
                Widget::Radio { checked } => *checked = control.values == values,
                Widget::Text | Widget::List { .. } => {
                    control.values = values.iter().map(|&value| value.into()).collect()
                }
                Widget::Hidden | Widget::Submit => {}
            }
        }
    }

    pub fn controls(&self) -> &[Control] {
        &self.controls
    }

    /// The names of the fields that the form switches off while others are as they are.
    pub fn locked(&self) -> HashSet<&str> {
        self.rules.locked(&self.controls)
    }

    /// See [`Rules::drop_of`].
    pub fn drop_rules_of(&mut self, watched: &str, chosen: impl Fn(&str) -> bool) {
        self.rules.drop_of(watched, chosen);
    }

    pub fn remove(&mut self, name: &str) {
        self.controls.retain(|control| control.name != name);
    }

    /// What pressing the button of that name sends. A required description that is empty goes as a space,
    /// which Moodle accepts, students do not see, and compares as empty.
    pub fn submission(&self, button: &str) -> Vec<(&str, &str)> {
        let locked = self.locked();
        let is_sent = |control: &&Control| {
            let is_pressed = control.widget != Widget::Submit || control.name == button;
            is_pressed && control.is_on() && !control.disabled && !locked.contains(&*control.name)
        };
        let sent = self.controls.iter().filter(is_sent);
        sent.flat_map(|control| control.values.iter().map(|value| (&*control.name, &**value)))
            .map(|field| match field {
                (DESCRIPTION, "") if self.requires_description => (DESCRIPTION, " "),
                field => field,
            })
            .collect()
    }
}

impl Control {
    pub fn is_on(&self) -> bool {
        !matches!(self.widget, Widget::Checkbox { checked: false } | Widget::Radio { checked: false })
    }
}

/// Moodle escapes an editor's text but for its numeric entities, so a browser turns a stored
/// `&#123;` into `{`. It also changes line ends. This makes the parser give the stored text.
fn protect_texts(html: &str) -> std::borrow::Cow<'_, str> {
    static EDITOR: LazyLock<Regex> = LazyLock::new(|| {
        Regex::new(r#"(<textarea\b[^<>]*\[text\]["'][^<>]*>)([^<]*)"#).expect("the pattern is a constant")
    });
    EDITOR.replace_all(html, |found: &Captures<'_>| {
        // `&#039;` is how it escapes an apostrophe.
        let text = found[2].replace("&#039;", "'").replace("&#", "&amp;#").replace('\r', "&#13;");
        format!("{}\n{text}", &found[1])
    })
}

fn control(element: ElementRef<'_>) -> Option<Control> {
    let name = element.attr("name").filter(|name| !name.is_empty())?;
    let value = |default: &str| vec![element.attr("value").unwrap_or(default).to_owned()];
    let checked = element.attr("checked").is_some();
    let (widget, values) =
        match (element.value().name(), element.attr("type").map(str::to_lowercase).as_deref()) {
            ("select", _) => list(element),
            ("textarea", _) if name.ends_with("[text]") => (Widget::Text, vec![element.text().collect()]),
            ("textarea", _) => (Widget::Text, vec![element.text().collect::<String>().replace('\n', "\r\n")]),
            (_, Some("button" | "reset" | "file" | "image")) => return None,
            ("button", _) | (_, Some("submit")) => (Widget::Submit, value("")),
            (_, Some("checkbox")) => (Widget::Checkbox { checked }, value("on")),
            (_, Some("radio")) => (Widget::Radio { checked }, value("on")),
            (_, Some("hidden")) => (Widget::Hidden, value("")),
            _ => (Widget::Text, value("")),
        };
    let mut around = element.ancestors().filter_map(|node| node.value().as_element());
    let disabled = element.attr("disabled").is_some()
        || around.any(|outer| {
            outer.name() == "template" || outer.name() == "fieldset" && outer.attr("disabled").is_some()
        });
    // Nobody is shown the hundreds of options of a date.
    let is_date = super::fields::date_part(name).is_some();
    let options = element.child_elements().filter(|_| !is_date).flat_map(|child| child.descendent_elements());
    let options =
        options.filter(|option| option.value().name() == "option" && option.attr("disabled").is_none());
    let label = if widget == Widget::Hidden { String::new() } else { label(element).unwrap_or_default() };
    Some(Control {
        name: name.into(),
        widget,
        values,
        disabled,
        label,
        option_labels: options.map(words).collect(),
    })
}

fn list(select: ElementRef<'_>) -> (Widget, Vec<String>) {
    let value = |option: &ElementRef<'_>| option.attr("value").map_or_else(|| words(*option), str::to_owned);
    let is_enabled = |option: &&ElementRef<'_>| option.attr("disabled").is_none();
    let all: Vec<_> = select.select(&selector("option")).collect();
    let multiple = select.attr("multiple").is_some();
    let mut chosen: Vec<_> = all.iter().filter(|option| option.attr("selected").is_some()).collect();
    if !multiple {
        chosen = chosen.pop().or(all.iter().find(is_enabled)).into_iter().collect();
    }
    let options = all.iter().filter(is_enabled).map(value).collect();
    (Widget::List { options, multiple }, chosen.into_iter().filter(is_enabled).map(value).collect())
}

/// The message, after the label of the field that it is about.
fn complaint(message: ElementRef<'_>) -> Option<String> {
    let text = Some(words(message)).filter(|text| !text.is_empty())?;
    Some(label(message).map_or_else(|| text.clone(), |label| format!("{label}: {text}")))
}

/// That of the form's row in which `element` stands.
fn label(element: ElementRef<'_>) -> Option<String> {
    static LABEL: LazyLock<Selector> = LazyLock::new(|| selector("label, [id$=_label]"));
    let mut rows = element.ancestors().filter_map(ElementRef::wrap);
    let row = rows.find(|row| row.value().classes().any(|class| class == "fitem"))?;
    row.select(&LABEL).map(words).find(|label| !label.is_empty())
}

#[cfg(test)]
mod tests {
    use super::*;

    fn form(controls: &str) -> Form {
        let html = format!("<form><input name=other></form><form id=f><input name=mark>{controls}</form>");
        Form::find(&html, "[name=mark]").unwrap()
    }

    fn sent(form: &Form) -> String {
        form.submission("save")[1..]
            .iter()
            .map(|(name, value)| format!("{name}={value}"))
            .collect::<Vec<_>>()
            .join(" ")
    }

    #[test]
    fn it_sends_what_a_browser_would() {
        let form = form(
            "<input type=hidden name=a value=0><input type=checkbox name=a value=1 checked><input type=checkbox name=b>
             <input type=radio name=c value=1><input type=radio name=c value=2 checked><input name=d disabled>
             <select name=e><option disabled>x<option> y </select><select name=f[] multiple><option>1</select>
             <select name=g[] multiple><option selected>1<option>2<option selected value=z>3</select>
             <fieldset disabled><input name=h></fieldset><input type=submit name=cancel><button name=save value=S></button>",
        );
        assert_eq!(sent(&form), "a=0 a=1 c=2 e=y g[]=1 g[]=z save=S");
    }

    #[test]
    fn an_editors_text_is_read_as_it_is_stored() {
        let form =
            form("<textarea name=\"page[text]\">\n&lt;p&gt;&#123;{ &amp;amp;#1; it&#039;s\r\n</textarea>");
        assert_eq!(form.value("page[text]"), Some("\n<p>&#123;{ &amp;#1; it's\r\n"));
    }

    #[test]
    fn only_a_required_description_that_is_empty_goes_as_a_space() {
        let mark = "<div class=text-danger></div>";
        for (mark, text, expected) in [(mark, "", " "), (mark, "Text", "Text"), ("", "", "")] {
            let form = form(&format!(
                "<div id=fitem_id_introeditor><div class=col-form-label>{mark}</div>
                 <textarea name=\"{DESCRIPTION}\">{text}</textarea></div>"
            ));
            assert_eq!(sent(&form), format!("{DESCRIPTION}={expected}"));
        }
    }

    #[test]
    fn fields_that_moodles_script_disables_are_not_sent() {
        let mut form = form(
            r#"<input type=checkbox name=on value=1><input name=day value=3><select name=mode><option>0</select>
               <input name=group value=7><input name=kept value=8><script>M.form.initFormDependencies(Y, "f",
               {"on":{"notchecked":{"1":[["day"]]}},"mode":{"eq":[{"1":["group"]}],"neq":[[["kept"]]]}});</script>"#,
        );
        assert_eq!(sent(&form), "mode=0 kept=8");
        form.set("on", "1");
        assert_eq!(sent(&form), "day=3 mode=0 kept=8 on=1");
    }
}
