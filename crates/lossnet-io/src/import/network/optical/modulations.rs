//! Modulation formats: the more bits a symbol carries, the shorter is its reach.

use std::path::Path;

use crate::error::{Error, Result};
use crate::import::network::attributes::kilometres_in;
use crate::table::{Table, TableOptions, key};

const BITS: &[&str] = &[
    "bits",
    "bitspersymbol",
    "spectralefficiency",
    "efficiency",
    "se",
    "level",
    "modulationlevel",
    "m",
];
const REACH: &[&str] = &[
    "reach",
    "maxreach",
    "maximumreach",
    "maxlength",
    "maximumlength",
    "maxdistance",
    "length",
    "distance",
    "km",
];

#[derive(Clone, Copy, Debug)]
pub(super) struct Modulation {
    /// Bits a second for each hertz.
    pub bits: f64,
    /// The longest path, in km.
    pub reach: f64,
}

/// 16QAM, 8QAM, QPSK and BPSK, as in DeepRMSA (Chen et al., 2019).
pub(super) fn standard() -> Vec<Modulation> {
    let formats = [(4., 625.), (3., 1250.), (2., 2500.), (1., f64::INFINITY)];
    formats.map(|(bits, reach)| Modulation { bits, reach }).into()
}

/// The formats of a table, with the most bits first.
pub(super) fn read(
    path: &Path,
    reading: &TableOptions,
    notes: &mut Vec<String>,
) -> Result<Vec<Modulation>> {
    let reading = TableOptions { sheet: None, member: None, ..reading.clone() };
    let table = Table::open(path, &reading)?.headed()?;
    let [bits, reach] = [BITS, REACH].map(|usual| match table.usual(usual)[..] {
        [column] => Ok(column),
        _ => {
            let (name, names) = (usual[0], &table.header.cells[..table.width]);
            let message = format!(
                "one column must be called {name:?} or the like, among {names:?}; rename one"
            );
            Err(table.fault(&table.header, message))
        }
    });
    let (bits, reach, mut formats) = (bits?, reach?, Vec::new());
    let unit = kilometres_in(table.name(reach), notes);
    for row in table.rows() {
        let row = row?;
        let positive = |column: usize| match table.amount(&row, column) {
            Ok(number) if number > 0. => Ok(number),
            _ => Err(table.invalid(&row, column, "a number above 0")),
        };
        let unlimited = ["inf", "infinity", "unlimited"].contains(&key(&row.cells[reach]).as_str());
        let reach = if unlimited { f64::INFINITY } else { unit * positive(reach)? };
        formats.push(Modulation { bits: positive(bits)?, reach });
    }
    if formats.is_empty() {
        return Err(Error::about(
            path,
            "has no modulations; give a row with the bits and the reach of each",
        ));
    }
    notes.extend(table.notes.iter().cloned().chain(table.doubt_about_points(reach)));
    formats.sort_by(|a, b| b.bits.total_cmp(&a.bits));
    Ok(formats)
}
