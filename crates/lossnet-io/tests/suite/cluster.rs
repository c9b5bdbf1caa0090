use lossnet_io::{ClusterOptions, import_cluster};

use crate::{assert_refused, example, file};

const MACHINES: &str = "name,cpu,gpu,model,count\nbig,64,8,A100,2\nsmall,16,1,T4,1\nplain,32,0,,1";

fn priced() -> ClusterOptions {
    let mut options = ClusterOptions::default();
    options.prices = vec![("gpu".into(), 2.), ("cpu".into(), 0.25)];
    options
}

#[test]
fn a_shape_goes_to_each_machine_that_fits_it_and_matches_its_labels() {
    let shapes = file(
        "name,CPUs,num_gpu,model,rate,duration_h\nany,8,0.5,,3,2\npicky,8,1,t4|V100,1,1\nwide,32,0,,1,4\nhuge,8,16,,1,1",
    );
    let model = import_cluster(file(MACHINES), shapes, &priced()).unwrap().model;
    let homes = |l: usize| {
        model.requests()[l].patterns.iter().map(|p| p.name.clone().unwrap()).collect::<Vec<_>>()
    };
    assert_eq!(
        [0, 1, 2, 3].map(homes),
        [vec!["big-1", "big-2", "small"], vec!["small"], vec!["big-1", "big-2", "plain"], vec![]]
    );
    let any = &model.requests()[0];
    assert_eq!(any.patterns[0].uses, [("big-1/cpu".into(), 8), ("big-1/gpu".into(), 5)]);
    assert_eq!((any.reward, model.pools()[1].capacity), (2. * (0.5 * 2. + 8. * 0.25), Some(80)));
}

#[test]
fn a_job_log_gives_shapes_and_each_job_its_own_reward() {
    let jobs = file(
        "submit_time,end_time,cpu,gpus,share\n0,3600,4,1,500\n1800,9000,4,1,500\n3600,5400,8,2,1000",
    );
    let mut options = priced();
    options.resources = vec![("gpu".into(), "gpus*share/1000".into())];
    assert_refused(import_cluster(file(MACHINES), &jobs, &options), &["--time-unit"]);
    options.history.log.time_unit = "s".parse().ok();
    let found = import_cluster(file(MACHINES), &jobs, &options).unwrap();
    let rewards: Vec<f64> =
        found.records.iter().map(|record| (record.reward.unwrap() * 1e9).round() / 1e9).collect();
    assert_eq!(rewards, [2., 4., 3.]);
    let first = &found.model.requests()[0];
    assert_eq!(
        (first.name.as_str(), first.rate, first.patterns[0].mean_holding),
        ("cpu=4 gpu=0.5", 2. / 5400., 5400.)
    );
}

#[test]
fn rewards_and_resources_are_never_made_up() {
    let (machines, jobs) = (example("machines.csv"), example("jobs.csv"));
    assert_refused(
        import_cluster(&machines, &jobs, &ClusterOptions::default()),
        &["--reward", "--price"],
    );
    assert_refused(
        import_cluster(&machines, file("start,end,cores\n1,2,3"), &priced()),
        &["--resource"],
    );
    assert_refused(
        import_cluster(file("name,cpu,gpu\na,1,1\na,2,2"), &jobs, &priced()),
        &[":3:", "repeated"],
    );
}
