//! The line that someone meant, who typed a file or a mistake where a command belongs.

use std::ffi::OsString;
use std::path::Path;

use clap::error::{ContextKind, ContextValue};

use super::Cli;
use crate::cli::messages::{UsageError, hinted, text};
use crate::cli::names;

/// An error with that line, if that is why clap refused `arguments`, which follow the program's name.
pub(crate) fn for_missing_command(
    refusal: &clap::Error,
    arguments: &[OsString],
) -> Option<anyhow::Error> {
    let is_command = |word: &OsString| {
        word == "help"
            || word
                .to_str()
                .is_some_and(<super::Command as clap::Subcommand>::has_subcommand)
    };
    if is_command(arguments.first()?) {
        return None;
    }
    let refused = refusal
        .get(ContextKind::InvalidSubcommand)
        .or(refusal.get(ContextKind::InvalidArg))?
        .to_string();
    let place = arguments
        .iter()
        .position(|word| word.to_string_lossy() == refused && !refused.starts_with('-'))?;
    let (mut words, word) = (arguments.to_vec(), &arguments[place]);
    let shown = text::escape(word.as_encoded_bytes());

    let (problem, command) = if is_command(word) {
        (format!("flags go after '{shown}'"), words.remove(place))
    } else if let Some(similar) = similar_command(word).filter(|_| !Path::new(word).exists()) {
        words.remove(place);
        (format!("'{shown}' is not a command"), similar.into())
    } else {
        let unzips = names::has_own_suffix(word.as_ref()) || words.iter().any(|word| word == "-d");
        (
            format!("'{shown}' is not a command, and a file needs one"),
            if unzips { "unzip" } else { "zip" }.into(),
        )
    };
    if command == "unzip" {
        words.retain(|word| word != "-d");
    }
    let line: Vec<_> = [command].iter().chain(&words).map(quoted).collect();
    let hint = format!(
        "try `huff {}`; `huff --help` lists the commands",
        line.join(" ")
    );
    Some(UsageError(hinted(problem, hint).to_string()).into())
}

/// The command that clap takes `word` to be a mistake for.
fn similar_command(word: &OsString) -> Option<String> {
    let refusal =
        <Cli as clap::Parser>::try_parse_from(["huff".as_ref(), word.as_os_str()]).err()?;
    match refusal.get(ContextKind::SuggestedSubcommand)? {
        // The most similar one comes last.
        ContextValue::Strings(commands) => commands.last().cloned(),
        _ => None,
    }
}

/// `word` as a shell would need it.
fn quoted(word: &OsString) -> String {
    let word = text::escape(word.as_encoded_bytes());
    let is_plain = |c: char| c.is_alphanumeric() || "+,-./:=@_".contains(c);
    match word.chars().all(is_plain) {
        true => word,
        false if cfg!(windows) => format!("\"{word}\""),
        false => format!("'{}'", word.replace('\'', r"'\''")),
    }
}
