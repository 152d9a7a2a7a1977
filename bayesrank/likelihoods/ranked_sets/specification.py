"""What the ranked-set family makes of one sample."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from bayesrank.data.measurements import (
    cycle_index,
    measurement_rows,
    signed_orderings,
    take_measurements,
)
from bayesrank.data.ranked_set_sample import RankedSetSample, check_sample
from bayesrank.errors import DataError, DataWarning, warn
from bayesrank.families.records import encode_family
from bayesrank.likelihoods.ranked_sets import errors as error_models
from bayesrank.likelihoods.ranked_sets import estimate, orders
from bayesrank.likelihoods.ranked_sets.errors import Errors
from bayesrank.likelihoods.ranked_sets.likelihood import Units
from bayesrank.results.storage.values import Shelf
from bayesrank.terms.priors import is_fixed

PARAMETERS = ("theta", "rho", "fraction", "mu", "sigma")
_USE_A_POPULATION = 'Model the measurements instead, as with population="normal".'


def given_for(family: Any, model: Errors) -> Any:
    return error_models.own_value(
        model, theta=family.theta, rho=family.rho, fraction=family.fraction
    )


@dataclass(frozen=True, eq=False)
class SampleSpecification:
    family: Any
    data: RankedSetSample

    def peak(self, model: Errors, **more: float) -> estimate.Peak:
        fixed = {name: x for name in PARAMETERS if is_fixed(x := getattr(self.family, name))} | more
        return estimate.maximize(
            model, self.family.population, self.family.shared_population, self.units, fixed
        )

    def unbounded(self, peak: estimate.Peak) -> tuple[str, ...]:
        data, is_infinite = self.data, np.isinf(peak.params.get("theta", 0))
        if not is_infinite.any():
            return ()
        whose = f" for {', '.join(np.array(data.groups)[is_infinite])}" if data.groups else ""
        return (
            f"The maximum likelihood theta is not finite{whose}: no errors fit better than perfect "
            "ranking. The posterior, from fit, is proper; the data bound theta from below, and "
            "its upper tail is the prior's.",
        )

    @property
    def caveats(self) -> tuple[str, ...]:
        concomitant = (
            "The model takes a ranking error to be independent of the measurement. Where sets "
            "really are sorted by a second variable, rho is higher than its correlation."
        )
        ties = (
            "A tie counts as any order of its units. That is approximate for rounded measurements, "
            "and flatters the ranking."
        )
        has_ties = not self.family.population and bool((self.units.values < 0).any())
        return (*[concomitant] * (self.family.errors == "bivariate_normal"), *[ties] * has_ties)

    @property
    def unit(self) -> str:
        return "measurement" if self.family.population else "cycle"

    @property
    def errors(self) -> Errors:
        return error_models.make_errors(
            self.family.errors, self.data.set_size, self.family.distance, self.family.method
        )

    @property
    def samples(self) -> list[np.ndarray]:
        """The measurements of each population."""
        units, groups = self.units, np.unique(self.units.groups)
        return (
            [units.values]
            if self.family.shared_population
            else [units.of_group(x)[0] for x in groups]
        )

    def units_to_fit(self) -> Units:
        data, units = self.data, self.units
        for name in PARAMETERS:
            size = (
                1 if self.family.shared_population and name in ("mu", "sigma") else len(data.groups)
            )
            if isinstance(given := getattr(self.family, name), tuple) and len(given) != size:
                raise DataError(f"{name} needs one number, or one for each group; not {given}.")
        _warn_if_reversed(data)
        if self.family.population is None:
            for at, name in enumerate(data.groups or [""]):
                if not (units.of_group(at).values[:, 1:] > 0).any():
                    raise DataError(
                        f"No cycle{f' of {name!r}' * bool(name)} has two different measurements. "
                        f"{_USE_A_POPULATION}"
                    )
        elif not all(np.ptp(values) for values in self.samples):
            raise DataError(
                "A population needs two different measurements at least. Gather more, or let the "
                "groups share one with shared_population=True."
            )
        return units

    @cached_property
    def units(self) -> Units:
        return self.units_of(self.data)

    def units_of(self, data: RankedSetSample) -> Units:
        """With the groups numbered as in the fitted data."""
        check_sample(data)
        rows, fitted = measurement_rows(data), self.data
        groups = pd.Index(fitted.groups or [""]).get_indexer(rows["group"])
        if data.set_size != fitted.set_size or (groups < 0).any():
            raise DataError(
                f"The data must have the set size of the fit, {fitted.set_size}, and its groups, "
                f"{list(fitted.groups)}, or some of them."
            )
        if self.family.population:
            if self.family.population != "normal" and (rows["value"] <= 0).any():
                _, cycle, rank, value = rows[rows["value"] <= 0].iloc[0]
                raise DataError(
                    f"Cycle {cycle}, judged rank {rank} is {value}, but a {self.family.population} "
                    'population is positive. Use population="normal", or none.'
                )
            return Units(rows["value"].to_numpy(), groups, rows["rank"].to_numpy() - 1)
        cycles = signed_orderings(data)
        longest = min(orders.LONGEST_CYCLE, orders.LARGEST_DEGREE // data.set_size)
        if data.set_size > orders.LARGEST_SET or cycles.shape[1] > longest:
            raise DataError(
                f"A cycle of {cycles.shape[1]} units from sets of {data.set_size} is too long to "
                f"sum over. {_USE_A_POPULATION}"
            )
        if (tie := rows.value_counts(["group", "cycle", "value"]).max()) > orders.LARGEST_TIE:
            raise DataError(
                f"A cycle has {tie} tied measurements, and at most {orders.LARGEST_TIE} can be "
                f"summed over. {_USE_A_POPULATION}"
            )
        return Units(cycles, groups[np.unique(cycle_index(data), return_index=True)[1]])

    def sole_members(self, idata: xr.DataTree) -> np.ndarray:
        """For each unit, whether it is alone in a group whose errors are learnt."""
        errors = idata["posterior"].dataset["errors"]
        is_learnt = (errors.std(("chain", "draw")) > 1e-14).any(("judged_rank", "true_rank")).values
        return ((np.bincount(self.units.groups) == 1) & is_learnt)[self.units.groups]

    def encode(self, shelf: Shelf) -> dict[str, Any]:
        return encode_family(self.family, shelf)

    def take(self, is_kept: np.ndarray) -> RankedSetSample:
        is_kept = is_kept if self.family.population else is_kept[cycle_index(self.data)]
        return take_measurements(self.data, is_kept)

    @property
    def strata(self) -> np.ndarray:
        data, units = self.data, self.units
        return units.groups if units.ranks is None else units.groups * data.set_size + units.ranks


def _warn_if_reversed(data: RankedSetSample) -> None:
    rows = measurement_rows(data)
    ranks, values = (
        rows.groupby("group")[x].transform(
            lambda own: own.rank(pct=True) - own.rank(pct=True).mean()
        )
        for x in ("rank", "value")
    )
    spread = np.sqrt((ranks**2).sum() * (values**2).mean())
    if (ranks * values).sum() < -3 * spread:
        warn(
            "The measurements fall as the judged rank rises. Rank 1 is for the unit judged "
            "smallest: if yours is for the largest, reverse the ranks.",
            DataWarning,
        )
