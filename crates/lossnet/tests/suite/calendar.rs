//! A planner's calendar: closing, handling time by period, and plans for the days of a log.

use lossnet::{
    AtClosing, CapacityPeriod, Log, Model, Overall, Pattern, Period, Pool, Provenance, Record,
    Replayer, Request, SizeOptions, Sizing, Waiting,
};
use lossnet_studies::{policies, settings};
use rand::{RngExt, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;

use crate::{Coverage, assert_close, erlang_b, simulate};

const NEVER: f64 = f64::INFINITY;
const HOUR: f64 = 3600.;
const DAY: f64 = 24. * HOUR;

fn calls(rate: f64, holding: f64, waiting: Waiting) -> Request {
    Request::new("calls", rate, vec![Pattern::new([("agents", 1)], holding)]).with_waiting(waiting)
}

fn erlang_c(load: f64, agents: u64) -> f64 {
    let blocking = erlang_b(load, agents);
    blocking / (1. - load / agents as f64 * (1. - blocking))
}

fn replayed(model: &Model, records: &[Record]) -> (Overall, u64) {
    let policies = policies(model, &["first-fit"], &settings(1, None));
    let mut replayer = Replayer::new(model, &policies, 1).unwrap();
    records.iter().for_each(|record| _ = replayer.offer(record, true).unwrap());
    replayer.finish().unwrap();
    let found = replayer.results().policies.remove(0);
    (found.waits.unwrap().overall.unwrap(), found.blocked)
}

#[test]
fn the_queue_at_closing_is_served_dropped_or_kept() {
    // One agent works from 0 to 100 of each 1,000. The second call waits at closing, and the third is late.
    let records = [(90., 30.), (95., 10.), (150., 10.)];
    let records = records.map(|(time, stay)| Record::new(time, 0, Some(stay)));
    let shifts = vec![CapacityPeriod::new(100., 1), CapacityPeriod::new(900., 0)];
    for (at_closing, longest, abandoned, blocked) in [
        (AtClosing::Serve, 25., 0., 1),
        (AtClosing::Drop, 5., 1., 1),
        (AtClosing::Wait, 905., 0., 0),
    ] {
        let model = Model::new(
            vec![Pool::new("agents", 1).with_capacity_schedule(shifts.clone())],
            vec![calls(0.001, 20., Waiting::new(NEVER).with_at_closing(at_closing))],
        );
        let (all, turned_away) = replayed(&model.unwrap(), &records);
        assert_close(all.max_wait.unwrap(), longest, 1e-6);
        assert_eq!((3. * all.abandonment, turned_away), (abandoned, blocked), "{at_closing:?}");
    }
}

#[test]
fn short_abandonments_are_left_out_and_the_speed_of_answer_counts_the_served() {
    let records = [(0., 50., 99.), (1., 5., 3.), (2., 5., 30.), (10., 5., 99.)].map(
        |(time, stay, patience)| Record::new(time, 0, Some(stay)).with_patience(Some(patience)),
    );
    for (short, counted, abandoned) in [(None, 4., 2.), (Some(5.), 3., 1.)] {
        let mut waiting = Waiting::new(60.).with_answer_within(20.);
        waiting.short_abandonment = short;
        let model = Model::new(vec![Pool::new("agents", 1)], vec![calls(0.01, 20., waiting)]);
        let all = replayed(&model.unwrap(), &records).0;
        assert_eq!((all.service_level, all.abandonment), (Some(1. / counted), abandoned / counted));
        assert_eq!((all.speed_of_answer, all.mean_wait), (Some(40. / 2.), Some(73. / 4.)));
    }
}

#[test]
fn each_period_has_the_waits_of_its_own_handling_time() {
    let schedule = [1., 3.].map(|holding| Period::new(20_000., 1.).with_mean_holding(holding));
    let request = calls(1., 2., Waiting::new(NEVER)).with_schedule(schedule.into());
    let model = Model::new(vec![Pool::new("agents", 5)], vec![request]).unwrap();
    let found = simulate(&model, &["first-fit"], 1, 2_000_000).remove(0);
    let mut coverage = Coverage::default();
    for (period, holding) in found.periods.iter().zip([1., 3.]) {
        let waits = period.waits.as_ref().unwrap();
        coverage.interval(waits.waited_interval["calls"], erlang_c(holding, 5));
    }
    coverage.assert_honest();
}

#[test]
fn one_steady_queue_has_erlang_s_speed_of_answer_and_percentiles() {
    let request = calls(8., 1., Waiting::new(NEVER).with_answer_within(0.1));
    let model = Model::new(vec![Pool::new("agents", 1)], vec![request]).unwrap();
    let mut options = SizeOptions::default();
    options.max_mean_wait = vec![(None, 0.1)];
    let found = lossnet::size(&model, &options, &settings(1, None), &()).unwrap();
    let mean_wait = |agents: u64| erlang_c(8., agents) / (agents as f64 - 8.);
    let agents = (9..).find(|&agents| mean_wait(agents) <= 0.1).unwrap();
    assert_eq!(found.capacities["agents"], agents);
    let all = found.after.unwrap().policy.waits.unwrap().overall.unwrap();
    assert_close(all.speed_of_answer.unwrap(), mean_wait(agents), 1e-6);
    let long = (erlang_c(8., agents) / 0.05).ln() / (agents as f64 - 8.);
    assert_close(all.wait_percentiles["95"], long, 1e-4);
}

/// Ten days of calls from 9:00 to 12:00, in seconds. The last hour is busiest, and days differ twofold.
fn mornings() -> (Model, Vec<Record>) {
    let (mut rng, mut records) = (Xoshiro256PlusPlus::seed_from_u64(1), Vec::new());
    for day in 0..10 {
        let level = rng.random_range(1.0..2.);
        for (hour, count) in [(9., 30.), (10., 50.), (11., 80.)] {
            for _ in 0..(level * count) as usize {
                let time = f64::from(day) * DAY + (hour + rng.random::<f64>()) * HOUR;
                records.push(Record::new(time, 0, Some(rng.random_range(60.0..500.))));
            }
        }
    }
    records.sort_by(|a, b| a.time.total_cmp(&b.time));
    let rate = |hour| if (9..12).contains(&hour) { 80. / HOUR } else { 0. };
    let waiting = Waiting::new(NEVER).with_answer_within(20.).with_at_closing(AtClosing::Serve);
    let request = calls(1., 280., waiting)
        .with_schedule((0..24).map(|hour| Period::new(HOUR, rate(hour))).collect());
    let mut provenance = Provenance::default();
    provenance.time_unit = Some(1.);
    let model = Model::new(vec![Pool::new("agents", 5)], vec![request]).unwrap();
    (model.with_provenance(provenance), records)
}

fn plan(set: impl FnOnce(&mut SizeOptions)) -> (Sizing, Vec<u64>) {
    let ((model, records), mut options) = (mornings(), SizeOptions::default());
    options.service_level = vec![(None, 0.8)];
    set(&mut options);
    let mut settings = settings(1, None);
    settings.log = Some(Log::new(&model, records).unwrap());
    let found = lossnet::size(&model, &options, &settings, &()).unwrap();
    let periods = &found.staffing.as_ref().unwrap().periods;
    let at = |hour: u32| periods.iter().find(|period| period.end > f64::from(hour) * HOUR).unwrap();
    let staff = (0..24).map(|hour| at(hour).on_duty["agents"]).collect();
    (found, staff)
}

/// The service level of each group of calls, first come, first served and with none of the library. The
/// staff of 11:00 stay on for the queue.
fn levels(staff: &[u64], group_of: fn(f64) -> usize) -> Vec<f64> {
    let on_duty = |time: f64| staff[((time % DAY / HOUR) as usize).min(11)] as usize;
    let (mut ends, mut now, mut counts) = (Vec::<f64>::new(), 0f64, [[0.; 2]; 24]);
    for call in mornings().1 {
        now = now.max(call.time);
        while ends.iter().filter(|&&end| end > now).count() >= on_duty(now) {
            let next_hour = ((now / HOUR).floor() + 1.) * HOUR;
            now = ends.iter().copied().filter(|&end| end > now).fold(next_hour, f64::min);
        }
        ends.retain(|&end| end > now);
        ends.push(now + call.duration.unwrap());
        let [in_time, all] = &mut counts[group_of(call.time)];
        (*in_time, *all) = (*in_time + f64::from(now - call.time <= 20.), *all + 1.);
    }
    counts.iter().filter(|own| own[1] > 0.).map(|[in_time, all]| in_time / all).collect()
}

fn hours_met(staff: &[u64]) -> usize {
    levels(staff, |time| (time % DAY / HOUR) as usize).iter().filter(|&&own| own >= 0.8).count()
}

fn days_met(staff: &[u64]) -> usize {
    levels(staff, |time| (time / DAY) as usize).iter().filter(|&&own| own >= 0.8).count()
}

/// The fewest staff hours of any plan of up to 14 agents an hour that `meets`.
fn least_hours(meets: impl Fn(&[u64]) -> bool) -> u64 {
    let mut plans = Vec::from_iter((0..1000).map(|k| [3 + k % 10, 4 + k / 10 % 10, 5 + k / 100]));
    plans.sort_by_key(|open| open.iter().sum::<u64>());
    plans.iter().find(|open| meets(&[&[0; 9], &open[..]].concat())).unwrap().iter().sum()
}

#[test]
fn a_plan_on_a_log_is_the_least_that_meets_every_period() {
    let (found, staff) = plan(|_| ());
    assert!(found.met && hours_met(&staff) == 3);
    assert_eq!(staff.iter().sum::<u64>(), least_hours(|staff| hours_met(staff) == 3));
    assert_eq!(found.staffing.unwrap().days.unwrap().met, days_met(&staff));
    assert_eq!(found.on_log.unwrap().holdout.unwrap().staffing.unwrap().periods.count, 3);
}

#[test]
fn a_plan_for_a_share_of_days_meets_so_many() {
    for (share, days) in [(0.5, 5), (0.9, 9), (1., 10)] {
        let (found, staff) = plan(|options| options.days = Some(share));
        assert!(found.met && days_met(&staff) >= days);
        let least = least_hours(|staff| days_met(staff) >= days);
        assert!(staff.iter().sum::<u64>() <= least + 1, "{staff:?} {least}");
    }
}

#[test]
fn one_capacity_serves_all_periods_and_opening_hours_close_the_rest() {
    let least = (1..).find(|&agents| hours_met(&[agents; 24]) == 3).unwrap();
    assert_eq!(plan(|options| options.constant = true).1, [least; 24]);

    let (found, staff) = plan(|options| options.open = vec![[10. * HOUR, 12. * HOUR]]);
    assert_eq!(Vec::from_iter((0..24).filter(|&hour| staff[hour] > 0)), [10, 11]);
    assert!((found.staffing.unwrap().outside_hours - 30. / 160.).abs() < 0.01);
}
