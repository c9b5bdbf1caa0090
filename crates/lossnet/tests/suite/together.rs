//! Pairs of features, on inputs where ignoring either would show.

use std::sync::Arc;

use lossnet::{
    Allocation, Allocator, CapacityPeriod, Declared, Episode, Error, Machines, Model, Outage,
    Pattern, Period, Policy, Pool, Record, Replayer, Request, SizeOptions, Submitted, Terms,
    Waiting,
};
use lossnet_studies::{policies, settings};

use crate::{Coverage, assert_close, briefly_tuned, erlang_b, quick, simulate};

const NEVER: f64 = f64::INFINITY;

fn job(name: &str, rate: f64, (pool, units): (&str, u64), holding: f64) -> Request {
    Request::new(name, rate, vec![Pattern::new([(pool, units)], holding)])
}

fn shifts(levels: &[u64], each: f64) -> Vec<CapacityPeriod> {
    levels.iter().map(|&level| CapacityPeriod::new(each, level)).collect()
}

fn allocator(model: &Model, name: &str) -> Allocator {
    Allocator::new(Policy::named(model, name, &quick(), &()).unwrap(), 1)
}

fn start(allocator: &mut Allocator, request: &str) -> Option<Allocation> {
    match allocator.submit(request, Declared::default()).unwrap() {
        Submitted::Started(allocation) => Some(allocation),
        _ => None,
    }
}

fn refusal<T>(result: lossnet::Result<T>) -> String {
    match result {
        Err(Error::Input(message)) => message,
        Err(Error::Model(finding)) => finding.message,
        _ => panic!("it was not refused"),
    }
}

/// Two machines of 8 GPUs, and jobs that never give up.
fn gpu_cluster() -> Model {
    let gpus = Pool::on_machines("n/gpu", &Arc::new(Machines::new("n", 2)), 8).with_devices(8);
    let jobs = [
        ("short4", 0.3, 4, 1.),
        ("long5", 0.005, 5, 20.),
        ("whole", 0.1, 8, 2.),
        ("long1", 0.05, 1, 20.),
    ];
    let jobs = jobs.map(|(name, rate, units, holding)| {
        job(name, rate, ("n/gpu", units), holding).with_waiting(Waiting::new(NEVER))
    });
    Model::new(vec![gpus], jobs.into()).unwrap()
}

#[test]
fn backfill_keeps_the_machine_that_it_has_promised() {
    for name in ["backfill", "backfill+packing", "backfill+least-loaded"] {
        let mut cluster = allocator(&gpu_cluster(), name);
        let (short, long) =
            (start(&mut cluster, "short4").unwrap(), start(&mut cluster, "long5").unwrap());
        assert!(start(&mut cluster, "whole").is_none());
        let passer = start(&mut cluster, "long1").unwrap();
        assert_eq!(passer.placement().machines, long.placement().machines, "{name}");
        cluster.release(short).unwrap();
        assert_eq!(cluster.start_waiting().unwrap()[0].1.pattern().request, "whole");
    }
}

#[test]
fn backfill_goes_by_what_requests_declare() {
    let jobs = [("wide", 3), ("narrow", 1)].map(|(name, units)| {
        job(name, 0.1, ("nodes", units), 1.).with_waiting(Waiting::new(NEVER))
    });
    let mut cluster =
        allocator(&Model::new(vec![Pool::new("nodes", 3)], jobs.into()).unwrap(), "backfill");
    cluster.set_time(0.).unwrap();
    let mut submit =
        |name, hours| cluster.submit(name, Declared::new(None, Some(hours)).unwrap()).unwrap();
    let all =
        [submit("narrow", 5.), submit("wide", 1.), submit("narrow", 6.), submit("narrow", 4.)];
    // The wide job is promised the hour 5. The last ends before that, and passes one of its own type.
    let [
        Submitted::Started(_),
        Submitted::Waiting(_),
        Submitted::Waiting(_),
        Submitted::Waiting(brief),
    ] = all
    else {
        panic!("{all:?}");
    };
    assert_eq!(Vec::from_iter(cluster.start_waiting().unwrap().iter().map(|own| own.0)), [brief]);
}

#[test]
fn prices_hold_back_a_backlog_for_requests_that_cannot_wait() {
    // Turning the backlog away leaves Erlang's system, which earns 4. Serving it earns 2.6.
    for cost in [0., 0.01] {
        let batch =
            job("batch", 1.5, ("servers", 1), 1.).with_waiting(Waiting::new(NEVER).with_cost(cost));
        let live = job("live", 1., ("servers", 1), 1.).with_reward(5.);
        let model = Model::new(vec![Pool::new("servers", 2)], vec![live, batch]).unwrap();
        let found = lossnet::run(&model, &settings(1, 200_000), &()).unwrap();
        let best = found.estimate().unwrap();
        assert!(best.revenue + 2. * best.ci95 >= 5. * (1. - erlang_b(1., 2)), "{cost}: {best:?}");
    }
}

#[test]
fn prices_choose_the_pattern_of_a_request_that_is_placed_and_may_wait() {
    let pools = vec![Pool::spectrum("leased", 4).with_cost(0.9), Pool::spectrum("own", 6)];
    let patterns = ["leased", "own"].map(|pool| Pattern::new([(pool, 2)], 1.));
    let path = Request::new("path", 1., patterns.into()).with_reward(2.);
    let model =
        Model::new(pools, vec![path.with_waiting(Waiting::new(2.).with_max_waiting(2))]).unwrap();
    // The optimum is from value iteration with every slot written out, by another program.
    let built = policies(&model, &["optimal", "prices", "first-fit"], &quick());
    let exact = lossnet::exact(&model, &built, &()).unwrap().policies;
    assert_close(exact[0].revenue, 1.96591, 1e-5);
    assert_close(exact[1].revenue, 1.96591, 2e-3);
    let mut coverage = Coverage::default();
    let simulated = lossnet::simulate(&model, &built, &settings(1, 400_000), &()).unwrap().policies;
    simulated.iter().zip(&exact).for_each(|(own, exact)| coverage.revenue(own, exact.revenue));
}

#[test]
fn run_joins_the_best_parts_and_says_what_it_left_out() {
    // Small jobs that are spread out keep large ones waiting, and large ones cost most.
    let gpus = Pool::on_machines("gpu", &Arc::new(Machines::new("n", 6)), 4);
    let waits = |cost: f64| Waiting::new(NEVER).with_cost(cost);
    let jobs = vec![
        job("small", 6., ("gpu", 1), 1.).with_waiting(waits(0.1)),
        job("half", 2., ("gpu", 2), 1.).with_waiting(waits(0.1)),
        job("large", 2., ("gpu", 4), 1.).with_waiting(waits(5.)),
    ];
    let model = Model::new(vec![gpus], jobs).unwrap();
    let found = lossnet::run(&model, &settings(1, 100_000), &()).unwrap();
    let raced = |name: &str| found.simulation.policies.iter().find(|own| own.name == name);
    assert!(
        ["packing", "least-loaded", "backfill", "c-mu-theta"]
            .iter()
            .all(|name| raced(name).is_some())
    );
    assert!(found.simulation.policies.iter().any(|own| own.name.contains('+')));
    assert!(
        found.left_out["optimal"].contains("states")
            && found.left_out["index"].contains("machines")
    );
    let parts = raced("prices").unwrap().parts.as_ref().unwrap();
    assert!(parts.order.is_some() && ["packing", "best-fit"].contains(&parts.placement.as_str()));

    let names = ["backfill+packing".to_string(), "priority".into()];
    let found =
        lossnet::run_among(&model, &names, Policy::named, &settings(1, 20_000), &()).unwrap();
    assert!(
        found.simulation.policies.iter().map(|own| &own.name).eq(&names) && found.gain.is_none()
    );
}

#[test]
fn a_name_joins_one_of_each_part_and_any_other_is_refused_by_name() {
    let model = gpu_cluster();
    let named = |name: &str| Policy::named(&model, name, &briefly_tuned(1, None), &());
    let parts = named("packing+bid-price+backfill").unwrap().parts();
    assert_eq!(
        [&parts.admission, &parts.placement, &parts.order.unwrap()],
        ["thresholds", "packing", "backfill"]
    );
    assert_eq!(named("prices+fgd").unwrap().parts().placement, "fgd");
    assert_eq!(named("prices+backfill").unwrap().parts().order.unwrap(), "backfill");
    assert!(refusal(named("fgd+packing")).contains("placement twice"));
    assert!(refusal(named("optimal+packing")).contains("all three parts"));
    assert!(refusal(named("backfill+mscl")).contains("spectrum"));
    assert!(refusal(named("backfill+pakcing")).contains("did you mean \"packing\""));
}

#[test]
fn on_ordinary_pools_a_placement_chooses_among_the_patterns_that_admission_accepts() {
    let pools = vec![Pool::new("a", 4), Pool::new("b", 2), Pool::new("dear", 1).with_cost(9.)];
    let patterns = ["a", "b", "dear"].map(|pool| Pattern::new([(pool, 1)], 1.).with_name(pool));
    let model = Model::new(pools, vec![Request::new("r", 0.1, patterns.into())]).unwrap();
    for (name, pool) in
        [("bid-price+best-fit", "b"), ("bid-price+least-loaded", "a"), ("prices+best-fit", "b")]
    {
        assert_eq!(
            allocator(&model, name).admit("r").unwrap().unwrap().pattern().pattern,
            pool,
            "{name}"
        );
    }
    let built = policies(&model, &["bid-price+random"], &quick());
    // Either pattern that pays will do, so this is Erlang's system with 6 servers.
    assert_close(
        lossnet::exact(&model, &built, &()).unwrap().policies[0].blocking[0],
        erlang_b(0.1, 6),
        1e-2,
    );
}

#[test]
fn a_users_order_of_service_is_followed() {
    // Newest first, in M/M/1 at half load, changes no mean but shortens the median wait of those who wait.
    let model = Model::new(
        vec![Pool::new("desk", 1)],
        vec![job("call", 0.5, ("desk", 1), 1.).with_waiting(Waiting::new(NEVER))],
    );
    let model = model.unwrap();
    let first_fit = policies(&model, &["first-fit"], &quick()).remove(0);
    let newest = first_fit.with_order("newest", |waiting, _| Ok(vec![waiting.len() - 1])).unwrap();
    let found =
        lossnet::simulate(&model, &[first_fit.clone(), newest.clone()], &settings(1, 300_000), &());
    let waits: Vec<_> = found.unwrap().policies.into_iter().map(|own| own.waits.unwrap()).collect();
    Coverage::default().interval(waits[1].mean_wait_interval[0], 1.);
    assert!(waits[1].wait_percentiles[0]["80"] < 0.7 * waits[0].wait_percentiles[0]["80"]);
    assert!(
        newest.parameters().is_none()
            && refusal(lossnet::exact(&model, &[newest], &())).contains("newest")
    );

    let wrong = first_fit.with_order("wrong", |waiting, _| Ok(vec![waiting.len()])).unwrap();
    assert!(
        refusal(lossnet::simulate(&model, &[wrong], &settings(1, 1000), &())).contains("position")
    );
}

#[test]
fn machines_and_devices_go_off_duty_from_the_last_and_finish_what_they_hold() {
    let by_count = Arc::new(Machines::new("n", 0).with_count_schedule(shifts(&[2, 1], 10.)));
    let stocks = [
        Pool::on_machines("gpu", &by_count, 4),
        Pool::new("gpu", 0).with_capacity_schedule(shifts(&[8, 4], 10.)).with_devices(2),
    ];
    for pool in stocks {
        let model = Model::new(vec![pool], vec![job("job", 1., ("gpu", 3), 1.)]).unwrap();
        let mut cluster = allocator(&model, "packing");
        cluster.set_time(0.).unwrap();
        let [first, second] = [(); 2].map(|()| cluster.admit("job").unwrap().unwrap());
        let place = first.placement().clone();
        cluster.set_time(10.).unwrap();
        // The first is on duty, and is free again although the second is still at work.
        cluster.release(first).unwrap();
        let again = cluster.admit("job").unwrap().unwrap();
        assert_eq!(*again.placement(), place);
        cluster.release(second).unwrap();
        assert!(cluster.admit("job").unwrap().is_none());
        assert_eq!(cluster.explain("job").unwrap().patterns[0].short_of.as_deref(), Some("gpu"));
        cluster.set_time(20.).unwrap();
        assert!(cluster.admit("job").unwrap().is_some());
    }
}

#[test]
fn long_shifts_on_machines_give_erlangs_blocking_in_each() {
    // Each machine of 5 holds two jobs of 2, or one when it has 3.
    let fixed = Arc::new(Machines::new("n", 3));
    let by_count = Arc::new(Machines::new("n", 0).with_count_schedule(shifts(&[3, 1], 5000.)));
    let stocks = [
        (Pool::on_machines("cpu", &by_count, 5), [6, 2]),
        (
            Pool::on_machines("cpu", &fixed, 0).with_capacity_schedule(shifts(&[5, 3], 5000.)),
            [6, 3],
        ),
    ];
    let mut coverage = Coverage::default();
    for (pool, servers) in stocks {
        let model = Model::new(vec![pool], vec![job("job", 3., ("cpu", 2), 1.)]).unwrap();
        let found = simulate(&model, &["best-fit"], 1, 1_000_000).remove(0);
        for (period, servers) in found.periods.iter().zip(servers) {
            coverage.interval(period.overall_blocking_interval, erlang_b(3., servers));
        }
        let doubled = model.scaled(2., 1.).unwrap().pools()[0].shifts();
        assert_eq!(doubled[1].capacity, 2 * model.pools()[0].shifts()[1].capacity);
    }
    coverage.assert_honest();
}

#[test]
fn staff_are_planned_by_period_on_machines_and_devices_but_not_on_spectrum() {
    // A machine or a device holds one call, so each plan must be that for plain agents.
    let calls = |units: u64| {
        let schedule = vec![Period::new(100., 2.), Period::new(100., 8.)];
        job("call", 0., ("agents", units), 1.)
            .with_schedule(schedule)
            .with_waiting(Waiting::new(5.).with_answer_within(0.1))
    };
    let mut options = SizeOptions::default();
    options.service_level = vec![(None, 0.8)];
    let plan = |pool: Pool, units: u64| {
        let model = Model::new(vec![pool], vec![calls(units)]).unwrap();
        let found = lossnet::size(&model, &options, &settings(1, 300_000), &())?;
        assert!(found.met);
        Ok(Vec::from_iter(found.staffing.unwrap().periods.iter().map(|own| own.on_duty[0])))
    };
    // Erlang C at 2 and 8 erlangs gives 86% and 82% on 4 and 11 agents, and 60% and 66% on one fewer.
    assert_eq!(
        plan(Pool::on_machines("agents", &Arc::new(Machines::new("desk", 3)), 4), 3).unwrap(),
        [4, 11]
    );
    assert_eq!(plan(Pool::new("agents", 8).with_devices(2), 3).unwrap(), [16, 44]);
    assert!(
        refusal(plan(Pool::spectrum("agents", 8), 1))
            .contains("both spectrum and rates on a schedule")
    );
}

#[test]
fn an_episode_follows_the_shifts() {
    let pool = Pool::new("beds", 0).with_capacity_schedule(shifts(&[1, 0], 1.));
    let model = Model::new(vec![pool], vec![job("stay", 5., ("beds", 1), 1e-9)]).unwrap();
    let mut episode = Episode::new(&model, 1).unwrap();
    for _ in 0..100 {
        let fits = episode.fits()[0];
        assert_eq!(fits, episode.time() % 2. < 1.);
        episode.step(fits.then_some(0)).unwrap();
    }
}

#[test]
fn a_capacity_replaces_a_schedule_even_at_its_peak() {
    let desks = Pool::new("desk", 0).with_capacity_schedule(shifts(&[3, 1], 10.));
    let model = Model::new(vec![desks], vec![job("call", 1., ("desk", 1), 5.)]).unwrap();
    let mut terms = Terms::default();
    terms.capacity = vec![(None, 3)];
    let (constant, saved) =
        (model.with_terms(&terms).unwrap(), policies(&model, &["first-fit"], &quick()).remove(0));
    let carried = [saved.with_capacities_of(&constant), saved.with_capacities([("desk", Some(3))])];
    let mut replayer = Replayer::new(&constant, &carried.map(Result::unwrap), 1).unwrap();
    for time in [11., 12., 13.] {
        assert_eq!(replayer.offer(&Record::new(time, 0, Some(5.)), true).unwrap(), [Some(0); 2]);
    }
}

#[test]
fn one_pool_of_a_machine_fails_alone_and_a_saved_policy_is_carried_over() {
    let node = Arc::new(Machines::new("node", 4));
    let pools =
        vec![Pool::on_machines("node/cpu", &node, 8), Pool::on_machines("node/gpu", &node, 2)];
    let train = Pattern::new([("node/cpu", 1), ("node/gpu", 1)], 1.);
    let requests = vec![
        job("web", 10., ("node/cpu", 1), 1.).with_reward(5.),
        Request::new("train", 2., vec![train]),
    ];
    let model = Model::new(pools, requests).unwrap();
    for saved in
        policies(&model, &["packing", "prices", "bid-price+best-fit"], &briefly_tuned(1, None))
    {
        let (build, names) = (
            |model: &Model, _: &str, _: &dyn lossnet::Monitor| saved.carried_to(model),
            [String::new()],
        );
        let found =
            lossnet::sweep_failures(&model, Outage::Link, &names, build, &settings(1, 50_000), &());
        let gpu = &found.unwrap().failures[1];
        assert_eq!(
            (&gpu.pools[..], &gpu.cut_off[..]),
            (&["node/gpu".to_string()][..], &["train".to_string()][..])
        );
        assert!(
            (gpu.lost - 2. * (1. - erlang_b(2., 8))).abs() <= 2. * gpu.lost_ci95 + 1e-3,
            "{}",
            gpu.lost
        );

        let larger = saved.carried_to(&model.scaled(3., 1.).unwrap()).unwrap();
        assert_eq!((larger.model().machines()[0].count, larger.parts()), (12, saved.parts()));
    }
}

#[test]
fn run_fits_prices_as_simulate_does() {
    let lognormal = Pattern::new([("beds", 1)], 1.)
        .with_distribution(lossnet::Distribution::Lognormal { cv: 2. });
    let request = |name: &str, reward: f64| {
        Request::new(name, 8., vec![lognormal.clone()]).with_reward(reward)
    };
    let model =
        Model::new(vec![Pool::new("beds", 10)], vec![request("a", 1.), request("b", 4.)]).unwrap();
    let (settings, names) = (settings(1, 10_000), ["prices".to_string()]);
    let raced =
        lossnet::run_among(&model, &names, Policy::named, &settings, &()).unwrap().policy.unwrap();
    let stored = |policy: &Policy| serde_json::to_string(&policy.parameters()).unwrap();
    assert_eq!(stored(&raced), stored(&policies(&model, &["prices"], &settings)[0]));
}
