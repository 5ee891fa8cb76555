//! Routines for NIfTI files.

use crate::failure::{respond, Failure, Reply};
use crate::read::Fields;
use crate::runtime::run;
use crate::write;
use extendr_api::prelude::*;
use rapls_core::io::nifti::{
    decompress, write_image, Encoding, FileSource, Geometry, Header, Packed, Volume,
};
use rayon::prelude::*;
use std::collections::HashMap;
use std::path::{Path, PathBuf};
use std::sync::Arc;

/// The uncompressed `volumes` of a term, at its `rows`.
pub fn read_files(term: &Fields) -> Reply<FileSource> {
    let volumes = term.fields("volumes")?;
    let (paths, offsets) = (volumes.texts("path")?, volumes.reals("offset")?);
    let (codes, big_endian) = (volumes.reals("datatype")?, volumes.reals("big_endian")?);
    let (slopes, intercepts) = (volumes.reals("slope")?, volumes.reals("intercept")?);
    let is_packed = volumes.optional("lacks_zeros", Fields::reals)?;
    let mut contents: HashMap<&str, Arc<Packed>> = HashMap::new();
    let volume = |row: usize| {
        let path = PathBuf::from(paths[row]);
        if is_packed.is_some_and(|flags| flags[row] != 0.0) && !contents.contains_key(paths[row]) {
            contents.insert(paths[row], Arc::new(Packed::read(&path)?));
        }
        let encoding =
            Encoding::new(codes[row] as i16, big_endian[row] != 0.0, slopes[row], intercepts[row]);
        let encoding = encoding.ok_or_else(|| Failure::internal("an unknown data type"))?;
        Ok(Volume {
            path,
            packed: contents.get(paths[row]).cloned(),
            offset: offsets[row] as u64,
            encoding,
        })
    };
    let rows =
        term.optional("rows", Fields::indices)?.unwrap_or_else(|| (0..paths.len()).collect());
    let volumes = rows.into_iter().map(volume).collect::<Reply<_>>()?;
    let voxels = term.optional("columns", Fields::indices)?;
    let held: usize = contents.values().map(|packed| packed.size()).sum();
    let budget = term.number("memory")? - held as f64;
    Ok(FileSource { volumes, width: term.count("width")?, voxels, budget })
}

#[extendr]
fn rs_read_headers(request: Robj) -> Robj {
    respond(|| {
        let request = Fields::new(&request)?;
        let paths = request.texts("paths")?;
        let headers: Vec<Header> = run(&request, |job| {
            paths
                .iter()
                .map(|path| job.check().and_then(|()| Header::read(Path::new(path))))
                .collect()
        })?;
        let column =
            |value: fn(&Header) -> f64| -> Vec<f64> { headers.iter().map(value).collect() };
        let matrix = |values: fn(&Header) -> Vec<f64>| {
            let columns: Vec<Vec<f64>> = headers.iter().map(values).collect();
            write::columns(columns[0].len(), &columns)
        };
        let volumes = list!(
            path = headers
                .iter()
                .map(|header| header.data_path.to_string_lossy().into_owned())
                .collect::<Vec<_>>(),
            offset = column(|header| header.offset as f64),
            end = column(|header| header.end() as f64),
            compressed = headers.iter().map(|header| header.compressed).collect::<Vec<_>>(),
            datatype = column(|header| f64::from(header.encoding.code())),
            big_endian = column(|header| f64::from(u8::from(header.encoding.big_endian))),
            slope = column(|header| header.encoding.slope),
            intercept = column(|header| header.encoding.intercept)
        );
        Ok(list!(
            volumes = volumes,
            sizes = matrix(|header| header.sizes.map(|size| size as f64).to_vec()),
            affines = matrix(|header| header.affine().iter().copied().collect()),
            oriented = column(|header| f64::from(header.geometry.is_oriented())),
            holds_vectors = headers[0].holds_vectors,
            fields = headers[0].geometry.to_values()
        ))
    })
}

/// Returns which of the `targets` are packed.
#[extendr]
fn rs_decompress(request: Robj) -> Robj {
    respond(|| {
        let request = Fields::new(&request)?;
        let (sources, lengths, targets) =
            (request.texts("sources")?, request.reals("lengths")?, request.texts("targets")?);
        let most_packed = request.reals("most_packed")?;
        run(&request, |job| {
            job.plan(sources.len());
            let one = |index: usize| {
                let (source, target) = (Path::new(sources[index]), Path::new(targets[index]));
                let (length, most_packed) = (lengths[index] as u64, most_packed[index] as usize);
                let is_packed = decompress(source, length, target, most_packed, job)?;
                job.advance().map(|()| is_packed)
            };
            (0..sources.len())
                .into_par_iter()
                .with_max_len(1)
                .map(one)
                .collect::<rapls_core::Result<Vec<bool>>>()
        })
    })
}

fn read_geometry(request: &Fields) -> Reply<Geometry> {
    Geometry::from_values(request.reals("fields")?)
        .ok_or_else(|| Failure::internal("a damaged geometry"))
}

/// Where the `fields` of a header put the voxels of an image of three `sizes`.
#[extendr]
fn rs_place(request: Robj) -> Robj {
    respond(|| {
        let request = Fields::new(&request)?;
        let (geometry, sizes) = (read_geometry(&request)?, request.reals("sizes")?);
        let affine = geometry.affine([sizes[0], sizes[1], sizes[2]]);
        Ok(list!(
            affine = affine.iter().copied().collect::<Vec<_>>(),
            oriented = geometry.is_oriented()
        ))
    })
}

#[extendr]
fn rs_write_image(request: Robj) -> Robj {
    respond(|| {
        let request = Fields::new(&request)?;
        let geometry = read_geometry(&request)?;
        let shape: Vec<usize> = request.reals("shape")?.iter().map(|size| *size as usize).collect();
        let (path, values) = (request.text("path")?, request.reals("values")?);
        run(&request, |job| write_image(Path::new(path), values, &shape, &geometry, job))
    })
}

extendr_module! {
    mod image;
    fn rs_read_headers;
    fn rs_decompress;
    fn rs_place;
    fn rs_write_image;
}
