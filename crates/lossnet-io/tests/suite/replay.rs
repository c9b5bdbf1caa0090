//! A log file in the core's replay, in memory and streamed.

use std::fmt::Write;

use lossnet::{Model, Monitor, Pattern, Policy, Pool, Request, Settings};
use lossnet_io::{Error, LogOptions, ReplayLog};

use crate::file;

fn one_server() -> (Model, [Policy; 1]) {
    let call = Request::new("call", 1., vec![Pattern::new([("servers", 1)], 1.)]);
    let model = Model::new(vec![Pool::new("servers", 1)], vec![call]).unwrap();
    let policy = Policy::named(&model, "first-fit", &Settings::default(), &()).unwrap();
    (model, [policy])
}

/// A call of length 1.5 comes at each whole time, so one server blocks every other one.
fn calls(count: usize) -> tempfile::NamedTempFile {
    let mut text = String::from("time,duration\n");
    for time in 0..count {
        writeln!(text, "{time},1.5").unwrap();
    }
    file(text)
}

#[test]
fn a_log_that_fits_in_memory_is_parsed_once_and_a_longer_one_is_streamed() {
    let (model, policies) = one_server();
    for (count, is_streamed) in [(1000, false), (1_000_002, true)] {
        let path = calls(count);
        let log = ReplayLog::open(&path, &model, &LogOptions::default()).unwrap();
        let found = log.replay(&policies, 1, None, None, &()).unwrap();
        assert_eq!(found.policies[0].blocked, count as u64 / 2);
        assert_eq!(found.hindsight_bound.is_none(), is_streamed);
        path.as_file().set_len(0).unwrap();
        assert_eq!(log.records().unwrap().count(), if is_streamed { 0 } else { count });
    }
}

#[test]
fn decisions_are_written_from_the_split_on_and_only_by_a_whole_replay() {
    struct Interrupted;
    impl Monitor for Interrupted {
        fn interrupted(&self) -> bool {
            true
        }
    }
    let (model, policies) = one_server();
    let log = ReplayLog::open(calls(4), &model, &LogOptions::default()).unwrap();
    let split_at = Some(log.time_of_share(0.5).unwrap());
    let output = file("as it was");
    let replay = |monitor: &dyn Monitor| {
        let found = log.replay(&policies, 1, split_at, Some(output.path()), monitor).unwrap();
        (found.interrupted, std::fs::read_to_string(&output).unwrap())
    };
    assert_eq!(replay(&Interrupted), (true, "as it was".into()));
    let rows = "2,call,1.5,first-fit,true,#1\n3,call,1.5,first-fit,false,\n";
    let header = "time,request,duration,policy,admitted,pattern\n";
    assert_eq!(replay(&()), (false, format!("{header}{rows}")));
}

#[test]
fn a_rust_caller_reads_the_commands_flag_in_the_message_itself() {
    let opened = ReplayLog::open(file("a,b\n1,2\n"), &one_server().0, &LogOptions::default());
    let Err(Error::Input(fault)) = opened else { panic!("the log has no times") };
    assert!(fault.message.ends_with("; name it with --start"), "{fault}");
}
