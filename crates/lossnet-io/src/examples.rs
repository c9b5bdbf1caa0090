//! The example models, built in so that an installed user has them.

macro_rules! examples {
    ($($name:literal),*) => {
        &[$(($name, include_str!(concat!("../../../examples/", $name, ".toml")))),*]
    };
}

const EXAMPLES: &[(&str, &str)] = examples![
    "call-centre",
    "gpu-placement",
    "routed-network",
    "paper-links",
    "paper-queues",
    "paper-fig1a",
    "paper-fig1b",
    "paper-fig2",
    "false-fixed-point"
];

/// The name of each example, with its first line, which says what it is.
pub fn examples() -> impl Iterator<Item = (&'static str, &'static str)> {
    EXAMPLES.iter().map(|(name, text)| {
        (*name, text.lines().next().unwrap_or_default().trim_start_matches("# "))
    })
}

/// The text of an example's model file.
pub fn example(name: &str) -> lossnet::Result<&'static str> {
    EXAMPLES.iter().find(|example| example.0 == name).map(|example| example.1).ok_or_else(|| {
        let cure = lossnet::suggest(name, EXAMPLES.iter().map(|example| example.0));
        lossnet::Error::Input(format!("there is no example {name:?}; {cure}"))
    })
}
