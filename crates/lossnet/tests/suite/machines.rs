//! Clusters: what each rule chooses, what is stranded, and how many machines to buy.

use std::sync::Arc;

use lossnet::{
    Aim, Allocator, Machines, Model, Pattern, Policy, Pool, Record, Replayer, Request, SizeOptions,
    StrandedBy,
};

use crate::{assert_close, briefly_tuned, erlang_b, quick};

/// Machines of 32 CPUs and 4 GPUs in tenths. A job is its CPUs, its tenths and its rate.
fn cluster(count: u64, jobs: &[(u64, u64, f64)]) -> Model {
    let kind = Arc::new(Machines::new("n", count));
    let pools = vec![
        Pool::on_machines("n/cpu", &kind, 32),
        Pool::on_machines("n/gpu", &kind, 40).with_devices(4),
    ];
    let request = |(l, &(cpu, gpu, rate)): (usize, &(u64, u64, f64))| {
        Request::new(l.to_string(), rate, vec![Pattern::new([("n/cpu", cpu), ("n/gpu", gpu)], 1.)])
            .with_reward(gpu as f64)
    };
    Model::new(pools, jobs.iter().enumerate().map(request).collect()).unwrap()
}

/// The machine and the first device of each job, as they come one after another.
fn places(model: &Model, policy: &str, jobs: &[usize]) -> Vec<String> {
    let mut allocator = Allocator::new(Policy::named(model, policy, &quick(), &()).unwrap(), 1);
    let place = |job: &usize| {
        let held = allocator.admit(&job.to_string()).unwrap();
        held.map_or("-".into(), |held| {
            format!("{} {}", held.pattern().pattern, held.placement().devices[0].numbers[0])
        })
    };
    jobs.iter().map(place).collect()
}

#[test]
fn shares_of_different_devices_do_not_add_up() {
    let job = Request::new("0", 1., vec![Pattern::new([("gpu", 6)], 1.)]);
    let model = Model::new(vec![Pool::new("gpu", 20).with_devices(2)], vec![job]).unwrap();
    assert_eq!(places(&model, "fgd", &[0, 0, 0]), ["#1 0", "#1 1", "-"]);
    let first_fit = Policy::named(&model, "first-fit", &quick(), &()).unwrap();
    assert_close(
        lossnet::exact(&model, &[first_fit], &()).unwrap().policies[0].overall_blocking,
        erlang_b(1., 2),
        1e-6,
    );
}

#[test]
fn kubernetes_scores_spread_and_pack() {
    let model = cluster(2, &[(4, 10, 1.)]);
    assert_eq!(places(&model, "least-allocated", &[0, 0, 0]), ["n-1 0", "n-2 0", "n-1 1"]);
    assert_eq!(places(&model, "most-allocated", &[0, 0, 0]), ["n-1 0", "n-1 1", "n-1 2"]);
}

#[test]
fn rules_that_look_at_the_workload_strand_no_gpus() {
    // A second job of 16 CPUs beside the first would leave two GPUs with no CPU.
    let model = cluster(2, &[(16, 10, 1.), (4, 10, 10.)]);
    assert_eq!(places(&model, "best-fit", &[0, 0]), ["n-1 0", "n-1 1"]);
    for policy in ["fgd", "packing"] {
        assert_eq!(places(&model, policy, &[0, 0]), ["n-1 0", "n-2 0"], "{policy}");
    }
}

#[test]
fn stranded_capacity_is_told_by_its_cause() {
    // The first machine is left with no CPU, 3 idle GPUs and 0.4 of another. The second has 0.4 and 3.
    let model = cluster(2, &[(32, 6, 0.), (1, 6, 1.)]);
    let mut replayer =
        Replayer::new(&model, &[Policy::named(&model, "first-fit", &quick(), &()).unwrap()], 1)
            .unwrap();
    for (time, job) in [(0., 0), (0., 1), (1., 0)] {
        replayer.offer(&Record::new(time, job, None), true).unwrap();
    }
    let stranded = &replayer.results().policies[0].stranded;
    let share = |cause| {
        stranded.iter().find(|entry| entry.resource == "gpu" && entry.cause == cause).unwrap().share
    };
    assert_close(share(StrandedBy::OtherResource), 34. / 80., 1e-9);
    assert_close(share(StrandedBy::DeviceFragment), 4. / 80., 1e-9);
}

#[test]
fn size_buys_whole_machines_of_the_kind_that_is_cheaper_for_the_work() {
    // A small machine holds 2 jobs for a price of 3, and a large one 4 for 4.
    let pools = [("small", 9, 3.), ("large", 16, 4.)].map(|(name, cpus, price)| {
        let mut kind = Machines::new(name, 1);
        kind.price = Some(price);
        Pool::on_machines(name, &Arc::new(kind), cpus)
    });
    let job = Request::new(
        "job",
        12.,
        ["small", "large"].map(|pool| Pattern::new([(pool, 4)], 1.)).into(),
    );
    let model = Model::new(pools.into(), vec![job.with_max_blocking(0.015)]).unwrap();
    let mut options = SizeOptions::default();
    (options.aim, options.policy, options.search_arrivals) =
        (Aim::Cost, Some("best-fit".into()), 8_000_000);
    let found = lossnet::size(&model, &options, &briefly_tuned(1, 400_000), &()).unwrap();
    assert!(erlang_b(12., 20) < 0.015 && erlang_b(12., 18) > 0.015);
    assert_eq!(
        (found.machines["small"], found.machines["large"], found.capacities["large"]),
        (0, 5, 80)
    );
    assert!(found.met && found.bound.unwrap() <= 20.);
    assert_close(found.bound.unwrap(), 12. * 0.985, 1e-6);
}

#[test]
fn a_cluster_that_never_blocks_is_answered_without_a_race() {
    let found = lossnet::run(&cluster(1500, &[(4, 10, 7.), (8, 5, 3.)]), &quick(), &()).unwrap();
    assert!(found.uncontended && found.recommended.unwrap() == "first-fit");
    assert_close(found.simulation.policies[0].revenue, 85., 1e-9);
}

#[test]
fn capacities_change_by_whole_machines() {
    let policy = Policy::named(&cluster(2, &[(4, 10, 1.)]), "packing", &quick(), &()).unwrap();
    let grown = policy.with_capacities([("n/gpu", Some(120))]).unwrap();
    assert_eq!(
        (grown.model().machines()[0].count, grown.model().pools()[0].capacity),
        (3, Some(96))
    );
    assert!(
        policy
            .with_capacities([("n/gpu", Some(50))])
            .unwrap_err()
            .to_string()
            .contains("a multiple of 40")
    );
    assert_eq!(policy.model().scaled(3., 1.).unwrap().machines()[0].count, 6);
}
