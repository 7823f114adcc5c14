//! Draws Mermaid and Graphviz diagrams as SVG.

use std::collections::HashMap;
use std::sync::{Arc, LazyLock, Mutex, Once, PoisonError, mpsc};
use std::time::Duration;

use layout::backends::svg::SVGWriter;
use layout::gv::{DotParser, GraphBuilder};
use mermaid_rs_renderer::RenderOptions;

pub const LANGUAGES: [&str; 3] = ["mermaid", "dot", "graphviz"];

const MAX_BYTES: usize = 20_000;
const MAX_REMEMBERED: usize = 500;
const TIME_LIMIT: Duration = Duration::from_secs(20);
const THREAD: &str = "diagram";
const STACK_BYTES: usize = 64 << 20;
/// No computer has this font, so every one measures a label alike and draws the same bytes.
const MEASURED_FONT: &str = "mdl-estimated";
const FONTS: &str = "Helvetica, Arial, sans-serif";

type Drawn = Result<Arc<[u8]>, String>;

pub fn draw(language: &str, code: &str) -> Drawn {
    static REMEMBERED: LazyLock<Mutex<HashMap<(bool, String), Drawn>>> = LazyLock::new(Mutex::default);
    if code.len() > MAX_BYTES {
        return Err("it is too large".into());
    }
    let (key, remembered) = ((language == "mermaid", code.to_owned()), || {
        REMEMBERED.lock().unwrap_or_else(PoisonError::into_inner)
    });
    if let Some(drawn) = remembered().get(&key) {
        return drawn.clone();
    }
    let drawn = apart(if key.0 { mermaid } else { graphviz }, code.into()).map(|svg| svg.into_bytes().into());
    let mut remembered = remembered();
    if remembered.len() >= MAX_REMEMBERED {
        remembered.clear();
    }
    remembered.entry(key).or_insert(drawn).clone()
}

/// Both libraries panic on some inputs, so they run on a thread whose end is only a warning.
fn apart(draw: fn(&str) -> Result<String, String>, code: String) -> Result<String, String> {
    static QUIET: Once = Once::new();
    QUIET.call_once(|| {
        let report = std::panic::take_hook();
        std::panic::set_hook(Box::new(move |panic| {
            if std::thread::current().name() != Some(THREAD) {
                report(panic);
            }
        }));
    });
    let (sender, result) = mpsc::channel();
    let thread = std::thread::Builder::new().name(THREAD.into()).stack_size(STACK_BYTES);
    thread.spawn(move || sender.send(draw(&code))).map_err(|error| error.to_string())?;
    result.recv_timeout(TIME_LIMIT).unwrap_or_else(|_| Err("its layout failed".into()))
}

fn mermaid(code: &str) -> Result<String, String> {
    let mut options = RenderOptions::default();
    options.theme.font_family = MEASURED_FONT.into();
    let svg = mermaid_rs_renderer::render_strict(code, options).map_err(|error| error.to_string())?;
    Ok(svg.replace(MEASURED_FONT, FONTS))
}

fn graphviz(code: &str) -> Result<String, String> {
    let (graph, mut builder, mut writer) =
        (DotParser::new(code).process()?, GraphBuilder::new(), SVGWriter::new());
    builder.visit_graph(&graph);
    builder.get().do_it(false, false, false, &mut writer);
    // The writer lists the font sizes in another order each time.
    let svg = writer.finalize().replace("Times, serif", FONTS);
    let mut lines: Vec<_> = svg.lines().collect();
    lines.chunk_by_mut(|a, b| a.starts_with(".a") && b.starts_with(".a")).for_each(<[_]>::sort_unstable);
    Ok(lines.join("\n"))
}
