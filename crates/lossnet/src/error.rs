//! Errors and warnings. Each message names the value at fault and how to mend it.

use std::cell::RefCell;
use std::fmt;

/// The result of anything that checks its input or has a limit.
pub type Result<T, E = Error> = std::result::Result<T, E>;

/// Why a job was not done. Each message names the value at fault and the cure.
#[derive(Clone, Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The model is not valid.
    #[error("{0}")]
    Model(Finding),
    /// A setting, a policy or a name is not valid.
    #[error("{0}")]
    Input(String),
    /// The job is past a stated limit.
    #[error("{0}")]
    Limit(String),
    /// The [`Monitor`](crate::Monitor) stopped the job before it had any result.
    #[error("interrupted before there was any result")]
    Interrupted,
}

/// An error or a warning about one place in a model.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Finding {
    /// The keys and list positions that lead to the place, as a model file has them.
    pub path: Vec<String>,
    /// What is wrong and how to mend it.
    pub message: String,
}

impl Finding {
    /// A finding at `path`.
    pub fn new(path: &[&dyn fmt::Display], message: impl Into<String>) -> Self {
        Self { path: path.iter().map(ToString::to_string).collect(), message: message.into() }
    }
}

impl fmt::Display for Finding {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.message)
    }
}

/// Writes an option, from the name of its flag and any value as the command takes it.
type Spelling = Box<dyn Fn(&str, Option<&str>) -> String>;

thread_local! {
    static SPELLING: RefCell<Option<Spelling>> = const { RefCell::new(None) };
}

/// Sets how the messages that are made on this thread write options. Without it they are flags.
///
/// Errors and notes are plain strings in the public API, and have no room for what an option was.
/// So it is spelt as the message is made, when it is still apart from the user's own text.
#[doc(hidden)]
pub fn spell_options(spelling: impl Fn(&str, Option<&str>) -> String + 'static) {
    SPELLING.set(Some(Box::new(spelling)));
}

/// An option in a message. It is displayed as the front end spells it.
#[doc(hidden)]
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct OptionName(&'static str);

/// The option whose flag is `--name`.
#[doc(hidden)]
pub const fn option(name: &'static str) -> OptionName {
    OptionName(name)
}

impl OptionName {
    /// The option with a value as the command takes it, or with a placeholder in capitals.
    pub fn with(self, value: impl fmt::Display) -> String {
        self.spelt(Some(&value.to_string()))
    }

    fn spelt(self, value: Option<&str>) -> String {
        SPELLING.with_borrow(|spelling| match (spelling, value) {
            (Some(spell), _) => spell(self.0, value),
            (None, Some(value)) => format!("--{} {value}", self.0),
            (None, None) => format!("--{}", self.0),
        })
    }
}

impl fmt::Display for OptionName {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.spelt(None))
    }
}

/// The cure for an unknown name: the nearest valid one, or else the first few.
#[doc(hidden)]
pub fn suggest<'a>(unknown: &str, valid: impl IntoIterator<Item = &'a str>) -> String {
    const LISTED: usize = 14;
    let valid: Vec<&str> = valid.into_iter().collect();
    let folded = |name: &str| name.trim().chars().take(200).collect::<String>().to_lowercase();
    let wanted = folded(unknown);
    let similarity = |name: &str| {
        let name = folded(name);
        let contained = wanted.len() >= 3 && name.contains(&wanted);
        strsim::normalized_damerau_levenshtein(&wanted, &name).max(if contained { 0.6 } else { 0. })
    };
    let scored = valid.iter().rev().map(|name| (similarity(name), name));
    match scored.max_by(|a, b| a.0.total_cmp(&b.0)) {
        None => "there are none to choose from".into(),
        Some((similarity, name)) if similarity >= 0.5 => format!("did you mean {name:?}?"),
        Some(_) => {
            let listed: Vec<_> = valid.iter().take(LISTED).map(|v| format!("{v:?}")).collect();
            let rest = if valid.len() > LISTED { ", ..." } else { "" };
            format!("use one of {}{rest}", listed.join(", "))
        }
    }
}
