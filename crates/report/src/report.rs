//! What a page is made from.

use std::collections::BTreeMap;
use std::error::Error;

use aldini_model::montage::Results;
use aldini_model::{FieldMatrix, LeadField, SiemensPerMetre, Waveform, WorldPoint};
use serde::Serialize;

use crate::overlay::Overlay;
use crate::{FieldPictures, MeshSlices, Table};

/// Everything that a page shows. A part that is left empty is left out of the page.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Report<'a> {
    /// The study's name.
    pub title: String,
    /// The middle of the brain, from which the scalp is mapped and about which the cortex turns.
    pub centre: WorldPoint,
    /// The electrodes, in the order of the lead field's columns.
    pub electrodes: Vec<Electrode>,
    /// The montages.
    pub subject: Subject<'a>,
    /// What may make the results wrong.
    pub warnings: Vec<String>,
    /// The tissues, by their ids.
    pub tissues: Vec<ShownTissue>,
    /// The field of each montage, in the order of the subject's.
    pub field: Option<FieldPictures>,
    /// Tables that follow the pictures of the field.
    pub statistics: Vec<Table>,
    /// Other pages to link to, each with its name and its address.
    pub pages: Vec<(String, String)>,
    /// Pictures by which to judge the head: its labels on the scan, and the template on it.
    pub overlays: Vec<Overlay>,
    /// The mesh and what it was made from.
    pub head: Option<HeadModel>,
    /// What the results follow from.
    pub provenance: Provenance,
}

impl<'a> Report<'a> {
    /// A report of the montages alone.
    pub fn new(title: impl Into<String>, centre: WorldPoint, electrodes: Vec<Electrode>, subject: Subject<'a>) -> Self {
        Self {
            title: title.into(),
            centre,
            electrodes,
            subject,
            warnings: Vec::new(),
            tissues: Vec::new(),
            field: None,
            statistics: Vec::new(),
            pages: Vec::new(),
            overlays: Vec::new(),
            head: None,
            provenance: Provenance::default(),
        }
    }
}

/// The montages that a page is about.
#[derive(Debug, Clone, Copy)]
#[non_exhaustive]
pub enum Subject<'a> {
    /// Those that the optimisers found.
    Optimised(Optimisation<'a>),
    /// One that the user gave.
    Simulated {
        /// The current through each electrode.
        currents_a: &'a [f64],
    },
    /// One of two circuits, or with phases, that the user gave.
    Alternating {
        /// How its currents run in time.
        waveform: Waveform,
        /// The current through each electrode, for one component after the other.
        currents_a: &'a [f64],
    },
}

/// The optimisers' results, with the arrays that their charts need.
#[derive(Debug, Clone, Copy)]
#[non_exhaustive]
pub struct Optimisation<'a> {
    /// The targets, montages and lattices.
    pub results: &'a Results,
    /// The field at the sample points.
    pub lead_field: &'a LeadField,
    /// The field at each target, as one place.
    pub target_fields: &'a [FieldMatrix],
    /// The values of each lattice's `charts` file.
    pub lattice_charts: &'a [Vec<f64>],
}

impl<'a> Optimisation<'a> {
    /// Results with their arrays, each in the order of the results' lists.
    pub fn new(
        results: &'a Results,
        lead_field: &'a LeadField,
        target_fields: &'a [FieldMatrix],
        lattice_charts: &'a [Vec<f64>],
    ) -> Self {
        Self { results, lead_field, target_fields, lattice_charts }
    }

    /// For each montage, the position of its target in the list, and the current in A to type in for each electrode.
    /// A montage of two circuits has all the currents of the first, and then all those of the second.
    pub fn montages(&self, electrodes: &[Electrode]) -> Result<Vec<(usize, Vec<f64>)>, ReportError> {
        let columns: BTreeMap<&str, usize> = electrodes.iter().map(|electrode| &*electrode.name).zip(0..).collect();
        let each = self.results.montages.iter().map(|montage| {
            let mut currents_a = vec![0.0; montage.waveform().components() * electrodes.len()];
            for (component, currents_ma) in montage.as_typed().components_ma().iter().enumerate() {
                for (name, current_ma) in currents_ma {
                    let column = columns.get(name.as_str()).ok_or(ReportError::Mismatch("a montage's electrodes"))?;
                    currents_a[component * electrodes.len() + column] = current_ma / 1000.0;
                }
            }
            let target = self.results.targets.iter().position(|target| target.name == montage.target);
            Ok((target.ok_or(ReportError::Mismatch("a montage's target"))?, currents_a))
        });
        each.collect()
    }
}

/// An electrode on the scalp.
#[derive(Debug, Clone, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Electrode {
    /// The user's name for it.
    pub name: String,
    /// Its centre.
    pub position: WorldPoint,
    /// The closed curves that bound it.
    pub outline: Vec<Vec<WorldPoint>>,
    /// How far it moved to reach the scalp.
    pub moved_mm: Option<f64>,
    /// Whether it belongs to a freely placed montage, and not to the cap. These follow the cap's, and the fields at
    /// the targets have no column for them.
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    pub is_free: bool,
}

impl Electrode {
    /// An electrode of which only the centre is known.
    pub fn new(name: impl Into<String>, position: WorldPoint) -> Self {
        Self { name: name.into(), position, outline: Vec::new(), moved_mm: None, is_free: false }
    }

    /// An electrode of a freely placed montage.
    pub fn free(name: impl Into<String>, position: WorldPoint, outline: Vec<Vec<WorldPoint>>) -> Self {
        Self { outline, is_free: true, ..Self::new(name, position) }
    }
}

/// A tissue of the head.
#[derive(Debug, Clone, PartialEq, Serialize)]
#[non_exhaustive]
pub struct ShownTissue {
    /// The user's name for it.
    pub name: String,
    /// σ; zero for an insulator.
    pub conductivity: SiemensPerMetre,
    /// Its tag in SimNIBS's numbering, which picks its colour.
    pub kind: u16,
    /// Whether it has tensors, so that σ|E| is not its current density.
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    pub has_tensors: bool,
}

impl ShownTissue {
    /// A tissue of this name, conductivity and tag.
    pub fn new(name: String, conductivity: SiemensPerMetre, kind: u16) -> Self {
        Self { name, conductivity, kind, has_tensors: false }
    }

    /// The same tissue with or without tensors.
    pub fn with_tensors(self, has_tensors: bool) -> Self {
        Self { has_tensors, ..self }
    }
}

/// How well a mesh stands for a head.
#[derive(Debug, Clone, PartialEq, Serialize)]
#[non_exhaustive]
pub struct HeadModel {
    /// The mesh over its source.
    pub slices: MeshSlices,
    /// How many elements have their smallest dihedral angle in each whole degree.
    pub smallest_angles: Vec<u64>,
    /// Names and values, such as the number of nodes.
    #[serde(skip)]
    pub facts: Vec<(String, String)>,
    /// A row for each tissue, in order.
    #[serde(skip)]
    pub volumes: Table,
    /// The holes in the skull, and the islands that were dropped.
    #[serde(skip)]
    pub defects: Vec<Table>,
}

impl HeadModel {
    /// The pictures and tables of a mesh.
    pub fn new(
        slices: MeshSlices,
        smallest_angles: Vec<u64>,
        facts: Vec<(String, String)>,
        volumes: Table,
        defects: Vec<Table>,
    ) -> Self {
        Self { slices, smallest_angles, facts, volumes, defects }
    }
}

/// What the results follow from.
#[derive(Debug, Clone, PartialEq, Default, Serialize)]
#[non_exhaustive]
pub struct Provenance {
    /// The program's release.
    pub version: String,
    /// The input files and their digests.
    pub inputs: Table,
    /// Every setting.
    pub settings: Table,
    /// The choices that the program made.
    pub notes: Vec<String>,
    /// A sentence on how the solves went.
    pub convergence: String,
    /// Each electrode's solve.
    pub solves: Vec<Solve>,
    /// A paper's methods paragraph.
    pub methods: String,
    /// The works that it cites.
    pub references: Vec<String>,
}

/// How the solve for one electrode ended.
#[derive(Debug, Clone, Copy, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Solve {
    /// The iterations taken.
    pub iterations: u32,
    /// The true relative residual.
    pub residual: f64,
}

impl Solve {
    /// A solve that took so many iterations to reach this residual.
    pub fn new(iterations: u32, residual: f64) -> Self {
        Self { iterations, residual }
    }
}

/// Why there is no page.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum ReportError {
    /// Two parts of the report are not of the same study.
    #[error("the report's parts disagree about {0}")]
    Mismatch(&'static str),
    /// The page could not be filled in.
    #[error("the page could not be filled in: {0}")]
    Template(String),
}

impl ReportError {
    pub(crate) fn template(error: minijinja::Error) -> Self {
        let causes = std::iter::successors(Some(&error as &dyn Error), |&error| error.source());
        Self::Template(causes.last().map(ToString::to_string).unwrap_or_default())
    }
}
