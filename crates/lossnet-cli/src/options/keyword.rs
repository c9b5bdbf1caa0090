//! Reads the values of Python's keywords, where serde alone would not.

use std::collections::BTreeMap;
use std::fmt::Display;
use std::str::FromStr;

use lossnet::ByName;
use lossnet_io::Class;
use serde::de::Error;
use serde::{Deserialize, Deserializer};
use serde_json::Value;

/// The value as a flag would take it: a list as `a,b`, and a dict as `a:1,b:2`.
fn as_text(value: &Value) -> String {
    match value {
        Value::String(text) => text.clone(),
        Value::Array(items) => Vec::from_iter(items.iter().map(as_text)).join(","),
        Value::Object(items) => {
            let pairs = items.iter().map(|(key, item)| format!("{key}:{}", as_text(item)));
            Vec::from_iter(pairs).join(",")
        }
        other => other.to_string(),
    }
}

/// A value that is parsed as its flag's is.
pub fn parsed<'de, D, T>(input: D) -> Result<Option<T>, D::Error>
where
    D: Deserializer<'de>,
    T: FromStr<Err: Display>,
{
    as_text(&Value::deserialize(input)?).parse().map(Some).map_err(D::Error::custom)
}

/// One text or a list of them.
pub fn texts<'de, D: Deserializer<'de>>(input: D) -> Result<Vec<String>, D::Error> {
    match Value::deserialize(input)? {
        Value::String(text) => Ok(vec![text]),
        list => {
            Vec::deserialize(list).map_err(|_| D::Error::custom("give text or a list of texts"))
        }
    }
}

/// A dict of numbers.
pub fn assignments<'de, D: Deserializer<'de>>(input: D) -> Result<Vec<(String, f64)>, D::Error> {
    Ok(BTreeMap::deserialize(input)?.into_iter().collect())
}

/// One value for all pools or request types, or a dict with one for each name.
fn by_name<'de, D: Deserializer<'de>, T>(
    input: D,
    wanted: &str,
    read: impl Fn(&Value) -> Option<T>,
) -> Result<ByName<T>, D::Error> {
    let given = match Value::deserialize(input)? {
        Value::Object(each) => each.into_iter().map(|(name, value)| (Some(name), value)).collect(),
        all => vec![(None, all)],
    };
    let read_all: Option<_> =
        given.into_iter().map(|(name, value)| Some((name, read(&value)?))).collect();
    read_all.ok_or_else(|| D::Error::custom(format!("give {wanted}, or one for each name")))
}

pub fn numbers<'de, D: Deserializer<'de>>(input: D) -> Result<ByName<f64>, D::Error> {
    by_name(input, "a number, such as 0.01", Value::as_f64)
}

pub fn units<'de, D: Deserializer<'de>>(input: D) -> Result<ByName<u64>, D::Error> {
    by_name(input, "a whole number", Value::as_u64)
}

/// Times, which are read once the model's unit is known.
pub fn times<'de, D: Deserializer<'de>>(input: D) -> Result<ByName<String>, D::Error> {
    by_name(input, r#"a number, or a time such as "20s""#, |time| {
        (time.is_number() || time.is_string()).then(|| as_text(time))
    })
}

/// A dict from the name of each class to a dict of its fields.
pub fn classes<'de, D: Deserializer<'de>>(input: D) -> Result<Vec<Class>, D::Error> {
    let class = |(name, fields): (String, Value)| {
        let Value::Object(fields) = fields else {
            return Err(format!("give {name:?} a dict of units, reward, holding and share"));
        };
        let fields = fields.iter().map(|(key, value)| format!("{key}={}", as_text(value)));
        format!("{name}:{}", Vec::from_iter(fields).join(",")).parse()
    };
    let classes = serde_json::Map::deserialize(input)?.into_iter().map(class);
    classes.collect::<Result<_, _>>().map_err(D::Error::custom)
}
