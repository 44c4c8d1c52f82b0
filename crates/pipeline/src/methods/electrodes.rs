//! What is said of the electrodes.

use aldini_fault::{Blame, Result};
use aldini_formats::electrodes::read_placed;
use aldini_inputs::stored::TABLE;
use serde_json::{Value, json};

use super::phrase::{Form, Phrase, phrase};
use super::references::OOSTENVELD;
use super::run::{Account, Run, given, items};
use crate::stage_name::StageName::Electrodes;

/// More electrodes of one design are counted rather than named.
const MOST_NAMED: usize = 6;

/// `more` are those that protocols put on the head, as `simulation.json` has them.
pub(super) fn describe(run: &Run, more: &[Value], account: &mut Account) -> Result<()> {
    let Some(table) = run.bytes(Electrodes, TABLE)? else { return Ok(()) };
    let (rows, fits) = (read_placed(&table).blame(TABLE)?.value, run.json(Electrodes, "placement.json")?);
    let placed = items(&fits["electrodes"]).iter().zip(rows).map(|(fit, row)| {
        json!({ "name": fit["name"], "shape": fit["shape"], "layers": fit["layers"], "impedance_ohm": row.impedance })
    });
    let mut all: Vec<Value> = placed.collect();
    for electrode in more {
        if all.iter().all(|known| known["name"] != electrode["name"]) {
            all.push(electrode.clone());
        }
    }

    let settings = &run.settings["electrodes"];
    let own = |electrode: &Value| {
        let name = electrode["name"].as_str().unwrap_or_default();
        let mut each = settings["each"].as_object().into_iter().flatten();
        each.find(|(key, _)| key.trim().eq_ignore_ascii_case(name)).map_or(&Value::Null, |(_, own)| own)
    };
    positions(settings, account);
    for electrode in &all {
        let name = &electrode["name"];
        let sentence = own_place(own(electrode)).map(|place| phrase!["The electrode ", name, place, "."]);
        sentence.into_iter().for_each(|sentence| account.say(format!("place {name}"), sentence));
    }

    let mut designs: Vec<(Phrase, Vec<&Value>)> = Vec::new();
    for electrode in all.iter().filter(|electrode| own(electrode)["shoulder"] != true) {
        let design = design(electrode);
        match designs.iter_mut().find(|(known, _)| *known == design) {
            Some((_, names)) => names.push(&electrode["name"]),
            None => designs.push((design, vec![&electrode["name"]])),
        }
    }
    for (index, (design, names)) in designs.into_iter().enumerate() {
        let who = match names.len() {
            1 => phrase!["The electrode ", names[0]],
            ..=MOST_NAMED => phrase!["Each of the electrodes ", Phrase::all(names)],
            count => phrase!["Each of ", Form::Count.of(count as f64), " electrodes"],
        };
        account.say(format!("design {index}"), phrase![who, " was ", design, "."]);
    }
    Ok(())
}

fn positions(settings: &Value, account: &mut Account) {
    let fiducials = match given(&settings["fiducials"]) {
        Some(_) => "the supplied fiducials",
        None => "fiducials carried over from the template",
    };
    let sentence = if let Some(cap) = settings["cap"].as_str() {
        let system = cap.split('/').next().unwrap_or(cap);
        phrase![
            "The sites of the ",
            system,
            " system",
            &OOSTENVELD,
            " were measured out on the scalp from ",
            fiducials,
            "."
        ]
    } else if given(&settings["file"]).is_some() {
        phrase!["Electrode positions were taken from a supplied file and projected onto the scalp."]
    } else {
        return;
    };
    account.say("positions", sentence);
}

/// "(−38, 44, 26)".
pub(super) fn triple(value: &Value) -> Phrase {
    phrase!["(", Phrase::list(items(value), ", "), ")"]
}

/// How an electrode left its site, if it did.
fn own_place(own: &Value) -> Option<Phrase> {
    if own["shoulder"] == true {
        return Some(phrase![" stood for a return on the shoulder, as a contact over the whole cut through the neck"]);
    }
    let places = [
        given(&own["position_mm"]).map(|mm| phrase![" was placed on the scalp nearest to ", triple(mm), " mm"]),
        given(&own["position_mni"]).map(|mm| phrase![" was placed on the scalp nearest to MNI ", triple(mm)]),
        given(&own["from"]).map(|site| phrase![" was placed at ", site]),
        given(&own["over"]).map(|target| phrase![" was placed over the target “", target, "”"]),
        given(&own["offset_mm"])
            .map(|mm| phrase![" was moved along the scalp by ", triple(mm), " mm to the right and the front"]),
        given(&own["ring"])
            .map(|ring| phrase![" had a ring of ", &ring["count"], " electrodes ", &ring["radius_mm"], " mm from it"]),
    ];
    places.iter().any(Option::is_some).then(|| Phrase::list(places.into_iter().flatten(), " and"))
}

fn design(electrode: &Value) -> Phrase {
    let (shape, across) = (&electrode["shape"], |radius: &Value| Form::Plain.of(radius.as_f64().map(|mm| 2.0 * mm)));
    let outline = if let Some(disc) = given(&shape["disc"]) {
        phrase!["a disc of ", across(&disc["radius"]), " mm diameter"]
    } else if let Some(ring) = given(&shape["ring"]) {
        phrase![
            "a ring of ",
            across(&ring["inner_radius"]),
            " mm inner and ",
            across(&ring["outer_radius"]),
            " mm outer diameter"
        ]
    } else {
        let pad = &shape["rectangle"];
        let turn = given(&pad["rotation_deg"])
            .filter(|deg| deg.as_f64() != Some(0.0))
            .map(|deg| phrase![", turned by ", deg, "°,"]);
        phrase!["a pad of ", &pad["width"], " × ", &pad["height"], " mm", turn]
    };
    let (layers, ohms) = (items(&electrode["layers"]), &electrode["impedance_ohm"]);
    if layers.is_empty() {
        return phrase![outline, " with a contact impedance of ", ohms, " Ω"];
    }
    let each = layers.iter().map(|layer| phrase![&layer["thickness_mm"], " mm at ", &layer["conductivity"], " S/m"]);
    let made = if layers.len() == 1 {
        " with a conducting layer of "
    } else {
        " with conducting layers of, from the skin outwards, "
    };
    phrase![outline, made, Phrase::all(each), ", whose top face was contacted through ", ohms, " Ω"]
}
