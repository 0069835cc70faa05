"""The released name of `wavelaw.synthetic.decoys`."""

from wavelaw.synthetic.decoys import (
    pure_noise,
    shuffled,
    smooth_random_field,
    standing_wave,
    travelling_pulse,
)

__all__ = ["pure_noise", "shuffled", "smooth_random_field", "standing_wave", "travelling_pulse"]
