//! The binary, from the outside.

use std::process::Stdio;

use assert_cmd::Command;
use serde_json::Value;

const BINARY: &str = env!("CARGO_BIN_EXE_lossnet");

/// A scratch folder in which commands run. It starts with the examples.
struct Desk(tempfile::TempDir);

impl Desk {
    fn new() -> Self {
        let desk = Self(tempfile::tempdir().unwrap());
        for folder in ["", "data"] {
            let (from, to) = (
                std::path::Path::new(env!("CARGO_MANIFEST_DIR"))
                    .join("../../examples")
                    .join(folder),
                desk.0.path().join(folder),
            );
            std::fs::create_dir_all(&to).unwrap();
            for entry in
                std::fs::read_dir(from).unwrap().flatten().filter(|entry| entry.path().is_file())
            {
                std::fs::copy(entry.path(), to.join(entry.file_name())).unwrap();
            }
        }
        desk
    }

    fn write(&self, name: &str, text: &str) {
        std::fs::write(self.0.path().join(name), text).unwrap();
    }

    fn read(&self, name: &str) -> String {
        std::fs::read_to_string(self.0.path().join(name)).unwrap()
    }

    fn run(&self, line: &str, status: i32) -> [String; 2] {
        let output = Command::new(BINARY)
            .current_dir(&self.0)
            .args(line.split_whitespace())
            .assert()
            .code(status);
        [&output.get_output().stdout, &output.get_output().stderr]
            .map(|bytes| String::from_utf8(bytes.clone()).unwrap())
    }

    fn text(&self, line: &str) -> String {
        self.run(line, 0)[0].clone()
    }

    fn json(&self, line: &str) -> Value {
        serde_json::from_str(&self.text(&format!("{line} --json"))).unwrap()
    }

    #[track_caller]
    fn refuses(&self, line: &str, parts: &[&str]) {
        let [output, message] = self.run(line, 2);
        assert!(
            output.is_empty() && parts.iter().all(|part| message.contains(part)),
            "{line}: {message}"
        );
    }
}

const QUICK: &str = "--tuning-arrivals 1e5 --bound-seconds 0.1 --precision 0.01";

#[test]
fn every_example_is_listed_and_runs_without_a_warning() {
    let desk = Desk::new();
    let listing = desk.text("example");
    for entry in std::fs::read_dir(&desk.0)
        .unwrap()
        .flatten()
        .filter(|entry| entry.path().extension().is_some_and(|e| e == "toml"))
    {
        let file = entry.file_name().into_string().unwrap();
        let name = file.trim_end_matches(".toml");
        assert!(
            listing.contains(name) && desk.text(&format!("example {name}")) == desk.read(&file)
        );
        let [output, warnings] = desk.run(&format!("run {file} {QUICK}"), 0);
        assert!(
            output.starts_with("Use ")
                && output.contains("of what any policy could")
                && warnings.is_empty(),
            "{output}{warnings}"
        );
    }
}

#[test]
fn the_json_has_the_promised_fields() {
    let desk = Desk::new();
    let solution = desk.json("solve false-fixed-point.toml --method fixed-point");
    assert_eq!((&solution["bound"], &solution["ranking_revenue"]), (&230.0.into(), &190.0.into()));
    assert_eq!(
        (&solution["prices"]["scarce"], &solution["ranking_optimal"]),
        (&5.0.into(), &false.into())
    );
    assert!(
        solution["ranking"].is_array()
            && solution["relaxed_bound"].is_f64()
            && solution["tight_bound"].is_f64()
    );

    let found = desk.json(
        &format!("run paper-links.toml {QUICK} --arrivals 5000").replace("--precision 0.01", ""),
    );
    let policies = found["policies"].as_array().unwrap();
    assert!(
        policies.iter().any(|policy| policy["name"] == found["recommended"])
            && found["tight_bound"].is_f64()
    );
    for policy in policies {
        assert_eq!(
            policy["gap"],
            1. - policy["revenue"].as_f64().unwrap() / found["bound"].as_f64().unwrap()
        );
        assert!(
            policy["arrivals"] == 5000
                && policy["ci95"].is_f64()
                && policy["blocking"]["two-channel"].is_f64()
        );
    }
}

#[test]
fn threads_change_no_byte_of_a_run_and_a_seed_does() {
    let desk = Desk::new();
    let run = |flags| desk.text(&format!("run routed-network.toml --json {QUICK} {flags}"));
    let alone = run("--threads 1");
    assert_eq!(alone, run("--threads 3"));
    assert_ne!(alone, run("--seed 2"));
}

#[test]
fn a_saved_policy_is_the_one_that_was_measured_and_knows_its_model() {
    let desk = Desk::new();
    let found = desk.json("run gpu-placement.toml -o policy.json --arrivals 1e5 --bound-seconds 0");
    let measured = found["policies"]
        .as_array()
        .unwrap()
        .iter()
        .find(|policy| policy["name"] == found["recommended"]);
    assert_eq!(
        measured,
        Some(
            &desk.json("simulate gpu-placement.toml --policy policy.json --arrivals 1e5")["policies"]
                [0]
        )
    );
    assert_eq!(
        desk.json("exact gpu-placement.toml --policy policy.json")["policies"][0]["converged"],
        true
    );
    assert!(
        desk.run("exact gpu-placement.toml --policy policy.json --load 2", 0)[1]
            .contains("other arrival rates")
    );
    desk.refuses(
        "simulate gpu-placement.toml --policy policy.json --scale 2",
        &["policy.json", "capacity 16 in the model, and 8"],
    );
    desk.refuses("exact call-centre.toml --policy policy.json", &["another model", "big1-gpu"]);
    desk.refuses("run call-centre.toml -o call-centre.toml", &["is an input too"]);
    desk.refuses("run call-centre.toml -o missing/policy.json", &["folder"]);
}

#[test]
fn a_ranking_file_is_a_policy() {
    let desk = Desk::new();
    desk.write("solved.json", &desk.text("solve paper-fig1b.toml --json"));
    desk.write("own.toml", "ranking = [\"type1/w1\", \"w2\"]\nheadroom = 0.1");
    desk.write("typo.toml", "ranking = [\n\"type1/w1\",\n\"type2/w44\"]");
    let found = desk
        .json("exact paper-fig1b.toml --policy solved.json --policy index-lp --policy own.toml");
    assert_eq!(found["policies"][0]["revenue"], found["policies"][1]["revenue"]);
    assert!(found["policies"][2]["blocking"]["type2"].as_f64().unwrap() > 0.999999);
    desk.refuses(
        "exact paper-fig1b.toml --policy typo.toml",
        &["typo.toml:3", "did you mean \"type2/w4\""],
    );
}

#[test]
fn a_point_of_a_sweep_is_the_same_run_made_alone() {
    let desk = Desk::new();
    let sweep = "sweep paper-fig1b.toml --scale 1,10 --load 0.8,1.2 --epsilon 0,0.05 --policy index --policy prices --arrivals 2e4 --tuning-arrivals 5e4";
    let alone = "simulate paper-fig1b.toml --scale 10 --load 0.8 --policy index:0.05 --policy prices --arrivals 2e4 --tuning-arrivals 5e4";
    assert_eq!(desk.json(sweep)["points"][5]["policies"], desk.json(alone)["policies"]);
    let csv = desk.text(&format!("{sweep} --csv"));
    assert!(
        csv.starts_with("scale,load,epsilon,policy,bound,revenue,ci95,gap")
            && csv.lines().count() == 17
    );
}

#[test]
fn a_sweep_says_that_it_does_not_answer_for_the_log() {
    let desk = Desk::new();
    desk.text("import log data/calls.csv --capacity 4 -o calls.toml");
    let [_, warnings] = desk.run("sweep calls.toml --policy first-fit --arrivals 1e4", 0);
    assert!(warnings.contains("for Poisson traffic"), "{warnings}");
}

#[test]
fn short_waits_are_shown_in_seconds() {
    let desk = Desk::new();
    // One server at half load, with calls of 36 seconds: the mean wait is as long as a call.
    desk.write("m.toml", "time_unit = \"hours\"\npools = [{ name = \"desk\", capacity = 1 }]\n[[requests]]\nname = \"calls\"\nrate = 50\nmean_holding = 0.01\npatience = \"inf\"\npatterns = [{ uses = { desk = 1 } }]");
    let text = desk.text("exact m.toml --policy first-fit");
    assert!(text.contains("Waits are in seconds") && text.contains(" 36 "), "{text}");
}

#[test]
fn a_sweep_on_spectrum_shows_the_blocking_of_bandwidth() {
    let desk = Desk::new();
    desk.text("import network data/fibres.csv --optical deep --erlangs 250 -k 2 -o optical.toml");
    let table = desk.text("sweep optical.toml --policy first-fit --arrivals 2e4");
    let row = table.lines().find(|line| line.trim_start().starts_with("first-fit")).unwrap();
    let mut shares =
        row.split_whitespace().rev().map(|cell| cell.trim_end_matches('%').parse::<f64>().unwrap());
    // Wide requests are blocked more often than narrow ones.
    assert!(table.contains("bandwidth blocked") && shares.next() > shares.next(), "{table}");
}

#[test]
fn the_papers_experiments_run() {
    let found = Desk::new().json("paper --scale 1,2 --arrivals 2000");
    assert_eq!(found["systems"][2]["points"][1]["policies"].as_array().unwrap().len(), 5);
    let rounds = found["rounds"].as_array().unwrap();
    assert!(
        rounds[0]["ranking_revenue"].as_f64()
            < rounds[rounds.len() - 1]["ranking_revenue"].as_f64()
    );
}

#[test]
fn bad_input_exits_with_2_and_a_cure() {
    let desk = Desk::new();
    desk.refuses("check nowhere.toml", &["nowhere.toml", "check the path"]);
    desk.refuses("simulate call-centre.toml --policy frist-fit", &["did you mean \"first-fit\""]);
    desk.refuses("simulate call-centre.toml --policy index:2", &["index:2", "0 to 1"]);
    desk.refuses("simulate call-centre.toml --policy random --precision 0", &["precision is 0"]);
    desk.refuses("solve call-centre.toml --scale 0.3", &["sales-team", "2.4"]);
    desk.refuses("solve call-centre.toml --load -1", &["load is -1"]);
    desk.refuses("solve call-centre.toml --start sale-team=1", &["did you mean \"sales-team\""]);
    desk.refuses("solve paper-fig2.toml --method closed-form", &["weak coupling", "\"w1\""]);
    desk.refuses("exact paper-fig2.toml --scale 20", &["limit of 8000000 states", "roughly"]);
}

#[test]
fn unseen_blocking_shows_as_a_limit_and_names_stay_text() {
    let desk = Desk::new();
    desk.write("m.toml", &desk.read("call-centre.toml").replace("\"spanish\"", "\"\\u001b[2J\""));
    let output = desk.text("simulate m.toml --load 0.01 --policy first-fit --arrivals 1e4");
    assert!(
        output.contains("none seen") && output.contains("< ") && !output.contains('\u{1b}'),
        "{output}"
    );
}

fn spawn(desk: &Desk, line: &str) -> std::process::Child {
    let mut command = std::process::Command::new(BINARY);
    command
        .current_dir(&desk.0)
        .args(line.split(' '))
        .stdout(Stdio::piped())
        .stderr(Stdio::piped())
        .spawn()
        .unwrap()
}

#[test]
fn a_closed_pipe_ends_it_quietly() {
    let desk = Desk::new();
    let mut child = spawn(&desk, "simulate call-centre.toml --policy random");
    drop(child.stdout.take());
    let output = child.wait_with_output().unwrap();
    assert!(output.status.success() && output.stderr.is_empty());
}

#[cfg(unix)]
#[test]
fn ctrl_c_prints_the_results_so_far() {
    use std::io::Read;
    let desk = Desk::new();
    desk.write("m.toml", &desk.read("paper-links.toml").replace("a = 1", "a = 2"));
    let mut child = spawn(&desk, "simulate m.toml --policy first-fit --arrivals 1e13");
    // The model's warning shows that the handler is in place.
    child.stderr.as_mut().unwrap().read_exact(&mut [0; 7]).unwrap();
    std::process::Command::new("sh")
        .args(["-c", &format!("kill -INT {}", child.id())])
        .status()
        .unwrap();
    let output = child.wait_with_output().unwrap();
    assert!(output.status.code() == Some(1) && output.stdout.starts_with(b"INTERRUPTED"));
}

#[test]
fn a_log_goes_through_import_run_and_replay() {
    let desk = Desk::new();
    assert!(desk.text("import log data/calls.csv --capacity 4 --rewards sales=40,support=6 --cycle day -o calls.toml").contains("hour of the day"));
    assert!(desk.text(&format!("run calls.toml {QUICK}")).contains("even with hindsight"));
    assert!(desk.text(&format!("run calls.toml --no-log {QUICK}")).contains("worst period"));
    let found = desk.json("replay calls.toml calls.log.csv --split 0.5 --policy first-fit --policy prices --tuning-arrivals 0 --decisions d.csv");
    let (decisions, rows) = (desk.read("d.csv"), desk.read("data/calls.csv").lines().count() - 1);
    assert_eq!(found["requests"], rows - rows / 2);
    assert_eq!(found["policies"][0]["blocked"], decisions.matches(",first-fit,false,").count());
    assert_eq!(decisions.lines().count(), 1 + 2 * (rows - rows / 2));
    let original = desk.json("replay calls.toml data/calls.csv --split 0.5 --policy first-fit");
    assert_eq!(original["policies"][0], found["policies"][0]);
    desk.refuses("replay call-centre.toml data/calls.csv --policy first-fit", &["--time-unit"]);
}

#[test]
fn a_network_and_a_cluster_go_from_their_tables_to_a_recommendation() {
    let desk = Desk::new();
    let network = desk.json("import network data/links.csv data/demands.csv --unit 10 -o m.toml");
    assert_eq!(network["source"]["total_demand"], 1580.);
    let cluster =
        desk.json("import cluster data/machines.csv data/jobs.csv --price gpu=2.5 -o m.json");
    assert_eq!(
        (&cluster["source"]["machines"], &cluster["source"]["kinds"]),
        (&3.0.into(), &2.0.into())
    );
    let cluster = desk.json("import cluster data/machines.csv data/jobs.csv --price gpu=2.5 --each-machine -o each.json");
    assert_eq!((&cluster["sizes"]["pools"], &cluster["sizes"]["patterns"]), (&6.into(), &8.into()));
    for model in ["m.toml", "m.json"] {
        assert!(desk.text(&format!("run {model} {QUICK}")).starts_with("Use "));
    }
}

#[test]
fn size_writes_the_model_that_it_reports_and_says_what_it_cannot_meet() {
    let desk = Desk::new();
    desk.write("m.toml", "pools = [{ name = 'lines', capacity = 10 }]\nrequests = [{ name = 'call', rate = 8.108, mean_holding = 1, patterns = [{ uses = { lines = 1 } }] }]");
    let found = desk.json("size m.toml --max-blocking 1.01% --price lines=2 -o sized.toml");
    assert_eq!(
        (&found["capacities"]["lines"], &found["after"]["cost"], &found["aim"]),
        (&15.into(), &30.0.into(), &"cost".into())
    );
    assert_eq!(desk.json("run sized.toml")["targets"]["requests"][0]["verdict"], "met");
    assert_eq!(desk.json("size m.toml --budget 13 --module 4")["capacities"]["lines"], 12);
    let [output, warning] = desk.run("size m.toml --max-blocking 0.01 --max-capacity 7", 0);
    assert!(
        output.contains("cannot all be met")
            && output.contains("MISSED")
            && warning.contains("not every target")
    );
    desk.refuses("size m.toml --price line=2", &["did you mean \"lines\""]);
    desk.refuses("size m.toml --price -2", &["-2", "lines"]);
    desk.refuses("size m.toml --max-blocking 5", &["1%"]);
    desk.refuses("size m.toml --max-blocking 1", &["1% or 100%"]);
    assert!(desk.run("run m.toml --max-blocking 1e-9", 0)[1].contains("not every target"));
    desk.refuses("size m.toml --aim cost", &["needs a target"]);
    desk.refuses("size m.toml --budget 3 --min-capacity 5", &["budget is 3", "cost 5"]);
    desk.refuses("size m.toml -o a.toml --report a.toml", &["two outputs"]);
}
