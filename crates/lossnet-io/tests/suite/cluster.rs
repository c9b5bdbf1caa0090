use lossnet_io::{ClusterOptions, Imported, import_cluster};

use crate::support::{pools, replayed};
use crate::{assert_refused, example, file, sample};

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
    let mut options = priced();
    options.each_machine = true;
    let model = import_cluster(file(MACHINES), shapes, &options).unwrap().model;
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

/// Imports jobs that pay by the CPU, with plain times in hours.
fn by_cpu(machines: &str, jobs: &str) -> lossnet_io::Result<Imported> {
    let mut options = ClusterOptions::default();
    (options.prices, options.history.log.time_unit) = (vec![("cpu".into(), 1.)], "h".parse().ok());
    import_cluster(file(machines), file(jobs), &options)
}

fn shapes(found: &Imported) -> Vec<&str> {
    found.model.requests().iter().map(|request| request.name.as_str()).collect()
}

#[test]
fn sacct_has_steps_running_jobs_and_sizes() {
    let jobs = "JobID|Submit|Start|End|AllocCPUS|ReqMem|AllocTRES
1|2026-03-02T07:00:00|2026-03-02T08:00:00|2026-03-02T09:00:00|4|16G|cpu=4,gres/gpu=2
1.batch|2026-03-02T08:00:00|2026-03-02T08:00:00|2026-03-02T09:00:00|4|16G|
2|2026-03-02T07:00:00|2026-03-02T08:30:00|Unknown|2|4000M|cpu=2
3|2026-03-02T07:00:00|2026-03-02T10:00:00|2026-03-02T11:00:00|2|100Mc|cpu=2
4|2026-03-02T07:00:00|None|2026-03-02T11:00:00|0|1Gn|";
    let found = by_cpu("name,cpu,mem,gpu\nnode,8,64000,2", jobs).unwrap();
    assert_eq!(
        shapes(&found),
        ["cpu=2 gpu=0 mem=200", "cpu=2 gpu=0 mem=4000", "cpu=4 gpu=2 mem=16384"]
    );
    assert_eq!(
        ["requests", "censored", "left_out", "skipped"].map(|count| found.source[count]),
        [3., 1., 1., 1.]
    );
}

#[test]
fn kubernetes_quantities_are_amounts() {
    let nodes = "name,cpu,memory\nn1,8,32Gi\nn2,8,32Gi";
    let pods = |rows: &str| {
        by_cpu(nodes, &format!("start,duration,cpu,memory\n{}", rows.replace(' ', "\n")))
    };
    assert_eq!(replayed(&pods("0,10,1,32Gi 1,10,1,32Gi 2,10,1,32Gi 3,10,1,32Gi").unwrap()), (4, 2));
    assert_eq!(
        replayed(&pods("0,10,1,24Gi 1,10,1,24Gi 2,10,1,24Gi 3,10,1,512Mi").unwrap()),
        (4, 1)
    );
    let found = pods("0,1,500m,134217728 1,1,250m,1.048576G").unwrap();
    assert_eq!(shapes(&found), ["cpu=0.25 memory=1000", "cpu=0.5 memory=128"]);
    assert_refused(pods("0,1,1,16 1,1,1,16"), &[":2:", "memory_gib"]);
}

#[test]
fn an_unknown_amount_is_not_0_and_a_cluster_that_fits_nothing_is_refused() {
    let jobs = "start,duration,cpu\n0,1,2048\n1,1,2048";
    assert_refused(by_cpu("name,cpu\na,n/a\nb,4096", jobs), &[":2:", "n/a"]);
    assert_refused(by_cpu("name,cpu\na,262.144\nb,65.536", jobs), &["no job fits", "--decimal ,"]);
    let (mut options, jobs) = (ClusterOptions::default(), file(jobs.replace("cpu", "memory")));
    (options.prices, options.history.log.time_unit) =
        (vec![("memory".into(), 1.)], "h".parse().ok());
    assert_refused(
        import_cluster(sample("workbooks/machines.xlsx"), &jobs, &options),
        &["--decimal"],
    );
    options.history.log.table.decimal = Some(',');
    let found = import_cluster(sample("workbooks/machines.xlsx"), &jobs, &options).unwrap();
    assert_eq!(pools(&found), ["a/memory: 262144", "b/memory: 65536"]);
}

fn kinds(found: &Imported) -> Vec<(String, u64)> {
    found.model.machines().iter().map(|kind| (kind.name.clone(), kind.count)).collect()
}

/// Imports jobs that are timed in hours and pay for their CPUs or GPUs.
fn timed(
    machines: &str,
    jobs: &str,
    set: impl FnOnce(&mut ClusterOptions),
) -> lossnet_io::Result<Imported> {
    let mut options = ClusterOptions::default();
    options.prices = vec![(if machines.contains("gpu") { "gpu" } else { "cpu" }.into(), 1.)];
    options.history.log.time_unit = "h".parse().ok();
    set(&mut options);
    import_cluster(file(machines), file(jobs), &options)
}

#[test]
fn machines_that_are_alike_form_one_kind_and_keep_their_names() {
    let jobs = "start,duration,gpu\n0,9,1\n1,9,1";
    let found = timed("host,gpu,price\nx,8,20\ny,2,6\nz,8,20", jobs, |_| ()).unwrap();
    assert_eq!(kinds(&found), [("x".into(), 2), ("y".into(), 1)]);
    let first = found.model.machines()[0];
    assert_eq!((first.machine_name(1), first.price), ("z".into(), Some(20.)));
    let labelled = timed("host,gpu,instance_type\nx,8,p4\ny,8,p4\nz,8,p5", jobs, |_| ()).unwrap();
    assert_eq!(kinds(&labelled), [("p4".into(), 2), ("p5".into(), 1)]);
    let written = file("");
    lossnet_io::write_model(&written, &found.model).unwrap();
    assert_eq!(lossnet_io::ModelFile::read(&written).unwrap().model(), &found.model);
}

#[test]
fn shares_sit_on_one_gpu_and_any_resource_can_have_devices() {
    let (machine, jobs) = ("name,gpu\nn,2", "start,duration,gpu\n0,9,0.6\n1,9,0.6\n2,9,0.6");
    assert_eq!(replayed(&timed(machine, jobs, |_| ()).unwrap()), (3, 1));
    assert_eq!(
        replayed(&timed(machine, jobs, |options| options.pooled_gpus = true).unwrap()),
        (3, 0)
    );
    let sockets = |size: f64| {
        timed("name,cpu\nn,20", "start,duration,cpu\n0,9,6\n1,9,6\n2,9,6", |options| {
            options.devices = vec![("cpu".into(), size)]
        })
    };
    assert_eq!(replayed(&sockets(10.).unwrap()), (3, 1));
    assert_refused(sockets(8.), &["\"n\" has 20", "--devices cpu=SIZE"]);
}

#[test]
fn a_job_on_several_machines_is_placed_whole_or_not_at_all() {
    let jobs = "start,duration,width,gpu\n0,9,2,8\n1,9,2,8\n2,9,1,8";
    let wide = |options: &mut ClusterOptions| options.nodes = Some("width".into());
    for machines in ["name,gpu,count\nn,8,3", "name,gpu\na,8\nb,9\nc,10"] {
        let found = timed(machines, jobs, wide).unwrap();
        assert_eq!((replayed(&found), found.records[0].reward), ((3, 1), Some(144.)));
    }
    assert_refused(
        timed("name,gpu\nn,8", "start,duration,width,gpu\n0,9,1.5,8", wide),
        &[":2", "whole number of machines"],
    );
}

#[test]
fn batch_jobs_that_are_wider_than_a_node_are_spread() {
    let job = |id: u32, processors: u32| {
        format!("{id} {id} 0 100 {processors} -1 -1 {processors} -1 -1 1 1 1 1 1 1 -1 -1\n")
    };
    let swf = format!("; MaxProcs: 8\n{}{}{}", job(1, 6), job(2, 4), job(3, 2));
    let sacct = "JobID|Start|End|AllocCPUS|NNodes\n1|2024-01-01T00:00:00|2024-01-02T00:00:00|6|3\n2|2024-01-01T01:00:00|2024-01-02T00:00:00|4|2\n3|2024-01-01T02:00:00|2024-01-02T00:00:00|2|1";
    for jobs in [&swf, sacct] {
        let found =
            timed("name,cpu,count\nn,2,4", jobs, |options| options.history.log.time_unit = None)
                .unwrap();
        assert_eq!(replayed(&found), (3, 1), "{jobs}");
    }
}
