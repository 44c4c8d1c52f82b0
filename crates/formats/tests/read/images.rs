use aldini_formats::{Companion, FormatError, Input, Parsed, image};
use aldini_model::{Affine, Volume};

use crate::specimens::images::{Nifti, OBLIQUE, mgh};
use crate::specimens::{gzip, packed};
use crate::{assert_near, refused};

fn read(bytes: &[u8]) -> Result<Parsed<Volume<f32>>, FormatError> {
    image::read(&Input::new("head.nii", bytes))
}

fn plain() -> Nifti {
    Nifti::default()
}

/// Asserts that a file gives exactly the plain image, with no warning.
#[track_caller]
fn check(read: Result<Parsed<Volume<f32>>, FormatError>) {
    let Parsed { value: image, warnings, .. } = read.unwrap();
    assert_eq!((image.grid().shape(), image.grid().voxel_to_world()), ([2, 3, 4], &Affine(plain().sform)));
    assert_eq!(image.values(), (0..24_u8).map(f32::from).collect::<Vec<_>>());
    assert_eq!(warnings, [""; 0]);
}

fn transform(file: &Nifti) -> Vec<f64> {
    read(&file.file()).unwrap().value.grid().voxel_to_world().0.as_flattened().to_vec()
}

#[test]
fn either_version_and_byte_order_with_any_number_type() {
    for (version, big_endian) in [(1, false), (1, true), (2, false), (2, true)] {
        macro_rules! each_type {
            ($($datatype:literal $type:ty),*) => {$(
                let voxels = packed(&(0..24).map(|value| value as $type).collect::<Vec<_>>(), big_endian);
                check(read(&Nifti { version, big_endian, datatype: $datatype, voxels, ..plain() }.file()));
            )*};
        }
        each_type!(2 u8, 4 i16, 8 i32, 16 f32, 64 f64, 256 i8, 512 u16, 768 u32, 1024 i64, 1280 u64);
    }
    refused(read(&Nifti { datatype: 128, ..plain() }.file()), &["type 128"]);
}

#[test]
fn the_voxels_are_found_after_any_padding() {
    for vox_offset in [0, 352, 353, 4096] {
        check(read(&Nifti { vox_offset, ..plain() }.file()));
    }
}

#[test]
fn gzip_is_told_by_its_bytes() {
    let file = plain().file();
    check(read(&gzip(&file)));
    check(image::read(&Input::new("head.nii.gz", &file)));
    check(read(&[gzip(&file[..100]), gzip(&file[100..]), vec![0; 512]].concat()));
}

#[test]
fn a_pair_is_named_by_either_half() {
    for version in [1, 2] {
        let pair = Nifti { version, is_pair: true, vox_offset: 0, ..plain() };
        let (header, voxels) = (pair.header(), gzip(&pair.voxels));
        check(image::read(&Input::new("a.hdr", &header).with_companion(Some(&voxels))));
        check(image::read(&Input::new("a.img.gz", &voxels).with_companion(Some(&header))));
        refused(read(&header), &[".img"]);
    }
    assert_eq!(Companion::of("a.b.HDR").unwrap().names, ["a.b.img", "a.b.img.gz", "a.b.IMG"]);
    assert_eq!(Companion::of("é.nii.gz"), None);
}

#[test]
fn trailing_axes_must_have_one_entry() {
    check(read(&Nifti { axes: vec![2, 3, 4, 1, 1], ..plain() }.file()));
    let two = Nifti { axes: vec![2, 3, 2, 2], ..plain() }.file();
    refused(read(&two), &["2 volumes", "split"]);
    assert_eq!(image::read_frames(&Input::new("", &two)).unwrap().value[1].values()[0], 12.0);
}

#[test]
fn scaling_applies_unless_the_slope_is_zero_or_nan() {
    for scaling in [[0.0, 7.0], [f64::NAN, f64::NAN], [1.0, f64::NAN]] {
        check(read(&Nifti { scaling, ..plain() }.file()));
    }
    check(read(
        &Nifti { scaling: [0.5, -1.0], voxels: (0..24).map(|value| 2 * value + 2).collect(), ..plain() }.file(),
    ));
}

#[test]
fn labels_that_would_merge_are_refused() {
    let voxels = packed(&[16_777_217_i32; 24], false);
    refused(read(&Nifti { datatype: 8, voxels, ..plain() }.file()), &["16777217", "renumber"]);
}

#[test]
fn the_unit_changes_nothing() {
    for (units, per_mm) in [(0, 1.0), (1, 1e-3), (3, 1e3), (1 | 8, 1e-3)] {
        let sform = plain().sform.map(|row| row.map(|entry| entry * per_mm));
        check(read(&Nifti { units, sform, ..plain() }.file()));
        let (pixdim, qform) = ([1.0, per_mm, per_mm, 3.0 * per_mm], plain().qform.map(|entry| entry * per_mm));
        check(read(&Nifti { units, pixdim, qform, qform_code: 1, sform_code: 0, ..plain() }.file()));
    }
}

#[test]
fn a_flip_moves_no_voxel_even_when_its_size_is_rounded() {
    let place = |step: f64, first: f64, voxel| {
        let sform = [[step, 0., 0., first], [0., 1., 0., 0.], [0., 0., 1., 0.]];
        let file = Nifti { axes: vec![256, 1, 1], voxels: vec![0; 256], sform, ..plain() }.file();
        read(&file).unwrap().value.grid().to_world([voxel, 0.0, 0.0])[0]
    };
    let step = 250.0 / 256.0;
    assert_near(&[place(step, -120.0, 0.0)], &[place(-step, -120.0 + 255.0 * step, 255.0)], 1e-10);
}

#[test]
fn only_coded_transforms_count() {
    check(read(&Nifti { qform: [9.0, f64::NAN, 2.0, 1.0, 1.0, 1.0], pixdim: [0.0; 4], ..plain() }.file()));
    check(read(&Nifti { qform_code: 1, sform_code: 0, sform: [[7.0; 4]; 3], ..plain() }.file()));
    check(read(&Nifti { qform_code: 1, ..plain() }.file()));
    refused(read(&Nifti { sform_code: 0, ..plain() }.file()), &["no orientation", "left and right"]);
    let mut analyze = plain().file();
    analyze[344..348].fill(0);
    refused(read(&analyze), &["Analyze"]);
}

#[test]
fn the_sform_wins_a_conflict_with_a_warning() {
    let apart = read(&Nifti { qform_code: 1, qform: [0.0, 0.0, 0.0, -70.0, -125.0, -71.0], ..plain() }.file()).unwrap();
    assert!(apart.warnings[0].contains("20.0 mm apart"));
    check(Ok(apart.value.into()));
    let flat = read(&Nifti { qform_code: 1, sform: [[0.0; 4]; 3], ..plain() }.file()).unwrap();
    assert!(flat.warnings[0].contains("qform was used"));
    check(Ok(flat.value.into()));
}

#[test]
fn a_qform_turns_and_mirrors() {
    let qform_only = Nifti { qform_code: 1, sform_code: 0, ..plain() };
    for pixdim in [[0.0, 1.0, 1.0, 3.0], [1.0, -1.0, 1.0, -3.0]] {
        check(read(&Nifti { pixdim, ..qform_only.clone() }.file()));
    }
    // A third of a turn about (1, 1, 1) takes x to y, y to z and z to x.
    let turned = Nifti { qform: [0.5, 0.5, 0.5, 1.0, 2.0, 3.0], pixdim: [-1.0, 1.0, 2.0, 3.0], ..qform_only.clone() };
    assert_eq!(transform(&turned), [0., 0., -3., 1., 1., 0., 0., 2., 0., 2., 0., 3.]);
    let root = std::f64::consts::FRAC_1_SQRT_2;
    let lia = Nifti { qform: [0.0, root, -root, 0.0, 0.0, 0.0], pixdim: [-1.0, 1.0, 1.0, 1.0], ..qform_only.clone() };
    assert_eq!(transform(&lia), [-1., 0., 0., 0., 0., 0., 1., 0., 0., -1., 0., 0.]);
    refused(read(&Nifti { qform: [1.0; 6], ..qform_only }.file()), &["not a valid transform"]);
}

#[test]
fn a_sheared_sform_is_kept() {
    let sform = [[0.9, 0.25, 0.0, 1.5], [-0.3, 1.1, 0.1, 2.0], [0.0, 0.2, -3.0, 3.0]];
    assert_near(&transform(&Nifti { sform, ..plain() }), sform.as_flattened(), 1e-12);
}

#[test]
fn a_short_or_boastful_file_is_refused() {
    let (file, packed) = (plain().file(), gzip(&plain().file()));
    for cut in [&file[..file.len() - 1], &file[..200], &packed[..packed.len() - 12], &packed[..packed.len() - 3]] {
        refused(read(cut), &["ends too soon"]);
    }
    refused(read(&Nifti { axes: vec![30_000; 3], ..plain() }.file()), &["27000000000000 voxels", "limit"]);
    refused(read(&Nifti { version: 2, axes: vec![1 << 62; 3], ..plain() }.file()), &["limit"]);
    refused(read(&gzip(&Nifti { axes: vec![1000; 3], ..plain() }.file())), &["ends too soon"]);
    refused(read(&Nifti { axes: vec![2, 0, 4], ..plain() }.file()), &["size"]);
    refused(read(b"name\tx\ty\tz\n"), &["not a NIfTI or MGH image"]);
}

#[test]
fn a_wrong_checksum_is_refused() {
    let mut packed = gzip(&plain().file());
    let checksum = packed.len() - 8;
    packed[checksum] ^= 1;
    refused(read(&packed), &["checksum"]);
}

#[test]
fn mgh_puts_c_ras_at_half_its_shape() {
    let image = read(&gzip(&mgh(&OBLIQUE, 1))).unwrap().value;
    assert_eq!((image.grid().shape(), image.values()[23]), ([2, 3, 4], 23.0));
    assert_near(&image.grid().to_world([1.0, 1.5, 2.0]).0, &[5.0, -9.0, 27.0], 1e-9);
    assert_near(&image.grid().to_world([2.0, 2.5, 3.0]).0, &[5.0 - 0.8 - 1.8, -9.0 - 0.6 + 2.4, 25.0], 1e-9);
    refused(read(&mgh(&OBLIQUE, 0)), &["no orientation"]);
}

/// Why only the header goes through the `nifti` crate.
#[test]
fn the_nifti_crate_misreads_padding_and_a_nan_slope() {
    use nifti::{InMemNiftiObject, NiftiObject, RandomAccessNiftiVolume};
    let last_voxel = |file: Nifti| {
        let object = InMemNiftiObject::from_reader(&file.file()[..]).ok()?;
        object.volume().get_u8(&[1, 2, 3]).ok()
    };
    assert_eq!(last_voxel(Nifti { vox_offset: 352, ..plain() }), Some(23));
    assert_ne!(last_voxel(Nifti { vox_offset: 368, ..plain() }), Some(23));
    assert_ne!(last_voxel(Nifti { vox_offset: 352, scaling: [f64::NAN, 0.0], ..plain() }), Some(23));
    assert_eq!(last_voxel(Nifti { version: 2, ..plain() }), None);
}

#[test]
fn the_space_is_that_of_the_transform_which_is_used() {
    use aldini_formats::Space::*;
    let space = |file: Nifti| image::read_space(&Input::new("", &[file.header(), vec![0; 300]].concat())).unwrap();
    let cases =
        [(4, 0, Mni), (0, 3, Talairach), (5, 1, OtherTemplate), (2, 1, Aligned), (1, 0, Scanner), (1, 4, Scanner)];
    for (sform_code, qform_code, right) in cases {
        for version in [1, 2] {
            assert_eq!(space(Nifti { version, sform_code, qform_code, ..Nifti::default() }), right);
        }
    }
    for (sform_code, qform_code, is_doubted) in
        [(1, 4, true), (4, 1, true), (2, 1, false), (4, 4, false), (4, 0, false)]
    {
        let header = Nifti { sform_code, qform_code, ..Nifti::default() }.header();
        let warnings = image::read_grid(&Input::new("", &[header, vec![0; 300]].concat())).unwrap().warnings;
        assert_eq!(warnings.concat().contains("the sform's code was used"), is_doubted);
    }
    assert_eq!(space(Nifti { sform_code: 2, qform_code: 4, qform: [0.0; 6], ..Nifti::default() }), Aligned);
}
