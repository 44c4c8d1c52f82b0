//! The 10-05 system (Oostenveld and Praamstra 2001), measured out on a subject's own scalp.
//!
//! Cz halves both the line from nasion to inion and the line between the ears. Three rings run around the head
//! through the points at 0%, 5% and 10% of those lines. Each row runs from the top ring over the midline to the top
//! ring, and each of its halves is divided into eighths.

use std::collections::BTreeMap;
use std::sync::LazyLock;

use aldini_model::{Vec3, WorldPoint};

use crate::tape::Tape;
use crate::{ElectrodeError, Landmarks, Scalp};

/// The rows, from nasion to inion in steps of 5%, and their names over the temporal lobe.
const ROWS: [&str; 21] = [
    "N", "NFp", "Fp", "AFp", "AF", "AFF", "F", "FFC", "FC", "FCC", "C", "CCP", "CP", "CPP", "P", "PPO", "PO", "POO",
    "O", "OI", "I",
];

/// The column of the top ring: F7, T7, P7. The two lower rings follow it.
const RING: i8 = 8;

const SITES_10_20: &str = "Fp1 Fpz Fp2 F7 F3 Fz F4 F8 T7 C3 Cz C4 T8 P7 P3 Pz P4 P8 O1 Oz O2";

/// Each site on the left or on the midline; those on the right follow from them.
const LEFT_10_10: &str = "Fp1 Fpz AF7 AF3 AFz F9 F7 F5 F3 F1 Fz FT9 FT7 FC5 FC3 FC1 FCz T7 C5 C3 C1 Cz TP9 TP7 CP5 CP3 \
    CP1 CPz P9 P7 P5 P3 P1 Pz PO9 PO7 PO3 POz O1 Oz Iz";
const LEFT_128_BEYOND_10_10: &str = "AFp3h AFF5h AFF1h FFT9h FFT7h FFC5h FFC3h FFC1h FTT9h FTT7h FCC5h FCC3h FCC1h \
    TTP7h CCP5h CCP3h CCP1h TPP9h TPP7h CPP5h CPP3h CPP1h PPO9h PPO5h PPO1h POO9h POO3h OI1h";

/// The 10-20 system's older names.
const OLD_NAMES: [(&str, &str); 4] = [("T3", "T7"), ("T4", "T8"), ("T5", "P7"), ("T6", "P8")];

/// Today's name for T3, T4, T5 or T6, given in any letter case.
pub fn newer_name(name: &str) -> Option<&'static str> {
    OLD_NAMES.iter().find(|(old, _)| old.eq_ignore_ascii_case(name)).map(|&(_, new)| new)
}

/// A site's place in the system.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct GridSite {
    /// From 0 at the nasion to 20 at the inion.
    pub row: i8,
    /// Half steps from the midline, negative on the left: 1 is "2h", 2 is "2", 8 is "8".
    pub column: i8,
}

impl GridSite {
    pub fn all() -> impl Iterator<Item = Self> {
        let row = |row| {
            let width = if (3..=17).contains(&row) { RING + 2 } else { 2 };
            (-width..=width).map(move |column| Self { row, column })
        };
        (0..=20).flat_map(row)
    }

    fn name(self) -> String {
        let steps = self.column.abs();
        let row =
            if steps >= RING - 1 { ROWS[self.row as usize].replace('C', "T") } else { ROWS[self.row as usize].into() };
        let number = (steps + 1) / 2 * 2 - i8::from(self.column < 0);
        if steps == 0 { format!("{row}z") } else { format!("{row}{number}{}", if steps % 2 == 1 { "h" } else { "" }) }
    }

    /// Whether it lies below the top ring.
    pub fn is_low(self) -> bool {
        self.column.abs() > RING || !(2..=18).contains(&self.row)
    }

    /// Its direction on a ball whose fiducials lie on the equator, where 5% are 9°.
    pub fn on_ball(self) -> Vec3 {
        let at = |up: i8, round: i8| {
            let [(z, out), (x, y)] = [up, round].map(|steps| (9.0 * f64::from(steps)).to_radians().sin_cos());
            Vec3::new(out * x, out * y, z)
        };
        let (side, steps) = (self.column.signum(), self.column.abs());
        match self.row {
            row @ ..3 => at(row, self.column),
            row @ 18.. => at(20 - row, 20 - self.column),
            row if steps >= RING => at(RING + 2 - steps, side * row),
            row if steps == 0 => at(row, 0),
            row => {
                // Along the circle through the row's middle and its two ends.
                let (middle, end) = (at(row, 0), at(2, side * row));
                let normal = (end - middle).cross(Vec3::new(1.0, 0.0, 0.0));
                let centre = normal * (normal.dot(middle) / normal.norm_squared());
                let (from, to) = (middle - centre, end - centre);
                let (angle, share) = ((from.dot(to) / from.norm_squared()).acos(), f64::from(steps) / f64::from(RING));
                centre + (from * ((1.0 - share) * angle).sin() + to * (share * angle).sin()) / angle.sin()
            }
        }
    }

    /// Whether a 5 mm disc fits here: off the face and the ears, and not between neighbours in a short row.
    fn has_room(self) -> bool {
        let (from_end, steps) = (self.row.min(20 - self.row), self.column.abs());
        let on_face = self.row < 2 || (self.row < 6 && steps > RING);
        let on_ear = [9, 10, 11, 13].contains(&self.row) && steps == RING + 2;
        let crowded = (from_end == 3 && steps < RING && steps % 4 != 0)
            || ((4..=5).contains(&from_end) && steps < RING && steps % 2 == 1);
        !(on_face || on_ear || crowded)
    }
}

pub(crate) fn spot_named(name: &str) -> Option<GridSite> {
    static SPOTS: LazyLock<BTreeMap<String, GridSite>> =
        LazyLock::new(|| GridSite::all().map(|spot| (spot.name().to_lowercase(), spot)).collect());
    SPOTS.get(&newer_name(name).unwrap_or(name).to_lowercase()).copied()
}

/// A standard choice of sites.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum System {
    /// The 21 sites of the 10-20 system.
    TenTwenty,
    /// The 10-10 system without the face and the ears: 72 sites.
    TenTen,
    /// The 10-05 sites that have room for discs of 5 mm radius.
    TenFive,
    /// 128 evenly spread sites of the 10-05 system.
    TenFive128,
    /// Every site of the 10-05 system. Some are only 6 mm apart.
    Every,
}

impl System {
    /// The sites' names, row by row from the front, and from left to right.
    pub fn names(self) -> Vec<String> {
        let lists: &[&str] = match self {
            Self::TenTwenty => &[SITES_10_20],
            Self::TenTen => &[LEFT_10_10],
            Self::TenFive128 => &[LEFT_10_10, LEFT_128_BEYOND_10_10],
            Self::TenFive => return GridSite::all().filter(|spot| spot.has_room()).map(GridSite::name).collect(),
            Self::Every => return GridSite::all().map(GridSite::name).collect(),
        };
        let listed: Vec<GridSite> = lists.iter().flat_map(|list| list.split(' ')).filter_map(spot_named).collect();
        GridSite::all()
            .filter(|spot| listed.contains(&GridSite { column: -spot.column.abs(), ..*spot }))
            .map(GridSite::name)
            .collect()
    }
}

/// Every site of the 10-05 system on one head.
#[derive(Debug, Clone, PartialEq)]
pub struct Sites(BTreeMap<GridSite, WorldPoint>);

impl Sites {
    /// Where a site lies, by its name in any letter case.
    pub fn position(&self, name: &str) -> Option<WorldPoint> {
        self.at(spot_named(name)?)
    }

    pub(crate) fn at(&self, spot: GridSite) -> Option<WorldPoint> {
        self.0.get(&spot).copied()
    }
}

/// Measures out the system from a head's four fiducials.
pub fn measure(scalp: &Scalp, head: &Landmarks) -> Result<Sites, ElectrodeError> {
    let bad = |fault: &str| ElectrodeError::BadFiducials(fault.into());
    let inion = head.inion.ok_or_else(|| bad("a computed cap needs the head's inion too"))?;
    let taut = on_tapes(scalp, head, inion).ok_or_else(|| bad("no cap can be measured out between these fiducials"))?;
    // A site beyond the cut stays there, to be refused by name if it is used.
    let landed =
        |point| if scalp.is_beyond_cut(point) { Ok(point) } else { scalp.project(point).map(|foot| foot.point) };
    taut.0.into_iter().map(|(spot, point)| Ok((spot, landed(point)?))).collect::<Result<_, _>>().map(Sites)
}

fn on_tapes(scalp: &Scalp, head: &Landmarks, inion: WorldPoint) -> Option<Sites> {
    let mut top = head.lpa.lerp(head.rpa, 0.5) + head.frame().column(2) * head.size();
    for _ in 0..4 {
        top = Tape::via(scalp, head.nasion, inion, top)?.at(0.5);
        top = Tape::via(scalp, head.lpa, head.rpa, top)?.at(0.5);
    }
    let (midline, across) = (Tape::via(scalp, head.nasion, inion, top)?, Tape::via(scalp, head.lpa, head.rpa, top)?);
    let mut sites =
        Sites((0..=20).map(|row| (GridSite { row, column: 0 }, midline.at(f64::from(row) / 20.0))).collect());

    for (level, side) in (0..=2).flat_map(|level| [(level, -1), (level, 1)]) {
        let height = f64::from(level) / 20.0;
        let (front, back) = (midline.at(height), midline.at(1.0 - height));
        let ear = across.at(if side < 0 { height } else { 1.0 - height });
        let quarters = [Tape::away_from(scalp, front, ear, back)?, Tape::away_from(scalp, ear, back, front)?];
        for step in 1..20_i8 {
            let (row, column) = match step {
                ..3 => (level, step),
                18.. => (20 - level, 20 - step),
                _ => (step, RING + 2 - level),
            };
            sites.0.insert(
                GridSite { row, column: side * column },
                quarters[step as usize / 10].at(f64::from(step % 10) / 10.0),
            );
        }
    }
    for (row, side) in (3..=17).flat_map(|row| [(row, -1), (row, 1)]) {
        let [middle, end, other] = [0, side * RING, -side * RING].map(|column| sites.at(GridSite { row, column }));
        let half = Tape::away_from(scalp, middle?, end?, other?)?;
        for step in 1..RING {
            sites.0.insert(GridSite { row, column: side * step }, half.at(f64::from(step) / f64::from(RING)));
        }
    }
    Some(sites)
}
