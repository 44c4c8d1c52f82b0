//! Schaefer's parcellation of the cortex: 400 parcels in 17 networks.

use std::sync::LazyLock;

use aldini_model::atlas::{Atlas, Region};
use aldini_model::{Volume, WorldPoint};

use crate::packed::{image, unpack};

/// Researchers' short names, and the parts of the parcels' names that each stands for.
const SHORT_NAMES: [(&str, &[&str]); 9] = [
    ("dlpfc", &["_PFCl_", "_PFCld_"]),
    ("vlpfc", &["_PFClv_", "_PFCv_"]),
    ("mpfc", &["_PFCm_", "_PFCmp_"]),
    ("ppc", &["_SPL_", "_IPS_", "_IPL_"]),
    ("tpj", &["_TempPar_"]),
    ("m1", &["_SomMotA_", "_Cent_"]),
    ("s1", &["_SomMotA_", "_Cent_"]),
    ("a1", &["_Aud_"]),
    ("v1", &["_Striate_", "_StriCal_"]),
];

/// One parcel of the cortex.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub struct Parcel {
    /// Its label in [`parcel_labels`] and in the published atlas, from 1.
    pub label: u16,
    /// Its published name without `17Networks_`, such as `LH_ContA_PFCl_1`.
    pub name: &'static str,
    /// Its name in words, such as "left lateral prefrontal cortex, control network A".
    pub description: &'static str,
    /// Its voxel that is nearest to its centroid.
    pub centre: WorldPoint,
}

impl Parcel {
    fn parse(line: &'static str) -> Option<Self> {
        let [label, name, x, y, z, description] = line.split('\t').collect::<Vec<_>>().try_into().ok()?;
        let centre = WorldPoint::new(x.parse().ok()?, y.parse().ok()?, z.parse().ok()?);
        Some(Self { label: label.parse().ok()?, name, description, centre })
    }

    fn matches(&self, word: &str) -> bool {
        match SHORT_NAMES.iter().find(|(short, _)| *short == word) {
            Some((_, parts)) => parts.iter().any(|part| self.name.contains(part)),
            None => [self.name, self.description].iter().any(|text| text.to_lowercase().contains(word)),
        }
    }
}

/// The parcels, in the order of their labels.
pub fn parcels() -> &'static [Parcel] {
    static PARCELS: LazyLock<Vec<Parcel>> = LazyLock::new(|| {
        let rows = include_str!("../data/parcels.tsv").lines().skip(1);
        rows.map(|row| Parcel::parse(row).expect("the compiled-in table is well formed")).collect()
    });
    &PARCELS
}

/// The parcels whose name or description holds every word of `words`, in any letter case.
///
/// Short names such as `DLPFC`, `M1` and `V1` give the parcels in and around that area, to choose from by their
/// centres.
pub fn search(words: &str) -> Vec<&'static Parcel> {
    let words = words.to_lowercase().replace("17networks_", "");
    parcels().iter().filter(|parcel| words.split_whitespace().all(|word| parcel.matches(word))).collect()
}

/// Each voxel's parcel by its label, and 0 outside the cortex. The parcels spill outside the grey matter.
pub fn parcel_labels() -> &'static Volume<u16> {
    static LABELS: LazyLock<Volume<u16>> = LazyLock::new(|| {
        let bytes = unpack(include_bytes!("../data/parcels.zlib"));
        let labels = bytes.as_chunks().0.iter().map(|&pair| u16::from_le_bytes(pair)).collect();
        image([161, 197, 161], [-80.0, -116.0, -72.0], labels)
    });
    &LABELS
}

/// The parcellation as an atlas of MNI space. Its regions are in the order of [`parcels`].
pub fn atlas() -> Atlas {
    let regions = parcels().iter().map(|parcel| Region::new(parcel.label.into(), parcel.name)).collect();
    Atlas::new(regions, |point| usize::from(*parcel_labels().at(point)?).checked_sub(1))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_parcel_is_where_its_row_says_and_on_its_own_side() {
        let atlas = atlas();
        assert_eq!(parcels().len(), 400);
        for (index, parcel) in parcels().iter().enumerate() {
            assert_eq!(usize::from(parcel.label), index + 1);
            assert_eq!([atlas.region_at(parcel.centre), atlas.find(parcel.name)], [Some(index); 2]);
            assert_eq!(parcel.centre[0] < 0.0, parcel.name.starts_with("LH_"), "{}", parcel.name);
            assert_eq!(parcel.centre[0] < 0.0, parcel.description.starts_with("left "), "{}", parcel.name);
        }
        assert_eq!(atlas.region_at(WorldPoint::new(25.0, -65.0, -40.0)), None, "the cerebellum has no parcel");
    }

    #[test]
    fn a_search_finds_the_parcels_of_well_known_places() {
        for (words, place) in [
            ("left DLPFC", [-38.0, 44.0, 26.0]),
            ("M1 left", [-38.0, -22.0, 58.0]),
            ("right auditory", [52.0, -16.0, 6.0]),
            ("right v1", [10.0, -88.0, 4.0]),
            ("left insula", [-38.0, 4.0, 0.0]),
        ] {
            let parcel = &parcels()[atlas().region_at(WorldPoint(place)).unwrap()];
            let found = search(words);
            assert!(found.contains(&parcel) && found.len() < 30, "{words}: {parcel:?}");
        }
        assert_eq!(search("17Networks_LH_ContA_PFCl_1").len(), 1);
        assert!(search("left right").is_empty());
        assert!(SHORT_NAMES.iter().flat_map(|(_, parts)| *parts).all(|part| !search(part).is_empty()));
    }
}
