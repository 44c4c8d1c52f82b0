//! The study in which a freely placed montage is simulated.

use std::sync::Arc;

use aldini_settings::spec::Worn;

use crate::chain::Chain;
use crate::currents::Currents;
use crate::stage_name::StageName;

/// The same study with a montage's own electrodes added at their places, in which only the active ones are worn.
pub(super) fn with_electrodes_of(whole: &Chain, currents: &Currents) -> Chain {
    let mut spec = (*whole.spec).clone();
    if std::mem::replace(&mut spec.worn, Worn::Active) == Worn::All {
        let note = "a freely placed montage is worn without the cap, so no idle electrode is on the head";
        whole.reporter.notices(None).note(note);
    }
    let inputs = whole.inputs.without(Vec::new()).with_free(currents.places.clone());
    Chain { spec: Arc::new(spec), inputs, done: whole.done.until(StageName::Mesh), ..whole.clone() }
}
