"""The published method: Young (2002), sections 5 and 6."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, ClassVar, Self

import numpy as np

from bankfull_models.arrays import Floats, Ints
from bankfull_models.bounds.mixture import NORMAL_SCORES
from bankfull_models.calibration.parallel import fit_spreads, identify, refit, trace_of
from bankfull_models.calibration.requirements import usable_part
from bankfull_models.calibration.sampling import fitting_leads
from bankfull_models.filter.parallel import BEST_FLOW, GAIN, STARTED, ParallelStores, fresh_memory, project
from bankfull_models.forecasters.base import RainDrivenModel
from bankfull_models.forecasters.run import Prediction, Present, Run, calibration_tape
from bankfull_models.forecasters.summary import fit_warnings, summary_from_json, summary_to_json
from bankfull_models.model import Progress, Settings, Summary, no_progress
from bankfull_models.rainfall.tape import Climate, climate_of
from bankfull_models.record import Record
from bankfull_models.transfer.selection import Selection
from bankfull_models.transfer.stores import Decomposition, Store


def decomposition_of(stores: ParallelStores) -> Decomposition:
    pathways = sorted([(stores.quick_steps, stores.quick_gain), (stores.slow_steps, stores.slow_gain)])
    poles = [(math.exp(-1 / steps), gain) for steps, gain in pathways if gain]
    return Decomposition(
        tuple(Store(pole, gain * (1 - pole)) for pole, gain in poles), stores.direct_gain, stores.delay
    )


def _summarise(
    stores: ParallelStores, selection: Selection, step_hours: float, index: float, warnings: tuple[str, ...]
) -> Summary:
    found, estimate = decomposition_of(stores), selection.chosen.estimate
    hours, partition = found.residence_times_hours(step_hours), found.partition
    structure = "[{} {} {}]".format(*selection.chosen.structure)
    pathways = "; ".join(f"{name} {hours[name]:.1f} h, {share:.0%}" for name, share in partition.items())
    return Summary(
        description=(
            f"A {structure} transfer function of effective rain, which is rain times flow to the power "
            f"{stores.gamma:.2f}. Its pathways, refitted for forecasting: {pathways}."
        ),
        residence_times_hours=hours,
        partition=partition,
        delay_hours=stores.delay * step_hours,
        details={
            "structure": structure,
            "gamma": stores.gamma,
            "rt2": float(estimate.rt2),
            "quick_noise_ratio": stores.quick_noise_ratio,
            "slow_noise_ratio": stores.slow_noise_ratio,
            "gain_noise_ratio": stores.gain_noise_ratio,
            "calibration_persistence_index": index,
            **({"yic": float(estimate.yic)} if math.isfinite(estimate.yic) else {}),
        },
        warnings=warnings,
    )


@dataclass(frozen=True, kw_only=True, eq=False)
class Young2002Model(RainDrivenModel):
    """Rain that is not known is taken as none, and the bounds are Gaussian, as in the paper."""

    method: ClassVar[str] = "young2002"

    stores: ParallelStores
    spreads: Floats
    """By (without and with known rain, lead)."""
    account: Summary

    @classmethod
    def calibrate(
        cls, record: Record, settings: Settings, progress: Progress = no_progress, leads: Ints | None = None
    ) -> Self:
        """`leads` are those to optimise for; by default several, up to a day."""
        part = usable_part(record, settings)
        climate = climate_of(part)
        tape, first = calibration_tape(climate, part)
        progress(0.0, "Choosing the structure")
        selection = identify(climate, tape, first)
        leads = fitting_leads(part.step_hours, settings.horizon_steps) if leads is None else leads

        def told(share: float) -> None:
            progress(0.4 + 0.6 * share, "Fitting for forecasting")

        stores, index = refit(selection, climate, tape, first, settings, leads, told)
        spreads = fit_spreads(stores, tape, first, settings.horizon_steps)
        told(1.0)
        return cls(
            settings=settings,
            step_seconds=record.step_seconds,
            quantity=record.quantity,
            climate=climate,
            largest=float(np.nanmax(part.target)),
            stores=stores,
            spreads=spreads,
            account=_summarise(
                stores, selection, part.step_hours, index, fit_warnings(climate, record, part, index)
            ),
        )

    def parameters(self) -> dict[str, Any]:
        return {
            "climate": self.climate._asdict(),
            "largest": self.largest,
            "stores": self.stores._asdict(),
            "spreads": self.spreads.tolist(),
            "account": summary_to_json(self.account),
        }

    @classmethod
    def restore(cls, parameters: Mapping[str, Any], **common: Any) -> Self:
        return cls(
            climate=Climate(**parameters["climate"]),
            largest=parameters["largest"],
            stores=ParallelStores(**parameters["stores"]),
            spreads=np.array(parameters["spreads"]),
            account=summary_from_json(parameters["account"]),
            **common,
        )

    def summary(self) -> Summary:
        return self.account

    @property
    def _delay_hours(self) -> float:
        return self.stores.delay * self.step_seconds / 3600

    def _fresh(self) -> tuple[Floats, Floats]:
        return fresh_memory(self.stores), np.empty(0)

    def _filter(self, memory: Floats, tape: Floats, first: int, kept_at: int) -> tuple[Floats, Floats]:
        trace = trace_of(self.stores, tape, first, memory)
        return trace, trace[:kept_at].ravel()[-len(memory) :]

    def _present(self, run: Run, row: int) -> Present:
        _, _, variances = project(self.stores, run.tape, run.trace, np.array([row]), np.zeros((1, 1)))
        now = run.trace[row].tolist()
        return Present(now[BEST_FLOW], now[GAIN], float(variances[0, 0]), bool(now[STARTED]))

    def _predict(self, run: Run, rows: Ints, leads: Ints, rain_mm: Floats | None) -> Prediction:
        spreads = self.spreads[int(rain_mm is not None), leads - 1]
        rain_mm = np.zeros((len(rows), leads.max())) if rain_mm is None else rain_mm
        flows, slows, variances = (
            each[:, leads - 1] for each in project(self.stores, run.tape, run.trace, rows, rain_mm)
        )
        quantiles = flows[..., None] + (spreads * np.sqrt(variances))[..., None] * NORMAL_SCORES
        return Prediction(flows, quantiles, np.maximum(slows, 0.0))
