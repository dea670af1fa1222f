//! The commands that hand out what is built in: a starter scene, the schema, completions and the man page.

use std::io::Write;
use std::path::PathBuf;

use serde_json::json;

use super::console::Console;
use crate::base::{Error, Result};
use crate::io::files;
use crate::scene::description::SceneDesc;

const STARTER_SCENE: &str = include_str!("../../scenes/starter.toml");

#[derive(clap::Subcommand)]
pub enum Command {
    /// Write a commented scene to start from
    #[command(after_help = "Example:\n  halflight new scene.toml")]
    New {
        /// The scene file to write; an existing file is never replaced
        #[arg(default_value = "scene.toml")]
        file: PathBuf,
    },
    /// Print the JSON Schema of scene files, for an editor's completion
    #[command(after_help = "\
Example:
  halflight schema > halflight.schema.json

Then start a scene with the line `#:schema ./halflight.schema.json`.")]
    Schema,
    /// Print completions for a shell
    #[command(
        after_help = "Example:\n  halflight completions bash > ~/.local/share/bash-completion/completions/halflight"
    )]
    Completions {
        /// The shell that the completions are for
        #[arg(ignore_case = true)]
        shell: clap_complete::Shell,
    },
    /// Print the man page, which covers every command
    #[command(after_help = "Example:\n  halflight man > ~/.local/share/man/man1/halflight.1")]
    Man,
}

impl Command {
    /// `cli` describes the whole command line.
    pub fn run(self, cli: fn() -> clap::Command, console: &Console) -> Result<()> {
        let mut text = Vec::new();
        match self {
            Self::New { file } => return write_starter_scene(file, console),
            Self::Schema => return console.print(&format!("{:#}", SceneDesc::schema())),
            Self::Completions { shell } => clap_complete::generate(shell, &mut cli(), "halflight", &mut text),
            Self::Man => write_man_page(cli(), &mut text).expect("writing to memory cannot fail"),
        }
        let text = String::from_utf8_lossy(&text);
        console.result(&json!({ "text": text }), &text)
    }
}

fn write_starter_scene(mut file: PathBuf, console: &Console) -> Result<()> {
    if !files::has_extension(&file, "toml") {
        file.add_extension("toml");
    }
    if file.symlink_metadata().is_ok() {
        return Err(Error::new("this file exists already").in_file(&file).help("choose another name"));
    }
    files::write_atomically(&file, |out| out.write_all(STARTER_SCENE.as_bytes()))?;

    let name = file.to_string_lossy();
    let quoted = shlex::try_quote(&name).unwrap_or_default();
    console.done(&json!({ "outputs": [name] }), &format!("wrote {name}; render it with: halflight render {quoted}"))
}

/// Writes one page for all commands, each with its help as the terminal shows it.
fn write_man_page(cli: clap::Command, out: &mut Vec<u8>) -> std::io::Result<()> {
    let mut cli = cli.disable_help_subcommand(true);
    cli.build();
    let page = clap_mangen::Man::new(cli.clone());
    page.render_title(out)?;
    page.render_name_section(out)?;
    page.render_synopsis_section(out)?;

    for command in std::iter::once(&cli).chain(cli.get_subcommands()) {
        let heading = if command.has_subcommands() { "description" } else { command.get_name() };
        writeln!(out, ".SH {}\n.nf", heading.to_uppercase())?;
        for line in command.clone().term_width(72).render_help().to_string().lines() {
            writeln!(out, "\\&{}", line.replace('\\', "\\e").replace('-', "\\-").replace('\'', "\\(aq"))?;
        }
        writeln!(out, ".fi")?;
    }
    Ok(())
}
