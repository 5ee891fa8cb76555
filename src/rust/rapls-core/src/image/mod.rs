//! NIfTI files as a source of images, read a block of voxels at a time.

mod geometry;
mod header;
mod source;
mod spill;
mod voxel;
mod write;

pub use geometry::Geometry;
pub use header::Header;
pub use source::{FileSource, Volume};
pub use spill::decompress;
pub use voxel::Encoding;
pub use write::write_image;

use crate::Error;
use std::path::Path;

fn file_error(path: &Path, problem: impl Into<String>) -> Error {
    Error::File { path: path.display().to_string(), problem: problem.into() }
}

fn read_error(path: &Path, error: &std::io::Error) -> Error {
    use std::io::ErrorKind::{InvalidData, InvalidInput, NotFound, UnexpectedEof};
    let problem = match error.kind() {
        NotFound => "does not exist. Check the path and the working directory".to_owned(),
        UnexpectedEof => "is cut off. Copy or download it again".to_owned(),
        InvalidData | InvalidInput => format!("is damaged ({error}). Copy or download it again"),
        _ => format!("cannot be read: {error}"),
    };
    file_error(path, problem)
}
