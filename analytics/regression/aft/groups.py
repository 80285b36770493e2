"""The sets of conditions that units ran under, and the groups that a probability plot compares."""

import numpy as np

from analytics import columns
from analytics.columns import Flags, Floats, Indices
from analytics.regression.aft.fit import Specification
from analytics.regression.attributes import Factor
from analytics.regression.design import Design, Profile
from analytics.wording import number

_THIRDS = ("shortest", "middle", "longest")


def distinct_conditions(model: Specification, most: int) -> Indices | None:
    """The number of each row's combination of attributes, unless there are more than `most`."""
    codes = np.zeros(len(model.table.time), dtype=np.intp)
    for values in model.values.values():
        # A glance at the first rows usually spares sorting a million measurements.
        if len(np.unique(values[: 10 * most])) > most:
            return None
        distinct, rank = np.unique(values, return_inverse=True)
        codes = np.unique(codes * len(distinct) + rank, return_inverse=True)[1]
        if codes.max() >= most:
            return None
    return codes


def plot_groups(model: Specification, mu: Floats, by: str | None, most: int) -> tuple[str, dict[str, Flags]]:
    """A heading and the groups: by the column asked for, by conditions if they are few, or in thirds of fitted life."""
    if by:
        return by, columns.group_masks(model.table.frame, by)
    if (codes := distinct_conditions(model, most)) is not None:
        groups: dict[str, Flags] = {}
        for code, row in enumerate(np.unique(codes, return_index=True)[1]):
            name = ", ".join(_text(model.design, name, values[row], 6) for name, values in model.values.items())
            groups[name] = groups.get(name, False) | (codes == code)
        return ", ".join(model.values), groups
    cuts = mu[evenly_spaced(mu, model.table.count, 3)]
    third = np.searchsorted((cuts[:-1] + cuts[1:]) / 2, mu)
    return "Fitted life", {name: third == index for index, name in enumerate(_THIRDS) if (third == index).any()}


def evenly_spaced(values: Floats, count: Floats, size: int) -> Indices:
    """The rows at the middles of `size` equal shares of the units, in order of their values."""
    order = np.argsort(values, kind="stable")
    return order[np.searchsorted(np.cumsum(count[order]), (np.arange(size) + 0.5) / size * count.sum())]


def profile_texts(design: Design, profile: Profile, digits: int) -> dict[str, str]:
    return {
        name: _text(design, name, kind.read(name, profile[name]), digits) for name, kind in design.attributes.items()
    }


def _text(design: Design, name: str, value: float, digits: int) -> str:
    kind = design.attributes[name]
    return kind.levels[int(value)] if isinstance(kind, Factor) else number(value, digits).replace(",", "")
