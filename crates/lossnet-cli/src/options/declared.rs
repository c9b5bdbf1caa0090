//! What a struct of options declares, as clap knows it.

use clap::{Args, Command};

/// One option, under both of its names.
#[derive(Clone)]
pub struct Declared {
    /// Python's keyword, which is the name of the field.
    pub keyword: String,
    /// Its key, if the keyword takes a dict of several options, as `columns` does.
    pub key: Option<String>,
    /// The command's flag, without the dashes.
    pub flag: String,
    /// Whether it is only on or off.
    pub is_switch: bool,
}

impl Declared {
    /// What messages call it, which is its flag but for one clash.
    pub fn name(&self) -> &str {
        match &self.key {
            Some(key) => key,
            // In a message, `start` is a log's column. This is the ranking's option of that name.
            None if self.flag == "start" => "start-prices",
            None => &self.flag,
        }
    }

    /// The option among `all` that a message means by `name`.
    pub fn find<'a>(all: &'a [Self], name: &str) -> Option<&'a Self> {
        all.iter().find(|option| option.name() == name)
    }
}

/// Every option of `T`, with those of the structs inside it.
pub fn declared<T: Args>() -> Vec<Declared> {
    let describe = |argument: &clap::Arg| {
        let id = argument.get_id().as_str();
        let (keyword, key) = match id.split_once('.') {
            Some((keyword, key)) => (keyword, Some(key.into())),
            None => (id, None),
        };
        Declared {
            keyword: keyword.into(),
            key,
            flag: argument.get_long().unwrap_or(id).into(),
            is_switch: !argument.get_action().takes_values(),
        }
    };
    T::augment_args(Command::new("job")).get_arguments().map(describe).collect()
}

/// The options of an empty command line. Python starts from them, so a default is written once.
pub fn defaults<T: Args>() -> T {
    let matches = T::augment_args(Command::new("job")).try_get_matches_from(["job"]);
    matches.and_then(|matches| T::from_arg_matches(&matches)).expect("no option is required")
}

/// Makes messages use the flags of `T`, for a command that has one under another name.
pub fn spell_flags_of<T: Args>() {
    let all = declared::<T>();
    lossnet::spell_options(move |name, value| {
        let flag = Declared::find(&all, name).map_or(name, |option| &option.flag);
        match value {
            Some(value) => format!("--{flag} {value}"),
            None => format!("--{flag}"),
        }
    });
}
