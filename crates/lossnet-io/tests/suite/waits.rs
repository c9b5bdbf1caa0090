//! Logs and reports of requests that wait.

use lossnet::{Distribution, Family, Waiting};
use lossnet_io::{Imported, LogImportOptions, Result, TimeUnit};

use crate::assert_refused;
use crate::support::{assert_noted, log, some};

/// Four of six are served, for 100 s on average. All wait 120 s together.
const CALLS: &str = "time,wait,duration,outcome
0,0,100,served
10,20,80,served
20,30,0,hang
30,,120,served
40,10,,hang
50,60,100,served
";

const REPORT: &str = "time,calls,aht_s,abandoned,wait_s,agents
08:00,100,200,0,3,12
08:30,200,300,50,30,20.4
09:00,0,,,,
";

fn calls(text: &str, set: impl FnOnce(&mut LogImportOptions)) -> Result<Imported> {
    log(text, |options| {
        options.history.log.time_unit = Some("s".parse::<TimeUnit>().unwrap());
        (options.waiting.wait, options.waiting.abandoned) =
            (some("wait"), vec!["outcome=hang".into()]);
        set(options);
    })
}

fn for_all(time: &str) -> Vec<(Option<String>, String)> {
    vec![(None, time.into())]
}

fn terms(found: &Imported) -> &Waiting {
    found.model.requests()[0].waiting.as_ref().unwrap()
}

/// The rate, the mean holding time and the patience.
#[track_caller]
fn assert_fitted(found: &Imported, wanted: [f64; 3]) {
    let request = &found.model.requests()[0];
    let fitted = [request.rate, request.patterns[0].mean_holding, terms(found).patience];
    assert!(fitted.iter().zip(wanted).all(|(a, b)| (a / b - 1.).abs() < 1e-9), "{fitted:?}");
}

#[test]
fn rates_are_from_all_holding_from_the_served_and_patience_from_censored_waits() {
    let lost = log(CALLS, |_| {}).unwrap();
    assert!(!lost.model.has_waiting() && lost.records.len() == 6);
    assert_noted(&lost, r#"has ["wait", "outcome"]. --wait"#);
    let wanted = [lost.model.requests()[0].rate, 100., 60.];
    let found = calls(CALLS, |_| {}).unwrap();
    assert_fitted(&found, wanted);
    let abandoned = Vec::from_iter(found.records.iter().map(|record| record.abandoned));
    assert_eq!(abandoned, [false, false, true, false, true, false]);
    assert_eq!(found.source["requests"], 6.);
    assert_noted(&found, "66.7% waited and 33.3% abandoned");

    let stamps = "start,answer,end
2026-03-02 09:00:00,09:00:00,09:01:40
2026-03-02 09:00:10,09:00:30,09:01:50
2026-03-02 09:00:20,,09:00:50
2026-03-02 09:00:30,09:00:30,09:02:30
2026-03-02 09:00:40,,09:00:50
2026-03-02 09:00:50,09:01:50,09:03:30
";
    let by_answer = |options: &mut LogImportOptions| {
        options.waiting = Default::default();
        options.waiting.answered_at = some("answer");
    };
    assert_fitted(&calls(stamps, by_answer).unwrap(), wanted);
}

#[test]
fn terms_are_set_outright_or_refused_with_the_cure() {
    let set = calls(CALLS, |options| {
        options.waiting.patience = vec![(some("request"), "2min".into()), (None, "inf".into())];
        options.waiting.answer_within = for_all("20");
    });
    assert_eq!(*terms(&set.unwrap()), Waiting::new(120.).with_answer_within(20.));
    let nobody =
        calls(CALLS, |options| options.waiting.abandoned = vec!["outcome=hung".into()]).unwrap();
    assert!(terms(&nobody).patience.is_infinite());
    assert_noted(&nobody, r#"no row has "outcome" = "hung""#);

    assert_refused(calls(CALLS, |options| options.waiting.wait = None), &["--wait", "--patience"]);
    assert_refused(
        calls(CALLS, |options| options.waiting.patience = for_all("soon")),
        &["--patience", "soon", "20s"],
    );
    assert_refused(calls(&CALLS.replace("40,10", "40,"), |_| {}), &[":6", "abandoned is unknown"]);
    assert_refused(
        log(CALLS, |options| options.waiting.answer_within = for_all("1")),
        &["--patience"],
    );
    assert_refused(
        log(CALLS, |options| options.waiting.patience = for_all("3min")),
        &["--time-unit"],
    );
    assert_refused(
        log(CALLS, |options| (options.capacity, options.agents) = (None, some("wait"))),
        &["report by interval"],
    );
}

/// A log of one agent who serves in order, with exponential times of mean 1 between calls and for each.
fn one_agent(patience: impl Fn(f64) -> f64) -> String {
    // The generator of Park and Miller.
    let mut state = 1u64;
    let mut exponential = || {
        state = state * 48_271 % 2_147_483_647;
        -(state as f64 / 2_147_483_647.).ln()
    };
    let (mut text, mut time, mut free_at) = ("time,wait,duration,outcome\n".to_string(), 0., 0.);
    for _ in 0..20_000 {
        time += exponential();
        let (wait, limit, talk) =
            (f64::max(free_at - time, 0.), patience(exponential()), exponential());
        if wait > limit {
            text += &format!("{time},{limit},0,hang\n");
        } else {
            text += &format!("{time},{wait},{talk},served\n");
            free_at = time + wait + talk;
        }
    }
    text
}

#[test]
fn an_erlang_a_queue_is_recovered_and_a_wrong_capacity_is_noticed() {
    let text = one_agent(|draw| draw);
    let found = calls(&text, |options| options.capacity = Some(1)).unwrap();
    // About 7,400 abandon, so the standard error is 1.2%.
    assert!((terms(&found).patience - 1.).abs() < 0.04);
    // With all three rates equal, the number present is Poisson with mean 1, and 1 - 1/e wait.
    let notes = found.notes.join(" ");
    let waited: f64 = notes.split("In the model, ").nth(1).unwrap()[..4].parse().unwrap();
    assert!(
        (waited - 63.2).abs() < 1.5
            && !notes.contains("disagree")
            && !notes.contains("not exponential"),
        "{notes}"
    );
    assert_noted(&calls(&text, |options| options.capacity = Some(3)).unwrap(), "They disagree");
}

#[test]
fn a_patience_of_another_shape_is_noticed_and_can_be_kept() {
    // It is uniform between 1 and 2.
    let text = one_agent(|draw| 1. + (-draw).exp());
    assert_noted(&calls(&text, |_| {}).unwrap(), "clearly not exponential");
    let found = calls(&text, |options| options.history.distribution = Family::Empirical).unwrap();
    assert!(matches!(terms(&found).distribution, Distribution::Empirical(_)));
    assert!((terms(&found).patience - 1.5).abs() < 0.02, "{}", terms(&found).patience);
}

#[test]
fn a_report_gives_patience_and_shifts() {
    let found = calls(REPORT, |options| {
        (options.capacity, options.agents) = (None, some("agents"));
        (options.waiting.wait, options.waiting.abandoned) =
            (some("wait_s"), vec!["abandoned".into()]);
    })
    .unwrap();
    assert_fitted(&found, [300. / 5400., (100. * 200. + 150. * 300.) / 250., 6300. / 50.]);
    let shifts = found.model.pools()[0].capacity_schedule.iter();
    assert_eq!(
        Vec::from_iter(shifts.map(|shift| (shift.duration, shift.capacity))),
        [(1800., 12), (1800., 20), (1800., 0)]
    );

    let unsized_pool = log(REPORT, |options| {
        options.capacity = None;
        (options.waiting.patience, options.waiting.answer_within) =
            (for_all("inf"), for_all("36s"));
    })
    .unwrap();
    assert_eq!(terms(&unsized_pool).answer_within, Some(0.01));
    // The peak load is 200 calls in 1,800 s, of 800/3 s each: 29.6 erlangs.
    assert_eq!(unsized_pool.model.pools()[0].capacity, Some(36));
}
