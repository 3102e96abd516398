"""Deciding, as forecasts are stored, what they mean for warnings."""

from collections.abc import Collection, Sequence

from bankfull.operations.forecasting.batch import Attempt
from bankfull.operations.service import Service
from bankfull.store.database import Transaction


def review(service: Service, tx: Transaction, attempts: Sequence[Attempt], new: Collection[int]) -> None:
    """`attempts` are live, never replays; `new` holds the keys of those whose forecast was not issued before."""
