//! Sites that a file lists under both their names.

use aldini_model::Vec3;
use aldini_model::cap::{Cap, CapSite};

use crate::standard::newer_name;
use crate::unit::spread;

/// Two rows are at one place if they are closer than this share of the cap's spread: about 4 mm.
const SAME_PLACE: f64 = 0.05;

/// The indices of each site with an old name, such as T3, and of the same site under its new name, such as T7.
pub fn twins(cap: &Cap) -> Vec<[usize; 2]> {
    let pair = |(old, site): (usize, &CapSite)| {
        let name = newer_name(&site.name)?;
        let new = cap.sites.iter().position(|other| other.name.eq_ignore_ascii_case(name))?;
        let twin = &cap.sites[new];
        let is_near = (Vec3(site.position) - Vec3(twin.position)).norm() <= SAME_PLACE * spread(cap);
        (is_near && (site.shape, site.impedance) == (twin.shape, twin.impedance)).then_some([old, new])
    };
    cap.sites.iter().enumerate().filter_map(pair).collect()
}
