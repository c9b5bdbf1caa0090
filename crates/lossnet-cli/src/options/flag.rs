//! Reads the values of flags.

/// A count, which may be written `1e6` or `1_000_000`.
pub fn whole(text: &str) -> Result<u64, String> {
    match text.replace('_', "").parse::<f64>() {
        Ok(number) if number.fract() == 0. && (0.0..1e19).contains(&number) => Ok(number as u64),
        _ => Err("give a whole number, such as 1000000 or 1e6".into()),
    }
}

/// Parses `NAME=NUMBER`.
pub fn assignment(text: &str) -> Result<(String, f64), String> {
    let parsed = text
        .rsplit_once('=')
        .and_then(|(name, value)| Some((name.into(), value.trim().parse().ok()?)));
    parsed.ok_or_else(|| "give a name and a number, such as west=2.5".into())
}

/// Parses `VALUE`, which applies to all pools or types, or `NAME=VALUE`, which applies to one.
pub fn by_name<T>(
    text: &str,
    value: impl Fn(&str) -> Result<T, String>,
) -> Result<(Option<String>, T), String> {
    let (name, text) =
        text.rsplit_once('=').map_or((None, text), |(name, text)| (Some(name.into()), text));
    Ok((name, value(text.trim())?))
}

/// A share: `0.01` or `1%`.
pub fn share(text: &str) -> Result<f64, String> {
    let share =
        text.strip_suffix('%').map_or(text.into(), |percent| format!("{}e-2", percent.trim()));
    share
        .parse()
        .ok()
        .filter(|share| (0.0..=1.).contains(share))
        .ok_or_else(|| "give a share from 0 to 1, such as 0.01 or 1%".into())
}

/// A [`target`] that cannot be 100%.
pub fn target_below_all(text: &str) -> Result<(Option<String>, f64), String> {
    match text.rsplit('=').next() {
        Some("1") => Err("a share of 1 is all; write 1%, or another share below 100%".into()),
        _ => target(text),
    }
}

/// A target on a share of requests: `0.01`, `1%` or `TYPE=1%`.
pub fn target(text: &str) -> Result<(Option<String>, f64), String> {
    by_name(text, |text| match text {
        "1" => Err("a share of 1 is all requests; write 1% or 100%".into()),
        _ => {
            share(text).map_err(|_| "give a share from 0 to 1, such as 0.01, 1% or sales=1%".into())
        }
    })
}

/// A number of units: `12` or `POOL=12`.
pub fn units(text: &str) -> Result<(Option<String>, u64), String> {
    by_name(text, whole)
}

/// A time, which is read once the model's unit is known.
pub fn time(text: &str) -> Result<(Option<String>, String), String> {
    by_name(text, |time| Ok(time.into()))
}

/// Two names joined by `=`.
pub fn pair(text: &str) -> Result<(String, String), String> {
    let (left, right) = text.split_once('=').ok_or("give two names joined by =")?;
    Ok((left.trim().into(), right.trim().into()))
}

/// A number: `2.5` or `POOL=2.5`.
pub fn amount(text: &str) -> Result<(Option<String>, f64), String> {
    by_name(text, |text| text.parse().map_err(|_| "give a number, such as 2.5 or west=2.5".into()))
}
