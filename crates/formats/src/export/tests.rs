//! What needs no other program. `cargo xtask conformance` opens the same files with their own tools.

use std::io::Read;

use aldini_model::{Affine, FieldMatrix, Grid, LeadField, Ohms, SiemensPerMetre, TetMesh, TissueId, WorldPoint};
use proptest::prelude::*;
use proptest::test_runner::RngSeed;

use super::*;

const GREY: SampledTissue = SampledTissue { tag: 2, conductivity: SiemensPerMetre(0.33), volume_mm3: 9e5 };

fn example() -> LeadFieldFile {
    let values = (0..6).flat_map(|row| [f64::from(row), 1.0, -1.0 - f64::from(row)]).collect();
    let points = vec![WorldPoint::new(1., 2., 3.), WorldPoint::new(-40., 5., 60.)];
    let sites = [("Cz", [0., 0., 100.]), ("T7", [-80., 0., 0.]), ("Ö <1>", [0., -110., 10.])];
    let lead_field = LeadField::new(points, FieldMatrix::new(2, 3, values).unwrap()).unwrap();
    LeadFieldFile::new(lead_field, sites.map(|(name, at)| StoredElectrode::new(name, at.into())).to_vec()).unwrap()
}

fn written(write: impl FnOnce(&mut Vec<u8>) -> std::io::Result<()>) -> Vec<u8> {
    let mut bytes = Vec::new();
    write(&mut bytes).unwrap();
    bytes
}

fn both_lead_fields() -> [Vec<u8>; 2] {
    [written(|out| write_simnibs(out, &example(), Some(GREY))), written(|out| write_zeffiro(out, &example()))]
}

#[test]
fn lead_fields_come_back_as_they_were_written() {
    let right = example();
    for bytes in both_lead_fields().into_iter().chain([written(|out| write_simnibs(out, &right, None))]) {
        let found = read_lead_field(bytes).unwrap();
        assert_eq!((&found.electrodes, &found.notices), (&right.electrodes, &right.notices));
        for (found, right) in found.lead_field.field().values().iter().zip(right.lead_field.field().values()) {
            assert!((found - right).abs() < 1e-12);
        }
        for (found, right) in found.lead_field.points().iter().zip(right.lead_field.points()) {
            assert!(found.distance(*right) < 1e-12);
        }
    }
}

#[test]
fn simnibs_rows_are_the_electric_field_of_one_ampere_that_leaves_by_the_first_electrode() {
    let [simnibs, _] = both_lead_fields();
    let file = hdf5_pure::File::from_bytes(simnibs).unwrap();
    let stored = file.dataset("mesh_leadfield/leadfields/tdcs_leadfield").unwrap();
    assert_eq!(stored.shape().unwrap(), [2, 2, 3]);
    let right = example().lead_field.field().density_at(1, &[-1.0, 0.0, 1.0]) / 0.33;
    assert_eq!(stored.read_f64().unwrap()[9..], right.0);
}

#[test]
fn tissues_get_simnibs_tags_by_name_and_never_share_one() {
    let names = ["Scalp", "compact_bone", "skull", "CSF", "cerebellar grey", "grey", "White-Matter", "thalamus"];
    assert_eq!(simnibs_tags(names), [5, 7, 4, 3, 13, 2, 1, 14]);
    assert_eq!(names.map(is_outside_brain), [true, true, true, true, false, false, false, false]);
}

#[test]
fn a_nifti_image_has_the_same_transform_in_its_qform_and_its_sform() {
    let (sin, cos) = 0.3_f64.sin_cos();
    let turned = Affine([[cos, -2. * sin, 0., 5.], [sin, 2. * cos, 0., -7.], [0., 0., 3., 9.]]);
    let mirrored = Affine([[0., 0., 1., -90.], [-1., 0., 0., 120.], [0., 1., 0., -70.]]);
    for affine in [turned, mirrored] {
        let grid = Grid::new([2, 1, 1], affine).unwrap();
        let zipped = written(|out| write_nifti(out, &grid, Voxels::Vectors(&[[1., 2., 3.], [4., 5., 6.]]), "E"));
        let mut bytes = Vec::new();
        flate2::read::GzDecoder::new(&zipped[..]).read_to_end(&mut bytes).unwrap();
        let header = ::nifti::NiftiHeader::from_reader(&bytes[..]).unwrap();
        assert_eq!((header.dim, header.qform_code), ([4, 2, 1, 1, 3, 1, 1, 1], 1));
        assert_eq!([header.srow_x, header.srow_y, header.srow_z], affine.0.map(|row| row.map(|entry| entry as f32)));
        assert_eq!(bytes[352..], *[1_f32, 4., 2., 5., 3., 6.].map(f32::to_le_bytes).as_flattened());

        // A unit quaternion (a, u) turns v into v + 2u × (u × v + a v).
        let u = aldini_model::Vec3([header.quatern_b, header.quatern_c, header.quatern_d].map(f64::from));
        let a = (1.0 - u.norm_squared()).max(0.0).sqrt();
        for axis in 0..3 {
            let length = header.pixdim[axis + 1] * if axis == 2 { header.pixdim[0] } else { 1.0 };
            let v = Affine::IDENTITY.column(axis) * f64::from(length);
            assert!((v + u.cross(u.cross(v) + v * a) * 2.0 - affine.column(axis)).norm() < 1e-3);
        }
    }
}

#[test]
fn a_mesh_writer_refuses_a_tissue_with_no_tag_and_a_name_that_would_break_its_file() {
    let corners = [[0., 0., 0.], [1., 0., 0.], [0., 1., 0.], [0., 0., 1.]].map(WorldPoint);
    let mesh = TetMesh::new(corners.to_vec(), vec![[0, 1, 2, 3]], vec![TissueId(1)]).unwrap();
    let good = MeshData { mesh: &mesh, tags: &[5, 2], surfaces: &[], fields: &[] };
    let quoted = [MeshField::NodeScalar("\"", &|_| 0.0)];
    for (data, fit) in
        [(good, true), (MeshData { tags: &[5], ..good }, false), (MeshData { fields: &quoted, ..good }, false)]
    {
        assert_eq!([write_gmsh(Vec::new(), &data).is_ok(), write_vtu(Vec::new(), &data).is_ok()], [fit; 2]);
    }
}

#[test]
fn bids_gives_kilohms_and_keeps_a_formula_as_text() {
    let electrode = crate::electrodes::PlacedRow {
        name: "=1+1".into(),
        centre: WorldPoint::new(1., -2.5, 3.),
        area_mm2: None,
        impedance: Some(Ohms(2000.0)),
    };
    let table = written(|out| write_bids_electrodes(out, &[electrode]));
    assert_eq!(String::from_utf8(table).unwrap(), "name\tx\ty\tz\timpedance\n'=1+1\t1.0000\t-2.5000\t3.0000\t2\n");
}

type TaggedTriangle = ([i32; 3], i32);

/// A lead field in SimNIBS's layout on tagged triangles, whose field `prepare` may store in its own way.
fn on_surface(
    nodes: &[[f64; 3]],
    triangles: &[TaggedTriangle],
    on_nodes: bool,
    prepare: impl FnOnce(&mut hdf5_pure::DatasetBuilder),
) -> Vec<u8> {
    use hdf5_pure::AttrValue;
    let mut builder = hdf5_pure::FileBuilder::new();
    let mut root = builder.create_group("mesh_leadfield");
    let [mut points, mut elements, mut fields] = ["nodes", "elm", "leadfields"].map(|name| root.create_group(name));
    points.create_dataset("node_coord").with_f64_data(nodes.as_flattened());
    let numbers: Vec<i32> = triangles.iter().flat_map(|&([a, b, c], _)| [a + 1, b + 1, c + 1, -1]).collect();
    elements.create_dataset("node_number_list").with_i32_data(&numbers);
    elements.create_dataset("tag1").with_i32_data(&triangles.iter().map(|&(_, tag)| tag).collect::<Vec<_>>());
    let (count, kind) = if on_nodes { (nodes.len(), "node_data") } else { (triangles.len(), "element_data") };
    let field = fields
        .create_dataset("tdcs_leadfield")
        .with_f64_data(&(0..3 * count).map(|value| value as f64).collect::<Vec<_>>())
        .with_shape(&[1, count as u64, 3])
        .set_attr("electrode_pos", AttrValue::F64Array(vec![0., 0., 90., 90., 0., 0.]))
        .set_attr("electrode_names", AttrValue::VarLenStringArray(vec!["Cz".into(), "T8".into()]))
        .set_attr("field", AttrValue::VarLenString("J".into()))
        .set_attr("d_type", AttrValue::VarLenString(kind.into()));
    prepare(field);
    for group in [points, elements, fields] {
        root.add_group(group.finish());
    }
    builder.add_group(root.finish());
    builder.finish().unwrap()
}

/// Octahedra 30 mm apart along x, each with its tag and whether it is wound outwards.
fn octahedra(each: &[(i32, bool)]) -> (Vec<[f64; 3]>, Vec<TaggedTriangle>) {
    let (mut nodes, mut triangles) = (Vec::new(), Vec::new());
    for (index, &(tag, outwards)) in (0..).zip(each) {
        let corners = [[1., 0., 0.], [-1., 0., 0.], [0., 1., 0.], [0., -1., 0.], [0., 0., 1.], [0., 0., -1.]];
        nodes.extend(corners.map(|[x, y, z]| [x + 30.0 * f64::from(index), y, z]));
        triangles.extend((0..8_i32).map(|octant| {
            let [a, b, c] = [0, 1, 2].map(|axis| 6 * index + 2 * axis + (octant >> axis & 1));
            (if octant.count_ones().is_multiple_of(2) == outwards { [a, b, c] } else { [a, c, b] }, tag)
        }));
    }
    (nodes, triangles)
}

#[test]
fn normals_point_into_each_hemisphere_however_it_is_wound() {
    for (on_nodes, grey, count) in [(true, 1, 12), (false, 1002, 16)] {
        for outwards in [true, false] {
            let (nodes, triangles) = octahedra(&[(1006, true), (grey, true), (grey, outwards)]);
            let file = read_lead_field(on_surface(&nodes, &triangles, on_nodes, |_| ())).unwrap();
            let (points, normals) = (file.lead_field.points(), file.normals.unwrap());
            assert_eq!((points.len(), normals.len()), (count, count));
            for (&point, normal) in points.iter().zip(normals) {
                let centre = WorldPoint::new(30.0 * (point[0] / 30.0).round(), 0., 0.);
                assert!((normal.vector() - (centre - point).direction().unwrap().vector()).norm() < 1e-12);
            }
            assert_eq!(file.notices.iter().any(|notice| notice.contains("wound inwards")), !outwards);
        }
    }
}

#[test]
fn an_open_patch_follows_its_winding_and_a_doubtful_surface_has_no_normals() {
    let (nodes, mut triangles) = octahedra(&[(1, true)]);
    let read = |nodes: &[_], triangles: &[_]| read_lead_field(on_surface(nodes, triangles, true, |_| ())).unwrap();
    assert_eq!(read(&nodes[..5], &triangles[..4]).normals.unwrap()[4].vector().0, [0., 0., -1.]);
    let with_a_loose_node = read(&nodes, &triangles[..4]);
    triangles[0].0.reverse();
    for file in [with_a_loose_node, read(&nodes, &triangles)] {
        assert!(file.normals.is_none() && file.notices[0].contains("no normals"));
    }
    assert!(both_lead_fields().into_iter().all(|bytes| read_lead_field(bytes).unwrap().normals.is_none()));
}

#[test]
fn newer_hdf5_is_read_or_refused_by_its_cause() {
    let (nodes, triangles) = octahedra(&[(1, true)]);
    let older = on_surface(&nodes, &triangles, true, |field| {
        field.with_chunks(&[1, 2, 3]).with_deflate(4_u8.try_into().unwrap());
    });
    // The layout message: version 4, chunked, its flags, and three axes with the size of a number.
    let layout = older.windows(4).position(|window| window == [4, 2, 0, 4]).unwrap();
    let header = older[..layout].windows(4).rposition(|window| window == b"OHDR").unwrap();
    let changed = |offset: usize, byte: u8, is_sealed: bool| {
        let (mut bytes, block) = (older.clone(), hdf5_header::Block::first(&older, header).unwrap());
        bytes[layout + offset] = byte;
        if is_sealed {
            block.seal(&mut bytes);
        }
        read_lead_field(bytes)
    };
    assert_eq!(changed(0, 5, true).unwrap(), read_lead_field(older.clone()).unwrap());
    for (refusal, cause) in [(changed(0, 6, true), "version 6"), (changed(4, 3, true), "65,535")] {
        let refusal = refusal.unwrap_err();
        assert!(refusal.to_string().contains(cause) && refusal.remedy().contains("libver"), "{refusal}");
    }
    assert!(matches!(changed(0, 5, false), Err(LeadFieldError::Damaged(_))));
}

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(6), failure_persistence: None, ..Default::default() })]

    #[test]
    fn a_damaged_lead_field_is_refused_or_read_whole(changes: [(u16, u8); 3], cut: Option<u16>) {
        for mut bytes in both_lead_fields() {
            let length = bytes.len();
            changes.iter().for_each(|&(at, byte)| bytes[usize::from(at) % length] = byte);
            bytes.truncate(cut.map_or(length, |cut| usize::from(cut) % length));
            if let Ok(file) = read_lead_field(bytes) {
                prop_assert_eq!(file.electrodes.len(), file.lead_field.field().electrodes());
            }
        }
    }
}
