"""Writes NIfTI files in many forms with nibabel, or dumps what nibabel reads from a file.

nibabel-forms.py write FOLDER    each form as form-*, and its voxels as doubles in *.expected
nibabel-forms.py read FILE OUT   the affine, then the voxels, as doubles
"""

import itertools
import struct
import sys
from pathlib import Path

import nibabel as nib
import numpy as np

ROTATED = nib.affines.from_matvec(
    nib.eulerangles.euler2mat(0.2, 0.1, -0.1) @ np.diag([-2, 2.5, 3]), [10, -20, 5]
)


def dump(path, out):
    image = nib.load(path)
    np.concatenate([image.affine[:3].ravel("F"), image.get_fdata().ravel("F")]).tofile(out)


def write(folder):
    random = np.random.default_rng(1)
    paths = []

    def save(image, name):
        paths.append(folder / f"form-{name}")
        image.to_filename(paths[-1])

    def volume(shape=(5, 4, 3)):
        return random.uniform(-100, 100, shape)

    containers = {
        "1.nii": nib.Nifti1Image, "1.nii.gz": nib.Nifti1Image, "1.hdr": nib.Nifti1Pair,
        "2.nii": nib.Nifti2Image, "2.nii.gz": nib.Nifti2Image, "2.img.gz": nib.Nifti2Pair,
    }
    types = ["u1", "i1", "u2", "i2", "u4", "i4", "u8", "i8", "f4", "f8"]
    for (suffix, kind), order, code in itertools.product(containers.items(), "<>", types):
        # Floats stored as integers make nibabel choose a slope and an intercept.
        header = kind.header_class(endianness=order)
        header.set_data_dtype(code)
        save(kind(volume(), ROTATED, header), f"{code}-{'big' if order == '>' else 'little'}-{suffix}")

    save(nib.Nifti1Image(volume((5, 4, 3, 1)), ROTATED), "trailing.nii")
    save(nib.Nifti1Image(volume((5, 4, 3, 6)), ROTATED), "four.nii.gz")
    for version, kind in enumerate([nib.Nifti1Image, nib.Nifti2Image], 1):
        image = kind(volume(), ROTATED)
        image.set_qform(ROTATED, 1)
        image.set_sform(None, 0)
        image.header.extensions.append(nib.nifti1.Nifti1Extension("comment", b"moves the voxels on"))
        save(image, f"quaternion-{version}.nii")
    for slope in [0, float("nan"), 2]:
        save(nib.Nifti1Image(volume().astype("i2"), ROTATED), f"slope-{slope}.nii")
        with open(paths[-1], "r+b") as file:
            file.seek(112)
            file.write(struct.pack("=ff", slope, 7))
    save(nib.Nifti1Image(volume((5, 4, 3, 1, 6)), ROTATED), "fifth.nii")
    save(nib.Nifti1Pair(volume(), ROTATED), "upper.IMG.GZ")
    # Two pairs of one name, which differ.
    save(nib.Nifti1Pair(volume(), ROTATED), "twice.img")
    save(nib.Nifti1Pair(volume(), ROTATED), "twice.img.gz")
    like_gzip = random.integers(0, 255, (5, 4, 3)).astype("u1")
    like_gzip[:3, 0, 0] = [31, 139, 8]
    save(nib.Nifti1Pair(like_gzip, ROTATED), "like-gzip.img")
    save(nib.Nifti1Image(volume(), ROTATED), "padded.nii.gz")
    with open(paths[-1], "ab") as file:
        file.write(bytes(700))
    for path in paths:
        dump(path, f"{path}.expected")

    colours = np.zeros((5, 4, 3), [("R", "u1"), ("G", "u1"), ("B", "u1")])
    nib.Nifti1Image(colours, ROTATED).to_filename(folder / "colours.nii")

    for order in "<>":
        header = nib.Spm99AnalyzeImage.header_class(endianness=order)
        header.set_data_dtype("i2")
        path = folder / f"analyze-{'big' if order == '>' else 'little'}.hdr"
        nib.Spm99AnalyzeImage(volume(), np.diag([2, 2, 3, 1]), header).to_filename(path)
        dump(path, f"{path}.voxels")
    nib.MGHImage(volume().astype("f4"), ROTATED).to_filename(folder / "surfer.mgz")
    surface = nib.gifti.GiftiDataArray(np.zeros(9, "f4"))
    nib.GiftiImage(darrays=[surface]).to_filename(folder / "surface.gii")
    axes = nib.cifti2.ScalarAxis(["a"]), nib.cifti2.BrainModelAxis.from_mask(np.ones(9), "cortex_left")
    nib.Cifti2Image(np.zeros((1, 9)), axes).to_filename(folder / "grey.dscalar.nii")


if sys.argv[1] == "write":
    write(Path(sys.argv[2]))
else:
    dump(sys.argv[2], sys.argv[3])
