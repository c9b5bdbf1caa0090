use lossnet::{Family, FitSettings, Model, Record, Replay, Replayer};
use lossnet_studies::policies;
use lossnet_studies::reference::{example, fixed_routes};
use rand::{RngExt, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;

use crate::{assert_close, briefly_tuned};

/// A log of a Markovian model, made without the simulator.
pub fn generated(model: &Model, span: f64, seed: u64) -> Vec<Record> {
    let mut rng = Xoshiro256PlusPlus::seed_from_u64(seed);
    let mut exponential = |mean: f64| -mean * (1. - rng.random::<f64>()).ln();
    let mut records = Vec::new();
    for (position, request) in model.requests().iter().enumerate() {
        let mut time = exponential(1. / request.rate);
        while time < span {
            records.push(Record::new(
                time,
                position,
                Some(exponential(request.patterns[0].mean_holding)),
            ));
            time += exponential(1. / request.rate);
        }
    }
    records.sort_by(|a, b| a.time.total_cmp(&b.time));
    records
}

fn replay(model: &Model, policies: &[lossnet::Policy], records: &[Record]) -> Replay {
    let mut replayer = Replayer::new(model, policies, 1).unwrap();
    records.iter().for_each(|record| _ = replayer.offer(record, true).unwrap());
    replayer.results()
}

#[test]
fn replaying_a_generated_log_agrees_with_simulation() {
    let (model, settings) = (example("gpu-placement", 1.), briefly_tuned(1, 2_000_000));
    let built = policies(&model, &["first-fit", "random", "index", "prices"], &settings);
    let simulated = lossnet::simulate(&model, &built, &settings, &()).unwrap().policies;
    let logs: Vec<Replay> =
        (0..16).map(|seed| replay(&model, &built, &generated(&model, 100_000., seed))).collect();
    for (k, estimate) in simulated.iter().enumerate() {
        let mean = logs.iter().map(|log| log.policies[k].revenue).sum::<f64>() / 16.;
        let variance = logs.iter().map(|log| (log.policies[k].revenue - mean).powi(2)).sum::<f64>()
            / 15.
            / 16.;
        assert!(
            (mean - estimate.revenue).abs() < 4. * variance.sqrt().hypot(estimate.ci95 / 2.),
            "{}",
            estimate.name
        );
        assert!(variance.sqrt() < 0.003 * mean);
    }
}

#[test]
fn at_one_instant_departures_come_first_and_then_arrivals_in_order() {
    let model = fixed_routes(&[1], &[vec![1, 1]], &[1., 1.]);
    let first_fit = policies(&model, &["first-fit"], &briefly_tuned(1, None));
    for step in [1., 0.1] {
        let records: Vec<_> =
            (1..=24).map(|k| Record::new(f64::from(k) * step, 0, Some(step))).collect();
        let found = replay(&model, &first_fit, &records);
        assert_eq!(found.policies[0].blocked, 0);
        assert_close(found.policies[0].revenue, 1. / step, 1e-12);
    }
    let tied = [
        Record::new(0., 0, Some(0.)),
        Record::new(0., 1, None),
        Record::new(0., 0, Some(1.)),
        Record::new(9., 0, Some(1.)),
    ];
    let blocking = &replay(&model, &first_fit, &tied).policies[0].blocking;
    assert_eq!((blocking[0], blocking[1]), (2. / 3., 0.));
}

#[test]
fn fitting_recovers_a_model_from_a_log_that_is_cut_off() {
    // A fifth of the requests are still running at the end, so leaving them out would be far off.
    let model = fixed_routes(&[10], &[vec![1]], &[8000.]);
    let mut records = generated(&model, 5., 1);
    records
        .iter_mut()
        .for_each(|record| _ = record.duration.take_if(|duration| record.time + *duration > 5.));
    for family in [Family::Exponential, Family::Empirical, Family::Gamma] {
        let mut settings = FitSettings::default();
        settings.family = family;
        let fitted =
            lossnet::fit(&model.scaled(1., 0.1).unwrap(), &records, &settings).unwrap().model;
        assert_close(fitted.requests()[0].rate, 8000., 0.02);
        assert_close(fitted.requests()[0].patterns[0].mean_holding, 1., 0.03);
    }
}

#[test]
fn the_diagnosis_is_quiet_on_the_models_own_traffic_and_names_each_departure_from_it() {
    let model = fixed_routes(&[10], &[vec![1]], &[10.]);
    let mut settings = FitSettings::default();
    settings.day = Some(24.);
    let plain = generated(&model, 2400., 1);
    let remarks = |records: Vec<Record>| {
        lossnet::fit(&model, &records, &settings).unwrap().diagnosis.remarks.concat()
    };
    assert!(remarks(plain.clone()).starts_with("No bursts"));
    assert!(remarks(plain.iter().flat_map(|&record| [record; 3]).collect()).starts_with("Bursts"));
    let office_hours: Vec<Record> =
        plain.iter().copied().filter(|record| record.time % 24. < 8.).collect();
    assert!(remarks(office_hours.clone()).contains("hour of the day"));
    assert!(
        remarks(
            plain.iter().map(|r| Record::new(r.time, 0, r.duration.map(|d| d.powi(3)))).collect()
        )
        .contains("Heavy tails")
    );

    (settings.cycle, settings.periods) = (Some(24.), 3);
    let fitted = lossnet::fit(&model, &office_hours, &settings).unwrap().model;
    let rates: Vec<f64> =
        fitted.requests()[0].schedule.iter().map(|period| period.rate.round()).collect();
    assert_eq!(rates, [10., 0., 0.]);
}
