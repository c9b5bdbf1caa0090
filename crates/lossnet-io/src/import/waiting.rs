//! Gives an imported model its terms of waiting, and holds them against the log.

use std::path::Path;

use lossnet::{
    AtClosing, Distribution, Family, Model, OptionName, Policy, Request, Settings, Waiting, option,
};

use super::imported::{Imported, RequestNames, invalid};
use super::options::length;
use super::patience::Waited;
use crate::error::{Error, Result};
use crate::log::WaitingOptions;

/// The most request types that get notes of their own.
const MOST_DESCRIBED: usize = 12;
/// A patience that rests on fewer abandonments is called rough.
const FEW_ABANDONED: f64 = 30.;
/// Two shares disagree if they differ by this much of the larger, and by this much more.
const DISAGREEMENT: (f64, f64) = (0.2, 0.01);

/// A time for a note: in seconds or minutes where the unit is known and the time is short.
fn shown(time: f64, unit: Option<f64>) -> String {
    let (value, unit) = match unit.map(|seconds| time * seconds) {
        _ if time.is_infinite() => return "inf".into(),
        Some(seconds) if seconds < 600. => (seconds, " s"),
        Some(seconds) if seconds < 36_000. => (seconds / 60., " min"),
        Some(seconds) => (seconds / 3600., " h"),
        None => (time, ""),
    };
    format!("{}{unit}", format!("{value:.2e}").parse().unwrap_or(value))
}

fn percent(share: f64) -> String {
    format!("{:.1}%", 100. * share)
}

/// The time that a flag gives to each request type. One for a named type wins over one for all.
fn times_given(
    path: &Path,
    (model, unit): (&Model, Option<f64>),
    flag: OptionName,
    given: &[(Option<String>, String)],
) -> Result<Vec<Option<f64>>> {
    let fault = |message| Error::about(path, message);
    let (mut times, names) =
        (vec![None; model.requests().len()], RequestNames::of(model.requests()));
    let (named, general): (Vec<_>, Vec<_>) = given.iter().partition(|entry| entry.0.is_some());
    for (name, text) in general.into_iter().chain(named) {
        let cure = "give a time such as 20s or 3min, or a number in the model's unit";
        let time = length(text, unit, cure)
            .map_err(|cure| fault(format!("{flag} is {text:?}; {cure}")))?;
        match name {
            None => times.fill(Some(time)),
            Some(name) => {
                let place = names.position(name);
                times[place.map_err(|message| fault(format!("{flag}: {message}")))?] = Some(time);
            }
        }
    }
    Ok(times)
}

/// Sets a type's patience from its waits, and says what there is to know of that.
fn fit_patience(waiting: &mut Waiting, seen: &Waited, family: Family, unit: Option<f64>) -> String {
    (waiting.patience, waiting.distribution) = (seen.exponential_mean(), Distribution::Exponential);
    if seen.abandoned == 0. {
        return format!(" Nobody abandoned; {} tells who did, if any.", option("abandoned"));
    }
    let rough = if seen.abandoned < FEW_ABANDONED { ", and so is rough" } else { "" };
    let basis = format!("rests on {} that abandoned{rough}", seen.abandoned);
    if let Some(estimate) = (family != Family::Exponential).then(|| seen.kaplan_meier()).flatten() {
        (waiting.distribution, waiting.patience) = estimate;
        let longest = shown(seen.waits.iter().map(|wait| wait.0).fold(0., f64::max), unit);
        return format!(
            " That is the Kaplan-Meier estimate, which {basis}. The log cannot show a patience beyond its longest wait, so all give up by {longest}."
        );
    }
    let shape = seen.change_of_rate().map_or(String::new(), |(time, ratio)| {
        let time = shown(time, unit);
        format!(" It is clearly not exponential: after {time} of waiting, requests abandon at {ratio:.2} times the rate before. {} keeps its shape.", option("distribution").with("empirical"))
    });
    format!(" The patience is taken as exponential, and {basis}.{shape}")
}

/// Gives each request type its patience and its time to be answered within. `seen` has each type's
/// waits, or is empty if none were read.
pub(super) fn add_waiting(
    imported: &mut Imported,
    path: &Path,
    (options, family): (&WaitingOptions, Family),
    seen: &[Waited],
) -> Result<()> {
    let model = &imported.model;
    let unit = model.provenance().time_unit;
    let patience = times_given(path, (model, unit), option("patience"), &options.patience)?;
    let within = times_given(path, (model, unit), option("answer-within"), &options.answer_within)?;
    let short =
        times_given(path, (model, unit), option("short-abandonment"), &options.short_abandonment)?;
    let (pooled, closes) = (Waited::pooled(seen), has_closed_period(model));
    let (mut requests, mut notes) = (model.requests().to_vec(), Vec::new());
    let names = RequestNames::of(model.requests());
    for (l, Request { name, waiting, .. }) in requests.iter_mut().enumerate() {
        // A type that cannot wait in the model that is refitted, and did not in the log, stays so.
        let stays = |seen: &&Waited| waiting.is_none() && model.has_waiting() && seen.total == 0.;
        let seen = seen.get(l).filter(|seen| seen.arrivals > 0. && !stays(seen));
        let mut fitted = String::new();
        match (patience[l], seen) {
            (Some(patience), _) => {
                waiting.get_or_insert(Waiting::new(patience)).patience = patience
            }
            (None, Some(seen)) if seen.abandoned > 0. && seen.total == 0. && pooled.total > 0. => {
                *waiting = Some(Waiting::new(pooled.exponential_mean()));
                fitted =
                    " None of its requests waited, so that is the patience of all types together."
                        .into();
            }
            (None, Some(seen)) if seen.abandoned > 0. && seen.total == 0. => {
                let message = format!(
                    "requests of {name:?} abandoned, but none waited; check {}, or give {}",
                    option("wait"),
                    option("patience")
                );
                return Err(Error::about(path, message));
            }
            (None, Some(seen)) => {
                fitted = fit_patience(waiting.get_or_insert(Waiting::new(1.)), seen, family, unit)
            }
            (None, None) => {}
        }
        let Some(waiting) = waiting else {
            if options
                .answer_within
                .iter()
                .any(|entry| entry.0.as_ref().is_some_and(|own| names.position(own) == Ok(l)))
            {
                return Err(Error::about(
                    path,
                    format!(
                        "{} names {name:?}, which does not wait; give it a {}",
                        option("answer-within"),
                        option("patience")
                    ),
                ));
            }
            notes.push(format!("{name:?} has no patience, so it never waits."));
            continue;
        };
        waiting.answer_within = within[l].or(waiting.answer_within);
        waiting.short_abandonment = short[l].or(waiting.short_abandonment);
        let usual = (closes && waiting.at_closing == AtClosing::Wait).then_some(AtClosing::Serve);
        waiting.at_closing = options.at_closing.or(usual).unwrap_or(waiting.at_closing);
        let target = waiting.answer_within.map_or(String::new(), |time| {
            format!(", and is to be answered within {}", shown(time, unit))
        });
        notes.push(format!(
            "{name:?} has a mean patience of {}{target}.{fitted}",
            shown(waiting.patience, unit)
        ));
    }
    let waits = Model::new(model.pools().to_vec(), requests).map_err(invalid(path))?;
    if !waits.has_waiting() {
        let message = format!(
            "{} is for requests that wait; give {} or {} too",
            option("answer-within"),
            option("patience"),
            option("wait")
        );
        return Err(Error::about(path, message));
    }
    imported.model = waits.with_provenance(model.provenance().clone());
    // Types that differ only in size, as batch jobs do, share one note.
    let terms = |note: &String| note.split_once("\" has ").map(|parts| parts.1.to_string());
    if notes.len() > MOST_DESCRIBED && notes.iter().all(|note| terms(note) == terms(&notes[0])) {
        notes =
            Vec::from_iter(terms(&notes[0]).map(|terms| format!("Each request type has {terms}")));
    }
    if closes && options.at_closing.is_none() {
        imported.notes.push(format!(
            "Some periods have no requests. Where a plan closes, the staff stay on to serve those who wait; {} takes drop or wait instead.",
            option("at-closing")
        ));
    }
    let more = notes.len().saturating_sub(MOST_DESCRIBED);
    imported.notes.extend(notes.into_iter().take(MOST_DESCRIBED));
    imported.notes.extend(
        (more > 0).then(|| format!("The model has the terms of {more} more request types.")),
    );
    Ok(())
}

/// Whether nothing arrives in some period of a schedule that all types share.
fn has_closed_period(model: &Model) -> bool {
    let periods = model.requests().first().map_or(0, |first| first.schedule.len());
    let is_empty = |k: usize| {
        model
            .requests()
            .iter()
            .all(|request| request.schedule.get(k).is_some_and(|own| own.rate == 0.))
    };
    (0..periods).any(is_empty)
}

/// The shares that wait and abandon by Erlang's formulas, if the model is a single steady queue.
fn closed_form(model: &Model) -> Option<[f64; 2]> {
    let [request] = model.requests() else { return None };
    (request.patterns.len() == 1 && model.is_markovian() && !model.needs_placing()).then_some(())?;
    let policy = Policy::named(model, "first-fit", &Settings::default(), &()).ok()?;
    let waits = lossnet::exact(model, &[policy], &()).ok()?.policies.pop()?.waits?;
    Some([*waits.waited.get(&request.name)?, *waits.abandonment.get(&request.name)?])
}

/// Says what the log shows of waiting, beside what the `model` gives if its capacity is the log's.
pub(super) fn compare(imported: &Imported, has_capacity: bool, seen: &[Waited]) -> Option<String> {
    let model = &imported.model;
    let sum = |part: fn(&Waited) -> f64| seen.iter().map(part).sum::<f64>();
    let arrivals = Some(sum(|seen| seen.arrivals)).filter(|&arrivals| arrivals > 0.)?;
    let logged = [sum(|seen| seen.waits.len() as f64), sum(|seen| seen.abandoned)]
        .map(|count| count / arrivals);
    let [waited, abandoned] = logged.map(percent);
    let mean = shown(sum(|seen| seen.total) / arrivals, model.provenance().time_unit);
    // A report does not tell how many waited.
    let is_report = logged[0] == 0. && sum(|seen| seen.total) > 0.;
    let waited = if is_report { String::new() } else { format!("{waited} waited and ") };
    let note =
        format!("In the log, {waited}{abandoned} abandoned, and the mean wait of all was {mean}.");
    let Some(modelled) = has_capacity.then(|| closed_form(model)).flatten().filter(|_| !is_report)
    else {
        let check = match (has_capacity, imported.records.is_empty()) {
            (false, _) => "",
            (true, true) => {
                " The model has no closed form; hold that against `lossnet simulate --policy first-fit`."
            }
            (true, false) => " `lossnet replay` shows its own waits beside those.",
        };
        return Some(note + check);
    };
    let apart = |(a, b): (f64, f64)| (a - b).abs() > DISAGREEMENT.0 * a.max(b) + DISAGREEMENT.1;
    let verdict = if logged.into_iter().zip(modelled).any(apart) {
        format!(
            " They disagree: check the capacity, and whether it or the arrivals vary with the time, which {} fits.",
            option("cycle")
        )
    } else {
        String::new()
    };
    let [waited, abandoned] = modelled.map(percent);
    Some(format!("{note} In the model, {waited} wait and {abandoned} abandon.{verdict}"))
}
