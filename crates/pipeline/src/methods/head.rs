//! What is said of the head: its tissues, its map, its mesh and its conductivities.

use aldini_fault::Result;
use serde_json::Value;

use super::phrase::{Form, Phrase, phrase};
use super::references::{FONOV, GULLMAR, TUCH};
use super::run::{Account, Run, given, items};
use crate::stage_name::StageName::{Import, Mesh, Register, Resistivity, Segment};

pub(super) fn describe(run: &Run, account: &mut Account) -> Result<()> {
    let summary = run.json(Import, "summary.json")?;
    if run.has(Segment) || run.has(Import) {
        account.say("anatomy", anatomy(run));
    }
    let holes = &summary["skull_holes"];
    if holes["closed_with_mm3"].as_f64() > Some(0.0) {
        let area = Form::Digits(2).of(holes["area_mm2"].as_f64().map(|mm2| mm2 / 100.0));
        account.say("holes", phrase!["Holes in the skull (", area, " cm² in all) were closed before meshing."]);
    }
    if run.has(Register) {
        account.say("map", map(run)?);
    }
    if run.has(Mesh) {
        account.say("mesh", mesh(run)?);
    }
    if run.has(Resistivity) {
        conductivities(run, items(&summary["tissues"]), account);
    }
    Ok(())
}

/// A tissue as a paper would name it.
pub(super) fn tissue_name(name: &Value) -> String {
    match name.as_str().unwrap_or_default() {
        name @ ("grey" | "gray" | "white") => format!("{name} matter"),
        "csf" => "cerebrospinal fluid".to_owned(),
        name => name.replace('_', " "),
    }
}

fn anatomy(run: &Run) -> Phrase {
    let anatomy = &run.settings["anatomy"];
    if run.has(Segment) {
        let priors = match given(&anatomy["prior"]) {
            Some(_) => phrase!["supplied tissue probability maps"],
            None => phrase!["the priors of the ICBM 152 template", &FONOV],
        };
        return phrase![
            "The T1-weighted scan was corrected for its bias field and segmented, the brain by a Gaussian mixture under ",
            priors,
            ", and the skull and scalp as closed layers around it."
        ];
    }
    let of_tissues = |key: &str| items(&run.settings["tissue"]).iter().any(|tissue| !items(&tissue[key]).is_empty());
    let sources = [
        (given(&anatomy["volume"]).is_some(), "label image"),
        (given(&anatomy["probabilities"]).is_some() || of_tissues("probability"), "probability maps"),
        (of_tissues("surfaces"), "surfaces"),
        (given(&anatomy["mesh"]).is_some(), "tetrahedral mesh"),
    ];
    let used = sources.into_iter().filter_map(|(is_used, source)| is_used.then_some(source));
    phrase!["The tissues were taken from the supplied ", Phrase::all(used), "."]
}

fn map(run: &Run) -> Result<Phrase> {
    let quality = run.json(Register, "quality.json")?;
    if quality.is_null() {
        return Ok(phrase!["The head was taken to lie in MNI space as it was."]);
    }
    let how = match given(&run.settings["anatomy"]["warps"]) {
        Some(_) => " by supplied deformation fields",
        None => " by an affine map and a cubic B-spline deformation of its tissues",
    };
    Ok(phrase![
        "The head was registered to the ICBM 152 nonlinear 2009 template",
        &FONOV,
        how,
        " (correlation with the template's tissues ",
        Form::Digits(2).of(quality["fit"].as_f64()),
        ")."
    ])
}

fn mesh(run: &Run) -> Result<Phrase> {
    let quality = run.json(Mesh, "quality.json")?;
    let [elements, nodes] = ["elements", "nodes"].map(|key| Form::Count.of(quality[key].as_f64()));
    let counts = phrase![elements, " linear tetrahedra and ", nodes, " nodes"];
    if given(&run.settings["anatomy"]["mesh"]).is_some() {
        return Ok(phrase!["The mesh had ", counts, "."]);
    }
    let edge = quality["median_interface_edge_mm"]
        .as_f64()
        .map(|mm| phrase![" (median edge on interfaces ", Form::Digits(2).of(mm), " mm)"]);
    let resolution = &run.settings["mesh"]["resolution_mm"];
    Ok(phrase!["The head was meshed at a resolution of ", resolution, " mm", edge, ", which gave ", counts, "."])
}

fn conductivities(run: &Run, tissues: &[Value], account: &mut Account) {
    let solved = tissues.iter().zip(items(run.ingredient(Resistivity, "tissue.conductivity")));
    let present = solved.filter(|(tissue, _)| tissue["volume_mm3"].as_f64() > Some(0.0));
    let (conductors, insulators): (Vec<_>, Vec<_>) = present.partition(|(_, sigma)| sigma.as_f64() > Some(0.0));
    let entries = || items(&run.settings["tissue"]).iter();
    let with_tensors: Vec<&Value> = entries().filter(|entry| given(&entry["tensors"]).is_some()).collect();
    let each = conductors.iter().map(|(tissue, sigma)| phrase![tissue_name(&tissue["name"]), " ", *sigma]);
    let insulators = (!insulators.is_empty()).then(|| {
        phrase![
            "; ",
            Phrase::all(insulators.iter().map(|(tissue, _)| tissue_name(&tissue["name"]))),
            " did not conduct"
        ]
    });
    let start =
        if with_tensors.is_empty() { "The conductivities were isotropic" } else { "The scalar conductivities were" };
    account.say("conductivities", phrase![start, ", in S/m: ", Phrase::all(each), insulators, "."]);

    for entry in with_tensors {
        let name = tissue_name(&entry["name"]);
        let how = match entry["anisotropy"].as_str() {
            Some("direct") => phrase!["anisotropic, with the diffusion tensors scaled by one fitted factor", &TUCH],
            Some("mean") => phrase![
                "isotropic, with the geometric mean of the diffusion tensors scaled by one fitted factor",
                &TUCH
            ],
            _ => phrase![
                "anisotropic, with the diffusion tensors normalised to the volume of its scalar conductivity",
                &GULLMAR
            ],
        };
        account.say(format!("tensors {name}"), phrase!["The conductivity of ", name, " was ", how, "."]);
    }
}
