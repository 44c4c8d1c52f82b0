//! The size of a draft's electrodes.

use aldini_fault::{Notices, Result};
use aldini_inputs::Inputs;

use crate::draft::Draft;

/// 2 mA through this disc are 17.7 A/m², which is under the warning's 20. Every standard cap up to 128 sites has room.
const RADIUS_MM: f64 = 6.0;

/// A cap is tried on a coarse mesh, so with a margin.
pub(super) const TRIED_RADIUS_MM: f64 = 6.3;

/// Through the default disc of 5 mm radius, this is 19.1 A/m².
const SMALL_DISC_MA: f64 = 1.5;

/// Whether the cap of a study can be put on its head.
pub(super) fn fits(inputs: Result<Inputs>) -> bool {
    let tried = inputs.and_then(|inputs| inputs.cap()?.rehearse(&inputs.cap()?.plan(&Notices::unheard())?));
    tried.is_ok()
}

/// Gives the electrodes a size that carries 2 mA, or else limits their current.
pub(super) fn choose_size(draft: &mut Draft) {
    if draft.is_crowded {
        draft.max_channel_ma = Some(SMALL_DISC_MA);
        draft.guessed.push(format!(
            "The cap has no room for discs of {RADIUS_MM} mm radius, so they have 5 mm, and carry at most \
             {SMALL_DISC_MA} mA each to stay under 20 A/m²."
        ));
    } else {
        draft.electrodes.set("radius_mm", RADIUS_MM).comment("2 mA through such a disc stay under 20 A/m²");
    }
    draft.electrodes.offer("layers", "gel").comment("or \"gel_rubber\" or \"sponge\", in place of a bare 2 kΩ");
}
