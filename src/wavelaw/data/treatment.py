"""The account of what was done to a record before any equation was fitted."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Treatment:
    """One thing that was dropped, corrected or masked.

    Attributes:
        step: Its name, such as `spikes`. Where `conditioning` has that key, it turns the step off.
        description: What was found and done, in a sentence.
        samples: How many samples it concerns.
        record: The record's name, if the dataset has several.
    """

    step: str
    description: str
    samples: int
    record: str = ""
