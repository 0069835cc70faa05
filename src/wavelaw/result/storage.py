"""`result.json`: writing format 3, and reading every format released so far."""

import json
from dataclasses import asdict
from pathlib import Path
from typing import Any, get_type_hints

import numpy as np
from pydantic import TypeAdapter

from wavelaw.atomic import replacing
from wavelaw.data.medium import Parameter, quantities_of
from wavelaw.equations.dimensions import Dimension
from wavelaw.equations.equation import Equation
from wavelaw.equations.parsing import parse_term
from wavelaw.errors import InputError
from wavelaw.result.discovery import Discovery
from wavelaw.result.parts import Estimate

FORMAT = 3

#: Attributes of a Discovery that are stored as they are.
_PLAIN = (
    "verdict", "reason", "assumptions", "warnings", "seconds", "extents", "dimensionless",
    "choices", "diagnostics", "simulation", "refinements", "tradeoff", "candidates", "evolution",
    "derivatives", "records", "approximate", "band", "absent", "residual", "conditioning",
    "sources", "dispersion",
)  # fmt: skip


def save(discovery: Discovery, path: Path) -> None:
    document = {
        "format": FORMAT,
        "verdict": discovery.verdict,
        "equation": _estimate_document(discovery.best),
        "alternatives": [_estimate_document(other) for other in discovery.alternatives],
        **{name: getattr(discovery, name) for name in _PLAIN},
        "field_dimension": dict(discovery.quantities.field_dimension.exponents),
        "medium": {
            name: {
                "dimension": dict(parameter.dimension.exponents),
                "grid": {axis: nodes.tolist() for axis, nodes in parameter.grid.items()},
                "values": parameter.values.tolist(),
            }
            for name, parameter in discovery.medium.items()
        },
    }
    # One entry a line keeps the head readable without spreading a map over 100,000 lines.
    entries = [
        f"{json.dumps(key)}: {json.dumps(value, default=_plain, allow_nan=False)}"
        for key, value in document.items()
    ]
    with replacing(path) as scratch:
        scratch.write_text("{\n" + ",\n".join(entries) + "\n}\n", encoding="utf-8")


def _plain(value: Any) -> Any:
    return value.item() if isinstance(value, np.generic) else asdict(value)


def load(path: str | Path) -> Discovery:
    """Read a `result.json`."""
    try:
        document = json.loads(Path(path).read_bytes())
        if document["format"] > FORMAT:
            raise InputError(
                f"{path} has format {document['format']}, but this release reads up to {FORMAT}. "
                "Upgrade wavelaw."
            )
        for older, upgrade in enumerate((_from_format_1, _from_format_2), 1):
            document = upgrade(document) if document["format"] == older else document
        return _discovery(document)
    except InputError:
        raise
    except OSError as error:
        raise InputError(f"Cannot open {path}: {error.strerror}. Check the path.") from None
    except (ValueError, KeyError, TypeError, AttributeError) as error:
        raise InputError(
            f"{path} is not a whole wavelaw result ({type(error).__name__}: {error}). "
            "Use the result.json of a finished run."
        ) from None


def _from_format_1(document: dict[str, Any]) -> dict[str, Any]:
    """Format 1 knew one record and one estimator."""
    reason = "It was the only estimator of the release that found this result."
    derivatives = {"used": "network", "reason": reason, "opinions": []}
    return {**document, "format": 2, "derivatives": derivatives, "records": []}


def _from_format_2(document: dict[str, Any]) -> dict[str, Any]:
    """Format 2 bounded no term, and said only in its reason that an equation is approximate."""
    approximate = str(document["reason"]).startswith("The equation holds only approximately")
    added: dict[str, Any] = {"approximate": approximate, "band": None, "absent": [], "residual": []}
    added |= {"conditioning": [], "sources": [], "dispersion": {}}
    return {**document, "format": 3, **added}


def _discovery(document: dict[str, Any]) -> Discovery:
    medium = {
        name: Parameter(
            np.asarray(stored["values"], dtype=float),
            Dimension.of(**stored["dimension"]),
            {axis: np.asarray(nodes, dtype=float) for axis, nodes in stored["grid"].items()},
        )
        for name, stored in document["medium"].items()
    }
    types = get_type_hints(Discovery)
    plain = {name: TypeAdapter(types[name]).validate_python(document[name]) for name in _PLAIN}
    space = tuple(axis for axis in "xyz" if axis in plain["extents"])
    return Discovery(
        best=_estimate(document["equation"], list(medium)),
        alternatives=tuple(_estimate(other, list(medium)) for other in document["alternatives"]),
        quantities=quantities_of(Dimension.of(**document["field_dimension"]), space, medium),
        medium=medium,
        **plain,
    )


def _estimate_document(estimate: Estimate) -> dict[str, Any]:
    equation = estimate.equation
    columns = zip(
        equation.pairs, estimate.intervals, estimate.units, estimate.meanings, strict=True
    )
    return {
        "lhs": equation.lhs,
        "rhs": equation.rhs,
        "latex": equation.latex(),
        "misfit": estimate.misfit,
        "terms": [
            {
                "expression": str(term),
                "coefficient": value,
                "interval": interval,
                "unit": unit,
                "meaning": meaning,
            }
            for (value, term), interval, unit, meaning in columns
        ],
    }


def _estimate(document: dict[str, Any], parameters: list[str]) -> Estimate:
    terms = document["terms"]
    return Estimate(
        Equation(
            {"u_t": 1, "u_tt": 2}[document["lhs"]],
            tuple(parse_term(term["expression"], parameters) for term in terms),
            tuple(float(term["coefficient"]) for term in terms),
        ),
        tuple((term["interval"][0], term["interval"][1]) for term in terms),
        tuple(term["unit"] for term in terms),
        tuple(term["meaning"] for term in terms),
        document["misfit"],
    )
