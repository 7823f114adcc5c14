//! Runs a question's `vary` block once for each variant.

mod draws;
mod statistics;

use std::collections::HashSet;
use std::sync::LazyLock;

use comemo::Track;
use mdl_base::diagnostic::Diagnostic;
use mdl_content::render::typst::{Compiled, Message, Shown, VALUES, Variant};
use typst::diag::{FileResult, SourceDiagnostic, SourceResult};
use typst::engine::{Route, Sink, Traced};
use typst::foundations::{Bytes, Datetime, Duration, Value};
use typst::syntax::{FileId, Source};
use typst::text::{Font, FontBook};
use typst::utils::LazyHash;
use typst::{Library, LibraryExt, World as _};
use typst_layout::PagedDocument;

use super::world::World;
use super::{document, send};

/// How often a variant is drawn before mdl gives up on `require`, or on finding a new one.
const TRIES: u64 = 2000;

static LIBRARY: LazyLock<LazyHash<Library>> = LazyLock::new(|| {
    let mut library = Library::builder().build();
    draws::define(library.global.scope_mut());
    statistics::define(library.global.scope_mut());
    LazyHash::new(library)
});

/// A world with the functions of a block, and with no date, so that its variants are the same on every day.
struct Varying<'a>(&'a World);

impl typst::World for Varying<'_> {
    fn library(&self) -> &LazyHash<Library> {
        &LIBRARY
    }

    fn book(&self) -> &LazyHash<FontBook> {
        self.0.book()
    }

    fn main(&self) -> FileId {
        self.0.main()
    }

    fn source(&self, id: FileId) -> FileResult<Source> {
        self.0.source(id)
    }

    fn file(&self, id: FileId) -> FileResult<Bytes> {
        self.0.file(id)
    }

    fn font(&self, index: usize) -> Option<Font> {
        self.0.font(index)
    }

    fn today(&self, offset: Option<Duration>) -> Option<Datetime> {
        draws::answer_ticket(offset?)
    }
}

/// A variant depends only on its number and on those before it, whose draws it must not repeat.
pub fn variants(world: &World, count: usize) -> Compiled {
    let (mut compiled, mut seen) = (Compiled::default(), HashSet::new());
    for number in 1..=count as u64 {
        send(&Message::Next);
        match variant(&Varying(world), number, &mut seen) {
            Ok(variant) => compiled.variants.push(variant),
            Err(error) => {
                compiled.diagnostics.push(error);
                break;
            }
        }
    }
    let (inputs, problems) = world.take_seen();
    compiled.diagnostics.extend(problems);
    Compiled { inputs, ..compiled }
}

fn variant(world: &Varying<'_>, number: u64, seen: &mut HashSet<String>) -> Result<Variant, Diagnostic> {
    let in_variant = |error: Diagnostic| {
        let drawn = Some(draws::drawn()).filter(|drawn| !drawn.is_empty());
        let drawn = drawn.map(|drawn| format!(" (variant {number}, which has drawn {drawn})"));
        Diagnostic { message: error.message + &drawn.unwrap_or_default(), ..error }
    };
    let failed = |errors: &[SourceDiagnostic]| in_variant(document::convert(world.0, &errors[0]));
    let (mut unmet, mut repeats) = (None, false);
    for attempt in 0..TRIES {
        draws::start(number, attempt);
        match evaluate(world) {
            Err(errors) if errors[0].message == draws::UNMET => unmet = Some(errors),
            Err(errors) => return Err(failed(&errors)),
            Ok(_) if !seen.insert(draws::drawn()) => repeats = true,
            Ok(values) => {
                let mut figures = Vec::new();
                if values.iter().any(|value| matches!(value, Value::Content(_))) {
                    draws::start(number, attempt);
                    let document =
                        typst::compile::<PagedDocument>(world).output.map_err(|errors| failed(&errors))?;
                    figures.extend(
                        document.pages().iter().rev().map(|page| typst_svg::svg(page, &Default::default())),
                    );
                }
                let one = |value: &Value| match value {
                    Value::Content(_) => figures.pop().map(Shown::Figure).ok_or(value.clone()),
                    _ => shown(value),
                };
                let values =
                    values.iter().map(one).collect::<Result<_, _>>().map_err(|value| {
                        let error =
                            Diagnostic::error(format!("`@{{…}}` cannot show `{}`", draws::in_short(&value)));
                        in_variant(error.hint(
                            "it takes a number, a string, true or false, an array, or content as a figure",
                        ))
                    });
                return Ok(Variant { values: values? });
            }
        }
    }
    Err(match unmet.filter(|_| !repeats) {
        Some(errors) => Diagnostic {
            message: format!("this was not met in {TRIES} draws of variant {number}"),
            ..document::convert(world.0, &errors[0]).hint("ask for less, or draw so that it holds")
        },
        None => Diagnostic::error(format!(
            "this block has only {}",
            mdl_base::diagnostic::count(seen.len(), "distinct variant")
        ))
        .hint("lower `variants`, or draw from more values"),
    })
}

fn evaluate(world: &Varying<'_>) -> SourceResult<Vec<Value>> {
    let source = world.source(world.main()).expect("mdl gives the source");
    let module = typst_eval::eval(
        (world as &dyn typst::World).track(),
        &LIBRARY,
        Traced::default().track(),
        Sink::new().track_mut(),
        Route::default().track(),
        &source,
    )?;
    Ok(match module.scope().get(VALUES).map(|values| values.read()) {
        Some(Value::Array(values)) => values.iter().cloned().collect(),
        _ => Vec::new(),
    })
}

/// Fails with the value that it cannot show.
fn shown(value: &Value) -> Result<Shown, Value> {
    Ok(match value {
        Value::Int(number) => Shown::Number(number.to_string()),
        Value::Float(number) if number.is_finite() => {
            let is_exact = number.fract() == 0.0 && number.abs() < 1e15;
            let number = if is_exact { number + 0.0 } else { statistics::without_noise(*number) };
            let is_plain = number == 0.0 || (1e-6..1e15).contains(&number.abs());
            Shown::Number(if is_plain { number.to_string() } else { format!("{number:e}") })
        }
        Value::Decimal(number) => Shown::Number(number.to_string().replace('−', "-")),
        Value::Str(text) => Shown::Text(text.to_string()),
        Value::Bool(flag) => Shown::Flag(*flag),
        Value::Array(values) => Shown::List(values.iter().map(shown).collect::<Result<_, _>>()?),
        _ => return Err(value.clone()),
    })
}
