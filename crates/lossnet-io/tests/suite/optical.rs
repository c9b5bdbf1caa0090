//! Optical networks, against slots and paths worked out by hand.

use lossnet::{Distribution, Model, PoolKind};
use lossnet_io::{Imported, Mix, NetworkOptions, OpticalOptions, PathOrder, Result};

use crate::support::{assert_noted, network, pools, rates, routes, some};
use crate::{assert_refused, file};

/// From A to C it is 2,600 km directly, 625 by way of B, and 625 by way of D and E.
const LINKS: &str = "a,b,km\nA,C,2600\nA,D,200\nD,E,200\nE,C,225\nA,B,300\nB,C,325\n";
const A_TO_C: &str = "source,target,erlangs\nA,C,38\n";

fn optical(
    links: &str,
    demands: &str,
    setting: &str,
    set: impl FnOnce(&mut OpticalOptions, &mut NetworkOptions),
) -> Result<Imported> {
    network(links, demands, |options| {
        let mut optical = OpticalOptions::default();
        optical.setting = setting.parse().ok();
        set(&mut optical, options);
        options.optical = Some(optical);
    })
}

/// The slots of each request type on each of its paths.
fn widths(model: &Model) -> Vec<Vec<u64>> {
    let of_type = |request: &lossnet::Request| {
        request.patterns.iter().map(|pattern| pattern.uses[0].1).collect()
    };
    model.requests().iter().map(of_type).collect()
}

#[test]
fn deep_has_seven_types_a_pair_and_states_its_true_load() {
    let found = optical(LINKS, A_TO_C, "deep", |_, _| ()).unwrap();
    let (model, requests) = (&found.model, found.model.requests());
    assert_eq!(model.pools().len(), 12);
    assert!(model.pools().iter().all(|p| p.kind == PoolKind::Spectrum && p.capacity == Some(100)));
    // Hops over bits are 2/4, 3/4 and 1/1.
    assert_eq!(routes(model, 0), ["A > B+B > C", "A > D+D > E+E > C", "A > C"]);
    let by_hand = [
        ("25", 1., 25., [2, 2, 3]),
        ("26-37", 12., 31.5, [2, 2, 4]),
        ("38-50", 13., 44., [2, 2, 5]),
        ("51-62", 12., 56.5, [3, 3, 6]),
        ("63-75", 13., 69., [3, 3, 7]),
        ("76-87", 12., 81.5, [3, 3, 8]),
        ("88-100", 13., 94., [3, 3, 9]),
    ];
    assert_eq!(widths(model), by_hand.map(|row| row.3));
    for (request, (name, rates, mean, _)) in requests.iter().zip(by_hand) {
        assert_eq!(request.name, format!("A > C {name} Gb/s"));
        assert!((request.rate - 38. * rates / 76.).abs() < 1e-12);
        assert!((request.bandwidth.unwrap() - mean).abs() < 1e-12);
    }
    // The mean of an exponential time below 2 is (1 − 3/e²) / (1 − 1/e²).
    let (pattern, tail) = (&requests[0].patterns[0], (-2f64).exp());
    assert_eq!(pattern.distribution, Distribution::Truncated { cutoff: 2. });
    assert!((pattern.mean_holding - (1. - 3. * tail) / (1. - tail)).abs() < 1e-12);
    assert_noted(&found, "the stated 38 erlangs are a true load of 26.1");
}

#[test]
fn the_other_settings_share_their_spectrum_among_all_pairs() {
    let import = |setting| optical(LINKS, "", setting, |o, _| o.erlangs = Some(20.)).unwrap();
    for (setting, slots) in [("mask", 80), ("ptr40", 40), ("ptr80", 80)] {
        let found = import(setting);
        assert_eq!((pools(&found).len(), &pools(&found)[0]), (6, &format!("A - C: {slots}")));
        let load = found.model.requests().iter().map(|r| r.rate * r.patterns[0].mean_holding);
        assert!((load.sum::<f64>() - 20.).abs() < 1e-12);
    }
    assert_eq!(widths(&import("mask").model)[..3], [[1, 1, 2], [1, 1, 3], [1, 1, 4]]);
    assert_eq!(rates(&import("ptr40"))[0], "A > C: 2");
    let sized =
        ["A > C 1 slot: 1.4", "A > C 2 slots: 0.3", "A > C 3 slots: 0.2", "A > C 4 slots: 0.1"];
    assert_eq!(rates(&import("ptr80"))[..4], sized);

    let both_ways = "a,b\nA,B\nB,A\nB,C\nC,B\n";
    let found = optical(both_ways, "", "ptr40", |o, _| o.erlangs = Some(3.)).unwrap();
    assert_eq!(pools(&found), ["A - B: 40", "B - C: 40"]);
}

#[test]
fn ties_between_paths_go_by_the_other_measure() {
    let paths = |links: &str, weight: &str, count, order| {
        let found = optical(links, A_TO_C, "mask", |optical, options| {
            (options.weight, options.paths, optical.path_order) =
                (some(weight), Some(count), order);
        });
        routes(&found.unwrap().model, 0)
    };
    assert_eq!(paths(LINKS, "km", 1, None), ["A - B+B - C"]);
    assert_eq!(paths(LINKS, "hops", 2, None), ["A - B+B - C", "A - C"]);
    assert_eq!(paths(LINKS, "hops", 2, Some(PathOrder::Shortest)), ["A - C", "A - B+B - C"]);
    let square = "a,b,km\nA,B,300\nB,C,300\nA,D,300\nD,C,299.9\n";
    assert_eq!(paths(square, "hops", 1, None), ["A - D+D - C"]);
}

#[test]
fn flags_override_a_setting_and_equal_needs_merge() {
    let table = file("name,Reach (miles),spectral efficiency\nQPSK,1000,2\n16QAM,380,4\n");
    let found = optical(LINKS, A_TO_C, "deep", |optical, options| {
        (optical.slots, optical.guard_slots, optical.slot_width) = (Some(640), Some(2), Some(6.25));
        (optical.modulations, optical.cutoff) = (Some(table.path().into()), Some(f64::INFINITY));
        (optical.bit_rates, options.directed) = ("90:1,100:3,400:4".parse().ok(), Some(false));
    });
    let found = found.unwrap();
    // 380 miles are 612 km, so both short paths take QPSK, and nothing spans the direct link.
    assert_eq!(widths(&found.model), [[10, 10], [34, 34]]);
    assert_eq!(rates(&found), ["A > C 90-100 Gb/s: 19", "A > C 400 Gb/s: 19"]);
    assert_eq!(found.model.requests()[0].bandwidth, Some(97.5));
    assert_eq!(pools(&found)[0], "A - C: 640");
    assert_eq!(found.model.requests()[0].patterns[0].distribution, Distribution::Exponential);
    assert_noted(&found, "1 paths are beyond the reach");
}

#[test]
fn slots_and_lengths_may_come_from_the_file() {
    let links = "a,b,slots,Length (m)\nA,B,96,300000\nB,C,48,326000\n";
    let found = optical(links, A_TO_C, "", |o, _| o.bit_rates = "100".parse().ok()).unwrap();
    assert_eq!(pools(&found), ["A - B: 96", "B - C: 48"]);
    assert_eq!(widths(&found.model), [[3]]);

    // Six degrees along the equator are 667 km, which is past the reach of 16QAM.
    let placed = |east: f64| {
        let nodes = format!(
            r#"[{{"id": "A", "lon": 0, "lat": 0}}, {{"id": "C", "lon": {east}, "lat": 0}}]"#
        );
        let graph = format!(r#"{{"nodes": {nodes}, "links": [{{"source": "A", "target": "C"}}]}}"#);
        widths(
            &optical(&graph, A_TO_C, "mask", |o, _| o.bit_rates = "100".parse().ok())
                .unwrap()
                .model,
        )
    };
    assert_eq!([placed(5.5), placed(6.)], [[[2]], [[3]]]);
}

#[test]
fn mistakes_are_named_with_their_cure() {
    assert_refused(optical(LINKS, "", "deep", |_, _| ()), &["--erlangs"]);
    assert_refused(optical(LINKS, A_TO_C, "", |_, _| ()), &["6 of its 6 links", "--slots"]);
    assert_refused(optical("a,b\nA,C\n", A_TO_C, "deep", |_, _| ()), &["1 of its 1 links", "km"]);
    let refused = |set: fn(&mut OpticalOptions, &mut NetworkOptions), parts: &[&str]| {
        assert_refused(optical(LINKS, A_TO_C, "deep", set), parts)
    };
    refused(|o, _| o.slots = Some(5000), &["--slots is 5000", "4096"]);
    refused(|o, _| o.slots = Some(1), &["no request fits", "--slots"]);
    refused(|o, _| o.erlangs = Some(f64::NAN), &["--erlangs is NaN"]);
    refused(|o, _| o.request_slots = "1.5".parse().ok(), &["1.5", "whole"]);
    refused(|_, n| n.load = Some(0.8), &["--load", "--erlangs"]);
    refused(|_, n| n.weight = some("cost"), &["\"cost\"", "--length-from"]);
    for (table, part) in [
        ("bits,reach\n2,0\n", "above 0"),
        ("bits,colour\n2,red\n", "\"reach\""),
        ("bits,reach\n2,100\n", "no modulation reaches"),
    ] {
        let table = file(table);
        let found =
            optical(LINKS, A_TO_C, "deep", |o, _| o.modulations = Some(table.path().into()));
        assert_refused(found, &[part]);
    }
    for text in ["", "0", "100..25", "1.5..3", "1:2,3", "1:0", "1..99999999", "fast"] {
        assert!(text.parse::<Mix>().is_err(), "{text}");
    }
    assert_eq!("1..2:50%,3:25%".parse::<Mix>(), "3,2,1".parse());
}
