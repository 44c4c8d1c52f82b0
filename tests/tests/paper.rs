//! `aldini figure` and `aldini methods`.

use aldini_tests::{Outcome, Study, tree};

const FIGURES: &str = "out/study/figures";

fn figure(study: &Study, flags: &[&str]) -> Outcome {
    study.aldini(&[&["figure", "study.toml", "--dpi", "60"], flags].concat())
}

/// The words of an SVG file, in order.
fn words(study: &Study, file: &str) -> Vec<String> {
    let text = study.text(file);
    text.split("</text>").filter_map(|before| Some(before.rsplit_once("\">")?.1.to_owned())).collect()
}

/// The number at the upper end of the colour bar.
fn top(study: &Study, file: &str) -> f64 {
    words(study, file).iter().filter_map(|word| word.parse().ok()).fold(0.0, f64::max)
}

#[test]
fn figures_follow_the_currents_and_are_the_same_bytes_on_any_threads() {
    let study = Study::sphere();
    figure(&study, &["--currents", "C3=1,C4=-1", "--threads", "1"]).succeeded().prints(&["C3_C4_head.png"]);
    let first = tree(&study.path(FIGURES));
    assert_eq!(first.len(), 7);
    figure(&study, &["--currents", "C3=1,C4=-1", "--threads", "2"]).succeeded();
    assert_eq!(tree(&study.path(FIGURES)), first);

    let cortex = format!("{FIGURES}/C3_C4_cortex_magnitude.svg");
    study.aldini(&["simulate", "study.toml", "--currents", "C3=1,C4=-1"]).succeeded();
    let simulation: serde_json::Value =
        serde_json::from_str(&study.text("out/study/simulate/C3_C4/simulation.json")).unwrap();
    let peak = simulation["tissues"][2]["peak_v_per_m"].as_f64().unwrap();
    assert!((0.8..1.34).contains(&(top(&study, &cortex) / peak)));

    // Twice the current under twice the limits is the same picture, and so is the reverse's magnitude.
    let picture = |currents: &str, limits: &str, quantity: &str| {
        figure(
            &study,
            &["slices", "--currents", currents, "--limits", limits, "--quantity", quantity, "--through", "-9,1,20"],
        )
        .succeeded();
        let svg = study.text(&format!("{FIGURES}/C3_C4_slices_{quantity}.svg"));
        svg.lines().filter(|line| line.starts_with("<image")).take(3).collect::<String>()
    };
    assert!(picture("C3=1,C4=-1", "0,1", "magnitude") == picture("C3=-2,C4=2", "0,2", "magnitude"));
    assert!(picture("C3=1,C4=-1", "0,1", "magnitude") != picture("C3=2,C4=-2", "0,1", "magnitude"));
    assert!(picture("C3=1,C4=-1", "-1,1", "normal") != picture("C3=-1,C4=1", "-1,1", "normal"));

    study.run(&["--set", "tissue.skull.conductivity=0.02"]);
    assert!(study.text(&format!("{FIGURES}/STALE.txt")).contains("C3_C4_head.png"));
}

#[test]
fn an_optimised_montage_is_drawn_with_its_currents_to_type_in() {
    let study = Study::sphere();
    figure(&study, &["head", "--title", "<a> & b"]).succeeded();
    let (shown, results) =
        (words(&study, &format!("{FIGURES}/motor_head.svg")), study.run(&[]).json("optimize/results.json"));
    assert_eq!(shown[0], "&lt;a&gt; &amp; b");
    let entry = |word: &String| {
        let (name, ma) = word.strip_suffix(" mA")?.split_once(' ')?;
        Some((name.to_owned(), ma.replace('−', "-").parse::<f64>().ok()?.into()))
    };
    let key = serde_json::Value::Object(shown.iter().filter_map(entry).collect());
    assert!(
        results["montages"].as_array().unwrap().iter().any(|montage| montage["rounded"]["currents_ma"] == key),
        "{key}"
    );
}

#[test]
fn what_cannot_be_drawn_is_refused_and_leaves_no_file() {
    let study = Study::sphere();
    for (flags, word) in [
        (["--views", "sideways"], "left-medial"),
        (["--limits", "1,0"], "not above"),
        (["--width-mm", "5"], "from 50"),
        (["--through", "0,0,nan"], "no place"),
        (["--currents", "C3=1,Zz=-1"], "Zz"),
    ] {
        figure(&study, &flags).refused(&[word]);
        assert!(!study.path("out/.aldini-cache/mesh").exists());
    }
    figure(&study, &["--through", "0,0,90"]).refused(&["outside the head"]);
    figure(&study, &["--montage", "motr"]).refused(&["motor"]);
    assert!(!study.path(FIGURES).exists());
}

#[test]
fn the_methods_are_those_of_the_run_in_the_command_and_on_the_page() {
    let study = Study::sphere();
    let run = study.run(&["--set", "tissue.skull.conductivity=0.0125", "--set", "electrodes.each.C3.pad_mm=[12,9]"]);
    let text = study.aldini(&["methods", "out/study"]).succeeded().prints(&[
        "skull 0.0125",
        "resolution of 7 mm",
        "C3 was a pad of 12 × 9 mm",
        "Each of 8 electrodes was a disc of 10 mm diameter with a contact impedance of 2000 Ω",
        "(−16, 3, 26) mm",
        "least-squares",
        "10⁻⁸",
        "was not estimated",
        "https://doi.org/10.1137/0152060",
    ]);
    let text = text.stdout;
    assert!(
        text.replace(',', "").contains(&format!("{} linear tetrahedra", run.json("mesh/quality.json")["elements"]))
    );
    assert!(["L1L1", "branch", "ICBM", "Fonov", "segmented", "?"].iter().all(|word| !text.contains(word)), "{text}");
    let page = study.text("out/study/report/index.html").replace("&#x2f;", "/").replace("&#x27;", "'");
    assert!(page.contains(text.lines().next().unwrap()));

    study.run(&["--out", "other", "--cache", "out/.aldini-cache", "--until", "resistivity"]);
    let both = ["had 2 subjects", "skull 0.01 to 0.0125", "In 1 of the 2 subjects, montages of at most 4"];
    study.aldini(&["methods", "out/study", "other"]).succeeded().prints(&both);
    study.write("other/mesh/quality.json", "{}");
    study.aldini(&["methods", "other"]).refused(&["quality.json", "not what the run wrote"]);
    study.aldini(&["methods", "nowhere"]).refused(&["manifest.json"]);
}

#[test]
fn the_citation_is_of_this_release() {
    assert!(include_str!("../../CITATION.cff").contains(&format!("\nversion: {}\n", aldini_pipeline::VERSION)));
}
