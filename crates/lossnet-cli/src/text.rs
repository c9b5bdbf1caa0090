//! Numbers, names and tables as a person reads them.

use comfy_table::{CellAlignment, presets};

/// The rows of a long table that are shown without `--all`.
const ROWS: usize = 10;

/// A name from a user's file, with whatever could steer the terminal written as an escape.
pub fn name(name: &str) -> String {
    let steers =
        |c: char| c.is_control() || matches!(c, '\u{2028}'..='\u{202e}' | '\u{2066}'..='\u{2069}');
    name.chars()
        .map(|c| if steers(c) { c.escape_default().to_string() } else { c.into() })
        .collect()
}

/// The first few names, and how many more there are.
pub fn names<'a>(all: impl ExactSizeIterator<Item = &'a String>) -> String {
    const SHOWN: usize = 6;
    let more = all.len().saturating_sub(SHOWN);
    let shown = all.take(SHOWN).map(|n| name(n)).collect::<Vec<_>>().join(", ");
    if more > 0 { format!("{shown} and {more} more") } else { shown }
}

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

pub fn percent(share: f64) -> String {
    let shown = (share * 1e4).round() / 1e2 + 0.;
    format!("{shown:.2}%")
}

/// A probability, keeping three digits however small it is.
pub fn probability(share: f64) -> String {
    format!("{}%", significant(100. * share, 3))
}

pub fn capacity(capacity: Option<u64>) -> String {
    capacity.map_or("inf".into(), |units| grouped(&units.to_string()))
}

/// A table whose first `labels` columns are text and whose others are numbers. Unless `all` is
/// set it is cut to its first rows, so put those that matter first.
pub fn table(
    header: &[&str],
    labels: usize,
    rows: impl ExactSizeIterator<Item = Vec<String>>,
    all: bool,
) -> String {
    let shown = if all || rows.len() <= ROWS + 2 { rows.len() } else { ROWS };
    let hidden = rows.len() - shown;
    let mut table = comfy_table::Table::new();
    table.load_style(presets::NOTHING).set_header(header.iter().map(|cell| name(cell)));
    table.add_rows(
        rows.take(shown).map(|row| row.iter().map(|cell| name(cell)).collect::<Vec<_>>()),
    );
    table.column_iter_mut().for_each(|column| _ = column.set_padding((2, 0)));
    table
        .column_iter_mut()
        .skip(labels)
        .for_each(|column| column.set_cell_alignment(CellAlignment::Right));
    let rest =
        if hidden > 0 { format!("\n  and {hidden} more; --all shows them") } else { String::new() };
    table.trim_fmt() + &rest
}

/// Paragraphs, with a blank line between those that are not empty.
pub fn page(paragraphs: impl IntoIterator<Item = String>) -> String {
    paragraphs.into_iter().filter(|p| !p.is_empty()).collect::<Vec<_>>().join("\n\n") + "\n"
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn numbers_keep_the_digits_that_matter() {
        assert_eq!(number(7278.407041), "7,278.41");
        assert_eq!(number(-123456789.), "-123,456,789");
        assert_eq!(number(230.), "230");
        assert_eq!(estimate(5120.977, 9.87), "5,121.0 ± 9.9");
        assert_eq!(probability(0.0000123), "0.00123%");
        assert_eq!(percent(-1e-9), "0.00%");
    }

    #[test]
    fn names_cannot_steer_the_terminal() {
        assert_eq!(name("a\u{1b}[2J\nZürich"), "a\\u{1b}[2J\\nZürich");
    }
}
