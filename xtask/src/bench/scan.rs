//! The time and memory of segmenting and registering, on a T1 that is made from subject01's labels.

use std::fs;

use aldini_tests::scan::{moved, t1_of, write_image};
use anyhow::Result;

use crate::measure::{Subject, Table};

pub fn run() -> Result<()> {
    let mut table = Table::new(["threads", "segment", "its peak", "register", "its peak"]);
    for threads in super::thread_counts() {
        let mut subject = Subject::new(None)?;
        write_image(&subject.folder().join("t1.nii.gz"), &t1_of(&moved("tissues.nii.gz")));
        (subject.pipeline, subject.threads) = (subject.folder().join("scan.toml"), threads);
        fs::write(&subject.pipeline, "format = 1\n[anatomy]\nt1 = 't1.nii.gz'\n")?;
        let mut row = vec![threads.to_string()];
        for stage in ["segment", "register"] {
            let run = subject.run(1.0, stage, &[])?;
            row.extend([format!("{:.1} s", run.seconds_of(stage)?), format!("{:.2} GB", run.peak_bytes / 1e9)]);
        }
        table.row(row);
    }
    println!("### From a scan\n\nA T1 of 181 × 217 × 181 voxels.\n\n{table}");
    Ok(())
}
