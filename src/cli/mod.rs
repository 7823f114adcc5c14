//! The command line. Each command parses, calls and prints; only [`main`] picks the exit status.

mod adopt;
mod call;
mod check;
mod course;
mod dependencies;
mod doctor;
mod init;
mod list;
mod login;
mod migrate;
mod picker_plugin;
mod print;
mod pull;
mod push;
mod render;
mod restore;
mod results;
mod schedule;
mod settings;
mod status;
mod upload;
mod watch;

use std::process::ExitCode;

use clap::{CommandFactory, Parser, Subcommand};
use mdl_base::config::Flags;
use mdl_base::diagnostic::Diagnostic;
use mdl_content::render::typst;
use secrecy::SecretString;

use crate::terminal;

/// Keep a Moodle course as Markdown, Typst and YAML files: watch, preview, push.
#[derive(Parser)]
#[command(name = "mdl", version, arg_required_else_help = true, args_override_self = true)]
struct Cli {
    /// The address of your Moodle [env: MOODLE_BASE_URL]
    #[arg(long, global = true, value_name = "URL", help_heading = "Connection")]
    base_url: Option<String>,
    /// A web service token for the plugin route [env: MOODLE_TOKEN]
    #[arg(long, global = true, help_heading = "Connection")]
    token: Option<String>,
    /// The target in mdl.toml to work on [env: MDL_TARGET]
    #[arg(long, global = true, value_name = "NAME", help_heading = "Connection")]
    target: Option<String>,
    #[command(subcommand)]
    command: Command,
}

#[derive(Subcommand)]
enum Command {
    Init(init::Args),
    Watch(watch::Args),
    Check(check::Args),
    Render(render::Args),
    Schedule(schedule::Args),
    Print(print::Args),
    Results(results::Args),
    Login(login::Args),
    Logout(login::Logout),
    Doctor(doctor::Args),
    Status(status::Args),
    Diff(status::Diff),
    Push(push::Args),
    Pull(pull::Args),
    Restore(restore::Args),
    Adopt(adopt::Args),
    Migrate(migrate::Args),
    Settings(settings::Args),
    Courses(list::Courses),
    Contents(list::Contents),
    Module(list::Module),
    Upload(upload::Args),
    Dependencies(dependencies::Args),
    Call(call::Args),
    PickerPlugin(picker_plugin::Args),
    /// Print a JSON Schema, with which an editor completes and checks keys
    Schema {
        of: SchemaOf,
    },
    /// Write a man page for each command into a folder
    Man {
        dir: std::path::PathBuf,
    },
    /// Print a completion script for a shell
    Completions {
        shell: clap_complete::Shell,
    },
}

#[derive(Clone, Copy, clap::ValueEnum)]
enum SchemaOf {
    /// A manifest, or front matter
    Manifest,
    /// mdl.toml
    Config,
}

/// How a command ended that has said all there is to say.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
enum Exit {
    Done,
    Failed,
}

impl Exit {
    fn failed_if(failed: bool) -> Self {
        if failed { Self::Failed } else { Self::Done }
    }
}

type Result<T = Exit> = std::result::Result<T, Diagnostic>;

/// Runs mdl with the process's arguments.
pub fn main() -> ExitCode {
    if std::env::args_os().nth(1).is_some_and(|command| command == typst::WORKER_COMMAND) {
        return if mdl_typst::serve().is_ok() { ExitCode::SUCCESS } else { ExitCode::FAILURE };
    }
    let cli = Cli::parse();
    terminal::start_logging();
    mdl_base::notices::listen(terminal::notice);
    let given =
        |text: Option<String>| text.map(|text| text.trim().to_owned()).filter(|text| !text.is_empty());
    let flags = Flags {
        base_url: given(cli.base_url),
        token: given(cli.token).map(SecretString::from),
        target: given(cli.target),
    };
    match run(cli.command, &flags) {
        Ok(Exit::Done) => ExitCode::SUCCESS,
        Ok(Exit::Failed) => ExitCode::FAILURE,
        Err(error) => {
            terminal::diagnostic(&error);
            ExitCode::FAILURE
        }
    }
}

fn run(command: Command, flags: &Flags) -> Result {
    match command {
        Command::Init(args) => wait(args.run(flags)),
        Command::Adopt(args) => wait(args.run(flags)),
        Command::Migrate(args) => wait(args.run(flags)),
        Command::Settings(args) => wait(args.run(flags)),
        Command::Watch(args) => args.run(flags),
        Command::Check(args) => args.run(flags),
        Command::Render(args) => args.run(flags),
        Command::Print(args) => args.run(flags),
        Command::Results(args) => wait(args.run(flags)),
        Command::Schedule(args) => wait(args.run(flags)),
        Command::Dependencies(args) => args.run(flags),
        Command::Login(args) => wait(args.run(flags)),
        Command::Logout(args) => args.run(flags),
        Command::Doctor(args) => wait(args.run(flags)),
        Command::Status(args) => wait(args.run(flags)),
        Command::Diff(args) => wait(args.run(flags)),
        Command::Push(args) => wait(args.run(flags)),
        Command::Pull(args) => wait(args.run(flags)),
        Command::Restore(args) => wait(args.run(flags)),
        Command::Courses(args) => wait(args.run(flags)),
        Command::Contents(args) => wait(args.run(flags)),
        Command::Module(args) => wait(args.run(flags)),
        Command::Upload(args) => wait(args.run(flags)),
        Command::Call(args) => wait(args.run(flags)),
        Command::PickerPlugin(args) => args.run(),
        Command::Schema { of } => {
            print_json(&match of {
                SchemaOf::Manifest => mdl_content::source::schema::manifest(),
                SchemaOf::Config => mdl_base::config::schema(),
            });
            Ok(Exit::Done)
        }
        Command::Man { dir } => {
            let written =
                std::fs::create_dir_all(&dir).and_then(|()| clap_mangen::generate_to(Cli::command(), &dir));
            written
                .map(|()| Exit::Done)
                .map_err(|error| Diagnostic::io("write", &mdl_base::paths::absolute(&dir), &error))
        }
        Command::Completions { shell } => {
            let mut script = Vec::new();
            clap_complete::generate(shell, &mut Cli::command(), "mdl", &mut script);
            terminal::verbatim(&String::from_utf8_lossy(&script));
            Ok(Exit::Done)
        }
    }
}

fn wait(command: impl Future<Output = Result>) -> Result {
    let runtime = tokio::runtime::Builder::new_current_thread().enable_all().build();
    runtime.map_err(|error| Diagnostic::error(format!("cannot start: {error}")))?.block_on(command)
}

/// An id, or the address of a page in Moodle that ends in one.
fn id(text: &str) -> std::result::Result<u64, &'static str> {
    let number =
        text.split_once("?id=").map_or(text, |(_, rest)| rest.split(['&', '#']).next().unwrap_or(rest));
    number
        .trim()
        .parse()
        .map_err(|_| "expected a number; `mdl courses` and `mdl contents COURSE` list the ids")
}

fn print_json(value: &impl serde::Serialize) {
    terminal::verbatim(&(serde_json::to_string_pretty(value).expect("results have only text keys") + "\n"));
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_manual_has_every_command_and_flag() {
        let manual = include_str!("../../docs/commands.md");
        for command in Cli::command().get_subcommands() {
            let start = format!("| `mdl {}", command.get_name());
            let row = manual
                .lines()
                .find(|line| line.strip_prefix(&start).is_some_and(|rest| rest.starts_with([' ', '`'])));
            let row = row.unwrap_or_else(|| panic!("{start} is missing"));
            for flag in command.get_arguments().filter_map(clap::Arg::get_long) {
                assert!(row.contains(&format!("--{flag}")), "{start} lacks --{flag}");
            }
        }
    }
}
