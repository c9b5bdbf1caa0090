use lossnet::{Distribution, Model};
use lossnet_io::{ModelFile, model_schema};
use proptest::prelude::*;

use crate::{assert_refused, file, sample};

const TOML: &str = include_str!("samples/model-v1.toml");
const LAWS: &str = include_str!("samples/model-v1-laws.toml");
const JSON: &str = include_str!("samples/model-v1.json");

fn parse(text: &str) -> Result<Model, String> {
    ModelFile::parse("m", text).map(|file| file.model().clone()).map_err(|error| error.to_string())
}

#[test]
fn version_1_reads_whole_in_both_forms() {
    let model = parse(TOML).unwrap();
    assert_eq!(model, parse(JSON).unwrap());
    let pools: Vec<_> =
        model.pools().iter().map(|p| (p.name.as_str(), p.capacity, p.cost)).collect();
    assert_eq!(pools, [("direct", Some(1), 0.), ("west", Some(3), 0.5), ("Zürich", None, 0.)]);
    let (call, probe) = (&model.requests()[0], &model.requests()[1]);
    assert_eq!((call.rate, call.reward, probe.rate, probe.reward), (2., 10., 0., 1.));
    let holdings: Vec<f64> =
        call.patterns.iter().chain(&probe.patterns).map(|p| p.mean_holding).collect();
    assert_eq!(holdings, [1.5, 2., 0.25]);
    assert_eq!([call.pattern_name(0), call.pattern_name(1)], ["#1", "detour"]);
}

#[test]
fn a_mistake_is_shown_with_its_line_value_and_cure() {
    let cases: &[(&str, &str, &str, &[&str])] = &[
        (
            TOML,
            "capacity = 3",
            "capacty = 3",
            &["m:3:", "\"capacty\"", "did you mean \"capacity\""],
        ),
        (TOML, "west = 1", "wesst = 1", &["m:14:", "\"wesst\"", "did you mean \"west\""]),
        (TOML, "\"west\"", "\"direct\"", &["m:3:", "\"direct\" is repeated"]),
        (TOML, "rate = 2.0", "rate = -2.5", &["m:9:", "-2.5", "not negative"]),
        (TOML, "reward = 10", "reward = nan", &["m:10:", "NaN"]),
        (TOML, "reward = 10", "reward = inf", &["m:10:", "inf"]),
        (TOML, "reward = 10", "reward = \"10\"", &["m:10:", "without quotes"]),
        (TOML, "capacity = 1", "capacity = 1.5", &["m:2:", "1.5", "whole number"]),
        (TOML, "capacity = 1", "capacity = -1", &["m:2:", "-1", "whole number"]),
        (TOML, "capacity = 1", "capacity = 9007199254740993", &["m:2:", "2^53"]),
        (TOML, "mean_holding = 1.5", "", &["m:13:", "no holding time"]),
        (TOML, "mean_holding = 1.5", "mean_holding = 0", &["m:11:", "above 0"]),
        (TOML, "reward = 10", "service_rate = 1", &["m:10:", "keep one"]),
        (TOML, "rate = 2.0", "", &["m:7:", "no \"rate\""]),
        (TOML, "rate = 2.0", "rate = 2,0", &["m:9:", "not valid TOML"]),
        (TOML, "pools = [", "version = 2\nnew = 1\npools = [", &["m:1:", "upgrade"]),
        (LAWS, "cv = 2", "cv = 0", &["m:7:", "cv", "0.001"]),
        (LAWS, "shape = 2.5", "shape = 1", &["m:21:", "infinite"]),
        (LAWS, "lognormal", "log-normal", &["m:7:", "did you mean \"lognormal\""]),
        (LAWS, "duration = 12, rate = 1", "duration = 7, rate = 1", &["m:16:", "whole multiple"]),
        (JSON, "\"west\": 1", "\"wset\": 1", &["m:16:", "did you mean \"west\""]),
        (JSON, "\"west\": 1", "\"west\": 1, \"west\": 2", &["m:16:", "twice"]),
        (JSON, "\"rate\": 2", "\"rate\": 2, \"rate\": 3", &["m:11:", "repeated"]),
        (JSON, "\"rate\": 2", "\"rate\": null", &["m:11:", "null"]),
        (JSON, "\"rate\": 2,", "\"rate\": 2,,", &["m:11:", "not valid JSON"]),
    ];
    for (text, from, to, expected) in cases {
        let message = parse(&text.replacen(from, to, 1)).unwrap_err();
        assert!(expected.iter().all(|part| message.contains(part)), "{to}: {message}");
    }
}

#[test]
fn warnings_have_their_lines() {
    let text = TOML.replace("direct = 1 }", "direct = 2 }").replace("cost = 0.5", "cost = 6");
    let file = ModelFile::parse("m", &text).unwrap();
    let (warnings, count) = file.warnings(file.model(), 2);
    assert_eq!(count, 3);
    assert!(warnings[0].line == Some(13) && warnings[0].message.contains("can never fit"));
    assert!(warnings[1].line == Some(14) && warnings[1].message.contains("loses money"));
}

#[test]
fn files_saved_on_windows_read_as_the_clean_one() {
    let folder = tempfile::tempdir().unwrap();
    let read = |bytes: Vec<u8>| {
        let path = folder.path().join("model.txt");
        std::fs::write(&path, bytes).unwrap();
        ModelFile::read(path).map(|file| file.model().clone())
    };
    for text in [TOML, JSON] {
        let windows = format!("\u{feff}{}", text.replace('\n', "\r\n"));
        let little = windows.encode_utf16().flat_map(u16::to_le_bytes).collect();
        let unmarked = text.encode_utf16().flat_map(u16::to_be_bytes).collect();
        for bytes in [little, unmarked, windows.into_bytes()] {
            assert_eq!(read(bytes).unwrap(), parse(text).unwrap());
        }
    }
    assert_eq!(read(TOML.chars().map(|c| c as u8).collect()).unwrap(), parse(TOML).unwrap());
    let legacy = ModelFile::read(folder.path().join("model.txt")).unwrap();
    assert!(legacy.warnings(legacy.model(), 5).0[0].message.contains("windows-1252"));
}

#[test]
fn laws_and_schedules_read_and_a_written_model_reads_back_the_same() {
    let model = parse(LAWS).unwrap();
    let [day, night] = model.requests() else { panic!("two types") };
    assert_eq!((day.rate, night.rate), (4., 1.));
    let laws: Vec<_> = day
        .patterns
        .iter()
        .chain(&night.patterns)
        .map(|p| (p.distribution.clone(), p.mean_holding))
        .collect();
    let samples = Distribution::Empirical([1., 2., 9.].into());
    let expected = [
        Distribution::Lognormal { cv: 2. },
        Distribution::Exponential,
        samples,
        Distribution::Deterministic,
        Distribution::Gamma { cv: 0.5 },
        Distribution::Pareto { shape: 2.5 },
    ];
    assert_eq!(laws, expected.into_iter().zip([3., 3., 4., 1., 1., 1.]).collect::<Vec<_>>());

    let folder = tempfile::tempdir().unwrap();
    let odd = parse(&TOML.replace("detour", r#"a \"b\"\n"#)).unwrap();
    for (model, name) in [model, odd, Model::new(vec![], vec![]).unwrap()]
        .iter()
        .flat_map(|model| [(model, "m.toml"), (model, "m.json")])
    {
        lossnet_io::write_model(folder.path().join(name), model).unwrap();
        assert_eq!(ModelFile::read(folder.path().join(name)).unwrap().model(), model);
    }
}

#[test]
fn deep_nesting_is_refused() {
    assert!(parse(&format!("pools = {}", "[".repeat(100_000))).is_err());
    assert!(parse(&"{\"pools\":".repeat(100_000)).is_err());
}

#[test]
fn the_published_schema_is_the_generated_one() {
    assert_eq!(
        include_str!("../../../../docs/model.schema.json"),
        model_schema(),
        "run `lossnet schema`"
    );
}

proptest! {
    #![proptest_config(crate::seeded(2000))]

    #[test]
    fn a_damaged_file_is_read_or_refused_with_a_line(json: bool, at in 0..600usize, cut in 0..12usize, put in "[ -~\nü]{0,3}") {
        if let Err(message) = parse(&crate::spliced(if json { JSON } else { TOML }, at, cut, &put)) {
            prop_assert!(message.starts_with("m:") && message.as_bytes()[2].is_ascii_digit(), "{message}");
        }
    }
}

#[test]
fn version_1_keeps_its_terms_targets_and_map() {
    let model = ModelFile::read(crate::sample("model-v1-terms.toml")).unwrap().model().clone();
    let pool = &model.pools()[0];
    assert_eq!(
        (pool.capacity_price, pool.module, pool.min_capacity, pool.max_capacity),
        (Some(0.25), Some(4), Some(4), Some(64))
    );
    assert_eq!(
        (pool.ends.as_ref().unwrap()[1].position, model.requests()[0].max_blocking),
        ([11., 48.25], Some(0.02))
    );
    let copy = crate::file("");
    lossnet_io::write_model(&copy, &model).unwrap();
    assert_eq!(ModelFile::read(&copy).unwrap().model(), &model);
}

#[test]
fn a_model_keeps_its_log_and_its_clock_when_it_is_written_elsewhere() {
    let model = ModelFile::read(sample("model-v1-log.toml")).unwrap().model().clone();
    let copy = file("");
    lossnet_io::write_model(&copy, &model).unwrap();
    let found = ModelFile::read(&copy).unwrap().model().provenance().clone();
    assert_eq!(
        (found.log_load, found.time_unit, found.time_origin),
        (1.2, Some(60.), Some(1_704_063_600.))
    );
    assert_eq!(
        found.log.unwrap().canonicalize().unwrap(),
        std::fs::canonicalize(sample("jobs.swf")).unwrap()
    );
    assert_refused(
        ModelFile::parse("m.toml", "time_unit = \"ages\""),
        &["m.toml:1", "ages", "hours"],
    );
}

#[test]
fn spectrum_devices_and_machines_are_read_written_and_checked() {
    let text = std::fs::read_to_string(crate::sample("model-v1-placement.toml")).unwrap();
    let model = ModelFile::parse("m.toml", &text).unwrap().model().clone();
    let kind = model.machines()[0];
    assert_eq!(
        (model.pools()[1].capacity, kind.machine_name(0), kind.machine_name(2)),
        (Some(120), "oslo".into(), "dgx-3".into())
    );
    assert_eq!(
        ModelFile::parse("m.json", &lossnet_io::model_json(&model)).unwrap().model(),
        &model
    );
    for (old, new, parts) in [
        ("\"spectrum\"", "\"spectral\"", [":4:", "\"spectrum\""]),
        ("capacity = 8", "capacity = 5000", [":4:", "at most 4096"]),
        ("devices = 4", "devices = 3", [":5:", "a multiple of 3"]),
        ("machine = \"dgx\"", "machine = \"dg\"", [":5:", "did you mean \"dgx\""]),
        ("[\"oslo\"]", "[\"dgx-2\"]", [":2:", "repeated"]),
        ("{ dgx = 2 }", "{ dgx = 0 }", [":21:", "takes 0 machines"]),
        (
            "capacity = 6, devices = 2",
            "capacity = 6, kind = \"spectrum\"",
            [":15:", "the same run"],
        ),
    ] {
        crate::assert_refused(ModelFile::parse("m.toml", &text.replace(old, new)), &parts);
    }
}

#[test]
fn a_calendar_is_read_and_written() {
    let model = ModelFile::read(sample("model-v1-calendar.toml")).unwrap().model().clone();
    let (job, nodes) = (&model.requests()[0], &model.pools()[0]);
    let waiting = job.waiting.as_ref().unwrap();
    assert_eq!(
        (waiting.short_abandonment, waiting.at_closing),
        (Some(0.1), lossnet::AtClosing::Drop)
    );
    assert_eq!((job.schedule[0].mean_holding, nodes.mean_capacity()), (Some(3.), Some(8. / 3.)));
    let written = lossnet_io::model_json(&model);
    assert_eq!(ModelFile::parse("m.json", &written).unwrap().model(), &model);
}

#[test]
fn waiting_and_shifts_are_read_written_and_checked() {
    let text = std::fs::read_to_string(crate::sample("model-v1-waiting.toml")).unwrap();
    let model = ModelFile::parse("m.toml", &text).unwrap().model().clone();
    let waiting = |l: usize| model.requests()[l].waiting.clone().unwrap();
    assert_eq!(
        (waiting(0).max_waiting, waiting(0).cost, waiting(1).patience),
        (Some(12), 3., f64::INFINITY)
    );
    assert_eq!(model.pools()[0].mean_capacity(), Some(160. / 24.));
    assert_eq!(
        ModelFile::parse("m.json", &lossnet_io::model_json(&model)).unwrap().model(),
        &model
    );
    for (old, new, parts) in [
        ("patience = 0.05", "patience = 0", [":8:", "above 0"]),
        ("patience = 0.05", "", [":9:", "without a patience"]),
        ("cv = 0.5", "cv = -1", [":9:", "cv"]),
        ("waiting_cost = 3", "waiting_cost = -3", [":11:", "not negative"]),
        ("duration = 8", "duration = 0", [":2:", "period 1"]),
        ("capacity_schedule", "capacity = 3, capacity_schedule", [":2:", "keep one"]),
    ] {
        crate::assert_refused(ModelFile::parse("m.toml", &text.replace(old, new)), &parts);
    }
}

/// A file this long is parsed in pieces, whether it has many sections or one long list.
#[test]
fn a_long_file_reads_whole_and_its_findings_name_their_lines() {
    const TYPES: usize = 4000;
    let fields = |l: usize, joint: &str| {
        let patterns = format!("patterns = [{{ uses = {{ p = {} }} }}]", 1 + l % 2 * 9);
        [format!("name = \"t{l}\""), "rate = 1".into(), "mean_holding = 1".into(), patterns]
            .join(joint)
    };
    let pools = "pools = [{ name = \"p\", capacity = 5 }]\n";
    let sections: String =
        (0..TYPES).map(|l| format!("[[requests]]\n{}\n", fields(l, "\n"))).collect();
    let items: String = (0..TYPES).map(|l| format!("{{ {} }},\n", fields(l, ", "))).collect();
    let texts = [format!("{pools}{sections}"), format!("{pools}requests = [\n{items}]\n")];
    let model = parse(&texts[0]).unwrap();
    let json: serde_json::Value = serde_json::from_str(&lossnet_io::model_json(&model)).unwrap();
    for text in texts.iter().chain([&format!("{json:#}")]) {
        let (file, lines) = (ModelFile::parse("m", text).unwrap(), Vec::from_iter(text.lines()));
        assert_eq!((file.model(), model.requests().len()), (&model, TYPES));
        // Every second type asks for 10 units, and can never fit.
        let (warnings, count) = file.warnings(&model, usize::MAX);
        assert_eq!(count, TYPES / 2);
        for (k, warning) in warnings.iter().enumerate() {
            let last_name =
                lines[..warning.line.unwrap()].iter().rev().find(|line| line.contains("name"));
            assert!(last_name.unwrap().contains(&format!("\"t{}\"", 2 * k + 1)), "{warning}");
        }
        let slip = text.replace("\"t3000\"", "t3000");
        let line = 1 + lines.iter().position(|line| line.contains("t3000")).unwrap();
        assert!(parse(&slip).unwrap_err().starts_with(&format!("m:{line}:")));
    }
}
