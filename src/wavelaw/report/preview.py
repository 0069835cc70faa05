"""A picture of the data as it was understood, before any training."""

from pathlib import Path

from wavelaw.data.dataset import Dataset
from wavelaw.report.acquisition import draw_acquisition
from wavelaw.report.sheet import drawing
from wavelaw.report.slices import plane_of
from wavelaw.report.snapshots import draw_samples


def draw_data(dataset: Dataset, path: Path) -> None:
    """Save a PNG of the acquisition, the medium's maps and the samples."""
    with drawing(path) as sheet:
        draw_acquisition(sheet, dataset.record, dataset.medium)
        if len(plane_of(dataset.record)) == 2:
            draw_samples(sheet, dataset.record)
