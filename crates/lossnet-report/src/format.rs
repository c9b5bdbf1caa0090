//! Numbers and names as a person reads them.

/// A name from a user's file, with whatever could steer a terminal or break XML written as an escape.
pub fn name(name: &str) -> String {
    let steers = |c: char| {
        c.is_control()
            || matches!(c, '\u{2028}'..='\u{202e}' | '\u{2066}'..='\u{2069}' | '\u{fffe}' | '\u{ffff}')
    };
    name.chars()
        .map(|c| if steers(c) { c.escape_default().to_string() } else { c.into() })
        .collect()
}

/// The first few names, and how many more there are.
pub fn names<'a>(all: impl ExactSizeIterator<Item = &'a String>) -> String {
    const SHOWN: usize = 6;
    let more = all.len().saturating_sub(SHOWN);
    let shown = all.take(SHOWN).map(|n| name(n)).collect::<Vec<_>>().join(", ");
    if more > 0 { format!("{shown} and {} more", grouped(&more.to_string())) } else { shown }
}

/// Such as "1 pool" or "2,000 pools".
pub fn count(number: usize, thing: &str) -> String {
    format!("{} {thing}{}", grouped(&number.to_string()), if number == 1 { "" } else { "s" })
}

fn grouped(number: &str) -> String {
    let digits = number.find('.').unwrap_or(number.len());
    let mut text = String::new();
    for (k, c) in number.char_indices() {
        if k < digits
            && (digits - k).is_multiple_of(3)
            && text.ends_with(|c: char| c.is_ascii_digit())
        {
            text.push(',');
        }
        text.push(c);
    }
    text
}

/// The decimals that give `value` so many significant digits.
fn decimals(value: f64, digits: i32) -> usize {
    if value == 0. { 0 } else { (digits - 1 - value.abs().log10().floor() as i32).max(0) as usize }
}

/// `value` to so many significant digits, without trailing zeros.
pub fn significant(value: f64, digits: i32) -> String {
    if value != 0. && !(1e-4..1e15).contains(&value.abs()) {
        return format!("{value:.*e}", digits as usize - 1);
    }
    let text = format!("{:.*}", decimals(value, digits), value + 0.);
    grouped(if text.contains('.') {
        text.trim_end_matches('0').trim_end_matches('.')
    } else {
        &text
    })
}

/// `value` to six significant digits.
pub fn number(value: f64) -> String {
    significant(value, 6)
}

/// An estimate, with no more digits than its interval supports.
pub fn estimate(value: f64, half_width: f64) -> String {
    let places = decimals(half_width, 2);
    if half_width == 0. || places > 8 || value.abs() >= 1e15 {
        return format!("{} ± {}", number(value), significant(half_width, 2));
    }
    format!(
        "{} ± {}",
        grouped(&format!("{value:.places$}")),
        grouped(&format!("{half_width:.places$}"))
    )
}

/// A share, to a hundredth of a per cent.
pub fn percent(share: f64) -> String {
    let shown = (share * 1e4).round() / 1e2 + 0.;
    format!("{shown:.2}%")
}

/// A probability, keeping three digits however small it is.
pub fn probability(share: f64) -> String {
    format!("{}%", significant(100. * share, 3))
}

/// Units, or "inf" for no limit.
pub fn capacity(capacity: Option<u64>) -> String {
    capacity.map_or("inf".into(), |units| grouped(&units.to_string()))
}

/// Paragraphs, with a blank line between those that are not empty.
pub fn page(paragraphs: impl IntoIterator<Item = String>) -> String {
    paragraphs.into_iter().filter(|p| !p.is_empty()).collect::<Vec<_>>().join("\n\n") + "\n"
}

/// The name of a model's unit of time, if it is a usual one.
pub fn time_unit(model: &lossnet::Model) -> Option<&'static str> {
    let names = [(1., "seconds"), (60., "minutes"), (3600., "hours"), (86_400., "days")];
    names.into_iter().find(|unit| Some(unit.0) == model.provenance().time_unit).map(|unit| unit.1)
}

/// A time from the start of a model's cycle: as hours and minutes if it is a whole number of those.
pub fn time_in_cycle(model: &lossnet::Model, time: f64) -> String {
    let minutes = model.provenance().time_unit.map(|seconds| time * seconds / 60.);
    let whole = minutes
        .filter(|minutes| (minutes - minutes.round()).abs() < 1e-3)
        .map(|minutes| minutes.round() as u64);
    whole.map_or_else(
        || significant(time, 5),
        |minutes| format!("{}:{:02}", minutes / 60, minutes % 60),
    )
}

/// The same for the two ends of a period.
pub fn span_in_cycle(model: &lossnet::Model, start: f64, end: f64) -> String {
    format!("{} to {}", time_in_cycle(model, start), time_in_cycle(model, end))
}

/// The seconds in a unit in which a time of so many seconds reads well, and that unit's sign.
fn readable_unit(seconds: f64) -> (f64, &'static str) {
    match seconds {
        ..600. => (1., " s"),
        ..7200. => (60., " min"),
        ..1_728_000. => (3600., " h"),
        _ => (86_400., " days"),
    }
}

/// A time in a model's unit, as a person would say it, with half its interval if it has one.
pub(crate) fn duration(model: &lossnet::Model, time: f64, ends: Option<[f64; 2]>) -> String {
    let (factor, sign) = model.provenance().time_unit.map_or((1., ""), |unit| {
        let (seconds, sign) = readable_unit(time * unit);
        (unit / seconds, sign)
    });
    match ends.map(|[low, high]| (high - time).max(time - low)).filter(|half| *half > 1e-6 * time) {
        Some(half) => estimate(factor * time, factor * half) + sign,
        None => significant(factor * time, 3) + sign,
    }
}
