use lossnet::Record;
use lossnet_io::{
    DateOrder, Imported, LogImportOptions, LogOptions, ReplayLog, import_log, write_log,
};
use proptest::prelude::*;

use crate::{assert_refused, file, sample, seeded, spliced};

const CLEAN: &str = "start,type,duration_min,reward
2024-03-13 09:00,café,30,1.5
2024-03-13 08:00,sales,90,1200
2024-03-13 10:00,sales,,800
2024-03-13 11:00,café,60,2.5
";

fn options() -> LogImportOptions {
    let mut options = LogImportOptions::default();
    options.capacity = Some(3);
    options
}

fn import(content: impl AsRef<[u8]>) -> lossnet_io::Result<Imported> {
    import_log(file(content), &options())
}

#[test]
fn rates_holding_times_and_rewards_are_fitted_with_the_running_request_censored() {
    let found = import(CLEAN).unwrap();
    let fitted: Vec<_> = found
        .model
        .requests()
        .iter()
        .map(|r| (r.name.as_str(), r.rate, r.patterns[0].mean_holding, r.reward))
        .collect();
    // The span is 3 hours and one gap. Sales hold 1.5 hours, and 2 more up to the log's end at 12.
    assert_eq!(fitted, [("café", 0.5, 0.75, 2.), ("sales", 0.5, 3.5, 1000.)]);
    assert_eq!(found.records[2], Record::new(10., 1, None).with_reward(Some(800.)));
}

#[test]
fn every_way_of_saving_it_gives_the_same() {
    let german = CLEAN
        .replace(',', ";")
        .replace('.', ",")
        .replace("1200", "1.200")
        .replace("2024-03-13", "13.03.2024");
    let saved: Vec<Vec<u8>> = vec![
        format!("\u{feff}{}", CLEAN.replace('\n', "\r\n")).into(),
        format!("\u{feff}{}", CLEAN.replace(',', "\t"))
            .encode_utf16()
            .flat_map(u16::to_le_bytes)
            .collect(),
        format!("sep=;\n{german}").chars().map(|c| c as u8).collect(),
        german.replace('\n', "\r").into(),
        format!(
            "Calls, March,,\nExported:,2024-04-01,,\n,,,\n{}",
            CLEAN.replace('\n', "\n\n,,,\n")
        )
        .into(),
        CLEAN
            .replace(',', " , ")
            .replace("start", " START")
            .replace("duration_min", "Duration (min)")
            .replace("11:00 , café", "11:00 , CAFÉ")
            .into(),
        CLEAN
            .replace("2024-03-13", "3/13/24")
            .replace(":00,", ":00 AM,")
            .replace("1200", "\"$1,200\"")
            .into(),
        CLEAN
            .replace("_min", "")
            .replace(",30,", ",0:30:00,")
            .replace(",90,", ",1h 30m,")
            .replace(",60,", ",PT1H,")
            .replace(",,", ",NULL,")
            .into(),
        std::fs::read(sample("calls.xlsx")).unwrap(),
    ];
    let clean = import(CLEAN).unwrap();
    for (k, bytes) in saved.iter().enumerate() {
        let found = import(bytes).unwrap_or_else(|error| panic!("{k}: {error}"));
        assert!(
            found.model == clean.model && found.records == clean.records,
            "{k}: {:?}",
            found.records
        );
    }
}

#[test]
fn what_is_ambiguous_names_the_flag_that_settles_it() {
    let unclear = CLEAN.replace("2024-03-13", "03/04/2024");
    assert_refused(import(&unclear), &[":2:", "03/04/2024", "--date-order"]);
    let mut settled = options();
    settled.history.log.table.date_order = Some(DateOrder::MonthFirst);
    assert_eq!(import_log(file(&unclear), &settled).unwrap().model, import(CLEAN).unwrap().model);
    assert_refused(import("time;duration\n1;1.500\n2;3"), &[":2:", "1.5 or 1500", "--decimal"]);
    assert_refused(import(CLEAN.replace("_min", "")), &["--duration-unit"]);
    assert_refused(import("start,arrival,end\n1,1,2"), &["--start"]);
    assert_refused(import("time,duration\n\n1,2,5\n"), &[":3:", "more cells"]);
    assert_refused(import("time,type,duration\n1,a,2\n2,\"b,2\n3,a,2\n"), &[":3:", "quote"]);
    assert_refused(import_log(file(CLEAN), &LogImportOptions::default()), &["--capacity"]);
}

#[test]
fn skipped_rows_are_counted_with_their_reasons() {
    let found = import("start,end\n1,2\n2,1\n3,5\nsoon,7\n4,9\n6,5\n7,8\n").unwrap();
    assert_eq!((found.source["requests"], found.source["skipped"]), (4., 3.));
    let notes = found.notes.concat();
    assert!(
        notes.contains("Skipped 2 of 7") && notes.contains(":3:") && notes.contains("\"soon\""),
        "{notes}"
    );
}

#[test]
fn a_written_log_reads_back_and_one_out_of_order_is_sorted_stably() {
    let (found, written) = (import(CLEAN.replace("sales", "=1+1")).unwrap(), file(""));
    write_log(&written, &found.model, &found.records).unwrap();
    assert!(std::fs::read_to_string(&written).unwrap().contains(",'=1+1,"));
    let read = |path: &std::path::Path| {
        ReplayLog::open(path, &found.model, &LogOptions::default())?
            .records()?
            .collect::<lossnet_io::Result<Vec<_>>>()
    };
    assert_eq!(read(written.path()).unwrap(), found.records);
    let shuffled =
        read(file("time,request,duration\n5,café,1\n2,café,2\n5,café,3\n2,café,4").path()).unwrap();
    assert_eq!(
        shuffled.iter().map(|record| record.duration.unwrap()).collect::<Vec<_>>(),
        [2., 4., 1., 3.]
    );
    assert_refused(
        read(file("time,request,duration\n5,cafe,1").path()),
        &[":2:", "did you mean \"café\""],
    );
}

proptest! {
    #![proptest_config(seeded(2000))]

    #[test]
    fn in_a_damaged_log_every_row_is_fitted_or_counted_as_skipped(at in 0..500usize, cut in 0..9usize, put in "[ -~\nü]{0,3}") {
        if let Ok(found) = import(spliced(CLEAN, at, cut, &put)) {
            prop_assert_eq!(found.source["rows"], found.records.len() as f64 + found.source["skipped"]);
        }
    }
}

#[test]
fn dates_beside_a_model_need_its_unit_of_time() {
    let mut refit = LogImportOptions::default();
    refit.model = Some(import(CLEAN).unwrap().model);
    let error = import_log(file(CLEAN), &refit).map(drop).unwrap_err();
    assert!(error.to_string().contains("--time-unit"));
    refit.history.log.time_unit = "h".parse().ok();
    assert_eq!(Some(import_log(file(CLEAN), &refit).unwrap().model), refit.model);
}
