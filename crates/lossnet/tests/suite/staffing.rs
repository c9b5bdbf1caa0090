//! Staffing plans against Erlang C, and on traffic that their search never saw.

use lossnet::{Model, Pattern, Period, Pool, Request, SizeOptions, Sizing, Waiting};

use crate::waiting::{calls, centre};
use crate::{briefly_tuned, simulate};

fn staffed(model: &Model, set: impl FnOnce(&mut SizeOptions)) -> lossnet::Result<Sizing> {
    let mut options = SizeOptions::default();
    set(&mut options);
    lossnet::size(model, &options, &briefly_tuned(1, 400_000), &())
}

fn answered_in(time: f64) -> Waiting {
    Waiting::new(f64::INFINITY).with_answer_within(time)
}

#[test]
fn one_steady_queue_gets_the_staff_of_erlang_c() {
    // 200 calls an hour of 3 minutes: 13 agents answer 79.6% in 20 seconds, and 14 answer 88.8%.
    let model = centre(3, vec![calls("calls", 200., 0.05, answered_in(1. / 180.))]);
    let staff = |level: f64, occupancy: f64| {
        let found = staffed(&model, |options| {
            (options.service_level, options.max_occupancy, options.shrinkage) =
                (vec![(None, level)], vec![(None, occupancy)], vec![(None, 0.3)])
        });
        let found = found.unwrap();
        let period = &found.staffing.as_ref().filter(|_| found.met).unwrap().periods[0];
        (period.on_duty[0], period.scheduled[0])
    };
    assert_eq!(
        [staff(0.79, 0.99), staff(0.8, 0.99), staff(0.8, 0.6)],
        [(13, 19), (14, 20), (17, 25)]
    );
    let message = staffed(&centre(3, vec![calls("calls", 1., 1., Waiting::new(1.))]), |options| {
        options.service_level = vec![(None, 0.8)]
    });
    assert!(message.unwrap_err().to_string().contains("answer_within"));
}

#[test]
fn a_limit_on_abandonment_gets_the_least_staff_of_erlang_a() {
    // With 13 agents 2.496% abandon.
    let model = centre(40, vec![calls("calls", 200., 0.05, Waiting::new(1. / 12.))]);
    let staff = |limit: f64| {
        staffed(&model, |options| options.max_abandonment = vec![(None, limit)]).unwrap().capacities
            [0]
    };
    assert_eq!([staff(0.025), staff(0.0249)], [13, 14]);
}

#[test]
fn the_period_after_a_peak_is_staffed_for_the_calls_that_it_inherits() {
    let rates = [5., 5., 30., 5., 5., 5.].map(|rate| Period::new(1., rate));
    let model =
        centre(10, vec![calls("calls", 0., 1., answered_in(0.05)).with_schedule(rates.into())]);
    let found = staffed(&model, |options| options.service_level = vec![(None, 0.8)]).unwrap();
    let staff: Vec<u64> =
        found.staffing.unwrap().periods.iter().map(|period| period.on_duty[0]).collect();
    // Erlang C would staff the peak with 36, and every other period with 8.
    assert!(found.met && staff[2] < 30 && staff[3] > 14, "{staff:?}");
    for period in &simulate(&found.model, &["first-fit"], 77, 600_000)[0].periods {
        let [low, high] = period.waits.as_ref().unwrap().service_level_interval[0];
        assert!(high > 0.8 && low < 0.92, "{staff:?} {low} {high}");
    }
}

#[test]
fn shared_agents_are_hired_where_they_save() {
    let cost = |shared: f64| {
        let mut pools = ["a", "b", "both"].map(|name| Pool::new(name, 5));
        pools[2].capacity_price = Some(shared);
        let skill = |name| {
            Request::new(name, 6., [name, "both"].map(|pool| Pattern::new([(pool, 1)], 1.)).into())
                .with_waiting(answered_in(0.))
        };
        let found =
            staffed(&Model::new(pools.into(), vec![skill("a"), skill("b")]).unwrap(), |options| {
                options.service_level = vec![(None, 0.85)]
            })
            .unwrap();
        assert!(found.met);
        (found.after.unwrap().cost.unwrap(), found.capacities["both"])
    };
    // By Erlang C, separate teams need 10 agents each, and one team for both needs 17.
    assert_eq!(cost(5.), (20., 0));
    let (mixed, shared) = cost(1.05);
    assert!(shared > 0 && (17.0..18.6).contains(&mixed), "{mixed} {shared}");
}

#[test]
fn no_target_is_met_by_leaving_requests_unserved() {
    let rare = centre(3, vec![calls("calls", 0.05, 1., Waiting::new(1.))]);
    assert_eq!(
        staffed(&rare, |options| options.max_abandonment = vec![(None, 0.2)]).unwrap().capacities
            [0],
        1
    );
    // Mail has no target, and 3 erlangs of it need more than 3 clerks.
    let mail = Request::new("mail", 3., vec![Pattern::new([("clerks", 1)], 1.)])
        .with_waiting(Waiting::new(f64::INFINITY));
    let both = Model::new(
        vec![Pool::new("agents", 9), Pool::new("clerks", 9)],
        vec![calls("calls", 4., 1., answered_in(0.3)), mail],
    )
    .unwrap();
    let found = staffed(&both, |options| options.service_level = vec![(Some("calls".into()), 0.8)])
        .unwrap();
    assert!(found.met && found.capacities["clerks"] == 4, "{:?}", found.capacities);
}

#[test]
fn closed_hours_get_no_staff_that_the_targets_do_not_need() {
    let day = vec![Period::new(8., 4.), Period::new(16., 0.)];
    let model = centre(
        5,
        vec![calls("calls", 0., 1., Waiting::new(2.).with_answer_within(0.3)).with_schedule(day)],
    );
    let found = staffed(&model, |options| options.service_level = vec![(None, 0.8)]).unwrap();
    assert!(found.met && found.staffing.unwrap().periods[1].on_duty[0] == 0);
}
