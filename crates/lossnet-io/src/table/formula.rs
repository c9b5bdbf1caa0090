//! Arithmetic on columns, such as `(weekend_nights + week_nights) * rate`.

use lossnet::OptionName;

use super::headers::key;
use super::reader::Table;
use crate::error::Result;
use crate::names::folded;

/// The longest formula. It also bounds how deep the parser recurses.
const MOST_CHARS: usize = 500;
const SIGNS: [char; 6] = ['+', '-', '*', '/', '(', ')'];

#[derive(Clone, Debug)]
pub(crate) enum Formula {
    Number(f64),
    Column(usize),
    Step(Box<Formula>, char, Box<Formula>),
}

struct Parser<'a> {
    table: &'a Table,
    flag: OptionName,
    whole: &'a str,
    rest: &'a str,
}

impl Formula {
    /// Reads the text of `flag`, which may be just the name of a column.
    pub fn parse(table: &Table, flag: OptionName, text: &str) -> Result<Self> {
        let mut parser = Parser { table, flag, whole: text, rest: text.trim() };
        if text.len() > MOST_CHARS {
            return Err(parser.fault(&format!("keep it to {MOST_CHARS} characters")));
        }
        let formula = parser.chain(0)?;
        if parser.rest.is_empty() { Ok(formula) } else { Err(parser.malformed()) }
    }

    pub fn columns(&self) -> Vec<usize> {
        match self {
            Self::Number(_) => Vec::new(),
            Self::Column(column) => vec![*column],
            Self::Step(left, _, right) => [left.columns(), right.columns()].concat(),
        }
    }

    /// Whether it only adds and subtracts columns, and so keeps their unit.
    pub fn is_sum(&self) -> bool {
        match self {
            Self::Number(_) => false,
            Self::Column(_) => true,
            Self::Step(left, sign, right) => {
                "+-".contains(*sign) && left.is_sum() && right.is_sum()
            }
        }
    }

    /// Its value, given each column's. A blank that is added counts as 0, and any other blank makes
    /// the whole blank.
    pub fn value<E>(
        &self,
        cell: &mut impl FnMut(usize) -> Result<Option<f64>, E>,
    ) -> Result<Option<f64>, E> {
        Ok(match self {
            Self::Number(number) => Some(*number),
            Self::Column(column) => cell(*column)?,
            Self::Step(left, sign, right) => match (left.value(cell)?, sign, right.value(cell)?) {
                (Some(left), '+', right) => Some(left + right.unwrap_or(0.)),
                (Some(left), '-', Some(right)) => Some(left - right),
                (Some(left), '*', Some(right)) => Some(left * right),
                (Some(left), _, Some(right)) => Some(left / right),
                _ => None,
            },
        })
    }
}

impl Parser<'_> {
    fn fault(&self, cure: &str) -> crate::error::Error {
        self.table.fault(&self.table.header, format!("{} has {:?}; {cure}", self.flag, self.whole))
    }

    fn malformed(&self) -> crate::error::Error {
        self.fault("join columns and numbers with + - * / and brackets, as in gpus*share/1000")
    }

    fn take(&mut self, signs: &str) -> Option<char> {
        let sign = self.rest.chars().next().filter(|&c| signs.contains(c))?;
        self.rest = self.rest[1..].trim_start();
        Some(sign)
    }

    /// A sum at level 0, and a product at level 1.
    fn chain(&mut self, level: usize) -> Result<Formula> {
        let Some(signs) = ["+-", "*/"].get(level) else { return self.operand() };
        let mut formula = self.chain(level + 1)?;
        while let Some(sign) = self.take(signs) {
            formula = Formula::Step(formula.into(), sign, self.chain(level + 1)?.into());
        }
        Ok(formula)
    }

    fn operand(&mut self) -> Result<Formula> {
        let rest = self.rest;
        let ends: Vec<usize> =
            rest.match_indices(SIGNS).map(|sign| sign.0).chain([rest.len()]).collect();
        // A name may hold signs itself, as `Stay (days)` does, so the longest that exists wins.
        let names = &self.table.header.cells;
        let spelled = |end: &usize| {
            let wanted = folded(&rest[..*end]);
            !wanted.is_empty() && names.iter().any(|name| folded(name) == wanted)
        };
        let number =
            |end: &usize| rest[..*end].trim().parse::<f64>().ok().filter(|x| x.is_finite());
        let end = match ends.iter().rev().find(|end| spelled(end) || number(end).is_some()) {
            Some(end) => *end,
            None if self.take("(").is_some() => {
                let inner = self.chain(0)?;
                return self.take(")").map(|_| inner).ok_or_else(|| self.malformed());
            }
            None => ends[0],
        };
        self.rest = rest[end..].trim_start();
        match (rest[..end].trim(), number(&end)) {
            (_, Some(number)) => Ok(Formula::Number(number)),
            (name, None) if key(name).is_empty() && !spelled(&end) => Err(self.malformed()),
            (name, None) => {
                Ok(Formula::Column(self.table.required(Some(name), self.flag, &[""])?))
            }
        }
    }
}
