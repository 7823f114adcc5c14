//! `mdl call`.

use mdl_base::config::Flags;
use mdl_base::diagnostic::Diagnostic;
use mdl_moodle::plugin::{Parameters, Plugin};
use serde_json::Value;

use super::course::CourseFolder;
use super::{Exit, Result, print_json};

/// Call any web service function with your token, and print the reply. It may change anything, with no backup
#[derive(clap::Args)]
pub struct Args {
    /// Such as core_course_get_contents
    function: String,
    /// Nest keys as `options[0][name]=cmid` or `options.0.name=cmid`
    #[arg(value_name = "KEY=VALUE", value_parser = pair)]
    parameters: Vec<(String, String)>,
    /// The parameters as a JSON object; `@FILE` reads it from a file and `-` from standard input
    #[arg(long, value_name = "JSON", num_args = 0..=1, default_missing_value = "-")]
    json: Option<String>,
}

impl Args {
    pub async fn run(self, flags: &Flags) -> Result {
        let mut parameters = Parameters::new();
        if let Some(json) = self.json {
            object(&json)?.iter().for_each(|(key, value)| flatten(key.clone(), value, &mut parameters));
        }
        parameters.extend(self.parameters);
        let credentials = CourseFolder::here(flags)?.credentials()?;
        let token = credentials.token.or(credentials.read_token);
        let token = token.ok_or_else(|| {
            Diagnostic::error("web service functions need a token")
                .hint("pass `--token`, or set `MOODLE_TOKEN`")
        })?;
        print_json(
            &Plugin::new(&credentials.site, token, None, mdl_moodle::as_stored)?
                .call(&self.function, &parameters)
                .await?,
        );
        Ok(Exit::Done)
    }
}

fn pair(text: &str) -> std::result::Result<(String, String), &'static str> {
    let (key, value) =
        text.split_once('=').filter(|(key, _)| !key.is_empty()).ok_or("expected `key=value`")?;
    let mut parts = key.split('.');
    let key = if key.contains('[') {
        key.into()
    } else {
        parts.next().into_iter().map(String::from).chain(parts.map(|part| format!("[{part}]"))).collect()
    };
    Ok((key, value.into()))
}

fn object(argument: &str) -> Result<serde_json::Map<String, Value>> {
    let text = match argument.strip_prefix('@') {
        Some(path) => mdl_base::disk::Loader::default().text(&mdl_base::paths::absolute(path.as_ref()))?,
        None if argument == "-" => std::io::read_to_string(std::io::stdin())
            .map_err(|error| Diagnostic::error(format!("cannot read standard input: {error}")))?,
        None => argument.into(),
    };
    serde_json::from_str(&text).map_err(|error| {
        Diagnostic::error(format!("`--json` is not a JSON object: {error}"))
            .hint(r#"it looks like `{"courseid": 2}`"#)
    })
}

fn flatten(key: String, value: &Value, into: &mut Parameters) {
    match value {
        Value::Null => {}
        Value::Bool(flag) => into.push((key, u8::from(*flag).to_string())),
        Value::Number(number) => into.push((key, number.to_string())),
        Value::String(text) => into.push((key, text.clone())),
        Value::Array(items) => {
            items.iter().enumerate().for_each(|(index, item)| flatten(format!("{key}[{index}]"), item, into))
        }
        Value::Object(members) => {
            members.iter().for_each(|(name, member)| flatten(format!("{key}[{name}]"), member, into))
        }
    }
}
