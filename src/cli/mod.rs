//! The command line, with a file or folder for each command. Only this layer prints, draws progress or exits.

mod bench;
mod compare;
mod console;
mod context;
mod convert;
mod curve;
mod farm;
mod flags;
mod frames;
mod guard;
mod info;
mod input;
mod interrupt;
mod manual;
mod merge;
mod mesh;
mod outputs;
mod parse;
mod render;
mod stamp;
mod tone;
#[cfg(feature = "viewer")]
mod view;

use std::process::ExitCode;

use clap::{CommandFactory, Parser, Subcommand};

use crate::base::{Result, start_global_pool};
use console::Console;
use context::Context;

/// An offline ray renderer for subdivision surfaces, Bézier patches and quadrics
#[derive(Parser)]
#[command(
    name = "halflight",
    version,
    max_term_width = 110,
    after_help = "\
Examples:
  halflight new scene.toml                  write a scene to start from
  halflight render scene.toml               render it to output/scene.png
  halflight render bunny.obj -i path        show a model in a studio
  halflight view bunny.obj                  turn, subdivide and edit it in a browser
  halflight render scene.pbrt               render a scene of pbrt or Mitsuba
  halflight compare cage.obj --levels 0-3   see subdivision levels side by side
  halflight bench bunny.obj --builders all  measure the BVH builders

Exit status: 0 done, 1 bad input or failed work, 2 bad usage, 130 interrupted."
)]
struct Cli {
    #[command(subcommand)]
    command: Command,
    /// Use this many threads [default: all cores]
    #[arg(long, global = true, value_name = "N", value_parser = parse::threads, help_heading = "Every command")]
    threads: Option<usize>,
    /// Print no progress, warnings or closing line
    #[arg(long, short, global = true, help_heading = "Every command")]
    quiet: bool,
    /// Print one JSON object in place of text
    #[arg(long, global = true, help_heading = "Every command")]
    json: bool,
}

#[derive(Subcommand)]
enum Command {
    Render(render::Arguments),
    #[cfg(feature = "viewer")]
    View(view::Arguments),
    Compare(compare::Arguments),
    Tone(tone::Arguments),
    Mesh(mesh::Arguments),
    Convert(convert::Arguments),
    Info(info::Arguments),
    Curve(curve::Arguments),
    Bench(bench::Arguments),
    Merge(merge::Arguments),
    Farm(farm::Arguments),
    #[command(flatten)]
    Manual(manual::Command),
}

/// Runs the `halflight` command with this process's arguments. It is the binary's whole `main`, and no part of the API.
#[doc(hidden)]
pub fn run_command_line() -> ExitCode {
    let cli = Cli::parse();
    let context = Context::new(Console::new(cli.quiet, cli.json));
    match run(cli, &context) {
        Ok(()) if interrupt::is_requested() => ExitCode::from(interrupt::STATUS),
        Ok(()) => ExitCode::SUCCESS,
        Err(error) => {
            context.console.error(&error);
            ExitCode::FAILURE
        }
    }
}

fn run(cli: Cli, context: &Context) -> Result<()> {
    interrupt::install();
    crate::simd::Simd::selected()?;
    start_global_pool(cli.threads)?;
    match cli.command {
        Command::Render(arguments) => arguments.run(context),
        #[cfg(feature = "viewer")]
        Command::View(arguments) => arguments.run(context),
        Command::Compare(arguments) => arguments.run(context),
        Command::Tone(arguments) => arguments.run(context),
        Command::Mesh(arguments) => arguments.run(context),
        Command::Convert(arguments) => arguments.run(context),
        Command::Info(arguments) => arguments.run(context),
        Command::Curve(arguments) => arguments.run(context),
        Command::Bench(arguments) => arguments.run(context),
        Command::Merge(arguments) => arguments.run(context),
        Command::Farm(arguments) => arguments.run(cli.threads, context),
        Command::Manual(command) => command.run(Cli::command, &context.console),
    }
}

#[cfg(test)]
mod tests {

    use super::*;

    #[test]
    fn every_example_in_the_help_parses() {
        let cli = Cli::command();
        for command in cli.get_subcommands().chain([&cli]) {
            let help = command.get_after_help().unwrap_or_else(|| panic!("`{command}` has no examples")).to_string();
            let examples: Vec<&str> = help
                .lines()
                .filter_map(|line| {
                    line.trim().split("  ").next()?.split(" > ").next().filter(|line| line.starts_with("halflight"))
                })
                .collect();
            assert!(!examples.is_empty());
            for example in examples {
                Cli::try_parse_from(shlex::split(example).unwrap())
                    .unwrap_or_else(|error| panic!("{example}: {error}"));
            }
        }
    }
}
