use aldini_formats::table::{Separator, TextTable, text_cell};
use aldini_formats::{limits, names, text, zeffiro};
use proptest::prelude::*;
use proptest::test_runner::{Config, RngSeed};

use crate::refused;
use crate::specimens::caps::ZEF;
use crate::specimens::{packed, utf16};

#[test]
fn every_encoding_and_line_ending_gives_the_same_text() {
    let right = "name = \"Müller\"\nx = 1\n";
    for text in [right, &right.replace('\n', "\r\n"), &right.replace('\n', "\r"), &format!("{right}\u{1a}")] {
        let utf32 = packed(&format!("\u{feff}{text}").chars().map(u32::from).collect::<Vec<_>>(), false);
        let (little, big, marked) = (utf16(text, false), utf16(text, true), format!("\u{feff}{text}"));
        for bytes in [text.as_bytes(), marked.as_bytes(), &little, &big, &little[2..], &big[2..], &utf32] {
            assert_eq!(text::decode(bytes).unwrap(), right.to_owned().into());
        }
    }
    let legacy = text::decode(b"name = \"M\xfcller\"\nx = 1\n").unwrap();
    assert!(legacy.value == right && legacy.warnings[0].contains("\"Müller\""));
    assert_eq!(text::decode(b"M\xc3\xbcller \xb5").unwrap().value, "Müller µ");
    refused(text::decode(b"a\n\x1b[32mb"), &["line 2", "escape"]);
    refused(text::decode(b"PK\x03\x04"), &["CSV"]);
    refused(text::decode(b"\x01\x02\0\0\0\x03 binary"), &["not a text file"]);
    refused(text::decode(&vec![b' '; limits::TABLE_BYTES.most() as usize + 1]), &["limit"]);
}

#[test]
fn a_thousands_mark_is_told_from_a_decimal_mark_or_refused() {
    let last = |text: &str| {
        let table = TextTable::read(text.as_bytes(), 1).unwrap().value;
        let row = table.rows().last().unwrap();
        table.number(row, row.cells().len() - 1)
    };
    let cases = [
        ("1.5\t2,000", 2000.0),
        ("1,5\t2,000", 2.0),
        ("1,5\t2.000", 2000.0),
        ("1\t2.000", 2.0),
        ("1;2,000", 2.0),
        ("0,125\t-2,125", -2.125),
        ("1;1.234,5", 1234.5),
        ("1\t1 234.5", 1234.5),
        ("1,\"2,5\"", 2.5),
        ("1,5\t−2,5E-1", -0.25),
    ];
    for (text, right) in cases {
        assert_eq!(last(text).unwrap(), Some(right), "{text}");
    }
    refused(last("1\t2\n1\t2,000"), &["line 2", "2000 or 2"]);
    for word in ["inf", "1e999", "1,2,3", "1.2.3", "12 34", "5 mm"] {
        refused(last(&format!("1\t2\n1\t2\n1\t{word}")), &["line 3", "not a number"]);
    }
    assert_eq!(last("1\tN/A").unwrap(), None);
}

proptest! {
    #![proptest_config(Config { rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Config::default() })]

    #[test]
    fn written_text_reads_back_and_is_no_formula(name in r#"[a='+@#%/,;"<é-]([a='+,;"\t -]{0,5}[a'",])?"#, is_csv: bool) {
        let (separator, mark) = if is_csv { (Separator::Comma, ',') } else { (Separator::Tab, '\t') };
        let cell = text_cell(&name, separator);
        prop_assert!(!cell.trim_start_matches('"').starts_with(['=', '+', '-', '@']) || name.starts_with('"'));
        let table = TextTable::read(format!("{cell}{mark}1.5\n").as_bytes(), 1).unwrap().value;
        prop_assert_eq!(table.rows().next().unwrap().cells(), [name, "1.5".into()]);
    }
}

#[test]
fn names_tables_of_every_layout_agree() {
    let right = vec![(1, "Area 4 left".to_owned()), (2001, "Insula".to_owned())];
    let layouts = [
        "index\tname\n1\tArea 4 left\n2001\tInsula\n",
        "Atlas version 2\n\nName;ID;Volume\nInsula;2001;3,5\n;;\nArea 4 left;1;2\n",
        "Label,Region\n1.0,\"Area 4 left\"\n2001.0,Insula\n",
        "id,label,hemisphere\n1,Area 4 left,L\n2001,Insula,R\n",
        "1,Area 4 left\n2001,Insula\n1,Area 4 left\n",
        "Insula\t2001\nArea 4 left\t1\n",
        "index name\n1 Area 4 left\n2001 Insula\n",
        "1 Area 4 left\n2001 Insula\n",
        "# IDX -R- -G- -B- -A-- VIS MSH LABEL\n    1   255  0  0  0.5  1  1    \"Area 4 left\"\n2001 9 9 9 1 1 0 \"Insula\"\n",
        "1: Area 4 left\n2001:Insula\n",
        "1 = \"Area 4 left\",\n2001 = 'Insula'\n",
        "Area 4 left = 1\nInsula: 2001\n",
        "1 \"Area 4 left\" 7001\n2001 Insula 7002\n",
        "#No.\t Label Name:\t R G B A\n1\t  Area 4 left\t\t 230 230 230 255 \n\n2001  Insula  1 2 3 0\n",
    ];
    for text in layouts {
        assert_eq!(names::read(text.as_bytes()).unwrap(), right.clone().into(), "{text}");
    }
    assert_eq!(names::read(b"1 Area 4\n2 Area 6\n").unwrap().value[1].1, "Area 6");
    assert_eq!(names::read(b"1,Area: 4\n2,Area: 6\n").unwrap().value[1], (2, "Area: 6".into()));
    refused(names::read(b"1,a\n1,b\n"), &["line 2", "\"a\" and \"b\""]);
    refused(names::read(b"1,a\n2.5,b\n"), &["line 2", "whole number"]);
    refused(names::read(b"a\nb\n"), &["index and name"]);
}

#[test]
fn a_zeffiro_script_merges_lines_of_one_name() {
    let read = zeffiro::read(ZEF.as_bytes()).unwrap();
    let found: Vec<_> = read
        .value
        .compartments
        .iter()
        .map(|one| (&*one.name, one.surfaces.join(" "), one.conductivity, one.is_active))
        .collect();
    assert_eq!(
        found,
        [
            ("Skin", "./data/skin.asc".into(), Some(0.33), false),
            ("Grey matter", "data/lh.asc rh.asc".into(), Some(0.3), true)
        ]
    );
    assert_eq!((read.value.electrodes.as_deref(), read.warnings.len()), (Some("./data/cap.dat"), 0));
    assert!(
        zeffiro::read(ZEF.replace("scaling,1", "scaling,1000").as_bytes()).unwrap().warnings[0]
            .contains("line 5: scaling")
    );
    refused(zeffiro::read(ZEF.replace("0.3,", "x,").as_bytes()), &["line 4", "S/m"]);
}

#[test]
fn prose_after_a_markdown_table_or_a_fence_is_no_row() {
    let (pipes, csv) = ("| subject | x |\n|---|---|\n| ada | 1 |\n| ben | 2 |\n", "subject,x\nada,1\nben,2\n");
    let texts = [
        format!("{pipes}\nWell, there it is.\nThanks, and goodbye.\n"),
        format!("```markdown\n{pipes}```\nThanks"),
        format!("{pipes}Run it with\n```sh\naldini cohort\nls\n```\n"),
        format!("```csv\n{csv}```\nThanks\n"),
        format!("~~~\n{csv}~~~\nRun it with\n~~~\naldini cohort\n~~~\n"),
        "```\nsubject,x\nada,1\n```\n```\nben,2\n```\nThanks\n".into(),
    ];
    for text in texts {
        let table = TextTable::read(text.as_bytes(), 0).unwrap().value;
        let rows: Vec<_> = table.rows().map(|row| row.cells().join(" ").trim().to_owned()).collect();
        assert_eq!(rows, ["subject x", "ada 1", "ben 2"], "{text}");
    }
}
