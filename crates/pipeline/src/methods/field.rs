//! What is said of the solve, of the field's recovery and of its error.

use aldini_fault::Result;

use super::head::tissue_name;
use super::phrase::{Form, Phrase, phrase};
use super::references::{SOMERSALO, VANEK};
use super::run::{Account, Run, given, items};
use crate::stage_name::StageName::{Leadfield, Resistivity};

pub(super) fn describe(run: &Run, account: &mut Account) -> Result<()> {
    let leadfield = &run.settings["leadfield"];
    if let Some(stored) = given(&leadfield["stored"]) {
        let sentence = match items(stored).len() {
            1 => phrase!["A supplied lead field took the place of a head model."],
            count => phrase![
                "The supplied lead fields of ",
                Form::Count.of(count as f64),
                " heads took the place of a head model."
            ],
        };
        account.say("solver", sentence);
    }
    if !run.has(Resistivity) {
        return Ok(());
    }
    let tolerance = run.json(Resistivity, "convergence.json")?["tolerance"].as_f64().unwrap_or(f64::NAN);
    account.say(
        "solver",
        phrase![
            "The quasi-static potential was solved for with the complete electrode model",
            &SOMERSALO,
            ", by conjugate gradients with smoothed-aggregation algebraic multigrid",
            &VANEK,
            format!(" to a relative residual of at most {}.", power_of_ten(tolerance)),
        ],
    );
    account.say("recovery", recovery(run));

    let error = run.json(Leadfield, "accuracy.json")?["relative_error"].as_f64();
    let sentence = match error {
        Some(share) => phrase![
            "The estimated discretisation error of the field was ",
            Form::Digits(2).of(100.0 * share),
            "% (the relative L2 error over the sample points, as the median over the electrodes)."
        ],
        None => phrase!["The discretisation error was not estimated."],
    };
    account.say("error", sentence);
    Ok(())
}

fn recovery(run: &Run) -> Phrase {
    match run.settings["leadfield"]["recovery"].as_str() {
        None | Some("average") => phrase![
            "The electric field was recovered within each tissue by averaging the elements' fields at the nodes by volume."
        ],
        Some(_) => phrase![
            "The electric field was recovered within each tissue as the gradient of a quadratic fitted to the nearby potentials."
        ],
    }
}

/// Where the lead field was taken.
pub(super) fn sample(run: &Run) -> Phrase {
    let leadfield = &run.settings["leadfield"];
    let tissue = tissue_name(&leadfield["tissue"]);
    match (leadfield["points"].as_f64(), given(&leadfield["surface"])) {
        _ if given(&leadfield["stored"]).is_some() => phrase!["the points of the lead field"],
        (None, _) => phrase!["supplied points in the ", tissue],
        (Some(count), None) => phrase![Form::Count.of(count), " random points in the ", tissue],
        (Some(count), Some(surface)) => {
            let whose = if surface.is_string() { "the extracted" } else { "the supplied" };
            phrase![Form::Count.of(count), " random points on ", whose, " middle surface of the cortex"]
        }
    }
}

/// The next power of ten at or above a number below 1.
fn power_of_ten(value: f64) -> String {
    let digits = ((1e-9 - value.log10()).floor() as u32).to_string();
    let raised = digits.chars().filter_map(|digit| "⁰¹²³⁴⁵⁶⁷⁸⁹".chars().nth(digit.to_digit(10)? as usize));
    format!("10⁻{}", String::from_iter(raised))
}
