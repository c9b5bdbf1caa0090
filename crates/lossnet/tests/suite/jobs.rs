//! Logs of jobs that wait: EASY backfilling, and the order of service that `adaptive` learns.

use lossnet::{
    Log, Model, Overall, Pattern, Policy, Pool, Record, Replayed, Replayer, Request, User, Waiting,
};
use lossnet_studies::settings;
use rand::{RngExt, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;

use crate::assert_close;

/// Type k takes k + 1 nodes, and never gives up.
fn cluster(nodes: u64) -> Model {
    let job = |size: u64| {
        Request::new(format!("x{size}"), 1e-4, vec![Pattern::new([("nodes", size)], 2000.)])
            .with_waiting(Waiting::new(f64::INFINITY))
    };
    Model::new(vec![Pool::new("nodes", nodes)], (1..=nodes).map(job).collect()).unwrap()
}

fn job(time: f64, size: usize, run: f64, limit: f64) -> Record {
    Record::new(time, size - 1, Some(run)).with_job(Some(limit), None)
}

fn trained(model: &Model, name: &str, records: &[Record]) -> Policy {
    let mut settings = settings(1, None);
    settings.log = Some(Log::new(model, records.to_vec()).unwrap());
    Policy::named(model, name, &settings, &()).unwrap()
}

/// The policy's account, and each request's wait.
fn replay(policy: &Policy, records: &[Record]) -> (Replayed, Vec<f64>) {
    let mut replayer = Replayer::new(policy.model(), std::slice::from_ref(policy), 1).unwrap();
    let mut waits = vec![f64::NAN; records.len()];
    for record in records.iter().map(Some).chain([None]) {
        match record {
            Some(record) => _ = replayer.offer(record, true).unwrap(),
            None => replayer.finish().unwrap(),
        }
        replayer.settled(0).for_each(|settled| waits[settled.number] = settled.wait);
    }
    (replayer.results().policies.remove(0), waits)
}

fn overall(policy: &Policy, records: &[Record]) -> Overall {
    replay(policy, records).0.waits.unwrap().overall.unwrap()
}

fn waits_under(name: &str, nodes: u64, records: &[Record]) -> Vec<f64> {
    replay(&trained(&cluster(nodes), name, records), records).1
}

/// Jobs for 16 nodes at a load of about 80%. Each of 8 users has runs of their own length, from half a
/// minute to two hours, and all declare the same limit.
fn habitual_jobs(count: usize, seed: u64) -> Vec<Record> {
    let (mut rng, mut time) = (Xoshiro256PlusPlus::seed_from_u64(seed), 0.);
    let next = |_| {
        time += -800. * (1. - rng.random::<f64>()).ln();
        let user = rng.random_range(0..8);
        let run = 30. * 2.2f64.powi(user) * rng.random_range(0.5..1.5);
        job(time, 1 << rng.random_range(0..5), run, 12_000.)
            .with_job(Some(12_000.), Some(User::named(&user.to_string())))
    };
    (0..count).map(next).collect()
}

#[test]
fn a_job_passes_by_its_limit_or_on_nodes_that_the_promised_job_leaves() {
    // The second job is promised time 100, and then leaves 1 of the 6 nodes.
    let after = |passer: Record| [job(0., 4, 100., 100.), job(1., 5, 10., 10.), passer];
    assert_eq!(waits_under("backfill", 6, &after(job(2., 2, 50., 98.))), [0., 99., 0.]);
    assert_eq!(waits_under("backfill", 6, &after(job(2., 2, 50., 99.))), [0., 99., 108.]);
    assert_eq!(waits_under("backfill", 6, &after(job(2., 1, 500., 500.))), [0., 99., 0.]);
    assert_eq!(waits_under("first-come", 6, &after(job(2., 1, 5., 5.))), [0., 99., 98.]);
}

/// EASY on one pool, from its definition and with none of the library. Limits are never below runs.
fn plain_easy(jobs: &[Record], nodes: usize) -> Vec<f64> {
    let (size, limit) = (|k: usize| jobs[k].request + 1, |k: usize| jobs[k].time_limit.unwrap());
    let mut starts = vec![f64::NAN; jobs.len()];
    let (mut running, mut queue, mut next) = (Vec::<usize>::new(), Vec::new(), 0);
    while next < jobs.len() || !running.is_empty() {
        let end = |k: usize| starts[k] + jobs[k].duration.unwrap();
        let arrival = jobs.get(next).map_or(f64::MAX, |job| job.time);
        let now = running.iter().map(|&k| end(k)).fold(arrival, f64::min);
        running.retain(|&k| end(k) > now);
        if now == arrival {
            queue.push(next);
            next += 1;
        }
        let mut free = nodes - running.iter().map(|&k| size(k)).sum::<usize>();
        let mut promise: Option<(f64, usize)> = None;
        for k in std::mem::take(&mut queue) {
            let starts_now = size(k) <= free
                && match &mut promise {
                    Some((time, _)) if now + limit(k) <= *time => true,
                    Some((_, spare)) => spare.checked_sub(size(k)).map(|n| *spare = n).is_some(),
                    None => true,
                };
            if starts_now {
                (starts[k], free) = (now, free - size(k));
                running.push(k);
                continue;
            }
            queue.push(k);
            promise = promise.or_else(|| {
                let due = |j: usize| starts[j] + limit(j);
                let free_at = |time: f64| {
                    free + running
                        .iter()
                        .filter(|&&j| due(j) <= time)
                        .map(|&j| size(j))
                        .sum::<usize>()
                };
                let enough =
                    running.iter().map(|&j| due(j)).filter(|&time| free_at(time) >= size(k));
                let time = enough.fold(f64::MAX, f64::min);
                Some((time, free_at(time) - size(k)))
            });
        }
    }
    starts.iter().zip(jobs).map(|(start, job)| start - job.time).collect()
}

#[test]
fn backfill_gives_each_job_the_wait_of_a_plain_easy() {
    for seed in 0..5 {
        let mut rng = Xoshiro256PlusPlus::seed_from_u64(seed);
        let mut jobs = habitual_jobs(600, seed);
        for job in &mut jobs {
            job.time_limit = job.duration.map(|run| run * rng.random_range(1.0..6.));
        }
        let expected = plain_easy(&jobs, 16);
        let (found, waits) = replay(&trained(&cluster(16), "backfill", &jobs), &jobs);
        assert!(waits.iter().zip(&expected).all(|(a, b)| (a - b).abs() < 1e-6), "seed {seed}");

        let all = found.waits.as_ref().unwrap().overall.as_ref().unwrap();
        let slowdown = |(wait, job): (&f64, &Record)| 1. + wait / job.duration.unwrap();
        let slowdowns: f64 = expected.iter().zip(&jobs).map(slowdown).sum();
        assert_close(all.slowdown.unwrap(), slowdowns / 600., 1e-9);
        assert_close(all.mean_wait.unwrap(), expected.iter().sum::<f64>() / 600., 1e-9);
        assert_close(all.max_wait.unwrap(), expected.iter().copied().fold(0., f64::max), 1e-9);
        let classes = &found.waits.as_ref().unwrap().by_size;
        assert_eq!(Vec::from_iter(classes.iter().map(|class| class.most)), [1, 2, 4, 8, 16]);
        let widest = jobs.iter().filter(|job| job.request == 15).count() as u64;
        assert_eq!(classes[4].figures.requests, Some(widest));
    }
}

#[test]
fn adaptive_lowers_the_slowdown_of_later_jobs_and_starves_none() {
    let (model, later) = (cluster(16), habitual_jobs(3000, 2));
    let earlier = habitual_jobs(3000, 1);
    let [learned, easy] =
        ["adaptive", "backfill"].map(|name| overall(&trained(&model, name, &earlier), &later));
    assert!(learned.slowdown.unwrap() < 0.7 * easy.slowdown.unwrap(), "{learned:?} {easy:?}");
    assert!(learned.max_wait.unwrap() < 1.5 * easy.max_wait.unwrap());

    // A stream of short narrow jobs, which the order favours, never leaves all the nodes free.
    let short = |k| job(f64::from(k) * 10., 1, 25., 30.);
    let mut flood: Vec<Record> = (0..100_000).map(short).collect();
    flood.insert(1, job(1., 16, 10_000., 12_000.));
    let waits = replay(&trained(&model, "adaptive", &earlier), &flood).1;
    let longest = overall(&trained(&model, "backfill", &earlier), &earlier).max_wait.unwrap();
    assert!(longest + 30. < flood[flood.len() - 1].time);
    assert!(waits[1] <= longest + 30., "{} {longest}", waits[1]);
}

#[test]
fn adaptive_cannot_see_a_run_before_it_ends() {
    let (model, jobs) = (cluster(16), habitual_jobs(600, 3));
    let policy = trained(&model, "adaptive", &habitual_jobs(3000, 1));
    assert_eq!(policy.parts().order.as_deref(), Some("adaptive"));
    let waits = replay(&policy, &jobs).1;
    for moment in (50..600).step_by(50).map(|k| jobs[k].time) {
        // In the other log all that was unknown at the moment is different.
        let other = jobs.iter().zip(&waits).map(|(job, wait)| {
            let mut job = *job;
            if job.time + wait + job.duration.unwrap() > moment {
                job.duration = Some(12_000.);
            }
            if job.time > moment {
                job.request = 0;
            }
            job
        });
        let other = replay(&policy, &Vec::from_iter(other)).1;
        for (k, job) in jobs.iter().enumerate() {
            let early = |wait: f64| Some(wait).filter(|wait| job.time + wait <= moment);
            assert_eq!(early(waits[k]), early(other[k]), "job {k} at {moment}");
        }
        assert_ne!(waits, other);
    }
}

#[test]
fn adaptive_keeps_the_usual_order_where_none_could_be_better() {
    let alike =
        Vec::from_iter(habitual_jobs(2000, 4).iter().map(|own| job(own.time, 16, 600., 600.)));
    for (log, why) in [(&alike[..], "no learned order"), (&alike[..20], "too short")] {
        let (found, waits) = replay(&trained(&cluster(16), "adaptive", log), &alike);
        assert!(found.note.as_ref().unwrap().contains(why), "{:?}", found.note);
        assert_eq!(waits, waits_under("first-come", 16, &alike));
    }
}

#[test]
fn adaptive_serves_the_valuable_first_where_callers_hang_up() {
    let call = |(name, reward)| {
        Request::new(name, 0.02, vec![Pattern::new([("agents", 1)], 200.)])
            .with_reward(reward)
            .with_waiting(Waiting::new(100.))
    };
    let calls = [("support", 1.), ("sales", 10.)].map(call);
    let model = Model::new(vec![Pool::new("agents", 5)], calls.into()).unwrap();
    let [earlier, later] = [1, 2].map(|seed| crate::history::generated(&model, 150_000., seed));
    let [learned, in_turn, by_rule] = ["adaptive", "first-come", "c-mu-theta"]
        .map(|name| replay(&trained(&model, name, &earlier), &later).0.earned);
    assert!(learned > 1.1 * in_turn && learned > 0.99 * by_rule, "{learned} {in_turn} {by_rule}");
}

#[test]
fn what_a_log_of_calls_hides_is_drawn_from_it() {
    let desk = |agents: u64| {
        let calls = Request::new("calls", 0.05, vec![Pattern::new([("agents", 1)], 200.)]);
        let calls = calls.with_waiting(Waiting::new(120.).with_answer_within(20.));
        Model::new(vec![Pool::new("agents", agents)], vec![calls]).unwrap()
    };
    let mut rng = Xoshiro256PlusPlus::seed_from_u64(1);
    let truth: Vec<Record> = crate::history::generated(&desk(8), 600_000., 1)
        .into_iter()
        .map(|call| call.with_patience(Some(-120. * (1. - rng.random::<f64>()).ln())))
        .collect();
    let waits = replay(&trained(&desk(8), "first-come", &truth), &truth).1;
    let as_logged = |(call, &wait): (&Record, &f64)| {
        let left = wait >= call.patience.unwrap() - 1e-6;
        Record::new(call.time, 0, call.duration.filter(|_| !left)).with_wait(Some(wait), left)
    };
    let logged = Vec::from_iter(truth.iter().zip(&waits).map(as_logged));
    for agents in [6, 8, 11] {
        let policy = trained(&desk(agents), "first-come", &logged);
        let (drawn, real) = (overall(&policy, &logged), overall(&policy, &truth));
        assert!((drawn.abandonment - real.abandonment).abs() < 0.01, "{agents}");
        assert!((drawn.service_level.unwrap() - real.service_level.unwrap()).abs() < 0.01);
    }
}
