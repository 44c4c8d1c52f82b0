//! The priors for which no open map exists, as shapes in MNI space. Each has room to spare: it says where to look, and
//! the scan says what is there.

use crate::statistics::ramp;

/// An ellipsoid, and its mirror image in the midline.
pub(crate) struct Zone {
    centre: [f32; 3],
    radii: [f32; 3],
}

impl Zone {
    #[inline]
    pub fn holds(&self, [x, y, z]: [f32; 3]) -> bool {
        let place = [x.abs(), y, z];
        (0..3).map(|axis| ((place[axis] - self.centre[axis]) / self.radii[axis]).powi(2)).sum::<f32>() < 1.0
    }
}

/// The centres of the left and the right eyeball.
pub(crate) const EYES: [[f32; 3]; 2] = [[-33.0, 58.0, -37.0], [33.0, 58.0, -37.0]];

/// The lateral ventricles: the one place where what is dark is surely CSF.
pub(crate) const VENTRICLES: Zone = Zone { centre: [0.0, -8.0, 17.0], radii: [30.0, 40.0, 14.0] };
/// As far as enlarged ventricles reach.
pub(crate) const NEAR_VENTRICLES: Zone = Zone { centre: [14.0, -15.0, 14.0], radii: [24.0, 58.0, 24.0] };
/// The thalamus and the basal ganglia, which are nearly as bright as white matter but lie alike in everyone.
pub(crate) const DEEP_NUCLEI: Zone = Zone { centre: [16.0, -8.0, 4.0], radii: [20.0, 32.0, 16.0] };
/// The thalamus, whose side the template counts as white matter for its many fibres. This shape is drawn tight.
pub(crate) const THALAMUS: Zone = Zone { centre: [12.0, -19.0, 7.0], radii: [10.0, 15.0, 8.5] };
pub(crate) const PETROUS_BONE: Zone = Zone { centre: [44.0, -26.0, -36.0], radii: [30.0, 24.0, 16.0] };
pub(crate) const SPINAL_CANAL: Zone = Zone { centre: [0.0, -48.0, -125.0], radii: [18.0, 24.0, 72.0] };
/// The roof of the orbit is as thin as paper.
pub(crate) const ORBIT: Zone = Zone { centre: [29.0, 42.0, -26.0], radii: [17.0, 22.0, 16.0] };
pub(crate) const FRONTAL_SINUS: Zone = Zone { centre: [0.0, 70.0, -14.0], radii: [30.0, 18.0, 22.0] };

/// Where a wide black space is air rather than bone.
pub(crate) const AIRWAYS: [Zone; 6] = [
    FRONTAL_SINUS,
    // The ethmoid cells and the nose.
    Zone { centre: [0.0, 50.0, -55.0], radii: [18.0, 45.0, 32.0] },
    // The sphenoid sinus.
    Zone { centre: [0.0, 14.0, -42.0], radii: [20.0, 24.0, 18.0] },
    // The maxillary sinuses.
    Zone { centre: [27.0, 42.0, -70.0], radii: [20.0, 26.0, 24.0] },
    // The pharynx.
    Zone { centre: [0.0, 2.0, -115.0], radii: [22.0, 24.0, 65.0] },
    // The ear canals.
    Zone { centre: [70.0, -20.0, -45.0], radii: [22.0, 10.0, 10.0] },
];

/// 1 on the crown, where no muscle lies on the bone and no sinus in it, and 0 from the temples down.
pub(crate) fn vault([x, _, z]: [f32; 3]) -> f32 {
    ramp(z - 0.6 * (x.abs() - 30.0).max(0.0), 5.0, 30.0)
}

/// Whether a point on the brain lies above the line from the brows over the ears to the inion, as electrodes do.
pub(crate) fn under_the_cap([_, y, z]: [f32; 3]) -> bool {
    z > -15.0 + 20.0 * ramp(y, -20.0, 50.0)
}
