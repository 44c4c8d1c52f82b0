use aldini_fault::Notices;
use serde_json::json;

use super::*;

/// The name and the text of each file of a run.
type Files = [(&'static str, &'static str)];

const OLD: &Files = &[("mesh/a", "old a"), ("mesh/b", "old b"), ("mesh/only/old", "old"), ("mesh/same", "same")];
const NEW: &Files = &[("mesh/a", "new a"), ("mesh/b", "new b"), ("mesh/new", "new"), ("mesh/same", "same")];
const NEXT: &Files = &[("mesh/a", "next a")];

/// Publishes some files, but stops after `limit` steps. Returns whether it got to the end.
fn publish(out: &Path, files: &Files, limit: usize) -> bool {
    let outputs: BTreeMap<_, _> = files.iter().map(|(name, text)| (name, Digest::of(text.as_bytes()))).collect();
    let stage = json!({
        "name": "mesh", "key": Digest::of(b""), "status": "ran", "seconds": 0, "cpu": "",
        "outputs": outputs, "cache_only": {}, "notices": [], "ingredients": {},
    });
    let pipeline = json!({ "relative": "", "absolute": "", "set": [] });
    let manifest = json!({ "format": 1, "version": "", "name": "", "pipeline": pipeline, "settings": {}, "inputs": [], "stages": [stage] });
    let cached = tempfile::tempdir().unwrap();
    let source = |_, name: &str| {
        let path = cached.path().join(name.replace('/', "-"));
        fs::write(&path, files.iter().find(|file| file.0 == name).unwrap().1).unwrap();
        Ok(path)
    };
    let folder = ResultsFolder::check(out.to_owned(), Vec::new()).unwrap();
    let staging = Staging::new(out).unwrap();
    let steps = folder.prepare(&staging, &serde_json::from_value(manifest).unwrap(), source).unwrap();
    let notices = Notices::unheard();
    staging.swap(&steps[..limit.min(steps.len())], &[], &notices).unwrap();
    assert_eq!(notices.to_vec(), []);
    limit >= steps.len()
}

fn present(out: &Path) -> Vec<(&'static str, &'static str)> {
    let all: BTreeSet<_> = [OLD, NEW, NEXT].concat().into_iter().collect();
    all.into_iter()
        .filter(|(name, text)| fs::read(out.join(name)).is_ok_and(|found| found == text.as_bytes()))
        .collect()
}

#[test]
fn a_kill_after_any_step_mixes_nothing_and_the_next_run_clears_up() {
    for limit in 0.. {
        let folder = tempfile::tempdir().unwrap();
        let out = folder.path();
        publish(out, OLD, usize::MAX);
        fs::write(out.join("mesh/notes.txt"), "mine").unwrap();
        let ended = publish(out, NEW, limit);

        let found = present(out);
        assert!([OLD, NEW].iter().any(|run| found.iter().all(|file| run.contains(file))), "{limit}: {found:?}");
        if let Ok(manifest) = Manifest::read(out) {
            assert!(manifest.outputs().all(|(name, digest)| digest.matches(&out.join(name))), "{limit}");
            assert!(found == OLD || found == NEW);
        }

        publish(out, NEXT, usize::MAX);
        assert_eq!(present(out), NEXT);
        let left: BTreeSet<_> = fs::read_dir(out.join("mesh")).unwrap().map(|file| file.unwrap().file_name()).collect();
        assert_eq!(left, ["a".into(), "notes.txt".into()].into(), "{limit}");
        if ended {
            assert_eq!(found, NEW);
            break;
        }
    }
}

#[test]
fn a_step_that_fails_undoes_those_before_it() {
    let folder = tempfile::tempdir().unwrap();
    let out = folder.path();
    publish(out, OLD, usize::MAX);
    let steps =
        [Step::Remove(manifest::FILE.into()), Step::SetAside("mesh/a".into()), Step::MoveIn("never staged".into())];
    assert!(Staging::new(out).unwrap().swap(&steps, &[], &Notices::unheard()).is_err());
    assert_eq!(present(out), OLD);
    assert!(Manifest::read(out).is_ok());
}
