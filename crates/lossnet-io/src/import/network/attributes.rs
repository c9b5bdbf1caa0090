//! The attributes of nodes and links, in the formats that leave their names open.

use super::graph::{Graph, Link, amount};
use super::options::NetworkOptions;
use crate::table::{bare, bits_a_second, key, last_word};

/// The usual names of a link's capacity, best first, and rarer ones.
pub(super) const CAPACITIES: [&[&str]; 2] = [
    &["capacity", "linkspeedraw", "bandwidth", "cap", "bw", "speed"],
    &[
        "linkcapacity",
        "slots",
        "channels",
        "circuits",
        "trunks",
        "wavelengths",
        "linkcapacityinerlangs",
    ],
];
/// The names that mean a link's length.
pub(super) const LENGTHS: &[&str] =
    &["length", "km", "distance", "dist", "len", "lengthinkm", "linklengthinkm"];
const SOURCES: &[&str] = &["source", "src", "from", "originNodeId"];
const TARGETS: &[&str] = &["target", "dst", "dest", "to", "destinationNodeId"];

#[derive(Default)]
pub(super) struct Attributes(pub Vec<(String, String)>);

/// The bits a second in the unit that ends a name, as in `Capacity (Gbps)`.
pub(super) fn measure(name: &str) -> Option<f64> {
    bits_a_second(last_word(name).1)
        .or_else(|| bits_a_second(name))
        .or((key(name) == "linkspeedraw").then_some(1.))
}

/// The km in the unit that ends the name of a length, as in `Length (miles)`. With none it is 1.
pub(super) fn kilometres_in(name: &str, notes: &mut Vec<String>) -> f64 {
    let (unit, km) = match key(last_word(name).1).as_str() {
        "miles" | "mi" => ("miles", 1.609344),
        "m" | "metres" | "meters" => ("metres", 0.001),
        _ => return 1.,
    };
    notes.push(format!("{name:?} is in {unit}, and is converted to km."));
    km
}

impl Attributes {
    /// The first of `names` that has a value. An exact spelling wins over one in other letters, and
    /// that over one with a unit.
    fn find(&self, names: &[&str]) -> Option<&(String, String)> {
        let filled = || self.0.iter().filter(|attribute| !attribute.1.trim().is_empty());
        let spelled = |name: &&str| {
            let exact = filled().find(|attribute| attribute.0 == *name);
            exact.or_else(|| filled().find(|attribute| attribute.0.eq_ignore_ascii_case(name)))
        };
        let loose = || {
            let bare: Vec<_> = filled().map(|attribute| (bare(&attribute.0), attribute)).collect();
            names.iter().find_map(|name| Some(bare.iter().find(|entry| entry.0 == key(name))?.1))
        };
        names.iter().find_map(spelled).or_else(loose)
    }

    pub fn get(&self, names: &[&str]) -> Option<&str> {
        self.find(names).map(|attribute| attribute.1.trim())
    }

    pub fn required(&self, names: &[&str]) -> Result<&(String, String), String> {
        self.find(names).ok_or_else(|| format!("a node or an edge has no {:?}; add it", names[0]))
    }

    /// The attribute that `--weight` names. Any name for a length finds any other.
    pub fn weight(&self, options: &NetworkOptions) -> Option<&(String, String)> {
        let name = options.weight.as_deref()?;
        self.find(&[name])
            .or_else(|| self.find(LENGTHS).filter(|_| LENGTHS.contains(&key(name).as_str())))
    }
}

impl Graph {
    pub fn add_described_node(&mut self, attributes: &Attributes) -> Result<(), String> {
        let coordinate = |names| attributes.get(names)?.parse().ok();
        let position = coordinate(&["longitude", "lon", "x", "xCoord"])
            .zip(coordinate(&["latitude", "lat", "y", "yCoord"]));
        let id = attributes.required(&["id", "name"])?.1.trim();
        self.add_node(
            id,
            attributes.get(&["label", "name"]).unwrap_or(id),
            position.map(Into::into),
        )
    }

    pub fn add_described_link(
        &mut self,
        attributes: &Attributes,
        directed: Option<bool>,
        options: &NetworkOptions,
    ) -> Result<(), String> {
        let (source, target) = (attributes.required(SOURCES)?, attributes.required(TARGETS)?);
        let capacity = match &options.capacity_from {
            Some(name) => attributes.find(&[name]),
            None => CAPACITIES.iter().find_map(|names| attributes.find(names)),
        };
        let weight = attributes.weight(options);
        let number = |what, found: Option<&(String, String)>| {
            found.map(|found| amount(what, &found.1)).transpose()
        };
        self.links.push(Link {
            name: None,
            ends: self.ends(source.1.trim(), target.1.trim())?,
            capacity: number("a link's capacity", capacity)?,
            weight: number("a link's weight", weight)?,
            directed,
        });
        self.capacity_measure = self.capacity_measure.or_else(|| measure(&capacity?.0));
        self.weight_name = self.weight_name.take().or_else(|| Some(weight?.0.clone()));
        let read = [Some(source), Some(target), capacity, weight];
        for (name, _) in attributes.0.iter().filter(|(name, value)| {
            !value.is_empty() && !["id", "key", "directed"].contains(&name.as_str())
        }) {
            *self.link_attributes.entry(name.clone()).or_default() |=
                read.iter().flatten().any(|found| found.0 == *name);
        }
        Ok(())
    }
}
