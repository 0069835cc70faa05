import numpy as np
import pytest
import xarray as xr


class Motion:
    """A vector field whose components differ in shape and size, on 12 x 9 nodes and 40 times."""

    x = 10.0 * np.arange(12)
    z = 5.0 * np.arange(9)
    t = 0.002 * np.arange(40)

    @staticmethod
    def at(component, x, t, z=0):
        size, speed, phase = {"ux": (1, 2000, 0.3), "uy": (2, 900, 1), "uz": (3, 1200, 2)}[
            component
        ]
        return size * np.sin((x + 0.7 * z - speed * t) / 40 + phase)

    def line(self, component):
        """(x, t)"""
        return self.at(component, self.x[:, None], self.t)

    def plane(self, component):
        """(x, z, t)"""
        return self.at(component, self.x[:, None, None], self.t, self.z[:, None])

    def labelled(self, **arrays):
        """Arrays in m by name; each is given as the component that it holds."""
        units = {"x": "m", "z": "m", "t": "s"}
        return xr.Dataset(
            {
                name: (tuple(units), self.plane(own), {"units": "m"})
                for name, own in (arrays or {"ux": "ux", "uz": "uz"}).items()
            },
            {axis: (axis, getattr(self, axis), {"units": unit}) for axis, unit in units.items()},
        )

    def check(self, record, components=("ux", "uz"), samples=None, atol=1e-5):
        """Every sample of every component, listed or held whole, has the field's value."""
        assert record.components == components
        for part in record.parts():
            assert part.count() == (samples or (4320 if "z" in record.axes else 480))
            true = self.at(part.component, **{axis: part.along(axis) for axis in part.axes})
            np.testing.assert_allclose(part.values, true, atol=atol)
            if whole := part.whole:
                place = dict(zip(part.space, whole.receivers.T[..., None], strict=True))
                true = self.at(part.component, t=whole.times, **place)
                assert np.nanmax(np.abs(whole.values - true)) < atol


@pytest.fixture
def motion():
    return Motion()
