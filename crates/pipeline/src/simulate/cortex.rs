//! A simulated montage on the study's cortex: figures by area, and overlays.

use aldini_cortex::{CortexField, CortexFigures};
use aldini_fault::{Blame, Notices, Result};
use aldini_fields::{MontageField, cortex_in_regions};
use aldini_formats::table::{Separator, text_cell};
use aldini_report::{Table, fixed};
use serde::Serialize;

use crate::chain::Chain;
use crate::dosimetry::errors;
use crate::dosimetry::places::Places;
use crate::overlays::{self, FOLDER, Files};

/// A hemisphere's medial wall is less than this share of its area.
const USUAL_GAP: f64 = 0.1;

/// The key `cortex` of `simulation.json`.
#[derive(Serialize)]
pub(super) struct OnCortex {
    #[serde(skip)]
    field: CortexField,
    whole: Option<CortexFigures>,
    /// That of `whole`.
    #[serde(skip_serializing_if = "Option::is_none")]
    estimated_error: Option<CortexFigures>,
    /// The hemispheres, if there are several surfaces.
    parts: Vec<Row>,
    /// The targets and the named regions that hold some of the surface, which a point does not.
    #[serde(rename = "places")]
    targets: Vec<Row>,
    regions: Vec<Row>,
}

#[derive(Serialize)]
struct Row {
    name: String,
    #[serde(flatten)]
    figures: CortexFigures,
    #[serde(skip_serializing_if = "Option::is_none")]
    estimated_error: Option<CortexFigures>,
}

impl OnCortex {
    /// None for a study that does not set `leadfield.surface`.
    pub fn of(chain: &Chain, montage: &MontageField, notices: &Notices) -> Result<Option<Self>> {
        let (head, aims) = (chain.inputs.head()?, chain.spec.aims()?);
        let Some(cortex) = head.chosen_cortex(notices)? else { return Ok(None) };
        let field = montage.on_cortex(&cortex)?;
        let row = |name: &str, figures: Option<CortexFigures>| {
            Some(Row { name: name.to_owned(), figures: figures?, estimated_error: None })
        };

        let whole = field.figures(|_| true);
        let gap = 1.0 - whole.map_or(0.0, |whole| whole.area_mm2) / cortex.area_mm2();
        let about_gap = format!(
            "{:.1}% of the cortex's surface is far from the meshed {}: it is NaN in the overlays, and in no figure",
            100.0 * gap,
            montage.head.tissue_name
        );
        if gap > USUAL_GAP {
            notices.warn(about_gap);
        } else if gap >= 5e-4 {
            notices.note(about_gap);
        }
        let parts = cortex.parts().iter().filter(|_| cortex.parts().len() > 1);
        let parts = parts.filter_map(|part| row(&part.name, field.figures(|at| part.vertices.contains(&at)))).collect();
        let mut targets = Vec::new();
        let names = aims.targets.iter().map(|of| &of.name).chain(chain.spec.regions.iter().map(|of| &of.name));
        for (name, spot) in names.zip(Places::read(&chain.spec, &chain.inputs, &Notices::unheard())?.spots) {
            targets.extend(row(name, montage.head.cortex_in_spot(&field, &spot)?));
        }
        let regions = match head.atlas(head.spec.mapped_for.is_some())? {
            Some(atlas) => cortex_in_regions(&field, &atlas.value, head.rim()?.as_ref()),
            None => Vec::new(),
        };
        let regions = regions.into_iter().map(|(name, figures)| Row { name, figures, estimated_error: None }).collect();
        Ok(Some(Self { field, whole, estimated_error: None, parts, targets, regions }))
    }

    /// Each row's kind, name and figures.
    fn rows(&self) -> impl Iterator<Item = (&'static str, &str, CortexFigures)> {
        let named = [("part", &self.parts), ("place", &self.targets), ("region", &self.regions)];
        let named =
            named.into_iter().flat_map(|(kind, rows)| rows.iter().map(move |row| (kind, &*row.name, row.figures)));
        self.whole.map(|whole| ("whole", "cortex", whole)).into_iter().chain(named)
    }

    /// With at most this many regions.
    pub fn table(&self, regions: usize) -> Table {
        let left_out = self.regions.len().saturating_sub(regions);
        let row = |(kind, name, of): (&str, &str, CortexFigures)| {
            let normal = [of.normal_mean_v_per_m, of.normal_mean_abs_v_per_m];
            let fields = [[of.mean_v_per_m, of.peak_v_per_m], normal].concat().into_iter();
            let fields = fields.chain([of.tangential_mean_v_per_m]).map(|field| fixed(field, 3));
            let [area, focality] = [of.area_mm2, of.focality_50_mm2].map(|mm2| fixed(mm2 / 100.0, 1));
            [kind.to_owned(), name.to_owned(), area].into_iter().chain(fields).chain([focality]).collect()
        };
        let title = match left_out {
            0 => "Field on the middle of the cortex".to_owned(),
            _ => format!(
                "Field on the middle of the cortex, with the {regions} strongest of {} regions",
                self.regions.len()
            ),
        };
        let heads = [
            "Area, cm²",
            "Mean, V/m",
            "99.9%, V/m",
            "Normal, V/m",
            "|Normal|, V/m",
            "Tangential, V/m",
            "Focality, cm²",
        ];
        Table::new(&title, &["Kind", "Name"], &heads, self.rows().take(self.rows().count() - left_out).map(row))
            .with_caption(
                "The electric field on the middle surface, weighted by area. Normal is its mean component towards the \
                 white matter, and tangential the mean size of the rest.",
            )
    }

    /// Gives each row its error, from the same field on the coarser mesh.
    pub fn add_errors(&mut self, coarse: &Self, delta: f64) -> Result<()> {
        let whole = self.whole.zip(coarse.whole);
        self.estimated_error = whole.map(|(own, coarse)| errors::of(&own, &coarse, delta)).transpose()?;
        let kinds = [&mut self.parts, &mut self.targets, &mut self.regions];
        for (rows, others) in kinds.into_iter().zip([&coarse.parts, &coarse.targets, &coarse.regions]) {
            for row in rows {
                let other = others.iter().find(|other| other.name == row.name);
                row.estimated_error = other.map(|other| errors::of(&row.figures, &other.figures, delta)).transpose()?;
            }
        }
        Ok(())
    }

    /// With at most this many regions.
    pub fn error_table(&self, regions: usize) -> Table {
        let named = self.parts.iter().chain(&self.targets).chain(self.regions.iter().take(regions));
        let errors = [self.estimated_error].into_iter().filter(|_| self.whole.is_some());
        let rows =
            self.rows().zip(errors.chain(named.map(|row| row.estimated_error))).filter_map(|((kind, name, _), of)| {
                let of = of?;
                let normal = [of.normal_mean_v_per_m, of.normal_mean_abs_v_per_m];
                let numbers = [
                    [of.mean_v_per_m, of.peak_v_per_m],
                    normal,
                    [of.tangential_mean_v_per_m, of.focality_50_mm2 / 100.0],
                ];
                let cells = numbers.into_iter().flatten().map(|error| errors::cell(Some(error)));
                Some([kind.to_owned(), name.to_owned()].into_iter().chain(cells).collect())
            });
        let heads =
            ["Mean, ±V/m", "99.9%, ±V/m", "Normal, ±V/m", "|Normal|, ±V/m", "Tangential, ±V/m", "Focality, ±cm²"];
        Table::new("Estimated error on the middle of the cortex", &["Kind", "Name"], &heads, rows)
            .with_caption(errors::CAPTION)
    }

    /// The surfaces, the overlays and the figures.
    pub fn files(&self) -> Result<Files> {
        let mut lines = Vec::new();
        for (kind, name, figures) in self.rows() {
            let columns: serde_json::Map<_, _> =
                serde_json::to_value(figures).and_then(serde_json::from_value).failed("writing a table")?;
            if lines.is_empty() {
                lines.push(columns.keys().fold("kind\tname".to_owned(), |header, key| header + "\t" + key) + "\n");
            }
            let start = format!("{kind}\t{}", text_cell(name, Separator::Tab));
            lines.push(columns.values().fold(start, |line, value| format!("{line}\t{value}")) + "\n");
        }
        let mut files = [overlays::surfaces(self.field.cortex())?, overlays::of_field(&self.field, "")?].concat();
        files.push((format!("{FOLDER}/figures.tsv"), lines.concat().into_bytes()));
        Ok(files)
    }
}
