//! Numbers as they are written around the world.

use unicode_normalization::UnicodeNormalization;

/// A parsed number. Some spellings have two values, and the rest of the table must settle which.
#[derive(Debug, PartialEq)]
pub(super) enum Number {
    /// `mark` is the decimal mark, if the spelling shows which that is.
    Clear { value: f64, mark: Option<char> },
    /// Such as 1,234: its value if `mark` is decimal, and if it groups thousands.
    Either { mark: char, decimal: f64, grouped: f64 },
}

/// The decimal mark, if this cell shows which it is.
pub(super) fn decimal_mark(cell: &str) -> Option<char> {
    match parse(cell)? {
        Number::Clear { mark, .. } => mark,
        Number::Either { .. } => None,
    }
}

pub(super) fn parse(cell: &str) -> Option<Number> {
    // Most cells are plain digits, perhaps with a point that cannot group thousands. They need none of the work below.
    let (whole, fraction) = cell.split_once('.').unwrap_or((cell, ""));
    let is_plain =
        |digits: &str| digits.len() < 30 && digits.bytes().all(|byte| byte.is_ascii_digit());
    if !whole.is_empty()
        && is_plain(whole)
        && is_plain(fraction)
        && (fraction.len() != 3 || whole.len() > 3)
    {
        return Some(Number::Clear {
            value: cell.parse().ok()?,
            mark: cell.contains('.').then_some('.'),
        });
    }
    let text =
        cell.nfkc().collect::<String>().replace('\u{2212}', "-").replace(['$', '€', '£', '¥'], "");
    let text = text.trim().trim_start_matches('\'');
    let (sign, text) = text
        .strip_prefix('-')
        .map_or((1., text.strip_prefix('+').unwrap_or(text)), |rest| (-1., rest));
    let (digits, exponent) = text.split_at(text.find(['e', 'E']).unwrap_or(text.len()));
    let value = |whole: &str, fraction: &str| {
        let whole = ungrouped(whole)?;
        let valid =
            fraction.bytes().all(|byte| byte.is_ascii_digit()) && whole.len() + fraction.len() > 0;
        format!("0{whole}.{fraction}0{exponent}")
            .parse::<f64>()
            .ok()
            .filter(|value| valid && value.is_finite())
            .map(|value| sign * value + 0.)
    };
    let Some(place) = digits.rfind(['.', ',']) else {
        return Some(Number::Clear { value: value(digits, "")?, mark: None });
    };
    let (whole, mark, fraction) =
        (&digits[..place], digits.as_bytes()[place] as char, &digits[place + 1..]);
    if whole.contains(mark) {
        return Some(Number::Clear {
            value: value(digits, "")?,
            mark: Some(if mark == '.' { ',' } else { '.' }),
        });
    }
    let decimal = value(whole, fraction)?;
    Some(match value(digits, "").filter(|_| exponent.is_empty()) {
        Some(grouped) => Number::Either { mark, decimal, grouped },
        None => Number::Clear { value: decimal, mark: Some(mark) },
    })
}

/// The digits of a whole number, if any groups are of three and have one separator.
fn ungrouped(text: &str) -> Option<String> {
    let Some(separator) = text.chars().find(|c| !c.is_ascii_digit()) else {
        return Some(text.into());
    };
    let groups: Vec<&str> = text.split(separator).collect();
    let valid = ".,'’_ \u{a0}\u{202f}\u{2009}".contains(separator)
        && (1..=3).contains(&groups[0].len())
        && !groups[0].starts_with('0')
        && groups[1..].iter().all(|group| group.len() == 3);
    Some(groups.concat()).filter(|digits| valid && digits.bytes().all(|byte| byte.is_ascii_digit()))
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    #[test]
    fn spellings() {
        let clear = [
            ("1,5", 1.5),
            ("0,125", 0.125),
            ("1.234,5", 1234.5),
            ("1,234,567", 1234567.),
            ("1 234", 1234.),
            ("1'234.5", 1234.5),
            ("−2e3", -2000.),
            ("$ 4.50", 4.5),
            (".5", 0.5),
            ("1,5E+03", 1500.),
        ];
        for (text, expected) in clear {
            assert!(
                matches!(parse(text), Some(Number::Clear { value, .. }) if value == expected),
                "{text}"
            );
        }
        assert_eq!(
            parse("1,234"),
            Some(Number::Either { mark: ',', decimal: 1.234, grouped: 1234. })
        );
        for text in
            ["", ".", "inf", "NaN", "1e999", "01.02.2024", "1,2,3", "12 34", "e5", "1e", "--1"]
        {
            assert_eq!(parse(text), None, "{text}");
        }
    }

    proptest! {
        #![proptest_config(crate::testing::seeded(2000))]

        #[test]
        fn any_number_reads_back_with_either_mark(number in -1e9..1e9f64, junk in "[-0-9.,e '€]{0,9}") {
            for text in [number.to_string(), number.to_string().replace('.', ","), format!("{number:e}")] {
                let (Number::Clear { value, .. } | Number::Either { decimal: value, .. }) = parse(&text).unwrap();
                prop_assert_eq!(value, number);
            }
            prop_assert!(parse(&junk).is_none() || junk.contains(|c: char| c.is_ascii_digit()));
        }
    }
}
