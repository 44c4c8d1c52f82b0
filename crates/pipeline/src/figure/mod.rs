//! Figures for a paper, with [`Study::figure`](crate::Study::figure).

mod montage;
mod parts;
mod request;
mod values;

use std::io::Write;
use std::path::PathBuf;
use std::sync::Arc;

use aldini_fault::{Blame, Fault, Notices, Result};
use aldini_figure::{Figure, Scale, View};
use aldini_model::{Bounds, Progress, Surface, WorldPoint};
use aldini_register::MniPoint;
use aldini_store::Extras;
pub use request::{Figures, Kind, Quantity, Through};

use self::montage::Shown;
use self::request::Style;
use self::values::{DRAWING, Values};
use crate::basis::{self, FIGURES};
use crate::chain::Chain;
use crate::simulate::Driver;
use crate::stage_name::StageName;
use crate::stages::mesh;
use crate::stages::report::pictures::Cortex;

/// A sagittal slice that is nearer to the midline shows little but the fissure.
const BESIDE_MIDLINE_MM: f64 = 8.0;

pub(crate) fn write(chain: &mut Chain, driver: &mut Driver, request: &Figures) -> Result<Vec<PathBuf>> {
    let style = request.style()?;
    if !chain.inputs.has_head() {
        return Err(Fault::input("leadfield.stored", "a figure needs a mesh, and a stored lead field has none")
            .remedy("use a pipeline file that has the anatomy, and give the montage's CSV file as --currents"));
    }
    if let Some(kind) = request.kinds.iter().find(|kind| !Kind::OF_A_MONTAGE.contains(kind)) {
        return Err(Fault::input(kind.name(), "this figure is of many subjects")
            .remedy("give the folder that `aldini cohort` wrote in place of the pipeline file"));
    }
    let is_wanted = |kind: &Kind| request.kinds.is_empty() || request.kinds.contains(kind);
    let kinds: Vec<Kind> = Kind::OF_A_MONTAGE.iter().copied().filter(is_wanted).collect();
    let folder = chain.options.results_folder().join(FIGURES);
    let mut extras = Extras::check(folder, chain.input_files(), chain.reporter.notices(None))?;
    // The figures hold about as much as the report does.
    chain.forecast(&[StageName::Report])?;
    let through = match request.through {
        Through::Focus => None,
        Through::Point(point) => Some(point),
        Through::Mni(point) => Some(chain.map()?.to_subject(MniPoint(point))),
    };

    let (mut written, mut stems) = (Vec::new(), Vec::new());
    let mut middle = None;
    for choice in montage::choose(chain, request)? {
        let shown = choice.solve(chain, driver)?;
        if stems.contains(&shown.stem) {
            return Err(Fault::input("--montage", format!("two montages would share the files {}_*", shown.stem))
                .remedy("name each once, with names that differ in a letter or a digit"));
        }
        chain.reporter.begin("drawing figures", kinds.len() as u64);
        let sitting = Sitting::new(&shown, request, &style, through)?;
        if stems.is_empty() && kinds.contains(&Kind::Cortex) && !request.outer_surface {
            middle = middle_surface(chain)?;
        }
        let title = request.title.clone().unwrap_or(format!("{}: {}", chain.options.study_name(), shown.title));
        for &kind in &kinds {
            let mut figure = Figure::new(style.size);
            figure.heading(&title);
            let name = match kind {
                Kind::Cortex => {
                    sitting.cortex(&mut figure, middle.as_ref()).map(|()| format!("cortex_{}", request.quantity.name()))
                }
                Kind::Slices => sitting.slices(&mut figure).map(|()| format!("slices_{}", request.quantity.name())),
                _ => sitting.head(&mut figure).map(|()| kind.name().to_owned()),
            }?;
            let name = format!("{}_{name}", shown.stem);
            written.extend(save(&figure, &name, &mut extras, &chain.reporter.notices(None))?);
            chain.reporter.advance(1);
        }
        extras.follow_from(basis::of(chain, shown.scope));
        stems.push(shown.stem);
    }
    extras.commit(Some(&|recorded| basis::changes(chain, recorded)))?;
    Ok(written)
}

/// Writes a figure in both formats, and warns of what its PNG cannot show.
#[doc(hidden)]
pub fn save(figure: &Figure, name: &str, extras: &mut Extras, notices: &Notices) -> Result<[PathBuf; 2]> {
    figure.warning().iter().for_each(|warning| notices.warn(format!("{name}.png {warning}")));
    let svg = extras.write(&format!("{name}.svg"), |file| file.write_all(figure.to_svg()?.as_bytes()))?;
    let png = extras.write(&format!("{name}.png"), |file| file.write_all(&figure.to_png()?))?;
    Ok([svg, png])
}

/// None for a head that has no ribbon of cortex on white matter, such as one of three shells.
fn middle_surface(chain: &mut Chain) -> Result<Option<Arc<aldini_cortex::Cortex>>> {
    match chain.find_cortex() {
        Err(fault) if fault.is_bad_input() && chain.inputs.head()?.spec.cortex.is_none() => {
            chain.reporter.notices(None).note("this head has no middle surface, so the figure shows the outer one");
            Ok(None)
        }
        found => found.map(Some),
    }
}

/// One montage, ready to be drawn.
struct Sitting<'a> {
    shown: &'a Shown,
    values: Values,
    scale: Scale,
    views: &'a [View],
    through: Option<WorldPoint>,
}

impl<'a> Sitting<'a> {
    fn new(shown: &'a Shown, request: &Figures, style: &'a Style, through: Option<WorldPoint>) -> Result<Self> {
        let values = Values::new(shown.driven.field()?, request.quantity);
        let mesh = &values.field.head.mesh;
        if let Some(point) = through.filter(|point| aldini_leadfield::locate(mesh, None, &[*point])[0].is_none()) {
            return Err(Fault::input("--through", format!("{point} is outside the head"))
                .remedy("give mm in the head's frame, or in MNI space with --through-mni"));
        }
        let is_signed = request.quantity.is_signed() && values.field.waveform.is_direct();
        let own_scale = || Ok::<_, Fault>(Scale::up_to(values.peak_v_per_m()?, is_signed));
        Ok(Self { shown, scale: style.scale.map_or_else(own_scale, Ok)?, values, views: &style.views, through })
    }

    fn cortex(&self, figure: &mut Figure, middle: Option<&Arc<aldini_cortex::Cortex>>) -> Result<()> {
        let head = &*self.values.field.head;
        let (surface, values, which) = match middle {
            Some(middle) => {
                let surface = Surface::new(middle.vertices().to_vec(), middle.triangles().to_vec()).failed(DRAWING)?;
                (surface, self.values.on(middle)?, " on the middle surface")
            }
            None => {
                let faces = aldini_mesh::tissue_boundary(&head.mesh, |tissue| tissue == head.tissue);
                let (surface, sites) = parts::surface(&head.mesh, &faces)?;
                (surface, self.values.at(&sites)?, " on the outer surface")
            }
        };
        let views = if self.views.is_empty() { &[View::LEFT, View::TOP, View::RIGHT] } else { self.views };
        // Only a map tells the midline of a head that is turned.
        let input = self.shown.driven.chain.inputs.head()?;
        let map = (input.spec.mapped_for.is_some()).then(|| input.map()).transpose()?.flatten();
        let middle = Bounds::middle_of(surface.vertices().iter().copied())[0];
        let is_left = |point: WorldPoint| map.as_ref().map_or(point[0] < middle, |map| map.to_mni(point).0[0] < 0.0);
        figure.cortex(&surface, &values, &is_left, views, &self.scale);
        figure.colour_bar(&self.scale, &self.values.label(which));
        Ok(())
    }

    fn slices(&self, figure: &mut Figure) -> Result<()> {
        let (field, target) = (&self.values.field, self.shown.target);
        let strongest = || {
            let cortex = Cortex::of(&field.head, &field.potential);
            let (mut place, middle) = (cortex.strongest_place(field.waveform)?, Bounds::middle_of(cortex.corners())[0]);
            place.0[0] = middle + (place[0] - middle).abs().max(BESIDE_MIDLINE_MM).copysign(place[0] - middle);
            Ok::<_, Fault>(WorldPoint(place.0.map(f64::round)))
        };
        let through = self.through.or(target).map_or_else(strongest, Ok)?;
        let slices = parts::slices(&self.shown.driven.chain.inputs.head()?.spec, &self.values, through)?;
        figure.slices(&slices, target, &self.scale);
        figure.colour_bar(&self.scale, &self.values.label(""));
        Ok(())
    }

    fn head(&self, figure: &mut Figure) -> Result<()> {
        let mesh = mesh::load(&self.shown.driven.chain.done)?;
        let (scalp, _) = parts::surface(&mesh, &aldini_mesh::outer_surface(&mesh))?;
        let views: Vec<View> = self.views.iter().copied().filter(|view| !view.is_medial()).collect();
        figure.head(&scalp, &parts::patches(&self.shown.driven)?, &views);
        Ok(())
    }
}
