//! What is said of the places, and of the montages that were found for them.

use aldini_fault::Result;
use serde_json::Value;

use super::electrodes::triple;
use super::field::sample;
use super::head::tissue_name;
use super::phrase::{Form, Phrase, phrase};
use super::references::{GALAZ_PRIETO, GROSSMAN, SCHAEFER};
use super::run::{Account, Run, given, items};
use crate::stage_name::StageName::Optimize;

/// More places of one kind are counted rather than described.
const MOST_PLACES: usize = 8;

pub(super) fn places(run: &Run, account: &mut Account) {
    let settings = &run.settings;
    for (kind, all) in
        [("target", &settings["target"]), ("region", &settings["region"])].map(|(kind, all)| (kind, items(all)))
    {
        if all.len() > MOST_PLACES {
            account.say(kind, phrase!["The study had ", Form::Count.of(all.len() as f64), " ", kind, "s."]);
            continue;
        }
        for one in all {
            let direction = (kind == "target" && run.has(Optimize)).then(|| direction(one));
            let sentence = phrase!["The ", kind, " “", &one["name"], "” was ", place(run, one), direction, "."];
            account.say(format!("{kind} {}", one["name"]), sentence);
        }
    }
}

fn place(run: &Run, section: &Value) -> Phrase {
    let centre = given(&section["position_mni"]).map(|mni| phrase!["MNI ", triple(mni)]);
    let centre = centre.or(given(&section["position_mm"]).map(|mm| phrase![triple(mm), " mm in the head's frame"]));
    match (centre, given(&section["radius_mm"]), items(&section["region"])) {
        (Some(centre), Some(radius), _) => phrase!["a ball of ", radius, " mm radius at ", centre],
        (Some(centre), None, _) => phrase!["a point at ", centre],
        (None, _, []) => phrase!["a supplied mask", given(&section["mask_mni"]).map(|_| phrase![" in MNI space"])],
        (None, _, names) if given(&run.settings["anatomy"]["atlas"]).is_some() => {
            phrase![Phrase::all(names), " of the supplied atlas"]
        }
        (None, _, names) => {
            phrase![Phrase::all(names), " of the parcellation with 400 parcels in 17 networks", &SCHAEFER]
        }
    }
}

fn direction(target: &Value) -> Phrase {
    let way = match (given(&target["direction_mni"]), &target["direction"]) {
        (Some(mni), _) => phrase!["along ", triple(mni), " in MNI space"],
        (None, vector @ Value::Array(_)) => phrase!["along ", triple(vector)],
        (None, word) if word == "any" => phrase!["in any direction"],
        _ => phrase!["along the normal into the cortex"],
    };
    let own = threshold(target).map(|threshold| phrase![" and a threshold of ", threshold]);
    phrase![", with the field wanted ", way, own]
}

fn threshold(section: &Value) -> Option<Phrase> {
    let field = given(&section["min_field_v_m"]).map(|field| phrase![field, " V/m"]);
    field.or(given(&section["min_gamma"]).map(|density| phrase![density, " A/m²"]))
}

pub(super) fn optimisation(run: &Run, account: &mut Account) -> Result<()> {
    let (settings, results) = (&run.settings["optimize"], run.json(Optimize, "results.json")?);
    let montages = items(&results["montages"]);
    if montages.is_empty() {
        return Ok(());
    }
    let has = |key: &str, value: &str| montages.iter().any(|montage| montage[key] == value);
    let focal = phrase!["for the greatest focality at an intensity of at least ", threshold(settings)];
    let cases = [has("case", "A").then_some(focal), has("case", "B").then(|| phrase!["for the greatest intensity"])];
    let mut channels: Vec<u64> = montages.iter().filter_map(|montage| montage["channels"].as_u64()).collect();
    channels.sort_unstable();
    channels.dedup();
    let channels = Phrase::list(channels.into_iter().map(|count| Form::Count.of(count as f64)), " or ");
    account.say(
        "aim",
        phrase![
            "Montages of at most ",
            channels,
            " electrodes were optimised ",
            Phrase::all(cases.into_iter().flatten()),
            ", with at most ",
            Form::Plain.of(settings["dose_ma"].as_f64().map(|dose| dose / 2.0)),
            " mA in total and ",
            &settings["max_channel_ma"],
            " mA in one electrode, and rounded to steps of ",
            &settings["step_ma"],
            " mA."
        ],
    );
    let elsewhere = match settings["nuisance"].as_str() {
        Some("volume") => phrase!["the volume of the ", tissue_name(&run.settings["leadfield"]["tissue"])],
        _ => sample(run),
    };
    let focality = "Focality was the intensity along the wanted direction over the root mean square of the field's components \
        outside the target, taken over ";
    let of_envelope = "For temporal interference, intensity was the envelope's amplitude along the wanted direction, and \
        focality that over the root mean square of the greatest envelope outside the target, taken over ";
    if montages.iter().any(|montage| montage["method"] != "ti") {
        account.say("focality", phrase![focality, elsewhere, "."]);
    }
    if has("method", "ti") {
        account.say("envelope", phrase![of_envelope, sample(run), "."]);
    }
    limits(run, settings).into_iter().for_each(|sentence| account.say("limits", sentence));

    let fits = [("l1l1", "L1L1"), ("l1l2", "L1L2"), ("tls", "Tikhonov-regularised least-squares")];
    let fits: Vec<&str> = fits.into_iter().filter(|(name, _)| has("method", name)).map(|(_, words)| words).collect();
    let levels = &settings["lattice"]["levels"];
    let gaps =
        montages.iter().filter(|montage| montage["method"] == "optimal").filter_map(|montage| montage["gap"].as_f64());
    let gap = gaps.reduce(f64::max).map(|gap| Form::Plain.of((1e4 * gap).ceil().max(1.0) / 100.0));
    let methods = [
        (!fits.is_empty()).then(|| {
            phrase![
                "by ",
                Phrase::all(fits),
                " fitting over a lattice of ",
                levels,
                " × ",
                levels,
                " parameters",
                &GALAZ_PRIETO
            ]
        }),
        has("method", "optimal").then(|| {
            phrase!["by branch and bound", gap.map(|gap| phrase![", proven within ", gap, "% of the optimum"])]
        }),
        has("method", "ti").then(|| {
            let of_ti = || montages.iter().filter(|montage| montage["method"] == "ti");
            let gaps = of_ti().filter(|montage| montage["channels"] == 4).filter_map(|montage| montage["gap"].as_f64());
            let pairs = gaps.reduce(f64::max).map(|gap| Form::Plain.of((1e4 * gap).ceil().max(1.0) / 100.0));
            let searches = [
                pairs.map(|gap| {
                    phrase!["two pairs by an exhaustive bounded search, proven within ", gap, "% of the best"]
                }),
                of_ti()
                    .any(|montage| montage["channels"] != 4)
                    .then(|| phrase!["two arrays by a local search, not proven optimal"]),
            ];
            phrase![
                "for temporal interference",
                &GROSSMAN,
                " (",
                Phrase::list(searches.into_iter().flatten(), "; "),
                ")"
            ]
        }),
    ];
    account.say(
        "methods",
        phrase!["The currents were found ", Phrase::list(methods.into_iter().flatten(), ", and "), "."],
    );
    let is_short = |montage: &&Value| given(&montage["rounded"]["status"]).unwrap_or(&montage["status"]) != "ok";
    if let short @ 1.. = montages.iter().filter(is_short).count() {
        let [short, all] = [short, montages.iter().filter(|montage| montage["case"] == "A").count()]
            .map(|count| Form::Count.of(count as f64));
        account.say("short", phrase!["Of the ", all, " montages of case A, ", short, " did not reach the threshold."]);
    }
    if montages.iter().any(|montage| given(&montage["placement"]).is_some()) {
        account.say(
            "free",
            phrase!["The electrodes were then free to leave the cap's sites, and were moved along the scalp."],
        );
    }
    if let heads @ [_, _, ..] = items(&montages[0]["heads"]) {
        let rule = " head models at once, with the intensity as the least of theirs.";
        account.say("heads", phrase!["Each montage served ", Form::Count.of(heads.len() as f64), rule]);
    }
    Ok(())
}

fn limits(run: &Run, settings: &Value) -> Option<Phrase> {
    let avoided = items(&settings["avoid"]).iter().map(|avoid| {
        let rules = [
            given(&avoid["weight"]).map(|weight| phrase!["a weight of ", weight]),
            given(&avoid["max_field_v_m"]).map(|field| phrase!["a ceiling of ", field, " V/m"]),
            given(&avoid["max_density_a_m2"]).map(|density| phrase!["a ceiling of ", density, " A/m²"]),
        ];
        let rules = if rules.iter().any(Option::is_some) {
            Phrase::all(rules.into_iter().flatten())
        } else {
            phrase!["a weight"]
        };
        phrase![rules, " on the field in “", &avoid["name"], "” (", place(run, avoid), ")"]
    });
    let own =
        settings["limits_ma"].as_object().into_iter().flatten().map(|(name, ma)| phrase![ma, " mA at ", name.as_str()]);
    let excluded = Some(items(&settings["exclude"])).filter(|names| !names.is_empty());
    let others = [
        given(&settings["max_angle_deg"])
            .map(|deg| phrase!["at most ", deg, "° between the field and the wanted direction"]),
        settings["min_channel_ma"]
            .as_f64()
            .filter(|ma| *ma > 0.0)
            .map(|ma| phrase!["at least ", Form::Plain.of(ma), " mA in an active electrode"]),
        excluded.map(|names| phrase!["no current at ", Phrase::list(names, " or ")]),
    ];
    let all: Vec<Phrase> = avoided.chain(own).chain(others.into_iter().flatten()).collect();
    (!all.is_empty()).then(|| phrase!["The search also kept to ", Phrase::all(all), "."])
}

pub(super) fn uncertainty(run: &Run, account: &mut Account) {
    let Some(settings) = given(&run.settings["uncertainty"]) else { return };
    let ranges = items(&run.settings["tissue"]).iter().filter_map(|tissue| {
        let range = given(&tissue["conductivity_range"])?;
        Some(phrase![tissue_name(&tissue["name"]), " from ", &range[0], " to ", &range[1], " S/m"])
    });
    let distribution = if settings["distribution"] == "beta" { "Beta(3, 3)" } else { "uniform" };
    account.say(
        "uncertainty",
        phrase![
            "The uncertainty of the field at the targets was found with a reduced-basis surrogate, for independent ",
            distribution,
            " conductivities: ",
            Phrase::all(ranges),
            "."
        ],
    );
}
