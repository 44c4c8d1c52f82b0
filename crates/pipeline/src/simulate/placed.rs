//! The study in which a freely placed montage is simulated.

use aldini_fault::{Notices, Result};
use aldini_settings::spec::Worn;

use crate::chain::Chain;
use crate::currents::Currents;
use crate::stage_name::StageName;

/// The same head with only a montage's own electrodes on it, each at its place, and the currents through them.
pub(super) fn without_the_cap(
    whole: &mut Chain,
    currents: &Currents,
    preflight: &dyn Fn(&Chain) -> Result<()>,
) -> Result<(Chain, Currents)> {
    let inputs = whole.inputs.with_free(currents.places.clone());
    let mut idle = inputs.cap()?.plan(&Notices::unheard())?;
    idle.choose(&currents.names, false, &currents.subject)?;
    if !whole.inputs.head()?.is_ready() {
        whole.prepare(preflight)?;
    }
    if whole.spec.worn == Worn::All {
        let note = "a freely placed montage is worn without the cap, so no idle electrode is on the head";
        whole.reporter.notices(None).note(note);
    }
    let inputs = inputs.without(idle.names().map(str::to_owned).collect());
    let mut own = Chain { inputs, done: whole.done.until(StageName::Mesh), ..whole.clone() };
    preflight(&own).and_then(|()| own.advance(StageName::Resistivity))?;
    // The study's own chain is asked for the mesh afterwards.
    if whole.done.get(StageName::Mesh).is_none() {
        whole.done = own.done.until(StageName::Mesh);
    }
    Ok((own, Currents { places: Vec::new(), ..currents.clone() }))
}
