//! Valid files of every format. The tests read them, and the mutation test and the fuzz targets start from them.

pub mod caps;
pub mod images;
pub mod meshes;
pub mod surfaces;

use std::io::Write;

use aldini_formats::{FormatError, Input, electrodes, image, labels, mesh, names, npy, surface, table, zeffiro};
use flate2::Compression;
use flate2::write::GzEncoder;

pub fn gzip(bytes: &[u8]) -> Vec<u8> {
    let mut packer = GzEncoder::new(Vec::new(), Compression::fast());
    packer.write_all(bytes).unwrap();
    packer.finish().unwrap()
}

/// Numbers of one type, as bytes in either order.
pub fn packed<T: bytemuck::Pod>(values: &[T], big_endian: bool) -> Vec<u8> {
    let mut bytes = bytemuck::cast_slice(values).to_vec();
    if big_endian != cfg!(target_endian = "big") {
        bytes.chunks_mut(size_of::<T>()).for_each(<[u8]>::reverse);
    }
    bytes
}

/// A reader, and files of one format that it accepts.
pub struct Parser {
    pub name: &'static str,
    pub read: fn(&[u8]) -> Result<(), FormatError>,
    pub files: Vec<Vec<u8>>,
}

/// Stands between a file and its companion, so that one string of bytes can be both.
const JOINT: &[u8] = b"\n=companion=\n";

fn input<'a>(name: &'a str, bytes: &'a [u8]) -> Input<'a> {
    match bytes.windows(JOINT.len()).position(|window| window == JOINT) {
        Some(at) => Input::new(name, &bytes[..at]).with_companion(Some(&bytes[at + JOINT.len()..])),
        None => Input::new(name, bytes),
    }
}

pub fn parsers() -> Vec<Parser> {
    let parser =
        |name, read, files: &[&[u8]]| Parser { name, read, files: files.iter().map(|file| file.to_vec()).collect() };
    let image = |bytes: &[u8]| image::read_frames(&input("", bytes)).map(drop);
    let surface = |bytes: &[u8]| surface::read(&input("", bytes), None).map(drop);
    let mesh = |bytes: &[u8]| mesh::read(&input("", bytes)).map(drop);
    let labels = |bytes: &[u8]| labels::read(&input("", bytes)).map(drop);
    let nifti = |version, big_endian| images::Nifti { version, big_endian, qform_code: 1, ..images::Nifti::default() };
    let pair = images::Nifti { is_pair: true, vox_offset: 0, ..nifti(1, false) };
    let footer = surfaces::footer(0, &images::OBLIQUE);
    let points = npy::to_bytes(&[2, 3], &[1.0_f32; 6]);
    let by_columns = npy_file("'descr': '>i2', 'fortran_order': True, 'shape': (2, 3)", &[0; 12]);
    let gifti = ["ASCII", "Base64Binary", "GZipBase64Binary"]
        .map(|encoding| surfaces::gifti(encoding, true, &surfaces::volume_geometry()));
    vec![
        parser(
            "nifti1",
            image,
            &[&nifti(1, false).file(), &gzip(&nifti(1, true).file()), &[&pair.header(), JOINT, &pair.voxels].concat()],
        ),
        parser("nifti2", image, &[&nifti(2, false).file(), &nifti(2, true).file()]),
        parser("mgh", image, &[&images::mgh(&images::OBLIQUE, 1)]),
        parser("stl", surface, &[&surfaces::binary_stl("solid x"), surfaces::text_stl("solid", 2).as_bytes()]),
        parser("freesurfer", surface, &[&surfaces::freesurfer(&footer), surfaces::ASC.as_bytes()]),
        parser("gifti", surface, &gifti.each_ref().map(String::as_bytes)),
        parser("tri", surface, &[surfaces::TRI.as_bytes()]),
        parser("obj", surface, &[surfaces::OBJ.as_bytes()]),
        parser("off", surface, &[surfaces::OFF.as_bytes(), &gzip(surfaces::OFF.as_bytes())]),
        parser("ply", surface, &[surfaces::PLY.as_bytes(), &surfaces::binary_ply(false)]),
        parser("annot", labels, &[&surfaces::annotation(true), &surfaces::annotation(false)]),
        parser("gifti_labels", labels, &[surfaces::GIFTI_LABELS.as_bytes()]),
        parser("gmsh2", mesh, &[meshes::GMSH_2.as_bytes(), &meshes::binary_gmsh_2(false)]),
        parser("gmsh4", mesh, &[meshes::GMSH_4.as_bytes(), &meshes::binary_gmsh_4(false)]),
        parser("tetgen", mesh, &[&[meshes::NODE.as_bytes(), JOINT, meshes::ELE.as_bytes()].concat()]),
        parser("npy", |bytes| npy::read::<f64>(bytes).map(drop), &[&points, &by_columns]),
        parser(
            "table",
            |bytes| table::TextTable::read(bytes, 1).map(drop),
            &[caps::SPREADSHEET.as_bytes(), &utf16(caps::TSV, false)],
        ),
        parser(
            "names",
            |bytes| names::read(bytes).map(drop),
            &[b"index,name\n1,\"a, b\"\n2,c\n", b"1 a b\n2 c\n", b"#No. Name\n1\t a 1 2 3 0\n"],
        ),
        parser("zef", |bytes| zeffiro::read(bytes).map(drop), &[caps::ZEF.as_bytes()]),
        parser("placed", |bytes| electrodes::read_placed(bytes).map(drop), &[caps::TSV.as_bytes()]),
        parser(
            "cap_table",
            |bytes| cap("a.csv", bytes),
            &[caps::TSV, caps::SPREADSHEET, caps::SHAPES, caps::SIMNIBS, caps::SFP].map(str::as_bytes),
        ),
        parser(
            "bids",
            |bytes| cap("a.tsv", bytes),
            &[&[caps::TSV.as_bytes(), JOINT, caps::COORDSYSTEM.as_bytes()].concat()],
        ),
        parser("elc", |bytes| cap("a.elc", bytes), &[caps::ELC.as_bytes()]),
        parser("hpts", |bytes| cap("a.hpts", bytes), &[caps::HPTS.as_bytes()]),
        parser("locs", |bytes| cap("a.locs", bytes), &[caps::LOCS.as_bytes()]),
        parser("ced", |bytes| cap("a.ced", bytes), &[caps::CED.as_bytes()]),
        parser("bvct", |bytes| cap("a.bvct", bytes), &[caps::BVCT.as_bytes()]),
        parser("dat", |bytes| cap("a.dat", bytes), &[caps::DAT.as_bytes()]),
    ]
}

fn cap(name: &str, bytes: &[u8]) -> Result<(), FormatError> {
    electrodes::read(&input(name, bytes)).map(drop)
}

/// With a byte-order mark.
pub fn utf16(text: &str, big_endian: bool) -> Vec<u8> {
    packed(&[0xfeff].into_iter().chain(text.encode_utf16()).collect::<Vec<u16>>(), big_endian)
}

pub fn npy_file(fields: &str, values: &[u8]) -> Vec<u8> {
    let header = format!("{{{fields}, }}\n");
    [b"\x93NUMPY\x02\x00", &(header.len() as u32).to_le_bytes()[..], header.as_bytes(), values].concat()
}
