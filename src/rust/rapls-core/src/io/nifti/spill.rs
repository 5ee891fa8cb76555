//! Decompresses a file once, so that later passes can seek in it.

use super::failure::read_error;
use super::gzip::Gunzip;
use super::packed::pack;
use crate::job::Job;
use crate::{Error, Result};
use std::fs::File;
use std::io::{ErrorKind, Read, Write};
use std::path::Path;

/// Writes the first `length` decompressed bytes of `source` to `target`: without their zeros if
/// that leaves at most `most_packed` bytes. Returns whether it did.
pub fn decompress(
    source: &Path,
    length: u64,
    target: &Path,
    most_packed: usize,
    job: &Job,
) -> Result<bool> {
    let failed = |error: std::io::Error| Error::Write {
        path: target.display().to_string(),
        problem: format!(
            "{error}. Free some disk space, or set `scratch` in rapls_control() to another folder"
        ),
    };
    let create = || File::create(target).map_err(failed);
    let (mut file, mut runs, mut start, mut written) = (create()?, Vec::new(), 0, 0);
    let is_packed = most_packed > 0
        && stream(source, length, job, |bytes| {
            runs.clear();
            pack(bytes, start, &mut runs);
            (start, written) = (start + bytes.len() as u64, written + runs.len());
            file.write_all(&runs).map(|()| written <= most_packed).map_err(failed)
        })?;
    if is_packed {
        return Ok(true);
    }
    file = create()?;
    let write = |bytes: &[u8]| file.write_all(bytes).map(|()| true).map_err(failed);
    stream(source, length, job, write).map(|_| false)
}

/// Shows `consume` the first `length` decompressed bytes of `source`, a piece at a time, for as
/// long as it asks for more. Returns whether it saw all.
pub fn stream(
    source: &Path,
    length: u64,
    job: &Job,
    mut consume: impl FnMut(&[u8]) -> Result<bool>,
) -> Result<bool> {
    const PIECE: usize = 1 << 18;
    let failed = |error: std::io::Error| read_error(source, &error);
    let mut reader = Gunzip::new(File::open(source).map_err(failed)?);
    let mut buffer = vec![0; PIECE];
    let mut remaining = length;
    while remaining > 0 {
        job.check()?;
        let piece = &mut buffer[..remaining.min(PIECE as u64) as usize];
        reader.read_exact(piece).map_err(failed)?;
        if !consume(piece)? {
            return Ok(false);
        }
        remaining -= piece.len() as u64;
    }
    // Reading on to the end checks the checksum.
    loop {
        job.check()?;
        match reader.read(&mut buffer) {
            Ok(0) => return Ok(true),
            Err(error) if error.kind() != ErrorKind::Interrupted => return Err(failed(error)),
            _ => {}
        }
    }
}
