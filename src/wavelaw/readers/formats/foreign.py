"""Formats that are known by their first bytes but not read, and the way out of each."""

import re

_ARRAYS = "Save the field and its coordinates as NetCDF, HDF5 or CSV"
_PARAVIEW = "In ParaView, use Save Data as CSV with all time steps and the time included"
_FORMATS = {
    rb"\x1f\x8b\x08|BZh[1-9]1AY|\xfd7zXZ|\x28\xb5\x2f\xfd|7z\xbc\xaf|Rar!|.{257}ustar": (
        "compressed or an archive. Unpack it first"
    ),
    rb"version https://git-lfs": "a Git LFS pointer. Fetch the data with git lfs pull",
    rb"PAR1\x15": "a Parquet table. Pass pandas.read_parquet(path) to wavelaw.discover",
    rb"ARROW1\x00": "an Arrow table. Pass pandas.read_feather(path) to wavelaw.discover",
    rb"SQLite format 3": "an SQLite database. Export the table as CSV",
    rb"# vtk DataFile|.{0,200}<VTKFile": f"a VTK file. {_PARAVIEW}",
    rb".{0,300}<Xdmf": "an XDMF index. Name the HDF5 file that it points to",
    rb"\s*<(?:!doctype )?html": "a web page. Download the data file itself",
    rb"\s*<\?xml": f"an XML document. {_ARRAYS}",
    rb"\s*(?:\{\s*\"|\[\s*[\[{])": "JSON. Load it and pass the arrays to wavelaw.discover",
    rb"#!TDV|#!SZPLT": f"a Tecplot file. {_ARRAYS}",
    rb"\$MeshFormat": f"a Gmsh file. {_PARAVIEW}",
    rb".{0,1000}\bFoamFile\s*\{": "an OpenFOAM field. Sample it with the function object probes",
    rb"Octave-1-[LB]|# Created by Octave.{0,300}# type: (?!matrix)": (
        "in Octave's own format. Save it with save -v7"
    ),
    rb"RD[XAB][23]\n": f"an R workspace. {_ARRAYS}",
    rb"SIMPLE  =": f"a FITS file. {_ARRAYS}",
    rb"GRIB.{3}[\x01\x02]": "a GRIB file. Convert it to NetCDF",
    rb"\x0e\x03\x13\x01": "an HDF4 file. Convert it with h4toh5",
    rb"(?:MDF|UnFinMF) +\d": "an ASAM MDF file. Export the channels as CSV or HDF5",
    rb"TDSh": "the index of a TDMS file. Name the .tdms file beside it",
    rb"fLaC|OggS|ID3[\x02-\x04]|FORM.{4}AIF|caff\x00|riff\x2e\x91": "other audio. Save it as WAV",
    rb"\x89PNG|\xff\xd8\xff|GIF8|II\*\x00|MM\x00\*": f"an image. {_ARRAYS}",
    rb"\x00.{3}ftyp|RIFF.{4}AVI |\x1a\x45\xdf\xa3": f"a video. {_ARRAYS}",
    rb"%PDF": f"a PDF document. {_ARRAYS}",
}


def foreign_format(head: bytes) -> str | None:
    """What a file that starts so is, and the way out; None if it is none of these."""
    return next((what for mark, what in _FORMATS.items() if re.match(mark, head, re.DOTALL)), None)
