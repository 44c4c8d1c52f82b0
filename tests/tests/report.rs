//! The report stage. `cargo xtask conformance` opens the page in a browser.

use aldini_tests::{Run, Study};
use serde_json::Value;

const PAGE: &str = "report/index.html";

fn page(run: &Run) -> String {
    String::from_utf8(run.bytes(PAGE)).unwrap()
}

/// What the page's scripts draw from.
fn data(page: &str) -> Value {
    let (_, rest) = page.split_once(r#"id="study">"#).unwrap();
    serde_json::from_str(rest.split_once("</script>").unwrap().0).unwrap()
}

#[test]
fn the_page_shows_the_results_keeps_names_as_text_and_names_no_folder() {
    const NAME: &str = "</script><b>x</b>";
    let study = Study::sphere();
    study.edit("study.toml", "\"motor\"", &format!("{NAME:?}"));
    study.edit("study.toml", "\"cap.tsv\"", &format!("{:?}", study.path("cap.tsv")));
    study.edit("study.toml", "channels = [4]", "channels = [4]\nmin_gamma = 50.0");
    let run = study.run(&[]);
    let (page, results) = (page(&run), run.json("optimize/results.json"));
    assert!(!page.contains("<b>x") && !page.contains(study.path("").to_str().unwrap()));

    let (top, _) = page.split_once(r#"id="field""#).unwrap();
    let (warnings, recommended) = top.split_once(r#"id="recommended""#).unwrap();
    assert!(warnings.contains("no montage reaches the threshold"));
    assert!(run.outcome.stderr.contains("the threshold of 151.515 V/m"));
    for (name, current) in results["montages"][0]["rounded"]["currents_ma"].as_object().unwrap() {
        let current = format!("{:+.3}", current.as_f64().unwrap()).replace('-', "−");
        assert!(recommended.contains(&format!(r#"<td>{name}</td><td class="number">{current}</td>"#)), "{name}");
    }

    let data = data(&page);
    assert_eq!(data["targets"][0]["name"], NAME);
    // The target is in the cortex, so its field lies within the range that the slices through it show.
    let at_target = results["montages"][0]["field_v_m"].as_f64().unwrap();
    let peak = data["field"]["montages"][0]["in_slices"]["peak_v_per_m"].as_f64().unwrap();
    assert!(at_target < peak && peak < 4.0 * at_target, "{at_target} V/m at the target, and a peak of {peak}");
}

#[test]
fn the_field_pictures_are_those_of_the_currents_to_type_in() {
    // With one pair of electrodes the field is proportional to the current: 1.3 mA, or 1 mA in steps of 0.5.
    let [fine, coarse] = ["0.001", "0.5"].map(|step_ma| {
        let study = Study::sphere();
        let limits = format!("channels = [2]\nmax_channel_ma = 1.3\nstep_ma = {step_ma}");
        study.edit("study.toml", "channels = [4]", &limits);
        data(&page(&study.run(&["--set", "optimize.cases=[\"B\"]"])))
    });
    for figure in [
        "/montages/0/currents_ma/0/1",
        "/montages/0/search/measures/gamma",
        "/field/montages/0/on_cortex/max_v_per_m",
        "/field/montages/0/in_slices/max_v_per_m",
        "/field/montages/0/in_volume/max_v_per_m",
    ] {
        let [fine, coarse] = [&fine, &coarse].map(|data| data.pointer(figure).unwrap().as_f64().unwrap());
        assert!((fine / coarse - 1.3).abs() < 1e-3, "{figure}: {fine} and {coarse}");
    }
}

#[test]
fn both_pages_list_an_atlas_that_no_target_asks_and_follow_its_bytes() {
    let study = Study::sphere();
    study.write("names.tsv", "index\tname\n1\tskin\n2\tbone\n3\trind\n4\tcore\n");
    let atlas = ["--set", "anatomy.atlas.volume=\"head.nii.gz\"", "--set", "anatomy.atlas.names=\"names.tsv\""];
    let digest_of = |page: &str, file: &str| {
        let (_, inputs) = page.split_once("<h4>Inputs</h4>").unwrap();
        let rows = inputs.split_once("</table>").unwrap().0;
        let row = format!("<td>{file}</td><td>");
        assert_eq!(rows.matches(&row).count(), 1, "{file} in {rows}");
        rows.split_once(&row).unwrap().1[..64].to_owned()
    };
    study
        .aldini(&[&["simulate", "study.toml", "--name", "it", "--currents", "C3=1,C4=-1"], &atlas[..]].concat())
        .succeeded();
    let (simulated, report) = (study.text("out/study/simulate/it/index.html"), page(&study.run(&atlas)));
    for file in ["names.tsv", "cap.tsv"] {
        assert_eq!(digest_of(&simulated, file), digest_of(&report, file));
    }
    study.edit("names.tsv", "rind", "peel");
    assert_ne!(digest_of(&page(&study.run(&atlas)), "names.tsv"), digest_of(&report, "names.tsv"));
}

#[test]
fn a_simulation_gives_a_warning_once_whether_or_not_a_stage_gave_it_too() {
    let study = Study::sphere();
    // An impedance with no unit is not used, with a warning.
    study.write("cap.tsv", study.text("cap.tsv").replace('\n', "\t5\n").replacen("z\t5", "z\timpedance", 1));
    for _cold_then_warm in 0..2 {
        study.aldini(&["simulate", "study.toml", "--name", "it", "--currents", "C3=1,C4=-1"]).succeeded();
        let page = study.text("out/study/simulate/it/index.html");
        let warnings = page.split_once(r#"id="warnings""#).unwrap().1.split_once("</aside>").unwrap().0;
        assert_eq!(warnings.split("<li>").filter(|item| item.contains("impedance")).count(), 1, "{warnings}");
        study.run(&["--until", "resistivity"]);
    }
}

#[test]
fn the_page_is_the_same_bytes_in_another_folder_on_another_number_of_threads() {
    let [one, two] = ["1", "2"].map(|threads| Study::sphere().run(&["--threads", threads]).bytes(PAGE));
    assert!(one == two);
}
