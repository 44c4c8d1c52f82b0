//! Regions by name and place.

use aldini_import::Named;
use aldini_import::atlas::{self, LabelledSurface};
use aldini_model::atlas::Atlas;
use aldini_model::{Affine, Grid, WorldPoint};

use crate::shapes::*;

fn name_at(atlas: &Atlas, point: [f64; 3]) -> Option<&str> {
    atlas.region_at(WorldPoint(point)).map(|index| atlas.regions()[index].name.as_str())
}

fn halves(left: f32, right: f32) -> impl Fn(WorldPoint) -> f32 {
    move |point| f32::from(radius(point) < 9.0) * if point[0] < 0.0 { left } else { right }
}

#[test]
fn an_atlas_on_another_grid_is_matched_in_world_space() {
    let turned = Grid::new([12; 3], Affine([[0., 0., -2., 11.], [-2., 0., 0., 11.], [0., 2., 0., -11.]])).unwrap();
    let names = [(0, "Background"), (4, "Left"), (9, "Right"), (10, "Absent")].map(|(id, name)| (id, name.to_owned()));
    for grid in [grid(32), turned] {
        let atlas = atlas::from_image(&image(grid, halves(4.0, 9.0)), Some(&names)).unwrap();
        let found = [-3.0, 3.0, 11.0, 1e9].map(|x| name_at(&atlas, [x, 1.0, 1.0]));
        assert_eq!(found, [Some("Left"), Some("Right"), None, None]);
        assert_eq!(["right", "Absent", "Background"].map(|name| atlas.find(name)), [Some(1), Some(2), None]);
    }
}

#[test]
fn freesurfers_labels_need_no_table_and_others_do() {
    let known =
        [(17, "Left-Hippocampus"), (1024, "ctx-lh-precentral"), (2035, "ctx-rh-insula"), (3001, "wm-lh-bankssts")];
    let destrieux = [(11101, "ctx_lh_G_and_S_frontomargin"), (12175, "ctx_rh_S_temporal_transverse")];
    for (id, name) in known.into_iter().chain(destrieux) {
        let atlas = atlas::from_image(&image(grid(8), |_| id as f32), None).unwrap();
        assert_eq!(name_at(&atlas, [0.0; 3]), Some(name));
    }
    let counted = image(grid(8), |point| (point[0] * 8.0 + point[1] + 40.0).round() as f32);
    assert_has(&atlas::from_image(&counted, None).unwrap_err().to_string(), &["head.nii", "anatomy.atlas.names"]);
}

#[test]
fn a_point_takes_the_label_of_the_nearest_vertex_within_reach() {
    let surface = soup(&ball([0.0; 3], 20.0));
    let label = |vertex: &WorldPoint| (vertex[0] < 10.0).then_some(if vertex[2] > 0.0 { 1 } else { 2 });
    let labels: Vec<_> = surface.vertices().iter().map(label).collect();
    let with = |labels: &[Option<u32>]| {
        let (labels, names) = (Named::new("lh.annot", labels.to_vec()), vec![(1, "top".into()), (2, "base".into())]);
        atlas::from_surfaces(&[LabelledSurface::new(surface.clone(), labels, names)])
    };
    let atlas = with(&labels).unwrap();
    let places = [[0.0, 0.0, 17.0], [0.0, 0.0, -23.0], [0.0, 0.0, 10.0], [20.0, 0.0, 0.0], [f64::NAN; 3]];
    assert_eq!(places.map(|point| name_at(&atlas, point)), [Some("top"), Some("base"), None, None, None]);
    assert_has(&with(&labels[1..]).unwrap_err().to_string(), &["lh.annot", "6911 labels for 6912 vertices"]);
}
