//! Decompresses a file once, so that later passes can seek in it.

use super::failure::read_error;
use super::gzip::Gunzip;
use crate::job::Job;
use crate::{Error, Result};
use std::fs::File;
use std::io::{ErrorKind, Read, Write};
use std::path::Path;

/// Writes the first `length` decompressed bytes of `source` to `target`.
pub fn decompress(source: &Path, length: u64, target: &Path, job: &Job) -> Result<()> {
    let failed = |error: std::io::Error| Error::Write {
        path: target.display().to_string(),
        problem: format!(
            "{error}. Free some disk space, or set `scratch` in rapls_control() to another folder"
        ),
    };
    let mut file = File::create(target).map_err(failed)?;
    stream(source, length, job, |bytes| file.write_all(bytes).map_err(failed))
}

/// Shows `consume` the first `length` decompressed bytes of `source`, a piece at a time.
pub fn stream(
    source: &Path,
    length: u64,
    job: &Job,
    mut consume: impl FnMut(&[u8]) -> Result<()>,
) -> Result<()> {
    const PIECE: usize = 1 << 18;
    let failed = |error: std::io::Error| read_error(source, &error);
    let mut reader = Gunzip::new(File::open(source).map_err(failed)?);
    let mut buffer = vec![0; PIECE];
    let mut remaining = length;
    while remaining > 0 {
        job.check()?;
        let piece = &mut buffer[..remaining.min(PIECE as u64) as usize];
        reader.read_exact(piece).map_err(failed)?;
        consume(piece)?;
        remaining -= piece.len() as u64;
    }
    // Reading on to the end checks the checksum.
    loop {
        job.check()?;
        match reader.read(&mut buffer) {
            Ok(0) => return Ok(()),
            Err(error) if error.kind() != ErrorKind::Interrupted => return Err(failed(error)),
            _ => {}
        }
    }
}
