//! The table of options as the command's flags.
//!
//! A command declares the flags of its scopes with `#[command(args = scene_flags(..))]`, and [`GivenFlags`] collects
//! the ones that the user typed.

use clap::error::ErrorKind;
use clap::{Arg, ArgAction, ArgMatches, Command};
use toml::Value;

use super::parse;
use crate::api::options::{SECTIONS, SceneOption, SceneOptions, Scope, Syntax};

/// What [`SceneOption::parse`] returns, which clap keeps for each use of a flag.
type Parsed = Option<Value>;

/// The flags of all options in these scopes.
pub fn scene_flags(scopes: &[Scope]) -> Vec<Arg> {
    let mut flags = Vec::new();
    for section in SECTIONS.iter().filter(|section| scopes.contains(&section.scope)) {
        flags.extend(section.options.iter().map(|option| flag_of(option).help_heading(section.heading)));
    }
    flags
}

/// The flags of the options with these names.
pub fn named_flags(names: &[&str]) -> Vec<Arg> {
    SceneOption::all().filter(|option| names.contains(&option.name)).map(flag_of).collect()
}

fn flag_of(option: &'static SceneOption) -> Arg {
    let flag = Arg::new(option.name)
        .long(option.name)
        .short(option.short)
        .visible_aliases(option.alias)
        .help(option.help)
        .action(if option.is_repeatable() { ArgAction::Append } else { ArgAction::Set })
        .allow_hyphen_values(option.may_be_negative)
        .value_parser(|text: &str| option.parse(text).map_err(parse::on_one_line));
    match option.syntax {
        Syntax::Switch | Syntax::Constant(_) => flag.num_args(0).default_missing_value("true"),
        Syntax::OptionalText(placeholder, _) => {
            flag.value_name(placeholder).num_args(0..=1).default_missing_value("true")
        }
        Syntax::Text(placeholder, _) | Syntax::List(placeholder, _) => flag.value_name(placeholder),
    }
}

/// All options of the table that a command line has, in the order typed. It declares no flags itself.
pub struct GivenFlags(pub SceneOptions);

impl clap::FromArgMatches for GivenFlags {
    fn from_arg_matches(matches: &ArgMatches) -> Result<Self, clap::Error> {
        let mut typed = Vec::new();
        for option in SceneOption::all() {
            // The look-up fails for a flag that this command lacks, or has with a meaning of its own.
            let Ok(Some(values)) = matches.try_get_many::<Parsed>(option.name) else { continue };
            let positions = matches.indices_of(option.name).into_iter().flatten();
            typed.extend(positions.zip(values).map(|(position, value)| (position, option, value)));
        }
        typed.sort_by_key(|&(position, ..)| position);

        let mut options = SceneOptions::default();
        for (_, option, value) in typed {
            let Some(value) = value else { continue };
            options
                .add_parsed(option, value.clone())
                .map_err(|error| clap::Error::raw(ErrorKind::ArgumentConflict, error))?;
        }
        Ok(Self(options))
    }

    fn update_from_arg_matches(&mut self, matches: &ArgMatches) -> Result<(), clap::Error> {
        *self = Self::from_arg_matches(matches)?;
        Ok(())
    }
}

impl clap::Args for GivenFlags {
    fn augment_args(command: Command) -> Command {
        command
    }

    fn augment_args_for_update(command: Command) -> Command {
        command
    }
}
