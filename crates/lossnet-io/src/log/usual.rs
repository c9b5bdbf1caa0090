//! The usual names of a log's columns, in the form that `key` gives them.
//!
//! A name in a rarer list counts only if none of the first list is there.

#[rustfmt::skip]
pub(crate) const STARTS: &[&str] = &[
    "time", "start", "starttime", "startdate", "datestart", "timestart", "started", "startedat",
    "begin", "arrival", "arrivaltime", "arrived", "arrivedat", "creationtime", "created",
    "createdat", "submit", "submittime", "submitted", "timestamp", "datetime", "date", "admitted",
    "admission", "admittime", "admissiondate", "callstart",
];
#[rustfmt::skip]
pub(super) const RARER_STARTS: &[&str] = &[
    "arrivaldate", "admitdate", "checkin", "checkindate", "checkintime", "begintime", "calldate",
    "startdatetime", "starttimestamp", "startat", "intime", "timein", "entry", "entrytime",
    "plugin", "startplugin", "connectiontime", "interval", "intervalstart", "period", "periodstart",
    "halfhour", "clock", "timeofday", "submissiontime", "creationtimestamp",
];
#[rustfmt::skip]
pub(super) const ENDS: &[&str] = &[
    "end", "endtime", "enddate", "dateend", "timeend", "ended", "endedat", "stop", "stoptime",
    "finish", "finishtime", "finished", "finishedat", "departure", "departuretime", "deletiontime",
    "completed", "completedat", "discharged", "discharge", "dischtime", "dischargedate", "callend",
];
#[rustfmt::skip]
pub(super) const RARER_ENDS: &[&str] = &[
    "departuredate", "dischargetime", "checkout", "checkoutdate", "checkouttime", "enddatetime",
    "endtimestamp", "endat", "outtime", "timeout", "exit", "exittime", "plugout", "endplugout",
    "disconnecttime", "completiontime",
];
#[rustfmt::skip]
pub(crate) const DURATIONS: &[&str] = &[
    "duration", "holding", "holdingtime", "meanholding", "servicetime", "handletime", "talktime",
    "runtime", "elapsed", "stay", "lengthofstay", "los",
];
pub(super) const RARER_DURATIONS: &[&str] =
    &["nights", "callduration", "handlingtime", "elapsedraw"];
/// The mean duration in a report by interval.
#[rustfmt::skip]
pub(super) const MEAN_DURATIONS: &[&str] = &[
    "aht", "avghandletime", "averagehandletime", "meanhandletime", "avghandlingtime",
    "averagehandlingtime", "meanhandlingtime", "avghandle", "avgduration", "averageduration",
    "meanduration",
];
/// The number of requests in a report by interval. Those answered leave out the ones that were lost.
#[rustfmt::skip]
pub(super) const COUNTS: [&[&str]; 3] = [
    &["offered", "callsoffered", "offeredcalls", "contactsoffered", "incomingcalls", "callsreceived"],
    &["calls", "totalcalls", "ncalls", "numcalls", "numberofcalls", "callcount", "callvolume", "contacts", "arrivals", "count"],
    &["volume", "answered", "callsanswered", "answeredcalls", "handled", "callshandled", "acdcalls"],
];
#[rustfmt::skip]
pub(super) const REQUESTS: &[&str] = &[
    "request", "type", "requesttype", "calltype", "jobtype", "class", "kind", "category", "skill",
];
/// The time of day that goes with a date.
pub(super) const CLOCKS: &[&str] =
    &["time", "clock", "timeofday", "hour", "interval", "period", "halfhour"];
/// The column by which a written log marks requests that were running when it began.
pub(crate) const UNDERWAY: &str = "underway";
/// The column by which it marks those that never started, and the cells that say so there, or in the
/// `state` of the service's history.
pub(super) const ABANDONED: &str = "abandoned";
pub(super) const UNSTARTED_STATES: &[&str] =
    &["true", "yes", "1", "abandoned", "cancelled", "waiting"];
pub(super) const TIME_LIMITS: &[&str] = &["timelimit", "timelimitraw", "requestedtime"];
/// What Slurm writes for a job with no limit of its own.
pub(super) const NO_LIMITS: &[&str] = &["unlimited", "partitionlimit", "invalid"];
pub(super) const USERS: &[&str] = &["user", "username", "userid", "uid"];
